//! How long everyday work takes: `cargo bench --bench speed`. Each figure is the median of several
//! whole processes, so it includes starting, parsing, kernel checking and printing. Further arguments
//! choose the rows whose names have those words.

mod common;

use common::{Result, Run, check, joined, json_lines, median, run};

/// The median time and the peak memory of several runs, which must all end as expected.
fn measure(
    runs: usize,
    once: impl Fn() -> Result<Run>,
    succeeds: bool,
) -> Result<Option<(f64, u64)>> {
    let (mut times, mut peak) = (Vec::new(), 0);
    for _ in 0..runs {
        let run = once()?;
        if run.succeeded != succeeds {
            return Ok(None);
        }
        times.push(run.seconds);
        peak = peak.max(run.megabytes);
    }
    Ok(Some((median(times), peak)))
}

/// The rows whose names have one of these words, or all. It counts those with a wrong result.
struct Table {
    words: Vec<String>,
    wrong: usize,
}

impl Table {
    fn row(
        &mut self,
        work: &str,
        figures: impl FnOnce() -> Result<Option<(f64, u64)>>,
    ) -> Result<()> {
        if !self.words.is_empty() && !self.words.iter().any(|word| work.contains(word)) {
            return Ok(());
        }
        match figures()? {
            Some((seconds, 0)) => println!("{work:<66} {:>10.2} ms", seconds * 1e3),
            Some((seconds, peak)) => println!("{work:<66} {:>10.2} ms {peak:>5} MB", seconds * 1e3),
            None => {
                println!("{work:<66} {:>13}", "wrong result");
                self.wrong += 1;
            }
        }
        Ok(())
    }

    fn checked(&mut self, work: &str, script: &str) -> Result<()> {
        self.row(work, || measure(5, || check(&["--quiet"], script), true))
    }
}

/// Look-ups and mutations in turn, which move values between some cells.
fn shuffling_program(instructions: usize, count: usize, tactic: &str) -> String {
    let mut values: Vec<usize> = (0..count).collect();
    let mut steps = Vec::new();
    for round in 0..instructions / 2 {
        let (from, to) = (round * 7 % count, (round * 11 + round / count + 3) % count);
        values[to] = values[from];
        steps.push(format!("t := [x{from}]; [x{to}] := t"));
    }
    let cells = |value: &dyn Fn(usize) -> usize| {
        joined(count, " * ", |i| format!("x{i} |-> v{}", value(i)))
    };
    format!(
        "theorem t: {{ {} }} {} {{ {} }} by {tactic}",
        cells(&|i| i),
        steps.join(";\n"),
        cells(&|i| values[i])
    )
}

fn running_maximum(count: usize, tactic: &str) -> String {
    let steps = joined(count, ";\n", |i| format!("if a{i} > m then m := a{i} fi"));
    let bounds = joined(count, " && ", |i| format!("m >= a{i}"));
    format!("theorem t: {{ true }} m := a; {steps} {{ m >= a && {bounds} }} by {tactic}")
}

fn conditional_pushes(count: usize) -> String {
    let steps = joined(count, ";\n", |i| format!("if a{i} > 0 then x := new(x) fi"));
    format!("import lists\ntheorem t: {{ list(x) }} {steps} {{ list(x) }} by auto")
}

fn reversals(count: usize) -> String {
    let reversal = "y := nil; while x != nil invariant list(x) * list(y) \
                    do t := [x]; [x] := y; y := x; x := t od; x := y";
    let steps = joined(count, ";\n", |_| reversal.to_owned());
    format!("import lists\ntheorem t: {{ list(x) }} {steps} {{ list(x) }} by auto")
}

/// Each procedure calls the one before it, and has a contract.
fn chain_of_procedures(count: usize) -> String {
    joined(count, "\n", |i| {
        let call = i.checked_sub(1).map_or("skip".to_owned(), |i| format!("p{i}(c)"));
        format!(
            "proc p{i}(c) := {call}; t := [c]; [c] := t + 1\n\
             theorem p{i}_adds: {{ c |-> n }} p{i}(c) {{ c |-> n + {} }} by auto",
            i + 1
        )
    })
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

fn tactic_times() -> Result<Vec<f64>> {
    let items = json_lines(&run(&["check", "--timings", "scripts"], "")?.output)?;
    let tactics = items.iter().filter_map(|item| item["tactics"].as_array()).flatten();
    let by_hand =
        tactics.filter(|tactic| !tactic["tactic"].as_str().unwrap_or_default().contains("auto"));
    let mut times: Vec<f64> = by_hand.filter_map(|tactic| tactic["seconds"].as_f64()).collect();
    times.sort_by(f64::total_cmp);
    Ok(times)
}

fn main() -> Result<()> {
    let words = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    let mut table = Table { words, wrong: 0 };
    table.row("start, read a line, and quit", || measure(21, || run(&[], ":quit\n"), true))?;
    let replay = ["replay", "scripts/reachability.dslp"];
    table.row(&replay.join(" "), || measure(21, || run(&replay, ""), true))?;
    table.row("import lists", || measure(21, || run(&[], "import lists\n"), true))?;
    table.row("a tactic other than auto in scripts/, 99% of them", || {
        let times = tactic_times()?;
        Ok(Some((times[(times.len() * 99).div_ceil(100) - 1], 0)))
    })?;
    let everything = ["check", "stdlib", "scripts"];
    table.row(&everything.join(" "), || measure(5, || run(&everything, ""), true))?;
    for count in [1_000, 10_000] {
        let work = format!("auto on {count} look-ups and mutations over 20 cells");
        table.checked(&work, &shuffling_program(count, 20, "auto"))?;
    }
    for tactic in ["wp; auto", "sp; auto"] {
        let work = format!("{tactic} on 100 pairs of a look-up and a mutation over 5 cells");
        table.checked(&work, &shuffling_program(200, 5, tactic))?;
    }
    for tactic in ["wp; auto", "auto"] {
        let work = format!("{tactic} on a running maximum over 100 conditionals");
        table.checked(&work, &running_maximum(100, tactic))?;
    }
    table.checked("auto on 100 conditional pushes onto a list", &conditional_pushes(100))?;
    table.checked("auto on 1000 list reversals in a row", &reversals(1_000))?;
    for count in [100, 1_000] {
        let work = format!("a chain of {count} procedures with contracts");
        table.checked(&work, &chain_of_procedures(count))?;
    }
    for count in [1_000, 10_000] {
        table.checked(&format!("a script of {count} small theorems"), &small_theorems(count))?;
    }
    for count in [100, 1_000] {
        let work = format!("auto on an entailment between {count} shuffled cells");
        table.checked(&work, &shuffled_cells(count))?;
    }
    let mutations = joined(200, "; ", |i| format!("[x{i}] := v{i}"));
    let session =
        format!("theorem t: {{ true }} {mutations} {{ y ~> z }}\nwp\n:goals full\nsorry\nqed\n");
    table
        .row("wp of 200 mutations, printed in full", || measure(5, || run(&[], &session), false))?;
    table.row("an undo and a redo, in a session of 10,000 steps", || {
        let (long, pairs) = (small_theorems(5_000) + "\n", 5_000);
        let undoing = long.clone() + &":undo\n:redo\n".repeat(pairs);
        let both =
            measure(5, || run(&[], &undoing), true)?.zip(measure(5, || run(&[], &long), true)?);
        Ok(both.map(|(with, without)| ((with.0 - without.0) / pairs as f64, 0)))
    })?;
    let nested = format!("theorem t: {}emp{}", "(".repeat(200_000), ")".repeat(200_000));
    table
        .row("refusing 200,000 nested parentheses", || measure(5, || check(&[], &nested), false))?;
    if table.wrong > 0 {
        Err(format!("{} rows had a wrong result", table.wrong).into())
    } else {
        Ok(())
    }
}
