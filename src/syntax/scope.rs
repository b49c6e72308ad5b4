//! The names that definitions have introduced.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::elaborate::{self, Origins};
use super::{
    Diagnostic, Expression, Item, ItemKind, Name, ProgramTree, Source, Span, StatementTree,
};
use crate::logic::{
    Assertion, Constructor, Data, Function, Predicate, Program, Sort, Statement, Term, Var,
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
    /// The number of instructions in the body, compound ones included.
    pub(super) size: usize,
}

#[derive(Clone, Debug)]
struct Entry<T> {
    value: T,
    name: Span,
    imported: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Namespace<T>(RedBlackTreeMapSync<String, Entry<T>>);

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Self(RedBlackTreeMapSync::new_sync())
    }
}

impl<T: Clone> Namespace<T> {
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.get(name).map(|entry| &entry.value)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Where `name` was introduced.
    pub fn origin(&self, name: &str) -> Option<&Span> {
        self.0.get(name).map(|entry| &entry.name)
    }

    pub fn add(&mut self, name: &Name, value: T) -> Result<(), Diagnostic> {
        if let Some(earlier) = self.0.get(&name.text).filter(|entry| !entry.imported) {
            return Err(Diagnostic::new(format!("`{}` is already defined", name.text))
                .at(&name.span, "defined again here")
                .at(&earlier.name, "first defined here")
                .help("choose another name"));
        }
        let entry = Entry { value, name: name.span.clone(), imported: false };
        self.0.insert_mut(name.text.clone(), entry);
        Ok(())
    }

    fn import(&mut self, other: &Self) {
        for (name, entry) in &other.0 {
            if self.0.get(name).is_none_or(|own| own.imported) {
                self.0.insert_mut(name.clone(), Entry { imported: true, ..entry.clone() });
            }
        }
    }
}

/// Predicates, functions, data types and named programs. It is persistent: a clone costs nothing,
/// and does not see later definitions.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(super) symbols: Namespace<Symbol>,
    pub(super) types: Namespace<Data>,
    pub(super) programs: Namespace<Arc<NamedProgram>>,
}

impl Scope {
    /// Adds what a `pred`, `data`, `fun` or `program` defines. Other items, and a definition with
    /// an error, change nothing.
    pub fn declare(&mut self, item: &Item) -> Result<(), Diagnostic> {
        if let ItemKind::Definition(definition) = &item.kind {
            *self = elaborate::definition(self, &definition.0)?;
        }
        Ok(())
    }

    /// Makes `predicate` known by its name, as if it were imported.
    pub fn add_predicate(&mut self, predicate: Predicate) {
        let name = Span::whole(&Source::new("built-in", predicate.name()));
        let entry = Entry { value: Symbol::Predicate(predicate), name, imported: true };
        self.symbols.0.insert_mut(predicate.name().into(), entry);
    }

    /// Brings in all of `other`. A local definition hides an imported one, and a later import
    /// hides an earlier one.
    pub fn import(&mut self, other: &Scope) {
        self.symbols.import(&other.symbols);
        self.types.import(&other.types);
        self.programs.import(&other.programs);
    }

    /// `locals` are variables whose sorts are already known. The sorts of others are inferred.
    pub fn assertion(&self, tree: &Expression, locals: &[Var]) -> Result<Assertion, Diagnostic> {
        elaborate::assertion(self, tree, locals)
    }

    pub fn term(&self, tree: &Expression, locals: &[Var]) -> Result<Term, Diagnostic> {
        elaborate::term(self, tree, locals, None)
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

    pub fn program(&self, tree: &ProgramTree, locals: &[Var]) -> Result<Program, Diagnostic> {
        elaborate::program(self, tree, locals)
    }

    pub fn statement(
        &self,
        tree: &StatementTree,
        locals: &[Var],
    ) -> Result<(Statement, Origins), Diagnostic> {
        elaborate::statement(self, tree, locals)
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
        self.programs.get(name).map(Arc::as_ref)
    }

    /// The predicates, functions and constructors, in the order of their names.
    pub fn symbols(&self) -> impl Iterator<Item = (&str, Symbol)> {
        self.symbols.0.iter().map(|(name, entry)| (name.as_str(), entry.value))
    }

    /// The name of everything that is defined.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.symbols.names().chain(self.types.names()).chain(self.programs.names())
    }
}
