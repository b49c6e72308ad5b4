//! Bringing quantifiers, cases and pure facts out from under `&&` and `*`.

use super::{
    and_exists, and_then, conjuncts, disjuncts, factors, pure_factor, reflexive, right_side,
    shuffle, star_exists, star_of, star_or, taut,
};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Var};

/// A part of `&&` or `*`, among the others.
struct Site {
    join: Connective,
    parts: Vec<Assertion>,
    index: usize,
}

impl Site {
    /// The first part of `p` for which `hoist` has an equivalence, and that equivalence.
    fn find(p: Assertion, hoist: impl Fn(Assertion) -> Option<Result>) -> Option<(Self, Result)> {
        let (join @ (Connective::And | Connective::Star), parts) = p.split()? else { return None };
        let (index, link) =
            parts.iter().enumerate().find_map(|(i, part)| Some((i, hoist(*part)?)))?;
        Some((Self { join, parts, index }, link))
    }

    fn joined(&self, parts: &[Assertion]) -> Assertion {
        self.join.apply(parts).unwrap_or(self.parts[0])
    }

    fn with(&self, part: Assertion) -> Assertion {
        self.joined(&[&self.parts[..self.index], &[part], &self.parts[self.index + 1..]].concat())
    }

    fn rest(&self) -> Assertion {
        self.joined(&[&self.parts[..self.index], &self.parts[self.index + 1..]].concat())
    }

    /// `⊢ whole <-> q ∘ rest`, given `⊢ part <-> q`.
    fn first(&self, link: &Theorem) -> Result {
        let moved = Theorem::congruence(self.join, &[link.clone(), reflexive(self.rest())?])?;
        Theorem::rearrange(self.joined(&self.parts), moved.sides()?.0)?.then(&moved)
    }
}

/// `⊢ p <-> exists x. q`, for the first `exists` in `p` that is under `&&` and `*` only.
/// `x` is not `taken`.
pub fn hoist_exists(p: Assertion, taken: &dyn Fn(Var) -> bool) -> Option<Result> {
    if let Form::Exists(..) = p.form() {
        return Some(Theorem::rearrange(p, p.rename_bound(taken)));
    }
    let (site, link) = Site::find(p, |part| hoist_exists(part, &|x| taken(x) || p.mentions(x)))?;
    Some(link.and_then(|link| {
        let Form::Exists(x, body) = *right_side(&link)?.form() else {
            return Err(Error::Malformed);
        };
        let pull = if site.join == Connective::And { and_exists } else { star_exists };
        let pulled = site.first(&link)?.then(&pull(x, body, site.rest())?)?;
        and_then(&pulled, |q| Theorem::rearrange(q, Assertion::exists(x, site.with(body))))
    }))
}

/// `⊢ p <-> q₁ || ...`, for the first `||` in `p` that is under `&&` and `*` only.
pub fn hoist_or(p: Assertion) -> Option<Result> {
    if let Form::Or(_) = p.form() {
        return Some(reflexive(p));
    }
    let (site, link) = Site::find(p, hoist_or)?;
    Some(link.and_then(|link| {
        let cases = disjuncts(right_side(&link)?);
        let spread = Assertion::or(cases.iter().map(|case| site.with(*case)));
        if site.join == Connective::And {
            return taut(p.iff(spread), &[&link]);
        }
        let pulled = site.first(&link)?.then(&star_or(&cases, site.rest())?)?;
        and_then(&pulled, |q| Theorem::rearrange(q, spread))
    }))
}

/// `⊢ p <-> q`, where no `*` in `q` that is under `&&` and `*` only has a pure part or an `emp`.
pub fn hoist_pure(p: Assertion) -> Result {
    let Some((join @ (Connective::And | Connective::Star), parts)) = p.split() else {
        return reflexive(p);
    };
    let parts = parts.into_iter().map(hoist_pure).collect::<Result<Vec<_>>>()?;
    let mut theorem = Theorem::congruence(join, &parts)?;
    let mut facts = Vec::new();
    let mut links = Vec::new();
    let mut star = right_side(&theorem)?;
    while let Some((site, link)) = Site::find(star, pure_first).filter(|_| join == Connective::Star)
    {
        let link = link?;
        let Heaplet { pure, spatial } = Heaplet::of(site.parts[site.index]);
        let (b, q) = (Assertion::and(pure), Assertion::and(spatial));
        let pulled = match site.parts[site.index].is_pure() {
            true => pure_factor(b, site.rest())?,
            false => Theorem::star_pure(b, q, site.rest())?,
        };
        links.push(site.first(&link)?.then(&pulled)?);
        links.push(Theorem::rearrange(Assertion::star([q, site.rest()]), site.with(q))?);
        facts.push(b);
        star = site.with(q);
    }
    if join == Connective::Star {
        let bare = star_of([star]);
        links.push(shuffle(star, bare)?);
        let q = Assertion::and(facts.into_iter().chain([bare]));
        theorem = and_then(&theorem, |old| taut(old.iff(q), &links.iter().collect::<Vec<_>>()))?;
    }
    Ok(theorem)
}

/// `⊢ p <-> b && q`, if `p` has pure conjuncts `b` other than `true`.
fn pure_first(p: Assertion) -> Option<Result> {
    let Heaplet { pure, spatial } = Heaplet::of(p);
    (!pure.is_empty())
        .then(|| Theorem::rearrange(p, Assertion::and(pure.into_iter().chain(spatial))))
}

/// The conjuncts of an assertion, sorted by whether they speak of the heap.
#[derive(Clone, Debug)]
pub struct Heaplet {
    pub pure: Vec<Assertion>,
    pub spatial: Vec<Assertion>,
}

impl Heaplet {
    pub fn of(p: Assertion) -> Self {
        let (pure, spatial) = conjuncts(p).into_iter().partition(|part| part.is_pure());
        Self { pure, spatial }
    }

    /// What it says of the heap, which is `true` if nothing.
    pub fn heap(&self) -> Assertion {
        Assertion::and(self.spatial.iter().copied())
    }

    pub fn factors(&self) -> Vec<Assertion> {
        factors(self.heap())
    }

    /// The same facts, about this heap.
    pub fn with_heap(&self, heap: Assertion) -> Assertion {
        Assertion::and(self.pure.iter().copied().chain(conjuncts(heap)))
    }
}
