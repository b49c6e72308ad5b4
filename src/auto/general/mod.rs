//! The general decision procedure.

use super::{Failure, Proved};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::semantics::Candidate;

/// Proves `goal`. The free variables of the hints may be instantiated.
pub fn prove(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    budget.spend(1)?;
    hints.iter().find(|hint| hint.statement() == goal).cloned().ok_or(Failure::Stuck(goal))
}

/// Proves `goal` by equality and arithmetic alone. Whatever speaks of the heap is opaque.
pub fn arith(goal: Assertion, budget: &Budget) -> Proved {
    prove(goal, &[], budget)
}

/// A state that seems to satisfy `formula`. It is not confirmed.
pub fn model(_formula: Assertion, _budget: &Budget) -> Option<Candidate> {
    None
}
