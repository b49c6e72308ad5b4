//! Proof search for assertions. Untrusted: every result goes through the kernel.

pub(crate) mod descent;
pub mod direct;
mod exploration;
mod induction;
pub mod laws;
mod library;
pub mod limits;
pub mod refute;
mod schemas;
mod strategy;
mod structural;
pub mod symbolic;
#[cfg(test)]
mod tests;

pub use laws::{forget_lemmas, recording};
pub use library::{Shelf, relevant};
pub use limits::STEPS;
pub use strategy::{Verdict, decide, decide_with, disprove};
