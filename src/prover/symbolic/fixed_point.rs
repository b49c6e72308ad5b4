//! Fixed-point induction with the general procedure for the step: for predicates that are not made
//! of symbolic heaps.
//!
//! The general procedure alone goes first, since an unfolding or a hint often does. Then each call
//! among the hypotheses is tried, with a claim of each [`Strength`] from the cheapest step up.

use super::meter::Meter;
use super::normal::is_recursive;
use super::replay::glue;
use super::terms::Names;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Lambda, Predicate, Term, Var};
use crate::prover::direct;
use crate::rules::{
    Failure, Proved, by_fixed_point, conjuncts, forall_all, same_term, specialize, star_true,
    uncurry,
};

/// How the entailment becomes a claim about the arguments of the call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Strength {
    /// The other variables keep their values.
    Plain,
    /// It holds for all values of the other variables.
    General,
    /// It holds in every larger heap too, so that a cell beside the recursive call does no harm.
    Monotone,
}

#[derive(Clone, Copy)]
pub struct FixedPoint<'f> {
    pub meter: &'f Meter<'f>,
    pub hints: &'f [Theorem],
    /// What the general procedure may spend on one goal.
    pub steps: u64,
}

impl FixedPoint<'_> {
    /// `⊢ p -> q`, by the general procedure alone or with an induction.
    pub fn prove(self, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        self.directly(p.implies(q))?.map_or_else(|| self.by_induction(p, q), |it| Ok(Some(it)))
    }

    pub fn directly(self, goal: Assertion) -> Proved<Option<Theorem>> {
        let steps = self.steps.min(self.meter.left() / 2);
        let prove = || self.meter.budget.share(steps, |it| direct::prove(goal, self.hints, it));
        let result = self.meter.traced("general procedure", goal, prove);
        self.meter.spend(1)?;
        Ok(result.ok())
    }

    /// `⊢ p -> q`, by induction on a call that is a conjunct of `p`.
    pub fn by_induction(self, p: Assertion, q: Assertion) -> Proved<Option<Theorem>> {
        let parts = conjuncts(p);
        for strength in [Strength::Plain, Strength::Monotone, Strength::General] {
            for call in &parts {
                let Form::Call(predicate, args) = call.form() else { continue };
                if !is_recursive(*predicate) || q.has_loop() {
                    continue;
                }
                let rest = Assertion::and(parts.iter().copied().filter(|part| part != call));
                if let Some(steps) =
                    self.fixed_point(*predicate, args, rest.implies(q), strength)?
                {
                    return glue(p.implies(q), &steps).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// Theorems from which `predicate(args) -> goal` follows by the truth tables.
    fn fixed_point(
        self,
        predicate: Predicate,
        args: &[Term],
        goal: Assertion,
        strength: Strength,
    ) -> Proved<Option<Vec<Theorem>>> {
        let mut names =
            Names::avoiding(Assertion::call(predicate, args.iter().copied()).implies(goal).free());
        let (mut params, mut equations, mut steps) = (Vec::<Var>::new(), Vec::new(), Vec::new());
        for (index, (arg, like)) in args.iter().zip(predicate.params()).enumerate() {
            let alone = |x: &Var| x.sort() == like.sort() && !args[..index].contains(arg);
            params.push(arg.as_var().filter(alone).unwrap_or_else(|| names.fresh(*like)));
            equations.extend(
                (params[index].term() != *arg)
                    .then(|| Assertion::equal(params[index].term(), *arg)),
            );
            steps.push(same_term(*arg)?);
        }
        let (top, open) = (Assertion::truth(true), Assertion::and(equations).implies(goal));
        let others: Vec<Var> = open.free().iter().filter(|x| !params.contains(x)).collect();
        let body = match strength {
            Strength::Plain => open,
            Strength::General if others.is_empty() => return Ok(None),
            Strength::General => forall_all(&others, open),
            Strength::Monotone => top.wand(open),
        };
        let claim = |member: &Predicate| match *member == predicate {
            true => Lambda { params: params.clone(), body },
            false => Lambda {
                params: member.params().iter().map(|x| names.fresh(*x)).collect(),
                body: top,
            },
        };
        let claims: Vec<Lambda> = predicate.group().iter().map(claim).collect();
        let prove = |_, step| self.directly(step)?.ok_or(Failure::Stuck(step));
        let theorems = match by_fixed_point(predicate, &claims, prove) {
            Err(Failure::Stuck(_)) => return Ok(None),
            theorems => predicate.group().iter().zip(theorems?),
        };
        let pairs: Vec<(Var, Term)> = params.iter().copied().zip(args.iter().copied()).collect();
        for (_, theorem) in theorems.filter(|(member, _)| **member == predicate) {
            let opened = match strength {
                Strength::Plain => theorem,
                Strength::General => theorem.then(&specialize(
                    body,
                    &others.iter().map(|x| x.term()).collect::<Vec<_>>(),
                )?)?,
                Strength::Monotone => {
                    star_true(theorem.implication()?.0)?.then(&uncurry(&theorem)?)?
                }
            };
            steps.push(opened.substitute(&pairs)?);
        }
        Ok(Some(steps))
    }
}
