//! Programs.

use super::cell::Selection;
use super::term::Level;
use super::{Doc, Layout};
use crate::logic::{Annotation, Assertion, Call, Command, Measure, Program, Recursion, Term, Var};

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
                _ => self.hanging(0, |this| this.marked(*step)),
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

    fn cell(&mut self, address: Term) -> Doc<'a> {
        match Selection::of(address, self.notation.in_instruction(address)) {
            Some(selection) => self.selection(selection),
            None => self.address(address).brackets(),
        }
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

    /// An instruction, after `total` if its loops and calls must end.
    fn marked(&mut self, step: Program) -> Doc<'a> {
        let is_total = match step.command() {
            Command::While(_, marks, _) => marks.total,
            _ => step.is_total(),
        };
        if is_total {
            self.text("total ") + self.instruction(step.partial())
        } else {
            self.instruction(step)
        }
    }

    fn invocation(&mut self, call: &Call) -> Doc<'a> {
        let results = call.results.iter().map(|x| self.text(x.name())).collect();
        let mut doc = self.commas(results) + if call.results.is_empty() { "" } else { " := " };
        doc += call.procedure.name();
        if let Recursion::Depth(depth) = call.recursion
            && !call.has_unnamed_depth()
        {
            doc = doc + "@" + self.simple(depth);
        }
        let args = self.each(&call.args, |this, index, arg| {
            let pointer = this.pointers.passes_pointer(call.procedure, index);
            this.operand(arg, pointer, Level::Conditional)
        });
        doc + self.commas(args).align().parens()
    }

    /// A term, in parentheses unless it is a variable or a numeral.
    fn simple(&mut self, term: Term) -> Doc<'a> {
        let is_simple = term.as_var().is_some() || term.as_num().is_some_and(|n| *n >= 0.into());
        if is_simple { self.term(term) } else { self.parenthesised(|this| this.term(term)) }
    }

    /// ` decreases a, b` on a line of its own, or nothing.
    pub(super) fn measure(&mut self, measure: &[Measure]) -> Doc<'a> {
        if measure.is_empty() {
            return self.text("");
        }
        let part = |part: &Measure| match *part {
            Measure::Cells(p) if p == Assertion::truth(true) => self.text("heap"),
            Measure::Cells(p) => self.whole(p),
            Measure::Value(e) if e.as_var().is_some_and(|x| x.name() == "heap") => {
                self.term(e).parens()
            }
            Measure::Value(e) => self.term(e),
        };
        let parts = measure.iter().map(part).collect();
        self.line() + "decreases " + self.commas(parts).align()
    }

    fn instruction(&mut self, program: Program) -> Doc<'a> {
        match *program.command() {
            Command::Skip => self.text("skip"),
            Command::Alloc(x, n) => {
                self.text(x.name()) + " := alloc" + self.parenthesised(|this| this.term(n))
            }
            Command::Free(a, n) => {
                self.text("dispose") + (self.address(a) + ", " + self.term(n)).parens()
            }
            Command::Assert(p) => self.text("assert ") + self.whole(p).align(),
            Command::Call(ref call) => self.invocation(call),
            Command::Assign(x, e) => {
                let value = self.operand(e, self.pointers.is_pointer(x.term()), Level::Conditional);
                self.text(x.name()) + " := " + value.align()
            }
            Command::Lookup(x, e) => self.text(x.name()) + " := " + self.cell(e),
            Command::Mutate(e, v) => self.cell(e) + " := " + self.stored(e, v),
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
            Command::While(b, Annotation { invariant, measure, .. }, body) => {
                let mut head = self.text("while ") + self.guard(b);
                if let Some(p) = invariant {
                    head += (self.line() + "invariant " + self.whole(p).align()).nest(2);
                }
                head += self.measure(measure).nest(2);
                head += if invariant.is_none() && measure.is_empty() {
                    self.text(" ")
                } else {
                    self.line()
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
