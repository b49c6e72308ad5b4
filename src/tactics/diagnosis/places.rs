//! From the parts of a goal back to where they are written.

use super::parts::{part_at, path_to};
use crate::logic::{Assertion, Command};
use crate::semantics::Occurrence;
use crate::syntax::{Formula, Origins, Span, Written};

/// A tactic may have changed the program, and then the first instruction like this one has to do.
pub fn written(origins: &Origins, at: Occurrence) -> Option<&Written> {
    let numbered = origins.listing(at.within).and_then(|listing| listing.get(at.index));
    let is_it = |it: &&Written| {
        // `dispose(a, n)` may be run one cell at a time.
        let is_cell_of = matches!(
            (it.program.command(), at.program.command()),
            (Command::Free(..), Command::Dispose(_))
        );
        let [a, b] = [it.program, at.program].map(|it| it.without_hints().partial());
        at.within.is_some() || is_cell_of || a == b
    };
    numbered.filter(is_it).or_else(|| origins.find(at.program))
}

/// An instruction, or the first line of a loop: `while` and its guard.
pub fn instruction(origins: &Origins, at: Occurrence) -> Option<Span> {
    written(origins, at).map(head)
}

pub fn head(written: &Written) -> Span {
    let (mut span, text) = (written.span.clone(), written.span.text());
    if matches!(written.program.command(), Command::While(..)) && text.starts_with("while") {
        let end =
            ["invariant", "decreases", "do"].into_iter().filter_map(|it| find_word(text, it)).min();
        span.range.end = span.range.start + text[..end.unwrap_or(text.len())].trim_end().len();
    }
    span
}

pub fn find_word(text: &str, word: &str) -> Option<usize> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let is_alone = |at: &usize| {
        !text[..*at].ends_with(is_letter) && !text[at + word.len()..].starts_with(is_letter)
    };
    text.match_indices(word).map(|it| it.0).find(is_alone)
}

/// An assertion that a goal wants, and its text. In a procedure's body the two may differ in names.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub assertion: Assertion,
    pub formula: &'a Formula,
}

impl<'a> Wanted<'a> {
    pub fn as_written(formula: &'a Formula) -> Self {
        Self { assertion: formula.assertion, formula }
    }

    /// The text of the part of `asked` at `path`. What is asked may have a frame beside it.
    pub fn part(self, asked: Assertion, path: &[usize]) -> Option<&'a Span> {
        match asked == self.assertion {
            true => Some(&self.formula.at(path).span),
            false => Some(&self.formula.at(&path_to(part_at(asked, path), self.assertion)?).span),
        }
    }
}
