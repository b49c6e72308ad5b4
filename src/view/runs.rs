//! Counterexamples and runs of programs: the two states that matter, or every step.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::heap::{self, Album, Frame};
use super::text::{count, padded, shortened, wrapped};
use super::{Style, Terminal, Text, highlight};
use crate::logic::{Assertion, Command, Int, Program, Var};
use crate::semantics::{Counterexample, Ending, Event, Executed, Run, State};
use crate::session::Witness;
use crate::syntax::{Origins, Printer};
use crate::tactics::{Node, Owner, Shapes};

/// A longer run is shown by some steps at each end.
const MOST_STEPS: usize = 200;
const STEPS_AT_EACH_END: usize = 12;
/// The same for the steps that repeat, in a counterexample that is not shown step by step.
const MOST_REPEATED: usize = 8;
/// A heap that takes more lines is not drawn again just to show where the variables point.
const SMALL_PICTURE: usize = 6;
/// Deeper calls are not indented further.
const DEEPEST_INDENT: usize = 8;
/// What a caller may indent the text by, and what a step is indented by.
const MARGIN: usize = 2;
/// The columns for an instruction, before its effect.
const CODE: usize = 24;

/// What stands under the error that explains a counterexample.
pub fn illustration(witness: &Witness, terminal: &Terminal) -> Text {
    let narrator = Narrator::of(witness, terminal);
    narrator.counterexample(&witness.counterexample, terminal.shows_runs, false)
}

/// A counterexample, with what goes wrong in it.
pub fn counterexample(witness: &Witness, every_step: bool, terminal: &Terminal) -> Text {
    let narrator = Narrator::of(witness, terminal);
    narrator.counterexample(&witness.counterexample, every_step || terminal.shows_runs, true)
}

/// Every step of a run of the program in `subject`, and how it ends.
pub fn run(
    start: &State,
    run: &Run,
    subject: Assertion,
    origins: &Origins,
    terminal: &Terminal,
) -> Text {
    let narrator = Narrator::new(&[subject], origins, terminal);
    let (first, steps) = narrator.every_step(start, run);
    let title = match narrator.store(Owner::Statement, start, |_| true) {
        store if store.is_empty() => "From:".to_owned(),
        store => format!("From {store}:"),
    };
    narrator.prose(Style::Plain, &title).then(first).then(steps).then(narrator.ending(run, None))
}

struct Narrator<'a> {
    shapes: Shapes,
    printer: Printer,
    terminal: &'a Terminal,
}

/// Whose variables the store has after this step.
fn owner(step: &Executed) -> Owner {
    match (step.event, step.at.program.command(), step.at.within) {
        (Event::Entered, Command::Call(call), _) => Owner::Procedure(call.procedure),
        (_, _, Some(procedure)) if step.depth > 0 => Owner::Procedure(procedure),
        _ => Owner::Statement,
    }
}

/// How many steps there are in this range of those that are kept, with any in the gap.
fn length(run: &Run, range: Range<usize>) -> usize {
    let gap = run.gap.filter(|gap| (range.start..=range.end).contains(&gap.before));
    range.len() + gap.map_or(0, |gap| gap.steps)
}

/// The position of the first step that is repeated for ever. The last step is that one again.
fn cycle(run: &Run) -> Option<usize> {
    if let Ending::Diverges { since, .. } = run.ending { since } else { None }
}

/// The columns that the pictures of a run leave for the arrow around its cycle.
fn gutter(run: &Run) -> usize {
    cycle(run).map_or(0, |_| MARGIN)
}

fn block(lines: Vec<Text>) -> Text {
    lines.into_iter().fold(Text::default(), |text, line| text.then(line).plain("\n"))
}

impl<'a> Narrator<'a> {
    fn new(formulas: &[Assertion], origins: &Origins, terminal: &'a Terminal) -> Self {
        let printer = terminal.printer(0).within(formulas.iter().copied());
        let printer = printer.following(&origins.notation).with_width(usize::MAX);
        Self { shapes: Shapes::of(formulas, origins), printer, terminal }
    }

    fn of(witness: &Witness, terminal: &'a Terminal) -> Self {
        Self::new(&[witness.counterexample.goal(), witness.statement], &witness.origins, terminal)
    }

    fn width(&self) -> usize {
        self.terminal.width() - MARGIN
    }

    fn prose(&self, style: Style, prose: &str) -> Text {
        let lines = wrapped(prose, self.width() - MARGIN).replace('\n', "\n  ");
        Text::styled(style, lines.replace('\u{a0}', " ")).plain("\n")
    }

    /// `p = nil, xs = [1]`. No-break spaces keep a short equation on one line.
    fn store(&self, owner: Owner, state: &State, is_shown: impl Fn(Var) -> bool) -> String {
        let mut store: Vec<_> = state.store.keys().copied().filter(|x| is_shown(*x)).collect();
        store.sort_by_key(|x| x.name());
        let equation = |x: Var| {
            let text = format!("{} = {}", x.name(), shortened(&self.value(owner, state, x), 400));
            if text.width() < self.width() / 2 { text.replace(' ', "\u{a0}") } else { text }
        };
        store.into_iter().map(equation).collect::<Vec<_>>().join(", ")
    }

    fn value(&self, owner: Owner, state: &State, x: Var) -> String {
        heap::typed_value(&state.get(x), self.shapes.pointer(owner, x).is_some())
    }

    /// An instruction, or the head of a conditional or a loop.
    fn code(&self, program: Program) -> String {
        match *program.command() {
            Command::If(b, ..) => format!("if {}", self.printer.assertion(b)),
            Command::While(b, ..) => format!("while {}", self.printer.assertion(b)),
            _ => self.printer.program(program),
        }
    }

    /// The pictures of the start, and of the state after each of the `shown` steps.
    fn album<'s>(&'s self, start: &'s State, run: Option<&'s Run>, shown: &[usize]) -> Album<'s> {
        let frame = |state, owner| Frame { state, owner, allocated: Vec::new(), fault: None };
        let (mut frames, mut next) = (vec![frame(start, Owner::Statement)], 0);
        if let Some(run) = run {
            for &index in shown {
                let made = (next..=index).rev().filter_map(|at| self.allocation(start, run, at));
                let step = &run.steps[index];
                frames.push(Frame { allocated: made.collect(), ..frame(&step.state, owner(step)) });
                next = index + 1;
            }
            if let (Ending::Fault { address, .. }, Some(last)) = (&run.ending, frames.last_mut()) {
                last.fault = Some(address);
            }
        }
        Album::new(&self.shapes, &frames, self.width() - run.map_or(0, gutter))
    }

    /// The node that a step makes.
    fn allocation(&self, start: &State, run: &Run, index: usize) -> Option<Node> {
        let step = &run.steps[index];
        let (Command::Cons(x, _) | Command::Alloc(x, _)) = *step.at.program.command() else {
            return None;
        };
        let before = index.checked_sub(1).map_or(start, |at| &run.steps[at].state);
        let address = step.state.get(x).as_int()?.clone();
        let is_new = |at: &Int| step.state.heap.contains_key(at) && !before.heap.contains_key(at);
        let size = (0usize..).take_while(|offset| is_new(&(&address + *offset))).count();
        (size > 0).then(|| Node { address, size, shape: self.shapes.pointer(owner(step), x) })
    }

    fn picture(&self, album: &Album, index: usize) -> Vec<Text> {
        album.draw(index, self.terminal.draws_unicode())
    }

    fn counterexample(&self, example: &Counterexample, every_step: bool, concludes: bool) -> Text {
        let (start, run) = (example.state(), example.run());
        let title = match (self.store(Owner::Statement, start, |_| true), run) {
            (store, _) if store.is_empty() => "Counterexample:".to_owned(),
            (store, Some(_)) => format!("Counterexample, from {store}:"),
            (store, None) => format!("Counterexample, with {store}:"),
        };
        let (first, rest) = match run {
            Some(run) if every_step => self.every_step(start, run),
            Some(run) if !run.steps.is_empty() => self.both_ends(start, run),
            _ => (block(self.picture(&self.album(start, run, &[]), 0)), Text::default()),
        };
        let readings = readings(example, &self.terminal.printer(3 * MARGIN)).indented(MARGIN + 1);
        let mut text = self.prose(Style::Plain, &title).then(first).then(readings).then(rest);
        let Some(run) = run else { return text };
        if concludes || every_step {
            text = text.then(self.ending(run, Some("The postcondition is false in this state.")));
        }
        if !every_step && run.steps.len() > 2 {
            text = text.then(self.prose(Style::Faint, "`:run` or `--runs` shows every step."));
        }
        text
    }

    /// The picture of the start, and then the state in which the run goes wrong.
    fn both_ends(&self, start: &State, run: &Run) -> (Text, Text) {
        let last = cycle(run).unwrap_or(run.steps.len() - 1);
        let (album, step) = (self.album(start, Some(run), &[last]), &run.steps[last]);
        let (first, end) = (self.picture(&album, 0), &step.state);
        let (place, is_outer) = match owner(step) {
            Owner::Procedure(f) => (format!(", in `{}`", f.name()), false),
            _ => (String::new(), true),
        };
        let is_news = |x| !is_outer || start.store.get(&x) != end.store.get(&x);
        let store = match self.store(owner(step), end, is_news) {
            store if store.is_empty() => store,
            store => format!(", with {store}"),
        };
        let title = format!("After {}{place}{store}", count(length(run, 0..last + 1), "step"));
        let is_same = start.heap == end.heap && (!album.differs(1) || first.len() > SMALL_PICTURE);
        let mut text = match is_same {
            true if last == 0 && matches!(step.event, Event::Tested(_)) => Text::default(),
            true if end.heap.is_empty() => self.prose(Style::Plain, &format!("{title}.")),
            true => self.prose(Style::Plain, &format!("{title}, the heap is the same.")),
            false => {
                let picture = block(self.picture(&album, 1));
                self.prose(Style::Plain, &format!("{title}:")).then(picture)
            }
        };
        if let Some(since) = cycle(run) {
            let (shown, hidden) = elided(since..run.steps.len() - 1, MOST_REPEATED, 3);
            text = text.then(self.steps(run, &shown, hidden, |_| Vec::new()));
        }
        (block(first), text)
    }

    /// The picture of the start, and then each step, with a picture if it changes that.
    fn every_step(&self, start: &State, run: &Run) -> (Text, Text) {
        let all = 0..run.steps.len() - usize::from(cycle(run).is_some());
        let (shown, hidden) = match run.gap {
            Some(gap) => elided(all, 0, STEPS_AT_EACH_END.min(gap.before)),
            None => elided(all, MOST_STEPS, STEPS_AT_EACH_END),
        };
        let album = self.album(start, Some(run), &shown);
        let picture = |at: usize| match album.differs(at + 1) {
            true => self.picture(&album, at + 1),
            false => Vec::new(),
        };
        (
            block(self.picture(&album, 0)).indented(gutter(run)),
            self.steps(run, &shown, hidden, picture),
        )
    }

    /// A line for each step, above the picture for its position in `shown`. An arrow in the margin
    /// goes around those that repeat.
    fn steps(
        &self,
        run: &Run,
        shown: &[usize],
        hidden: Option<Range<usize>>,
        picture: impl Fn(usize) -> Vec<Text>,
    ) -> Text {
        let (mut text, mut is_in_cycle) = (Text::default(), false);
        let margin = |it| Text::styled(Style::Bad, heap::drawn(it, self.terminal.draws_unicode()));
        let beside = |is_in_cycle| if is_in_cycle { margin("│ ") } else { Text::from("  ") };
        for (position, &index) in shown.iter().enumerate() {
            let mut lines = Vec::new();
            if let Some(hidden) = hidden.clone().filter(|hidden| hidden.end == index) {
                let more = count(length(run, hidden.clone()), "more step");
                let starts = cycle(run).is_some_and(|since| hidden.contains(&since));
                lines.push((starts, Text::styled(Style::Faint, format!("... {more} ..."))));
            }
            lines.push((cycle(run) == Some(index), self.step(&run.steps[index])));
            for (starts, line) in lines {
                text.line(if starts { margin("┌▶") } else { beside(is_in_cycle) }.then(line));
                is_in_cycle |= starts;
            }
            for line in picture(position) {
                text.line(if is_in_cycle {
                    beside(true).then(line)
                } else {
                    line.indented(gutter(run))
                });
            }
        }
        if is_in_cycle {
            text.line(margin("└─ and so on, for ever"));
        }
        text
    }

    /// `p := p.next    p = 20`, indented by the calls that are open.
    fn step(&self, step: &Executed) -> Text {
        let (program, owner) = (step.at.program, owner(step));
        let assigned = self.store(owner, &step.state, |x| program.assigns().contains(x));
        let (code, effect) = match (step.event, program.command()) {
            (Event::Tested(holds), _) => (self.code(program), holds.to_string()),
            (Event::Entered, Command::Call(call)) => {
                let args =
                    call.procedure.params().iter().map(|x| self.value(owner, &step.state, *x));
                let args = args.collect::<Vec<_>>().join(", ");
                (self.code(program), format!("calls {}({args})", call.procedure.name()))
            }
            (Event::Returned, Command::Call(call)) => {
                (format!("back from {}", call.procedure.name()), assigned)
            }
            _ => (self.code(program), assigned),
        };
        let room = self.width() - MARGIN;
        let indent = " ".repeat((2 * step.depth.min(DEEPEST_INDENT)).min(room / 4));
        if effect.is_empty() {
            return highlight::formula(&shortened(&(indent + &code), room));
        }
        let effect = shortened(&effect.replace('\u{a0}', " "), room / 2);
        let room = room - effect.width() - 2;
        let code = padded(&shortened(&(indent + &code), room), CODE.min(room));
        highlight::formula(&code).plain("  ").and(Style::Faint, effect)
    }

    fn ending(&self, run: &Run, finished: Option<&str>) -> Text {
        let (at, what) = match &run.ending {
            Ending::Finished => (None, finished.unwrap_or_default().to_owned()),
            Ending::Unfinished => (None, "The run was stopped before it ended.".into()),
            Ending::Fault { at, address } => {
                (Some(at), format!("faults: address {address} is not allocated."))
            }
            Ending::Negative { at, size } => {
                (Some(at), format!("faults: a block cannot have {size} cells."))
            }
            Ending::Blocked(at) => (Some(at), "is false, so the run stops.".into()),
            Ending::Diverges { at, .. } => (Some(at), "repeats a state, so it never ends.".into()),
            Ending::TooLarge(at) => (Some(at), "makes the run too large to follow.".into()),
            Ending::Unspecified(at) => (Some(at), "uses a data value as a number.".into()),
        };
        match at.map(|at| shortened(&self.code(at.program), 60)) {
            Some(code) => self.prose(Style::Bad, &format!("`{code}` {what}")),
            None if what.is_empty() => Text::default(),
            None => self.prose(Style::Bad, &what),
        }
    }
}

/// All of the range, or if it is longer than `most` its two ends, and what lies between them.
fn elided(
    all: Range<usize>,
    most: usize,
    at_each_end: usize,
) -> (Vec<usize>, Option<Range<usize>>) {
    let hidden = all.start + at_each_end..all.end.saturating_sub(at_each_end);
    let hidden = (all.len() > most).then_some(hidden);
    (all.filter(|at| hidden.as_ref().is_none_or(|it| !it.contains(at))).collect(), hidden)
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
        let row = |(args, result): (&Vec<_>, _)| {
            let args: Vec<_> = args.iter().map(heap::value).collect();
            format!("{name}({}) = {}", args.join(", "), heap::value(result))
        };
        let otherwise = format!("{name}(...) = {} otherwise", heap::value(&table.otherwise));
        let rows =
            table.rows.iter().map(row).chain([otherwise]).map(|it| it.replace(' ', "\u{a0}"));
        let rows = wrapped(&rows.collect::<Vec<_>>().join(", "), printer.width);
        lines.push(rows.replace('\u{a0}', " "));
    }
    lines.sort();
    highlight::formula(&lines.iter().flat_map(|line| [line, "\n"]).collect::<String>())
}
