//! From any implication down to entailments between symbolic heaps.

use std::rc::Rc;

use super::atom::Mark;
use super::heap::{Heap, Unfolding};
use super::lemma::Goal;
use super::normal::is_recursive;
use super::prover::{Prover, blame};
use super::replay::glue;
use super::samples::{FIRST_LOOK, QUICK, THOROUGH};
use super::search::{Proof, Scope};
use super::terms::Names;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate};
use crate::prover::direct;
use crate::rules::{Failure, Proved, body_at, conjuncts, curry, taut};

/// The number of steps that may lead nowhere on one branch of a proof.
const MAX_DEPTH: u32 = 7;
/// Counterexamples are looked for at length before a search of this depth.
const SUSPICIOUS_DEPTH: u32 = 4;
const STEPS_BEFORE_DOUBT: u64 = 30_000;
const MAX_NESTING: u32 = 3;
/// What a goal that the matcher meets, or the general procedure, may take.
const SIDE_STEPS: u64 = 200_000;
const FIRST_STEPS: u64 = SIDE_STEPS / 20;

impl Prover<'_> {
    /// `⊢ goal`.
    pub fn valid(&mut self, goal: Assertion) -> Proved {
        let proved = match *goal.form() {
            Form::Implies(p, q) => self.implies(p, q)?,
            _ => self.implies(Assertion::truth(true), goal)?,
        };
        Ok(taut(goal, &[&proved])?)
    }

    /// `⊢ p -> q`.
    pub fn implies(&mut self, p: Assertion, q: Assertion) -> Proved {
        self.spend(5)?;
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
            Form::Forall(x, _) => {
                let y = x.fresh(|y| goal.mentions(y));
                let inner = self.implies(p, body_at(q, y.term())?)?.forall_intro(y)?;
                return Ok(inner.then(&Theorem::rearrange(inner.implication()?.1, q)?)?);
            }
            Form::Wand(r, s) => {
                let inner = self.aside(|prover| prover.implies(Assertion::star([p, r]), s))?;
                return Ok(curry(&inner, p, r)?);
            }
            _ => return self.by_hypotheses(p, q),
        };
        glue(goal, &steps)
    }

    /// Runs `work` on a goal whose counterexamples are not those of the caller's goal.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (refutable, stuck) = (self.refutable.take(), self.stuck.take());
        let result = work(self);
        (self.refutable, self.stuck) = (refutable, stuck);
        result
    }

    /// `⊢ p -> q`, for an atom `q` that the matcher cannot take apart but `implies` can.
    pub fn side_goal(&mut self, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let compound = match q.form() {
            Form::Wand(..) | Form::Forall(..) | Form::Implies(..) => true,
            Form::And(parts) => parts.iter().filter(|part| !part.is_pure()).count() > 1,
            _ => false,
        };
        if !compound || self.nesting >= MAX_NESTING {
            return Ok(None);
        }
        self.nesting += 1;
        let result = self.aside(|prover| prover.attempt(SIDE_STEPS, |prover| prover.implies(p, q)));
        self.nesting -= 1;
        result
    }

    /// Takes each hypothesis about the heap in turn as the heap, with all the pure ones.
    fn by_hypotheses(&mut self, p: Assertion, q: Assertion) -> Proved {
        let goal = p.implies(q);
        let first_order = |(r, _): &(Predicate, _)| r.body().is_some_and(Assertion::is_first_order);
        // Symbolic heaps have little to say about definitions without `*`.
        if goal.is_first_order()
            && goal.calls().iter().all(first_order)
            && let Some(theorem) = self.by_fixed_point(p, q, FIRST_STEPS)?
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
            let steps = self.left() - self.left() / 8;
            let result = self.limited(steps / (heaps.len() - index) as u64, |prover| {
                prover.entailment(given, Assertion::or(wanted.iter().copied()))
            });
            match result {
                Ok(theorem) => return Ok(taut(goal, &[&theorem])?),
                Err(stuck @ Failure::Stuck(_)) if heaps.len() == 1 => failure = stuck,
                Err(refused @ Failure::Refused(_)) => failure = refused,
                Err(_) => self.spend(1)?,
            }
            if self.counterexample.is_some() {
                return Err(failure);
            }
        }
        self.beyond_symbolic_heaps(p, q).map_err(|later| blame(failure, later))
    }

    /// For recursive predicates: the general procedure, alone or for the steps of an induction.
    pub fn beyond_symbolic_heaps(&mut self, p: Assertion, q: Assertion) -> Proved {
        let goal = p.implies(q);
        let mut found = None;
        if goal.calls().iter().any(|(called, _)| is_recursive(*called)) {
            // Most that succeed are quick, and all that fail take what they are given.
            for steps in [FIRST_STEPS, SIDE_STEPS] {
                found = self.generally(goal, steps)?;
                if found.is_none() {
                    found = self.by_fixed_point(p, q, steps)?;
                }
                if found.is_some() {
                    break;
                }
            }
        }
        found.ok_or(Failure::Stuck(goal))
    }

    pub fn generally(&mut self, goal: Assertion, steps: u64) -> Proved<Option<Theorem>> {
        let steps = steps.min(self.left() / 2);
        let result =
            self.budget.share(steps, |budget| direct::prove(goal, &self.hints.all, budget));
        self.spend(1)?;
        Ok(result.ok())
    }

    /// `⊢ p -> q`, where both are symbolic heaps or disjunctions of such.
    pub fn entailment(&mut self, p: Assertion, q: Assertion) -> Proved {
        let start = Heap::empty(Names::avoiding(p.implies(q).free()));
        let goal = self.goal(q)?;
        let Unfolding { normal, cases } = self.cases(&start, p, 0)?;
        let cases =
            cases.iter().map(|case| self.deepen(case, &goal)).collect::<Proved<Vec<_>>>()?;
        self.unbounded(|prover| normal.eliminate(q, &cases, prover.budget))
    }

    fn deepen(&mut self, heap: &Heap, goal: &Rc<Goal>) -> Proved {
        let without_guessing = |prover: &mut Self| {
            prover.stuck = None;
            prover.search(heap.clone(), Scope::new(goal, heap, 0))
        };
        // Many cases may be true before the one that is false, and a sample goes straight to that.
        let patience = if heap.calls().nth(1).is_some() { STEPS_BEFORE_DOUBT } else { u64::MAX };
        let mut proof = match self.attempt(patience, without_guessing)? {
            Some(proof) => proof,
            None => {
                self.refute(heap, Some(goal), FIRST_LOOK)?;
                without_guessing(self)?
            }
        };
        let stuck = self.stuck.take().unwrap_or_else(|| heap.clone());
        let failure = || Failure::Stuck(stuck.shown().implies(goal.formula));
        if proof.is_none() {
            proof = self.guess(heap, &stuck, goal).map_err(|later| blame(failure(), later))?;
        }
        let proof = proof.ok_or_else(failure)?;
        self.unbounded(|prover| prover.replay(&proof, goal.formula))
    }

    /// Searches deeper and deeper, and for a counterexample, which any in `stuck` would be.
    fn guess(&mut self, heap: &Heap, stuck: &Heap, goal: &Rc<Goal>) -> Proved<Option<Proof>> {
        self.refute(stuck, Some(goal), QUICK)?;
        let guessable = heap.calls().next().is_some()
            || !self.hints.entailments.is_empty()
            || !self.wands(heap)?.is_empty();
        for depth in (1..=MAX_DEPTH).filter(|_| guessable) {
            let hopeless = !self.plausible(stuck, goal)?;
            if hopeless || depth == SUSPICIOUS_DEPTH {
                self.refute(heap, Some(goal), THOROUGH)?;
            }
            if hopeless {
                break;
            }
            if let Some(proof) = self.search(heap.clone(), Scope::new(goal, heap, depth))? {
                return Ok(Some(proof));
            }
        }
        Ok(None)
    }
}
