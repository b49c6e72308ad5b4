//! A file with its items elaborated. No proof runs here.

use std::sync::Arc;

use super::claim::{Claim, Plan};
use super::env::{Declared, Env};
use super::loader::{Loader, Place};
use super::step::{Kind, Step};
use super::worker::guard;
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
        Self { source, place, imports: Vec::new(), entries: Vec::new(), env: Env::default() }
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
        let mut rest = steps;
        while let Some((step, later)) = rest.split_first() {
            let number = steps.len() - rest.len();
            let proof;
            (proof, rest) = later.split_at(step.proof_length(later));
            let warnings = [step].into_iter().chain(proof).flat_map(|it| self.env.warn(it));
            self.entries.extend(warnings.map(|it| (number, Entry::Warning(it))));
            match guard(|| self.item(step, proof, loader)).flatten() {
                Ok(claim) => self.entries.extend(claim.map(|it| (number, Entry::Claim(it)))),
                Err(error) => {
                    self.env.fail(step);
                    self.entries.push((number, Entry::Error(error)));
                    let unstated = |name| (number, Entry::Unstated { name, line: step.line });
                    self.entries.extend(step.claim_name().map(unstated));
                }
            }
        }
    }

    fn item(
        &mut self,
        step: &Step,
        proof: &[Step],
        loader: &mut Loader,
    ) -> Result<Option<Arc<Claim>>, Diagnostic> {
        let place = self.place.as_ref();
        match self.env.declare(step, |import| loader.import(import, &step.span, place))? {
            Declared::Import(imported) => self.imports.push((step.clone(), imported)),
            Declared::Definition => {}
            Declared::Claim(heading, whole) => {
                return Ok(Some(self.env.claim(heading, whole.unwrap_or_else(|| plan(proof)))));
            }
        }
        Ok(None)
    }
}

fn plan(proof: &[Step]) -> Plan {
    let tactics = proof.iter().enumerate().filter_map(|(index, step)| match &step.kind {
        Kind::Tactic => Some(Ok(step.span.clone())),
        Kind::Proof if index > 0 => Some(Err(step.begun_already())),
        _ => step.syntax_error().cloned().map(Err),
    });
    let qed = proof.last().filter(|step| matches!(step.kind, Kind::Qed));
    Plan::Tactics { tactics: tactics.collect(), end: qed.map(|step| Span::clone(&step.span)) }
}
