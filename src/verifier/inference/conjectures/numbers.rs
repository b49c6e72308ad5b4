//! Equations and bounds between integers.

use super::Conjecturer;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Function, Int, Op, Polarity, Rel, Sort, Term, Var};
use crate::prover::laws::{Operation, Symbol};
use crate::prover::symbolic::rank;
use crate::semantics::{Candidate, Piece, Value, pieces};
use crate::verifier::inference::points::{Point, value};
use crate::verifier::inference::site::parts_of;
use crate::verifier::inference::{Set, linear};

const MOST_QUANTITIES: usize = 34;

impl Conjecturer<'_> {
    /// The calls of `f` on those arguments that can tell something about the loop. Any other would
    /// give an equation that is true, useless, and dear to prove.
    fn telling(&self, f: Function, variants: Vec<Vec<Term>>) -> Vec<Term> {
        let sort = f.params().iter().copied().find(|it| *it != Sort::Int);
        let is = |it: Operation| {
            sort.is_some_and(|sort| it.among(sort, &[Symbol::Function(f)]).is_some())
        };
        let (is_length, is_nth) = (is(Operation::Length), is(Operation::Nth));
        let is_made = |arg: &Term| {
            arg.sort() != Sort::Int && self.changes(*arg) && arg.as_var().is_none()
                || arg.as_var().is_some_and(|x| self.is_view(x))
        };
        let (mut calls, mut behaviours) = (Vec::new(), Set::default());
        for args in variants {
            let call = f.apply(args.iter().copied());
            if (is_length || is_nth) && args.iter().any(is_made)
                || is_nth && !self.is_in_range(&args)
            {
                continue;
            }
            // A function of two sequences is about two wholes, or about a part of each.
            let data: Vec<Term> =
                args.iter().copied().filter(|it| it.sort() != Sort::Int).collect();
            if matches!(data[..], [a, b] if a == b || self.changes(a) != self.changes(b)) {
                continue;
            }
            // Two that agree on any values are one, such as `count` of `a :: xs` and of `xs ++ [a]`.
            let behaviour: Vec<_> =
                self.arbitrary.iter().map(|it| value(call, it, self.budget)).collect();
            let free: Vec<Var> = call.free().iter().collect();
            calls.extend(behaviours.insert((free, behaviour)).then_some(call));
        }
        calls
    }

    /// Whether these are a sequence and one of its indices, in either order, on all points.
    fn is_in_range(&self, args: &[Term]) -> bool {
        self.points.iter().all(|point| {
            let (mut index, mut length) = (None, 0);
            for arg in args {
                let mut part = value(*arg, &point.values, self.budget);
                index = part.as_ref().and_then(|it| usize::try_from(it.as_int()?).ok()).or(index);
                while let Some(Value::Data(_, fields)) =
                    part.filter(|it| matches!(it, Value::Data(_, fields) if !fields.is_empty()))
                {
                    (part, length) = (fields.last().cloned(), length + 1);
                }
            }
            index.is_some_and(|it| it < length)
        })
    }

    /// The integers that an equation may relate, those to be solved for last.
    fn quantities(&self) -> Vec<Term> {
        let mut calls = Set::default();
        for term in &self.site.terms {
            if let Some((Op::Function(f), args)) = term.as_app()
                && f.result() == Sort::Int
                && !f.equations().is_empty()
            {
                calls.extend(self.telling(f, self.variants(args)));
                // A loop may compute one value ahead.
                let counters =
                    self.site.changing.iter().filter(|x| self.site.guards()[0].mentions(**x));
                let ahead = counters.filter(|_| f.params() == [Sort::Int]);
                calls.extend(ahead.map(|x| f.apply([x.term().offset(1)])));
            }
        }
        let (moving_calls, stable_calls): (Vec<_>, Vec<_>) =
            calls.into_iter().partition(|it| self.changes(*it));
        let integers = |vars: &[Var]| -> Vec<Term> {
            vars.iter().filter(|x| x.sort() == Sort::Int).map(|x| x.term()).collect()
        };
        let is_product = |piece: &Piece| match piece {
            Piece::Term(term) if let Some((Op::Mul, args)) = term.as_app() => {
                args.iter().all(|arg| arg.as_num().is_none())
            }
            _ => false,
        };
        let mut products = Vec::new();
        let is_quotient = |piece: &Piece| matches!(piece, Piece::Term(term) if matches!(term.as_app(), Some((Op::Div | Op::Mod, [_, b])) if b.as_num().is_none()));
        let written = pieces([Assertion::modal(self.site.body, self.site.rest.post)]);
        if written.iter().any(is_product) || pieces([self.site.rest.post]).iter().any(is_quotient) {
            let numbers: Vec<Term> = self.numbers().map(Var::term).collect();
            for (index, a) in numbers.iter().enumerate().filter(|(_, a)| self.changes(**a)) {
                let factors = numbers[..=index].iter().chain(&moving_calls);
                products.extend(factors.map(|b| Term::app(Op::Mul, [*a, *b])));
            }
            let written = self.site.terms.iter().filter(|it| is_product(&Piece::Term(**it)));
            products.splice(0..0, written.copied().filter(|it| self.site.is_stable(*it)));
        }
        let firsts = self.site.firsts.iter().map(|it| it.1);
        let (own, made): (Vec<Var>, Vec<Var>) =
            self.site.stable.iter().partition(|x| rank(**x) == 0);
        let all = [
            vec![Term::num(1)],
            integers(&own),
            stable_calls,
            integers(&made),
            firsts
                .filter(|it| {
                    it.as_app().is_some() && it.sort() == Sort::Int && self.site.is_stable(*it)
                })
                .collect(),
            integers(&self.moving),
            moving_calls,
            products,
        ];
        all.concat()
    }

    /// The quantities with their values, on the points that are not too large for the goal's own calls.
    fn measured(&self) -> Vec<(Term, Vec<Int>)> {
        let at = |term, point: &Point| value(term, &point.values, self.budget)?.as_int().cloned();
        let all = self.quantities();
        let calls = all.iter().filter(|it| it.as_app().is_some() && !self.changes(**it));
        let is_small = |point: &&Point| calls.clone().all(|term| at(*term, point).is_some());
        let mut points: Vec<&Point> = self.points.iter().filter(is_small).collect();
        if 2 * points.len() < self.points.len() {
            points = self.points.iter().collect();
        }
        let measure = |term: &Term| {
            Some((*term, points.iter().map(|it| at(*term, it)).collect::<Option<_>>()?))
        };
        all.iter().filter_map(measure).take(2 * MOST_QUANTITIES).collect()
    }

    pub(super) fn equations(&self) -> Vec<Assertion> {
        let all = self.measured();
        let found = linear::equations(&all).into_iter().filter(|(at, _)| self.changes(all[*at].0));
        let mut kept: Vec<Assertion> = Vec::new();
        let mut solved: Vec<Term> = Vec::new();
        // Two equations whose sides differ by the same on any values say the same.
        let mut differences = Set::default();
        let mut is_new = |p: Assertion| {
            let difference = Term::app(Op::Sub, p.terms());
            let at = |values| value(difference, values, self.budget);
            self.arbitrary
                .iter()
                .map(at)
                .collect::<Option<Vec<_>>>()
                .is_none_or(|it| differences.insert(it))
        };
        for (at, p) in found.filter(|(_, p)| !self.is_law(*p)) {
            // An equation for a variable, times another variable, is nothing new.
            let is_multiple = matches!(all[at].0.as_app(), Some((Op::Mul, args)) if args.iter().any(|it| solved.contains(it)));
            let difference = Term::app(Op::Sub, p.terms());
            let is_factor = |x| {
                Polynomial::of(difference.subst(x, Term::num(0))) == Polynomial::of(Term::num(0))
            };
            let is_multiple = is_multiple || p.free().len() > 1 && self.numbers().any(is_factor);
            // Nor is one between products, once all that moves in it has an equation of its own.
            let is_open = |x: &&Var| p.mentions(**x) && !solved.contains(&x.term());
            let open: Vec<Var> = self.moving.iter().filter(is_open).copied().collect();
            let is_product = matches!(all[at].0.as_app(), Some((Op::Mul, _)));
            let other = open.iter().rev().find(|x| !all[at].0.mentions(**x)).filter(|_| is_product);
            let is_derived = is_product && other.is_none() && open.len() <= 1 && !kept.is_empty();
            solved.extend([all[at].0].into_iter().chain(other.map(|x| x.term())));
            kept.extend((!is_multiple && !is_derived && is_new(p)).then_some(p));
        }
        kept
    }

    pub(super) fn bounds(&self) -> Vec<Assertion> {
        let (mut parts, mut found) = (Set::default(), Vec::new());
        self.site.guards().into_iter().for_each(|b| parts_of(b, Polarity::Positive, &mut parts));
        let is_known = |term: &Term| {
            term.free().iter().all(|x| self.site.stable.contains(&x) || self.moving.contains(&x))
        };
        let ordered = parts
            .iter()
            .filter(|(p, _)| matches!(p.form(), Form::Compare(rel, ..) if *rel != Rel::Eq));
        let sides: Set<Term> = ordered.flat_map(|(p, _)| p.terms()).filter(is_known).collect();
        let is_size = |it: &&Term| matches!(it.as_app(), Some((Op::Function(f), _)) if f.result() == Sort::Int && !f.equations().is_empty());
        let sizes = self.site.terms.iter().filter(is_size).filter(|it| self.site.is_stable(**it));
        let ordered = self.site.ordered();
        // A ghost stands for what the postcondition quantifies, and a made variable for an old value.
        let is_open = |x: &Var| self.site.variables().all(|y| *x != y);
        let orders_ghosts =
            ordered.iter().any(|x| is_open(x) && self.site.aims.iter().any(|p| p.mentions(*x)));
        let orders_ghosts = orders_ghosts
            || self.site.is_followed_by_order()
            || self.site.aims.iter().any(|p| p.has_call());
        let is_old = |x: &Var| ordered.iter().any(|y| self.site.first(*y) == x.term());
        let matters = |x: &Var| ordered.contains(x) || is_old(x) || is_open(x) && orders_ghosts;
        let starts = self.site.firsts.iter().filter(|(x, first)| {
            ordered.contains(x) && first.as_num().is_some_and(|n| *n > Int::ONE || *n < Int::ZERO)
        });
        let numbers = self
            .numbers()
            .filter(matters)
            .map(Var::term)
            .chain([Term::num(0)])
            .chain(starts.map(|it| it.1));
        let terms: Set<Term> = numbers.chain(sides.iter().copied()).chain(sizes.copied()).collect();
        for (a, b) in terms.iter().flat_map(|a| terms.iter().map(move |b| (*a, *b))) {
            if a == b || !self.changes(a) && !self.changes(b) {
                continue;
            }
            let [weak, strict] = [Rel::Le, Rel::Lt].map(|rel| Assertion::compare(rel, a, b));
            if self.always(weak) {
                found.extend([weak].into_iter().chain(self.always(strict).then_some(strict)));
            } else if sides.contains(&a) && sides.contains(&b) {
                // Two counters that move towards each other may cross.
                let crossed = Assertion::compare(Rel::Le, a, b.offset(1));
                found.extend(
                    (self.changes(a) && self.changes(b) && self.always(crossed)).then_some(crossed),
                );
                // The guard may be false from the start, by any margin.
                let counters = self.site.changing.iter().filter(|x| weak.mentions(**x));
                let at_entry = |x: &Var| Assertion::equal(x.term(), self.site.first(*x));
                let either = Assertion::or([weak, Assertion::and(counters.map(at_entry))]);
                found.extend(
                    (either.free().iter().all(|x| is_known(&x.term())) && self.always(either))
                        .then_some(either),
                );
            }
        }
        // A counter that moves in strides keeps its remainder.
        let code = pieces([Assertion::modal(self.site.body, Assertion::truth(true))]);
        let strides = code.iter().filter_map(|piece| match piece {
            Piece::Term(term) => term.as_num().filter(|n| **n > Int::ONE).map(|_| *term),
            _ => None,
        });
        let is_counter = |x: &&Var| self.moving.contains(x) && terms.contains(&x.term());
        for stride in strides.filter(|it| !self.is_offset(*it)) {
            for x in self.site.changing.iter().filter(is_counter) {
                let remainder = |term| Term::app(Op::Mod, [term, stride]);
                let first = remainder(self.site.first(*x));
                let number = value(first, &Candidate::default(), self.budget);
                let first =
                    number.filter(|_| first.free().is_empty()).map_or(first, |it| it.term());
                let p = Assertion::equal(remainder(x.term()), first);
                found.extend((is_known(&first) && self.always(p)).then_some(p));
            }
        }
        found.retain(|p| !self.is_law(*p));
        found
    }

    /// Whether the numeral is added to a pointer, to reach a field.
    fn is_offset(&self, numeral: Term) -> bool {
        let addresses =
            self.site.body.instructions().into_iter().filter_map(|it| Piece::Program(it).cell());
        addresses.into_iter().any(|(e, _)| e.as_app().is_some_and(|it| it.1.contains(&numeral)))
    }
}
