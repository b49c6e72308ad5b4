use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::stored::Stored;
use super::*;
use crate::budget::Interrupt;
use crate::syntax::testing::span;
use crate::syntax::{Printer, Source};

pub(super) fn checker() -> Checker {
    let (printer, interrupt) = (Printer::default(), Interrupt::default());
    Checker {
        printer,
        interrupt,
        timeout: None,
        keep_goals: false,
        keep_trace: false,
        latest: Default::default(),
    }
}

fn feed(session: &mut Session, text: &str) {
    split(&span(text)).iter().for_each(|step| drop(session.feed(step, &checker())));
}

fn batch(script: &Script) -> Batch {
    Batch::of_scripts([Ok(script)].into_iter())
}

#[test]
fn a_step_keeps_its_comments_and_loses_its_indentation() {
    let text = "// One.\n\n// Two.\ntheorem t:\n  emp // Why.\nproof\n  // Three.\n  frame\n    (emp)\nqed";
    let steps = split(&span(text));
    let texts: Vec<_> = steps.iter().map(|step| (step.line, step.text())).collect();
    let first = "// One.\n\n// Two.\ntheorem t:\n  emp // Why.";
    assert_eq!(texts[0], (4, first.to_owned()));
    assert_eq!(texts[2].0, 8);
    assert_eq!(
        split(&span("wp\n  // Three.\n  frame (\n    emp)"))[1].text(),
        "// Three.\nframe (\n  emp)"
    );
}

#[test]
fn an_interrupted_claim_is_checked_again() {
    let script = Script::of_bytes(Path::new("a.dslp"), b"theorem t: x = x by simp").unwrap();
    let (claim, checker) = (batch(&script).claims().remove(0), checker());
    checker.interrupt.raise();
    assert!(claim.outcome(&checker).is_err());
    checker.interrupt.reset();
    assert_eq!(claim.outcome(&checker).unwrap().status(), Status::Proved);
}

#[test]
fn a_lemma_is_checked_when_it_is_used_and_not_before() {
    let text = "theorem used: x = 1 -> x = 1 by simp\ntheorem idle: x = x by simp\n\
                theorem t: y = 1 -> y = 1 by apply used";
    let claims = batch(&Script::of_bytes(Path::new("a.dslp"), text.as_bytes()).unwrap()).claims();
    assert!(!claims.iter().any(|claim| claim.is_attempted()));
    assert_eq!(claims[2].outcome(&checker()).unwrap().status(), Status::Proved);
    assert!(claims[0].is_attempted() && !claims[1].is_attempted());
}

#[test]
fn a_panic_is_a_diagnostic() {
    let error = worker::guard(|| std::panic::resume_unwind(Box::new(()))).unwrap_err();
    assert_eq!(error.message, "internal error");
}

#[test]
fn a_journal_that_is_cut_short_gives_its_whole_steps() {
    let folder = tempfile::tempdir().unwrap();
    let (mut session, mut journal) = (Session::default(), Journal::in_folder(folder.path().into()));
    feed(&mut session, "theorem t: x = x\nsimp");
    journal.record(&session).unwrap();
    assert!(Journal::in_folder(folder.path().into()).orphans().next().is_none());
    drop(journal);
    let file = fs::read_dir(folder.path()).unwrap().next().unwrap().unwrap().path();
    let text = fs::read_to_string(&file).unwrap();
    fs::write(file, &text[..text.find("imp").unwrap()]).unwrap();
    let orphan = Journal::in_folder(folder.path().into()).orphans().next().unwrap();
    assert_eq!(orphan.stored.inputs, ["theorem t: x = x"]);
}

const INPUTS: &[&str] = &[
    "pred cell(x) := x |-> 1 // \"a\" \\ cell",
    "theorem a: { y = 1 } x := y { x = 1 }",
    "theorem b: x = 1 |- x = 1 && (x = 1 || emp)",
    "theorem c: cell(x) |- cell(x) by simp",
    "proof",
    "// Backwards.\nwp",
    "simp",
    "split",
    "sorry",
    "qed",
    ":undo",
    ":redo",
    ":abort",
];

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// The journal, the saved file and the export of any session say what the session does.
    #[test]
    fn every_record_agrees_with_the_session(inputs in prop::collection::vec(prop::sample::select(INPUTS), 0..25)) {
        let folder = tempfile::tempdir().unwrap();
        let (mut session, mut journal) = (Session::default(), Journal::in_folder(folder.path().into()));
        for input in inputs {
            match input {
                ":undo" => _ = session.undo(),
                ":redo" => _ = session.redo(),
                ":abort" => _ = session.abort(),
                _ => feed(&mut session, input),
            }
            journal.record(&session).unwrap();
        }
        drop(journal);
        let stored = session.stored();
        let orphan = Journal::in_folder(folder.path().into()).orphans().next();
        prop_assert_eq!(orphan.map(|orphan| orphan.stored.inputs).unwrap_or_default(), &stored.inputs[..]);

        let source = Source::new("s.ron", stored.to_ron().unwrap());
        let script = Script::of_stored(Path::new("s.ron"), &Stored::parse(&source).unwrap(), source);
        let grades = batch(&script).claims().into_iter().map(|it| it.outcome(&checker()).unwrap().grade());
        prop_assert_eq!(grades.max().unwrap_or_default(), session.grade());
        let mut loaded = Session::of(script);
        while let Some(result) = loaded.take_pending(&checker()) {
            prop_assert!(result.is_ok());
        }
        prop_assert_eq!(loaded.stored(), stored);

        let export = session.export(Path::new("a.dslp")).script;
        let exported = batch(&Script::of_bytes(Path::new("a.dslp"), export.as_bytes()).unwrap());
        for (_, entry) in &exported.sections[0].entries {
            let Entry::Claim(claim) = entry else { panic!("{export}") };
            let status = claim.outcome(&checker()).unwrap().status();
            prop_assert!(matches!(status, Status::Proved | Status::Admitted), "{}", export);
        }
    }
}
