//! Uses of the rules that must be refused.

use super::shown;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::tests::states::vocabulary;
use crate::logic::{self, Assertion, Connective, Lambda, Op, Sort, Term, Var};
use crate::syntax::testing::{assertion, assertion_in, program, term, term_in};

fn assume(text: &str) -> Theorem {
    Theorem::assume(assertion(text)).unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, error: &Error) {
    assert_eq!(&result.unwrap_err(), error);
}

#[track_caller]
fn assert_misshapen<T: std::fmt::Debug>(result: Result<T>) {
    assert!(matches!(result, Err(Error::Shape(_))), "{result:?}");
}

fn not_fresh(name: &str) -> Error {
    Error::NotFresh(Var::int(name))
}

fn lambda(params: &[&str], body: Assertion) -> Lambda {
    Lambda { params: params.iter().copied().map(Var::int).collect(), body }
}

#[test]
fn modalities_distribute_only_over_their_connectives() {
    use Connective::{And, Exists, Forall, Iff, Implies, Modal, Not, Or, Star, Wand};
    let z = Var::int("z");
    let connectives =
        [And, Forall(z), Or, Not, Implies, Iff, Exists(z), Star, Wand, Modal(program("skip"))];
    // Each program commutes with so many of them, from the left.
    for (text, count) in [
        ("x := e", 9),
        ("<x> := bot", 8),
        ("<x> := e", 7),
        ("<x> := e; <y> := bot", 7),
        ("<x> := e; dispose(x)", 2),
        ("x := [e]", 2),
        ("[x] := e", 2),
        ("x := cons(e)", 2),
        ("dispose(x)", 2),
        ("assume x = e", 2),
        ("while true do skip od", 2),
    ] {
        for (index, connective) in connectives.into_iter().enumerate() {
            let arity =
                if matches!(connective, Not | Forall(_) | Exists(_) | Modal(_)) { 1 } else { 2 };
            let result =
                Theorem::distribute(program(text), connective, &[Assertion::emp(); 2][..arity]);
            assert_eq!(result.is_ok(), index < count, "{text} over {connective:?}");
        }
    }
    // With no parts, this would say that a look-up cannot fault.
    assert_misshapen(Theorem::distribute(program("x := [e]"), And, &[]));
}

#[test]
fn a_modality_does_not_pass_a_quantifier_of_its_variables() {
    for (text, y) in
        [("x := y", "y"), ("x := y", "x"), ("<y> := bot", "y"), ("x := 1; z := x", "x")]
    {
        let result = Theorem::distribute(
            program(text),
            Connective::Forall(Var::int(y)),
            &[assertion("x = y")],
        );
        assert_refused(result, &not_fresh(y));
    }
}

#[test]
fn only_pseudo_instructions_leave_pure_assertions_alone() {
    for text in ["x := 1", "dispose(x)", "<x> := 1; x := 2"] {
        assert_misshapen(Theorem::resolve(program(text), assertion("x = 0")));
    }
    for p in ["emp", "x ~> _", "true * true"] {
        assert_misshapen(Theorem::resolve(program("<x> := 1"), assertion(p)));
    }
    assert_misshapen(Theorem::resolve(program("<x> := 1; <y> := 2"), assertion("x ~> 1")));
    assert_misshapen(Theorem::star_pure(assertion("emp"), assertion("true"), assertion("true")));
    let kept = |text| Theorem::constancy(program(text), assertion("true"), assertion("emp"));
    let writing = "<x> := 1, <x> := bot, [x] := 1, dispose(x), x := cons(1), x := alloc(n)";
    writing.split(", ").chain(["dispose(x, n)"]).for_each(|text| assert_misshapen(kept(text)));
    assert!(kept("y := [x]").is_ok());
}

#[test]
fn a_frame_is_apart_from_the_program() {
    let scope = vocabulary();
    let frame = |text, r| Theorem::frame(program(text), Assertion::emp(), assertion_in(&scope, r));
    let assigned = Error::Assigned(Var::int("x"));
    for text in [
        "x := 1",
        "x := [y]",
        "x := cons(1)",
        "if y = 0 then skip else x := 1 fi",
        "while y = 0 do x := 1 od",
    ] {
        assert_refused(frame(text, "x = 0"), &assigned);
        assert_refused(frame(text, "same(0)"), &assigned);
        assert!(frame(text, "exists x. x = y").is_ok());
        assert_refused(
            Theorem::constancy(program(text), Assertion::emp(), assertion("x = 0")),
            &assigned,
        );
    }
    for text in ["<x> := 1", "<x> := bot", "skip; if y = 0 then while true do <x> := 1 od fi"] {
        assert_refused(frame(text, "x |-> 0"), &Error::NotLocal);
    }
    assert!(frame("while true invariant [<x> := 1]true do skip od", "emp").is_ok());
}

#[test]
fn generalised_variables_are_fresh() {
    let (x, m) = (Var::int("x"), Var::int("m"));
    assert_refused(assume("x = 0 -> x = 0").forall_intro(x), &not_fresh("x"));
    assert_refused(assume("x = 0 -> x = 0").exists_elim(x), &not_fresh("x"));
    assert_refused(
        Theorem::integer_induction(x, assertion("false"), term("x - 1"), m),
        &not_fresh("x"),
    );
    assert_refused(
        Theorem::integer_induction(x, assertion("x = m"), term("0"), m),
        &not_fresh("m"),
    );
    assert_refused(
        Theorem::integer_induction(x, assertion("x = 0"), term("m"), m),
        &not_fresh("m"),
    );
    assert_refused(
        Theorem::integer_induction(x, assertion("false"), term("0"), x),
        &not_fresh("x"),
    );
    let (h, empty) = (Var::new("h", Sort::Heap), Term::app(Op::Empty, []));
    let at = |heap, p| Theorem::assume(Assertion::at(heap, p)).unwrap();
    assert_refused(
        at(h.term(), Assertion::at(h.term(), Assertion::emp())).any_heap(),
        &Error::NotFresh(h),
    );
    assert_misshapen(at(empty, Assertion::emp()).any_heap());
    let cell = Term::app(Op::Update, [empty, x.term(), x.term()]);
    assert_refused(Theorem::satisfaction(cell, assertion("forall x. x ~> _")), &not_fresh("x"));
}

#[test]
fn a_named_heap_passes_only_what_keeps_the_heap() {
    let h = Var::new("h", Sort::Heap).term();
    for p in ["emp * emp", "[dispose(x)]emp", "[x := 1]emp", "emp"] {
        assert_misshapen(Theorem::satisfaction(h, assertion(p)));
    }
    assert_misshapen(Theorem::cell(h, term("x"), None));
}

#[test]
fn terms_have_the_sorts_of_their_variables() {
    let scope = vocabulary();
    let b = Var::new("b", Sort::Data(scope.data("bit").unwrap()));
    let (two, on, heap) = (term("2"), term_in(&scope, "On"), Term::app(Op::Empty, []));
    // True of each bit, and not of each integer.
    let finite = assertion_in(&scope, "b = Off || b = On");
    let malformed = &Error::Malformed;
    assert_refused(
        Theorem::assume(finite).unwrap().substitute(&[(Var::int("x"), two), (b, two)]),
        malformed,
    );
    assert_refused(Theorem::instance(Assertion::forall(b, finite), two), malformed);
    assert_refused(Theorem::leibniz(finite, &[(b, on, two)]), malformed);
    assert_refused(Theorem::leibniz(finite, &[(b, two, on)]), malformed);
    assert_refused(Theorem::trichotomy(heap, heap), malformed);
    assert_refused(Theorem::extensionality(two, term("3")), malformed);
    assert_refused(Theorem::assume(Assertion::equal(heap, two)), malformed);
    assert_refused(Theorem::division(term("x"), heap), malformed);
    assert_misshapen(Theorem::integer_induction(b, finite, two, Var::int("m")));
    assert_misshapen(Theorem::integer_induction(Var::int("n"), assertion("n = 0"), two, b));
    assert_misshapen(Theorem::structural_induction(Var::int("x"), finite));
    // How two types lie among the integers is unspecified.
    assert_misshapen(Theorem::constructors(on, term_in(&scope, "Nil")));
    assert_misshapen(Theorem::constructors(on, term_in(&vocabulary(), "On")));
    assert_misshapen(Theorem::equation(scope.function("f").unwrap(), 0));
}

#[test]
fn premises_have_exactly_the_right_statement() {
    assert_misshapen(assume("x = 1 -> x > 0").symmetric());
    assert_misshapen(assume("x = 1 -> x > 0").modus_ponens(&assume("x > 0")));
    assert_misshapen(assume("x = 1 -> x > 0").then(&assume("x > 1 -> x > 1")));
    assert_eq!(shown(assume("emp <-> true").then(&assume("true -> false"))), "emp -> false");
    assert_eq!(shown(assume("emp -> true").then(&assume("true <-> false"))), "emp -> false");
    assert_eq!(shown(assume("emp <-> true").then(&assume("true <-> false"))), "emp <-> false");
    let weaken = [assume("false -> true"), assume("emp -> emp")];
    assert_misshapen(Theorem::monotone(Connective::Iff, &weaken));
    assert_misshapen(Theorem::monotone(Connective::Not, &weaken));
    assert_misshapen(Theorem::congruence(Connective::And, &weaken));
    assert_misshapen(assume("!(true * !false) -> false").heap_induction());
    let repetition = program("while x < 1 do x := x + 1 od");
    assert_misshapen(
        assume("x = 0 && x < 0 -> [x := x + 1](x = 0)").invariant(repetition, assertion("x = 0")),
    );
    assert_misshapen(
        assume("x = 0 && x < 1 -> [skip](x = 0)").invariant(repetition, assertion("x = 0")),
    );
}

#[test]
fn rearranging_is_only_order_and_bound_names() {
    let rearrange = |p, q| Theorem::rearrange(assertion(p), assertion(q));
    for (p, q) in [
        ("x ~> 1 * (emp || y = 0 && true)", "(true && y = 0 || emp) * x ~> 1"),
        ("forall x. exists y. x < y", "forall y. exists x. y < x"),
        ("exists x. x = y + 1", "exists z. y + 1 = z"),
        ("[x := 1; y := 2](forall z. x < y + z)", "[y := 1; z := 2](forall x. y < z + x)"),
        ("[x := 1][y := 2](x < y)", "[y := 1][x := 2](y < x)"),
        ("[while x < 1 invariant y = 0 do skip od]emp", "[while x < 1 do skip od]emp"),
    ] {
        assert!(rearrange(p, q).is_ok(), "{p}");
    }
    for (p, q) in [
        ("emp -> true", "true -> emp"),
        ("x < y", "y < x"),
        ("x = y", "x = x"),
        ("emp -* true", "true -* emp"),
        ("x |-> 1 * x |-> 1", "x |-> 1"),
        ("forall x. x = 0", "exists x. x = 0"),
        ("exists x. x < y", "exists y. y < y"),
        ("forall x. exists y. x < y", "forall x. exists y. y < x"),
        ("[x := x + 1](x = 1)", "[y := y + 1](y = 1)"),
        ("[x := 1; y := 2](x < y)", "[x := 1; y := 2](y < x)"),
        ("[if z = 0 then x := 1 fi](x = 1)", "[if z = 0 then y := 1 fi](y = 1)"),
    ] {
        assert_misshapen(rearrange(p, q));
    }
    // A variable with the name that the rule gives to bound ones.
    let (x, odd) = (Var::int("x"), Var::int("#1.0#"));
    let equals = |y: Var| Assertion::forall(x, Assertion::equal(x.term(), y.term()));
    assert_misshapen(Theorem::rearrange(equals(odd), equals(x)));
}

#[test]
fn instantiation_captures_nothing() {
    let scope = vocabulary();
    let read = |text| assertion_in(&scope, text);
    let [p, reach] = ["p", "reach"].map(|name| scope.predicate(name).unwrap());
    let put =
        |text, r, body: Lambda| Theorem::assume(read(text)).unwrap().instantiate(&[(r, body)]);
    let body = || lambda(&["a"], read("a = x"));
    assert_eq!(shown(put("p(1) -> forall x. p(x)", p, body())), "1 = x -> forall x1. x1 = x");
    assert_eq!(shown(put("p(1) -> [x := 0]q(1, 2)", p, body())), "1 = x -> [x := 0]q(1, 2)");
    assert_eq!(
        shown(put("[while true invariant p(1) do skip od]emp", p, body())),
        "[while true invariant 1 = x do skip od]emp"
    );
    let captured = Error::Definition(logic::Error::Captured(Var::int("x")));
    for text in ["p(1) -> [x := 0]p(1)", "[if y = 0 then x := [y] fi]!(emp * p(1))"] {
        assert_refused(put(text, p, body()), &captured);
    }
    assert_refused(put("over(1) <-> p(1) * true", p, body()), &Error::Depends("over"));
    assert_misshapen(put("reach(x, x)", reach, lambda(&["a", "b"], read("false"))));
    assert_misshapen(put("p(1)", p, lambda(&["a", "b"], read("a = b"))));
    assert_misshapen(put(
        "q(1, 2)",
        scope.predicate("q").unwrap(),
        lambda(&["a", "a"], read("a = 1")),
    ));
    let bit = Var::new("b", Sort::Data(scope.data("bit").unwrap()));
    assert_misshapen(put("p(1)", p, Lambda { params: vec![bit], body: read("b = On") }));
    assert_misshapen(put("p(1)", p, lambda(&["a"], Assertion::at(term("a"), read("emp")))));
    // A predicate of the same name from elsewhere is another predicate.
    assert_eq!(shown(put("p(1)", vocabulary().predicate("p").unwrap(), body())), "p(1)");
    assert_misshapen(Theorem::unfold(read("p(1)")));
}

#[test]
fn induction_covers_the_whole_group_and_fixes_other_variables() {
    let scope = vocabulary();
    let [p, even] = ["p", "even"].map(|name| scope.predicate(name).unwrap());
    let claim = |param, body| lambda(&[param], assertion(body));
    let claims = [claim("u", "u = 0"), claim("u", "false")];
    assert_misshapen(Theorem::induction_steps(even, &claims[..1]));
    assert_misshapen(Theorem::induction_steps(p, &[]));
    assert_misshapen(Theorem::induction_steps(
        even,
        &[claim("u", "emp"), lambda(&[], assertion("emp"))],
    ));
    assert_refused(
        Theorem::induction_steps(even, &[claim("u", "u = v"), claim("v", "emp")]),
        &not_fresh("v"),
    );
    let steps = Theorem::induction_steps(even, &claims).unwrap();
    let proofs: Vec<Theorem> =
        steps.into_iter().map(|step| Theorem::assume(step).unwrap()).collect();
    assert!(Theorem::induction(even, &claims, &proofs).is_ok());
    assert_misshapen(Theorem::induction(even, &claims, &proofs[..1]));
    assert_misshapen(Theorem::induction(even, &claims, &[proofs[0].clone(), assume("true")]));
}
