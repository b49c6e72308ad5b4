//! Measures: the usual ones, and each as a tuple of integers.
//!
//! A data value counts by a function for its size. A part of the heap counts by its cells.

use rustc_hash::FxHashMap;

use super::counting::Counting;
use super::inference::guards;
use super::recursion::Specification;
use crate::kernel::Polynomial;
use crate::logic::{
    Assertion, Connective, Data, Equation, Form, Function, Int, Measure, Op, Program, Rel, Sort,
    Subst, Term, Var,
};
use crate::prover::symbolic::term_of;
use crate::rules::{conjuncts, exists_all, size};
use crate::solver::general::Set;

/// Each is tried on the whole body, so a loop that never ends must not take too long to give up on.
const MOST_CANDIDATES: usize = 20;

/// An assertion as `exists vars. core`, with a measure over those variables and its own.
#[derive(Clone, Debug)]
pub struct Ranking {
    pub vars: Vec<Var>,
    pub core: Assertion,
    pub terms: Vec<Term>,
}

impl Ranking {
    pub fn formula(&self) -> Assertion {
        exists_all(&self.vars, self.core)
    }
}

/// The functions and predicates that count, made when they are first needed.
#[derive(Default)]
pub struct Sizes {
    /// The user's functions. One that is a size already is what the contracts will speak of.
    known: Vec<Function>,
    functions: FxHashMap<Data, Option<Function>>,
    pub(super) cells: Counting,
}

pub(super) fn sum(terms: impl IntoIterator<Item = Term>) -> Term {
    let add = |sum: Polynomial, term| sum.plus(&Int::ONE, &Polynomial::of(term));
    term_of(&terms.into_iter().fold(Polynomial::of(Term::num(0)), add))
}

fn minus(a: Term, b: Term) -> Term {
    term_of(&Polynomial::of(a).plus(&Int::NEG_ONE, &Polynomial::of(b)))
}

/// Whether `f` counts the constructors that have a field of their own type.
fn is_size(f: Function, data: Data) -> bool {
    let counts = |Equation { patterns, value }: &Equation| {
        patterns[0].as_constructor().is_some_and(|(_, fields)| {
            let inner: Vec<_> = fields.iter().filter(|it| it.sort() == Sort::Data(data)).collect();
            let one = Term::num(u8::from(!inner.is_empty()));
            sum([*value]) == sum(inner.into_iter().map(|it| f.apply([*it])).chain([one]))
        })
    };
    let is_flat = data
        .constructors()
        .iter()
        .flat_map(|c| c.fields())
        .all(|sort| [Sort::Int, Sort::Data(data)].contains(sort));
    f.params() == [Sort::Data(data)]
        && is_flat
        && !f.equations().is_empty()
        && f.equations().iter().all(counts)
}

impl Sizes {
    pub fn new(known: Vec<Function>) -> Self {
        Self { known, ..Self::default() }
    }

    fn function(&mut self, data: Data) -> Option<Function> {
        if let Some(f) = self.known.iter().find(|f| is_size(**f, data)) {
            return Some(*f);
        }
        *self.functions.entry(data).or_insert_with(|| size(data))
    }

    /// `p`, made ready for this measure. The measure may name what `p`'s outer `exists` bind.
    pub fn ranking(
        &mut self,
        mut p: Assertion,
        measure: &[Measure],
        taken: &dyn Fn(Var) -> bool,
    ) -> Option<Ranking> {
        let (whole, mut vars, mut pairs) = (p, Vec::new(), Vec::new());
        while let Form::Exists(x, body) = *p.form() {
            let y = x.fresh(|y| taken(y) || p.mentions(y) || vars.contains(&y));
            p = body.subst(x, y.term());
            vars.push(y);
            pairs.push((x, y.term()));
        }
        pairs.retain(|(x, _)| !whole.mentions(*x));
        let mut terms = Vec::new();
        for part in Subst::new(pairs).measure(measure) {
            terms.push(match *part {
                Measure::Value(e) => match e.sort() {
                    Sort::Data(data) => self.function(data)?.apply([e]),
                    Sort::Int | Sort::Heap => e,
                },
                Measure::Cells(part) => {
                    let n =
                        Var::int("cells").fresh(|y| taken(y) || p.mentions(y) || vars.contains(&y));
                    let is_part = |atom: Assertion| {
                        *part.form() == Form::True
                            || atom.calls() == part.calls()
                                && atom.terms().first() == part.terms().first()
                    };
                    p = self.cells.counted(p, n, &is_part);
                    vars.push(n);
                    n.term()
                }
            });
        }
        Some(Ranking { vars, core: p, terms })
    }
}

/// Measures of one length.
pub fn padded(mut measures: Vec<Vec<Term>>) -> Vec<Vec<Term>> {
    let length = measures.iter().map(Vec::len).max().unwrap_or(0);
    measures.iter_mut().for_each(|measure| measure.resize(length, Term::num(0)));
    measures
}

/// The distances that a guard closes, those of its inequalities first.
fn distances(guard: Assertion, holds: bool, found: &mut Set<Term>) {
    match (guard.form(), guard.split()) {
        (&Form::Compare(rel, a, b), _) if a.sort() == Sort::Int => match (rel, holds) {
            (Rel::Lt | Rel::Le, true) | (Rel::Gt | Rel::Ge, false) => found.extend([minus(b, a)]),
            (Rel::Lt | Rel::Le | Rel::Gt | Rel::Ge, _) => found.extend([minus(a, b)]),
            (Rel::Eq, _) => found.extend([minus(a, b), minus(b, a), sum([a, b])]),
        },
        (_, Some((connective, parts))) => {
            let holds = holds != (connective == Connective::Not);
            parts.into_iter().for_each(|part| distances(part, holds, found));
        }
        _ => {}
    }
}

/// The calls and cells that are factors of some case of `p`.
fn atoms(p: Assertion, found: &mut Set<Assertion>) {
    match p.split() {
        _ if p.is_pure() => {}
        None => found.extend([p]),
        Some((
            Connective::And | Connective::Or | Connective::Star | Connective::Exists(_),
            parts,
        )) => {
            parts.into_iter().for_each(|part| atoms(part, found));
        }
        Some(_) => {}
    }
}

/// What may get smaller among the structures of `p`, those at a variable that `matters` first, and
/// among the `numbers` that are no addresses.
fn components(p: Assertion, numbers: Set<Term>, matters: &dyn Fn(Var) -> bool) -> Vec<Measure> {
    let (mut core, mut found) = (p, Set::default());
    while let Form::Exists(_, body) = *core.form() {
        core = body;
    }
    atoms(core, &mut found);
    let root = |atom: &Assertion| atom.terms().first().copied();
    let is_address = |x: Var| found.iter().any(|atom| root(atom) == Some(x.term()));
    let numbers = numbers.into_iter().filter(|e| !e.free().is_empty());
    let (offsets, numbers): (Vec<_>, Vec<_>) =
        numbers.partition(|e| e.free().iter().any(is_address));
    let structure = |atom: &Assertion| {
        let data = |e: &Term| e.sort() != Sort::Int && e.free().iter().all(|x| core.mentions(x));
        let values: Vec<_> = atom.terms().into_iter().filter(data).map(Measure::Value).collect();
        if values.is_empty() { vec![Measure::Cells(*atom)] } else { values }
    };
    let calls =
        found.iter().filter(|atom| matches!(atom.form(), Form::Call(r, _) if !r.is_abstract()));
    let (near, far): (Vec<_>, Vec<_>) =
        calls.partition(|atom| root(atom).is_some_and(|e| e.free().iter().any(matters)));
    let ghosts = core.free().iter().filter(|x| x.sort() != Sort::Int && matters(*x));
    let all: Set<Measure> = (near.iter().flat_map(structure))
        .chain(numbers.into_iter().map(Measure::Value))
        .chain(ghosts.map(|x| Measure::Value(x.term())))
        .chain(far.iter().flat_map(structure))
        .chain((!p.is_pure()).then(|| Measure::Cells(Assertion::truth(true))))
        .chain(offsets.into_iter().filter(|e| e.free().len() > 1).map(Measure::Value))
        .collect();
    all.into_iter().collect()
}

/// Each component alone, and then the pairs, the earlier components first.
fn tuples(components: &[Measure]) -> Vec<Vec<Measure>> {
    let pairs = (0..components.len()).flat_map(|j| (0..j).flat_map(move |i| [[i, j], [j, i]]));
    let pairs = pairs.map(|pair| pair.map(|index| components[index]).to_vec());
    let singles = components.iter().take(MOST_CANDIDATES / 2).map(|it| vec![*it]);
    singles.chain(pairs).take(MOST_CANDIDATES).collect()
}

/// The measures to try for `while guard invariant p do body od`.
pub fn of_loop(guard: Assertion, p: Assertion, body: Program) -> Vec<Vec<Measure>> {
    let (mut numbers, mut inner) = (Set::default(), Vec::new());
    distances(guard, true, &mut numbers);
    guards(body, &mut inner);
    let known = conjuncts(p).into_iter().filter(|it| it.is_guard());
    inner.into_iter().chain(known).for_each(|b| distances(b, true, &mut numbers));
    numbers.retain(|e| e.free().common(body.assigns()).is_some());
    let matters =
        |x: Var| body.assigns().contains(x) && (guard.mentions(x) || x.sort() != Sort::Int);
    let mut all = tuples(&components(p, numbers, &matters));
    // A body that is never run, or never left, needs no real measure.
    all.push(vec![Measure::Value(Term::num(0))]);
    all
}

/// The measures to try for a group: one for each specification, each time.
pub fn of_recursion(all: &[Specification]) -> Vec<Vec<Vec<Measure>>> {
    let own = |it: &Specification| {
        let f = it.call.procedure;
        let mut at = Subst::new(f.params().iter().copied().zip(it.call.args.iter().copied()));
        if !f.measure().is_empty() {
            return vec![at.measure(f.measure()).to_vec()];
        }
        let (mut numbers, mut inner) = (Set::default(), Vec::new());
        f.body().into_iter().for_each(|body| guards(body, &mut inner));
        inner.retain(|b| b.free().iter().all(|x| f.params().contains(&x)));
        let is_tested = |x: &&Var| inner.iter().any(|b| b.mentions(**x)) || x.sort() != Sort::Int;
        numbers.extend(f.params().iter().filter(is_tested).map(|x| at.term(x.term())));
        for b in &inner {
            [true, false]
                .into_iter()
                .for_each(|holds| distances(at.assertion(*b), holds, &mut numbers));
        }
        // The negation of a parameter is seldom meant, and would crowd out the pairs.
        numbers.retain(|e| !matches!(e.as_app(), Some((Op::Mul | Op::Neg, _))));
        tuples(&components(it.pre, numbers, &|x| it.call.args.iter().any(|e| e.mentions(x))))
    };
    let options: Vec<Vec<Vec<Measure>>> = all.iter().map(own).collect();
    let count = options.iter().map(Vec::len).max().unwrap_or(0);
    let at = |index: usize| -> Option<Vec<Vec<Measure>>> {
        options.iter().map(|own| own.get(index).or(own.last()).cloned()).collect()
    };
    // One procedure may hand its whole argument to another, so their order breaks ties.
    let ordered = |measures: &[Vec<Measure>], rank: &dyn Fn(usize) -> usize| {
        let with = |(index, it): (usize, &Vec<Measure>)| {
            [&it[..], &[Measure::Value(Term::num(rank(index)))]].concat()
        };
        measures.iter().enumerate().map(with).collect()
    };
    let variants = |it: Vec<Vec<Measure>>| match all.len() {
        1 => vec![it],
        n => vec![it.clone(), ordered(&it, &|index| n - index), ordered(&it, &|index| index)],
    };
    (0..count).filter_map(at).flat_map(variants).collect()
}
