use super::{DEFINITIONS, printer};
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::{RELATIONS, Random};
use crate::logic::{Assertion, Op, Sort, Statement, Term, Var};
use crate::syntax::testing::{assertion, assertion_in, read, scope, script, show, statement_in};
use crate::syntax::{Cursor, Printer, Scope, continues};

#[test]
fn every_claim_parses_and_prints_back() {
    let files = [
        include_str!("../../../tests/claims/paper.dslp"),
        include_str!("../../../tests/claims/programs.dslp"),
        include_str!("../../../tests/claims/lists.dslp"),
        include_str!("../../../tests/claims/false.dslp"),
        include_str!("../../../tests/claims/random.dslp"),
    ];
    for file in files {
        let (scope, claims) = script(file);
        let starts = |line: &&str| line.starts_with("theorem ") || line.starts_with("refute ");
        assert_eq!(claims.len(), file.lines().filter(starts).count());
        for claim in claims {
            for (unicode, width) in [(false, 80), (true, 30)] {
                let text = printer(unicode, width).statement(claim.statement);
                assert_eq!(statement_in(&scope, &text), claim.statement, "{text}");
            }
        }
    }
}

fn everything(scope: &Scope, seed: u64) -> Random {
    let mut random = Random::new(seed);
    let seq = Sort::Data(scope.data("seq").unwrap());
    random.variables.extend(["xs", "ys"].map(|name| Var::new(name, seq)));
    let keywords =
        ["match", "bot", "at", "end", "skip", "assume", "dispose", "data", "by", "x'", "λ"];
    let odd = Var::int(random.pick(&keywords));
    random.variables.push(odd);
    random.operators.extend([Op::Mul, Op::Mul, Op::Neg, Op::Div, Op::Mod]);
    let rel = random.pick(&RELATIONS);
    random.operators.push(Op::If(rel));
    random
        .operators
        .extend(["Nil", "Cons"].map(|name| Op::Constructor(scope.constructor(name).unwrap())));
    random.operators.extend(
        ["length", "append", "max"].map(|name| Op::Function(scope.function(name).unwrap())),
    );
    random
        .predicates
        .extend(["p", "r", "is_one", "list"].map(|name| scope.predicate(name).unwrap()));
    random
}

#[test]
fn what_is_printed_parses_back() {
    let scope = scope(DEFINITIONS);
    for seed in 0..8_000 {
        let mut random = everything(&scope, seed);
        let depth = 1 + random.below(4);
        let (p, q) = (random.assertion(depth), random.assertion(1));
        let statement = match random.below(4) {
            0 => Statement::Triple(q, random.program(2), p),
            1 => Statement::Entails(p, q),
            _ => Statement::Valid(p),
        };
        let text =
            printer(random.one_in(2), random.pick(&[10, 40, 80, usize::MAX])).statement(statement);
        let tree = read(&text, Cursor::statement);
        let back = tree.and_then(|tree| scope.statement(&tree, &random.variables));
        assert_eq!(back.map(|(back, _)| back), Ok(statement), "seed {seed}\n{text}");
    }
}

#[test]
fn prints_few_parentheses_and_all_sugar() {
    let scope = scope(DEFINITIONS);
    for text in [
        "x |-> (a, _) * y |-> 2",
        "x ~> (a, b) && x != y || y !~> _",
        "x |-> (2 * y) * z |-> 3",
        "x |-> 2 * y + 1",
        "a - (b - c) = -(1) + -1 - -a * (b / 2)",
        "r -> r -* forall x, y. p(x, y)",
        "((r -> r) -> r <-> r) <-> (r || r) * !r",
        "(exists x. p(x, y)) && r",
        "[x := new(1, 2); <x + 1> := bot]![skip]emp",
        "[if x < y then x := y fi](x >= y)",
        "list(x, [a, b] ++ c :: xs)",
        "forall xs: seq, ys: seq. xs = ys",
        "forall xs. length(xs) >= 0",
        "[xs := a :: []](xs = [a])",
        "is_one(y) && is_one(y, x := 2)",
        "m = (if a < b then b else a)",
    ] {
        assert_eq!(show(assertion_in(&scope, text)), text);
    }
    let p = assertion("forall x. x |-> 2 * y ** !emp -* [<x> := bot](x !~> _ || x <= 1 && true)");
    assert_eq!(
        printer(true, 80).assertion(p),
        "∀x. x ↦ 2 * y ∗ ¬emp −∗ [⟨x⟩ := ⊥](x ↪̸ _ ∨ x ≤ 1 ∧ ⊤)"
    );
}

#[test]
fn cells_print_as_they_were_written() {
    let scope = scope(DEFINITIONS);
    let notation =
        |text| scope.statement(&read(text, Cursor::statement).unwrap(), &[]).unwrap().1.notation;
    for text in [
        "{ x.val |-> 0 * x.next |-> nil * y |-> (1, z) } t := y.next; y.next := nil { y + 1 ~> nil }",
        "{ a[i] |-> u * c |-> 0 } v := a[i + 1]; a[0] := v; [c] := v { a[i] !~> _ }",
        "total { list(x, xs) } n := len(x); a, b := split(n); assert a <= n { true }",
        "[(assert).next := 1; t := (x + 1).val; total while i < n decreases n - i, heap do skip od]r",
        "{ emp } a := alloc(n); n := len@(k + 1)(a); dispose(a, n) { emp }",
        "{ emp } total n := len(a); n := len@k(a) { emp }",
    ] {
        let printer = Printer::one_line().following(&notation(text));
        assert_eq!(printer.statement(statement_in(&scope, text)), text);
    }
    // What tactics make of a statement follows it, and the procedures that it calls.
    let printer =
        Printer::one_line().following(&notation("{ list(y, xs) } n := len(y); a[i] := n { r }"));
    for text in ["[t1 := z.next; u := a[j]](y.next ~> _)", "y |-> (v, z) * a[1] |-> 2 * c |-> 0"] {
        assert_eq!(printer.assertion(assertion_in(&scope, text)), text);
    }
}

#[test]
fn an_imported_spelling_is_dropped_where_its_field_means_something_else() {
    let mut here = Scope::default();
    here.import(&scope(DEFINITIONS), &crate::syntax::testing::span("import definitions"));
    here.declare(&crate::syntax::testing::items("record link(next)").0[0]).unwrap();
    let tree = read("[n := len(x)]true", Cursor::statement).unwrap();
    let printer = Printer::one_line().following(&here.statement(&tree, &[]).unwrap().1.notation);
    assert_eq!(printer.assertion(assertion("[t := [x + 1]]true")), "[t := [x + 1]]true");
}

#[test]
fn zero_is_nil_only_as_a_pointer() {
    let scope = scope(DEFINITIONS);
    for text in [
        "x != nil && list(x, xs) && n = 0",
        "list(nil, [0]) * x |-> (0, nil)",
        "[y := nil; n := 0; x := y; [x] := 0]true",
        "i = 0 && i < n && i ~> 0",
        "x = 0 && p(x, 0)",
        "x1 != nil && x ~> 0 && y1 = 0",
    ] {
        assert_eq!(show(assertion_in(&scope, text)), text);
    }
    let beside_a_list = Printer::default().within([assertion_in(&scope, "list(x, xs)")]);
    assert_eq!(beside_a_list.assertion(assertion("x = 0")), "x = nil");
}

#[test]
fn breaks_lines_before_connectives() {
    let text = "{ list(x, xs) * y |-> (first_value, second_value) * z |-> third_value && x != nil }
        n := 0;
        while x != nil invariant exists ys. list(x, ys) && n + length(ys) = length(xs) do
          t := [x + 1]; if t = nil then last := x; found := 1 else dispose(x); dispose(x + 1) fi;
          x := t
        od
        { n = length(xs) && emp || (forall k. 0 <= k && k < n -> p(k, n) * r -* p(k + 1, n - 1)) }";
    let statement = statement_in(&scope(DEFINITIONS), text);
    let layouts = [72, 40].map(|width| {
        let text = printer(false, width).statement(statement);
        assert!(text.lines().all(|line| line.len() <= width), "{text}");
        text
    });
    insta::assert_snapshot!(layouts.join("\n\n"));
    let text = printer(false, 20).assertion(assertion("a |-> 1 * b |-> 2 * c |-> 3 || emp -> emp"));
    assert!(text.lines().count() > 1 && text.lines().skip(1).all(continues), "{text}");
}

#[test]
fn definitions_print_as_items() {
    let scope = scope(&format!(
        "{DEFINITIONS}
        pred even(x) := x = g && emp || (exists z. x |-> z * odd(z)) with odd(x) := exists z. x |-> z * even(z)
        fun unknown(t: tree): seq"
    ));
    let names = [
        "seq", "tree", "length", "append", "max", "unknown", "p", "r", "list", "odd", "push",
        "node", "len", "split",
    ];
    let print = |scope: &Scope| {
        names.map(|name| printer(false, 60).definition(scope, name).unwrap()).join("\n")
    };
    let text = print(&scope);
    assert_eq!(print(&crate::syntax::testing::scope(&text)), text);
    insta::assert_snapshot!(text);
}

#[test]
fn variables_of_one_name_and_two_sorts_are_told_apart() {
    let scope = scope(DEFINITIONS);
    let data = Var::new("a", Sort::Data(scope.data("seq").unwrap()));
    let length = scope.function("length").unwrap().apply([data.term()]);
    let p = Assertion::exists(Var::int("a"), Assertion::equal(Var::int("a").term(), length));
    assert_eq!(show(p), "exists a1. a1 = length(a)");
}

#[test]
fn named_heaps_are_readable() {
    let h = Var::new("h", Sort::Heap);
    let updated = Term::app(Op::Update, [h.term(), Var::int("x").term(), Term::num(1)]);
    let rest = Term::app(Op::Minus, [updated, Term::app(Op::Empty, [])]);
    let p = Assertion::forall(h, Assertion::at(rest, assertion("x ~> 1")));
    assert_eq!(show(p), "forall h: heap. ((h[x := 1] without {}) |= x ~> 1)");
}

#[test]
fn huge_formulas_are_elided() {
    on_large_stack(|| {
        let (mut p, mut term, mut deep) =
            (assertion("x ~> y"), Var::int("x").term(), assertion("emp"));
        for _ in 0..500 {
            p = p.wand(!p);
            term = Term::app(Op::Mul, [term, term]);
        }
        for _ in 0..9_000 {
            deep = Assertion::exists(Var::int("x"), !deep);
        }
        let wide =
            Assertion::star((0..5_000).map(|i| Assertion::points_to(Term::num(2 * i), term)));
        for p in [p, Assertion::equal(term, term), deep, wide] {
            let text = Printer::default().assertion(Assertion::and([p, assertion("last = 1")]));
            assert!(text.contains("...") && text.len() < 100_000, "{}", text.len());
            assert!(text.ends_with("last = 1"), "{text}");
        }
    });
}

#[test]
fn every_limit_prints_something() {
    let scope = scope(DEFINITIONS);
    for seed in 0..1_000 {
        let mut random = everything(&scope, seed);
        let (p, limit) = (random.assertion(4), random.below(60));
        let text = Printer { limit, ..Printer::default() }.assertion(p);
        assert!(text.contains("...") || text == printer(false, 80).assertion(p), "{text}");
    }
}
