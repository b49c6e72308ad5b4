//! Commands: declarations, assertions and the stack of scopes.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::expressions::{Macro, Meaning};
use super::heap::Heap;
use super::model::Request;
use super::problem::Problem;
use super::reader::{Kind, Sexp};
use super::sorts::{Sorts, Type, Variant};
use crate::logic::{Assertion, Function, Predicate, Term, Var};
use crate::syntax::{Diagnostic, Source, Span, suggest};

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// `define-fun` and `let` can describe formulas of any size, so translation gives up after making
/// this many nodes more than the script has bytes.
const MOST_EXPANSION: usize = 2_000_000;

/// What a script asks to have done.
pub enum Action {
    Check(Problem),
    Show(Request, Span),
    /// The assertions have changed, so the last model no longer counts.
    Forget,
    Echo(String),
    Warn(Diagnostic),
}

#[derive(Clone)]
pub enum Symbol<'a> {
    Constant(Meaning),
    Function(Function, Rc<[Type]>, Type),
    Macro(Rc<Macro<'a>>),
    Predicate(Predicate, Rc<[Type]>),
    Constructor(Type, Rc<Variant>),
}

/// What `pop` goes back to.
#[derive(Clone, Default)]
struct Mark {
    symbols: usize,
    sort_names: usize,
    assertions: usize,
    heap: Option<Rc<Heap>>,
}

/// A script, part of the way through its translation.
pub struct Script<'a> {
    source: &'a Arc<Source>,
    pub sorts: Sorts,
    pub sort_names: IndexMap<&'a str, Type, FxBuildHasher>,
    pub symbols: IndexMap<&'a str, Symbol<'a>, FxBuildHasher>,
    /// How many of the symbols the term at hand can see.
    pub visible: usize,
    pub heap: Option<Rc<Heap>>,
    assertions: Vec<Assertion>,
    /// Each with the number of levels that were pushed there.
    marks: Vec<(Mark, usize)>,
    /// What each name that `let`, a quantifier or a parameter binds stands for, innermost last.
    pub locals: FxHashMap<&'a str, Vec<Meaning>>,
    /// The variables that a new one must differ from.
    pub live: FxHashSet<Var>,
    /// The sort of every variable so far. No variable is used for two.
    pub var_sorts: FxHashMap<Var, Type>,
    /// The binders whose truth may depend on how large a declared sort is, and where they are.
    pub sizing: FxHashMap<Assertion, Span>,
    pub indicators: FxHashMap<Assertion, Term>,
    /// `nil`, where locations are integers.
    pub integer_nil: Var,
    pub tight_predicates: FxHashSet<Predicate>,
    pub tight: FxHashMap<Assertion, bool>,
    pub depth: usize,
    allowance: usize,
    actions: Vec<Action>,
}

impl<'a> Script<'a> {
    pub fn translate(
        source: &'a Arc<Source>,
        commands: &'a [Sexp<'a>],
    ) -> Result<(Vec<Action>, Sorts)> {
        let integer_nil = Var::int("sep.nil");
        let mut script = Script {
            source,
            sorts: Sorts::new().map_err(|error| Diagnostic::new(error.to_string()))?,
            sort_names: IndexMap::default(),
            symbols: IndexMap::default(),
            visible: usize::MAX,
            heap: None,
            assertions: Vec::new(),
            marks: Vec::new(),
            locals: FxHashMap::default(),
            live: [integer_nil].into_iter().collect(),
            var_sorts: FxHashMap::default(),
            sizing: FxHashMap::default(),
            indicators: FxHashMap::default(),
            integer_nil,
            tight_predicates: FxHashSet::default(),
            tight: FxHashMap::default(),
            depth: 0,
            allowance: MOST_EXPANSION + 2 * source.text.len(),
            actions: Vec::new(),
        };
        for command in commands {
            match command.form() {
                Some(("exit", _)) => break,
                Some((name, args)) => script.command(command, name, args)?,
                None => return Err(script.expected(command, "a command, such as `(assert ...)`")),
            }
        }
        Ok((script.actions, script.sorts))
    }

    fn command(&mut self, whole: &'a Sexp<'a>, name: &str, args: &'a [Sexp<'a>]) -> Result<()> {
        match (name, args) {
            ("set-logic" | "set-info" | "set-option", _) => {}
            ("declare-sort", [name] | [name, Sexp { kind: Kind::Numeral("0"), .. }]) => {
                self.name_sort(name, Type::Declared(self.sorts.declared.len()))?;
                self.sorts.declared.push(self.name(name)?.into());
            }
            ("define-sort", [name, params, sort]) if self.list(params)?.is_empty() => {
                self.name_sort(name, self.sort(sort)?)?;
            }
            ("declare-sort", [_, params]) | ("define-sort", [_, params, _]) => {
                return Err(self.unsupported(params, "a sort with parameters"));
            }
            ("declare-datatype", [name, body]) => {
                self.declare_group(vec![(name, self.list(body)?)])?
            }
            ("declare-datatypes", [names, bodies]) => self.declare_datatypes(names, bodies)?,
            ("declare-heap", [_, ..]) => self.declare_heap(whole, args)?,
            ("declare-const", [name, sort]) => self.declare_function(name, &[], sort)?,
            ("declare-fun", [name, params, sort]) => {
                self.declare_function(name, self.list(params)?, sort)?;
            }
            ("define-const", [name, sort, body]) => self.define(name, &[], sort, body)?,
            ("define-fun", [name, params, sort, body]) => {
                self.define(name, self.list(params)?, sort, body)?;
            }
            ("define-fun-rec", [head @ .., body]) if head.len() == 3 => {
                self.define_recursive(&[(whole, head, body)])?;
            }
            ("define-funs-rec", [heads, bodies]) => {
                let (heads, all) = (self.list(heads)?, self.list(bodies)?);
                if heads.len() != all.len() {
                    return Err(self.expected(bodies, "one body for each function"));
                }
                let clause = |(head, body)| Ok((head, self.list(head)?, body));
                let clauses: Vec<_> = heads.iter().zip(all).map(clause).collect::<Result<_>>()?;
                self.define_recursive(&clauses)?;
            }
            ("assert", [formula]) => {
                let formula = self.formula(formula)?;
                self.assertions.push(formula);
                self.actions.push(Action::Forget);
            }
            ("check-sat", []) => self.check(whole, &[])?,
            ("check-sat-assuming", [assumed]) => self.check(whole, self.list(assumed)?)?,
            ("push", [] | [_]) => {
                let mark = Mark {
                    symbols: self.symbols.len(),
                    sort_names: self.sort_names.len(),
                    assertions: self.assertions.len(),
                    heap: self.heap.clone(),
                };
                self.marks.push((mark, self.levels(args.first())?));
            }
            ("pop", [] | [_]) => self.pop(whole, self.levels(args.first())?)?,
            ("reset", []) => {
                self.marks.clear();
                self.go_back(Mark::default());
            }
            ("reset-assertions", []) => {
                // Declarations made outside any `push` stay, as they do in other solvers.
                let outermost = std::mem::take(&mut self.marks).into_iter().find(|(_, n)| *n > 0);
                outermost.into_iter().for_each(|(mark, _)| self.go_back(mark));
                self.assertions.clear();
                self.actions.push(Action::Forget);
            }
            ("get-model", []) => {
                self.charge(whole, self.symbols.len())?;
                self.actions.push(Action::Show(self.model_request(), self.span(whole)));
            }
            ("get-value", [terms]) => {
                let request = self.value_request(self.list(terms)?)?;
                self.actions.push(Action::Show(request, self.span(whole)));
            }
            ("echo", [Sexp { kind: Kind::Text(text), .. }]) => {
                self.actions.push(Action::Echo((*text).into()));
            }
            _ if name.starts_with("get-") && usage(name).is_none() => {
                let warning = self.error(whole, format!("`{name}` is not supported"), "skipped");
                self.actions.push(Action::Warn(warning));
            }
            _ => {
                let head = whole.list().and_then(<[_]>::first).unwrap_or(whole);
                return Err(match usage(name) {
                    Some(usage) => self.expected(whole, &format!("`({name}{usage})`")),
                    None => {
                        self.unknown(head, "command", name, USAGE.iter().map(|(name, _)| *name))
                    }
                });
            }
        }
        Ok(())
    }

    fn declare_function(&mut self, name: &'a Sexp, params: &[Sexp], sort: &Sexp) -> Result<()> {
        let (text, result) = (self.name(name)?, self.sort(sort)?);
        if params.is_empty() {
            let (_, meaning) = self.variables(text, result);
            return self.declare(name, Symbol::Constant(meaning));
        }
        let params: Rc<[Type]> =
            params.iter().map(|sort| self.sort(sort)).collect::<Result<_>>()?;
        let sorts: Vec<_> = params.iter().map(|sort| self.sorts.passed(*sort)).collect();
        let function = Function::uninterpreted(text, &sorts, self.sorts.passed(result));
        self.declare(name, Symbol::Function(function, params, result))
    }

    pub fn declare(&mut self, sexp: &'a Sexp, symbol: Symbol<'a>) -> Result<()> {
        let name = self.name(sexp)?;
        match self.symbols.insert(name, symbol) {
            None => Ok(()),
            Some(_) => Err(self.error(
                sexp,
                format!("`{name}` is already declared"),
                "declared again here",
            )),
        }
    }

    fn check(&mut self, command: &Sexp, assumed: &'a [Sexp<'a>]) -> Result<()> {
        let mut assertions = self.assertions.clone();
        for formula in assumed {
            assertions.push(self.formula(formula)?);
        }
        let problem = self.problem(command, &assertions)?;
        self.actions.push(Action::Check(problem));
        Ok(())
    }

    fn levels(&self, count: Option<&Sexp>) -> Result<usize> {
        count.map_or(Ok(1), |count| match count.kind {
            Kind::Numeral(digits) => {
                digits.parse().map_err(|_| self.expected(count, "a smaller number"))
            }
            _ => Err(self.expected(count, "a number of levels")),
        })
    }

    fn pop(&mut self, command: &Sexp, mut levels: usize) -> Result<()> {
        while levels > 0 {
            let Some((mark, pushed)) = self.marks.pop() else {
                return Err(self.error(command, "`pop` has no matching `push`", "pops too much"));
            };
            if pushed > levels {
                self.marks.push((mark.clone(), pushed - levels));
            }
            levels = levels.saturating_sub(pushed);
            self.go_back(mark);
        }
        Ok(())
    }

    fn go_back(&mut self, mark: Mark) {
        self.symbols.truncate(mark.symbols);
        self.sort_names.truncate(mark.sort_names);
        self.assertions.truncate(mark.assertions);
        self.heap = mark.heap;
        self.actions.push(Action::Forget);
    }

    /// Counts work towards the limit on expansion.
    pub fn charge(&mut self, at: &Sexp, nodes: usize) -> Result<()> {
        self.allowance = self.allowance.checked_sub(nodes).ok_or_else(|| {
            self.error(
                at,
                "the problem is too large once it is expanded",
                "the limit is passed here",
            )
            .note(format!("a script may grow by {MOST_EXPANSION} nodes"))
        })?;
        Ok(())
    }

    pub fn name(&self, sexp: &Sexp<'a>) -> Result<&'a str> {
        sexp.symbol().ok_or_else(|| self.expected(sexp, "a name"))
    }

    pub fn list(&self, sexp: &'a Sexp<'a>) -> Result<&'a [Sexp<'a>]> {
        sexp.list().ok_or_else(|| self.expected(sexp, "a list in parentheses"))
    }

    pub fn span(&self, sexp: &Sexp) -> Span {
        Span { source: self.source.clone(), range: sexp.range.clone() }
    }

    pub fn error(&self, at: &Sexp, message: impl Into<String>, label: &str) -> Diagnostic {
        Diagnostic::new(message).at(&self.span(at), label)
    }

    pub fn expected(&self, at: &Sexp, what: &str) -> Diagnostic {
        self.error(at, format!("expected {what}"), "found this")
    }

    pub fn unsupported(&self, at: &Sexp, what: &str) -> Diagnostic {
        self.error(at, format!("{what} is not supported"), "used here")
    }

    pub fn unknown<'k>(
        &self,
        at: &Sexp,
        kind: &str,
        name: &str,
        known: impl Iterator<Item = &'k str>,
    ) -> Diagnostic {
        let error =
            self.error(at, format!("unknown {kind} `{name}`"), "not declared, or not supported");
        match suggest(name, known) {
            Some(close) => error.help(format!("did you mean `{close}`?")),
            None => error,
        }
    }
}

const USAGE: &[(&str, &str)] = &[
    ("assert", " formula"),
    ("check-sat", ""),
    ("check-sat-assuming", " (formula ...)"),
    ("declare-const", " name Sort"),
    ("declare-datatype", " Name ((constructor (selector Sort) ...) ...)"),
    ("declare-datatypes", " ((Name 0) ...) (((constructor (selector Sort) ...) ...) ...)"),
    ("declare-fun", " name (Sort ...) Sort"),
    ("declare-heap", " (Location Data) ..."),
    ("declare-sort", " Name 0"),
    ("define-const", " name Sort value"),
    ("define-fun", " name ((parameter Sort) ...) Sort body"),
    ("define-fun-rec", " name ((parameter Sort) ...) Bool body"),
    ("define-funs-rec", " ((name ((parameter Sort) ...) Bool) ...) (body ...)"),
    ("define-sort", " Name () Sort"),
    ("echo", " \"text\""),
    ("get-model", ""),
    ("get-value", " (term ...)"),
    ("pop", " levels"),
    ("push", " levels"),
    ("reset", ""),
    ("reset-assertions", ""),
];

fn usage(command: &str) -> Option<&'static str> {
    USAGE.iter().find(|(name, _)| *name == command).map(|(_, usage)| *usage)
}
