//! Statements, in the shape that the user wrote them.

use super::{Assertion, Program};

/// What a theorem claims. Free variables are universal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statement {
    Valid(Assertion),
    /// `p |- q`.
    Entails(Assertion, Assertion),
    /// `{ p } S { q }`.
    Triple(Assertion, Program, Assertion),
}

impl Statement {
    /// The assertion that is valid exactly when the statement holds.
    pub fn assertion(self) -> Assertion {
        match self {
            Self::Valid(p) => p,
            Self::Entails(p, q) => p.implies(q),
            Self::Triple(p, program, q) => p.implies(Assertion::modal(program, q)),
        }
    }
}
