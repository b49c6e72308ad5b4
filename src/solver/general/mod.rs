//! The general decision procedure.
//!
//! It names the heap, so that `*` and `-*` become quantifiers over heaps, and hands the ground
//! solver the negated goal. Then it takes turns with the solver: each candidate model is held
//! against the semantics, and the lemmas that it breaks are added, until there is a contradiction
//! or a model that breaks none.

mod advice;
mod candidate;
mod cases;
mod definitions;
mod evaluate;
mod expand;
mod heaps;
mod lemmas;
mod loops;
mod matching;
mod model;
mod multiples;
mod places;
mod products;
mod quantifiers;
mod search;
mod shape;
mod subheaps;

pub use self::advice::{Advice, Adviser, Stall, Symbol};
pub use self::cases::selected;
pub use self::model::Map;
pub use self::search::Outcome;
use self::search::Search;
pub use self::shape::Set;
use self::shape::Shapes;
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::rules::{Failure, Proved};
use crate::semantics::Candidate;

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
    search.run(accept, None)
}

/// Proves `goal` by equality and arithmetic alone. Whatever speaks of the heap is opaque.
pub fn arith(goal: Assertion, budget: &Budget) -> Proved {
    let shapes = Shapes::default();
    Search::new(goal, false, &shapes, budget)?.run::<()>(None, None)?.theorem(goal)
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

/// Proves `goal`. The free variables of the hints may be instantiated.
pub fn prove(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Proved {
    attempt::<()>(goal, hints, budget, None)?.theorem(goal)
}

/// As [`prove`], with more lemmas from `adviser` whenever it stalls.
pub fn prove_advised(
    goal: Assertion,
    hints: &[Theorem],
    budget: &Budget,
    adviser: Adviser,
) -> Proved {
    let shapes = Shapes::default();
    let mut search = Search::new(goal, true, &shapes, budget)?;
    hints.iter().try_for_each(|hint| search.hint(hint))?;
    search.run::<()>(None, Some(adviser))?.theorem(goal)
}

impl<T> Outcome<T> {
    fn theorem(self, goal: Assertion) -> Proved {
        if let Self::Proved(theorem) = self { Ok(theorem) } else { Err(Failure::Stuck(goal)) }
    }
}
