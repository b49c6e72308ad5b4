//! The status of a claim.

use super::text::padded;
use super::{Severity, Style, Terminal, Text, runs};
use crate::session::{Claim, Outcome, Problem, Status};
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
        Outcome::Refuted(witness) => {
            line.then(runs::counterexample(witness, false, terminal).indented(2))
        }
        _ => line,
    }
}

/// Why a claim does not pass, or else what is doubtful about it.
pub fn reports(claim: &Claim, outcome: &Outcome) -> Vec<(Severity, Problem)> {
    match outcome {
        Outcome::Refuted(_) => Vec::new(),
        Outcome::Proved(_) => {
            let warnings = claim.heading.warnings().iter().cloned();
            warnings.map(|it| (Severity::Warning, Problem::failure(it))).collect()
        }
        Outcome::Failed(refusal) => {
            refusal.0.iter().map(|it| (Severity::Error, it.clone())).collect()
        }
        Outcome::Admitted(sorries) => {
            let name = &claim.heading.name;
            let mut warning = Diagnostic::new(format!("`{name}` rests on `sorry`"));
            for (owner, sorry) in sorries.iter().take(4) {
                warning = warning.at(sorry, format!("in the proof of `{}`", owner.name));
            }
            vec![(Severity::Warning, Problem::failure(warning))]
        }
    }
}

/// Says the [`reports`] on standard error.
pub fn explain(claim: &Claim, outcome: &Outcome, terminal: &Terminal) {
    for (severity, problem) in reports(claim, outcome) {
        match severity {
            Severity::Error => terminal.problem(&problem),
            Severity::Warning => terminal.warning(&problem.diagnostic),
        }
    }
}

/// What stands under a problem's diagnostic, in a terminal or an editor: its counterexample.
pub fn verdict(problem: &Problem, terminal: &Terminal) -> Text {
    let Some(witness) = &problem.witness else { return Text::default() };
    let mut text = Text::default();
    if !witness.is_whole() {
        let caveat = "This subgoal is false; the theorem itself may still be true.";
        text.line(Text::styled(Style::Strong, caveat));
    }
    text.then(runs::illustration(witness, terminal))
}
