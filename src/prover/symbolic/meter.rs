//! How much of a budget the work in hand may take.

use std::cell::Cell;
use std::hash::Hash;

use crate::budget::trace::{self, Outcome};
use crate::budget::{Budget, Limit, Memo, Stop};
use crate::logic::Assertion;
use crate::prover::limits::{AFFORDABLE, NESTING, SHARE, SHARED_STEPS};
use crate::prover::recording;
use crate::rules::{Failure, Proved};

/// A budget that is limited in place, so that all parts of the prover can hold on to it.
pub struct Meter<'a> {
    pub budget: &'a Budget,
    /// Work stops when the budget falls to this.
    floor: Cell<u64>,
    /// How many entailments are waiting for the one in hand.
    nesting: Cell<u32>,
}

/// The limit that [`Meter::restrict`] replaced.
#[must_use]
pub struct Outer(u64);

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, floor: 0.into(), nesting: 0.into() }
    }

    pub fn spend(&self, steps: u64) -> Result<(), Stop> {
        self.budget.spend(steps)?;
        let is_within = self.budget.left() >= self.floor.get();
        if is_within { Ok(()) } else { Err(Stop::Reached(Limit::Steps)) }
    }

    /// The steps that the work in hand may still take.
    pub fn left(&self) -> u64 {
        self.budget.left().saturating_sub(self.floor.get())
    }

    /// Leaves at most `steps`, until the limit is [restored](Self::restore).
    pub fn restrict(&self, steps: u64) -> Outer {
        let floor = self.floor.get().max(self.budget.left().saturating_sub(steps));
        Outer(self.floor.replace(floor))
    }

    pub fn restore(&self, outer: Outer) {
        self.floor.set(outer.0);
    }

    pub fn limited<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        let outer = self.restrict(steps);
        let result = work();
        self.restore(outer);
        result
    }

    /// Runs `work` for at most `steps`. If it needs more, or is stuck, there is no result.
    pub fn attempt<T>(&self, steps: u64, work: impl FnOnce() -> Proved<T>) -> Proved<Option<T>> {
        match self.limited(steps, work) {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Stopped(Stop::Interrupted)) => Err(Stop::Interrupted.into()),
            Err(_) => Ok(self.spend(1).map(|()| None)?),
        }
    }

    /// Runs `work` on the whole budget, for results that the attempt in hand does not own.
    pub fn unbounded<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = Outer(self.floor.take());
        let result = work();
        self.restore(outer);
        result
    }

    /// Runs `work` on an entailment within the one in hand, unless too many are waiting already.
    pub fn nested<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let outer = self.nesting.replace(self.nesting.get() + 1);
        let result = (outer < NESTING).then(work);
        self.nesting.set(outer);
        result
    }

    pub fn traced<T: Outcome>(
        &self,
        method: &'static str,
        goal: Assertion,
        work: impl FnOnce() -> T,
    ) -> T {
        trace::attempt(method, goal, self.budget, work)
    }
}

/// Runs work that is done for whoever asks first, whose lemmas are therefore reported to nobody.
pub fn unrecorded<T>(work: impl FnOnce() -> T) -> T {
    recording(work).0
}

/// Work that is done once for a process. Everyone who asks pays the same for it, so that the steps of
/// a search are the same whoever came first.
pub struct Shared<K, V>([Memo<K, Proved<V>>; SHARED_STEPS.len()]);

impl<K: Hash + Eq + Clone, V: Clone> Shared<K, V> {
    pub const fn new() -> Self {
        let [a, b, c, d] = SHARED_STEPS;
        Self([Memo::new(a), Memo::new(b), Memo::new(c), Memo::new(d)])
    }

    /// `work` must depend on `key` alone.
    pub fn get(&self, key: &K, budget: &Budget, work: impl Fn(&Budget) -> Proved<V>) -> Proved<V> {
        for (memo, steps) in self.0.iter().zip(SHARED_STEPS) {
            if steps > SHARED_STEPS[0] && budget.left() < steps / AFFORDABLE {
                break;
            }
            let found = memo.get(key.clone(), budget, |own| unrecorded(|| work(own)))?;
            budget.spend(found.steps / SHARE)?;
            if !matches!(found.value, Err(Failure::Stopped(_))) {
                return found.value;
            }
        }
        budget.spend(u64::MAX)?;
        Err(Stop::Reached(Limit::Steps).into())
    }
}
