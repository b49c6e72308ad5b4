//! The basic operations on sequences. Those of a goal are told by what they compute, whatever they
//! are called; one that it lacks can be defined.

use super::evaluation::{Evaluator, Value};
use super::symbols::{Symbol, sequence};
use crate::budget::{Budget, Memo};
use crate::logic::{Equation, Function, Op, Rel, Sort, Term, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// `(xs)`.
    Length,
    /// `(xs, i)`, for an index within the sequence.
    Nth,
    /// `(xs, i, v)`, likewise.
    SetNth,
    /// `(xs, ys)`.
    Append,
    /// `(xs, n)`: the first `n` elements.
    Take,
    /// `(xs, n)`: all but those.
    Drop,
}

/// A function that does an operation, with the place of each of its arguments there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operator {
    pub function: Function,
    order: &'static [usize],
}

const EXAMPLES: [&[Value]; 4] = [&[], &[7], &[9, -4, 9], &[3, 8, 5, 2, 6, 1]];

/// The symbols, and if one of them cuts a sequence at an index, those in which its laws are stated.
pub fn with_basics(mut symbols: Vec<Symbol>) -> Vec<Symbol> {
    static CUTS: Memo<(Symbol, Sort), bool> = Memo::new(1);
    let budget = Budget::of(1);
    for symbol in symbols.clone() {
        let Some(sort) = symbol.result().filter(|sort| symbol.params().contains(sort)) else {
            continue;
        };
        let cuts = |_: &Budget| {
            [Operation::Take, Operation::Drop].iter().any(|it| it.among(sort, &[symbol]).is_some())
        };
        if CUTS.get((symbol, sort), &budget, cuts).is_ok_and(|it| it.value) {
            let basics = [Operation::Length, Operation::Nth, Operation::Append];
            let found = basics.map(|it| it.find_or_define(sort, &symbols, &budget));
            symbols.extend(found.into_iter().flatten().map(|it| Symbol::Function(it.function)));
        }
    }
    symbols.sort();
    symbols.dedup();
    symbols
}

impl Operator {
    pub fn apply(&self, args: &[Term]) -> Term {
        self.function.apply(self.order.iter().map(|place| args[*place]))
    }
}

impl Operation {
    /// The first of `symbols` that does this on sequences of the sort.
    pub fn among(self, sort: Sort, symbols: &[Symbol]) -> Option<Operator> {
        let (sorts, result) = self.signature(sort);
        let orders: &[&'static [usize]] = match self {
            Self::Length => &[&[0]],
            Self::Append => &[&[0, 1]],
            Self::Nth | Self::Take | Self::Drop => &[&[0, 1], &[1, 0]],
            Self::SetNth => &[&[0, 1, 2], &[1, 2, 0], &[1, 0, 2], &[2, 1, 0]],
        };
        sequence(sort)?;
        symbols.iter().find_map(|symbol| {
            let Symbol::Function(function) = *symbol else { return None };
            let fits = |order: &&&[usize]| {
                function.result() == result
                    && order.iter().map(|place| &sorts[*place]).eq(function.params())
            };
            orders
                .iter()
                .filter(fits)
                .map(|order| Operator { function, order })
                .find(|it| self.is_done_by(it, sort))
        })
    }

    /// As [`Self::among`], or else a function that is defined for the purpose.
    pub fn find_or_define(
        self,
        sort: Sort,
        symbols: &[Symbol],
        budget: &Budget,
    ) -> Option<Operator> {
        static DEFINED: Memo<(Operation, Sort), Option<Function>> = Memo::new(1);
        self.among(sort, symbols).or_else(|| {
            let function = DEFINED.get((self, sort), budget, |_| self.define(sort)).ok()?.value?;
            Some(Operator { function, order: &[0, 1, 2][..function.params().len()] })
        })
    }

    fn signature(self, sort: Sort) -> (Vec<Sort>, Sort) {
        match self {
            Self::Length => (vec![sort], Sort::Int),
            Self::Nth => (vec![sort, Sort::Int], Sort::Int),
            Self::SetNth => (vec![sort, Sort::Int, Sort::Int], sort),
            Self::Append => (vec![sort, sort], sort),
            Self::Take | Self::Drop => (vec![sort, Sort::Int], sort),
        }
    }

    fn is_done_by(self, operator: &Operator, sort: Sort) -> bool {
        let Some([nil, cons]) = sequence(sort) else { return false };
        let term = |values: &[Value]| {
            values.iter().rfold(nil.apply([]), |rest, a| cons.apply([Term::num(*a), rest]))
        };
        let mut evaluator = Evaluator::new(50_000);
        let mut gives = |args: &[Term], result: Term| {
            evaluator
                .term(operator.apply(args))
                .is_some_and(|it| Some(it) == evaluator.term(result))
        };
        EXAMPLES.iter().all(|xs| match self {
            Self::Length => gives(&[term(xs)], Term::num(xs.len())),
            Self::Append => gives(&[term(xs), term(&[4, 0])], term(&[xs, &[4, 0][..]].concat())),
            Self::Nth => (0..xs.len()).all(|i| gives(&[term(xs), Term::num(i)], Term::num(xs[i]))),
            Self::Take => (0..=xs.len()).all(|n| gives(&[term(xs), Term::num(n)], term(&xs[..n]))),
            Self::Drop => (0..=xs.len()).all(|n| gives(&[term(xs), Term::num(n)], term(&xs[n..]))),
            Self::SetNth => (0..xs.len()).all(|i| {
                gives(
                    &[term(xs), Term::num(i), Term::num(11)],
                    term(&[&xs[..i], &[11], &xs[i + 1..]].concat()),
                )
            }),
        })
    }

    /// The definition is the library's, and so is the name, which goals may show.
    fn define(self, sort: Sort) -> Option<Function> {
        let ([nil, cons], (sorts, result)) = (sequence(sort)?, self.signature(sort));
        let [a, i, v] = ["a", "i", "v"].map(|name| Var::int(name).term());
        let [rest, ys] = ["rest", "ys"].map(|name| Var::new(name, sort).term());
        let (zero, empty, before) =
            (Term::num(0), nil.apply([]), Term::app(Op::Sub, [i, Term::num(1)]));
        let at_first = |then, otherwise| Term::app(Op::If(Rel::Eq), [i, zero, then, otherwise]);
        let named = |name| Function::uninterpreted(name, &sorts, result);
        let (f, others, base, step) = match self {
            Self::Length => {
                let f = named("length");
                (f, vec![], zero, Term::app(Op::Add, [Term::num(1), f.apply([rest])]))
            }
            Self::Nth => {
                let f = named("nth");
                (f, vec![i], zero, at_first(a, f.apply([rest, before])))
            }
            Self::SetNth => {
                let f = named("set_nth");
                (
                    f,
                    vec![i, v],
                    empty,
                    at_first(cons.apply([v, rest]), cons.apply([a, f.apply([rest, before, v])])),
                )
            }
            // These serve invariants, which must be written in the user's own words.
            Self::Take | Self::Drop => return None,
            Self::Append => {
                let f = named("append");
                (f, vec![ys], ys, cons.apply([a, f.apply([rest, ys])]))
            }
        };
        let equation =
            |(first, value)| Equation { patterns: [&[first], &others[..]].concat(), value };
        Function::define(f, &[(empty, base), (cons.apply([a, rest]), step)].map(equation)).ok()
    }
}
