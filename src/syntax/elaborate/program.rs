//! Instructions.

use super::{Draft, Elaborator, Id, Result, check_arity, expansion, unknown};
use crate::logic::{Int, Rel, Sort};
use crate::syntax::limits::MAX_EXPANSION;
use crate::syntax::tree::{Argument, Shape, Step};
use crate::syntax::{Diagnostic, Expression, Name, ProgramTree, Span};

impl Elaborator<'_> {
    pub(super) fn program(&mut self, tree: &ProgramTree) -> Result<Id> {
        let mut steps = Vec::new();
        for (step, span) in &tree.steps {
            steps.push(self.step(step, span)?);
        }
        self.instructions += steps.len();
        match steps[..] {
            [only] => Ok(only),
            _ => self.drafts.add(Draft::Sequence, steps, &tree.span),
        }
    }

    fn step(&mut self, step: &Step, span: &Span) -> Result<Id> {
        let (draft, parts) = match step {
            Step::Assign(target, value) => return self.assignment(target, value, span),
            Step::Call(name, arguments) => return self.invocation(name, arguments, span),
            Step::Mutate(address, value) => {
                (Draft::Mutate, vec![self.address(address)?, self.operand(value)?])
            }
            Step::Update(address, value) => match &value.shape {
                Shape::Truth(false) => (Draft::Clear, vec![self.address(address)?]),
                Shape::Name(name) if name == "bot" => (Draft::Clear, vec![self.address(address)?]),
                _ => (Draft::Update, vec![self.address(address)?, self.operand(value)?]),
            },
            Step::Assume(guard) => (Draft::Assume, vec![self.guard(guard)?]),
            Step::If(guard, then, otherwise) => {
                let (guard, then) = (self.guard(guard)?, self.program(then)?);
                let otherwise = match otherwise {
                    Some(otherwise) => self.program(otherwise)?,
                    None => self.drafts.add(Draft::Skip, Vec::new(), span)?,
                };
                (Draft::If, vec![guard, then, otherwise])
            }
            Step::While(guard, invariant, body) => {
                let guard = self.guard(guard)?;
                let invariant = invariant.as_ref().map(|p| self.assertion(p)).transpose()?;
                (Draft::While, [guard, self.program(body)?].into_iter().chain(invariant).collect())
            }
        };
        self.drafts.add(draft, parts, span)
    }

    /// A term of any sort in an instruction.
    fn operand(&mut self, tree: &Expression) -> Result<Id> {
        let value = self.value(tree)?;
        value.check_no_lookup()?;
        value.term()
    }

    fn address(&mut self, tree: &Expression) -> Result<Id> {
        let id = self.operand(tree)?;
        self.drafts.require(id, Sort::Int, &tree.span)?;
        Ok(id)
    }

    fn guard(&mut self, tree: &Expression) -> Result<Id> {
        let start = self.drafts.nodes.len();
        let outer = std::mem::replace(&mut self.in_guard, true);
        let guard = self.assertion(tree)?;
        self.in_guard = outer;
        self.drafts.check_guard(start)?;
        Ok(guard)
    }

    fn assignment(&mut self, target: &Name, value: &Expression, span: &Span) -> Result<Id> {
        if self.is_constant(&target.text) {
            return Err(Diagnostic::new(format!(
                "`{}` is defined, and is not a variable",
                target.text
            ))
            .at(&target.span, "this cannot be assigned")
            .help("choose another name"));
        }
        let x = self.variable(&target.text, &target.span);
        match &value.shape {
            Shape::List(address) if address.len() == 1 => {
                self.drafts.require(x, Sort::Int, span).map_err(|error| {
                    error.help("`x := [e]` is a look-up; the sequence of one element is `e :: []`")
                })?;
                let parts = vec![x, self.address(&address[0])?];
                self.drafts.add(Draft::Lookup, parts, span)
            }
            Shape::Call(name, cells) if matches!(name.text.as_str(), "cons" | "new") => {
                self.drafts.require(x, Sort::Int, &target.span)?;
                let allocation = self.allocation(x, cells, &value.span, span)?;
                if name.text == "cons" {
                    return Ok(allocation);
                }
                let nil = self.drafts.add(Draft::Number(Int::ZERO), Vec::new(), span)?;
                let is_nil = self.drafts.add(Draft::Compare(Rel::Eq), vec![x, nil], span)?;
                let not_nil = self.negate(is_nil, span)?;
                let assume = self.drafts.add(Draft::Assume, vec![not_nil], span)?;
                self.instructions += 1;
                self.drafts.add(Draft::Sequence, vec![allocation, assume], span)
            }
            _ => {
                let e = self.operand(value)?;
                self.drafts.unify(x, e, &value.span)?;
                self.drafts.add(Draft::Assign, vec![x, e], span)
            }
        }
    }

    fn allocation(&mut self, x: Id, cells: &[Argument], call: &Span, span: &Span) -> Result<Id> {
        if cells.is_empty() || cells.iter().any(|cell| cell.global.is_some()) {
            return Err(Diagnostic::new(
                "an allocation takes a term for each cell, and at least one",
            )
            .at(call, "")
            .help("as in `x := cons(0)`"));
        }
        let mut parts = vec![x];
        for cell in cells {
            parts.push(self.operand(&cell.value)?);
        }
        self.drafts.add(Draft::Cons, parts, span)
    }

    fn invocation(&mut self, name: &Name, arguments: &[Expression], span: &Span) -> Result<Id> {
        let origin = self.scope.programs.origin(&name.text);
        let arity = |wanted| check_arity(&name.text, wanted, arguments.len(), span, origin);
        match (name.text.as_str(), self.scope.programs.get(&name.text)) {
            ("skip", _) => {
                arity(0)?;
                self.drafts.add(Draft::Skip, Vec::new(), span)
            }
            ("dispose", _) => {
                arity(1)?;
                let parts = vec![self.address(&arguments[0])?];
                self.drafts.add(Draft::Dispose, parts, span)
            }
            (_, Some(named)) => {
                arity(named.params.len())?;
                self.instructions += named.size;
                if self.instructions > MAX_EXPANSION {
                    let message = format!("this expands to more than {MAX_EXPANSION} instructions");
                    return Err(Diagnostic::new(message).at(span, "the limit is reached here"));
                }
                let mut parts = Vec::new();
                for (argument, param) in arguments.iter().zip(&named.params) {
                    let id = self.operand(argument)?;
                    self.drafts.require(id, param.sort(), &argument.span)?;
                    if named.body.assigns().contains(*param) && self.drafts.name(id).is_none() {
                        let message =
                            format!("`{}` assigns its parameter `{}`", name.text, param.name());
                        return Err(Diagnostic::new(message)
                            .at(&argument.span, "so this must be a variable"));
                    }
                    parts.push(id);
                }
                for x in expansion::shared(named) {
                    parts.push(self.shared(x, span)?);
                }
                self.drafts.add(Draft::Expand(named.clone()), parts, span)
            }
            (text, None) => {
                let advice = match text {
                    "free" | "delete" => "a cell is freed by `dispose(e)`",
                    "cons" | "new" => "an allocation assigns its address: `x := cons(e)`",
                    _ => "define it above with `program`, or assign it with `:=`",
                };
                Err(unknown(
                    "program",
                    name,
                    self.scope.programs.names().chain(["skip", "dispose"]),
                    advice,
                ))
            }
        }
    }
}
