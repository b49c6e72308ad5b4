//! Assertions whose truth was worked out beforehand.

use std::sync::Arc;

use super::{budget, on_large_stack, state};
use crate::budget::Budget;
use crate::logic::{Assertion, Form, Function, Lambda, Op, Sort, Term, Var};
use crate::semantics::{
    Candidate, Counterexample, Derivation, Move, Piece, State, Table, Value, holds, pieces,
};
use crate::syntax::testing::{assertion, assertion_in, scope};

const DEFINITIONS: &str = "
    data seq := Nil | Cons(int, seq)
    data colour := Red | Green
    fun length(s) := match s with | Nil => 0 | Cons(a, t) => 1 + length(t)
    pred never(a) := never(a)
    pred nowhere(a) := exists b. nowhere(b)
    pred reach(x, y) := x = y || (exists z. x |-> z * reach(z, y))
    pred path(x, y) := x = y || (exists z. x ~> z && path(z, y))
    pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))
    pred joined(x, y) := x |-> y || (exists z. joined(x, z) * joined(z, y))
    pred sized(x, n) := x = nil && n = 0 && emp || x != nil && (exists z. x |-> z * sized(z, n - 1))
    pred items(x, s) := x = nil && s = Nil && emp
        || (exists a, t, z. s = Cons(a, t) && x |-> (a, z) * items(z, t))
    pred tree(x, n) := x = nil && n = 0 && emp
        || (exists l, r, i, j. n = i + j + 1 && x |-> (l, r) * tree(l, i) * tree(r, j))
    pred natural(n) := n = 0 || natural(n - 1)
    pred ends(x) := forall y. x ~> y -> ends(y)
    pred even(x, y) := x = y && emp || (exists z. x |-> z * odd(z, y))
    with odd(x, y) := exists z. x |-> z * even(z, y)";

const YES: Option<bool> = Some(true);
const NO: Option<bool> = Some(false);

fn check(cases: &'static [(&str, &str, Option<bool>)]) {
    on_large_stack(move || {
        let scope = scope(DEFINITIONS);
        for (at, text, expected) in cases {
            let found = holds(&state(at), assertion_in(&scope, text), &budget());
            assert_eq!(found, *expected, "{text} at {at}");
        }
    });
}

#[test]
fn quantifiers_range_over_all_integers() {
    check(&[
        ("x=7", "exists k. x = k + k", NO),
        ("x=-100000000000000000000", "exists k. x = k + k", YES),
        ("", "forall x. exists k. x = k + k || x = k + k + 1", YES),
        ("", "forall x. exists k. x = 3 * k || x = 3 * k + 1", NO),
        ("", "forall x. exists y. y > x", YES),
        ("", "exists y. forall x. y >= x", NO),
        ("", "forall x, y. x < y -> (exists z. x < z && z < y)", NO),
        ("", "forall x, y. x + 1 < y -> (exists z. x < z && z < y)", YES),
        ("", "forall n. n > 7 -> (exists a, b. a >= 0 && b >= 0 && n = 3 * a + 5 * b)", YES),
        ("", "forall n. n > 6 -> (exists a, b. a >= 0 && b >= 0 && n = 3 * a + 5 * b)", NO),
        ("", "forall x. x = 4 * (x / 4) + x % 4 && 0 <= x % 4", YES),
        ("", "exists x. x > 9223372036854775807 && x % 5 = 3", YES),
        ("x=49", "exists k. k * k = x", YES),
        ("", "forall k. 0 <= k && k < 10 -> k * k < 100", YES),
        ("x=2", "exists k. k * k = x", None),
        ("1:0 2:0 3:0", "forall k. 1 <= k && k < 4 -> k ~> 0", YES),
        ("1:0 3:0", "forall k. 1 <= k && k < 4 -> k ~> 0", NO),
        ("1:0 3:0", "exists a. a !~> _ && a + 1 ~> _ && a - 1 ~> _", YES),
        ("1:5", "forall a. exists v. a ~> v", NO),
    ]);
}

#[test]
fn star_splits_the_heap() {
    check(&[
        ("1:0", "1 |-> 0 * 1 |-> 0", NO),
        ("1:0", "1 ~> 0 * 1 ~> 0", NO),
        ("1:0", "1 ~> 0 * 1 !~> _", YES),
        ("1:0 2:0", "1 |-> 0 * (1 = 1)", YES),
        ("1:0 2:0 3:0", "!emp * !emp * !emp", YES),
        ("1:0 2:0 3:0", "!emp * !emp * !emp * !emp", NO),
        ("1:0", "forall a. (a = 0 && emp || a != 0 && !emp) * true", YES),
        ("1:0", "(forall a. a = 0 && emp || a != 0 && !emp) * true", NO),
        ("1:2 2:0", "[x := [1]](x !~> _) * true", YES),
    ]);
}

#[test]
fn wands_speak_of_every_extension() {
    check(&[
        ("1:0", "1 |-> 5 -* false", YES),
        ("", "1 |-> _ -* 1 ~> 0", NO),
        ("", "true -* !(!emp * !emp * !emp * !emp * !emp)", NO),
        ("", "!emp * !emp -* !emp", YES),
        ("x=1 y=2", "x ~> y -* x ~> _", YES),
        ("x=1 y=2", "true -* (x ~> _ -> x ~> y)", NO),
        ("", "(exists a, b. a |-> b * b |-> a) -* !emp * !emp", YES),
        ("", "(exists a. a |-> _) -* 1000 !~> 77", NO),
        ("1:2", "2 |-> 0 -* ls(1, 0)", YES),
        ("", "ls(1, 0) -* 1 |-> 0", NO),
        ("1:2", "ls(1, 1) -* ls(1, 2)", YES),
        ("1:2", "ls(2, 0) -* ls(1, 0)", None),
        ("1:2", "true -* reach(1, 2) && path(1, 2)", YES),
        ("1:2", "true -* ls(1, 2)", NO),
        ("1:2", "path(1, 3) -* false", YES),
    ]);
}

#[test]
fn modalities_speak_of_every_run() {
    check(&[
        ("", "[x := cons(0)](x != 123456789)", NO),
        ("123456789:0", "[x := cons(0)](x != 123456789)", YES),
        ("", "[x := cons(0); y := cons(0)](x != y)", YES),
        ("", "[x := cons(0); y := cons(0)](y != x + 7)", NO),
        ("", "[x := cons(0, 0); y := cons(0)](y != x + 1)", YES),
        ("", "[x := new(0)](x != nil)", YES),
        ("", "[x := cons(0)](x % 2 = 0)", NO),
        ("", "[x := [1]]true", NO),
        ("x=4", "[x := 1](x = 1) && x = 4", YES),
        ("", "[while true do skip od]false", YES),
        ("", "[while true do x := (x + 1) % 5 od]false", YES),
        ("", "[while x < 5000 do x := x + 1 od](x = 5000)", YES),
        ("", "[while true do x := x + 1 od]false", None),
        ("", "[while i < 3 do x := new(x); i := i + 1 od]sized(x, 3)", YES),
        ("", "[while i < 3 do x := cons(x); i := i + 1 od]sized(x, 3)", NO),
    ]);
}

#[test]
fn predicates_are_least_fixed_points() {
    check(&[
        ("", "never(1)", NO),
        ("", "nowhere(1)", NO),
        ("1:2 2:1", "path(1, 2) && !path(1, 3)", YES),
        ("1:2 2:1", "forall y. path(1, y) <-> y = 1 || y = 2", YES),
        ("1:2 2:1", "reach(1, 1) && ls(1, 1) && even(1, 1) && !odd(1, 1)", YES),
        ("1:2 2:1", "exists n. sized(1, n)", NO),
        ("1:2 2:1", "ends(1)", NO),
        ("1:2 2:3", "ends(1)", YES),
        ("1:2 2:3 3:4", "joined(1, 4) && !joined(1, 3)", YES),
        ("1:2 2:0", "forall n. sized(1, n) <-> n = 2", YES),
        ("1:3 2:5 3:0 4:0 5:0 6:0", "tree(1, 3) && !tree(1, 2)", YES),
        ("", "natural(300)", YES),
        ("", "natural(-1)", None),
        ("", "natural(-1) || natural(1)", YES),
    ]);
}

#[test]
fn data_values_are_finite_trees() {
    check(&[
        ("1:7 2:3 3:8 4:0", "items(1, Cons(7, Cons(8, Nil)))", YES),
        ("1:7 2:3 3:8 4:0", "exists s. items(1, s) && length(s) = 2", YES),
        ("1:7 2:3 3:8 4:0", "exists s. items(1, s) && length(s) = 3", NO),
        ("1:7 2:1", "exists s. items(1, s)", NO),
        ("", "exists s. s = Cons(1, s)", NO),
        ("", "forall s. s = Nil || (exists a, t. s = Cons(a, t))", YES),
        ("", "forall c. c = Red || c = Green", YES),
        ("", "forall s. length(s) < 3", NO),
        ("", "forall s. length(s) >= 0", None),
        ("", "[x := cons(Nil)](exists v. x ~> v)", YES),
        ("", "[x := cons(Nil); y := [x]](y = 0)", None),
        ("", "[x := cons(Nil)](x ~> Red)", None),
        ("", "[x := cons(Nil); y := [x]](y + 1 > y)", None),
    ]);
}

#[test]
fn large_heaps_are_followed_by_footprint() {
    on_large_stack(|| {
        let cells: String = (1..=600).map(|a| format!("{a}:{} ", (a + 1) % 601)).collect();
        let scope = scope(DEFINITIONS);
        for (text, expected) in [
            ("ls(1, 300) * ls(300, 0)", true),
            ("ls(1, 300) * ls(299, 0)", false),
            ("exists n. sized(1, n) && n > 599", true),
            ("reach(5, 50) * reach(100, 200) * !emp", true),
        ] {
            let found = holds(&state(&cells), assertion_in(&scope, text), &Budget::of(200_000));
            assert_eq!(found, Some(expected), "{text}");
        }
    });
}

#[test]
fn shared_parts_are_evaluated_once() {
    let (mut p, mut t) = (assertion("x ~> _"), Var::int("x").term());
    for _ in 0..100 {
        (p, t) = (p.iff(!p), Term::app(Op::Add, [t, t]));
    }
    let goal = Assertion::or([p, Assertion::equal(t, Term::num(0))]);
    assert_eq!(holds(&state("x=0"), goal, &Budget::of(10_000)), YES);
}

#[test]
fn a_spent_budget_tells_nothing() {
    let p = assertion("[while x < 100 do x := x + 1 od](x = 100)");
    assert_eq!(holds(&State::default(), p, &Budget::of(20)), None);
}

#[test]
fn named_heaps_are_values() {
    let (h, k) = (Var::new("h", Sort::Heap), Var::new("k", Sort::Heap));
    let mut at = state("9:9");
    at.store.insert(h, Value::Heap(Arc::new(state("1:5 2:6").heap)));
    at.store.insert(k, Value::Heap(Arc::new(state("2:7 3:8").heap)));
    let of = |op| Term::app(op, [h.term(), k.term()]);
    for (heap, text) in [
        (of(Op::Union), "1 |-> 5 * 2 |-> 6 * 3 |-> 8"),
        (of(Op::Restrict), "2 |-> 6"),
        (of(Op::Minus), "1 |-> 5"),
        (Term::app(Op::Clear, [h.term(), Term::num(1)]), "2 |-> 6"),
    ] {
        assert_eq!(holds(&at, Assertion::at(heap, assertion(text)), &budget()), YES, "{text}");
    }
    let part = Assertion::at(of(Op::Restrict), assertion("1 |-> 5"));
    assert_eq!(holds(&at, Assertion::exists(k, part), &budget()), YES);
    assert_eq!(holds(&at, Assertion::equal(h.term(), k.term()), &budget()), NO);
}

#[test]
fn readings_are_used_and_checked() {
    let call = assertion_in(&scope("pred p(a)"), "p(x)");
    let Form::Call(p, _) = *call.form() else { panic!("not a call") };
    let read = |body: Assertion| {
        let mut candidate = Candidate::from(state("x=1 1:0"));
        candidate.predicates.insert(p, Lambda { params: p.params().into(), body });
        candidate.satisfies(call, &budget())
    };
    assert_eq!(read(assertion("a ~> 0")), YES);
    assert_eq!(read(assertion("a ~> 1")), NO);
    assert_eq!(read(assertion("x ~> 0")), None, "x is not a parameter");
    assert_eq!(read(!p.as_lambda().body), None, "a reading cannot speak of itself");

    let f = Function::uninterpreted("f", &[Sort::Int], Sort::Int);
    let table =
        Table { rows: [(vec![Value::int(40)], Value::int(2))].into(), otherwise: Value::int(0) };
    let candidate = Candidate { functions: [(f, table)].into(), ..Candidate::default() };
    let x = Var::int("x");
    let is_zero = Assertion::equal(f.apply([x.term()]), Term::num(0));
    assert_eq!(candidate.satisfies(is_zero, &budget()), YES);
    assert_eq!(candidate.satisfies(Assertion::forall(x, is_zero), &budget()), NO);
}

#[test]
fn only_a_false_goal_is_confirmed() {
    let confirm =
        |text| Counterexample::confirm(assertion(text), state("x=2 z=9").into(), &budget());
    assert!(confirm("x = 2").is_none());
    assert!(confirm("exists k. k * k = x").is_none());
    assert_eq!(confirm("x = y").unwrap().state(), &state("x=2 y=0"));
}

#[test]
fn a_derivation_is_only_advice() {
    let scope = scope(DEFINITIONS);
    let shows = |text: &str, at: &str, witness: i32| {
        let p = assertion_in(&scope, text);
        // Every call is unfolded in the same way, with its last disjunct and this witness.
        let advice = |piece| match piece {
            Piece::Assertion(p) => match p.form() {
                Form::Or(parts) => Some((0, parts[parts.len() - 1], Move::Taken)),
                Form::Exists(..) => Some((0, p, Move::Witness(Value::int(witness)))),
                Form::Call(..) => Some((0, p, Move::Unfolds(0))),
                _ => None,
            },
            _ => None,
        };
        let derivation = Derivation::new(pieces([p]).into_iter().filter_map(advice).collect());
        let goal = p.implies(Assertion::truth(false));
        Counterexample::confirm_derived(goal, state(at).into(), &derivation, &Budget::of(1000))
            .is_some()
    };
    let two = "emp || (exists z. z > 1 && 1 |-> z * z |-> _)";
    assert!(shows(two, "1:2 2:0", 2));
    assert!(!shows(two, "1:2 2:0", 3), "the wrong witness");
    assert!(!shows(two, "1:2 2:0 3:0", 2), "a cell is left over");
    assert!(!shows(two, "1:0 0:0", 0), "the pure part is false");
    assert!(!shows("1 |-> 1 * 1 |-> 1", "1:1", 0), "a cell is used twice");
    assert!(!shows("1 |-> 0 && 2 |-> 0", "1:0 2:0", 0), "conjuncts do not share out the heap");
    assert!(!shows("never(0)", "", 0), "the derivation has no end");
}
