//! What the other methods ask about a side condition. It looks for no counterexample.
//!
//! Its structure is cheapest. Then comes the solver, which when it stalls tests the goal and asks
//! for laws; then briefly with more laws; then induction, on a lemma that the goal suggests and on the
//! goal itself; then all that with more laws; and last the solver again, however deep it has to unfold.

use std::cell::OnceCell;

use super::induction::{self, by_generalising, invites_induction};
use super::laws::{Laws, Tested, sequent, test};
use super::limits::{FIRST_LEVEL, GOAL_SAMPLES, GOAL_TEST, LAW_SAMPLES, LAW_TEST};
use super::structural::{Effort, by_structure};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form};
use crate::rules::{Failure, Proved, all_of, conjuncts, taut};
use crate::solver::general;

fn is_final(result: &Proved) -> bool {
    matches!(result, Ok(_) | Err(Failure::Stopped(Stop::Interrupted)))
}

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
    with_laws(goal, &Laws::new(goal, hints), budget)
}

fn with_laws(goal: Assertion, laws: &Laws, budget: &Budget) -> Proved {
    let tested = OnceCell::new();
    let solve = |level, budget: &Budget| {
        let is_false = || {
            Ok(*tested.get_or_init(|| test(goal, GOAL_SAMPLES, GOAL_TEST, budget))
                == Ok(Tested::Fails))
        };
        laws.solve(goal, level, &is_false, budget)
    };
    if !invites_induction(goal) {
        return solve(u32::MAX, budget);
    }
    let first = budget.share(budget.left() / 3, |part| solve(FIRST_LEVEL, part));
    if is_final(&first) || matches!(tested.get(), Some(Ok(Tested::Fails | Tested::Doubtful))) {
        return first;
    }
    if matches!(test(goal, LAW_SAMPLES, 2 * LAW_TEST, budget)?, Tested::Fails | Tested::Doubtful) {
        return first;
    }
    let widened = |part: &Budget| laws.widened(part)?.ok_or(Failure::Stuck(goal));
    let methods: [&dyn Fn(&Budget) -> Proved; 5] = [
        &|part| {
            let solve =
                |half: &Budget| widened(half)?.solve(goal, FIRST_LEVEL, &|| Ok(false), half);
            part.share(part.left() / 2, solve)
        },
        &|part| {
            if goal.is_pure() {
                by_generalising(goal, laws, part)
            } else {
                Err(Failure::Stuck(goal))
            }
        },
        &|part| induction::prove(goal, laws, part),
        &|part| by_conjuncts(goal, laws, part),
        &|part| with_laws(goal, &widened(part)?, part),
    ];
    for method in methods {
        let result = budget.share(budget.left() / 2, method);
        if is_final(&result) {
            return result;
        }
    }
    if laws.vocabulary().is_empty() && matches!(first, Err(Failure::Stuck(_))) {
        first
    } else {
        solve(u32::MAX, budget)
    }
}

/// The conjuncts of a conclusion may each need an induction of their own.
fn by_conjuncts(goal: Assertion, laws: &Laws, budget: &Budget) -> Proved {
    let (given, wanted) = sequent(goal);
    if !goal.is_pure()
        || !matches!(wanted.form(), Form::And(_))
        || wanted.free().iter().any(|x| !goal.mentions(x))
    {
        return Err(Failure::Stuck(goal));
    }
    let prove = |part| with_laws(all_of(given.iter().copied()).implies(part), laws, budget);
    let proofs = conjuncts(wanted).into_iter().map(prove).collect::<Proved<Vec<_>>>()?;
    taut(goal, &proofs.iter().collect::<Vec<_>>()).map_err(|_| Failure::Stuck(goal))
}
