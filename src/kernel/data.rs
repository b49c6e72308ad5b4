//! Constructors, structural induction, and the equations of functions.

use super::{Error, Result, Theorem};
use crate::logic::{Assertion, Equation, Function, Sort, Term, Var};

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
        Self::mutual_induction(&[(x, p)])
    }

    /// Structural induction with a claim `p` about the `x` of each of several types, and their
    /// conjunction as the conclusion. A field has a hypothesis from each claim about its type.
    pub(crate) fn mutual_induction(claims: &[(Var, Assertion)]) -> Result {
        let about = |sort: Sort| claims.iter().filter(move |(x, _)| x.sort() == sort);
        let is_parameter = |y: Var| claims.iter().any(|(x, p)| y != *x && p.mentions(y));
        let mut cases = Vec::new();
        for &(x, p) in claims {
            let Sort::Data(data) = x.sort() else {
                return Err(Error::Shape("a variable of a data type"));
            };
            for c in data.constructors() {
                let mut fields: Vec<Var> = Vec::new();
                for sort in c.fields() {
                    let y = about(*sort).next().map_or(Var::new("a", *sort), |(x, _)| *x);
                    fields.push(y.fresh(|y| is_parameter(y) || fields.contains(&y)));
                }
                let earlier = |y: &Var| {
                    let field = y.term();
                    about(y.sort()).map(move |(x, p)| p.subst(*x, field))
                };
                let built = p.subst(x, c.apply(fields.iter().map(|y| y.term())));
                let step = Assertion::and(fields.iter().flat_map(earlier)).implies(built);
                cases.push(fields.iter().rev().fold(step, |step, y| Assertion::forall(*y, step)));
            }
        }
        let all = Assertion::and(claims.iter().map(|(x, p)| Assertion::forall(*x, *p)));
        Self::axiom(Assertion::and(cases).implies(all))
    }

    /// `⊢ f(patterns) = value`, for the equation of `function` with this index. Unless the
    /// recursion is structural, this assumes that it ends.
    pub fn equation(function: Function, index: usize) -> Result {
        let Equation { patterns, value } =
            function.equations().get(index).ok_or(Error::Shape("an equation of the function"))?;
        let ends = (!function.is_structural()).then(|| Self::assume(function.descent()));
        let statement = Assertion::equal(function.apply(patterns.iter().copied()), *value);
        Self::derive(statement, &ends.transpose()?)
    }
}
