//! The goals that tactics leave, and the errors that they give.

use std::fmt::Write;

use super::{apply, library};
use crate::syntax::{Printer, testing};
use crate::tactics::Proof;

const DEFINITIONS: &str = "
data seq := Nil | Cons(int, seq)
fun length(xs) := match xs with [] => 0 | _ :: ys => 1 + length(ys)
pred P
pred A(v)
pred one(y) := x = 1
pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))
pred even(x) := x = 0 && emp || (exists z. x |-> z * odd(z))
with odd(x) := exists z. x |-> z * even(z)
theorem join: ls(x, y) * ls(y, z) |- ls(x, z)
theorem read: { e |-> v } x := [e] { x = v && e |-> v }
theorem idle: x ~> e |- [<x> := e]P <-> P
theorem swap: a + b = b + a
theorem assign: [x := e]A(x) <-> A(e)
pred endless(n) := emp * endless(n + 1)
pred list(x, xs) := match xs with [] => x = 0 && emp | a :: rest => x != 0 && (exists z. x |-> (a, z) * list(z, rest))
pred box(x) := exists v. x |-> v
proc len(x) returns n := if x = 0 then n := 0 else t := [x + 1]; m := len(t); n := m + 1 fi
proc bump(c) := t := [c]; [c] := t + 1
proc ping(n) := if n > 0 then pong(n - 1) fi
with pong(n) := ping(n)
theorem len_counts: total { list(x, xs) } n := len(x) { list(x, xs) && n = length(xs) }
";

/// Each case is a statement and tactics, separated by ` / `.
fn snapshot(name: &str, cases: &[&str]) {
    let (library, mut text) = (library(DEFINITIONS), String::new());
    for case in cases {
        let mut lines = case.split(" / ");
        let statement = lines.next().unwrap();
        let mut proof =
            Proof::start(testing::statement_in(&library.scope, statement), Default::default());
        writeln!(text, "{statement}").unwrap();
        for line in lines {
            let shown = match apply(&proof, line, &library) {
                Ok(next) => {
                    proof = next;
                    let goals = proof.goals().iter().map(|goal| goal.render(&Printer::default()));
                    let all: Vec<String> =
                        proof.notes().iter().chain(proof.found()).cloned().chain(goals).collect();
                    if all.is_empty() { "no goals".to_owned() } else { all.join("\n;\n") }
                }
                Err(error) => format!(
                    "error: {}{}",
                    error.message,
                    error.help.map_or(String::new(), |help| format!("\nhelp: {help}"))
                ),
            };
            writeln!(text, "  > {line}\n    {}", shown.replace('\n', "\n    ")).unwrap();
        }
        text.push('\n');
    }
    insta::assert_snapshot!(name, text);
}

#[test]
fn calculi() {
    snapshot(
        "calculi",
        &[
            "{ y = 1 } x := y { x = 1 } / wp / simp",
            "{ true } [x] := 0 { y ~> z } / wp",
            "{ true } t := [x]; [x] := 0; dispose(y) { P } / wp 1 standard / wp 1 modal / wp",
            "{ x |-> a * y |-> b } s := [x]; t := [y]; [x] := t; [y] := s { x |-> b * y |-> a } / wp / simp",
            "{ y ~> 0 } x := cons(1); [y] := x { true } / sp 1 / sp",
            "{ x |-> 1 } [x] := 2; dispose(x) { emp } / sp 1 standard / 2: sp",
            "{ n > 0 && i = 0 } while i < n do i := i + 1 od; r := i { r > 0 } / wp / wp invariant i <= n",
            "{ x ~> _ } [x] := 1 { x ~> 1 } / local",
            "{ ls(x, y) && x != y } t := [x]; dispose(x); x := t { ls(x, y) } / step 1 / step",
            "{ emp } t := [x] { true } / step",
            "[[x] := 1](x ~> 1 * true) / normalize",
        ],
    );
}

#[test]
fn auto_names_the_fault_of_an_invariant() {
    snapshot(
        "invariants",
        &[
            "{ i = 0 && n >= 0 } while i < n invariant i > 0 do i := i + 1 od { i = n } / auto",
            "{ i = 0 && n >= 0 } while i < n invariant i = 0 do i := i + 1 od { i = n } / auto",
            "{ i = 0 && n >= 0 } while i < n invariant i >= 0 do i := i + 1 od { i = n } / auto",
            "{ n >= 0 } i := 0; while i < n do i := i + 1 od { i = n } / loop / auto",
        ],
    );
}

#[test]
fn calls() {
    snapshot(
        "calls",
        &[
            "{ list(x, xs) * box(c) * d |-> x } x := len(x) { P } / step",
            "{ list(x, xs) * box(c) } n := len(x) { list(x, xs) * box(c) } / frame / apply len_counts",
            "{ x |-> (a, y) * list(y, ys) && x != 0 } n := len(x) { P } / sp",
            "{ x |-> 1 && t = 5 } bump(x); bump(x) { P } / step 1 / step",
            "{ box(c) } t := 1; n := len(x) { P } / step / step",
            "{ emp } ping(n) { P } / step",
            "{ box(c) } a := alloc(n); assert box(c); assert n > 1; dispose(a, n) { P } / step",
        ],
    );
}

#[test]
fn loops() {
    snapshot(
        "loops",
        &[
            "{ ls(x, 0) * c |-> x * box(d) } while x != 0 do t := [x]; dispose(x); x := t od { P } / loop ls(x, 0)",
            "{ c |-> 1 && i = 0 } while i < 9 invariant i <= 9 do i := i + 1 od { c |-> 1 } / loop",
            "{ c |-> 1 && i = 0 } while i < 9 invariant i <= 9 do i := i + 1 od { i = 9 } / loop decreases i / loop",
            "total { i <= n } while i < n invariant i <= n do i := i + 1 od { i = n } / loop decreases j / loop",
            "{ decreases > 0 } while i < n do i := i + 1 od { true } / loop decreases > 0",
        ],
    );
}

#[test]
fn recursion() {
    snapshot(
        "recursion",
        &[
            "{ list(x, xs) } n := len(x) { list(x, xs) } / recursion decreases xs / recursion / step 2 \
             / 2: recursion / 2: apply IH",
            "total { n >= 0 && emp } ping(n) { emp } / recursion with { emp } bump(n) { emp } \
             / recursion decreases n, 0 with { n >= 0 && emp } pong(n) { emp } decreases n, 1 / all step",
            "{ emp } ping(n); ping(n) { emp } / recursion",
            "{ x |-> 1 } bump(x); skip { P } / recursion",
            "{ list(x, xs) && x = y } while x != 0 do x := [x + 1] od { list(y, xs) } / recursion",
            "total { i <= n && i = j } while i < n do i := i + 1 od { i >= j } / recursion / all auto",
        ],
    );
}

#[test]
fn framing() {
    snapshot(
        "framing",
        &[
            "{ (a |-> 1 * x |-> _) * b |-> 2 } [x] := 0 { b |-> 2 * (x |-> 0 * a |-> 1) } / frame c |-> 1 / frame a |-> 1 * b |-> 2",
            "{ x |-> y * y |-> 0 * z |-> 0 } t := [x]; u := [t] { x |-> y * y |-> 0 * z |-> 0 } / frame",
            "{ emp * (x = 0) } x := 1 { emp * (x = 0) } / frame x = 0",
            "{ emp * one(y) } x := 0 { emp * one(y) } / frame one(y)",
            "{ emp * x |-> 0 } <x> := 1 { x |-> 1 * x |-> 0 } / frame x |-> 0",
            "{ a |-> 5 * b |-> 6 } s := [b]; t := [a] { s > t } / apply read / apply read",
            "{ a |-> 5 * s |-> 6 } s := [a] { true } / apply read",
        ],
    );
}

#[test]
fn rewriting() {
    snapshot(
        "rewriting",
        &[
            "ls(a, b) |- [<c> := 1]ls(a, b) / unfold ls at 3 / unfold ls at 2 / fold ls / unfold sl / unfold P",
            "ls(c, d) * e |-> 1 * ls(a, b) * ls(b, c) |- P / apply join in left / apply join in left / apply join",
            "a ~> 1 && b = 2 |- [<a> := 1](b ~> 0) * ([<a> := 1]emp) / intro (H, E) / rewrite idle / rewrite E",
            "b = 2 |- [b := 3](b = 3) && (exists b. b = 1) / intro E / rewrite E",
            "[y := 2](y ~> x && [x := 1](x = y)) / rewrite assign",
            "x ~> _ && [<x> := 0]P / rewrite <- E6 / rewrite E6s / rewrite E11 / rewrite <- E9",
        ],
    );
}

#[test]
fn induction() {
    snapshot(
        "induction",
        &[
            "ls(x, 0) * P && n > 0 |- A(n) / induction ls",
            "length(xs) >= n / induction xs as b ys",
            "n >= 1 && A(n) |- P / induction n from 1",
            "x |-> y * ls(y, z) |- x |-> y * P / induction heap / cancel",
            "even(x) |- P / induction even / induction even with odd(y) := !emp",
            "x |-> y * (ls(y, z) && P) |- P / fold ls",
            "length(xs) > 0 / cases xs / cases length(xs)",
        ],
    );
}

#[test]
fn mistakes() {
    snapshot(
        "mistakes",
        &[
            "x = 1 || P |- exists y. A(y) / intros H / smip / intro (a, b) / intro H / intro G / exists w \
         / apply G / apply jion / apply join with w := 1 / rewrite H / 3: simp / split / wp / calc P by trivial",
            "A(x + y) / try repeat rewrite swap",
            "endless(0) |- P / intro (a, b) / intro (a | b)",
        ],
    );
}
