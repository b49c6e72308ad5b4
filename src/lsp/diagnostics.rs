//! What `check` reports, as the editor's diagnostics.

use std::ops::Range;
use std::sync::{Arc, Weak};

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::{self, Placed, Progress, Published, Related};
use super::transport::notify;
use super::workspace::{File, Workspace};
use crate::session::{Attempt, Claim, Entry, Grade, Item, Module, Outcome, Parsed};
use crate::syntax::{Diagnostic, Span};
use crate::view::text::count;
use crate::view::{Severity, Terminal, results};

/// How many problems of an imported file are listed at the `import`.
const MOST_IMPORTED: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Error = 1,
    Warning = 2,
    Information = 3,
}

/// A diagnostic with all its text, which is still to be placed.
struct Finding {
    level: Level,
    message: String,
    labels: Vec<(Span, String)>,
}

/// The findings about a claim. They stay while it is checked again, so that they do not flicker.
struct Remembered {
    /// Its address is the key, so it must not be freed.
    _parsed: Arc<Parsed>,
    /// The version of the claim that they are about.
    claim: Weak<Claim>,
    /// Drawing a counterexample takes time, so it is done once for an attempt.
    failure: Option<Arc<Attempt>>,
    findings: Vec<Finding>,
}

/// What the editor has been told about a buffer.
#[derive(Default)]
struct Told {
    /// The module that it has been told everything about.
    complete: Option<(Arc<Module>, Option<i64>)>,
    diagnostics: Vec<Placed>,
    progress: Option<Progress>,
    claims: FxHashMap<usize, Remembered>,
}

#[derive(Default)]
pub struct Publisher(FxHashMap<String, Told>);

impl Publisher {
    pub fn forget(&mut self, uri: &str) {
        self.0.remove(uri);
    }

    /// Tells the editor what is new. Says whether everything has been checked.
    pub fn publish(&mut self, workspace: &Workspace) -> bool {
        let terminal = workspace.settings.terminal();
        let mut is_done = true;
        for file in workspace.open() {
            let (Some(uri), Some(open)) = (file.uri(), &file.open) else { continue };
            let (told, version) = (self.0.entry(uri.to_owned()).or_default(), open.version);
            let is_same = |it: &(_, _)| Arc::ptr_eq(&it.0, &file.module) && it.1 == version;
            if told.complete.as_ref().is_some_and(is_same) {
                continue;
            }
            // Counted first: what is settled by now is in the diagnostics.
            let progress = progress(&file.module, uri, version);
            let diagnostics = told.diagnostics_of(file, workspace, &terminal);
            told.complete = progress.next.is_none().then(|| (file.module.clone(), version));
            if told.complete.is_some() || diagnostics != told.diagnostics {
                let params = Published { uri, version, diagnostics: &diagnostics };
                notify(protocol::DIAGNOSTICS, params);
            }
            if told.complete.is_some() || told.progress.as_ref() != Some(&progress) {
                notify(protocol::PROGRESS, &progress);
            }
            (told.diagnostics, told.progress) = (diagnostics, Some(progress));
            is_done &= told.complete.is_some();
        }
        is_done
    }
}

fn progress(module: &Arc<Module>, uri: &str, version: Option<i64>) -> Progress {
    let modules = with_own_imports(module);
    let claims = || modules.iter().flat_map(|module| module.claims());
    let unsettled: Vec<_> = claims().filter(|claim| claim.settled().is_none()).collect();
    let (total, next) = (claims().count(), unsettled.first().map(|it| it.heading.name.clone()));
    Progress { uri: uri.to_owned(), version, done: total - unsettled.len(), total, next }
}

/// A module, and the user's files that it imports, directly or not.
fn with_own_imports(module: &Arc<Module>) -> Vec<&Arc<Module>> {
    let (mut modules, mut seen, mut next) = (vec![module], FxHashSet::default(), 0);
    while let Some(&module) = modules.get(next) {
        let imported = module.imports.iter().map(|(_, it)| it);
        modules.extend(imported.filter(|it| it.place.is_some() && seen.insert(Arc::as_ptr(it))));
        next += 1;
    }
    modules
}

impl Told {
    fn diagnostics_of(
        &mut self,
        file: &File,
        workspace: &Workspace,
        terminal: &Terminal,
    ) -> Vec<Placed> {
        let (mut earlier, mut placed) = (std::mem::take(&mut self.claims), Vec::new());
        self.claims.reserve(earlier.len());
        for item in &file.module.draft.items {
            let mut place = |finding: &Finding| placed.extend(finding.place(item, file, workspace));
            for entry in file.module.entries_of(item) {
                match entry {
                    Entry::Error(error) => place(&Finding::new(Level::Error, error, "")),
                    Entry::Warning(warning) => place(&Finding::new(Level::Warning, warning, "")),
                    Entry::Unstated { .. } => {}
                    Entry::Claim(claim) => {
                        let key = Arc::as_ptr(&item.passage.parsed).addr();
                        let known = remember(item, claim, earlier.remove(&key), terminal);
                        known.iter().flat_map(|it| &it.findings).for_each(&mut place);
                        self.claims.extend(known.map(|it| (key, it)));
                    }
                }
            }
            imported(item, &file.module).iter().for_each(place);
        }
        placed
    }
}

fn remember(
    item: &Item,
    claim: &Arc<Claim>,
    earlier: Option<Remembered>,
    terminal: &Terminal,
) -> Option<Remembered> {
    let is_known = earlier.as_ref().is_some_and(|it| it.claim.as_ptr() == Arc::as_ptr(claim));
    let Some(outcome) = claim.settled().filter(|_| !is_known) else { return earlier };
    let failure = claim.failed_attempt().cloned();
    let drawn = earlier.as_ref().and_then(|it| it.failure.as_ref());
    if drawn.zip(failure.as_ref()).is_some_and(|(then, now)| Arc::ptr_eq(then, now)) {
        return earlier;
    }
    let mut findings = Vec::new();
    for (severity, problem) in results::reports(claim, outcome) {
        let level = if severity == Severity::Error { Level::Error } else { Level::Warning };
        let verdict = results::verdict(&problem, terminal).render(false);
        findings.push(Finding::new(level, &problem.diagnostic, &verdict));
    }
    for (tactic, proof) in item.passage.parsed.tactics().zip(claim.trail().iter()) {
        let title = proof.suggestions().first().map(|it| it.title.as_str());
        if let Some(title) = title.or(proof.found().first().map(|_| "`auto?` has found this")) {
            let text = [proof.notes(), proof.found()].concat().join("\n");
            findings.push(Finding::new(
                Level::Information,
                &Diagnostic::new(title).at(tactic, ""),
                &text,
            ));
        }
    }
    let _parsed = item.passage.parsed.clone();
    Some(Remembered { _parsed, claim: Arc::downgrade(claim), failure, findings })
}

/// What does not pass in the files that an item imports, which `check` would count too.
fn imported(item: &Item, module: &Module) -> Option<Finding> {
    let step = item.passage.parsed.first();
    let path = step.imported_path()?;
    let (_, imported) = module.imports.iter().find(|(it, _)| it.span.is(&step.span))?;
    let (mut level, mut labels) = (Level::Warning, Vec::new());
    for (_, entry) in with_own_imports(imported).iter().flat_map(|module| &module.entries) {
        match entry {
            Entry::Error(error) => {
                level = Level::Error;
                labels.extend(error.labels.first().map(|it| (it.0.clone(), error.message.clone())));
            }
            Entry::Claim(claim) => {
                let Some(outcome) = claim.settled().filter(|it| it.grade() != Grade::Pass) else {
                    continue;
                };
                level = if matches!(outcome, Outcome::Admitted(_)) { level } else { Level::Error };
                let status = format!("`{}`: {}", claim.heading.name, outcome.status().name());
                labels.push((claim.heading.span.clone(), status));
            }
            Entry::Warning(_) | Entry::Unstated { .. } => {}
        }
    }
    let message = format!("`{path}` has {}\n{}", count(labels.len(), "problem"), labels.first()?.1);
    labels.truncate(MOST_IMPORTED);
    labels.insert(0, (step.span.clone(), String::new()));
    Some(Finding { level, message, labels })
}

impl Finding {
    fn new(level: Level, diagnostic: &Diagnostic, verdict: &str) -> Self {
        let Diagnostic { message, labels, notes, help, .. } = diagnostic;
        let mut lines = vec![message.clone()];
        lines.extend(
            labels.first().map(|it| it.1.clone()).filter(|it| !["", "here"].contains(&&**it)),
        );
        lines.extend(notes.iter().map(|note| format!("note: {note}")));
        lines.extend(help.iter().map(|help| format!("help: {help}")));
        lines.extend(verdict.lines().map(String::from));
        Self { level, message: lines.join("\n"), labels: labels.clone() }
    }

    /// An error stands at its cause. If that is in another item, such as a procedure, the item
    /// that fails gets a pointer to it. Anything else stands in its own item.
    fn place(&self, item: &Item, file: &File, workspace: &Workspace) -> Vec<Placed> {
        let (passage, module) = (&item.passage, &file.module);
        let own =
            |bytes: &Range<usize>| (passage.start..=passage.range().end).contains(&bytes.start);
        let name = item.claim.as_ref().and_then(|claim| module.locate(&claim.heading.span));
        let name = name.unwrap_or_else(|| passage.place(&passage.parsed.first().head()));
        let mut labels = self.labels.iter().enumerate();
        let (main, cause) = labels
            .find_map(|(index, (span, _))| {
                let bytes =
                    module.locate(span).filter(|it| self.level == Level::Error || own(it))?;
                Some((Some(index), bytes))
            })
            .unwrap_or((None, name.clone()));
        let related = |skipped: Option<usize>| -> Vec<Related> {
            let labels =
                self.labels.iter().enumerate().filter(|(index, _)| Some(*index) != skipped);
            let label = |(_, (span, text)): (_, &(Span, String))| {
                let (file, bytes) = workspace.locate(span)?;
                let text = if text.is_empty() { "here" } else { text };
                Some(Related { location: file.location(&bytes)?, message: text.to_owned() })
            };
            labels.filter_map(label).collect()
        };
        let diagnostic = |bytes, level: Level, message: &str, related_information| {
            let (range, message) = (file.lines().range(bytes), message.to_owned());
            Placed { range, severity: level as u8, source: "dslp", message, related_information }
        };
        let mut placed = vec![diagnostic(&cause, self.level, &self.message, related(main))];
        if !own(&cause) {
            let first = self.message.lines().next().unwrap_or_default();
            let message = format!("this does not check: {first}");
            placed.push(diagnostic(&name, Level::Information, &message, related(None)));
        }
        placed
    }
}
