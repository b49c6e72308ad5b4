//! Definitions. The logic checks each one again; the checks here are the ones that can point at
//! the cause.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::predicate::predicates;
use super::{Elaborator, Id, Result};
use crate::logic;
use crate::syntax::limits::MAX_GROUP;
use crate::syntax::scope::Author;
use crate::syntax::tree::{Binder, Defined};
use crate::syntax::{Definer, Diagnostic, Name, Routine, Scope, Symbol};

/// `scope` with the definition added.
pub(in crate::syntax) fn definition(
    scope: &Scope,
    defined: &Defined,
    define: Definer,
) -> Result<Scope> {
    let mut elaborator = Elaborator::new(scope, &[]);
    let mut extended = scope.clone();
    match defined {
        Defined::Predicates(clauses) => {
            let (group, notation) = predicates(scope, clauses)?;
            for ((header, _), r) in clauses.iter().zip(group) {
                extended.notations.insert_mut(Author::Predicate(r), notation.clone());
                extended.symbols.add(&header.name, Symbol::Predicate(r))?;
            }
        }
        Defined::Data(group) => {
            for (tree, data) in group.iter().zip(elaborator.data(group)?) {
                extended.types.add(&tree.name, data)?;
                for ((name, _), constructor) in tree.constructors.iter().zip(data.constructors()) {
                    extended.symbols.add(name, Symbol::Constructor(*constructor))?;
                }
            }
        }
        Defined::Functions(group) => {
            for (tree, function) in group.iter().zip(elaborator.functions(group, define)?) {
                extended.symbols.add(&tree.header.name, Symbol::Function(function))?;
            }
        }
        Defined::Program(header, body) => {
            let named = elaborator.named_program(header, body)?;
            extended.programs.add(&header.name, Routine::Named(Arc::new(named)))?;
        }
        Defined::Procedures(group) => {
            let (procedures, notation) = elaborator.procedures(group)?;
            for (tree, (procedure, body)) in group.iter().zip(procedures) {
                extended.notations.insert_mut(Author::Procedure(procedure), notation.clone());
                extended.programs.add(&tree.header.name, Routine::Procedure(procedure))?;
                extended.bodies.insert_mut(procedure, Arc::new(body));
            }
        }
        Defined::Records(group) => {
            for (header, record) in group.iter().zip(elaborator.records(group)?) {
                for (offset, (field, kind)) in header.params.iter().zip(&record.fields).enumerate()
                {
                    extended.fields.add(&field.name, Some(offset), kind.target.is_some());
                }
                extended.records.add(&header.name, Arc::new(record))?;
            }
        }
    }
    Ok(extended)
}

pub(super) fn check_distinct<'a>(names: impl Iterator<Item = &'a Name>) -> Result<()> {
    let mut seen = FxHashMap::default();
    for name in names {
        if let Some(earlier) = seen.insert(&name.text, &name.span) {
            return Err(Diagnostic::new(format!("`{}` is introduced twice", name.text))
                .at(&name.span, "again here")
                .at(earlier, "first here")
                .help("choose another name"));
        }
    }
    Ok(())
}

/// Checks the names of the definitions of this `kind` that `with` joins.
pub(super) fn check_group<'a>(
    kind: &str,
    names: impl Iterator<Item = &'a Name> + Clone,
) -> Result<()> {
    if let Some(name) = names.clone().nth(MAX_GROUP) {
        let message = format!("more than {MAX_GROUP} {kind} are joined by `with`");
        return Err(Diagnostic::new(message).at(&name.span, "the limit is reached here"));
    }
    check_distinct(names)
}

pub(super) fn check_not_built_in(name: &Name, built_in: &[&str]) -> Result<()> {
    if !built_in.contains(&name.text.as_str()) {
        return Ok(());
    }
    Err(Diagnostic::new(format!("`{}` is built in, and cannot be defined", name.text))
        .at(&name.span, "")
        .help("choose another name"))
}

pub(super) fn refused(error: &logic::Error, name: &Name) -> Diagnostic {
    Diagnostic::new(error.to_string()).at(&name.span, "in this definition")
}

impl Elaborator<'_> {
    pub(super) fn parameters(&mut self, params: &[Binder]) -> Result<Vec<Id>> {
        check_distinct(params.iter().map(|param| &param.name))?;
        params.iter().map(|param| self.introduce(param)).collect()
    }
}
