//! The read-eval-print loop.

mod commands;
mod complete;
mod editor;
mod help;
mod input;
mod inspect;
mod latex;
mod piped;
mod resume;
mod shell;
mod signals;
mod storage;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};

use crate::session::{Grade, Script};
use crate::view::Terminal;
use shell::Shell;
pub use signals::restore_terminal_on_exit;

/// Runs the REPL, after the steps of `script`: all of them, or the first `stop`.
pub fn run(terminal: &mut Terminal, script: Option<Script>, stop: Option<usize>) -> Grade {
    let mut shell = Shell::new(terminal, io::stdin().is_terminal());
    if shell.interactive {
        editor::greet(&shell);
    }
    if let Some(Err(error)) = script.map(|script| shell.open(script, stop)) {
        shell.refuse(&error.into());
    }
    if shell.interactive {
        editor::run(&mut shell)
    } else {
        piped::run(&mut shell);
        shell.grade()
    }
}
