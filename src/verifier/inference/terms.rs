//! The small terms of data sorts, one for each behaviour on the points. Where two behave alike,
//! they suggest an equation. This is the enumeration of QuickSpec.

use rustc_hash::FxHashMap;

use super::points::{Point, value};
use crate::budget::Budget;
use crate::logic::{Function, Op, Sort, Term, Var};
use crate::semantics::{Candidate, Value};

/// As large as `a :: us ++ ys`.
const MOST_SYMBOLS: usize = 5;
const MOST_TERMS: usize = 1_500;
/// Terms are told apart on this many points, and an equation is then tried on all.
const FINGERPRINT: usize = 6;
/// The smallest is usually right, but may hold by chance on short runs.
const EQUATIONS_PER_TERM: usize = 2;

pub struct Entry {
    pub term: Term,
    size: usize,
    /// On the chosen points, and then on the arbitrary ones.
    values: Vec<Value>,
}

pub struct Bank<'b> {
    pub entries: Vec<Entry>,
    /// Each has a given term on the left.
    pub equations: Vec<(Term, Term)>,
    points: &'b [Point],
    chosen: Vec<&'b Candidate>,
    real: usize,
    index: FxHashMap<Vec<Value>, usize>,
    changes: &'b dyn Fn(Term) -> bool,
    made: usize,
    budget: &'b Budget,
}

fn parameters(op: Op) -> &'static [Sort] {
    match op {
        Op::Constructor(c) => c.fields(),
        Op::Function(f) => f.params(),
        _ => &[],
    }
}

impl<'b> Bank<'b> {
    /// Starts from the `given` terms. Each new one has a part that `changes`.
    pub fn new(
        given: &[Term],
        functions: &[Function],
        (points, arbitrary): (&'b [Point], &'b [Candidate]),
        changes: &'b dyn Fn(Term) -> bool,
        budget: &'b Budget,
    ) -> Self {
        // The heaviest point of each state tells the most terms apart.
        let mut chosen: Vec<&Point> = points.iter().collect();
        let heft = |it: &Point| it.values.state.store.values().map(weight).sum::<usize>();
        chosen.sort_by_cached_key(|it| std::cmp::Reverse(heft(it)));
        let mut seen = super::Set::default();
        chosen.sort_by_cached_key(|it| !seen.insert(it.sample));
        let stride = (seen.len() / FINGERPRINT).max(1);
        let chosen = chosen.into_iter().step_by(stride).take(FINGERPRINT);
        let mut chosen: Vec<&Candidate> = chosen.map(|it| &it.values).collect();
        let real = chosen.len();
        chosen.extend(arbitrary.iter().take(FINGERPRINT / 2));
        let (entries, equations, index) = Default::default();
        let mut bank =
            Self { entries, equations, points, chosen, real, index, changes, made: 0, budget };
        let mut ops = super::Set::default();
        for sort in given.iter().map(|term| term.sort()) {
            let Sort::Data(data) = sort else { continue };
            ops.extend(data.constructors().iter().map(|c| Op::Constructor(*c)));
        }
        let constants = ops.iter().filter(|op| parameters(**op).is_empty());
        for term in constants.map(|op| Term::app(*op, [])).chain(given.iter().copied()) {
            let values = bank.chosen.iter().map(|it| value(term, it, budget)).collect();
            bank.add(term, 1, values);
        }
        let is_data = |f: &&Function| matches!(f.result(), Sort::Data(_));
        // Those that join come last in the list, and matter most when there are too many terms.
        ops.extend(functions.iter().rev().filter(is_data).map(|f| Op::Function(*f)));
        for size in 2..=MOST_SYMBOLS {
            for op in ops.iter().filter(|op| !parameters(**op).is_empty()) {
                bank.apply(*op, size, &mut Vec::new());
            }
        }
        bank
    }

    /// Adds each application of `op` that has this size and starts with these arguments.
    fn apply(&mut self, op: Op, size: usize, args: &mut Vec<usize>) {
        let (sorts, used) = (parameters(op), args.iter().map(|it| self.entries[*it].size).sum());
        let used: usize = used;
        let Some(sort) = sorts.get(args.len()) else { return self.build(op, size, args) };
        let (room, is_last) = (size - 1 - used, args.len() + 1 == sorts.len());
        for index in 0..self.entries.len() {
            let Entry { term, size: own, .. } = self.entries[index];
            let is_constant = term.free().is_empty() && matches!(op, Op::Function(_));
            let fits = if is_last { own == room } else { own < room };
            if fits && term.sort() == *sort && !is_constant && self.made < MOST_TERMS {
                args.push(index);
                self.apply(op, size, args);
                args.pop();
            }
        }
    }

    fn build(&mut self, op: Op, size: usize, args: &[usize]) {
        let term = Term::app(op, args.iter().map(|it| self.entries[*it].term));
        if !(self.changes)(term) {
            return;
        }
        self.made += 1;
        let place = |(k, sort): (usize, &Sort)| Var::new(&format!("place|{k}|"), *sort);
        let places: Vec<Var> = parameters(op).iter().enumerate().map(place).collect();
        let (open, mut at) = (Term::app(op, places.iter().map(|x| x.term())), Candidate::default());
        let on_point = |point: usize| {
            let values = args.iter().map(|it| self.entries[*it].values[point].clone());
            if let Op::Constructor(c) = op {
                return Some(Value::Data(c, values.collect()));
            }
            at.state.store.extend(places.iter().copied().zip(values));
            value(open, &at, self.budget)
        };
        let values = (0..self.chosen.len()).map(on_point).collect();
        self.add(term, size, values);
    }

    fn add(&mut self, term: Term, size: usize, values: Option<Vec<Value>>) {
        let Some(values) = values else { return };
        let known = self.index.get(&values[..self.real]).map(|it| &self.entries[*it]);
        if let Some(known) = known.filter(|it| size > 1 || self.agree((it.term, term))) {
            let equation = (known.term, term);
            let count = self.equations.iter().filter(|it| it.0 == known.term).count();
            if known.size == 1
                && known.values != values
                && (self.changes)(term)
                && (size == 1 || !known.term.free().is_empty())
                && known.term.as_var().is_none_or(|x| !term.mentions(x))
                && count < EQUATIONS_PER_TERM
                && self.agree(equation)
            {
                self.equations.push(equation);
            }
            return;
        }
        if term.sort() != Sort::Int {
            self.index.entry(values[..self.real].to_vec()).or_insert(self.entries.len());
        }
        self.entries.push(Entry { term, size, values });
    }

    fn agree(&self, (a, b): (Term, Term)) -> bool {
        let on = |term, point: &Point| value(term, &point.values, self.budget);
        self.points.iter().all(|point| on(a, point).is_some_and(|it| Some(it) == on(b, point)))
    }
}

fn weight(value: &Value) -> usize {
    match value {
        Value::Data(_, fields) => 1 + fields.iter().map(weight).sum::<usize>(),
        Value::Int(_) | Value::Heap(_) => 0,
    }
}
