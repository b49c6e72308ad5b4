//! A mutation fuzzer for the three readers: no input may cause a panic, a hang or an overflow.
//!
//! Each test tries a few hundred seeded inputs. With `DSLP_FUZZ_SECONDS` set it goes on for that
//! long, from the seed in `DSLP_FUZZ_SEED`, and keeps the current input in the temporary folder.

mod mutation;

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use self::mutation::mutant;
use crate::budget::Interrupt;
use crate::logic::tests::random::Random;
use crate::session::{Batch, Checker, Entry, Outcome, Script, Session, bundled};
use crate::smtlib::{self, Output};
use crate::syntax::{self, Diagnostic, Printer, Source};
use crate::tactics::TABLE;
use crate::view::{Look, Severity, render};

const QUICK_CASES: u64 = 300;
/// What proof search gets for each claim. It is the readers that are under test.
const SEARCH: Duration = Duration::from_millis(3);
/// An input that takes this long, even on a busy machine, has hung.
const PATIENCE: Duration = Duration::from_secs(120);
/// A line repeated many times gives as many errors, and the first few stand for all.
const MOST_INSPECTED: usize = 20;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("a number"))
}

/// `read` says whether it accepted an input.
fn fuzz(name: &str, make: impl Fn(&mut Random) -> Vec<u8>, read: fn(&[u8]) -> bool) {
    let (inputs, inbox) = mpsc::channel::<Vec<u8>>();
    let (outbox, verdicts) = mpsc::channel();
    let work = move || inbox.iter().try_for_each(|input| outbox.send(read(&input)));
    std::thread::Builder::new().stack_size(crate::budget::STACK_BYTES).spawn(work).unwrap();
    let end =
        setting("DSLP_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let (mut cases, mut accepted) = (0, 0);
    while end.map_or(cases < QUICK_CASES, |end| Instant::now() < end) {
        let seed = setting("DSLP_FUZZ_SEED").unwrap_or(0) + cases;
        let input = make(&mut Random::new(seed));
        if end.is_some() {
            // An overflow ends the process, and leaves no other trace.
            std::fs::write(std::env::temp_dir().join(format!("dslp-fuzz.{name}")), &input).unwrap();
        }
        inputs.send(input.clone()).unwrap();
        let verdict = verdicts.recv_timeout(PATIENCE).unwrap_or_else(|error| {
            let fault = if error == RecvTimeoutError::Timeout { "hangs" } else { "panics" };
            panic!("seed {seed} {fault}:\n{:.2000}", syntax::decode(&input))
        });
        (cases, accepted) = (cases + 1, accepted + u64::from(verdict));
    }
    println!("{name}: {cases} inputs, {accepted} accepted");
    assert!(accepted * 50 > cases && accepted < cases, "{accepted} of {cases} were accepted");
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
    Checker { printer, interrupt, timeout: Some(SEARCH), keep_goals: false, keep_trace: false }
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

/// Short scripts that between them use the whole language and every tactic.
fn scripts() -> Vec<String> {
    let manual = include_str!("../../docs/language.md").split("```dslp\n").skip(1);
    let mut scripts: Vec<String> =
        manual.filter_map(|rest| Some(rest.split_once("```")?.0.to_owned())).collect();
    scripts.extend(scripts.clone());
    scripts.extend(TABLE.iter().map(|entry| entry.example.to_owned()));
    let claims = include_str!("../claims/paper.dslp").split("\ntheorem ").skip(1);
    scripts.extend(claims.map(|claim| format!("pred p(a, b)\npred q(a, b)\ntheorem {claim}")));
    let procedures = include_str!("../claims/procedures.dslp");
    let (claims, definitions): (Vec<_>, Vec<_>) =
        procedures.lines().partition(|it| it.starts_with("theorem ") || it.starts_with("refute "));
    scripts.extend(claims.iter().map(|claim| format!("{}\n{claim}", definitions.join("\n"))));
    let examples = bundled::EXAMPLES.iter().map(|(_, text)| *text);
    scripts.extend(examples.filter(|text| text.len() < 3_000).map(str::to_owned));
    scripts
}

#[test]
fn script_reader() {
    let corpus = scripts();
    let read = |bytes: &[u8]| {
        let text = syntax::decode(bytes);
        let _ = (syntax::is_incomplete(&text), syntax::continues(&text), syntax::highlight(&text));
        check("fuzz.dslp", bytes).is_some()
    };
    fuzz("dslp", |random| mutant(random, &corpus), read);
}

#[test]
fn session_reader() {
    let session = |script: &String| format!("Session(version: 1, inputs: [{script:?}])");
    let mut corpus: Vec<String> = scripts().iter().step_by(4).map(session).collect();
    corpus.extend(vec![include_str!("../fixtures/version-1.ron").to_owned(); corpus.len()]);
    let read = |bytes: &[u8]| {
        let Some(script) = check("fuzz.ron", bytes) else { return false };
        let (mut session, checker) = (Session::of(script), checker());
        while let Some(result) = session.take_pending(&checker) {
            if let Err(refusal) = result {
                refusal
                    .0
                    .iter()
                    .take(MOST_INSPECTED)
                    .for_each(|problem| inspect(&problem.diagnostic));
                break;
            }
        }
        true
    };
    fuzz("ron", |random| mutant(random, &corpus), read);
}

#[test]
fn smtlib_reader() {
    let corpus: Vec<String> =
        include_str!("problems.smt2").split("\n\n").map(str::to_owned).collect();
    let read = |bytes: &[u8]| {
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
    };
    assert!(corpus.iter().all(|problem| read(problem.as_bytes())));
    fuzz("smt2", |random| mutant(random, &corpus), read);
}
