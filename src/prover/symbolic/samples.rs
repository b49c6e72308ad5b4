//! Small models of a heap, by unfolding all its calls. They discard false conjectures, and are the
//! candidates for counterexamples.

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind};
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::Goal;
use super::matcher::{Clues, Query, Slack};
use super::normal::Clause;
use super::prover::Prover;
use super::terms::is_arithmetic;
use crate::logic::{Assertion, Int, Sort, Term, Var};
use crate::rules::{Failure, Proved};
use crate::semantics::{self, Counterexample, State, Value};
use crate::solver::general;

/// How hard to look.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many times a sample may pass over the smallest case of a call.
    pub detours: u32,
    pub samples: usize,
    /// How many times one call and its descendants are unfolded.
    pub generations: u32,
    pub steps: u64,
}

const TEST: Effort = Effort { detours: 4, samples: 16, generations: 7, steps: 12_000 };
pub const FIRST_LOOK: Effort = Effort { detours: 0, samples: 3, generations: 12, steps: 60_000 };
pub const QUICK: Effort = Effort { detours: 2, samples: 40, generations: 12, steps: 150_000 };
pub const THOROUGH: Effort =
    Effort { detours: 8, samples: 2_000, generations: 120, steps: 500_000 };

/// How many equations a sample may be given to make the goal fail.
const MAX_EQUATIONS: u32 = 3;

/// Looks at a sample, and says whether to stop.
type Visit<'v, 'a> = &'v mut dyn FnMut(&mut Prover<'a>, &Heap) -> Proved<bool>;

struct Walk<'v, 'a> {
    effort: Effort,
    /// Calls younger than this take their largest case first, and the others their smallest.
    grow: u32,
    visit: Visit<'v, 'a>,
    stopped: bool,
}

impl<'a> Walk<'_, 'a> {
    /// Visits the samples that take exactly `detours`, and says whether the heap has any sample.
    fn run(&mut self, prover: &mut Prover<'a>, heap: &Heap, detours: u32) -> Proved<bool> {
        let Some(atom) = heap.calls().next() else {
            if detours == 0 {
                self.effort.samples = self.effort.samples.saturating_sub(1);
                self.stopped = (self.visit)(prover, heap)? || self.effort.samples == 0;
            }
            return Ok(true);
        };
        let generation = heap.slots[atom].generation;
        if generation > self.effort.generations {
            return Ok(false);
        }
        let mut cases = prover.unfold(heap, atom)?.cases;
        cases.retain(|case| !case.absurd);
        cases.sort_by_key(|case| (case.calls().count(), case.slots.len()));
        if generation < self.grow {
            cases.reverse();
        }
        let mut inhabited = false;
        for case in cases {
            let Some(detours) = detours.checked_sub(inhabited.into()).filter(|_| !self.stopped)
            else {
                break;
            };
            inhabited |= self.run(prover, &case, detours)?;
        }
        Ok(inhabited)
    }
}

impl<'a> Prover<'a> {
    /// Visits heaps without calls that imply `heap`: the smallest, two larger ones, then the rest.
    fn samples(&mut self, heap: &Heap, effort: Effort, visit: Visit<'_, 'a>) -> Proved<()> {
        let mut walk = Walk { effort, grow: 0, visit, stopped: false };
        self.attempt(effort.steps, |prover| {
            let Some(resolved) = prover.resolve(heap, &mut Vec::new())? else { return Ok(()) };
            let (resolved, heap) = (newborn(resolved), newborn(heap.clone()));
            let calls = heap.calls().next().is_some();
            let large = [1, 0, 2].map(|grow| (&resolved, grow, 0));
            let rounds =
                large.into_iter().chain((1..=effort.detours).map(|detours| (&heap, 0, detours)));
            for (start, grow, detours) in rounds {
                walk.grow = grow;
                let inhabited = walk.run(prover, start, detours)?;
                if walk.stopped || !calls || !inhabited && heap.rivals().is_none() {
                    break;
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    /// A sample in which each call is unfolded twice over.
    pub fn example(&mut self, heap: &Heap) -> Proved<Option<Heap>> {
        let mut example = None;
        let visit = &mut |_: &mut Self, sample: &Heap| {
            example = Some(sample.clone());
            Ok(true)
        };
        Walk { effort: TEST, grow: 2, visit, stopped: false }.run(self, heap, 0)?;
        Ok(example)
    }

    /// Visits the ways to make the goal fail in a sample, where what is not known equal differs.
    fn failures(
        &mut self,
        sample: &Heap,
        goal: &Goal,
        equations: u32,
        visit: Visit<'_, 'a>,
    ) -> Proved<bool> {
        let query = Query { hopeful: true, ..Query::new(sample, Slack::None) };
        let Some(found) = self.match_goal(goal, query, &mut Clues::default())? else {
            return visit(self, sample);
        };
        let mut seen = FxHashSet::default();
        let mut sample = sample.clone();
        for fact in found.assumed.into_iter().filter(|fact| equations > 0 && seen.insert(*fact)) {
            let other = self.suppose(&sample, fact.negated())?;
            if !other.absurd && self.failures(&other, goal, equations - 1, visit)? {
                return Ok(true);
            }
            sample = self.suppose(&sample, fact)?;
            if sample.absurd {
                break;
            }
        }
        Ok(false)
    }

    pub fn survives_samples(&mut self, heap: &Heap, goal: &Goal) -> Proved<bool> {
        // The matcher is no judge of what it cannot take apart.
        let opaque = |atom: &Atom| {
            matches!(atom.kind, Kind::Other(_) | Kind::Call(_)) && atom.predicate().is_none()
        };
        let mut failed = false;
        if !heap.atoms().chain(goal.atoms()).any(opaque) {
            self.samples(heap, TEST, &mut |prover, sample| {
                let fair = !sample.atoms().any(opaque);
                failed =
                    fair && prover.failures(sample, goal, MAX_EQUATIONS, &mut |_, _| Ok(true))?;
                Ok(failed)
            })?;
        }
        Ok(!failed)
    }

    /// Looks for a counterexample to the caller's goal among the models of `heap` in which `goal`
    /// fails, or among all of them. The search is stuck for good once there is one.
    pub fn refute(&mut self, heap: &Heap, goal: Option<&Goal>, effort: Effort) -> Proved<()> {
        let Some(target) = self.refutable else { return Ok(()) };
        let confirm = &mut |prover: &mut Self, sample: &Heap| prover.confirm(sample, target);
        self.samples(heap, effort, &mut |prover, sample| match goal {
            Some(goal) => prover.failures(sample, goal, MAX_EQUATIONS, confirm),
            None => confirm(prover, sample),
        })?;
        if self.counterexample.is_some() { Err(Failure::Stuck(target)) } else { Ok(()) }
    }

    /// Tries the sample as it is, and with one more cell if it has room for any heap.
    fn confirm(&mut self, sample: &Heap, target: Assertion) -> Proved<bool> {
        let mut samples = vec![sample.clone()];
        if sample.atoms().any(|atom| atom.kind == Kind::Any) {
            let mut frame = sample.without(|_| false);
            let [address, value] = [(); 2].map(|()| frame.names.fresh(Var::int("v")).term());
            let junk = Clause { atoms: vec![Atom::cell(address, value)], ..Clause::default() };
            samples.push(self.extend(&frame, &junk, 0)?);
        }
        for sample in samples {
            self.spend(20 + 5 * sample.slots.len() as u64)?;
            let Some(state) = self.state(&sample, target) else { continue };
            let check = |budget: &_| Counterexample::confirm(target, state.into(), budget);
            self.counterexample = self.budget.share(self.left(), check);
            if self.counterexample.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The state in which the sample's variables differ as much as they can.
    fn state(&self, sample: &Heap, target: Assertion) -> Option<State> {
        let facts = &sample.facts;
        let cells = sample.atoms().filter(|atom| atom.kind == Kind::Cell);
        let cells: Vec<Atom> = cells.map(|cell| cell.map(|term| facts.normal(term))).collect();
        let store: Vec<(Var, Term)> =
            target.free().iter().map(|x| (x, facts.normal(x.term()))).collect();
        let of_data =
            facts.disequalities().flat_map(Fact::variables).filter(|x| x.sort() != Sort::Int);
        let hard: Vec<Var> =
            facts.others().iter().flat_map(|fact| fact.variables()).chain(of_data).collect();
        let mut state = State::default();
        if !hard.is_empty() {
            let mut given = facts.relevant(hard.iter().copied());
            let addresses = cells.iter().map(|cell| cell.args[0]);
            let addresses: Vec<Term> =
                addresses.filter(|a| a.free().iter().all(|x| hard.contains(&x))).collect();
            for (index, a) in addresses.iter().enumerate() {
                given.extend(addresses[..index].iter().map(|b| Fact::Unequal(*a, *b)));
            }
            let formula = Assertion::and(given.into_iter().map(Fact::formula));
            let model = self.budget.share(50_000, |budget| general::model(formula, budget))?.state;
            state.store.extend(formula.free().iter().map(|x| (x, model.get(x))));
        }
        let terms: Vec<Term> =
            store.iter().map(|(_, term)| *term).chain(cells.iter().flat_map(Atom::terms)).collect();
        let numerals = facts
            .disequalities()
            .flat_map(|fact| fact.formula().split())
            .flat_map(|(_, it)| it[0].terms());
        let mut used: FxHashSet<Int> =
            terms.iter().copied().chain(numerals).filter_map(|it| it.as_num().cloned()).collect();
        used.extend(state.store.values().filter_map(|value| value.as_int().cloned()));
        // Records need room after their address.
        let stride = if cells.iter().any(|cell| is_arithmetic(cell.args[0])) { 10 } else { 1 };
        let mut numbers = (1u64..).map(|n| Int::from(n * stride)).filter(|n| !used.contains(n));
        for x in terms.iter().flat_map(|term| term.free().iter()).filter(|x| x.sort() == Sort::Int)
        {
            state.store.entry(x).or_insert_with(|| Value::Int(numbers.next().unwrap_or_default()));
        }
        let value = |term: Term| semantics::value(term, &state, self.budget);
        let cell =
            |cell: &Atom| Some((value(cell.args[0])?.as_int()?.clone(), value(cell.args[1])?));
        Some(State {
            store: store
                .iter()
                .map(|(x, term)| Some((*x, value(*term)?)))
                .collect::<Option<_>>()?,
            heap: cells.iter().map(cell).collect::<Option<_>>()?,
        })
    }
}

fn newborn(mut heap: Heap) -> Heap {
    for slot in &mut heap.slots {
        slot.generation = 0;
        slot.atom.marks.retain(|mark| mark.address().is_some());
    }
    heap
}
