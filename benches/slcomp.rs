//! Runs `dslp solve` on a folder of SL-COMP problems, and compares its answers with the labels.
//!
//! The folder's `expected.tsv` has a line for each problem: `division/file.smt2`, a tab, and `sat`
//! or `unsat`. Memory is read from `/proc`, so it is neither measured nor limited without that.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

const USAGE: &str = "\
usage: cargo bench --bench slcomp -- FOLDER [SELECTION...] [OPTION...]

A selection is a division, or the start of a problem's `division/file`. The default is all.

  --timeout SECONDS   for each problem (10)
  --memory MB         for each problem (1024)
  --binary PATH       another dslp to run
  --only sat|unsat    only the problems with this label
  --cvc5              also run cvc5's Python bindings, if they are installed
  --each              print every problem's answer and time
  --complete          fail on an unknown too, and not only on a wrong answer";

const CVC5_DRIVER: &str = include_str!("slcomp_cvc5.py");
/// Time for a solver to start and to notice its own timeout, before it is killed.
const GRACE: Duration = Duration::from_secs(1);

struct Options {
    folder: PathBuf,
    selections: Vec<String>,
    timeout: Duration,
    memory_mb: u64,
    binary: PathBuf,
    only: Option<String>,
    cvc5: bool,
    each: bool,
    complete: bool,
}

struct Outcome {
    /// `sat`, `unsat`, `unknown`, or what went wrong.
    answer: String,
    time: Duration,
    peak_mb: u64,
}

struct Row {
    problem: String,
    label: String,
    outcome: Outcome,
}

impl Row {
    fn is_right(&self) -> bool {
        self.outcome.answer == self.label
    }

    fn is_wrong(&self) -> bool {
        !self.is_right() && matches!(self.outcome.answer.as_str(), "sat" | "unsat")
    }

    fn division(&self) -> &str {
        self.problem.split('/').next().unwrap_or_default()
    }

    fn print(&self, solver: &str) {
        let Outcome { answer, time, peak_mb } = &self.outcome;
        let verdict = if self.is_wrong() { "WRONG " } else { "" };
        let (problem, label, seconds) = (&self.problem, &self.label, time.as_secs_f64());
        println!("{verdict}{solver} {problem} ({label}): {answer}, {seconds:.3} s, {peak_mb} MB");
    }
}

fn options() -> Result<Option<Options>, Box<dyn Error>> {
    let mut args = env::args().skip(1).filter(|arg| arg != "--bench");
    let mut options = Options {
        folder: PathBuf::new(),
        selections: Vec::new(),
        timeout: Duration::from_secs(10),
        memory_mb: 1024,
        binary: option_env!("CARGO_BIN_EXE_dslp").unwrap_or("dslp").into(),
        only: None,
        cvc5: false,
        each: false,
        complete: false,
    };
    while let Some(arg) = args.next() {
        let mut value = || args.next().ok_or(format!("{arg} needs a value"));
        match arg.as_str() {
            "--timeout" => options.timeout = Duration::try_from_secs_f64(value()?.parse()?)?,
            "--memory" => options.memory_mb = value()?.parse()?,
            "--binary" => options.binary = value()?.into(),
            "--only" => options.only = Some(value()?),
            "--cvc5" => options.cvc5 = true,
            "--each" => options.each = true,
            "--complete" => options.complete = true,
            "--help" => return Ok(None),
            _ if arg.starts_with("--") => return Err(format!("unknown option {arg}").into()),
            _ => options.selections.push(arg),
        }
    }
    if options.selections.is_empty() {
        return Ok(None);
    }
    options.folder = options.selections.remove(0).into();
    Ok(Some(options))
}

/// The selected problems, each with its label.
fn problems(options: &Options) -> Result<Vec<(String, String)>, Box<dyn Error>> {
    let path = options.folder.join("expected.tsv");
    let text = fs::read_to_string(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    let selects = |selection: &String, problem: &str| match selection.contains('/') {
        true => problem.starts_with(selection),
        false => problem.split('/').next() == Some(selection),
    };
    let mut all: Vec<_> = text.lines().filter_map(|line| line.split_once('\t')).collect();
    let selections = &options.selections;
    if let Some(idle) = selections.iter().find(|s| !all.iter().any(|(p, _)| selects(s, p))) {
        return Err(format!("no problem is in {idle}").into());
    }
    all.retain(|(p, _)| selections.is_empty() || selections.iter().any(|s| selects(s, p)));
    all.retain(|(_, label)| options.only.as_ref().is_none_or(|only| only == label.trim()));
    Ok(all.into_iter().map(|(problem, label)| (problem.into(), label.trim().into())).collect())
}

fn peak_mb(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(peak.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}

/// Runs a solver within the limits. Its answer is the last line that it prints.
fn limited(command: &mut Command, options: &Options) -> Result<Outcome, Box<dyn Error>> {
    let start = Instant::now();
    let spawned = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = spawned.map_err(|error| format!("{:?}: {error}", command.get_program()))?;
    let mut stdout = child.stdout.take().ok_or("no pipe from the solver")?;
    let (sender, finished) = mpsc::channel();
    thread::spawn(move || {
        let mut text = String::new();
        let read = stdout.read_to_string(&mut text);
        sender.send((read.map(|_| text), start.elapsed()))
    });
    let mut peak = 0;
    loop {
        if let Ok((text, time)) = finished.recv_timeout(Duration::from_millis(2)) {
            let (status, text) = (child.wait()?, text?);
            let last = text.lines().next_back().filter(|_| status.success());
            let answer = last.map_or_else(|| status.to_string(), str::to_owned);
            return Ok(Outcome { answer, time, peak_mb: peak });
        }
        peak = peak_mb(child.id()).unwrap_or(peak);
        let late = start.elapsed() > options.timeout + GRACE;
        if late || peak > options.memory_mb {
            child.kill()?;
            child.wait()?;
            let answer = if late { "killed at the time limit" } else { "out of memory" }.into();
            return Ok(Outcome { answer, time: start.elapsed(), peak_mb: peak });
        }
    }
}

fn dslp(file: &Path, options: &Options) -> Result<Outcome, Box<dyn Error>> {
    let seconds = options.timeout.as_secs_f64().to_string();
    limited(Command::new(&options.binary).args(["solve", "--timeout", &seconds]).arg(file), options)
}

/// The time is what cvc5 spent in its last `(check-sat)`, without starting Python or parsing.
fn cvc5(file: &Path, options: &Options) -> Result<Outcome, Box<dyn Error>> {
    let limit = options.timeout.as_millis().to_string();
    let outcome =
        limited(Command::new("python3").args(["-c", CVC5_DRIVER, &limit]).arg(file), options)?;
    let timed = outcome.answer.split_once('\t').and_then(|(answer, seconds)| {
        Some((answer.to_owned(), Duration::try_from_secs_f64(seconds.parse().ok()?).ok()?))
    });
    Ok(match timed {
        Some((answer, time)) => Outcome { answer, time, ..outcome },
        None => outcome,
    })
}

fn has_cvc5() -> bool {
    let import = Command::new("python3").args(["-c", "import cvc5"]).output();
    import.is_ok_and(|output| output.status.success())
}

fn print_table(solver: &str, rows: &[Row]) {
    let mut divisions: BTreeMap<&str, Vec<&Row>> = BTreeMap::new();
    rows.iter().for_each(|row| divisions.entry(row.division()).or_default().push(row));
    let all = (divisions.len() > 1).then(|| ("all", rows.iter().collect()));
    println!("\n{solver:<16}  right  wrong  unknown   total s  right s  median ms  peak MB");
    for (division, rows) in divisions.into_iter().chain(all) {
        let count = |test: fn(&Row) -> bool| rows.iter().filter(|row| test(row)).count();
        let (right, wrong) = (count(Row::is_right), count(Row::is_wrong));
        let unknown = rows.len() - right - wrong;
        let seconds = |row: &&Row| row.outcome.time.as_secs_f64();
        let mut times: Vec<f64> = rows.iter().map(seconds).collect();
        times.sort_by(f64::total_cmp);
        let (total, median) = (times.iter().sum::<f64>(), 1000.0 * times[times.len() / 2]);
        let on_right =
            rows.iter().filter(|row| row.is_right()).fold(0.0, |sum, r| sum + seconds(r));
        let peak = rows.iter().map(|row| row.outcome.peak_mb).max().unwrap_or(0);
        println!(
            "{division:<16} {right:>6} {wrong:>6} {unknown:>8} {total:>9.2} {on_right:>8.2} \
             {median:>10.1} {peak:>8}"
        );
    }
}

fn print_comparison(ours: &[Row], theirs: &[Row]) {
    let pairs: Vec<_> = ours.iter().zip(theirs).filter(|(_, theirs)| theirs.is_right()).collect();
    let ours: Duration = pairs.iter().map(|(ours, _)| ours.outcome.time).sum();
    let theirs: Duration = pairs.iter().map(|(_, theirs)| theirs.outcome.time).sum();
    println!(
        "\nOn the {} problems that cvc5 gets right, dslp runs for {:.3} s in all, \
         and cvc5 spends {:.3} s solving.",
        pairs.len(),
        ours.as_secs_f64(),
        theirs.as_secs_f64()
    );
}

fn benchmark(options: &Options) -> Result<bool, Box<dyn Error>> {
    let with_cvc5 = options.cvc5 && has_cvc5();
    if options.cvc5 && !with_cvc5 {
        println!("cvc5 is left out: `pip install cvc5` installs it.");
    }
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for (problem, label) in problems(options)? {
        let file = options.folder.join(&problem);
        let record = |solver: &str, outcome, rows: &mut Vec<Row>| {
            let row = Row { problem: problem.clone(), label: label.clone(), outcome };
            if options.each || !row.is_right() {
                row.print(solver);
            }
            rows.push(row);
        };
        record("dslp", dslp(&file, options)?, &mut ours);
        if with_cvc5 {
            record("cvc5", cvc5(&file, options)?, &mut theirs);
        }
    }
    print_table("dslp", &ours);
    if with_cvc5 {
        print_table("cvc5", &theirs);
        print_comparison(&ours, &theirs);
    }
    Ok(ours.iter().all(|row| if options.complete { row.is_right() } else { !row.is_wrong() }))
}

fn main() -> ExitCode {
    let passed = options().and_then(|options| match options {
        Some(options) => benchmark(&options),
        None => {
            println!("{USAGE}");
            Ok(true)
        }
    });
    match passed {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        Err(error) => {
            eprintln!("error: {error}\n\n{USAGE}");
            ExitCode::from(2)
        }
    }
}
