//! A quick evaluator for pure assertions on small values.
//!
//! It only steers the search. Unlike the semantics it works on machine integers, and tries a few
//! values for a quantifier where the semantics would say that it cannot tell.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::symbols::{Phrase, Symbol};
use crate::logic::{
    Assertion, Choice, Constructor, Data, Expr, Form, Op, Rel, Sort, StableHasher, Term, Var,
};
use crate::rules::conjuncts;
use crate::solver::general::Set;

/// An integer, a truth value as 0 or 1, or a data value by its place after [`FIRST_DATA`].
pub type Value = i64;
/// Arguments or fields. Millions are made, and few are long.
pub type Values = SmallVec<[Value; 4]>;

const FIRST_DATA: Value = 1 << 48;
/// How deep calls are followed. The values are small, so a deeper recursion is probably endless.
const MOST_NESTED: u32 = 48;
/// What a quantifier over integers ranges over, beside the values of the variables.
const RANGE: std::ops::RangeInclusive<Value> = -2..=9;
/// The parts of those values that are looked into. A sample has fewer.
const MOST_PARTS: usize = 64;

/// Where an equation has the value of a bound variable: in a term, along these fields.
type Source = Option<(Term, Vec<(Constructor, usize)>)>;

#[derive(Default)]
pub struct Evaluator {
    pub env: Vec<(Var, Value)>,
    /// What is left to spend, in nodes. When it is 0, nothing has a value.
    pub fuel: u64,
    /// Whether a result so far rests on the few values that a quantifier was given.
    pub guessed: bool,
    data: Set<(Constructor, Values)>,
    results: FxHashMap<(Symbol, Values), Option<Value>>,
    sources: FxHashMap<Assertion, Source>,
    depth: u32,
}

fn holds(rel: Rel, a: Value, b: Value) -> bool {
    match rel {
        Rel::Eq => a == b,
        Rel::Lt => a < b,
        Rel::Le => a <= b,
        Rel::Gt => a > b,
        Rel::Ge => a >= b,
    }
}

/// Kleene's disjunction, or with `decisive` false his conjunction.
fn any(decisive: bool, truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(!decisive);
    for truth in truths {
        if truth == Some(decisive) {
            return truth;
        }
        result = result.and(truth);
    }
    result
}

fn path(x: Var, pattern: Term) -> Option<Vec<(Constructor, usize)>> {
    if pattern == x.term() {
        return Some(Vec::new());
    }
    let (c, fields) = pattern.as_constructor()?;
    let place = fields.iter().position(|field| field.mentions(x))?;
    Some([vec![(c, place)], path(x, fields[place])?].concat())
}

fn source(x: Var, mut body: Assertion, universal: bool) -> Source {
    let mut bound = vec![x];
    while let (&Form::Exists(y, inner), false) | (&Form::Forall(y, inner), true) =
        (body.form(), universal)
    {
        bound.push(y);
        body = inner;
    }
    if universal {
        let Form::Implies(guard, _) = *body.form() else { return None };
        body = guard;
    }
    conjuncts(body).into_iter().find_map(|part| {
        let Form::Compare(Rel::Eq, a, b) = *part.form() else { return None };
        let known = |(term, _): &(Term, Term)| bound.iter().all(|y| !term.mentions(*y));
        [(a, b), (b, a)]
            .into_iter()
            .filter(known)
            .find_map(|(term, pattern)| Some((term, path(x, pattern)?)))
    })
}

impl Evaluator {
    pub fn new(fuel: u64) -> Self {
        Self { fuel, ..Self::default() }
    }

    pub fn build(&mut self, c: Constructor, fields: Values) -> Value {
        FIRST_DATA + self.data.insert_full((c, fields)).0 as Value
    }

    pub fn open(&self, value: Value) -> Option<&(Constructor, Values)> {
        self.data.get_index(usize::try_from(value.checked_sub(FIRST_DATA)?).ok()?)
    }

    pub fn least(&mut self, sort: Sort) -> Value {
        let Some(c) = (if let Sort::Data(data) = sort { data.base() } else { None }) else {
            return 0;
        };
        let fields = c.fields().iter().map(|sort| self.least(*sort)).collect();
        self.build(c, fields)
    }

    pub fn phrase(&mut self, phrase: Phrase) -> Option<Value> {
        match phrase {
            Phrase::Term(term) => self.term(term),
            Phrase::Assertion(p) => self.truth(p).map(Value::from),
        }
    }

    pub fn term(&mut self, term: Term) -> Option<Value> {
        self.fuel = self.fuel.checked_sub(1)?;
        match term.expr() {
            Expr::Var(x) => self.env.iter().rev().find(|(y, _)| x == y).map(|(_, value)| *value),
            Expr::Num(n) => {
                Value::try_from(n).ok().filter(|n| n.unsigned_abs() < FIRST_DATA as u64)
            }
            Expr::App(op, args) => match (*op, &args[..]) {
                (Op::If(rel), &[a, b, then, otherwise]) => {
                    let taken = holds(rel, self.term(a)?, self.term(b)?);
                    self.term(if taken { then } else { otherwise })
                }
                (Op::Constructor(c), _) => self.all(args).map(|fields| self.build(c, fields)),
                (Op::Function(f), _) => {
                    self.all(args).and_then(|args| self.call(Symbol::Function(f), args))
                }
                (Op::Neg, &[a]) => Self::arithmetic(Op::Sub, 0, self.term(a)?),
                (_, &[a, b]) => Self::arithmetic(*op, self.term(a)?, self.term(b)?),
                _ => None,
            },
        }
    }

    pub fn arithmetic(op: Op, a: Value, b: Value) -> Option<Value> {
        let result = match op {
            Op::Add => a.checked_add(b),
            Op::Sub => a.checked_sub(b),
            Op::Mul => a.checked_mul(b),
            Op::Div => Some(a.checked_div_euclid(b).unwrap_or(0)),
            Op::Mod => Some(a.checked_rem_euclid(b).unwrap_or(a)),
            _ => None,
        };
        result.filter(|n| n.unsigned_abs() < FIRST_DATA as u64)
    }

    fn all(&mut self, terms: &[Term]) -> Option<Values> {
        terms.iter().map(|term| self.term(*term)).collect()
    }

    pub fn call(&mut self, symbol: Symbol, args: Values) -> Option<Value> {
        self.fuel = self.fuel.checked_sub(2)?;
        let key = (symbol, args);
        if let Some(known) = self.results.get(&key) {
            return *known;
        }
        let (env, body) = match symbol {
            Symbol::Function(f) => match f.choose(&key.1, |value| self.open(*value).cloned()) {
                Some(Choice::Equation(index, env)) => {
                    (env, Phrase::Term(f.equations()[index].value))
                }
                _ if f.equations().is_empty() && f.result() == Sort::Int => {
                    return Some(arbitrary(&key, 4));
                }
                _ => return None,
            },
            Symbol::Predicate(r) => match r.body() {
                Some(body) => (
                    r.params().iter().copied().zip(key.1.iter().copied()).collect(),
                    Phrase::Assertion(body),
                ),
                None => return None,
            },
        };
        if self.depth == MOST_NESTED {
            return None;
        }
        self.fuel = self.fuel.checked_sub(8)?;
        let outer = std::mem::replace(&mut self.env, env);
        self.depth += 1;
        let result = self.phrase(body);
        (self.env, self.depth) = (outer, self.depth - 1);
        if self.fuel > 0 {
            self.results.insert(key, result);
        }
        result
    }

    pub fn truth(&mut self, p: Assertion) -> Option<bool> {
        self.fuel = self.fuel.checked_sub(1)?;
        match *p.form() {
            Form::True => Some(true),
            Form::False => Some(false),
            Form::Compare(rel, a, b) => Some(holds(rel, self.term(a)?, self.term(b)?)),
            Form::Not(p) => Some(!self.truth(p)?),
            Form::And(ref parts) => any(false, parts.iter().map(|part| self.truth(*part))),
            Form::Or(ref parts) => any(true, parts.iter().map(|part| self.truth(*part))),
            Form::Implies(p, q) => match self.truth(p) {
                Some(false) => Some(true),
                premise => self.truth(q).filter(|truth| *truth || premise.is_some()),
            },
            Form::Iff(p, q) => Some(self.truth(p)? == self.truth(q)?),
            Form::Call(r, ref args) if r.is_pure() => {
                let args = self.all(args)?;
                Some(self.call(Symbol::Predicate(r), args)? == 1)
            }
            Form::Forall(x, body) => self.quantifier(p, x, body, true),
            Form::Exists(x, body) => self.quantifier(p, x, body, false),
            _ => None,
        }
    }

    fn quantifier(
        &mut self,
        whole: Assertion,
        x: Var,
        body: Assertion,
        universal: bool,
    ) -> Option<bool> {
        let at = |this: &mut Self, value: Value| {
            this.env.push((x, value));
            let truth = this.truth(body);
            this.env.pop();
            truth
        };
        if let Some((term, path)) =
            self.sources.entry(whole).or_insert_with(|| source(x, body, universal)).clone()
        {
            let mut value = self.term(term)?;
            for (c, place) in path {
                match self.open(value)? {
                    (d, fields) if c == *d => value = fields[place],
                    _ => return Some(universal),
                }
            }
            return at(self, value);
        }
        let values: Vec<Value> = match x.sort() {
            Sort::Int => RANGE.chain(self.far_integers()).collect(),
            Sort::Data(data) => self.at_hand(data),
            Sort::Heap => return None,
        };
        let truth = any(!universal, values.into_iter().map(|value| at(self, value)));
        if truth != Some(universal) {
            return truth;
        }
        // A `forall` that holds of small integers mostly holds, and so does a range that is guarded.
        let is_guarded = |body| {
            conjuncts(body)
                .iter()
                .any(|part| matches!(part.form(), Form::Compare(Rel::Lt | Rel::Le, ..)))
        };
        self.guessed |= !universal && !is_guarded(body);
        truth.filter(|_| x.sort() == Sort::Int)
    }

    /// The integers beyond [`RANGE`] that the variables have, as their values or within them.
    fn far_integers(&self) -> Vec<Value> {
        let mut values: Set<Value> = self.env.iter().map(|(_, value)| *value).collect();
        for next in 0..MOST_PARTS {
            let Some(&value) = values.get_index(next) else { break };
            values.extend(self.open(value).into_iter().flat_map(|(_, fields)| fields));
        }
        values.into_iter().filter(|n| !RANGE.contains(n) && *n < FIRST_DATA).collect()
    }

    fn at_hand(&mut self, data: Data) -> Vec<Value> {
        let own = self.env.iter().filter(|(x, _)| x.sort() == Sort::Data(data));
        let mut values: Vec<Value> = own.map(|(_, value)| *value).collect();
        values.push(self.least(Sort::Data(data)));
        values
    }
}

/// The value of a function about which nothing is known.
fn arbitrary(key: &impl Hash, bound: u64) -> Value {
    let mut hasher = StableHasher::default();
    key.hash(&mut hasher);
    ((hasher.finish() >> 20) % bound) as Value
}
