//! The order in which `auto` tries its methods.
//!
//! Each method gets a slice of the budget, and the slices grow, so that a goal that is easy for any
//! one of them is settled at once.

use super::induction::invites_induction;
use super::limits::{BEFORE_EXPLORING, FIRST_SLICE, GROWTH, LONE_ENUMERATION, SHRINKING};
use super::schemas::specialise;
use super::structural::{Effort, by_structure};
use crate::budget::trace::{self, Ending};
use crate::budget::{Budget, Stop};
use crate::kernel::{self, Theorem};
use crate::logic::{Assertion, Form};
use crate::prover::{direct, exploration, laws, refute, symbolic};
use crate::rules::{Failure, Proved};
use crate::semantics::{Candidate, Counterexample};
use crate::solver::general::{self, Outcome};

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

impl Verdict {
    fn or_else(self, next: impl FnOnce() -> Self) -> Self {
        if let Self::Unknown { .. } = self { next() } else { self }
    }
}

impl trace::Outcome for Verdict {
    fn ending(&self) -> Ending {
        match self {
            Self::Proved(_) => Ending::Succeeded,
            Self::Refuted(_) => Ending::Refuted,
            Self::Unknown { .. } => Ending::Failed,
            Self::Interrupted => Ending::Stopped(Stop::Interrupted),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Enumeration,
    Symbolic,
    General,
    Structure,
    Induction,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Enumeration => "small states",
            Self::Symbolic => "symbolic heaps",
            Self::General => "general procedure",
            Self::Structure => "like structure",
            Self::Induction => "laws and induction",
        }
    }
}

/// Proves or refutes `goal`. A hint's variables and abstract predicates may be instantiated.
pub fn decide(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    decide_with(goal, hints, &[], budget)
}

/// Likewise, with theorems that are used only where a lemma would have to be conjectured.
pub fn decide_with(
    goal: Assertion,
    hints: &[Theorem],
    library: &[Theorem],
    budget: &Budget,
) -> Verdict {
    let hints = &budget.share(budget.left() / 64, |part| specialise(goal, hints, part));
    let by_syntax = |budget: &Budget| by_structure(goal, hints, Effort::Syntax, budget);
    let search = |hints: &[Theorem], budget: &Budget| {
        take_turns(goal, hints, library, methods(goal), LONE_ENUMERATION, budget)
    };
    verdict(goal, budget.share(budget.left() / 2, by_syntax)).or_else(|| {
        let conjectures = exploration::conjectures(goal, budget);
        if conjectures.is_empty() {
            return search(hints, budget);
        }
        budget.share(budget.left() / BEFORE_EXPLORING, |part| search(hints, part)).or_else(|| {
            let laws =
                budget.share(budget.left() / 4, |part| exploration::prove(conjectures, part));
            search(&[&hints[..], &laws].concat(), budget)
        })
    })
}

/// Looks for a counterexample to `goal`.
pub fn disprove(goal: Assertion, budget: &Budget) -> Option<Counterexample> {
    let mut methods = methods(goal);
    methods.retain(|(method, _)| !matches!(method, Method::Structure | Method::Induction));
    if goal.has_modality() {
        // A program is better run than reasoned about, most of all if it has a loop.
        methods.sort_by_key(|(method, _)| *method != Method::Enumeration);
        for (method, weight) in methods.iter_mut().filter(|_| goal.has_loop()) {
            *weight = if *method == Method::Enumeration { 32 } else { 1 };
        }
    }
    match take_turns(goal, &[], &[], methods, 1, budget) {
        Verdict::Refuted(counterexample) => Some(counterexample),
        _ => None,
    }
}

/// The methods that suit a goal, in order, with their weights.
fn methods(goal: Assertion) -> Vec<(Method, u64)> {
    use Method::{Enumeration, General, Symbolic};
    let inductive = invites_induction(goal) || !laws::vocabulary([goal]).is_empty();
    let recursive = goal.calls().iter().any(|(r, _)| !r.is_abstract() && !r.is_pure());
    let is_satisfiability = matches!(goal.form(), Form::Implies(_, q) if *q.form() == Form::False);
    let mut methods = if recursive && is_satisfiability {
        // A contradiction is found early or not at all, while a model can take long to build.
        vec![(Symbolic, 8), (Enumeration, 24), (General, 1)]
    } else if recursive {
        vec![(Enumeration, 3), (Symbolic, 24), (General, 3)]
    } else if inductive {
        return vec![(Method::Induction, 24), (Enumeration, 1), (General, 2), (Symbolic, 1)];
    } else if goal.is_pure() {
        vec![(General, 8), (Symbolic, 4), (Enumeration, 1)]
    } else {
        vec![(Symbolic, 8), (General, 8), (Enumeration, if goal.has_loop() { 2 } else { 1 })]
    };
    methods.extend((!goal.is_first_order()).then_some((Method::Structure, 1)));
    methods.extend(inductive.then_some((Method::Induction, 4)));
    methods
}

/// Once only enumeration is left, it gets the budget divided by `impatience`.
fn take_turns(
    goal: Assertion,
    hints: &[Theorem],
    library: &[Theorem],
    methods: Vec<(Method, u64)>,
    impatience: u64,
    budget: &Budget,
) -> Verdict {
    // With each method go its weight and the steps that it took last time.
    let mut turns: Vec<_> =
        methods.into_iter().map(|(method, weight)| (method, weight, None)).collect();
    let (mut stuck, mut slice) = (goal, FIRST_SLICE);
    while !turns.is_empty() {
        let mut weights: u64 = turns.iter().map(|(_, weight, _)| weight).sum();
        // Each round starts afresh, so the last takes all that is left.
        let is_last =
            turns.len() == 1 || budget.left() / weights < slice.saturating_mul(GROWTH / 2);
        if let [(Method::Enumeration, ..)] = turns[..] {
            weights *= impatience;
        }
        for (method, weight, last_time) in std::mem::take(&mut turns) {
            let steps = weight * if is_last { budget.left() / weights } else { slice };
            weights -= weight;
            let (verdict, used) = budget.share(steps, |part| {
                (run(method, goal, hints, library, part), steps - part.left())
            });
            match verdict {
                Verdict::Unknown { stuck: part } if part == goal => {}
                // Symbolic execution says most about predicates, and least about anything else.
                Verdict::Unknown { stuck: part }
                    if stuck == goal || goal.has_call() == (method == Method::Symbolic) =>
                {
                    stuck = part
                }
                Verdict::Unknown { .. } => {}
                Verdict::Refuted(found) => {
                    let shrink = |part: &Budget| refute::shrink(goal, found, part);
                    return Verdict::Refuted(budget.share(SHRINKING, shrink));
                }
                verdict => return verdict,
            }
            // The other methods divide their steps, so only a repeat shows that more are no use.
            let is_finished =
                if method == Method::General { used < steps } else { last_time == Some(used) };
            turns.extend((!is_finished && !is_last).then_some((method, weight, Some(used))));
        }
        slice = slice.saturating_mul(GROWTH);
    }
    Verdict::Unknown { stuck }
}

fn run(
    method: Method,
    goal: Assertion,
    hints: &[Theorem],
    library: &[Theorem],
    budget: &Budget,
) -> Verdict {
    trace::attempt(method.name(), goal, budget, || match method {
        Method::Enumeration => match refute::search(goal, budget) {
            Some(counterexample) => Verdict::Refuted(counterexample),
            None if budget.spend(u64::MAX) == Err(Stop::Interrupted) => Verdict::Interrupted,
            None => Verdict::Unknown { stuck: goal },
        },
        Method::Symbolic => symbolic::decide(goal, hints, library, budget),
        Method::General => search(goal, hints, budget),
        Method::Structure => verdict(goal, by_structure(goal, hints, Effort::Facts, budget)),
        Method::Induction => verdict(goal, direct::prove(goal, hints, budget)),
    })
}

/// The general procedure, with its candidate counterexamples put to the semantics.
fn search(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    // A candidate that is hard to judge must not take the steps that the search needs to go on.
    let mut unjudged = None;
    let mut confirm = |candidate: Candidate| {
        budget.share(budget.left() / 4, |part| {
            let found = Counterexample::confirm(goal, candidate.clone(), part);
            unjudged = (part.left() == 0).then_some(candidate);
            found
        })
    };
    match general::attempt(goal, hints, budget, Some(&mut confirm)) {
        Ok(Outcome::Accepted(counterexample)) => Verdict::Refuted(counterexample),
        Ok(Outcome::Proved(theorem)) => Verdict::Proved(theorem),
        Err(failure) => unjudged
            .and_then(|candidate| Counterexample::confirm(goal, candidate, budget))
            .map_or_else(|| verdict(goal, Err(failure)), Verdict::Refuted),
    }
}

fn verdict(goal: Assertion, result: Proved) -> Verdict {
    match result {
        Ok(theorem) => Verdict::Proved(theorem),
        Err(Failure::Stuck(stuck)) => Verdict::Unknown { stuck },
        Err(Failure::Stopped(Stop::Interrupted)) => Verdict::Interrupted,
        Err(Failure::Stopped(Stop::Reached(_))) => Verdict::Unknown { stuck: goal },
        Err(Failure::Refused(error)) => {
            debug_assert!(error == kernel::Error::Malformed, "the kernel refused a step: {error}");
            Verdict::Unknown { stuck: goal }
        }
    }
}
