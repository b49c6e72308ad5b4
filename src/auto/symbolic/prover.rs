//! What one call of `auto` has worked out so far, and its line to the solver.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cuts::Cut;
use super::facts::{Fact, Facts};
use super::heap::{Heap, Reason};
use super::induction::Standing;
use super::lemma::Lemma;
use super::normal::{Normal, Normaliser, Side};
use super::summary::{Property, Summary};
use super::terms::{Names, difference};
use crate::auto::{Failure, Proved, general, refute};
use crate::budget::{Budget, Stop};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Function, Predicate};
use crate::semantics::Counterexample;

/// What one question to the solver may cost during the search, without and with hints.
const QUESTION: u64 = 10_000;
const HINTED_QUESTION: u64 = 100_000;
/// The number of normal forms that are kept for reuse.
const NORMAL_FORMS: usize = 10_000;

/// The caller's theorems, by how they are used.
#[derive(Default)]
pub struct Hints {
    pub all: Vec<Theorem>,
    pub pure: Vec<Theorem>,
    pub entailments: Vec<Rc<Lemma>>,
    pub triples: Vec<Theorem>,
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
    floor: u64,
    pub hints: Hints,
    pub theory: Theory,
    answers: FxHashMap<(Assertion, bool), bool>,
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
        if self.budget.left() < self.floor { Err(Stop::OutOfSteps) } else { Ok(()) }
    }

    /// The steps that the work in hand may still take.
    pub fn left(&self) -> u64 {
        self.budget.left().saturating_sub(self.floor)
    }

    pub fn limited<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.floor;
        self.floor = outer.max(self.budget.left().saturating_sub(steps));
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

    /// Proves what the search has already found to hold, with the hints only if it needs them.
    pub fn solver(&mut self, goal: Assertion) -> Proved {
        if self.hints.pure.is_empty() {
            return general::prove(goal, &[], self.budget);
        }
        let plain = self.budget.share(QUESTION, |budget| general::prove(goal, &[], budget));
        plain.or_else(|_| general::prove(goal, &self.hints.pure, self.budget))
    }

    fn ask(&mut self, question: Assertion, hinted: bool) -> Proved<bool> {
        self.spend(5)?;
        if let Some(known) = self.answers.get(&(question, hinted)) {
            return Ok(*known);
        }
        let prove = |steps, hints: &[Theorem]| {
            self.budget.share(steps, |budget| general::prove(question, hints, budget)).is_ok()
        };
        // Hints keep the solver busy for ever on a false question, so small values come first.
        let refuted =
            || self.budget.share(QUESTION / 4, |it| refute::search(question, it)).is_some();
        let answer = prove(QUESTION, &[])
            || hinted && !refuted() && prove(HINTED_QUESTION, &self.hints.pure);
        self.spend(20)?;
        Ok(*self.answers.entry((question, hinted)).or_insert(answer))
    }

    /// Whether the heap is known to imply the fact, by the hints too.
    pub fn entails(&mut self, heap: &Heap, fact: Fact) -> Proved<bool> {
        self.follows(heap, fact, !self.hints.pure.is_empty())
    }

    pub fn follows(&mut self, heap: &Heap, fact: Fact, hinted: bool) -> Proved<bool> {
        self.spend(1)?;
        let fact = heap.facts.normal_fact(fact);
        if let Some(known) = heap.facts.decide_normal(fact) {
            return Ok(known);
        }
        if let Fact::Equal(a, b) | Fact::Unequal(a, b) = fact
            && heap.apart(a, b).is_some()
        {
            return Ok(matches!(fact, Fact::Unequal(..)));
        }
        if !heap.facts.needs_solver(fact) {
            return Ok(false);
        }
        let mut given: Vec<Assertion> =
            heap.facts.relevant(fact.variables()).into_iter().map(Fact::formula).collect();
        if given.is_empty() && is_linear(fact) {
            return Ok(false);
        }
        let mut reasons = Vec::new();
        heap.reasons_for(fact.formula(), &mut reasons);
        for reason in reasons {
            if let Reason::Apart(a, b) = reason {
                let differ = Fact::Unequal(heap.address(a), heap.address(b));
                given.push(heap.facts.normal_fact(differ).formula());
            }
        }
        let question = Assertion::and(given).implies(fact.formula());
        self.ask(question, hinted)
    }

    /// Whether the solver finds the facts contradictory.
    pub fn contradictory(&mut self, facts: &Facts) -> Proved<bool> {
        if facts.others().is_empty() {
            return Ok(false);
        }
        let given = facts.relevant(facts.others().iter().flat_map(|fact| fact.variables()));
        self.ask(!Assertion::and(given.into_iter().map(Fact::formula)), false)
    }
}

/// Whether it compares sums of variables.
fn is_linear(fact: Fact) -> bool {
    let polynomial = match fact {
        Fact::Equal(a, b) | Fact::Unequal(a, b) => Some(difference(a, b)),
        Fact::Other(_) => fact.bound(),
    };
    polynomial.is_some_and(|it| {
        it.monomials().all(|(product, _)| matches!(product, [x] if x.as_var().is_some()))
    })
}

/// Where the work got stuck, rather than how a later try failed, unless that was interrupted.
pub fn blame(first: Failure, later: Failure) -> Failure {
    if matches!(later, Failure::Stopped(Stop::Interrupted)) { later } else { first }
}
