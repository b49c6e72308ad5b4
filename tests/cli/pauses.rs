//! Piped input that pauses between its lines.

use std::io::Write;
use std::time::Duration;

use crate::common::Sandbox;

/// The verdicts, the exit status and the saved session, with this pause after each line.
fn outcome(script: &str, pause: Duration) -> (Vec<String>, Option<i32>, String) {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(&[]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    for line in script.lines().chain([":save s.ron"]) {
        writeln!(input, "{line}").unwrap();
        std::thread::sleep(pause);
    }
    drop(input);
    let output = child.wait_with_output().unwrap();
    let is_verdict = |line: &&str| {
        ["proved ", "refuted ", "failed ", "admitted "].iter().any(|it| line.starts_with(it))
    };
    let out = String::from_utf8(output.stdout).unwrap();
    let verdicts = out.lines().filter(is_verdict).map(String::from).collect();
    (verdicts, output.status.code(), sandbox.read("s.ron"))
}

#[test]
fn a_pause_changes_no_verdict() {
    let scripts = [
        ("fun f(x) := x\n- 1\ntheorem t: f(1) = 1 by auto", "refuted   t (claimed as a theorem)"),
        ("fun f(x) := x\n\n// less\n-\n1\ntheorem t: f(1) = 0 by auto", "proved    t"),
        (
            "pred p(x) := true\npred q := p\n(1)\ntheorem t: q by auto\ntheorem u: p(1) by auto",
            "proved    u",
        ),
        (
            "pred e(x) := x |-> 0 * o(x)\nwith o(x) := emp\ntheorem t: emp |- o(1) by auto",
            "proved    t",
        ),
        ("theorem u: emp\ntheorem t: 1 = 2\n- 1\n// Why.\nsimp // so\nqed", "proved    t"),
        ("theorem t: x = x && y = y by split\n; simp", "proved    t"),
        (
            "theorem t: 1 = 2\n:goals\n|| 0 = 1\n- 1\nby auto\ntheorem u: true\nby auto",
            "proved    u",
        ),
        ("refute r: x = 1\n|| x != 1\ntheorem t: true by auto", "proved    t"),
    ];
    std::thread::scope(|scope| {
        for (script, verdict) in scripts {
            scope.spawn(move || {
                let at_once = outcome(script, Duration::ZERO);
                assert_eq!(at_once.0.last().unwrap(), verdict, "{script}");
                assert_eq!(outcome(script, Duration::from_millis(150)), at_once, "{script}");
            });
        }
    });
}

#[test]
fn a_refute_at_the_end_is_answered_and_can_still_be_continued() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(&[]).spawn().unwrap();
    let (mut input, mut out) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    writeln!(input, "refute r: x = 1").unwrap();
    let mut answer = [0; 11];
    std::io::Read::read_exact(&mut out, &mut answer).unwrap();
    assert_eq!(&answer, b"refuted   r");
    writeln!(input, "|| x != 1").unwrap();
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("no longer holds"));
    assert_eq!(output.status.code(), Some(1));
}
