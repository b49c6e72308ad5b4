//! A proof that fails says where, and why.

use std::fs;

use crate::common::{Output, Sandbox, check, project, repl};

/// `kind: text` for each claim, with `?` after one that is only unproved.
fn causes(output: &Output) -> Vec<String> {
    let cause = |line: &serde_json::Value| {
        let field = |name: &str| line["failure"][name].as_str().unwrap_or("none").to_owned();
        let doubt = if field("status") == "unproved" { "?" } else { "" };
        format!("{}: {}{doubt}", field("kind"), field("text"))
    };
    output.json().iter().filter(|line| line["status"] != "proved").map(cause).collect()
}

/// Checks a statement after the definitions of lists, and what its `failure` is.
#[track_caller]
fn fails(statement: &str, cause: &str) -> Output {
    fails_after("", statement, cause)
}

#[track_caller]
fn fails_after(definitions: &str, statement: &str, cause: &str) -> Output {
    let output =
        check(format!("import lists\n{definitions}\ntheorem t: {statement} by auto")).exits(1);
    assert_eq!(causes(&output), [cause], "{}", output.transcript());
    output
}

#[test]
fn the_failure_is_the_one_that_the_comment_gives() {
    let script = fs::read_to_string(project("tests/faults/explanations.dslp")).unwrap();
    let comments = script.lines().skip(1).filter_map(|line| line.strip_prefix("// "));
    let output = check(&script).exits(1);
    assert_eq!(causes(&output), comments.collect::<Vec<_>>());
    let second_read = &output.json()[3]["failure"];
    assert_eq!((&second_read["line"], &second_read["column"]), (&18.into(), &3.into()));
}

#[test]
fn each_seeded_bug_has_a_cause_and_a_short_report() {
    let script = fs::read_to_string(project("tests/course/bugs.dslp")).unwrap();
    let restate = |item: &str| match item.contains("refute ") {
        true => format!("{} by auto\n\n", item.trim_end().replace("refute ", "theorem ")),
        false => format!("{item}\n\n"),
    };
    let script: String = script.split("\n\n").map(restate).collect();
    let output =
        Sandbox::new().write("a.dslp", script).run(&["check", "--json", "--width", "80", "a.dslp"]);
    let kinds: Vec<_> = output.json().iter().map(|line| line["failure"]["kind"].clone()).collect();
    let count = |kind: &str| kinds.iter().filter(|it| *it == kind).count();
    assert_eq!((count("fault") + count("postcondition"), count("leak")), (21, 2), "{kinds:?}");
    let reports: Vec<_> = output.err.split("error: the theorem is false").skip(1).collect();
    assert_eq!(reports.len(), kinds.len());
    for report in reports {
        // With its status line, it takes at most 40.
        assert!(report.contains("Counterexample") && report.lines().count() < 40, "{report}");
    }
}

#[test]
fn the_manual_shows_real_reports() {
    let pages = ["README.md", "docs/tutorial.md", "docs/failures.md"];
    let page = pages.map(|path| fs::read_to_string(project(path)).unwrap()).concat();
    let examples: Vec<&str> = page.split("```dslp-fails\n").skip(1).collect();
    for example in &examples {
        let (script, rest) = example.split_once("```").unwrap();
        let (report, _) = rest.split_once("```text\n").unwrap().1.split_once("```").unwrap();
        let output = check(script).exits(1);
        assert!(output.err.starts_with(report), "{}", output.err);
    }
    assert!(examples.len() > 3);
}

#[test]
fn expected_and_actual_are_given() {
    fails(
        "{ list_of(y, xs) && xs = [1, 2] } skip { list_of(y, reverse(xs)) }",
        "postcondition: list_of(y, reverse(xs))",
    )
    .reports("`list_of(y, reverse(xs))` wants [2, 1]; the list at y holds [1, 2]");
    fails("{ x |-> 1 * y |-> 2 } [y] := 7 { x |-> 1 * y |-> 2 }", "postcondition: y |-> 2")
        .reports("should hold 2, and holds 7")
        .reports("is written here");
    fails(
        "list_of(a, [2, 1]) |- exists us. list_of(a, us ++ [2])",
        "conclusion: list_of(a, us ++ [2])",
    )
    .reports("the list at a holds [2, 1], which is never `us ++ [2]`");
    fails(
        "{ list_of(x, [1, 2]) } x.next := x { exists ys. list_of(x, ys) }",
        "postcondition: list_of(x, ys)",
    )
    .reports("is needed twice");
    fails(
        "{ n = 3 } skip { n > 0 && (forall k. 0 <= k < n -> k != 2) }",
        "postcondition: forall k. 0 <= k < n -> k != 2",
    )
    .reports("for k = 2");
}

#[test]
fn only_cells_that_nothing_describes_are_a_leak() {
    fails("{ emp } x := new(1); y := new(2) { y |-> 2 && x != nil }", "leak: y |-> 2")
        .reports("allocated here");
    // This holds of the empty part of the heap.
    fails(
        "{ x |-> 1 } skip { forall v. x ~> v -> v = 2 }",
        "postcondition: forall v. x ~> v -> v = 2",
    );
}

#[test]
fn a_fault_comes_with_its_calls_and_branches() {
    let crash = "proc crash(n) := if n = 0 then dispose(0) else crash(n - 1) fi";
    fails_after(crash, "{ emp } crash(2) { true }", "fault: dispose(0)")
        .reports("in the call crash(0), from crash(1), from crash(2)")
        .reports("`n = 0` is true");
    fails("{ list_of(x, [1]) } p := x.next; v := p.val { true }", "fault: v := p.val")
        .reports("`p` becomes nil here");
    fails("{ true } a := alloc(-1) { true }", "fault: a := alloc(-1)").reports("negative");
}

#[test]
fn a_run_that_repeats_is_a_loop() {
    fails("total { n = 1 } while n != 0 do n := -n od { true }", "termination: while n != 0")
        .reports("after every 2 turns");
    fails_after(
        "proc spin(x) := spin(x)",
        "total { true } spin(1) { true }",
        "termination: spin(x)",
    )
    .reports("spin(1) is called within itself");
}

#[test]
fn a_broken_invariant_shows_its_witnesses() {
    let walk = "{ list_of(x, [4, 5]) } p := x; n := 0; while p != nil
        invariant exists us, vs. segment_of(x, p, us) * list_of(p, vs) && n = length(us)
        do p := p.next; n := n + 2 od { n = 2 }";
    fails(walk, "postcondition: n = 2")
        .reports("the invariant is false after turn 1, with us = [4], vs = [5]: `n` is 2 and `length(us)` is 1");
}

#[test]
fn an_open_obligation_is_false_or_unproved() {
    let counts = |invariant, post| {
        format!(
            "{{ n > 0 }} i := 0; while i < n invariant {invariant} do i := i + 1 od {{ {post} }}"
        )
    };
    fails(&counts("i <= n && 0 < i", "i = n"), "invariant_entry: 0 < i")
        .reports("this goal is false");
    fails("{ x |-> 1 } t := [x]; assert t = 1 && t > 1 { true }", "assertion: t > 1");
    let cubes = "i = n && (a > 0 && b > 0 -> a * a * a + b * b * b != n * n * n)";
    fails(
        &counts("i <= n", cubes),
        "postcondition: a > 0 && b > 0 -> a * a * a + b * b * b != n * n * n?",
    )
    .reports("this goal is unproved")
    .reports("a lemma may be missing");
    let upwards =
        "total { i <= n } while i < n invariant i <= n decreases i do i := i + 1 od { true }";
    fails(upwards, "termination: i");
}

#[test]
fn the_open_obligations_can_be_taken_as_goals() {
    let script =
        "theorem t: { x |-> 1 } t := [x]; assert t > 1; [x] := 2 { x |-> 2 }\nobligations\n";
    repl(script).prints("t = 1 && x |-> 1 |- t > 1");
}

#[test]
fn a_false_theorem_is_explained_whichever_tactic_fails() {
    let output = check("theorem t: { x |-> 1 } [x] := 2 { x |-> 1 } by step; trivial").exits(1);
    assert_eq!(
        (causes(&output), output.statuses()),
        (vec!["postcondition: x |-> 1".into()], vec!["t: refuted".into()])
    );
}

#[test]
fn habits_get_a_hint_where_they_are_the_cause() {
    fails("{ x |-> 1 * (x != nil) } dispose(x) { emp }", "leak: emp").reports("join it with `&&`");
    fails("{ x |-> (1, nil) } skip { list_of(x, [1]) }", "postcondition: list_of(x, [1])")
        .reports("add `x != nil`");
    fails("{ emp } x := cons(1) { x != nil }", "postcondition: x != nil")
        .reports("`new` never does");
    fails("{ list(x) } if x != null then t := [x] fi { true }", "fault: t := [x]")
        .reports("the null pointer is `nil`");
    fails("{ true } n := 1 { result = 1 }", "postcondition: result = 1")
        .reports("takes the result");
    let innocent = fails("{ x |-> 1 * (x != nil) } [x] := 2 { x ~> 1 }", "postcondition: x ~> 1");
    assert!(!innocent.err.contains("help"), "{}", innocent.err);
}

#[test]
fn a_triple_that_is_true_for_a_poor_reason_gets_a_warning() {
    let proves = |statement| check(format!("theorem t: {statement} by auto")).exits(0);
    proves("{ x |-> 1 * x |-> 2 } skip { emp }").reports("its precondition is contradictory");
    proves("{ 0 < n < 1 } skip { n = 5 }").reports("its precondition is contradictory");
    proves("{ true } while i < n invariant true do j := i + 1 od { i >= n }").reports("never ends");
    for meant in [
        "{ false } skip { emp }",
        "{ true } while true invariant true do skip od { false }",
        "{ true } while i < n invariant true do i := i + 1 od { i >= n }",
    ] {
        assert_eq!(proves(meant).err, "");
    }
}
