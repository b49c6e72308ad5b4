//! `dslp check`, `dslp replay` and the command line.

use std::io::{BufRead, BufReader};

use insta::assert_snapshot;

use crate::common::{Sandbox, check, project, repl};

const GOOD: &str = "theorem good: { y = 1 } x := y { x = 1 }\nproof\n  wp\n  simp\nqed\n";

const MIXED: &str = "\
theorem good: x = 1 -> x = 1 by simp
theorem skipped: x |-> 1 |- x ~> 1 by sorry
theorem uses_skipped: x |-> 1 |- x ~> 1 by apply skipped

theorem wrong: x ~> 1 |- x |-> 1 by auto
theorem uses_wrong: x ~> 1 |- x |-> 1 by apply wrong
theorem stuck: x = 1 |- x = 1 by left
refute rightly: x = 1
refute wrongly: x = x
theorem unfinished: x = x
proof
";

#[test]
fn work_that_could_not_be_interrupted_is_not_begun() {
    let tree = format!("{}L{}", "twice(".repeat(40), ")".repeat(40));
    let script = format!(
        "data t := L | B(t, t)\nfun twice(x) := B(x, x)\ntheorem huge: x != {tree}\n\
         theorem wide: {{ emp }} x := cons(0{}) {{ true }} by wp standard",
        ", 0".repeat(1000)
    );
    assert_eq!(check(&script).statuses(), ["huge: failed", "wide: failed"]);
}

#[test]
fn each_item_has_its_status_and_line() {
    let output = check(MIXED).exits(1).reports("`uses_wrong` rests on `wrong`, which is false");
    assert_eq!(
        output.statuses(),
        [
            "good: proved",
            "skipped: admitted",
            "uses_skipped: admitted",
            "wrong: refuted",
            "uses_wrong: failed",
            "stuck: failed",
            "rightly: refuted",
            "wrongly: failed",
            "unfinished: failed",
        ]
    );
    let lines: Vec<_> = output.json().iter().map(|item| item["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [1, 2, 3, 5, 6, 7, 8, 9, 10]);
    assert!(output.json().iter().all(|item| item["file"] == "a.dslp"));
    assert_eq!(output.json()[2]["sorry_in"][0], "skipped");
}

#[test]
fn check_replay_and_a_pipe_exit_alike() {
    let cases = [
        ("", 0),
        ("// nothing", 0),
        (GOOD, 0),
        ("theorem t: x = x\n  by simp", 0),
        ("theorem t: x = 1\n  -> x = 1\n\n  by simp", 0),
        ("theorem t:\n  { y = 1 }\n  x := y\n  { x = 1 }\n  by auto", 0),
        ("theorem t: x = x\nproof\n/* no\n:quit\n*/ simp\nqed", 0),
        ("pred e(x) := x = 0 || o(x - 1)\nwith o(x) := e(x - 1)", 0),
        ("refute r: x = 1", 0),
        ("refute r: x = x", 1),
        ("theorem t: x = 1 by auto", 1),
        ("theorem t: x = x by sorry", 1),
        ("theorem t: x = x", 1),
        ("theorem t: x = x\nproof\nqed", 1),
        ("theorem t: x = x\nproof\nsimp", 1),
        ("theorem t: x = 1 by auto\ntheorem u: x = x by simp", 1),
        ("theorem t: x = x\ntheorem u: x = x by simp", 1),
        ("theorem t: x = x by no_such_tactic", 2),
        ("theorem t: x = 1\nproof\nleft\nno_such_tactic\nqed", 2),
        ("theorem t: x = by simp", 2),
        ("theorem t: p(x) by sorry", 2),
        ("theorem t: x = x by simp\ntheorem t: x = x by simp", 2),
        ("pred bad(x) := !bad(x)", 2),
        ("import no_such_module", 2),
        ("qed", 2),
        ("theorem t: (x = x", 2),
        ("/* never closed", 2),
    ];
    for (script, code) in cases {
        let sandbox = Sandbox::new();
        sandbox.write("a.dslp", script);
        for output in [
            sandbox.run(&["check", "a.dslp"]),
            sandbox.run(&["replay", "a.dslp"]),
            sandbox.run(&["a.dslp"]),
            repl(script),
        ] {
            assert_eq!(output.code, code, "\n{script}\n{}", output.transcript());
            assert_eq!(output.err.is_empty(), code == 0, "\n{script}\n{}", output.transcript());
        }
    }
}

#[test]
fn one_run_reports_every_error() {
    let script = "theorem a: x = by simp\npred q( := emp\ntheorem b: x = x by simp\n\
                  theorem c: x = x\nproof\n  smip\n  intros\nqed\n";
    let output = check(script).exits(2);
    assert_eq!(output.statuses(), ["a: failed", "b: proved", "c: failed"]);
    assert_snapshot!(output.err);
}

#[test]
fn a_report_for_people() {
    let script = format!(
        "{GOOD}theorem skipped: x = x by sorry\n\
         refute twice: {{ x = 1 && x |-> 0 }} dispose(x); dispose(x) {{ true }}\n"
    );
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", script);
    assert_snapshot!(sandbox.run(&["check", "a.dslp"]).transcript());
    let quiet = sandbox.run(&["check", "--quiet", "a.dslp"]);
    assert_eq!(quiet.out, "admitted  skipped\nnot ok: 1 proved, 1 refuted, 1 admitted\n");
}

#[test]
fn a_folder_is_checked_in_order_and_past_a_missing_file() {
    let sandbox = Sandbox::new();
    for name in ["d/b", "d/a", "d/sub/c", "d/.hidden/x"] {
        sandbox.write(&format!("{name}.dslp"), GOOD);
    }
    let output = sandbox.write("d/notes.txt", "?").run(&["check", "--json", "gone.dslp", "d"]);
    let output = output.exits(2).reports("cannot read `gone.dslp`");
    let files: Vec<_> = output.json().iter().map(|item| item["file"].clone()).collect();
    assert_eq!(files, ["d/a.dslp", "d/b.dslp", "d/sub/c.dslp"]);
    sandbox.write("e/notes.txt", "").run(&["check", "e"]).exits(2).reports("no `.dslp` file");
}

#[test]
fn a_long_chain_of_lemmas_keeps_its_order_and_its_sorry() {
    let link = |n: usize| format!("theorem t{n}: x |-> 1 |- x ~> 1 by apply t{}\n", n - 1);
    let chain: String = (1..500).map(link).collect();
    let output = check(format!("theorem t0: x |-> 1 |- x ~> 1 by sorry\n{chain}")).exits(1);
    assert_eq!(output.statuses(), (0..500).map(|n| format!("t{n}: admitted")).collect::<Vec<_>>());
}

#[test]
fn a_theorem_cannot_use_itself_or_a_refute() {
    for script in ["theorem t: false by apply t", "refute r: false\ntheorem t: false by apply r"] {
        let output = check(script);
        assert_ne!(output.code, 0);
        assert_ne!(output.json().last().unwrap()["status"], "proved");
    }
}

#[test]
fn an_item_that_times_out_is_failed() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", GOOD);
    let output = sandbox.run(&["check", "--json", "--timeout", "0", "a.dslp"]);
    assert_eq!(output.exits(1).reports("timed out").statuses(), ["good: failed"]);
    sandbox.run(&["check", "a.dslp", "--timeout", "1e300"]).exits(0);
}

#[test]
fn timings_name_each_tactic() {
    let output = Sandbox::new().write("a.dslp", GOOD).run(&["check", "--timings", "a.dslp"]);
    let item = &output.exits(0).json()[0];
    assert!(item["seconds"].is_f64() && item["tactics"][0]["seconds"].is_f64());
    assert_eq!(item["tactics"][1]["tactic"], "simp");
}

#[test]
fn a_wrong_call_exits_2() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", GOOD);
    let calls: [&[&str]; 8] = [
        &["check"],
        &["--nonsense"],
        &["replay"],
        &["solve", "gone.smt2"],
        &["gone.dslp"],
        &["check", "--timeout", "soon", "a.dslp"],
        &["check", "--timeout=-1", "a.dslp"],
        &["a.dslp", "check", "a.dslp"],
    ];
    for call in calls {
        assert_eq!(sandbox.run(call).exits(2).reports("error").out, "", "{call:?}");
    }
    sandbox.run(&["chekc"]).exits(2).reports("did you mean `check`?");
}

#[test]
fn help_version_and_completions() {
    let sandbox = Sandbox::new();
    assert_snapshot!(sandbox.run(&["--help"]).exits(0).out);
    sandbox.run(&["--version"]).exits(0).prints(env!("CARGO_PKG_VERSION"));
    for shell in ["bash", "zsh", "fish"] {
        sandbox.run(&["completions", shell]).exits(0).prints("replay");
    }
}

#[test]
fn colour_and_symbols_are_settings() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "theorem t: x |-> 1 |- x ~> 2\nproof\n  auto\nqed");
    let replay = |flags: &[&str]| sandbox.run(&[&["replay", "a.dslp"], flags].concat());
    assert!(!replay(&[]).transcript().contains('\x1b'));
    let colored = replay(&["--color", "always"]);
    assert!(colored.out.contains('\x1b') && colored.err.contains('\x1b'));
    assert!(replay(&["--ascii"]).transcript().is_ascii());
    replay(&["--unicode"]).prints("x ↦ 1");
}

#[test]
fn replay_shows_each_step() {
    let script = "// Assignment.\ntheorem t: { y = 1 } x := y { x = 1 }\nproof\n  \
                  // Backwards.\n  wp\n  simp // closes it\nqed\n";
    let sandbox = Sandbox::new();
    let whole = sandbox.write("a.dslp", script).run(&["replay", "a.dslp"]);
    assert_snapshot!(whole.transcript());
    assert_eq!(sandbox.run(&["replay", "--step", "a.dslp"]).exits(0).out, whole.out);
}

#[test]
fn the_built_in_example_replays_away_from_the_checkout() {
    let file = project("scripts/reachability.dslp");
    let sandbox = Sandbox::new();
    let built_in = sandbox.run(&["replay", "reachability"]).exits(0).prints("proved");
    assert_eq!(built_in.out, sandbox.run(&["replay", file.to_str().unwrap()]).out);
    let nested = sandbox.run(&["replay", "stack"]).exits(0).prints("import ").out;
    sandbox.run(&["replay", "nothing"]).exits(2).reports("the built-in examples are");
    let both = built_in.out + &nested;
    assert!(both.lines().all(|line| line.chars().count() <= 80), "{both}");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let script: String = (0..3000).map(|n| format!("theorem t{n}: x = x by simp\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", script);
    for call in [&["check", "--json", "a.dslp"][..], &["replay", "a.dslp"]] {
        let mut child = sandbox.command(call).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn watch_checks_again_when_an_import_changes() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "import \"b.dslp\"\ntheorem t: x = x by apply l");
    sandbox.write("b.dslp", "theorem l: x = x by sorry");
    let mut child = sandbox.command(&["check", "--watch", "--json", "a.dslp"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let first = lines.next().unwrap();
    sandbox.write("new.dslp", "theorem l: x = x by simp");
    std::fs::rename(sandbox.path("new.dslp"), sandbox.path("b.dslp")).unwrap();
    let second = lines.next().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(first.contains("admitted") && second.contains("proved"), "{first}\n{second}");
}

#[cfg(target_os = "linux")]
#[test]
fn watch_outlives_its_worker_and_not_the_other_way_round() {
    use rustix::process::{Pid, Signal, kill_process};

    let sandbox = Sandbox::new();
    sandbox.write("a.dslp", "theorem t: x = x by sorry");
    let mut child = sandbox.command(&["check", "--watch", "--json", "a.dslp"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().contains("admitted"));
    let worker = crate::lsp::client::children(child.id())[0];
    kill_process(Pid::from_raw(worker as i32).unwrap(), Signal::KILL).unwrap();
    sandbox.write("new.dslp", "theorem t: x = x by simp");
    std::fs::rename(sandbox.path("new.dslp"), sandbox.path("a.dslp")).unwrap();
    assert!(lines.next().unwrap().contains("proved"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(lines.next(), None);
}

#[test]
fn what_auto_was_asked_to_find_is_shown_once_everywhere() {
    let statement = "theorem t: { i = 0 && n >= 0 } while i < n do i := i + 1 od { i = n }";
    for proof in [" by auto?\n", "\nproof\n  auto?\nqed\n"] {
        let (sandbox, script) = (Sandbox::new(), format!("{statement}{proof}"));
        sandbox.write("a.dslp", &script);
        let runs = [
            sandbox.run(&["check", "a.dslp"]),
            sandbox.run(&["replay", "a.dslp"]),
            sandbox.repl(&script),
        ];
        for output in runs {
            assert_eq!(output.out.matches("invariant").count(), 1, "{}", output.transcript());
        }
        assert!(check(&script).json()[0]["found"][0].as_str().unwrap().contains("invariant"));
    }
    let traced = "theorem t: [x := 1](x = 1)\nproof\n  normalize\n  all simp\nqed";
    assert_eq!(check(traced).exits(0).json()[0].get("found"), None);
}

#[test]
fn a_proof_of_nonsense_gets_a_bounded_report() {
    let script = format!("theorem t: emp\nproof\n{}qed", "nonsense\n".repeat(500));
    let output = check(script).exits(2).reports("the rest of this proof was not read");
    assert_eq!(output.err.matches("unknown tactic").count(), 20);
}

#[test]
fn a_trace_names_each_attempt_and_how_it_ended() {
    let sandbox = Sandbox::new();
    let script = "pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))\n\
                  theorem joins: ls(a, b) * ls(b, c) |- ls(a, c) by auto\n\
                  theorem plain: x = x by simp\n";
    sandbox.write("a.dslp", script);
    let traced = sandbox.run(&["check", "--trace", "a.dslp"]).exits(0);
    traced
        .prints("symbolic heaps, succeeded: ls(a, b) * ls(b, c) -> ls(a, c)")
        .prints("  induction, succeeded: ")
        .prints("proved    plain\nok: 2 proved");
}
