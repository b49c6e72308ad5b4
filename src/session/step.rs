//! Steps: the items, tactics, `proof`s and `qed`s that every input is cut into.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::carried::Carried;
use super::claim::Plan;
use super::files;
use super::stored::Stored;
use crate::syntax::{
    self, Class, Diagnostic, Import, Item, ItemKind, Line, Name, PhraseKind, Source, Span,
    StatementTree,
};
use crate::tactics::TABLE;

#[derive(Clone, Debug)]
pub struct Step {
    pub kind: Kind,
    pub span: Span,
    /// The line of the file that it starts on.
    pub line: usize,
    /// The span with the comments above it and the one after it, or all after the last step.
    commented: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Import(Import),
    /// A predicate, data type, function, program or tactic.
    Definition(Item),
    /// A theorem, with its tactic if it is proved `by` one.
    Theorem(Header, Option<Span>),
    Refute(Header),
    Proof,
    Tactic,
    Qed,
    /// An item that does not parse, with its proof.
    BrokenItem(Diagnostic),
    BrokenTactic(Diagnostic),
}

#[derive(Clone, Debug)]
pub struct Header {
    pub name: Name,
    pub statement: StatementTree,
}

/// The steps of a script or of a saved session.
pub struct Script {
    pub path: PathBuf,
    pub source: Arc<Source>,
    pub steps: Vec<Step>,
    /// How many of the steps to run on loading. The others were pending when they were saved.
    pub accepted: usize,
    /// The files that a session carries. A script has none.
    pub carried: Option<Arc<Carried>>,
}

/// The steps of a text, which may start and end in the middle of a proof. Lines count from its start.
pub fn split(text: &Span) -> Vec<Step> {
    let between = |start: usize, end: usize| text.source.text.get(start..end).unwrap_or_default();
    let (mut line, mut counted, mut taken) = (1, text.range.start, text.range.start);
    let step = |syntax::Phrase { kind, span }| {
        let (start, end) = (span.range.start, span.range.end);
        line += between(counted, start).matches('\n').count();
        counted = start;
        let first = start - between(taken, start).trim_start().len();
        let after = between(end, text.range.end);
        taken = match after.trim_start_matches([' ', '\t']).starts_with("//") {
            true => end + after.find('\n').unwrap_or(after.len()),
            false => end,
        };
        let commented = Span { source: span.source.clone(), range: first..taken };
        Step { kind: Kind::of(kind, &span), span, line, commented }
    };
    let mut steps: Vec<Step> = syntax::parse_phrases(text).into_iter().map(step).collect();
    if let Some(last) = steps.last_mut() {
        let end = text.range.start + text.text().trim_end().len();
        last.commented.range.end = last.commented.range.end.max(end);
    }
    steps
}

/// Each item with its proof, and the number of its first step. Stray steps count as an item.
pub(super) fn items(steps: &[Step]) -> impl Iterator<Item = (usize, &[Step])> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let (number, (first, later)) = (next, steps[next..].split_first()?);
        next += 1 + first.proof_length(later);
        Some((number, &steps[number..next]))
    })
}

impl Kind {
    fn of(kind: PhraseKind, span: &Span) -> Self {
        match kind {
            PhraseKind::Item(item) => match item.kind {
                ItemKind::Import(import) => Self::Import(import),
                ItemKind::Definition(_) | ItemKind::Tactic { .. } => Self::Definition(item),
                ItemKind::Refute { name, statement } => Self::Refute(Header { name, statement }),
                ItemKind::Theorem { name, statement, by } => {
                    Self::Theorem(Header { name, statement }, by)
                }
            },
            PhraseKind::Proof => Self::Proof,
            PhraseKind::Tactic => Self::Tactic,
            PhraseKind::Qed => Self::Qed,
            PhraseKind::Broken(error) => {
                let first_line = span.text().lines().next().unwrap_or_default();
                match syntax::classify(first_line) {
                    Line::Item => Self::BrokenItem(error),
                    _ => Self::BrokenTactic(error),
                }
            }
        }
    }
}

impl Step {
    pub fn is_item(&self) -> bool {
        !matches!(self.kind, Kind::Proof | Kind::Tactic | Kind::Qed | Kind::BrokenTactic(_))
    }

    pub fn syntax_error(&self) -> Option<&Diagnostic> {
        match &self.kind {
            Kind::BrokenItem(error) | Kind::BrokenTactic(error) => Some(error),
            _ => None,
        }
    }

    /// The name of a `theorem` or `refute`, even one that does not parse.
    pub fn claim_name(&self) -> Option<String> {
        match &self.kind {
            Kind::Theorem(header, _) | Kind::Refute(header) => Some(header.name.text.clone()),
            Kind::BrokenItem(_) => {
                let head = self.span.text().split(':').next()?;
                match syntax::highlight(head).get(..2)? {
                    [(keyword, _), (name, Class::Name | Class::Keyword)]
                        if matches!(&head[keyword.clone()], "theorem" | "refute") =>
                    {
                        Some(head[name.clone()].to_owned())
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The path of an `import` of one of the user's files.
    pub fn imported_path(&self) -> Option<&str> {
        if let Kind::Import(Import::File(path)) = &self.kind { Some(&path.text) } else { None }
    }

    /// The step without the `by` of a theorem.
    pub fn head(&self) -> Span {
        match &self.kind {
            Kind::Theorem(header, _) => self.span.to(&header.statement.span),
            _ => self.span.clone(),
        }
    }

    /// How a claim that is complete in this step is to be established.
    pub(super) fn plan(&self) -> Option<Plan> {
        match &self.kind {
            Kind::Refute(_) => Some(Plan::Refute),
            Kind::Theorem(_, Some(by)) => {
                Some(Plan::Tactics { tactics: vec![Ok(by.clone())], end: Some(by.clone()) })
            }
            _ => None,
        }
    }

    /// The part of the step that is a tactic.
    pub fn tactic(&self) -> Option<&Span> {
        match &self.kind {
            Kind::Tactic | Kind::BrokenTactic(_) => Some(&self.span),
            Kind::Theorem(_, by) => by.as_ref(),
            Kind::Definition(Item { kind: ItemKind::Tactic { body, .. }, .. }) => Some(body),
            _ => None,
        }
    }

    /// Where the step starts, with its comments and its indentation, if that is the start of a line.
    pub fn line_start(&self) -> Option<usize> {
        let before =
            self.span.source.text[..self.commented.range.start].trim_end_matches([' ', '\t']);
        (before.is_empty() || before.ends_with('\n')).then_some(before.len())
    }

    pub fn defined_names(&self) -> Vec<&str> {
        let Kind::Definition(item) = &self.kind else { return Vec::new() };
        match &item.kind {
            ItemKind::Definition(defined) => defined.names().iter().map(|it| &*it.text).collect(),
            ItemKind::Tactic { name, .. } => vec![&name.text],
            _ => Vec::new(),
        }
    }

    /// The statement of a theorem that is proved `by` a tactic.
    pub fn without_proof(&self) -> Option<Step> {
        let Kind::Theorem(header, Some(_)) = &self.kind else { return None };
        let end = &header.statement.span;
        let (span, commented) = (self.span.to(end), self.commented.to(end));
        Some(Step { kind: Kind::Theorem(header.clone(), None), span, line: self.line, commented })
    }

    /// How many of the steps after this one belong with it: a theorem's proof, or the rest of some
    /// text that is no item.
    pub fn proof_length(&self, later: &[Step]) -> usize {
        if self.is_item() && !matches!(self.kind, Kind::Theorem(_, None)) {
            return 0;
        }
        let end = later.iter().position(|step| step.is_item() || matches!(step.kind, Kind::Qed));
        end.map_or(later.len(), |end| end + usize::from(!later[end].is_item()))
    }

    /// The error for this step where no proof is open.
    pub fn outside_proof(&self) -> Diagnostic {
        let word = self.span.text().split(|c: char| !c.is_alphanumeric() && c != '_').next();
        match self.kind {
            Kind::Tactic if !TABLE.iter().any(|entry| Some(entry.name) == word) => {
                syntax::not_an_item(&self.span)
            }
            _ => self.syntax_error().cloned().unwrap_or_else(|| {
                Diagnostic::new("no proof is open")
                    .at(&self.span, "this belongs in a proof")
                    .help("`theorem name: statement` opens one")
            }),
        }
    }

    /// The error for a `proof` that does not come right after the statement.
    pub fn begun_already(&self) -> Diagnostic {
        Diagnostic::new("this proof has begun already").at(&self.span, "expected a tactic or `qed`")
    }

    /// The step as it was written, with its comments and without its indentation.
    pub fn text(&self) -> String {
        self.text_around(self.span.text())
    }

    /// The step's comments, around other code.
    pub fn text_around(&self, code: &str) -> String {
        self.comments() + &self.unindented(&format!("{code}{}", self.remark()))
    }

    /// The step without the comments above it.
    pub fn code(&self) -> String {
        self.unindented(&format!("{}{}", self.span.text(), self.remark()))
    }

    /// The comments above the step, with a line break after the last.
    pub fn comments(&self) -> String {
        let above = &self.commented.text()[..self.span.range.start - self.commented.range.start];
        if above.is_empty() { String::new() } else { self.unindented(above.trim_end()) + "\n" }
    }

    /// The comments after the step.
    fn remark(&self) -> &str {
        &self.commented.text()[self.span.range.end - self.commented.range.start..]
    }

    fn unindented(&self, text: &str) -> String {
        let before = &self.span.source.text[..self.span.range.start];
        let margin = &before[before.trim_end_matches([' ', '\t']).len()..];
        text.replace(&format!("\n{margin}"), "\n")
    }
}

impl Script {
    /// Reads a session if the name ends in `.ron`, and a script otherwise.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::of_bytes(path, &files::read(path)?)
    }

    pub fn of_bytes(path: &Path, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let source = Source::new(path.display().to_string(), syntax::decode(bytes));
        if files::has_extension(path, "ron") {
            return Ok(Self::of_stored(path, &Stored::parse(&source)?, source));
        }
        let steps = split(&Span::whole(&source));
        Ok(Self { path: path.to_owned(), source, accepted: steps.len(), steps, carried: None })
    }

    /// `source` is the text that `stored` was read from, which gives the steps their lines.
    pub fn of_stored(path: &Path, stored: &Stored, source: Arc<Source>) -> Self {
        let lines = source.text.lines().zip(1..);
        let mut lines = lines.filter(|(text, _)| text.trim_start().starts_with('"')).map(|it| it.1);
        let mut script = Self {
            path: path.to_owned(),
            source: source.clone(),
            steps: Vec::new(),
            accepted: 0,
            carried: Some(Arc::new(stored.carried())),
        };
        for (input, number) in stored.inputs.iter().chain(&stored.pending).zip(1..) {
            let input =
                Source::new(format!("{}, step {number}", source.name), syntax::clean(input));
            let line = lines.next().unwrap_or(1);
            let steps = split(&Span::whole(&input));
            script.steps.extend(steps.into_iter().map(|step| Step { line, ..step }));
            if number <= stored.inputs.len() {
                script.accepted = script.steps.len();
            }
        }
        script
    }

    /// The first step that is neither an item nor a part of a proof.
    pub fn syntax_error(&self) -> Option<Diagnostic> {
        let mut firsts = items(&self.steps).map(|(_, item)| &item[0]);
        firsts.find(|it| !it.is_item() || it.syntax_error().is_some()).map(Step::outside_proof)
    }
}
