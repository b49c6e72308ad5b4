//! The interpreter and the satisfaction relation, on concrete states.
//!
//! This is the trusted judge of counterexamples, so it uses nothing of the proof search. A definite
//! answer is right for unbounded integers, all finite heaps, any address that `cons` may return
//! and least fixed points. Where it has no argument for one, it answers `None`.

mod calls;
mod candidate;
mod derivation;
mod family;
mod judge;
mod layout;
mod machine;
mod matching;
mod occurrence;
mod pieces;
mod programs;
mod run;
mod state;
mod symbolic;
mod terms;
#[cfg(test)]
mod tests;
mod unknowns;
mod wand;

pub use candidate::{Candidate, Counterexample, Table};
pub use derivation::{Derivation, Move, Unfolding};
pub use layout::{Layout, Model};
pub use machine::Event;
pub use matching::{Extent, Match};
pub use occurrence::Occurrence;
pub use pieces::{Piece, nearby_pieces, pieces};
pub use run::{Ending, Executed, NODE_SPACING, Run, execute};
pub use state::{Heap, State, Value};
pub use symbolic::{Linear, Symbolic};

use crate::budget::Budget;
use crate::logic::Term;

/// Whether `p` holds in `state`, if that can be told within the budget.
/// Abstract predicates are read as `false`; [`Candidate::satisfies`] takes other readings.
#[cfg(test)]
pub fn holds(state: &State, p: crate::logic::Assertion, budget: &Budget) -> Option<bool> {
    Candidate::from(state.clone()).satisfies(p, budget)
}

/// The value of `term` in `state`, unless it uses a data value as a number.
pub fn value(term: Term, state: &State, budget: &Budget) -> Option<Value> {
    Candidate::from(state.clone()).value(term, budget)
}
