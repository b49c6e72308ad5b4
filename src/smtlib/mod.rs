//! The SMT-LIB front end. Its translation is trusted; `docs/smtlib-internals.md` gives the argument.

mod caveats;
mod commands;
mod dialogue;
mod expressions;
mod heap;
mod levels;
mod model;
mod operators;
mod options;
mod problem;
mod reader;
mod recursive;
mod sorts;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use crate::budget::Interrupt;
use crate::syntax::{Diagnostic, Source, Span};
use commands::{Action, Result, Script};
pub use dialogue::converse;
use model::Request;
use problem::{Answer, Problem};
use sorts::Sorts;

/// What each `(check-sat)` may spend, unless a timeout allows more.
const STEPS: u64 = 8_000_000;
const STEPS_PER_SECOND: f64 = 1e6;

/// Something to show, as soon as it is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Output {
    /// An answer, or another reply that a terminal can be given as it is.
    Line(String),
    /// A line of a model. It spells names exactly, whatever characters they have.
    Model(String),
    Warning(Diagnostic),
}

/// Runs a script. It is read in full first, so after an error nothing has been output.
/// `timeout` bounds each `(check-sat)`.
pub fn solve(
    source: &Arc<Source>,
    interrupt: &Interrupt,
    timeout: Option<Duration>,
    output: &mut dyn FnMut(Output),
) -> Result<()> {
    let commands = reader::read(source)?;
    let mut script = Script::new()?;
    script.allow(source.text.len());
    let mut actions = Vec::new();
    for command in &commands {
        match script.run(command)? {
            Action::Exit => break,
            action => actions.push(action),
        }
    }
    let mut solver = Solver { interrupt, timeout, last: None };
    for action in actions {
        match action {
            Action::Check(problem) => {
                let answer = solver.check(problem);
                output(Output::Line(answer.word().into()));
                answer.caveat().into_iter().for_each(|it| output(Output::Warning(it.warning())));
            }
            Action::Show(request, span) => match solver.show(&request, &span, &script.sorts) {
                Ok(lines) => lines.into_iter().for_each(|line| output(Output::Model(line))),
                Err(warning) => output(Output::Warning(warning)),
            },
            Action::Forget | Action::Reset => solver.last = None,
            Action::Echo(text) => output(Output::Line(printable(&text))),
            Action::Unsupported(warning) => output(Output::Warning(warning)),
            Action::Nothing | Action::Exit => {}
        }
    }
    Ok(())
}

/// Answers problems, and keeps the last answer for as long as the assertions stand.
struct Solver<'a> {
    interrupt: &'a Interrupt,
    timeout: Option<Duration>,
    last: Option<Answer>,
}

impl Solver<'_> {
    /// What one search may spend.
    fn allowance(&self) -> (u64, Interrupt) {
        let steps = self.timeout.map_or(0, |it| (it.as_secs_f64() * STEPS_PER_SECOND) as u64);
        (steps.max(STEPS), self.interrupt.with_timeout(self.timeout))
    }

    fn check(&mut self, problem: Problem) -> &mut Answer {
        let (steps, interrupt) = self.allowance();
        self.last.insert(problem.answer(steps, &interrupt))
    }

    fn show(&mut self, request: &Request, command: &Span, sorts: &Sorts) -> Result<Vec<String>> {
        let (steps, interrupt) = self.allowance();
        if let Some(Answer::Unbuilt(problem)) = &mut self.last {
            let Some(built @ Answer::Sat(_)) =
                problem.take().map(|it| it.search(steps, &interrupt))
            else {
                return Err(Diagnostic::new("a model exists, but it is too large to build")
                    .at(command, "asked for here"));
            };
            self.last = Some(built);
        }
        let Some(Answer::Sat(candidate)) = &self.last else {
            return Err(Diagnostic::new("there is no model to show")
                .at(command, "this needs a `(check-sat)` before it that answers `sat`"));
        };
        request.lines(candidate, sorts).map_err(|error| error.at(command, "asked for here"))
    }
}

/// Strings may hold anything, and must neither drive the terminal nor break a reply's one line.
fn printable(text: &str) -> String {
    let shown = |c: char| if c.is_whitespace() { ' ' } else { char::REPLACEMENT_CHARACTER };
    text.chars().map(|c| if c.is_control() { shown(c) } else { c }).collect()
}
