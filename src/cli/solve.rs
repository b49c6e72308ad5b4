//! `dslp solve`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::budget::Interrupt;
use crate::session::{Grade, files};
use crate::smtlib::{self, Output};
use crate::syntax::{Diagnostic, Source};
use crate::view::Terminal;
use crate::view::text::is_dangerous;

/// Answers a file, or for `-` holds a dialogue on standard input.
pub fn run(path: &Path, terminal: &Terminal) -> Result<Grade, Diagnostic> {
    let (interrupt, timeout) = (Interrupt::default(), terminal.timeout);
    if path != Path::new("-") {
        let source = Source::verbatim(path.display().to_string(), &files::read(path)?);
        smtlib::solve(&source, &interrupt, timeout, &mut |output| show(output, terminal))?;
        return Ok(Grade::Pass);
    }
    let errors = smtlib::converse(io::stdin().lock(), &interrupt, timeout, &mut |output| {
        show(output, terminal);
        !terminal.is_closed()
    })?;
    Ok(if errors == 0 { Grade::Pass } else { Grade::BadInput })
}

fn show(output: Output, terminal: &Terminal) {
    match output {
        // A program must get back the names that it gave, with their tabs and all.
        Output::Model(line) if line.contains(is_dangerous) && !io::stdout().is_terminal() => {
            // If this fails, so does ending the line, which reports it.
            let _ = io::stdout().write_all(line.as_bytes());
            terminal.say("");
        }
        Output::Line(line) | Output::Model(line) => terminal.say(line),
        Output::Warning(warning) => terminal.warning(&warning),
    }
}
