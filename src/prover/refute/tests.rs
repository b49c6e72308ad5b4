use super::{search, shrink};
use crate::budget::Budget;
use crate::logic::Var;
use crate::logic::tests::on_large_stack;
use crate::semantics::{Counterexample, State, Value};
use crate::syntax::testing::{script, statement};

/// Each `refute` of a script needs at most `steps`, and no `theorem` gets a counterexample.
fn check(text: &'static str, steps: u64) {
    let test = move || {
        let missed = |claim: &crate::syntax::testing::Expectation| {
            let budget = Budget::of(if claim.holds { 2000 } else { steps });
            let found = search(claim.statement.assertion(), &budget);
            found.is_some() == claim.holds
        };
        let names: Vec<String> =
            script(text).1.into_iter().filter(missed).map(|c| c.name).collect();
        assert!(names.is_empty(), "{names:?}");
    };
    on_large_stack(test);
}

#[test]
fn finds_the_false_claims() {
    check(include_str!("../../../tests/claims/false.dslp"), 20_000);
    check(include_str!("../../../tests/claims/lists.dslp"), 20_000);
    check(include_str!("../../../tests/claims/procedures.dslp"), 20_000);
    check(include_str!("../../../tests/claims/random.dslp"), 100_000);
}

#[test]
fn finds_common_mistakes() {
    check(include_str!("../../../tests/claims/mistakes.dslp"), 200_000);
}

#[test]
fn finds_nothing_against_theorems() {
    check(include_str!("../../../tests/claims/paper.dslp"), 0);
    check(include_str!("../../../tests/claims/programs.dslp"), 0);
}

#[test]
fn shrinking_drops_cells_and_lowers_numbers() {
    let list = "pred list(x) := x = nil && emp || x != nil && (exists z. x |-> z * list(z))";
    let goal = statement(list, "list(x) |- emp").assertion();
    let state = |x: i32, cells: &[(i32, i32)]| State {
        store: [(Var::int("x"), Value::int(x))].into(),
        heap: cells.iter().map(|(a, v)| ((*a).into(), Value::int(*v))).collect(),
    };
    let budget = Budget::of(10_000);
    let large = state(-70, &[(-70, 500), (500, 31), (31, 0)]);
    let found = Counterexample::confirm(goal, large.into(), &budget).unwrap();
    assert_eq!(shrink(goal, found, &budget).state(), &state(1, &[(1, 0)]));
}

#[test]
fn shrinking_lowers_numbers_that_an_equation_ties() {
    let (goal, budget) =
        (statement("", "s = 2 * i && i >= n -> s = 2 * n").assertion(), Budget::of(10_000));
    let state = |i: i32| State {
        store: [("i", i), ("s", 2 * i), ("n", 0)].map(|(x, n)| (Var::int(x), Value::int(n))).into(),
        ..State::default()
    };
    let found = Counterexample::confirm(goal, state(2018).into(), &budget).unwrap();
    assert_eq!(shrink(goal, found, &budget).state(), &state(1));
}

#[test]
fn a_long_list_is_confirmed_by_its_derivation() {
    let sized = "pred sized(x, n) := x = nil && n = 0 && emp || x != nil && (exists z. x |-> z * sized(z, n - 1))";
    let goal = statement(sized, "sized(x, 20000) |- x = nil").assertion();
    assert_eq!(search(goal, &Budget::of(1_000_000)).unwrap().state().heap.len(), 20_000);
}
