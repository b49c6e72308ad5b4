//! The lemmas that a search can apply beside the definitions: hints, wands and proved conjectures.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::atom::Kind;
use super::heap::Heap;
use super::lemma::{Lemma, open};
use super::normal::Clause;
use super::theory::Theory;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Function, Predicate, Var};
use crate::rules::{Proved, backward, taut, uncurry};

/// What some conjectured lemmas are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Making the first predicate into the second, or into a part of it.
    Links(Predicate, Predicate),
    /// Cutting a piece of the first predicate, of a given size, off the second.
    Cut(Predicate, Predicate),
    /// Unfolding a predicate from its far end.
    Ending(Predicate),
}

#[derive(Default)]
pub struct Store {
    /// The caller's entailments.
    pub hints: Vec<Arc<Lemma>>,
    /// The functions that a conjecture or a witness may use.
    pub functions: Vec<Function>,
    /// A topic is here from the time that work on it starts, so that the work does not start again.
    conjectured: RefCell<IndexMap<Topic, Vec<Arc<Lemma>>, FxBuildHasher>>,
}

impl Store {
    pub fn new(functions: Vec<Function>) -> Self {
        Self { functions, ..Self::default() }
    }

    pub fn has(&self, topic: Topic) -> bool {
        self.conjectured.borrow().contains_key(&topic)
    }

    /// What has been proved so far.
    pub fn known(&self, topic: Topic) -> Vec<Arc<Lemma>> {
        self.conjectured.borrow().get(&topic).cloned().unwrap_or_default()
    }

    pub fn add(&self, topic: Topic, lemmas: impl IntoIterator<Item = Arc<Lemma>>) {
        self.conjectured.borrow_mut().entry(topic).or_default().extend(lemmas);
    }

    pub fn into_conjectured(self) -> impl Iterator<Item = (Topic, Vec<Arc<Lemma>>)> {
        self.conjectured.into_inner().into_iter()
    }

    /// Keeps the entailments that a theorem about the heap states.
    pub fn add_hint(&mut self, theory: &Theory, hint: &Theorem) -> Proved<()> {
        theory.spend(1)?;
        let restated = |p: Assertion| taut(p, &[hint]);
        match *hint.statement().form() {
            Form::Forall(..) => {
                self.add_hint(theory, &open(hint.statement())?.0.modus_ponens(hint)?)
            }
            Form::Iff(..) => {
                self.add_hint(theory, &hint.forward()?)?;
                self.add_hint(theory, &backward(hint)?)
            }
            Form::Implies(p, q) => match *q.form() {
                // A triple is the verifier's to use.
                Form::Modal(..) => Ok(()),
                Form::Implies(q, r) => {
                    self.add_hint(theory, &restated(Assertion::and([p, q]).implies(r))?)
                }
                Form::Iff(q, r) => [(q, r), (r, q)].into_iter().try_for_each(|(q, r)| {
                    self.add_hint(theory, &restated(Assertion::and([p, q]).implies(r))?)
                }),
                _ => {
                    // A pure conclusion would take the place of the atoms that it came from.
                    let kept = if q.is_pure() { Assertion::and([q, p]) } else { q };
                    let vars: Vec<Var> = hint.statement().free().iter().collect();
                    let theorem = restated(p.implies(kept))?;
                    self.hints.extend(theory.lemmas(&theorem, &vars, Clause::first_compound)?);
                    Ok(())
                }
            },
            _ => Ok(()),
        }
    }
}

/// `(p -* q) * p -> q`, for each wand on the left, perhaps under `forall` and pure conditions.
pub fn wands(theory: &Theory, heap: &Heap) -> Proved<Vec<Arc<Lemma>>> {
    let mut lemmas = Vec::new();
    for atom in heap.atoms().filter(|atom| matches!(atom.kind, Kind::Other(_))) {
        let (mut opened, vars) = open(atom.core())?;
        while let (given, body) = opened.implication()?
            && let Form::Implies(condition, rest) = *body.form()
            && condition.is_pure()
        {
            opened = taut(Assertion::and([condition, given]).implies(rest), &[&opened])?;
        }
        if let Form::Wand(..) = opened.implication()?.1.form() {
            lemmas.extend(theory.lemmas(&uncurry(&opened)?, &vars, Clause::first_compound)?);
        }
    }
    Ok(lemmas)
}
