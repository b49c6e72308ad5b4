//! The transitions of the paper's Figure 1, with blocks of cells and calls.
//!
//! What is left to do is a stack on the heap, so no depth of recursion can overflow ours.

use std::rc::Rc;

use super::judge::{Judge, Store};
use super::symbolic::{Cells, Linear, Symbolic};
use super::{NODE_SPACING, Occurrence};
use crate::budget::Stop;
use crate::logic::{Call, Command, Int, Procedure, Recursion, Term, Var};

/// A run goes no further with this many calls open.
pub const MOST_OPEN_CALLS: usize = 100_000;
/// Nor does it allocate a larger block.
pub const MOST_ALLOCATED: usize = 10_000;

/// A program part of the way through a run. The store is the judge's.
#[derive(Clone)]
pub struct Machine {
    /// What is left to do, the next task last.
    todo: Vec<Task>,
    /// The calls that are open, the innermost last.
    frames: Vec<Rc<Frame>>,
    pub heap: Cells,
    /// How many turns of loops, and calls, there have been.
    pub turns: usize,
    /// How many addresses and contents have been chosen.
    choices: usize,
    /// Brent's method: a turn of a loop that has not ended since, renewed at powers of two.
    earlier: Option<Rc<Turn>>,
    renew_at: usize,
}

#[derive(Clone)]
enum Task {
    Run(Occurrence),
    /// Choose what this new cell holds.
    Fill(Linear),
    /// This allocation is complete.
    Allocated(Occurrence),
    Return,
}

/// All that the rest of a loop depends on, but for what the loop leaves alone.
#[derive(PartialEq)]
struct Turn {
    /// How much there is to do after the loop.
    height: usize,
    assigned: Vec<Option<Symbolic>>,
    heap: Cells,
}

struct Frame {
    at: Occurrence,
    call: &'static Call,
    /// The caller's.
    store: Store,
    runs: Runs,
    /// Brent's method again: this call or one around it, renewed at depths that are powers of two.
    earlier: Option<Rc<Entry>>,
}

/// A [`Recursion`] with its depth evaluated.
#[derive(Clone)]
enum Runs {
    Partial,
    Total,
    Within(Linear),
}

/// All that a call depends on, and how many choices came before it.
struct Entry {
    procedure: Procedure,
    args: Vec<Symbolic>,
    heap: Cells,
    choices: usize,
}

/// What happened at a place in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A basic instruction was carried out.
    Did,
    /// The guard of an `if` or a `while` had this value.
    Tested(bool),
    /// A call began. The store is now the procedure's own.
    Entered,
    /// A call ended. The store is the caller's again, with the results in it.
    Returned,
}

/// Why a run cannot go on.
pub enum Halt {
    /// There is no cell at this address.
    Missing(Linear),
    /// This is given as the size of a block, and is negative.
    Negative(Linear),
    Blocked,
    /// The run is back at a turn of this loop, or is making this call within the same call, so it
    /// can go on for ever. Either that is a fault, or no way on from here is new.
    Repeats {
        is_fault: bool,
    },
    /// See [`MOST_OPEN_CALLS`] and [`MOST_ALLOCATED`].
    TooLarge,
    /// A value cannot be told.
    Unspecified,
}

/// An integer that the run needs, and that may be any.
pub enum Choice {
    /// Where the new cells of `x` go. Those of `alloc` have no value yet.
    Address(Occurrence, Var, Vec<Option<Symbolic>>),
    /// What the cell at this address holds.
    Contents(Linear),
}

/// What one transition did.
pub enum Transition {
    Step(Occurrence, Event),
    /// It took a sequence apart.
    Silent,
    Waits(Choice),
    Finished,
    Halts(Occurrence, Halt),
}

impl Machine {
    pub fn new(at: Occurrence, heap: Cells) -> Self {
        let (todo, frames) = (vec![Task::Run(at)], Vec::new());
        Self { todo, frames, heap, turns: 0, choices: 0, earlier: None, renew_at: 1 }
    }

    /// The calls that are open, the outermost first.
    pub fn calls(&self) -> impl ExactSizeIterator<Item = Occurrence> {
        self.frames.iter().map(|frame| frame.at)
    }

    /// About what a copy costs.
    pub fn size(&self) -> u64 {
        (1 + self.heap.len() + (self.todo.len() + self.frames.len()) / 8) as u64
    }

    fn is_in_total_call(&self) -> bool {
        self.frames.last().is_some_and(|frame| matches!(frame.runs, Runs::Total))
    }
}

/// The result of an instruction, unless a value that it needs cannot be told.
type Outcome = Result<Option<Transition>, Stop>;

impl Judge<'_> {
    pub fn transition(&mut self, machine: &mut Machine) -> Result<Transition, Stop> {
        self.budget.spend(1)?;
        Ok(match machine.todo.pop() {
            None => Transition::Finished,
            Some(Task::Run(at)) => {
                self.carry_out(at, machine)?.unwrap_or(Transition::Halts(at, Halt::Unspecified))
            }
            Some(Task::Fill(address)) => Transition::Waits(Choice::Contents(address)),
            Some(Task::Allocated(at)) => Transition::Step(at, Event::Did),
            Some(Task::Return) => self.leave(machine),
        })
    }

    /// Whether `n` is a possible answer to a choice that the machine waits for.
    pub fn allows(&mut self, machine: &Machine, choice: &Choice, n: &Linear) -> Result<bool, Stop> {
        let Choice::Address(_, _, cells) = choice else { return Ok(true) };
        for offset in 0..cells.len() {
            if self.find(&machine.heap, &n.clone().offset(offset))?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The lowest round address that is free, or contents of 0.
    pub fn usual(&mut self, machine: &Machine, choice: &Choice) -> Result<Linear, Stop> {
        let mut n =
            Linear::of(if matches!(choice, Choice::Address(..)) { NODE_SPACING } else { 0 });
        while !self.allows(machine, choice, &n)? {
            self.budget.spend(u64::from((&n.constant % (8 * NODE_SPACING)) == 0))?;
            n = n.offset(NODE_SPACING);
        }
        Ok(n)
    }

    /// Goes on with an answer that is [allowed](Self::allows).
    pub fn choose(&mut self, machine: &mut Machine, choice: &Choice, n: Linear) {
        machine.choices += 1;
        match choice {
            Choice::Address(at, x, cells) => {
                machine.todo.push(Task::Allocated(*at));
                let addresses = (0..cells.len()).map(|offset| n.clone().offset(offset));
                for (address, value) in addresses.clone().zip(cells) {
                    machine.heap.extend(value.clone().map(|value| (address, value)));
                }
                let unfilled = addresses.zip(cells).rev().filter(|(_, value)| value.is_none());
                machine.todo.extend(unfilled.map(|(address, _)| Task::Fill(address)));
                self.set(*x, Some(Symbolic::Int(n)));
            }
            Choice::Contents(address) => {
                machine.heap.insert(address.clone(), Symbolic::Int(n));
            }
        }
    }

    fn carry_out(&mut self, at: Occurrence, machine: &mut Machine) -> Outcome {
        let did = Transition::Step(at, Event::Did);
        let halts = |halt| Transition::Halts(at, halt);
        Ok(match *at.program.command() {
            Command::Skip | Command::Assert(_) => Some(did),
            Command::Assign(x, e) => self.term(e)?.map(|value| {
                self.set(x, Some(value));
                did
            }),
            Command::Cons(x, ref values) => self.terms(values)?.map(|values| {
                Transition::Waits(Choice::Address(at, x, values.into_iter().map(Some).collect()))
            }),
            Command::Alloc(x, n) => match self.integer(n)? {
                Some(n) if self.is_negative(&n) => Some(halts(Halt::Negative(n))),
                Some(n) => self.pinned(&n).map(|n| match usize::try_from(&n) {
                    Ok(n @ ..=MOST_ALLOCATED) => {
                        Transition::Waits(Choice::Address(at, x, vec![None; n]))
                    }
                    _ => halts(Halt::TooLarge),
                }),
                None => None,
            },
            Command::Free(a, n) => self.free(at, a, n, &mut machine.heap)?,
            Command::Lookup(x, e) => self.cell_at(e, &machine.heap)?.map(|cell| match cell {
                Ok(cell) => {
                    self.set(x, Some(machine.heap[cell].clone()));
                    did
                }
                Err(address) => halts(Halt::Missing(address)),
            }),
            Command::Mutate(e, value) => {
                let cell = self.cell_at(e, &machine.heap)?;
                cell.zip(self.term(value)?).map(|(cell, value)| match cell {
                    Ok(cell) => {
                        machine.heap[cell] = value;
                        did
                    }
                    Err(address) => halts(Halt::Missing(address)),
                })
            }
            Command::Dispose(e) => self.free(at, e, Term::num(1), &mut machine.heap)?,
            Command::Update(e, value) => match self.integer(e)?.zip(self.term(value)?) {
                Some((address, value)) => {
                    self.write(&mut machine.heap, address, Some(value))?;
                    Some(did)
                }
                None => None,
            },
            Command::Clear(e) => match self.integer(e)? {
                Some(address) => {
                    self.write(&mut machine.heap, address, None)?;
                    Some(did)
                }
                None => None,
            },
            Command::Assume(b) => (self.holds_in(Cells::default(), b)?)
                .map(|holds| if holds { did } else { halts(Halt::Blocked) }),
            Command::Seq(_) => {
                machine.todo.extend(at.steps().into_iter().rev().map(Task::Run));
                Some(Transition::Silent)
            }
            Command::If(b, ..) => self.holds_in(Cells::default(), b)?.map(|holds| {
                machine.todo.extend(at.branch(holds).map(Task::Run));
                Transition::Step(at, Event::Tested(holds))
            }),
            Command::While(b, marks, _) => match self.holds_in(Cells::default(), b)? {
                Some(true) if self.repeats(at, machine)? => {
                    let is_fault = marks.total || machine.is_in_total_call();
                    Some(halts(Halt::Repeats { is_fault }))
                }
                Some(true) => {
                    machine.todo.extend([at].into_iter().chain(at.branch(true)).map(Task::Run));
                    Some(Transition::Step(at, Event::Tested(true)))
                }
                Some(false) => {
                    machine.earlier.take_if(|turn| turn.height == machine.todo.len());
                    Some(Transition::Step(at, Event::Tested(false)))
                }
                None => None,
            },
            Command::Call(ref call) => self.enter(at, call, machine)?,
        })
    }

    fn is_negative(&mut self, n: &Linear) -> bool {
        self.is_positive(n.times(&Int::NEG_ONE))
    }

    /// The position of the cell at `e`, or else the address that has none.
    fn cell_at(&mut self, e: Term, heap: &Cells) -> Result<Option<Result<usize, Linear>>, Stop> {
        let Some(address) = self.integer(e)? else { return Ok(None) };
        Ok(Some(self.find(heap, &address)?.ok_or(address)))
    }

    /// `dispose(a, n)`. If it faults, the heap is as it was.
    fn free(&mut self, at: Occurrence, a: Term, n: Term, heap: &mut Cells) -> Outcome {
        let Some((a, n)) = self.integer(a)?.zip(self.integer(n)?) else { return Ok(None) };
        if self.is_negative(&n) {
            return Ok(Some(Transition::Halts(at, Halt::Negative(n))));
        }
        let mut cells = Vec::new();
        // The heap is finite, so this ends however large `n` is.
        while self.is_positive(n.clone().minus(&Linear::of(cells.len()))) {
            let address = a.clone().offset(cells.len());
            match self.find(heap, &address)? {
                Some(cell) => cells.push(cell),
                None => return Ok(Some(Transition::Halts(at, Halt::Missing(address)))),
            }
        }
        self.budget.spend(cells.len() as u64 / 4)?;
        cells.sort_unstable();
        cells.into_iter().rev().for_each(|cell| drop(heap.swap_remove_index(cell)));
        Ok(Some(Transition::Step(at, Event::Did)))
    }

    /// Whether the loop at `at` is about to make a turn that it has made before, without having
    /// ended in between. So it is this loop that never ends, and not one around it.
    fn repeats(&mut self, at: Occurrence, machine: &mut Machine) -> Result<bool, Stop> {
        let assigns = at.program.assigns();
        self.budget.spend((assigns.len() + machine.heap.len()) as u64 / 16)?;
        let (height, assigned) =
            (machine.todo.len(), assigns.iter().map(|x| self.get(x)).collect());
        let same =
            |it: &Turn| it.height == height && it.assigned == assigned && it.heap == machine.heap;
        if machine.earlier.as_deref().is_some_and(same) {
            return Ok(true);
        }
        machine.turns += 1;
        let is_due = machine.turns >= machine.renew_at;
        if is_due || machine.earlier.is_none() {
            machine.renew_at = if is_due { 2 * machine.turns } else { machine.renew_at };
            machine.earlier = Some(Rc::new(Turn { height, assigned, heap: machine.heap.clone() }));
        }
        Ok(false)
    }

    fn enter(&mut self, at: Occurrence, call: &'static Call, machine: &mut Machine) -> Outcome {
        let (procedure, caller) = (call.procedure, machine.frames.last());
        let halts = |halt| Ok(Some(Transition::Halts(at, halt)));
        let Some((program, args)) = procedure.body().zip(self.terms(&call.args)?) else {
            return Ok(None);
        };
        // The calls of a body are written as partial, and take after the call that runs the body.
        let runs = match (caller.map(|it| (&it.runs, it.call.procedure)), call.recursion) {
            (Some((Runs::Total, _)), _) | (_, Recursion::Total) => Runs::Total,
            (Some((Runs::Within(k), f)), _) if f.group().contains(&procedure) => {
                Runs::Within(k.clone().offset(-1))
            }
            (_, Recursion::Partial) => Runs::Partial,
            (_, Recursion::Depth(k)) => match self.integer(k)? {
                Some(k) => Runs::Within(k),
                None => return Ok(None),
            },
        };
        if matches!(&runs, Runs::Within(k) if !self.is_positive(k.clone())) {
            return halts(Halt::Blocked);
        }
        let mut earlier = caller.and_then(|it| it.earlier.clone());
        if procedure.is_recursive() {
            self.budget.spend(machine.heap.len() as u64 / 16)?;
            let same = |it: &&Entry| {
                it.procedure == procedure && it.args == args && it.heap == machine.heap
            };
            if let Some(entry) = earlier.as_deref().filter(same) {
                // With other choices the inner call may return, to a place that is new.
                let is_fault = matches!(runs, Runs::Total);
                if is_fault || entry.choices == machine.choices {
                    return halts(Halt::Repeats { is_fault });
                }
            }
            if earlier.is_none() || (machine.frames.len() + 1).is_power_of_two() {
                let (args, heap, choices) = (args.clone(), machine.heap.clone(), machine.choices);
                earlier = Some(Rc::new(Entry { procedure, args, heap, choices }));
            }
        }
        if machine.frames.len() >= MOST_OPEN_CALLS {
            return halts(Halt::TooLarge);
        }
        self.budget.spend(1 + args.len() as u64 / 4)?;
        let own = procedure.params().iter().copied().zip(args.into_iter().map(Some));
        let store = self.replace_store(own.collect());
        machine.turns += 1;
        machine.frames.push(Rc::new(Frame { at, call, store, runs, earlier }));
        let body = Occurrence { program, within: Some(procedure), index: 0 };
        machine.todo.extend([Task::Return, Task::Run(body)]);
        Ok(Some(Transition::Step(at, Event::Entered)))
    }

    fn leave(&mut self, machine: &mut Machine) -> Transition {
        let Some(frame) = machine.frames.pop() else { return Transition::Silent };
        let (at, call) = (frame.at, frame.call);
        let results: Vec<_> = call.procedure.results().iter().map(|x| self.get(*x)).collect();
        // Another choice may still have to return to the same caller.
        self.replace_store(Rc::try_unwrap(frame).map_or_else(|it| it.store.clone(), |it| it.store));
        call.results.iter().zip(results).for_each(|(x, value)| self.set(*x, value));
        Transition::Step(at, Event::Returned)
    }
}
