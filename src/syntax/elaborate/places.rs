//! The spans of drafts, arranged like the formulas and programs that were built from them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::build::Built;
use super::{Draft, Id, Result};
use crate::logic::Connective;
use crate::syntax::{Formula, Listing, Written};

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
