//! Derived rules, simplification and proof search. Untrusted: every result goes through the kernel.

pub mod derived;

mod failure;
pub use failure::{Failure, Proved};
