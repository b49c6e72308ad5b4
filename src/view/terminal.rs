//! Standard output and standard error, and the settings for what is written there.

use std::cell::Cell;
use std::env;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::Duration;

use super::report::{self, Look, Severity};
use super::results;
use super::text::{Style, Text, shortened};
use crate::budget::Interrupt;
use crate::session::{Checker, Grade, Latest, Problem};
use crate::syntax::{Diagnostic, Printer};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ColorChoice {
    #[default]
    Auto,
    Always,
    Never,
}

/// `Mixed` prints formulas in ASCII, as they are typed, and draws pictures in Unicode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Symbols {
    #[default]
    Mixed,
    Ascii,
    Unicode,
}

pub struct Terminal {
    pub color: ColorChoice,
    pub symbols: Symbols,
    /// `None` follows the window.
    pub width: Option<usize>,
    /// The time that each claim may take.
    pub timeout: Option<Duration>,
    /// Whether a counterexample shows every step of its run.
    pub shows_runs: bool,
    /// Why standard output takes no more.
    closed: Cell<Option<ErrorKind>>,
    /// Whether the last line of standard error is a status that the next output must wipe.
    has_status: Cell<bool>,
}

impl Terminal {
    pub const WIDTHS: std::ops::RangeInclusive<usize> = 30..=1000;

    pub fn new(color: ColorChoice, symbols: Symbols, width: Option<usize>) -> Self {
        // Each stream is decided here, so `colored` must not decide for itself.
        colored::control::set_override(true);
        Self {
            color,
            symbols,
            width,
            timeout: None,
            shows_runs: false,
            closed: None.into(),
            has_status: false.into(),
        }
    }

    pub fn width(&self) -> usize {
        let window = || Some(usize::from(console::Term::stdout().size_checked()?.1));
        self.width.or_else(window).unwrap_or(80).max(*Self::WIDTHS.start())
    }

    /// Whether lines and boxes are drawn with Unicode.
    pub fn draws_unicode(&self) -> bool {
        self.symbols != Symbols::Ascii
    }

    /// A printer for formulas that are shown after a margin.
    pub fn printer(&self, margin: usize) -> Printer {
        let (unicode, width) = (self.symbols == Symbols::Unicode, self.width() - margin);
        Printer { unicode, width, ..Printer::default() }
    }

    pub fn checker(&self, interrupt: &Interrupt) -> Checker {
        let (printer, interrupt) = (self.printer(4), interrupt.clone());
        Checker {
            printer,
            interrupt,
            timeout: self.timeout,
            keep_goals: false,
            keep_trace: false,
            latest: Latest::default(),
        }
    }

    pub fn colors(&self, stream: &impl IsTerminal) -> bool {
        match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                let setting = |name| env::var_os(name).filter(|value| !value.is_empty());
                let is_forced = setting("CLICOLOR_FORCE").is_some_and(|value| value != "0");
                setting("NO_COLOR").is_none() && (is_forced || is_capable(stream))
            }
        }
    }

    /// Writes to standard output.
    pub fn show(&self, text: &Text) {
        self.wipe_status();
        if self.closed.get().is_none() {
            let mut out = io::stdout().lock();
            let bytes = text.render(self.colors(&out));
            let result = out.write_all(bytes.as_bytes()).and_then(|()| out.flush());
            self.closed.set(result.err().map(|error| error.kind()));
        }
    }

    /// Writes a line to standard output.
    pub fn say(&self, line: impl Into<Text>) {
        self.show(&line.into().plain("\n"));
    }

    /// Writes prose to standard output, broken to the width.
    pub fn tell(&self, prose: impl AsRef<str>) {
        self.say(super::text::wrapped(prose.as_ref(), self.width()));
    }

    pub fn error(&self, diagnostic: &Diagnostic) {
        self.report(diagnostic, Severity::Error);
    }

    pub fn warning(&self, diagnostic: &Diagnostic) {
        self.report(diagnostic, Severity::Warning);
    }

    /// Reports an error, with its counterexample if it has one.
    pub fn problem(&self, problem: &Problem) {
        self.error(&problem.diagnostic);
        to_stderr(&results::verdict(problem, self).render(self.colors(&io::stderr())));
    }

    /// Shows a line that the next output replaces, if standard error is a terminal.
    pub fn status(&self, line: &str) {
        if is_capable(&io::stderr()) {
            let line = Text::styled(Style::Faint, shortened(line, self.width() - 1));
            to_stderr(&format!("\r{}\x1b[K", line.render(self.colors(&io::stderr()))));
            self.has_status.set(true);
        }
    }

    pub fn wipe_status(&self) {
        if self.has_status.take() {
            to_stderr("\r\x1b[K");
        }
    }

    pub fn clear(&self) {
        if is_capable(&io::stdout()) {
            let _ = console::Term::stdout().clear_screen();
        }
    }

    /// Whether whoever read standard output has gone.
    pub fn is_closed(&self) -> bool {
        self.closed.get().is_some()
    }

    /// Ends the output. A reader that left is no error, but results lost to a full disk are.
    pub fn finish(&self) -> Grade {
        self.wipe_status();
        match self.closed.get() {
            None | Some(ErrorKind::BrokenPipe) => Grade::Pass,
            Some(kind) => {
                self.error(&Diagnostic::new(format!("cannot write the results: {kind}")));
                Grade::BadInput
            }
        }
    }

    fn report(&self, diagnostic: &Diagnostic, severity: Severity) {
        self.wipe_status();
        let color = self.colors(&io::stderr());
        let look = Look { color, unicode: self.draws_unicode(), width: self.width() };
        to_stderr(&report::render(diagnostic, severity, look));
    }
}

/// Whether the stream is a terminal that understands escape sequences.
fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// There is nowhere to report a failure to write a report.
fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
