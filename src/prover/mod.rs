//! Derived rules, simplification and proof search. Untrusted: every result goes through the kernel.

pub mod calculus;
pub mod derived;
mod exploration;
pub mod general;
mod ground;
pub mod matching;
pub mod refute;
pub mod simp;
pub mod symbolic;

mod failure;
pub use failure::{Failure, Proved};

mod strategy;
pub use general::arith;
pub use strategy::{STEPS, Verdict, decide, disprove};

#[cfg(test)]
mod dice;
