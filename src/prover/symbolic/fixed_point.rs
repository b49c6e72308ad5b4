//! Fixed-point induction with the general procedure for the step: for predicates that are not made
//! of symbolic heaps.

use super::normal::is_recursive;
use super::prover::Prover;
use super::replay::glue;
use super::terms::Names;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Lambda, Predicate, Term, Var};
use crate::rules::{Proved, conjuncts, forall_all, same_term, specialize, star_true, uncurry};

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

impl Prover<'_> {
    /// `⊢ p -> q`, by induction on a call that is a conjunct of `p`.
    pub fn by_fixed_point(
        &mut self,
        p: Assertion,
        q: Assertion,
        effort: u64,
    ) -> Proved<Option<Theorem>> {
        let parts = conjuncts(p);
        for strength in [Strength::Plain, Strength::Monotone, Strength::General] {
            for call in &parts {
                let Form::Call(predicate, args) = call.form() else { continue };
                if !is_recursive(*predicate) || q.has_loop() {
                    continue;
                }
                let rest = Assertion::and(parts.iter().copied().filter(|part| part != call));
                if let Some(steps) =
                    self.fixed_point(*predicate, args, rest.implies(q), strength, effort)?
                {
                    return glue(p.implies(q), &steps).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// Theorems from which `predicate(args) -> goal` follows by the truth tables.
    fn fixed_point(
        &mut self,
        predicate: Predicate,
        args: &[Term],
        goal: Assertion,
        strength: Strength,
        effort: u64,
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
        let mut proofs = Vec::new();
        for step in Theorem::induction_steps(predicate, &claims)? {
            let Some(proof) = self.generally(step, effort)? else { return Ok(None) };
            proofs.push(proof);
        }
        let theorems =
            predicate.group().iter().zip(Theorem::induction(predicate, &claims, &proofs)?);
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
