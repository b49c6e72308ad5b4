//! How long `auto` takes on the exercises of `tests/course`: `cargo bench --bench course`.
//!
//! Each file is checked as it is, and those with invariants also without them. The time of an item
//! is its median over several processes. Memory is the peak of a process, which checks a whole file.
//! Further arguments choose files by name, and `--each` lists every item.

mod common;

use common::{Result, check, json_lines, median};

/// The files whose invariants `auto` is given, or that need none.
const GIVEN: [&str; 5] = ["loops", "bugs", "arrays", "procedures", "termination"];
/// The files whose invariants it has to find.
const INFERRED: [&str; 2] = ["shapes", "loops"];
const RUNS: usize = 3;

struct Item {
    name: String,
    seconds: f64,
    passes: bool,
}

/// The script without its `invariant` clauses. Each reaches to the next `decreases` or `do`.
fn without_invariants(script: &str) -> String {
    let mut is_inside = false;
    let mut keep = |word: &&str| {
        is_inside =
            word.trim() == "invariant" || is_inside && !matches!(word.trim(), "do" | "decreases");
        !is_inside
    };
    let code =
        script.lines().map(|line| line.split("//").next().unwrap_or_default().to_owned() + "\n");
    code.collect::<String>().split_inclusive(char::is_whitespace).filter(&mut keep).collect()
}

/// The items of a script, and the peak in megabytes.
fn measure(script: &str) -> Result<(Vec<Item>, u64)> {
    let once = |_| check(&["--timings", "--timeout", "10"], script);
    let runs = (0..RUNS).map(once).collect::<Result<Vec<_>>>()?;
    let lines = runs.iter().map(|run| json_lines(&run.output)).collect::<Result<Vec<_>>>()?;
    let mut items = Vec::new();
    for (index, item) in lines[0].iter().enumerate() {
        let name = item["name"].as_str().ok_or("an item has no name")?.to_owned();
        let seconds =
            median(lines.iter().filter_map(|run| run.get(index)?["seconds"].as_f64()).collect());
        let wanted = if script.contains(&format!("refute {name}:")) { "refuted" } else { "proved" };
        items.push(Item { name, seconds, passes: item["status"] == wanted });
    }
    Ok((items, runs.iter().map(|run| run.megabytes).max().unwrap_or(0)))
}

/// The names of the items of a script that have a loop.
fn with_loops(script: &str) -> Vec<&str> {
    let items = script.split("\ntheorem ").skip(1).filter_map(|item| item.split_once(':'));
    items.filter(|(_, rest)| rest.contains("while ")).map(|(name, _)| name).collect()
}

/// The times are over the items that pass.
fn row(name: &str, items: &[Item], megabytes: u64) {
    let passed: Vec<&Item> = items.iter().filter(|item| item.passes).collect();
    let middle = median(passed.iter().map(|item| item.seconds).collect());
    let slowest = passed.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (most, slowest) = slowest.map_or((f64::NAN, ""), |item| (item.seconds, &item.name));
    let count = format!("{} of {}", passed.len(), items.len());
    println!(
        "{name:<16}{count:>12}{:>12.1}{:>12.1}{megabytes:>6}  {slowest}",
        middle * 1e3,
        most * 1e3
    );
}

fn main() -> Result<()> {
    let (flags, chosen): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it.starts_with("--"));
    for (title, files, infers) in
        [("with invariants", &GIVEN[..], false), ("with inference", &INFERRED[..], true)]
    {
        println!(
            "{title:<16}{:>12}{:>12}{:>12}{:>6}  slowest",
            "pass", "median, ms", "most, ms", "MB"
        );
        let (mut all, mut peak) = (Vec::new(), 0);
        for file in
            files.iter().filter(|file| chosen.is_empty() || chosen.iter().any(|it| it == *file))
        {
            let script = std::fs::read_to_string(format!(
                "{}/tests/course/{file}.dslp",
                env!("CARGO_MANIFEST_DIR")
            ))?;
            let script = if infers { without_invariants(&script) } else { script };
            let (mut items, megabytes) = measure(&script)?;
            items.retain(|item| !infers || with_loops(&script).contains(&&*item.name));
            row(file, &items, megabytes);
            for item in
                items.iter().filter(|item| !item.passes || flags.iter().any(|it| it == "--each"))
            {
                let verdict = if item.passes { "" } else { "does not pass" };
                println!("  {:<26}{:>12.1}  {verdict}", item.name, item.seconds * 1e3);
            }
            peak = peak.max(megabytes);
            all.extend(items);
        }
        row("all", &all, peak);
        println!();
    }
    Ok(())
}
