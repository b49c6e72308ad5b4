//! The paper's calculi: the rewrite system E, weakest preconditions and strongest postconditions.

mod measure;
mod normalize;
mod reverse;
mod rules;
mod strongest;
#[cfg(test)]
mod tests;
mod weakest;

pub use measure::{counts_cells, nesting, size};
pub use normalize::Normalizer;
pub use reverse::unapply;
pub use rules::{Rule, owned_cell, reduce};
pub use strongest::{safety, strongest};
pub use weakest::{push, weakest};

/// How to treat the instructions that change the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Calculus {
    /// By heap update and heap clear, pushed inward up to the separating connectives.
    #[default]
    Dynamic,
    /// By heap update and heap clear, left where E5 to E8 put them.
    Modal,
    /// By `*` and `-*`.
    Standard,
}
