//! Named heaps: the clauses of the paper's Figure 2, as equivalences about `p` at a heap `h`,
//! written `h: p` here. They reduce `*` and `-*` to first-order reasoning.

use super::{Error, Result, Theorem, require_fresh};
use crate::logic::{Assertion, Command, Form, Op, Sort, Term, Var};

/// `⊢ (h: p) <-> q`.
fn means(h: Term, p: Assertion, q: Assertion) -> Result {
    Theorem::axiom(Assertion::at(h, p).iff(q))
}

fn heap_apart_from(p: Assertion) -> Var {
    Var::new("h", Sort::Heap).fresh(|k| p.mentions(k))
}

impl Theorem {
    /// `⊢ h: p` gives `⊢ p`, for a heap variable `h` that is not free in `p`.
    pub fn any_heap(&self) -> Result {
        if let Form::At(heap, p) = *self.statement().form()
            && let Some(h) = heap.as_var()
        {
            require_fresh(h, p.mentions(h))?;
            return Self::derive(p, [self]);
        }
        Err(Error::Shape("an assertion at a heap variable"))
    }

    /// `⊢ p` gives `⊢ h: p`.
    pub fn at(&self, h: Term) -> Result {
        Self::derive(Assertion::at(h, self.statement()), [self])
    }

    /// `⊢ (h: p) <-> ...`, by the form of `p`:
    ///
    /// ```text
    /// b                b, for a pure b
    /// C(p, ...)        C(h: p, ...), for a logical connective that binds nothing in h
    /// [<a> := v]p      update(h, a, v): p
    /// [<a> := bot]p    clear(h, a): p
    /// p -* q           forall k. (minus(k, h): p) -> (union(h, k): q)
    /// ```
    pub fn satisfaction(h: Term, p: Assertion) -> Result {
        let meaning = match (p.form(), p.split()) {
            _ if p.is_pure() => p,
            (_, Some((connective, _))) if connective.is_boolean() => {
                p.map_parts(|part| Assertion::at(h, part))
            }
            (Form::Forall(x, _) | Form::Exists(x, _), _) => {
                require_fresh(*x, h.mentions(*x))?;
                p.map_parts(|part| Assertion::at(h, part))
            }
            (Form::Modal(program, post), _) => match *program.command() {
                Command::Update(a, v) => Assertion::at(Term::app(Op::Update, [h, a, v]), *post),
                Command::Clear(a) => Assertion::at(Term::app(Op::Clear, [h, a]), *post),
                _ => return Err(Error::Shape("a heap update or a heap clear")),
            },
            (Form::Wand(left, right), _) => {
                let k = heap_apart_from(Assertion::at(h, p));
                let extension = Assertion::at(Term::app(Op::Minus, [k.term(), h]), *left);
                let extended = Assertion::at(Term::app(Op::Union, [h, k.term()]), *right);
                Assertion::forall(k, extension.implies(extended))
            }
            _ => return Err(Error::Shape("a logical connective, a pseudo-instruction or `-*`")),
        };
        means(h, p, meaning)
    }

    /// `⊢ (h: p * q) <-> exists k. (restrict(h, k): p) && (minus(h, k): q)`.
    pub fn split_heap(h: Term, p: Assertion, q: Assertion) -> Result {
        let star = Assertion::star([p, q]);
        let k = heap_apart_from(Assertion::at(h, star));
        let part = |op, p| Assertion::at(Term::app(op, [h, k.term()]), p);
        let halves = Assertion::and([part(Op::Restrict, p), part(Op::Minus, q)]);
        means(h, star, Assertion::exists(k, halves))
    }

    /// `⊢ (h: a ~> v) <-> ...`, by the form of `h`, where `v` may be `_`:
    ///
    /// ```text
    /// empty            false
    /// update(g, x, e)  x = a && v = e || x != a && (g: a ~> v)     no `v = e` for `_`
    /// clear(g, x)      x != a && (g: a ~> v)
    /// union(g, k)      (g: a ~> v) || !(g: a ~> _) && (k: a ~> v)
    /// restrict(g, k)   (g: a ~> v) && (k: a ~> _)
    /// minus(g, k)      (g: a ~> v) && !(k: a ~> _)
    /// ```
    pub fn cell(h: Term, a: Term, v: Option<Term>) -> Result {
        let has = |g| Assertion::at(g, Assertion::has(a, v));
        let allocates = |g| Assertion::at(g, Assertion::has(a, None));
        let elsewhere = |g, x| Assertion::and([!Assertion::equal(x, a), has(g)]);
        let meaning = match h.as_app() {
            Some((Op::Empty, [])) => Assertion::truth(false),
            Some((Op::Update, &[g, x, e])) => {
                let value = v.map(|v| Assertion::equal(v, e));
                let written = Assertion::and([Assertion::equal(x, a)].into_iter().chain(value));
                Assertion::or([written, elsewhere(g, x)])
            }
            Some((Op::Clear, &[g, x])) => elsewhere(g, x),
            Some((Op::Union, &[g, k])) => {
                Assertion::or([has(g), Assertion::and([!allocates(g), has(k)])])
            }
            Some((Op::Restrict, &[g, k])) => Assertion::and([has(g), allocates(k)]),
            Some((Op::Minus, &[g, k])) => Assertion::and([has(g), !allocates(k)]),
            _ => return Err(Error::Shape("an operation on heaps")),
        };
        means(h, Assertion::has(a, v), meaning)
    }

    /// `⊢ (h: a ~> v) <-> (h: a ~> _) && read(h, a) = v`: a cell holds one value.
    pub fn read(h: Term, a: Term, v: Term) -> Result {
        let holds = Assertion::equal(Term::app(Op::Read, [h, a]), v);
        let allocated = Assertion::at(h, Assertion::has(a, None));
        means(h, Assertion::has(a, v), Assertion::and([allocated, holds]))
    }

    /// `⊢ (forall a, v. (h: a ~> v) <-> (k: a ~> v)) -> h = k`.
    pub fn extensionality(h: Term, k: Term) -> Result {
        let equal = Assertion::equal(h, k);
        let [a, v] = ["a", "v"].map(|name| Var::int(name).fresh(|x| equal.mentions(x)));
        let cell = Assertion::has(a.term(), v.term());
        let agree = Assertion::at(h, cell).iff(Assertion::at(k, cell));
        Self::axiom(Assertion::forall(a, Assertion::forall(v, agree)).implies(equal))
    }
}
