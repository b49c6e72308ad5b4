//! The order in which `auto` tries its methods.
//!
//! Each method gets a slice of the budget, and the slices grow, so that a goal that is easy for any
//! one of them is settled at once.

use super::general::{self, Effort, Outcome};
use super::{Failure, Proved};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::semantics::{Candidate, Counterexample};

/// The default budget: about two seconds of work.
pub const STEPS: u64 = 2_000_000;

/// What a weight of one is worth in the first round, and how much more in each next one.
const FIRST_SLICE: u64 = 1_500;
const GROWTH: u64 = 8;

/// What `auto` found out about a goal.
#[derive(Clone, Debug)]
pub enum Verdict {
    Proved(Theorem),
    Refuted(Counterexample),
    /// Neither, within the budget. `stuck` is the goal, or the part of it that resisted.
    Unknown {
        stuck: Assertion,
    },
    Interrupted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    General,
    Structure,
    Induction,
}

/// Proves or refutes `goal`. The free variables of the hints may be instantiated.
pub fn decide(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    let by_syntax = |budget: &Budget| general::by_structure(goal, hints, Effort::Syntax, budget);
    match verdict(goal, budget.share(budget.left() / 2, by_syntax)) {
        Verdict::Unknown { .. } => take_turns(goal, hints, methods(goal), budget),
        verdict => verdict,
    }
}

/// Looks for a counterexample to `goal`.
pub fn disprove(goal: Assertion, budget: &Budget) -> Option<Counterexample> {
    let mut methods = methods(goal);
    methods.retain(|(method, _)| !matches!(method, Method::Structure | Method::Induction));
    match take_turns(goal, &[], methods, budget) {
        Verdict::Refuted(counterexample) => Some(counterexample),
        _ => None,
    }
}

/// The methods that suit a goal, in order, with their weights.
fn methods(goal: Assertion) -> Vec<(Method, u64)> {
    let inductive = general::invites_induction(goal);
    let mut methods = vec![(Method::General, if inductive { 2 } else { 8 })];
    methods.extend((!goal.is_first_order()).then_some((Method::Structure, 2)));
    methods.extend(inductive.then_some((Method::Induction, 4)));
    methods
}

fn take_turns(
    goal: Assertion,
    hints: &[Theorem],
    mut methods: Vec<(Method, u64)>,
    budget: &Budget,
) -> Verdict {
    let (mut stuck, mut slice) = (goal, FIRST_SLICE);
    while !methods.is_empty() {
        let mut weights: u64 = methods.iter().map(|(_, weight)| weight).sum();
        // Each round starts afresh, so the last takes all that is left.
        let is_last =
            methods.len() == 1 || budget.left() / weights < slice.saturating_mul(GROWTH / 2);
        let mut unfinished = Vec::new();
        for (method, weight) in methods {
            let steps = if is_last { budget.left() / weights * weight } else { slice * weight };
            weights -= weight;
            let (verdict, left) =
                budget.share(steps, |part| (run(method, goal, hints, part), part.left()));
            match verdict {
                Verdict::Unknown { stuck: part } if stuck == goal => stuck = part,
                Verdict::Unknown { .. } => {}
                verdict => return verdict,
            }
            // A method that stops well short of its slice has nothing more to try.
            unfinished.extend(
                (left < steps - steps / 8 && !is_last && (left == 0 || method != Method::General))
                    .then_some((method, weight)),
            );
        }
        (methods, slice) = (unfinished, slice.saturating_mul(GROWTH));
    }
    Verdict::Unknown { stuck }
}

fn run(method: Method, goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    match method {
        Method::General => {
            let mut confirm = |candidate| confirm(goal, candidate, budget);
            match general::attempt(goal, hints, budget, Some(&mut confirm)) {
                Ok(Outcome::Accepted(counterexample)) => Verdict::Refuted(counterexample),
                Ok(Outcome::Proved(theorem)) => Verdict::Proved(theorem),
                Err(failure) => verdict(goal, Err(failure)),
            }
        }
        Method::Structure => {
            verdict(goal, general::by_structure(goal, hints, Effort::Facts, budget))
        }
        Method::Induction => verdict(goal, general::by_induction(goal, hints, budget)),
    }
}

/// A candidate that is hard to judge must not take the steps that the search needs to go on.
fn confirm(goal: Assertion, candidate: Candidate, budget: &Budget) -> Option<Counterexample> {
    budget.share(budget.left() / 4, |budget| Counterexample::confirm(goal, candidate, budget))
}

fn verdict(goal: Assertion, result: Proved) -> Verdict {
    match result {
        Ok(theorem) => Verdict::Proved(theorem),
        Err(Failure::Stuck(stuck)) => Verdict::Unknown { stuck },
        Err(Failure::Stopped(Stop::Interrupted)) => Verdict::Interrupted,
        Err(Failure::Stopped(Stop::OutOfSteps)) => Verdict::Unknown { stuck: goal },
        Err(Failure::Refused(error)) => {
            debug_assert!(
                error == crate::kernel::Error::Malformed,
                "the kernel refused a step: {error}"
            );
            Verdict::Unknown { stuck: goal }
        }
    }
}
