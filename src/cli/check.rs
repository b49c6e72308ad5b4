//! `dslp check`.

use std::path::{Path, PathBuf};

use super::{json, watch};
use crate::budget::Interrupt;
use crate::session::{Batch, Checker, Claim, Entry, Grade, Status, ahead_of};
use crate::view::text::count;
use crate::view::{Style, Terminal, Text, goals, results, trace};

#[derive(clap::Args)]
pub struct Options {
    /// Scripts (.dslp), saved sessions (.ron) or folders
    #[arg(required = true, value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Print one JSON object a line, for each theorem and refute
    #[arg(long)]
    json: bool,
    /// Like --json, with the time of each item and tactic
    #[arg(long)]
    timings: bool,
    /// Print only what does not pass, and the totals
    #[arg(long, short, conflicts_with_all = ["json", "timings"])]
    quiet: bool,
    /// Print what `auto` tried for each item, and the steps that each attempt took
    #[arg(long, conflicts_with_all = ["json", "timings"])]
    trace: bool,
    /// Check again whenever a file changes
    #[arg(long)]
    watch: bool,
}

pub fn run(options: &Options, is_worker: bool, terminal: &Terminal) -> Grade {
    let check = |batch: &Batch| report(batch, options, terminal);
    match (options.watch, is_worker) {
        (true, false) => watch::supervise(&options.paths, terminal),
        (true, true) => watch::round(&options.paths, check, terminal),
        // The process is about to end, which frees a large batch faster than dropping it.
        (false, _) => check(Box::leak(Box::new(Batch::of_paths(&options.paths)))),
    }
}

struct Report<'a> {
    options: &'a Options,
    terminal: &'a Terminal,
    checker: &'a Checker,
    tally: Tally,
    /// The name of the file, until something of it is printed.
    title: Option<Text>,
}

/// The totals of a check.
#[derive(Default)]
pub struct Tally {
    proved: usize,
    refuted: usize,
    false_theorems: usize,
    admitted: usize,
    failed: usize,
    /// Claims of imported files that do not pass.
    imported: usize,
    errors: usize,
    pub grade: Grade,
}

fn report(batch: &Batch, options: &Options, terminal: &Terminal) -> Grade {
    let checker = &Checker { keep_trace: options.trace, ..terminal.checker(&Interrupt::default()) };
    let claims = batch.claims();
    let mut report = Report { options, terminal, checker, tally: Tally::default(), title: None };
    ahead_of(&claims, checker, || {
        let mut done = 0;
        for section in &batch.sections {
            let named = section.named.as_deref();
            let title = named.filter(|_| batch.sections.len() > 1);
            report.title = title.map(|path| Text::styled(Style::Strong, path.to_string_lossy()));
            for (_, entry) in &section.entries {
                if let Entry::Claim(claim) = entry {
                    done += 1;
                    if !claim.is_attempted() {
                        terminal.status(&format!(
                            "[{done}/{}] {}",
                            claims.len(),
                            claim.heading.name
                        ));
                    }
                }
                report.entry(entry, named);
            }
        }
    });
    if !report.is_json() {
        terminal.say(report.tally.summary());
    }
    report.tally.grade
}

impl Report<'_> {
    fn is_json(&self) -> bool {
        self.options.json || self.options.timings
    }

    /// Reports an entry of the named `file`, or of an imported one.
    fn entry(&mut self, entry: &Entry, file: Option<&Path>) {
        self.tally.add(entry, file.is_some(), self.checker);
        match (entry, file) {
            (Entry::Error(error), _) => self.terminal.error(error),
            (Entry::Warning(warning), _) => self.terminal.warning(warning),
            (Entry::Claim(claim), _) => self.claim(claim, file),
            (Entry::Unstated { .. }, None) => {}
            (Entry::Unstated { name, line }, Some(file)) if self.is_json() => {
                self.terminal.say(json::unstated(file, *line, name));
            }
            (Entry::Unstated { name, .. }, Some(_)) => {
                self.show(&results::status_line(name, Status::Failed, false));
            }
        }
    }

    fn claim(&mut self, claim: &Claim, file: Option<&Path>) {
        let Ok(outcome) = claim.outcome(self.checker) else { return };
        match file {
            Some(file) if self.is_json() => {
                let attempt = claim.attempt(self.checker).ok().filter(|_| self.options.timings);
                self.terminal.say(json::claim(file, claim, outcome, attempt));
            }
            Some(_) if !self.options.quiet || outcome.grade() != Grade::Pass => {
                self.show(
                    &results::result(claim, outcome, self.terminal).then(goals::found(claim)),
                );
                if let Ok(attempt) = claim.attempt(self.checker) {
                    self.show(&trace::attempts(&attempt.trace, self.terminal).indented(2));
                }
            }
            _ => {}
        }
        results::explain(claim, outcome, self.terminal);
    }

    fn show(&mut self, text: &Text) {
        self.title.take().into_iter().for_each(|title| self.terminal.say(title));
        self.terminal.show(text);
    }
}

impl Tally {
    pub fn add(&mut self, entry: &Entry, is_named: bool, checker: &Checker) {
        let (status, grade) = match entry {
            Entry::Warning(_) => return,
            Entry::Error(_) => (None, Grade::BadInput),
            Entry::Unstated { .. } => (Some(Status::Failed), Grade::BadInput),
            Entry::Claim(claim) => match claim.outcome(checker) {
                Ok(outcome) => (Some(outcome.status()), outcome.grade()),
                Err(_) => (Some(Status::Failed), Grade::Fail),
            },
        };
        self.grade = self.grade.max(grade);
        match status {
            None => self.errors += 1,
            Some(_) if !is_named => self.imported += usize::from(grade != Grade::Pass),
            Some(Status::Proved) => self.proved += 1,
            Some(Status::Refuted) if grade == Grade::Pass => self.refuted += 1,
            Some(Status::Refuted) => self.false_theorems += 1,
            Some(Status::Admitted) => self.admitted += 1,
            Some(Status::Failed) => self.failed += 1,
        }
    }

    pub fn summary(&self) -> Text {
        let totals = [
            (self.proved, format!("{} proved", self.proved)),
            (self.refuted, format!("{} refuted", self.refuted)),
            (self.admitted, format!("{} admitted", self.admitted)),
            (self.failed, format!("{} failed", self.failed)),
            (self.false_theorems, count(self.false_theorems, "false theorem")),
            (self.imported, format!("{} not passing in imported files", self.imported)),
            (self.errors, count(self.errors, "error")),
        ];
        let totals: Vec<_> = totals.into_iter().filter(|(n, _)| *n > 0).map(|(_, it)| it).collect();
        let totals = if totals.is_empty() { "nothing to prove".into() } else { totals.join(", ") };
        match self.grade {
            Grade::Pass => Text::styled(Style::Good, "ok: ").plain(totals),
            _ => Text::styled(Style::Bad, "not ok: ").plain(totals),
        }
    }
}
