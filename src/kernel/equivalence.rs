//! Rewriting and monotonicity. A valid premise holds in every state, so it applies anywhere.

use rustc_hash::FxHashMap;

use super::{Error, Result, Theorem, require};
use crate::logic::{Assertion, Connective, Form, Polarity, Var};

impl Theorem {
    /// `⊢ p <-> q`, when the two differ only in the order of the parts of `&&`, `||` and `*`, in
    /// the names of quantified variables, and in loop invariants.
    pub fn rearrange(p: Assertion, q: Assertion) -> Result {
        let mut done = FxHashMap::default();
        let statement = Self::axiom(p.iff(q))?;
        let same = p == q || canonical(p, &mut done) == canonical(q, &mut done);
        require(same, "assertions that are the same up to order and bound names")?;
        Ok(statement)
    }

    /// `⊢ p <-> q` gives `⊢ q <-> p`.
    pub fn symmetric(&self) -> Result {
        let (p, q) = self.sides()?;
        Self::derive(q.iff(p), [self])
    }

    /// `⊢ p <-> q` gives `⊢ p -> q`.
    pub fn forward(&self) -> Result {
        let (p, q) = self.sides()?;
        Self::derive(p.implies(q), [self])
    }

    /// `⊢ p <-> q` and `⊢ q <-> r` give `⊢ p <-> r`. If either is `->`, so is the result.
    pub fn then(&self, next: &Theorem) -> Result {
        let ends = |link: &Theorem| link.sides().or_else(|_| link.implication());
        let ((p, q), (middle, r)) = (ends(self)?, ends(next)?);
        require(q == middle, "steps that meet in the middle")?;
        let reversible = self.sides().is_ok() && next.sides().is_ok();
        Self::derive(if reversible { p.iff(r) } else { p.implies(r) }, [self, next])
    }

    /// `⊢ p -> q` or `⊢ p <-> q`, and `⊢ p`, give `⊢ q`.
    pub fn modus_ponens(&self, premise: &Theorem) -> Result {
        let (p, q) = self.sides().or_else(|_| self.implication())?;
        require(p == premise.statement(), "the premise of the implication")?;
        Self::derive(q, [self, premise])
    }

    /// `⊢ pᵢ <-> qᵢ` for each part gives `⊢ C(p₁, ...) <-> C(q₁, ...)`.
    pub fn congruence(connective: Connective, parts: &[Theorem]) -> Result {
        let sides = parts.iter().map(Theorem::sides).collect::<Result<_>>()?;
        let (p, q) = build(connective, sides)?;
        Self::derive(p.iff(q), parts)
    }

    /// `⊢ pᵢ -> qᵢ` for each positive part, and `⊢ qᵢ -> pᵢ` for each negative one, give
    /// `⊢ C(p₁, ...) -> C(q₁, ...)`.
    pub fn monotone(connective: Connective, parts: &[Theorem]) -> Result {
        let orient = |(index, part): (usize, &Theorem)| match connective.polarity(index) {
            Polarity::Positive => part.implication(),
            Polarity::Negative => part.implication().map(|(q, p)| (p, q)),
            Polarity::Both => Err(Error::Shape("a monotone connective")),
        };
        let sides = parts.iter().enumerate().map(orient).collect::<Result<_>>()?;
        let (p, q) = build(connective, sides)?;
        Self::derive(p.implies(q), parts)
    }
}

fn build(
    connective: Connective,
    sides: Vec<(Assertion, Assertion)>,
) -> Result<(Assertion, Assertion)> {
    let (left, right): (Vec<_>, Vec<_>) = sides.into_iter().unzip();
    connective.apply(&left).zip(connective.apply(&right)).ok_or(Error::Shape("a premise per part"))
}

/// An equivalent assertion with sorted parts, no invariants, and each bound variable named after
/// the number of quantifiers nested beneath it.
fn canonical(p: Assertion, done: &mut FxHashMap<Assertion, Assertion>) -> Assertion {
    if let Some(known) = done.get(&p) {
        return *known;
    }
    let Some((mut connective, mut parts)) = p.split() else { return p };
    if let Form::Forall(x, body) | Form::Exists(x, body) = *p.form() {
        let y = Var::new(&format!("#{}#", height(body, &mut FxHashMap::default())), x.sort());
        let y = y.fresh(|y| p.mentions(y));
        let universal = connective == Connective::Forall(x);
        connective = if universal { Connective::Forall(y) } else { Connective::Exists(y) };
        parts = vec![body.subst(x, y.term())];
    } else if let Connective::Modal(program) = connective {
        connective = Connective::Modal(program.map_invariants(&mut |_| None));
    }
    let mut parts: Vec<Assertion> = parts.into_iter().map(|part| canonical(part, done)).collect();
    if matches!(connective, Connective::And | Connective::Or | Connective::Star) {
        parts.sort();
    }
    let result = connective.apply(&parts).unwrap_or(p);
    done.insert(p, result);
    result
}

fn height(p: Assertion, done: &mut FxHashMap<Assertion, u32>) -> u32 {
    let Some((connective, parts)) = p.split().filter(|_| p.has_quantifier()) else { return 0 };
    done.get(&p).copied().unwrap_or_else(|| {
        let below = parts.into_iter().map(|part| height(part, done)).max().unwrap_or(0);
        *done.entry(p).or_insert(below + u32::from(connective.bound().is_some()))
    })
}
