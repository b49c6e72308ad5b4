//! What is known at a point of a file: the tactics' library, and the claim behind each lemma.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use super::bundled;
use super::claim::{Checker, Claim};
use super::module::Module;
use super::step::{Header, Kind, Step};
use crate::budget::Interrupt;
use crate::logic::{Clause, Predicate, Refusal, Statement};
use crate::prover::descent;
use crate::syntax::{
    Diagnostic, Import, Item, ItemKind, Name, Namespace, Notation, Origins, Scope, Space, Span,
    introduced,
};
use crate::tactics::{Context, Lemma, Library, Proof};

/// Persistent: a clone costs nothing, and does not see later items.
#[derive(Clone, Default)]
pub struct Env {
    /// Whether it is that of a module of the bundled library.
    pub(super) is_bundled: bool,
    library: Arc<Library>,
    /// One for each lemma of the library, hidden by the same rule.
    theorems: Namespace<Arc<Claim>>,
    /// How many imports lead here, directly or not. It takes two for one to hide a name of another.
    pub(super) imports: usize,
    /// The definitions that a warning has said to hide others.
    pub(super) warned: rpds::ListSync<Span>,
}

/// What an item has added to an [`Env`], or asks to have checked.
pub(super) enum Declared {
    Import(Arc<Module>),
    Definition,
    Claim(Arc<Heading>),
}

/// The name and the elaborated statement of a `theorem` or `refute`.
pub struct Heading {
    pub name: String,
    /// Where the name is written.
    pub span: Span,
    pub line: usize,
    pub statement: Statement,
    pub origins: Origins,
    warnings: OnceLock<Vec<Diagnostic>>,
}

impl Heading {
    pub fn notation(&self) -> &Notation {
        &self.origins.notation
    }

    /// What there is to say against the statement once it is proved.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.warnings
            .get_or_init(|| crate::tactics::warnings(&self.name, self.statement, &self.origins))
    }

    pub fn start(&self) -> Proof {
        Proof::start(self.statement, self.origins.clone())
    }
}

impl Env {
    pub fn library(&self) -> &Library {
        &self.library
    }

    fn library_mut(&mut self) -> &mut Library {
        Arc::make_mut(&mut self.library)
    }

    /// Takes over the declarations of an environment that has those of this one, and more.
    pub(super) fn catch_up(&mut self, later: &Env) {
        *self = Self { warned: self.warned.clone(), ..later.clone() };
    }

    pub fn context<'a>(&'a self, checker: &'a Checker) -> Context<'a> {
        Context { library: &self.library, printer: &checker.printer, interrupt: &checker.interrupt }
    }

    pub fn theorem(&self, name: &str) -> Option<&Arc<Claim>> {
        self.theorems.get(name)
    }

    pub fn tactic_text(&self, name: &str) -> Option<String> {
        self.library.tactic_text(name)
    }

    pub(super) fn claim_of(&self, lemma: &Lemma) -> Option<&Arc<Claim>> {
        self.theorem(&lemma.name).filter(|claim| claim.heading.statement == lemma.statement)
    }

    /// If the error is about a name with no definition, says what has become of it: that its
    /// definition failed, or which module of the library has it.
    pub(super) fn explain(&self, error: Diagnostic) -> Diagnostic {
        let Some(used) = &error.undefined else { return error };
        let name = &Name::at(Span::clone(used)).text;
        let spaces = [
            Space::Symbols,
            Space::Types,
            Space::Programs,
            Space::Records,
            Space::Lemmas,
            Space::Tactics,
        ];
        let mut bindings = spaces.into_iter().filter_map(|it| self.library.binding(it, name));
        if let Some(failed) = bindings.clone().find(|binding| binding.failed) {
            return failed.failure(used);
        }
        match bundled::module_with(name).filter(|_| bindings.next().is_none()) {
            Some(module) => {
                let top = Span { source: used.source.clone(), range: 0..0 };
                error
                    .help(format!("the library has it: `import {module}`"))
                    .fix(&top, format!("import {module}\n"))
            }
            None => error,
        }
    }

    /// Takes an item, for a file and for the REPL alike. `load` finds the module of an import.
    pub(super) fn declare(
        &mut self,
        step: &Step,
        interrupt: &Interrupt,
        load: impl FnOnce(&Import) -> Result<Arc<Module>, Diagnostic>,
    ) -> Result<Declared, Diagnostic> {
        match &step.kind {
            Kind::Import(import) => {
                let module = load(import)?;
                self.import(&module.env, &step.span);
                Ok(Declared::Import(module))
            }
            Kind::Definition(item) => self.define(item, interrupt).map(|()| Declared::Definition),
            Kind::Refute(header) => Ok(Declared::Claim(self.heading(header, step)?)),
            Kind::Theorem(header, _) => Ok(Declared::Claim(self.new_theorem(header, step)?)),
            Kind::BrokenItem(error) => Err(error.clone()),
            Kind::Proof | Kind::Tactic | Kind::Qed | Kind::BrokenTactic(_) => {
                Err(step.outside_proof())
            }
        }
    }

    pub(super) fn add_predicate(&mut self, predicate: Predicate) {
        self.library_mut().scope.add_predicate(predicate);
    }

    /// Takes a definition again, with the symbols that it gave to the `earlier` scope.
    pub(super) fn redefine(
        &mut self,
        step: &Step,
        earlier: &Scope,
    ) -> Result<Declared, Diagnostic> {
        match &step.kind {
            Kind::Definition(item) if self.library_mut().scope.adopt(item, earlier).is_none() => {
                self.define(item, &Interrupt::default())?
            }
            _ => {}
        }
        Ok(Declared::Definition)
    }

    fn define(&mut self, item: &Item, interrupt: &Interrupt) -> Result<(), Diagnostic> {
        // A search that was disturbed may have settled for another measure, or for none.
        let is_disturbed = Cell::new(false);
        let functions = |clauses: &[Clause]| {
            let group = descent::define(clauses, interrupt);
            is_disturbed.set(interrupt.is_raised());
            group.and_then(|it| if is_disturbed.get() { Err(Refusal::Call(None)) } else { Ok(it) })
        };
        let result = match &item.kind {
            ItemKind::Tactic { name, params, body } => {
                self.library_mut().add_tactic(name, params, body)
            }
            _ => self.library_mut().scope.declare_with(item, &functions),
        };
        if is_disturbed.get() {
            return Err(Diagnostic::new("interrupted").at(&item.span, "not defined"));
        }
        result.map_err(|error| self.explain(error))
    }

    /// Hides the names that an item would have introduced, had it not failed.
    pub(super) fn fail(&mut self, item: &Step) {
        for failed in introduced(&item.span) {
            self.library_mut().fail(&failed);
            if failed.space == Space::Lemmas {
                self.theorems.set(&failed.name, None);
            }
        }
    }

    fn heading(&self, header: &Header, step: &Step) -> Result<Arc<Heading>, Diagnostic> {
        let (statement, origins) = self
            .library
            .scope
            .statement(&header.statement, &[])
            .map_err(|error| self.explain(error))?;
        let (name, span) = (header.name.text.clone(), header.name.span.clone());
        Ok(Arc::new(Heading {
            name,
            span,
            line: step.line,
            statement,
            origins,
            warnings: OnceLock::new(),
        }))
    }

    /// The heading of a theorem, whose name must be new in its file.
    fn new_theorem(&self, header: &Header, step: &Step) -> Result<Arc<Heading>, Diagnostic> {
        match self.theorems.local(&header.name.text) {
            None => self.heading(header, step),
            Some(earlier) => {
                Err(Diagnostic::new(format!("there is already a theorem `{}`", header.name.text))
                    .at(&header.name.span, "stated again here")
                    .at(earlier, "first stated here")
                    .help("choose another name"))
            }
        }
    }

    /// A theorem is a lemma from now on, whatever comes of its proof.
    pub(super) fn add_claim(&mut self, claim: &Arc<Claim>) {
        if claim.is_refute() {
            return;
        }
        let Heading { name, span, statement, .. } = &*claim.heading;
        let name = Name { text: name.clone(), span: span.clone() };
        Arc::make_mut(&mut self.library).add_lemma(&name, *statement, self.is_bundled);
        self.theorems.set(&name, Some(claim.clone()));
    }

    fn import(&mut self, other: &Env, at: &Span) {
        self.imports = self.imports.saturating_add(other.imports).saturating_add(1);
        self.library_mut().import(&other.library, at);
        self.theorems.import(&other.theorems, at);
    }
}
