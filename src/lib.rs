//! A proof assistant for Dynamic Separation Logic.
//!
//! The public interface is the trusted core, [`logic`] and [`kernel`], and the command line.

mod budget;
mod calculus;
pub mod cli;
pub mod kernel;
pub mod logic;
mod lsp;
mod prover;
mod repl;
mod rules;
mod semantics;
mod session;
mod smtlib;
mod solver;
mod syntax;
mod tactics;
mod verifier;
mod view;

// The fuzzer calls the readers directly, so it is compiled with the library.
#[cfg(test)]
#[path = "../tests/fuzz/mod.rs"]
mod fuzz;
#[cfg(all(fuzzing, not(test)))]
#[path = "../tests/fuzz/readers.rs"]
pub mod readers;
