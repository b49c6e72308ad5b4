//! The states in which a loop's guard is tested, over its first few turns.

use super::site::Site;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Term};
use crate::rules::{Failure, Proved, all_of};
use crate::verifier::forward::{Finish, Loops, Plan, Rest};
use crate::verifier::state::State;
use crate::verifier::{Policy, Verifier};

/// Three turns leave two nodes behind a trailing pointer, which tells a segment from a node.
const TURNS: usize = 3;
/// A loop that hardly branches is cheap to run on, and a polynomial needs the extra points.
const MOST_TURNS: usize = 5;
/// How many states of one turn go on to the next.
const WIDTH: usize = 10;
/// The same two for a loop within the one that is sampled.
const INNER: (usize, usize) = (2, 4);

/// The latest states come first, since they show the most.
pub struct Samples {
    pub states: Vec<State>,
    /// How many are from the last turn that was run.
    pub latest: usize,
}

impl State {
    /// The normal form of a term over the program's variables.
    pub(super) fn value(&self, e: Term) -> Term {
        self.heap.facts.normal(self.store.value(e))
    }
}

/// At most `count` of the states, evenly spread.
fn thinned(states: Vec<State>, count: usize) -> Vec<State> {
    let total = states.len();
    let is_kept = |index: usize| index * count % total < count;
    states.into_iter().enumerate().filter(|(index, _)| is_kept(*index)).map(|it| it.1).collect()
}

impl Verifier<'_> {
    /// The states after one turn of the loop that `rest` starts with, from `pre`. The templates of
    /// inner loops come from `post`.
    pub(super) fn turn(
        &mut self,
        pre: Assertion,
        post: Assertion,
        rest: Rest,
        loops: Loops,
    ) -> Proved<Vec<State>> {
        let step = rest.steps[0];
        let Command::While(guard, ..) = *step.at.program.command() else {
            return Err(Failure::Stuck(pre));
        };
        // The rest is there to keep its variables alive.
        let post = all_of([post, rest.formula()]);
        self.explore(all_of([pre, guard]), Rest { steps: &step.branch(true), post, ..rest }, loops)
    }

    /// The states in which `rest` ends.
    pub(super) fn explore(
        &mut self,
        pre: Assertion,
        rest: Rest,
        loops: Loops,
    ) -> Proved<Vec<State>> {
        let plan = Plan { policy: Policy::Explore, joins: false, loops, ..rest.plan };
        let earlier = std::mem::take(&mut self.reached);
        let run = self.begin(pre, Rest { finish: Finish::Collect, plan, ..rest });
        let reached = std::mem::replace(&mut self.reached, earlier);
        run?;
        reached.into_iter().map(|state| self.without_empty_calls(state)).collect()
    }

    /// The state without the calls that are known to have no cell, such as a list at nil.
    pub(super) fn without_empty_calls(&mut self, mut state: State) -> Proved<State> {
        for atom in (0..state.heap.slots.len()).rev() {
            let slot = &state.heap.slots[atom];
            let is_empty = slot.base().is_some_and(|mut facts| {
                let known = &state.heap.facts;
                facts.all(|fact| known.decide_normal(known.normal_fact(fact)) == Some(true))
            });
            if is_empty {
                let mut cases = self.entailer.unfold(&state.heap, atom)?.heaps;
                cases.retain(|case| !case.absurd);
                if let [only] = &cases[..]
                    && only.slots.len() < state.heap.slots.len()
                {
                    state.heap = self.entailer.without(only, |_| false)?;
                }
            }
        }
        Ok(state)
    }

    /// The entry, and the states after each turn.
    fn unrolled(
        &mut self,
        entry: &State,
        rest: Rest,
        width: usize,
        go_on: impl Fn(usize, usize) -> bool,
    ) -> Proved<Samples> {
        let (mut all, mut start) = (vec![self.without_empty_calls(entry.clone())?], 0);
        for turns in 0.. {
            let (mut next, last) = (Vec::new(), all.len());
            if start == last || !go_on(turns, last - start) {
                break;
            }
            for state in &all[start..] {
                let (pre, top) = (state.visible(), Assertion::truth(true));
                next.extend(self.turn(pre, top, rest, Loops::Unrolled)?);
            }
            all.extend(thinned(next, width));
            start = last;
        }
        all.reverse();
        Ok(Samples { latest: all.len() - start, states: all })
    }

    pub(super) fn samples(&mut self, site: &Site) -> Proved<Samples> {
        let is_numeric = site.entry.heap.calls().next().is_none() && site.predicates.is_empty();
        let turns = if site.is_opaque() { TURNS - 1 } else { TURNS };
        let go_on = |done, width| done < turns || is_numeric && done < MOST_TURNS && width <= 4;
        self.unrolled(site.entry, site.rest, WIDTH, go_on)
    }

    /// Goes on from the first few turns of a loop. The result is assumed.
    pub(in crate::verifier) fn past_some_turns(&mut self, state: &State, rest: Rest) -> Proved {
        let Command::While(guard, ..) = *rest.steps[0].at.program.command() else {
            return Err(Failure::Stuck(rest.formula()));
        };
        for head in self.unrolled(state, rest, INNER.1, |done, _| done < INNER.0)?.states {
            self.begin(all_of([head.visible(), !guard]), rest.after(1))?;
        }
        Ok(Theorem::assume(state.formula().implies(rest.formula()))?)
    }
}
