//! Theorems and refutations, checked on demand and at most once.
//!
//! A claim is checked in two parts. Its *attempt* runs its own tactics, with each lemma assumed, so
//! attempts can run in any order. Its *outcome* discharges those lemmas by their own outcomes.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::env::{Env, Heading};
use super::latest::Latest;
use super::problem::{Grade, Problem, Refusal, Witness};
use super::worker::guard;
use crate::budget::{Budget, Interrupt, trace};
use crate::kernel::Theorem;
use crate::prover;
use crate::syntax::{Diagnostic, Printer, Span};
use crate::tactics::{Explanation, Finished, Invariants, Proof, Tactic, refutation};

/// The search for a counterexample after a failed proof is only a courtesy.
const COURTESY_STEPS: u64 = prover::STEPS / 10;
/// How many of the `sorry`s that a theorem rests on are remembered.
const MOST_SORRIES: usize = 16;
/// How many malformed tactics of one proof are reported.
const MOST_MALFORMED: usize = 20;

/// The settings under which claims are checked.
#[derive(Clone)]
pub struct Checker {
    pub printer: Printer,
    pub interrupt: Interrupt,
    /// The time that each claim may take.
    pub timeout: Option<Duration>,
    /// Whether to keep the goals that each tactic leaves.
    pub keep_goals: bool,
    /// Whether to keep a record of what the searches tried.
    pub keep_trace: bool,
    pub latest: Latest,
}

/// The user stopped the work, which says nothing about the claim.
#[derive(Clone, Copy, Debug)]
pub struct Interrupted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Proved,
    Refuted,
    Admitted,
    Failed,
}

/// How a claim is to be established.
pub enum Plan {
    /// `end` is the `qed`, or the tactic after `by`. An unfinished proof has none.
    Tactics {
        tactics: Vec<Result<Span, Diagnostic>>,
        end: Option<Span>,
    },
    /// The tactics have run already, at the REPL.
    Finished(Finished),
    Refute,
}

pub struct Claim {
    pub heading: Arc<Heading>,
    /// What was known where the claim was made.
    env: Env,
    plan: Plan,
    attempt: Once<Arc<Attempt>>,
    outcome: Once<Outcome>,
    /// The claims whose outcomes went into its own.
    premises: OnceLock<Vec<Arc<Claim>>>,
    begun: OnceLock<Instant>,
    /// For a claim that an editor follows: the proof after each tactic that has worked so far.
    trail: Option<Mutex<Arc<Vec<Proof>>>>,
}

/// How much of the work on an earlier version of a claim still stands.
#[derive(Clone, Copy)]
pub(super) enum Legacy {
    All,
    /// This many tactics, from the first.
    Tactics(usize),
}

/// A tactic that ran.
pub struct Move {
    pub span: Span,
    pub time: Duration,
    /// The proof after it, if it worked and goals are kept.
    pub after: Option<Proof>,
    found: Vec<String>,
}

pub struct Attempt {
    pub moves: Vec<Move>,
    pub time: Duration,
    pub trace: Vec<trace::Entry>,
    result: Result<Evidence, Refusal>,
}

enum Evidence {
    Proof(Finished),
    Counterexample(Witness),
}

pub enum Outcome {
    /// The kernel's theorem, with no assumption left.
    Proved(Theorem),
    /// The `sorry`s that it rests on, each with the theorem whose proof it is in.
    Admitted(Vec<(Arc<Heading>, Span)>),
    /// A `refute` that found its counterexample.
    Refuted(Witness),
    Failed(Refusal),
}

impl Checker {
    /// This checker, with its timeout running from now.
    pub fn timed(&self) -> Self {
        Self { interrupt: self.interrupt.with_timeout(self.timeout), ..self.clone() }
    }
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Admitted => "admitted",
            Self::Failed => "failed",
        }
    }
}

impl Outcome {
    pub fn status(&self) -> Status {
        let is_false = |problem: &Problem| problem.witness.as_ref().is_some_and(Witness::is_whole);
        match self {
            Self::Proved(_) => Status::Proved,
            Self::Admitted(_) => Status::Admitted,
            Self::Refuted(_) => Status::Refuted,
            Self::Failed(refusal) if refusal.0.iter().any(is_false) => Status::Refuted,
            Self::Failed(_) => Status::Failed,
        }
    }

    pub fn sorries(&self) -> &[(Arc<Heading>, Span)] {
        if let Self::Admitted(sorries) = self { sorries } else { &[] }
    }

    pub fn grade(&self) -> Grade {
        match self {
            Self::Proved(_) | Self::Refuted(_) => Grade::Pass,
            Self::Admitted(_) => Grade::Fail,
            Self::Failed(refusal) => refusal.grade(),
        }
    }
}

impl Claim {
    pub fn new(heading: Arc<Heading>, env: Env, plan: Plan) -> Arc<Self> {
        let (attempt, outcome, premises, begun) = Default::default();
        Arc::new(Self { heading, env, plan, attempt, outcome, premises, begun, trail: None })
    }

    /// A claim whose goals can be read while it is checked. It starts with the work that an
    /// `earlier` one, of the same heading, has left to it.
    pub(super) fn followed(
        heading: Arc<Heading>,
        env: Env,
        plan: Plan,
        earlier: Option<(&Claim, Legacy)>,
    ) -> Arc<Self> {
        let (mut attempt, mut trail) = (Once::default(), Arc::default());
        if let Some((earlier, legacy)) = earlier {
            // The attempt is read first, so that the trail is whole if there is one.
            let done = earlier.attempt.value.get().cloned();
            trail = earlier.trail();
            match legacy {
                Legacy::All => attempt.value = done.map(OnceLock::from).unwrap_or_default(),
                Legacy::Tactics(count) => Arc::make_mut(&mut trail).truncate(count),
            }
        }
        let ((outcome, premises, begun), trail) = (Default::default(), Some(Mutex::new(trail)));
        Arc::new(Self { heading, env, plan, attempt, outcome, premises, begun, trail })
    }

    /// The proof after each tactic that has worked so far, if the claim is followed.
    pub fn trail(&self) -> Arc<Vec<Proof>> {
        self.locked_trail().map(|trail| trail.clone()).unwrap_or_default()
    }

    fn locked_trail(&self) -> Option<MutexGuard<'_, Arc<Vec<Proof>>>> {
        Some(self.trail.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whether its attempt has succeeded, with no lemma that `env` lacks.
    pub(super) fn succeeds_in(&self, env: &Env) -> bool {
        match self.attempt.value.get().map(|attempt| &attempt.result) {
            Some(Ok(Evidence::Proof(it))) => it.lemmas.iter().all(|it| env.claim_of(it).is_some()),
            Some(Ok(Evidence::Counterexample(_))) => true,
            _ => false,
        }
    }

    /// Whether it is settled, by the latest versions of the lemmas that it uses.
    pub(super) fn is_up_to_date(&self, latest: &Latest) -> bool {
        let is_latest = |premise| Arc::ptr_eq(premise, latest.of(premise));
        self.settled().is_some() && self.premises.get().into_iter().flatten().all(is_latest)
    }

    /// The attempt, if it has been made and has failed.
    pub fn failed_attempt(&self) -> Option<&Arc<Attempt>> {
        self.attempt.value.get().filter(|attempt| attempt.result.is_err())
    }

    /// The outcome, if it is known already.
    pub fn settled(&self) -> Option<&Outcome> {
        self.outcome.value.get()
    }

    pub fn is_refute(&self) -> bool {
        matches!(self.plan, Plan::Refute)
    }

    pub fn is_attempted(&self) -> bool {
        self.attempt.value.get().is_some()
    }

    /// When its attempt was first begun.
    pub fn begun(&self) -> Option<Instant> {
        self.begun.get().copied()
    }

    /// Does the slow part of the work for [`outcome`](Self::outcome), without waiting for the other
    /// claims of the same file.
    pub fn prepare(&self, checker: &Checker) -> Result<(), Interrupted> {
        if let Ok(Evidence::Proof(finished)) = &self.attempt(checker)?.result {
            for lemma in finished.lemmas.iter().filter_map(|lemma| self.env.claim_of(lemma)) {
                if !Arc::ptr_eq(&lemma.heading.span.source, &self.heading.span.source) {
                    lemma.outcome(checker)?;
                }
            }
        }
        Ok(())
    }

    pub fn attempt(&self, checker: &Checker) -> Result<&Attempt, Interrupted> {
        let attempt = self.attempt.get_or_try(|| {
            let (start, mut moves) = (Instant::now(), Vec::new());
            self.begun.get_or_init(|| start);
            let timed = checker.timed();
            let mut run = || guard(|| self.run(&timed, &mut moves));
            let (result, trace) =
                if checker.keep_trace { trace::record(run) } else { (run(), Vec::new()) };
            let result = result.unwrap_or_else(|panic| {
                Err(Problem::failure(panic.at(&self.heading.span, "while checking this")).into())
            });
            if result.is_err() && checker.interrupt.is_raised() {
                return Err(Interrupted);
            }
            Ok(Arc::new(Attempt { moves, time: start.elapsed(), trace, result }))
        });
        attempt.map(Arc::as_ref)
    }

    pub fn outcome(&self, checker: &Checker) -> Result<&Outcome, Interrupted> {
        self.outcome.get_or_try(|| match &self.attempt(checker)?.result {
            Ok(Evidence::Proof(finished)) => self.discharge(finished, checker),
            Ok(Evidence::Counterexample(witness)) => Ok(Outcome::Refuted(witness.clone())),
            Err(refusal) => Ok(Outcome::Failed(refusal.clone())),
        })
    }

    /// What each `auto?` of its attempt has found. Tactics that ran at the REPL have told it there.
    pub fn found(&self) -> impl Iterator<Item = &str> {
        let moves = self.attempt.value.get().into_iter().flat_map(|attempt| &attempt.moves);
        moves.flat_map(|it| &it.found).map(String::as_str)
    }

    /// The invariants that its tactics gave, if it has been proved or admitted.
    pub fn invariants(&self) -> Invariants {
        match self.attempt.value.get().map(|attempt| &attempt.result) {
            Some(Ok(Evidence::Proof(finished))) => finished.invariants.clone(),
            _ => Invariants::default(),
        }
    }

    fn run(&self, checker: &Checker, moves: &mut Vec<Move>) -> Result<Evidence, Refusal> {
        let Heading { name, span, .. } = &*self.heading;
        let mut problem = match &self.plan {
            Plan::Finished(finished) => return Ok(Evidence::Proof(finished.clone())),
            Plan::Refute => match self.disprove(prover::STEPS, checker) {
                Some(witness) => return Ok(Evidence::Counterexample(witness)),
                None => Problem::failure(
                    Diagnostic::new(format!("no counterexample to `{name}` was found"))
                        .at(span, "this statement may be true")
                        .help("to prove it, write `theorem` for `refute`"),
                ),
            },
            Plan::Tactics { tactics, end } => {
                let (tactics, malformed) = self.parse(tactics);
                if !malformed.is_empty() {
                    // Whoever is typing a tactic wants to see the goal before it.
                    if self.trail.is_some() {
                        let _ = self.prove(&tactics, None, checker, moves);
                    }
                    return Err(Refusal(malformed));
                }
                match self.prove(&tactics, end.as_ref(), checker, moves) {
                    Ok(finished) => return Ok(Evidence::Proof(finished)),
                    Err(problem) => *problem,
                }
            }
        };
        if let Some(timeout) = checker.timeout.filter(|_| checker.interrupt.is_raised()) {
            let message = format!("`{name}` timed out after {} s", timeout.as_secs_f64());
            let place = moves.last().map_or(span, |last| &last.span);
            problem = Problem::failure(Diagnostic::new(message).at(place, "stopped here"));
        } else if !self.is_refute()
            // A cause that is known comes from `auto`, which has looked for a counterexample.
            && (problem.cause.is_none() || moves.len() > 1)
            && !problem.witness.as_ref().is_some_and(Witness::is_whole)
            && let Some(witness) = self.disprove(COURTESY_STEPS, checker)
        {
            let (found, origins) = (&witness.counterexample, &self.heading.origins);
            let Explanation { diagnostic, cause } =
                refutation(found, origins, &checker.printer, &checker.interrupt);
            let falsehood =
                Problem { cause, witness: Some(witness), ..Problem::failure(diagnostic) };
            return Err(Refusal(vec![
                Problem { cause: None, witness: None, ..problem },
                falsehood,
            ]));
        }
        Err(problem.into())
    }

    /// Parses every tactic before any runs, so that one run reports all that are malformed. Gives
    /// those, after the tactics that come before the first of them.
    fn parse(&self, spans: &[Result<Span, Diagnostic>]) -> (Vec<(Span, Tactic)>, Vec<Problem>) {
        let (mut tactics, mut problems) = (Vec::new(), Vec::new());
        for span in spans {
            let parse = |span| {
                Tactic::parse(&span, self.env.library())
                    .map(|it| (span, it))
                    .map_err(|error| self.env.explain(error))
            };
            match span.clone().and_then(parse) {
                Ok(tactic) if problems.is_empty() => tactics.push(tactic),
                Ok(_) => {}
                Err(error) if problems.len() + 1 == MOST_MALFORMED => {
                    problems.push(Problem::bad_input(
                        error.note("the rest of this proof was not read"),
                    ));
                    break;
                }
                Err(error) => problems.push(Problem::bad_input(error)),
            }
        }
        (tactics, problems)
    }

    fn prove(
        &self,
        tactics: &[(Span, Tactic)],
        end: Option<&Span>,
        checker: &Checker,
        moves: &mut Vec<Move>,
    ) -> Result<Finished, Box<Problem>> {
        let known = self.trail();
        let mut proof = known.last().cloned().unwrap_or_else(|| self.heading.start());
        for (span, tactic) in tactics.iter().skip(known.len()) {
            let start = Instant::now();
            let result = apply(&proof, tactic, span, &self.heading, &self.env, checker);
            let after = result.as_ref().ok().filter(|_| checker.keep_goals).cloned();
            let found = result.iter().flat_map(Proof::found).cloned().collect();
            moves.push(Move { span: span.clone(), time: start.elapsed(), after, found });
            proof = result?;
            if let Some(mut trail) = self.locked_trail() {
                Arc::make_mut(&mut trail).push(proof.clone());
            }
        }
        match end {
            Some(end) => finish(&proof, end, &self.heading, checker),
            None => {
                let Heading { name, span, .. } = &*self.heading;
                let error = Diagnostic::new(format!("the proof of `{name}` is unfinished"))
                    .at(span, "this theorem has no `qed`");
                Err(Problem::failure(error).into())
            }
        }
    }

    fn disprove(&self, steps: u64, checker: &Checker) -> Option<Witness> {
        let statement = self.heading.statement.assertion();
        let counterexample = prover::disprove(statement, &Budget::new(steps, &checker.interrupt))?;
        let origins = self.heading.origins.clone();
        let counterexample = crate::tactics::legible(counterexample, &origins, &checker.interrupt);
        Some(Witness { counterexample, statement, origins }).filter(Witness::is_whole)
    }

    /// Replaces each lemma that the proof assumed by the lemma's own theorem.
    fn discharge(&self, finished: &Finished, checker: &Checker) -> Result<Outcome, Interrupted> {
        let Heading { name, span, statement, .. } = &*self.heading;
        let failed = |error| Ok(Outcome::Failed(Problem::failure(error).into()));
        let mut theorem = finished.theorem.clone();
        let own = finished.sorries.iter().map(|sorry| (self.heading.clone(), sorry.clone()));
        let mut sorries: Vec<_> = own.collect();
        let lemmas = finished.lemmas.iter().filter_map(|lemma| self.env.claim_of(lemma));
        let lemmas = lemmas.map(|lemma| checker.latest.of(lemma).clone());
        for lemma in self.premises.get_or_init(|| lemmas.collect()) {
            match lemma.outcome(checker)? {
                Outcome::Proved(proof) => theorem = theorem.discharge(proof).unwrap_or(theorem),
                Outcome::Admitted(theirs) => {
                    for sorry in theirs {
                        if sorries.len() < MOST_SORRIES && sorries.iter().all(|s| s.1 != sorry.1) {
                            sorries.push(sorry.clone());
                        }
                    }
                }
                other => {
                    let used = &lemma.heading.name;
                    let why = match other.status() {
                        Status::Refuted => "is false",
                        _ => "is not proved",
                    };
                    return failed(
                        Diagnostic::new(format!("`{name}` rests on `{used}`, which {why}"))
                            .at(span, format!("its proof uses `{used}`"))
                            .at(&lemma.heading.span, format!("this {why}")),
                    );
                }
            }
        }
        if !sorries.is_empty() {
            Ok(Outcome::Admitted(sorries))
        } else if theorem.proves(statement.assertion()) {
            Ok(Outcome::Proved(theorem))
        } else {
            failed(
                Diagnostic::new(format!("the kernel does not accept the proof of `{name}`"))
                    .at(span, "the tactics proved something else")
                    .help("this is a bug in a tactic; please report it"),
            )
        }
    }
}

/// Runs one tactic of the proof of `heading`.
pub fn apply(
    proof: &Proof,
    tactic: &Tactic,
    span: &Span,
    heading: &Heading,
    env: &Env,
    checker: &Checker,
) -> Result<Proof, Box<Problem>> {
    if checker.interrupt.is_raised() {
        return Err(Problem::failure(Diagnostic::new("interrupted").at(span, "not run")).into());
    }
    proof.apply(tactic, &env.context(checker)).map_err(|error| {
        let statement = heading.statement.assertion();
        let witness = |counterexample| Witness {
            counterexample,
            statement,
            origins: heading.origins.clone(),
        };
        let witness = error.counterexample.map(witness);
        Box::new(Problem {
            cause: error.cause,
            witness,
            ..Problem::failure(env.explain(error.diagnostic))
        })
    })
}

/// Ends the proof of `heading` at `end`, which is a `qed` or the tactic after `by`.
pub fn finish(
    proof: &Proof,
    end: &Span,
    heading: &Heading,
    checker: &Checker,
) -> Result<Finished, Box<Problem>> {
    let goals = proof.goals();
    let error = match goals.first() {
        None => match proof.finish() {
            Ok(finished) => return Ok(finished),
            Err(error) => error.at(end, "the proof ends here"),
        },
        Some(goal) => {
            let (left, which) = match goals.len() {
                1 => ("1 goal is left".to_owned(), "the goal"),
                n => (format!("{n} goals are left"), "the first goal"),
            };
            Diagnostic::new(format!("the proof of `{}` is not complete", heading.name))
                .at(end, left)
                .note(format!("{which} is\n{}", goal.render(&checker.printer)))
        }
    };
    Err(Problem::failure(error).into())
}

/// A value that is computed once, by whichever thread asks first and is not interrupted.
struct Once<T> {
    value: OnceLock<T>,
    working: Mutex<()>,
}

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), working: Mutex::new(()) }
    }
}

impl<T> Once<T> {
    fn get_or_try<E>(&self, compute: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        let _working = self.working.lock().unwrap_or_else(PoisonError::into_inner);
        match self.value.get() {
            Some(value) => Ok(value),
            None => compute().map(|value| self.value.get_or_init(|| value)),
        }
    }
}
