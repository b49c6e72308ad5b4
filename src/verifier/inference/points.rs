//! Concrete values for the variables of a shape, drawn from the states that have it. A conjecture
//! is tried on them before anyone tries to prove it.

use fastrand::Rng;

use super::Set;
use super::abstraction::root;
use super::shape::Binding;
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Op, Rel, Sort, Term, Var};
use crate::rules::conjuncts;
use crate::semantics::{Candidate, Piece, Value, pieces};
use crate::solver::general::selected;
use crate::verifier::state::State;

/// Enough for a linear equation among thirty quantities to be no coincidence.
const POINTS: usize = 40;
/// How many values a variable may try, and how often the drawing starts over.
const TRIES: usize = 12;
const RESTARTS: usize = 4;
/// How deep a value may be that has to match what several turns of the loop have seen.
const DEEP: u32 = 6;
/// How many parts of one fact are looked at for calls to unfold.
const UNFOLDINGS: usize = 64;
/// For one fact on one point. What takes more has a quantifier, and is left to the prover.
const STEPS_TO_EVALUATE: u64 = 600;

pub struct Point {
    /// Which state it is from.
    pub sample: usize,
    /// The values of that state's own variables.
    pub model: Candidate,
    /// The values of the program's variables and the ghosts.
    pub values: Candidate,
}

fn sized(sort: Sort, depth: u32, spread: i32, rng: &mut Rng) -> Value {
    let Sort::Data(data) = sort else {
        let number = (sort == Sort::Int).then(|| Value::int(rng.i32(-spread / 2..=spread)));
        return number.unwrap_or_else(|| Value::least(sort));
    };
    let constructors = data.constructors();
    if depth == 0 {
        return Value::least(sort);
    }
    // Twice, and the one with more fields wins, or most values would be empty.
    let [a, b] = [(); 2].map(|()| rng.u32(..constructors.len() as u32) as usize);
    let size = |at: &usize| (constructors[*at].fields().len(), *at);
    let constructor = constructors[std::cmp::max_by_key(a, b, size)];
    let fields = constructor.fields().iter().map(|sort| sized(*sort, depth - 1, spread, rng));
    Value::Data(constructor, fields.collect())
}

/// Small values, so that equal ones are common.
pub fn draw(sort: Sort, spread: i32, rng: &mut Rng) -> Value {
    sized(sort, 2, spread, rng)
}

/// Whether `p` can be evaluated quickly: nothing is left to interpretation, or said of all values.
pub fn is_computable(p: Assertion) -> bool {
    let is_open = |piece: &Piece| match piece {
        Piece::Function(f) => f.equations().is_empty(),
        Piece::Predicate(r) => r.is_abstract(),
        Piece::Assertion(p) => matches!(p.form(), Form::Forall(..)),
        _ => false,
    };
    p.is_pure() && !pieces([p]).iter().any(is_open)
}

pub fn holds(p: Assertion, values: &Candidate, budget: &Budget) -> Option<bool> {
    budget.share(STEPS_TO_EVALUATE, |part| values.satisfies(p, part))
}

pub fn value(term: Term, values: &Candidate, budget: &Budget) -> Option<Value> {
    match term.as_var() {
        Some(x) => Some(values.state.get(x)),
        None => budget.share(STEPS_TO_EVALUATE, |part| values.value(term, part)),
    }
}

/// The variables of a state in the order of drawing, each with the facts that it completes.
struct Constraints {
    addresses: Set<Var>,
    order: Vec<(Var, Vec<Assertion>)>,
    /// Terms, each equal to a pattern whose variables are read off its value and not drawn.
    matches: Vec<(Term, Term)>,
    /// The variables that a fact divides, each with its divisor.
    divided: Vec<(Var, i32)>,
}

/// A call on a constructor as the conjuncts of its case, which are met one variable at a time.
fn spelt_out(p: Assertion) -> Vec<Assertion> {
    let (mut pending, mut done) = (vec![p], Vec::new());
    for _ in 0..UNFOLDINGS {
        let Some(p) = pending.pop() else { break };
        match selected(p) {
            Some(case) => pending.extend(conjuncts(case)),
            None => done.push(p),
        }
    }
    [done, pending].concat()
}

/// An equation between a function's value and a constructor.
fn as_match(p: Assertion) -> Option<(Term, Term)> {
    let Form::Compare(Rel::Eq, a, b) = *p.form() else { return None };
    let fits = |(term, pattern): &(Term, Term)| {
        pattern.as_constructor().is_some() && term.free().common(pattern.free()).is_none()
    };
    [(a, b), (b, a)].into_iter().find(fits)
}

/// Gives the pattern's variables the parts of the value, if it has that form.
fn bind(pattern: Term, value: &Value, model: &mut Candidate) -> bool {
    match (pattern.as_var(), pattern.as_constructor(), value) {
        (Some(x), ..) => {
            model.state.store.insert(x, value.clone());
            true
        }
        (_, Some((c, patterns)), Value::Data(d, fields)) => {
            c == *d && patterns.iter().zip(fields.iter()).all(|(it, field)| bind(*it, field, model))
        }
        // The equation itself is tested later.
        _ => true,
    }
}

impl Constraints {
    fn of(state: &State, terms: &[Term]) -> Self {
        let roots = (0..state.heap.slots.len()).filter_map(|atom| root(state, atom)?.as_var());
        let addresses: Set<Var> = roots.collect();
        let facts = &state.heap.facts;
        // Whether a pointer is nil is no part of any conjecture about values.
        let is_about_pointers = |p: &Assertion| p.free().iter().any(|x| addresses.contains(&x));
        let others = facts.others().iter().copied().chain(facts.disequalities());
        let others =
            others.filter(|it| it.alternatives().is_none() || !is_about_pointers(&it.formula()));
        let mut open: Vec<_> = others
            .map(|it| it.formula())
            .filter(|p| is_computable(*p))
            .flat_map(spelt_out)
            .collect();
        open.sort_by_key(|p| p.free().len());
        let matches: Vec<(Term, Term)> = open.iter().filter_map(|p| as_match(*p)).collect();
        let mut divided = Vec::new();
        for piece in pieces(open.iter().copied()) {
            if let Piece::Term(term) = piece
                && let Some((Op::Div, &[a, b])) = term.as_app()
            {
                let by = b.as_num().and_then(|n| i32::try_from(n).ok()).unwrap_or(2);
                divided.extend(a.free().iter().map(|x| (x, by.clamp(2, 16))));
            }
        }
        let free = open.iter().map(|p| p.free()).chain(terms.iter().map(|term| term.free()));
        let mut vars: Vec<Var> =
            free.flat_map(|it| it.iter()).collect::<Set<_>>().into_iter().collect();
        // Data values are the likeliest to suit whatever the numbers are.
        vars.sort_by_key(|x| x.sort() != Sort::Int);
        let mut order: Vec<_> = vars.iter().map(|x| (*x, Vec::new())).collect();
        for p in open {
            let last = vars.iter().rposition(|x| p.mentions(*x));
            last.into_iter().for_each(|at| order[at].1.push(p));
        }
        Self { addresses, order, matches, divided }
    }

    fn solve(&self, rng: &mut Rng, budget: &Budget) -> Option<Candidate> {
        let mut model = Candidate::default();
        for (term, pattern) in &self.matches {
            (0..TRIES).find(|_| {
                let drawn = term.free().iter().map(|x| (x, sized(x.sort(), DEEP, 9, rng)));
                model.state.store.extend(drawn);
                value(*term, &model, budget).is_some_and(|it| bind(*pattern, &it, &mut model))
            })?;
        }
        for (x, facts) in &self.order {
            if model.state.store.contains_key(x) {
                facts.iter().all(|p| holds(*p, &model, budget) != Some(false)).then_some(())?;
                continue;
            }
            (0..TRIES as i32).find(|attempt| {
                let value = match self.addresses.contains(x) {
                    true => Value::int(rng.u32(10..1000) * 10),
                    false if *attempt > 8 && x.sort() != Sort::Int => Value::least(x.sort()),
                    // What the small values fail to meet may be a length, or a chain of quotients.
                    false if x.sort() != Sort::Int => {
                        sized(x.sort(), 2 + *attempt as u32, 5 + attempt, rng)
                    }
                    false if let Some((_, by)) = self.divided.iter().find(|it| it.0 == *x) => {
                        draw(Sort::Int, 5 * by.pow(*attempt as u32 / 2), rng)
                    }
                    false => draw(Sort::Int, 5 + attempt, rng),
                };
                model.state.store.insert(*x, value);
                facts.iter().all(|p| holds(*p, &model, budget) != Some(false))
            })?;
        }
        Some(model)
    }
}

/// Points for `vars`, from each of the states in turn.
pub fn points(samples: &[(&State, Binding)], vars: &[Var], budget: &Budget) -> Vec<Point> {
    let prepare = |(state, binding): &(&State, Binding)| {
        let terms: Vec<Term> = vars.iter().map(|x| binding.value(state, x.term())).collect();
        let filled = binding.fillings.iter().flatten().map(|(_, whole)| *whole);
        (Constraints::of(state, &terms.iter().copied().chain(filled).collect::<Vec<_>>()), terms)
    };
    let (prepared, mut rng): (Vec<_>, _) =
        (samples.iter().map(prepare).collect(), Rng::with_seed(0));
    let point = |sample: usize| {
        let (constraints, terms) = &prepared[sample];
        let model = (0..RESTARTS).find_map(|_| constraints.solve(&mut rng, budget))?;
        let mut values = Candidate::default();
        for (x, term) in vars.iter().zip(terms) {
            values.state.store.insert(*x, value(*term, &model, budget)?);
        }
        Some(Point { sample, model, values })
    };
    (0..samples.len()).cycle().take(POINTS.max(samples.len())).filter_map(point).collect()
}

/// Unrelated values. What holds on these too is a law, and says nothing about the loop.
pub fn arbitrary(vars: &[Var], count: usize) -> Vec<Candidate> {
    let mut rng = Rng::with_seed(1);
    let one = |_| {
        let mut values = Candidate::default();
        values.state.store.extend(vars.iter().map(|x| (*x, draw(x.sort(), 4, &mut rng))));
        values
    };
    (0..count).map(one).collect()
}
