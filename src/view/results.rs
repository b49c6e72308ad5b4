//! The status of a claim.

use super::text::padded;
use super::{Style, Terminal, Text, runs};
use crate::session::{Claim, Outcome, Status};
use crate::syntax::Diagnostic;

/// `proved    name`. `as_claimed` is false for a theorem that is refuted.
pub fn status_line(name: &str, status: Status, as_claimed: bool) -> Text {
    let style = match status {
        Status::Admitted => Style::Doubtful,
        _ if as_claimed => Style::Good,
        _ => Style::Bad,
    };
    let line = Text::styled(style, padded(status.name(), 10)).plain(name);
    match (status, as_claimed) {
        (Status::Refuted, false) => line.plain(" (claimed as a theorem)\n"),
        _ => line.plain("\n"),
    }
}

/// The status line, and under it the counterexample of a `refute`.
pub fn result(claim: &Claim, outcome: &Outcome, terminal: &Terminal) -> Text {
    let as_claimed = matches!(outcome, Outcome::Proved(_) | Outcome::Refuted(_));
    let line = status_line(&claim.heading.name, outcome.status(), as_claimed);
    match outcome {
        Outcome::Refuted(witness) => line.then(runs::counterexample(witness, terminal).indented(2)),
        _ => line,
    }
}

/// Says on standard error why a claim does not pass, if it does not.
pub fn explain(claim: &Claim, outcome: &Outcome, terminal: &Terminal) {
    match outcome {
        Outcome::Proved(_) | Outcome::Refuted(_) => {}
        Outcome::Failed(refusal) => refusal.0.iter().for_each(|problem| terminal.problem(problem)),
        Outcome::Admitted(sorries) => {
            let name = &claim.heading.name;
            let mut warning = Diagnostic::new(format!("`{name}` rests on `sorry`"));
            for (owner, sorry) in sorries.iter().take(4) {
                warning = warning.at(sorry, format!("in the proof of `{}`", owner.name));
            }
            terminal.warning(&warning);
        }
    }
}
