//! Constructors, structural induction, and the equations of functions.

use super::{Error, Result, Theorem, require};
use crate::logic::{Assertion, Constructor, Equation, Function, Lambda, Sort, Subst, Term, Var};

impl Theorem {
    /// `⊢ c(ā) = c(b̄) <-> a₁ = b₁ && ...`, or `⊢ c(ā) = d(b̄) <-> false`, within one data type.
    pub fn constructors(left: Term, right: Term) -> Result {
        let ((c, a), (d, b)) = (left.as_constructor().zip(right.as_constructor()))
            .filter(|((c, _), (d, _))| c.data() == d.data())
            .ok_or(Error::Shape("two constructors of one type"))?;
        let fields = a.iter().zip(b).map(|(a, b)| Assertion::equal(*a, *b));
        let same = if c == d { Assertion::and(fields) } else { Assertion::truth(false) };
        Self::axiom(Assertion::equal(left, right).iff(same))
    }

    /// `⊢ case₁ && ... -> forall x. p`. The case for the constructor `c` is
    /// `forall ȳ. p[yᵢ/x] && ... -> p[c(ȳ)/x]`, with a hypothesis for each recursive field `yᵢ`,
    /// and `true` if there is none.
    pub fn structural_induction(x: Var, p: Assertion) -> Result {
        let Sort::Data(data) = x.sort() else {
            return Err(Error::Shape("a variable of a data type"));
        };
        let case = |c: &Constructor| {
            let mut fields: Vec<Var> = Vec::new();
            for sort in c.fields() {
                let y = Var::new(if *sort == x.sort() { x.name() } else { "a" }, *sort);
                fields.push(y.fresh(|y| y != x && p.mentions(y) || fields.contains(&y)));
            }
            let recursive = fields.iter().filter(|y| y.sort() == x.sort());
            let hypotheses = Assertion::and(recursive.map(|y| p.subst(x, y.term())));
            let step = hypotheses.implies(p.subst(x, c.apply(fields.iter().map(|y| y.term()))));
            fields.iter().rev().fold(step, |step, y| Assertion::forall(*y, step))
        };
        let cases = Assertion::and(data.constructors().iter().map(case));
        Self::axiom(cases.implies(Assertion::forall(x, p)))
    }

    /// `⊢ f(patterns) = value`, for the equation of `function` with this index. Unless the
    /// recursion is structural, this assumes that it ends.
    pub fn equation(function: Function, index: usize) -> Result {
        let Equation { patterns, value } =
            function.equations().get(index).ok_or(Error::Shape("an equation of the function"))?;
        Self::if_it_ends(
            function,
            Assertion::equal(function.apply(patterns.iter().copied()), *value),
        )
    }

    /// `⊢ case₁ && ... -> (forall x̄. p(x̄)) && ...`, given a claim `p(x̄)` about the arguments of each
    /// function of a group, and assuming that their recursion ends. The case for an equation says
    /// that the claim holds of its patterns if it does at each recursive call that is reached.
    pub(crate) fn recursion_induction(function: Function, claims: &[Lambda]) -> Result {
        let group = function.group();
        require(!group.is_empty() && group.len() == claims.len(), "a claim for each function")?;
        let all = |vars: &[Var], p| vars.iter().rfold(p, |p, x| Assertion::forall(*x, p));
        let mut cases = Vec::new();
        for (f, claim) in group.iter().zip(claims) {
            require(claim.has_sorts(f.params()), "a claim with the parameters of its function")?;
            for Equation { patterns, value } in f.equations() {
                let (mut vars, own) = (Vec::new(), f.apply(patterns.iter().copied()).free());
                for x in own.iter() {
                    vars.push(x.fresh(|y| {
                        claims.iter().any(|it| it.others().contains(y)) || vars.contains(&y)
                    }));
                }
                let mut renaming = Subst::new(own.iter().zip(vars.iter().map(|y| y.term())));
                let earlier = renaming.term(*value).at_calls(&mut |call| {
                    let (g, args) = call.as_call()?;
                    Some(claims[group.iter().position(|h| g == *h)?].apply(args))
                });
                let patterns: Vec<Term> = patterns.iter().map(|it| renaming.term(*it)).collect();
                cases.push(all(&vars, earlier.implies(claim.apply(&patterns))));
            }
        }
        let conclusion = Assertion::and(claims.iter().map(|claim| all(&claim.params, claim.body)));
        Self::if_it_ends(function, Assertion::and(cases).implies(conclusion))
    }

    fn if_it_ends(function: Function, statement: Assertion) -> Result {
        let ends = (!function.is_structural()).then(|| Self::assume(function.descent()));
        Self::derive(statement, &ends.transpose()?)
    }
}
