//! Small models of a heap, by unfolding all its calls. They discard false conjectures, and are the
//! candidates for counterexamples.
//!
//! The order is that of limited discrepancy search: first the samples that take the smallest case
//! of every call, then those that pass over it once, twice and so on. A goal is judged in a sample
//! by the matcher, with every two variables different unless an equation makes the goal fail.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind};
use super::heap::Heap;
use super::lemma::{Goal, Lemma};
use super::matcher::{Mode, Obstacles, Query};
use super::normal::is_symbolic;
use super::prover::Prover;
use super::theory::Theory;
use super::wands::wands;
use crate::logic::Var;
use crate::prover::limits::{Effort, MATCHES, SAMPLE_EQUATIONS, SAMPLE_SPLITS, TEST};
use crate::rules::Proved;

/// Looks at a sample, and says whether to stop.
type Visit<'v> = &'v mut dyn FnMut(&Heap) -> Proved<bool>;

struct Walk<'w> {
    theory: &'w Theory<'w>,
    effort: Effort,
    /// Calls younger than this take their largest case first, and the others their smallest.
    grow: u32,
    /// Whether the last call is unfolded first. What a bound on the size asks for goes to the call
    /// that comes last in that order.
    is_mirrored: bool,
    visit: Visit<'w>,
    stopped: bool,
}

impl Walk<'_> {
    /// Visits the samples that take exactly `detours`, and says whether the heap has any sample.
    fn run(&mut self, heap: &Heap, detours: u32) -> Proved<bool> {
        let Some(atom) = (if self.is_mirrored { heap.calls().last() } else { heap.calls().next() })
        else {
            if detours == 0 {
                self.effort.samples = self.effort.samples.saturating_sub(1);
                self.stopped = (self.visit)(heap)? || self.effort.samples == 0;
            }
            return Ok(true);
        };
        let generation = heap.slots[atom].generation;
        if generation > self.effort.generations {
            return Ok(false);
        }
        let mut cases = self.theory.unfold(heap, atom)?.cases;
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
            inhabited |= self.run(&case, detours)?;
        }
        Ok(inhabited)
    }

    /// Visits heaps without calls that imply `heap`: the smallest, two larger ones, then the rest.
    fn all(&mut self, heap: &Heap) -> Proved<()> {
        let Some(apart) = self.theory.separate(heap, &mut Vec::new())? else { return Ok(()) };
        let (apart, heap) = (newborn(apart), newborn(heap.clone()));
        let calls = heap.calls().next().is_some();
        let large = [1, 0, 2].map(|grow| (&apart, grow, false, 0));
        let is_bounded = heap.facts.others().iter().any(|fact| fact.bound().is_some());
        let mirrored = is_bounded.then_some((&apart, 0, true, 0));
        let detours = (1..=self.effort.detours).map(|detours| (&heap, 0, false, detours));
        for (start, grow, is_mirrored, detours) in mirrored.into_iter().chain(large).chain(detours)
        {
            (self.grow, self.is_mirrored) = (grow, is_mirrored);
            let inhabited = self.run(start, detours)?;
            if self.stopped || !calls || !inhabited && heap.possible_clash().is_none() {
                break;
            }
        }
        Ok(())
    }
}

/// A sample in which each call is unfolded twice over.
pub fn example(theory: &Theory, heap: &Heap) -> Proved<Option<Heap>> {
    let mut example = None;
    let visit = &mut |sample: &Heap| {
        example = Some(sample.clone());
        Ok(true)
    };
    Walk { theory, effort: TEST, grow: 2, is_mirrored: false, visit, stopped: false }
        .run(heap, 0)?;
    Ok(example)
}

/// Whether the goal holds in the samples of `heap`, as far as the matcher can tell.
pub fn hold(prover: &Prover, heap: &Heap, goal: &Goal) -> Proved<bool> {
    let opaque = |atom: &Atom| match atom.kind {
        Kind::Other(template) => !atom.is_wand() || !is_symbolic(template),
        Kind::Call(predicate) => predicate.is_abstract(),
        Kind::Cell | Kind::Any => false,
    };
    let is_fair = |sample: &Heap| {
        Ok(!sample.atoms().any(opaque)
            && blocking(sample).is_none()
            && !prover.theory.oracle.contradictory_by_definitions(&sample.facts)?)
    };
    Ok(heap.atoms().chain(goal.atoms().filter(|it| !it.is_property())).any(opaque)
        || !failures(prover, heap, goal, TEST, &is_fair)?)
}

/// Whether the goal fails in a sample of `heap` that `accept` takes.
pub fn failures(
    prover: &Prover,
    heap: &Heap,
    goal: &Goal,
    effort: Effort,
    accept: &dyn Fn(&Heap) -> Proved<bool>,
) -> Proved<bool> {
    let (theory, judge, mut failed) = (&prover.theory, Judge { prover, goal, accept }, false);
    let visit = &mut |sample: &Heap| {
        failed = judge.fails(sample, SAMPLE_EQUATIONS, SAMPLE_SPLITS)?;
        Ok(failed)
    };
    let mut walk = Walk { theory, effort, grow: 0, is_mirrored: false, visit, stopped: false };
    theory.meter().attempt(effort.steps, || walk.all(heap))?;
    Ok(failed)
}

/// A data variable that the sample determines, but only through a function.
fn blocking(sample: &Heap) -> Option<Var> {
    sample.facts.blocking(sample.facts.unsolved())
}

struct Judge<'j> {
    prover: &'j Prover<'j>,
    goal: &'j Goal,
    accept: &'j dyn Fn(&Heap) -> Proved<bool>,
}

impl Judge<'_> {
    /// Whether the goal holds in the samples of what one of the wands makes of this one.
    fn may_hold_by(&self, wands: &[Arc<Lemma>], sample: &Heap) -> Proved<bool> {
        let query = Query { assuming: true, limit: MATCHES, ..Query::new(sample, Mode::Frame) };
        for wand in wands {
            for found in query.premise(self.prover, wand, &mut Obstacles::default())? {
                let cases = self.prover.theory.conclusions(sample, &found)?.cases;
                let holds = cases.iter().map(|case| hold(self.prover, case, self.goal));
                if !holds.collect::<Proved<Vec<_>>>()?.contains(&false) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether the goal fails in the sample, given at most so many equations and case splits.
    fn fails(&self, sample: &Heap, equations: u32, splits: u32) -> Proved<bool> {
        let theory = &self.prover.theory;
        if let Some(x) = blocking(sample).filter(|_| splits > 0) {
            let frame = sample.without(|_| false);
            for case in theory.cases(&frame, Lemma::constructors(x).conclusion, 0)?.cases {
                if !case.absurd && self.fails(&case, equations, splits - 1)? {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        let lemmas = wands(theory, sample)?;
        let query =
            Query { assuming: true, lemmas: &lemmas, ..Query::new(sample, Mode::Entailment) };
        let Some(found) = query.goal(self.prover, self.goal, &mut Obstacles::default())? else {
            // The matcher does not look into a conditional, such as `take([a], n)` comes to.
            if let Some(fact) = sample.open_condition(self.goal.terms()) {
                for fact in [fact, fact.negated()].into_iter().filter(|_| splits > 0) {
                    let case = theory.suppose(sample, fact)?;
                    if !case.absurd && self.fails(&case, equations, splits - 1)? {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
            return Ok(!self.may_hold_by(&lemmas, sample)? && (self.accept)(sample)?);
        };
        let (mut seen, mut sample) = (FxHashSet::default(), sample.clone());
        for fact in found.assumed.into_iter().filter(|fact| equations > 0 && seen.insert(*fact)) {
            let other = theory.suppose(&sample, fact.negated())?;
            if !other.absurd && self.fails(&other, equations - 1, splits)? {
                return Ok(true);
            }
            sample = theory.suppose(&sample, fact)?;
            if sample.absurd {
                break;
            }
        }
        Ok(false)
    }
}

fn newborn(mut heap: Heap) -> Heap {
    for slot in &mut heap.slots {
        slot.generation = 0;
        slot.atom.marks.retain(|mark| mark.address().is_some());
    }
    heap
}
