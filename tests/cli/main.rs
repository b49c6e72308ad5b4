//! Tests that run the binary.

mod common;

mod check;
mod claims;
mod docs;
mod files;
mod hiding;
mod imports;
#[cfg(unix)]
mod links;
mod pauses;
mod proofs;
mod released;
mod repl;
mod sessions;
mod solve;
#[cfg(unix)]
mod terminal;
