//! The interpreter, and the runs that counterexamples show.

use super::{budget, state};
use crate::budget::Budget;
use crate::logic::Var;
use crate::semantics::{Counterexample, Ending, Run, State, Value, execute};
use crate::syntax::testing::{program, statement};

fn last(run: &Run) -> &State {
    &run.steps.last().unwrap().state
}

#[test]
fn each_basic_instruction_is_a_step() {
    let code = program("y := cons(x, 9); if x = 1 then dispose(x) fi; <7> := y; x := [y + 1]");
    let run = execute(code, &state("x=1 1:5"), &budget());
    let states: Vec<State> = run.steps.iter().map(|step| step.state.clone()).collect();
    let expected =
        ["x=1 y=2 1:5 2:1 3:9", "x=1 y=2 2:1 3:9", "x=1 y=2 2:1 3:9 7:2", "x=9 y=2 2:1 3:9 7:2"];
    assert_eq!((states, run.ending), (expected.map(state).to_vec(), Ending::Finished));
}

#[test]
fn runs_end_in_every_way() {
    let ending = |text| execute(program(text), &state("x=3"), &Budget::of(1000)).ending;
    let fault = Ending::Fault { instruction: program("[x + 1] := 0"), address: 4.into() };
    assert_eq!(ending("skip; [x + 1] := 0"), fault);
    assert_eq!(ending("assume x = 0; skip"), Ending::Blocked(program("assume x = 0")));
    let flips = "while true do x := 1 - x od";
    assert_eq!(ending(flips), Ending::Diverges(program(flips)));
    assert_eq!(ending("while true do x := x + 1 od"), Ending::Unfinished);
}

fn failing_run(triple: &str, at: &str) -> Run {
    let goal = statement("", triple).assertion();
    Counterexample::confirm(goal, state(at).into(), &budget()).unwrap().run().unwrap().clone()
}

#[test]
fn a_counterexample_allocates_where_it_must() {
    let x = |triple| last(&failing_run(triple, "")).get(Var::int("x"));
    assert_eq!(x("{ emp } x := cons(0) { emp }"), Value::int(1));
    assert_eq!(x("{ emp } x := cons(0) { x != nil }"), Value::int(0));
    assert_eq!(x("{ emp } x := cons(0) { x < 500 }"), Value::int(500));
    assert_eq!(x("{ emp } y := cons(0); x := cons(0) { x != y + 40 }"), Value::int(41));
    assert!(x("{ emp } x := cons(0) { x > -30 }") <= Value::int(-30));
}

#[test]
fn a_counterexample_runs_up_to_its_fault() {
    let run = failing_run("{ x |-> _ } dispose(x); dispose(x) { true }", "x=1 1:0");
    assert_eq!(last(&run), &state("x=1"));
    assert_eq!(run.ending, Ending::Fault { instruction: program("dispose(x)"), address: 1.into() });
}
