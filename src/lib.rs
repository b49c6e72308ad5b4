//! A proof assistant for Dynamic Separation Logic.
//!
//! The public interface is the trusted core, [`logic`] and [`kernel`], and the command line.
#![allow(dead_code, unused_imports)]

pub mod kernel;
pub mod logic;

mod auto;
mod budget;
mod semantics;
mod syntax;
mod tactics;

mod session;

mod smtlib;

pub mod cli;
mod repl;

#[cfg(test)]
mod fuzz;
