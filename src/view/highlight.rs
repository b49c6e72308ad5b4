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
    let (mut before, mut starts_line, mut may_start) = ("\n", false, true);
    for index in 0..pieces.len() {
        let piece = pieces[index].1;
        if piece.trim().is_empty() {
            if piece.contains('\n') {
                (before, may_start) = ("\n", true);
            }
            continue;
        }
        let is_assigned = pieces.get(index + 2).is_some_and(|(_, next)| *next == ":=");
        let is_tactic = may_start && !is_assigned && TABLE.iter().any(|it| it.name == piece);
        if is_tactic || before == ":" && starts_line {
            pieces[index].0 = Style::Tactic;
        }
        may_start = match piece {
            "by" | ";" | "|" => true,
            "try" | "repeat" | "all" | "first" | "(" | ":" => may_start,
            _ => may_start && piece.starts_with(|c: char| c.is_ascii_digit()),
        };
        (before, starts_line) = (piece, before == "\n");
    }
    pieces
}

/// The bytes at which the names of built-in tactics start.
pub fn tactic_starts(text: &str) -> Vec<usize> {
    let names = script_pieces(text).into_iter().filter(|(style, _)| *style == Style::Tactic);
    names.map(|(_, name)| name.as_ptr().addr() - text.as_ptr().addr()).collect()
}
