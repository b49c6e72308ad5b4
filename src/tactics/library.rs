//! What a proof may use: definitions, lemmas and user-defined tactics.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::language::Macro;
use super::table::TABLE;
use crate::logic::Statement;
use crate::syntax::{Diagnostic, Name, Scope, Span};

/// A stated theorem. Tactics assume it, and whoever ends the proof must discharge it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lemma {
    pub name: String,
    pub statement: Statement,
}

#[derive(Clone, Debug)]
struct Named<T> {
    value: T,
    imported: bool,
}

type Table<T> = RedBlackTreeMapSync<String, Named<T>>;

/// Persistent: a clone costs nothing, and does not see later additions.
#[derive(Clone, Debug, Default)]
pub struct Library {
    pub scope: Scope,
    lemmas: Table<Lemma>,
    tactics: Table<Arc<Macro>>,
}

fn merge<T: Clone>(table: &mut Table<T>, other: &Table<T>) {
    for (name, entry) in other {
        if table.get(name).is_none_or(|own| own.imported) {
            table.insert_mut(name.clone(), Named { value: entry.value.clone(), imported: true });
        }
    }
}

impl Library {
    /// Hides any lemma of the same name.
    pub fn add_lemma(&mut self, lemma: Lemma) {
        self.lemmas.insert_mut(lemma.name.clone(), Named { value: lemma, imported: false });
    }

    /// `tactic name(params) := body`.
    pub fn add_tactic(
        &mut self,
        name: &Name,
        params: &[Name],
        body: &Span,
    ) -> Result<(), Diagnostic> {
        let local = self.tactics.get(&name.text).is_some_and(|known| !known.imported);
        if local || TABLE.iter().any(|entry| entry.name == name.text) {
            let error = Diagnostic::new(format!("there is already a tactic `{}`", name.text));
            return Err(error.at(&name.span, "choose another name"));
        }
        let defined = Macro::new(params, body);
        let mut extended = self.clone();
        let entry = Named { value: Arc::new(defined.clone()), imported: false };
        extended.tactics.insert_mut(name.text.clone(), entry);
        defined.check(&extended)?;
        *self = extended;
        Ok(())
    }

    /// Brings in all of `other`. What is defined here hides what is imported.
    pub fn import(&mut self, other: &Library) {
        self.scope.import(&other.scope);
        merge(&mut self.lemmas, &other.lemmas);
        merge(&mut self.tactics, &other.tactics);
    }

    pub fn lemma(&self, name: &str) -> Option<&Lemma> {
        self.lemmas.get(name).map(|entry| &entry.value)
    }

    /// In the order of their names.
    pub fn lemmas(&self) -> impl Iterator<Item = &Lemma> {
        self.lemmas.values().map(|entry| &entry.value)
    }

    /// The built-in tactics, and then the user's.
    pub fn tactic_names(&self) -> impl Iterator<Item = &str> {
        TABLE.iter().map(|entry| entry.name).chain(self.tactics.keys().map(String::as_str))
    }

    pub(super) fn tactic(&self, name: &str) -> Option<Arc<Macro>> {
        self.tactics.get(name).map(|entry| entry.value.clone())
    }
}
