//! What a failing run tells of how it came to fail.

use super::blame::{Blame, Inquiry};
use super::{Voice, places};
use crate::budget::Budget;
use crate::logic::{Command, Int, Term, Var};
use crate::semantics::{Candidate, Event, Executed, Extent, Occurrence, Run, State, Value};
use crate::syntax::{Formula, Origins};

/// How many of the last branches, and of the innermost calls, are named.
const MOST_NAMED: usize = 4;
/// How many times the hints are held against a run.
const MOST_CHECKS: usize = 60;

#[derive(Clone, Copy)]
pub struct Story<'a> {
    pub start: &'a Candidate,
    pub run: &'a Run,
    pub voice: &'a Voice,
    pub budget: &'a Budget,
}

/// An invariant or an `assert` that is false on the way.
pub struct BrokenHint<'a> {
    pub formula: &'a Formula,
    /// For an invariant, after how many turns of its loop.
    pub turns: Option<usize>,
    pub blame: Blame,
}

/// A guard on the way, with its last value and how often it has been true.
struct Branch {
    at: Occurrence,
    depth: usize,
    holds: bool,
    turns: usize,
}

impl<'a> Story<'a> {
    pub fn in_state(self, state: State) -> Inquiry<'a> {
        Inquiry::new(Candidate { state, ..self.start.clone() }, self.voice, self.budget)
    }

    pub fn end(self) -> &'a State {
        self.run.last(&self.start.state)
    }

    /// The kept steps that follow one another up to the end, each with the state before it.
    fn backwards(self) -> impl Iterator<Item = (&'a State, &'a Executed)> {
        let steps = &self.run.steps;
        let first = self.run.gap.map_or(0, |gap| gap.before + 1);
        let before =
            move |at: usize| at.checked_sub(1).map_or(&self.start.state, |at| &steps[at].state);
        (first..steps.len()).rev().map(move |at| (before(at), &steps[at]))
    }

    /// The last instruction that changed this cell, and what it held before.
    pub fn last_change(self, address: &Int) -> Option<(Occurrence, Option<&'a Value>)> {
        let changes = |(before, step): &(&State, &Executed)| {
            before.heap.get(address) != step.state.heap.get(address)
        };
        self.backwards().find(changes).map(|(before, step)| (step.at, before.heap.get(address)))
    }

    pub fn allocation(self, address: &Int) -> Option<Occurrence> {
        let makes = |(before, step): &(&State, &Executed)| {
            !before.heap.contains_key(address) && step.state.heap.contains_key(address)
        };
        self.backwards().find(makes).map(|(_, step)| step.at)
    }

    /// The last assignment to one of these variables of the store in which the run ends.
    pub fn last_assignment(self, vars: &[Var]) -> Option<(Occurrence, Var)> {
        let depth = self.run.calls.len();
        let steps = self.backwards().map(|it| it.1).take_while(|step| step.depth >= depth);
        let own = |step: &&Executed| {
            step.depth == depth && matches!(step.event, Event::Did | Event::Returned)
        };
        steps.filter(own).find_map(|step| {
            let x = vars.iter().find(|x| step.at.program.assigns().contains(**x))?;
            Some((step.at, *x))
        })
    }

    /// "the loop on `i < n` makes 2 turns; `v < key` is false", for the last turn of each loop.
    pub fn branches(self) -> Option<String> {
        let mut path: Vec<Branch> = Vec::new();
        let own = |path: &[Branch], depth| {
            path.iter().rposition(|it| it.depth <= depth).map_or(0, |at| at + 1)
        };
        for &Executed { at, event, depth, .. } in &self.run.steps {
            let is_this = |it: &Branch| it.at == at && it.depth == depth && it.holds;
            let is_loop = matches!(at.program.command(), Command::While(..));
            match (event, path.iter().rposition(is_this).filter(|_| is_loop)) {
                (Event::Tested(true), Some(index)) => {
                    path.truncate(index + 1);
                    path[index].turns += 1;
                }
                (Event::Tested(false), Some(index)) => path[index].holds = false,
                (Event::Tested(holds), None) => {
                    path.push(Branch { at, depth, holds, turns: usize::from(holds) });
                }
                // Of the calls that have ended, only the outermost are of interest.
                (Event::Returned, _) if depth > 0 => {
                    path.truncate(own(&path, depth));
                }
                (Event::Entered, _) => path.truncate(own(&path, depth)),
                _ => {}
            }
        }
        let open = self.run.calls.len();
        path.retain(|it| it.depth >= open);
        let skipped = path.len().saturating_sub(MOST_NAMED);
        let named: Vec<String> = path[skipped..].iter().filter_map(|it| self.branch(it)).collect();
        let dots = if skipped > 0 { "...; " } else { "" };
        (!named.is_empty()).then(|| format!("on the way: {dots}{}", named.join("; ")))
    }

    fn branch(self, &Branch { at, holds, turns, .. }: &Branch) -> Option<String> {
        Some(match *at.program.command() {
            Command::If(b, ..) => format!("{} is {holds}", self.voice.formula(b)),
            Command::While(b, ..) => {
                let what = match (holds, turns) {
                    _ if self.run.gap.is_some() => "makes many turns".to_owned(),
                    (true, n) => format!("is in turn {n}"),
                    (false, 0) => "is skipped".to_owned(),
                    (false, 1) => "makes 1 turn".to_owned(),
                    (false, n) => format!("makes {n} turns"),
                };
                format!("the loop on {} {what}", self.voice.formula(b))
            }
            _ => return None,
        })
    }

    /// "in the call f(1), from f(2)", with the values of the arguments.
    pub fn calls(self) -> Option<String> {
        let open = self.run.calls.len();
        let entry = |depth| {
            let is_it =
                |(_, step): &(_, &Executed)| step.event == Event::Entered && step.depth == depth;
            self.call(self.backwards().find(is_it)?.1)
        };
        let named: Vec<String> = (0..open).rev().take(MOST_NAMED).map_while(entry).collect();
        let more = match open - named.len() {
            0 => String::new(),
            n => format!(", and {n} more"),
        };
        (!named.is_empty()).then(|| format!("this is in the call {}{more}", named.join(", from ")))
    }

    /// The call that this step enters, with the values of its arguments.
    pub fn call(self, step: &Executed) -> Option<String> {
        let Command::Call(call) = step.at.program.command() else { return None };
        let args = call.procedure.params().iter().map(|x| self.voice.value(&step.state.get(*x)));
        Some(format!("{}({})", call.procedure.name(), args.collect::<Vec<_>>().join(", ")))
    }

    /// The first hint that is false where the run meets it. It is nearer to the bug than the end is.
    pub fn broken_hint(self, origins: &Origins) -> Option<BrokenHint<'_>> {
        // For each loop that is under way: its turns, and how much of the heap its invariant had.
        let mut loops = rustc_hash::FxHashMap::default();
        let steps = self.run.steps.iter().take(self.run.gap.map_or(usize::MAX, |gap| gap.before));
        let hint = |step: &'a Executed| {
            let is_hinted =
                matches!(step.at.program.command(), Command::While(..) | Command::Assert(_));
            Some((step, places::written(origins, is_hinted.then_some(step.at)?)?.hint.as_deref()?))
        };
        for (step, formula) in steps.filter_map(hint).take(MOST_CHECKS) {
            // In a procedure, the other names of a hint are the theorem's.
            let mut state =
                State { store: self.start.state.store.clone(), heap: step.state.heap.clone() };
            state.store.extend(step.state.store.clone());
            let (p, key) = (formula.assertion, (step.at, step.depth));
            if !p.free().iter().all(|x| state.store.contains_key(&x)) {
                continue;
            }
            let inquiry = self.in_state(state);
            let (turns, extent) = loops.remove(&key).unwrap_or_else(|| {
                let is_exact = inquiry.truth(p, Extent::Whole) == Some(true);
                (0, if is_exact { Extent::Whole } else { Extent::Part })
            });
            if inquiry.truth(p, extent) == Some(false) {
                let turns = (step.event != Event::Did).then_some(turns);
                return Some(BrokenHint { formula, turns, blame: inquiry.blame(p, extent) });
            }
            if step.event == Event::Tested(true) {
                loops.insert(key, (turns + 1, extent));
            }
        }
        None
    }
}

/// The address, or the first address, that an instruction uses.
pub fn address_of(at: Occurrence) -> Option<Term> {
    match *at.program.command() {
        Command::Free(address, _) => Some(address),
        _ => crate::semantics::Piece::Program(at.program).cell().map(|(address, _)| address),
    }
}
