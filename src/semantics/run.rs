//! Single runs of programs, kept step by step to be shown.

use std::collections::BTreeMap;

use super::judge::Judge;
use super::machine::{Choice, Event, Halt, Machine, Transition};
use super::programs::Modality;
use super::symbolic::{Linear, cells_of, heap_of};
use super::{Candidate, Occurrence, State};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Command, Int, Program};

/// The nodes that are shown start at multiples of this, so that an address does not look like data.
pub const NODE_SPACING: usize = 10;
/// A longer run keeps at most this many steps at each end.
const KEPT_AT_EACH_END: usize = 500;
/// It keeps fewer where they would hold more values than this.
const MOST_KEPT_VALUES: usize = 200_000;

/// Something that happened, and the state after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Executed {
    pub at: Occurrence,
    pub event: Event,
    /// How many calls are open around `at`.
    pub depth: usize,
    /// Within a call, the store has the procedure's own variables only.
    pub state: State,
}

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The program is done. In a counterexample, the postcondition is false now.
    Finished,
    /// This instruction needs a cell that the heap lacks.
    Fault { at: Occurrence, address: Int },
    /// This `alloc` or `dispose` is given a negative number of cells, which is a fault too.
    Negative { at: Occurrence, size: Int },
    /// The guard of this `assume` is false.
    Blocked(Occurrence),
    /// This loop or call has come back to an earlier state, so the run never ends. The steps from
    /// the one at `since` on are those that repeat, if they are all kept.
    Diverges { at: Occurrence, since: Option<usize> },
    /// This call is nested too deeply, or this block is too large, for the run to go on.
    TooLarge(Occurrence),
    /// The budget ran out first.
    Unfinished,
    /// This instruction uses a data value as a number, which has no specified result.
    Unspecified(Occurrence),
}

/// Steps of a long run that are not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    /// The position in [`Run::steps`] of the first step after them.
    pub before: usize,
    pub steps: usize,
}

/// One run of a program, from a state that is kept elsewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub steps: Vec<Executed>,
    pub gap: Option<Gap>,
    pub ending: Ending,
    /// The calls that are open at the end, the outermost first.
    pub calls: Vec<Occurrence>,
}

impl Run {
    /// The state in which it ends, given the one from which it starts.
    pub fn last<'s>(&'s self, start: &'s State) -> &'s State {
        self.steps.last().map_or(start, |step| &step.state)
    }

    /// Cuts a run that is in a cycle back to the first turn or call that is made again.
    fn close_cycle(&mut self, at: Occurrence) -> Option<()> {
        self.gap.is_none().then_some(())?;
        let starts = self.starts(at);
        let mut seen = rustc_hash::FxHashMap::default();
        let repeat = |index: &usize| {
            let step = &self.steps[*index];
            let callee = match step.at.program.command() {
                Command::Call(call) => Some(call.procedure),
                _ => None,
            };
            seen.insert((callee, &step.state), *index).map(|since| (since, *index))
        };
        let (since, again) = starts.iter().find_map(repeat)?;
        let Executed { at, depth, .. } = self.steps[again];
        self.steps.truncate(again + 1);
        self.calls.truncate(depth);
        self.ending = Ending::Diverges { at, since: Some(since) };
        Some(())
    }

    /// The positions of the turns that the loop at `at` has made since it was last reached, or of
    /// the calls that are open.
    fn starts(&self, at: Occurrence) -> Vec<usize> {
        let (mut starts, is_call) = (Vec::new(), matches!(at.program.command(), Command::Call(_)));
        for (index, step) in self.steps.iter().enumerate() {
            let is_this_loop = step.at == at && step.depth == self.calls.len();
            match step.event {
                Event::Entered if is_call => starts.push(index),
                Event::Returned if is_call => drop(starts.pop()),
                Event::Tested(true) if is_this_loop => starts.push(index),
                Event::Tested(false) if is_this_loop => starts.clear(),
                _ => {}
            }
        }
        starts
    }
}

/// Runs `program` from `state`. New cells take the lowest round addresses that are free, and
/// those of `alloc` hold 0.
pub fn execute(program: Program, state: &State, budget: &Budget) -> Run {
    let start = state.clone().into();
    replay(&rehearse(program, None, &start, budget), program, &start, budget)
}

/// A run that faults, or ends where `post` is false, if one is found.
pub(super) fn failing(goal: Modality, start: &Candidate, budget: &Budget) -> Option<Run> {
    let attempt = |to_miss| {
        let rehearsal = rehearse(goal.program, to_miss, start, budget);
        let run = replay(&rehearsal, goal.program, start, budget);
        let fails = match run.ending {
            Ending::Fault { .. } | Ending::Negative { .. } => true,
            Ending::Diverges { .. } => rehearsal.is_endless_fault,
            Ending::Finished => {
                let end = Candidate { state: run.last(&start.state).clone(), ..start.clone() };
                !end.satisfies(goal.post, budget)?
            }
            _ => false,
        };
        fails.then_some(run)
    };
    attempt(None).or_else(|| attempt(Some(goal)))
}

/// A run without its states. They are costly, and only its end shows which of them to keep.
struct Rehearsal {
    choices: Vec<Linear>,
    steps: usize,
    /// The most values that one of its states has.
    widest: usize,
    /// The steps of the budget that it took.
    cost: u64,
    ending: Ending,
    is_endless_fault: bool,
}

fn rehearse(
    program: Program,
    to_miss: Option<Modality>,
    start: &Candidate,
    budget: &Budget,
) -> Rehearsal {
    let at = Occurrence::root(program);
    let mut rehearsal = Rehearsal {
        choices: Vec::new(),
        steps: 0,
        widest: 0,
        cost: budget.left(),
        ending: Ending::Unspecified(at),
        is_endless_fault: false,
    };
    if Assertion::modal(program, Assertion::truth(true)).is_well_formed() {
        let machine = Machine::new(at, cells_of(&start.state.heap));
        let ending = rehearsal.play(machine, to_miss, &mut Judge::new(start, budget));
        rehearsal.ending = ending.unwrap_or(Ending::Unfinished);
    }
    rehearsal.widest += start.state.store.len() + program.assigns().len();
    rehearsal.cost -= budget.left();
    rehearsal
}

impl Rehearsal {
    fn play(
        &mut self,
        mut machine: Machine,
        to_miss: Option<Modality>,
        judge: &mut Judge,
    ) -> Result<Ending, Stop> {
        let (at, halt) = loop {
            match judge.transition(&mut machine)? {
                Transition::Silent => {}
                Transition::Step(..) => {
                    self.steps += 1;
                    self.widest = self.widest.max(machine.heap.len());
                }
                Transition::Waits(choice) => {
                    let n = decide(judge, &machine, &choice, to_miss)?;
                    self.choices.push(n.clone());
                    judge.choose(&mut machine, &choice, n);
                }
                Transition::Finished => return Ok(Ending::Finished),
                Transition::Halts(at, halt) => break (at, halt),
            }
        };
        Ok(match halt {
            Halt::Missing(address) => Ending::Fault { at, address: address.constant },
            Halt::Negative(size) => Ending::Negative { at, size: size.constant },
            Halt::Blocked => Ending::Blocked(at),
            Halt::Repeats { is_fault } => {
                self.is_endless_fault = is_fault;
                Ending::Diverges { at, since: None }
            }
            Halt::TooLarge => Ending::TooLarge(at),
            Halt::Unspecified => Ending::Unspecified(at),
        })
    }
}

/// The usual choice, unless only another leads to a failure.
fn decide(
    judge: &mut Judge,
    machine: &Machine,
    choice: &Choice,
    to_miss: Option<Modality>,
) -> Result<Linear, Stop> {
    let usual = judge.usual(machine, choice)?;
    let Some(goal) = to_miss else { return Ok(usual) };
    let mut chosen = None;
    judge.persistently(|judge| {
        for n in [usual.clone(), usual.clone().offset(1)] {
            if judge.fails_from(machine, choice, n.clone(), goal, 0)? == Some(true) {
                chosen = Some(n);
                return Ok(Some(true));
            }
        }
        judge.some_integer(|judge, n| {
            let Some(n) = n.into_int() else { return Ok(None) };
            let fails = judge.fails_from(machine, choice, n.clone(), goal, 0)?;
            if fails == Some(true) {
                chosen = judge.sample(&n).map(Linear::of);
            }
            Ok(fails)
        })
    })?;
    match chosen {
        Some(n) if judge.allows(machine, choice, &n)? => Ok(n),
        _ => Ok(usual),
    }
}

/// Goes through the rehearsal again, and keeps the states at its two ends.
fn replay(rehearsal: &Rehearsal, program: Program, start: &Candidate, budget: &Budget) -> Run {
    let kept = (MOST_KEPT_VALUES / (1 + rehearsal.widest)).clamp(4, KEPT_AT_EACH_END);
    let skipped = kept..rehearsal.steps.saturating_sub(kept);
    let gap = (!skipped.is_empty()).then(|| Gap { before: kept, steps: skipped.len() });
    let mut run =
        Run { steps: Vec::new(), gap, ending: rehearsal.ending.clone(), calls: Vec::new() };
    // It has been paid for once, and must reach the same end.
    let budget = budget.separate(rehearsal.cost.saturating_mul(2));
    let mut judge = Judge::new(start, &budget);
    let mut machine = Machine::new(Occurrence::root(program), cells_of(&start.state.heap));
    let (mut choices, mut count) = (rehearsal.choices.iter(), 0);
    while count < rehearsal.steps {
        match judge.transition(&mut machine) {
            Ok(Transition::Silent) => {}
            Ok(Transition::Waits(choice)) => {
                judge.choose(&mut machine, &choice, choices.next().cloned().unwrap_or_default());
            }
            Ok(Transition::Step(at, event)) => {
                let depth = machine.calls().len() - usize::from(event == Event::Entered);
                if !skipped.contains(&count) {
                    run.steps.push(Executed {
                        at,
                        event,
                        depth,
                        state: state_of(&judge, &machine),
                    });
                }
                count += 1;
            }
            Ok(Transition::Finished | Transition::Halts(..)) | Err(_) => {
                run.ending = Ending::Unfinished;
                break;
            }
        }
    }
    run.calls = machine.calls().collect();
    if let Ending::Diverges { at, .. } = run.ending {
        run.steps.extend(repeated(at, &mut judge, &machine));
        run.close_cycle(at);
    }
    run
}

/// The step at which the machine stopped because it had been there before.
fn repeated(at: Occurrence, judge: &mut Judge, machine: &Machine) -> Option<Executed> {
    let (depth, mut state) = (machine.calls().len(), state_of(judge, machine));
    let Command::Call(call) = at.program.command() else {
        return Some(Executed { at, event: Event::Tested(true), depth, state });
    };
    let args = judge.terms(&call.args).ok()??;
    let bind = |(x, arg): (&_, &super::Symbolic)| Some((*x, arg.concrete()?));
    state.store = call.procedure.params().iter().zip(&args).map(bind).collect::<Option<_>>()?;
    Some(Executed { at, event: Event::Entered, depth, state })
}

fn state_of(judge: &Judge, machine: &Machine) -> State {
    let mut store = match machine.calls().len() {
        0 => judge.candidate.state.store.clone(),
        _ => BTreeMap::new(),
    };
    store.extend(judge.assigned().filter_map(|(x, value)| Some((x, value?.concrete()?))));
    State { store, heap: heap_of(&machine.heap).unwrap_or_default() }
}
