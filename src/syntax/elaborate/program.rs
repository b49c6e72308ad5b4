//! Instructions, and their hints.

use super::call::Use;
use super::draft::Callee;
use super::expression::Meaning;
use super::{Draft, Elaborator, Id, Result, check_arity};
use crate::logic::{Assertion, Connective, Int, Rel, Sort};
use crate::syntax::complaints::excerpt;
use crate::syntax::tree::{Argument, CommandTree, Hint, Invocation, Quantifier, Shape};
use crate::syntax::{Diagnostic, Expression, Name, ProgramTree, Span, Symbol};

impl Elaborator<'_> {
    pub(super) fn program(&mut self, tree: &ProgramTree) -> Result<Id> {
        let outer = std::mem::replace(&mut self.in_program, true);
        let mut steps = Vec::new();
        for (step, span) in &tree.steps {
            steps.push(self.step(step, span)?);
        }
        self.in_program = outer;
        self.instructions += steps.len();
        match steps[..] {
            [only] => Ok(only),
            _ => self.drafts.add(Draft::Sequence, steps, &tree.span),
        }
    }

    fn step(&mut self, step: &CommandTree, span: &Span) -> Result<Id> {
        let (draft, parts) = match step {
            CommandTree::Assign(targets, value) => return self.assignment(targets, value, span),
            CommandTree::Call(results, Invocation { name, depth, arguments }) => {
                let (depth, arguments) = (depth.as_deref(), arguments.iter().collect());
                return self.invocation(&Use { results, name, depth, arguments, span });
            }
            CommandTree::Mutate(address, value) => {
                (Draft::Mutate, vec![self.integer(address)?, self.operand(value)?])
            }
            CommandTree::Store(cell, value) => {
                (Draft::Mutate, vec![self.cell_address(cell)?, self.operand(value)?])
            }
            CommandTree::Update(address, value) => match &value.shape {
                Shape::Truth(false) => (Draft::Clear, vec![self.integer(address)?]),
                Shape::Name(name) if name == "bot" => (Draft::Clear, vec![self.integer(address)?]),
                _ => (Draft::Update, vec![self.integer(address)?, self.operand(value)?]),
            },
            CommandTree::Assume(guard) => (Draft::Assume, vec![self.guard(guard)?]),
            CommandTree::Assert(p) if self.is_routine("assert") => return self.own_assert(p, span),
            CommandTree::Assert(p) => (Draft::Assert, vec![self.hint(|this| this.assertion(p))?]),
            CommandTree::If(guard, then, otherwise) => {
                let (guard, then) = (self.guard(guard)?, self.program(then)?);
                let otherwise = match otherwise {
                    Some(otherwise) => self.program(otherwise)?,
                    None => self.drafts.add(Draft::Skip, Vec::new(), span)?,
                };
                (Draft::If, vec![guard, then, otherwise])
            }
            CommandTree::While(guard, hints, body) => {
                return self.repetition(guard, hints, body, span);
            }
            CommandTree::Total(program) => (Draft::Total, vec![self.program(program)?]),
        };
        self.drafts.add(draft, parts, span)
    }

    fn hint<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.in_program, false);
        let hint = read(self)?;
        self.in_program = outer;
        Ok(hint)
    }

    /// `assert(e, ...)`, where the user has defined `assert`.
    fn own_assert(&mut self, arguments: &Expression, span: &Span) -> Result<Id> {
        let range = span.range.start..span.range.start + "assert".len();
        let name = &Name { text: "assert".into(), span: Span { range, ..span.clone() } };
        let Shape::Group(arguments) = &arguments.shape else {
            return Err(Diagnostic::new(
                "`assert` is a program of your own here, and not the hint",
            )
            .at(&arguments.span, "its arguments go in parentheses")
            .help("to use the hint, give the program another name"));
        };
        let arguments = arguments.iter().collect();
        self.invocation(&Use { results: &[], name, depth: None, arguments, span })
    }

    fn repetition(
        &mut self,
        guard: &Expression,
        hints: &[Hint],
        body: &ProgramTree,
        span: &Span,
    ) -> Result<Id> {
        let guard = self.guard(guard)?;
        let (mut invariants, mut places, mut measure) = (Vec::new(), Vec::new(), Vec::new());
        for hint in hints {
            match hint {
                Hint::Invariant(p) => {
                    invariants.push(self.hint(|this| this.assertion(p))?);
                    places.push(&p.span);
                }
                Hint::Decreases(parts) => measure.extend_from_slice(parts),
            }
        }
        let witnesses: Vec<Id> = invariants.iter().flat_map(|p| self.witnesses(*p)).collect();
        let mut parts = vec![guard, self.program(body)?];
        if let Some((first, last)) = places.first().zip(places.last()) {
            parts.push(self.drafts.connect(Connective::And, invariants, &first.to(last))?);
        }
        parts.extend(self.with_bound(&witnesses, |this| this.measure(&measure))?);
        let measure = measure.first().zip(measure.last()).map(|(a, z)| a.span.to(&z.span));
        self.drafts.add(Draft::While { invariant: !places.is_empty(), measure }, parts, span)
    }

    /// The variables that the outer `exists` of an invariant binds.
    fn witnesses(&self, mut invariant: Id) -> Vec<Id> {
        let mut witnesses = Vec::new();
        while let Draft::Quantifier(Quantifier::Exists) = self.drafts.nodes[invariant].draft
            && let [x, body] = self.drafts.nodes[invariant].parts[..]
        {
            if matches!(self.drafts.nodes[x].draft, Draft::Variable { fresh: false, .. }) {
                witnesses.push(x);
            }
            invariant = body;
        }
        witnesses
    }

    /// Terms, and assertions for the size of their part of the heap. `heap` is all of it.
    pub(super) fn measure(&mut self, trees: &[Expression]) -> Result<Vec<Id>> {
        let mut parts = Vec::new();
        for tree in trees {
            match &tree.shape {
                Shape::Group(tuple) if tuple.len() > 1 => parts.extend(self.measure(tuple)?),
                Shape::Name(name) if name == "heap" && !self.is_known(name) => {
                    let whole = Draft::Constant(Assertion::truth(true));
                    parts.push(self.drafts.add(whole, Vec::new(), &tree.span)?);
                }
                _ => {
                    let value = self.hint(|this| this.value(tree))?;
                    parts.push(if let Meaning::Assertion(p) = value.meaning {
                        p
                    } else {
                        value.term()?
                    });
                }
            }
        }
        Ok(parts)
    }

    /// Whether `name` alone already means something here.
    fn is_known(&self, name: &str) -> bool {
        self.is_variable(name) || self.free.contains_key(name) || self.is_constant(name)
    }

    /// A term of any sort in an instruction.
    pub(super) fn operand(&mut self, tree: &Expression) -> Result<Id> {
        let value = self.value(tree)?;
        value.check_no_lookup()?;
        value.term().map_err(|error| match value.meaning {
            Meaning::Assertion(_) => error.help("a program has no truth values: use 1 and 0"),
            _ => error,
        })
    }

    /// The address of `x.next` or `a[i]`.
    fn cell_address(&mut self, tree: &Expression) -> Result<Id> {
        let value = self.value(tree)?;
        let cell = self.as_cell(&value)?;
        self.address_of(&cell, 0, &tree.span)
    }

    pub(super) fn condition(&mut self, tree: &Expression) -> Result<Id> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        let condition = self.assertion(tree)?;
        self.in_condition = outer;
        Ok(condition)
    }

    fn guard(&mut self, tree: &Expression) -> Result<Id> {
        let start = self.drafts.nodes.len();
        let outer = std::mem::replace(&mut self.in_guard, true);
        let guard = self.condition(tree)?;
        self.in_guard = outer;
        self.drafts.check_guard(start)?;
        Ok(guard)
    }

    /// The variable that an instruction assigns.
    pub(super) fn target(&mut self, name: &Name) -> Result<Id> {
        if self.is_constant(&name.text) {
            return Err(Diagnostic::new(format!(
                "`{}` is defined, and is not a variable",
                name.text
            ))
            .at(&name.span, "this cannot be assigned")
            .help("choose another name"));
        }
        Ok(self.variable(&name.text, &name.span))
    }

    /// Whether `x := name(...)` is a call. A procedure wins over a function of its name, so that
    /// `reverse` can be both the code and its specification. But no import hides a local name.
    fn gives_results(&self, name: &str) -> bool {
        let (code, symbol) = (self.scope.programs.binding(name), self.scope.symbols.binding(name));
        let is_hidden = code.is_some_and(|it| it.import.is_some())
            && symbol.is_some_and(|it| it.import.is_none())
            && self.scope.predicate(name).is_none();
        match self.callee(name) {
            Some(Callee::Own(_)) => true,
            callee => (callee.is_some() || code.is_some_and(|it| it.failed)) && !is_hidden,
        }
    }

    fn assignment(&mut self, targets: &[Name], value: &Expression, span: &Span) -> Result<Id> {
        match (&value.shape, targets) {
            (Shape::Call(name, arguments), _)
                if targets.len() > 1 || self.gives_results(&name.text) =>
            {
                let arguments = positional(arguments)?;
                self.invocation(&Use { results: targets, name, depth: None, arguments, span })
            }
            (Shape::Name(name), _) if self.is_bare_call(name) => {
                let name = &Name { text: name.clone(), span: value.span.clone() };
                self.invocation(&Use {
                    results: targets,
                    name,
                    depth: None,
                    arguments: Vec::new(),
                    span,
                })
            }
            (_, [target]) => self.single_assignment(target, value, span),
            _ => Err(Diagnostic::new("only a call can assign several variables")
                .at(span, "this is not a call of a procedure")
                .help("assign them one after the other, with `;` between")),
        }
    }

    /// Whether `name` alone calls a procedure that has no parameters, and results to give.
    fn is_bare_call(&self, name: &str) -> bool {
        let interface = self.callee(name).map(|callee| self.interface(callee));
        let has_failed = self.scope.programs.binding(name).is_some_and(|binding| binding.failed);
        let failed = || has_failed && self.scope.failed_calls.get(name).is_some();
        interface.map_or_else(failed, |[params, results]| params.is_empty() && !results.is_empty())
            && !self.is_variable(name)
            && self.gives_results(name)
    }

    fn single_assignment(&mut self, target: &Name, value: &Expression, span: &Span) -> Result<Id> {
        let x = self.target(target)?;
        let (draft, source) = match &value.shape {
            Shape::List(address) if address.len() == 1 => {
                self.drafts.require(x, Sort::Int, span).map_err(|error| {
                    error.help("`x := [e]` is a look-up; the sequence of one element is `e :: []`")
                })?;
                (Draft::Lookup, self.integer(&address[0])?)
            }
            Shape::Cell(..) => {
                self.drafts.require(x, Sort::Int, span)?;
                (Draft::Lookup, self.cell_address(value)?)
            }
            Shape::Call(name, cells) if matches!(name.text.as_str(), "cons" | "new") => {
                self.drafts.require(x, Sort::Int, &target.span)?;
                let allocation = self.allocation(x, cells, &value.span, span)?;
                return if name.text == "new" {
                    self.not_nil(x, allocation, span)
                } else {
                    Ok(allocation)
                };
            }
            Shape::Call(name, size) if name.text == "alloc" && !self.is_own_alloc() => {
                self.drafts.require(x, Sort::Int, &target.span)?;
                check_arity("alloc", 1, size.len(), &value.span, None).map_err(|error| {
                    error.help(
                        "`alloc(n)` gives `n` cells with any contents, and `cons(a, b)` fills them",
                    )
                })?;
                (Draft::Alloc, self.integer(positional(size)?[0])?)
            }
            _ => {
                let e = self.operand(value)?;
                self.drafts.unify(x, e, &value.span)?;
                (Draft::Assign, e)
            }
        };
        self.drafts.add(draft, vec![x, source], span)
    }

    /// Whether `alloc(e)` is a term of the user's, or would be had its definition not failed.
    fn is_own_alloc(&self) -> bool {
        self.scope.symbols.binding("alloc").is_some()
            && !matches!(self.scope.symbol("alloc"), Some(Symbol::Predicate(_)))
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

    /// `allocation; assume x != nil`.
    fn not_nil(&mut self, x: Id, allocation: Id, span: &Span) -> Result<Id> {
        let nil = self.drafts.add(Draft::Number(Int::ZERO), Vec::new(), span)?;
        let is_nil = self.drafts.add(Draft::Compare(Rel::Eq), vec![x, nil], span)?;
        let not_nil = self.negate(is_nil, span)?;
        let assume = self.drafts.add(Draft::Assume, vec![not_nil], span)?;
        self.instructions += 1;
        self.drafts.add(Draft::Sequence, vec![allocation, assume], span)
    }
}

/// The arguments of an instruction, which has no globals to give values to.
fn positional(arguments: &[Argument]) -> Result<Vec<&Expression>> {
    match arguments.iter().find_map(|argument| Some((argument.global.as_ref()?, argument))) {
        Some((name, Argument { value, .. })) => Err(Diagnostic::new("arguments go by position")
            .at(&name.span, "this names one")
            .help(format!("write just `{}`", excerpt(value.span.text())))),
        None => Ok(arguments.iter().map(|argument| &argument.value).collect()),
    }
}
