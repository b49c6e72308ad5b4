//! From any implication down to entailments between symbolic heaps.
//!
//! The connectives on the right are taken apart first, since that loses nothing. Then each
//! hypothesis about the heap is tried as the left side. The search in each of its cases deepens by
//! turns with a search for a counterexample, so that neither waits long for the other. What symbolic
//! heaps cannot settle goes to fixed-point induction and the general procedure.

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atom::Mark;
use super::countermodel::Refuter;
use super::fixed_point::FixedPoint;
use super::heap::Heap;
use super::induction::plausible;
use super::lemma::Goal;
use super::meter::Meter;
use super::normal::{has_recursion, is_property, is_recursive, is_symbolic};
use super::oracle::computes;
use super::prover::Prover;
use super::replay::{Replay, glue};
use super::search::{Proof, Scope, Search};
use super::terms::Names;
use super::theory::Unfolding;
use super::wands::wands;
use crate::budget::Stop;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, Var};
use crate::prover::limits::{
    DEPTH, DOUBTFUL_DEPTH, Effort, FIRST_LOOK, FIRST_SIDE_STEPS, INSTANCE_STEPS, QUICK, SIDE_STEPS,
    SIDE_TEST, STEPS_BEFORE_SAMPLING, SUSPICIOUS_DEPTH, THOROUGH,
};
use crate::prover::refute;
use crate::rules::{Failure, Proved, body_at, conjuncts, curry, taut};

/// What came of each side goal, since a search meets the same ones at every depth.
#[derive(Default)]
pub struct SideGoals(RefCell<FxHashMap<Assertion, Option<Theorem>>>);

#[derive(Clone, Copy)]
pub struct Decomposition<'d> {
    prover: &'d Prover<'d>,
    meter: &'d Meter<'d>,
    /// There is one as long as a model of the left side in hand may refute the caller's goal.
    refuter: Option<&'d Refuter>,
}

/// `⊢ (exists x. p) && a ~> v -> q`, where `q` is `exists x. p && a ~> v`, and `p` has a call. The
/// `~>` must be free of `x`, and of what is bound `around` `q`.
fn cells_apart(q: Assertion, around: &[Var]) -> Proved<Option<Theorem>> {
    let own = q.split().and_then(|(connective, _)| connective.bound());
    let bound: Vec<Var> = around.iter().copied().chain(own).collect();
    let is_apart = |it: &Assertion| {
        matches!(it.form(), Form::Has(..)) && !bound.iter().any(|x| it.mentions(*x))
    };
    let apart = |p| {
        let (cells, rest): (Vec<_>, Vec<_>) = conjuncts(p).into_iter().partition(is_apart);
        [cells, rest].map(Assertion::and)
    };
    let Form::Exists(x, body) = *q.form() else {
        let [cells, rest] = apart(q);
        let is_mixed = !cells.is_pure() && !rest.is_pure() && has_recursion(rest);
        return is_mixed.then(|| glue(Assertion::and([rest, cells]).implies(q), &[])).transpose();
    };
    let Some(inner) = cells_apart(body, &bound)? else { return Ok(None) };
    let [cells, rest] = apart(inner.implication()?.0);
    let inside = glue(rest.implies(cells.implies(q)), &[inner, Theorem::instance(q, x.term())?])?;
    let outside = inside.exists_elim(x)?;
    glue(Assertion::and([outside.implication()?.0, cells]).implies(q), &[outside]).map(Some)
}

impl<'d> Decomposition<'d> {
    pub fn new(prover: &'d Prover<'d>) -> Self {
        Self { prover, meter: prover.theory.meter(), refuter: None }
    }

    pub fn refuting(prover: &'d Prover<'d>, refuter: &'d Refuter) -> Self {
        Self { refuter: Some(refuter), ..Self::new(prover) }
    }

    /// `⊢ goal`.
    pub fn valid(self, goal: Assertion) -> Proved {
        let proved = match *goal.form() {
            Form::Implies(p, q) => self.implies(p, q)?,
            _ => self.implies(Assertion::truth(true), goal)?,
        };
        Ok(taut(goal, &[&proved])?)
    }

    /// `⊢ p -> q`.
    fn implies(self, p: Assertion, q: Assertion) -> Proved {
        self.meter.spend(5)?;
        let (goal, with) = (p.implies(q), |r| Assertion::and([p, r]));
        // Induction needs such a call among the hypotheses.
        let denies_call = goal.is_pure() && matches!(q.form(), Form::Not(r) if r.has_call());
        let steps = match *q.form() {
            _ if q.is_pure() && !denies_call => return self.by_hypotheses(p, q),
            Form::Implies(r, s) => vec![self.implies(with(r), s)?],
            Form::Not(r) => vec![self.implies(with(r), Assertion::truth(false))?],
            Form::Iff(r, s) => vec![self.implies(with(r), s)?, self.implies(with(s), r)?],
            Form::And(ref parts) if parts.iter().filter(|it| !it.is_pure()).count() > 1 => {
                parts.iter().map(|part| self.implies(p, *part)).collect::<Proved<_>>()?
            }
            Form::Exists(..) if let Some(link) = cells_apart(q, &[])? => {
                vec![self.implies(p, link.implication()?.0)?, link]
            }
            Form::Forall(x, _) => {
                let y = x.fresh(|y| goal.mentions(y));
                let inner = self.implies(p, body_at(q, y.term())?)?.forall_intro(y)?;
                return Ok(inner.then(&Theorem::rearrange(inner.implication()?.1, q)?)?);
            }
            Form::Wand(r, s) => {
                let inner = Self::new(self.prover).implies(Assertion::star([p, r]), s)?;
                return Ok(curry(&inner, p, r)?);
            }
            _ => return self.by_hypotheses(p, q),
        };
        glue(goal, &steps)
    }

    /// `⊢ p -> q`, for an atom `q` that the matcher cannot take apart. The general procedure decides
    /// a property of cells, and `implies` takes anything else apart if it can.
    pub fn side_goal(self, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let compound = match q.form() {
            _ if is_property(q)
                && p.calls().iter().any(|(r, _)| !r.is_pure() && is_recursive(*r)) =>
            {
                return Ok(None);
            }
            _ if is_property(q) => true,
            Form::Wand(..) | Form::Forall(..) | Form::Implies(..) => true,
            Form::And(parts) => parts.iter().filter(|part| !part.is_pure()).count() > 1,
            _ => false,
        };
        let (goal, SideGoals(settled)) = (p.implies(q), &self.prover.side_goals);
        if let Some(known) = settled.borrow().get(&goal) {
            return Ok(known.clone());
        }
        let prove = || match is_property(q) {
            true => self.fixed_point(FIRST_SIDE_STEPS).directly(goal)?.ok_or(Failure::Stuck(goal)),
            false => self.meter.traced("what is left over", goal, || self.implies(p, q)),
        };
        let work = || self.meter.attempt(SIDE_STEPS, prove);
        let Some(result) = compound.then(|| self.meter.nested(work)).flatten().transpose()? else {
            return Ok(None);
        };
        settled.borrow_mut().insert(goal, result.clone());
        Ok(result)
    }

    /// Takes each hypothesis about the heap in turn as the heap, with all the pure ones.
    fn by_hypotheses(self, p: Assertion, q: Assertion) -> Proved {
        let goal = p.implies(q);
        let first_order = |(r, _): &(Predicate, _)| r.body().is_some_and(Assertion::is_first_order);
        // Symbolic heaps have little to say about definitions without `*`.
        if goal.is_first_order()
            && goal.calls().iter().all(first_order)
            && (goal.is_pure() || goal.calls().iter().any(|(r, _)| !r.is_pure()))
            && let Some(theorem) = self.fixed_point(FIRST_SIDE_STEPS).by_induction(p, q)?
        {
            return Ok(theorem);
        }
        let (facts, spatial): (Vec<_>, Vec<_>) =
            conjuncts(p).into_iter().partition(|it| it.is_pure() || Mark::of(*it).is_some());
        let denied = |it: &Assertion| if let Form::Not(r) = *it.form() { Some(r) } else { None };
        let mut heaps: Vec<Assertion> =
            spatial.iter().copied().filter(|it| denied(it).is_none()).collect();
        let mut wanted: Vec<Assertion> = spatial.iter().filter_map(denied).collect();
        wanted.extend((*q.form() != Form::False).then_some(q));
        if heaps.is_empty() {
            heaps.push(Assertion::truth(true));
        }
        let mut failure = Failure::Stuck(goal);
        for (index, heap) in heaps.iter().enumerate() {
            let given = Assertion::and(facts.iter().copied().chain([*heap]));
            let steps = self.meter.left() - self.meter.left() / 8;
            let result = self.meter.limited(steps / (heaps.len() - index) as u64, || {
                self.entailment(given, Assertion::or(wanted.iter().copied()))
            });
            match result {
                Ok(theorem) => return Ok(taut(goal, &[&theorem])?),
                Err(stuck @ Failure::Stuck(_)) if heaps.len() == 1 => failure = stuck,
                Err(refused @ Failure::Refused(_)) => failure = refused,
                Err(_) => self.meter.spend(1)?,
            }
            if self.refuter.is_some_and(|it| it.found().is_some()) {
                return Err(failure);
            }
        }
        if let Some(theorem) = self.as_property(p, q)? {
            return Ok(theorem);
        }
        // What the general procedure adds to a search that understood every atom is seldom worth its
        // steps, so only the caller's own goal gets them.
        if self.refuter.is_none() && spatial.len() == 1 && is_symbolic(p) && is_symbolic(q) {
            return Err(failure);
        }
        self.beyond_symbolic_heaps(p, q).map_err(|later| blame(failure, later))
    }

    /// `⊢ p -> q`, where one hypothesis is a symbolic heap, and all the rest says what its cells are
    /// like. That is proved as one atom, so that an induction has it for its conclusion.
    fn as_property(self, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let is_about_cells = |it: &Assertion| is_property(*it) && Mark::of(*it).is_none();
        let (cells, given): (Vec<_>, Vec<_>) = conjuncts(p).into_iter().partition(is_about_cells);
        let heaps = given.iter().filter(|it| !it.is_pure() && Mark::of(**it).is_none()).count();
        let (wanted, given) = (Assertion::and(cells.clone()).implies(q), Assertion::and(given));
        if cells.is_empty() || heaps != 1 || !is_property(wanted) || !has_recursion(given) {
            return Ok(None);
        }
        let proof = self.meter.attempt(self.meter.left() / 2, || self.entailment(given, wanted))?;
        proof.map(|proof| glue(p.implies(q), &[proof])).transpose()
    }

    fn fixed_point(self, steps: u64) -> FixedPoint<'d> {
        FixedPoint { meter: self.meter, hints: &self.prover.hints, steps }
    }

    fn beyond_symbolic_heaps(self, p: Assertion, q: Assertion) -> Proved {
        let goal = p.implies(q);
        // A side goal is often a wrong guess, on which the general procedure would take all its steps.
        let is_false = || {
            let steps = SIDE_TEST.min(self.meter.left() / 8);
            self.meter.budget.share(steps, |part| refute::search(goal, part)).is_some()
        };
        if has_recursion(goal) && (self.refuter.is_some() || !is_false()) {
            let called =
                |p: Assertion| -> FxHashSet<_> { p.calls().iter().map(|it| it.0).collect() };
            for theorem in
                self.prover.store.library.iter().filter(|it| called(it.statement()) == called(goal))
            {
                let hints = std::slice::from_ref(theorem);
                if let Some(proof) =
                    (FixedPoint { hints, ..self.fixed_point(INSTANCE_STEPS) }).directly(goal)?
                {
                    return Ok(proof);
                }
            }
            // Most that succeed are quick, and all that fail take what they are given.
            for steps in [FIRST_SIDE_STEPS, SIDE_STEPS] {
                if let Some(theorem) = self.fixed_point(steps).prove(p, q)? {
                    return Ok(theorem);
                }
            }
        }
        Err(Failure::Stuck(goal))
    }

    /// `⊢ p -> q`, where both are symbolic heaps or disjunctions of such.
    fn entailment(self, p: Assertion, q: Assertion) -> Proved {
        let (theory, start) =
            (&self.prover.theory, Heap::empty(Names::avoiding(p.implies(q).free())));
        let goal = theory.goal(q, &[])?;
        let Unfolding { normal, cases } = theory.cases(&start, p, 0)?;
        let cases = cases.iter().map(|case| self.case(case, &goal)).collect::<Proved<Vec<_>>>()?;
        self.meter.unbounded(|| normal.eliminate(q, &cases, theory.budget()))
    }

    /// `⊢ heap -> goal`.
    fn case(self, heap: &Heap, goal: &Goal) -> Proved {
        // Many cases may be true before the one that is false, and a sample goes straight to that.
        // With facts about functions, it is rather their laws that take the time.
        let is_plain = heap.facts.others().iter().all(|fact| !computes(fact.formula()));
        let patience = if is_plain && heap.calls().nth(1).is_some() {
            STEPS_BEFORE_SAMPLING
        } else {
            u64::MAX
        };
        let invertibly = || {
            let mut search = Search::new(self.prover);
            Ok((search.run(heap.clone(), Scope::new(goal, heap, 0))?, search.stuck))
        };
        let (mut proof, mut stuck) = match self.meter.attempt(patience, invertibly)? {
            Some(found) => found,
            None => self.refute(heap, goal, FIRST_LOOK).and_then(|()| invertibly())?,
        };
        while proof.is_none() && self.prover.theory.oracle.insist()? {
            (proof, stuck) = invertibly()?;
        }
        let stuck = stuck.as_ref().unwrap_or(heap);
        let failure = || Failure::Stuck(stuck.shown().implies(goal.formula));
        if proof.is_none() {
            proof = self.deepen(heap, stuck, goal).map_err(|later| blame(failure(), later))?;
        }
        let (proof, statement) = (proof.ok_or_else(failure)?, heap.formula().implies(goal.formula));
        let replay = || Replay(&self.prover.theory).proof(&proof, goal.formula);
        self.meter.unbounded(|| self.meter.traced("making the theorem", statement, replay))
    }

    /// Searches deeper and deeper, and for a counterexample, which any in `stuck` would be.
    fn deepen(self, heap: &Heap, stuck: &Heap, goal: &Goal) -> Proved<Option<Proof>> {
        let guessable = heap.calls().next().is_some()
            || !self.prover.store.hints.is_empty()
            || !wands(&self.prover.theory, heap)?.is_empty();
        if !guessable {
            return self.refute(stuck, goal, QUICK).map(|()| None);
        }
        let hopeless = !plausible(self.prover, stuck, goal)?;
        for depth in 1..=DEPTH {
            if hopeless || depth == DOUBTFUL_DEPTH {
                self.refute(stuck, goal, QUICK)?;
            }
            if hopeless || depth == SUSPICIOUS_DEPTH {
                self.refute(heap, goal, THOROUGH)?;
            }
            if hopeless {
                break;
            }
            let search =
                || Search::new(self.prover).run(heap.clone(), Scope::new(goal, heap, depth));
            let statement = heap.shown().implies(goal.formula);
            if let Some(proof) = self.meter.traced("a deeper search", statement, search)? {
                return Ok(Some(proof));
            }
        }
        Ok(None)
    }

    fn refute(self, heap: &Heap, goal: &Goal, effort: Effort) -> Proved<()> {
        self.refuter.map_or(Ok(()), |refuter| refuter.look(self.prover, heap, goal, effort))
    }
}

/// Where the work got stuck, rather than how a later try failed, unless that was interrupted.
fn blame(first: Failure, later: Failure) -> Failure {
    if matches!(later, Failure::Stopped(Stop::Interrupted)) { later } else { first }
}
