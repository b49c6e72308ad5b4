//! Diagnostics as ariadne reports.
//!
//! ariadne is given an excerpt of each source: the lines that the labels touch, with control
//! characters disarmed and long lines cut to the terminal's width around what they point at.

use std::ops::Range;
use std::sync::Arc;

use ariadne::{CharSet, Color, Config, FnCache, Label, Report, ReportKind};

use super::text::{Style, Text, disarm, harmless, shortened, wrapped};
use crate::syntax::{Diagnostic, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Copy, Debug)]
pub struct Look {
    pub color: bool,
    pub unicode: bool,
    pub width: usize,
}

/// The columns that ariadne takes for line numbers and arrows.
const GUTTER: usize = 12;
/// No message needs more characters; only one that quotes a huge token has them.
const LONGEST_MESSAGE: usize = 600;
/// Stands after a source's name, where ariadne puts a position within the excerpt.
const NAME_END: char = '\u{1}';

pub fn render(diagnostic: &Diagnostic, severity: Severity, look: Look) -> String {
    let (title, style, color) = match severity {
        Severity::Error => ("error", Style::Bad, Color::Red),
        Severity::Warning => ("warning", Style::Doubtful, Color::Yellow),
    };
    let mut text = titled(title, style, &brief(&diagnostic.message), look).render(look.color);
    text += &snippets(&diagnostic.labels, color, look).unwrap_or_default();
    for note in &diagnostic.notes {
        text += &titled("note", Style::Strong, note, look).render(look.color);
    }
    if let Some(help) = &diagnostic.help {
        text += &titled("help", Style::Symbol, help, look).render(look.color);
    }
    text
}

fn brief(message: &str) -> String {
    message.lines().map(|line| shortened(line, LONGEST_MESSAGE)).collect::<Vec<_>>().join("\n")
}

/// `title: body`. The body's first line is prose; later ones are laid out already.
fn titled(title: &str, style: Style, body: &str, look: Look) -> Text {
    let margin = title.len() + 2;
    let (first, rest) = body.split_once('\n').unwrap_or((body, ""));
    let first = wrapped(first, look.width.saturating_sub(margin))
        .replace('\n', &format!("\n{}", " ".repeat(margin)));
    let mut text = Text::styled(style, format!("{title}:")).plain(format!(" {first}\n"));
    rest.lines().for_each(|line| text.line(Text::from(line).indented(2)));
    text
}

fn snippets(labels: &[(Span, String)], color: Color, look: Look) -> Option<String> {
    let mut excerpts: Vec<Excerpt> = Vec::new();
    for (span, _) in labels {
        if !excerpts.iter().any(|excerpt| Arc::ptr_eq(&excerpt.source, &span.source)) {
            excerpts.push(Excerpt::new(span, labels, look.width.saturating_sub(GUTTER).max(20))?);
        }
    }
    let place = |span: &Span| {
        let index = excerpts.iter().position(|it| Arc::ptr_eq(&it.source, &span.source))?;
        Some((format!("{index}{NAME_END}"), excerpts[index].locate(&span.range)))
    };
    let config = Config::default().with_color(look.color).with_char_set(if look.unicode {
        CharSet::Unicode
    } else {
        CharSet::Ascii
    });
    let mut report =
        Report::build(ReportKind::Error, place(&labels.first()?.0)?).with_config(config);
    let placed =
        labels.iter().enumerate().map(|(index, (span, text))| Some((place(span)?, index, text)));
    let mut placed: Vec<_> = placed.collect::<Option<_>>()?;
    // Out of order, each label would get a frame of its own.
    placed.sort_by_key(|((id, range), ..)| (id.clone(), range.start));
    for (place, index, message) in placed {
        let message = if message.is_empty() { "here" } else { message };
        let label = Label::new(place).with_message(harmless(&brief(message)));
        report.add_label(label.with_color(if index == 0 { color } else { Color::Cyan }));
    }
    let numbered = |id: &str| excerpts.get(id.trim_end_matches(NAME_END).parse::<usize>().ok()?);
    let sources = excerpts.iter().enumerate().map(|(index, excerpt)| {
        (format!("{index}{NAME_END}"), ariadne::Source::from(excerpt.text.clone()))
    });
    let cache = FnCache::new(|_: &String| Err::<String, _>("no such excerpt"));
    let mut bytes = Vec::new();
    report.finish().write(cache.with_sources(sources.collect()), &mut bytes).ok()?;

    let mut text = String::new();
    // The first line is ariadne's own title.
    for line in String::from_utf8_lossy(&bytes).lines().skip(1) {
        match line.split_once(NAME_END) {
            Some((before, after)) => {
                let (frame, id) = before.rsplit_once(' ')?;
                let (_, end) = after.split_once(' ')?;
                text += &format!("{frame} {} {end}\n", numbered(id)?.position);
            }
            None => text += &format!("{}\n", fitted(line.trim_end(), look)),
        }
    }
    Some(text)
}

/// A line of ariadne's, with the arrow to its label made shorter, or turned round, if the label would not fit.
fn fitted(line: &str, look: Look) -> String {
    let (corner, dash) = if look.unicode { ('╰', '─') } else { ('`', '-') };
    let mut is_escape = false;
    let mut is_visible = |c: char| {
        let was_escape = is_escape || c == '\u{1b}';
        is_escape = was_escape && c != 'm';
        !was_escape
    };
    let visible: Vec<(usize, char)> = line.char_indices().filter(|it| is_visible(it.1)).collect();
    // Only the margin, and the lines down to other labels, stand before an arrow.
    let start = visible.iter().position(|it| !matches!(it.1, ' ' | '│' | '|'));
    let Some(start) = start.filter(|at| visible[*at].1 == corner) else { return line.to_owned() };
    let arrow: Vec<usize> =
        visible[start + 1..].iter().take_while(|it| it.1 == dash).map(|it| it.0).collect();
    let excess = visible.len().saturating_sub(look.width);
    let label = visible.get(start + arrow.len() + 2..).unwrap_or_default();
    let blanks = visible[..start].iter().rev().take_while(|it| it.1 == ' ').count();
    if excess >= arrow.len() && blanks > label.len() + 2 {
        // There is more room on the left. The corner's colour stands between it and the last blank.
        let (from, colour) =
            (visible[start - label.len() - 2].0, visible[start - 1].0 + 1..visible[start].0);
        let (label, hook) = (label.iter().map(|it| it.1), if look.unicode { "─╯" } else { "-'" });
        let reset = if colour.is_empty() { "" } else { "\u{1b}[0m" };
        return format!(
            "{}{} {}{hook}{reset}",
            &line[..from],
            label.collect::<String>(),
            &line[colour]
        );
    }
    let dropped = &arrow[..excess.min(arrow.len().saturating_sub(1))];
    line.char_indices().filter(|it| !dropped.contains(&it.0)).map(|it| it.1).collect()
}

/// The lines of one source that a report shows.
struct Excerpt {
    source: Arc<Source>,
    /// `name:line:column` of the first label.
    position: String,
    lines_before: usize,
    /// The lines, after an empty one for each line before them, since ariadne counts from 1.
    text: String,
    /// For each character of the lines, the byte of the source that it shows.
    origins: Vec<usize>,
}

impl Excerpt {
    fn new(first: &Span, labels: &[(Span, String)], width: usize) -> Option<Self> {
        let whole = first.source.text.as_str();
        let ranges = labels.iter().filter(|(span, _)| Arc::ptr_eq(&span.source, &first.source));
        let ranges: Vec<_> = ranges.map(|(span, _)| visible(whole, &span.range)).collect();
        let line_start = |at: usize| Some(whole.get(..at)?.rfind('\n').map_or(0, |at| at + 1));
        let lines_before = |at: usize| Some(whole.get(..at)?.matches('\n').count());

        let start = line_start(ranges.iter().map(|range| range.start).min()?)?;
        let last = ranges.iter().map(|range| range.end.max(range.start + 1)).max()?;
        let cause = ranges.first()?.start;
        let column = whole.get(line_start(cause)?..cause)?.chars().count() + 1;
        let name = harmless(&first.source.name).replace('\n', " ");
        let position = format!("{name}:{}:{column}", lines_before(cause)? + 1);
        let lines_before = lines_before(start)?;
        let mut excerpt = Self {
            source: first.source.clone(),
            position,
            lines_before,
            text: "\n".repeat(lines_before),
            origins: Vec::new(),
        };
        let mut at = start;
        for line in whole.get(start..)?.split('\n') {
            let within = |byte: &usize| (at..=at + line.len()).contains(byte);
            let starts = ranges.iter().map(|range| range.start);
            let marks: Vec<usize> =
                starts.chain(ranges.iter().map(|range| range.end)).filter(within).collect();
            excerpt.add_line(line, at, &marks, width);
            at += line.len() + 1;
            if at >= last {
                break;
            }
        }
        Some(excerpt)
    }

    /// Adds at most `width` characters of a line that starts at byte `at`, around the first of the
    /// `marks`, and with all of them if there is room.
    fn add_line(&mut self, line: &str, at: usize, marks: &[usize], width: usize) {
        let length = line.chars().count();
        let column =
            |mark: &usize| line.char_indices().take_while(|(byte, _)| at + byte < *mark).count();
        let columns: Vec<usize> = marks.iter().map(column).collect();
        let mut skipped = columns.first().map_or(0, |focus| focus.saturating_sub(width / 3));
        if let Some((first, last)) = columns.iter().min().zip(columns.iter().max())
            && last - first + 6 <= width
        {
            skipped = skipped.min(first.saturating_sub(3)).max((last + 3).saturating_sub(width));
        }
        let skipped = skipped.min(length.saturating_sub(width));
        for (column, (byte, c)) in line.char_indices().skip(skipped).take(width).enumerate() {
            let cut = skipped > 0 && column < 3 || skipped + width < length && column + 3 >= width;
            self.text.push(if cut { '.' } else { disarm(c) });
            self.origins.push(at + byte);
        }
        // A label at the end of the line needs something to stand under.
        self.text.push_str(" \n");
        self.origins.extend([at + line.len(); 2]);
    }

    /// The characters of the excerpt that show these bytes of the source: at least one.
    fn locate(&self, bytes: &Range<usize>) -> Range<usize> {
        let bytes = visible(&self.source.text, bytes);
        let index = |byte| self.origins.partition_point(|origin| *origin < byte);
        let start = index(bytes.start).min(self.origins.len().saturating_sub(2));
        self.lines_before + start..self.lines_before + index(bytes.end).max(start + 1)
    }
}

/// The range within the text, and moved back from blank space at its end.
fn visible(text: &str, range: &Range<usize>) -> Range<usize> {
    let end = text.trim_end_matches([' ', '\t', '\r', '\n']).len();
    text.floor_char_boundary(range.start.min(end))..text.floor_char_boundary(range.end.min(end))
}
