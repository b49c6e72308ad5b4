//! Running the binary on generated scripts.

// Each benchmark uses a part of this.
#![allow(dead_code)]

use std::error::Error;
use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The binary that `DSLP` names, or else the one that was just built.
pub fn dslp() -> Command {
    let binary = std::env::var("DSLP").unwrap_or_else(|_| env!("CARGO_BIN_EXE_dslp").to_owned());
    let mut command = Command::new(binary);
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// What a whole process did.
pub struct Run {
    pub seconds: f64,
    /// The peak of its resident set, where `/proc` tells.
    pub megabytes: u64,
    pub output: String,
    pub succeeded: bool,
}

fn peak_megabytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(peak.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}

pub fn run(args: &[&str], input: &str) -> Result<Run> {
    let mut stdin = tempfile::NamedTempFile::new()?;
    stdin.write_all(input.as_bytes())?;
    let mut command = dslp();
    command.args(args).stdin(stdin.reopen()?).stdout(Stdio::piped()).stderr(Stdio::null());
    let start = Instant::now();
    let child = command.spawn()?;
    let (process, (running, ended)) = (child.id(), mpsc::channel::<()>());
    let watcher = thread::spawn(move || {
        let mut peak = 0;
        while ended.recv_timeout(Duration::from_millis(2)) == Err(RecvTimeoutError::Timeout) {
            peak = peak_megabytes(process).unwrap_or(peak);
        }
        peak
    });
    let Output { status, stdout, .. } = child.wait_with_output()?;
    let seconds = start.elapsed().as_secs_f64();
    drop(running);
    let megabytes = watcher.join().unwrap_or(0);
    Ok(Run { seconds, megabytes, output: String::from_utf8(stdout)?, succeeded: status.success() })
}

/// Not a number, if there are no values.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Runs `dslp check` with some options on a script.
pub fn check(options: &[&str], script: &str) -> Result<Run> {
    let mut file = tempfile::Builder::new().suffix(".dslp").tempfile()?;
    file.write_all(script.as_bytes())?;
    run(&[&["check"], options, &[&file.path().to_string_lossy()]].concat(), "")
}

pub fn json_lines(text: &str) -> Result<Vec<Value>> {
    Ok(text.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?)
}

pub fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}
