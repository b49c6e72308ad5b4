//! Commands: declarations, assertions and requests.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::caveats::Suspects;
use super::expressions::{Macro, Meaning};
use super::heap::Heap;
use super::levels::Levels;
use super::model::Request;
use super::problem::Problem;
use super::reader::{Kind, Sexp, TERM_WORDS, is_blank};
use super::sorts::{Sorts, Type, Variant};
use crate::logic::{Assertion, Function, Predicate, Sort, Term, Var};
use crate::syntax::{Diagnostic, Span, suggest};

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// `define-fun` and `let` can describe formulas of any size, so translation gives up after making
/// this many nodes more than the script has bytes.
const MOST_EXPANSION: usize = 2_000_000;

/// What a command asks to have done.
pub enum Action {
    Nothing,
    Check(Problem),
    Show(Request, Span),
    /// The assertions have changed, so the last model no longer counts.
    Forget,
    Reset,
    Echo(String),
    Unsupported(Diagnostic),
    Exit,
}

#[derive(Clone)]
pub enum Symbol<'a> {
    Constant(Meaning),
    Function(Function, Rc<[Type]>, Type),
    Macro(Rc<Macro<'a>>),
    Predicate(Predicate, Rc<[Type]>),
    Constructor(Type, Rc<Variant>),
}

impl Symbol<'_> {
    pub fn params(&self) -> Vec<Type> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Function(_, params, _) | Self::Predicate(_, params) => params.to_vec(),
            Self::Macro(definition) => definition.params.iter().map(|(_, sort)| *sort).collect(),
            Self::Constructor(_, variant) => variant.fields.iter().map(|it| it.sort).collect(),
        }
    }

    pub fn result(&self) -> Type {
        match self {
            Self::Constant(meaning) => meaning.sort(),
            Self::Function(.., sort) | Self::Constructor(sort, _) => *sort,
            Self::Macro(definition) => definition.result,
            Self::Predicate(..) => Type::Bool,
        }
    }
}

/// A script, part of the way through its translation.
pub struct Script<'a> {
    pub sorts: Sorts,
    pub sort_names: IndexMap<&'a str, Type, FxBuildHasher>,
    pub symbols: IndexMap<&'a str, Symbol<'a>, FxBuildHasher>,
    /// How many of the symbols the term at hand can see.
    pub visible: usize,
    pub heap: Option<Rc<Heap>>,
    pub assertions: Vec<Assertion>,
    pub levels: Levels<'a>,
    /// What each name that `let`, a quantifier or a parameter binds stands for, innermost last.
    pub locals: FxHashMap<&'a str, Vec<Meaning>>,
    /// The variables that a new one must differ from.
    pub live: FxHashSet<Var>,
    /// Those of them that a quantifier or a definition binds.
    pub bound: FxHashSet<Var>,
    /// The sort of every variable so far. No variable is used for two.
    pub var_sorts: FxHashMap<Var, Type>,
    pub suspects: Suspects,
    pub indicators: FxHashMap<Assertion, Term>,
    /// `nil`, where locations are integers.
    pub integer_nil: Var,
    /// What `div` and `mod` give for the divisor 0, which SMT-LIB leaves open.
    pub by_zero: [Function; 2],
    pub tight_predicates: FxHashSet<Predicate>,
    pub tight: FxHashMap<Assertion, bool>,
    pub depth: usize,
    allowance: usize,
}

impl<'a> Script<'a> {
    pub fn new() -> Result<Self> {
        let integer_nil = Var::int("sep.nil");
        let open = |name| Function::uninterpreted(name, &[Sort::Int], Sort::Int);
        Ok(Script {
            sorts: Sorts::new().map_err(|error| Diagnostic::new(error.to_string()))?,
            sort_names: IndexMap::default(),
            symbols: IndexMap::default(),
            visible: usize::MAX,
            heap: None,
            assertions: Vec::new(),
            levels: Levels::default(),
            locals: FxHashMap::default(),
            live: [integer_nil].into_iter().collect(),
            bound: FxHashSet::default(),
            var_sorts: FxHashMap::default(),
            suspects: Suspects::default(),
            indicators: FxHashMap::default(),
            integer_nil,
            by_zero: ["div_by_zero", "mod_by_zero"].map(open),
            tight_predicates: FxHashSet::default(),
            tight: FxHashMap::default(),
            depth: 0,
            allowance: 0,
        })
    }

    /// Sets the limit on expansion for the next commands, which have this many bytes.
    pub fn allow(&mut self, bytes: usize) {
        self.allowance = MOST_EXPANSION + 2 * bytes;
    }

    /// Forgets the term that an error was found in.
    pub fn leave_term(&mut self) {
        self.release(&Vec::from_iter(self.bound.clone()));
        self.locals.clear();
        (self.visible, self.depth) = (usize::MAX, 0);
    }

    pub fn command(
        &mut self,
        whole: &'a Sexp<'a>,
        name: &str,
        args: &'a [Sexp<'a>],
    ) -> Result<Action> {
        match (name, args) {
            ("set-option", [option, value]) if option.text() == ":global-declarations" => {
                let Some(value @ ("true" | "false")) = value.symbol() else {
                    return Err(self.expected(value, "`true` or `false`"));
                };
                self.set_global(value == "true");
            }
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
                return Ok(Action::Forget);
            }
            ("check-sat", []) => return self.check(whole, &[]),
            ("check-sat-assuming", [assumed]) => return self.check(whole, self.list(assumed)?),
            ("push", [] | [_]) => self.push(args.first())?,
            ("pop", [] | [_]) => return self.pop(whole, args.first()),
            ("reset", []) => {
                let old = std::mem::replace(self, Self::new()?);
                // The models of earlier problems may still have to be shown, in their sorts.
                (self.sorts, self.allowance) = (old.sorts, old.allowance);
                return Ok(Action::Reset);
            }
            ("reset-assertions", []) => {
                self.reset_assertions();
                return Ok(Action::Forget);
            }
            ("get-model", []) => {
                self.charge(whole, self.symbols.len())?;
                return Ok(Action::Show(self.model_request(), whole.span()));
            }
            ("get-value", [terms]) => {
                return Ok(Action::Show(self.value_request(self.list(terms)?)?, whole.span()));
            }
            ("echo", [Sexp { kind: Kind::Text(text), .. }]) => {
                return Ok(Action::Echo((*text).into()));
            }
            ("exit", _) => return Ok(Action::Exit),
            ("get-model" | "get-value", _) => return Err(self.misused(whole, name)),
            _ if name.starts_with("get-") || name == "declare-sort-parameter" => {
                let warning = self.error(whole, format!("`{name}` is not supported"), "skipped");
                return Ok(Action::Unsupported(warning));
            }
            _ => return Err(self.misused(whole, name)),
        }
        Ok(Action::Nothing)
    }

    /// The error for a command that is unknown, or has the wrong arguments.
    pub fn misused(&self, whole: &Sexp, name: &str) -> Diagnostic {
        let head = whole.list().and_then(<[_]>::first).unwrap_or(whole);
        match usage(name) {
            Some(usage) => self.expected(whole, &format!("`({name}{usage})`")),
            None => self.unknown(head, "command", name, USAGE.iter().map(|(name, _)| *name)),
        }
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
        let params = symbol.params();
        let name = if params.is_empty() { self.name(sexp)? } else { self.function_name(sexp)? };
        let is_selector = matches!(params[..], [sort] if self.sorts.selector(sort, name).is_some());
        if is_selector || self.symbols.contains_key(name) {
            return Err(self.redeclared(sexp, name));
        }
        self.symbols.insert(name, symbol);
        Ok(())
    }

    pub fn redeclared(&self, at: &Sexp, name: &str) -> Diagnostic {
        self.error(at, format!("`{name}` is already declared"), "declared again here")
    }

    fn check(&mut self, command: &Sexp, assumed: &'a [Sexp<'a>]) -> Result<Action> {
        let mut assertions = self.assertions.clone();
        for formula in assumed {
            assertions.push(self.formula(formula)?);
        }
        self.problem(command, &assertions).map(Action::Check)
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
        // Bytes that could not be decoded all look alike, so two such names might be taken for one.
        let is_illegal = |c: char| c.is_ascii_control() && !is_blank(c) || c == '\u{fffd}';
        match sexp.symbol() {
            Some(name) if name.contains(is_illegal) => {
                Err(self.expected(sexp, "a name of printable characters, in UTF-8"))
            }
            name => name.ok_or_else(|| self.expected(sexp, "a name")),
        }
    }

    /// A name that will stand first in a list, where a reserved word means something else.
    pub fn function_name(&self, sexp: &Sexp<'a>) -> Result<&'a str> {
        match sexp.word().filter(|word| TERM_WORDS.contains(word)) {
            None => self.name(sexp),
            Some(word) => Err(self
                .error(sexp, format!("`{word}` is a reserved word"), "used as a name here")
                .help(format!("write `|{word}|`"))),
        }
    }

    pub fn list(&self, sexp: &'a Sexp<'a>) -> Result<&'a [Sexp<'a>]> {
        sexp.list().ok_or_else(|| self.expected(sexp, "a list in parentheses"))
    }

    pub fn error(&self, at: &Sexp, message: impl Into<String>, label: &str) -> Diagnostic {
        Diagnostic::new(message).at(&at.span(), label)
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
    ("exit", ""),
    ("get-info", " :flag"),
    ("get-model", ""),
    ("get-option", " :option"),
    ("get-value", " (term ...)"),
    ("pop", " levels"),
    ("push", " levels"),
    ("reset", ""),
    ("reset-assertions", ""),
    ("set-info", " :flag value"),
    ("set-logic", " name"),
    ("set-option", " :option value"),
];

pub fn usage(command: &str) -> Option<&'static str> {
    USAGE.iter().find(|(name, _)| *name == command).map(|(_, usage)| *usage)
}
