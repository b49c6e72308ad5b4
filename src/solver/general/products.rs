//! Inequalities between products, from the one fact that two naturals have a natural product.

use super::lemmas::natural_product;
use super::model::Model;
use super::search::Search;
use crate::logic::{Int, Op, Term};
use crate::rules::{Failure, Proved};
use crate::solver::ground::Assignment;

/// A term with its value in the model.
type Valued = (Term, Int);

/// How many lemmas about products one search may have. Tangents could be drawn for ever.
const MAX_LEMMAS: usize = 64;

fn minus((a, x): &Valued, (b, y): &Valued) -> Valued {
    (Term::app(Op::Sub, [*a, *b]), x - y)
}

impl Search<'_> {
    /// Rules out wrong values of products: by their signs, by the order of two products that share
    /// a factor, and failing that by the planes that touch them at the factors' values.
    pub fn bound_products(&mut self, assignment: &Assignment, model: &mut Model) -> Proved<()> {
        let mut valued =
            |term: Term| model.value(term).map(|value| (term, model.integer(value).clone()));
        let mut products = Vec::new();
        for &term in &assignment.terms {
            if let Some((Op::Mul, &[a, b])) = term.as_app()
                && !a.free().is_empty()
                && !b.free().is_empty()
                && let (Some(a), Some(b), Some((_, value))) = (valued(a), valued(b), valued(term))
            {
                products.extend([(a.clone(), b.clone(), value.clone()), (b, a, value)]);
            }
        }
        let mut tangents = Vec::new();
        for (a, b, value) in products.iter().filter(|(a, b, value)| &a.1 * &b.1 != *value) {
            self.budget.spend(products.len() as u64)?;
            self.enforce_near(a, a, b, value)?;
            for (other, _, other_value) in
                products.iter().filter(|(other, shared, _)| shared == b && other != a)
            {
                self.enforce_near(a, &minus(a, other), b, &(value - other_value))?;
            }
            let offset = |it: &Valued| minus(it, &(Term::num(it.1.clone()), it.1.clone()));
            tangents.push((offset(a), offset(b), value - &a.1 * &b.1));
        }
        if self.changed {
            return Ok(());
        }
        tangents.iter().try_for_each(|(a, b, value)| self.enforce_sign(a, b, value))
    }

    /// The rule of signs for `difference * b`, also with the difference 1 nearer to 0, which makes it
    /// strict. Remainders by `b` are less than `b` apart, so for a quotient `a` it goes on to 2.
    fn enforce_near(
        &mut self,
        a: &Valued,
        difference: &Valued,
        b: &Valued,
        value: &Int,
    ) -> Proved<()> {
        self.enforce_sign(difference, b, value)?;
        let is_quotient = matches!(a.0.as_app(), Some((Op::Div, _)));
        for step in [1, -1, 2, -2].map(Int::from).into_iter().take(if is_quotient { 4 } else { 2 })
        {
            let shifted = minus(difference, &(Term::num(step.clone()), step.clone()));
            self.enforce_sign(&shifted, b, &(value - step * &b.1))?;
        }
        Ok(())
    }

    /// Adds the rule of signs for `a * b`, if the model breaks it by giving the product this value.
    fn enforce_sign(&mut self, a: &Valued, b: &Valued, value: &Int) -> Proved<()> {
        for (s, t) in [(1, 1), (-1, -1), (1, -1), (-1, 1)] {
            let is_broken =
                &a.1 * s >= Int::ZERO && &b.1 * t >= Int::ZERO && value * s * t < Int::ZERO;
            if is_broken && self.products < MAX_LEMMAS {
                let signed = |term, sign| if sign > 0 { term } else { Term::app(Op::Neg, [term]) };
                let lemma = natural_product(signed(a.0, s), signed(b.0, t))
                    .ok_or(Failure::Stuck(self.goal))?;
                let new = self.ground.assert(&lemma)?;
                self.changed |= new;
                self.products += usize::from(new);
            }
        }
        Ok(())
    }
}
