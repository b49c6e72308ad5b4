//! Choosing the theorems of the imported library that a goal can use.

use rustc_hash::FxHashSet;

use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::semantics::{Piece, pieces};

/// Gives the theorems of the library whose statements pass a test.
pub type Shelf<'s> = &'s dyn Fn(&dyn Fn(Assertion) -> bool) -> Vec<Theorem>;

/// The theorems that are about the definitions of `topic`, and about no other, nor about programs.
pub fn relevant(topic: Assertion, shelf: Shelf) -> Vec<Theorem> {
    let own: FxHashSet<Piece> = definitions(topic).collect();
    if own.is_empty() {
        return Vec::new();
    }
    shelf(&|statement| {
        let calls_own =
            || statement.calls().iter().all(|(r, _)| own.contains(&Piece::Predicate(*r)));
        !statement.has_modality() && calls_own() && {
            let mut theirs = definitions(statement).peekable();
            theirs.peek().is_some() && theirs.all(|it| own.contains(&it))
        }
    })
}

fn definitions(p: Assertion) -> impl Iterator<Item = Piece> {
    pieces([p]).into_iter().filter(|piece| match piece {
        Piece::Predicate(r) => !r.is_abstract(),
        other => matches!(other, Piece::Function(_)),
    })
}
