//! Tests that run the binary.

mod common;

mod check;
mod claims;
mod docs;
mod files;
mod imports;
mod proofs;
mod released;
mod repl;
mod sessions;
#[cfg(unix)]
mod terminal;
