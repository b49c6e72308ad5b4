//! Positions. The editor counts lines and code units of its own text, and spans count bytes of
//! the [clean](crate::syntax::clean) text.

use std::iter;

use serde::{Deserialize, Serialize};

use super::protocol::Change;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub enum Encoding {
    #[serde(rename = "utf-8")]
    Utf8,
    #[default]
    #[serde(rename = "utf-16")]
    Utf16,
    #[serde(rename = "utf-32")]
    Utf32,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: usize,
    pub character: usize,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Range {
    pub start: Position,
    pub end: Position,
}

impl Encoding {
    fn units(self, c: char) -> usize {
        match self {
            Self::Utf8 => c.len_utf8(),
            Self::Utf16 => c.len_utf16(),
            Self::Utf32 => 1,
        }
    }

    /// The characters of a line that lie wholly within its first `units`.
    fn within(self, line: &str, mut units: usize) -> impl Iterator<Item = char> {
        line.chars().take_while(move |c| {
            let rest = units.checked_sub(self.units(*c));
            rest.inspect(|rest| units = *rest).is_some() && !matches!(c, '\r' | '\n')
        })
    }
}

/// Where each line starts. Lines end in LF, CRLF or CR.
fn line_starts(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let ends_line = |at: &usize| {
        bytes[*at] == b'\n' || bytes[*at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
    };
    iter::once(0).chain((0..bytes.len()).filter(ends_line).map(|at| at + 1))
}

impl Change {
    /// A position beyond the end of its line, or of the text, stands for that end.
    pub fn apply(&self, text: &mut String, encoding: Encoding) {
        let offset = |Position { line, character }| match line_starts(text).nth(line) {
            Some(start) => {
                encoding.within(&text[start..], character).fold(start, |at, c| at + c.len_utf8())
            }
            None => text.len(),
        };
        let (a, b) = self.range.map_or((0, text.len()), |it| (offset(it.start), offset(it.end)));
        text.replace_range(a.min(b)..a.max(b), &self.text);
    }
}

/// The editor's text beside the clean one. Within a line they match character for character.
pub struct Lines {
    raw: String,
    clean: String,
    encoding: Encoding,
    /// Where each of the editor's lines starts, in its text and in the clean one.
    starts: Vec<(usize, usize)>,
}

impl Lines {
    pub fn new(raw: String, encoding: Encoding) -> Self {
        let clean = crate::syntax::clean(&raw);
        let (mut starts, is_clean) = (vec![(0, 0)], clean == raw);
        for start in line_starts(&raw).skip(1) {
            if is_clean {
                starts.push((start, start));
                continue;
            }
            let (before, at) = starts[starts.len() - 1];
            let line = raw[before..start].trim_end_matches(['\r', '\n']);
            let length = match clean[at..].starts_with(line) {
                true => line.len(),
                false => clean[at..].chars().take(line.chars().count()).map(char::len_utf8).sum(),
            };
            starts.push((start, at + length + 1));
        }
        Self { raw, clean, encoding, starts }
    }

    pub fn clean(&self) -> &str {
        &self.clean
    }

    /// New text, with the line ends that the editor's has.
    pub fn with_line_ends(&self, text: &str) -> String {
        if self.raw.contains("\r\n") { text.replace('\n', "\r\n") } else { text.to_owned() }
    }

    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let Some(&(raw, clean)) = self.starts.get(line) else { return self.clean.len() };
        let pairs =
            self.encoding.within(&self.raw[raw..], character).zip(self.clean[clean..].chars());
        pairs.fold(clean, |at, (_, c)| at + c.len_utf8())
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.clean.floor_char_boundary(offset);
        let line = self.starts.partition_point(|(_, start)| *start <= offset) - 1;
        let (raw, clean) = self.starts[line];
        let pairs = self.raw[raw..].chars().zip(self.clean[clean..offset].chars());
        Position { line, character: pairs.map(|(c, _)| self.encoding.units(c)).sum() }
    }

    pub fn range(&self, bytes: &std::ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    /// Where some bytes start on each of their lines, and their length there. `known` is a place
    /// before them, which moves to their end, so that a long line is counted only once.
    pub fn split(
        &self,
        bytes: &std::ops::Range<usize>,
        known: &mut Cursor,
    ) -> Vec<(Position, usize)> {
        let mut parts: Vec<(Position, usize)> = Vec::new();
        while known.clean < bytes.end {
            let (Some(raw), Some(clean)) =
                (self.raw[known.raw..].chars().next(), self.clean[known.clean..].chars().next())
            else {
                break;
            };
            let Position { line, character } = known.position;
            if matches!(raw, '\r' | '\n') {
                (known.raw, known.clean) = self.starts[line + 1];
                known.position = Position { line: line + 1, character: 0 };
                continue;
            }
            let units = self.encoding.units(raw);
            match parts.last_mut() {
                _ if known.clean < bytes.start => {}
                Some((start, length)) if start.line == line => *length += units,
                _ => parts.push((known.position, units)),
            }
            known.position.character = character + units;
            (known.raw, known.clean) = (known.raw + raw.len_utf8(), known.clean + clean.len_utf8());
        }
        parts
    }
}

/// One place, in both texts. It starts at the top.
#[derive(Default)]
pub struct Cursor {
    raw: usize,
    clean: usize,
    position: Position,
}
