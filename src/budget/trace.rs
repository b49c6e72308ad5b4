//! A record of what a search tried and what each attempt cost, for `--trace`.
//!
//! Attempts are noted for the thread that makes them, and only within [`record`]. Elsewhere
//! [`attempt`] costs one look at a thread-local.

use std::cell::RefCell;

use super::{Budget, Stop};
use crate::logic::Assertion;

/// How an attempt ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Succeeded,
    Refuted,
    /// It had nothing more to try.
    Failed,
    Stopped(Stop),
}

/// The result of an attempt.
pub trait Outcome {
    fn ending(&self) -> Ending;
}

impl Outcome for bool {
    fn ending(&self) -> Ending {
        if *self { Ending::Succeeded } else { Ending::Failed }
    }
}

impl<T> Outcome for Option<T> {
    fn ending(&self) -> Ending {
        self.is_some().ending()
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// How many attempts this one is a part of.
    pub depth: usize,
    pub method: &'static str,
    pub goal: Assertion,
    /// With those of its parts.
    pub steps: u64,
    pub ending: Ending,
}

#[derive(Default)]
struct Recorder {
    entries: Vec<Entry>,
    depth: usize,
}

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the attempts that it made, each before its parts.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Vec<Entry>) {
    let outer = RECORDER.replace(Some(Recorder::default()));
    let result = work();
    (result, RECORDER.replace(outer).unwrap_or_default().entries)
}

/// Runs `work`, which tries `method` on `goal` at the expense of `budget`.
pub fn attempt<T: Outcome>(
    method: &'static str,
    goal: Assertion,
    budget: &Budget,
    work: impl FnOnce() -> T,
) -> T {
    let opened = RECORDER.with_borrow_mut(|recorder| {
        let Recorder { entries, depth } = recorder.as_mut()?;
        entries.push(Entry { depth: *depth, method, goal, steps: 0, ending: Ending::Failed });
        *depth += 1;
        Some(entries.len() - 1)
    });
    let Some(index) = opened else { return work() };
    let before = budget.left();
    let result = work();
    let ending = match (result.ending(), budget.limit_reached()) {
        (Ending::Failed, Some(limit)) => Ending::Stopped(Stop::Reached(limit)),
        (ending, _) => ending,
    };
    RECORDER.with_borrow_mut(|recorder| {
        if let Some(Recorder { entries, depth }) = recorder {
            *depth -= 1;
            (entries[index].steps, entries[index].ending) = (before - budget.left(), ending);
        }
    });
    result
}

#[cfg(test)]
mod tests {
    use super::{Ending, attempt, record};
    use crate::budget::{Budget, Limit, Stop};
    use crate::logic::Assertion;

    #[test]
    fn attempts_nest_with_their_costs_and_endings() {
        let (budget, goal) = (Budget::of(100), Assertion::emp());
        let spend = |method, steps| {
            budget.share(10, |part| attempt(method, goal, part, || part.spend(steps).is_ok()))
        };
        let both = || attempt("both", goal, &budget, || spend("dear", 20) || spend("cheap", 3));
        let entries = record(both).1;
        let found = entries.iter().map(|it| (it.depth, it.method, it.steps, it.ending));
        let expected = [
            (0, "both", 13, Ending::Succeeded),
            (1, "dear", 10, Ending::Stopped(Stop::Reached(Limit::Steps))),
            (1, "cheap", 3, Ending::Succeeded),
        ];
        assert_eq!(found.collect::<Vec<_>>(), expected);
    }
}
