use std::fmt::Write;

use super::{Kind, Knowledge, verify};
use crate::budget::Budget;
use crate::prover::STEPS;
use crate::prover::symbolic::tests::{ACYCLIC, cost, settles};
use crate::syntax::testing::{show, statement};

#[test]
fn programs() {
    settles(include_str!("tests/programs.dslp"));
}

#[test]
fn conditionals_in_a_row_do_not_multiply() {
    let each = |text: &str, join| {
        (0..14).map(|i| text.replace('#', &i.to_string())).collect::<Vec<_>>().join(join)
    };
    let cells = each("x# |-> _", " * ");
    for (pre, step, post) in [
        ("s = 0", "if a# > 0 then s := s + 1 else s := s + 2 fi", "s >= 14 && s <= 28"),
        ("x |-> 0", "t := [x]; if a# > t then [x] := a# fi", "exists m. x |-> m && m >= a0"),
        (&cells, "t := [x#]; if t < 0 then [x#] := 0 - t fi", &cells),
        (
            "s = 0",
            "if a# > 0 then u := 1 else if a# < 0 then u := 2 else u := 3 fi; u := u + 1 fi; s := u",
            "s > 0",
        ),
    ] {
        let steps = cost("", &format!("{{ {pre} }} {} {{ {post} }}", each(step, "; ")));
        assert!(steps < 200_000, "{step}: {steps}");
    }
}

#[test]
fn the_cost_of_a_program_grows_with_its_length() {
    let cells = (0..5).map(|i| format!("a{i} |-> _")).collect::<Vec<_>>().join(" * ");
    let steps = |length: usize| {
        let mut program = String::from("skip");
        for i in 0..length {
            write!(program, "; t{i} := [a{}]; [a{}] := t{i} + 1", i % 5, (i * 2 + 1) % 5).unwrap();
        }
        cost("", &format!("{{ {cells} }} {program} {{ {cells} }}"))
    };
    assert!(steps(400) < 11 * steps(40));
}

#[test]
fn a_weak_invariant_shows_what_is_missing() {
    let text = "{ ls(x, nil) } y := x; while y != nil invariant true do y := [y] od { true }";
    let goal = statement(ACYCLIC, text).assertion();
    let open = verify(goal, Knowledge::NONE, &Budget::of(STEPS)).unwrap().open;
    assert_eq!((open[0].kind, open[0].at.unwrap().index), (Kind::Fault, 2));
    assert_eq!(show(open[0].wanted), "y ~> _");
    assert!(open[0].counterexample.is_some());
}
