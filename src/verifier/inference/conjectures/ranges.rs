//! Arrays that stay whole: the parts of their contents on each side of an index, and the ranges of
//! indices over which a fact about the elements holds.

use super::Conjecturer;
use crate::budget::Budget;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Int, Op, Rel, Sort, Subst, Term, Var};
use crate::prover::laws::{Operation, Operator, Symbol};
use crate::prover::symbolic::{is_recursive, term_of};
use crate::rules::{conjuncts, negation};
use crate::semantics::{Candidate, Value};
use crate::verifier::inference::Set;
use crate::verifier::inference::points::{holds, is_computable, value};
use crate::verifier::inference::shape::Shape;
use crate::verifier::inference::site::Site;

/// The indices that a quantifier is tried at. The sequences of the points are shorter.
const INDICES: std::ops::RangeInclusive<i32> = -1..=9;

fn operator(site: &Site, operation: Operation, sort: Sort) -> Option<Operator> {
    let known = site.functions.iter().chain(&site.operations);
    operation.among(sort, &known.copied().map(Symbol::Function).collect::<Vec<_>>())
}

/// `take` and `drop` of each array that the shape does not cut at its index, if those are in scope.
pub fn views(site: &Site, shape: &Shape) -> Vec<(Var, Term)> {
    let mut views = Vec::new();
    let arrays = site.arrays();
    let indexed = site
        .changing
        .iter()
        .flat_map(|i| arrays.iter().filter(|it| it.index.mentions(*i)).map(|it| (*i, it.contents)));
    for (i, xs) in indexed.collect::<Set<_>>() {
        if shape.atoms.iter().any(|atom| atom.args.first().is_some_and(|it| it.mentions(i))) {
            continue;
        }
        for operation in [Operation::Take, Operation::Drop] {
            let x = Var::new(&format!("view|{}|", views.len()), xs.sort());
            views.extend(
                operator(site, operation, xs.sort()).map(|it| (x, it.apply(&[xs, i.term()]))),
            );
        }
    }
    views
}

/// `forall index. low <= index < high -> body`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Range {
    index: Var,
    low: Term,
    high: Term,
    body: Assertion,
}

impl Range {
    fn of(p: Assertion) -> Option<Self> {
        let Form::Forall(index, inner) = *p.form() else { return None };
        let Form::Implies(range, body) = *inner.form() else { return None };
        let [from, to] = conjuncts(range)[..] else { return None };
        match (from.form(), to.form()) {
            (&Form::Compare(Rel::Le, low, k), &Form::Compare(Rel::Lt, l, high))
                if [k, l] == [index.term(); 2] =>
            {
                Some(Self { index, low, high, body })
            }
            _ => None,
        }
    }

    fn formula(self) -> Assertion {
        let k = self.index.term();
        let range =
            [Assertion::compare(Rel::Le, self.low, k), Assertion::compare(Rel::Lt, k, self.high)];
        Assertion::forall(self.index, Assertion::and(range).implies(self.body))
    }
}

/// Whether `p` is false at some small values of its quantifiers.
fn fails(p: Assertion, values: &mut Candidate, budget: &Budget) -> bool {
    match *p.form() {
        _ if is_computable(p) => holds(p, values, budget) == Some(false),
        Form::Forall(k, body) if k.sort() == Sort::Int => {
            let mut inner = values.clone();
            INDICES.into_iter().any(|n| {
                inner.state.store.insert(k, Value::int(n));
                fails(body, &mut inner, budget)
            })
        }
        Form::Implies(a, b) if is_computable(a) => {
            holds(a, values, budget) == Some(true) && fails(b, values, budget)
        }
        Form::Call(r, ref args) if !is_recursive(r) => r.body().is_some_and(|body| {
            let mut at = Subst::new(r.params().iter().copied().zip(args.iter().copied()));
            fails(at.assertion(body), values, budget)
        }),
        _ => false,
    }
}

impl Conjecturer<'_> {
    /// Whether some point is known to falsify `p`, which may be quantified.
    pub(super) fn has_exception(&self, p: Assertion) -> bool {
        self.is_exact && self.points.iter().any(|it| fails(p, &mut it.values.clone(), self.budget))
    }

    /// What the postcondition wants of all elements, that they are as they were, and what the loop
    /// tests them for.
    fn wanted_of_elements(&self) -> Set<Range> {
        let contents = self.moving.iter().filter(|x| x.sort() != Sort::Int && !self.is_view(**x));
        let mut all = Set::default();
        for aim in &self.site.aims {
            let ranges = self.bases(self.given_flags(*aim)).into_iter().filter_map(Range::of);
            all.extend(ranges.filter(|it| is_computable(it.body)));
        }
        let is_taken = |k: Var| self.site.variables().chain(self.moving.clone()).any(|x| x == k);
        let (index, arrays) = (Var::int("k").fresh(is_taken), self.site.arrays());
        for xs in arrays.iter().map(|it| it.contents).collect::<Set<_>>() {
            let operator = |it| operator(self.site, it, xs.sort());
            let (Some(nth), Some(length)) = (operator(Operation::Nth), operator(Operation::Length))
            else {
                continue;
            };
            let element = |of: Term| nth.apply(&[of, index.term()]);
            let whole = |body| Range { index, low: Term::num(0), high: length.apply(&[xs]), body };
            let mut now: Vec<Term> =
                contents.clone().filter(|us| us.sort() == xs.sort()).map(|us| us.term()).collect();
            all.extend(now.iter().map(|us| whole(Assertion::equal(element(*us), element(xs)))));
            now.extend(now.is_empty().then_some(xs));
            for v in arrays.iter().filter(|it| it.contents == xs).filter_map(|it| it.into) {
                let is_known = |x: Var| x == v || self.site.variables().any(|y| x == y);
                let tests = self.site.guards().into_iter().flat_map(conjuncts);
                for test in tests.filter(|b| b.mentions(v) && b.free().iter().all(is_known)) {
                    let bodies = now.iter().map(|us| test.subst(v, element(*us)));
                    all.extend(bodies.flat_map(|b| [b, negation(b)]).map(whole));
                }
            }
        }
        all
    }

    /// For each such fact, the widest ranges that end at an index and over which it always holds.
    pub(super) fn ranges(&self) -> Vec<Assertion> {
        let indices = self.site.indices();
        let offsets = self.site.arrays().into_iter().map(|it| it.index);
        let offsets =
            offsets.filter(|it| it.free().iter().all(|x| self.site.variables().any(|y| x == y)));
        let ends = indices.iter().map(|i| i.term()).chain(offsets.filter(|it| self.changes(*it)));
        let ends = ends.flat_map(|it| [it, it.offset(1)]).map(|it| term_of(&Polynomial::of(it)));
        let ends: Set<Term> = ends.collect();
        let mut found = Vec::new();
        for whole in self.wanted_of_elements() {
            let mut true_ones: Vec<(Range, Vec<[Int; 2]>)> = Vec::new();
            for low in [whole.low].into_iter().chain(ends.iter().copied()) {
                for high in [whole.high].into_iter().chain(ends.iter().copied()) {
                    let range = Range { low, high, ..whole };
                    let extent =
                        self.extent(range).filter(|it| it.iter().any(|[a, b]| b - a > Int::ONE));
                    let extent = extent.filter(|_| !self.has_exception(range.formula()));
                    true_ones.extend(extent.map(|it| (range, it)));
                }
            }
            let is_within = |own: &[[Int; 2]], other: &[[Int; 2]]| {
                own.iter().zip(other).all(|([a, b], [c, d])| b <= a || c <= a && b <= d)
            };
            // A range with other ends may be wider only by chance.
            let is_widest = |(range, own): &&(Range, Vec<_>)| {
                let mut rivals =
                    true_ones.iter().filter(|it| it.0.low == range.low || it.0.high == range.high);
                rivals.all(|(_, other)| !is_within(own, other) || is_within(other, own))
            };
            found.extend(true_ones.iter().filter(is_widest).map(|it| it.0.formula()));
        }
        found
    }

    /// Where no point can test a fact about the elements, the parts of its range from one end to an
    /// index, if they start out with one element at most. A fact that changes at an index holds on
    /// one side and fails on the other.
    pub(super) fn growing_ranges(&self) -> Vec<Assertion> {
        let indices = self.site.changing.iter().filter(|i| i.sort() == Sort::Int);
        let ends: Vec<Term> = indices.flat_map(|i| [i.term(), i.term().offset(1)]).collect();
        let starts_small = |range: &Range| {
            let size = Term::app(Op::Sub, [range.high, range.low]);
            self.site.entry.value(size).as_num().is_some_and(|n| [Int::ZERO, Int::ONE].contains(n))
        };
        let aims = self.site.aims.iter().flat_map(|aim| self.bases(self.given_flags(*aim)));
        let mut found = Vec::new();
        for whole in aims.filter_map(Range::of).filter(|it| it.body.is_pure()) {
            let bodies = match *whole.body.form() {
                _ if is_computable(whole.body) => Vec::new(),
                Form::Iff(p, side) | Form::Iff(side, p) if is_computable(side) => {
                    vec![p, negation(p)]
                }
                _ => vec![whole.body],
            };
            for body in bodies {
                let parts = ends.iter().flat_map(|&end| {
                    [Range { high: end, body, ..whole }, Range { low: end, body, ..whole }]
                });
                found.extend(parts.filter(starts_small).map(Range::formula));
            }
        }
        found
    }

    /// For a wanted `a[i] ~> v` and a known `forall k. ... -> a[k] ~> t`, that `v` is `t` at `i`.
    pub(super) fn read_elements(&self) -> Vec<Assertion> {
        let known = self.site.templates.iter().copied().filter_map(Range::of);
        let mut found = Vec::new();
        for (range, i) in known.flat_map(|it| self.moving.iter().map(move |i| (it, i))) {
            let cell = (i.sort() == Sort::Int).then(|| range.body.subst(range.index, i.term()));
            let Some(&Form::Has(address, Some(t))) = cell.map(Assertion::form) else { continue };
            found.extend(self.site.aims.iter().filter_map(|aim| match *aim.form() {
                Form::Has(a, Some(v)) if a == address && v != t => Some(Assertion::equal(v, t)),
                _ => None,
            }));
        }
        found
    }

    /// The ends of the range at each point.
    fn extent(&self, range: Range) -> Option<Vec<[Int; 2]>> {
        let end = |term, values| value(term, values, self.budget)?.as_int().cloned();
        let ends = self
            .points
            .iter()
            .map(|it| Some([end(range.low, &it.values)?, end(range.high, &it.values)?]));
        ends.collect::<Option<_>>().filter(|_| self.is_exact)
    }
}
