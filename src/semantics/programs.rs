//! `[S]p`, which speaks of all runs.

use super::Occurrence;
use super::judge::{Judge, Told};
use super::machine::{Choice, Halt, Machine, Transition};
use super::symbolic::{Cells, Linear};
use crate::budget::Stop;
use crate::logic::{Assertion, Program};

/// How many turns of loops, or calls, count as one towards the judge's limit.
const TURNS_PER_LIMIT: usize = 8;

/// `[program]post`.
#[derive(Clone, Copy)]
pub struct Modality {
    pub program: Program,
    pub post: Assertion,
}

impl Judge<'_> {
    pub fn modality(&mut self, program: Program, post: Assertion, heap: Cells) -> Told {
        let machine = Machine::new(Occurrence::root(program), heap);
        self.undoing(program, |judge| judge.always(machine, Modality { program, post }, 0))
    }

    /// Does `work`, which runs some of `program`, and then puts the store back.
    pub fn undoing<T>(&mut self, program: Program, work: impl FnOnce(&mut Self) -> T) -> T {
        match program.has_call() {
            true => self.keeping_store(work),
            false => self.keeping(program.assigns(), work),
        }
    }

    /// Whether no run from here faults or ends where the postcondition is false. So many `forks`
    /// in loops and calls came before.
    fn always(&mut self, mut machine: Machine, goal: Modality, forks: usize) -> Told {
        while self.within_limit(forks + machine.turns / TURNS_PER_LIMIT) {
            match self.transition(&mut machine)? {
                Transition::Step(..) | Transition::Silent => {}
                Transition::Waits(choice) => {
                    // Each choice of an address multiplies the work, so it counts for a whole step.
                    let is_fork = machine.turns > 0 && matches!(choice, Choice::Address(..));
                    if is_fork && forks == 0 && self.comes_back(&machine, &choice, goal.program)? {
                        return Ok(Some(false));
                    }
                    let forks = forks + usize::from(is_fork);
                    let fails = self.some_integer(|judge, n| match n.into_int() {
                        Some(n) => judge.fails_from(&machine, &choice, n, goal, forks),
                        None => Ok(None),
                    })?;
                    return Ok(fails.map(|fails| !fails));
                }
                Transition::Finished => return self.holds_in(machine.heap, goal.post),
                Transition::Halts(_, halt) => {
                    return Ok(match halt {
                        Halt::Missing(_) | Halt::Negative(_) => Some(false),
                        Halt::Blocked => Some(true),
                        Halt::Repeats { is_fault } => Some(!is_fault),
                        Halt::TooLarge | Halt::Unspecified => None,
                    });
                }
            }
        }
        Ok(None)
    }

    /// Whether a run that must end comes back to a state if each choice is the usual one. That uses
    /// an address again once it is free, while addresses that are left open never look the same.
    fn comes_back(
        &mut self,
        from: &Machine,
        choice: &Choice,
        program: Program,
    ) -> Result<bool, Stop> {
        if program.partial() == program {
            return Ok(false);
        }
        self.budget.spend(from.size())?;
        let mut machine = from.clone();
        self.undoing(program, |judge| {
            let first = judge.usual(&machine, choice)?;
            judge.choose(&mut machine, choice, first);
            while judge.within_limit(machine.turns / TURNS_PER_LIMIT) {
                match judge.transition(&mut machine)? {
                    Transition::Step(..) | Transition::Silent => {}
                    Transition::Waits(choice) => {
                        let n = judge.usual(&machine, &choice)?;
                        judge.choose(&mut machine, &choice, n);
                    }
                    Transition::Halts(_, Halt::Repeats { is_fault }) => return Ok(is_fault),
                    Transition::Finished | Transition::Halts(..) => break,
                }
            }
            Ok(false)
        })
    }

    /// Whether `n` can be chosen, and some run then faults or misses the postcondition.
    pub fn fails_from(
        &mut self,
        machine: &Machine,
        choice: &Choice,
        n: Linear,
        goal: Modality,
        forks: usize,
    ) -> Told {
        if !self.allows(machine, choice, &n)? {
            return Ok(Some(false));
        }
        // Each open choice keeps a copy of the machine, so this also bounds the memory.
        self.budget.spend(machine.size())?;
        let mut machine = machine.clone();
        self.undoing(goal.program, |judge| {
            judge.choose(&mut machine, choice, n);
            Ok(judge.always(machine, goal, forks)?.map(|holds| !holds))
        })
    }
}
