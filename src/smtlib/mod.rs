//! The SMT-LIB front end. Its translation is trusted; `docs/smtlib.md` gives the argument.

mod commands;
mod expressions;
mod heap;
mod model;
mod operators;
mod problem;
mod reader;
mod recursive;
mod sorts;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use crate::budget::Interrupt;
use crate::syntax::{Diagnostic, Source};
use commands::{Action, Script};
use problem::Answer;

/// What each `(check-sat)` may spend, unless a timeout allows more.
const STEPS: u64 = 8_000_000;
const STEPS_PER_SECOND: f64 = 1e6;

/// Something to show, as soon as it is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Output {
    /// An answer, or one line of a model.
    Line(String),
    Warning(Diagnostic),
}

/// Runs a script. It is read in full first, so after an error nothing has been output.
/// `timeout` bounds each `(check-sat)`.
pub fn solve(
    source: &Arc<Source>,
    interrupt: &Interrupt,
    timeout: Option<Duration>,
    output: &mut dyn FnMut(Output),
) -> Result<(), Diagnostic> {
    let commands = reader::read(source)?;
    let (actions, sorts) = Script::translate(source, &commands)?;
    let steps = timeout.map_or(0, |timeout| (timeout.as_secs_f64() * STEPS_PER_SECOND) as u64);
    let mut model = None;
    for action in actions {
        match action {
            Action::Check(problem) => {
                let answer = problem.answer(steps.max(STEPS), &interrupt.with_timeout(timeout));
                output(Output::Line(answer.word().into()));
                model = None;
                match answer {
                    Answer::Sat(candidate) => model = Some(candidate),
                    Answer::Unknown(Some(reason)) => output(Output::Warning(reason)),
                    Answer::Unsat | Answer::Unknown(None) => {}
                }
            }
            Action::Show(request, span) => match &model {
                Some(candidate) => {
                    let lines = request.lines(candidate, &sorts);
                    lines.iter().for_each(|line| output(Output::Line(printable(line))));
                }
                None => output(Output::Warning(
                    Diagnostic::new("there is no model to show")
                        .at(&span, "this needs a `(check-sat)` before it that answers `sat`"),
                )),
            },
            Action::Forget => model = None,
            Action::Echo(text) => output(Output::Line(printable(&text))),
            Action::Warn(warning) => output(Output::Warning(warning)),
        }
    }
    Ok(())
}

/// Quoted names and strings may hold anything, and must not drive the terminal.
fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER };
    text.chars().map(|c| if c.is_control() { shown(c) } else { c }).collect()
}
