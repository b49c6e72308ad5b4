//! What a search tried: a line for each attempt, under the attempt that it is a part of.

use super::text::shortened;
use super::{Style, Terminal, Text};
use crate::budget::Stop;
use crate::budget::trace::{Ending, Entry};
use crate::logic::Subst;
use crate::prover::symbolic::readable_names;
use crate::syntax::Printer;

/// Of more attempts than this, only the dearest are shown.
const MOST_LINES: usize = 60;

pub fn attempts(entries: &[Entry], terminal: &Terminal) -> Text {
    // An attempt costs no less than its parts, so whatever is shown has its place in the tree.
    let mut costs: Vec<u64> = entries.iter().map(|entry| entry.steps).collect();
    costs.sort_unstable_by(|a, b| b.cmp(a));
    let cheap = costs.get(MOST_LINES).copied();
    let (shown, hidden): (Vec<_>, Vec<_>) = entries.iter().partition(|it| Some(it.steps) > cheap);
    let mut text = Text::default();
    shown.into_iter().for_each(|entry| text.line(line(entry, terminal)));
    if let Some(cheap) = cheap {
        let note = format!("and {} more, of at most {cheap} steps each", hidden.len());
        text.line(Text::styled(Style::Faint, note));
    }
    text
}

fn line(entry: &Entry, terminal: &Terminal) -> Text {
    let ending = match entry.ending {
        Ending::Succeeded => "succeeded".into(),
        Ending::Refuted => "refuted".into(),
        Ending::Failed => "gave up".into(),
        Ending::Stopped(Stop::Reached(limit)) => format!("ran out of {}", limit.name()),
        Ending::Stopped(Stop::Interrupted) => "was stopped".into(),
    };
    let indent = "  ".repeat(entry.depth.min(12));
    let head = format!("{:>8} {indent}{}, {ending}: ", entry.steps, entry.method);
    let room = terminal.width().saturating_sub(head.len() + 2).max(20);
    let printer = Printer { limit: 2 * room, ..terminal.printer(0).with_width(usize::MAX) };
    let goal = Subst::new(readable_names(entry.goal)).assertion(entry.goal);
    Text::from(head).and(Style::Faint, shortened(&printer.assertion(goal), room))
}
