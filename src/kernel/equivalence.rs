//! Rewriting and monotonicity. A valid premise holds in every state, so it applies anywhere.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Error, Result, Theorem, require};
use crate::logic::{Assertion, Command, Connective, Form, Polarity, Program, Rel, Var};

impl Theorem {
    /// `⊢ p <-> q`, when the two differ only in the order of the parts of `=`, `&&`, `||` and `*`, in
    /// the names of bound variables, and in hints. A modality binds a variable that it
    /// assigns if the old value does not matter.
    pub fn rearrange(p: Assertion, q: Assertion) -> Result {
        let mut canonical = Canonical::default();
        let statement = Self::axiom(p.iff(q))?;
        let same = p == q || sorted(p) == sorted(q) || canonical.form(p) == canonical.form(q);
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

/// `p` with its own parts in order, if their order does not matter.
fn sorted(p: Assertion) -> Assertion {
    let Some((join @ (Connective::And | Connective::Or | Connective::Star), mut parts)) = p.split()
    else {
        return p;
    };
    parts.sort();
    join.apply(&parts).unwrap_or(p)
}

/// Picks one of the assertions that [`Theorem::rearrange`] identifies. Each step keeps the
/// meaning, so a poor pick could only fail a proof.
#[derive(Default)]
struct Canonical {
    forms: FxHashMap<Assertion, Assertion>,
    heights: FxHashMap<Assertion, u32>,
}

impl Canonical {
    fn form(&mut self, p: Assertion) -> Assertion {
        if let Some(known) = self.forms.get(&p) {
            return *known;
        }
        if let Form::Compare(Rel::Eq, a, b) = *p.form() {
            return Assertion::equal(a.min(b), a.max(b));
        }
        let result = sorted(self.name_bound(p).map_parts(|part| self.form(part)));
        self.forms.insert(p, result);
        result
    }

    /// Names what the outermost connective binds after the number of binders beneath it.
    fn name_bound(&mut self, p: Assertion) -> Assertion {
        let name = |height, index, x: Var| Var::new(&format!("#{height}.{index}#"), x.sort());
        match *p.form() {
            Form::Forall(x, body) | Form::Exists(x, body) => {
                let y = name(self.height(p), 0, x).fresh(|y| p.mentions(y));
                let universal = matches!(p.form(), Form::Forall(..));
                let bind = if universal { Assertion::forall } else { Assertion::exists };
                bind(y, body.subst(x, y.term()))
            }
            Form::Modal(program, post) => {
                let height = self.height(p);
                let mut p = Assertion::modal(program.without_hints(), post);
                let mut seen = FxHashSet::default();
                let targets = |step: Program| match step.command() {
                    Command::Call(call) => call.results.to_vec(),
                    _ => step.assigns().iter().collect(),
                };
                for x in program.instructions().into_iter().flat_map(targets) {
                    if seen.insert(x) {
                        p = p.rename_assigned(x, name(height, seen.len(), x)).unwrap_or(p);
                    }
                }
                p
            }
            _ => p,
        }
    }

    fn height(&mut self, p: Assertion) -> u32 {
        let Some((connective, parts)) = p.split() else { return 0 };
        self.heights.get(&p).copied().unwrap_or_else(|| {
            let below = parts.into_iter().map(|part| self.height(part)).max().unwrap_or(0);
            let binds = connective.bound().is_some() || matches!(connective, Connective::Modal(_));
            *self.heights.entry(p).or_insert(below + u32::from(binds))
        })
    }
}
