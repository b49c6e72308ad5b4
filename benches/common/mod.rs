//! Running the binary on generated scripts.

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The binary that `DSLP` names, or else the one that was just built.
pub fn dslp() -> Command {
    let binary = std::env::var("DSLP").unwrap_or_else(|_| env!("CARGO_BIN_EXE_dslp").to_owned());
    let mut command = Command::new(binary);
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command
}

/// The seconds that a whole process takes, its output, and whether it succeeded.
pub fn run(args: &[&str], input: &str) -> Result<(f64, String, bool)> {
    let mut stdin = tempfile::NamedTempFile::new()?;
    stdin.write_all(input.as_bytes())?;
    let start = Instant::now();
    let output = dslp().args(args).stdin(stdin.reopen()?).stderr(Stdio::null()).output()?;
    Ok((start.elapsed().as_secs_f64(), String::from_utf8(output.stdout)?, output.status.success()))
}

/// Runs `dslp check` with some options on a script.
pub fn check(options: &[&str], script: &str) -> Result<(f64, String, bool)> {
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
