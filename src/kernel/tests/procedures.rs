//! The rules about calls, blocks and termination, and the older rules on programs that have those.

use super::{assert_sound, shown};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::tests::random::Random;
use crate::logic::tests::states::truth;
use crate::logic::{
    Assertion, Call, Command, Flaw, Op, Procedure, Program, Recursion, Sort, Term, Var,
};
use crate::semantics::Candidate;
use crate::syntax::testing::{assertion, program, program_in, scope};

fn with_procedures(rule: fn(&mut Random) -> Result) {
    assert_sound(|random, _| {
        random.define_procedures();
        rule(random)
    });
}

/// An assertion that tells which variable has which value.
fn observation(random: &mut Random) -> Assertion {
    if random.one_in(2) { random.guard() } else { random.assertion(1) }
}

#[test]
fn calls_unfold() {
    with_procedures(|random| Theorem::execute(random.call().program(), observation(random)));
    with_procedures(|random| {
        Theorem::at_every_depth(&random.call(), observation(random), random.variable())
    });
    with_procedures(|random| {
        Theorem::at_every_depth(&random.call(), random.guard(), Var::int("k"))
    });
}

#[test]
fn blocks_and_total_loops_unfold() {
    with_procedures(|random| Theorem::execute(random.instruction(), observation(random)));
    with_procedures(|random| Theorem::execute(random.repetition(0).total(), observation(random)));
}

#[test]
fn termination_is_forgotten() {
    with_procedures(|random| Theorem::forget_termination(random.program(2), observation(random)));
    with_procedures(|random| {
        Theorem::forget_termination(random.program(2).total(), observation(random))
    });
}

#[test]
fn frames_pass_through_calls() {
    with_procedures(|random| Theorem::frame(random.call().program(), random.atom(), random.atom()));
    with_procedures(|random| Theorem::frame(random.program(1), random.atom(), random.atom()));
    with_procedures(|random| Theorem::constancy(random.program(1), random.atom(), random.guard()));
}

#[test]
fn modalities_over_calls_distribute() {
    with_procedures(|random| {
        let (connective, parts) = random.connective();
        let parts: Vec<Assertion> = (0..parts).map(|_| random.atom()).collect();
        Theorem::distribute(random.instruction(), connective, &parts)
    });
}

#[test]
fn terms_are_substituted_into_calls_and_hints() {
    with_procedures(|random| {
        let p = Assertion::modal(random.program(1), observation(random));
        Theorem::execute(Program::of(Command::Assign(random.variable(), random.term())), p)
    });
    with_procedures(|random| {
        let (code, post) = (random.program(1), observation(random));
        let other = Assertion::modal(random.pick(&[code.without_hints(), code.total()]), post);
        let other = other.rename_assigned(random.variable(), Var::int("z")).unwrap_or(other);
        Theorem::rearrange(Assertion::modal(code, post), other)
    });
}

const PROCEDURES: &str = "
    proc id(a) returns r := t := a; r := t
    proc spin(a) := spin(a)
    proc poke(c) := <c> := 1
    proc outer(c) := inner(c) with inner(c) := if c > 0 then outer(c - 1) else poke(c) fi";

fn call(text: &str) -> Call {
    let Command::Call(call) = program_in(&scope(PROCEDURES), text).command() else { panic!() };
    call.clone()
}

#[test]
fn locals_are_apart_from_the_caller() {
    let unfolded = |text, post| shown(Theorem::execute(call(text).program(), assertion(post)));
    assert_eq!(
        unfolded("x := id(y)", "x = t"),
        "[x := id(y)](x = t) <-> [t1 := y; x := t1](x = t)"
    );
    assert_eq!(
        unfolded("t := id(t)", "t = r"),
        "[t := id(t)](t = r) <-> [t1 := t; r1 := t1; t := r1](t = r)"
    );
}

#[test]
fn only_a_partial_call_is_the_limit_of_its_depths() {
    let (post, k, id) = (assertion("y = 0"), Var::int("k"), call("r := id(x)"));
    let limit = |recursion, k| Theorem::at_every_depth(&Call { recursion, ..id.clone() }, post, k);
    let bounded = Call { recursion: Recursion::Depth(k.term()), ..id.clone() }.program();
    let (_, all) = limit(Recursion::Partial, k).unwrap().sides().unwrap();
    assert_eq!(all, Assertion::forall(k, Assertion::modal(bounded, post)));
    for recursion in [Recursion::Total, Recursion::Depth(Term::num(1))] {
        assert!(matches!(limit(recursion, k), Err(Error::Shape(_))));
    }
    assert!(matches!(limit(Recursion::Partial, Var::new("k", Sort::Heap)), Err(Error::Shape(_))));
    for taken in ["x", "y", "r"].map(Var::int) {
        assert_eq!(limit(Recursion::Partial, taken).unwrap_err(), Error::NotFresh(taken));
    }
}

#[test]
fn an_invariant_does_not_show_termination() {
    let (endless, top) = (program("while true do skip od"), Assertion::truth(true));
    let kept = Theorem::assume(assertion("true && true -> [skip]true")).unwrap();
    assert!(kept.invariant(endless, top).is_ok());
    assert!(matches!(kept.invariant(endless.total(), top), Err(Error::Shape(_))));
}

#[test]
fn totality_is_no_hint() {
    for code in [program("while true do skip od"), call("spin(0)").program()] {
        let [partial, total] =
            [code, code.total()].map(|it| Assertion::modal(it, Assertion::truth(true)));
        assert_eq!(
            [partial, total].map(|p| truth(&Candidate::default(), p)),
            [true, false].map(Some)
        );
        assert!(Theorem::rearrange(partial, total).is_err());
    }
}

#[test]
fn a_call_is_local_only_if_all_that_it_can_run_is() {
    let frame = |text, r| Theorem::frame(call(text).program(), Assertion::emp(), assertion(r));
    for text in ["poke(x)", "inner(x)", "outer(x)"] {
        assert_eq!(frame(text, "x |-> 0").unwrap_err(), Error::NotLocal);
    }
    assert_eq!(frame("x := id(y)", "x = 0").unwrap_err(), Error::Assigned(Var::int("x")));
    assert!(frame("x := id(y)", "t = r && y = a").is_ok());
}

#[test]
fn a_body_keeps_to_its_own_variables() {
    let [a, r, t] = ["a", "r", "t"].map(Var::int);
    let define = |params: &[Var], results: &[Var], body| {
        let stand_in = Procedure::stand_in("f", params, results);
        Procedure::define(&[(stand_in, program(body), &[])]).map(drop).map_err(|(_, flaw)| flaw)
    };
    assert_eq!(define(&[a], &[r], "t := a; assert ghost = t; r := t"), Ok(()));
    assert_eq!(define(&[a, a], &[], "skip"), Err(Flaw::Repeated(a)));
    assert_eq!(define(&[a], &[a], "skip"), Err(Flaw::Repeated(a)));
    assert_eq!(define(&[a], &[], "if a > 0 then a := 0 fi"), Err(Flaw::AssignedParameter(a)));
    assert_eq!(define(&[a], &[r], "if a > 0 then t := 0 fi; r := t"), Err(Flaw::ReadUnassigned(t)));
    assert_eq!(define(&[a], &[r], "while a > 0 do r := 0 od"), Err(Flaw::UnassignedResult(r)));
    assert_eq!(define(&[Var::new("h", Sort::Heap)], &[], "skip"), Err(Flaw::Malformed));
}

#[test]
fn a_malformed_call_is_refused() {
    let (good, [x, y]) = (call("x := id(y)"), ["x", "y"].map(Var::int));
    let stand_in = Procedure::stand_in("id", good.procedure.params(), good.procedure.results());
    let twice = program_in(&scope("proc two() returns a, b := a := 0; b := 1"), "x, y := two()");
    let Command::Call(twice) = twice.command() else { panic!() };
    for bad in [
        Call { procedure: stand_in, ..good.clone() },
        Call { args: [].into(), ..good.clone() },
        Call { results: [x, y].into(), ..good.clone() },
        Call { results: [].into(), ..good.clone() },
        Call { results: [x, x].into(), ..twice.clone() },
    ] {
        assert_eq!(
            Theorem::execute(bad.program(), Assertion::emp()).unwrap_err(),
            Error::Malformed
        );
    }
}

#[test]
fn a_program_that_only_reads_keeps_any_assertion() {
    with_procedures(|random| Theorem::constancy(random.program(1), random.atom(), random.atom()));
}

#[test]
fn a_call_inherits_what_any_body_of_its_group_does() {
    let scope = scope(
        "proc set(c) := [c] := 1
         proc count(n) := i := n; while i > 0 do i := i - 1 od
         proc both(c) := <c> := 1; while c > 0 do other(c) od with other(c) := <c> := 2; both(c)",
    );
    let does = |text| {
        let code = program_in(&scope, text);
        (code.writes(), code.has_loop(), code.is_local())
    };
    assert_eq!(does("set(x)"), (true, false, true));
    assert_eq!(does("count(x)"), (false, true, true));
    assert_eq!(does("both(x)"), (true, true, false));
    let keep =
        Theorem::constancy(program_in(&scope, "set(x)"), Assertion::emp(), assertion("x ~> 0"));
    assert!(keep.is_err());
}

#[test]
fn a_result_goes_to_a_variable_that_can_hold_it() {
    let scope = scope(
        "data bit := Off | On proc on() returns b: bit := b := On proc one() returns n := n := 1",
    );
    let bit = Sort::Data(scope.data("bit").unwrap());
    let takes = |text, sort| {
        let Command::Call(call) = program_in(&scope, text).command() else { panic!() };
        let call = Call { results: [Var::new("x", sort)].into(), ..call.clone() };
        Theorem::execute(call.program(), Assertion::emp()).is_ok()
    };
    let sorts = [Sort::Int, bit, Sort::Heap];
    assert_eq!(sorts.map(|sort| takes("x := on()", sort)), [true, true, false]);
    assert_eq!(sorts.map(|sort| takes("x := one()", sort)), [true, false, false]);
}

#[test]
fn a_local_is_not_renamed_to_a_variable_of_a_hint() {
    let scope = scope("proc f(a) := t := a; assert t = t1");
    let unfolded = Theorem::execute(program_in(&scope, "f(t)"), Assertion::emp());
    assert!(shown(unfolded).contains("[t2 := t; assert t2 = t1]"));
}

#[test]
fn recursion_is_seen_inside_a_branch_or_a_loop() {
    for body in
        ["if a > 0 then f(a) fi", "if a > 0 then skip else f(a) fi", "while a > 0 do f(a) od"]
    {
        let code = program_in(&scope(&format!("proc f(a) := {body}")), "f(0)");
        assert!(code.callees()[0].is_recursive() && code.has_loop(), "{body}");
    }
    assert!(!call("r := id(x)").procedure.is_recursive());
}

#[test]
fn only_an_integer_variable_takes_the_address_of_a_block() {
    let takes = |sort| {
        let alloc = Program::of(Command::Alloc(Var::new("x", sort), Term::num(2)));
        Theorem::execute(alloc, Assertion::emp()).is_ok()
    };
    let bit = Sort::Data(scope("data bit := Off | On").data("bit").unwrap());
    assert_eq!([Sort::Int, bit, Sort::Heap].map(takes), [true, false, false]);
}

#[test]
fn the_calls_of_the_group_are_one_level_deeper() {
    let (k, outer) = (Var::int("k").term(), call("outer(x)"));
    let inner = Call { recursion: Recursion::Depth(k), ..outer }.inlined(|_| false).unwrap();
    let Command::Call(inner) = inner.command() else { panic!() };
    assert_eq!(inner.recursion, Recursion::Depth(Term::app(Op::Sub, [k, Term::num(1)])));
}
