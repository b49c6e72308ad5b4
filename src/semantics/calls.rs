//! Predicates: readings of abstract ones, and least fixed points by tabling.
//!
//! A call that meets itself gets the answer so far, at first `false`, and is evaluated again until
//! that answer stops growing. Bodies are monotone, so each answer is below the least fixed point,
//! and the last, being closed under the body, is also above it.
//!
//! Calls that differ only in the names of their unknowns are the same call. Its answer then
//! includes what was noted about them, which is noted again at each use.

use rustc_hash::FxHashMap;

use super::family::{Family, Interval};
use super::judge::{Judge, MOST_REMEMBERED, World};
use super::symbolic::{Level, Linear, Symbolic};
use super::unknowns::{Note, Notes, Unknown};
use crate::budget::Stop;
use crate::logic::{Assertion, Predicate, Sort, Term, Var};

/// A call, with its unknowns numbered from its world's depth on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Call {
    predicate: Predicate,
    args: Vec<Symbolic>,
    /// Where the stretch of each unknown starts.
    starts: Vec<Option<Linear>>,
    world: u64,
    window: Interval,
}

#[derive(Clone, Default)]
struct Answer {
    family: Family,
    /// Each with the position of its unknown in `starts`.
    notes: Vec<(usize, Note)>,
}

enum Entry {
    /// Being evaluated, at this position in `open`.
    Open(usize),
    Done(Answer),
}

#[derive(Default)]
struct Open {
    so_far: Answer,
    /// Whether `so_far` has been relied on.
    used: bool,
    /// The outermost open call whose answer so far this one relies on.
    relies_on: usize,
}

#[derive(Default)]
pub struct Calls {
    table: FxHashMap<Call, Entry>,
    open: Vec<Open>,
}

impl Calls {
    fn rely_on(&mut self, position: usize) {
        if let Some(caller) = self.open.last_mut() {
            caller.relies_on = caller.relies_on.min(position);
        }
    }

    fn known(&mut self, call: &Call) -> Option<Answer> {
        let position = match self.table.get(call)? {
            Entry::Done(answer) => return Some(answer.clone()),
            Entry::Open(position) => *position,
        };
        self.rely_on(position);
        self.open[position].used = true;
        Some(self.open[position].so_far.clone())
    }
}

impl<'a> Judge<'a> {
    /// The parameters and the body that a predicate has here.
    pub fn meaning(&self, r: Predicate) -> (&'a [Var], Assertion) {
        match (r.body(), self.candidate.predicates.get(&r)) {
            (Some(body), _) => (r.params(), body),
            (None, Some(reading)) => (&reading.params, reading.body),
            (None, None) => (&[], Assertion::truth(false)),
        }
    }

    pub fn call(
        &mut self,
        predicate: Predicate,
        args: &[Term],
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let values = args.iter().map(|arg| self.term(*arg)).collect::<Result<Vec<_>, _>>()?;
        match values.iter().position(Option::is_none) {
            None => self.call_at(predicate, values.into_iter().flatten().collect(), world, window),
            Some(at) => self.call_at_untold(predicate, (at, args[at]), values, world, window),
        }
    }

    /// One data argument cannot be told. The call may hold only where it does for some value that
    /// the argument's outer constructors allow, and a finite heap leaves few of those.
    fn call_at_untold(
        &mut self,
        predicate: Predicate,
        (at, arg): (usize, Term),
        mut values: Vec<Option<Symbolic>>,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let (sort, told) = (predicate.sorts()[at], values.iter().flatten().count());
        let is_data = matches!(sort, Sort::Data(_)) && arg.as_var().is_none();
        if !is_data || told + 1 < values.len() || predicate.is_pure() {
            return Ok(Family::uniform(None, window));
        }
        self.exists(sort, window, &mut |judge, value| {
            let mut found = Family::default();
            if !judge.clashes(&value, arg)? {
                values[at] = Some(value);
                let args = values.iter().flatten().cloned().collect();
                found.extend(judge.call_at(predicate, args, world, window)?, false);
            }
            Ok(found)
        })
    }

    fn call_at(
        &mut self,
        predicate: Predicate,
        mut args: Vec<Symbolic>,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let base = world.depth;
        let levels = self.unknowns_of(&args, base);
        let inward = |level| levels.binary_search(&level).map_or(level, |at| base + at);
        if !levels.is_empty() {
            args = args.iter().map(|arg| arg.renamed(&inward)).collect();
        }
        let start = |level: &Level| Some(self.unknowns[*level].from.as_ref()?.renamed(&inward));
        let starts = levels.iter().map(start).collect();
        let call = Call { predicate, args, starts, world: world.id, window: window.clone() };
        let answer = match self.calls.known(&call) {
            Some(answer) => answer,
            None if self
                .within_limit(self.calls.open.len().saturating_sub(4 * world.cells.len())) =>
            {
                let hidden = self.unknowns.split_off(base);
                let answer = self.fixed_point(call, world)?;
                self.unknowns.extend(hidden);
                answer
            }
            None => return Ok(Family::uniform(None, window)),
        };
        self.budget.spend(1 + (answer.notes.len() + answer.family.parts.len()) as u64 / 4)?;
        let outward = |level: Level| level.checked_sub(base).map_or(level, |at| levels[at]);
        for (at, note) in answer.notes {
            self.note(levels[at], note.renamed(&outward));
        }
        Ok(answer.family)
    }

    /// The unknowns from `base` on that `args` depend on, in order.
    fn unknowns_of(&self, args: &[Symbolic], base: Level) -> Vec<Level> {
        let (mut levels, mut pending) = (Vec::new(), Vec::new());
        args.iter().for_each(|arg| arg.levels(&mut pending));
        while let Some(level) = pending.pop() {
            if let (true, Err(at)) = (level >= base, levels.binary_search(&level)) {
                levels.insert(at, level);
                let start = self.unknowns[level].from.iter().flat_map(|from| &from.terms);
                pending.extend(start.map(|(level, _)| level));
            }
        }
        levels
    }

    fn fixed_point(&mut self, call: Call, world: &World) -> Result<Answer, Stop> {
        self.budget.spend(2)?;
        let position = self.calls.open.len();
        if self.calls.table.len() > MOST_REMEMBERED + position {
            self.calls.table.retain(|_, entry| matches!(entry, Entry::Open(_)));
        }
        self.calls.table.insert(call.clone(), Entry::Open(position));
        self.calls.open.push(Open { relies_on: position, ..Open::default() });
        let (params, body) = self.meaning(call.predicate);
        loop {
            let unknown =
                |from: &Option<Linear>| Unknown { from: from.clone(), notes: Notes::default() };
            self.unknowns.extend(call.starts.iter().map(unknown));
            let bindings = params.iter().copied().zip(call.args.iter().cloned().map(Some));
            let family = self.with(bindings, |judge| judge.family(body, world, &call.window))?;
            let notes = self.unknowns.drain(world.depth..).enumerate();
            let notes =
                notes.flat_map(|(at, unknown)| unknown.notes.into_iter().map(move |n| (at, n)));
            let answer = Answer { family, notes: notes.collect() };
            let open = &mut self.calls.open[position];
            if !open.used {
                open.so_far = answer;
                break;
            }
            let size = |answer: &Answer| (answer.notes.len() + answer.family.parts.len()) as u64;
            self.budget.spend(1 + size(&open.so_far) * size(&answer) / 16)?;
            if !open.so_far.absorb(answer) {
                break;
            }
        }
        let Open { so_far, relies_on, .. } = self.calls.open.pop().unwrap_or_default();
        if relies_on < position {
            self.calls.table.remove(&call);
            self.calls.rely_on(relies_on);
        } else {
            self.calls.table.insert(call, Entry::Done(so_far.clone()));
        }
        Ok(so_far)
    }
}

impl Answer {
    /// Returns whether `other` had anything new.
    fn absorb(&mut self, other: Answer) -> bool {
        let mut grown = false;
        for (part, sure) in other.family.parts {
            grown |= self.family.insert(part, sure);
        }
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
                grown = true;
            }
        }
        grown
    }
}
