//! How long everyday work takes: `cargo bench --bench speed`. Each figure is the median of several
//! whole processes, so it includes starting, parsing, kernel checking and printing.

mod common;

use std::process::Stdio;

use common::{Result, check, dslp, joined, json_lines, run};

fn median(
    runs: usize,
    once: impl Fn() -> Result<(f64, String, bool)>,
    succeeds: bool,
) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..runs {
        let (seconds, output, success) = once()?;
        if success != succeeds {
            return Err(format!("a benchmark gave the wrong result:\n{output}").into());
        }
        times.push(seconds);
    }
    times.sort_by(f64::total_cmp);
    Ok(times[runs / 2])
}

fn row(work: &str, seconds: f64) {
    println!("{work:<58} {:>10.2} ms", seconds * 1e3);
}

/// Look-ups and mutations in turn, which move values between 20 cells.
fn shuffling_program(instructions: usize) -> String {
    let mut values: Vec<usize> = (0..20).collect();
    let mut steps = Vec::new();
    for round in 0..instructions / 2 {
        let (from, to) = (round * 7 % 20, (round * 11 + round / 20 + 3) % 20);
        values[to] = values[from];
        steps.push(format!("t := [x{from}]; [x{to}] := t"));
    }
    let cells =
        |value: &dyn Fn(usize) -> usize| joined(20, " * ", |i| format!("x{i} |-> v{}", value(i)));
    format!(
        "theorem t: {{ {} }} {} {{ {} }} by auto",
        cells(&|i| i),
        steps.join(";\n"),
        cells(&|i| values[i])
    )
}

fn small_theorems(count: usize) -> String {
    joined(count, "\n", |i| match i % 3 {
        0 => format!("theorem t{i}: {{ x |-> _ }} [x] := {i} {{ x |-> {i} }} by auto"),
        1 => format!("theorem t{i}: x |-> {i} * y |-> 0 |- x ~> {i} && x != y by auto"),
        _ => format!("theorem t{i}: {{ y = {i} }} x := y {{ x = {i} }}\nproof\n  wp\n  simp\nqed"),
    })
}

fn shuffled_cells(count: usize) -> String {
    let cell = |i| format!("x{i} |-> v{i}");
    format!(
        "theorem t: {} |- {} by auto",
        joined(count, " * ", cell),
        joined(count, " * ", |i| cell(i * 37 % count))
    )
}

/// The peak of the resident set, where `/proc` tells.
fn peak_megabytes(args: &[&str]) -> Result<u64> {
    let (mut child, mut peak) = (dslp().args(args).stdout(Stdio::null()).spawn()?, 0);
    while child.try_wait()?.is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    Ok(peak / 1024)
}

fn tactic_times() -> Result<Vec<f64>> {
    let items = json_lines(&run(&["check", "--timings", "scripts"], "")?.1)?;
    let tactics = items.iter().filter_map(|item| item["tactics"].as_array()).flatten();
    let by_hand =
        tactics.filter(|tactic| !tactic["tactic"].as_str().unwrap_or_default().contains("auto"));
    let mut times: Vec<f64> = by_hand.filter_map(|tactic| tactic["seconds"].as_f64()).collect();
    times.sort_by(f64::total_cmp);
    Ok(times)
}

fn main() -> Result<()> {
    let checked = |script: String| median(5, || check(&["--quiet"], &script), true);
    row("start, read a line, and quit", median(21, || run(&[], ":quit\n"), true)?);
    row(
        "replay scripts/reachability.dslp",
        median(21, || run(&["replay", "scripts/reachability.dslp"], ""), true)?,
    );
    row("import lists", median(21, || run(&[], "import lists\n"), true)?);
    let times = tactic_times()?;
    row(
        &format!("a tactic other than auto in scripts/, 99% of {}", times.len()),
        times[(times.len() * 99).div_ceil(100) - 1],
    );
    let everything = ["check", "stdlib", "scripts"];
    let work = format!("check stdlib scripts ({} MB)", peak_megabytes(&everything)?);
    row(&work, median(5, || run(&everything, ""), true)?);
    for count in [1_000, 10_000] {
        row(
            &format!("auto on {count} look-ups and mutations over 20 cells"),
            checked(shuffling_program(count))?,
        );
    }
    for count in [1_000, 10_000] {
        row(&format!("a script of {count} small theorems"), checked(small_theorems(count))?);
    }
    for count in [100, 1_000] {
        row(
            &format!("auto on an entailment between {count} shuffled cells"),
            checked(shuffled_cells(count))?,
        );
    }
    let mutations = joined(200, "; ", |i| format!("[x{i}] := v{i}"));
    let session =
        format!("theorem t: {{ true }} {mutations} {{ y ~> z }}\nwp\n:goals full\nsorry\nqed\n");
    row("wp of 200 mutations, printed in full", median(5, || run(&[], &session), false)?);
    let long = small_theorems(5_000) + "\n";
    let pairs = 5_000;
    let undoing = long.clone() + &":undo\n:redo\n".repeat(pairs);
    let extra = median(5, || run(&[], &undoing), true)? - median(5, || run(&[], &long), true)?;
    row("an undo and a redo, in a session of 10,000 steps", extra / pairs as f64);
    let nested = format!("theorem t: {}emp{}", "(".repeat(200_000), ")".repeat(200_000));
    row("refusing 200,000 nested parentheses", median(5, || check(&[], &nested), false)?);
    Ok(())
}
