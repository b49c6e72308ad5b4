//! What a counterexample says about the goal that it refutes.

use super::blame::{Blame, Inquiry};
use super::parts::part_at;
use super::places::{self, Wanted};
use super::run::{BrokenHint, Story, address_of};
use super::{Cause, Explanation, Kind, STEPS, Voice, by_name, habits};
use crate::budget::{Budget, Interrupt};
use crate::logic::{Assertion, Command, Form, Int, Var};
use crate::semantics::{Counterexample, Ending, Extent, Occurrence, Value};
use crate::syntax::{Diagnostic, Origins, Printer, Span};

/// More labels than this make a report hard to read, and long.
const MOST_LABELS: usize = 3;

/// Explains a counterexample to a theorem.
pub fn refutation(
    found: &Counterexample,
    origins: &Origins,
    printer: &Printer,
    interrupt: &Interrupt,
) -> Explanation {
    let (voice, budget) =
        (Voice::new(printer, origins, found.goal()), Budget::new(STEPS, interrupt));
    let mut draft = Draft::new(origins, &voice, &budget);
    let (kind, what) = draft.falsehood(found);
    draft.finish(format!("the theorem is false: {what}"), kind, true)
}

/// An explanation in the making.
pub struct Draft<'a> {
    pub origins: &'a Origins,
    pub voice: &'a Voice,
    pub budget: &'a Budget,
    /// The cause, and what to say of it.
    pub cause: Option<(Span, String)>,
    /// The other labels, the notes and the help.
    pub rest: Diagnostic,
}

/// What is left of a goal without its hypotheses.
pub fn conclusion(mut goal: Assertion) -> Assertion {
    while let Form::Implies(_, rest) = goal.form() {
        goal = *rest;
    }
    goal
}

impl<'a> Draft<'a> {
    pub fn new(origins: &'a Origins, voice: &'a Voice, budget: &'a Budget) -> Self {
        Self { origins, voice, budget, cause: None, rest: Diagnostic::new("") }
    }

    pub fn finish(self, message: String, kind: Kind, is_false: bool) -> Explanation {
        let cause = self.cause.clone().map(|(span, _)| Cause { kind, span, is_false });
        let mut labels: Vec<(Span, String)> = self.cause.into_iter().collect();
        for (span, text) in self.rest.labels {
            let overlaps = |(other, _): &(Span, String)| {
                std::sync::Arc::ptr_eq(&other.source, &span.source)
                    && other.range.start < span.range.end
                    && span.range.start < other.range.end
            };
            if labels.len() < MOST_LABELS && !labels.iter().any(overlaps) {
                labels.push((span, text));
            }
        }
        Explanation { diagnostic: Diagnostic { message, labels, ..self.rest }, cause }
    }

    pub fn note(&mut self, note: impl Into<Option<String>>) {
        self.rest.notes.extend(note.into().filter(|note| !note.is_empty()));
    }

    pub fn label(&mut self, at: Occurrence, text: impl Into<String>) {
        let span = places::instruction(self.origins, at);
        self.rest.labels.extend(span.map(|span| (span, text.into())));
    }

    pub fn point_at(&mut self, at: Occurrence, text: impl Into<String>) {
        self.cause = places::instruction(self.origins, at).map(|span| (span, text.into()));
    }

    /// Explains a counterexample to the statement, or to a goal that tactics have made of it.
    /// Returns what goes wrong, also in words.
    pub fn falsehood(&mut self, found: &Counterexample) -> (Kind, String) {
        let wanted = self.origins.postcondition().map(Wanted::as_written);
        self.falsehood_of(found, wanted)
    }

    /// The same where what is `wanted` at the end is written elsewhere.
    pub fn falsehood_of(
        &mut self,
        found: &Counterexample,
        wanted: Option<Wanted>,
    ) -> (Kind, String) {
        let (voice, budget, start) = (self.voice, self.budget, found.candidate());
        let (kind, what) = match (found.run(), conclusion(found.goal()).form()) {
            (Some(run), &Form::Modal(_, post)) => {
                self.of_run(Story { start, run, voice, budget }, post, wanted)
            }
            _ => {
                let (inquiry, q) =
                    (Inquiry::new(start.clone(), voice, budget), conclusion(found.goal()));
                let is_triple = self.origins.listing(None).is_some();
                match self.false_part(&inquiry, q, wanted).leaked.is_empty() {
                    true if is_triple => (Kind::Postcondition, "the postcondition does not follow"),
                    true => (Kind::Conclusion, "the conclusion does not follow"),
                    false => (Kind::Leak, "cells are left over"),
                }
            }
        };
        habits::suggest(self, found, kind);
        (kind, what.to_owned())
    }

    /// Points at the smallest part of `asked` that is false, and says why.
    pub fn false_part(
        &mut self,
        inquiry: &Inquiry,
        asked: Assertion,
        wanted: Option<Wanted>,
    ) -> Blame {
        let blame = inquiry.blame(asked, Extent::Whole);
        let label = if blame.leaked.is_empty() { "this is false" } else { "cells are left over" };
        let span = wanted.and_then(|wanted| wanted.part(asked, &blame.path));
        self.cause = span.map(|span| (span.clone(), label.to_owned()));
        let part = self.voice.formula(part_at(asked, &blame.path));
        let said = self.reason(&blame);
        self.note(match (span, said.is_empty()) {
            (None, true) => format!("{part} is false"),
            (None, false) if !said.contains(&part) => format!("{part} is false: {said}"),
            _ => said,
        });
        blame
    }

    /// "with us = [1]: `s` is 0".
    fn reason(&self, blame: &Blame) -> String {
        let why = match &blame.leaked[..] {
            [] => blame.reason.text.clone(),
            cells => format!("it does not describe {}", self.voice.cells(cells)),
        };
        let mut witnesses = blame.witnesses.clone();
        witnesses.retain(|(x, _)| !why.contains(&format!("`{}` is", x.name())));
        match (self.voice.bindings(&witnesses), why) {
            (witnesses, why) if witnesses.is_empty() => why,
            (witnesses, why) if why.is_empty() => format!("the witnesses are {witnesses}"),
            (witnesses, why) => format!("with {witnesses}: {why}"),
        }
    }

    fn of_run(
        &mut self,
        story: Story<'_>,
        post: Assertion,
        wanted: Option<Wanted>,
    ) -> (Kind, &'static str) {
        let broken = self
            .budget
            .share(STEPS / 3, |budget| Story { budget, ..story }.broken_hint(self.origins));
        let end = story.in_state(story.end().clone());
        let verdict = match &story.run.ending {
            Ending::Fault { at, address } => {
                self.missing_cell(story, &end, *at, address);
                (Kind::Fault, "the program faults")
            }
            Ending::Negative { at, size } => {
                self.point_at(*at, "this faults");
                self.note(format!("the number of cells is {size}, which is negative"));
                (Kind::Fault, "the program faults")
            }
            Ending::Diverges { at, since } => {
                self.endless(story, *at, *since);
                (Kind::Termination, "the program can run for ever")
            }
            _ => {
                let blame = self.false_part(&end, post, wanted);
                self.trace(story, &blame, part_at(post, &blame.path), broken.is_some());
                match blame.leaked.is_empty() {
                    true => (Kind::Postcondition, "the postcondition does not hold"),
                    false => (Kind::Leak, "the program leaks memory"),
                }
            }
        };
        if verdict.0 != Kind::Termination {
            self.note(story.calls());
            self.note(story.branches());
        }
        broken.into_iter().for_each(|it| self.broken_hint(it));
        self.calls(&story.run.calls);
        verdict
    }

    /// Labels the call that the statement makes, and the innermost one.
    pub fn calls(&mut self, calls: &[Occurrence]) {
        calls
            .first()
            .into_iter()
            .chain(calls.last())
            .for_each(|at| self.label(*at, "in this call"));
    }

    fn missing_cell(&mut self, story: Story, end: &Inquiry, at: Occurrence, address: &Int) {
        self.point_at(at, "this faults");
        let term = address_of(at);
        let vars: Vec<Var> = term.map(|term| by_name(term.free())).unwrap_or_default();
        let freed = story.last_change(address).map(|(at, _)| at);
        let nil = match vars[..] {
            [x] if story.end().get(x) == Value::int(0) => Some(x.name()),
            _ => None,
        };
        let values = end.values(vars.iter().map(|x| x.term()));
        self.note(match (freed, nil) {
            (Some(freed), _) if freed == at => {
                format!("this instruction has freed the cell at {address} before")
            }
            (Some(_), _) => format!("the cell at {address} has been freed"),
            (None, Some(x)) => format!("`{x}` is nil, and there is no cell at {address}"),
            (None, None) if values.is_empty() => format!("there is no cell at {address}"),
            (None, None) => format!("there is no cell at {address}: {values}"),
        });
        match (freed, story.last_assignment(&vars)) {
            (Some(freed), _) => self.label(freed, "freed here"),
            (None, Some((at, x))) if nil.is_some() => {
                self.label(at, format!("`{}` becomes nil here", x.name()))
            }
            (None, Some((at, x))) => self.assignment(story, at, x),
            (None, None) => {}
        }
    }

    fn assignment(&mut self, story: Story, at: Occurrence, x: Var) {
        let value = self.voice.value(&story.end().get(x));
        let value = if value.len() <= 12 { value.as_str() } else { "its value" };
        self.label(at, format!("`{}` gets {value} here", x.name()));
    }

    fn endless(&mut self, story: Story, at: Occurrence, since: Option<usize>) {
        let cycle = since.map_or(&[][..], |since| &story.run.steps[since..]);
        if matches!(at.program.command(), Command::Call(_)) {
            self.point_at(at, "this call never returns");
            let again = story.run.steps.last().and_then(|step| story.call(step));
            self.note(
                again.map(|call| format!("{call} is called within itself, with the same heap")),
            );
        } else {
            self.point_at(at, "this loop never ends");
            self.note(match cycle.iter().skip(1).filter(|step| step.at == at).count() {
                0 => "it comes back to a state that it was in before".to_owned(),
                1 => "a turn ends in the very state in which it began".to_owned(),
                n => format!("it is back in the same state after every {n} turns"),
            });
        }
    }

    /// Labels the instruction that made the false `part` what it is.
    fn trace(&mut self, story: Story, blame: &Blame, part: Assertion, has_better: bool) {
        if let Some(at) = blame.leaked.iter().find_map(|address| story.allocation(address)) {
            self.label(at, "allocated here, and never freed");
        } else if let Some(address) = &blame.reason.cell
            && let Some((at, _)) = story.last_change(address)
        {
            let verb = if story.end().heap.contains_key(address) { "written" } else { "freed" };
            self.label(at, format!("cell {address} is {verb} here"));
        } else if !has_better && (part.is_pure() || blame.reason.cell.is_some()) {
            let vars: Vec<Var> = part.free().iter().collect();
            story
                .last_assignment(&vars)
                .into_iter()
                .for_each(|(at, x)| self.assignment(story, at, x));
        }
    }

    fn broken_hint(&mut self, BrokenHint { formula, turns, blame }: BrokenHint) {
        let (what, when) = match turns {
            None => ("the assertion", "on the way".to_owned()),
            Some(0) => ("the invariant", "before the first turn".to_owned()),
            Some(n) => ("the invariant", format!("after turn {n}")),
        };
        self.rest.labels.push((formula.at(&blame.path).span.clone(), format!("false {when}")));
        let said = self.reason(&blame);
        self.note((!said.is_empty() && !self.rest.notes.contains(&said)).then(|| {
            let joint = if said.starts_with("with ") { "," } else { ":" };
            format!("{what} is false {when}{joint} {said}")
        }));
    }
}
