//! Programs.

use super::term::Level;
use super::{Doc, Layout};
use crate::logic::{Annotation, Assertion, Command, Program, Term, Var};

impl<'a> Layout<'a> {
    /// The instructions, with breaks between them that the caller groups.
    pub(super) fn program(&mut self, program: Program) -> Doc<'a> {
        let mut docs = Vec::new();
        let mut steps = program.steps();
        while let [step, rest @ ..] = steps {
            if !self.spend() {
                docs.push(self.ellipsis());
                break;
            }
            steps = rest;
            docs.push(match (step.command(), rest) {
                (Command::Cons(x, cells), [next, rest @ ..]) if *next == assume_not_nil(*x) => {
                    steps = rest;
                    self.allocation(*x, "new", cells)
                }
                _ => self.hanging(0, |this| this.instruction(*step)),
            });
        }
        let mut docs = docs.into_iter();
        let first = docs.next().unwrap_or_else(|| self.text(""));
        docs.fold(first, |doc, step| doc + ";" + self.line() + step)
    }

    fn allocation(&mut self, x: Var, keyword: &'a str, cells: &[Term]) -> Doc<'a> {
        let cells = self.each(cells, |this, index, cell| {
            this.operand(cell, this.pointers.holds_pointer(x.term(), index), Level::Conditional)
        });
        self.text(x.name()) + " := " + keyword + self.commas(cells).align().parens()
    }

    fn address(&mut self, address: Term) -> Doc<'a> {
        self.operand(address, true, Level::Sequence)
    }

    fn stored(&mut self, address: Term, value: Term) -> Doc<'a> {
        self.operand(value, self.pointers.holds_pointer(address, 0), Level::Conditional).align()
    }

    fn angled(&mut self, address: Term) -> Doc<'a> {
        self.symbol("<", "⟨") + self.address(address) + self.symbol("> := ", "⟩ := ")
    }

    fn block(&mut self, program: Program) -> Doc<'a> {
        let body = self.line() + self.program(program);
        if self.depth < super::DEEPEST_INDENT { body.nest(2) } else { body }
    }

    fn guard(&mut self, guard: Assertion) -> Doc<'a> {
        self.in_guard = true;
        let doc = self.whole(guard).align();
        self.in_guard = false;
        doc
    }

    fn instruction(&mut self, program: Program) -> Doc<'a> {
        match *program.command() {
            Command::Skip
            | Command::Alloc(..)
            | Command::Free(..)
            | Command::Assert(_)
            | Command::Call(_) => self.text("skip"),
            Command::Assign(x, e) => {
                let value = self.operand(e, self.pointers.is_pointer(x.term()), Level::Conditional);
                self.text(x.name()) + " := " + value.align()
            }
            Command::Lookup(x, e) => self.text(x.name()) + " := " + self.address(e).brackets(),
            Command::Mutate(e, v) => self.address(e).brackets() + " := " + self.stored(e, v),
            Command::Cons(x, ref cells) => self.allocation(x, "cons", cells),
            Command::Dispose(e) => self.text("dispose") + self.address(e).parens(),
            Command::Update(e, v) if v.as_var().is_some_and(|x| x.name() == "bot") => {
                self.angled(e) + "(bot)"
            }
            Command::Update(e, v) => self.angled(e) + self.stored(e, v),
            Command::Clear(e) => self.angled(e) + self.symbol("bot", "⊥"),
            Command::Assume(b) => self.text("assume ") + self.guard(b),
            Command::Seq(_) => self.program(program),
            Command::If(b, then, otherwise) => {
                let mut doc = self.text("if ") + self.guard(b) + " then" + self.block(then);
                if *otherwise.command() != Command::Skip {
                    doc = doc + self.line() + "else" + self.block(otherwise);
                }
                (doc + self.line() + "fi").group()
            }
            Command::While(b, Annotation { invariant, .. }, body) => {
                let mut head = self.text("while ") + self.guard(b);
                head = match invariant {
                    Some(p) => {
                        head + (self.line() + "invariant " + self.whole(p).align()).nest(2)
                            + self.line()
                    }
                    None => head + " ",
                };
                ((head + "do").group() + self.block(body) + self.line() + "od").group()
            }
        }
    }
}

/// What `new` adds to `cons`.
fn assume_not_nil(x: Var) -> Program {
    Program::of(Command::Assume(!Assertion::equal(x.term(), Term::num(0))))
}
