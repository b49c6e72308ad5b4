//! The loop of the procedure: solve the ground problem, and add the lemmas that its model breaks.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::advice::Adviser;
use super::heaps::Separation;
use super::matching::Triggers;
use super::model::{Model, Trust};
use super::shape::{Memo, Shapes};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Sort, Term, Var};
use crate::rules::{Failure, Proved};
use crate::semantics::Candidate;
use crate::solver::ground::{Assignment, Ground};

/// How a search ends, if it does within its budget.
pub enum Outcome<T> {
    Proved(Theorem),
    /// What the caller made of a candidate counterexample.
    Accepted(T),
}

/// What one check of an atom may cost at first, in the units of [`Model::fuel`].
const FIRST_FUEL: u64 = 40_000;

pub struct Search<'a> {
    pub goal: Assertion,
    /// The name of the current heap, unless the goal is taken as it stands.
    pub heap: Option<Term>,
    pub ground: Ground<'a>,
    pub shapes: &'a Shapes,
    pub budget: &'a Budget,
    /// `⊢ (h: p) <-> q`, with the heap moved in past the logical connectives.
    pub moved: FxHashMap<(Term, Assertion), Theorem>,
    /// What each atom that has been expanded is equivalent to.
    pub meanings: FxHashMap<Assertion, Option<Assertion>>,
    /// The atoms that have had the lemmas for one of their values.
    pub handled: FxHashSet<(Assertion, bool)>,
    pub handled_terms: FxHashSet<Term>,
    pub witnesses: FxHashMap<Assertion, Var>,
    /// The quantifiers over heaps that stand for `*` and `-*`.
    pub separations: FxHashMap<Assertion, Separation>,
    pub triggers: Memo<Assertion, Rc<Triggers>>,
    /// The closures of the hints and their partial instances, which no model can break.
    pub hints: FxHashSet<Assertion>,
    /// Atoms that stand for the conditions of loops, with those conditions as users write them.
    pub conditions: FxHashMap<Assertion, Assertion>,
    /// The variables that have served as witnesses.
    pub named: FxHashSet<Var>,
    variables: usize,
    /// Whether predicates unfold by their cases. They do but in the proof of one.
    pub has_cases: bool,
    /// How many equations of functions have been used on the strength of a model.
    pub equations: usize,
    /// How many lemmas about products have been added.
    pub products: usize,
    /// How many heaps have been tried for want of a better. Each delays the next.
    pub guesses: u32,
    /// Lemmas of later generations than this wait, so that no line of search starves the others.
    pub level: u32,
    /// The earliest generation that has been made to wait in this round.
    waiting: Option<u32>,
    fuel: u64,
    starved: bool,
    /// Whether the ground problem or its relevant part has grown in this round.
    pub changed: bool,
}

impl<'a> Search<'a> {
    /// With `named` false, whatever speaks of the heap is opaque.
    pub fn new(
        goal: Assertion,
        named: bool,
        shapes: &'a Shapes,
        budget: &'a Budget,
    ) -> Proved<Self> {
        let heap = (named && !goal.is_pure())
            .then(|| Var::new("#h", Sort::Heap).fresh(|h| goal.mentions(h)).term());
        Ok(Self {
            goal,
            heap,
            ground: Ground::new(heap.map_or(goal, |h| Assertion::at(h, goal)), budget)?,
            shapes,
            budget,
            moved: FxHashMap::default(),
            meanings: FxHashMap::default(),
            handled: FxHashSet::default(),
            handled_terms: FxHashSet::default(),
            witnesses: FxHashMap::default(),
            separations: FxHashMap::default(),
            triggers: Memo::default(),
            hints: FxHashSet::default(),
            conditions: FxHashMap::default(),
            named: FxHashSet::default(),
            variables: 0,
            has_cases: true,
            equations: 0,
            products: 0,
            guesses: 0,
            level: 0,
            waiting: None,
            fuel: FIRST_FUEL,
            starved: false,
            changed: false,
        })
    }

    /// Searches for a proof, and shows `accept` the likelier counterexamples on the way.
    pub fn run<T>(
        &mut self,
        mut accept: Option<&mut dyn FnMut(Candidate) -> Option<T>>,
        mut adviser: Option<Adviser>,
    ) -> Proved<Outcome<T>> {
        loop {
            let Some(assignment) = self.ground.solve()? else {
                let theorem = self.ground.theorem()?;
                return Ok(Outcome::Proved(if self.heap.is_some() {
                    theorem.any_heap()?
                } else {
                    theorem
                }));
            };
            self.changed = false;
            self.expand(&assignment)?;
            if self.changed {
                continue;
            }
            let Some(values) = self.ground.values(&assignment)? else { continue };
            self.budget.spend((values.len() + assignment.atoms.len()) as u64 / 3)?;
            let mut model =
                Model::new(&assignment, &values, &self.ground, self.shapes, self.budget);
            self.repair(&assignment, &mut model)?;
            let mut shown = false;
            while !self.changed {
                (self.waiting, self.starved) = (None, false);
                self.speculate(&assignment, &mut model)?;
                if self.changed {
                    break;
                }
                if let Some(accept) = accept.as_mut().filter(|_| !shown)
                    && let Some(accepted) = self.candidate(&mut model).and_then(accept)
                {
                    return Ok(Outcome::Accepted(accepted));
                }
                shown = true;
                if let Some(adviser) = &mut adviser {
                    let level =
                        self.waiting.unwrap_or(if self.starved { self.level } else { u32::MAX });
                    self.consult(adviser, level, &assignment, &mut model)?;
                    if self.changed {
                        break;
                    }
                }
                match self.waiting {
                    Some(generation) => self.level = generation,
                    None if !self.starved => return Err(Failure::Stuck(self.culprit(&assignment))),
                    None => {}
                }
                if self.starved {
                    self.fuel = self.fuel.saturating_mul(4);
                }
            }
        }
    }

    /// Lemmas that bring in next to nothing new, and so need not wait.
    fn repair(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        self.break_cycles(assignment, model)?;
        self.find_multiples(assignment)?;
        for &(atom, truth) in &assignment.atoms {
            if is_universal(atom, truth) && self.is_pointwise(atom) {
                self.check(model, |search, model| search.instantiate(atom, model))?;
            }
        }
        if !self.changed {
            model.fuel = u64::MAX;
            self.bound_products(assignment, model)?;
            self.identify_heaps(model)?;
            self.apply_equations(assignment, model)?;
            self.apply_cases(assignment, model)?;
        }
        Ok(())
    }

    fn speculate(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        for &(atom, truth) in &assignment.atoms {
            model.trust = if self.hints.contains(&atom) { Trust::Claims } else { Trust::Both };
            self.check(model, |search, model| match search.separations.get(&atom) {
                _ if !is_universal(atom, truth) => search.unfold(atom, truth, model),
                Some(&separation) => search.separate(atom, separation, model),
                None => search.instantiate(atom, model),
            })?;
        }
        model.fuel = u64::MAX;
        self.apply_equations(assignment, model)?;
        self.apply_cases(assignment, model)?;
        self.unroll(assignment, model)?;
        self.split_cases(assignment, model)
    }

    /// Runs one check on a limited amount of evaluation, lest it take what the others need.
    fn check(
        &mut self,
        model: &mut Model,
        work: impl FnOnce(&mut Self, &mut Model) -> Proved<()>,
    ) -> Proved<()> {
        model.fuel = self.fuel;
        work(self, model)?;
        self.starved |= model.fuel == 0;
        Ok(self.budget.spend(u64::from(model.fuel == 0) * 256)?)
    }

    /// Whether a lemma of this generation may be added now. If so, it becomes the current one.
    pub fn admit(&mut self, generation: u32) -> bool {
        if generation <= self.level {
            self.ground.generation = generation;
        } else {
            self.waiting = Some(self.waiting.map_or(generation, |other| other.min(generation)));
        }
        generation <= self.level
    }

    /// The innermost condition of a loop that the assignment breaks, or else the goal.
    fn culprit(&self, assignment: &Assignment) -> Assertion {
        let broken = assignment.atoms.iter().filter(|(_, truth)| !truth);
        broken
            .filter_map(|(atom, _)| self.conditions.get(atom).copied())
            .next_back()
            .unwrap_or(self.goal)
    }

    pub fn variable(&mut self, sort: Sort) -> Var {
        loop {
            self.variables += 1;
            let x = Var::new(&format!("#w{}", self.variables), sort);
            if !self.goal.mentions(x) && self.named.insert(x) {
                return x;
            }
        }
    }
}

/// Whether an atom with this value says something of every value of a variable.
pub fn is_universal(atom: Assertion, truth: bool) -> bool {
    matches!((atom.form(), truth), (Form::Forall(..), true) | (Form::Exists(..), false))
}
