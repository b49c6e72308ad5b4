//! `dslp check --watch`. Each round has a process of its own, so none leaves anything behind.

use std::path::PathBuf;
use std::process::{self, Stdio};
use std::time::Duration;
use std::{io, thread};

use crate::session::files::Watched;
use crate::session::{Batch, Grade, expand, worker};
use crate::syntax::Diagnostic;
use crate::view::Terminal;

const WATCH_EVERY: Duration = Duration::from_millis(150);

pub fn supervise(paths: &[PathBuf], terminal: &Terminal) -> Grade {
    loop {
        let before = named(paths);
        let mut worker = match worker::process(Stdio::inherit()) {
            Ok(worker) => worker,
            Err(error) => {
                terminal.error(&error);
                return Grade::BadInput;
            }
        };
        // Waiting would close it.
        let _input = worker.stdin.take();
        match worker.wait().ok().and_then(|status| status.code()) {
            Some(worker::REPLACE) => {}
            Some(0) => return Grade::Pass,
            Some(1) => return Grade::Fail,
            Some(2) => return Grade::BadInput,
            _ => {
                let error = Diagnostic::new("the check was stopped before its end");
                terminal.error(&error.help("it starts again when one of the named files changes"));
                wait(|| named(paths) != before, terminal);
            }
        }
    }
}

/// Checks once and waits for a change. It returns only if nobody reads the results any more.
pub fn round(paths: &[PathBuf], check: impl Fn(&Batch) -> Grade, terminal: &Terminal) -> Grade {
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0)
    });
    let before = named(paths);
    let batch = Batch::of_paths(paths);
    let consulted = Watched::of(batch.consulted.clone());
    let grade = check(&batch);
    if terminal.is_closed() {
        return grade;
    }
    wait(|| named(paths) != before || consulted.has_changed(), terminal);
    process::exit(worker::REPLACE)
}

/// The files that the paths stand for.
fn named(paths: &[PathBuf]) -> Watched {
    Watched::of(paths.iter().flat_map(|path| expand(path).unwrap_or_default()))
}

fn wait(has_changed: impl Fn() -> bool, terminal: &Terminal) {
    terminal.status("watching for changes; Ctrl-C stops");
    while !has_changed() {
        thread::sleep(WATCH_EVERY);
    }
    terminal.wipe_status();
    terminal.clear();
}
