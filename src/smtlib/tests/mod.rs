mod answers;
mod dialogue;
mod errors;
mod random;
mod standard;

use super::{Output, solve};
use crate::budget::Interrupt;
use crate::logic::tests::on_large_stack;
use crate::syntax::{Diagnostic, Source};

/// The lines that a script prints, with a `!` before the message of each warning.
fn run(script: &str) -> Result<Vec<String>, Diagnostic> {
    let source = Source::new("test.smt2", script);
    let work = move || {
        let mut lines = Vec::new();
        let mut print = |output| match output {
            Output::Line(line) | Output::Model(line) => lines.push(line),
            Output::Warning(warning) => lines.push(format!("! {}", warning.message)),
        };
        solve(&source, &Interrupt::default(), None, &mut print).map(|()| lines)
    };
    on_large_stack(work)
}
