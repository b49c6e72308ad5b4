//! Loop acceleration: a clause that adds constants to its variables is taken `k` times at once.
//!
//! A linear condition that holds at the first and at the last turn holds at those between.

use super::super::style::Style;
use super::clause::{Clause, Definitions, congruent};
use super::{DERIVING, callee};
use crate::budget::Budget;
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{Assertion, Form, Int, Op, Predicate, Rel, Sort, Subst, Term, Var};
use crate::prover::symbolic::{Names, at_most, glue, less, minus, term_of};
use crate::rules::{Failure, Proved, backward, by_ring, generalize, specialize};
use crate::semantics::{Move, State};
use crate::solver::general;

/// `⊢ leap || body -> r(params)`.
pub fn with_leap(r: Predicate, budget: &Budget) -> Proved {
    let call = r.as_lambda().body;
    let turn = turn(r, budget)?.ok_or(Failure::Stuck(call))?;
    let leap = Loop::of(r, turn, budget)?.leap(budget)?;
    let folding = backward(&Theorem::unfold(call)?)?;
    let either = Assertion::or([leap.implication()?.0, folding.implication()?.0]);
    glue(either.implies(call), &[leap, folding])
}

/// A clause from one call of `r` to the next. Any other call in it is as small as can be.
fn turn(r: Predicate, budget: &Budget) -> Proved<Option<Clause>> {
    let (call, definitions) = (r.as_lambda().body, Definitions::default());
    for depth in 1..=r.group().len() + 1 {
        let style = Style { growth: 100, ..Style::uniform(depth) };
        let derive = |part: &Budget| definitions.derive(call, State::default(), &style, part);
        let Ok(Some((state, derivation))) = budget.share(DERIVING, derive) else { continue };
        let unfolding = |(_, p, chosen): &(_, Assertion, Move)| match chosen {
            Move::Unfolds(unfolding) if callee(*p) == Some(r) => Some(*unfolding),
            _ => None,
        };
        if let Some(next) = derivation.all().iter().filter_map(unfolding).skip(1).last() {
            let stops = |_, unfolding| unfolding == Some(next);
            return Clause::of(call, state, &derivation, &definitions, &stops, budget).map(Some);
        }
    }
    Ok(None)
}

struct Loop {
    r: Predicate,
    turn: Clause,
    /// The arguments of the call that the turn leads to.
    next: Vec<Term>,
    /// What each turn adds to each variable, the witnesses included.
    strides: Vec<(Var, Int)>,
    names: Names,
}

impl Loop {
    /// Finds strides with which one turn can follow another. Small ones are tried first.
    fn of(r: Predicate, turn: Clause, budget: &Budget) -> Proved<Self> {
        let stuck = || Failure::Stuck(r.as_lambda().body);
        let [(_, next)] = &turn.calls[..] else { return Err(stuck()) };
        let next: Vec<Term> = next.iter().map(|x| x.term()).collect();
        let vars = turn.theorem.statement().free();
        let mut names = Names::avoiding(vars);
        let numbers = vars.iter().filter(|x| x.sort() == Sort::Int);
        let unknowns: Vec<(Var, Var)> = numbers.map(|x| (x, names.fresh(x))).collect();
        let sum = |(x, d): &(Var, Var)| (*x, Term::app(Op::Add, [x.term(), d.term()]));
        let mut later = Subst::new(unknowns.iter().map(sum));
        let follows =
            r.params().iter().zip(&next).map(|(x, y)| Assertion::equal(*y, later.term(x.term())));
        let first =
            Assertion::and(turn.conditions.iter().copied().chain(follows.collect::<Vec<_>>()));
        let small = |(_, d): &(Var, Var)| {
            let values = [0, 1, -1].map(|n| Assertion::equal(d.term(), Term::num(n)));
            Assertion::or(values.into_iter().chain([Assertion::truth(true)]))
        };
        let twice = [first, later.assertion(first)].into_iter().chain(unknowns.iter().map(small));
        let (twice, style) = (Assertion::and(twice), Style::uniform(0));
        let derive =
            |part: &Budget| Definitions::default().derive(twice, State::default(), &style, part);
        let (state, _) = budget.share(DERIVING, derive)?.ok_or_else(stuck)?;
        let stride = |(x, d): &(Var, Var)| Some((*x, state.get(*d).as_int()?.clone()));
        let strides: Vec<_> =
            unknowns.iter().filter_map(stride).filter(|(_, n)| !n.is_zero()).collect();
        if !strides.iter().any(|(x, _)| r.params().contains(x)) {
            return Err(stuck());
        }
        Ok(Self { r, turn, next, strides, names })
    }

    /// The variables after so many turns.
    fn after(&self, turns: Term) -> Vec<(Var, Term)> {
        let turns = Polynomial::of(turns);
        let moved =
            |(x, by): &(Var, Int)| (*x, term_of(&Polynomial::of(x.term()).plus(by, &turns)));
        self.strides.iter().map(moved).collect()
    }

    fn args_after(&self, turns: Term) -> Vec<Term> {
        let mut after = Subst::new(self.after(turns));
        self.r.params().iter().map(|x| after.term(x.term())).collect()
    }

    /// That the conditions of a turn hold at each of `k` turns.
    fn throughout(&self, conditions: &[Assertion], k: Term) -> Assertion {
        let mut last = Subst::new(self.after(minus(k, Term::num(1))));
        let mut at_both_ends = |p| Assertion::and([p, last.assertion(p)]);
        let each = |p: &Assertion| match *p.form() {
            _ if self.strides.iter().all(|(x, _)| !p.mentions(*x)) => *p,
            Form::Not(q) if let Form::Compare(Rel::Eq, a, b) = *q.form() => Assertion::or(
                [Rel::Gt, Rel::Lt].map(|rel| at_both_ends(Assertion::compare(rel, a, b))),
            ),
            _ => at_both_ends(*p),
        };
        Assertion::and([at_most(Term::num(1), k)].into_iter().chain(conditions.iter().map(each)))
    }

    /// `⊢ (exists k, witnesses. throughout && r(the arguments after k turns)) -> r(params)`, by
    /// induction on the number `n` of turns that are left.
    fn leap(mut self, budget: &Budget) -> Proved {
        let [k, n, m] = ["k", "n", "m"].map(|name| self.names.fresh(Var::int(name)));
        let (r, zero, one) = (self.r, Term::num(0), Term::num(1));
        let follows =
            self.next.iter().zip(self.args_after(one)).map(|(y, x)| Assertion::equal(*y, x));
        let conditions: Vec<_> = self.turn.conditions.iter().copied().chain(follows).collect();
        let throughout = self.throughout(&conditions, k.term());
        let end = self.args_after(k.term());
        let given = Assertion::and([throughout, Assertion::call(r, end.clone())]);

        let taken = minus(k.term(), n.term());
        let within = Assertion::and([at_most(zero, n.term()), at_most(n.term(), k.term())]);
        let here = self.args_after(taken);
        let claim = Assertion::and([given, within]).implies(Assertion::call(r, here.clone()));
        let induction = Theorem::integer_induction(n, claim, zero, m)?;
        let Form::Forall(_, step) = *induction.implication()?.0.form() else {
            return Err(Failure::Stuck(claim));
        };
        let Form::Implies(below, _) = *step.form() else { return Err(Failure::Stuck(claim)) };
        let fewer = minus(n.term(), one);
        let shifted = |args: &[Term], n_is: Term| -> Vec<Term> {
            args.iter().map(|arg| arg.subst(n, n_is)).collect()
        };
        let mut now = Subst::new(self.after(taken));
        let next: Vec<Term> = self.next.iter().map(|y| now.term(*y)).collect();
        let (at_the_end, ends) = congruent(r, &end, &here)?;
        let (goes_on, continues) = congruent(r, &shifted(&here, fewer), &next)?;
        let hypothesis = [at_most(zero, fewer), less(fewer, n.term()), at_most(fewer, k.term())];
        let holds = self.turn.conditions.iter().map(|p| now.assertion(*p));
        let cases = [at_the_end, holds.chain(goes_on).chain(hypothesis).collect()];
        let facts = Assertion::and([throughout, within]);
        let arithmetic = facts.implies(Assertion::or(cases.map(Assertion::and)));
        let premises = [
            general::prove(arithmetic, &[], budget)?,
            specialize(below, &[fewer])?,
            self.turn.theorem.substitute(&self.after(taken))?,
            ends,
            continues,
        ];
        let always = induction.modus_ponens(&generalize(&glue(step, &premises)?, &[n])?)?;

        let params: Vec<Term> = r.params().iter().map(|x| x.term()).collect();
        let (same, starts) = congruent(r, &shifted(&here, k.term()), &params)?;
        let bounds = Assertion::and([at_most(zero, k.term()), at_most(k.term(), k.term())]);
        let mut premises = same.into_iter().map(by_ring).collect::<Result<Vec<_>, _>>()?;
        premises.extend([
            general::prove(at_most(one, k.term()).implies(bounds), &[], budget)?,
            specialize(always.statement(), &[k.term()])?.modus_ponens(&always)?,
            starts,
        ]);
        let leap = glue(given.implies(r.as_lambda().body), &premises)?;
        let hidden: Vec<Var> = given.free().iter().filter(|x| !r.params().contains(x)).collect();
        Ok(hidden.iter().try_rfold(leap, |leap, x| leap.exists_elim(*x))?)
    }
}
