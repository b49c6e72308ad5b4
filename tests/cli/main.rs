//! Tests that run the binary, or read the project's files.

mod common;

mod calculi;
mod check;
mod claims;
mod course;
mod docs;
mod failures;
mod files;
mod hiding;
mod imports;
mod layers;
#[cfg(unix)]
mod links;
mod lsp;
mod pauses;
mod pictures;
mod proofs;
mod released;
mod repl;
mod sessions;
mod solve;
#[cfg(unix)]
mod terminal;
