//! `wp` and `sp`: on long programs, through calls, and in front of `auto`.

use crate::common::{check, repl};

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

/// A triple that passes the value of the first of five cells round to the others.
fn passing_round(pairs: usize, last: &str) -> String {
    let steps = joined(pairs, "; ", |i| format!("t := [x{}]; [x{}] := t", i % 5, (i + 1) % 5));
    let pre = joined(5, " * ", |i| format!("x{i} |-> v{i}"));
    format!(
        "{{ {pre} }} {steps} {{ {} * x4 |-> {last} }}",
        joined(4, " * ", |i| format!("x{i} |-> v0"))
    )
}

fn running_maximum(count: usize) -> String {
    let steps = joined(count, "; ", |i| format!("if a{i} > m then m := a{i} fi"));
    format!("{{ true }} {steps} {{ {} }}", joined(count, " && ", |i| format!("m >= a{i}")))
}

#[test]
fn auto_settles_what_they_leave_of_a_long_program() {
    let (triple, wrong, maximum) =
        (passing_round(50, "v0"), passing_round(50, "v1"), running_maximum(40));
    let script = format!(
        "theorem a: {triple} by wp; auto\ntheorem b: {triple} by sp; auto\n\
         theorem c: {maximum} by wp; auto\ntheorem d: {maximum} by sp; auto\n\
         theorem e: {wrong} by wp; auto\n"
    );
    let output = check(script).exits(1).reports("is false");
    assert_eq!(output.statuses()[..4], ["a: proved", "b: proved", "c: proved", "d: proved"]);
}

#[test]
fn a_simplified_precondition_is_no_harder() {
    check(format!("theorem t: {} by wp; simp; auto", running_maximum(100))).exits(0);
}

#[test]
fn a_precondition_that_would_be_too_large_is_postponed() {
    repl(format!("theorem t: {}\nwp\n:goals full\n", running_maximum(40)))
        .prints("some of it is postponed")
        .prints("(a1 > m1 -> m2 = a1) && (!(a1 > m1) -> m2 = m1)");
}

#[test]
fn wp_goes_through_a_call_by_its_contract() {
    let len = "import lists
proc len(x) returns n := if x = nil then n := 0 else t := x.next; m := len(t); n := m + 1 fi
";
    let contract =
        "theorem c: { list_of(x, xs) } n := len(x) { list_of(x, xs) && n = length(xs) } by auto\n";
    let goal = "theorem t: { p |-> 0 } k := len(y) { k >= 0 }\nwp\n";
    repl([len, contract, goal].concat())
        .prints("|- exists xs.\n")
        .prints("  list_of(y, xs) * (forall k. list_of(y, xs) && k = length(xs) -* k >= 0)");
    repl([len, goal].concat()).reports("`len` is recursive, and has no contract");
}
