//! Operands: names, calls and brackets, each of which turns out a term or an assertion.

use super::cell::{Cell, not_a_term};
use super::{Draft, Elaborator, Id, Result, check_arity, shared_here, unknown};
use crate::logic::{Assertion, Op, Predicate, Sort};
use crate::syntax::complaints::excerpt;
use crate::syntax::tree::{Argument, Quantifier, Shape};
use crate::syntax::{Diagnostic, Expression, Name, Span, Symbol, habits, suggest};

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
    /// `x.next` or `a[i]`.
    Cell {
        cell: Cell,
        in_program: bool,
    },
}

/// The variables for each `_` in the arguments of a predicate.
#[derive(Default)]
pub(super) struct Holes {
    /// What to call the next: the parameter's name.
    name: String,
    variables: Vec<Id>,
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
                    .help("`_` stands only for the contents of a cell or an argument of a predicate, as in `x |-> _`"))
            }
            Meaning::Cell { in_program, .. } => Err(not_a_term(&self.span, in_program)),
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
            Meaning::Cell { in_program, .. } => return Err(not_a_term(&value.span, in_program)),
        };
        if let Some(any) = self.wildcards.as_ref().and_then(|wildcards| wildcards.get(&id)) {
            return Ok(*any);
        }
        let text = excerpt(value.span.text());
        let predicates = self.scope.symbols().filter(|(_, s)| matches!(s, Symbol::Predicate(_)));
        let known = predicates.map(|(name, _)| name).chain(["true", "false", "emp"]);
        Err(error("a term").help(match self.drafts.name(id) {
            _ if self.in_guard => format!("a guard compares terms, as in `{text} != 0`"),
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
            Shape::Hole if self.wildcards.is_some() => Meaning::Term(self.wildcard(span)?),
            Shape::Hole => self.hole(span),
            Shape::Cell(base, selector) => self.cell(base, selector, span)?,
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
            Shape::Match(subject, arms) => self.cases(subject, arms, span)?,
            Shape::Row(pieces) => return self.row(pieces, span),
        };
        Ok(Value::new(meaning, span))
    }

    fn hole(&mut self, span: &Span) -> Meaning {
        let Some(holes) = &mut self.holes else { return Meaning::Hole };
        let variable = self.drafts.variable(&holes.name, None, span);
        self.drafts.freshen(variable);
        holes.variables.push(variable);
        Meaning::Term(variable)
    }

    /// `_` in a pattern: a variable of its own, with an abstract predicate to take its place where an
    /// assertion is wanted.
    fn wildcard(&mut self, span: &Span) -> Result<Id> {
        let term = self.drafts.variable("_", None, span);
        self.drafts.freshen(term);
        let any = Draft::Call(Predicate::declare("_", &[], &[]));
        let assertion = self.drafts.add(any, Vec::new(), span)?;
        self.wildcards.get_or_insert_default().insert(term, assertion);
        Ok(term)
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

    /// The names of the parameters of `name`, if it is a predicate.
    fn parameter_names(&self, name: &str) -> Option<Vec<String>> {
        match self.own(name).map(|index| &self.own[index]) {
            Some(own) => own.result.is_none().then(|| {
                own.params.iter().filter_map(|id| self.drafts.name(*id)).map(String::from).collect()
            }),
            None => {
                Some(self.scope.predicate(name)?.params().iter().map(|x| x.name().into()).collect())
            }
        }
    }

    /// A `_` in the arguments of a predicate is some value: `r(_)` is `exists x. r(x)`.
    fn call(&mut self, name: &Name, arguments: &[Argument], span: &Span) -> Result<Meaning> {
        let params = self.parameter_names(&name.text);
        let outer = params.is_some().then(|| self.holes.replace(Holes::default()));
        let (mut values, mut globals) = (Vec::new(), Vec::new());
        for Argument { global, value } in arguments {
            if let Some((params, holes)) = params.as_ref().zip(self.holes.as_mut()) {
                holes.name = params.get(values.len()).cloned().unwrap_or_else(|| "v".into());
            }
            let value = self.value(value)?;
            match global {
                Some(global) => globals.push((global, value)),
                None => values.push(value),
            }
        }
        let holes = outer.and_then(|outer| std::mem::replace(&mut self.holes, outer));
        Ok(match (self.apply(name, &values, &globals, span)?, holes) {
            (Meaning::Assertion(p), Some(Holes { variables, .. })) => {
                Meaning::Assertion(self.quantify(Quantifier::Exists, &variables, p, span)?)
            }
            (meaning, _) => meaning,
        })
    }

    /// Checks that `name` has each of the `globals` that a call gives a value to.
    fn check_globals(&mut self, name: &Name, globals: &[(&Name, Value)]) -> Result<()> {
        let own = self.own(&name.text).map(|index| &self.own[index]);
        let has = |global: &str| match (own, self.scope.predicate(&name.text)) {
            (Some(own), _) => own.globals.contains(&global),
            (None, r) => r.is_some_and(|r| r.globals().iter().any(|x| x.name() == global)),
        };
        let is_wrong = |(index, (global, _)): &(usize, &(&Name, Value))| {
            !has(&global.text)
                || globals[..*index].iter().any(|(earlier, _)| earlier.text == global.text)
        };
        let Some((_, (global, _))) = globals.iter().enumerate().find(is_wrong) else {
            return Ok(());
        };
        let message = format!("`{}` has no global `{}` to give a value to", name.text, global.text);
        let error = Diagnostic::new(message).at(&global.span, "").help("to compare, write `=`");
        if own.is_none_or(|own| own.result.is_some()) {
            return Err(error);
        }
        self.unknown_global.get_or_insert(error);
        Ok(())
    }

    fn apply(
        &mut self,
        name: &Name,
        arguments: &[Value],
        globals: &[(&Name, Value)],
        span: &Span,
    ) -> Result<Meaning> {
        self.check_globals(name, globals)?;
        if let Some(index) = self.own(&name.text) {
            return self.recursive_call(index, arguments, globals, span);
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
        globals: &[(&Name, Value)],
        span: &Span,
    ) -> Result<Meaning> {
        let own = &self.own[index];
        check_arity(&own.name.text, own.params.len(), arguments.len(), span, Some(&own.name.span))?;
        let mut parts = arguments.iter().map(Value::term).collect::<Result<Vec<_>>>()?;
        for ((param, part), argument) in own.params.iter().zip(&parts).zip(arguments) {
            self.drafts.unify(*param, *part, &argument.span)?;
        }
        for name in own.globals.clone() {
            let value = match globals.iter().find(|(global, _)| global.text == name) {
                Some((_, value)) => value.term()?,
                None => self.variable(name, span),
            };
            let global = self.free_variable(name, span);
            self.drafts.unify(global, value, span).map_err(|error| shared_here(error, name))?;
            parts.push(value);
        }
        let id = self.drafts.add(Draft::Own(index), parts, span)?;
        let Some(result) = self.own[index].result else {
            self.drafts.unguarded(id);
            return Ok(Meaning::Assertion(id));
        };
        self.drafts.unify(result, id, span)?;
        Ok(Meaning::Term(id))
    }

    fn unknown_call(&self, name: &Name) -> Diagnostic {
        let text = &name.text;
        if let Some(callee) = self.callee(text) {
            let [_, results] = self.interface(callee);
            let assigned =
                if results.is_empty() { String::new() } else { results.join(", ") + " := " };
            return Diagnostic::new(format!(
                "`{text}` is a procedure, and a call is an instruction of its own"
            ))
            .at(&name.span, "not a predicate or a function")
            .help(match self.in_program {
                true => {
                    format!("call it first, as in `{assigned}{text}(...)`, and then use the result")
                }
                false => "say what it computes with a `fun`, and relate the two in a triple".into(),
            });
        }
        if matches!(text.as_str(), "cons" | "new" | "alloc" | "dispose")
            || self.scope.named_program(text).is_some()
        {
            let usage =
                if matches!(text.as_str(), "cons" | "new" | "alloc") { "x := " } else { "" };
            return Diagnostic::new(format!("`{text}` is an instruction, and has no value"))
                .at(&name.span, "not a predicate or a function")
                .help(format!("it stands alone in a program: `{usage}{text}(...)`"));
        }
        let known =
            self.scope.symbols.names().chain(self.own.iter().map(|own| own.name.text.as_str()));
        let advice = "define it above with `pred` or `fun`, or `import` the library that has it";
        let record = self.scope.record(text).map(|_| match self.in_program {
            true => "a record only names cells: make a node with `x := new(a, b)`",
            false => "a record only names cells: a node is `x |-> (a, b)`",
        });
        unknown("predicate or function", name, known, advice).advice(record.or(habits::call(text)))
    }
}
