//! Fields and elements.

use super::{Doc, Layout};
use crate::logic::{Op, Term};
use crate::syntax::notation::Spelling;

/// A cell that is not written by its address.
pub(super) enum Selection {
    Field(Term, String),
    Element(Term, Term),
}

impl Selection {
    /// The cell at `address`, if `spelling` makes it a field or an element.
    pub fn of(address: Term, spelling: Option<&Spelling>) -> Option<Self> {
        Some(match (spelling?, address.as_app()) {
            (Spelling::Field(field), _) if field.offset == 0 => {
                Self::Field(address, field.name.to_string())
            }
            (Spelling::Field(field), Some((Op::Add, &[node, _])))
                if node.offset(field.offset) == address =>
            {
                Self::Field(node, field.name.to_string())
            }
            (Spelling::Element, Some((Op::Add, &[array, index]))) => Self::Element(array, index),
            _ => return None,
        })
    }
}

impl<'a> Layout<'a> {
    pub(super) fn selection(&mut self, selection: Selection) -> Doc<'a> {
        match selection {
            Selection::Field(node, field) => self.owner(node) + "." + field,
            Selection::Element(array, index) => {
                self.owner(array) + self.hanging(0, |this| this.term(index)).brackets()
            }
        }
    }

    /// What a cell is selected from: a name that is no keyword there, or a term in parentheses.
    fn owner(&mut self, term: Term) -> Doc<'a> {
        match term.as_var() {
            Some(x) if !matches!(x.name(), "assume" | "assert" | "match") => self.term(term),
            _ => self.parenthesised(|this| this.term(term)),
        }
    }
}
