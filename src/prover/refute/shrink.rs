//! Making a counterexample small and easy to read.

use std::collections::BTreeSet;

use dashu_int::ops::Abs;

use super::readings;
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Int, Lambda, Rel, Sort, Term, Var};
use crate::semantics::{Candidate, Counterexample, Extent, State, Value};

/// Nobody reads a larger heap, and trying each of its cells would take long.
pub const MOST_CELLS: usize = 64;
/// A number of at most this size is only ever renamed, together with its other occurrences.
const SMALL: u8 = 9;

/// A counterexample to the same goal that is no larger, and usually has fewer cells, smaller
/// numbers and simpler readings.
pub fn shrink(goal: Assertion, found: Counterexample, budget: &Budget) -> Counterexample {
    if found.state().heap.len() > MOST_CELLS {
        return found;
    }
    let mut shrinker = Shrinker { goal, best: found.candidate().clone() };
    // Running out only ends the shrinking early, with enough left to confirm the result.
    budget.share(budget.left() / 4 * 3, |budget| shrinker.run(budget)).ok();
    if shrinker.best == *found.candidate() {
        return found;
    }
    Counterexample::confirm(goal, shrinker.best, budget).unwrap_or(found)
}

struct Shrinker {
    goal: Assertion,
    best: Candidate,
}

/// The simpler candidates to try at one of several places, or `None` past the last place.
type Move = fn(&Candidate, usize) -> Option<Vec<Candidate>>;

impl Shrinker {
    /// Makes all the large variables small at once, since an equation may tie one to another.
    fn lower_together(&mut self, budget: &Budget) {
        let State { store, heap } = &self.best.state;
        let is_large = |n: &Int| n.abs() > SMALL.into() && !heap.contains_key(n);
        let large = store.iter().filter(|(_, value)| value.as_int().is_some_and(is_large));
        let large: Vec<Var> = large.map(|(x, _)| *x).collect();
        if large.len() < 2 || self.goal.has_loop() {
            return;
        }
        let at_most = |a, b| Assertion::compare(Rel::Le, a, b);
        let is_small =
            |x: &Var| [at_most(Term::num(0), x.term()), at_most(x.term(), Term::num(SMALL))];
        let wanted = Assertion::and(large.iter().flat_map(is_small).chain([!self.goal]));
        if let Some(Some(found)) = self.best.matching(&large, wanted, Extent::Whole, budget) {
            self.best.state.store.extend(found.witnesses);
        }
    }

    fn run(&mut self, budget: &Budget) -> Result<(), Stop> {
        let moves: [Move; 4] = [fewer_cells, simpler_reading, smaller_value, lower_numbers];
        budget.share(budget.left() / 4, |part| self.lower_together(part));
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for simplify in moves {
                let mut place = 0;
                while let Some(candidates) = simplify(&self.best, place) {
                    let size = self.best.state.store.len() + self.best.state.heap.len();
                    budget.spend(1 + (candidates.len() * size) as u64 / 4)?;
                    let refutes = |candidate: &Candidate| {
                        let holds =
                            budget.share(budget.left() / 4, |b| candidate.satisfies(self.goal, b));
                        holds == Some(false)
                    };
                    match candidates.into_iter().find(refutes) {
                        Some(better) => (self.best, improved) = (better, true),
                        None => place += 1,
                    }
                }
            }
        }
        Ok(())
    }
}

fn with_state(candidate: &Candidate, state: State) -> Candidate {
    Candidate {
        state,
        predicates: candidate.predicates.clone(),
        functions: candidate.functions.clone(),
    }
}

/// Drops a cell, alone or with the next, and perhaps redirects the pointers to it past it.
fn fewer_cells(candidate: &Candidate, place: usize) -> Option<Vec<Candidate>> {
    let address = candidate.state.heap.keys().nth(place)?;
    let (mut rest, mut targets, mut states) = (candidate.state.clone(), Vec::new(), Vec::new());
    for at in [address.clone(), address + 1] {
        let Some(value) = rest.heap.remove(&at) else { break };
        integers(&value, &mut targets);
        states.push(rest.clone());
        for target in &targets {
            let redirect = |n: &Int| if n == address { target.clone() } else { n.clone() };
            states.push(renumbered(&rest, &redirect));
        }
    }
    Some(states.into_iter().map(|state| with_state(candidate, state)).collect())
}

fn simpler_reading(candidate: &Candidate, place: usize) -> Option<Vec<Candidate>> {
    let (r, reading) = candidate.predicates.iter().nth(place)?;
    let simpler = readings::atoms(*r).into_iter().take_while(|atom| *atom != reading.body);
    let with = |body| {
        let mut candidate = candidate.clone();
        candidate.predicates.insert(*r, Lambda { params: r.params().into(), body });
        candidate
    };
    Some(simpler.map(with).collect())
}

/// Changes what one variable or cell holds.
fn smaller_value(candidate: &Candidate, place: usize) -> Option<Vec<Candidate>> {
    let State { store, heap } = &candidate.state;
    let with = |value| {
        let mut state = candidate.state.clone();
        let mut all = state.store.values_mut().chain(state.heap.values_mut());
        all.nth(place).into_iter().for_each(|old| *old = Value::clone(&value));
        with_state(candidate, state)
    };
    Some(smaller(store.values().chain(heap.values()).nth(place)?).into_iter().map(with).collect())
}

fn smaller(value: &Value) -> Vec<Value> {
    match value {
        Value::Int(n) if *n > SMALL.into() => {
            let digits = (2..=SMALL).map(Int::from);
            let nearer = [Int::ZERO, Int::ONE, n / 2, n - n / 8, n - 1];
            nearer.into_iter().chain(digits).map(Value::Int).collect()
        }
        Value::Int(n) if *n < Int::NEG_ONE => {
            [Int::ZERO, Int::ONE, Int::NEG_ONE, n / 2, n + 1].map(Value::Int).into()
        }
        Value::Int(n) if *n == Int::NEG_ONE => vec![Value::int(0), Value::int(1)],
        Value::Data(c, fields) => {
            let subtrees =
                fields.iter().zip(c.fields()).filter(|(_, sort)| **sort == Sort::Data(c.data()));
            let mut all: Vec<Value> = subtrees.map(|(field, _)| field.clone()).collect();
            for (at, field) in fields.iter().enumerate() {
                let with = |new| {
                    Value::Data(*c, [&fields[..at], &[new], &fields[at + 1..]].concat().into())
                };
                all.extend(smaller(field).into_iter().take(MOST_CELLS).map(with));
            }
            all
        }
        _ => Vec::new(),
    }
}

/// Moves one number, or the run of consecutive numbers that it starts, to the lowest positive ones
/// that are free. Zero moves only if it is an address, which is confusing unless it is the point.
fn lower_numbers(candidate: &Candidate, place: usize) -> Option<Vec<Candidate>> {
    let state = &candidate.state;
    let mut all: Vec<Int> = state.heap.keys().cloned().collect();
    state.store.values().chain(state.heap.values()).for_each(|value| integers(value, &mut all));
    let used: BTreeSet<Int> = all.into_iter().collect();
    let start = used.iter().nth(place)?;
    if start.is_zero() && !state.heap.contains_key(start) {
        return Some(Vec::new());
    }
    let run = (0usize..).take_while(|i| used.contains(&(start + i))).count();
    let moved = |length: usize| {
        let moves = |n: &Int| start <= n && *n < start + length;
        let is_free =
            |to: &Int| (0..length).map(|i| to + i).all(|n| moves(&n) || !used.contains(&n));
        let to = (1usize..).map(Int::from).find(is_free)?;
        let shift = |n: &Int| if moves(n) { n - start + &to } else { n.clone() };
        (*start <= Int::ZERO || to < start.abs())
            .then(|| with_state(candidate, renumbered(state, &shift)))
    };
    let lengths: BTreeSet<usize> = [1, 2.min(run), 3.min(run), run].into();
    Some(lengths.into_iter().filter_map(moved).collect())
}

fn integers(value: &Value, found: &mut Vec<Int>) {
    match value {
        Value::Int(n) => found.push(n.clone()),
        Value::Data(_, fields) => fields.iter().for_each(|field| integers(field, found)),
        Value::Heap(_) => {}
    }
}

fn renumbered(state: &State, new: &impl Fn(&Int) -> Int) -> State {
    fn value(old: &Value, new: &impl Fn(&Int) -> Int) -> Value {
        match old {
            Value::Int(n) => Value::Int(new(n)),
            Value::Data(c, fields) => {
                Value::Data(*c, fields.iter().map(|f| value(f, new)).collect())
            }
            Value::Heap(_) => old.clone(),
        }
    }
    State {
        store: state.store.iter().map(|(x, v)| (*x, value(v, new))).collect(),
        heap: state.heap.iter().map(|(a, v)| (new(a), value(v, new))).collect(),
    }
}
