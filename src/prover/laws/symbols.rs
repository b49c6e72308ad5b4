//! The recursive functions and pure predicates that laws are about.

use rustc_hash::FxHashMap;

use crate::kernel::Polynomial;
use crate::logic::{Assertion, Constructor, Equation, Form, Op, Sort, Term};
use crate::rules::{recursive_calls, subterms};
use crate::semantics::{Piece, pieces};
use crate::solver::general::Set;
pub use crate::solver::general::Symbol;

/// A term or an assertion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Phrase {
    Term(Term),
    Assertion(Assertion),
}

/// What an argument is for. Laws compare an index with sizes, and an element with elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Index,
    Element,
    Data(Sort),
}

impl Phrase {
    pub fn term(self) -> Option<Term> {
        if let Self::Term(term) = self { Some(term) } else { None }
    }

    pub fn assertion(self) -> Option<Assertion> {
        if let Self::Assertion(p) = self { Some(p) } else { None }
    }

    /// `None` for an assertion.
    pub fn sort(self) -> Option<Sort> {
        self.term().map(Term::sort)
    }

    pub fn equals(self, other: Self) -> Assertion {
        match (self, other) {
            (Self::Term(a), Self::Term(b)) => Assertion::equal(a, b),
            (Self::Assertion(p), Self::Assertion(q)) => match q.form() {
                Form::True => p,
                Form::False => !p,
                _ => p.iff(q),
            },
            _ => Assertion::truth(false),
        }
    }
}

/// The assertion and all its subformulas, each once.
pub fn subformulas(p: Assertion) -> Set<Assertion> {
    let (mut found, mut next): (Set<Assertion>, _) = ([p].into_iter().collect(), 0);
    while let Some(&part) = found.get_index(next) {
        found.extend(part.split().into_iter().flat_map(|(_, parts)| parts));
        next += 1;
    }
    found
}

/// The calls that are written in `p`, outer ones first.
pub fn calls(p: Assertion) -> Vec<(Symbol, &'static [Term])> {
    let parts = subformulas(p);
    let terms: Vec<Term> = parts.iter().flat_map(|part| part.terms()).collect();
    let predicates = parts.iter().filter_map(|part| match part.form() {
        Form::Call(r, args) => Some((Symbol::Predicate(*r), &args[..])),
        _ => None,
    });
    let functions = subterms(&terms).into_iter().filter_map(Term::as_call);
    predicates.chain(functions.map(|(f, args)| (Symbol::Function(f), args))).collect()
}

/// The recursive symbols that the assertions use, directly or through definitions.
pub fn vocabulary(roots: impl IntoIterator<Item = Assertion>) -> Vec<Symbol> {
    let symbol = |piece| match piece {
        Piece::Function(f) => Some(Symbol::Function(f)),
        Piece::Predicate(r) => Some(Symbol::Predicate(r)),
        _ => None,
    };
    let mut symbols: Vec<Symbol> =
        pieces(roots).into_iter().filter_map(symbol).filter(|it| it.is_recursive()).collect();
    symbols.sort();
    symbols
}

/// The two constructors of a type of sequences of integers, the empty one first.
pub fn sequence(sort: Sort) -> Option<[Constructor; 2]> {
    let Sort::Data(data) = sort else { return None };
    let &[a, b] = data.constructors() else { return None };
    let fits = |[nil, cons]: &[Constructor; 2]| {
        nil.fields().is_empty() && cons.fields() == [Sort::Int, sort]
    };
    [[a, b], [b, a]].into_iter().find(fits)
}

impl Symbol {
    pub fn params(self) -> &'static [Sort] {
        match self {
            Self::Function(f) => f.params(),
            Self::Predicate(r) => r.sorts(),
        }
    }

    /// `None` for a predicate.
    pub fn result(self) -> Option<Sort> {
        if let Self::Function(f) = self { Some(f.result()) } else { None }
    }

    pub fn apply(self, args: impl IntoIterator<Item = Term>) -> Phrase {
        match self {
            Self::Function(f) => Phrase::Term(f.apply(args)),
            Self::Predicate(r) => Phrase::Assertion(Assertion::call(r, args)),
        }
    }

    /// Each case of the definition: what stands for the parameters, and a formula with its calls.
    fn cases(self) -> Vec<(Vec<Term>, Assertion)> {
        match self {
            Self::Function(f) => f
                .equations()
                .iter()
                .map(|it| (it.patterns.clone(), Assertion::equal(it.value, it.value)))
                .collect(),
            Self::Predicate(r) => r
                .body()
                .map(|body| (r.params().iter().map(|x| x.term()).collect(), body))
                .into_iter()
                .collect(),
        }
    }

    fn callees(self) -> impl Iterator<Item = Symbol> {
        self.cases().into_iter().flat_map(|(_, body)| calls(body)).map(|(callee, _)| callee)
    }

    fn is_defined_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::Function(f), Self::Function(g)) => f.group().contains(&g),
            (Self::Predicate(r), Self::Predicate(s)) => !r.is_abstract() && r.group().contains(&s),
            _ => false,
        }
    }

    /// Whether unfolding cannot do away with it. A predicate about the heap does not count.
    pub fn is_recursive(self) -> bool {
        !matches!(self, Self::Predicate(r) if !r.is_pure())
            && !self.params().contains(&Sort::Heap)
            && self.callees().any(|callee| self.is_defined_with(callee))
    }

    /// Itself and the recursive symbols of its definition.
    pub fn closure(self) -> Vec<Symbol> {
        let mut symbols = vocabulary(self.cases().into_iter().map(|(_, body)| body));
        symbols.extend((!symbols.contains(&self)).then_some(self));
        symbols
    }

    /// One more than that of any symbol which it is defined from.
    pub fn height(self, known: &mut FxHashMap<Symbol, u32>) -> u32 {
        if let Some(height) = known.get(&self) {
            return *height;
        }
        let earlier = self.callees().filter(|callee| !self.is_defined_with(*callee));
        let height = 1 + earlier.map(|callee| callee.height(known)).max().unwrap_or(0);
        *known.entry(self).or_insert(height)
    }

    /// Whether the definition looks into this argument.
    pub fn inspects(self, place: usize) -> bool {
        match self {
            Self::Function(f) if f.matched().is_some() => {
                f.equations().iter().any(|it| it.patterns[place].as_var().is_none())
            }
            _ => matches!(self.params()[place], Sort::Data(_)),
        }
    }

    /// Whether it is a function that gathers its result in this argument.
    pub fn accumulates(self, place: usize) -> bool {
        let Self::Function(f) = self else { return false };
        let grows = |it: &Equation| {
            let own = it.patterns[place];
            let is_changed =
                |call: &Term| call.as_call().is_some_and(|(g, args)| f == g && args[place] != own);
            own.as_var().is_some() && recursive_calls(f, it.value).iter().any(is_changed)
        };
        let is_given = |it: &Equation| {
            let branches =
                subterms(&[it.value]).into_iter().filter_map(|term| match term.as_app()? {
                    (Op::If(_), [_, _, branches @ ..]) => Some(branches),
                    _ => None,
                });
            branches.flatten().chain([&it.value]).any(|value| *value == it.patterns[place])
        };
        f.params()[place] == f.result()
            && f.equations().iter().any(grows)
            && f.equations().iter().any(is_given)
    }

    pub fn is_numeric(self) -> bool {
        self.params().iter().copied().chain(self.result()).all(|sort| sort == Sort::Int)
    }

    pub fn roles(self) -> Vec<Role> {
        let role = |(place, sort): (usize, &Sort)| match sort {
            Sort::Int if self.is_numeric() || self.counts(place) => Role::Index,
            Sort::Int => Role::Element,
            _ => Role::Data(*sort),
        };
        self.params().iter().enumerate().map(role).collect()
    }

    /// Whether a recursive call steps this integer by a constant, or it is the bound of one that is.
    fn counts(self, place: usize) -> bool {
        let steps = |place: usize| {
            self.cases().iter().any(|(params, body)| {
                calls(*body).into_iter().filter(|(callee, _)| *callee == self).any(|(_, args)| {
                    let step = Polynomial::of(Term::app(Op::Sub, [args[place], params[place]]));
                    step.monomials().next().is_none() && !step.constant().is_zero()
                })
            })
        };
        let bounds = |(params, body): &(Vec<Term>, Assertion)| {
            let terms: Vec<Term> =
                subformulas(*body).iter().flat_map(|part| part.terms()).collect();
            subterms(&terms).into_iter().any(|term| match term.as_app() {
                Some((Op::If(_), &[a, b, ..])) => {
                    [(a, b), (b, a)].into_iter().any(|(own, other)| {
                        own == params[place]
                            && params.iter().position(|x| *x == other).is_some_and(steps)
                    })
                }
                _ => false,
            })
        };
        steps(place) || self.cases().iter().any(bounds)
    }
}
