//! Deciding formulas, with a certificate for the kernel. It knows nothing of induction or programs'
//! invariants, and needs no law: the laws are proved with it.

pub mod general;
pub mod ground;

pub use general::arith;
