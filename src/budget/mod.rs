//! Bounds on work. Search counts steps, so that its result is the same on every machine; the clock
//! and Ctrl-C can only interrupt it.
//!
//! Two guards stand behind the count, for the stack and for memory. Where they trip depends on the
//! platform and on what the process has done before, so a budget remembers that one did.

mod memo;
pub mod trace;

use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use self::memo::Memo;
use crate::logic::nodes_made;

/// A request from outside to stop: a flag that another thread raises, or a deadline.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    flag: Arc<AtomicBool>,
    deadline: Option<Instant>,
}

impl Interrupt {
    /// The same flag, with a deadline this long from now.
    pub fn with_timeout(&self, timeout: Option<Duration>) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self { flag: self.flag.clone(), deadline }
    }

    pub fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    pub fn reset(&self) {
        self.flag.store(false, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.flag.load(Ordering::Relaxed) || self.deadline.is_some_and(|at| Instant::now() >= at)
    }
}

/// Why work ended before it was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Reached(Limit),
    Interrupted,
}

/// What a budget can run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps,
    Stack,
    Memory,
}

impl Limit {
    /// What follows "ran out of".
    pub fn name(self) -> &'static str {
        match self {
            Self::Steps => "steps",
            Self::Stack => "stack",
            Self::Memory => "memory",
        }
    }
}

/// A number of steps to spend. A step is meant to take about a microsecond.
#[derive(Debug)]
pub struct Budget {
    left: Cell<u64>,
    /// Steps until the interrupt is next looked at, since reading the clock is not free.
    until_poll: Cell<u64>,
    /// The count of nodes at which it runs out, whatever steps are left.
    last_node: u64,
    /// The guard that has tripped, here or in a part.
    guard: Cell<Option<Limit>>,
    interrupt: Interrupt,
}

const POLL_EVERY: u64 = 256;

/// Nodes are never freed, and one step on a huge formula can make many. This is most of a gigabyte.
const MOST_NODES: u64 = 5_000_000;

/// The stack of a working thread: enough for any recursion over a formula of the greatest depth.
/// Untouched pages cost nothing.
pub const STACK_BYTES: usize = 256 << 20;

/// Whether half of the stack is in use, counting from the thread's first look. A recursion that only
/// its budget bounds could overflow the stack first, and that ends the process.
fn is_too_deep() -> bool {
    thread_local! {
        static START: OnceCell<usize> = const { OnceCell::new() };
    }
    let marker = 0u8;
    let here = std::ptr::from_ref(&marker).addr();
    START.with(|start| start.get_or_init(|| here).abs_diff(here) > STACK_BYTES / 2)
}

impl Budget {
    pub fn new(steps: u64, interrupt: &Interrupt) -> Self {
        let (last_node, interrupt) = (nodes_made() + MOST_NODES, interrupt.clone());
        Self { left: steps.into(), until_poll: 0.into(), last_node, guard: None.into(), interrupt }
    }

    /// A budget that nothing interrupts.
    pub fn of(steps: u64) -> Self {
        Self::new(steps, &Interrupt::default())
    }

    /// Another budget, which stops at the same interrupt and takes nothing from this one.
    pub fn separate(&self, steps: u64) -> Self {
        Self::new(steps, &self.interrupt)
    }

    pub fn left(&self) -> u64 {
        self.left.get()
    }

    pub fn spend(&self, steps: u64) -> Result<(), Stop> {
        if let Some(rest) = self.until_poll.get().checked_sub(steps) {
            self.until_poll.set(rest);
        } else if self.interrupt.is_raised() {
            self.until_poll.set(0);
            return Err(Stop::Interrupted);
        } else if let Some(limit) = self.tripped_guard() {
            self.left.set(0);
            self.guard.set(Some(limit));
            return Err(Stop::Reached(limit));
        } else {
            self.until_poll.set(POLL_EVERY);
        }
        let rest = self.left.get().checked_sub(steps);
        self.left.set(rest.unwrap_or(0));
        rest.map(drop).ok_or(Stop::Reached(Limit::Steps))
    }

    fn tripped_guard(&self) -> Option<Limit> {
        let memory = (nodes_made() > self.last_node).then_some(Limit::Memory);
        is_too_deep().then_some(Limit::Stack).or(memory)
    }

    /// The guard that has cut any of the work short, or else the steps if all are spent.
    pub fn limit_reached(&self) -> Option<Limit> {
        self.guard.get().or((self.left() == 0).then_some(Limit::Steps))
    }

    /// Runs `work` on at most `steps` of this budget, and takes off what it used.
    pub fn share<T>(&self, steps: u64, work: impl FnOnce(&Budget) -> T) -> T {
        let steps = steps.min(self.left());
        let part = Self { last_node: self.last_node, ..Self::new(steps, &self.interrupt) };
        let result = work(&part);
        self.left.set(self.left().saturating_sub(steps - part.left()));
        self.guard.set(self.guard.get().or(part.guard.get()));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, Limit, Stop};
    use crate::logic::tests::on_large_stack;
    use crate::logic::{Term, Var, nodes_made};

    #[test]
    fn a_budget_and_its_parts_run_out_when_too_many_nodes_are_made() {
        let budget = Budget { last_node: nodes_made() + 100, ..Budget::of(u64::MAX) };
        let grow = |part: &Budget| {
            let x = Var::int("made for the budget's test").term();
            (1..1000).try_fold(x, |sum: Term, _| part.spend(1).map(|()| sum.offset(1)))
        };
        assert_eq!(budget.share(5000, grow), Err(Stop::Reached(Limit::Memory)));
        assert_eq!(budget.limit_reached(), Some(Limit::Memory));
        assert_eq!(budget.spend(1), Err(Stop::Reached(Limit::Memory)));
    }

    #[test]
    fn endless_recursion_is_stopped_before_the_stack_overflows() {
        fn descend(budget: &Budget) -> Result<u8, Stop> {
            budget.spend(1)?;
            let frame = std::hint::black_box([1; 4096]);
            descend(budget).map(|it| it & std::hint::black_box(&frame)[0])
        }
        let stopped = Err(Stop::Reached(Limit::Stack));
        on_large_stack(move || assert_eq!(descend(&Budget::of(u64::MAX)), stopped));
    }
}
