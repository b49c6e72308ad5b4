//! What a proof may use: definitions, lemmas and user-defined tactics.

use std::sync::Arc;

use super::language::Macro;
use super::table::TABLE;
use crate::logic::{Command, Procedure, Statement};
use crate::syntax::{Binding, Diagnostic, Introduced, Name, Namespace, Scope, Space, Span};
use crate::verifier::Contract;

/// A stated theorem. Tactics assume it, and whoever ends the proof must discharge it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lemma {
    pub name: String,
    pub statement: Statement,
    /// Whether it is from the bundled library, and so is sure to have a proof.
    pub is_bundled: bool,
}

/// Persistent: a clone costs nothing, and does not see later additions.
#[derive(Clone, Debug, Default)]
pub struct Library {
    pub scope: Scope,
    lemmas: Namespace<Lemma>,
    tactics: Namespace<Arc<Macro>>,
}

impl Library {
    /// Hides any lemma of the same name.
    pub fn add_lemma(&mut self, name: &Name, statement: Statement, is_bundled: bool) {
        self.lemmas.set(name, Some(Lemma { name: name.text.clone(), statement, is_bundled }));
    }

    /// `tactic name(params) := body`.
    pub fn add_tactic(
        &mut self,
        name: &Name,
        params: &[Name],
        body: &Span,
    ) -> Result<(), Diagnostic> {
        let local = self.tactics.local(&name.text).is_some();
        if local || TABLE.iter().any(|entry| entry.name == name.text && entry.is_reserved()) {
            let error = Diagnostic::new(format!("there is already a tactic `{}`", name.text));
            return Err(error.at(&name.span, "choose another name"));
        }
        let defined = Macro::new(params, body);
        let mut extended = self.clone();
        extended.tactics.set(name, Some(Arc::new(defined.clone())));
        defined.check(&extended)?;
        *self = extended;
        Ok(())
    }

    /// Hides the name of a definition or theorem that has failed.
    pub fn fail(&mut self, failed: &Introduced) {
        match failed.space {
            Space::Lemmas => self.lemmas.set(&failed.name, None),
            Space::Tactics => self.tactics.set(&failed.name, None),
            _ => self.scope.fail(failed),
        }
    }

    pub fn binding(&self, space: Space, name: &str) -> Option<&Binding> {
        match space {
            Space::Lemmas => self.lemmas.binding(name),
            Space::Tactics => self.tactics.binding(name),
            _ => self.scope.binding(space, name),
        }
    }

    /// Brings in all of `other`, by the `import` at `at`.
    pub fn import(&mut self, other: &Library, at: &Span) {
        self.scope.import(&other.scope, at);
        self.lemmas.import(&other.lemmas, at);
        self.tactics.import(&other.tactics, at);
    }

    pub fn lemma(&self, name: &str) -> Option<&Lemma> {
        self.lemmas.get(name)
    }

    /// In the order of their names.
    pub fn lemmas(&self) -> impl Iterator<Item = &Lemma> {
        self.lemmas.iter().map(|(_, lemma)| lemma)
    }

    /// The lemmas that are contracts of this procedure.
    pub(super) fn contracts(&self, procedure: Procedure) -> impl Iterator<Item = &Lemma> {
        self.lemmas().filter(move |lemma| match lemma.statement {
            Statement::Triple(_, program, _) => {
                matches!(program.command(), Command::Call(call) if call.procedure == procedure)
            }
            other => Contract::subjects(other.assertion()).any(|f| f == procedure),
        })
    }

    /// The built-in tactics, and then the user's.
    pub fn tactic_names(&self) -> impl Iterator<Item = &str> {
        TABLE.iter().map(|entry| entry.name).chain(self.tactics.names())
    }

    /// The definition of one of the user's tactics.
    pub fn tactic_text(&self, name: &str) -> Option<String> {
        let (origin, defined) = self.tactics.origin(name).zip(self.tactics.get(name))?;
        Some(format!("tactic {}", origin.to(&defined.body).text()))
    }

    pub(super) fn tactic(&self, name: &str) -> Option<Arc<Macro>> {
        self.tactics.get(name).cloned()
    }
}
