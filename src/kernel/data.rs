//! Constructors, structural induction, and the equations of functions.

use super::{Error, Result, Theorem};
use crate::logic::{Assertion, Constructor, Equation, Function, Sort, Term, Var};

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

    /// `⊢ f(patterns) = value`, for the equation of `function` with this index.
    pub fn equation(function: Function, index: usize) -> Result {
        let Equation { patterns, value } =
            function.equations().get(index).ok_or(Error::Shape("an equation of the function"))?;
        Self::axiom(Assertion::equal(function.apply(patterns.iter().copied()), *value))
    }
}
