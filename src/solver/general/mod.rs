//! The general decision procedure.
//!
//! It names the heap, so that `*` and `-*` become quantifiers over heaps, and hands the ground
//! solver the negated goal. Then it takes turns with the solver: each candidate model is held
//! against the semantics, and the lemmas that it breaks are added, until there is a contradiction
//! or a model that breaks none.

mod candidate;
mod definitions;
mod evaluate;
mod expand;
mod heaps;
mod induction;
mod lemmas;
mod loops;
mod matching;
mod model;
mod places;
mod products;
mod quantifiers;
mod schemas;
mod search;
mod shape;
mod structural;
mod subheaps;
#[cfg(test)]
mod tests;

pub use self::induction::{by_induction, invites_induction};
pub use self::schemas::specialise;
pub use self::search::Outcome;
use self::search::Search;
use self::shape::Shapes;
pub use self::structural::{Effort, by_structure};
use super::{Failure, Proved};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::semantics::Candidate;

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
        return search(goal, hints, budget);
    }
    let result = budget.share(budget.left() / 2, |part| search(goal, hints, part));
    if is_final(&result) { result } else { by_induction(goal, hints, budget) }
}

/// Proves `goal`, or finds a candidate counterexample that `accept` makes something of.
pub fn attempt<T>(
    goal: Assertion,
    hints: &[Theorem],
    budget: &Budget,
    accept: Option<&mut dyn FnMut(Candidate) -> Option<T>>,
) -> Proved<Outcome<T>> {
    let shapes = Shapes::default();
    let mut search = Search::new(goal, true, &shapes, budget)?;
    hints.iter().try_for_each(|hint| search.hint(hint))?;
    search.run(accept)
}

/// Proves `goal` by equality and arithmetic alone. Whatever speaks of the heap is opaque.
pub fn arith(goal: Assertion, budget: &Budget) -> Proved {
    let shapes = Shapes::default();
    Search::new(goal, false, &shapes, budget)?.run::<()>(None)?.theorem(goal)
}

/// A state that seems to satisfy `formula`. It is not confirmed.
pub fn model(formula: Assertion, budget: &Budget) -> Option<Candidate> {
    let mut accept = |candidate: Candidate| {
        let truth = budget.share(budget.left() / 4, |part| candidate.satisfies(formula, part));
        (truth != Some(false)).then_some(candidate)
    };
    match attempt(!formula, &[], budget, Some(&mut accept)).ok()? {
        Outcome::Accepted(candidate) => Some(candidate),
        Outcome::Proved(_) => None,
    }
}

fn search(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    attempt::<()>(goal, hints, budget, None)?.theorem(goal)
}

impl<T> Outcome<T> {
    fn theorem(self, goal: Assertion) -> Proved {
        if let Self::Proved(theorem) = self { Ok(theorem) } else { Err(Failure::Stuck(goal)) }
    }
}
