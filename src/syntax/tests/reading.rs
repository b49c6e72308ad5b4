use super::DEFINITIONS;
use crate::logic::{Assertion, Command, Form, Op, Sort, Term, Var};
use crate::syntax::testing::{
    assertion, assertion_in, program, program_in, read, scope, show, span, term,
};
use crate::syntax::{Cursor, suggest};

/// Each text reads as the plainer one beside it.
fn assert_same(pairs: &[(&str, &str)]) {
    let scope = scope(DEFINITIONS);
    for (text, plain) in pairs {
        assert_eq!(assertion_in(&scope, text), assertion_in(&scope, plain), "{text}");
    }
}

#[test]
fn builds_the_nodes_of_the_logic() {
    let [x, y] = ["x", "y"].map(|name| Var::int(name).term());
    let cell = Assertion::points_to(x, Term::app(Op::Mul, [Term::num(2), y]));
    assert_eq!(
        assertion("x |-> 2 * y * !(x ~> _)"),
        Assertion::star([cell, !Assertion::has(x, None)])
    );
    assert_eq!(term("-1"), Term::num(-1));
    assert_eq!(term("x - y - 1"), Term::app(Op::Sub, [Term::app(Op::Sub, [x, y]), Term::num(1)]));
    assert_eq!(*program("<x> := bot").command(), Command::Clear(x));
    assert_eq!(*program("x := [y]").command(), Command::Lookup(Var::int("x"), y));
}

#[test]
fn connectives_bind_as_documented() {
    assert_same(&[
        ("!r * r && r || r -> r <-> r", "(((((!r) * r) && r) || r) -> r) <-> r"),
        ("r <-> r -> r || r && r * !r", "r <-> (r -> (r || (r && (r * (!r)))))"),
        ("r -> emp -* true -> false", "r -> (emp -* (true -> false))"),
        ("!x = y * emp", "(!(x = y)) * emp"),
        ("![x := 1]x = 1 && r", "(!([x := 1](x = 1))) && r"),
        ("r && exists x. x = 1 || r <-> emp", "r && (exists x. ((x = 1 || r) <-> emp))"),
        ("!forall x, y. r * r", "!(forall x. (forall y. (r * r)))"),
        ("[skip]exists x y. r && r", "[skip](exists x. exists y. (r && r))"),
        ("a + b * c % 2 - -d < 0", "((a + ((b * c) % 2)) - (-d)) < 0"),
        ("x<-1", "x < (-1)"),
    ]);
}

#[test]
fn abbreviations_mean_what_the_manual_says() {
    assert_same(&[
        ("0 <= i < n = m", "0 <= i && i < n && n = m"),
        ("[assume 0 <= 2 * i * j < n]r", "[assume 0 <= 2 * i * j && 2 * i * j < n]r"),
        ("a = b * c < d", "(a = b) * (c < d)"),
        ("!p(_, a)", "!(exists a1. p(a1, a))"),
        ("x.val |-> 1 * x.next ~> _ * a[i + 1] |-> 2", "x |-> 1 * x + 1 ~> _ * a + (i + 1) |-> 2"),
        ("[t := x.next; x.val := t; a[i] := t]r", "[t := [x + 1]; [x] := t; [a + i] := t]r"),
        (
            "[while a < b invariant r invariant emp do skip od]r",
            "[while a < b invariant r && emp do skip od]r",
        ),
    ]);
}

#[test]
fn the_body_of_a_predicate_may_start_with_any_modality() {
    let scope = scope("program m := skip pred p := [m]emp with q := [skip][m()]p fun f(a) := a");
    assert_eq!(scope.predicate("q").unwrap().body(), Some(assertion_in(&scope, "[skip][skip]p")));
}

#[test]
fn a_local_function_hides_an_imported_procedure() {
    let mut both = crate::syntax::Scope::default();
    both.import(&scope(DEFINITIONS), &span("import definitions"));
    assert!(matches!(program_in(&both, "n := len(x)").command(), Command::Call(_)));
    both.declare(&crate::syntax::testing::items("fun len(x) := x").0[0]).unwrap();
    assert!(matches!(program_in(&both, "n := len(x)").command(), Command::Assign(..)));
}

#[test]
fn equal_conjuncts_keep_their_own_places() {
    let text = "{ r } while a < b invariant a = 1 && (r * r) invariant a=1 do skip od { exists y. r && (r) }";
    let (_, origins) =
        scope(DEFINITIONS).statement(&read(text, Cursor::statement).unwrap(), &[]).unwrap();
    let invariant = origins.listing(None).unwrap().get(0).unwrap().hint.clone().unwrap();
    let parts: Vec<_> = invariant.parts.iter().map(|part| part.span.text()).collect();
    assert_eq!(parts, ["a = 1", "r * r", "a=1"]);
    let start = |path: &[usize]| origins.postcondition().unwrap().at(path).span.range.start;
    assert_eq!([start(&[0, 0]), start(&[0, 1])], [text.len() - 10, text.len() - 4]);
}

#[test]
fn a_star_with_one_reading_takes_it() {
    assert_same(&[
        ("x |-> 2 * y + 1 |-> 3", "(x |-> 2) * (y + 1 |-> 3)"),
        ("2 * x |-> 1 * y |-> 2 * z", "((2 * x) |-> 1) * (y |-> (2 * z))"),
        ("x |-> a * b * emp * c * d = 1", "(x |-> (a * b)) * emp * ((c * d) = 1)"),
        ("x |-> a * p(a, b) * r", "(x |-> a) * p(a, b) * r"),
        ("x |-> a * max(a, b)", "x |-> (a * max(a, b))"),
        ("x |-> a * (b + 1) * (y |-> 1)", "(x |-> (a * (b + 1))) * (y |-> 1)"),
        ("x = a * b ∗ c |-> d", "(x = a * b) * (c |-> d)"),
        ("x = a ** b * c |-> d", "(x = a) * (b * c |-> d)"),
        ("x |-> _ * a * b = c", "(x |-> _) * (a * b = c)"),
        ("x |-> (a, b) * c * d |-> 1", "(x |-> (a, b)) * (c * d |-> 1)"),
        ("x |-> a * [y := 1]y ~> a * !b = c", "(x |-> a) * ([y := 1](y ~> a)) * (b != c)"),
        ("x |-> a * -y |-> 1", "(x |-> a) * ((-y) |-> 1)"),
        ("forall r. x |-> a * r", "forall r. x |-> (a * r)"),
    ]);
}

#[test]
fn reads_other_spellings() {
    assert_same(&[
        ("x |-> - * y |-> -", "x |-> _ * y |-> _"),
        ("x |-> -* y ~> - -* x !~> -", "x |-> _ * y ~> _ -* x !~> _"),
        ("x |-> (-, -1, -) and y ↦ − or z ~> - y", "x |-> (_, -1, _) && y |-> _ || z ~> (-y)"),
        ("not x == y /\\ r \\/ r ** r", "x != y && r || r * r"),
        (
            "∀x. ∃y. ¬⊤ ∧ ⊥ ∨ x ≠ y → x ≤ y −∗ x ≥ y",
            "forall x. exists y. !true && false || x != y -> x <= y -* x >= y",
        ),
        ("x ↪ y ↔ (x ↪̸ _ ≡ [⟨x⟩ := ⊥]emp)", "x ~> y <-> (x !~> _ <-> [<x> := bot]emp)"),
        ("x′ − 1 = nil /* a\nb */ // c", "x' - 1 = 0"),
        ("ﬁrst = 𝑥 && e\u{301} = x₁", "first = x && é = x1"),
        ("x\u{a0}=\u{200b}\t列", "x = 列"),
    ]);
}

#[test]
fn expands_abbreviations() {
    assert_same(&[
        ("x |-> (a, _, c)", "x |-> a * x + 1 |-> _ * x + 2 |-> c"),
        ("x + 1 ~> (a, b)", "x + 1 ~> a && (x + 1) + 1 ~> b"),
        ("x !~> (a, b)", "!(x ~> a && x + 1 ~> b)"),
        ("[x := new(1, 2)]r", "[x := cons(1, 2); assume x != nil]r"),
        ("[if x < 1 then skip; fi;]r()", "[if x < 1 then skip else skip fi]r"),
        ("[a, b] = a :: [b] ++ []", "Cons(a, Cons(b, Nil)) = Cons(a, append(Cons(b, Nil), Nil))"),
        ("p(length([a]), 1) && [a] = xs", "p(length(Cons(a, Nil)), 1) && Cons(a, Nil) = xs"),
        ("m = if a < b then b else a && r", "(m = (if a < b then b else a)) && r"),
        ("m = if a != b && a < c then 1 else 2", "m = if a = b then 2 else if a < c then 1 else 2"),
        ("m = if a = b || a < c then 1 else 2", "m = if a = b then 1 else if a < c then 1 else 2"),
        (
            "m = if a = b -> a < c then 1 else 2",
            "m = if a = b then (if a < c then 1 else 2) else 1",
        ),
        ("if x = 0 then emp else r * r", "x = 0 && emp || x != 0 && r * r"),
        (
            "match xs with | [] => emp | b :: ys => list(b, ys) end || r",
            "xs = [] && emp || (exists b, ys. xs = b :: ys && list(b, ys)) || r",
        ),
        (
            "match xs with a :: xs => list(a, xs) | _ => false",
            "(exists a, xs1. xs = a :: xs1 && list(a, xs1)) || xs = [] && false",
        ),
        (
            "match xs with [] => r | _ :: _ => a = 1",
            "xs = [] && r || (exists a1, seq. xs = a1 :: seq && a = 1)",
        ),
    ]);
}

#[test]
fn most_keywords_are_names_too() {
    let words = [
        "data",
        "fun",
        "program",
        "tactic",
        "match",
        "first",
        "list",
        "new",
        "cons",
        "skip",
        "dispose",
        "assume",
        "pred",
        "end",
        "proof",
        "by",
        "with",
        "invariant",
        "import",
    ];
    let scope = scope(DEFINITIONS);
    for word in words {
        let text = "[X := [X]; X := X - 1; [X] := X]X * 2 |-> X".replace('X', word);
        let expected = assertion("[x := [x]; x := x - 1; [x] := x](x * 2 |-> x)");
        assert_eq!(
            assertion_in(&scope, &text),
            expected.subst(Var::int("x"), term(word)),
            "{word}"
        );
    }
}

#[test]
fn globals_are_passed_by_name() {
    let scope = scope(
        "pred one := x = 1
         pred hides := exists x. one
         pred resets := [x := y]one
         pred a(n) := n = g || b(n)
         with b(n) := c(n) && (exists g. a(n))
         with c(n) := n = h || one || a(n)",
    );
    let globals = |name| format!("{:?}", scope.predicate(name).unwrap().globals());
    assert_eq!(
        ["one", "hides", "resets", "a", "b"].map(globals),
        ["[x]", "[]", "[y]", "[g, h, x]", "[g, h, x]"]
    );
    assert!(assertion_in(&scope, "forall x. one").free().is_empty());
    assert_eq!(
        show(assertion_in(&scope, "one").subst(Var::int("x"), term("y + 1"))),
        "one(x := y + 1)"
    );
}

#[test]
fn sorts_are_inferred_from_any_use() {
    let scope = scope(DEFINITIONS);
    let seq = Sort::Data(scope.data("seq").unwrap());
    let p = assertion_in(&scope, "x |-> u && u = v && [w := v](length(w) = n)");
    assert!(p.mentions(Var::new("u", seq)) && p.mentions(Var::int("n")));
    let tree = read("u = v", Cursor::assertion).unwrap();
    assert!(scope.assertion(&tree, &[Var::new("v", seq)]).unwrap().mentions(Var::new("u", seq)));
    let Form::Exists(bound, _) = *assertion_in(&scope, "exists u. u = [] ").form() else {
        panic!()
    };
    assert_eq!(bound.sort(), seq);
    assert_eq!(scope.function("append").unwrap().params(), [seq, seq]);
}

#[test]
fn functions_become_equations() {
    let scope = scope(&format!(
        "{DEFINITIONS}
         fun last(xs, a) := match xs with a :: xs => last(xs, a) | [] => a
         fun again(t) := match t with Leaf => t | _ => Node(t, 0, t)"
    ));
    let equations = |name| {
        let function = scope.function(name).unwrap();
        let equations = function.equations().iter();
        equations
            .map(|e| show(Assertion::equal(function.apply(e.patterns.clone()), e.value)))
            .collect::<Vec<_>>()
    };
    assert_eq!(equations("last"), ["last([], a) = a", "last(a1 :: xs1, a) = last(xs1, a1)"]);
    assert_eq!(
        equations("again")[1],
        "again(Node(tree, a, tree1)) = Node(Node(tree, a, tree1), 0, Node(tree, a, tree1))"
    );
}

#[test]
fn named_programs_expand() {
    let scope = scope(
        "program push(x, v) := x := new(v, x)
         program swap(a, b) := t := a; a := b; b := t
         program twice := push(first, n); push(first, n + 1)
         program count(x) := while x < n invariant exists k. x = k + n do x := x + 1 od",
    );
    for (text, plain) in [
        ("push(v, x)", "v := new(x, v)"),
        ("push(x, x + 1)", "x := new(x + 1, x)"),
        ("swap(b, a)", "t := b; b := a; a := t"),
        ("twice; skip", "first := new(n, first); first := new(n + 1, first); skip"),
        ("count(k)", "while k < n invariant exists k1. k = k1 + n do k := k + 1 od"),
    ] {
        assert_eq!(program_in(&scope, text), program(plain), "{text}");
    }
    assert_eq!(assertion_in(&scope, "[twice]emp"), assertion_in(&scope, "[twice;]emp"));
}

#[test]
fn instructions_know_where_they_were_written() {
    let text = "{ emp } if x < 1 then y := [x] fi; push(z, 1); y := [ x ] { emp }";
    let (_, origins) =
        scope(DEFINITIONS).statement(&read(text, Cursor::statement).unwrap(), &[]).unwrap();
    let places: Vec<_> = origins.listing(None).unwrap().iter().map(|it| it.span.text()).collect();
    let conditional = "if x < 1 then y := [x] fi";
    assert_eq!(
        places,
        [conditional, "y := [x]", conditional, "push(z, 1)", "push(z, 1)", "y := [ x ]"]
    );
}

#[test]
fn a_cursor_reads_the_longest_prefix() {
    let mut cursor = Cursor::new(&span("rewrite <-h x |-> - at 2; ∃ x + 1, f(y) = 2 | ?")).unwrap();
    assert!(cursor.eat("rewrite") && cursor.eat("<-") && !cursor.eat("in"));
    assert_eq!(cursor.name().unwrap().0, "h");
    assert_eq!(cursor.assertion().unwrap().span.text(), "x |-> -");
    assert!(cursor.eat("at"));
    assert_eq!(cursor.number().unwrap().0, 2);
    assert!(cursor.eat(";") && cursor.eat("exists"));
    assert_eq!(cursor.term().unwrap().span.text(), "x + 1");
    assert_eq!(cursor.expect(",").unwrap().text(), ",");
    assert_eq!(cursor.term().unwrap().span.text(), "f(y)");
    assert_eq!(cursor.remainder().text(), "= 2 | ?");
    assert!(cursor.assertion().is_err() && cursor.finish().is_err());
    assert_eq!(cursor.peek(), Some("="));
    for broken in ["x |-> 1 * ", "p(x, ; auto", "x = 1 && [y := ]emp"] {
        assert!(Cursor::new(&span(broken)).unwrap().assertion().is_err(), "{broken}");
    }
}

#[test]
fn a_local_definition_hides_an_imported_one() {
    let (library, local) = (scope("pred p(x) pred q(x)"), scope("pred p(x, y)"));
    let mut both = local.clone();
    both.import(&library, &crate::syntax::testing::span("import library"));
    assert_eq!(
        (both.predicate("p"), both.predicate("q")),
        (local.predicate("p"), library.predicate("q"))
    );
    assert_eq!(local.predicate("q"), None);
}

#[test]
fn suggests_only_near_names() {
    let names = ["reach", "frame", "x", "intro"];
    assert_eq!(
        ["raech", "Frame", "intros", "y", "list"].map(|word| suggest(word, names)),
        [Some("reach"), Some("frame"), Some("intro"), None, None]
    );
}
