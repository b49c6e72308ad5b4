//! The separating connectives, and the paper's abbreviations.

use super::{Error, Result, Theorem, require};
use crate::logic::{Assertion, Command, Form, Program, Rel, Term, Var};

impl Theorem {
    /// `⊢ p <-> its definition`, for the abbreviations of the paper's Section 2:
    ///
    /// ```text
    /// e ~> _    exists v. e ~> v
    /// e |-> _   exists v. e |-> v
    /// emp       forall a. a !~> _
    /// e |-> v   e ~> v && forall a. a ~> _ -> a = e
    /// ```
    pub fn abbreviation(p: Assertion) -> Result {
        let [a, v] = ["a", "v"].map(|name| Var::int(name).fresh(|x| p.mentions(x)));
        let allocated = Assertion::has(a.term(), None);
        Self::axiom(p.iff(match *p.form() {
            Form::Has(e, None) => Assertion::exists(v, Assertion::has(e, v.term())),
            Form::PointsTo(e, None) => Assertion::exists(v, Assertion::points_to(e, v.term())),
            Form::Emp => Assertion::forall(a, !allocated),
            Form::PointsTo(e, value) => {
                let only = allocated.implies(Assertion::equal(a.term(), e));
                Assertion::and([Assertion::has(e, value), Assertion::forall(a, only)])
            }
            _ => return Err(Error::Shape("an abbreviation")),
        }))
    }

    /// `⊢ p * emp <-> p`.
    pub fn star_emp(p: Assertion) -> Result {
        Self::axiom(Assertion::star([p, Assertion::emp()]).iff(p))
    }

    /// `⊢ (b && p) * q <-> b && p * q`, for a pure `b`.
    pub fn star_pure(b: Assertion, p: Assertion, q: Assertion) -> Result {
        require(b.is_pure(), "a pure assertion")?;
        let inside = Assertion::star([Assertion::and([b, p]), q]);
        Self::axiom(inside.iff(Assertion::and([b, Assertion::star([p, q])])))
    }

    /// `⊢ p -> (q -* p * q)`.
    pub fn wand_intro(p: Assertion, q: Assertion) -> Result {
        Self::axiom(p.implies(q.wand(Assertion::star([p, q]))))
    }

    /// `⊢ (p -* q) * p -> q`.
    pub fn wand_elim(p: Assertion, q: Assertion) -> Result {
        Self::axiom(Assertion::star([p.wand(q), p]).implies(q))
    }

    /// `⊢ e |-> v * p <-> e ~> v && [<e> := bot]p`, where `v` may be `_`.
    /// This is what makes the two forms of E8 agree.
    pub fn star_cell(e: Term, v: Option<Term>, p: Assertion) -> Result {
        let rest = Assertion::modal(Program::of(Command::Clear(e)), p);
        let star = Assertion::star([Assertion::points_to(e, v), p]);
        Self::axiom(star.iff(Assertion::and([Assertion::has(e, v), rest])))
    }

    /// `⊢ (e |-> v -* p) <-> e ~> _ || [<e> := v]p`.
    /// This is what makes the two forms of E6 and of E7 agree.
    pub fn wand_cell(e: Term, v: Term, p: Assertion) -> Result {
        let extended = Assertion::modal(Program::of(Command::Update(e, v)), p);
        let wand = Assertion::points_to(e, v).wand(p);
        Self::axiom(wand.iff(Assertion::or([Assertion::has(e, None), extended])))
    }

    /// `⊢ exists n. forall a. a ~> _ -> a < n`: a heap is finite, so it ends somewhere.
    pub fn finite() -> Result {
        let (n, a) = (Var::int("n"), Var::int("a"));
        let below = Assertion::compare(Rel::Lt, a.term(), n.term());
        let bounded = Assertion::forall(a, Assertion::has(a.term(), None).implies(below));
        Self::axiom(Assertion::exists(n, bounded))
    }

    /// `⊢ !(!emp * !p) -> p` gives `⊢ p`: induction on the size of the heap.
    /// The hypothesis says that `p` holds in every proper part of it.
    pub fn heap_induction(&self) -> Result {
        let (hypothesis, p) = self.implication()?;
        let on_parts = !Assertion::star([!Assertion::emp(), !p]);
        require(hypothesis == on_parts, "the hypothesis that it holds in every smaller heap")?;
        Self::derive(p, [self])
    }
}
