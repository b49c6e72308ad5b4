//! The equations of functions, for given arguments.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::kernel::{Error, Result, Theorem};
use crate::logic::{
    Assertion, Choice, Clause, Constructor, Data, Equation, Function, Lambda, Op, Ranking, Sort,
    Term, Var,
};

type Bindings = Vec<(Var, Term)>;
type Table<K, V> = Mutex<FxHashMap<K, V>>;

/// The proof of each function's descent, where its patterns do not show it.
static DESCENTS: Table<Function, Theorem> = Mutex::new(FxHashMap::with_hasher(FxBuildHasher));
static SIZES: Table<Data, Function> = Mutex::new(FxHashMap::with_hasher(FxBuildHasher));

fn lock<T>(table: &Mutex<T>) -> MutexGuard<'_, T> {
    table.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the proof that the recursion of these functions ends, for [`equation`] to use.
pub(crate) fn keep_descent(group: &[Function], proof: &Theorem) {
    lock(&DESCENTS).extend(group.iter().map(|f| (*f, proof.clone())));
}

/// `⊢ f(patterns) = value`, with these terms for the variables of the equation.
pub(crate) fn equation(f: Function, index: usize, pairs: &[(Var, Term)]) -> Result {
    since_it_ends(f, Theorem::equation(f, index)?.substitute(pairs)?)
}

/// `⊢ cases -> forall x̄. claim`, by induction on the recursion of `f`. There is a claim for each
/// function of its group.
pub(crate) fn recursion_induction(f: Function, claims: &[Lambda]) -> Result {
    let rule = Theorem::recursion_induction(f, claims)?;
    let claim = &claims[f.group().iter().position(|g| *g == f).unwrap_or(0)];
    let own = rule.implication()?.0.implies(super::forall_all(&claim.params, claim.body));
    since_it_ends(f, super::taut(own, &[&rule])?)
}

/// `⊢ cases -> forall x. p`, by structural induction on all the types that were declared with `data`
/// at once. `claim` gives the `x` and the `p` for each. It is induction on the recursion of [`size`].
pub(crate) fn mutual_induction(data: Data, claim: impl Fn(Sort) -> (Var, Assertion)) -> Result {
    let about = |data: &Data| {
        let (x, body) = claim(Sort::Data(*data));
        Lambda { params: vec![x], body }
    };
    let claims: Vec<Lambda> = data.group().iter().map(about).collect();
    recursion_induction(size(data).ok_or(Error::Malformed)?, &claims)
}

fn since_it_ends(f: Function, theorem: Theorem) -> Result {
    let proof = (!f.is_structural()).then(|| lock(&DESCENTS).get(&f).cloned()).flatten();
    proof.map_or(Ok(theorem.clone()), |proof| theorem.discharge(&proof))
}

pub(crate) fn opened(term: Term) -> Option<(Constructor, Vec<Term>)> {
    term.as_constructor().map(|(c, fields)| (c, fields.to_vec()))
}

/// The equation that the constructors written in the arguments of `call` select.
pub(crate) fn chosen(call: Term) -> Option<(Function, usize, Bindings)> {
    let (f, args) = call.as_call()?;
    match f.choose(args, |arg| opened(*arg))? {
        Choice::Equation(index, pairs) => Some((f, index, pairs)),
        Choice::Needs(_) => None,
    }
}

/// `⊢ f(args) = value`, by the equation that the arguments select.
pub fn evaluate_call(call: Term) -> Option<Result> {
    chosen(call).map(|(f, index, pairs)| equation(f, index, &pairs))
}

/// Whether `decide` can tell which recursive calls the `value` of an equation of `f` reaches. If so,
/// to unfold `f` and then settle its conditions is a step towards the end of the recursion.
pub(crate) fn is_settled(
    f: Function,
    value: Term,
    decide: &mut dyn FnMut(Assertion) -> Option<bool>,
) -> bool {
    if f.is_structural() {
        return true;
    }
    let mut pending = vec![value];
    while let Some(term) = pending.pop() {
        match term.as_app() {
            _ if recursive_calls(f, term).is_empty() => {}
            Some((Op::If(rel), &[a, b, then, otherwise])) => {
                let Some(taken) = decide(Assertion::compare(rel, a, b)) else { return false };
                pending.push(if taken { then } else { otherwise });
            }
            other => pending.extend(other.into_iter().flat_map(|(_, args)| args)),
        }
    }
    true
}

/// The calls in `term` of the functions that were defined with `f`.
pub(crate) fn recursive_calls(f: Function, term: Term) -> Vec<Term> {
    let is_own = |term: &Term| term.as_call().is_some_and(|(g, _)| f.group().contains(&g));
    super::subterms(&[term]).into_iter().filter(is_own).collect()
}

/// The function that counts the constructors with a field of data in a value of this type.
pub(crate) fn size(data: Data) -> Option<Function> {
    if let Some(known) = lock(&SIZES).get(&data) {
        return Some(*known);
    }
    let group = data.group();
    let declare = |data: &Data| {
        Function::uninterpreted(&format!("{}_size", data.name()), &[Sort::Data(*data)], Sort::Int)
    };
    let stand_ins: Vec<Function> = group.iter().map(declare).collect();
    let of_field = |field: &Term| {
        let Sort::Data(inner) = field.sort() else { return None };
        let own = group.iter().position(|data| *data == inner).map(|place| stand_ins[place]);
        Some(own.or_else(|| size(inner))?.apply([*field]))
    };
    let case = |c: &Constructor| {
        let field = |(index, sort): (usize, &Sort)| Var::new(&format!("a{index}"), *sort).term();
        let fields: Vec<Term> = c.fields().iter().enumerate().map(field).collect();
        let sum = fields.iter().filter_map(of_field).reduce(|a, b| Term::app(Op::Add, [a, b]));
        Equation {
            patterns: vec![c.apply(fields)],
            value: sum.map_or(Term::num(0), |n| n.offset(1)),
        }
    };
    let clause = |(data, stand_in): (&Data, &Function)| {
        let params = stand_in.variables();
        let measure = Ranking::new(&params, vec![params[0].term()]);
        Clause {
            stand_in: *stand_in,
            equations: data.constructors().iter().map(case).collect(),
            measure,
        }
    };
    let clauses: Vec<Clause> = group.iter().zip(&stand_ins).map(clause).collect();
    let defined = Function::define_group(&clauses).ok()?;
    // Another thread may have been first, and then its functions are the ones.
    let mut sizes = lock(&SIZES);
    for (data, f) in group.iter().zip(defined) {
        sizes.entry(*data).or_insert(f);
    }
    sizes.get(&data).copied()
}
