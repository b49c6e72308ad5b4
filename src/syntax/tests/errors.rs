use std::fmt::Write;

use super::errors_of;

/// Each script with its one error.
fn report(scripts: &[&str]) -> String {
    let mut out = String::new();
    for script in scripts {
        let errors = errors_of(script);
        let [error] = &errors[..] else { panic!("{script}\n{errors:#?}") };
        writeln!(out, "{script}\n  error: {}", error.message).unwrap();
        for (span, label) in &error.labels {
            writeln!(out, "  at `{}`: {label}", span.text()).unwrap();
        }
        error.notes.iter().for_each(|note| writeln!(out, "  note: {note}").unwrap());
        error.help.iter().for_each(|help| writeln!(out, "  help: {help}").unwrap());
        out.push('\n');
    }
    out
}

#[test]
fn syntax() {
    let errors = report(&[
        "theorem t: (x |-> 1 * emp by auto",
        "theorem t: x |-> 1 *",
        "theorem t: x + ) = 1",
        "theorem t: x = 1 y = 2 by auto",
        "theorem t x = 1",
        "theorem t: { emp } x = 1 { emp }",
        "theorem t: { emp } x := 1\n y := 2 { emp }",
        "theorem t: { emp } if x < 1 then skip end { emp }",
        "theorem t: { emp } while x < 1 { skip } { emp }",
        "theorem t: { emp } while x < 1 invarient emp do skip od { emp }",
        "theorem t: { emp } { emp }",
        "theorem t: (r |- r) -> r",
        "theorem t: r => r",
        "theorem t: r <=> r",
        "theorem t: x.next = 1",
        "theorem t: x = 1 /* note",
        "theorem t: x \\mapsto 1",
        "theorem t: x ≈ 1",
        "pred emp(x) := true",
        "pred q(x) = true",
        "program q := x := 1\n  y := 2",
        "theorm t: true",
        "pred (x) := true",
        "theorem t: true by wp\n  simp",
        "refute t: false by auto",
        "import my/lemmas.dslp",
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn habits_from_other_assistants() {
    let errors = report(&[
        "Theorem t: true.",
        "lemma t: true := by auto",
        "theorem t: true := by auto",
        "theorem t (x : int) : x = x",
        "theorem t: forall x, x = x",
        "theorem t: true.\nProof.\nauto.\nQed.",
        "theorem t: true\nProof.",
        "theorem t: true\nproof\nauto\nQed.",
        "Require Import lists.",
        "axiom a: false",
        "theorem t: True",
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn formulas() {
    let errors = report(&[
        "refute t: x = a * b * c |-> d",
        "refute t: emp && 2 * x |-> a * b * c * d |-> e + 1 * emp",
        "refute t: a < b < c",
        "refute t: x -> 1 |- true",
        "refute t: list(x, xs) && xs = nil",
        "refute t: list(x, xs) && nil = xs",
        "refute t: x |-> 1 && y",
        "refute t: x = p(a, b)",
        "refute t: x = _",
        "refute t: x = (1, 2)",
        "refute t: x / y = 1",
        "refute t: x % 0 = 1",
        "refute t: lenght(xs) = 1",
        "refute t: reach(x, y)",
        "refute t: p(x)",
        "refute t: p && emp",
        "refute t: p(x, y, x := 1)",
        "refute t: length(xs) = xs",
        "refute t: list(x, xs) && xs < 1",
        "refute t: Leaf = []",
        "refute t: forall x: sequ. emp",
        "refute t: is_one(y) && x = []",
        "refute t: [x] = 1",
        "refute t: match xs with [] => emp",
        "refute t: match xs with [] => emp | Nil => emp",
        "refute t: match xs with [] => emp | a :: b :: ys => emp",
        "refute t: match t with Lief => emp",
        "refute t: x = match xs with [] => 0 | _ => 1",
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn programs() {
    let errors = report(&[
        "refute t: [if x ~> _ then skip fi]emp",
        "refute t: [while exists y. x < y do skip od]emp",
        "refute t: [assume r]emp",
        "refute t: [[x] := [y]]emp",
        "refute t: [x := [y] + 1]emp",
        "refute t: [if [x] = [y] then skip fi]emp",
        "refute t: [xs := [a]](xs = [])",
        "refute t: [x := cons()]emp",
        "refute t: [[x] := cons(1)]emp",
        "refute t: [free(x)]emp",
        "refute t: [Leaf := 1]emp",
        "refute t: [push(x + 1, 2)]emp",
        "refute t: [push(x)]emp",
        "program swap(a, b) := t := a; a := b; b := t\nrefute t: [swap(t, u)]emp",
        "program both(a, v) := a := v; [a] := v\nrefute t: [both(x, x + 1)]emp",
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn definitions() {
    let errors = report(&[
        "pred q(x) := x = 0 || (q(x - 1) -* emp)",
        "pred q(x) := s(x) with s(x) := (emp <-> q(x))",
        "pred q(x, x)",
        "pred q(x) pred q(y)",
        "pred q(x) := s(x) with s(x)",
        "pred q(x) := x |-> 1 * q(x, x)",
        "data stream := More(int, stream)",
        "data box := Box(item)",
        "data pair := cons(int, int)",
        "fun f(n) := if n = 0 then 1 else n * f(n - 1)",
        "fun f(xs) := match xs with [] => 0 | a :: ys => f(xs)",
        "fun f(xs) := match xs ++ xs with [] => 0 | _ => 1",
        "fun f(xs) := match xs with [] => 0 | _ => xs",
        "fun f(count) := cuont + 1",
        "fun f(x) := x < 1",
    ]);
    insta::assert_snapshot!(errors);
}
