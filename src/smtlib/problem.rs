//! One `(check-sat)`: its goal, and what a verdict on the goal says about it.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::commands::{Result, Script};
use super::heap::Heap;
use super::reader::Sexp;
use crate::budget::{Budget, Interrupt};
use crate::logic::{Assertion, Form, Int, Polarity, Sort};
use crate::prover;
use crate::prover::Verdict;
use crate::semantics::{Candidate, Counterexample, Value};
use crate::syntax::{Diagnostic, Span};

/// Enough to try the state with no cells, which answers a `(check-sat)` before any assertion.
const GLANCE: u64 = 200;
/// For a first attempt at each form of a goal that has two.
const BRIEFLY: u64 = 50_000;
/// For confirming a model whose values had to be given the right sorts.
const RECHECK: u64 = 2_000_000;

pub enum Answer {
    Sat(Candidate),
    Unsat,
    /// With a reason, unless the search merely failed.
    Unknown(Option<Diagnostic>),
}

impl Answer {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Sat(_) => "sat",
            Self::Unsat => "unsat",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// The assertions are unsatisfiable if `hypotheses -> conclusion` is valid.
pub struct Problem {
    hypotheses: Assertion,
    conclusion: Assertion,
    /// That cells hold values of their sort, unless that goes without saying.
    sorted: Option<Assertion>,
    heap: Option<Rc<Heap>>,
    /// A binder that a finite model might satisfy although no infinite one does.
    sizing: Option<Span>,
}

impl Script<'_> {
    pub fn problem(&mut self, command: &Sexp, assertions: &[Assertion]) -> Result<Problem> {
        let all = Assertion::and(assertions.iter().copied());
        let parts = if let Form::And(parts) = all.form() { parts } else { &[all][..] };
        self.charge(command, parts.len() / 32)?;
        let (mut hypotheses, mut denied) = (Vec::new(), Vec::new());
        for part in parts {
            match part.form() {
                Form::Not(p) if !p.is_guard() => denied.push(*p),
                _ => hypotheses.push(*part),
            }
        }
        let loose = self.heap.clone().filter(|_| !all.is_pure() && !self.is_tight(all));
        hypotheses.extend(loose.as_ref().map(|heap| heap.lacks_nil()));
        let sorted = loose.and_then(|heap| heap.is_sorted());
        let (hypotheses, conclusion) = (Assertion::and(hypotheses), Assertion::or(denied));
        Ok(Problem {
            hypotheses,
            conclusion,
            sorted,
            heap: self.heap.clone(),
            sizing: self.universal(all),
        })
    }

    /// One of the `sizing` binders that acts as a universal in `p`. An existential one that is true
    /// stays true when a sort gains elements.
    fn universal(&self, p: Assertion) -> Option<Span> {
        let mut pending =
            if self.sizing.is_empty() { Vec::new() } else { vec![(p, Polarity::Positive)] };
        let mut seen = FxHashSet::default();
        while let Some((p, polarity)) = pending.pop() {
            if !seen.insert((p, polarity)) {
                continue;
            }
            let harmless = if matches!(p.form(), Form::Exists(..)) {
                Polarity::Positive
            } else {
                Polarity::Negative
            };
            if let Some(span) = self.sizing.get(&p).filter(|_| polarity != harmless) {
                return Some(span.clone());
            }
            if let Form::Call(r, _) = p.form() {
                pending.extend(r.body().map(|body| (body, polarity)));
            } else if let Some((connective, parts)) = p.split() {
                let place = |(i, part)| (part, polarity.then(connective.polarity(i)));
                pending.extend(parts.into_iter().enumerate().map(place));
            }
        }
        None
    }

    /// Marks the `sizing` binders of `defined`, which is `written` with its recursive calls tied.
    pub fn carry_over(&mut self, written: Assertion, defined: Assertion) {
        let mut pending =
            if self.sizing.is_empty() { Vec::new() } else { vec![(written, defined)] };
        let mut seen = FxHashSet::default();
        while let Some((written, defined)) = pending.pop() {
            if written == defined || !seen.insert(written) {
                continue;
            }
            if let Some(span) = self.sizing.get(&written) {
                self.sizing.insert(defined, span.clone());
            }
            if let (Some((_, written)), Some((_, defined))) = (written.split(), defined.split()) {
                pending.extend(written.into_iter().zip(defined));
            }
        }
    }
}

impl Problem {
    pub fn answer(&self, steps: u64, interrupt: &Interrupt) -> Answer {
        let goal = self.hypotheses.implies(self.conclusion);
        let glance = Counterexample::confirm(goal, Candidate::default(), &Budget::of(GLANCE));
        if let Some(model) = glance.and_then(|found| self.model(goal, &found, interrupt)) {
            return Answer::Sat(model);
        }
        // That cells have sorts is a burden on the provers, so they also try without it.
        let strict =
            self.sorted.map(|p| Assertion::and([self.hypotheses, p]).implies(self.conclusion));
        let budget = Budget::new(steps, interrupt);
        let attempts = strict.map_or(vec![(goal, steps)], |strict| {
            vec![(goal, BRIEFLY), (strict, BRIEFLY), (goal, steps / 2), (strict, steps)]
        });
        for (attempt, steps) in attempts {
            match budget.share(steps, |budget| prover::decide(attempt, &[], budget)) {
                Verdict::Proved(theorem) if theorem.proves(attempt) => return self.unsatisfiable(),
                Verdict::Refuted(found) => {
                    if let Some(model) = self.model(goal, &found, interrupt) {
                        return Answer::Sat(model);
                    }
                }
                _ => {}
            }
        }
        Answer::Unknown(None)
    }

    fn unsatisfiable(&self) -> Answer {
        self.sizing.as_ref().map_or(Answer::Unsat, |span| {
            Answer::Unknown(Some(
                Diagnostic::new("the answer may depend on the size of a declared sort")
                    .at(span, "this speaks of all its elements")
                    .note("there is no model in which the declared sorts are infinite"),
            ))
        })
    }

    /// A model in the sense of SMT-LIB: `nil` is not allocated, and each value has its sort.
    fn model(
        &self,
        goal: Assertion,
        found: &Counterexample,
        interrupt: &Interrupt,
    ) -> Option<Candidate> {
        let budget = Budget::new(RECHECK, interrupt);
        let mut candidate = found.candidate().clone();
        let mut sorter = Sorter::new(&candidate);
        let state = &mut candidate.state;
        state.store.iter_mut().for_each(|(x, value)| *value = sorter.sorted(value, x.sort()));
        match &self.heap {
            _ if goal.is_pure() => state.heap.clear(),
            Some(heap) => state.heap.values_mut().for_each(|v| *v = sorter.sorted(v, heap.cells)),
            None => {}
        }
        if candidate != *found.candidate() {
            candidate = Counterexample::confirm(goal, candidate, &budget)?.candidate().clone();
        }
        let lacks_nil = self
            .heap
            .as_ref()
            .map_or(Some(true), |heap| candidate.satisfies(heap.lacks_nil(), &budget));
        lacks_nil?.then_some(candidate)
    }
}

/// Replaces values of the wrong sort by new ones of the right sort, equal ones alike.
struct Sorter {
    replaced: FxHashMap<(Value, Sort), Value>,
    /// A number above all those in use.
    unused: Int,
}

impl Sorter {
    fn new(candidate: &Candidate) -> Self {
        let state = &candidate.state;
        let mut pending: Vec<&Value> = state.store.values().chain(state.heap.values()).collect();
        let mut highest = state.heap.keys().next_back().cloned().unwrap_or_default().max(Int::ZERO);
        while let Some(value) = pending.pop() {
            match value {
                Value::Int(n) if *n > highest => highest = n.clone(),
                Value::Data(_, fields) => pending.extend(fields.iter()),
                _ => {}
            }
        }
        Self { replaced: FxHashMap::default(), unused: highest + 1 }
    }

    fn sorted(&mut self, value: &Value, sort: Sort) -> Value {
        match (value, sort) {
            (Value::Int(_), Sort::Int) => value.clone(),
            (Value::Data(c, fields), Sort::Data(data)) if c.data() == data => Value::Data(
                *c,
                fields.iter().zip(c.fields()).map(|(v, s)| self.sorted(v, *s)).collect(),
            ),
            _ => self.replaced.get(&(value.clone(), sort)).cloned().unwrap_or_else(|| {
                let new = self.new_value(sort);
                self.replaced.insert((value.clone(), sort), new.clone());
                new
            }),
        }
    }

    fn new_value(&mut self, sort: Sort) -> Value {
        let Sort::Data(data) = sort else {
            self.unused += 1;
            return Value::Int(&self.unused - 1);
        };
        let Some(c) = data.constructors().iter().find(|c| c.fields().contains(&Sort::Int)) else {
            return Value::least(sort);
        };
        let field = |sort: &Sort| {
            if *sort == Sort::Int { self.new_value(*sort) } else { Value::least(*sort) }
        };
        Value::Data(*c, c.fields().iter().map(field).collect())
    }
}
