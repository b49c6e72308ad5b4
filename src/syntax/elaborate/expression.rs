//! Operands: names, calls and brackets, each of which turns out a term or an assertion.

use super::{Draft, Elaborator, Id, Result, check_arity, unknown};
use crate::logic::{Assertion, Op, Predicate, Sort};
use crate::syntax::complaints::excerpt;
use crate::syntax::tree::{Argument, Shape};
use crate::syntax::{Diagnostic, Expression, Name, Span, Symbol, suggest};

pub(super) const LOOK_UP: &str =
    "a term cannot read the heap: use an instruction `t := [e]`, or an assertion `e ~> t`";

/// What an expression turned out to be.
#[derive(Clone)]
pub(super) enum Meaning {
    Term(Id),
    Assertion(Id),
    Hole,
    /// The contents of consecutive cells.
    Cells(Vec<Value>),
}

#[derive(Clone)]
pub(super) struct Value {
    pub meaning: Meaning,
    pub span: Span,
    /// Whether it was written `[e]`.
    pub bracketed: bool,
}

impl Value {
    pub fn new(meaning: Meaning, span: &Span) -> Self {
        Self { meaning, span: span.clone(), bracketed: false }
    }

    pub fn is_term(&self) -> bool {
        matches!(self.meaning, Meaning::Term(_))
    }

    pub fn term(&self) -> Result<Id> {
        let error = |found| {
            Diagnostic::new(format!("expected a term, found {found}")).at(&self.span, "not a term")
        };
        match self.meaning {
            Meaning::Term(id) => Ok(id),
            Meaning::Assertion(_) => Err(error("an assertion")
                .help("terms are integers and data; assertions are compared with `<->`")),
            Meaning::Hole => {
                Err(error("`_`")
                    .help("`_` stands only for the contents of a cell, as in `x |-> _`"))
            }
            Meaning::Cells(_) => {
                Err(error("a tuple").help("a tuple stands only after `|->` or `~>`"))
            }
        }
    }

    /// Refuses `[e]` where whoever wrote it surely meant a look-up and not a sequence.
    pub fn check_no_lookup(&self) -> Result<()> {
        if !self.bracketed {
            return Ok(());
        }
        Err(misplaced_lookup(&self.span)
            .note("here a sequence of one element is written `e :: []`"))
    }
}

fn misplaced_lookup(span: &Span) -> Diagnostic {
    Diagnostic::new("a look-up is an instruction of its own")
        .at(span, "this reads the heap")
        .help(LOOK_UP)
}

impl Elaborator<'_> {
    pub(super) fn assertion(&mut self, tree: &Expression) -> Result<Id> {
        let value = self.value(tree)?;
        self.as_assertion(&value)
    }

    pub(super) fn term(&mut self, tree: &Expression) -> Result<Id> {
        self.value(tree)?.term()
    }

    pub(super) fn as_assertion(&self, value: &Value) -> Result<Id> {
        let error = |found| {
            Diagnostic::new(format!("expected an assertion, found {found}"))
                .at(&value.span, "not an assertion")
        };
        let id = match value.meaning {
            Meaning::Assertion(id) => return Ok(id),
            Meaning::Term(id) => id,
            Meaning::Hole => return Err(error("`_`")),
            Meaning::Cells(_) => return Err(error("a tuple")),
        };
        let text = excerpt(value.span.text());
        let predicates = self.scope.symbols().filter(|(_, s)| matches!(s, Symbol::Predicate(_)));
        let known = predicates.map(|(name, _)| name).chain(["true", "false", "emp"]);
        Err(error("a term").help(match self.drafts.name(id) {
            Some(name) if self.scope.predicate(name).is_some() || self.own(name).is_some() => {
                format!("give the predicate its arguments: `{name}(...)`")
            }
            Some(name) => match suggest(name, known) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!(
                    "compare it, as in `{name} != 0`, or declare a predicate: `pred {name}`"
                ),
            },
            None => format!("compare it with something, as in `{text} = 0`"),
        }))
    }

    /// The term `value`, which must have this sort.
    pub(super) fn of_sort(&mut self, value: &Value, sort: Sort) -> Result<Id> {
        if value.bracketed && sort == Sort::Int {
            return Err(misplaced_lookup(&value.span));
        }
        let id = value.term()?;
        self.drafts.require(id, sort, &value.span)?;
        Ok(id)
    }

    pub(super) fn value(&mut self, tree: &Expression) -> Result<Value> {
        let span = &tree.span;
        let mut constant = |p| self.drafts.add(Draft::Constant(p), Vec::new(), span);
        let meaning = match &tree.shape {
            Shape::Truth(value) => Meaning::Assertion(constant(Assertion::truth(*value))?),
            Shape::Emp => Meaning::Assertion(constant(Assertion::emp())?),
            Shape::Hole => Meaning::Hole,
            Shape::Number(n) => Meaning::Term(self.drafts.sorted(
                Draft::Number(n.clone()),
                Vec::new(),
                Sort::Int,
                span,
            )?),
            Shape::Name(name) if self.is_constant(name) => {
                self.call(&Name { text: name.clone(), span: span.clone() }, &[], span)?
            }
            Shape::Name(name) => {
                if !self.is_variable(name) {
                    self.scope.check_not_failed_constant(name, span)?;
                }
                Meaning::Term(self.variable(name, span))
            }
            Shape::Call(name, arguments) => self.call(name, arguments, span)?,
            Shape::Group(parts) => match &parts[..] {
                [only] => return Ok(Value { span: span.clone(), ..self.value(only)? }),
                _ => Meaning::Cells(self.values(parts)?),
            },
            Shape::List(elements) => return self.list(elements, span),
            Shape::Match(subject, arms) => Meaning::Assertion(self.cases(subject, arms, span)?),
            Shape::Row(pieces) => return self.row(pieces, span),
        };
        Ok(Value::new(meaning, span))
    }

    pub(super) fn values(&mut self, trees: &[Expression]) -> Result<Vec<Value>> {
        trees.iter().map(|tree| self.value(tree)).collect()
    }

    fn own(&self, name: &str) -> Option<usize> {
        self.own.iter().position(|own| own.name.text == name)
    }

    /// Whether `name` alone is a call with no arguments.
    pub(super) fn is_constant(&self, name: &str) -> bool {
        let takes_nothing = match (self.own(name), self.scope.symbol(name)) {
            (Some(index), _) => self.own[index].params.is_empty(),
            (_, Some(Symbol::Predicate(r))) => r.params().len() == r.globals().len(),
            (_, Some(Symbol::Function(f))) => f.params().is_empty(),
            (_, Some(Symbol::Constructor(c))) => c.fields().is_empty(),
            (None, None) => false,
        };
        takes_nothing && !self.is_variable(name)
    }

    fn list(&mut self, elements: &[Expression], span: &Span) -> Result<Value> {
        let bracketed = elements.len() == 1;
        if bracketed && self.scope.constructor("Cons").is_none() && self.own("Cons").is_none() {
            return Err(misplaced_lookup(span));
        }
        let elements = self.values(elements)?;
        let mut list = self.sugar("Nil", "[]", &[], span)?;
        for element in elements.into_iter().rev() {
            list = self.sugar("Cons", "[a, b]", &[element, list], span)?;
        }
        Ok(Value { bracketed, ..list })
    }

    /// The call of `name` that `notation` abbreviates.
    pub(super) fn sugar(
        &mut self,
        name: &str,
        notation: &str,
        arguments: &[Value],
        span: &Span,
    ) -> Result<Value> {
        if self.own(name).is_none() && self.scope.symbol(name).is_none() {
            let definition = match name {
                "append" => "`fun append(xs, ys) := ...`",
                _ => "`data seq := Nil | Cons(int, seq)`",
            };
            return Err(Diagnostic::new(format!(
                "`{notation}` needs `{name}`, which is not defined"
            ))
            .at(span, format!("this stands for a use of `{name}`"))
            .help(format!("write `import lists`, or define {definition}")));
        }
        let name = Name { text: name.into(), span: span.clone() };
        Ok(Value::new(self.apply(&name, arguments, &[], span)?, span))
    }

    fn call(&mut self, name: &Name, arguments: &[Argument], span: &Span) -> Result<Meaning> {
        let (mut values, mut globals) = (Vec::new(), Vec::new());
        for Argument { global, value } in arguments {
            let value = self.value(value)?;
            match global {
                Some(global) => globals.push((global, value)),
                None => values.push(value),
            }
        }
        self.apply(name, &values, &globals, span)
    }

    fn apply(
        &mut self,
        name: &Name,
        arguments: &[Value],
        globals: &[(&Name, Value)],
        span: &Span,
    ) -> Result<Meaning> {
        let own = self.own(&name.text);
        let predicate = self.scope.predicate(&name.text).filter(|_| own.is_none());
        for (index, (global, _)) in globals.iter().enumerate() {
            let known = predicate
                .map_or(&[][..], Predicate::globals)
                .iter()
                .any(|x| x.name() == global.text);
            if !known || globals[..index].iter().any(|(earlier, _)| earlier.text == global.text) {
                let message =
                    format!("`{}` has no global `{}` to give a value to", name.text, global.text);
                return Err(Diagnostic::new(message)
                    .at(&global.span, "")
                    .help("to compare, write `=`"));
            }
        }
        if let Some(index) = own {
            return self.recursive_call(index, arguments, span);
        }
        let (op, sorts, result) = match self.scope.symbol(&name.text) {
            Some(Symbol::Predicate(r)) => {
                let declared = &r.sorts()[..r.sorts().len() - r.globals().len()];
                let mut parts = self.arguments(name, declared, arguments, span)?;
                for x in r.globals() {
                    parts.push(match globals.iter().find(|(global, _)| global.text == x.name()) {
                        Some((_, value)) => self.of_sort(value, x.sort())?,
                        None => self.shared(*x, span)?,
                    });
                }
                return Ok(Meaning::Assertion(self.drafts.add(Draft::Call(r), parts, span)?));
            }
            Some(Symbol::Function(f)) => (Op::Function(f), f.params(), f.result()),
            Some(Symbol::Constructor(c)) => (Op::Constructor(c), c.fields(), Sort::Data(c.data())),
            None => return Err(self.unknown_call(name)),
        };
        let parts = self.arguments(name, sorts, arguments, span)?;
        Ok(Meaning::Term(self.drafts.sorted(Draft::Apply(op), parts, result, span)?))
    }

    fn arguments(
        &mut self,
        name: &Name,
        sorts: &[Sort],
        values: &[Value],
        span: &Span,
    ) -> Result<Vec<Id>> {
        check_arity(
            &name.text,
            sorts.len(),
            values.len(),
            span,
            self.scope.symbols.origin(&name.text),
        )?;
        values.iter().zip(sorts).map(|(value, sort)| self.of_sort(value, *sort)).collect()
    }

    fn recursive_call(
        &mut self,
        index: usize,
        arguments: &[Value],
        span: &Span,
    ) -> Result<Meaning> {
        let own = &self.own[index];
        check_arity(&own.name.text, own.params.len(), arguments.len(), span, Some(&own.name.span))?;
        let parts = arguments.iter().map(Value::term).collect::<Result<Vec<_>>>()?;
        for ((param, part), argument) in own.params.iter().zip(&parts).zip(arguments) {
            self.drafts.unify(*param, *part, &argument.span)?;
        }
        let id = self.drafts.add(Draft::Own(index), parts, span)?;
        let Some(result) = own.result else {
            self.drafts.unguarded(id);
            return Ok(Meaning::Assertion(id));
        };
        self.drafts.unify(result, id, span)?;
        Ok(Meaning::Term(id))
    }

    fn unknown_call(&self, name: &Name) -> Diagnostic {
        let text = &name.text;
        if matches!(text.as_str(), "cons" | "new" | "dispose")
            || self.scope.named_program(text).is_some()
        {
            let usage = if matches!(text.as_str(), "cons" | "new") { "x := " } else { "" };
            return Diagnostic::new(format!("`{text}` is an instruction, and has no value"))
                .at(&name.span, "not a predicate or a function")
                .help(format!("it stands alone in a program: `{usage}{text}(...)`"));
        }
        let known =
            self.scope.symbols.names().chain(self.own.iter().map(|own| own.name.text.as_str()));
        let advice = "define it above with `pred` or `fun`, or `import` the library that has it";
        unknown("predicate or function", name, known, advice)
    }
}
