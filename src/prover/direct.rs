//! What the other methods ask about a side condition: first its structure, which is cheapest, then
//! the solver, then induction on data. It looks for no counterexample.

use super::induction::{by_induction, invites_induction};
use super::structural::{Effort, by_structure};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form};
use crate::rules::{Failure, Proved, conjuncts, taut};
use crate::solver::general;

/// With more disjunctions than this among its hypotheses, a goal is first tried without them.
const FEW_DISJUNCTIONS: usize = 8;

/// The solver would decide each disjunction anew after every conflict, needed or not.
fn without_cases(goal: Assertion) -> Option<Assertion> {
    let Form::Implies(given, wanted) = *goal.form() else { return None };
    let (cases, others): (Vec<_>, Vec<_>) =
        conjuncts(given).into_iter().partition(|it| matches!(it.form(), Form::Or(_)));
    (cases.len() > FEW_DISJUNCTIONS).then(|| Assertion::and(others).implies(wanted))
}

/// Proves `goal`. The free variables of the hints may be instantiated.
pub fn prove(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    let is_final =
        |result: &Proved| matches!(result, Ok(_) | Err(Failure::Stopped(Stop::Interrupted)));
    if let Some(plain) = without_cases(goal) {
        let result = budget.share(budget.left() / 2, |part| general::prove(plain, hints, part));
        if is_final(&result) {
            return Ok(taut(goal, &[&result?])?);
        }
    }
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
