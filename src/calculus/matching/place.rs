//! A subformula together with the way to it.

use crate::budget::Budget;
use crate::calculus::{conditional_sides, congruence_given, monotone_given, reaches};
use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Connective, Form, Polarity};
use crate::rules::{Proved, taut};

#[derive(Clone, Debug)]
struct Layer {
    connective: Connective,
    parts: Vec<Assertion>,
    index: usize,
    /// The formula as it stands. `parts` may be in another order.
    whole: Assertion,
}

#[derive(Clone, Debug)]
pub struct Place {
    /// From the root inward.
    layers: Vec<Layer>,
    pub focus: Assertion,
}

impl Place {
    pub fn root(p: Assertion) -> Self {
        Self { layers: Vec::new(), focus: p }
    }

    /// Moves to the part of the focus at `index`, if there is one.
    pub fn enter(&mut self, index: usize) -> bool {
        let Some((connective, parts)) = self.focus.split().filter(|(_, parts)| index < parts.len())
        else {
            return false;
        };
        let whole = std::mem::replace(&mut self.focus, parts[index]);
        self.layers.push(Layer { connective, parts, index, whole });
        true
    }

    fn leave(&mut self) {
        if let Some(layer) = self.layers.pop() {
            self.focus = layer.whole;
        }
    }

    /// The indices that lead here.
    pub fn path(&self) -> Vec<usize> {
        self.layers.iter().map(|layer| layer.index).collect()
    }

    /// The parts of the focus other than `rest`, taken as one. They stand where the first stood.
    pub fn without(&self, rest: &[Assertion]) -> Place {
        let Some((connective, all)) = self.focus.split().filter(|_| !rest.is_empty()) else {
            return self.clone();
        };
        let (mut rest, mut parts, mut chosen, mut index) =
            (rest.to_vec(), Vec::new(), Vec::new(), 0);
        for part in all {
            if let Some(found) = rest.iter().position(|other| *other == part) {
                parts.push(rest.remove(found));
            } else {
                index = if chosen.is_empty() { parts.len() } else { index };
                chosen.push(part);
            }
        }
        let focus = connective.apply(&chosen).unwrap_or(self.focus);
        parts.insert(index, focus);
        let layer = Layer { connective, parts, index, whole: self.focus };
        Place { layers: [&self.layers[..], &[layer]].concat(), focus }
    }

    /// Visits this place and those within it, outside in and left to right, up to the first result.
    pub fn search<T>(
        &mut self,
        budget: &Budget,
        visit: &mut dyn FnMut(&Place) -> Proved<Option<T>>,
    ) -> Proved<Option<T>> {
        budget.spend(2)?;
        if let Some(found) = visit(self)? {
            return Ok(Some(found));
        }
        let mut index = 0;
        while self.enter(index) {
            let found = self.search(budget, visit);
            self.leave();
            if let Some(found) = found? {
                return Ok(Some(found));
            }
            index += 1;
        }
        Ok(None)
    }

    pub fn polarity(&self) -> Polarity {
        let inner = |layer: &Layer| layer.connective.polarity(layer.index);
        self.layers.iter().map(inner).fold(Polarity::Positive, Polarity::then)
    }

    /// Whether a fact that holds at the root still holds here.
    pub fn admits(&self, c: Assertion) -> bool {
        self.layers.iter().all(|layer| reaches(c, layer.connective))
    }

    /// Carries `⊢ c -> (focus <-> q)` out to the root. It also carries an implication to or from
    /// the focus, whose direction the result has if the place is positive.
    pub fn lift(&self, link: &Theorem) -> Result {
        let mut link = link.clone();
        for Layer { connective, parts, index, whole } in self.layers.iter().rev() {
            let (c, relation) = link.implication()?;
            let reversible = matches!(relation.form(), Form::Iff(..));
            let rule = if reversible { congruence_given } else { monotone_given };
            link = rule(*connective, parts, *index, &link)?;
            let sorted = connective.apply(parts).unwrap_or(*whole);
            if sorted != *whole {
                let (p, q) = conditional_sides(&link)?;
                let (p, q) = if p == sorted { (*whole, q) } else { (p, *whole) };
                let relation = if reversible { p.iff(q) } else { p.implies(q) };
                link = taut(c.implies(relation), &[&link, &Theorem::rearrange(*whole, sorted)?])?;
            }
        }
        Ok(link)
    }
}
