//! The goals of a proof, with what the last step changed marked.

use similar::{Algorithm, DiffOp, capture_diff_slices};

use super::text::count;
use super::{Style, Terminal, Text, highlight};
use crate::session::Claim;
use crate::syntax::Printer;
use crate::tactics::Proof;

/// The columns before a goal, where `replay` indents it.
const MARGIN: usize = 4;
/// After a step, no more goals than this are written out.
const MOST_GOALS: usize = 4;
/// A longer goal loses its middle lines.
const MOST_LINES: usize = 60;
/// What `:goals full` shows at most: written out, a shared formula can be exponentially long.
const FULL_SIZE: usize = 1_000_000;
/// Comparing is quadratic at worst, and marks in a longer goal would not help.
const MOST_TOKENS_COMPARED: usize = 1500;

/// The first goal and the new ones, marked where they differ from the goal that was worked on.
pub fn after_step(proof: &Proof, before: Option<&Proof>, terminal: &Terminal) -> Text {
    let printer = terminal.printer(MARGIN);
    let render = |proof: &Proof, most| -> Vec<String> {
        proof.goals().iter().take(most).map(|goal| goal.render(&printer)).collect()
    };
    let old = before.map(|before| render(before, MOST_GOALS + 1)).unwrap_or_default();
    let total = proof.goals().len();
    let (mut text, mut shown) = (Text::default(), 0);
    for note in proof.notes().iter().chain(proof.found()).filter(|_| before.is_some()) {
        text.line(highlight::formula(note));
    }
    if total > 0 && before.is_some_and(|before| before.goals().get(1..) == Some(proof.goals())) {
        text.line(Text::styled(Style::Good, "goal closed"));
    }
    for goal in render(proof, MOST_GOALS) {
        let is_old = old.contains(&goal);
        if is_old && shown > 0 {
            break;
        }
        shown += 1;
        text.line(title(shown, total));
        let old = old.first().filter(|_| !is_old).map(|old| elided(old));
        text = text.then(marked(&elided(&goal), old.as_deref(), terminal));
    }
    match total - shown {
        0 if total == 0 => text.line(Text::styled(Style::Good, "no goals left")),
        0 => {}
        more => text.line(Text::styled(Style::Faint, format!("and {}", count(more, "more goal")))),
    }
    text
}

/// Every goal. With `whole`, a huge one is not shortened to fit the screen.
pub fn all(proof: &Proof, whole: bool, terminal: &Terminal) -> Text {
    let goals = proof.goals();
    if goals.is_empty() {
        return after_step(proof, None, terminal);
    }
    let usual = terminal.printer(MARGIN);
    let printer = if whole { Printer { limit: FULL_SIZE, ..usual } } else { usual };
    let mut text = Text::default();
    for (index, goal) in goals.iter().enumerate() {
        let goal = goal.render(&printer);
        text.line(title(index + 1, goals.len()));
        text = text.then(marked(&if whole { goal } else { elided(&goal) }, None, terminal));
    }
    text
}

/// What `auto?` has found, to stand under the status of a claim.
pub fn found(claim: &Claim) -> Text {
    let lines: String = claim.found().flat_map(|found| [found, "\n"]).collect();
    highlight::formula(&lines).indented(2)
}

fn title(number: usize, total: usize) -> Text {
    let title = if total == 1 { "goal".to_owned() } else { format!("goal {number} of {total}") };
    Text::styled(Style::Faint, title)
}

fn elided(goal: &str) -> String {
    let lines: Vec<_> = goal.lines().collect();
    if lines.len() <= MOST_LINES {
        return goal.to_owned();
    }
    let kept = MOST_LINES / 3;
    let gap = format!("... {} lines; `:goals full` shows them ...", lines.len() - 2 * kept);
    [&lines[..kept], &[gap.as_str()], &lines[lines.len() - kept..]].concat().join("\n")
}

/// The goal with its new tokens coloured and, so that it shows without colour too, a mark beside
/// each line that has some. Nothing is marked when most of the goal is new.
fn marked(goal: &str, old: Option<&str>, terminal: &Terminal) -> Text {
    let pieces = highlight::formula_pieces(goal);
    let is_new = old.and_then(|old| new_pieces(&pieces, old)).unwrap_or_default();
    let mut lines = vec![(false, Text::default())];
    for (index, (style, piece)) in pieces.iter().enumerate() {
        let is_new = is_new.get(index) == Some(&true);
        for (row, part) in piece.split('\n').enumerate() {
            if row > 0 {
                lines.push((false, Text::default()));
            }
            if let Some((changed, line)) = lines.last_mut() {
                *changed |= is_new;
                line.push(if is_new { Style::Changed } else { *style }, part);
            }
        }
    }
    lines.retain(|(_, line)| !line.is_empty());
    let tells_apart = lines.iter().any(|(changed, _)| !changed);
    let mark = if terminal.draws_unicode() { "• " } else { "+ " };
    let mut text = Text::default();
    for (changed, line) in lines {
        let margin =
            if changed && tells_apart { Text::styled(Style::Changed, mark) } else { "  ".into() };
        text.line(margin.then(line));
    }
    text
}

/// For each piece, whether it is a token that the old goal lacks at that place.
fn new_pieces(pieces: &[(Style, &str)], old: &str) -> Option<Vec<bool>> {
    let is_token = |piece: &&str| !piece.trim().is_empty();
    let old: Vec<_> = highlight::formula_pieces(old)
        .into_iter()
        .map(|(_, piece)| piece)
        .filter(is_token)
        .collect();
    let tokens = pieces.iter().map(|(_, piece)| *piece).enumerate().filter(|(_, it)| is_token(it));
    let (positions, new): (Vec<_>, Vec<_>) = tokens.unzip();
    if old.len().max(new.len()) > MOST_TOKENS_COMPARED {
        return None;
    }
    let (mut is_new, mut changes) = (vec![false; pieces.len()], 0);
    for change in capture_diff_slices(Algorithm::Myers, &old, &new) {
        if !matches!(change, DiffOp::Equal { .. }) {
            changes += change.new_range().len();
            change.new_range().for_each(|token| is_new[positions[token]] = true);
        }
    }
    (changes * 4 <= new.len() * 3).then_some(is_new)
}
