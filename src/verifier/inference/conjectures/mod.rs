//! What may be true of the values in a shape: equations, bounds, and the facts of the precondition
//! and the postcondition with other variables. Each holds on all the points.

mod contexts;
mod numbers;
mod ranges;
mod templates;

pub use self::contexts::Aim;
use super::Set;
use super::abstraction::{atom_at, root};
use super::points::{self, Point, arbitrary, holds, is_computable, value};
use super::shape::{Binding, Shape};
use super::site::{Site, parts_of};
use super::terms::Bank;
use crate::budget::Budget;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Form, Function, Int, Op, Polarity, Rel, Sort, Subst, Term, Var};
use crate::prover::laws::sequence;
use crate::prover::symbolic::{Atom, Fact, Kind, rank, term_of};
use crate::semantics::Candidate;
use crate::verifier::state::State;

/// Of one call with other arguments.
const MOST_VARIANTS: usize = 64;
/// With more, the points were too few to tell truth from chance.
const MOST_FACTS: usize = 48;
const ARBITRARY_POINTS: usize = 12;

pub struct Conjecturer<'c> {
    site: &'c Site<'c>,
    samples: Vec<(&'c State, Binding)>,
    /// The ghosts, after the changing variables.
    moving: Vec<Var>,
    pointers: Set<Var>,
    flags: Vec<Var>,
    /// Stand-ins for the parts of an array's contents that lie before an index, and from it on.
    views: Vec<(Var, Term)>,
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
        let mut moving: Vec<Var> =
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
        let flags: Vec<Var> = shape.flags.iter().map(|(x, _)| *x).collect();
        let vars = [vars, flags.clone()].concat();
        let mut points = points::points(&samples, &vars, budget);
        let mut arbitrary = arbitrary(&vars, ARBITRARY_POINTS);
        let views = ranges::views(site, shape);
        for (x, term) in &views {
            for values in points.iter_mut().map(|it| &mut it.values).chain(&mut arbitrary) {
                let part = value(*term, values, budget);
                values.state.store.extend(part.map(|it| (*x, it)));
            }
            moving.push(*x);
        }
        let mut known = samples.iter().flat_map(|(state, _)| state.heap.facts.others());
        let is_exact = known.all(|fact| is_computable(fact.formula()));
        let followed: Vec<Term> = site.followed().into_iter().map(Var::term).collect();
        let empty = |atom: &Atom| {
            let (start, others) = atom.args.split_first().filter(|it| followed.contains(it.0))?;
            Some(Assertion::equal(*start, *others.iter().find(|end| followed.contains(end))?))
        };
        let calls = shape.atoms.iter().filter(|it| it.predicate().is_some());
        let emptiness = calls.filter_map(empty).collect();
        Self {
            site,
            samples,
            moving,
            pointers,
            flags,
            views,
            emptiness,
            points,
            is_exact,
            arbitrary,
            budget,
        }
    }

    fn changes(&self, term: Term) -> bool {
        self.moving.iter().any(|x| term.mentions(*x))
    }

    fn is_view(&self, x: Var) -> bool {
        self.views.iter().any(|it| it.0 == x)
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

    /// Each target after the numeral of a node that the loop starts from, which a program puts in
    /// front of a list so that the first element is no special case.
    fn behind_spare_nodes(&self) -> Vec<Term> {
        let entry = self.site.entry;
        let held = |x: Var| {
            let atom = &entry.heap.slots[atom_at(entry, entry.value(x.term()))?].atom;
            let value = (atom.kind == Kind::Cell).then(|| entry.heap.facts.normal(atom.args[1]))?;
            value.free().is_empty().then_some(value)
        };
        let values: Set<Term> = self.site.followed().into_iter().filter_map(held).collect();
        let longer = |xs: Term| {
            let cons = sequence(xs.sort()).map(|[_, cons]| cons);
            values.iter().filter_map(move |a| Some(cons?.apply([*a, xs])))
        };
        self.targets().into_iter().flat_map(longer).collect()
    }

    fn with_bank<T>(&self, work: impl FnOnce(&Bank) -> T) -> T {
        let data = self.moving.iter().filter(|x| x.sort() != Sort::Int).map(|x| x.term());
        let mut given: Vec<Term> = self.targets().into_iter().chain(data).collect();
        // What the goal says of a whole value may be meant of the part that is left.
        let parts: Vec<Term> = given.iter().copied().filter(|it| self.changes(*it)).collect();
        for target in self.targets().into_iter().filter(|it| it.as_var().is_none()) {
            let mut variants = vec![target];
            for x in target.free().iter().filter(|x| parts.iter().any(|it| it.sort() == x.sort())) {
                let unused = |term: Term| {
                    let suits = move |it: &&Term| {
                        it.sort() == x.sort() && it.free().common(term.free()).is_none()
                    };
                    parts.iter().filter(suits).map(move |part| term.subst(x, *part))
                };
                let further: Vec<Term> = variants.iter().copied().flat_map(unused).collect();
                variants = if further.is_empty() { variants } else { further };
            }
            given.extend(variants.into_iter().filter(|it| *it != target));
        }
        if !parts.is_empty() {
            given.extend(self.behind_spare_nodes());
            given.extend(self.numbers().map(Var::term));
            // A function that counts may be one step ahead of the counter.
            let counts = |f: &Function| {
                f.result() != Sort::Int && f.params().iter().all(|it| *it == Sort::Int)
            };
            let counters = self.site.changing.iter().filter(|x| self.is_number(**x));
            given.extend(
                counters
                    .filter(|_| self.site.functions.iter().any(counts))
                    .map(|x| x.term().offset(1)),
            );
        }
        let (points, changes) = ((&self.points[..], &self.arbitrary[..]), |it| self.changes(it));
        work(&Bank::new(&given, &self.site.functions, points, &changes, self.budget))
    }

    /// Once a ghost is known in terms of the program's variables, any other equation with it is only
    /// a law of the functions, and dear to prove.
    fn data_equations(&self) -> Vec<Assertion> {
        let all = self.with_bank(|bank| bank.equations.clone());
        let is_ghost = |x: &Var| self.site.variables().all(|y| *x != y);
        let defines = |(a, b): &(Term, Term)| {
            a.as_var().filter(|x| is_ghost(x) && !b.free().iter().any(|y| is_ghost(&y)))
        };
        let known: Vec<Var> = all.iter().filter_map(defines).collect();
        let is_idle = |it: &(Term, Term)| {
            let mut ghosts = it.0.free().union(it.1.free()).iter().filter(is_ghost).peekable();
            defines(it).is_none() && ghosts.peek().is_some() && ghosts.all(|x| known.contains(&x))
        };
        all.iter().filter(|it| !is_idle(it)).map(|(a, b)| Assertion::equal(*a, *b)).collect()
    }

    /// Leaves out each ghost that always equals a variable, since it would double every conjecture.
    fn merge_ghosts(&mut self) -> Vec<Assertion> {
        let mut equations = Vec::new();
        for x in self.moving.clone() {
            if self.site.changing.contains(&x) || self.pointers.contains(&x) || self.is_view(x) {
                continue;
            }
            let is_same = |y: &Var| {
                let agree = |it: &Point| it.values.state.get(x) == it.values.state.get(*y);
                let varies =
                    |it: &Point| it.values.state.get(x) != self.points[0].values.state.get(x);
                y.sort() == x.sort()
                    && self.points.iter().all(agree)
                    && self.points.iter().any(varies)
            };
            let known = self.site.variables().find(is_same);
            if let Some(y) = known {
                equations.push(Assertion::equal(x.term(), y.term()));
                self.moving.retain(|it| *it != x);
            }
        }
        equations
    }

    pub fn facts(mut self) -> Vec<Assertion> {
        let mut all: Set<Assertion> = self.disequalities().into_iter().collect();
        all.extend(self.merge_ghosts());
        // These come first, since they are in the user's own words.
        all.extend(self.generalisations());
        all.extend(self.ranges());
        all.extend(self.growing_ranges());
        all.extend(self.read_elements());
        if !self.points.is_empty() {
            all.extend(self.data_equations());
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
        let mut views = Subst::new(self.views.iter().copied());
        let firsts = all.iter().enumerate().filter(is_first).take(MOST_FACTS);
        firsts.map(|it| views.assertion(*it.1)).collect()
    }

    fn always(&self, p: Assertion) -> bool {
        self.points.iter().all(|point| holds(p, &point.values, self.budget) != Some(false))
    }

    fn is_law(&self, p: Assertion) -> bool {
        let is_plain = matches!(p.form(), Form::Compare(_, a, b) if a != b && [a, b].iter().all(|it| it.as_app().is_none()));
        !is_plain && self.arbitrary.iter().all(|values| holds(p, values, self.budget) == Some(true))
    }

    /// A pointer is not nil, or differs from what a guard compares it with, or a segment is not empty.
    fn disequalities(&self) -> Vec<Assertion> {
        let mut parts = Set::default();
        self.site.guards().into_iter().for_each(|b| parts_of(b, Polarity::Positive, &mut parts));
        let compared = parts.into_iter().map(|it| it.0);
        let compared = compared.filter(|p| matches!(p.form(), Form::Compare(Rel::Eq, ..)));
        let is_known = |x: Var| self.moving.contains(&x) || self.site.stable.contains(&x);
        let compared = compared.filter(|p| p.free().iter().all(is_known));
        let nil = self.pointers.iter().map(|x| Assertion::equal(x.term(), Term::num(0)));
        // A case may know more of a pointer that stays than the entry does.
        let is_open = |p: Assertion| {
            let entry = self.site.entry;
            let fact = Fact::of(p.map_terms(|it| entry.value(it)));
            p.terms().contains(&Term::num(0)) && entry.heap.facts.decide_normal(fact).is_none()
        };
        let fails = |p: &Assertion| {
            let denied = |(state, binding): &(&State, Binding)| {
                let fact = state.heap.facts.normal_fact(Fact::of(binding.reading(state, *p)));
                let apart = matches!(fact, Fact::Equal(a, b) if state.heap.apart(a, b).is_some());
                apart || state.heap.facts.decide_normal(fact) == Some(false)
            };
            (p.terms().into_iter().any(|it| self.changes(it)) || is_open(*p))
                && self.samples.iter().all(denied)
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
            let others = others.chain(self.counted_off(*arg));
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

    /// How far each counter has come that starts at `total`.
    fn counted_off(&self, total: Term) -> impl Iterator<Item = Term> {
        let entry = self.site.entry;
        let starts_there = move |y: &&Var| {
            self.site.is_stable(total)
                && total.as_num().is_none()
                && self.is_number(**y)
                && entry.value(y.term()) == entry.value(total)
        };
        let counters = self.site.changing.iter().filter(starts_there);
        counters.map(move |y| Term::app(Op::Sub, [total, y.term()]))
    }

    /// The ghost of a sequence with the value of a node that stands alone or was passed, before it or after it.
    fn around_cells(&self, sort: Sort) -> Vec<Term> {
        let Some([nil, cons]) = sequence(sort) else { return Vec::new() };
        let ghosts = self.moving.iter().filter(|x| !self.site.changing.contains(x));
        let join =
            self.site.functions.iter().find(|f| f.params() == [sort; 2] && f.result() == sort);
        let mut all = Vec::new();
        let values = ghosts.clone().copied().chain(self.site.remembered());
        for a in values.filter(|x| self.is_number(*x)).map(Var::term) {
            for xs in ghosts.clone().filter(|x| x.sort() == sort).map(|x| x.term()) {
                all.push(cons.apply([a, xs]));
                all.extend(join.map(|f| f.apply([xs, cons.apply([a, nil.apply([])])])));
            }
        }
        all
    }
}
