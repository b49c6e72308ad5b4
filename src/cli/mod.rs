//! The command line.

mod check;
mod json;
mod replay;
mod solve;
mod watch;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand, ValueHint};

use crate::session::{Grade, Script, bundled, worker};
use crate::syntax::{Diagnostic, suggest};
use crate::view::text::harmless;
use crate::view::{ColorChoice, Symbols, Terminal, Text};
use crate::{lsp, repl};

const EXIT_STATUS: &str = "\
Exit status: 0 when every theorem is proved and every refute is refuted, 1 when
one is not, and 2 for a wrong call or input that cannot be read or parsed.";

/// A proof assistant for Dynamic Separation Logic. With no command, it opens the REPL.
#[derive(Parser)]
#[command(name = "dslp", version, after_help = EXIT_STATUS, max_term_width = 80)]
#[command(override_usage = "dslp [OPTIONS] [FILE]\n       dslp [OPTIONS] <COMMAND>")]
struct Arguments {
    /// A script (.dslp) or saved session (.ron) for the REPL to load
    #[arg(value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
    /// When to use colour; `auto` heeds NO_COLOR and CLICOLOR_FORCE
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 50)]
    color: ColorChoice,
    /// `mixed` has formulas in ASCII and pictures in Unicode
    #[arg(long, global = true, env = "DSLP_SYMBOLS", default_value = "mixed", display_order = 51)]
    symbols: Symbols,
    /// Short for --symbols unicode
    #[arg(long, global = true, display_order = 52)]
    unicode: bool,
    /// Short for --symbols ascii
    #[arg(long, global = true, conflicts_with = "unicode", display_order = 53)]
    ascii: bool,
    /// Break lines at this width [default: the window's, or 80]
    #[arg(long, global = true, value_name = "COLUMNS", value_parser = columns, display_order = 54)]
    width: Option<usize>,
    /// Show every step of a counterexample's run, not only its two ends
    #[arg(long, global = true, display_order = 45)]
    runs: bool,
    /// Give up on a theorem, a REPL step or an answer of `solve` after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds, display_order = 40)]
    timeout: Option<Duration>,
    /// This process does the work of another, which replaces it from time to time
    #[arg(long, hide = true)]
    worker: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Check scripts, saved sessions, or every script under a folder
    #[command(after_help = EXIT_STATUS)]
    Check(check::Options),
    /// Check a script or session, and print each tactic with the goals it leaves
    Replay {
        /// A file, or the name of a built-in example such as `reachability`
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        /// Wait for a key after each step
        #[arg(long)]
        step: bool,
    },
    /// Answer an SMT-LIB separation logic problem with sat, unsat or unknown
    Solve {
        /// A file, or `-` to answer each command of standard input as it arrives
        #[arg(value_name = "FILE.smt2", value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// Serve an editor, as a language server on standard input and output
    Lsp(lsp::Options),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Runs the command that the process was called with.
pub fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(usage) => return explain_usage(&usage),
    };
    worker::record_panics();
    let grade = thread::scope(|scope| match worker::spawn(scope, || run(&arguments)) {
        Ok(worker) => worker.join().unwrap_or(Grade::BadInput),
        Err(error) => {
            let message = format!("cannot start a thread with a large stack: {error}");
            arguments.terminal().error(&Diagnostic::new(message));
            Grade::BadInput
        }
    });
    ExitCode::from(grade as u8)
}

/// Prints help, the version, or what is wrong with the call.
fn explain_usage(usage: &clap::Error) -> ExitCode {
    if usage.use_stderr() {
        // The message quotes the arguments, which may hold anything.
        let _ = io::Write::write_all(&mut io::stderr(), harmless(&usage.to_string()).as_bytes());
        ExitCode::from(Grade::BadInput as u8)
    } else {
        let _ = usage.print();
        ExitCode::SUCCESS
    }
}

impl Arguments {
    fn terminal(&self) -> Terminal {
        let symbols = match (self.unicode, self.ascii) {
            (true, _) => Symbols::Unicode,
            (_, true) => Symbols::Ascii,
            _ => self.symbols,
        };
        let mut terminal = Terminal::new(self.color, symbols, self.width);
        terminal.shows_runs = self.runs;
        terminal
    }
}

fn run(arguments: &Arguments) -> Grade {
    let mut terminal = arguments.terminal();
    let grade = worker::guard(|| dispatch(arguments, &mut terminal)).flatten();
    let grade = grade.unwrap_or_else(|error| {
        terminal.error(&error);
        Grade::BadInput
    });
    grade.max(terminal.finish())
}

fn dispatch(arguments: &Arguments, terminal: &mut Terminal) -> Result<Grade, Diagnostic> {
    let Arguments { file, command, timeout, worker, .. } = arguments;
    terminal.timeout = *timeout;
    match (file, command) {
        (Some(file), Some(_)) => {
            Err(Diagnostic::new(format!("`{}` must come after the command", file.display())))
        }
        (_, None) => {
            let script = file.as_deref().map(script_or_example).transpose()?;
            Ok(repl::run(terminal, script, None))
        }
        (_, Some(Command::Check(options))) => Ok(check::run(options, *worker, terminal)),
        (_, Some(Command::Replay { file, step })) => {
            Ok(replay::run(script_or_example(file)?, *step, terminal))
        }
        (_, Some(Command::Solve { file })) => solve::run(file, terminal),
        (_, Some(Command::Lsp(options))) => Ok(lsp::run(options, *worker, terminal)),
        (_, Some(Command::Completions { shell })) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "dslp", &mut script);
            terminal.show(&Text::from(String::from_utf8_lossy(&script)));
            Ok(Grade::Pass)
        }
    }
}

/// Reads a file. A name with no extension that no file has may be that of a built-in example.
fn script_or_example(path: &Path) -> Result<Script, Diagnostic> {
    if path.extension().is_some() || path.is_file() {
        return Script::read(path);
    }
    let name = path.to_string_lossy();
    let short = |example: &'static str| example.rsplit('/').next().unwrap_or(example);
    match bundled::EXAMPLES.iter().find(|(example, _)| name == *example || name == short(example)) {
        Some((example, text)) => {
            Script::of_bytes(format!("{example}.dslp").as_ref(), text.as_bytes())
        }
        None => Script::read(path).map_err(|error| {
            let examples: Vec<_> = bundled::EXAMPLES.iter().map(|(it, _)| short(it)).collect();
            let commands = ["check", "replay", "solve", "lsp", "completions"];
            match suggest(&name, commands.iter().chain(&examples)) {
                Some(near) => error.help(format!("did you mean `{near}`?")),
                None => error.note(format!("the built-in examples are {}", examples.join(", "))),
            }
        }),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| *seconds >= 0.0 && seconds.is_finite());
    let seconds = seconds.ok_or("expected a number of seconds, such as 10 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn columns(text: &str) -> Result<usize, String> {
    let (least, most) = Terminal::WIDTHS.into_inner();
    let columns = text.parse().ok().filter(|columns| Terminal::WIDTHS.contains(columns));
    columns.ok_or(format!("expected a number from {least} to {most}"))
}
