//! The arithmetic steps of a certificate: integer combinations of constraints, with cuts.

use std::collections::BTreeMap;

use dashu_int::ops::{BitTest, DivEuclid, Gcd, UnsignedAbs};
use rustc_hash::FxHashMap;

use super::{Error, Literal, Result};
use crate::logic::{Expr, Form, Int, Op, Rel, Sort, Term};

/// A sum of earlier rows, each by its index and with a factor. Only an equation's may be negative.
pub type Combination = Vec<(usize, Int)>;

/// A product with more terms, or a higher degree, than this is left unexpanded.
const MAX_PRODUCT: usize = 256;
/// So is one with longer coefficients than this: repeated squaring doubles their length.
const MAX_BITS: usize = 1 << 16;

/// A term in normal form: a coefficient, never zero, for each sorted product of opaque terms.
/// The empty product has the constant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(BTreeMap<Vec<Term>, Int>);

impl Polynomial {
    pub fn of(term: Term) -> Self {
        Self::expand(term, &mut FxHashMap::default())
    }

    fn expand(term: Term, done: &mut FxHashMap<Term, Polynomial>) -> Self {
        if let Some(known) = done.get(&term) {
            return known.clone();
        }
        let opaque = || Self::default().plus_monomial(vec![term], Int::ONE);
        let mut expand = |term| Self::expand(term, done);
        let result = match (term.expr(), term.as_app()) {
            _ if !term.is_well_formed() => return opaque(),
            (Expr::Num(n), _) => return Self::default().plus_monomial(Vec::new(), n.clone()),
            (_, Some((Op::Add, &[a, b]))) => expand(a).plus(&Int::ONE, &expand(b)),
            (_, Some((Op::Sub, &[a, b]))) => expand(a).plus(&Int::NEG_ONE, &expand(b)),
            (_, Some((Op::Neg, &[a]))) => Self::default().plus(&Int::NEG_ONE, &expand(a)),
            (_, Some((Op::Mul, &[a, b]))) => expand(a).times(&expand(b)).unwrap_or_else(opaque),
            _ => return opaque(),
        };
        done.insert(term, result.clone());
        result
    }

    /// What a comparison of integers says: `t >= 0` with `None`, `t = 0` with `Some(true)`, or
    /// `t != 0` with `Some(false)`. For `a = b`, `t` is `a - b`.
    pub fn of_literal(literal: Literal) -> Option<(Polynomial, Option<bool>)> {
        let Form::Compare(rel, a, b) = *literal.atom().form() else { return None };
        let minus = |a, b| Self::of(a).plus(&Int::NEG_ONE, &Self::of(b));
        let exceeds = |a, b| minus(a, b).plus_monomial(Vec::new(), Int::NEG_ONE);
        Some(match (rel, literal.is_positive()) {
            _ if a.sort() == Sort::Heap => return None,
            (Rel::Eq, equal) => (minus(a, b), Some(equal)),
            (Rel::Ge, true) | (Rel::Lt, false) => (minus(a, b), None),
            (Rel::Le, true) | (Rel::Gt, false) => (minus(b, a), None),
            (Rel::Gt, true) | (Rel::Le, false) => (exceeds(a, b), None),
            (Rel::Lt, true) | (Rel::Ge, false) => (exceeds(b, a), None),
        })
    }

    /// The products other than the empty one, with their coefficients.
    pub fn monomials(&self) -> impl Iterator<Item = (&[Term], &Int)> {
        self.0.iter().filter(|(product, _)| !product.is_empty()).map(|(p, c)| (&p[..], c))
    }

    pub fn constant(&self) -> Int {
        self.0.get(&[][..]).cloned().unwrap_or_default()
    }

    /// `self + factor * other`.
    pub fn plus(self, factor: &Int, other: &Polynomial) -> Self {
        other
            .0
            .iter()
            .fold(self, |sum, (product, c)| sum.plus_monomial(product.clone(), factor * c))
    }

    fn plus_monomial(mut self, product: Vec<Term>, coefficient: Int) -> Self {
        let sum = self.0.remove(&product).unwrap_or_default() + coefficient;
        if !sum.is_zero() {
            self.0.insert(product, sum);
        }
        self
    }

    fn times(&self, other: &Polynomial) -> Option<Self> {
        let (m, n) = (self.0.len(), other.0.len());
        let degree = |p: &Self| p.0.keys().map(Vec::len).max().unwrap_or(0);
        let bits = |p: &Self| p.0.values().map(BitTest::bit_len).max().unwrap_or(0);
        let wide = m.min(n) > 1 && m * n > MAX_PRODUCT;
        if wide || degree(self) + degree(other) > MAX_PRODUCT || bits(self) + bits(other) > MAX_BITS
        {
            return None;
        }
        let mut sum = Self::default();
        for (left, c) in &self.0 {
            for (right, d) in &other.0 {
                let mut product = [&left[..], right].concat();
                product.sort();
                sum = sum.plus_monomial(product, c * d);
            }
        }
        Some(sum)
    }
}

/// A polynomial and its relation to zero, as in [`Polynomial::of_literal`].
type Row = (Polynomial, Option<bool>);

/// The row in lowest terms, or `None` if no integers satisfy it.
fn tighten((polynomial, equal): Row) -> Option<Row> {
    let constant = polynomial.constant();
    let divisor = polynomial.monomials().map(|(_, c)| c.unsigned_abs()).reduce(|a, b| a.gcd(&b));
    let Some(divisor) = divisor.map(Int::from) else {
        let holds = equal.map_or(constant >= Int::ZERO, |equal| equal == constant.is_zero());
        return holds.then_some((polynomial, equal));
    };
    match equal {
        Some(false) => Some((polynomial, equal)),
        Some(true) if !(constant % &divisor).is_zero() => None,
        _ => {
            let divide =
                |sum: Polynomial, (p, c): (_, Int)| sum.plus_monomial(p, c.div_euclid(&divisor));
            Some((polynomial.0.into_iter().fold(Polynomial::default(), divide), equal))
        }
    }
}

/// Checks that the literals of `clause` cannot all be false.
pub(super) fn refute(clause: &[Literal], steps: &[Combination]) -> Result<()> {
    let mut rows = Vec::new();
    for literal in clause {
        let row =
            Polynomial::of_literal(!*literal).ok_or(Error::Certificate("not a comparison"))?;
        let Some(row) = tighten(row) else { return Ok(()) };
        rows.push(row);
    }
    for step in steps {
        let mut sum: Row = (Polynomial::default(), Some(true));
        for (index, factor) in step {
            sum = match rows.get(*index) {
                Some((row, Some(true))) => (sum.0.plus(factor, row), sum.1),
                Some((row, None)) if *factor >= Int::ZERO => (sum.0.plus(factor, row), None),
                _ => return Err(Error::Certificate("a row cannot be added with this factor")),
            };
        }
        let Some(row) = tighten(sum) else { return Ok(()) };
        rows.push(row);
    }
    Err(Error::Certificate("the combinations reach no contradiction"))
}
