//! Names, scopes and meanings as the standard has them, and where ours depart from it.

use super::answers::{LOC, check};
use super::run;

const INFINITE: &str = "! the answer assumes that there are infinitely many locations";
const LEAST: &str = "! the answer may depend on how a recursive definition is read";

#[track_caller]
fn prints(script: &str, lines: &[&str]) {
    assert_eq!(run(script).unwrap(), lines, "{script}");
}

#[test]
fn only_a_line_break_ends_a_comment() {
    for c in ['\u{85}', '\u{2028}', '\u{2029}', '\u{b}', '\u{c}'] {
        prints(&format!("; {c}(assert false)\n(check-sat)"), &["sat"]);
    }
    prints("; \r(assert false) (check-sat)", &["unsat"]);
}

#[test]
fn names_that_look_alike_stay_apart() {
    let names = ["|a\nb|", "|a\rb|", "|a\r\nb|", "|a b|", "|a\tb|", "|a\u{2028}b|", "|a\u{85}b|"];
    let declared: String = names.iter().map(|name| format!("(declare-const {name} Int)")).collect();
    check(&declared, &[(&format!("(distinct {})", names.join(" ")), true)]);
}

#[test]
fn a_declaration_wins_over_a_built_in_name() {
    for name in ["|!|", "|_|", "|as|", "|let|", "|forall|", "|match|", "sep", "pto", "wand", "iff"]
    {
        let twice = format!("({name} ({name} false false) false)");
        check(&format!("(declare-fun {name} (Bool Bool) Bool)"), &[(&twice, true)]);
        check(
            &format!("(declare-datatype L ((end) (more ({name} L)))) (declare-const x L)"),
            &[(&format!("(distinct ({name} ({name} x)) ({name} x))"), true)],
        );
    }
    for name in ["nil", "sep.nil"] {
        let differs = format!("(distinct {name} (as {name} Loc))");
        check(&format!("{LOC} (declare-const {name} Loc)"), &[(&differs, false)]);
        check(&format!("{LOC} (define-fun {name} () Loc x)"), &[(&differs, false)]);
        check(LOC, &[(&format!("(let (({name} x)) {differs})"), false)]);
        // A name of another sort is another name.
        let cell = format!("(pto (as {name} Loc) x)");
        check(&format!("{LOC} (declare-const {name} Int)"), &[(&cell, false)]);
    }
    check(
        "(declare-datatype T ((a) (b (is-a Bool))))",
        &[("(is-a (b true))", true), ("((_ is a) (b true))", false)],
    );
}

#[test]
fn any_term_can_be_a_divisor() {
    check(
        "(declare-const x Int) (declare-const y Int)",
        &[
            ("(> (mod x (let ((n (- 3 5))) (* n (abs n)))) 3)", false),
            ("(distinct (div 7 (div (- 5) 2)) (- 2))", false),
            ("(and (= y (- 2)) (= (div 7 y) (- 3)) (= (mod 7 y) 1))", true),
            ("(and (= (div 1 0) 1) (= (mod 1 0) 0))", true),
            ("(and (= y 0) (= x 1) (distinct (div x y) (div 1 0)))", false),
        ],
    );
}

#[test]
fn declarations_last_as_long_as_the_script_asks() {
    let global = "(set-option :global-declarations true)";
    let inner = "(push) (declare-sort U 0) (declare-const u U) (assert false)";
    prints(&format!("{global} {inner} (pop) (assert (= u u)) (check-sat)"), &["sat"]);
    prints(&format!("{global} {inner} (reset-assertions) (assert (= u u)) (check-sat)"), &["sat"]);
    assert!(run(&format!("{global} (reset) {inner} (pop) (assert (= u u))")).is_err());
    assert!(run(&format!("{inner} (reset-assertions) (assert (= u u))")).is_err());

    let first = "(declare-heap (Int Int)) (declare-const x Int) (declare-const nil Int)
        (declare-const y Int) (assert false) (reset-assertions)";
    let anew = "(declare-heap (Int Bool)) (declare-const x Bool)";
    prints(&format!("{first} {anew} (assert (pto nil x)) (check-sat)"), &["unsat"]);
    prints(&format!("{first} {anew} (assert (pto y x)) (check-sat)"), &["sat"]);
    prints(&format!("{first} (check-sat) (get-model)"), &["sat", "(", ")"]);
}

#[test]
fn a_term_that_is_closed_can_be_named_anywhere() {
    let named = "(declare-const p Bool) (assert (forall ((q Bool)) (or q (! p :named n))))";
    check(named, &[("(not n)", false)]);
    assert!(run("(assert (exists ((q Bool)) (! q :named n))) (assert n)").is_err());
    assert!(run("(define-fun-rec p () Bool (! p :named n)) (assert n)").is_err());
}

#[test]
fn an_answer_that_needs_infinitely_many_locations_says_so() {
    let lists = "(define-fun-rec ls ((a Loc) (b Loc)) Bool
        (or (and (= a b) sep.emp) (exists ((c Loc)) (sep (pto a c) (ls c b)))))
        (define-fun-rec roomy ((a Loc)) Bool (exists ((c Loc)) (and (distinct a c) sep.emp)))";
    for (assertions, warns) in [
        ("(pto x y) (forall ((a Loc)) (or (= a nil) (pto a y)))", true),
        ("sep.emp (wand (not sep.emp) false)", true),
        (
            "emp (distinct x nil) (wand (exists ((a Loc)) (and (distinct a x) (pto x a))) false)",
            true,
        ),
        ("sep.emp (not (roomy x))", true),
        ("(not emp) (forall ((a Loc)) (=> (distinct a nil) (not (wand (pto a a) false))))", true),
        ("(pto x y) (not (ls x y))", false),
        ("(pto x y) (not (exists ((a Loc) (b Loc)) (and (= b a) (ls x a) (pto x b))))", false),
        ("sep.emp (distinct x nil) (wand (pto x y) false)", false),
        ("sep.emp (pto x y) (wand (not sep.emp) false)", false),
    ] {
        let script = format!("{LOC} {lists} (assert (and {assertions})) (check-sat)");
        prints(&script, &["unsat", INFINITE][..1 + usize::from(warns)]);
    }
}

#[test]
fn a_recursive_definition_without_a_heap_is_only_an_equation() {
    let defined = "(define-fun-rec p ((x Int)) Bool (p x))
        (define-fun-rec even ((n Int)) Bool (or (= n 0) (and (> n 1) (even (- n 2)))))";
    for formula in ["(p 0)", "(and (p 0) (even 2))"] {
        let query = format!("{defined} (assert {formula}) (check-sat)");
        prints(&query, &["unknown", LEAST]);
        prints(&format!("{LOC} {query}"), &["unsat", LEAST]);
    }
    check(
        defined,
        &[
            ("(not (p 0))", true),
            ("(and (p 0) (not (p 0)))", false),
            ("(even 3)", false),
            ("(not (even 4))", false),
        ],
    );
}

#[test]
fn a_model_uses_no_name_that_the_script_has_taken() {
    let script = "(declare-sort U 0) (declare-datatype E ((x0) (xx0))) (declare-const @U_0 U)
        (declare-fun |let| (E) Bool) (assert (distinct (|let| x0) (|let| xx0)))
        (check-sat) (get-model) (get-value ((= @U_0 ; itself\n (as @@U_0 U))))";
    let lines = run(script).unwrap();
    assert_eq!(lines[2], "  (define-fun @U_0 () U (as @@U_0 U))");
    assert!(lines[3].starts_with("  (define-fun |let| ((xxx0 E)) Bool (ite (= xxx0 "), "{lines:?}");
    assert_eq!(lines[5], "(((= @U_0 (as @@U_0 U)) true))");

    prints(
        "(declare-const true Bool) (check-sat) (get-value ((not false)))",
        &["sat", "! the model cannot be written without the built-in `true`"],
    );
}
