//! Proposed counterexamples, and confirmed ones.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::judge::Judge;
use super::programs::Modality;
use super::{Derivation, Piece, Run, State, Value, pieces, run};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Function, Lambda, Predicate, Sort, Term};

/// What may be spent on finding the run that a counterexample shows. It is not the search's to pay.
const RUN_STEPS: u64 = 4_000_000;

/// A reading of an uninterpreted function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    pub rows: BTreeMap<Vec<Value>, Value>,
    pub otherwise: Value,
}

/// A state, with readings of the symbols that have no definition. Nothing about it is checked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Candidate {
    pub state: State,
    /// Each body mentions only its parameters, and no abstract predicate; [`State::assertion`]
    /// describes one row of a table. An abstract predicate that is left out is `false`.
    pub predicates: BTreeMap<Predicate, Lambda>,
    /// An uninterpreted function that is left out gives the least value of its sort.
    pub functions: BTreeMap<Function, Table>,
}

impl From<State> for Candidate {
    fn from(state: State) -> Self {
        Self { state, ..Self::default() }
    }
}

impl Table {
    fn suits(&self, f: Function) -> bool {
        let are_arguments = |row: &Vec<Value>| {
            row.len() == f.params().len() && row.iter().zip(f.params()).all(|(v, s)| v.has_sort(*s))
        };
        self.rows.keys().all(are_arguments)
            && self.rows.values().chain([&self.otherwise]).all(|value| value.has_sort(f.result()))
    }
}

impl Candidate {
    /// Whether `p` holds here, if that can be told within the budget.
    pub fn satisfies(&self, p: Assertion, budget: &Budget) -> Option<bool> {
        (p.is_well_formed() && self.is_well_formed()).then_some(())?;
        Judge::new(self, budget).decide(p).ok()?
    }

    /// The value of `term` here, unless it uses a data value as a number.
    pub fn value(&self, term: Term, budget: &Budget) -> Option<Value> {
        (term.is_well_formed() && self.is_well_formed()).then_some(())?;
        Judge::new(self, budget).term(term).ok()??.concrete()
    }

    fn is_well_formed(&self) -> bool {
        let is_defined = |(r, _): &(Predicate, _)| !r.is_abstract() && r.rests_on().is_empty();
        let is_reading = |(r, reading): (&Predicate, &Lambda)| {
            reading.suits(*r)
                && reading.others().is_empty()
                && reading.body.calls().iter().all(is_defined)
        };
        self.state.store.iter().all(|(x, value)| value.has_sort(x.sort()))
            && self.state.heap.values().all(|value| value.has_sort(Sort::Int))
            && self.predicates.iter().all(is_reading)
            && self.functions.iter().all(|(f, table)| table.suits(*f))
    }
}

/// A candidate in which a goal is false. Only confirming it makes one.
#[derive(Clone, Debug)]
pub struct Counterexample(Arc<Confirmed>);

#[derive(Debug)]
struct Confirmed {
    goal: Assertion,
    candidate: Candidate,
    run: OnceLock<Option<Run>>,
}

impl Counterexample {
    /// Evaluates `goal` in `candidate`, and succeeds only if it is certainly false there.
    pub fn confirm(goal: Assertion, candidate: Candidate, budget: &Budget) -> Option<Self> {
        Self::judged(goal, candidate, |candidate| candidate.satisfies(goal, budget))
    }

    /// The same for a goal `p -> q`, with a derivation of `p` to follow.
    pub fn confirm_derived(
        goal: Assertion,
        candidate: Candidate,
        derivation: &Derivation,
        budget: &Budget,
    ) -> Option<Self> {
        let Form::Implies(p, q) = *goal.form() else { return None };
        Self::judged(goal, candidate, |candidate| {
            // This also checks that the candidate is well formed.
            let concludes = candidate.satisfies(q, budget)?;
            (concludes || goal.is_well_formed() && derivation.shows(p, candidate, budget).ok()?)
                .then_some(concludes)
        })
    }

    fn judged(
        goal: Assertion,
        candidate: Candidate,
        truth: impl FnOnce(&Candidate) -> Option<bool>,
    ) -> Option<Self> {
        let Candidate { state, mut predicates, mut functions } = candidate;
        let readings = predicates.values().map(|reading| reading.body);
        let (mut abstracts, mut uninterpreted) = (Vec::new(), Vec::new());
        for piece in pieces(readings.chain([goal])) {
            match piece {
                Piece::Predicate(r) if r.is_abstract() => abstracts.push(r),
                Piece::Function(f) if f.equations().is_empty() => uninterpreted.push(f),
                _ => {}
            }
        }
        let never =
            |r: Predicate| Lambda { params: r.params().into(), body: Assertion::truth(false) };
        let constant =
            |f: Function| Table { rows: BTreeMap::new(), otherwise: Value::least(f.result()) };
        let predicate = |r| (r, predicates.remove(&r).unwrap_or_else(|| never(r)));
        let function = |f| (f, functions.remove(&f).unwrap_or_else(|| constant(f)));
        let store = goal.free().iter().map(|x| (x, state.get(x))).collect();
        let candidate = Candidate {
            state: State { store, heap: state.heap },
            predicates: abstracts.into_iter().map(predicate).collect(),
            functions: uninterpreted.into_iter().map(function).collect(),
        };
        if truth(&candidate)? {
            return None;
        }
        Some(Self(Arc::new(Confirmed { goal, candidate, run: OnceLock::new() })))
    }

    /// What it was found to falsify.
    pub fn goal(&self) -> Assertion {
        self.0.goal
    }

    /// Whether this shows that `p` is not valid.
    pub fn refutes(&self, p: Assertion) -> bool {
        self.0.goal == p
    }

    /// The store has exactly the goal's free variables.
    pub fn state(&self) -> &State {
        &self.0.candidate.state
    }

    /// A reading for each abstract predicate that the goal depends on.
    pub fn predicates(&self) -> &BTreeMap<Predicate, Lambda> {
        &self.0.candidate.predicates
    }

    /// A reading for each uninterpreted function that the goal depends on.
    pub fn functions(&self) -> &BTreeMap<Function, Table> {
        &self.0.candidate.functions
    }

    /// The state and the readings, to try on another goal.
    pub fn candidate(&self) -> &Candidate {
        &self.0.candidate
    }

    /// For a goal that ends in `[S]q`, the run of `S` that faults or ends where `q` is false.
    pub fn run(&self) -> Option<&Run> {
        let find = || {
            let mut conclusion = self.goal();
            while let Form::Implies(_, rest) = conclusion.form() {
                conclusion = *rest;
            }
            let Form::Modal(program, post) = *conclusion.form() else { return None };
            run::failing(Modality { program, post }, self.candidate(), &Budget::of(RUN_STEPS))
        };
        self.0.run.get_or_init(find).as_ref()
    }
}
