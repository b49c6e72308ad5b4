//! From a sample in which a goal fails to a counterexample that the semantics confirms.

use std::cell::{Cell, OnceCell};

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind};
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::Goal;
use super::normal::Clause;
use super::prover::Prover;
use super::samples;
use super::terms::is_arithmetic;
use super::theory::Theory;
use crate::budget::Budget;
use crate::logic::{Assertion, Int, Sort, Term, Var};
use crate::prover::limits::{Effort, MODEL};
use crate::rules::{Failure, Proved};
use crate::semantics::{self, Counterexample, State, Value};
use crate::solver::general;

/// The search for a counterexample to the caller's whole goal.
pub struct Refuter {
    target: Assertion,
    found: OnceCell<Counterexample>,
    /// The first sample that fails is usually a counterexample, so the judge may take long over it.
    has_judged: Cell<bool>,
}

impl Refuter {
    pub fn new(target: Assertion) -> Self {
        Self { target, found: OnceCell::new(), has_judged: false.into() }
    }

    pub fn found(&self) -> Option<&Counterexample> {
        self.found.get()
    }

    /// Looks among the models of `heap` in which `goal` fails. Once there is a counterexample, the
    /// search for a proof is stuck for good.
    pub fn look(&self, prover: &Prover, heap: &Heap, goal: &Goal, effort: Effort) -> Proved<()> {
        let theory = &prover.theory;
        theory.meter().traced("samples", self.target, || -> Proved<bool> {
            samples::failures(prover, heap, goal, effort, &|sample| self.confirm(theory, sample))
        })?;
        if self.found().is_some() { Err(Failure::Stuck(self.target)) } else { Ok(()) }
    }

    /// Tries the sample as it is, and with one more cell if it has room for any heap.
    fn confirm(&self, theory: &Theory, sample: &Heap) -> Proved<bool> {
        let mut samples = vec![sample.clone()];
        if sample.atoms().any(|atom| atom.kind == Kind::Any) {
            let mut frame = sample.without(|_| false);
            let [address, value] = [(); 2].map(|()| frame.names.fresh(Var::int("v")).term());
            let junk = Clause { atoms: vec![Atom::cell(address, value)], ..Clause::default() };
            samples.push(theory.extend(&frame, &junk, 0)?);
        }
        for sample in samples {
            theory.spend(20 + 5 * sample.slots.len() as u64)?;
            let Some(state) = state(&sample, self.target, theory.budget()) else { continue };
            let check = |budget: &_| Counterexample::confirm(self.target, state.into(), budget);
            let (left, mut steps) = (theory.budget().left(), theory.meter().left());
            if !self.has_judged.replace(true) {
                steps = steps.max(left / 2);
            }
            let found = theory.budget().share(steps, check);
            if let Some(found) = found {
                self.found.get_or_init(|| found);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The state in which the sample's variables differ as much as they can.
fn state(sample: &Heap, target: Assertion, budget: &Budget) -> Option<State> {
    let facts = &sample.facts;
    let cells = sample.atoms().filter(|atom| atom.kind == Kind::Cell);
    let cells: Vec<Atom> = cells.map(|cell| cell.map(|term| facts.normal(term))).collect();
    let store: Vec<(Var, Term)> =
        target.free().iter().map(|x| (x, facts.normal(x.term()))).collect();
    let of_data = facts.disequalities().flat_map(Fact::variables).filter(|x| x.sort() != Sort::Int);
    let hard: Vec<Var> =
        facts.others().iter().flat_map(|fact| fact.variables()).chain(of_data).collect();
    let mut state = State::default();
    if !hard.is_empty() {
        let mut given = facts.relevant(hard.iter().copied());
        let addresses = cells.iter().map(|cell| cell.args[0]);
        let addresses: Vec<Term> =
            addresses.filter(|a| a.free().iter().all(|x| hard.contains(&x))).collect();
        for (index, a) in addresses.iter().enumerate() {
            given.extend(addresses[..index].iter().map(|b| Fact::Unequal(*a, *b)));
        }
        let formula = Assertion::and(given.into_iter().map(Fact::formula));
        let model = budget.share(MODEL, |budget| general::model(formula, budget))?.state;
        state.store.extend(formula.free().iter().map(|x| (x, model.get(x))));
    }
    let terms: Vec<Term> =
        store.iter().map(|(_, term)| *term).chain(cells.iter().flat_map(Atom::terms)).collect();
    let numerals = facts
        .disequalities()
        .flat_map(|fact| fact.formula().split())
        .flat_map(|(_, it)| it[0].terms());
    let mut used: FxHashSet<Int> =
        terms.iter().copied().chain(numerals).filter_map(|it| it.as_num().cloned()).collect();
    used.extend(state.store.values().filter_map(|value| value.as_int().cloned()));
    // Records need room after their address.
    let stride = if cells.iter().any(|cell| is_arithmetic(cell.args[0])) { 10 } else { 1 };
    let mut numbers = (1u64..).map(|n| Int::from(n * stride)).filter(|n| !used.contains(n));
    for x in terms.iter().flat_map(|term| term.free().iter()).filter(|x| x.sort() == Sort::Int) {
        state.store.entry(x).or_insert_with(|| Value::Int(numbers.next().unwrap_or_default()));
    }
    let value = |term: Term| semantics::value(term, &state, budget);
    let cell = |cell: &Atom| Some((value(cell.args[0])?.as_int()?.clone(), value(cell.args[1])?));
    Some(State {
        store: store.iter().map(|(x, term)| Some((*x, value(*term)?))).collect::<Option<_>>()?,
        heap: cells.iter().map(cell).collect::<Option<_>>()?,
    })
}
