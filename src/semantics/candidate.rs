//! Proposed counterexamples, and confirmed ones.

use std::collections::BTreeMap;

use super::{Run, State, Value};
use crate::logic::{Function, Lambda, Predicate};

/// A reading of an uninterpreted function.
#[derive(Clone, Debug, PartialEq, Eq)]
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

/// A candidate in which a goal is false. Only `confirm` makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    candidate: Box<Candidate>,
    run: Option<Box<Run>>,
}

impl Counterexample {
    /// The store has exactly the goal's free variables.
    pub fn state(&self) -> &State {
        &self.candidate.state
    }

    /// A reading for each abstract predicate that the goal depends on.
    pub fn predicates(&self) -> &BTreeMap<Predicate, Lambda> {
        &self.candidate.predicates
    }

    /// A reading for each uninterpreted function that the goal depends on.
    pub fn functions(&self) -> &BTreeMap<Function, Table> {
        &self.candidate.functions
    }

    /// The state and the readings, to try on another goal.
    pub fn candidate(&self) -> &Candidate {
        &self.candidate
    }

    /// For a goal that ends in `[S]q`, the run of `S` that faults or ends where `q` is false.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_deref()
    }
}
