//! What one call of `auto` has worked out so far.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cuts::Cut;
use super::heap::Heap;
use super::induction::Standing;
use super::lemma::Lemma;
use super::normal::{Normal, Normaliser, Side};
use super::summary::{Property, Summary};
use super::terms::Names;
use crate::budget::{Budget, Limit, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Function, Predicate};
use crate::rules::{Failure, Proved};
use crate::semantics::Counterexample;

/// The number of normal forms that are kept for reuse.
const NORMAL_FORMS: usize = 10_000;

/// The caller's theorems, by how they are used.
#[derive(Default)]
pub struct Hints {
    pub all: Vec<Theorem>,
    pub pure: Vec<Theorem>,
    pub entailments: Vec<Rc<Lemma>>,
}

/// What is known of the predicates.
#[derive(Default)]
pub struct Theory {
    pub summaries: FxHashMap<Predicate, Rc<Summary>>,
    pub properties: FxHashMap<(Predicate, Property), Theorem>,
    /// The clauses of each definition.
    pub rules: FxHashMap<Predicate, Vec<Rc<Lemma>>>,
    /// The lemmas that make the first predicate into the second, or into a part of it.
    pub links: FxHashMap<(Predicate, Predicate), Vec<Rc<Lemma>>>,
    pub cuts: FxHashMap<Predicate, Option<Rc<Cut>>>,
    pub endings: FxHashMap<Predicate, Option<Rc<Lemma>>>,
    pub conjectures: FxHashMap<Assertion, Standing>,
    pub plausible: FxHashMap<Assertion, bool>,
    /// The functions that a conjecture may use.
    pub functions: Vec<Function>,
}

pub struct Prover<'a> {
    pub budget: &'a Budget,
    /// Work stops when the budget falls to this.
    pub floor: u64,
    pub hints: Hints,
    pub theory: Theory,
    /// What the solver said to each question.
    pub answers: FxHashMap<Assertion, bool>,
    normal_forms: FxHashMap<(Assertion, Side, Names), (Rc<Normal>, Names)>,
    /// The first branch that the latest search could not close.
    pub stuck: Option<Heap>,
    /// The caller's goal, as long as a model of the left side in hand may refute it.
    pub refutable: Option<Assertion>,
    pub counterexample: Option<Counterexample>,
    /// How many entailments are waiting for the one in hand.
    pub nesting: u32,
}

impl<'a> Prover<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let (hints, theory, answers, normal_forms) = Default::default();
        let (floor, nesting, stuck, refutable, counterexample) = Default::default();
        Self {
            budget,
            floor,
            hints,
            theory,
            answers,
            normal_forms,
            stuck,
            refutable,
            counterexample,
            nesting,
        }
    }

    pub fn spend(&self, steps: u64) -> Result<(), Stop> {
        self.budget.spend(steps)?;
        if self.budget.left() < self.floor { Err(Stop::Reached(Limit::Steps)) } else { Ok(()) }
    }

    /// The steps that the work in hand may still take.
    pub fn left(&self) -> u64 {
        self.budget.left().saturating_sub(self.floor)
    }

    /// Raises the floor so that at most `steps` are left, and returns the old one.
    pub fn restrict(&mut self, steps: u64) -> u64 {
        let floor = self.floor.max(self.budget.left().saturating_sub(steps));
        std::mem::replace(&mut self.floor, floor)
    }

    pub fn limited<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.restrict(steps);
        let result = work(self);
        self.floor = outer;
        result
    }

    /// Runs `work` for at most `steps`. If it needs more, or is stuck, there is no result.
    pub fn attempt<T>(
        &mut self,
        steps: u64,
        work: impl FnOnce(&mut Self) -> Proved<T>,
    ) -> Proved<Option<T>> {
        match self.limited(steps, work) {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
            Err(_) => Ok(self.spend(1).map(|()| None)?),
        }
    }

    /// Runs `work` on the whole budget, for results that the attempt in hand does not own.
    pub fn unbounded<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.floor);
        let result = work(self);
        self.floor = outer;
        result
    }

    pub fn normalise(
        &mut self,
        p: Assertion,
        side: Side,
        names: Names,
    ) -> Proved<(Rc<Normal>, Names)> {
        if let Some(known) = self.normal_forms.get(&(p, side, names)) {
            return Ok(known.clone());
        }
        let mut after = names;
        let normal = Rc::new(Normaliser { side, names: &mut after, budget: self.budget }.run(p)?);
        if self.normal_forms.len() >= NORMAL_FORMS {
            self.normal_forms.clear();
        }
        self.normal_forms.insert((p, side, names), (normal.clone(), after));
        Ok((normal, after))
    }
}

/// Where the work got stuck, rather than how a later try failed, unless that was interrupted.
pub fn blame(first: Failure, later: Failure) -> Failure {
    if matches!(later, Failure::Stopped(Stop::Interrupted)) { later } else { first }
}
