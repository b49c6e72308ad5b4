//! What to leave out of a formula that is too large to show. A shared graph can stand for an
//! exponentially larger tree, so sizes are remembered.

use rustc_hash::FxHashMap;

use super::{Doc, Layout};
use crate::logic::{Annotation, Assertion, Command, Connective, Measure, Program, Term};

/// The least that is worth showing of a large part.
const LEAST_SHARE: usize = 24;

/// The number of nodes that printing something in full visits.
#[derive(Default)]
pub(super) struct Sizes {
    assertions: FxHashMap<Assertion, usize>,
    terms: FxHashMap<Term, usize>,
    programs: FxHashMap<Program, usize>,
}

impl Sizes {
    pub fn assertion(&mut self, p: Assertion) -> usize {
        if let Some(size) = self.assertions.get(&p) {
            return *size;
        }
        let size = match p.split() {
            // One more, for a `_`.
            None => self.terms(&p.terms()).saturating_add(1),
            Some((connective, parts)) => {
                let own = match connective {
                    Connective::Modal(program) => self.program(program),
                    Connective::At(heap) => self.terms(&[heap]),
                    _ => 0,
                };
                parts.iter().fold(own, |sum, part| sum.saturating_add(self.assertion(*part)))
            }
        };
        *self.assertions.entry(p).or_insert(size.saturating_add(1))
    }

    pub fn terms(&mut self, terms: &[Term]) -> usize {
        terms.iter().fold(0, |sum, term| sum.saturating_add(self.term(*term)))
    }

    fn term(&mut self, term: Term) -> usize {
        let Some((_, args)) = term.as_app() else { return 1 };
        if let Some(size) = self.terms.get(&term) {
            return *size;
        }
        let size = self.terms(args).saturating_add(1);
        *self.terms.entry(term).or_insert(size)
    }

    pub fn program(&mut self, program: Program) -> usize {
        if let Some(size) = self.programs.get(&program) {
            return *size;
        }
        let parts = match *program.command() {
            Command::Skip => Vec::new(),
            Command::Call(ref call) => vec![self.terms(&call.terms())],
            Command::Assign(_, e)
            | Command::Alloc(_, e)
            | Command::Lookup(_, e)
            | Command::Dispose(e)
            | Command::Clear(e) => {
                vec![self.term(e)]
            }
            Command::Mutate(e, v) | Command::Update(e, v) | Command::Free(e, v) => {
                vec![self.terms(&[e, v])]
            }
            Command::Cons(_, ref cells) => vec![self.terms(cells)],
            Command::Assume(b) | Command::Assert(b) => vec![self.assertion(b)],
            Command::Seq(ref steps) => steps.iter().map(|step| self.program(*step)).collect(),
            Command::If(b, s, t) => vec![self.assertion(b), self.program(s), self.program(t)],
            Command::While(b, Annotation { invariant: i, measure, .. }, s) => {
                let mut parts =
                    vec![self.assertion(b), i.map_or(0, |i| self.assertion(i)), self.program(s)];
                parts.extend(measure.iter().map(|part| match *part {
                    Measure::Value(e) => self.term(e),
                    Measure::Cells(p) => self.assertion(p),
                }));
                parts
            }
        };
        *self.programs.entry(program).or_insert(parts.into_iter().fold(1, usize::saturating_add))
    }
}

/// Divides `fuel` among parts of these sizes: small parts get all that they need, and large ones
/// equal shares of the rest. If that is too little for each, the last parts get nothing.
pub(super) fn shares(sizes: &[usize], fuel: usize) -> Vec<usize> {
    let mut sorted = sizes.to_vec();
    sorted.sort_unstable();
    let (mut left, mut level) = (fuel, usize::MAX);
    for (index, size) in sorted.iter().enumerate() {
        let even = left / (sorted.len() - index);
        if *size > even {
            level = even.max(LEAST_SHARE);
            break;
        }
        left -= size;
    }
    let mut left = fuel;
    let share = |size: &usize| {
        let wanted = level.min(*size);
        let share = if wanted <= left { wanted } else { 0 };
        left = if share == 0 { 0 } else { left - share };
        share
    };
    sizes.iter().map(share).collect()
}

impl<'a> Layout<'a> {
    /// Pays for one node, if there is fuel for it.
    pub(super) fn spend(&mut self) -> bool {
        self.fuel.checked_sub(1).map(|left| self.fuel = left).is_some()
    }

    pub(super) fn ellipsis(&self) -> Doc<'a> {
        self.symbol("...", "…")
    }
}
