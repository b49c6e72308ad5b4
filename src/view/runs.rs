//! Counterexamples and runs of programs, as a picture of each state.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::text::{count, wrapped};
use super::{Style, Terminal, Text, heap, highlight};
use crate::budget::Budget;
use crate::logic::{Assertion, Command, Form, Int, Program, Term};
use crate::semantics::{self, Counterexample, Ending, Event, Run, State, Step, Value};
use crate::session::Witness;
use crate::syntax::Printer;

/// A longer run is shown by this many steps at each end.
const STEPS_AT_EACH_END: usize = 12;
const MARGIN: usize = 4;

pub fn counterexample(witness: &Witness, terminal: &Terminal) -> Text {
    let example = &witness.counterexample;
    let used = addresses(witness.statement, example.state());
    let mut text = Text::default();
    text.line(if example.run().is_some() { "Counterexample, from:" } else { "Counterexample:" });
    text = text.then(picture(example.state(), &used, terminal));
    text = text.then(readings(example, &terminal.printer(MARGIN)).indented(MARGIN));
    match example.run() {
        Some(run) => {
            let finished = "The postcondition is false in this state.";
            text.then(self::run(example.state(), run, used, Some(finished), terminal))
        }
        None => text,
    }
}

pub fn picture(state: &State, used: &BTreeSet<Int>, terminal: &Terminal) -> Text {
    let width = terminal.width() - MARGIN;
    Text::from(heap::draw(state, used, terminal.draws_unicode(), width)).indented(MARGIN)
}

/// Each instruction with the state after it, and then how the run ends.
pub fn run(
    start: &State,
    run: &Run,
    mut used: BTreeSet<Int>,
    finished: Option<&str>,
    terminal: &Terminal,
) -> Text {
    let printer = terminal.printer(MARGIN);
    let code = |program: Program| highlight::formula(&printer.program(program));
    used.extend(start.heap.keys().cloned());
    if let Ending::Fault { address, .. } = &run.ending {
        used.insert(address.clone());
    }
    let mut text = Text::default();
    let shown = |step: &&Step| !matches!(step.event, Event::Tested(_));
    let steps: Vec<&Step> = run.steps.iter().filter(shown).collect();
    let hidden = STEPS_AT_EACH_END..steps.len().saturating_sub(STEPS_AT_EACH_END);
    for (index, step) in steps.into_iter().enumerate() {
        if !hidden.contains(&index) {
            used.extend(step.state.heap.keys().cloned());
            let title = match step.event {
                Event::Entered => Text::styled(Style::Faint, "call "),
                Event::Returned => Text::styled(Style::Faint, "back from "),
                Event::Did | Event::Tested(_) => Text::default(),
            };
            text.line(title.then(code(step.at.program)).indented(2));
            text = text.then(picture(&step.state, &used, terminal));
        } else if index == hidden.start {
            let more = hidden.len() + run.gap.map_or(0, |gap| gap.steps);
            text.line(Text::styled(
                Style::Faint,
                format!("  ... {} ...", count(more, "more step")),
            ));
        }
    }
    let (at, ending) = match &run.ending {
        Ending::Finished => (None, finished.map(String::from)),
        Ending::Fault { at, address } => {
            (Some(at), Some(format!("This faults: address {address} is not allocated.")))
        }
        Ending::Negative { at, size } => {
            (Some(at), Some(format!("This faults: a block cannot have {size} cells.")))
        }
        Ending::Blocked(at) => {
            (Some(at), Some("The assumption is false, so the run stops.".into()))
        }
        Ending::Diverges { at, .. } => {
            let what =
                if matches!(at.program.command(), Command::Call(_)) { "call" } else { "loop" };
            (Some(at), Some(format!("This {what} repeats a state, so it never ends.")))
        }
        Ending::TooLarge(at) => {
            (Some(at), Some("The run is too large to follow from here.".into()))
        }
        Ending::Unfinished => (None, Some("The run was stopped before it ended.".into())),
        Ending::Unspecified(at) => (Some(at), Some("This uses a data value as a number.".into())),
    };
    at.into_iter().for_each(|at| text.line(code(at.program).indented(2)));
    ending.iter().for_each(|it| text.line(Text::styled(Style::Bad, wrapped(it, terminal.width()))));
    text
}

/// How the counterexample reads the symbols that have no definition.
fn readings(example: &Counterexample, printer: &Printer) -> Text {
    let mut lines = Vec::new();
    for (predicate, reading) in example.predicates() {
        let params: Vec<_> = reading.params.iter().map(|x| x.name()).collect();
        let params =
            if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
        lines.push(format!("{}{params} := {}", predicate.name(), printer.assertion(reading.body)));
    }
    for (function, table) in example.functions() {
        let name = function.name();
        for (args, result) in &table.rows {
            let args: Vec<_> = args.iter().map(heap::value).collect();
            lines.push(format!("{name}({}) = {}", args.join(", "), heap::value(result)));
        }
        lines.push(format!("{name}(...) = {} otherwise", heap::value(&table.otherwise)));
    }
    lines.sort();
    highlight::formula(&lines.iter().flat_map(|line| [line, "\n"]).collect::<String>())
}

/// The values, other than `nil`, of the terms that the statement uses as addresses.
pub fn addresses(statement: Assertion, state: &State) -> BTreeSet<Int> {
    let mut terms = Vec::new();
    let (mut to_visit, mut seen) = (vec![statement], FxHashSet::default());
    while let Some(p) = to_visit.pop() {
        if seen.insert(p) {
            match *p.form() {
                Form::Has(e, _) | Form::PointsTo(e, _) => terms.push(e),
                Form::Modal(program, _) => accessed(program, &mut terms),
                _ => {}
            }
            to_visit.extend(p.split().into_iter().flat_map(|(_, parts)| parts));
        }
    }
    terms.retain(|e| e.free().iter().all(|x| state.store.contains_key(&x)));
    let budget = Budget::of(100_000);
    let values = terms.into_iter().filter_map(|e| semantics::value(e, state, &budget));
    values.filter(|v| *v != Value::int(0)).filter_map(|v| v.as_int().cloned()).collect()
}

fn accessed(program: Program, terms: &mut Vec<Term>) {
    match *program.command() {
        Command::Lookup(_, e) | Command::Mutate(e, _) | Command::Dispose(e) => terms.push(e),
        Command::Seq(ref steps) => steps.iter().for_each(|step| accessed(*step, terms)),
        Command::If(_, s, t) => [s, t].into_iter().for_each(|branch| accessed(branch, terms)),
        Command::While(_, _, body) => accessed(body, terms),
        _ => {}
    }
}
