//! A uniform view of compound assertions, for rules and traversals that treat them all alike.

use super::{Assertion, Form, Program, Term, Var};

/// A compound assertion without its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    Not,
    And,
    Or,
    Star,
    Implies,
    Wand,
    Iff,
    Forall(Var),
    Exists(Var),
    Modal(Program),
    At(Term),
}

/// How the whole responds when a part is weakened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Polarity {
    Positive,
    Negative,
    Both,
}

impl Polarity {
    /// The polarity of a place that is at `inner` within a place of this polarity.
    pub fn then(self, inner: Polarity) -> Polarity {
        match (self, inner) {
            (Self::Both, _) | (_, Self::Both) => Self::Both,
            _ if self == inner => Self::Positive,
            _ => Self::Negative,
        }
    }
}

impl Connective {
    /// The assertion with these parts, if they are as many as the connective takes.
    pub fn apply(self, parts: &[Assertion]) -> Option<Assertion> {
        Some(match (self, parts) {
            (Self::And, _) => Assertion::and(parts.iter().copied()),
            (Self::Or, _) => Assertion::or(parts.iter().copied()),
            (Self::Star, _) => Assertion::star(parts.iter().copied()),
            (Self::Not, &[p]) => !p,
            (Self::Implies, &[p, q]) => p.implies(q),
            (Self::Wand, &[p, q]) => p.wand(q),
            (Self::Iff, &[p, q]) => p.iff(q),
            (Self::Forall(x), &[p]) => Assertion::forall(x, p),
            (Self::Exists(x), &[p]) => Assertion::exists(x, p),
            (Self::Modal(program), &[p]) => Assertion::modal(program, p),
            (Self::At(heap), &[p]) => Assertion::at(heap, p),
            _ => return None,
        })
    }

    pub fn polarity(self, part: usize) -> Polarity {
        match (self, part) {
            (Self::Iff, _) => Polarity::Both,
            (Self::Not | Self::Implies | Self::Wand, 0) => Polarity::Negative,
            _ => Polarity::Positive,
        }
    }

    pub fn is_boolean(self) -> bool {
        matches!(self, Self::Not | Self::And | Self::Or | Self::Implies | Self::Iff)
    }

    /// The variable that a quantifier binds.
    pub fn bound(self) -> Option<Var> {
        if let Self::Forall(x) | Self::Exists(x) = self { Some(x) } else { None }
    }
}

impl Assertion {
    /// The connective and the parts, unless this is an atom.
    pub fn split(self) -> Option<(Connective, Vec<Assertion>)> {
        Some(match *self.form() {
            Form::And(ref parts) => (Connective::And, parts.to_vec()),
            Form::Or(ref parts) => (Connective::Or, parts.to_vec()),
            Form::Star(ref parts) => (Connective::Star, parts.to_vec()),
            Form::Not(p) => (Connective::Not, vec![p]),
            Form::Implies(p, q) => (Connective::Implies, vec![p, q]),
            Form::Wand(p, q) => (Connective::Wand, vec![p, q]),
            Form::Iff(p, q) => (Connective::Iff, vec![p, q]),
            Form::Forall(x, p) => (Connective::Forall(x), vec![p]),
            Form::Exists(x, p) => (Connective::Exists(x), vec![p]),
            Form::Modal(program, p) => (Connective::Modal(program), vec![p]),
            Form::At(heap, p) => (Connective::At(heap), vec![p]),
            _ => return None,
        })
    }

    /// This assertion with `f` applied to each of its parts, with no regard for binding.
    pub fn map_parts(self, f: impl FnMut(Assertion) -> Assertion) -> Assertion {
        let Some((connective, parts)) = self.split() else { return self };
        connective.apply(&parts.into_iter().map(f).collect::<Vec<_>>()).unwrap_or(self)
    }
}
