//! The paper's calculi: the rewrite system E, weakest preconditions and strongest postconditions.
//!
//! The rules that rest on [`laws`] are here too, since the solver proves those.

mod axioms;
pub mod blocks;
mod context;
mod converse;
mod growth;
mod hoare;
pub mod laws;
mod ledger;
pub mod matching;
mod measure;
mod normalize;
mod postponing;
mod reverse;
pub mod simp;
mod strongest;
#[cfg(test)]
mod tests;
mod weakest;

pub use axioms::{Rule, owned_cell, reduce};
pub use context::*;
pub use growth::grows;
pub use hoare::*;
pub use ledger::Ledger;
pub use measure::{counts_cells, nesting, size};
pub use normalize::Normalizer;
pub use postponing::{paths, weakest_or_postponed};
pub use reverse::unapply;
pub use strongest::{Advance, safety, strongest};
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
