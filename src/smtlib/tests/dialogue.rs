//! Commands, and the replies that they get in a dialogue.

use crate::budget::Interrupt;
use crate::logic::tests::on_large_stack;
use crate::smtlib::{Output, converse};

/// The replies, with a `!` before the message of each warning.
fn replies(input: impl Into<Vec<u8>>) -> Vec<String> {
    let input = input.into();
    on_large_stack(move || {
        let mut lines = Vec::new();
        let mut print = |output| {
            lines.push(match output {
                Output::Line(line) | Output::Model(line) => line,
                Output::Warning(warning) => format!("! {}", warning.message),
            });
            true
        };
        let errors = converse(&input[..], &Interrupt::default(), None, &mut print).unwrap();
        assert_eq!(errors, lines.iter().filter(|line| line.starts_with("(error \"")).count());
        lines
    })
}

/// Each command has one reply, or none if that is empty. `error` stands for any error.
#[track_caller]
fn exchange(turns: &[(&str, &str)]) {
    let input: Vec<&str> = turns.iter().map(|(command, _)| *command).collect();
    let brief = |line: String| if line.starts_with("(error") { "error".into() } else { line };
    let found: Vec<String> = replies(input.join("\n")).into_iter().map(brief).collect();
    let expected = turns.iter().map(|(_, reply)| *reply).filter(|reply| !reply.is_empty());
    assert_eq!(found, expected.collect::<Vec<_>>());
}

#[test]
fn options_and_information() {
    exchange(&[
        ("(set-logic ALL)", ""),
        ("(get-option :print-success)", "false"),
        ("(set-option :print-success true)", "success"),
        ("(set-option :print-success 1)", "error"),
        ("(set-option :global-declarations true)", "success"),
        ("(set-option :random-seed 7)", "success"),
        ("(get-option :random-seed)", "7"),
        ("(set-option :produce-proofs false)", "success"),
        ("(set-option :produce-proofs true)", "unsupported"),
        ("(set-option :regular-output-channel \"file\")", "unsupported"),
        ("(set-option :colour red)", "unsupported"),
        ("(get-option :colour)", "unsupported"),
        ("(get-option)", "error"),
        ("(set-info :source |a ) b|)", "success"),
        ("(get-info :name)", "(:name \"dslp\")"),
        ("(get-info :error-behavior)", "(:error-behavior continued-execution)"),
        ("(get-info :reason-unknown)", "error"),
        ("(get-info :all-statistics)", "unsupported"),
        ("(push 3)", "success"),
        ("(declare-const x Int)", "success"),
        ("(pop 1)", "success"),
        ("(get-info :assertion-stack-levels)", "(:assertion-stack-levels 2)"),
        ("(check-sat-assuming ((= x 4)))", "sat"),
        ("(get-value (x))", "((x 4))"),
        ("(get-proof)", "unsupported"),
        ("(echo \"a ; \"\")\")", "\"a ; \"\")\""),
        ("(reset)", "success"),
        ("(get-option :global-declarations)", "false"),
        ("(get-value (1))", "error"),
        ("(set-option :print-success true)", "success"),
        ("(exit)", "success"),
        ("(check-sat)", ""),
    ]);
}

#[test]
fn a_command_that_fails_changes_nothing() {
    exchange(&[
        ("(declare-const x Int) (declare-sort U 0) (assert (= x 1)) (push)", ""),
        ("(declare-const x Bool)", "error"),
        ("(define-sort U () Int)", "error"),
        ("(declare-const u U) (assert (= u x))", "error"),
        ("(declare-datatype T ((a) (x)))", "error"),
        ("(declare-datatype T ((a) (b)))", ""),
        ("(define-funs-rec ((p () Bool) (q () Bool)) (true (not q)))", "error"),
        ("(assert (let ((x 2)) (and (! false :named p) (forall ((y Int)) nonsense))))", "error"),
        ("(declare-const p Bool)", ""),
        ("(pop 2)", "error"),
        ("(check-sat)", "sat"),
        ("(assert y)", "error"),
        ("(get-value (x a))", "((x 1) (a a))"),
        ("(pop 1) (get-model)", "error"),
    ]);
}

#[test]
fn an_error_says_where_it_is_and_the_dialogue_goes_on() {
    let input = b"\xef\xbb\xbf; (caf\xe9\n) stray words(check-sat)\n(assert ; )\n  (= \"1\" 1))
        (declare-const caf\xe9 Int) (asert true) (check-sat) (assert";
    let expected = [
        "(error \"line 2: unmatched `)`, at `)`: no `(` is open here\")",
        "(error \"line 2: expected a command, such as `(assert ...)`\")",
        "sat",
        "(error \"line 4: a string is not supported, at `\"\"1\"\"`: used here\")",
        "(error \"line 5: expected a name of printable characters, in UTF-8, at `caf\u{fffd}`: \
         found this\")",
        "(error \"line 5: unknown command `asert`, at `asert`: not declared, or not supported; \
         did you mean `assert`?\")",
        "sat",
        "(error \"line 5: unclosed `(`, at `(`: the input ends with this command short of 1 `)`\")",
    ];
    assert_eq!(replies(input), expected);
}

#[test]
fn an_answer_is_withheld_when_its_warning_cannot_be_given() {
    let reason = "the answer assumes that there are infinitely many locations";
    exchange(&[
        ("(declare-sort L 0) (declare-heap (L L))", ""),
        ("(assert (and sep.emp (wand (not sep.emp) false)))", &format!("! {reason}")),
        ("(check-sat)", "unsat"),
        ("(set-option :diagnostic-output-channel \"stdout\") (check-sat)", "unknown"),
        ("(get-info :reason-unknown)", &format!("(:reason-unknown \"{reason}\")")),
    ]);
}
