//! Runs of programs.

use super::State;
use crate::logic::{Int, Program};

/// A basic instruction that was carried out, and the state after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub instruction: Program,
    pub state: State,
}

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The program is done. In a counterexample, the postcondition is false now.
    Finished,
    /// This instruction needs a cell that the heap lacks.
    Fault { instruction: Program, address: Int },
    /// The guard of this `assume` is false.
    Blocked(Program),
    /// This loop has come back to an earlier state, so it never ends.
    Diverges(Program),
    /// The budget ran out first.
    Unfinished,
    /// This instruction uses a data value as a number, which has no specified result.
    Unspecified(Program),
}

/// One run of a program, from a state that is kept elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub steps: Vec<Step>,
    pub ending: Ending,
}
