//! Runs of programs.

use super::judge::Judge;
use super::programs::{Machine, Transition};
use super::symbolic::{Linear, cells_of, heap_of};
use super::{Candidate, State};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Int, Program, Term, Var};

/// A basic instruction that was carried out, and the state after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub instruction: Program,
    pub state: State,
}

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The program is done. In a counterexample, the postcondition is false now.
    Finished,
    /// This instruction needs a cell that the heap lacks.
    Fault { instruction: Program, address: Int },
    /// The guard of this `assume` is false.
    Blocked(Program),
    /// This loop has come back to an earlier state, so it never ends.
    Diverges(Program),
    /// The budget ran out first.
    Unfinished,
    /// This instruction uses a data value as a number, which has no specified result.
    Unspecified(Program),
}

/// One run of a program, from a state that is kept elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub steps: Vec<Step>,
    pub ending: Ending,
}

/// Runs `program` from `state`. Each `cons` takes the lowest positive addresses that are free.
pub fn execute(program: Program, state: &State, budget: &Budget) -> Run {
    run(program, None, &state.clone().into(), budget)
}

/// A run that faults or ends where `post` is false, if one is found.
pub(super) fn failing(
    program: Program,
    post: Assertion,
    start: &Candidate,
    budget: &Budget,
) -> Option<Run> {
    let run = run(program, Some(post), start, budget);
    let state = run.steps.last().map_or(&start.state, |step| &step.state).clone();
    let fails = match run.ending {
        Ending::Fault { .. } => true,
        Ending::Finished => !Candidate { state, ..start.clone() }.satisfies(post, budget)?,
        _ => false,
    };
    fails.then_some(run)
}

fn run(program: Program, to_miss: Option<Assertion>, start: &Candidate, budget: &Budget) -> Run {
    let mut steps = Vec::new();
    let ending = match Assertion::modal(program, Assertion::truth(true)).is_well_formed() {
        true => record(program, to_miss, &mut Judge::new(start, budget), &mut steps),
        false => Ok(Ending::Unspecified(program)),
    };
    Run { steps, ending: ending.unwrap_or(Ending::Unfinished) }
}

fn record(
    program: Program,
    to_miss: Option<Assertion>,
    judge: &mut Judge,
    steps: &mut Vec<Step>,
) -> Result<Ending, Stop> {
    let mut state = judge.candidate.state.clone();
    let mut machine = Machine::new(program, cells_of(&state.heap));
    loop {
        let instruction = match judge.transition(&mut machine)? {
            Transition::Moved => continue,
            Transition::Did(instruction) => instruction,
            Transition::Allocates(instruction, x, values) => {
                let address = choose_address(judge, &machine, (x, values), to_miss)?;
                if judge.allocate(&mut machine, (x, values), address)?.is_none() {
                    return Ok(Ending::Unspecified(instruction));
                }
                instruction
            }
            Transition::Finished => return Ok(Ending::Finished),
            Transition::Fault(instruction, address) => {
                return Ok(Ending::Fault { instruction, address: address.constant });
            }
            Transition::Blocked(instruction) => return Ok(Ending::Blocked(instruction)),
            Transition::Diverges(instruction) => return Ok(Ending::Diverges(instruction)),
            Transition::Unspecified(instruction) => return Ok(Ending::Unspecified(instruction)),
        };
        // Each step keeps a whole state, so this also bounds the memory.
        judge.budget.spend(4 + (state.store.len() + machine.heap.len()) as u64)?;
        let assigned = instruction.assigns().iter();
        state.store.extend(assigned.filter_map(|x| Some((x, judge.get(x)?.concrete()?))));
        state.heap = heap_of(&machine.heap).unwrap_or_default();
        steps.push(Step { instruction, state: state.clone() });
    }
}

/// The lowest positive address that is free, unless only another one leads to a failure.
fn choose_address(
    judge: &mut Judge,
    machine: &Machine,
    cons: (Var, &[Term]),
    to_miss: Option<Assertion>,
) -> Result<Linear, Stop> {
    let mut lowest = Linear::of(1);
    while !judge.is_free(&machine.heap, &lowest, cons.1.len())? {
        lowest = lowest.offset(1);
    }
    let Some(post) = to_miss else { return Ok(lowest) };
    let mut chosen = None;
    judge.persistently(|judge| {
        if judge.fails_from(machine, cons, lowest.clone(), post)? == Some(true) {
            return Ok(Some(true));
        }
        judge.some_integer(|judge, address| {
            let Some(address) = address.into_int() else { return Ok(None) };
            let fails = judge.fails_from(machine, cons, address.clone(), post)?;
            if fails == Some(true) {
                chosen = judge.sample(&address).map(Linear::of);
            }
            Ok(fails)
        })
    })?;
    match chosen {
        Some(address) if judge.is_free(&machine.heap, &address, cons.1.len())? => Ok(address),
        _ => Ok(lowest),
    }
}
