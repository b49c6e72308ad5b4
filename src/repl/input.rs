//! Telling commands from steps, and finished input from unfinished.

use crate::session::{self, Step};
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

/// The lines after the last command, with their steps but for a last one that needs more lines,
/// and whether there is such a one.
fn last_steps(text: &Span) -> Option<(Span, Vec<Step>, bool)> {
    let Some(Piece::Script(lines)) = pieces(text).pop() else { return None };
    let mut steps = session::split(&lines);
    let unfinished = steps.pop_if(|last| syntax::is_incomplete(last.span.to(&lines).text()));
    Some((lines, steps, unfinished.is_some()))
}

/// Whether the text can end here.
pub fn is_complete(text: &Span) -> bool {
    last_steps(text).is_none_or(|(_, _, needs_more)| !needs_more)
}

/// The text up to the end of its last command or whole step, and that step.
pub fn complete_prefix(text: &Span) -> (Span, Option<Step>) {
    let Some((lines, mut steps, _)) = last_steps(text) else { return (text.clone(), None) };
    let last = steps.pop();
    let end = last.as_ref().map_or(lines.range.start, |step| {
        let rest = text.source.text[step.span.range.end..].split('\n').next().unwrap_or_default();
        step.span.range.end + if rest.trim_start().starts_with("//") { rest.len() } else { 0 }
    });
    (part(text, 0, end - text.range.start), last)
}

/// A command's name, with its colon, and its argument.
pub fn name_and_argument(line: &Span) -> (Span, Span) {
    let text = line.text();
    let name = text.split(|c: char| c.is_whitespace() || c == '{').next().unwrap_or(text);
    let argument = text[name.len()..].trim_start();
    (part(line, 0, name.len()), part(line, text.len() - argument.len(), text.len()))
}
