//! The names that definitions have introduced.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::elaborate;
use super::origins::Bodies;
use super::record::{Fields, Records};
use super::tree::Defined;
use super::{
    Binding, Diagnostic, Expression, Introduced, Item, ItemKind, Listing, Name, Namespace,
    Notation, Origins, ProgramTree, Record, Source, Space, Span, StatementTree,
};
use crate::logic::{
    Assertion, Clause, Constructor, Data, Form, Function, Measure, Predicate, Procedure, Program,
    Refusal, Sort, Statement, Term, Var,
};

/// What a name in a formula stands for. The three kinds share one namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Predicate(Predicate),
    Function(Function),
    Constructor(Constructor),
}

/// `program name(params) := body`.
#[derive(Debug)]
pub struct NamedProgram {
    pub name: String,
    pub params: Vec<Var>,
    pub body: Program,
    pub(super) listing: Listing,
    pub(super) notation: Notation,
}

/// What a name in a program stands for. The two kinds share one namespace.
#[derive(Clone, Debug)]
pub enum Routine {
    Named(Arc<NamedProgram>),
    Procedure(Procedure),
}

/// A definition that writes cells in a notation of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Author {
    Predicate(Predicate),
    Procedure(Procedure),
}

/// What to search for. Its variables and abstract predicates stand for anything.
#[derive(Clone, Copy, Debug)]
pub enum Pattern {
    Term(Term),
    Assertion(Assertion),
}

/// All that is defined. It is persistent: a clone costs nothing, and does not see later definitions.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(super) symbols: Namespace<Symbol>,
    pub(super) types: Namespace<Data>,
    pub(super) programs: Namespace<Routine>,
    pub(super) bodies: Bodies,
    /// How each predicate and procedure that can be reached writes its cells.
    pub(super) notations: RedBlackTreeMapSync<Author, Notation>,
    pub(super) records: Namespace<Arc<Record>>,
    pub(super) fields: Fields,
    /// The symbols with no parameters whose definitions have failed. They look like variables.
    failed_constants: Namespace<()>,
    /// The same for procedures, whose calls look like assignments.
    pub(super) failed_calls: Namespace<()>,
}

/// Defines a group of functions. To show that their recursion ends takes a prover.
pub(crate) type Definer<'a> = &'a dyn Fn(&[Clause]) -> Result<Vec<Function>, Refusal>;

impl Scope {
    /// Adds what a definition defines. Other items, and a definition with an error, change nothing.
    pub(crate) fn declare_with(&mut self, item: &Item, define: Definer) -> Result<(), Diagnostic> {
        if let ItemKind::Definition(definition) = &item.kind {
            *self = elaborate::definition(self, &definition.0, define)?;
        }
        Ok(())
    }

    /// Adds what a definition defined in an `earlier` scope, as the same symbols. The caller knows
    /// that it means the same here. With `None` nothing has changed, and it must be declared anew.
    pub fn adopt(&mut self, item: &Item, earlier: &Scope) -> Option<()> {
        let ItemKind::Definition(definition) = &item.kind else { return None };
        let mut scope = self.clone();
        let (mut names, mut authors) = (definition.names(), Vec::new());
        if let Defined::Data(group) = &*definition.0 {
            for name in names.drain(..) {
                scope.types.add(name, earlier.data(&name.text)?).ok()?;
            }
            names.extend(group.iter().flat_map(|it| &it.constructors).map(|(name, _)| name));
        }
        for name in names {
            match &*definition.0 {
                Defined::Predicates(_) | Defined::Functions(_) | Defined::Data(_) => {
                    scope.symbols.add(name, earlier.symbol(&name.text)?).ok()?;
                    authors.extend(earlier.predicate(&name.text).map(Author::Predicate));
                }
                Defined::Program(..) | Defined::Procedures(_) => {
                    scope.programs.add(name, earlier.programs.get(&name.text)?.clone()).ok()?;
                    if let Some(f) = earlier.procedure(&name.text) {
                        scope.bodies.insert_mut(f, earlier.bodies.get(&f)?.clone());
                        authors.push(Author::Procedure(f));
                    }
                }
                // They have no symbols to keep.
                Defined::Records(_) => return None,
            }
        }
        for author in authors {
            scope.notations.insert_mut(author, earlier.notations.get(&author)?.clone());
        }
        *self = scope;
        Some(())
    }

    /// Hides the name of a definition that has failed.
    pub fn fail(&mut self, Introduced { space, name, bare }: &Introduced) {
        match space {
            Space::Symbols => {
                self.symbols.set(name, None);
                self.failed_constants.set(name, bare.then_some(()));
            }
            Space::Types => self.types.set(name, None),
            Space::Programs => {
                self.programs.set(name, None);
                self.failed_calls.set(name, bare.then_some(()));
            }
            Space::Records => self.records.set(name, None),
            Space::Fields => self.fields.add(name, None, false),
            Space::Lemmas | Space::Tactics => {}
        }
    }

    pub fn binding(&self, space: Space, name: &str) -> Option<&Binding> {
        match space {
            Space::Symbols => self.symbols.binding(name),
            Space::Types => self.types.binding(name),
            Space::Programs => self.programs.binding(name),
            Space::Records => self.records.binding(name),
            Space::Fields | Space::Lemmas | Space::Tactics => None,
        }
    }

    /// Refuses to read `name` as a variable where it would be a constant, had its definition not
    /// failed.
    pub(super) fn check_not_failed_constant(
        &self,
        name: &str,
        at: &Span,
    ) -> Result<(), Diagnostic> {
        match (self.symbols.binding(name), self.failed_constants.get(name)) {
            (Some(binding), Some(())) if binding.failed => Err(binding.failure(at)),
            _ => Ok(()),
        }
    }

    /// Makes `predicate` known by its name.
    pub fn add_predicate(&mut self, predicate: Predicate) {
        let span = Span::whole(&Source::new("built-in", predicate.name()));
        let name = Name { text: predicate.name().into(), span };
        self.symbols.set(&name, Some(Symbol::Predicate(predicate)));
    }

    /// Brings in all of `other`, by the `import` at `at`.
    pub fn import(&mut self, other: &Scope, at: &Span) {
        self.symbols.import(&other.symbols, at);
        self.types.import(&other.types, at);
        self.programs.import(&other.programs, at);
        self.records.import(&other.records, at);
        self.fields.import(&other.fields);
        other.bodies.iter().for_each(|(f, body)| self.bodies.insert_mut(*f, body.clone()));
        other.notations.iter().for_each(|(by, it)| self.notations.insert_mut(*by, it.clone()));
        self.failed_calls.import(&other.failed_calls, at);
        self.failed_constants.import(&other.failed_constants, at);
    }

    /// `locals` are variables whose sorts are already known. The sorts of others are inferred.
    pub fn assertion(&self, tree: &Expression, locals: &[Var]) -> Result<Assertion, Diagnostic> {
        elaborate::assertion(self, tree, locals)
    }

    pub fn term(&self, tree: &Expression, locals: &[Var]) -> Result<Term, Diagnostic> {
        elaborate::term(self, tree, locals, None)
    }

    /// A term or an assertion, in which each `_` is any term or any assertion.
    pub fn pattern(&self, tree: &Expression) -> Result<Pattern, Diagnostic> {
        elaborate::pattern(self, tree)
    }

    /// A term to put for a variable of this sort. Any term may stand for an integer, as a cell
    /// may hold any value.
    pub fn term_of(
        &self,
        tree: &Expression,
        locals: &[Var],
        sort: Sort,
    ) -> Result<Term, Diagnostic> {
        elaborate::term(self, tree, locals, Some(sort).filter(|sort| *sort != Sort::Int))
    }

    /// What follows `decreases`. It may name the variables that the outer `exists` of the
    /// `invariant` binds, which are then free in it.
    pub fn measure(
        &self,
        trees: &[Expression],
        locals: &[Var],
        mut invariant: Option<Assertion>,
    ) -> Result<&'static [Measure], Diagnostic> {
        let mut locals = locals.to_vec();
        while let Some(Form::Exists(x, body)) = invariant.map(Assertion::form) {
            locals.push(*x);
            invariant = Some(*body);
        }
        elaborate::measure(self, trees, &locals)
    }

    pub fn program(
        &self,
        tree: &ProgramTree,
        locals: &[Var],
    ) -> Result<(Program, Origins), Diagnostic> {
        elaborate::program(self, tree, locals)
    }

    pub fn statement(
        &self,
        tree: &StatementTree,
        locals: &[Var],
    ) -> Result<(Statement, Origins), Diagnostic> {
        elaborate::statement(self, tree, locals)
    }

    /// What any statement here has in its origins.
    pub(super) fn origins(&self) -> Origins {
        let records = Records { records: self.records.clone(), symbols: self.symbols.clone() };
        Origins { bodies: self.bodies.clone(), records, ..Origins::default() }
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn predicate(&self, name: &str) -> Option<Predicate> {
        if let Symbol::Predicate(predicate) = self.symbol(name)? { Some(predicate) } else { None }
    }

    #[cfg(test)]
    pub fn function(&self, name: &str) -> Option<Function> {
        if let Symbol::Function(function) = self.symbol(name)? { Some(function) } else { None }
    }

    pub fn constructor(&self, name: &str) -> Option<Constructor> {
        if let Symbol::Constructor(found) = self.symbol(name)? { Some(found) } else { None }
    }

    pub fn data(&self, name: &str) -> Option<Data> {
        self.types.get(name).copied()
    }

    pub fn named_program(&self, name: &str) -> Option<&NamedProgram> {
        if let Routine::Named(named) = self.programs.get(name)? { Some(named) } else { None }
    }

    pub fn procedure(&self, name: &str) -> Option<Procedure> {
        if let Routine::Procedure(f) = self.programs.get(name)? { Some(*f) } else { None }
    }

    pub fn record(&self, name: &str) -> Option<&Record> {
        self.records.get(name).map(Arc::as_ref)
    }

    /// In the order of their names.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().map(|(_, record)| record.as_ref())
    }

    /// Where a record has this field.
    pub fn field_origin(&self, name: &str) -> Option<&Span> {
        self.fields.origin(name)
    }

    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.names()
    }

    /// The predicates, functions and constructors, in the order of their names.
    pub fn symbols(&self) -> impl Iterator<Item = (&str, Symbol)> {
        self.symbols.iter().map(|(name, symbol)| (name, *symbol))
    }

    /// The name of everything that is defined.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.symbols
            .names()
            .chain(self.types.names())
            .chain(self.programs.names())
            .chain(self.records.names())
    }
}
