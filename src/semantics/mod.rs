//! The interpreter and the satisfaction relation, on concrete states.
//!
//! This is the trusted judge of counterexamples, so it uses nothing of the proof search.

mod candidate;
mod run;
mod state;

pub use candidate::{Candidate, Counterexample, Table};
pub use run::{Ending, Run, Step};
pub use state::{Heap, State, Value};
