//! From any goal down to triples, and the ways to try a triple.

use rustc_hash::FxHashSet;

use super::contracts::{Contract, as_call};
use super::forward::{Finish, Plan, Rest};
use super::obligation::{Kind, Located};
use super::recursion::Specification;
use super::{Verifier, wands};
use crate::budget::Stop;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Command, Form, Program};
use crate::prover::symbolic::glue;
use crate::rules::{Failure, Heaplet, Proved, all_of, as_always, body_at, conjuncts, curry};

/// Up to this many, each path is run by itself, which tells more about pointers than a join does.
pub(super) const FEW_CONDITIONALS: usize = 3;
/// With more, that is hopeless unless the state decides them, so it gets few steps.
const MANY_CONDITIONALS: usize = 16;
/// How many of a procedure's contracts get to be the first choice.
const MOST_CHOICES: usize = 3;

/// The look-up that `exists y. e ~> y && q` is the weakest precondition of.
fn as_lookup(p: Assertion) -> Option<(Program, Assertion)> {
    let Form::Exists(y, body) = *p.form() else { return None };
    let (first, rest) =
        conjuncts(body).split_first().map(|(first, rest)| (*first, rest.to_vec()))?;
    let Form::Has(e, Some(v)) = *first.form() else { return None };
    (v == y.term() && !e.mentions(y) && !rest.is_empty())
        .then(|| (Program::of(Command::Lookup(y, e)), Assertion::and(rest)))
}

/// Whether [`Verifier::implies`] comes to a program in `p`.
pub(super) fn has_triple(p: Assertion) -> bool {
    let (mut pending, mut seen) = (vec![p], FxHashSet::default());
    while let Some(p) = pending.pop() {
        match p.form() {
            _ if !p.has_modality() || !seen.insert(p) => {}
            Form::Modal(..) => return true,
            _ if wands::as_call(p).is_some() => return true,
            Form::Implies(_, q) | Form::Wand(_, q) | Form::Forall(_, q) => pending.push(*q),
            Form::Iff(p, q) => pending.extend([p, q]),
            Form::And(parts) => pending.extend(parts),
            _ => pending.extend(as_lookup(p).map(|(_, q)| q)),
        }
    }
    false
}

pub(super) fn conditionals(program: Program) -> usize {
    match *program.command() {
        Command::If(_, then, otherwise) => 1 + conditionals(then) + conditionals(otherwise),
        Command::While(_, _, body) => conditionals(body),
        Command::Seq(ref steps) => steps.iter().copied().map(conditionals).sum(),
        // A body is not looked into, and may well branch.
        Command::Call(_) => 1,
        _ => 0,
    }
}

/// A way to prove a goal, and whether what it leaves open is worth reporting.
type Way<'w, 'a> = (Box<dyn Fn(&mut Verifier<'a>, Rest) -> Proved + 'w>, bool);

impl<'a> Verifier<'a> {
    /// `⊢ context && p -> q`. Only the plan, the path and the finish of `rest` matter.
    pub(super) fn implies(&mut self, p: Assertion, q: Assertion, rest: Rest) -> Proved {
        self.entailer.spend(5)?;
        let given = all_of([rest.plan.context, p]);
        let (goal, with) = (given.implies(q), |r| all_of([p, r]));
        let steps = match *q.form() {
            _ if !has_triple(q) || wands::as_call(q).is_some() => {
                return self.begin(p, Rest { steps: &[], post: q, ..rest });
            }
            Form::Modal(program, post) => vec![self.triple(p, program, post, rest)?],
            Form::Implies(r, s) => vec![self.implies(with(r), s, rest)?],
            Form::Iff(r, s) => {
                vec![self.implies(with(r), s, rest)?, self.implies(with(s), r, rest)?]
            }
            Form::And(ref parts) => match parts.iter().map(|it| Specification::of(*it)).collect() {
                Some::<Vec<_>>(all) if is_one_group(&all) => self.together(p, all, rest)?,
                _ => {
                    parts.iter().map(|part| self.implies(p, *part, rest)).collect::<Proved<_>>()?
                }
            },
            Form::Forall(x, _) => {
                let y = x.fresh(|y| goal.mentions(y));
                let inner = self.implies(p, body_at(q, y.term())?, rest)?.forall_intro(y)?;
                return Ok(inner.then(&Theorem::rearrange(inner.implication()?.1, q)?)?);
            }
            Form::Wand(r, s) => {
                let lemmas: Vec<_> =
                    rest.plan.contracts.iter().filter(|it| it.lemma.is_some()).cloned().collect();
                let plan =
                    Plan { context: Assertion::truth(true), contracts: &lemmas, ..rest.plan };
                vec![curry(
                    &self.implies(Assertion::star([p, r]), s, Rest { plan, ..rest })?,
                    p,
                    r,
                )?]
            }
            _ => {
                let (lookup, post) = as_lookup(q).ok_or(Failure::Stuck(goal))?;
                vec![Theorem::execute(lookup, post)?, self.triple(p, lookup, post, rest)?]
            }
        };
        glue(goal, &steps)
    }

    /// Contracts of procedures that call one another, each assumed in the proof of all.
    fn together(
        &mut self,
        p: Assertion,
        mut all: Vec<Specification>,
        rest: Rest,
    ) -> Proved<Vec<Theorem>> {
        all.iter_mut().for_each(|it| it.pre = all_of([p, it.pre]));
        self.by_recursion(&all, rest)
    }

    /// A theorem from which the truth tables give `context && p -> [program]post`.
    fn triple(&mut self, p: Assertion, program: Program, post: Assertion, rest: Rest) -> Proved {
        let (mut contracts, mut context, mut pre) =
            (Vec::new(), vec![rest.plan.context], Vec::new());
        for fact in conjuncts(p) {
            let is_kept =
                as_always(fact).is_some() && fact.free().common(program.assigns()).is_none();
            match is_kept.then(|| Contract::of_hypothesis(fact)).transpose()?.flatten() {
                Some(contract) => {
                    contracts.push(contract);
                    context.push(fact);
                }
                None => pre.push(fact),
            }
        }
        let is_inductive =
            !contracts.is_empty() || rest.plan.contracts.iter().any(|it| it.lemma.is_none());
        contracts.extend_from_slice(rest.plan.contracts);
        let plan = Plan { context: all_of(context), contracts: &contracts, ..rest.plan };
        let finish = match rest.finish {
            Finish::Prove { kind: Kind::Postcondition, .. } => {
                Finish::Prove { kind: Kind::Postcondition, at: None, written: post }
            }
            finish => finish,
        };
        let (pre, rest) = (
            Assertion::and(pre),
            Rest { steps: &Located::root(program), post, finish, plan, ..rest },
        );
        // A theorem about a call stands by itself if it can, and else by the theorems before it.
        let mut ways: Vec<Way> = Vec::new();
        let is_contract = as_call(program).is_some() && !is_inductive;
        if is_contract {
            ways.push((Box::new(move |it, rest| it.by_definition(pre, rest)), true));
        }
        ways.push((Box::new(move |it, rest| it.attempts(pre, rest)), !is_contract));
        self.first_of(ways, rest)
    }

    /// `⊢ context && pre -> [call]post`, by the procedure's body.
    pub(super) fn by_definition(&mut self, pre: Assertion, rest: Rest) -> Proved {
        let goal = all_of([rest.plan.context, pre]).implies(rest.formula());
        let it = Specification::of(pre.implies(rest.formula())).ok_or(Failure::Stuck(goal))?;
        if it.call.procedure.is_recursive() {
            return glue(goal, &self.by_recursion(&[it], rest)?);
        }
        let others = rest.plan.contracts.iter().filter(|other| !other.is_about(it.call.procedure));
        let plan = Plan { contracts: &others.cloned().collect::<Vec<_>>(), ..rest.plan };
        self.attempts(pre, Rest { plan, ..rest })
    }

    /// `⊢ context && pre -> rest`: with joins and without, from each hypothesis about the heap, and
    /// with each of a procedure's contracts.
    pub(super) fn attempts(&mut self, pre: Assertion, rest: Rest) -> Proved {
        let goal = all_of([rest.plan.context, pre]).implies(rest.formula());
        let mut ways: Vec<Way> = Vec::new();
        let Heaplet { pure, spatial } = Heaplet::of(pre);
        for heap in spatial
            .iter()
            .filter(|it| spatial.len() > 1 && !matches!(it.form(), Form::Not(_) | Form::Forall(..)))
        {
            let alone = Assertion::and(pure.iter().copied().chain([*heap]));
            ways.push((Box::new(move |it, rest| glue(goal, &[it.attempts(alone, rest)?])), false));
        }
        let inlined = |step: &Located| as_call(step.at.program).and_then(|it| it.procedure.body());
        let only_body = rest.steps.first().filter(|_| rest.steps.len() == 1).and_then(inlined);
        let count = only_body.or(rest.program()).map_or(0, conditionals);
        if count > FEW_CONDITIONALS {
            let joined = move |it: &mut Self, rest: Rest| {
                it.begin(pre, Rest { plan: Plan { joins: true, ..rest.plan }, ..rest })
            };
            ways.push((Box::new(joined), true));
        }
        ways.push((Box::new(move |it, rest| it.begin(pre, rest)), count <= MANY_CONDITIONALS));
        let rivals = |it: &Contract| {
            as_call(it.program).map_or(0, |call| {
                rest.plan.contracts.iter().filter(|other| other.is_about(call.procedure)).count()
            })
        };
        for choice in 1..rest.plan.contracts.iter().map(rivals).max().unwrap_or(0).min(MOST_CHOICES)
        {
            let other = move |it: &mut Self, rest: Rest| {
                it.begin(pre, Rest { plan: Plan { choice, ..rest.plan }, ..rest })
            };
            ways.push((Box::new(other), false));
        }
        self.first_of(ways, rest)
    }

    /// The first way that leaves nothing open, or else the last that has something to report.
    fn first_of(&mut self, ways: Vec<Way<'_, 'a>>, rest: Rest) -> Proved {
        if let [(only, true)] = &ways[..] {
            return only(self, rest);
        }
        let (marks, mut best) = ((self.open.len(), self.findings.len()), None);
        for (index, (way, reports)) in ways.iter().enumerate() {
            let rest = if *reports { rest } else { rest.under(rest.plan.policy.strict()) };
            let is_last = ways[index + 1..].iter().all(|(_, reports)| !reports);
            let left = self.entailer.left();
            let steps = match (reports, is_last) {
                (true, true) => left - left / 8,
                (true, false) | (false, true) => left / 2,
                (false, false) => left / 8,
            };
            match self.trial(steps, |it| way(it, rest)) {
                Ok(Some(theorem)) if self.open.len() == marks.0 => return Ok(theorem),
                Ok(Some(theorem)) => {
                    best = Some((
                        theorem,
                        self.open.split_off(marks.0),
                        self.findings.split_off(marks.1),
                    ));
                }
                Ok(None) => {}
                Err(stop @ Failure::Stopped(Stop::Interrupted)) => return Err(stop),
                Err(_) => break,
            }
        }
        let (theorem, open, findings) = best.ok_or_else(|| Failure::Stuck(rest.formula()))?;
        self.open.extend(open);
        self.findings.extend(findings);
        Ok(theorem)
    }
}

fn is_one_group(all: &[Specification]) -> bool {
    let first = &all[0].call;
    first.procedure.is_recursive()
        && all.iter().enumerate().all(|(index, it)| {
            first.procedure.group().contains(&it.call.procedure)
                && it.call.recursion == first.recursion
                && all[..index].iter().all(|other| other.call.procedure != it.call.procedure)
        })
}
