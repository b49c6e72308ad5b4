//! Telling commands from steps, and finished input from unfinished.

use crate::session;
use crate::syntax::{self, Class, Span};

pub enum Piece {
    /// A line that starts with a colon.
    Command(Span),
    /// The lines between two commands.
    Script(Span),
}

fn part(text: &Span, start: usize, end: usize) -> Span {
    Span { source: text.source.clone(), range: text.range.start + start..text.range.start + end }
}

pub fn is_command(line: &str) -> bool {
    let name = line.trim_start().strip_prefix(':');
    name.is_some_and(|name| name.starts_with(|c: char| c.is_alphabetic() || c == '?'))
}

pub fn pieces(text: &Span) -> Vec<Piece> {
    let all = text.text();
    let mut pieces = Vec::new();
    // The script since the last command starts at `start`, and no comment is open at `closed`.
    let (mut start, mut closed, mut at) = (0, 0, 0);
    for line in all.split_inclusive('\n') {
        if at >= closed && is_command(line) {
            if ends_in_comment(&all[closed..at]) {
                closed = all[at..].find("*/").map_or(all.len(), |end| at + end + "*/".len());
            } else {
                let indent = line.len() - line.trim_start().len();
                let code = line.split(" //").next().unwrap_or(line).trim_end();
                pieces.push(Piece::Script(part(text, start, at)));
                pieces.push(Piece::Command(part(text, at + indent, at + code.len().max(indent))));
                (start, closed) = (at + line.len(), at + line.len());
            }
        }
        at += line.len();
    }
    pieces.push(Piece::Script(part(text, start, at)));
    pieces.retain(|piece| !matches!(piece, Piece::Script(lines) if lines.text().trim().is_empty()));
    pieces
}

/// Whether these whole lines end inside a block comment.
fn ends_in_comment(lines: &str) -> bool {
    let reaches_end = |(range, class): (std::ops::Range<_>, _)| {
        class == Class::Comment && range.end == lines.len()
    };
    lines.contains("/*") && syntax::highlight(lines).pop().is_some_and(reaches_end)
}

/// The text without its last step, if that needs more lines.
pub fn complete_prefix(text: &Span) -> Span {
    let Some(Piece::Script(lines)) = pieces(text).pop() else { return text.clone() };
    let steps = session::split(&lines);
    match &steps[..] {
        [.., last] if !syntax::is_incomplete(last.span.to(&lines).text()) => text.clone(),
        [.., done, _] => text.to(&done.span),
        [_] => part(text, 0, lines.range.start - text.range.start),
        [] => text.clone(),
    }
}

/// A command's name, with its colon, and its argument.
pub fn name_and_argument(line: &Span) -> (Span, Span) {
    let text = line.text();
    let name = text.split(|c: char| c.is_whitespace() || c == '{').next().unwrap_or(text);
    let argument = text[name.len()..].trim_start();
    (part(line, 0, name.len()), part(line, text.len() - argument.len(), text.len()))
}
