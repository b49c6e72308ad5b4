//! Work that is done once for a process, such as the proof of a conjecture.
//!
//! The work has a budget of its own, so its result and its cost depend on the key alone. A caller
//! cannot tell whether it was the first to ask, and no verdict depends on order or on threads.

use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Budget, Stop};

/// A result, with the steps that it took to find. The caller decides whom to charge.
#[derive(Clone, Debug)]
pub struct Costed<V> {
    pub value: V,
    pub steps: u64,
}

pub struct Memo<K, V> {
    /// What the work for one key may take.
    steps: u64,
    known: Mutex<FxHashMap<K, Costed<V>>>,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub const fn new(steps: u64) -> Self {
        Self { steps, known: Mutex::new(FxHashMap::with_hasher(FxBuildHasher)) }
    }

    /// The result for `key`. `work` must depend on nothing else, and must not ask for the same key.
    /// Of `budget` only the interrupt is used. Threads that ask at once each do the work, and all get
    /// the first result.
    pub fn get(
        &self,
        key: K,
        budget: &Budget,
        work: impl FnOnce(&Budget) -> V,
    ) -> Result<Costed<V>, Stop> {
        if let Some(known) = self.known().get(&key) {
            return Ok(known.clone());
        }
        let own = budget.separate(self.steps);
        let found = Costed { value: work(&own), steps: self.steps - own.left() };
        if own.interrupt.is_raised() {
            return Err(Stop::Interrupted);
        }
        // What a guard cut short may go further for the next caller.
        if let Some(limit) = own.guard.get() {
            budget.guard.set(Some(limit));
            return Ok(found);
        }
        Ok(self.known().entry(key).or_insert(found).clone())
    }

    fn known(&self) -> MutexGuard<'_, FxHashMap<K, Costed<V>>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::Memo;
    use crate::budget::{Budget, Interrupt, Stop};

    #[test]
    fn work_is_done_once_whatever_the_caller_has_left() {
        let memo = Memo::new(100);
        let first = memo.get("key", &Budget::of(0), |own| own.spend(40).is_ok()).unwrap();
        let again = memo.get("key", &Budget::of(1000), |_| unreachable!()).unwrap();
        assert_eq!([(first.value, first.steps), (again.value, again.steps)], [(true, 40); 2]);
    }

    #[test]
    fn interrupted_work_is_not_kept() {
        let (memo, interrupt) = (Memo::new(100), Interrupt::default());
        let work = |own: &Budget| own.spend(1).is_ok();
        interrupt.raise();
        assert_eq!(memo.get((), &Budget::new(9, &interrupt), work).err(), Some(Stop::Interrupted));
        assert!(memo.get((), &Budget::of(9), work).unwrap().value);
    }
}
