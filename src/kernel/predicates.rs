//! Unfolding, fixed-point induction, and instantiation of abstract predicates.

use super::{Error, Result, Theorem, require, require_fresh};
use crate::logic::{Assertion, Form, Lambda, Predicate, Term};

fn body_at(predicate: Predicate, args: &[Term]) -> Result<Assertion> {
    let body = predicate.body().ok_or(Error::Shape("a defined predicate"))?;
    Ok(Lambda { params: predicate.params().to_vec(), body }.apply(args))
}

impl Theorem {
    /// `⊢ r(e, ...) <-> its body`.
    pub fn unfold(call: Assertion) -> Result {
        let Form::Call(r, args) = call.form() else { return Err(Error::Shape("a predicate")) };
        Self::axiom(call.iff(body_at(*r, args)?))
    }

    /// What [`Theorem::induction`] needs proved, given a claim `iₖ(x̄)` for each predicate `rₖ` in
    /// the group of `predicate`: that the body of each `rₖ(x̄)`, with `r(ē) && i(ē)` for each
    /// recursive call `r(ē)`, implies `iₖ(x̄)`.
    ///
    /// The claims' other variables are fixed throughout, so none may be anyone's parameter.
    pub fn induction_steps(predicate: Predicate, claims: &[Lambda]) -> Result<Vec<Assertion>> {
        let group = predicate.group();
        require(!group.is_empty() && group.len() == claims.len(), "a claim for each predicate")?;
        let call = |r: Predicate, claim: &Lambda| {
            Assertion::call(r, claim.params.iter().map(|x| x.term()))
        };
        let mut hypotheses = Vec::new();
        for (r, claim) in group.iter().zip(claims) {
            require(claim.suits(*r), "a claim with the parameters of its predicate")?;
            for x in claim.others().iter() {
                require_fresh(x, claims.iter().any(|claim| claim.params.contains(&x)))?;
            }
            let body = Assertion::and([call(*r, claim), claim.body]);
            hypotheses.push((*r, Lambda { params: claim.params.clone(), body }));
        }
        let step = |(r, claim): (&Predicate, &Lambda)| {
            let body = body_at(*r, &call(*r, claim).terms())?;
            Ok(body.replace_calls(&hypotheses)?.implies(claim.body))
        };
        group.iter().zip(claims).map(step).collect()
    }

    /// Fixed-point induction: proofs of the [steps](Self::induction_steps) give
    /// `⊢ rₖ(x̄) -> iₖ(x̄)` for each predicate of the group, in its order.
    pub fn induction(
        predicate: Predicate,
        claims: &[Lambda],
        steps: &[Theorem],
    ) -> Result<Vec<Theorem>> {
        let needed = Self::induction_steps(predicate, claims)?;
        require(steps.iter().map(Theorem::statement).eq(needed), "a proof of each step")?;
        let conclude = |(r, claim): (&Predicate, &Lambda)| {
            let call = Assertion::call(*r, claim.params.iter().map(|x| x.term()));
            Self::derive(call.implies(claim.body), steps)
        };
        predicate.group().iter().zip(claims).map(conclude).collect()
    }

    /// `⊢ p` gives `p` with a body put for each of some abstract predicates.
    ///
    /// `p` must not mention a defined predicate whose meaning would change with them.
    pub fn instantiate(&self, bodies: &[(Predicate, Lambda)]) -> Result {
        let called = self.statement().calls();
        for (r, lambda) in bodies {
            require(r.is_abstract() && lambda.suits(*r), "a body for an abstract predicate")?;
            if let Some((user, _)) = called.iter().find(|(user, _)| user.rests_on().contains(r)) {
                return Err(Error::Depends(user.name()));
            }
        }
        Self::derive(self.statement().replace_calls(bodies)?, [self])
    }
}
