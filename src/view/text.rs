//! Styled text. Everything that is shown goes through [`Text`], which disarms control characters.

use std::borrow::Cow;

use colored::Colorize;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The part that a piece of text plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Strong,
    Faint,
    Good,
    Doubtful,
    Bad,
    Changed,
    Keyword,
    Tactic,
    Symbol,
    Literal,
}

#[derive(Clone, Debug, Default)]
pub struct Text(Vec<(Style, String)>);

impl Text {
    pub fn styled(style: Style, piece: impl AsRef<str>) -> Self {
        Self::default().and(style, piece)
    }

    pub fn and(mut self, style: Style, piece: impl AsRef<str>) -> Self {
        self.push(style, piece);
        self
    }

    pub fn plain(self, piece: impl AsRef<str>) -> Self {
        self.and(Style::Plain, piece)
    }

    pub fn then(mut self, more: Text) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn push(&mut self, style: Style, piece: impl AsRef<str>) {
        match self.0.last_mut() {
            Some((last, text)) if *last == style => text.push_str(piece.as_ref()),
            _ => self.0.push((style, piece.as_ref().to_owned())),
        }
    }

    /// Adds `line` and a line break.
    pub fn line(&mut self, line: impl Into<Text>) {
        self.0.extend(line.into().0);
        self.push(Style::Plain, "\n");
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|(_, piece)| piece.is_empty())
    }

    /// This text with every line that is not empty moved to the right.
    pub fn indented(self, columns: usize) -> Self {
        let (mut moved, mut at_start) = (Self::default(), true);
        for (style, piece) in &self.0 {
            for part in piece.split_inclusive('\n') {
                if at_start && part != "\n" {
                    moved.push(Style::Plain, " ".repeat(columns));
                }
                moved.push(*style, part);
                at_start = part.ends_with('\n');
            }
        }
        moved
    }

    pub fn render(&self, color: bool) -> String {
        let paint = |(style, piece): &(Style, String)| {
            let piece = harmless(piece);
            if color { paint(*style, &piece) } else { piece.into_owned() }
        };
        self.0.iter().map(paint).collect()
    }
}

impl<S: AsRef<str>> From<S> for Text {
    fn from(piece: S) -> Self {
        Self::styled(Style::Plain, piece)
    }
}

pub fn paint(style: Style, piece: &str) -> String {
    match style {
        Style::Plain => return piece.to_owned(),
        Style::Strong => piece.bold(),
        Style::Faint => piece.dimmed(),
        Style::Good => piece.green().bold(),
        Style::Doubtful => piece.yellow().bold(),
        Style::Bad => piece.red().bold(),
        Style::Changed => piece.yellow(),
        Style::Keyword => piece.magenta(),
        Style::Tactic => piece.blue().bold(),
        Style::Symbol => piece.cyan(),
        Style::Literal => piece.green(),
    }
    .to_string()
}

/// Whether a terminal would act on this character, or reorder the text around it.
pub fn is_dangerous(c: char) -> bool {
    c.is_control() && c != '\n'
        || matches!(c, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A visible character of one column that stands for a dangerous one.
pub fn disarm(c: char) -> char {
    match c {
        '\t' | '\r' => ' ',
        _ if !is_dangerous(c) => c,
        '\0'..='\x1f' => char::from_u32(0x2400 + c as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ => char::REPLACEMENT_CHARACTER,
    }
}

pub fn harmless(text: &str) -> Cow<'_, str> {
    if text.contains(is_dangerous) { text.chars().map(disarm).collect() } else { text.into() }
}

/// The text followed by spaces, up to a width.
pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

/// The start of the text's first line, within a width.
pub fn shortened(text: &str, width: usize) -> String {
    if !text.contains('\n') && text.width() <= width {
        return text.to_owned();
    }
    let mut used = "...".len();
    let fits = |c: &char| {
        used += c.width().unwrap_or(1);
        *c != '\n' && used <= width
    };
    text.chars().take_while(fits).chain("...".chars()).collect()
}

/// Prose with its long lines broken between words. A broken line keeps its indentation.
pub fn wrapped(prose: &str, width: usize) -> String {
    let mut lines = Vec::new();
    for line in prose.lines() {
        let words = line.trim_start_matches(' ');
        let margin = " ".repeat(line.len() - words.len());
        let mut current = margin.clone();
        for (index, word) in words.split(' ').enumerate() {
            if index > 0 && current.width() + 1 + word.width() > width {
                lines.push(std::mem::replace(&mut current, margin.clone()));
            } else if index > 0 {
                current.push(' ');
            }
            current.push_str(word);
        }
        lines.push(current);
    }
    lines.join("\n")
}

/// Script text with its long lines broken. A run of comment lines that has one is filled anew.
pub fn fitted(script: &str, width: usize) -> String {
    let prose = |line: &str| line.strip_prefix("// ").is_some_and(|rest| !rest.starts_with(' '));
    let lines: Vec<_> = script.split('\n').collect();
    let fit = |run: &[&str]| match run {
        _ if run.iter().all(|line| line.width() <= width) => run.join("\n"),
        [line] if !prose(line) => {
            let (mut broken, mut in_comment) = (Vec::new(), false);
            for (row, part) in wrapped(line, width - 7).lines().enumerate() {
                let margin = if row == 0 { "" } else { "    " };
                broken.push(format!("{margin}{}{part}", if in_comment { "// " } else { "" }));
                in_comment |= part.contains("//");
            }
            broken.join("\n")
        }
        _ => {
            let words: Vec<_> = run.iter().map(|line| &line["// ".len()..]).collect();
            format!("// {}", wrapped(&words.join(" "), width - 3).replace('\n', "\n// "))
        }
    };
    lines.chunk_by(|a, b| prose(a) && prose(b)).map(fit).collect::<Vec<_>>().join("\n")
}

/// `1 goal`, `2 goals`.
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
