//! What can go wrong, and how badly.

use crate::logic::Assertion;
use crate::semantics::Counterexample;
use crate::syntax::{Diagnostic, Origins};
use crate::tactics::Cause;

/// How a run went, from best to worst. The value is the exit status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    #[default]
    Pass = 0,
    /// A theorem is not proved, or a `refute` is not refuted.
    Fail = 1,
    /// The call is wrong, or the input cannot be read, parsed or elaborated.
    BadInput = 2,
}

/// A counterexample that turned up while `statement` was being checked.
#[derive(Clone, Debug)]
pub struct Witness {
    pub counterexample: Counterexample,
    pub statement: Assertion,
    pub origins: Origins,
}

impl Witness {
    /// Whether it refutes the statement itself, and not only a subgoal.
    pub fn is_whole(&self) -> bool {
        self.counterexample.refutes(self.statement)
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub diagnostic: Diagnostic,
    pub grade: Grade,
    /// Where in the statement the proof fails, if that is known.
    pub cause: Option<Cause>,
    pub witness: Option<Witness>,
}

impl Problem {
    pub fn failure(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, grade: Grade::Fail, cause: None, witness: None }
    }

    pub fn bad_input(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, grade: Grade::BadInput, cause: None, witness: None }
    }
}

/// Why a step is refused: at least one problem.
#[derive(Clone, Debug)]
pub struct Refusal(pub Vec<Problem>);

impl Refusal {
    pub fn grade(&self) -> Grade {
        self.0.iter().map(|problem| problem.grade).max().unwrap_or(Grade::Fail)
    }
}

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl From<Diagnostic> for Refusal {
    fn from(diagnostic: Diagnostic) -> Self {
        Problem::bad_input(diagnostic).into()
    }
}
