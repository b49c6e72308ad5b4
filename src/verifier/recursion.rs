//! The rule for recursion: a contract holds if the body keeps it, given that the recursive calls do.
//!
//! For a partial contract those calls are less deep, and for a total one their measure is smaller.

use super::calls::with_results;
use super::contracts::{Contract, as_call};
use super::forward::{Finish, Plan, Rest};
use super::measures::{self, Ranking};
use super::obligation::{Kind, Located};
use super::well_founded::{Induction, Member, opened};
use super::{Finding, Policy, Verifier};
use crate::budget::Budget;
use crate::calculus::triple;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Call, Form, Measure, Op, Program, Recursion, Rel, Term, Var};
use crate::prover::symbolic::glue;
use crate::rules::{
    Failure, Proved, all_of, always, always_intro, forall_all, forall_intros, reflexive, right_side,
};
use crate::solver::arith;

/// `{pre} call {post}`.
#[derive(Clone, Debug)]
pub struct Specification {
    pub pre: Assertion,
    pub call: Call,
    pub post: Assertion,
}

impl Specification {
    pub fn of(p: Assertion) -> Option<Self> {
        let (pre, after) = match *p.form() {
            Form::Implies(pre, after) => (pre, after),
            _ => (Assertion::truth(true), p),
        };
        let Form::Modal(program, post) = *after.form() else { return None };
        Some(Self { pre, call: as_call(program)?.clone(), post })
    }

    pub fn formula(&self) -> Assertion {
        triple(self.pre, self.call.clone().program(), self.post)
    }

    /// The same with results that its arguments do not read, and `⊢ [call]post <-> [call']post'`.
    fn detached(&self) -> Proved<(Self, Theorem)> {
        let (program, whole) = (self.call.clone().program(), self.formula());
        let mut results: Vec<Var> = Vec::new();
        for x in &self.call.results {
            let taken = |y: Var| whole.mentions(y) || program.mentions(y) || results.contains(&y);
            results.push(if program.reads().contains(*x) { x.fresh(taken) } else { *x });
        }
        let link = match *results == *self.call.results {
            true => reflexive(Assertion::modal(program, self.post))?,
            false => with_results(&self.call, self.post, &results)?,
        };
        let after = Self::of(right_side(&link)?).ok_or(Failure::Stuck(whole))?;
        Ok((Self { pre: self.pre, ..after }, link))
    }
}

/// Calls of one group, opened: what their bodies must satisfy, and what may be assumed meanwhile.
pub struct Opening {
    /// One for each specification. Each holds in every heap.
    pub hypotheses: Vec<Assertion>,
    /// The precondition, the body and the postcondition of each.
    pub bodies: Vec<(Assertion, Program, Assertion)>,
    context: Assertion,
    induction: Induction,
    specifications: Vec<Specification>,
    /// The variable for the depth, and the one that a hypothesis has for any lesser depth.
    depth: Option<(Var, Option<Var>)>,
    /// What takes each of `specifications` back to the one that was given.
    links: Vec<(Assertion, Theorem)>,
}

fn body_of(link: &Theorem) -> Proved<Program> {
    let meaning = right_side(link)?;
    let run = if let Form::Implies(_, run) = *meaning.form() { run } else { meaning };
    if let Form::Modal(body, _) = run.form() { Ok(*body) } else { Err(Failure::Stuck(run)) }
}

fn at_depth(it: &Specification, k: Term) -> Specification {
    Specification { call: Call { recursion: Recursion::Depth(k), ..it.call.clone() }, ..it.clone() }
}

impl Opening {
    /// Total specifications come with `measures` of one length, and partial ones with none. The
    /// variables of the `context` are fixed, and all others are general.
    pub fn new(
        given: &[Specification],
        measures: &[Vec<Term>],
        context: Assertion,
    ) -> Proved<Self> {
        let (mut specifications, mut links, mut assigned) = (Vec::new(), Vec::new(), Vec::new());
        for it in given {
            let (detached, link) = it.detached()?;
            let program = detached.call.clone().program();
            assigned.push(body_of(&Theorem::execute(program, detached.post)?)?);
            specifications.push(detached);
            links.push((it.formula(), link));
        }
        let all =
            Assertion::and(specifications.iter().map(Specification::formula).chain([context]));
        let mut made: Vec<Var> = Vec::new();
        let mut fresh = |name: &str| {
            let taken = |y: Var| {
                all.free().iter().chain(made.iter().copied()).any(|x| x.name() == y.name())
                    || assigned.iter().any(|body| body.mentions(y))
                    || measures.iter().flatten().any(|term| term.mentions(y))
            };
            made.push(Var::int(name).fresh(taken));
            made[made.len() - 1]
        };
        let general = |p: Assertion, terms: &[Term]| {
            let free = terms.iter().fold(p.free(), |free, term| free.union(term.free()));
            let mut vars: Vec<Var> = free.iter().filter(|x| !context.mentions(*x)).collect();
            vars.sort_by_key(|x| x.name());
            vars
        };
        let (mut members, mut hypotheses, mut bodies) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(first) = measures.first() {
            for (it, measure) in specifications.iter().zip(measures) {
                let claim = it.formula();
                members.push(Member {
                    claim,
                    vars: general(claim, measure),
                    measure: measure.clone(),
                });
            }
            let induction =
                Induction { members, bounds: first.iter().map(|_| fresh("m")).collect() };
            for ((it, member), body) in specifications.iter().zip(&induction.members).zip(&assigned)
            {
                hypotheses.push(induction.hypothesis(member));
                bodies.push((all_of([it.pre, induction.is_at(member)]), *body, it.post));
            }
            return Ok(Self {
                hypotheses,
                bodies,
                context,
                induction,
                specifications,
                depth: None,
                links,
            });
        }
        // A procedure with no specification is run, and the calls in it lie deeper still.
        let has_one = |f: &_| specifications.iter().any(|it| it.call.procedure == *f);
        let complete =
            specifications.iter().all(|it| it.call.procedure.group().iter().all(has_one));
        let (k, lesser) = (
            fresh(if complete { Call::UNNAMED_DEPTH } else { "k" }),
            (!complete).then(|| fresh("j")),
        );
        for it in &specifications {
            let (vars, deep) = (general(it.formula(), &[]), at_depth(it, k.term()));
            hypotheses.push(always(match lesser {
                None => forall_all(&vars, deep.formula()),
                Some(j) => {
                    let within = Assertion::compare(Rel::Le, j.term(), k.term());
                    let claim = within.implies(at_depth(it, j.term()).formula());
                    forall_all(&[&vars[..], &[j]].concat(), claim)
                }
            }));
            let body = body_of(&Theorem::execute(deep.call.clone().program(), it.post)?)?;
            let body = body.map_calls(&|call| match call.recursion {
                Recursion::Depth(_) => Call { recursion: deep.call.recursion, ..call.clone() },
                Recursion::Partial | Recursion::Total => call.clone(),
            });
            bodies.push((it.pre, body, it.post));
            let vars = [vars, vec![k]].concat();
            members.push(Member { claim: deep.formula(), vars, measure: vec![k.term()] });
        }
        let (induction, depth) =
            (Induction { members, bounds: vec![fresh("m")] }, Some((k, lesser)));
        Ok(Self { hypotheses, bodies, context, induction, specifications, depth, links })
    }

    /// `⊢ context -> specification` for each, given for each a theorem from which the truth tables
    /// give `context && hypotheses && pre -> [body]post`.
    pub fn conclude(&self, proofs: &[Theorem], budget: &Budget) -> Proved<Vec<Theorem>> {
        let (c, induction) = (self.context, &self.induction);
        let known = all_of([c, induction.hypotheses()]);
        let shallower = self.depth.map(|depth| self.shallower(depth, budget)).transpose()?;
        let mut steps = Vec::new();
        for (member, proof) in induction.members.iter().zip(proofs) {
            let Some(it) = Specification::of(member.claim) else { return Err(Failure::Stuck(c)) };
            let mut links = shallower.clone().unwrap_or_default();
            links.push(Theorem::execute(it.call.program(), it.post)?);
            links.push(match self.depth {
                Some((k, _)) => proof.substitute(&[(k, predecessor(k))])?,
                None => proof.clone(),
            });
            steps.push(glue(known.implies(induction.is_at(member).implies(member.claim)), &links)?);
        }
        let claims = induction.conclude(c, &steps, budget)?;
        let mut theorems = Vec::new();
        for ((it, claim), (given, link)) in self.specifications.iter().zip(claims).zip(&self.links)
        {
            let mut links = vec![link.clone(), claim];
            if let Some((k, _)) = self.depth {
                let run = Assertion::modal(at_depth(it, k.term()).call.program(), it.post);
                let any = glue(all_of([c, it.pre]).implies(run), &links)?.forall_intro(k)?;
                links.extend([any, Theorem::at_every_depth(&it.call, it.post, k)?]);
            }
            theorems.push(glue(c.implies(*given), &links)?);
        }
        Ok(theorems)
    }

    /// That the hypotheses hold one level down, where the depth is positive.
    fn shallower(&self, (k, lesser): (Var, Option<Var>), budget: &Budget) -> Proved<Vec<Theorem>> {
        let (induction, mut theorems) = (&self.induction, Vec::new());
        for (member, hypothesis) in induction.members.iter().zip(&self.hypotheses) {
            let positive = Assertion::compare(Rel::Lt, Term::num(0), k.term());
            let here = Assertion::and([induction.is_at(member), positive]);
            let depth = lesser.map_or(predecessor(k), Var::term);
            let within = lesser.map(|j| Assertion::compare(Rel::Le, j.term(), predecessor(k)));
            let below = induction.is_below(member).subst(k, depth);
            let links = [
                opened(induction.hypothesis(member), &member.vars)?.substitute(&[(k, depth)])?,
                arith(Assertion::and([here].into_iter().chain(within)).implies(below), budget)?,
            ];
            let claim = member.claim.subst(k, depth);
            let claim = within.map_or(claim, |within| within.implies(claim));
            let given = Assertion::and([induction.hypothesis(member), here]);
            let vars: Vec<Var> =
                member.vars.iter().copied().filter(|x| *x != k).chain(lesser).collect();
            let general =
                always_intro(&forall_intros(&glue(given.implies(claim), &links)?, &vars)?)?;
            let wanted = hypothesis.subst(k, predecessor(k));
            theorems.push(general.then(&Theorem::rearrange(right_side(&general)?, wanted)?)?);
        }
        Ok(theorems)
    }
}

fn predecessor(k: Var) -> Term {
    Term::app(Op::Sub, [k.term(), Term::num(1)])
}

impl Verifier<'_> {
    /// `⊢ context -> specification`, for each of some about one recursive group.
    pub(super) fn by_recursion(
        &mut self,
        all: &[Specification],
        rest: Rest,
    ) -> Proved<Vec<Theorem>> {
        if all.iter().all(|it| it.call.recursion == Recursion::Partial) {
            return self.by_opening(all, &Opening::new(all, &[], rest.plan.context)?, rest);
        }
        let hinted = all.iter().all(|it| !it.call.procedure.measure().is_empty());
        let options = measures::of_recursion(all);
        for (index, measures) in options.iter().enumerate() {
            let policy = if hinted { rest.plan.policy } else { Policy::Guess };
            let steps = self.entailer.left() / if index + 1 == options.len() { 1 } else { 2 };
            let open = |it: &mut Self, ranked: &[Specification], opening: &Opening| {
                it.by_opening(ranked, opening, rest.under(policy))
            };
            let attempt = |it: &mut Self| it.by_ranking(all, measures, rest.plan.context, open);
            if let Some(theorems) = self.trial(steps, attempt)? {
                let found = |(it, measure): (&Specification, &Vec<Measure>)| Finding::Recursion {
                    call: it.call.clone(),
                    measure: measure.clone(),
                };
                self.findings.extend(all.iter().zip(measures).filter(|_| !hinted).map(found));
                return Ok(theorems);
            }
        }
        // Whatever is wrong with the partial contract says more than that no measure was found.
        let partial = |it: &Specification| Specification {
            call: Call { recursion: Recursion::Partial, ..it.call.clone() },
            ..it.clone()
        };
        if rest.plan.policy == Policy::Report {
            self.by_recursion(&all.iter().map(partial).collect::<Vec<_>>(), rest)?;
        }
        let assume = |it: &Specification| {
            let at = Located::root(it.call.clone().program())[0];
            let need = rest.need(Kind::Termination, Some(at), Assertion::truth(false));
            let assumed = self.leave_open(it.formula(), need)?;
            glue(rest.plan.context.implies(it.formula()), &[assumed])
        };
        all.iter().map(assume).collect()
    }

    /// `open` proves the specifications as they are once their measures are integers.
    pub(super) fn by_ranking(
        &mut self,
        all: &[Specification],
        measures: &[Vec<Measure>],
        context: Assertion,
        open: impl FnOnce(&mut Self, &[Specification], &Opening) -> Proved<Vec<Theorem>>,
    ) -> Proved<Vec<Theorem>> {
        let mut rankings: Vec<Ranking> = Vec::new();
        for (it, measure) in all.iter().zip(measures) {
            let taken = |x: Var| it.formula().mentions(x) || it.call.results.contains(&x);
            rankings.push(self.ranking(it.pre, measure, &taken)?);
        }
        let ranked = |(it, ranking): (&Specification, &Ranking)| Specification {
            pre: ranking.core,
            ..it.clone()
        };
        let ranked: Vec<_> = all.iter().zip(&rankings).map(ranked).collect();
        let terms = measures::padded(rankings.iter().map(|it| it.terms.clone()).collect());
        let opening = Opening::new(&ranked, &terms, context)?;
        let (proofs, mut theorems) = (open(self, &ranked, &opening)?, Vec::new());
        for ((it, ranking), proof) in all.iter().zip(&rankings).zip(proofs) {
            let run = Assertion::modal(it.call.clone().program(), it.post);
            let open = glue(ranking.core.implies(context.implies(run)), &[proof])?;
            let closed = ranking.vars.iter().rev().try_fold(open, |it, x| it.exists_elim(*x))?;
            let links = [self.converts(it.pre, ranking.formula())?, closed];
            theorems.push(glue(context.implies(it.formula()), &links)?);
        }
        Ok(theorems)
    }

    fn by_opening(
        &mut self,
        all: &[Specification],
        opening: &Opening,
        rest: Rest,
    ) -> Proved<Vec<Theorem>> {
        let mut contracts = Vec::new();
        for hypothesis in &opening.hypotheses {
            contracts.extend(Contract::of_hypothesis(*hypothesis)?);
        }
        let is_replaced =
            |contract: &Contract| all.iter().any(|it| contract.is_about(it.call.procedure));
        contracts.extend(rest.plan.contracts.iter().filter(|it| !is_replaced(it)).cloned());
        let context = all_of([rest.plan.context].into_iter().chain(opening.hypotheses.clone()));
        let (plan, mut proofs) = (Plan { context, contracts: &contracts, ..rest.plan }, Vec::new());
        for (it, (pre, body, post)) in all.iter().zip(&opening.bodies) {
            let call = Located::root(it.call.clone().program())[0];
            let steps = call.body(it.call.procedure, *body);
            let finish = Finish::Prove { kind: Kind::Postcondition, at: None, written: *post };
            proofs.push(self.attempts(
                *pre,
                Rest { steps: &steps, post: *post, finish, path: rest.path, plan },
            )?);
        }
        opening.conclude(&proofs, self.entailer.budget())
    }

    /// The total version of a partial contract: from a theorem that the call ends, or by itself.
    pub(super) fn total_version(&mut self, partial: &Theorem, plan: Plan) -> Proved {
        let lemma = partial.statement();
        let it = Specification::of(lemma).ok_or(Failure::Stuck(lemma))?;
        let (call, top) = (it.call.clone().program().total(), Assertion::truth(true));
        let is_partial =
            |other: &Contract| other.is_about(it.call.procedure) && !other.program.has_total();
        let others: Vec<_> = plan.contracts.iter().filter(|it| !is_partial(it)).cloned().collect();
        let (steps, goal) = (Located::root(call), triple(it.pre, call, it.post));
        let plan = Plan { policy: Policy::Insist, contracts: &others, ..plan };
        let finish = Finish::Prove { kind: Kind::Postcondition, at: None, written: top };
        let rest = Rest { steps: &steps, post: top, finish, path: None, plan };
        if others.iter().any(|other| other.is_about(it.call.procedure))
            && let Some(ends) = self.trial(u64::MAX, |me| me.begin(it.pre, rest))?
        {
            let both = Theorem::forget_termination(call, it.post)?;
            return glue(goal, &[ends, both, partial.clone()]);
        }
        glue(goal, &[self.by_definition(it.pre, Rest { post: it.post, ..rest })?])
    }
}
