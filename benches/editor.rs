//! How the language server keeps up with typing: `cargo bench --bench editor`. Each time is taken
//! at the editor's end of the pipe. It fails if a target is missed.

#[path = "../tests/cli/lsp/client.rs"]
mod client;
mod common;

use std::time::{Duration, Instant};

use client::{Client, children, slow_function, slow_theorem};
use common::{Result, dslp, joined};
use serde_json::{Value, json};

const URI: &str = "untitled:benchmark.dslp";
const THEOREMS: usize = 1_000;
const LINES_EACH: usize = 5;

/// Each theorem has five lines, of which the fourth is its last tactic. Every fourth is a lemma
/// for the next.
fn script() -> String {
    let theorem = |i: usize| {
        let (statement, first, last) = match i % 4 {
            0 => {
                (format!("{{ x |-> _ }} [x] := {i} {{ x |-> {i} }}"), "// A lemma.", "auto".into())
            }
            1 => {
                let n = i - 1;
                (
                    format!("{{ y |-> _ }} [y] := {n} {{ y |-> {n} }}"),
                    "// Its use.",
                    format!("apply t{n}"),
                )
            }
            2 => (format!("{{ y = {i} }} x := y {{ x = {i} }}"), "wp", "simp".into()),
            _ => {
                let (before, after) = ("list_of(x, xs)", format!("list_of(x, {i} :: xs)"));
                (
                    format!("{{ {before} }} x := new({i}, x) {{ {after} }}"),
                    "// A list.",
                    "auto".into(),
                )
            }
        };
        format!("theorem t{i}: {statement}\nproof\n  {first}\n  {last}\nqed")
    };
    format!("import lists\n{}\n", joined(THEOREMS, "\n", theorem))
}

/// A server that has checked the text, and the time that it took.
fn serving(text: &str) -> (Client, Duration) {
    let mut command = dslp();
    command.arg("lsp");
    let mut client = Client::spawn(command);
    client.initialize(json!({}));
    let start = Instant::now();
    client.open(URI, text);
    assert_eq!(client.checked(URI, None), [Value::Null; 0]);
    (client, start.elapsed())
}

/// Gives a line a new text, and waits for all diagnostics. Says how many there are.
fn retype(client: &mut Client, line: usize, text: &str) -> (Duration, usize) {
    let start = Instant::now();
    client.change(URI, &whole(line), text);
    let found = client.checked(URI, client.version());
    (start.elapsed(), found.len())
}

fn whole(line: usize) -> Value {
    json!({ "start": { "line": line, "character": 0 }, "end": { "line": line, "character": 9999 } })
}

/// The resident memory of the server and its worker, where `/proc` tells.
fn megabytes(client: &Client) -> u64 {
    let kilobytes = |process: u32| -> Option<u64> {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        status
            .lines()
            .find_map(|it| it.strip_prefix("VmRSS:"))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let server = client.server.id();
    children(server).into_iter().chain([server]).filter_map(kilobytes).sum::<u64>() / 1024
}

/// Prints the median and the worst, and says whether the worst meets the target.
fn row(work: &str, mut times: Vec<Duration>, target: u64) -> bool {
    times.sort();
    let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
    println!("{work:<52} {median:>9.1?} median, {worst:>9.1?} at worst, of {target} ms");
    worst <= Duration::from_millis(target)
}

fn edits_in_proofs(script: &str) -> bool {
    let (mut client, opening) = serving(script);
    println!("{:<52} {opening:>9.1?}", "opening 1,000 theorems");
    let (lines, mut times): (Vec<_>, _) = (script.lines().collect(), Vec::new());
    for line in (0..THEOREMS).step_by(9).map(|theorem| 1 + theorem * LINES_EACH + 3) {
        for (text, is_wrong) in [("  left", true), (lines[line], false)] {
            let (time, reports) = retype(&mut client, line, text);
            assert_eq!(reports > 0, is_wrong, "at line {line}");
            times.push(time);
        }
    }
    row("diagnostics after an edit in one of their proofs", times, 50)
}

/// Each edit changes the diagnostics of every theorem.
fn edits_in_a_lemma() -> bool {
    let uses = joined(THEOREMS - 1, "\n", |i| format!("theorem t{i}: {i} = {i} by apply same"));
    let (mut client, _) = serving(&format!("theorem same: x = x by simp\n{uses}"));
    let edit = |&(tactic, expected): &(&str, usize)| {
        let (time, reports) = retype(&mut client, 0, &format!("theorem same: x = x by {tactic}"));
        assert_eq!(reports, expected);
        time
    };
    let times = [("left", THEOREMS), ("simp", 0)].iter().cycle().take(40).map(edit).collect();
    row("the same, in a lemma that all the others use", times, 50)
}

fn running_auto() -> bool {
    let (mut client, _) = serving("theorem t: x = x by simp\n");
    std::thread::sleep(Duration::from_millis(200));
    let idle = threads(&client);
    let (mut hovers, mut stops) = (Vec::new(), Vec::new());
    for round in 0..20 {
        let slow = slow_theorem("t");
        client.change(URI, &whole(0), &slow);
        std::thread::sleep(Duration::from_millis(10 + 15 * round));
        let position = json!({ "line": 0, "character": slow.len() - 1 });
        let start = Instant::now();
        let hover = client.request(
            "textDocument/hover",
            json!({ "textDocument": { "uri": URI }, "position": position }),
        );
        hovers.push(start.elapsed());
        assert!(hover.to_string().contains("still running"), "{hover}");

        let start = Instant::now();
        retype(&mut client, 0, "theorem t: x = x by simp");
        while threads(&client) > idle {
            std::thread::sleep(Duration::from_millis(1));
        }
        stops.push(start.elapsed());
    }
    row("hovering over a running auto", hovers, 200)
        & row("stopping it by an edit, with new diagnostics", stops, 200)
}

fn running_definition() -> bool {
    let (mut client, _) = serving("fun f(x) := x\n");
    let stop = |round: u64| {
        client.change(URI, &whole(0), &slow_function("f"));
        std::thread::sleep(Duration::from_millis(10 + 15 * round));
        let (time, reports) = retype(&mut client, 0, "fun f(x) := x");
        assert_eq!(reports, 0);
        time
    };
    row("the same for the proof that a function ends", (0..20).map(stop).collect(), 200)
}

/// How many threads the worker has, where `/proc` tells. A search has one of its own.
fn threads(client: &Client) -> usize {
    let tasks =
        |worker| std::fs::read_dir(format!("/proc/{worker}/task")).map_or(0, Iterator::count);
    children(client.server.id()).into_iter().map(tasks).sum()
}

/// Every edit makes formulas that no earlier one has made.
fn memory(script: &str, edits: usize) -> bool {
    let ((mut client, _), mut peak) = (serving(script), 0);
    let (mut workers, start) = (children(client.server.id()), Instant::now());
    for edit in 0..edits {
        let theorem = (edit * 7 % (THEOREMS / 4)) * 4 + 3;
        let statement =
            format!("{{ list_of(x, xs) }} x := new(v{edit}, x) {{ list_of(x, v{edit} :: xs) }}");
        let line = 1 + theorem * LINES_EACH;
        assert_eq!(retype(&mut client, line, &format!("theorem t{theorem}: {statement}")).1, 0);
        if edit % 20 == 0 || edit + 1 == edits {
            peak = peak.max(megabytes(&client));
            workers.extend(children(client.server.id()));
        }
    }
    workers.dedup();
    let (work, each) =
        (format!("memory over {edits} edits of statements"), start.elapsed() / edits as u32);
    println!(
        "{work:<52} {peak:>6} MB at most, of 300 MB ({} workers, {each:.1?} an edit)",
        workers.len()
    );
    peak < 300
}

/// A number among the arguments is the count of edits for the last row.
fn main() -> Result<()> {
    let edits = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(10_000);
    let script = script();
    let is_quick =
        edits_in_proofs(&script) & edits_in_a_lemma() & running_auto() & running_definition();
    if is_quick & memory(&script, edits) { Ok(()) } else { Err("a target is missed".into()) }
}
