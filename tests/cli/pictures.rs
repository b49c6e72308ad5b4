//! How counterexamples and runs are drawn.

use insta::assert_snapshot;

use crate::common::{Sandbox, check, repl};

const BENT: &str = "import lists
refute r: { list_of(x, [1, 2]) } t := [x + 1]; [x + 1] := x { exists ys. list_of(x, ys) }\n";

#[test]
fn nodes_are_whole_and_stay_in_place() {
    let output = repl(BENT).exits(0);
    let lids: Vec<_> = output.out.lines().filter(|line| line.contains("┌─10")).collect();
    assert_eq!(lids, ["     ┌─10──┬─11───┐    ┌─20──┬─21───┐"; 2]);
    assert_snapshot!(output.out);
}

#[test]
fn a_command_shows_every_step_of_the_same_run() {
    let step = "t := [x + 1]              t = 20";
    assert!(!repl(BENT).out.contains(step));
    repl(format!("{BENT}:run")).prints(step).prints("The postcondition is false");
    Sandbox::new().write("a.dslp", BENT).run(&["check", "--runs", "a.dslp"]).prints(step);
    let open = "theorem t: { x |-> v } t := [x]; [x] := 10 / t { x |-> _ && v != 7 } by auto\n:run";
    repl(open).prints("t = 7");
}

#[test]
fn structures_have_their_shapes() {
    let input = "import lists\nimport trees\nimport arrays\n:set width 64
:run { list_of(x, [1, 2, 3, 4, 5]) } skip
:run { dll(x, nil, last, nil, [1, 2]) } skip
:run { tree_of(x, Node(Node(Leaf, 1, Leaf), 2, Node(Node(Leaf, 3, Leaf), 4, Leaf))) } skip
:run { array(a, [3, 1, 2]) } t := a[0]; a[2] := t; t := a[3]
record account(balance, owner: account)
:run { x.balance |-> 5 * x.owner |-> x } t := x.balance";
    assert_snapshot!(repl(input).exits(0).out);
}

#[test]
fn only_pointers_have_arrows() {
    let output = repl("import lists\n:run { list_of(x, [n]) && n - x = 0 } skip").exits(0);
    assert!(output.out.contains("▼ x\n") && !output.out.contains(['▶', '▲']), "{}", output.out);
}

#[test]
fn a_node_has_no_names_that_are_only_a_guess() {
    let tree =
        "pred tree(x) := x = nil && emp || (exists l, r. x |-> (_, l, r) * tree(l) * tree(r))";
    let output = repl(format!("import lists\n{tree}\n:run {{ tree(x) && x != nil }} skip"));
    assert!(output.out.contains("┬─12") && !output.out.contains("prev"), "{}", output.out);
}

#[test]
fn a_link_that_nothing_follows_ends_the_search_for_names() {
    let records = "record item(key, next: item, down: row) with row(first: item, below: row)";
    check(format!("{records}\ntheorem t: {{ x |-> 1 }} v := x.key {{ x |-> 2 }} by auto"))
        .exits(1)
        .reports("└─key─┘");
}

#[test]
fn a_lone_cell_takes_no_fields_from_the_node_after_it() {
    let output = repl(
        "record pair(link: pair, key)
         :run { h |-> x * x |-> (nil, 7) && x = h + 1 } at := h; at := x; t := at.link",
    );
    assert!(output.out.contains("│ nil  │ 7   │"), "{}", output.out);
}

#[test]
fn a_node_is_at_nil_only_if_that_is_the_bug() {
    let heap = |statement: &str| {
        let output = check(format!("import lists\nrefute r: {statement}")).exits(0);
        output.json()[0]["counterexample"]["heap"].to_string()
    };
    assert_eq!(heap("x |-> (1, 2) |- emp"), r#"[["10","1"],["11","2"]]"#);
    assert_eq!(heap("x |-> (1, nil) |- list_of(x, [1])"), r#"[["0","1"],["1","0"]]"#);
    // An address keeps clear of the data.
    assert_eq!(heap("list_of(x, [10]) |- emp"), r#"[["20","10"],["21","0"]]"#);
}

#[test]
fn calls_are_nested_and_an_endless_run_is_a_loop() {
    let input = "proc down(n) returns r := if n = 0 then r := 5 else r := down(n - 1) fi
:run k := down(1)
refute spins: total { n = 1 } m := 0; while n != 0 do n := -n od { true }
proc spin(x) := spin(x)
:run spin(3)";
    assert_snapshot!(repl(input).exits(0).out);
}

#[test]
fn a_long_run_and_a_large_heap_keep_what_matters() {
    repl("refute r: { i = 0 } while i < 2000 do i := i + 1 od { i = 0 }\n:run")
        .prints("After 4001 steps, with i = 2000.")
        .prints("... 3977 more steps ...");
    repl(":run a := alloc(500); a[400] := 77").prints("│ 77").prints("and 451 more cells");
}
