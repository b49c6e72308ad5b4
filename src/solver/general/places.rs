//! The values worth trying for a quantified variable, from the places where it occurs.

use std::rc::Rc;

use dashu_int::ops::{DivEuclid, UnsignedAbs};
use rustc_hash::FxHashSet;

use super::model::{Head, Model, Val};
use super::shape::{Set, Shapes, cell_of};
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Constructor, Form, Int, Op, Rel, Sort, Term, Var};

/// Where the variable of a quantifier occurs. A *pattern* is a term that mentions it, and no
/// variable that is bound further in. A *closed* term mentions neither.
#[derive(Default)]
pub struct Places {
    /// Patterns that are addresses.
    addresses: Set<Term>,
    /// Patterns that are values of cells, each with the address if that is closed.
    contents: Set<(Option<Term>, Term)>,
    /// Patterns that are compared with zero.
    differences: Set<Term>,
    arguments: Set<(Head, usize, Term)>,
    /// Closed terms in the body: heaps, addresses, and all others.
    pub heaps: Set<Term>,
    closed_addresses: Set<Term>,
    pub closed: Set<Term>,
    /// It occurs in an inequality, or under `/` or `%`.
    ordered: bool,
    /// It occurs where the patterns say too little.
    loose: bool,
    /// An instance brings no new term, quantifier or heap with it.
    pub pointwise: bool,
}

/// How to write a value as a term, outside any quantifier.
#[derive(Clone, Copy)]
pub enum Origin {
    Address(Val),
    Value(Val),
    Term(Term),
    /// A heap and an address.
    Content(Term, Term),
    /// A value above all others.
    Above,
    /// A value below all others.
    Below,
}

/// A value for which `pattern` is about `target`.
#[derive(Clone)]
pub struct Choice {
    pub value: Val,
    pub target: Origin,
    /// Unless the pattern is the variable: the pattern, its slope, and the solution's offset.
    pub solved: Option<(Term, Int, i8)>,
}

struct Collector<'a> {
    x: Var,
    shapes: &'a Shapes,
    inner: Vec<Var>,
    seen: FxHashSet<Assertion>,
    seen_terms: FxHashSet<Term>,
    places: Places,
}

impl Shapes {
    pub fn places_of(&self, quantified: Assertion, x: Var, body: Assertion) -> Rc<Places> {
        self.places.get(quantified, || {
            let (inner, seen, seen_terms) = Default::default();
            let places = Places { pointwise: true, ..Places::default() };
            let mut collector = Collector { x, shapes: self, inner, seen, seen_terms, places };
            collector.assertion(body);
            Rc::new(collector.places)
        })
    }
}

impl Collector<'_> {
    fn is_outer(&self, t: Term) -> bool {
        !self.inner.iter().any(|y| t.mentions(*y))
    }

    fn is_closed(&self, t: Term) -> bool {
        self.is_outer(t) && !t.mentions(self.x)
    }

    /// Looks inside a term, and says whether it is a pattern that can be solved for the variable.
    fn pattern(&mut self, t: Term) -> bool {
        if self.is_closed(t) {
            self.places.closed.insert(t);
        }
        if !t.mentions(self.x) || self.inner.contains(&self.x) {
            return false;
        }
        self.places.loose |= !self.is_outer(t);
        let Some((op, args)) = t.as_app() else { return true };
        self.places.pointwise = false;
        let arithmetic = matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Neg);
        if self.seen_terms.insert(t) {
            self.places.ordered |= matches!(op, Op::Div | Op::Mod | Op::If(_));
            self.places.loose |= !arithmetic && !matches!(op, Op::Constructor(_));
            for (index, arg) in args.iter().enumerate() {
                if self.pattern(*arg) && !arithmetic {
                    self.places.arguments.insert((Head::Op(op), index, *arg));
                }
            }
        }
        arithmetic && self.is_outer(t)
    }

    fn assertion(&mut self, p: Assertion) {
        if !self.seen.insert(p) {
            return;
        }
        if let Some(next) = self.shapes.stepped(p) {
            self.places.pointwise = false;
            return self.assertion(next);
        }
        if let Some((a, v)) = cell_of(p) {
            let closed = self.is_closed(a).then_some(a);
            self.places.closed_addresses.extend(closed);
            if self.pattern(a) {
                self.places.addresses.insert(a);
            }
            if let Some(v) = v.filter(|v| self.pattern(*v)) {
                self.places.contents.insert((closed, v));
            }
        }
        match *p.form() {
            Form::Compare(rel, a, b) => {
                let solvable = self.pattern(a) | self.pattern(b);
                if solvable && self.is_outer(a) && self.is_outer(b) {
                    self.places.differences.insert(Term::app(Op::Sub, [a, b]));
                }
                self.places.loose |= solvable && !(self.is_outer(a) && self.is_outer(b));
                self.places.ordered |= solvable && rel != Rel::Eq;
            }
            Form::Call(r, ref args) => {
                for (index, arg) in args.iter().enumerate() {
                    if self.pattern(*arg) {
                        self.places.arguments.insert((Head::Predicate(r), index, *arg));
                        self.places.loose |= !r.is_abstract();
                    }
                }
            }
            Form::At(h, _) if self.is_closed(h) => _ = self.places.heaps.insert(h),
            Form::At(h, _) => self.places.loose |= h.mentions(self.x),
            _ => {}
        }
        let split = p.split();
        let simple = matches!(
            p.form(),
            Form::Compare(..) | Form::Has(..) | Form::At(..) | Form::True | Form::False
        );
        self.places.pointwise &=
            simple || split.as_ref().is_some_and(|(connective, _)| connective.is_boolean());
        if let Some((connective, parts)) = split {
            let depth = self.inner.len();
            self.inner.extend(connective.bound());
            parts.into_iter().for_each(|part| self.assertion(part));
            self.inner.truncate(depth);
        }
    }
}

impl Model<'_> {
    /// Values for the variable of `quantified` among which, if the body holds for some and fails
    /// for others, there are probably both kinds. Surely so, if it is only in equations.
    pub fn choices(&mut self, quantified: Assertion, heap: Val) -> Vec<Choice> {
        let (Form::Forall(x, body) | Form::Exists(x, body)) = *quantified.form() else {
            return Vec::new();
        };
        let places = self.shapes.places_of(quantified, x, body);
        let mut heaps = vec![(None, heap)];
        heaps.extend(places.heaps.iter().filter_map(|h| Some((Some(*h), self.value(*h)?))));
        if body.has_call() && !places.contents.is_empty() {
            heaps.extend(self.claimed_heaps().into_iter().map(|(h, value)| (Some(h), value)));
        }
        let cells: Set<(Val, Val)> =
            heaps.iter().flat_map(|(_, h)| self.cells(*h)).copied().collect();
        let written = |model: &mut Self, terms: &Set<Term>| -> Vec<(Val, Origin)> {
            terms.iter().filter_map(|t| Some((model.value(*t)?, Origin::Term(*t)))).collect()
        };
        let mut addresses = written(self, &places.closed_addresses);
        addresses.extend(cells.iter().map(|(a, _)| (*a, Origin::Address(*a))));
        if places.ordered || places.loose {
            addresses.extend(self.addresses.keys().map(|a| (*a, Origin::Address(*a))));
        }
        let mut contents = written(self, &places.closed);
        let closed = contents.len();
        contents.extend(cells.iter().map(|(_, v)| (*v, Origin::Value(*v))));

        let mut found = Vec::new();
        for (symbol, index, pattern) in &places.arguments {
            let args: Vec<Term> =
                self.rows(*symbol).iter().filter_map(|row| row.get(*index).copied()).collect();
            let targets = written(self, &args.into_iter().collect());
            self.solve(x, *pattern, &targets, &[0], &mut found);
        }
        for (address, pattern) in &places.contents {
            let Some((a, at)) = address.and_then(|a| Some((a, self.value(a)?))) else {
                self.solve(x, *pattern, &contents, &[0], &mut found);
                continue;
            };
            let read = |(h, value): &(Option<Term>, Val)| {
                let v = self.read(*value, at)?;
                Some((v, h.map_or(Origin::Value(v), |h| Origin::Content(h, a))))
            };
            let mut targets: Vec<_> = heaps.iter().rev().filter_map(read).collect();
            // Under a wand or an update, the cell may hold what the formula puts there.
            if !body.is_first_order() {
                targets.extend(&contents[..closed]);
            }
            self.solve(x, *pattern, &targets, &[0], &mut found);
        }
        for pattern in &places.addresses {
            self.solve(x, *pattern, &addresses, &[0], &mut found);
        }
        let zero = [(self.number(Int::ZERO), Origin::Term(Term::num(0)))];
        let offsets: &[i8] = if places.ordered { &[0, 1, -1] } else { &[0] };
        for pattern in &places.differences {
            self.solve(x, *pattern, &zero, offsets, &mut found);
        }
        if places.loose {
            let named = self.terms_of_sort(x.sort());
            for targets in [&contents[..], &addresses, &written(self, &named)] {
                self.solve(x, x.term(), targets, &[0], &mut found);
            }
        }
        match x.sort() {
            Sort::Data(data) => {
                let constants = data.constructors().iter().filter(|c| c.fields().is_empty());
                let targets = written(self, &constants.map(|c| c.apply([])).collect());
                self.solve(x, x.term(), &targets, &[0], &mut found);
                found.retain(|choice| self.has_sort(choice.value, data));
            }
            _ if places.loose => self.solve(x, x.term(), &zero, &[0, 1, -1, 2], &mut found),
            _ => {}
        }
        let is_open = |c: &Constructor| !c.fields().is_empty();
        if !matches!(x.sort(), Sort::Data(data) if !data.constructors().iter().any(is_open)) {
            let value = self.unused(&cells.iter().flat_map(|(a, v)| [*a, *v]).collect::<Vec<_>>());
            found.push(Choice { value, target: Origin::Above, solved: None });
            for pattern in places.addresses.iter().filter(|it| it.as_var().is_none()) {
                self.solve(x, *pattern, &[(value, Origin::Above)], &[0], &mut found);
            }
            if places.ordered {
                let value = self.number(-self.integer(value));
                found.push(Choice { value, target: Origin::Below, solved: None });
            }
        }
        self.tick(found.len() as u64);
        found
    }

    /// Adds the values of `x` that take a linear `pattern` to the targets, plus each offset.
    fn solve(
        &mut self,
        x: Var,
        pattern: Term,
        targets: &[(Val, Origin)],
        offsets: &[i8],
        found: &mut Vec<Choice>,
    ) {
        if pattern.as_var().is_some() && offsets == [0] {
            return found.extend(targets.iter().map(|&(value, target)| Choice {
                value,
                target,
                solved: None,
            }));
        }
        let Some((start, slope)) = self.line(x, pattern) else { return };
        for &(value, target) in targets {
            let solution = quotient(self.integer(value) - &start, &slope);
            let steep = (&slope).unsigned_abs() > 1u8.into();
            for offset in offsets.iter().copied().chain((steep && offsets.len() == 1).then_some(1))
            {
                let value = self.number(&solution + offset);
                found.push(Choice {
                    value,
                    target,
                    solved: Some((pattern, slope.clone(), offset)),
                });
            }
        }
    }

    /// The value of `pattern` where `x` is 0, and how much it rises, unless that is nothing.
    pub fn line(&mut self, x: Var, pattern: Term) -> Option<(Int, Int)> {
        let mut at = |n: u8| {
            let n = self.number(n.into());
            let value = self.with(x, n, |model| model.value(pattern))?;
            Some(self.integer(value).clone())
        };
        let start = at(0)?;
        let slope = at(1)? - &start;
        (!slope.is_zero()).then_some((start, slope))
    }
}

fn quotient(distance: Int, slope: &Int) -> Int {
    if *slope > Int::ZERO { distance.div_euclid(slope) } else { (-distance).div_euclid(-slope) }
}

/// The term for `x` at which `pattern`, which has this slope, reaches `target`, rounded down, plus
/// an offset.
pub fn solution(x: Var, pattern: Term, slope: &Int, target: Term, offset: i8) -> Term {
    let distance = Polynomial::of(Term::app(Op::Sub, [target, pattern.subst(x, Term::num(0))]));
    let sign = if *slope > Int::ZERO { Int::ONE } else { Int::NEG_ONE };
    let mut solution = Polynomial::default().plus(&sign, &distance);
    if *slope != sign {
        solution =
            Polynomial::of(Term::app(Op::Div, [term_of(&solution), Term::num(slope * sign)]));
    }
    term_of(&solution.plus(&offset.into(), &Polynomial::of(Term::num(1))))
}

pub fn term_of(polynomial: &Polynomial) -> Term {
    let monomial = |(factors, c): (&[Term], &Int)| {
        let coefficient = (!c.is_one()).then(|| Term::num(c.clone()));
        coefficient
            .into_iter()
            .chain(factors.iter().copied())
            .reduce(|a, b| Term::app(Op::Mul, [a, b]))
    };
    let constant = Some(polynomial.constant()).filter(|c| !c.is_zero()).map(Term::num);
    let summands = polynomial.monomials().filter_map(monomial).chain(constant);
    summands.reduce(|a, b| Term::app(Op::Add, [a, b])).unwrap_or(Term::num(0))
}
