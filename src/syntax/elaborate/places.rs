//! What the logic forgets of drafts: their spans, arranged like the formulas and programs that were
//! built from them, and the spellings of their cells.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::build::Built;
use super::draft::Callee;
use super::{Draft, Id, Result, expansion};
use crate::logic::{Connective, Subst, Var};
use crate::syntax::notation::{Site, Spelling, Spellings};
use crate::syntax::scope::Author;
use crate::syntax::{Formula, Listing, Notation, Scope, Written};

/// How many spellings an item takes over from the definitions that it uses. Without a bound, a chain
/// of procedures would take quadratic time.
const MOST_INHERITED: usize = 256;

/// Drafts are shared, as the condition of an `if` is, so each is visited once.
struct Places<'a> {
    built: &'a Built<'a>,
    formulas: FxHashMap<Id, Arc<Formula>>,
}

impl Built<'_> {
    pub fn formula(&self, id: Id) -> Result<Arc<Formula>> {
        Places { built: self, formulas: FxHashMap::default() }.formula(id)
    }

    pub fn listing(&self, id: Id) -> Result<Listing> {
        Places { built: self, formulas: FxHashMap::default() }.listing(id)
    }

    /// Of two spellings of a cell the first counts, and the item's own come first.
    pub fn notation(&self, scope: &Scope) -> Notation {
        let nodes = &self.drafts.nodes;
        let own = nodes.iter().filter_map(|node| {
            let (address, site) = match node.draft {
                Draft::Lookup => (node.parts[1], Site::Instruction),
                Draft::Mutate => (node.parts[0], Site::Instruction),
                Draft::Has | Draft::PointsTo => (node.parts[0], Site::Assertion),
                _ => return None,
            };
            let spelling = match &nodes[address].draft {
                Draft::Offset(_, spelling) => spelling.clone(),
                _ => Spelling::Address,
            };
            let site = if spelling == Spelling::Tuple { Site::Tuple } else { site };
            Some(((self.term(address).ok()?, site), spelling))
        });
        let used = nodes.iter().filter_map(|node| {
            let by = |author| scope.notations.get(&author);
            let (notation, variables): (_, Vec<Var>) = match &node.draft {
                Draft::Call(r) => (by(Author::Predicate(*r))?, r.params().to_vec()),
                Draft::Invoke(Callee::Known(f)) => {
                    (by(Author::Procedure(*f))?, [f.results(), f.params()].concat())
                }
                Draft::Expand(named) => (
                    &named.notation,
                    named.params.iter().copied().chain(expansion::shared(named)).collect(),
                ),
                _ => return None,
            };
            Some((notation, variables.into_iter().zip(self.terms(&node.parts).ok()?)))
        });
        let inherited = used.flat_map(|(notation, pairs)| {
            // Only a renaming, since arguments could grow with each definition of a chain.
            let mut renaming = Subst::new(pairs.filter(|(_, value)| value.as_var().is_some()));
            let here = move |(&(address, site), spelling): (&_, &Spelling)| {
                ((renaming.term(address), site), spelling.clone())
            };
            notation.spellings().map(here)
        });
        let readable = inherited.take(MOST_INHERITED).map(|(cell, spelling)| match &spelling {
            Spelling::Field(field)
                if scope.fields.get(&field.name).is_none_or(|it| it.offset != field.offset) =>
            {
                (cell, Spelling::Address)
            }
            _ => (cell, spelling),
        });
        let mut spellings = Spellings::default();
        for (cell, spelling) in own.chain(readable) {
            spellings.entry(cell).or_insert(spelling);
        }
        Notation::of(spellings)
    }
}

impl Places<'_> {
    fn formula(&mut self, id: Id) -> Result<Arc<Formula>> {
        if let Some(known) = self.formulas.get(&id) {
            return Ok(known.clone());
        }
        let node = &self.built.drafts.nodes[id];
        let (mut parts, mut program) = (Vec::new(), None);
        match node.draft {
            Draft::Connective(connective) => self.flatten(connective, id, &mut parts)?,
            Draft::Quantifier(_) => parts.push(self.formula(node.parts[1])?),
            Draft::Modality => {
                program = Some(self.listing(node.parts[0])?);
                parts.push(self.formula(node.parts[1])?);
            }
            _ => {}
        }
        let (assertion, span) = (self.built.assertion(id)?, node.span.clone());
        let formula = Arc::new(Formula { assertion, span, parts, program });
        self.formulas.insert(id, formula.clone());
        Ok(formula)
    }

    /// The parts of a connective. Those of `&&`, `||` and `*` are flat, as in the logic.
    fn flatten(
        &mut self,
        connective: Connective,
        id: Id,
        parts: &mut Vec<Arc<Formula>>,
    ) -> Result<()> {
        let is_flat = matches!(connective, Connective::And | Connective::Or | Connective::Star);
        for part in &self.built.drafts.nodes[id].parts {
            match self.built.drafts.nodes[*part].draft {
                Draft::Connective(inner) if is_flat && inner == connective => {
                    self.flatten(connective, *part, parts)?;
                }
                _ => parts.push(self.formula(*part)?),
            }
        }
        Ok(())
    }

    fn listing(&mut self, id: Id) -> Result<Listing> {
        let (nodes, program) = (&self.built.drafts.nodes, self.built.program(id)?);
        let (mut listing, mut pending) = (Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            let (node, span) = (&nodes[id], nodes[id].span.clone());
            let mut written = Written { program, span, hint: None, measure: None };
            match (&node.draft, &node.parts[..]) {
                (Draft::Sequence | Draft::Total, steps) => {
                    pending.extend(steps.iter().rev());
                    continue;
                }
                (Draft::Expand(named), _) => {
                    let at_use = |it: &Written| Written { span: node.span.clone(), ..it.clone() };
                    listing.extend(named.listing.iter().map(at_use));
                    continue;
                }
                (Draft::If, &[_, then, otherwise]) => pending.extend([otherwise, then]),
                (Draft::While { invariant, measure }, [_, body, hints @ ..]) => {
                    written.hint = invariant.then(|| self.formula(hints[0])).transpose()?;
                    written.measure = measure.clone();
                    pending.push(*body);
                }
                (Draft::Assert, &[p]) => written.hint = Some(self.formula(p)?),
                _ => {}
            }
            listing.push(written);
        }
        Ok(Listing(listing).of(program))
    }
}
