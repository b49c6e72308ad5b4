//! Threads with room for deep formulas, and a last line of defence against panics.

use std::cell::RefCell;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use crate::budget::STACK_BYTES;
use crate::syntax::Diagnostic;

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)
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
