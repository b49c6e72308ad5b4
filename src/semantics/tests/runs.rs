//! The interpreter, and the runs that counterexamples show.

use super::{budget, on_large_stack, state};
use crate::budget::Budget;
use crate::logic::{Assertion, Call, Command, Program, Recursion, Term, Var};
use crate::semantics::{Counterexample, Ending, Event, Run, State, Value, execute, holds};
use crate::syntax::testing::{program, program_in, scope, statement, statement_in};

const PROCEDURES: &str = "
    proc fact(n) returns r := if n <= 0 then r := 1 else t := fact(n - 1); r := n * t fi
    proc swap(x, y) returns a, b := a := y; b := x
    proc spin(x) := spin(x)
    proc ping(n) := pong(1 - n) with pong(n) := ping(n)
    proc up(n) := up(n + 1)
    proc crash(n) := if n = 0 then dispose(0) else crash(n - 1) fi
    proc wait(n) := while n > 0 do skip od
    proc luck() returns r := c := cons(0); dispose(c); if c = 1 then r := 0 else s := luck(); r := s + 1 fi";

fn run(text: &str, at: &str) -> Run {
    execute(program_in(&scope(PROCEDURES), text), &state(at), &Budget::of(2_000_000))
}

fn last(run: &Run) -> &State {
    &run.steps.last().unwrap().state
}

#[test]
fn each_basic_instruction_is_a_step() {
    let code = program("y := cons(x, 9); if x = 1 then dispose(x) fi; <7> := y; x := [y + 1]");
    let run = execute(code, &state("x=1 1:5"), &budget());
    let steps = run.steps.iter().filter(|step| step.event == Event::Did);
    let states: Vec<State> = steps.map(|step| step.state.clone()).collect();
    let expected = [
        "x=1 y=10 1:5 10:1 11:9",
        "x=1 y=10 10:1 11:9",
        "x=1 y=10 10:1 11:9 7:10",
        "x=9 y=10 10:1 11:9 7:10",
    ];
    assert_eq!((states, run.ending), (expected.map(state).to_vec(), Ending::Finished));
}

#[test]
fn runs_end_in_every_way() {
    let ending = |text| execute(program(text), &state("x=3"), &Budget::of(1000)).ending;
    let second = |at: crate::semantics::Occurrence| at.index == 1;
    assert!(
        matches!(ending("skip; [x + 1] := 0"), Ending::Fault { at, address } if second(at) && address == 4.into())
    );
    assert!(
        matches!(ending("skip; a := alloc(1 - x)"), Ending::Negative { at, size } if second(at) && size == (-2).into())
    );
    assert!(matches!(ending("skip; assume x = 0; skip"), Ending::Blocked(at) if second(at)));
    assert!(matches!(ending("skip; a := alloc(1000000)"), Ending::TooLarge(at) if second(at)));
    assert!(
        matches!(ending("skip; while true do x := 1 - x od"), Ending::Diverges { at, .. } if second(at))
    );
    assert_eq!(ending("while true do x := x + 1 od"), Ending::Unfinished);
}

#[test]
fn a_call_has_a_store_of_its_own() {
    let run = run("x, y := swap(x, y); n := fact(x)", "x=1 y=3 t=7 a=8");
    assert_eq!(last(&run), &state("x=3 y=1 n=6 t=7 a=8"));
    let entered = run.steps.iter().filter(|step| step.event == Event::Entered);
    let entered: Vec<_> = entered.map(|step| (step.depth, step.state.clone())).collect();
    let expected = [(0, "x=1 y=3"), (0, "n=3"), (1, "n=2"), (2, "n=1"), (3, "n=0")];
    assert_eq!(entered, expected.map(|(depth, text)| (depth, state(text))));
}

#[test]
fn a_fault_names_the_calls_that_led_there() {
    let run = run("skip; crash(2)", "");
    let places: Vec<_> = run.calls.iter().map(|at| (at.within.is_some(), at.index)).collect();
    assert_eq!(places, [(false, 1), (true, 2), (true, 2)]);
    assert!(matches!(run.ending, Ending::Fault { at, .. } if at.index == 1 && at.within.is_some()));
}

#[test]
fn a_cycle_is_cut_where_it_first_closes() {
    let cycle = |text, at| {
        let run = run(text, at);
        let Ending::Diverges { at, since: Some(since) } = run.ending else { panic!("{run:?}") };
        assert_eq!(&run.steps[since].state, last(&run));
        (at.index, since, run.steps.len() - 1 - since)
    };
    assert_eq!(cycle("while true do if x > 0 then x := x - 1 fi od", "x=5"), (0, 15, 3));
    // It is the outer loop that never ends.
    assert_eq!(cycle("while true do i := 0; while i < 3 do i := i + 1 od od", "i=3"), (0, 0, 9));
    assert_eq!(cycle("spin(1)", ""), (0, 0, 1));
    assert_eq!(cycle("ping(0)", ""), (0, 0, 4));
}

#[test]
fn a_long_run_keeps_its_ends() {
    let run = run("while i < 100000 do i := i + 1 od", "i=0");
    assert_eq!(run.steps.len() + run.gap.unwrap().steps, 200_001);
    assert_eq!((last(&run), &run.ending), (&state("i=100000"), &Ending::Finished));
}

#[test]
fn endless_recursion_needs_no_stack() {
    assert!(matches!(run("up(0)", "").ending, Ending::TooLarge(_)));
}

#[test]
fn triples_about_calls_and_blocks_are_judged() {
    let cases = [
        ("{ true } r := fact(4) { r = 24 }", "", Some(true)),
        ("{ true } crash(300) { true }", "", Some(false)),
        ("{ true } spin(x) { false }", "", Some(true)),
        ("total { true } spin(x) { true }", "", Some(false)),
        ("total { true } ping(x) { true }", "", Some(false)),
        ("{ true } wait(1) { false }", "", Some(true)),
        ("total { true } wait(1) { true }", "", Some(false)),
        ("total { true } wait(0); wait(0) { true }", "", Some(true)),
        ("total { true } while true do assume false od { false }", "", Some(true)),
        ("total { true } up(x) { true }", "", None),
        // The same call within itself may choose otherwise, and return.
        ("{ true } r := luck() { r < 3 }", "", Some(false)),
        ("total { true } r := luck() { true }", "", Some(false)),
        // A call that is abandoned leaves the store as it was.
        ("![crash(n)]true && n = 2", "n=2", Some(true)),
        ("{ emp } a := alloc(2) { a |-> (_, _) }", "", Some(true)),
        ("{ emp } a := alloc(2); v := a[1] { v != 77 }", "", Some(false)),
        ("{ true } a := alloc(2) { a != 4 && a != 5 }", "5:0", Some(true)),
        ("{ true } a := alloc(0) { a != 5 }", "5:0", Some(false)),
        ("{ true } a := alloc(-1) { true }", "", Some(false)),
        ("{ true } dispose(1, 2) { 3 |-> 0 }", "1:0 2:0 3:0", Some(true)),
        ("{ true } dispose(1, 3) { true }", "1:0 3:0", Some(false)),
        ("{ true } dispose(1, -1) { true }", "", Some(false)),
        ("exists n. [dispose(1, n)]emp", "1:0 2:0", Some(true)),
        ("forall n. [dispose(1, n)]true -> 0 <= n && n <= 2", "1:0 2:0", Some(true)),
        ("1 |-> _ -* [dispose(1, 2)]emp", "2:0", Some(true)),
        ("!emp -* ![dispose(1, 2)]true", "", Some(false)),
        ("{ true } assert false { true }", "", Some(true)),
    ];
    on_large_stack(move || {
        let scope = scope(PROCEDURES);
        for (text, at, expected) in cases {
            let goal = statement_in(&scope, text).assertion();
            assert_eq!(holds(&state(at), goal, &budget()), expected, "{text}");
        }
    });
}

#[test]
fn data_is_told_by_its_outer_constructors_and_by_its_size() {
    let definitions = "
        data seq := Nil | Cons(int, seq)
        fun append(xs, ys) := match xs with [] => ys | a :: rest => a :: append(rest, ys)
        pred row(a, xs) := match xs with [] => emp | v :: rest => a |-> v * row(a + 1, rest)
        data box := Box(bit) with bit := Off | On
        data even := Zero | Even(odd) with odd := Odd(even)";
    let cases = [
        ("exists us. row(1, us ++ [2])", false),
        ("exists us. row(1, us ++ [1])", true),
        ("exists us, vs. [2, 1] = us ++ 3 :: vs", false),
        ("exists us, vs. [2, 1] = us ++ 1 :: vs", true),
        // A type is not infinite for being declared with another.
        ("forall b. b = Box(Off) || b = Box(On)", true),
        ("forall n. n = Zero || n = Even(Odd(Zero))", false),
    ];
    on_large_stack(move || {
        let scope = scope(definitions);
        for (text, expected) in cases {
            let goal = statement_in(&scope, text).assertion();
            assert_eq!(holds(&state("1:2 2:1"), goal, &budget()), Some(expected), "{text}");
        }
    });
}

#[test]
fn a_call_at_a_depth_stops_below_it() {
    let crash = program_in(&scope(PROCEDURES), "crash(2)");
    let Command::Call(call) = crash.command() else { unreachable!() };
    let is_safe = |depth| {
        let call = Call { recursion: Recursion::Depth(Term::num(depth)), ..call.clone() };
        holds(&state(""), Assertion::modal(call.program(), Assertion::truth(true)), &budget())
    };
    assert_eq!([-1, 0, 2, 3].map(is_safe), [true, true, true, false].map(Some));
}

#[test]
fn only_the_loop_that_never_ends_must_be_total() {
    let nested = program("while true do i := 0; while i < 3 do i := i + 1 od od");
    let &Command::While(guard, total, body) = nested.total().command() else { unreachable!() };
    let is_safe = |marks, body| {
        let program = Program::of(Command::While(guard, marks, body));
        holds(&state(""), Assertion::modal(program, Assertion::truth(true)), &budget())
    };
    assert_eq!(is_safe(Default::default(), body), Some(true));
    assert_eq!(is_safe(total, body.partial()), Some(false));
}

#[test]
fn a_counterexample_refutes_its_own_goal_only() {
    let [goal, other] = ["x = 1", "x = 2"].map(|text| statement("", text).assertion());
    let found = Counterexample::confirm(goal, state("x=0").into(), &budget()).unwrap();
    assert!(found.refutes(goal) && !found.refutes(other));
}

fn failing_run(triple: &str, at: &str) -> Run {
    let goal = statement("", triple).assertion();
    Counterexample::confirm(goal, state(at).into(), &budget()).unwrap().run().unwrap().clone()
}

#[test]
fn a_counterexample_allocates_where_it_must() {
    let x = |triple| last(&failing_run(triple, "")).get(Var::int("x"));
    assert_eq!(x("{ emp } x := cons(0) { emp }"), Value::int(10));
    assert_eq!(x("{ emp } x := cons(0) { x != nil }"), Value::int(0));
    assert_eq!(x("{ emp } x := cons(0) { x < 500 }"), Value::int(500));
    assert_eq!(x("{ emp } y := cons(0); x := cons(0) { x != y + 40 }"), Value::int(50));
    assert!(x("{ emp } x := cons(0) { x > -30 }") <= Value::int(-30));
    assert_eq!(x("{ emp } a := alloc(2); x := a[1] { x != 9 }"), Value::int(9));
}

#[test]
fn a_counterexample_runs_up_to_its_fault() {
    let run = failing_run("{ x |-> _ } dispose(x); dispose(x) { true }", "x=1 1:0");
    assert_eq!(last(&run), &state("x=1"));
    assert!(
        matches!(run.ending, Ending::Fault { at, address } if at.index == 1 && address == 1.into())
    );
}
