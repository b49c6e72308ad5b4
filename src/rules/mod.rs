//! Derived rules: short, fixed combinations of the kernel's.
//!
//! Each is documented by the theorem that it returns. `&&`, `||` and `*` are flat, so those
//! statements are up to grouping.

#[cfg(test)]
pub mod dice;
mod equality;
mod evident;
mod failure;
mod functions;
mod hoist;
mod induction;
mod propositional;
mod quantifiers;
mod spatial;
mod tautology;

pub use equality::*;
pub use evident::evident;
pub use failure::{Failure, Proved};
pub use functions::*;
pub use hoist::*;
pub use induction::{by_fixed_point, by_invariant};
pub use propositional::*;
pub use quantifiers::*;
pub use spatial::*;
pub use tautology::taut;
