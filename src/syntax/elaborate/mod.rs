//! From syntax trees to the logic.
//!
//! A variable's sort may show only after its first use, so there are two passes. The first
//! resolves names, groups operators and unifies sorts, and leaves a list of drafts. The second
//! builds the logic's nodes from them.
//!
//! A name is resolved once, in the first pass, to the draft of its binder. So is each variable that
//! a predicate or a named program reads where it is used. From then on a variable's name is only
//! for show, and a notation that puts a binder around text from outside it gives that binder a
//! fresh one.

mod build;
mod call;
mod cases;
mod cell;
mod definition;
mod draft;
mod equations;
mod expansion;
mod expression;
mod function;
mod patterns;
mod places;
mod predicate;
mod program;
mod routine;
mod row;

use rustc_hash::FxHashMap;

pub(super) use self::definition::definition;
pub(super) use self::draft::sort_name;
use self::draft::{Draft, Drafts, Id};
use self::expression::Holes;
use self::routine::Signature;
use super::tree::{Binder, Judgement};
use super::{
    Diagnostic, Expression, Name, Origins, Pattern, ProgramTree, Scope, Span, StatementTree,
    habits, suggest,
};
use crate::logic::{Assertion, Connective, Measure, Program, Sort, Statement, Term, Var};

type Result<T> = std::result::Result<T, Diagnostic>;

/// A predicate or a function whose definition is being read.
struct Own {
    name: Name,
    params: Vec<Id>,
    /// Something of the sort that a function gives. A predicate has none.
    result: Option<Id>,
    /// The globals of a predicate, as far as they are known.
    globals: Vec<&'static str>,
}

struct Elaborator<'a> {
    scope: &'a Scope,
    drafts: Drafts,
    locals: FxHashMap<&'static str, Sort>,
    free: FxHashMap<String, Id>,
    /// For each name, the variables that bind it here, innermost last.
    bound: FxHashMap<String, Vec<Id>>,
    own: Vec<Own>,
    /// Each `match` so far that gives a term.
    selections: Vec<cases::Selection>,
    /// The error for a call that names a global which its predicate is not known to have.
    unknown_global: Option<Diagnostic>,
    /// The procedures being defined.
    signatures: Vec<Signature>,
    /// The program being named.
    named: Option<Name>,
    /// Present within the arguments of a predicate.
    holes: Option<Holes>,
    /// Present in a pattern to search for: the assertion that each `_` may be.
    wildcards: Option<FxHashMap<Id, Id>>,
    /// Whether this is the condition of an `if` or a `while`, where comparisons are not separated.
    in_condition: bool,
    /// Whether this is an instruction, and no hint.
    in_program: bool,
    in_modality: bool,
    /// Whether this is the guard of an instruction, where `[e]` is sure to be meant as a look-up.
    in_guard: bool,
    /// The instructions so far, with named programs expanded.
    instructions: usize,
}

impl<'a> Elaborator<'a> {
    fn new(scope: &'a Scope, locals: &[Var]) -> Self {
        Self {
            scope,
            drafts: Drafts::default(),
            locals: locals.iter().map(|x| (x.name(), x.sort())).collect(),
            free: FxHashMap::default(),
            bound: FxHashMap::default(),
            own: Vec::new(),
            selections: Vec::new(),
            unknown_global: None,
            signatures: Vec::new(),
            named: None,
            holes: None,
            wildcards: None,
            in_condition: false,
            in_program: false,
            in_modality: false,
            in_guard: false,
            instructions: 0,
        }
    }

    /// The variable that `name` stands for here, free if nothing binds it.
    fn variable(&mut self, name: &str, span: &Span) -> Id {
        let innermost = self.bound.get(name).and_then(|binders| binders.last()).copied();
        innermost.unwrap_or_else(|| self.free_variable(name, span))
    }

    fn free_variable(&mut self, name: &str, span: &Span) -> Id {
        if let Some(known) = self.free.get(name) {
            return *known;
        }
        let id = self.drafts.variable(name, self.locals.get(name).copied(), span);
        self.free.insert(name.to_owned(), id);
        id
    }

    /// Whether `name` is a variable even if something of that name is defined.
    fn is_variable(&self, name: &str) -> bool {
        self.locals.contains_key(name) || self.bound.get(name).is_some_and(|ids| !ids.is_empty())
    }

    /// The variable that a definition means by `x`: the one of that name where it is used.
    fn shared(&mut self, x: Var, span: &Span) -> Result<Id> {
        let id = self.variable(x.name(), span);
        self.drafts.require(id, x.sort(), span).map_err(|error| shared_here(error, x.name()))?;
        Ok(id)
    }

    fn sort(&self, name: &Name) -> Result<Sort> {
        match self.scope.data(&name.text) {
            Some(data) => Ok(Sort::Data(data)),
            None if name.text == "int" || self.scope.record(&name.text).is_some() => Ok(Sort::Int),
            None => {
                let known =
                    self.scope.types.names().chain(self.scope.records.names()).chain(["int"]);
                let help = "a sort is `int`, a `record` or a `data` type; `with` joins those that \
                            use one another";
                Err(unknown("sort", name, known, help).advice(habits::sort(&name.text)))
            }
        }
    }

    fn introduce(&mut self, binder: &Binder) -> Result<Id> {
        let sort = binder.sort.as_ref().map(|name| self.sort(name)).transpose()?;
        Ok(self.drafts.variable(&binder.name.text, sort, &binder.name.span))
    }

    fn bind(&mut self, name: &str, variable: Id) {
        self.bound.entry(name.to_owned()).or_default().push(variable);
    }

    fn unbind(&mut self, name: &str) {
        self.bound.get_mut(name).and_then(Vec::pop);
    }

    /// Reads something in which the names of these variables stand for them.
    fn with_bound<T>(
        &mut self,
        variables: &[Id],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let named = |id: &Id| Some((self.drafts.name(*id)?.to_owned(), *id));
        let named: Vec<_> = variables.iter().filter_map(named).collect();
        named.iter().for_each(|(name, id)| self.bind(name, *id));
        let result = read(self);
        named.iter().for_each(|(name, _)| self.unbind(name));
        result
    }
}

fn shared_here(error: Diagnostic, name: &str) -> Diagnostic {
    error.note(format!("the definition uses the variable `{name}` of this place"))
}

/// The error for a name that is not defined. `advice` is for when no other name is near.
fn unknown<'a>(
    kind: &str,
    name: &Name,
    known: impl Iterator<Item = &'a str>,
    advice: &str,
) -> Diagnostic {
    Diagnostic::new(format!("unknown {kind} `{}`", name.text))
        .undefined(&name.span, "not defined")
        .help(advice)
        .did_you_mean(&name.span, suggest(&name.text, known))
}

fn check_arity(
    name: &str,
    wanted: usize,
    given: usize,
    span: &Span,
    origin: Option<&Span>,
) -> Result<()> {
    if wanted == given {
        return Ok(());
    }
    let count = |n| format!("{n} argument{}", if n == 1 { "" } else { "s" });
    let error = Diagnostic::new(format!("`{name}` takes {}, but is given {given}", count(wanted)))
        .at(span, format!("expected {}", count(wanted)));
    Err(match origin {
        Some(origin) => error.at(origin, "defined here"),
        None => error,
    })
}

pub(super) fn assertion(scope: &Scope, tree: &Expression, locals: &[Var]) -> Result<Assertion> {
    let mut elaborator = Elaborator::new(scope, locals);
    let id = elaborator.assertion(tree)?;
    elaborator.drafts.build(&build::StandIns::default())?.assertion(id)
}

pub(super) fn pattern(scope: &Scope, tree: &Expression) -> Result<Pattern> {
    let mut elaborator = Elaborator::new(scope, &[]);
    elaborator.wildcards = Some(FxHashMap::default());
    let value = elaborator.value(tree)?;
    let id = if value.is_term() { value.term()? } else { elaborator.as_assertion(&value)? };
    let built = elaborator.drafts.build(&build::StandIns::default())?;
    built.term(id).map(Pattern::Term).or_else(|_| built.assertion(id).map(Pattern::Assertion))
}

pub(super) fn term(
    scope: &Scope,
    tree: &Expression,
    locals: &[Var],
    sort: Option<Sort>,
) -> Result<Term> {
    let mut elaborator = Elaborator::new(scope, locals);
    let id = elaborator.term(tree)?;
    if let Some(sort) = sort {
        elaborator.drafts.require(id, sort, &tree.span)?;
    }
    elaborator.drafts.build(&build::StandIns::default())?.term(id)
}

pub(super) fn measure(
    scope: &Scope,
    trees: &[Expression],
    locals: &[Var],
) -> Result<&'static [Measure]> {
    let mut elaborator = Elaborator::new(scope, locals);
    let parts = elaborator.measure(trees)?;
    elaborator.drafts.build(&build::StandIns::default())?.measure(&parts)
}

pub(super) fn program(
    scope: &Scope,
    tree: &ProgramTree,
    locals: &[Var],
) -> Result<(Program, Origins)> {
    let mut elaborator = Elaborator::new(scope, locals);
    let id = elaborator.program(tree)?;
    let built = elaborator.drafts.build(&build::StandIns::default())?;
    Ok((built.program(id)?, Origins { notation: built.notation(scope), ..scope.origins() }))
}

pub(super) fn statement(
    scope: &Scope,
    tree: &StatementTree,
    locals: &[Var],
) -> Result<(Statement, Origins)> {
    let mut elaborator = Elaborator::new(scope, locals);
    let (before, program, after) = match &*tree.claim {
        Judgement::Valid(q) => (None, None, q),
        Judgement::Entails(p, q) => (Some(p), None, q),
        Judgement::Triple(p, program, q) => (Some(p), Some(program), q),
    };
    let p = before.map(|p| elaborator.assertion(p)).transpose()?;
    let program = program.map(|program| elaborator.program(program)).transpose()?;
    let q = elaborator.assertion(after)?;
    let (drafts, span) = (&mut elaborator.drafts, &tree.span);
    let conclusion = program.map_or(q, |program| drafts.frame(Draft::Modality, [program, q], span));
    let implies = Draft::Connective(Connective::Implies);
    let whole = p.map_or(conclusion, |p| drafts.frame(implies, [p, conclusion], span));
    let built = drafts.build(&build::StandIns::default())?;
    let q = built.assertion(q)?;
    let statement = match (p, program) {
        (Some(p), Some(s)) => Statement::Triple(built.assertion(p)?, built.program(s)?, q),
        (Some(p), None) => Statement::Entails(built.assertion(p)?, q),
        (None, _) => Statement::Valid(q),
    };
    Ok((
        statement,
        Origins {
            statement: Some(built.formula(whole)?),
            notation: built.notation(scope),
            ..scope.origins()
        },
    ))
}
