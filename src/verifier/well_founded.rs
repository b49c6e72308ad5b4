//! Induction on a measure: the one argument behind recursion and termination.
//!
//! A measure is a tuple of integers, compared from left to right. A component falls if it was not
//! negative and is now smaller. All of this is derived from the kernel's induction on integers.

use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Rel, Term, Var};
use crate::prover::symbolic::glue;
use crate::rules::{
    Proved, all_of, always, always_elim, always_intro, forall_all, forall_intros, same_term,
    specialize,
};
use crate::solver::arith;

/// `claim` holds for all values of `vars`, by induction on `measure`.
pub(super) struct Member {
    pub claim: Assertion,
    pub vars: Vec<Var>,
    pub measure: Vec<Term>,
}

/// Claims that are proved together. `bounds` are new variables, for the measure of the case in hand.
pub(super) struct Induction {
    pub members: Vec<Member>,
    pub bounds: Vec<Var>,
}

pub(super) fn terms(vars: &[Var]) -> Vec<Term> {
    vars.iter().map(|x| x.term()).collect()
}

fn falls(new: Term, old: Term) -> Assertion {
    let bounded = Assertion::compare(Rel::Le, Term::num(0), old);
    Assertion::and([bounded, Assertion::compare(Rel::Lt, new, old)])
}

fn equal(left: &[Term], right: &[Term]) -> Assertion {
    Assertion::and(left.iter().zip(right).map(|(a, b)| Assertion::equal(*a, *b)))
}

/// `⊢ always(forall vars. p) -> p`.
pub(super) fn opened(hypothesis: Assertion, vars: &[Var]) -> Proved {
    let anywhere = always_elim(hypothesis)?;
    Ok(anywhere.then(&specialize(anywhere.implication()?.1, &terms(vars))?)?)
}

impl Induction {
    /// The measure of the case in hand is the bounds.
    pub fn is_at(&self, member: &Member) -> Assertion {
        equal(&terms(&self.bounds), &member.measure)
    }

    /// The measure is below the bounds.
    pub fn is_below(&self, member: &Member) -> Assertion {
        let (new, old) = (&member.measure, terms(&self.bounds));
        Assertion::or(
            (0..old.len()).map(|j| all_of([equal(&new[..j], &old[..j]), falls(new[j], old[j])])),
        )
    }

    /// The claim holds in every state whose measure is below the bounds.
    pub fn hypothesis(&self, member: &Member) -> Assertion {
        always(forall_all(&member.vars, self.is_below(member).implies(member.claim)))
    }

    pub fn hypotheses(&self) -> Assertion {
        Assertion::and(self.members.iter().map(|member| self.hypothesis(member)))
    }

    /// The claim holds wherever its measure is `at`.
    fn level(member: &Member, at: &[Term]) -> Assertion {
        always(forall_all(&member.vars, equal(at, &member.measure).implies(member.claim)))
    }

    /// `⊢ c -> claim` for each member, given for each a theorem from which the truth tables give
    /// `c && hypotheses && is_at -> claim`. `c` is pure, and has none of the variables.
    pub fn conclude(
        &self,
        c: Assertion,
        steps: &[Theorem],
        budget: &Budget,
    ) -> Proved<Vec<Theorem>> {
        let (hypotheses, n) = (self.hypotheses(), &self.bounds);
        let mut a: Vec<Var> = Vec::new();
        for x in n {
            let bound = |y: Var| self.members.iter().any(|it| it.vars.contains(&y));
            let used = |y: Var| c.mentions(y) || hypotheses.mentions(y) || n.contains(&y);
            a.push(x.fresh(|y| used(y) || bound(y) || a.contains(&y)));
        }
        // The first `j` components are the bounds, and the others are `a`.
        let mixed = |j: usize| terms(&[&n[..j], &a[j..]].concat());
        let levels = |j| Assertion::and(self.members.iter().map(|it| Self::level(it, &mixed(j))));
        let from = |j: usize| forall_all(&a[j..], levels(j));
        let earlier = |j: usize| {
            let later = forall_all(&a[j + 1..], levels(j));
            Assertion::forall(a[j], falls(a[j].term(), n[j].term()).implies(later))
        };
        let known = |j: usize| all_of([c].into_iter().chain((0..j).map(earlier)));
        let all = known(n.len());

        let mut facts = Vec::new();
        for member in &self.members {
            let mut links = Vec::new();
            for j in 0..n.len() {
                let first = Theorem::instance(earlier(j), a[j].term())?;
                let later = specialize(forall_all(&a[j + 1..], levels(j)), &terms(&a[j + 1..]))?;
                let own = opened(Self::level(member, &mixed(j)), &member.vars)?;
                let condition = Assertion::and([
                    falls(a[j].term(), n[j].term()),
                    equal(&mixed(j), &member.measure),
                ]);
                let link =
                    glue(all.implies(condition.implies(member.claim)), &[first, later, own])?;
                let pairs: Vec<_> = a.iter().copied().zip(member.measure.iter().copied()).collect();
                links.push(link.substitute(&pairs)?);
                let (new, old) = (&member.measure[..j], terms(&n[..j]));
                links.push(arith(equal(new, &old).implies(equal(&old, new)), budget)?);
                links.push(same_term(member.measure[j])?);
            }
            let below = glue(all.implies(self.is_below(member).implies(member.claim)), &links)?;
            facts.push(always_intro(&forall_intros(&below, &member.vars)?)?);
        }
        let mut parts = Vec::new();
        for (member, step) in self.members.iter().zip(steps) {
            let goal = all.implies(self.is_at(member).implies(member.claim));
            let here = glue(goal, &[&facts[..], std::slice::from_ref(step)].concat())?;
            parts.push(always_intro(&forall_intros(&here, &member.vars)?)?);
        }
        let mut theorem = glue(all.implies(from(n.len())), &parts)?;
        for j in (0..n.len()).rev() {
            theorem = descend(&theorem, known(j), (n[j], a[j]), budget)?
                .substitute(&[(n[j], a[j].term())])?
                .forall_intro(a[j])?;
        }
        let everywhere = theorem.then(&specialize(from(0), &terms(&a))?)?;
        let claim = |member: &Member| {
            let own = opened(Self::level(member, &mixed(0)), &member.vars)?;
            let at = equal(&mixed(0), &member.measure).implies(member.claim);
            let pairs: Vec<_> = a.iter().copied().zip(member.measure.iter().copied()).collect();
            let mut links =
                vec![glue(c.implies(at), &[everywhere.clone(), own])?.substitute(&pairs)?];
            for term in &member.measure {
                links.push(same_term(*term)?);
            }
            glue(c.implies(member.claim), &links)
        };
        self.members.iter().map(claim).collect()
    }
}

/// `⊢ c && (forall a. falls(a, n) -> p[a/n]) -> p` gives `⊢ c -> p`.
fn descend(step: &Theorem, c: Assertion, (n, a): (Var, Var), budget: &Budget) -> Proved {
    let (p, zero) = (step.implication()?.1, Term::num(0));
    let natural = |x: Var| Assertion::compare(Rel::Le, zero, x.term());
    let smaller = falls(a.term(), n.term()).implies(p.subst(n, a.term()));
    // Nothing is below a negative number, so the step proves it outright.
    let vacuous = glue((!natural(n)).implies(smaller), &[])?.forall_intro(a)?;
    let negative = glue(c.implies((!natural(n)).implies(p)), &[step.clone(), vacuous])?;
    let rule = Theorem::integer_induction(n, p, zero, a)?;
    let between = Assertion::and([natural(a), Assertion::compare(Rel::Lt, a.term(), n.term())]);
    let below = Assertion::forall(a, between.implies(p.subst(n, a.term())));
    budget.spend(100)?;
    let links = [negative.substitute(&[(n, a.term())])?, Theorem::instance(below, a.term())?];
    let all = glue(Assertion::and([c, below]).implies(smaller), &links)?.forall_intro(a)?;
    let each = glue(c.implies(below.implies(p)), &[all, step.clone()])?.forall_intro(n)?;
    Ok(each.then(&rule)?.then(&Theorem::instance(Assertion::forall(n, p), n.term())?)?)
}
