//! One `(check-sat)`: its goal, and what a verdict on the goal says about it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::caveats::{Caveat, Suspects};
use super::commands::{Result, Script};
use super::heap::Heap;
use super::reader::Sexp;
use crate::budget::{Budget, Interrupt};
use crate::logic::{Assertion, Form, Int, Sort};
use crate::prover;
use crate::prover::Verdict;
use crate::semantics::{Candidate, Counterexample, Layout, Model, Value};

/// Enough to try the state with no cells, which answers a `(check-sat)` before any assertion.
const GLANCE: u64 = 200;
/// For a first attempt at each form of a goal that has two, or before a large model is considered.
const BRIEFLY: u64 = 50_000;
/// The fraction of the budget for the proof that a large model exists.
const FOR_A_LARGE_MODEL: u64 = 4;
/// For a second proof, which assumes nothing beyond the standard.
const TO_SPARE_A_WARNING: u64 = 10_000;
const TO_SPARE_AN_UNKNOWN: u64 = 500_000;
/// For confirming a model whose values had to be given the right sorts.
const RECHECK: u64 = 2_000_000;

pub enum Answer {
    Sat(Candidate),
    /// A model exists, and has not been built. With it comes the problem, until that has been tried.
    Unbuilt(Option<Rc<Problem>>),
    /// With what it assumes beyond the standard, if anything.
    Unsat(Option<Caveat>),
    /// With what `unsat` would assume, unless the search merely failed.
    Unknown(Option<Caveat>),
    TimedOut,
}

impl Answer {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Sat(_) | Self::Unbuilt(_) => "sat",
            Self::Unsat(_) => "unsat",
            Self::Unknown(_) | Self::TimedOut => "unknown",
        }
    }

    pub fn caveat(&self) -> Option<&Caveat> {
        if let Self::Unsat(caveat) | Self::Unknown(caveat) = self { caveat.as_ref() } else { None }
    }
}

pub struct Problem {
    assertions: Assertion,
    heap: Option<Rc<Heap>>,
    /// Whether the assertions alone would allow a heap that SMT-LIB does not.
    is_loose: bool,
    suspects: Suspects,
}

impl Script<'_> {
    pub fn problem(&mut self, command: &Sexp, assertions: &[Assertion]) -> Result<Problem> {
        let assertions = Assertion::and(assertions.iter().copied());
        self.charge(command, conjuncts(&assertions).len() / 32)?;
        let is_loose = !assertions.is_pure() && !self.is_tight(assertions);
        Ok(Problem {
            assertions,
            heap: self.heap.clone(),
            is_loose,
            suspects: self.suspects.clone(),
        })
    }
}

fn conjuncts(p: &Assertion) -> &[Assertion] {
    if let Form::And(parts) = p.form() { parts } else { std::slice::from_ref(p) }
}

/// The entailment that is valid if the assertions have no model in which `also` holds.
fn contradiction(assertions: &[Assertion], also: impl IntoIterator<Item = Assertion>) -> Assertion {
    let (mut hypotheses, mut denied) = (Vec::new(), Vec::new());
    for part in assertions {
        match part.form() {
            Form::Not(p) if !p.is_guard() => denied.push(*p),
            _ => hypotheses.push(*part),
        }
    }
    Assertion::and(hypotheses.into_iter().chain(also)).implies(Assertion::or(denied))
}

impl Problem {
    pub fn answer(self, steps: u64, interrupt: &Interrupt) -> Answer {
        let is_denial = |p: &Assertion| matches!(p.form(), Form::Not(p) if !p.is_guard());
        if !self.assertions.has_call() || conjuncts(&self.assertions).iter().any(is_denial) {
            return self.search(steps, interrupt);
        }
        let brief = self.search(BRIEFLY, interrupt);
        if !matches!(brief, Answer::Unknown(_) | Answer::Unsat(Some(_))) {
            return brief;
        }
        let budget = Budget::new(steps / FOR_A_LARGE_MODEL, interrupt);
        match matches!(brief, Answer::Unknown(None)).then(|| self.large_model(&budget)).flatten() {
            Some(Model::Built(candidate)) => Answer::Sat(candidate),
            Some(Model::Exists) => Answer::Unbuilt(Some(self.into())),
            None => self.search(steps, interrupt),
        }
    }

    /// Every cell of a layout comes from a `pto`, so its heap is one that SMT-LIB allows.
    fn large_model(&self, budget: &Budget) -> Option<Model> {
        let layout = Layout::of(self.assertions, budget)?;
        let (state, theorem) = prover::refute::satisfy(layout.formula(), budget)?;
        layout.model(&state, &theorem)
    }

    /// Looks for a contradiction, and for a model that can be built.
    pub fn search(&self, steps: u64, interrupt: &Interrupt) -> Answer {
        let (parts, loose) =
            (conjuncts(&self.assertions), self.heap.as_ref().filter(|_| self.is_loose));
        let lacks_nil = loose.map(|heap| heap.lacks_nil());
        let goal = contradiction(parts, lacks_nil);
        let glance = Counterexample::confirm(goal, Candidate::default(), &Budget::of(GLANCE));
        if let Some(model) = glance.and_then(|found| self.model(goal, &found, interrupt)) {
            return Answer::Sat(model);
        }
        // That cells have sorts is a burden on the provers, so they also try without it.
        let sorted = loose.and_then(|heap| heap.is_sorted());
        let strict =
            sorted.map(|sorted| contradiction(parts, lacks_nil.into_iter().chain([sorted])));
        let budget = Budget::new(steps, interrupt);
        let attempts = strict.map_or(vec![(goal, steps)], |strict| {
            vec![(goal, BRIEFLY), (strict, BRIEFLY), (goal, steps / 2), (strict, steps)]
        });
        for (attempt, steps) in attempts {
            match budget.share(steps, |budget| prover::decide(attempt, &[], budget)) {
                Verdict::Proved(theorem) if theorem.proves(attempt) => {
                    return self.unsatisfiable(&budget);
                }
                Verdict::Refuted(found) if found.refutes(attempt) => {
                    if let Some(model) = self.model(goal, &found, interrupt) {
                        return Answer::Sat(model);
                    }
                }
                _ => {}
            }
        }
        if interrupt.is_raised() { Answer::TimedOut } else { Answer::Unknown(None) }
    }

    /// The answer when there is no model here. If that may rest on more than the standard says, a
    /// second proof is sought that does not.
    fn unsatisfiable(&self, budget: &Budget) -> Answer {
        let Some(caveat) = self.suspects.caveat(self.assertions, self.heap.is_some()) else {
            return Answer::Unsat(None);
        };
        let safe = self.suspects.by_the_standard(conjuncts(&self.assertions), self.heap.is_some());
        let heap = self.heap.as_ref().filter(|_| !safe.iter().all(|p| p.is_pure()));
        let goal = contradiction(&safe, heap.map(|heap| heap.lacks_nil()));
        let steps = if caveat.is_customary() { TO_SPARE_A_WARNING } else { TO_SPARE_AN_UNKNOWN };
        match budget.share(steps, |budget| prover::decide(goal, &[], budget)) {
            Verdict::Proved(theorem) if theorem.proves(goal) => Answer::Unsat(None),
            _ if caveat.is_customary() => Answer::Unsat(Some(caveat)),
            _ => Answer::Unknown(Some(caveat)),
        }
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
