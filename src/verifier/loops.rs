//! Loops: the rule, with a measure if the loop must end, and how a run enters and leaves one.
//!
//! An invariant need only speak of what the loop touches. The atoms that it leaves out, and the
//! facts that the body cannot change, are kept beside it. An `assert` is met in the same way.

use super::forward::{Finish, Loops, Plan, Rest};
use super::measures::{self, Ranking};
use super::obligation::Kind;
use super::proving::Need;
use super::state::State;
use super::well_founded::{Induction, Member, opened, terms};
use super::{Finding, Policy, Verifier};
use crate::budget::Budget;
use crate::calculus::{keep_fact, triple, weaken_post};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Connective, Form, Measure, Program, Var};
use crate::prover::Verdict;
use crate::prover::symbolic::{Fact, glue, star_of};
use crate::rules::{
    Failure, Proved, all_of, by_invariant, conjuncts, exists_all, framed, negation, right_side,
    under, witnesses,
};

/// A search for the whole heap that cannot succeed may be long, so the frame comes soon.
const STEPS_BEFORE_FRAMING: u64 = 20_000;

/// What the rule asks of the body of one loop.
pub struct LoopRule {
    pub invariant: Assertion,
    /// The precondition, the body and the postcondition.
    pub body: (Assertion, Program, Assertion),
    /// The invariant, with the guard false.
    pub exit: Assertion,
    program: Program,
    guard: Assertion,
    descent: Option<(Ranking, Induction)>,
}

pub(super) fn parts(program: Program) -> Proved<(Assertion, Program)> {
    match *program.command() {
        Command::While(guard, _, body) => Ok((guard, body)),
        _ => Err(Failure::Stuck(Assertion::modal(program, Assertion::truth(true)))),
    }
}

impl LoopRule {
    /// For a loop that need not end.
    pub fn partial(program: Program, invariant: Assertion) -> Proved<Self> {
        let (guard, body) = parts(program)?;
        let (body, exit) =
            ((all_of([invariant, guard]), body, invariant), all_of([invariant, negation(guard)]));
        Ok(Self { invariant, body, exit, program, guard, descent: None })
    }

    /// For a loop that must end. The variables for the old measure are not `taken`.
    pub fn total(program: Program, ranking: Ranking, taken: &dyn Fn(Var) -> bool) -> Proved<Self> {
        let rule = Self::partial(program, ranking.formula())?;
        let claim = ranking.core.implies(Assertion::modal(program, rule.exit));
        let mut bounds: Vec<Var> = Vec::new();
        for _ in &ranking.terms {
            let used =
                |y: Var| claim.mentions(y) || program.mentions(y) || ranking.vars.contains(&y);
            let measured = |y: Var| ranking.terms.iter().any(|term| term.mentions(y));
            bounds.push(
                Var::int("m").fresh(|y| taken(y) || used(y) || measured(y) || bounds.contains(&y)),
            );
        }
        let vars = program.assigns().iter().chain(ranking.vars.iter().copied()).collect();
        let member = Member { claim, vars, measure: ranking.terms.clone() };
        let induction = Induction { members: vec![member], bounds };
        let (at, below) =
            (induction.is_at(&induction.members[0]), induction.is_below(&induction.members[0]));
        let pre = all_of([ranking.core, rule.guard, at]);
        let post = exists_all(&ranking.vars, all_of([ranking.core, below]));
        Ok(Self { body: (pre, rule.body.1, post), descent: Some((ranking, induction)), ..rule })
    }

    /// That the measure has its old value, and that it is below that. Both are `true` if it has none.
    pub(super) fn bounds(&self) -> (Assertion, Assertion) {
        let bounds = |(_, it): &(Ranking, Induction)| {
            (it.is_at(&it.members[0]), it.is_below(&it.members[0]))
        };
        self.descent.as_ref().map_or((Assertion::truth(true), Assertion::truth(true)), bounds)
    }

    /// `⊢ {invariant && c} loop {exit}`, given a theorem from which the truth tables give the
    /// body's triple under `c`, a fact that the loop leaves alone.
    pub fn conclude(&self, c: Assertion, proof: &Theorem, budget: &Budget) -> Proved {
        let (Self { invariant, exit, program, .. }, (pre, body, post)) = (self, self.body);
        let Some((ranking, induction)) = &self.descent else {
            return by_invariant(*program, (*invariant, c), *exit, proof, &[]);
        };
        let both = Assertion::and([*invariant, c]);
        let kept = glue(triple(Assertion::and([pre, c]), body, post), std::slice::from_ref(proof))?;
        let (member, run) = (&induction.members[0], Assertion::modal(*program, *exit));
        let hypothesis = induction.hypothesis(member);
        let close =
            |it: Theorem| ranking.vars.iter().rev().try_fold(it, |it, x| it.exists_elim(*x));
        let smaller = all_of([ranking.core, induction.is_below(member)]);
        let again =
            glue(smaller.implies(hypothesis.implies(run)), &[opened(hypothesis, &member.vars)?])?;
        let again = glue(Assertion::and([post, hypothesis]).implies(run), &[close(again)?])?;
        let links = [
            keep_fact(&kept, hypothesis)?.then(&under(Connective::Modal(body), &again)?)?,
            Theorem::execute(*program, *exit)?,
            witnesses(*invariant, &terms(&ranking.vars))?,
        ];
        let known = Assertion::and([c, hypothesis, induction.is_at(member)]);
        let claims =
            induction.conclude(c, &[glue(known.implies(member.claim), &links)?], budget)?;
        glue(both.implies(run), &[close(glue(ranking.core.implies(c.implies(run)), &claims)?)?])
    }
}

/// `p` without the facts that could only hinder the search for its atoms.
pub(super) fn skeleton(p: Assertion) -> Assertion {
    match p.form() {
        Form::And(parts) => all_of(parts.iter().filter(|it| !it.is_pure()).map(|it| skeleton(*it))),
        Form::Or(_) | Form::Star(_) | Form::Exists(..) => p.map_parts(skeleton),
        _ => p,
    }
}

/// An assertion that a state satisfies, with the atoms that it leaves out.
pub(super) struct Cut {
    pub own: Assertion,
    pub frame: Option<Assertion>,
    /// `⊢ state -> formula`.
    pub theorem: Theorem,
}

/// A pure assertion holds of the frame itself.
pub fn beside(own: Assertion, frame: Option<Assertion>) -> Assertion {
    match frame {
        None => own,
        Some(frame) if own.is_pure() => all_of([own, frame]),
        Some(frame) => Assertion::star([own, frame]),
    }
}

impl Verifier<'_> {
    pub(super) fn cut(&mut self, state: &State, own: Assertion, need: Need) -> Proved<Cut> {
        let (heap, read) = (&state.heap, state.store.reading(own));
        if own.is_pure() {
            let frame = Some(star_of(heap.atoms()));
            let proof = self.require(state, own, need)?;
            return Ok(Cut {
                own,
                frame,
                theorem: glue(state.formula().implies(beside(own, frame)), &[proof])?,
            });
        }
        let over_store = |proof: Theorem, frame: Option<Assertion>| {
            let whole = beside(own, frame);
            let theorem = glue(state.formula().implies(whole), &[proof, state.store.read(whole)?])?;
            Ok(Cut { own, frame, theorem })
        };
        let mut find =
            |p| self.trial(10 * STEPS_BEFORE_FRAMING, |it| it.entailer.frame(heap, p, &[]));
        let (found, frame) = match find(read)?.flatten() {
            Some(found) if found.frame == Assertion::emp() => {
                return over_store(found.theorem.then(&Theorem::star_emp(read)?)?, None);
            }
            Some(found) => (Some(found.theorem), Some(found.frame)),
            None => (None, find(skeleton(read))?.flatten().map(|it| it.frame)),
        };
        let frame = frame.filter(|frame| *frame != Assertion::emp());
        if frame.is_some()
            && let Some(proof) =
                self.entailer.quickly(heap.formula().implies(read), STEPS_BEFORE_FRAMING)?
        {
            return over_store(proof, None);
        }
        match found {
            Some(proof) => over_store(proof, frame),
            None => Ok(Cut { own, frame, theorem: self.require(state, beside(own, frame), need)? }),
        }
    }

    pub(super) fn through_assertion(&mut self, state: &State, rest: Rest, p: Assertion) -> Proved {
        let (step, next) = (rest.steps[0], rest.after(1));
        let need = rest.need(Kind::Assertion, Some(step), p);
        let mut steps = vec![Theorem::execute(step.at.program, next.formula())?];
        steps.extend(next.behind(step.at.program)?);
        if p.is_pure() {
            let heap = self.entailer.suppose(&state.heap, Fact::of(state.store.reading(p)))?;
            steps.extend([self.require(state, p, need)?, state.store.read(p)?]);
            steps.push(self.proceed(state.with_heap(heap), next)?);
        } else {
            let Cut { own, frame, theorem } = self.cut(state, p, need)?;
            let whole = beside(own, frame);
            let known = state.untouched_by(step.at.program, whole);
            steps.push(theorem);
            steps.push(match rest.plan.cuts_at_assertions {
                true => self.begin(all_of([known, whole]), next)?,
                false => self.proceed(state.clone(), next)?,
            });
        }
        glue(state.formula().implies(rest.formula()), &steps)
    }

    pub(super) fn through_loop(&mut self, state: &State, rest: Rest) -> Proved {
        let Command::While(_, marks, _) = rest.steps[0].at.program.command() else {
            return Err(Failure::Stuck(rest.formula()));
        };
        if rest.plan.loops == Loops::Unrolled {
            return self.past_some_turns(state, rest);
        }
        match marks.invariant.filter(|_| rest.plan.loops == Loops::Inferred) {
            Some(invariant) => self.by_written(state, rest, invariant),
            None => self.by_inference(state, rest),
        }
    }

    /// `⊢ state -> rest`, by this invariant for the loop that comes first.
    pub(super) fn by_written(&mut self, state: &State, rest: Rest, own: Assertion) -> Proved {
        let triple = self.by_invariant(state, rest, own)?;
        self.leave_loop(&triple, rest)
    }

    pub(super) fn leave_loop(&mut self, triple: &Theorem, rest: Rest) -> Proved {
        let turn = rest.turning(false, false);
        self.resume(triple, Rest { path: Some(&turn), ..rest.after(1) })
    }

    /// `⊢ {state} loop {facts && own * frame && !guard}`.
    pub(super) fn by_invariant(&mut self, state: &State, rest: Rest, own: Assertion) -> Proved {
        let step = rest.steps[0];
        let cut = self.cut(state, own, rest.need(Kind::InvariantEntry, Some(step), own))?;
        if !own.is_pure() || !step.at.program.writes() {
            return self.by_cut(state, rest, &cut);
        }
        // The body may put back what it writes. If not, nothing is known of the heap.
        let strict = rest.under(rest.plan.policy.strict());
        if let Some(triple) =
            self.trial(self.entailer.left() / 2, |it| it.by_cut(state, strict, &cut))?
        {
            return Ok(triple);
        }
        let theorem = glue(state.formula().implies(own), &[cut.theorem])?;
        self.by_cut(state, rest, &Cut { own, frame: None, theorem })
    }

    pub(super) fn by_cut(&mut self, state: &State, rest: Rest, cut: &Cut) -> Proved {
        let step = rest.steps[0];
        let Command::While(guard, marks, body) = *step.at.program.command() else {
            return Err(Failure::Stuck(cut.own));
        };
        let invariant = beside(cut.own, cut.frame);
        let facts = state.untouched_by(body, invariant);
        let (c, rule) =
            (all_of([state.context, facts]), LoopRule::partial(step.at.program, invariant)?);
        let wanted = triple(Assertion::and([invariant, c]), step.at.program, rule.exit);
        let proved = if rest.plan.policy == Policy::Explore {
            Theorem::assume(wanted)?
        } else if !marks.total {
            self.by_rule(&rule, facts, cut.own, rest)?
        } else if !marks.measure.is_empty() {
            self.by_measure(cut, facts, marks.measure, rest)?
        } else {
            self.by_some_measure(cut, facts, &measures::of_loop(guard, cut.own, body), rest)?
        };
        let kept = keep_fact(&glue(wanted, &[proved])?, c)?;
        glue(state.formula().implies(right_side(&kept)?), &[kept, cut.theorem.clone()])
    }

    fn by_rule(
        &mut self,
        rule: &LoopRule,
        facts: Assertion,
        written: Assertion,
        rest: Rest,
    ) -> Proved {
        let (step, (pre, _, post), turn) = (rest.steps[0], rule.body, rest.turning(true, false));
        let finish = Finish::Prove { kind: Kind::InvariantKept, at: Some(step), written };
        let body = Rest { steps: &step.branch(true), post, finish, path: Some(&turn), ..rest };
        let proof = self.begin(all_of([facts, pre]), body)?;
        rule.conclude(all_of([rest.plan.context, facts]), &proof, self.entailer.budget())
    }

    fn by_some_measure(
        &mut self,
        cut: &Cut,
        facts: Assertion,
        options: &[Vec<Measure>],
        rest: Rest,
    ) -> Proved {
        for measure in options {
            let attempt =
                |it: &mut Self| it.descend(cut, facts, measure, rest.under(Policy::Guess));
            if let Some(proof) = self.trial(self.entailer.left() / 2, attempt)? {
                self.findings
                    .push(Finding::Measure { at: rest.steps[0].at, measure: measure.clone() });
                return Ok(proof);
            }
        }
        self.without_measure(cut, facts, rest)
    }

    fn by_measure(
        &mut self,
        cut: &Cut,
        facts: Assertion,
        measure: &[Measure],
        rest: Rest,
    ) -> Proved {
        let strict = rest.under(rest.plan.policy.strict());
        let steps = self.entailer.left() / 2;
        if let Some(proof) = self.trial(steps, |it| it.descend(cut, facts, measure, strict))? {
            return Ok(proof);
        }
        // The invariant and the measure are shown together, so tell which of them is at fault.
        let before = self.open.len();
        let assumed = self.without_measure(cut, facts, rest)?;
        if self.open.len() > before + 1 {
            return Ok(assumed);
        }
        let general = self.open.split_off(before);
        let Some(proof) = self.trial(steps, |it| it.descend(cut, facts, measure, rest))? else {
            self.open.extend(general);
            return Ok(assumed);
        };
        for obligation in self.open[before..].iter_mut().filter(|it| it.kind == Kind::InvariantKept)
        {
            obligation.kind = Kind::Termination;
        }
        Ok(proof)
    }

    /// Leaves the loop open, after whatever is wrong with it as a partial one.
    fn without_measure(&mut self, cut: &Cut, facts: Assertion, rest: Rest) -> Proved {
        let (step, invariant) = (rest.steps[0], beside(cut.own, cut.frame));
        let rule = LoopRule::partial(step.at.program.partial(), invariant)?;
        if rest.plan.policy == Policy::Report {
            let mut partial = step;
            partial.at.program = step.at.program.partial();
            self.by_rule(&rule, facts, cut.own, Rest { steps: &[partial], ..rest })?;
        }
        let goal = triple(all_of([facts, invariant]), step.at.program, rule.exit);
        self.leave_open(goal, rest.need(Kind::Termination, Some(step), Assertion::truth(false)))
    }

    fn descend(&mut self, cut: &Cut, facts: Assertion, measure: &[Measure], rest: Rest) -> Proved {
        let descend = |it: &mut Self, rest: Rest| {
            it.descend_by((cut.own, cut.frame), facts, measure, rest, |it, rule| {
                it.by_rule(rule, facts, cut.own, rest)
            })
        };
        // An assertion about the heap does not say how large the heap is, which the measure may need.
        let is_cut = |it: &Program| matches!(it.command(), Command::Assert(p) if !p.is_pure());
        if rest.steps[0].at.program.instructions().iter().any(is_cut) {
            let plan = Plan { cuts_at_assertions: false, policy: Policy::Guess, ..rest.plan };
            let steps = self.entailer.left() / 2;
            if let Some(proof) = self.trial(steps, |it| descend(it, Rest { plan, ..rest }))? {
                return Ok(proof);
            }
        }
        descend(self, rest)
    }

    /// `⊢ {written * frame && facts} loop {written * frame && !guard}`, for a loop that must end.
    pub(super) fn descend_by(
        &mut self,
        (written, frame): (Assertion, Option<Assertion>),
        facts: Assertion,
        measure: &[Measure],
        rest: Rest,
        by_rule: impl FnOnce(&mut Self, &LoopRule) -> Proved,
    ) -> Proved {
        let (program, invariant) = (rest.steps[0].at.program, beside(written, frame));
        let around = Assertion::and([invariant, facts, rest.plan.context]);
        let taken = |x: Var| around.mentions(x) || program.mentions(x);
        // A pure invariant leaves all the cells to the frame, where they cannot be counted.
        if written.is_pure() && measure.iter().any(|it| matches!(it, Measure::Cells(_))) {
            return Err(Failure::Stuck(invariant));
        }
        let own = self.ranking(written, measure, &taken)?;
        let ranking = Ranking { core: beside(own.core, frame), ..own.clone() };
        let rule = LoopRule::total(program, ranking, &taken)?;
        let proof = by_rule(self, &rule)?;
        let forth = self.converts_beside(written, own.formula(), frame)?;
        let forth = forth.then(&self.converts(right_side(&forth)?, rule.invariant)?)?;
        let back = self.converts_beside(own.formula(), written, frame)?;
        let back = self.converts(rule.invariant, back.implication()?.0)?.then(&back)?;
        let exit = all_of([invariant, negation(rule.guard)]);
        let left = weaken_post(&proof, &glue(rule.exit.implies(exit), &[back])?)?;
        let c = conjuncts(rest.plan.context).into_iter().chain([facts, invariant]);
        glue(triple(all_of(c), program, exit), &[forth, left])
    }

    fn converts_beside(&mut self, p: Assertion, q: Assertion, frame: Option<Assertion>) -> Proved {
        let link = self.converts(p, q)?;
        match frame {
            Some(frame) if !p.is_pure() => Ok(framed(&link, frame)?),
            _ => glue(beside(p, frame).implies(beside(q, frame)), &[link]),
        }
    }

    /// `⊢ p -> q`, where they differ in where their quantifiers stand, or in counting cells.
    pub(super) fn converts(&mut self, p: Assertion, q: Assertion) -> Proved {
        if let Ok(same) = Theorem::rearrange(p, q) {
            return Ok(same.forward()?);
        }
        match self.entailer.decide(p.implies(q), self.entailer.left() / 2)? {
            Verdict::Proved(theorem) => Ok(theorem),
            _ => Err(Failure::Stuck(p.implies(q))),
        }
    }
}
