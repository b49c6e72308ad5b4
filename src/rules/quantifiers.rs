//! Moving quantifiers about.

use super::{both_ways, identity, taut};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Form, Sort, Subst, Term, Var};

pub fn forall_all(vars: &[Var], p: Assertion) -> Assertion {
    vars.iter().rev().fold(p, |p, x| Assertion::forall(*x, p))
}

pub fn exists_all(vars: &[Var], p: Assertion) -> Assertion {
    vars.iter().rev().fold(p, |p, x| Assertion::exists(*x, p))
}

/// `⊢ p` gives `⊢ forall x̄. p`.
pub fn generalize(theorem: &Theorem, vars: &[Var]) -> Result {
    let top = Assertion::truth(true);
    let guarded = taut(top.implies(theorem.statement()), &[theorem])?;
    forall_intros(&guarded, vars)?.modus_ponens(&taut(top, &[])?)
}

/// `⊢ p -> q` gives `⊢ p -> forall x̄. q`.
pub fn forall_intros(theorem: &Theorem, vars: &[Var]) -> Result {
    vars.iter().rev().try_fold(theorem.clone(), |theorem, x| theorem.forall_intro(*x))
}

/// `⊢ (forall x̄. p) -> p[t̄/x̄]`.
pub fn specialize(quantified: Assertion, terms: &[Term]) -> Result {
    terms.iter().try_fold(identity(quantified)?, |theorem, t| {
        theorem.then(&Theorem::instance(theorem.implication()?.1, *t)?)
    })
}

/// `⊢ p[t̄/x̄] -> exists x̄. p`.
pub fn witnesses(quantified: Assertion, terms: &[Term]) -> Result {
    terms.iter().try_fold(identity(quantified)?, |theorem, t| {
        Theorem::instance(theorem.implication()?.0, *t)?.then(&theorem)
    })
}

/// The body of a quantifier, with `t` for its variable.
pub fn body_at(quantified: Assertion, t: Term) -> Result<Assertion> {
    match *quantified.form() {
        Form::Forall(x, p) | Form::Exists(x, p) => Ok(Subst::new([(x, t)]).assertion(p)),
        _ => Err(Error::Shape("a quantifier")),
    }
}

/// `⊢ (forall x. p) <-> p` or `⊢ (exists x. p) <-> p`, for `x` not free in `p`.
pub fn vacuous(quantified: Assertion) -> Result {
    match *quantified.form() {
        Form::Forall(x, p) => {
            both_ways(&Theorem::instance(quantified, x.term())?, &identity(p)?.forall_intro(x)?)
        }
        Form::Exists(x, p) => {
            both_ways(&identity(p)?.exists_elim(x)?, &Theorem::instance(quantified, x.term())?)
        }
        _ => Err(Error::Shape("a quantifier")),
    }
}

/// `⊢ goal`, by the truth tables, from the premises and from taking `y` as the witness for
/// `quantified`: the value that satisfies an `exists`, or that falsifies a `forall`.
/// `y` must be free in neither `goal` nor `quantified`.
pub fn by_witness(goal: Assertion, quantified: Assertion, y: Var, premises: &[&Theorem]) -> Result {
    let body = body_at(quantified, y.term())?;
    let (renamed, step) = if let Form::Exists(..) = quantified.form() {
        (Assertion::exists(y, body), taut(body.implies(goal), premises)?.exists_elim(y)?)
    } else {
        (Assertion::forall(y, body), taut((!goal).implies(body), premises)?.forall_intro(y)?)
    };
    let same = Theorem::rearrange(quantified, renamed)?;
    taut(goal, &[&[&step, &same][..], premises].concat())
}

/// `⊢ p <-> q`, when they differ only in where, among the truth-functional connectives, the
/// quantifiers on `x` stand: `!(exists x. p)` and `forall x. !p`, or `(exists x. p) && q` and
/// `exists x. p && q`. `quantified` lists those quantifiers; `x` is free in neither side.
pub fn move_quantifiers(p: Assertion, q: Assertion, x: Var, quantified: &[Assertion]) -> Result {
    let goal = p.iff(q);
    let mut names: Vec<Var> = Vec::new();
    for _ in quantified {
        names.push(x.fresh(|y| goal.mentions(y) || names.contains(&y)));
    }
    let mut instances = Vec::new();
    let mut choices = Vec::new();
    for (whole, y) in quantified.iter().zip(&names) {
        for other in quantified {
            instances.push(Theorem::instance(*other, y.term())?);
        }
        let body = body_at(*whole, y.term())?;
        let existential = matches!(whole.form(), Form::Exists(..));
        choices.push(if existential { whole.implies(body) } else { body.implies(*whole) });
    }
    let given = |count: usize| choices[..count].iter().rev().fold(goal, |q, p| p.implies(q));
    let mut theorem = taut(given(choices.len()), &instances.iter().collect::<Vec<_>>())?;
    for (index, (whole, y)) in quantified.iter().zip(&names).enumerate().rev() {
        theorem = by_witness(given(index), *whole, *y, &[&theorem])?;
    }
    Ok(theorem)
}

/// `⊢ (exists x. p) && q <-> exists x. p && q`, for `x` not free in `q`.
pub fn and_exists(x: Var, p: Assertion, q: Assertion) -> Result {
    let (inner, outer) = (Assertion::exists(x, p), Assertion::exists(x, Assertion::and([p, q])));
    move_quantifiers(Assertion::and([inner, q]), outer, x, &[inner, outer])
}

/// `p` holds in every heap. This is pure, so it can be used under `*`.
pub fn always(p: Assertion) -> Assertion {
    let h = Var::new("h", Sort::Heap).fresh(|h| p.mentions(h));
    Assertion::forall(h, Assertion::at(h.term(), p))
}

/// The `p` of [`always`]`(p)`.
pub fn as_always(wrapped: Assertion) -> Option<Assertion> {
    let Form::Forall(h, body) = *wrapped.form() else { return None };
    let Form::At(heap, p) = *body.form() else { return None };
    (heap == h.term() && !p.mentions(h)).then_some(p)
}

/// `⊢ always(p) -> p`.
pub fn always_elim(wrapped: Assertion) -> Result {
    let p = as_always(wrapped).ok_or(Error::Shape("a fact about every heap"))?;
    let goal = wrapped.implies(p);
    let h = Var::new("h", Sort::Heap).fresh(|h| goal.mentions(h)).term();
    let inner = if p.is_pure() { p } else { wrapped };
    let premises = [
        &Theorem::satisfaction(h, goal)?,
        &Theorem::satisfaction(h, inner)?,
        &Theorem::instance(wrapped, h)?,
    ];
    taut(Assertion::at(h, goal), &premises)?.any_heap()
}

/// `⊢ c -> p` gives `⊢ c -> always(p)`, for a pure `c` that names no heap.
pub fn always_intro(theorem: &Theorem) -> Result {
    let (c, p) = theorem.implication()?;
    let h = Var::new("h", Sort::Heap).fresh(|h| p.mentions(h));
    let mut premises = vec![theorem.clone(), theorem.at(h.term())?];
    premises.push(Theorem::satisfaction(h.term(), theorem.statement())?);
    premises.push(Theorem::satisfaction(h.term(), c)?);
    premises.extend(p.is_pure().then(|| Theorem::satisfaction(h.term(), p)).transpose()?);
    taut(c.implies(Assertion::at(h.term(), p)), &premises.iter().collect::<Vec<_>>())?
        .forall_intro(h)
}
