//! Lemma synthesis: conjectures on a [`Topic`] are tested on samples, and then proved by induction.
//!
//! All get a shallow search before any gets a deep one, since each that is proved helps the others.
//! The proofs are made by a prover that knows nothing of the goal in hand, so a process needs each
//! only once, and what is found does not depend on which goal asked first.

use std::sync::Arc;

use super::induction::{self, Conjecture};
use super::lemma::Lemma;
use super::meter::{Shared, unrecorded};
use super::prover::Prover;
use super::store::Topic;
use super::theory::Theory;
use super::{Survey, arrays, cuts, links, witnesses};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Function, Predicate};
use crate::prover::limits::{LEMMA_DEPTH, REPLAY, STEPS_TO_GUESS, STEPS_TO_PROVE};
use crate::rules::Proved;

/// A prover shares only the lemmas of a lower rank than its own, and proves the others itself. So
/// no shared work waits for itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Composition,
    Conversion,
    Converse,
    Goal,
}

/// One conjecture, in variants with more and more conditions.
pub type Guess = Vec<Conjecture>;

/// All that the proofs of some guesses depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Request {
    topic: Topic,
    guesses: Vec<Vec<Assertion>>,
    joins: Vec<Function>,
    /// The statement of each, and what it assumes.
    hints: Vec<(Assertion, Vec<Assertion>)>,
}

/// The lemmas on a topic, and on those that came up in their proofs.
type Findings = Vec<(Topic, Vec<Arc<Lemma>>)>;

impl Topic {
    fn rank(self) -> Rank {
        match self {
            Self::Links(from, to) if from == to => Rank::Composition,
            Self::Links(..) => Rank::Conversion,
            Self::Cut(..) | Self::Split(..) | Self::Ending(_) => Rank::Converse,
        }
    }

    /// For a trace.
    fn describe(self) -> (&'static str, Assertion) {
        let call = |predicate: Predicate| predicate.as_lambda().body;
        match self {
            Self::Links(from, to) => ("lemmas that join", Assertion::and([call(from), call(to)])),
            Self::Cut(piece, whole) | Self::Split(piece, whole) => {
                ("lemmas that cut", Assertion::and([call(piece), call(whole)]))
            }
            Self::Ending(predicate) => ("a lemma for the far end", call(predicate)),
        }
    }

    fn guesses(self, prover: &Prover) -> Proved<Vec<Guess>> {
        let meter = prover.theory.meter();
        let guesses = match self {
            Self::Links(from, to) if let Some(guesses) = arrays::guess(prover, from, to)? => {
                Ok(Some(guesses))
            }
            Self::Links(from, to) => {
                meter.attempt(STEPS_TO_GUESS, || links::guess(prover, from, to))
            }
            Self::Cut(piece, whole) => {
                let links = lemmas(prover, Self::Links(piece, whole))?;
                meter.attempt(STEPS_TO_GUESS, || cuts::guess_cuts(&prover.theory, &links))
            }
            Self::Split(piece, whole) => {
                Ok(Some(cuts::guess_splits(&lemmas(prover, Self::Links(piece, whole))?)))
            }
            Self::Ending(predicate) => {
                let links = lemmas(prover, Self::Links(predicate, predicate))?;
                meter.attempt(STEPS_TO_GUESS, || cuts::guess_endings(&prover.theory, &links))
            }
        };
        Ok(guesses?.unwrap_or_default())
    }
}

/// Links the pairs that are new, by the library if it can, up to the first that gives a lemma.
/// Says whether one did.
pub fn link_some(prover: &Prover, pairs: &[(Predicate, Predicate)]) -> Proved<bool> {
    let topics = || pairs.iter().map(|(from, to)| Topic::Links(*from, *to));
    for topic in topics() {
        if prover.store.consult(&prover.theory, topic)? {
            return Ok(true);
        }
    }
    for topic in topics() {
        if prover.store.known(topic).len() < lemmas(prover, topic)?.len() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The lemmas on a topic, which are conjectured and proved when they are first asked for.
pub fn lemmas(prover: &Prover, topic: Topic) -> Proved<Vec<Arc<Lemma>>> {
    let (store, meter) = (&prover.store, prover.theory.meter());
    let conjecture = || {
        store.consult(&prover.theory, topic)?;
        let mut guesses = topic.guesses(prover)?;
        for known in store.known(topic).iter().map(|lemma| lemma.canonical()) {
            guesses.retain(|variants| variants.iter().all(|it| it.statement() != known));
        }
        match topic.rank() < prover.rank && !guesses.is_empty() {
            true => share(prover, topic, &guesses)?,
            false => prove(prover, topic, &guesses)?,
        }
        Proved::Ok(!store.known(topic).is_empty())
    };
    if store.begin(topic) {
        let (method, subject) = topic.describe();
        meter.unbounded(|| meter.traced(method, subject, conjecture))?;
    }
    Ok(store.known(topic))
}

fn share(prover: &Prover, topic: Topic, guesses: &[Guess]) -> Proved<()> {
    static FINDINGS: Shared<Request, Findings> = Shared::new();
    let hints: Arc<[Theorem]> = prover.hints[..].into();
    let statements = |guess: &Guess| guess.iter().map(Conjecture::statement).collect();
    let joins = prover.store.functions.iter().filter(|f| witnesses::joins(**f, f.result()));
    let request = Request {
        topic,
        guesses: guesses.iter().map(statements).collect(),
        joins: joins.copied().collect(),
        hints: hints.iter().map(|it| (it.statement(), it.assumptions().to_vec())).collect(),
    };
    let work = |budget: &Budget| {
        let mut functions = Survey::of(request.guesses.concat().into_iter()).functions;
        functions.retain(|f| !request.joins.contains(f));
        functions.extend(&request.joins);
        let own = Prover::new(topic.rank(), functions, &hints, budget)?;
        own.store.begin(topic);
        prove(&own, topic, guesses)?;
        let sealed =
            |lemmas: Vec<_>| lemmas.into_iter().map(|it| seal(it, hints.clone())).collect();
        Ok(own.store.into_lemmas().map(|(topic, lemmas)| (topic, sealed(lemmas))).collect())
    };
    for (other, lemmas) in FINDINGS.get(&request, prover.theory.budget(), work)? {
        if other == topic || prover.store.begin(other) {
            prover.store.add(other, lemmas);
        }
    }
    Ok(())
}

/// The same lemma, whose theorem owes nothing to the prover that happens to need it first.
fn seal(lemma: Arc<Lemma>, hints: Arc<[Theorem]>) -> Arc<Lemma> {
    Lemma::conjectured(lemma.premise.clone(), lemma.conclusion, lemma.head, move |caller| {
        let budget = caller.budget().separate(REPLAY);
        let mut theory = Theory::new(&budget);
        let pure = hints.iter().filter(|hint| hint.statement().is_pure());
        pure.for_each(|hint| theory.oracle.add_hint(hint));
        unrecorded(|| lemma.theorem(&theory))
    })
}

fn prove(prover: &Prover, topic: Topic, guesses: &[Guess]) -> Proved<()> {
    let mut open: Vec<&Conjecture> = Vec::new();
    for variants in guesses {
        for conjecture in variants {
            if induction::seems_true(prover, conjecture)? {
                let is_new = open.iter().all(|it| it.statement() != conjecture.statement());
                open.extend(is_new.then_some(conjecture));
                break;
            }
        }
    }
    for depth in 1..=LEMMA_DEPTH {
        for conjecture in std::mem::take(&mut open) {
            let establish = || induction::establish(prover, conjecture, depth);
            match prover.theory.meter().attempt(STEPS_TO_PROVE, establish)? {
                // One way to take a call apart is as good as another.
                Some(Some(lemma)) if topic.rank() == Rank::Converse => {
                    prover.store.add(topic, [lemma]);
                    return Ok(());
                }
                Some(Some(lemma)) => prover.store.add(topic, [lemma]),
                Some(None) => open.push(conjecture),
                None => {}
            }
        }
    }
    Ok(())
}
