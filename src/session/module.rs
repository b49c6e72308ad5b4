//! A file with its items elaborated. No proof runs here.

use std::sync::Arc;

use super::claim::{Claim, Plan};
use super::draft::Draft;
use super::env::{Declared, Env, Heading};
use super::loader::{Loader, Place};
use super::step::{self, Kind, Step};
use super::worker::guard;
use crate::budget::Interrupt;
use crate::syntax::{Diagnostic, Source, Span};

pub struct Module {
    pub source: Arc<Source>,
    /// `None` for a module of the library.
    pub place: Option<Place>,
    /// Each `import` step, with what it brought in.
    pub imports: Vec<(Step, Arc<Module>)>,
    /// Each with the number of the step that it comes from.
    pub entries: Vec<(usize, Entry)>,
    pub env: Env,
    /// Empty unless an editor has loaded it.
    pub draft: Draft,
}

/// Something that a check reports on.
#[derive(Clone)]
pub enum Entry {
    Error(Diagnostic),
    Warning(Diagnostic),
    /// A `theorem` or `refute` whose statement is malformed. An error before it says how.
    Unstated {
        name: String,
        line: usize,
    },
    Claim(Arc<Claim>),
}

impl Module {
    pub(super) fn new(source: Arc<Source>, place: Option<Place>) -> Self {
        let (imports, entries, env, draft) = Default::default();
        Self { source, place, imports, entries, env, draft }
    }

    pub fn claims(&self) -> impl Iterator<Item = &Arc<Claim>> {
        self.entries.iter().filter_map(|(_, entry)| match entry {
            Entry::Claim(claim) => Some(claim),
            _ => None,
        })
    }

    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.entries.iter().filter_map(|(_, entry)| match entry {
            Entry::Error(error) => Some(error),
            _ => None,
        })
    }

    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.entries.iter().filter_map(|(_, entry)| match entry {
            Entry::Warning(warning) => Some(warning),
            _ => None,
        })
    }

    /// Adds the items of `steps`. One that fails costs no other, but for what uses its name.
    pub(super) fn extend(&mut self, steps: &[Step], loader: &mut Loader) {
        for (number, item) in step::items(steps) {
            self.warn(number, item);
            let declared = self.declare(&item[0], loader);
            let make = |heading, env: &Env| Claim::new(heading, env.clone(), plan(item));
            self.add(number, &item[0], declared, make, None);
        }
    }

    pub(super) fn warn(&mut self, number: usize, item: &[Step]) {
        let warnings = item.iter().flat_map(|step| self.env.warn(step));
        self.entries.extend(warnings.map(|it| (number, Entry::Warning(it))));
    }

    pub(super) fn declare(
        &mut self,
        step: &Step,
        loader: &mut Loader,
    ) -> Result<Declared, Diagnostic> {
        let place = self.place.as_ref();
        // A module of the library is read once, so it must be read whole.
        let interrupt =
            if self.env.is_bundled { Interrupt::default() } else { loader.interrupt.clone() };
        let load = |import: &_| loader.import(import, &step.span, place);
        guard(|| self.env.declare(step, &interrupt, load)).flatten()
    }

    /// Takes note of what came of declaring an item, and makes its claim if it has one. `after` is
    /// the environment that this leads to, if an earlier version has built it.
    pub(super) fn add(
        &mut self,
        number: usize,
        step: &Step,
        declared: Result<Declared, Diagnostic>,
        make: impl FnOnce(Arc<Heading>, &Env) -> Arc<Claim>,
        after: Option<&Env>,
    ) -> Option<Arc<Claim>> {
        let (mut claim, has_failed) = (None, declared.is_err());
        match declared {
            Ok(Declared::Import(imported)) => self.imports.push((step.clone(), imported)),
            Ok(Declared::Definition) => {}
            Ok(Declared::Claim(heading)) => {
                let claim = claim.insert(make(heading, &self.env));
                self.entries.push((number, Entry::Claim(claim.clone())));
            }
            Err(error) => {
                self.entries.push((number, Entry::Error(error)));
                let unstated = |name| (number, Entry::Unstated { name, line: step.line });
                self.entries.extend(step.claim_name().map(unstated));
            }
        }
        match (after, &claim) {
            (Some(after), _) => self.env.catch_up(after),
            (None, Some(claim)) => self.env.add_claim(claim),
            (None, None) if has_failed => self.env.fail(step),
            (None, None) => {}
        }
        claim
    }
}

/// How the claim of an item is to be established.
pub(super) fn plan(item: &[Step]) -> Plan {
    if let Some(whole) = item[0].plan() {
        return whole;
    }
    let proof = &item[1..];
    let tactics = proof.iter().enumerate().filter_map(|(index, step)| match &step.kind {
        Kind::Tactic => Some(Ok(step.span.clone())),
        Kind::Proof if index > 0 => Some(Err(step.begun_already())),
        _ => step.syntax_error().cloned().map(Err),
    });
    let qed = proof.last().filter(|step| matches!(step.kind, Kind::Qed));
    Plan::Tactics { tactics: tactics.collect(), end: qed.map(|step| Span::clone(&step.span)) }
}
