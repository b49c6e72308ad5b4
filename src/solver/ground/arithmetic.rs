//! Linear integer arithmetic: from terms and comparisons to the simplex tableau.

use batsat::Lit;
use dashu_int::ops::{BitTest, DivEuclid, Gcd, UnsignedAbs};
use dashu_ratio::RBig;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::egraph::Id;
use super::lattice;
use super::simplex::{Column, Conflict, Side, Simplex};
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Int, Op, Rel, Term};

/// A sum of multiples of unknowns, sorted, and a constant.
#[derive(Clone, Debug, Default)]
pub struct Linear {
    pub sum: Vec<(Column, Int)>,
    pub constant: Int,
}

impl Linear {
    pub fn plus(&self, factor: &Int, other: &Linear) -> Self {
        let mut sum = self.sum.clone();
        sum.extend(other.sum.iter().map(|(x, c)| (*x, c * factor)));
        sum.sort_by_key(|(x, _)| *x);
        sum.dedup_by(|later, earlier| {
            let same = later.0 == earlier.0;
            if same {
                earlier.1 += &later.1;
            }
            same
        });
        sum.retain(|(_, c)| !c.is_zero());
        Self { sum, constant: &self.constant + factor * &other.constant }
    }
}

/// Where a bound comes from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Literal(Lit),
    /// Two terms that congruence closure has merged. The bound is `a - b >= 0`, in lowest terms.
    Equal(Id, Id),
}

/// What an inequality says of the tableau.
#[derive(Clone, Debug)]
pub enum Inequality {
    Constant(bool),
    Bound(Column, Side, Int),
}

impl Inequality {
    pub fn negated(&self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Bound(x, Side::Lower, n) => Self::Bound(*x, Side::Upper, n - Int::ONE),
            Self::Bound(x, Side::Upper, n) => Self::Bound(*x, Side::Lower, n + Int::ONE),
        }
    }
}

/// How far apart unknowns start when nothing orders them. Distinct values spare the search the
/// equalities that would hold by accident.
const SPREAD: usize = 1009;

/// Cuts derived from cuts have ever larger coefficients, and cut off ever less.
const MAX_CUT_BITS: usize = 8;

#[derive(Default)]
pub struct Arithmetic {
    pub simplex: Simplex<Source>,
    forms: FxHashMap<Term, Linear>,
    /// The column of each product of opaque terms.
    unknowns: IndexMap<Vec<Term>, Column, FxBuildHasher>,
    slacks: IndexMap<Vec<(Column, Int)>, Column, FxBuildHasher>,
    /// The atoms on each column, as the bound that each literal states.
    watchers: FxHashMap<Column, Vec<(Lit, Side, Int)>>,
    /// The bounds that follow from an equality, or `None` if it cannot hold.
    equalities: FxHashMap<(Id, Id), Option<[Inequality; 2]>>,
    /// Literals that follow from one bound.
    pub implied: Vec<(Lit, Source)>,
    /// Opaque terms that congruence closure has yet to hear of.
    pub shared: Vec<Term>,
    pub branches: usize,
}

pub fn is_arithmetic(term: Term) -> bool {
    term.as_num().is_some()
        || matches!(term.as_app(), Some((Op::Add | Op::Sub | Op::Mul | Op::Neg, _)))
}

impl Arithmetic {
    /// `ordered` says that the term is met in an inequality, where small values serve best.
    pub fn form(&mut self, term: Term, ordered: bool) -> Linear {
        if let Some(known) = self.forms.get(&term) {
            return known.clone();
        }
        let form = match term.as_app() {
            Some((op @ (Op::Add | Op::Sub), &[a, b])) => {
                let factor = if op == Op::Add { Int::ONE } else { Int::NEG_ONE };
                self.form(a, ordered).plus(&factor, &self.form(b, ordered))
            }
            _ => {
                let polynomial = Polynomial::of(term);
                let mut sum: Vec<_> = polynomial
                    .monomials()
                    .map(|(p, c)| (self.unknown(p, ordered), c.clone()))
                    .collect();
                sum.sort_by_key(|(x, _)| *x);
                Linear { sum, constant: polynomial.constant() }
            }
        };
        self.forms.insert(term, form.clone());
        self.shared.push(term);
        form
    }

    fn unknown(&mut self, product: &[Term], ordered: bool) -> Column {
        if let Some(known) = self.unknowns.get(product) {
            return *known;
        }
        let start =
            if ordered || product.len() > 1 { 0 } else { SPREAD * (self.unknowns.len() + 1) };
        let column = self.simplex.variable(RBig::from(start));
        self.unknowns.insert(product.to_vec(), column);
        for factor in product {
            if product.len() > 1 {
                self.form(*factor, true);
            } else {
                self.forms
                    .insert(*factor, Linear { sum: vec![(column, Int::ONE)], constant: Int::ZERO });
                self.shared.push(*factor);
            }
        }
        column
    }

    pub fn difference(&mut self, a: Term, b: Term, ordered: bool) -> Linear {
        self.form(a, ordered).plus(&Int::NEG_ONE, &self.form(b, ordered))
    }

    /// `form >= 0`, rounded as the kernel rounds it.
    fn at_least_zero(&mut self, form: &Linear) -> Inequality {
        let Some(divisor) = divisor(form) else {
            return Inequality::Constant(form.constant >= Int::ZERO);
        };
        let rising = form.sum.first().is_some_and(|(_, c)| *c > Int::ZERO);
        let scale = if rising { divisor.clone() } else { -&divisor };
        let sum: Vec<_> = form.sum.iter().map(|(x, c)| (*x, c / &scale)).collect();
        let column = match sum[..] {
            [(x, _)] => x,
            _ => *self.slacks.entry(sum).or_insert_with_key(|sum| self.simplex.define(sum)),
        };
        let constant = (&form.constant).div_euclid(divisor);
        if rising {
            Inequality::Bound(column, Side::Lower, -constant)
        } else {
            Inequality::Bound(column, Side::Upper, constant)
        }
    }

    /// Registers `lit` as the inequality `a REL b`.
    pub fn inequality(&mut self, rel: Rel, a: Term, b: Term, lit: Lit) -> Inequality {
        let (large, small) = if matches!(rel, Rel::Ge | Rel::Gt) { (a, b) } else { (b, a) };
        let mut form = self.difference(large, small, true);
        if matches!(rel, Rel::Lt | Rel::Gt) {
            form.constant -= Int::ONE;
        }
        let inequality = self.at_least_zero(&form);
        for (lit, stated) in [(lit, inequality.clone()), (!lit, inequality.negated())] {
            if let Inequality::Bound(x, side, n) = stated {
                self.watchers.entry(x).or_default().push((lit, side, n));
            }
        }
        inequality
    }

    pub fn assert(
        &mut self,
        inequality: &Inequality,
        source: Source,
    ) -> Result<(), Conflict<Source>> {
        match inequality {
            Inequality::Constant(true) => {}
            Inequality::Constant(false) => return Err(vec![(source, RBig::ONE)]),
            Inequality::Bound(x, side, n) => {
                if self.simplex.restrict(*x, *side, n, source)? {
                    let watchers = self.watchers.get(x).into_iter().flatten();
                    let weaker =
                        watchers.filter(|(_, s, bound)| s == side && !side.excludes(bound, n));
                    self.implied.extend(weaker.map(|(lit, ..)| (*lit, source)));
                }
            }
        }
        Ok(())
    }

    pub fn assert_equal(
        &mut self,
        (a, s): (Id, Term),
        (b, t): (Id, Term),
    ) -> Result<(), Conflict<Source>> {
        let bounds = self.equalities.get(&(a, b)).cloned().unwrap_or_else(|| {
            let forms = [self.difference(s, t, false), self.difference(t, s, false)];
            let bounds = can_vanish(&forms[0]).then(|| forms.map(|form| self.at_least_zero(&form)));
            self.equalities.insert((a, b), bounds.clone());
            bounds
        });
        let Some([above, below]) = bounds else {
            return Err(vec![(Source::Equal(a, b), RBig::ONE)]);
        };
        self.assert(&above, Source::Equal(a, b))?;
        self.assert(&below, Source::Equal(b, a))
    }

    /// The value of a term that arithmetic knows, once no unknown is a fraction.
    pub fn value(&self, term: Term) -> Option<Int> {
        let form = self.forms.get(&term)?;
        let add = |sum: Int, (x, c): &(Column, Int)| sum + c * self.simplex.value(*x).numerator();
        Some(form.sum.iter().fold(form.constant.clone(), add))
    }

    /// That no unknown is further than `radius` from zero.
    pub fn within(&self, radius: usize) -> Assertion {
        let limits = [(Rel::Le, Term::num(radius)), (Rel::Ge, Term::num(-Int::from(radius)))];
        let factors = self.unknowns.keys().flatten();
        Assertion::and(
            factors.flat_map(|t| limits.map(|(rel, limit)| Assertion::compare(rel, *t, limit))),
        )
    }

    /// An inequality that the present values do not meet on either side, if some is a fraction.
    pub fn branch(&mut self) -> Option<Assertion> {
        let fraction =
            self.unknowns.values().copied().find(|x| !self.simplex.value(*x).is_int())?;
        self.branches += 1;
        // Equations decide which directions are open at all. Every other time the other tight
        // constraints count too, narrowest first, which cuts off a vertex between lattice planes.
        let singles = self.unknowns.values().map(|x| (vec![(*x, Int::ONE)], *x));
        let all = self.slacks.iter().map(|(sum, x)| (sum.clone(), *x)).chain(singles);
        let mut tight: Vec<_> =
            all.filter_map(|(sum, x)| Some((self.simplex.slack(x)?, sum))).collect();
        let is_cut = self.branches.is_multiple_of(2);
        tight.retain(|(width, _)| is_cut || *width == Some(RBig::ZERO));
        let is_modest =
            |form: &Linear| !is_cut || form.sum.iter().all(|(_, c)| c.bit_len() <= MAX_CUT_BITS);
        tight.sort_by_cached_key(|(width, _)| (width.is_none(), width.clone()));
        let constraints = tight.into_iter().map(|(_, sum)| Linear { sum, constant: Int::ZERO });
        let value = |form: &Linear| {
            form.sum.iter().fold(RBig::ZERO, |sum, (x, c)| sum + self.simplex.value(*x) * c)
        };
        let form = lattice::direction(constraints.collect(), |form| !value(form).is_int())
            .filter(is_modest)
            .unwrap_or(Linear { sum: vec![(fraction, Int::ONE)], constant: Int::ZERO });
        let products: FxHashMap<Column, &Vec<Term>> =
            self.unknowns.iter().map(|(p, x)| (*x, p)).collect();
        let summand = |(x, c): &(Column, Int)| {
            let factors = products.get(x).into_iter().flat_map(|product| product.iter());
            factors.fold(Term::num(c.clone()), |product, factor| {
                Term::app(Op::Mul, [product, *factor])
            })
        };
        let term = form.sum.iter().map(summand).reduce(|a, b| Term::app(Op::Add, [a, b]))?;
        // A new atom is first tried as false, so this leads the search towards zero.
        let value = value(&form);
        Some(if value > RBig::ZERO {
            Assertion::compare(Rel::Gt, term, Term::num(value.floor()))
        } else {
            Assertion::compare(Rel::Lt, term, Term::num(value.ceil()))
        })
    }
}

fn divisor(form: &Linear) -> Option<Int> {
    form.sum.iter().map(|(_, c)| c.unsigned_abs()).reduce(|a, b| a.gcd(&b)).map(Int::from)
}

/// Whether some integers make it zero.
pub fn can_vanish(form: &Linear) -> bool {
    divisor(form).map_or(form.constant.is_zero(), |divisor| (&form.constant % divisor).is_zero())
}

/// The same conflict with whole factors.
pub fn whole(conflict: Conflict<Source>) -> Vec<(Source, Int)> {
    let lcm = |all: Int, (_, c): &(Source, RBig)| {
        let denominator = Int::from(c.denominator().clone());
        &all / (&all).gcd(&denominator) * denominator
    };
    let scale = conflict.iter().fold(Int::ONE, lcm);
    conflict.into_iter().map(|(source, c)| (source, (c * &scale).numerator().clone())).collect()
}
