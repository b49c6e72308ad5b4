//! The three readers, each with checks on what it says. They tell whether they accepted the input.

use std::path::Path;
use std::time::Duration;

use crate::budget::Interrupt;
use crate::session::{Batch, Checker, Entry, Outcome, Script, Session};
use crate::smtlib::{self, Output};
use crate::syntax::{self, Diagnostic, Printer, Source};
use crate::view::{Look, Severity, render};

/// What proof search gets for each claim. It is the readers that are under test.
const SEARCH: Duration = Duration::from_millis(3);
/// A line repeated many times gives as many errors, and the first few stand for all.
const MOST_INSPECTED: usize = 20;

/// For `cargo fuzz`, which calls from a thread with a small stack.
#[cfg(fuzzing)]
pub fn on_large_stack(read: fn(&[u8]) -> bool, input: &[u8]) {
    let builder = std::thread::Builder::new().stack_size(crate::budget::STACK_BYTES);
    std::thread::scope(|scope| drop(builder.spawn_scoped(scope, || read(input)).unwrap()));
}

/// A diagnostic is no caught panic, points into its source, and is safe to show.
fn inspect(diagnostic: &Diagnostic) {
    assert_ne!(diagnostic.message, "internal error", "{diagnostic:?}");
    for (span, _) in &diagnostic.labels {
        assert!(span.source.text.get(span.range.clone()).is_some(), "{diagnostic:?}");
    }
    let report =
        render(diagnostic, Severity::Error, Look { color: false, unicode: true, width: 80 });
    assert!(!report.contains(|c: char| c.is_control() && c != '\n'), "{report:?}");
}

fn checker() -> Checker {
    let (printer, interrupt) = (Printer::default(), Interrupt::default());
    Checker {
        printer,
        interrupt,
        timeout: Some(SEARCH),
        keep_goals: false,
        keep_trace: false,
        latest: Default::default(),
    }
}

/// As `dslp check` does. The folder does not exist, so no file can be imported.
fn check(name: &str, bytes: &[u8]) -> Option<Script> {
    let script = Script::of_bytes(&Path::new("no such folder").join(name), bytes)
        .inspect_err(inspect)
        .ok()?;
    let batch = Batch::of_scripts([Ok(&script)].into_iter());
    let mut errors = 0;
    for (_, entry) in batch.sections.iter().flat_map(|section| &section.entries) {
        match entry {
            Entry::Error(error) | Entry::Warning(error) => {
                errors += 1;
                if errors <= MOST_INSPECTED {
                    inspect(error);
                }
            }
            Entry::Claim(claim) => {
                if let Ok(Outcome::Failed(refusal)) = claim.outcome(&checker()) {
                    refusal
                        .0
                        .iter()
                        .take(MOST_INSPECTED)
                        .for_each(|problem| inspect(&problem.diagnostic));
                }
            }
            Entry::Unstated { .. } => {}
        }
    }
    (errors == 0).then_some(script)
}

pub fn script(bytes: &[u8]) -> bool {
    let text = syntax::decode(bytes);
    let _ = (syntax::is_incomplete(&text), syntax::continues(&text), syntax::highlight(&text));
    check("fuzz.dslp", bytes).is_some()
}

pub fn session(bytes: &[u8]) -> bool {
    let Some(script) = check("fuzz.ron", bytes) else { return false };
    let (mut session, checker) = (Session::of(script), checker());
    while let Some(result) = session.take_pending(&checker) {
        if let Err(refusal) = result {
            refusal.0.iter().take(MOST_INSPECTED).for_each(|problem| inspect(&problem.diagnostic));
            break;
        }
    }
    true
}

pub fn smtlib(bytes: &[u8]) -> bool {
    let source = Source::verbatim("fuzz.smt2", bytes);
    let mut output = |output| match output {
        Output::Line(line) => assert!(!line.contains(char::is_control), "{line:?}"),
        Output::Model(line) => assert!(!line.contains('\x1b'), "{line:?}"),
        Output::Warning(warning) => inspect(&warning),
    };
    smtlib::converse(bytes, &Interrupt::default(), Some(SEARCH), &mut |reply| {
        output(reply);
        true
    })
    .unwrap();
    smtlib::solve(&source, &Interrupt::default(), Some(SEARCH), &mut output)
        .inspect_err(inspect)
        .is_ok()
}
