//! The lemmas that a search can apply beside the definitions: hints, the library and conjectures.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::arrays::Array;
use super::atom::Kind;
use super::lemma::{Lemma, open};
use super::normal::Clause;
use super::theory::Theory;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Function, Predicate, Var};
use crate::rules::{Proved, backward, taut};

/// What some conjectured lemmas are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Making the first predicate into the second, or into a part of it.
    Links(Predicate, Predicate),
    /// Cutting a piece of the first predicate, of a given size, off the second.
    Cut(Predicate, Predicate),
    /// Likewise, where the contents of the second are joined.
    Split(Predicate, Predicate),
    /// Unfolding a predicate from its far end.
    Ending(Predicate),
}

impl Topic {
    /// Whether the statement calls the topic's predicates, and no other.
    fn is_named_by(self, statement: Assertion) -> bool {
        let Self::Links(from, to) = self else { return false };
        let called: FxHashSet<Predicate> = statement.calls().iter().map(|(it, _)| *it).collect();
        called == [from, to].into_iter().collect()
    }

    /// Whether the lemma is a conversion or a composition on this topic.
    fn has(self, lemma: &Lemma) -> bool {
        let (Self::Links(from, to), Some(target)) = (self, &lemma.target) else { return false };
        let kinds: Vec<Kind> = lemma.premise.atoms.iter().map(|atom| atom.kind).collect();
        let (from, to) = (Kind::Call(from), Kind::Call(to));
        target.kind == to && (kinds == [from] && from != to || kinds == [from, to])
    }
}

#[derive(Default)]
pub struct Store {
    /// Each predicate that has been looked at, as an array if it is one.
    pub arrays: RefCell<FxHashMap<Predicate, Option<Array>>>,
    /// The caller's entailments.
    pub hints: Vec<Arc<Lemma>>,
    /// The theorems of the imported library that are about the goal's predicates.
    pub library: Vec<Theorem>,
    /// The functions that a conjecture or a witness may use.
    pub functions: Vec<Function>,
    lemmas: RefCell<IndexMap<Topic, Vec<Arc<Lemma>>, FxBuildHasher>>,
    consulted: RefCell<FxHashSet<Topic>>,
    /// A topic is here from the time that work on it starts, so that the work does not start again.
    conjectured: RefCell<FxHashSet<Topic>>,
}

impl Store {
    pub fn new(functions: Vec<Function>) -> Self {
        Self { functions, ..Self::default() }
    }

    /// Says whether conjectures on the topic are yet to be made, which the caller will now do.
    pub fn begin(&self, topic: Topic) -> bool {
        self.add(topic, []);
        self.conjectured.borrow_mut().insert(topic)
    }

    /// What has been proved so far.
    pub fn known(&self, topic: Topic) -> Vec<Arc<Lemma>> {
        self.lemmas.borrow().get(&topic).cloned().unwrap_or_default()
    }

    pub fn add(&self, topic: Topic, lemmas: impl IntoIterator<Item = Arc<Lemma>>) {
        let mut all = self.lemmas.borrow_mut();
        let known = all.entry(topic).or_default();
        for lemma in lemmas {
            if known.iter().all(|it| it.canonical() != lemma.canonical()) {
                known.push(lemma);
            }
        }
    }

    pub fn into_lemmas(self) -> impl Iterator<Item = (Topic, Vec<Arc<Lemma>>)> {
        self.lemmas.into_inner().into_iter()
    }

    /// Adds what the library has on a topic, the first time, and says whether that was anything.
    pub fn consult(&self, theory: &Theory, topic: Topic) -> Proved<bool> {
        if self.library.is_empty() || !self.consulted.borrow_mut().insert(topic) {
            return Ok(false);
        }
        let mut found = Vec::new();
        for theorem in self.library.iter().filter(|it| topic.is_named_by(it.statement())) {
            found.extend(entailments(theory, theorem)?.into_iter().filter(|it| topic.has(it)));
        }
        let is_any = !found.is_empty();
        self.add(topic, found);
        Ok(is_any)
    }
}

/// The entailments that a theorem about the heap states. One that has no normal form states none.
pub fn entailments(theory: &Theory, theorem: &Theorem) -> Proved<Vec<Arc<Lemma>>> {
    Ok(theory.meter().attempt(u64::MAX, || read(theory, theorem))?.unwrap_or_default())
}

fn read(theory: &Theory, theorem: &Theorem) -> Proved<Vec<Arc<Lemma>>> {
    theory.spend(1)?;
    let restated = |p: Assertion| taut(p, &[theorem]);
    let uncurried = |p, q, r| read(theory, &restated(Assertion::and([p, q]).implies(r))?);
    Ok(match *theorem.statement().form() {
        Form::Forall(..) => read(theory, &open(theorem.statement())?.0.modus_ponens(theorem)?)?,
        Form::Iff(..) => {
            [read(theory, &theorem.forward()?)?, read(theory, &backward(theorem)?)?].concat()
        }
        Form::Implies(p, q) => match *q.form() {
            // A triple is the verifier's to use.
            Form::Modal(..) => Vec::new(),
            Form::Implies(q, r) => uncurried(p, q, r)?,
            Form::Iff(q, r) => [uncurried(p, q, r)?, uncurried(p, r, q)?].concat(),
            _ => {
                // A pure conclusion would take the place of the atoms that it came from.
                let kept = if q.is_pure() { Assertion::and([q, p]) } else { q };
                let vars: Vec<Var> = theorem.statement().free().iter().collect();
                theory.lemmas(&restated(p.implies(kept))?, &vars, Clause::first_compound)?
            }
        },
        _ => Vec::new(),
    })
}
