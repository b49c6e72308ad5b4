//! What is known at a point of a file: the tactics' library, and the claim behind each lemma.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::bundled;
use super::claim::{Checker, Claim};
use super::step::{Header, Step};
use crate::logic::Statement;
use crate::syntax::{Diagnostic, Item, ItemKind, Origins, Span};
use crate::tactics::{Context, Lemma, Library, Proof};

/// Persistent: a clone costs nothing, and does not see later items.
#[derive(Clone, Default)]
pub struct Env {
    library: Library,
    /// One for each lemma of the library, hidden by the same rule.
    theorems: RedBlackTreeMapSync<String, Known<Arc<Claim>>>,
    /// Where each of the user's tactics is defined.
    tactics: RedBlackTreeMapSync<String, Known<Span>>,
}

struct Known<T> {
    value: T,
    imported: bool,
}

fn merge<T: Clone>(
    own: &mut RedBlackTreeMapSync<String, Known<T>>,
    other: &RedBlackTreeMapSync<String, Known<T>>,
) {
    for (name, Known { value, .. }) in other {
        if own.get(name).is_none_or(|known| known.imported) {
            own.insert_mut(name.clone(), Known { value: value.clone(), imported: true });
        }
    }
}

/// The name and the elaborated statement of a `theorem` or `refute`.
pub struct Heading {
    pub name: String,
    /// Where the name is written.
    pub span: Span,
    pub line: usize,
    pub statement: Statement,
    origins: Origins,
}

impl Heading {
    pub fn start(&self) -> Proof {
        Proof::start(self.statement, self.origins.clone())
    }
}

impl Env {
    pub fn library(&self) -> &Library {
        &self.library
    }

    pub fn context<'a>(&'a self, checker: &'a Checker) -> Context<'a> {
        Context { library: &self.library, printer: &checker.printer, interrupt: &checker.interrupt }
    }

    pub fn theorem(&self, name: &str) -> Option<&Arc<Claim>> {
        self.theorems.get(name).map(|known| &known.value)
    }

    pub fn tactic_text(&self, name: &str) -> Option<String> {
        self.tactics.get(name).map(|known| known.value.text().to_owned())
    }

    pub(super) fn claim_of(&self, lemma: &Lemma) -> Option<&Arc<Claim>> {
        self.theorem(&lemma.name).filter(|claim| claim.heading.statement == lemma.statement)
    }

    /// If the error is about an unknown name that the library has, says which module has it.
    pub(super) fn suggest_import(&self, error: Diagnostic) -> Diagnostic {
        let unknown =
            error.message.starts_with("unknown") || error.message.starts_with("there is no");
        let name = error.labels.first().map(|(span, _)| span.text()).filter(|_| unknown);
        match name.filter(|name| self.theorem(name).is_none()).and_then(bundled::module_with) {
            Some(module) => error.help(format!("the library has it: `import {module}`")),
            None => error,
        }
    }

    pub(super) fn define(&mut self, item: &Item) -> Result<(), Diagnostic> {
        match &item.kind {
            ItemKind::Tactic { name, params, body } => {
                self.library.add_tactic(name, params, body)?;
                let known = Known { value: item.span.clone(), imported: false };
                self.tactics.insert_mut(name.text.clone(), known);
                Ok(())
            }
            _ => self.library.scope.declare(item).map_err(|error| self.suggest_import(error)),
        }
    }

    pub(super) fn heading(&self, header: &Header, step: &Step) -> Result<Arc<Heading>, Diagnostic> {
        let (statement, origins) = self
            .library
            .scope
            .statement(&header.statement, &[])
            .map_err(|error| self.suggest_import(error))?;
        let (name, span) = (header.name.text.clone(), header.name.span.clone());
        Ok(Arc::new(Heading { name, span, line: step.line, statement, origins }))
    }

    /// The heading of a theorem, whose name must be new in its file.
    pub(super) fn new_theorem(
        &self,
        header: &Header,
        step: &Step,
    ) -> Result<Arc<Heading>, Diagnostic> {
        match self.theorems.get(&header.name.text).filter(|known| !known.imported) {
            None => self.heading(header, step),
            Some(earlier) => {
                Err(Diagnostic::new(format!("there is already a theorem `{}`", header.name.text))
                    .at(&header.name.span, "stated again here")
                    .at(&earlier.value.heading.span, "first stated here")
                    .help("choose another name"))
            }
        }
    }

    pub(super) fn add_theorem(&mut self, claim: &Arc<Claim>) {
        let Heading { name, statement, .. } = &*claim.heading;
        self.library.add_lemma(Lemma { name: name.clone(), statement: *statement });
        self.theorems.insert_mut(name.clone(), Known { value: claim.clone(), imported: false });
    }

    pub(super) fn import(&mut self, other: &Env) {
        self.library.import(&other.library);
        merge(&mut self.theorems, &other.theorems);
        merge(&mut self.tactics, &other.tactics);
    }
}
