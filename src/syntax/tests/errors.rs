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
        "refute t: a < b > c",
        "refute t: 0 <= 2 * i < n",
        "refute t: x -> 1 |- true",
        "refute t: list(x, xs) && xs = nil",
        "refute t: list(x, xs) && nil = xs",
        "refute t: x |-> 1 && y",
        "refute t: x = p(a, b)",
        "refute t: x = _",
        "refute t: x = (1, 2)",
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
fn procedures_and_records() {
    let errors = report(&[
        "proc f(x) returns r := if x = 0 then r := 1 fi",
        "proc f(x) := x := 1",
        "proc f(x) returns x := skip",
        "proc f(x) returns r := r := t",
        "proc f(x) returns r := while x < 1 do t := 1 od; r := t",
        "proc f(x) returns r := r := f(x, 1)",
        "proc f(x) returns r := f(x); r := 1",
        "proc f(x) returns r := r := f(x) + 1",
        "proc f(x) := g(x)",
        "proc f(x) := total f(x)",
        "proc f(x) := while true do skip od\nrefute t: total { true } f@1(x) { false }",
        "program once(x) := n := len@1(x)\nrefute t: [total while x < 1 do once(x) od]emp",
        "program again(x) := again(x)",
        "refute t: [a, a := split(x)]emp",
        "refute t: [a, b := x]emp",
        "refute t: len(x) = 1",
        "refute t: [if x.val < k then skip fi]emp",
        "refute t: [y := x.next.val]emp",
        "refute t: [a[i] := a[j]]emp",
        "refute t: x.val = 1",
        "refute t: x.nxt |-> 1",
        "refute t: list(x, xs) && xs[0] = 1",
        "record a(f, g) record b(g)\nrefute t: x.g |-> 1",
        "record a(f, f)",
        "refute t: length(_) = 1",
    ]);
    insta::assert_snapshot!(errors);
}

#[test]
fn habits_from_other_languages() {
    #[rustfmt::skip]
    let programs = [
        ("return x", "name the result"), ("return", "name the result"), ("break", "set a flag"),
        ("for i := 0 to n do skip od", "while i < n"), ("var i := 1", "not declared"),
        ("i++", "i := i + 1"), ("i += 1", "i := i + 1"), ("y := x->next", "`x.next`"),
        ("x->next := y", "`x.next`"), ("y := *x", "y := [x]"), ("*x := 1", "[x] := e"),
        ("b := x < y", "truth value"), ("b := true", "truth value"), ("x := malloc(2)", "alloc(n)"),
        ("x := node(1, 2)", "new(a, b)"), ("x := new node(1, 2)", "new(a, b)"),
        ("unfold list(x, xs); skip", "leave it out"), ("x, y := y, x", "one variable at a time"),
        ("n := a.length", "its length"), ("if x = 1 then skip elif x = 2 then skip fi", "else if"),
        ("if x = 1 then skip else if x = 2 then skip fi", "own `fi`"),
        ("while i < n variant n - i do skip od", "decreases"),
        ("while i < n do invariant i <= n; skip od", "before `do`"),
        ("skip; { x = 1 } skip", "assert p"),
    ];
    #[rustfmt::skip]
    let items = [
        ("refute t: x = old(x) + 1", "x0"), ("refute t: x = \\old(x)", "x0"), ("refute t: acc(x)", "|->"),
        ("refute t: r &*& r", "is `*`"), ("refute t: x |-> ?v", "exists"), ("refute t: |xs| = 1", "length"),
        ("refute t: y = (x < 1 ? 1 : 2)", "then"), ("refute t: r <==> r", "<->"),
        ("proc f(x)\n  requires x |-> _\n  ensures emp := dispose(x)", "a contract is a theorem"),
        ("proc f(x) { dispose(x) }", "no braces"), ("proc f(x) returns (r) := r := 1", "returns a, b"),
        ("proc f(x: Ref) := skip", "a pointer is"), ("method f(x: Ref)", "`proc "), ("field next: Ref", "`record "),
    ];
    let triples = programs.map(|(s, help)| (format!("refute t: {{ true }} {s} {{ true }}"), help));
    for (script, help) in triples.into_iter().chain(items.map(|(it, help)| (it.into(), help))) {
        let errors = errors_of(&script);
        assert!(
            errors[0].help.as_ref().is_some_and(|it| it.contains(help)),
            "{script}\n{errors:#?}"
        );
    }
}

#[test]
fn a_star_that_looks_like_a_product_gets_a_warning() {
    let warnings = |text| crate::syntax::doubts(&crate::syntax::testing::span(text)).len();
    for text in
        ["lo <= i * j = n", "r && (a > f(x, y) * 2 = b)", "while true invariant a = b * c < d do"]
    {
        assert_eq!(warnings(text), 1, "{text}");
    }
    for text in [
        "x = 1 * y = 2",
        "a < (b * c) < d",
        "a < b * c && c < d",
        "while a < b * c < d do",
        "<a * b> := 1",
    ] {
        assert_eq!(warnings(text), 0, "{text}");
    }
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
