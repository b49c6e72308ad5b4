//! The transitions of the paper's Figure 1, and `[S]p` over all runs.

use super::judge::{Judge, Told};
use super::symbolic::{Cells, Linear, Symbolic};
use crate::budget::Stop;
use crate::logic::{Assertion, Command, Program, Term, Var, VarSet};

/// How many turns of loops count as one towards the judge's limit.
const TURNS_PER_LIMIT: usize = 8;

/// A program part of the way through a run. The store is the judge's.
#[derive(Clone)]
pub struct Machine {
    /// What is left to do, the next instruction last.
    todo: Vec<Program>,
    pub heap: Cells,
    /// The variables that the program may assign.
    assigns: VarSet,
    turns: usize,
    /// The configuration at the last turn whose number was a power of two (Brent's method).
    earlier: Option<Box<Configuration>>,
}

type Configuration = (Vec<Program>, Vec<(Var, Option<Symbolic>)>, Cells);

/// What one transition did.
pub enum Transition {
    /// It carried out this basic instruction.
    Did(Program),
    /// It chose a branch, or began a turn of a loop.
    Moved,
    /// This `cons` waits for its address.
    Allocates(Program, Var, &'static [Term]),
    Finished,
    Fault(Program, Linear),
    Blocked(Program),
    Diverges(Program),
    Unspecified(Program),
}

impl Machine {
    pub fn new(program: Program, heap: Cells) -> Self {
        Self { todo: vec![program], heap, assigns: program.assigns(), turns: 0, earlier: None }
    }
}

impl Judge<'_> {
    pub fn modality(&mut self, program: Program, post: Assertion, heap: Cells) -> Told {
        self.keeping(program.assigns(), |judge| judge.always(Machine::new(program, heap), post))
    }

    fn bindings(&self, vars: VarSet) -> Vec<(Var, Option<Symbolic>)> {
        vars.iter().map(|x| (x, self.get(x))).collect()
    }

    /// Does `work`, and then gives `vars` their values back.
    pub fn keeping<T>(&mut self, vars: VarSet, work: impl FnOnce(&mut Self) -> T) -> T {
        self.with(self.bindings(vars), work)
    }

    /// Whether no run from here faults or ends where `post` is false.
    fn always(&mut self, mut machine: Machine, post: Assertion) -> Told {
        while self.within_limit(machine.turns / TURNS_PER_LIMIT) {
            match self.transition(&mut machine)? {
                Transition::Did(_) | Transition::Moved => {}
                Transition::Allocates(_, x, values) => {
                    let fails = self.some_integer(|judge, address| match address.into_int() {
                        Some(address) => judge.fails_from(&machine, (x, values), address, post),
                        None => Ok(None),
                    })?;
                    return Ok(fails.map(|fails| !fails));
                }
                Transition::Finished => return self.holds_in(machine.heap, post),
                Transition::Fault(..) => return Ok(Some(false)),
                Transition::Blocked(_) | Transition::Diverges(_) => return Ok(Some(true)),
                Transition::Unspecified(_) => break,
            }
        }
        Ok(None)
    }

    /// Whether a waiting `cons` can return `address`, and some run then faults or misses `post`.
    pub fn fails_from(
        &mut self,
        machine: &Machine,
        (x, values): (Var, &[Term]),
        address: Linear,
        post: Assertion,
    ) -> Told {
        if !self.is_free(&machine.heap, &address, values.len())? {
            return Ok(Some(false));
        }
        // Each open choice keeps a copy of the heap, so this also bounds the memory.
        self.budget.spend((1 + machine.heap.len() + machine.todo.len() / 8) as u64)?;
        let mut machine = machine.clone();
        // Each choice of an address multiplies the work, so it counts for a whole step of the limit.
        machine.turns += if machine.turns > 0 { TURNS_PER_LIMIT } else { 0 };
        self.keeping(machine.assigns, |judge| {
            if judge.allocate(&mut machine, (x, values), address)?.is_none() {
                return Ok(None);
            }
            Ok(judge.always(machine, post)?.map(|holds| !holds))
        })
    }

    pub fn is_free(&mut self, heap: &Cells, address: &Linear, count: usize) -> Result<bool, Stop> {
        for offset in 0..count {
            if self.find(heap, &address.clone().offset(offset))?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Ends a waiting `cons` at a free address, unless one of its values cannot be told.
    pub fn allocate(
        &mut self,
        machine: &mut Machine,
        (x, values): (Var, &[Term]),
        address: Linear,
    ) -> Result<Option<()>, Stop> {
        let Some(values) = self.terms(values)? else { return Ok(None) };
        let cells = values.into_iter().enumerate().map(|(i, v)| (address.clone().offset(i), v));
        machine.heap.extend(cells);
        self.set(x, Some(Symbolic::Int(address)));
        Ok(Some(()))
    }

    pub fn transition(&mut self, machine: &mut Machine) -> Result<Transition, Stop> {
        self.budget.spend(1)?;
        let Some(program) = machine.todo.pop() else { return Ok(Transition::Finished) };
        let transition = match *program.command() {
            Command::Skip | Command::Assert(_) => Some(Transition::Did(program)),
            Command::Alloc(..) | Command::Free(..) | Command::Call(_) => None,
            Command::Assign(x, e) => self.term(e)?.map(|value| {
                self.set(x, Some(value));
                Transition::Did(program)
            }),
            Command::Cons(x, ref values) => Some(Transition::Allocates(program, x, values)),
            Command::Lookup(_, e) | Command::Dispose(e) | Command::Clear(e) => {
                self.access(program, e, None, &mut machine.heap)?
            }
            Command::Mutate(e, value) | Command::Update(e, value) => match self.term(value)? {
                Some(value) => self.access(program, e, Some(value), &mut machine.heap)?,
                None => None,
            },
            Command::Assume(b) => self.holds_in(Cells::default(), b)?.map(|holds| match holds {
                true => Transition::Did(program),
                false => Transition::Blocked(program),
            }),
            Command::Seq(ref steps) => {
                machine.todo.extend(steps.iter().rev());
                Some(Transition::Moved)
            }
            Command::If(b, then, otherwise) => self.holds_in(Cells::default(), b)?.map(|holds| {
                machine.todo.push(if holds { then } else { otherwise });
                Transition::Moved
            }),
            Command::While(b, _, body) => match self.holds_in(Cells::default(), b)? {
                Some(true) => {
                    machine.todo.extend([program, body]);
                    let repeats = self.repeats(machine)?;
                    Some(if repeats { Transition::Diverges(program) } else { Transition::Moved })
                }
                ended => ended.map(|_| Transition::Moved),
            },
        };
        Ok(transition.unwrap_or(Transition::Unspecified(program)))
    }

    /// Carries out an instruction about the cell at `e`, which gets `value` or is taken away.
    fn access(
        &mut self,
        program: Program,
        e: Term,
        value: Option<Symbolic>,
        heap: &mut Cells,
    ) -> Result<Option<Transition>, Stop> {
        let Some(address) = self.integer(e)? else { return Ok(None) };
        match (program.command(), self.find(heap, &address)?) {
            (Command::Lookup(x, _), Some(at)) => self.set(*x, Some(heap[at].clone())),
            (Command::Update(..) | Command::Clear(_), _) | (_, Some(_)) => {
                self.write(heap, address, value)?;
            }
            (_, None) => return Ok(Some(Transition::Fault(program, address))),
        }
        Ok(Some(Transition::Did(program)))
    }

    /// Whether the run is back where it was. Every way on from there is being tried, so this one
    /// has nothing to add.
    fn repeats(&mut self, machine: &mut Machine) -> Result<bool, Stop> {
        self.budget.spend((machine.assigns.len() + machine.heap.len()) as u64 / 16)?;
        let store = self.bindings(machine.assigns);
        let same = |(todo, vars, heap): &Configuration| {
            *vars == store && *todo == machine.todo && *heap == machine.heap
        };
        if machine.earlier.as_deref().is_some_and(same) {
            return Ok(true);
        }
        machine.turns += 1;
        if machine.turns.is_power_of_two() {
            machine.earlier = Some(Box::new((machine.todo.clone(), store, machine.heap.clone())));
        }
        Ok(false)
    }
}
