//! From the logic back to text, broken to a width. What is printed in full parses back to the
//! same formula, unless it names a heap.

mod assertion;
mod cell;
mod definition;
mod elision;
mod pointers;
mod program;
mod term;

use pretty::{Arena, DocAllocator, DocBuilder};

use self::elision::Sizes;
use self::pointers::Pointers;
use super::Notation;
use crate::logic::{Assertion, Program, Statement, Term};

/// How to print.
#[derive(Clone, Debug)]
pub struct Printer {
    pub unicode: bool,
    /// In columns.
    pub width: usize,
    /// About how many operators and operands to show. Parts of a larger formula become `...`.
    pub limit: usize,
    /// Formulas shown nearby, which help to tell where 0 is a pointer and so reads `nil`.
    pub context: Vec<Assertion>,
    pub notation: Notation,
}

impl Default for Printer {
    fn default() -> Self {
        Self {
            unicode: false,
            width: 80,
            limit: 2_000,
            context: Vec::new(),
            notation: Notation::default(),
        }
    }
}

impl Printer {
    /// ASCII, with no line breaks.
    pub fn one_line() -> Self {
        Self::default().with_width(usize::MAX)
    }

    pub fn with_width(&self, width: usize) -> Self {
        Self { width, ..self.clone() }
    }

    /// This printer, for the parts of a goal that consists of `context`.
    pub fn within(&self, context: impl IntoIterator<Item = Assertion>) -> Self {
        Self { context: context.into_iter().collect(), ..self.clone() }
    }

    /// This printer, with fields and elements written as in `notation`, if that has any cell.
    pub fn following(&self, notation: &Notation) -> Self {
        let notation = if notation.is_empty() { &self.notation } else { notation };
        Self { notation: notation.clone(), ..self.clone() }
    }

    pub fn assertion(&self, p: Assertion) -> String {
        self.render(&[p], |layout| layout.whole(p))
    }

    pub fn term(&self, term: Term) -> String {
        self.render(&[], |layout| layout.term(term))
    }

    pub fn program(&self, program: Program) -> String {
        let subject = Assertion::modal(program, Assertion::truth(true));
        self.render(&[subject], |layout| layout.program(program).group())
    }

    /// `decreases a, b`.
    pub fn measure(&self, measure: &[crate::logic::Measure]) -> String {
        self.with_width(usize::MAX)
            .render(&[], |layout| layout.measure(measure).group())
            .trim()
            .to_owned()
    }

    pub fn statement(&self, statement: Statement) -> String {
        self.render(&[statement.assertion()], |layout| layout.statement(statement))
    }

    fn render(
        &self,
        subjects: &[Assertion],
        make: impl for<'a> FnOnce(&mut Layout<'a>) -> Doc<'a>,
    ) -> String {
        let arena = Arena::new();
        let mut layout = Layout {
            arena: &arena,
            unicode: self.unicode,
            pointers: Pointers::of(subjects.iter().chain(&self.context).copied(), &self.notation),
            notation: self.notation.clone(),
            sizes: Sizes::default(),
            fuel: self.limit,
            depth: 0,
            in_guard: false,
        };
        // The layout library computes with signed columns.
        let width = self.width.min(usize::MAX / 4);
        make(&mut layout).into_doc().pretty(width).to_string()
    }
}

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// The state of one printing.
struct Layout<'a> {
    arena: &'a Arena<'a>,
    unicode: bool,
    pointers: Pointers,
    notation: Notation,
    sizes: Sizes,
    /// How many more nodes the current part may show.
    fuel: usize,
    /// How many indented parts are open.
    depth: usize,
    /// Whether this is the guard of an instruction, where `[e]` would be a look-up.
    in_guard: bool,
}

/// Deeper parts are not indented further, or they would leave no room on the line.
const DEEPEST_INDENT: usize = 12;

impl<'a> Layout<'a> {
    fn text(&self, text: impl Into<std::borrow::Cow<'a, str>>) -> Doc<'a> {
        self.arena.text(text)
    }

    fn symbol(&self, ascii: &'static str, unicode: &'static str) -> Doc<'a> {
        self.text(if self.unicode { unicode } else { ascii })
    }

    fn line(&self) -> Doc<'a> {
        self.arena.line()
    }

    /// A part whose later lines start `indent` columns right of its first.
    fn hanging(&mut self, indent: isize, make: impl FnOnce(&mut Self) -> Doc<'a>) -> Doc<'a> {
        self.depth += 1;
        let doc = make(self);
        self.depth -= 1;
        if self.depth < DEEPEST_INDENT { doc.hang(indent) } else { doc }
    }

    fn parenthesised(&mut self, make: impl FnOnce(&mut Self) -> Doc<'a>) -> Doc<'a> {
        self.hanging(0, make).parens()
    }

    /// `a, b, c`, with as many on each line as fit.
    fn commas(&self, items: Vec<Doc<'a>>) -> Doc<'a> {
        let mut items = items.into_iter();
        let first = items.next().unwrap_or_else(|| self.arena.nil());
        items.fold(first, |doc, item| doc + "," + (self.line() + item).group())
    }

    fn statement(&mut self, statement: Statement) -> Doc<'a> {
        match statement {
            Statement::Valid(p) => self.whole(p),
            Statement::Entails(p, q) => {
                let fuel = self.fuel;
                let left = self.whole(p);
                self.fuel = fuel;
                (left + self.line() + self.symbol("|- ", "⊢ ") + self.whole(q).align()).group()
            }
            Statement::Triple(p, program, q) if program.is_total() => {
                self.text("total ") + self.statement(Statement::Triple(p, program.partial(), q))
            }
            Statement::Triple(p, program, q) => {
                let fuel = self.fuel;
                let before = self.whole(p).align().enclose("{ ", " }");
                self.fuel = fuel;
                let program = self.program(program).group();
                self.fuel = fuel;
                let after = self.whole(q).align().enclose("{ ", " }");
                (before + self.line() + program + self.line() + after).group()
            }
        }
    }
}
