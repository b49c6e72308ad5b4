//! The order in which `auto` tries its methods.

use super::{Failure, general};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::semantics::Counterexample;

/// The default budget: about two seconds of work.
pub const STEPS: u64 = 2_000_000;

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

/// Proves or refutes `goal`. The free variables of the hints may be instantiated.
pub fn decide(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    let mut confirm = |candidate| Counterexample::confirm(goal, candidate, budget);
    match general::attempt(goal, hints, budget, Some(&mut confirm)) {
        Ok(general::Outcome::Proved(theorem)) => Verdict::Proved(theorem),
        Ok(general::Outcome::Accepted(counterexample)) => Verdict::Refuted(counterexample),
        Err(Failure::Stuck(stuck)) => Verdict::Unknown { stuck },
        Err(Failure::Stopped(Stop::Interrupted)) => Verdict::Interrupted,
        Err(_) => Verdict::Unknown { stuck: goal },
    }
}

/// Looks for a counterexample to `goal`.
pub fn disprove(goal: Assertion, budget: &Budget) -> Option<Counterexample> {
    match decide(goal, &[], budget) {
        Verdict::Refuted(counterexample) => Some(counterexample),
        _ => None,
    }
}
