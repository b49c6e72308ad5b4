//! The library and the example scripts.

use std::fs;
use std::path::PathBuf;

use crate::common::{Sandbox, check, project, repl};

fn scripts(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(project(folder)).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|path| path.extension().is_some_and(|it| it == "dslp")).collect()
}

fn read(path: &str) -> String {
    fs::read_to_string(project(path)).unwrap()
}

/// Each theorem's name and statement, without layout.
fn statements(script: &str) -> Vec<String> {
    let code = script.lines().map(|line| line.split("//").next().unwrap());
    let words = code.flat_map(str::split_whitespace).collect::<Vec<_>>();
    let statement = |item: &[&str]| {
        item.iter().take_while(|word| !["by", "proof"].contains(word)).copied().collect()
    };
    words.split(|word| *word == "theorem").skip(1).map(statement).collect()
}

#[test]
fn every_theorem_is_proved() {
    let [library, examples] =
        ["stdlib", "scripts"].map(|folder| project(folder).display().to_string());
    let statuses =
        Sandbox::new().run(&["check", "--json", &library, &examples]).exits(0).statuses();
    assert!(
        statuses.len() >= 100 && statuses.iter().all(|status| status.ends_with("proved")),
        "{statuses:?}"
    );
}

#[test]
fn every_claim_has_a_written_proof() {
    let files = ["stdlib", "scripts", "scripts/paper"].into_iter().flat_map(scripts);
    let proved: Vec<String> =
        files.flat_map(|path| statements(&fs::read_to_string(path).unwrap())).collect();
    let claims = statements(&(read("tests/claims/paper.dslp") + &read("tests/claims/lists.dslp")));
    assert!(claims.len() > 70);
    assert_eq!(claims.iter().filter(|claim| !proved.contains(claim)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_reachability_proof_follows_the_paper() {
    let script = read("scripts/reachability.dslp");
    assert!(!script.contains("auto") && !script.contains("sorry"));
    let replay =
        Sandbox::new().write("reach.dslp", &script).run(&["replay", "reach.dslp"]).exits(0);
    insta::assert_snapshot!(replay.out);
    check(script.replace("cons(first)", "cons(first + 1)")).exits(1).reports("first + 1");
}

#[test]
fn the_reachability_proof_is_saved_halfway_and_finished() {
    let script = read("scripts/reachability.dslp");
    let (start, rest) = script.split_once("  rewrite E11\n").unwrap();
    let sandbox = Sandbox::new();
    sandbox.repl(format!("{start}:save half.ron\n")).exits(1);
    sandbox.run_with(&["half.ron"], format!("rewrite E11\n{rest}")).exits(0);
}

#[test]
fn a_user_defined_tactic_takes_arguments_and_cannot_loop() {
    check("tactic witness(t) := exists t; arith\ntheorem t: exists a. a > x + y by witness(x + y + 1)").exits(0);
    repl("tactic again := again\ntheorem t: emp\nagain").exits(1).reports("loops");
    repl("tactic grow(t) := grow(t + t)\ntheorem t: emp\ngrow(1)").exits(1).reports("loops");
}

/// What to find in a program, and the bug to put there.
type Bug = (&'static str, &'static str);

/// By file and theorem.
const BUGS: &[(&str, &str, &[Bug])] = &[
    ("stack", "push", &[("new(a, x)", "new(a, nil)"), ("new(a, x)", "cons(a, x)")]),
    (
        "stack",
        "pop",
        &[
            ("t := x.next; dispose(x); dispose(x + 1)", "dispose(x); dispose(x + 1); t := x.next"),
            ("dispose(x); ", ""),
        ],
    ),
    (
        "stack",
        "free",
        &[
            ("t := x.next; dispose(x); dispose(x + 1)", "dispose(x); dispose(x + 1); t := x.next"),
            ("dispose(x); ", ""),
        ],
    ),
    ("traversal", "count", &[("; n := n + 1", ""), ("p := p.next", "p := [p]")]),
    ("traversal", "search", &[("found := 1", "skip"), ("v := p.val;", "p := p.next; v := p.val;")]),
    (
        "reverse",
        "reverse_in_place",
        &[("x.next := y; ", ""), ("t := x.next; x.next := y", "x.next := y; t := x.next")],
    ),
    (
        "append",
        "append_in_place",
        &[("p.next := y", "skip"), ("p := t; t := p.next", "t := p.next; p := t")],
    ),
    (
        "append",
        "append_by_wand",
        &[("p.next := y", "skip"), ("p := t; t := p.next", "t := p.next; p := t")],
    ),
    (
        "copy",
        "copy",
        &[
            ("q.next := t; ", ""),
            (
                "y := head.next; dispose(head); dispose(head + 1)",
                "dispose(head); dispose(head + 1); y := head.next",
            ),
        ],
    ),
    ("insertion", "insert_sorted", &[("; p.next := n", ""), ("if k <= v", "if k >= v")]),
    (
        "doubly_linked",
        "remove",
        &[
            ("after.prev := before", "skip"),
            ("before := x.prev;", "dispose(x + 2); before := x.prev;"),
        ],
    ),
    ("queue", "create", &[("back := front", "back := nil")]),
    (
        "queue",
        "enqueue",
        &[("back.val := a; ", ""), ("back.next := t; back := t", "back := t; back.next := t")],
    ),
    (
        "queue",
        "dequeue",
        &[(
            "v := front.val; t := front.next; dispose(front);",
            "t := front.next; dispose(front); v := front.val;",
        )],
    ),
    ("reaching", "survives_allocation", &[("t := cons(v)", "x := cons(v); t := x")]),
    ("reaching", "survives_a_write_off_the_path", &[("[a] := v", "[x] := v; [a] := v")]),
    ("reaching", "extended_by_linking", &[("[y] := z", "[y] := y")]),
    ("reaching", "a_traversal_arrives", &[("p := [p]", "dispose(p); p := [p]")]),
];

#[test]
fn a_bug_in_any_program_fails_its_proof() {
    let mut programs = 0;
    for path in scripts("scripts/programs") {
        let script = fs::read_to_string(&path).unwrap();
        let mut items = script.split("\ntheorem ");
        let mut seeded = items.next().unwrap().to_owned();
        for item in items.filter(|item| item.contains('{')) {
            let name = item.split(':').next().unwrap();
            let listed = |(file, theorem, _): &&(&str, &str, _)| {
                path.ends_with(format!("{file}.dslp")) && *theorem == name
            };
            let (_, _, bugs) =
                BUGS.iter().find(listed).unwrap_or_else(|| panic!("no bug is listed for {name}"));
            for (index, (old, new)) in bugs.iter().enumerate() {
                assert!(item.contains(old), "{name} has no `{old}`");
                seeded += &format!("\ntheorem bug{index}_{}", item.replacen(old, new, 1));
            }
            programs += 1;
        }
        let statuses = Sandbox::new()
            .write("bugs.dslp", seeded)
            .run(&["check", "--json", "bugs.dslp"])
            .exits(1)
            .statuses();
        assert!(
            !statuses.is_empty() && statuses.iter().all(|status| !status.ends_with("proved")),
            "{statuses:?}"
        );
    }
    assert_eq!(programs, BUGS.len());
}
