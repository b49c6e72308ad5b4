//! Syntax colouring.

use super::{Style, Text};
use crate::syntax::{self, Class};
use crate::tactics::TABLE;

/// A formula or a program.
pub fn formula(text: &str) -> Text {
    joined(formula_pieces(text))
}

/// Items, tactics and commands.
pub fn script(text: &str) -> Text {
    joined(script_pieces(text))
}

fn joined(pieces: Vec<(Style, &str)>) -> Text {
    pieces.into_iter().fold(Text::default(), |text, (style, piece)| text.and(style, piece))
}

/// The tokens and the space between them, which together are the whole text.
pub fn formula_pieces(text: &str) -> Vec<(Style, &str)> {
    let (mut pieces, mut at) = (Vec::new(), 0);
    for (range, class) in syntax::highlight(text) {
        let token = &text[range.clone()];
        let style = match class {
            Class::Keyword => Style::Keyword,
            Class::Number | Class::Quoted => Style::Literal,
            Class::Symbol if !"()[]{},;.:".contains(token) => Style::Symbol,
            Class::Comment => Style::Faint,
            Class::Name | Class::Symbol | Class::Invalid => Style::Plain,
        };
        pieces.extend([(Style::Plain, &text[at..range.start]), (style, token)]);
        at = range.end;
    }
    pieces.push((Style::Plain, &text[at..]));
    pieces.retain(|(_, piece)| !piece.is_empty());
    pieces
}

/// Like [`formula_pieces`]. A tactic's name is no keyword, so it counts only where a tactic can start.
pub fn script_pieces(text: &str) -> Vec<(Style, &str)> {
    let mut pieces = formula_pieces(text);
    let (mut before, mut starts_line) = ("\n", false);
    for index in 0..pieces.len() {
        let piece = pieces[index].1;
        if piece.trim().is_empty() {
            before = if piece.contains('\n') { "\n" } else { before };
            continue;
        }
        let is_assigned = pieces.get(index + 2).is_some_and(|(_, next)| *next == ":=");
        let is_tactic =
            matches!(before, "\n" | "by" | ";") && TABLE.iter().any(|it| it.name == piece);
        if is_tactic && !is_assigned || before == ":" && starts_line {
            pieces[index].0 = Style::Tactic;
        }
        (before, starts_line) = (piece, before == "\n");
    }
    pieces
}
