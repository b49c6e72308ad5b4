//! A proof assistant for Dynamic Separation Logic.
//!
//! The public interface is the trusted core, [`logic`] and [`kernel`], and the command line.

mod auto;
mod budget;
pub mod cli;
#[cfg(test)]
mod fuzz;
pub mod kernel;
pub mod logic;
mod repl;
mod semantics;
mod session;
mod smtlib;
mod syntax;
mod tactics;
