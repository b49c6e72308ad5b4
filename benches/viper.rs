//! Six programs in dslp and in a warm Viper: `cargo bench --bench viper -- FOLDER`.
//!
//! `docs/performance.md` says how to put Viper in `FOLDER`. Without one, only dslp is timed.
//! A time of dslp is that of a whole process. Viper's is taken inside a JVM that has already
//! verified each program twice.

mod common;

use std::path::Path;
use std::process::Command;

use common::{Result, median, run};

const PROGRAMS: [&str; 6] =
    ["reverse", "length_iter", "fill", "length_rec", "append_rec", "mirror"];
const COLD_ROUNDS: usize = 2;
const ROUNDS: usize = 5;

fn source(name: &str, extension: &str) -> String {
    format!("{}/tests/viper/{name}.{extension}", env!("CARGO_MANIFEST_DIR"))
}

/// The seconds for each program.
fn viper(folder: &Path) -> Result<Vec<f64>> {
    let files = PROGRAMS.map(|name| source(name, "vpr"));
    let mut java = Command::new("java");
    java.current_dir(folder).args(["-Xss128m", "-cp", "viperserver.jar", &source("Warm", "java")]);
    let output =
        java.args(files.iter().cycle().take(files.len() * (COLD_ROUNDS + ROUNDS))).output()?;
    let text = String::from_utf8(output.stdout)?;
    let warm = |file: &String| {
        let seconds =
            |line: &str| line.strip_prefix(file)?.strip_suffix("s ok")?.trim().parse().ok();
        match text.lines().filter_map(seconds).skip(COLD_ROUNDS).collect::<Vec<f64>>() {
            times if times.len() == ROUNDS => Ok(median(times)),
            _ => {
                Err(format!("Viper failed:\n{text}{}", String::from_utf8_lossy(&output.stderr))
                    .into())
            }
        }
    };
    files.iter().map(warm).collect()
}

fn main() -> Result<()> {
    let folder = std::env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let theirs = folder.map(|folder| viper(Path::new(&folder))).transpose()?;
    println!("{:<14}{:>12}{:>12}{:>8}", "", "dslp, ms", "Viper, ms", "ratio");
    for (index, name) in PROGRAMS.into_iter().enumerate() {
        let once = |_| run(&["check", "--quiet", &source(name, "dslp")], "");
        let runs = (0..ROUNDS).map(once).collect::<Result<Vec<_>>>()?;
        let ours = median(runs.iter().map(|run| run.seconds).collect());
        match &theirs {
            _ if !runs[0].succeeded => println!("{name:<14}{:>12}", "not proved"),
            None => println!("{name:<14}{:>12.1}", ours * 1e3),
            Some(theirs) => {
                let theirs = theirs[index];
                println!(
                    "{name:<14}{:>12.1}{:>12.0}{:>8.1}",
                    ours * 1e3,
                    theirs * 1e3,
                    theirs / ours
                );
            }
        }
    }
    Ok(())
}
