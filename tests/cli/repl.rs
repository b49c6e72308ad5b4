//! The REPL's commands, with piped input.

use std::io::{BufRead, BufReader, Write};

use insta::assert_snapshot;

use crate::common::{Sandbox, repl};

const OPEN: &str = "theorem t: { y = 1 } x := y { x = 1 }\n";
const SWAP: &str = "theorem swap: { x |-> a * y |-> b } s := [x]; t := [y]; [x] := t; [y] := s \
                    { x |-> b * y |-> a } by auto\n";

#[test]
fn a_piped_proof_prints_goals_and_no_prompt() {
    let sandbox = Sandbox::new();
    assert_snapshot!(sandbox.repl(format!("{OPEN}wp\nsimp\nqed\n")).exits(0).transcript());
    assert!(!sandbox.path(".state").exists());
}

#[test]
fn a_failing_tactic_changes_nothing() {
    let clean = repl(format!("{OPEN}wp\n:goals\nsimp\nqed")).exits(0);
    assert_eq!(repl(format!("{OPEN}wp\nleft\nqed\n:goals\nsimp\nqed")).exits(0).out, clean.out);
    assert_eq!(repl(format!("{OPEN}wp\nlfet\n:goals\nsimp\nqed")).exits(2).out, clean.out);
}

#[test]
fn undo_and_redo_cross_items() {
    repl(format!("{OPEN}sorry\nqed\n:undo 2\nwp\nsimp\nqed")).exits(0);
    repl(format!("{OPEN}wp\nsimp\nqed\n:undo")).exits(1).reports("unfinished");
    repl(format!("{OPEN}wp\nsimp\nqed\n:undo 99\n:undo\n:redo 4"))
        .exits(0)
        .prints("nothing to undo");
    repl(format!("{OPEN}wp\n:undo\nauto\n:redo\nqed")).exits(0).prints("nothing to redo");
    repl(format!("{OPEN}wp\n:abort\n{OPEN}auto\nqed")).exits(0).prints("`:redo 2` brings it back");
    repl(format!("{OPEN}wp\n:abort\n:redo 2\nsimp\nqed")).exits(0);
}

#[test]
fn undo_forgets_definitions_and_the_theorems_about_them() {
    let first = "pred p(x) := true\ntheorem holds: p(x) by auto\n";
    let again = "pred p(x) := false\ntheorem absurd: p(x) by apply holds\n";
    let output = repl(format!("{first}:undo 2\n{again}")).exits(1);
    assert!(!output.out.contains("proved    absurd"));
}

#[test]
fn an_unfinished_theorem_proves_nothing() {
    let output = repl("theorem bad: false\ntheorem t: false\napply bad\nqed").exits(1);
    assert!(!output.reports("`t` rests on `bad`").out.contains("proved"));
}

#[test]
fn a_statement_is_continued_after_a_command() {
    repl(format!("{OPEN}:goals\nleft\n:goals\nby auto")).exits(0).prints("proved");
}

#[test]
fn a_command_without_its_colon_is_pointed_out() {
    repl("exit").exits(2).reports("commands start with a colon: `:quit`");
    repl(format!("{OPEN}Undo.")).exits(2).reports("`:undo`");
}

#[test]
fn quit_ends_the_input() {
    repl("theorem t: x = x by simp\n:quit\nnonsense").exits(0);
    repl(format!("{OPEN}:q\nauto\nqed")).exits(1);
}

#[test]
fn a_slow_pipe_gets_each_answer_and_can_still_continue_a_line() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(&[]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    for (line, answer) in [
        ("refute r: x = x\ntheorem t: x = 1", "x = 1"),
        ("  -> x = 1", "x = 1 -> x = 1"),
        ("  by simp\ntheorem u: (x = x", "proved    t"),
        (") by simp", "proved    u"),
    ] {
        writeln!(input, "{line}").unwrap();
        assert!(lines.any(|printed| printed.trim() == answer), "{line}");
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn mistakes_get_suggestions() {
    let input = format!(
        "theorm t: emp\n:hlep\n:help consequnce\n:undo x\n:set wide\n{OPEN}intros\nQed.\n:print tt\n"
    );
    assert_snapshot!(repl(input).exits(2).err);
}

#[test]
fn frame_points_at_the_assignment() {
    let input =
        "\n\ntheorem t: { y |-> 0 * (x = 1) } x := 2 { y |-> 0 * (x = 1) }\nframe x = 1\n:abort";
    assert_snapshot!(repl(input).exits(0).err);
}

#[test]
fn help_fits_the_screen() {
    assert_snapshot!(repl(":help\n:help :save").exits(0).out);
    let all = repl(":help tactics\n:help syntax\n:help symbols\n:help wp").exits(0);
    let all = all.prints("consequence").prints("\\mapsto").prints("Example\n  theorem");
    assert!(all.out.lines().all(|line| line.chars().count() <= 80), "{}", all.out);
}

#[test]
fn every_hint_is_a_tactic_that_works() {
    let hints = repl(format!("{OPEN}:hint")).prints("closes the goal").out;
    let hints: Vec<_> = hints.lines().filter_map(|line| line.trim().split_once("  ")).collect();
    assert!(hints.iter().any(|(tactic, _)| *tactic == "wp"));
    for (tactic, _) in hints.iter().filter(|(_, effect)| effect.contains("goal")) {
        assert_eq!(repl(format!("{OPEN}{tactic}\n:abort")).exits(0).err, "", "{tactic}");
    }
    repl("theorem t: x ~> 1 |- x |-> 1\n:hint").prints("This goal is false");
}

#[test]
fn print_and_search() {
    let input = "pred cell(x) := x |-> 1\ntactic finish := simp; auto\n\
                 theorem gap: cell(x) |- x ~> 1 by sorry\n\
                 theorem user: cell(y) |- y ~> 1 by apply gap\ntheorem plain: x = x by simp\n\
                 :print cell\n:print finish\n:print user\n:print plain\n:search us\n:search a ~> 1\n:print";
    assert_snapshot!(repl(input).exits(1).out);
    repl("import lists\n:search segment_of(_, _, _) * _").exits(0).prints("segment_of(");
    repl("import lists\n:search reach").exits(0).prints("reach(");
}

#[test]
fn run_draws_each_step() {
    let input = ":run { x = 1 && 1 |-> 2 * 2 |-> 1 } y := [x]; dispose(y); z := [y]\n\
                 :set ascii\n:run x := cons(5, 0); [x + 1] := x";
    assert_snapshot!(repl(input).exits(0).out);
    repl(format!("{SWAP}:run swap")).exits(0).prints("[y] := s");
    repl(":run while true do skip od").exits(0).prints("never ends");
    repl(":run while true do x := x + 1 od").exits(0).prints("more steps").prints("stopped");
    repl(":run { false } skip").exits(2).reports("no state");
}

#[test]
fn outline_as_text_and_latex() {
    assert_snapshot!(repl(format!("{SWAP}:outline\n:outline swap latex")).exits(0).out);
    repl(format!("{OPEN}:outline")).reports("not proved");
}

#[test]
fn an_outline_has_the_invariant_that_the_proof_used() {
    for written in ["", "invariant false"] {
        let statement =
            format!("theorem t: {{ i = 0 }} while i < 9 {written} do i := i + 1 od {{ i = 9 }}");
        let output = repl(format!("{statement}\nloop i <= 9; auto\nqed\n:outline"));
        output.exits(0).prints("while i < 9\n  invariant i <= 9\ndo");
    }
}

const LEN: &str = "import lists
proc len(x) returns n := if x = nil then n := 0 else t := x.next; m := len(t); n := m + 1 fi
";

#[test]
fn an_outline_can_be_pasted_back() {
    for (theorem, shown) in [
        ("{ x ~> _ && y ~> _ } [x] := 1; [y] := 1 { x ~> 1 } by auto", "assert"),
        ("total { list(x) } while x != nil do t := [x]; dispose(x); x := t od { emp } by auto", "invariant list(x)"),
        ("total { list_of(x, xs) } n := len(x) { list_of(x, xs) && n = length(xs) } by auto", "t := x.next"),
        ("{ emp } a := alloc(2); a[1] := 7; v := a[1]; assert v > 0; dispose(a, 2) { emp } by auto", "a[1] := 7"),
        (
            "total { c |-> 0 * d |-> 1 && i = 0 } while i < 3 do t := [c]; [c] := t + 2; i := i + 1 od { c |-> 6 * d |-> 1 }
             by loop c |-> 2 * i && i <= 3 decreases 3 - i; auto",
            "decreases 3 - i",
        ),
    ] {
        let script = format!("{LEN}theorem first: {theorem}\n");
        let out = repl(format!("{script}:outline")).exits(0).out.clone();
        let outline = out.split_once("first\n").unwrap().1;
        assert!(outline.contains(shown), "{outline}");
        repl(format!("{script}theorem again:\n{outline}by auto")).exits(0).prints("proved    again");
    }
}

#[test]
fn a_hint_knows_recursion_measures_and_contracts() {
    let contract = "total { list_of(x, xs) } n := len(x) { list_of(x, xs) }";
    repl(format!("{LEN}theorem t: {contract}\n:hint")).prints("recursion decreases xs");
    let client = "{ list_of(y, ys) } k := len(y); k := 0 { list_of(y, ys) }";
    repl(format!("{LEN}theorem keeps: {contract} by auto\ntheorem t: {client}\n:hint"))
        .prints("apply keeps");
}

#[test]
fn the_tactics_find_what_auto_finds() {
    repl(include_str!("../faults/tactics_weaker_than_auto.dslp")).exits(0);
}

#[test]
fn a_tactic_of_ones_own_may_be_called_recursion() {
    repl("tactic recursion := arith\ntheorem t: x < x + 1 by recursion").exits(0);
}

#[test]
fn the_timeout_bounds_the_commands_that_search() {
    for command in [":hint", ":outline", ":compare", ":run"] {
        let input = format!("{OPEN}{command}");
        Sandbox::new()
            .run_with(&["--timeout", "0.000000001"], input)
            .reports("the command timed out");
    }
}

#[test]
fn compare_shows_both_calculi() {
    assert_snapshot!(repl(":compare { x ~> _ } [x] := 1 { y ~> 1 }").exits(0).out);
}

#[test]
fn changes_are_marked_and_other_goals_counted() {
    let input = "theorem t: x = 1 && y = 2 -> x = 1 && (y = 2 || emp)\nintro h\nsplit\nauto\nleft\n\
                 :set unicode\n:abort";
    assert_snapshot!(repl(input).exits(0).out);
}

#[test]
fn a_huge_goal_is_elided_unless_it_is_asked_for() {
    let cells: Vec<_> = (0..3000).map(|n| format!("x{n} |-> {n}")).collect();
    let statement = format!("theorem t: {} |- true\n", cells.join(" * "));
    let short = repl(format!("{statement}:abort")).exits(0).out;
    assert!(short.lines().count() < 70 && !short.contains("x1500 "), "{short}");
    repl(format!("{statement}:goals full\n:abort")).prints("x1500 ");
}

#[test]
fn a_false_subgoal_is_not_a_false_theorem() {
    let weak = "theorem t: { n = 0 } while n < 3 invariant true do n := n + 1 od { n = 3 }\n";
    repl(format!("{weak}wp\nall auto\n:abort")).reports("the theorem itself may still be true");
}

#[test]
fn a_looping_tactic_ends_with_an_error() {
    repl(format!("tactic spin := spin\n{OPEN}spin\nauto\nqed")).prints("proved").reports("error");
}
