//! The language server.
//!
//! It is two processes. The `supervisor` speaks to the editor and keeps the text of each buffer.
//! It holds no formula, so it neither grows nor crashes. The `server` is its worker: it checks
//! the buffers and answers questions about them, and a new one can take over at any moment.

mod actions;
mod completion;
mod diagnostics;
mod goals;
mod hover;
mod navigation;
mod protocol;
mod server;
mod supervisor;
mod text;
mod tokens;
mod transport;
mod uri;
mod workspace;

use std::num::NonZero;

use crate::session::Grade;
use crate::view::Terminal;

#[derive(clap::Args)]
pub struct Options {
    /// Replace the process that checks when it has grown by this much
    #[arg(long, value_name = "MEGABYTES", default_value = "128")]
    restart_after: NonZero<usize>,
    /// Some editors pass this. There is no other channel.
    #[arg(long, hide = true)]
    stdio: bool,
}

/// Serves an editor on standard input and output, or as its worker a supervisor.
pub fn run(options: &Options, is_worker: bool, terminal: &Terminal) -> Grade {
    if is_worker { server::run(options, terminal) } else { supervisor::run() }
}
