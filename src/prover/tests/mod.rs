//! What the general procedure proves, and what it does not.

mod random;

use super::STEPS;
use super::direct::prove;
use super::schemas::specialise;
use super::structural::{Effort, by_structure};
use crate::budget::{Budget, Interrupt, Stop};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::rules::Failure;
use crate::semantics::Counterexample;
use crate::solver::arith;
use crate::solver::general::{model, prove as search};
use crate::syntax::Scope;
use crate::syntax::testing::{assertion, scope, script, show, statement_in};

const DEFINITIONS: &str = "
pred p(a, b)
pred q(a, b)
pred r(a, b)
pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))
pred pair(x) := x |-> (_, _)
data seq := Nil | Cons(int, seq)
data tree := Leaf | Node(tree, int, tree)
data colour := Red | Black
fun length(xs) := match xs with [] => 0 | _ :: ys => 1 + length(ys) end
fun append(xs, ys) := match xs with [] => ys | a :: rest => a :: (rest ++ ys) end
fun rev(xs) := match xs with [] => [] | a :: rest => rev(rest) ++ [a] end
fun mirror(t) := match t with Leaf => Leaf | Node(l, v, r) => Node(mirror(r), v, mirror(l)) end
pred member(v, xs) := match xs with [] => false | a :: rest => v = a || member(v, rest) end
";

fn goal(scope: &Scope, text: &str) -> Assertion {
    statement_in(scope, text).assertion()
}

#[track_caller]
fn proves_with(hints: &[&str], texts: &[&str]) {
    let scope = scope(DEFINITIONS);
    let hints: Vec<Theorem> =
        hints.iter().map(|text| Theorem::assume(goal(&scope, text)).unwrap()).collect();
    for text in texts {
        let goal = goal(&scope, text);
        let theorem =
            prove(goal, &hints, &Budget::of(200_000)).unwrap_or_else(|e| panic!("{text}: {e:?}"));
        assert_eq!(theorem.statement(), goal);
        assert!(
            theorem.assumptions().iter().all(|p| hints.iter().any(|hint| hint.statement() == *p))
        );
    }
}

#[track_caller]
fn proves(texts: &[&str]) {
    proves_with(&[], texts);
}

#[track_caller]
fn refutes(texts: &[&str]) {
    let scope = scope(DEFINITIONS);
    for text in texts {
        let (goal, budget) = (goal(&scope, text), Budget::of(STEPS));
        let found = model(!goal, &budget).and_then(|it| Counterexample::confirm(goal, it, &budget));
        assert!(found.is_some(), "{text}");
    }
}

/// The search has no use for the kernel's own E9 to E16: it goes by the semantics alone.
#[test]
fn the_papers_equivalences_follow_from_named_heaps() {
    let (_, claims) = script(include_str!("../../../tests/claims/paper.dslp"));
    for number in 9..=16 {
        let claim = claims.iter().find(|claim| claim.name == format!("e{number}")).unwrap();
        let goal = claim.statement.assertion();
        assert!(search(goal, &[], &Budget::of(50_000)).unwrap().proves(goal), "E{number}");
    }
}

#[test]
fn laws_of_the_connectives_hold_for_abstract_predicates() {
    proves(&[
        "(p(x, y) || q(x, y)) * r(x, y) <-> p(x, y) * r(x, y) || q(x, y) * r(x, y)",
        "(p(x, y) * q(x, y) -* r(x, y)) <-> (p(x, y) -* q(x, y) -* r(x, y))",
        "(p(x, y) -* q(x, y)) * (q(x, y) -* r(x, y)) |- p(x, y) -* r(x, y)",
        "(p(0, 0) -* p(1, 0)) * (p(2, 0) -* p(3, 0)) * p(0, 0) * (p(3, 0) -* p(4, 0)) * (p(1, 0) -* p(2, 0)) |- p(4, 0)",
        "((p(x, y) -* q(x, y)) -* q(x, y)) -* q(x, y) |- p(x, y) -* q(x, y)",
        "(exists x. p(x, y)) * q(y, y) <-> (exists x. p(x, y) * q(y, y))",
        "(forall x. p(x, y)) * (forall x. q(x, y)) |- forall x. q(x, y) * p(x + 1, y)",
        "(p(x, y) && x = y) * q(x, y) |- p(y, x) * q(x, x)",
        "[z := cons(e)]p(z, y) * q(x, y) |- [z := cons(e)](p(z, y) * q(x, y))",
        "pair(x) * p(x, y) && pair(x) * q(x, y) |- pair(x) * (p(x, y) && q(x, y))",
    ]);
}

#[test]
fn counterexamples_give_readings_to_abstract_predicates() {
    refutes(&[
        "p(x, y) |- p(x, y) * p(x, y)",
        "p(x, y) * r(x, y) && q(x, y) * r(x, y) |- (p(x, y) && q(x, y)) * r(x, y)",
        "[<x> := 1]p(x, y) |- p(x, y)",
    ]);
}

#[test]
fn unnamed_cells_are_counted() {
    proves(&[
        "!emp * !emp * !emp * !emp * !emp |- !emp * !emp * !emp * !emp",
        "!(true -* !(!emp * !emp * !emp * !emp))",
        "(exists x, y. x |-> y) <-> !emp && !(!emp * !emp)",
    ]);
    refutes(&["!emp * !emp * !emp |- !emp * !emp * !emp * !emp"]);
}

#[test]
fn quantifiers_are_instantiated() {
    proves(&[
        "exists k. x = 2 * k || x = 2 * k + 1",
        "exists x. (p(x, 0) -> forall y. p(y, 0))",
        "(forall x, y. p(x, y) -> p(y, x)) && (forall x, y, z. p(x, y) && p(y, z) -> p(x, z)) && p(a, b) |- p(a, a)",
        "!(forall x. x > 0 -> x ~> _)",
        "exists a. a !~> _ && a + 1 !~> _ && a + 2 !~> _",
        "exists a. a < x && a !~> _",
        "y ~> 1 |- exists o. x + o ~> 1",
    ]);
}

#[test]
fn a_long_block_of_quantifiers_is_opened_without_renaming() {
    let names: Vec<String> = (0..200).map(|i| format!("a{i}")).collect();
    let block = |rel: &str| {
        let facts: Vec<String> = names.iter().map(|a| format!("{a} {rel} {a} + 1")).collect();
        format!("(forall {}. {})", names.join(", "), facts.join(" && "))
    };
    proves(&[&block("<"), &format!("a0 = 0 -> {}", block("!="))]);
}

#[test]
fn products_obey_signs_and_order() {
    proves(&[
        "x * x >= 0",
        "x * x >= x",
        "a > 0 && b < 0 -> a * b < 0",
        "a <= b && c >= 0 -> a * c <= c * b",
        "0 <= a && a < b -> a * a <= b * b + a * b",
        "{ a >= 0 && b > 0 } k := 0; s := a;
         while s >= b invariant a = k * b + s && s >= 0 && k >= 0 do s := s - b; k := k + 1 od
         { k * b <= a && k <= a }",
    ]);
}

#[test]
fn assignments_to_one_variable_are_resolved() {
    proves(&[
        "{ x = 0 } x := x + 1; x := x + 1; y := x; x := x + y; y := y + x { x = 4 && y = 6 }",
    ]);
}

#[test]
fn loops_keep_the_facts_that_they_do_not_touch() {
    proves(&[
        "{ c > 0 && x <= n } while x < n invariant x <= n do x := x + 1 od { x + c > n }",
        "{ n >= 0 } i := 0; s := 0; while i < n invariant s = i * m && i <= n do s := s + m; i := i + 1 od { s = n * m }",
        "{ n >= 0 } i := 0;
         while i < n invariant 0 <= i && i <= n do
           j := 0; while j < i invariant j <= i do j := j + 1 od; i := j + 1
         od { i = n }",
        "{ true } i := 0; while i < 3 do i := i + 1 od { i = 3 }",
    ]);
}

#[test]
fn a_weak_invariant_is_named_as_the_obstacle() {
    let goal = assertion("x <= n -> [while x < n invariant x <= n + 1 do x := x + 1 od](x = n)");
    let Err(Failure::Stuck(stuck)) = prove(goal, &[], &Budget::of(STEPS)) else { panic!() };
    assert_eq!(show(stuck), "x <= n + 1 && !(x < n) -> x = n");
}

#[test]
fn data_is_taken_apart() {
    proves(&[
        "xs != a :: b :: xs",
        "xs = [] || (exists a, ys. xs = a :: ys)",
        "c != Red -> c = Black",
        "rev([1, 2, 3, 4, 5]) = [5, 4, 3, 2, 1]",
        "xs ++ ys = [] -> xs = [] && ys = []",
    ]);
    refutes(&["xs = ys || xs = [] || ys = []"]);
}

#[test]
fn induction_generalises_the_other_variables() {
    proves(&[
        "(xs ++ ys) ++ zs = xs ++ (ys ++ zs)",
        "length(xs ++ ys) = length(xs) + length(ys)",
        "forall t. mirror(mirror(t)) = t",
        "member(v, xs ++ ys) <-> member(v, xs) || member(v, ys)",
    ]);
}

#[test]
fn hints_are_matched() {
    proves_with(
        &[
            "(xs ++ ys) ++ zs = xs ++ (ys ++ zs)",
            "xs ++ [] = xs",
            "length(xs ++ ys) = length(xs) + length(ys)",
        ],
        &[
            "rev(s) = rev(w) ++ u && w = a :: t -> rev(s) = rev(t) ++ (a :: u)",
            "s = u ++ (a :: t) && n = length(u) -> s = (u ++ [a]) ++ t && n + 1 = length(u ++ [a])",
            "rev(xs ++ ys) = rev(ys) ++ rev(xs)",
        ],
    );
}

#[test]
fn hints_apply_in_parts_of_the_heap() {
    proves_with(
        &["ls(x, y) * ls(y, z) |- ls(x, z)"],
        &[
            "ls(a, b) * p(a, a) * ls(b, c) |- p(a, a) * ls(a, c)",
            "ls(a, b) |- ls(b, c) -* ls(a, c)",
        ],
    );
}

#[test]
fn hints_about_abstract_predicates_are_fitted_to_the_goal() {
    let scope = scope(DEFINITIONS);
    // Nothing but this assumption proves the goal, which is false.
    let hint = Theorem::assume(goal(&scope, "p(x, y) * q(x, y) |- p(x, y)")).unwrap();
    let goal = goal(&scope, "r(a, b) * r(b, a) && a > 0 |- (r(a, b) || r(b, a)) && a >= 0");
    let budget = Budget::of(STEPS);
    let hints = specialise(goal, std::slice::from_ref(&hint), &budget);
    assert_eq!(prove(goal, &hints, &budget).unwrap().assumptions(), [hint.statement()]);
}

#[test]
fn arithmetic_leaves_the_heap_opaque() {
    let run = |text| arith(assertion(text), &Budget::of(STEPS));
    assert!(run("x |-> 1 && x < y -> x |-> 1 && x + 1 <= y").is_ok());
    assert!(matches!(run("x |-> 1 -> x ~> 1"), Err(Failure::Stuck(_))));
}

/// A tree of this depth, unrolled, whose nodes are named after `stem`.
fn unrolled(stem: &str, path: &str, depth: usize, strict: bool) -> String {
    let [node, left, right] = ["", "l", "r"].map(|turn| format!("{stem}{path}{turn}"));
    if depth == 0 {
        return format!("({node} = 0 && emp)");
    }
    let [l, r] = ["l", "r"].map(|turn| unrolled(stem, &format!("{path}{turn}"), depth - 1, strict));
    let guard = if strict { format!("{left} != {right} && ") } else { String::new() };
    format!("({node} = 0 && emp || {guard}{node} |-> ({left}, {right}) * {l} * {r})")
}

#[test]
fn like_structures_are_matched_in_linear_time() {
    let mut paths = vec![String::new()];
    for index in 0..127 {
        paths.extend(["l", "r"].map(|turn| format!("{}{turn}", paths[index])));
    }
    let same: Vec<String> = paths.iter().map(|path| format!("a{path} = b{path}")).collect();
    let (given, wanted) = (unrolled("a", "", 7, true), unrolled("b", "", 7, false));
    let goal = assertion(&format!("{} && {given} -> {wanted}", same.join(" && ")));
    assert!(by_structure(goal, &[], Effort::Syntax, &Budget::of(30_000)).unwrap().proves(goal));
}

#[test]
fn structure_is_matched_under_pure_facts() {
    let scope = scope(DEFINITIONS);
    let goal = goal(
        &scope,
        "a <= b && b <= a && ls(c, a) * (x |-> a -* p(a, c)) * y |-> 1 |- (x |-> b -* p(b, c)) * ls(c, b) * !emp",
    );
    let run = |effort| by_structure(goal, &[], effort, &Budget::of(STEPS));
    assert!(run(Effort::Syntax).is_err());
    assert!(run(Effort::Facts).unwrap().proves(goal));
}

#[test]
fn search_ends_with_its_budget_or_an_interrupt() {
    let goal = goal(&scope(DEFINITIONS), "ls(x, y) * ls(y, z) |- ls(x, z)");
    assert!(matches!(
        prove(goal, &[], &Budget::of(20_000)),
        Err(Failure::Stopped(Stop::Reached(_)))
    ));
    let interrupt = Interrupt::default();
    interrupt.raise();
    let result = prove(goal, &[], &Budget::new(u64::MAX, &interrupt));
    assert!(matches!(result, Err(Failure::Stopped(Stop::Interrupted))));
}
