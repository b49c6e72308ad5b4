//! `decreases M`: reading a measure, and choosing one where none is given.

use super::consulting::close_if_easy;
use super::error::Attempt;
use super::goal::Goal;
use super::language::{Parsed, Reader};
use super::proof::Run;
use crate::logic::{Assertion, Form, Measure};
use crate::syntax::{Diagnostic, Edit, Expression, Span, Suggestion, Symbol};
use crate::verifier::stepping::Measuring;

/// More than this many candidates would keep the user waiting, who can as well give the measure.
const MOST_TRIED: usize = 10;

/// A measure as it is written.
#[derive(Clone)]
pub(super) struct Decreases {
    parts: Vec<Expression>,
    pub span: Span,
}

impl Reader<'_> {
    /// Whether a measure comes next, and not an assertion that starts with the name `decreases`.
    pub fn at_measure(&self) -> bool {
        let starts = |word: &str| match word {
            "(" => self.library.scope.symbol("decreases").is_none(),
            "and" | "or" | "decreases" => false,
            _ => word.starts_with(|c: char| c.is_alphanumeric() || c == '_'),
        };
        self.cursor.peek() == Some("decreases") && self.cursor.peek_at(1).is_some_and(starts)
    }

    pub fn decreases(&mut self) -> Parsed<Option<Decreases>> {
        let start = self.cursor.span();
        self.after("decreases", |reader| {
            let parts = reader.cursor.measure()?;
            Ok(Decreases { parts, span: start.to(&reader.cursor.previous()) })
        })
    }
}

impl Decreases {
    /// It may name the variables of the goal, and those that the outer `exists` of `within` binds.
    pub fn read(&self, within: Assertion, goal: &Goal, run: &Run) -> Attempt<Vec<Measure>> {
        let mut known = goal.variables();
        known.extend(within.free().iter());
        let measure = run.library.scope.measure(&self.parts, &known, Some(within))?;
        let mut inner = within;
        while let Form::Exists(x, body) = *inner.form() {
            known.push(x);
            inner = body;
        }
        let unknown = |part: &Measure| match part {
            Measure::Value(e) => e.free().iter().find(|x| !known.contains(x)),
            Measure::Cells(_) => None,
        };
        match measure.iter().find_map(unknown) {
            Some(x) => Err(Diagnostic::new(format!("the goal has no variable `{}`", x.name()))
                .at(&self.span, "used here")
                .into()),
            None => Ok(measure.to_vec()),
        }
    }

    /// The error for a measure on a program that need not end.
    pub fn needless(&self) -> Diagnostic {
        Diagnostic::new("only a `total` triple takes a measure")
            .at(&self.span, "this program need not end")
    }
}

pub(super) fn measuring<'r>(run: &'r Run) -> Measuring<'r> {
    let function = |(_, symbol)| if let Symbol::Function(f) = symbol { Some(f) } else { None };
    let functions = run.library.scope.symbols().filter_map(function).collect();
    Measuring { functions, budget: &run.budget }
}

/// Offers to write the measure that was chosen after the tactic that ends at `end`.
pub(super) fn offer(measure: &[Measure], end: &Span, run: &Run) {
    let span = Span { range: end.range.end..end.range.end, ..end.clone() };
    let edit = Edit { span, text: format!(" {}", run.printer.measure(measure)) };
    run.suggestions.borrow_mut().push(Suggestion::new("Write the measure", vec![edit]));
}

/// The first candidate whose goals are easy, or else the first that makes goals at all. The user is
/// told which, by `text`.
pub(super) fn choose<M, T>(
    candidates: Vec<M>,
    run: &Run,
    text: impl Fn(&M) -> String,
    attempt: impl Fn(&M) -> Attempt<(T, Vec<Goal>)>,
) -> Attempt<(M, T)> {
    let mut fallback = None;
    for candidate in candidates.into_iter().take(MOST_TRIED) {
        let (result, goals) = match attempt(&candidate) {
            Err(fault) if fault.is_fatal() => return Err(fault),
            Err(_) => continue,
            Ok(made) => made,
        };
        let mut works = true;
        for goal in &goals {
            works = works && close_if_easy(goal, run)?.goals.is_empty();
        }
        if works {
            run.notes.borrow_mut().push(format!("by the measure `{}`", text(&candidate)));
            return Ok((candidate, result));
        }
        fallback.get_or_insert((candidate, result));
    }
    let (candidate, result) = fallback.ok_or_else(|| {
        Diagnostic::new("no measure suggests itself").help("give one, as in `decreases n - i`")
    })?;
    let note = format!("no measure was seen to work, so this is a guess: `{}`", text(&candidate));
    run.notes.borrow_mut().push(note);
    Ok((candidate, result))
}
