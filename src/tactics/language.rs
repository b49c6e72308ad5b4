//! The tactic language: combinators, goal selectors and user-defined tactics.

use std::sync::Arc;

use super::error::{Attempt, Fault, fail};
use super::goal::{Goal, Outcome, Refinement};
use super::library::Library;
use super::proof::Run;
use super::table::{TABLE, habit};
use crate::syntax::{Cursor, Diagnostic, Name, Source, Span, suggest};

/// How deeply tactics may be nested, as written and as they run.
const MAX_DEPTH: usize = 200;
/// How many times `repeat` may succeed.
const MAX_REPEATS: usize = 1_000;
/// The longest text that a user-defined tactic may expand to.
const MAX_EXPANSION: usize = 100_000;

pub(super) type Parsed<T = Action> = Result<T, Diagnostic>;

/// What a tactic does to one goal.
pub(super) type Action = Arc<dyn Fn(&Goal, &Run) -> Outcome + Send + Sync>;

pub(super) fn action(run: impl Fn(&Goal, &Run) -> Outcome + Send + Sync + 'static) -> Parsed {
    Ok(Arc::new(run))
}

/// One line of a proof.
#[derive(Clone)]
pub struct Tactic {
    pub span: Span,
    scope: Reach,
}

/// The goals that a line is for.
#[derive(Clone)]
enum Reach {
    One(usize, Action),
    All(Action),
    /// Brings this goal to the front.
    Focus(usize),
}

/// The text of a tactic, being read.
pub(super) struct Reader<'a> {
    pub cursor: Cursor,
    pub library: &'a Library,
    /// The parameters of the tactic being defined, which may stand for tactics.
    params: &'a [String],
    depth: usize,
}

impl Tactic {
    pub fn parse(span: &Span, library: &Library) -> Result<Tactic, Diagnostic> {
        let mut reader = Reader { cursor: Cursor::new(span)?, library, params: &[], depth: 0 };
        let scope = if reader.cursor.eat("focus") {
            Reach::Focus(reader.position()?)
        } else if reader.cursor.at_number() {
            let index = reader.position()?;
            reader.cursor.expect(":")?;
            Reach::One(index, reader.sequence()?)
        } else if reader.cursor.eat("all") {
            Reach::All(reader.sequence()?)
        } else {
            Reach::One(0, reader.sequence()?)
        };
        if reader.cursor.peek() == Some(".") {
            return Err(reader
                .cursor
                .expected("nothing more")
                .help("a tactic does not end in a full stop"));
        }
        reader.cursor.finish()?;
        Ok(Self { span: span.clone(), scope })
    }

    pub(super) fn run_on(&self, mut state: Refinement, run: &Run) -> Outcome {
        let needed = match self.scope {
            Reach::One(index, _) | Reach::Focus(index) => index + 1,
            Reach::All(_) => 0,
        };
        match (&self.scope, state.goals.len()) {
            (_, 0) if needed > 0 => Err(Diagnostic::new("there is no goal left")
                .help("end the proof with `qed`")
                .into()),
            (_, count) if count < needed => {
                fail(format!("there is no goal {needed}: the last is goal {count}"))
            }
            (Reach::One(index, action), _) => state.at(*index, |goal| action(goal, run)),
            (Reach::All(action), _) => state.each(|goal| action(goal, run)),
            (Reach::Focus(index), _) => {
                state.goals[..=*index].rotate_right(1);
                Ok(state)
            }
        }
    }
}

impl Reader<'_> {
    /// A number that counts from 1, as an index.
    pub fn position(&mut self) -> Parsed<usize> {
        let (number, span) = self.cursor.number()?;
        number
            .checked_sub(1)
            .ok_or_else(|| Diagnostic::new("counting starts at 1").at(&span, "not 0"))
    }

    /// Whether the current tactic has no more arguments.
    pub fn at_end(&self) -> bool {
        matches!(self.cursor.peek(), None | Some(";" | ")" | "|" | "."))
    }

    /// Runs `read` one level deeper.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MAX_DEPTH {
            let error = Diagnostic::new(format!("this is nested more than {MAX_DEPTH} deep"));
            return Err(error.at(&self.cursor.span(), "the limit is reached here"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// `t1; t2; ...`.
    pub fn sequence(&mut self) -> Parsed {
        let mut actions = vec![self.single()?];
        while self.cursor.eat(";") {
            actions.push(self.single()?);
        }
        action(move |goal, run| {
            actions.iter().try_fold(goal.keep()?, |state, next| state.each(|goal| next(goal, run)))
        })
    }

    /// One tactic with its arguments, or a sequence in parentheses.
    pub fn single(&mut self) -> Parsed {
        let start = self.cursor.span();
        let inner = self.nested(|reader| {
            if !reader.cursor.eat("(") {
                return reader.named();
            }
            let inner = reader.sequence()?;
            reader.cursor.expect(")").map(|_| inner)
        })?;
        let span = start.to(&self.cursor.previous());
        action(move |goal, run| {
            let depth = run.depth.replace(run.depth.get() + 1);
            let outcome = match run.budget.spend(20 + goal.hypotheses.len() as u64) {
                Ok(()) if depth > 2 * MAX_DEPTH => {
                    Err(looping("tactics call one another without end"))
                }
                Ok(()) => inner(goal, run),
                Err(stop) => Err(stop.into()),
            };
            run.depth.set(depth);
            outcome.map_err(|fault| fault.locate(&span, run.printer))
        })
    }

    fn named(&mut self) -> Parsed {
        if !self.cursor.at_name() {
            return Err(self.cursor.expected("a tactic"));
        }
        let (name, span) = self.cursor.name()?;
        let is_own = self.library.tactic(&name).is_some() || self.params.contains(&name);
        if let Some(entry) =
            TABLE.iter().find(|it| it.name == name && (it.is_reserved() || !is_own))
        {
            return (entry.parse)(self).map_err(|error| match error.help {
                None => error.help(format!("write `{}`", entry.usage)),
                Some(_) => error,
            });
        }
        if let Some(defined) = self.library.tactic(&name) {
            return self.call(defined, span);
        }
        if self.params.contains(&name) {
            return action(|goal, _| goal.keep());
        }
        let error =
            Diagnostic::new(format!("unknown tactic `{name}`")).undefined(&span, "not a tactic");
        Err(match habit(&name) {
            Some(advice) => error.help(advice),
            None => error
                .help("`:help tactics` lists them")
                .did_you_mean(&span, suggest(&name, self.library.tactic_names())),
        })
    }

    /// The arguments of a user-defined tactic, as text, up to the closing parenthesis.
    fn call(&mut self, defined: Arc<Macro>, name: Span) -> Parsed {
        let mut args: Vec<Span> = Vec::new();
        if self.cursor.eat("(") && !self.cursor.eat(")") {
            let (mut start, mut depth) = (self.cursor.span(), 0usize);
            loop {
                match self.cursor.peek() {
                    None => return Err(self.cursor.expected("`)`")),
                    Some("," | ")") if depth == 0 && self.cursor.span() == start => {
                        return Err(self.cursor.expected("an argument"));
                    }
                    Some("," | ")") if depth == 0 => {
                        args.push(start.to(&self.cursor.previous()));
                        if self.cursor.eat(")") {
                            break;
                        }
                        self.cursor.advance();
                        start = self.cursor.span();
                        continue;
                    }
                    Some("(" | "[" | "{") => depth += 1,
                    Some(")" | "]" | "}") => depth = depth.saturating_sub(1),
                    Some(_) => {}
                }
                self.cursor.advance();
            }
        }
        let span = name.to(&self.cursor.previous());
        if args.len() != defined.params.len() {
            let (name, count) = (name.text(), defined.params.len());
            let error =
                Diagnostic::new(format!("`{name}` takes {count} arguments, not {}", args.len()));
            return Err(error.at(&span, "called here").at(&defined.body, "it is defined as this"));
        }
        action(move |goal, run| {
            let text = defined.expand(&args, name.text())?;
            run.budget.spend(text.range.len() as u64)?;
            let is_nested = run.is_in_call.replace(true);
            let outcome = read_all(&text, run.library, &[])
                .map_err(Fault::from)
                .and_then(|body| body(goal, run));
            run.is_in_call.set(is_nested);
            outcome.map_err(|fault| if is_nested { fault } else { called_from(fault, &span) })
        })
    }
}

/// Points at the outermost call too, since that is what the user has just typed.
fn called_from(mut fault: Fault, call: &Span) -> Fault {
    let error = match &mut fault {
        Fault::Reported(error) => &mut error.diagnostic,
        Fault::Fatal(error) => error,
        Fault::Failed(_) => return fault,
    };
    error.labels.insert(0, (call.clone(), "in this call".to_owned()));
    fault
}

fn read_all(text: &Span, library: &Library, params: &[String]) -> Parsed {
    let mut reader = Reader { cursor: Cursor::new(text)?, library, params, depth: 0 };
    let body = reader.sequence()?;
    reader.cursor.finish().map(|()| body)
}

fn looping(why: &str) -> Fault {
    Fault::Fatal(Box::new(Diagnostic::new("the tactic loops").note(why)))
}

/// A user-defined tactic. A call puts its arguments' text for the parameters.
#[derive(Clone, Debug)]
pub(super) struct Macro {
    params: Vec<String>,
    pub body: Span,
}

impl Macro {
    pub fn new(params: &[Name], body: &Span) -> Self {
        Self { params: params.iter().map(|param| param.text.clone()).collect(), body: body.clone() }
    }

    pub fn check(&self, library: &Library) -> Parsed<()> {
        read_all(&self.body, library, &self.params).map(drop)
    }

    fn expand(&self, args: &[Span], name: &str) -> Attempt<Span> {
        if args.is_empty() {
            return Ok(self.body.clone());
        }
        let source = &self.body.source.text;
        let (mut cursor, mut text, mut copied) =
            (Cursor::new(&self.body)?, String::new(), self.body.range.start);
        while let Some(token) = cursor.advance() {
            if let Some(index) = self.params.iter().position(|param| param == token.text()) {
                let (arg, single) =
                    (args[index].text(), Cursor::new(&args[index])?.peek_at(1).is_none());
                text += source.get(copied..token.range.start).unwrap_or_default();
                text += &if single { arg.to_owned() } else { format!("({arg})") };
                copied = token.range.end;
            }
            if text.len() > MAX_EXPANSION {
                return Err(looping("its arguments keep growing"));
            }
        }
        text += source.get(copied..self.body.range.end).unwrap_or_default();
        Ok(Span::whole(&Source::new(format!("tactic {name}"), text)))
    }
}

/// `None` for a failure that a combinator may recover from.
pub(super) fn recover(outcome: Outcome) -> Attempt<Option<Refinement>> {
    match outcome {
        Ok(step) => Ok(Some(step)),
        Err(fault) if fault.is_fatal() => Err(fault),
        Err(_) => Ok(None),
    }
}

pub(super) fn attempt(reader: &mut Reader) -> Parsed {
    let inner = reader.single()?;
    action(move |goal, run| recover(inner(goal, run))?.map_or_else(|| goal.keep(), Ok))
}

pub(super) fn repeat(reader: &mut Reader) -> Parsed {
    let inner = reader.single()?;
    action(move |goal, run| {
        let (mut state, mut index, mut rounds) = (goal.keep()?, 0, 0);
        while let Some(goal) = state.goals.get(index) {
            match recover(inner(goal, run))?.filter(|step| step.goals != std::slice::from_ref(goal))
            {
                Some(_) if rounds == MAX_REPEATS => {
                    return Err(looping(&format!(
                        "`repeat` still made progress after {MAX_REPEATS} rounds"
                    )));
                }
                Some(step) => (state, rounds) = (state.at(index, |_| Ok(step))?, rounds + 1),
                None => index += 1,
            }
        }
        Ok(state)
    })
}

pub(super) fn first(reader: &mut Reader) -> Parsed {
    reader.cursor.expect("(")?;
    let mut choices = vec![reader.sequence()?];
    while reader.cursor.eat("|") {
        choices.push(reader.sequence()?);
    }
    reader.cursor.expect(")")?;
    action(move |goal, run| {
        for choice in &choices {
            if let Some(step) = recover(choice(goal, run))? {
                return Ok(step);
            }
        }
        fail("none of the alternatives applies")
    })
}

/// `all` and `focus` choose among all goals, so they make sense only at the start of a line.
pub(super) fn selector(reader: &mut Reader) -> Parsed {
    let word = reader.cursor.previous();
    Err(Diagnostic::new(format!("`{}` must start its line", word.text()))
        .at(&word, "inside another tactic")
        .help("`t1; t2` already runs `t2` on every goal that `t1` leaves"))
}
