//! Where work is done: threads with room for deep formulas, processes that can be replaced, and a
//! last line of defence against panics.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::{env, io};

use crate::budget::STACK_BYTES;
use crate::syntax::Diagnostic;

/// The exit status with which a worker process asks to be replaced.
pub const REPLACE: i32 = 75;

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)
}

/// Starts work that nobody waits for. If there is no thread for it, the caller does it.
pub fn detach(work: impl FnOnce() + Clone + Send + 'static) {
    if Builder::new().stack_size(STACK_BYTES).spawn(work.clone()).is_err() {
        work();
    }
}

/// Starts this command again, with `--worker`. Formulas are never freed, so a command that runs
/// for hours does its work in a process that it can replace. A worker ends when its input does.
pub fn process(output: Stdio) -> Result<Child, Diagnostic> {
    // Once an upgrade has replaced the file, the system no longer gives its path.
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    let program = PROGRAM.get_or_init(|| env::current_exe().unwrap_or_else(|_| "dslp".into()));
    let mut command = Command::new(program);
    command.arg("--worker").args(env::args_os().skip(1)).stdin(Stdio::piped()).stdout(output);
    command.spawn().map_err(|error| super::files::failure("start", program, &error))
}

/// Keeps the message of a panic for [`guard`], in place of printing it.
pub fn record_panics() {
    panic::set_hook(Box::new(|info| LAST_PANIC.set(Some(info.to_string()))));
}

/// Runs `work`, and turns a panic into a diagnostic. Proof states are immutable, so a panic cannot
/// leave one half changed.
pub fn guard<T>(work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        let mut error = Diagnostic::new("internal error")
            .help("this is a bug in dslp; please report it with the input that caused it");
        error.notes.extend(LAST_PANIC.take());
        error
    })
}
