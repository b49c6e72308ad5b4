//! What may be true of the values in a shape: equations, bounds, and the facts of the precondition
//! and the postcondition with other variables. Each holds on all the points.

use super::abstraction::root;
use super::points::{self, Point, arbitrary, holds, is_computable, value};
use super::shape::{Binding, Relation, Shape, prefix_of};
use super::site::{Site, parts_of};
use super::terms::Bank;
use super::{Set, linear};
use crate::budget::Budget;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Int, Op, Polarity, Rel, Sort, Term, Var};
use crate::prover::symbolic::{Atom, Fact, rank, term_of};
use crate::semantics::{Candidate, Piece, Value, pieces};
use crate::verifier::state::State;

/// Of one call with other arguments.
const MOST_VARIANTS: usize = 64;
/// Each that cannot be evaluated costs a question to the prover.
const MOST_UNTESTED: usize = 24;
/// With more, the points were too few to tell truth from chance.
const MOST_FACTS: usize = 48;
const MOST_QUANTITIES: usize = 34;
const ARBITRARY_POINTS: usize = 12;

/// Which relation is tried first for a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The structure becomes what the postcondition wants.
    Postcondition,
    /// The structure is restored.
    Entry,
    /// The structure is any sequence after a prefix.
    Prefix,
}

pub struct Conjecturer<'c> {
    site: &'c Site<'c>,
    samples: Vec<(&'c State, Binding)>,
    /// The ghosts, after the changing variables.
    moving: Vec<Var>,
    pointers: Set<Var>,
    /// For each segment between two pointers that the loop follows, that they are equal.
    emptiness: Vec<Assertion>,
    points: Vec<Point>,
    /// Whether the points satisfy all that is known of their states.
    is_exact: bool,
    arbitrary: Vec<Candidate>,
    budget: &'c Budget,
}

impl<'c> Conjecturer<'c> {
    pub fn new(
        site: &'c Site,
        shape: &Shape,
        samples: Vec<(&'c State, Binding)>,
        budget: &'c Budget,
    ) -> Self {
        let is_bound = |x: &&Var| samples.iter().all(|it| it.1.ghosts.iter().any(|(y, _)| y == *x));
        let is_flag = |x: &&Var| shape.flags.iter().any(|(y, _)| y == *x);
        let changing = site.changing.iter().filter(|x| !is_flag(x));
        let moving: Vec<Var> =
            changing.chain(shape.ghosts.iter().filter(is_bound)).copied().collect();
        let vars: Vec<Var> = site.stable.iter().chain(&moving).copied().collect();
        let addresses = site.dereferenced();
        let is_pointer = |x: &Var| {
            let is_root = |state: &State, value| {
                (0..state.heap.slots.len()).any(|atom| root(state, atom) == Some(value))
            };
            let is_address = |value: Term| value.as_num().is_none();
            let is_owner = |(state, binding): &(&State, Binding)| {
                let value = binding.value(state, x.term());
                is_address(value) && is_root(state, value)
            };
            samples.iter().any(is_owner) || addresses.contains(x)
        };
        let pointers = vars.iter().copied().filter(is_pointer).collect();
        let flags = shape.flags.iter().map(|(x, _)| *x);
        let vars: Vec<Var> = vars.into_iter().chain(flags).collect();
        let points = points::points(&samples, &vars, budget);
        let arbitrary = arbitrary(&vars, ARBITRARY_POINTS);
        let mut known = samples.iter().flat_map(|(state, _)| state.heap.facts.others());
        let is_exact = known.all(|fact| is_computable(fact.formula()));
        let followed: Vec<Term> = site.followed().into_iter().map(Var::term).collect();
        let empty = |atom: &Atom| {
            let (start, others) = atom.args.split_first().filter(|it| followed.contains(it.0))?;
            Some(Assertion::equal(*start, *others.iter().find(|end| followed.contains(end))?))
        };
        let calls = shape.atoms.iter().filter(|it| it.predicate().is_some());
        let emptiness = calls.filter_map(empty).collect();
        Self { site, samples, moving, pointers, emptiness, points, is_exact, arbitrary, budget }
    }

    fn changes(&self, term: Term) -> bool {
        self.moving.iter().any(|x| term.mentions(*x))
    }

    fn is_number(&self, x: Var) -> bool {
        x.sort() == Sort::Int && !self.pointers.contains(&x)
    }

    fn numbers(&self) -> impl Iterator<Item = Var> + Clone {
        self.site.stable.iter().chain(&self.moving).copied().filter(|x| self.is_number(*x))
    }

    /// The data values that the loop leaves alone, the smaller terms first.
    fn targets(&self) -> Vec<Term> {
        let written = self.site.terms.iter().rev().copied().filter(|it| self.site.is_stable(*it));
        let named = self.site.stable.iter().map(|x| x.term());
        let is_data = |term: &Term| matches!(term.sort(), Sort::Data(_)) && !term.free().is_empty();
        let mut all: Vec<Term> =
            named.chain(written).filter(is_data).collect::<Set<_>>().into_iter().collect();
        all.sort_by_key(|term| term.free().iter().any(|x| rank(x) > 0));
        all
    }

    fn with_bank<T>(&self, work: impl FnOnce(&Bank) -> T) -> T {
        let data = self.moving.iter().filter(|x| x.sort() != Sort::Int).map(|x| x.term());
        let mut given: Vec<Term> = self.targets().into_iter().chain(data).collect();
        // What the goal says of a whole value may be meant of the part that is left.
        let parts: Vec<Term> = given.iter().copied().filter(|it| self.changes(*it)).collect();
        for target in self.targets().into_iter().filter(|it| it.as_var().is_none()) {
            for (x, part) in target.free().iter().flat_map(|x| parts.iter().map(move |it| (x, *it)))
            {
                given.extend((x.sort() == part.sort()).then(|| target.subst(x, part)));
            }
        }
        if !parts.is_empty() {
            given.extend(self.numbers().map(Var::term));
        }
        let (points, changes) = ((&self.points[..], &self.arbitrary[..]), |it| self.changes(it));
        work(&Bank::new(&given, &self.site.functions, points, &changes, self.budget))
    }

    /// Says for each context how its contents are related. A prefix is a new ghost.
    pub fn relate(&mut self, shape: &mut Shape, aim: Aim) {
        if shape.contexts.iter().all(|it| it.inner.len() != 1 || it.outer.len() != 1) {
            return;
        }
        let parts =
            self.with_bank(|bank| bank.entries.iter().map(|it| it.term).collect::<Set<_>>());
        let sizes = self.moving.iter().filter(|x| self.is_number(**x)).map(|x| x.term());
        let parts: Vec<Term> = parts.into_iter().chain(sizes).collect();
        for index in 0..shape.contexts.len() {
            let context = &shape.contexts[index];
            let ([inner], [outer]) = (&context.inner[..], &context.outer[..]) else { continue };
            let place = context.whole.args.iter().position(|arg| *arg == outer.term());
            let same =
                |p: &&Assertion| p.calls().first().map(|it| it.0) == context.whole.predicate();
            let mut wanted: Vec<_> =
                self.site.wanted.iter().filter(same).map(|p| p.terms()).collect();
            wanted.sort_by_key(|args| args.first() != context.whole.args.first());
            let wanted = wanted.iter().filter_map(|args| args.get(place?).copied());
            let wanted: Vec<Term> = wanted.filter(|it| self.site.is_stable(*it)).collect();
            let known = self.targets().into_iter().chain(self.site.stable.iter().map(|x| x.term()));
            let known: Vec<Term> = known.filter(|it| it.sort() == outer.sort()).collect();
            let wholes = match aim {
                Aim::Postcondition => [wanted, known].concat(),
                Aim::Entry => [known, wanted].concat(),
                Aim::Prefix => Vec::new(),
            };
            let fixed = wholes.into_iter().collect::<Set<_>>().into_iter().find_map(|whole| {
                let mut parts = parts.iter().filter(|it| it.sort() == inner.sort());
                let part = parts.find(|part| self.completes(index, **part, whole))?;
                Some(Relation::Fixed(*part, whole))
            });
            let relation = fixed.or_else(|| self.by_prefix(shape, index));
            shape.contexts[index].relation = relation.unwrap_or(Relation::Unknown);
        }
    }

    /// What a context's structure holds at a point, if its part holds `part`.
    fn filled(&self, context: usize, point: &Point, part: Option<Value>) -> Option<Option<Value>> {
        let (x, whole) = self.samples[point.sample].1.fillings.get(context).copied().flatten()?;
        let mut model = point.model.clone();
        model.state.store.insert(x?, part?);
        Some(value(whole, &model, self.budget))
    }

    fn completes(&self, context: usize, part: Term, whole: Term) -> bool {
        let agrees = |point: &Point| {
            let got = self.filled(context, point, value(part, &point.values, self.budget))?;
            Some(got.is_some() && got == value(whole, &point.values, self.budget))
        };
        let mut answers = self.points.iter().filter_map(agrees).peekable();
        answers.peek().is_some() && answers.all(|agrees| agrees)
    }

    fn by_prefix(&mut self, shape: &mut Shape, index: usize) -> Option<Relation> {
        let context = &shape.contexts[index];
        let (inner, prefix) = (context.inner[0], context.outer[0]);
        let (sort, unit) = (inner.sort(), Value::least(inner.sort()).term());
        let joins =
            self.site.functions.iter().filter(|f| f.params() == [sort; 2] && f.result() == sort);
        let mut joins =
            joins.map(|f| Op::Function(*f)).chain((sort == Sort::Int).then_some(Op::Add));
        let before = |point: &Point| {
            let filling = self.samples[point.sample].1.fillings.get(index).copied().flatten()?;
            value(prefix_of(filling, unit), &point.model, self.budget)
        };
        let prefixes: Vec<Value> = self.points.iter().map(before).collect::<Option<_>>()?;
        let mut rng = fastrand::Rng::with_seed(2);
        let op = joins.find(|op| {
            prefix.sort() == sort
                && self.points.iter().zip(&prefixes).all(|(point, first)| {
                    let part = points::draw(sort, 5, &mut rng);
                    let mut at = Candidate::default();
                    at.state.store.extend([(prefix, first.clone()), (inner, part.clone())]);
                    let joined =
                        value(Term::app(*op, [prefix.term(), inner.term()]), &at, self.budget);
                    self.filled(index, point, Some(part)).is_none_or(|got| got == joined)
                })
        })?;
        for (point, first) in self.points.iter_mut().zip(prefixes) {
            point.values.state.store.insert(prefix, first);
        }
        for values in &mut self.arbitrary {
            values.state.store.insert(prefix, points::draw(sort, 4, &mut rng));
        }
        self.moving.push(prefix);
        shape.ghosts.push(prefix);
        Some(Relation::Prefix { prefix, whole: Term::app(op, [prefix.term(), inner.term()]), unit })
    }

    pub fn facts(&self) -> Vec<Assertion> {
        let mut all: Set<Assertion> = self.disequalities().into_iter().collect();
        // These come first, since they are in the user's own words.
        all.extend(self.generalisations());
        if !self.points.is_empty() {
            let equal = |(a, b): &(Term, Term)| Assertion::equal(*a, *b);
            all.extend(self.with_bank(|bank| bank.equations.iter().map(equal).collect::<Vec<_>>()));
            all.extend(self.equations());
            all.extend(self.calls());
            all.extend(self.bounds());
        }
        let difference = |a, b| term_of(&Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b)));
        // An equation may have been found from both sides.
        let mirrored = |p: &Assertion| match *p.form() {
            Form::Compare(Rel::Eq, a, b) => {
                let own = difference(a, b);
                all.iter().position(|q| matches!(*q.form(), Form::Compare(Rel::Eq, c, d) if [difference(c, d), difference(d, c)].contains(&own)))
            }
            _ => None,
        };
        let is_first = |(index, p): &(usize, &Assertion)| mirrored(p).is_none_or(|at| at >= *index);
        all.iter().enumerate().filter(is_first).map(|it| *it.1).take(MOST_FACTS).collect()
    }

    fn always(&self, p: Assertion) -> bool {
        self.points.iter().all(|point| holds(p, &point.values, self.budget) != Some(false))
    }

    fn is_law(&self, p: Assertion) -> bool {
        self.arbitrary.iter().all(|values| holds(p, values, self.budget) == Some(true))
    }

    /// A pointer is not nil, or differs from what a guard compares it with, or a segment is not empty.
    fn disequalities(&self) -> Vec<Assertion> {
        let mut parts = Set::default();
        self.site.guards().into_iter().for_each(|b| parts_of(b, Polarity::Positive, &mut parts));
        let compared = parts.into_iter().map(|it| it.0);
        let compared = compared.filter(|p| matches!(p.form(), Form::Compare(Rel::Eq, ..)));
        let is_known = |x: Var| self.moving.contains(&x) || self.site.stable.contains(&x);
        let compared = compared.filter(|p| p.free().iter().all(is_known));
        let moving = self.moving.iter().filter(|x| self.pointers.contains(*x));
        let nil = moving.map(|x| Assertion::equal(x.term(), Term::num(0)));
        let fails = |p: &Assertion| {
            let denied = |(state, binding): &(&State, Binding)| {
                let fact = state.heap.facts.normal_fact(Fact::of(binding.reading(state, *p)));
                let apart = matches!(fact, Fact::Equal(a, b) if state.heap.apart(a, b).is_some());
                apart || state.heap.facts.decide_normal(fact) == Some(false)
            };
            p.terms().into_iter().any(|it| self.changes(it)) && self.samples.iter().all(denied)
        };
        nil.chain(compared)
            .chain(self.emptiness.iter().copied())
            .filter(fails)
            .map(|p| !p)
            .collect()
    }

    /// The arguments of a call, each as it is or as another term of its sort.
    fn variants(&self, args: &[Term]) -> Vec<Vec<Term>> {
        let is_known = |term: &Term| {
            term.free().iter().all(|x| self.site.stable.contains(&x) || self.moving.contains(&x))
        };
        let options = |arg: &Term| {
            let suits = |x: &&Var| x.sort() == arg.sort() && !self.pointers.contains(*x);
            let own = Some(*arg).filter(is_known);
            let others = self.moving.iter().filter(suits).map(|x| x.term());
            let stable = self.site.stable.iter().filter(suits).map(|x| x.term());
            let stable =
                stable.filter(|it| own.is_none() || self.changes(*arg) || it.sort() != Sort::Int);
            let joined = self.around_cells(arg.sort());
            own.into_iter().chain(others).chain(stable).chain(joined).collect::<Set<Term>>()
        };
        let mut all = vec![Vec::new()];
        for options in args.iter().map(options) {
            let longer = |first: &Vec<Term>| {
                options.iter().map(|arg| [&first[..], &[*arg]].concat()).collect::<Vec<_>>()
            };
            all = all.iter().flat_map(longer).take(MOST_VARIANTS).collect();
        }
        all
    }

    /// The ghost of a sequence with the value of a node that stands alone, before it or after it.
    fn around_cells(&self, sort: Sort) -> Vec<Term> {
        let Sort::Data(data) = sort else { return Vec::new() };
        let Some(cons) = data.constructors().iter().find(|c| c.fields() == [Sort::Int, sort])
        else {
            return Vec::new();
        };
        let ghosts = self.moving.iter().filter(|x| !self.site.changing.contains(x));
        let join =
            self.site.functions.iter().find(|f| f.params() == [sort; 2] && f.result() == sort);
        let mut all = Vec::new();
        for a in ghosts.clone().filter(|x| self.is_number(**x)).map(|x| x.term()) {
            for xs in ghosts.clone().filter(|x| x.sort() == sort).map(|x| x.term()) {
                all.push(cons.apply([a, xs]));
                all.extend(join.map(|f| f.apply([xs, cons.apply([a, Value::least(sort).term()])])));
            }
        }
        all
    }

    /// The integers that an equation may relate, those to be solved for last.
    fn quantities(&self) -> Vec<Term> {
        let mut calls = Set::default();
        for term in &self.site.terms {
            if let Some((op @ Op::Function(f), args)) = term.as_app()
                && f.result() == Sort::Int
                && !f.equations().is_empty()
            {
                calls.extend(self.variants(args).into_iter().map(|args| Term::app(op, args)));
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
        if pieces([Assertion::modal(self.site.body, self.site.rest.post)]).iter().any(is_product) {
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

    fn equations(&self) -> Vec<Assertion> {
        let measured = |term: Term| {
            let at = |point: &Point| value(term, &point.values, self.budget)?.as_int().cloned();
            Some((term, self.points.iter().map(at).collect::<Option<Vec<Int>>>()?))
        };
        let all: Vec<_> =
            self.quantities().into_iter().filter_map(measured).take(2 * MOST_QUANTITIES).collect();
        let found = linear::equations(&all).into_iter().filter(|(at, _)| self.changes(all[*at].0));
        let mut kept: Vec<Assertion> = Vec::new();
        let mut solved: Vec<Term> = Vec::new();
        for (at, p) in found.filter(|(_, p)| !self.is_law(*p)) {
            // An equation for a variable, times another variable, is nothing new.
            let is_multiple = matches!(all[at].0.as_app(), Some((Op::Mul, args)) if args.iter().any(|it| solved.contains(it)));
            solved.push(all[at].0);
            kept.extend((!is_multiple).then_some(p));
        }
        kept
    }

    fn bounds(&self) -> Vec<Assertion> {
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
        let numbers = self.numbers().filter(matters).map(Var::term).chain([Term::num(0)]);
        let terms: Set<Term> = numbers.chain(sides.iter().copied()).chain(sizes.copied()).collect();
        for (a, b) in terms.iter().flat_map(|a| terms.iter().map(move |b| (*a, *b))) {
            if a == b || !self.changes(a) && !self.changes(b) {
                continue;
            }
            let [weak, strict] = [Rel::Le, Rel::Lt].map(|rel| Assertion::compare(rel, a, b));
            if self.always(weak) {
                found.extend([weak].into_iter().chain(self.always(strict).then_some(strict)));
            } else if sides.contains(&a) && sides.contains(&b) {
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

    /// The pure predicates of the goal, about other things.
    fn calls(&self) -> Vec<Assertion> {
        let (mut parts, mut found) = (Set::default(), Vec::new());
        self.site.templates.iter().for_each(|p| parts_of(*p, Polarity::Positive, &mut parts));
        for (p, sign) in parts.into_iter().filter(|(p, _)| is_computable(*p)) {
            let Form::Call(r, args) = p.form() else { continue };
            let truth = |p: Assertion| -> Option<Vec<bool>> {
                self.points.iter().map(|point| holds(p, &point.values, self.budget)).collect()
            };
            let is_stable = args.iter().all(|arg| self.site.is_stable(*arg));
            let own = (sign != Polarity::Positive && is_stable).then(|| truth(p)).flatten();
            for other in self.variants(args).into_iter().map(|args| Assertion::call(*r, args)) {
                let changes = other.terms().into_iter().any(|it| self.changes(it));
                if !changes && (other != p || sign == Polarity::Positive) {
                    continue;
                }
                found.extend(match sign != Polarity::Positive {
                    _ if self.always(other) => Some(other),
                    true if self.always(!other) => Some(!other),
                    true if changes && own.is_some() && truth(other) == own => Some(p.iff(other)),
                    _ => None,
                });
                // The points may break a fact that could not be evaluated, and that this rests on.
                let differ = args.iter().zip(other.terms()).filter(|(a, b)| **a != *b);
                let is_near = matches!(differ.collect::<Vec<_>>()[..], [(_, it)] if it.as_var().is_some() && it.sort() != Sort::Int);
                found.extend(
                    (!self.is_exact && changes && is_near && own.is_some()).then(|| p.iff(other)),
                );
                // Where both are constant, the equivalence may still be what is inductive.
                let is_constant = own.as_ref().is_some_and(|it| it.iter().all(|b| *b == it[0]));
                found.extend((changes && is_constant && truth(other) == own).then(|| p.iff(other)));
            }
        }
        found.retain(|p| !self.is_law(*p));
        found
    }

    /// Each fact of the goal, as it is, and with one of its variables replaced by one that moves.
    fn generalisations(&self) -> Vec<Assertion> {
        let is_known = |x: Var| self.site.variables().any(|y| x == y) || self.moving.contains(&x);
        let others = |x: Var| {
            let suits = move |y: &&Var| **y != x && y.sort() == x.sort();
            self.moving.iter().filter(suits).filter(|y| !self.pointers.contains(*y))
        };
        let changes_heap = self.site.is_opaque() && self.site.body.writes();
        let (mut found, mut untested) = (Vec::new(), 0);
        for template in &self.site.templates {
            let is_simple = match template.form() {
                Form::Not(p) => matches!(p.form(), Form::Compare(..) | Form::Call(..)),
                form => matches!(form, Form::Call(..)),
            };
            let is_plain = matches!(template.form(), Form::Compare(_, a, b) if [a, b].iter().all(|it| it.as_app().is_none()));
            if is_simple && is_computable(*template)
                || is_plain
                || !template.is_pure() && !changes_heap
            {
                continue;
            }
            // A variable that the postcondition quantifies has to be one of the ghosts.
            let mut bases = vec![*template];
            for x in template
                .free()
                .iter()
                .filter(|x| !is_known(*x) || !self.site.variables().any(|y| y == *x))
            {
                let at = |p: &Assertion| {
                    let own = self.moving.contains(&x).then_some(*p);
                    others(x).map(|y| p.subst(x, y.term())).chain(own).collect::<Vec<_>>()
                };
                bases = bases.iter().flat_map(at).take(MOST_VARIANTS).collect();
            }
            let mut all: Set<Assertion> = bases.iter().copied().collect();
            for base in &bases {
                let mut inner = *base;
                while let Form::Forall(_, body) = *inner.form() {
                    inner = body;
                }
                // Under a quantifier it is the range that grows.
                let range = match *inner.form() {
                    Form::Implies(range, _) if inner != *base => range,
                    _ => inner,
                };
                let is_aim = self.site.aims.contains(template) || !base.is_pure();
                let is_free = |x: &Var| match x.sort() {
                    Sort::Int => range.mentions(*x) && (is_aim || rank(*x) > 0),
                    _ => true,
                };
                for x in base.free().iter().filter(|x| !self.pointers.contains(x) && is_free(x)) {
                    all.extend(
                        others(x).filter(|y| !base.mentions(**y)).map(|y| base.subst(x, y.term())),
                    );
                }
            }
            let moves = |p: &Assertion| {
                self.site.changing.iter().chain(&self.moving).any(|x| p.mentions(*x))
            };
            for p in all.into_iter().filter(|p| moves(p) || !p.is_pure()) {
                let first = self.points.first().filter(|_| is_computable(p));
                if first.is_some_and(|point| holds(p, &point.values, self.budget).is_some()) {
                    found.extend((self.always(p) && !self.is_law(p)).then_some(p));
                } else if untested < MOST_UNTESTED {
                    found.push(p);
                    untested += 1;
                }
            }
        }
        found
    }
}
