//! Putting obligations to the prover, and what happens to those that resist.

use super::forward::Rest;
use super::obligation::{Kind, Located, Obligation, Path};
use super::state::{State, assumed_readably};
use super::{Policy, Verifier};
use crate::budget::Stop;
use crate::kernel::{Error, Theorem};
use crate::logic::Assertion;
use crate::prover::symbolic::{Entailer, glue};
use crate::prover::{self, Verdict};
use crate::rules::{Failure, Proved};

/// What an obligation gets when it is part of a guess, or when the proof has failed already.
const BRIEF_STEPS: u64 = 150_000;
/// What an obligation gets before the goal is tested on small states, and what that test gets.
const STEPS_BEFORE_TESTING: u64 = 50_000;
const TESTING_STEPS: u64 = 50_000;
/// What a last test gets. It holds up the report on every true goal whose invariant is too weak.
pub(super) const LAST_TESTING_STEPS: u64 = 250_000;
/// Past this many open obligations, nobody will read on.
const MOST_OPEN: usize = 32;

/// Whether the goal has been tested on small states.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    Untested(Assertion),
    False,
    /// No counterexample was found, or none is wanted.
    Over,
}

/// Why and where something is wanted.
#[derive(Clone, Copy)]
pub(super) struct Need<'s> {
    kind: Kind,
    at: Option<Located<'s>>,
    written: Assertion,
    path: Option<&'s Path<'s>>,
    policy: Policy,
}

impl<'s> Rest<'s> {
    pub fn need(self, kind: Kind, at: Option<Located<'s>>, written: Assertion) -> Need<'s> {
        Need { kind, at, written, path: self.path, policy: self.plan.policy }
    }
}

impl Verifier<'_> {
    /// `⊢ state -> wanted`, if the prover finds it.
    pub(super) fn establish(
        &mut self,
        state: &State,
        wanted: Assertion,
        need: Need,
    ) -> Proved<Option<Theorem>> {
        let steps = match need.policy {
            Policy::Report | Policy::Insist if self.open.is_empty() => {
                (self.entailer.left() / 2).min(prover::STEPS.saturating_mul(self.effort))
            }
            Policy::Report | Policy::Insist | Policy::Guess | Policy::Explore => BRIEF_STEPS,
        };
        let question = state.heap.formula().implies(state.store.reading(wanted));
        let before = self.entailer.left();
        let verdict = self.decide_in_doubt(question, steps, need)?;
        // The prover's last method gets half of the steps.
        self.ran_out = before - self.entailer.left() >= steps / 2;
        match verdict {
            Verdict::Proved(proof) => {
                glue(state.formula().implies(wanted), &[proof, state.store.read(wanted)?]).map(Some)
            }
            Verdict::Interrupted => Err(Stop::Interrupted.into()),
            Verdict::Refuted(_) | Verdict::Unknown { .. } => Ok(None),
        }
    }

    /// The first question that resists is the time to test the goal, as a false one can take any
    /// effort. If it is false, nothing more is tried.
    fn decide_in_doubt(&mut self, question: Assertion, steps: u64, need: Need) -> Proved<Verdict> {
        if let (Doubt::Untested(_), Policy::Report | Policy::Insist) = (self.doubt, need.policy) {
            let verdict = self.entailer.decide(question, steps.min(STEPS_BEFORE_TESTING))?;
            let is_settled = !matches!(verdict, Verdict::Unknown { .. });
            if !is_settled
                || matches!(verdict, Verdict::Refuted(_)) && need.policy == Policy::Report
            {
                self.is_false();
            }
            if self.doubt != Doubt::False && (is_settled || steps <= STEPS_BEFORE_TESTING) {
                return Ok(verdict);
            }
        }
        match self.doubt {
            Doubt::False => Err(Failure::Stuck(question)),
            Doubt::Untested(_) | Doubt::Over => self.entailer.decide(question, steps),
        }
    }

    /// Whether the whole goal fails on a small state. It is tested once.
    pub(super) fn is_false(&mut self) -> bool {
        if let Doubt::Untested(goal) = self.doubt {
            let found =
                prover::refute::search(goal, &self.entailer.budget().separate(TESTING_STEPS));
            self.doubt = if found.is_some() { Doubt::False } else { Doubt::Over };
        }
        self.doubt == Doubt::False
    }

    /// `⊢ state -> wanted`, proved or else left open.
    pub(super) fn require(&mut self, state: &State, wanted: Assertion, need: Need) -> Proved {
        if need.policy == Policy::Explore {
            return Ok(Theorem::assume(state.formula().implies(wanted))?);
        }
        match self.establish(state, wanted, need)? {
            Some(proof) => Ok(proof),
            None => self.give_up(state, wanted, wanted, need),
        }
    }

    /// `⊢ state -> goal` as an open obligation, which is open for want of `wanted`.
    pub(super) fn give_up(
        &mut self,
        state: &State,
        wanted: Assertion,
        goal: Assertion,
        need: Need,
    ) -> Proved {
        if need.policy != Policy::Report || self.open.len() >= MOST_OPEN {
            return Err(Failure::Stuck(state.visible().implies(wanted)));
        }
        let (question, assumed) = self.presented(state, wanted)?;
        let (goal, assumed) =
            if goal == wanted { (question, assumed) } else { self.presented(state, goal)? };
        self.record(question, goal, need);
        Ok(assumed)
    }

    /// `⊢ goal` as an open obligation, where there is no smaller question to ask.
    pub(super) fn leave_open(&mut self, goal: Assertion, need: Need) -> Proved {
        if need.policy != Policy::Report {
            return Err(Failure::Stuck(goal));
        }
        let (readable, assumed) = assumed_readably(goal)?;
        self.record(readable, readable, need);
        Ok(assumed)
    }

    fn record(&mut self, question: Assertion, goal: Assertion, need: Need) {
        let mut calls: Vec<_> = need.at.iter().flat_map(Located::callers).collect();
        let mut path: Vec<_> = Path::all(need.path).map(|it| it.turn).collect();
        calls.reverse();
        path.reverse();
        let steps =
            if matches!(need.kind, Kind::NoContract | Kind::NoInvariant) { 0 } else { BRIEF_STEPS };
        let counterexample =
            self.entailer.budget().share(steps, |it| prover::disprove(question, it));
        let (kind, at, wanted) = (need.kind, need.at.map(|it| it.at), need.written);
        if self.open.iter().all(|other| other.goal != goal) {
            self.open.push(Obligation {
                kind,
                at,
                calls,
                path,
                wanted,
                question,
                goal,
                ran_out: self.ran_out,
                counterexample,
            });
        }
    }

    /// Runs `work` for at most `steps`. If it needs more, or is stuck, it leaves no trace.
    pub(super) fn trial<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Self) -> Proved<T>,
    ) -> Proved<Option<T>> {
        let marks = (self.open.len(), self.reached.len(), self.findings.len());
        match Entailer::limited(self, |it| &mut it.entailer, steps, work) {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
            Err(failure) => {
                debug_assert!(
                    !matches!(&failure, Failure::Refused(error) if *error != Error::Malformed),
                    "the kernel refused a step: {failure:?}"
                );
                self.open.truncate(marks.0);
                self.reached.truncate(marks.1);
                self.findings.truncate(marks.2);
                self.entailer.spend(1).map(|()| None)
            }
        }
    }
}
