//! What the other methods ask about a side condition: first its structure, which is cheapest, then
//! the solver, then induction on data. It looks for no counterexample.

use super::induction::{by_induction, invites_induction};
use super::structural::{Effort, by_structure};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::rules::{Failure, Proved};
use crate::solver::general;

/// Proves `goal`. The free variables of the hints may be instantiated.
pub fn prove(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    let is_final =
        |result: &Proved| matches!(result, Ok(_) | Err(Failure::Stopped(Stop::Interrupted)));
    if !goal.is_first_order() {
        let result =
            budget.share(budget.left() / 2, |part| by_structure(goal, hints, Effort::Syntax, part));
        if is_final(&result) {
            return result;
        }
    }
    if !invites_induction(goal) {
        return general::prove(goal, hints, budget);
    }
    let result = budget.share(budget.left() / 2, |part| general::prove(goal, hints, part));
    if is_final(&result) { result } else { by_induction(goal, hints, budget) }
}
