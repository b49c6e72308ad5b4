//! The truth of formulas in a candidate model.
//!
//! This only steers the search, so it may be wrong outside quantifier-free separation logic.
//! There it is exact, by the small-model property of Calcagno, Yang and O'Hearn.

use super::model::{EMPTY, Model, Subject, Trust, Val};
use super::shape::{Selection, Set, cell_of};
use crate::logic::{Assertion, Form, Predicate, Sort, Term};

/// Kleene's disjunction of some truths, or with `decisive` false their conjunction.
fn any(decisive: bool, truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(!decisive);
    for truth in truths {
        match truth {
            Some(truth) if truth == decisive => return Some(decisive),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl Model<'_> {
    /// `None` if it cannot tell.
    pub fn truth(&mut self, p: Assertion, heap: Val) -> Option<bool> {
        if !self.tick(1 + 4 * self.shapes.take_work()) {
            return None;
        }
        match *p.form() {
            Form::True => Some(true),
            Form::False => Some(false),
            Form::Emp => Some(heap == EMPTY),
            Form::Compare(rel, a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                Some(self.compare(rel, a, b))
            }
            Form::PointsTo(..) if self.cells(heap).len() != 1 => Some(false),
            Form::Has(a, v) | Form::PointsTo(a, v) => {
                let address = self.value(a)?;
                match (self.read(heap, address), v) {
                    (Some(content), Some(v)) => Some(self.value(v)? == content),
                    (content, _) => Some(content.is_some()),
                }
            }
            Form::Not(p) => Some(!self.truth(p, heap)?),
            Form::At(h, p) => {
                let heap = self.value(h)?;
                self.truth(p, heap)
            }
            _ => self.remembered(p, if p.is_pure() { EMPTY } else { heap }),
        }
    }

    fn remembered(&mut self, p: Assertion, heap: Val) -> Option<bool> {
        let mut bound = Set::default();
        let visible = self.env.iter().rev().filter(|(x, _)| p.mentions(*x) && bound.insert(*x));
        // The same values may belong to different variables on another visit.
        let place = |x| p.free().iter().position(|y| y == x).unwrap_or(0) as Val;
        let key = (p, heap, visible.flat_map(|(x, v)| [place(*x), *v]).collect(), self.trust);
        let recording = self.used.is_some() && (p.has_call() || p.has_loop());
        if !recording && let Some(known) = self.truths.get(&key) {
            return *known;
        }
        let claimed = (self.trust != Trust::Definitions
            && key.2.is_empty()
            && (p.has_call() || p.has_loop()))
        .then(|| self.claimed(&Subject::Formula(p), heap));
        let truth = claimed.flatten().or_else(|| self.compound(p, heap));
        if self.fuel > 0 {
            self.truths.insert(key, truth);
        }
        truth
    }

    fn claimed(&mut self, subject: &Subject, heap: Val) -> Option<bool> {
        let mut claims = self.claims.get(subject)?.iter().filter(|claim| claim.heap_value == heap);
        if let Some(used) = &mut self.used {
            used.extend(claims.clone());
        }
        Some(claims.next()?.truth)
    }

    fn compound(&mut self, p: Assertion, heap: Val) -> Option<bool> {
        match *p.form() {
            Form::And(ref parts) => any(false, parts.iter().map(|part| self.truth(*part, heap))),
            Form::Or(ref parts) => any(true, parts.iter().map(|part| self.truth(*part, heap))),
            Form::Implies(p, q) => match self.truth(p, heap) {
                Some(false) => Some(true),
                premise => self.truth(q, heap).filter(|truth| *truth || premise.is_some()),
            },
            Form::Iff(p, q) => Some(self.truth(p, heap)? == self.truth(q, heap)?),
            Form::Forall(x, _) | Form::Exists(x, _) if x.sort() == Sort::Heap => None,
            Form::Forall(x, body) | Form::Exists(x, body)
                if let Some(selection) = Selection::of(p) =>
            {
                match self.select(&selection)? {
                    Some(field) => self.with(x, field, |model| model.truth(body, heap)),
                    None => Some(matches!(p.form(), Form::Forall(..))),
                }
            }
            Form::Forall(x, body) | Form::Exists(x, body) => {
                let values: Set<Val> =
                    self.choices(p, heap).iter().map(|choice| choice.value).collect();
                let truths =
                    values.into_iter().map(|v| self.with(x, v, |model| model.truth(body, heap)));
                any(matches!(p.form(), Form::Exists(..)), truths)
            }
            Form::Star(_) => {
                let (first, rest) = self.shapes.halves(p);
                self.find_part(first, rest, heap).exists()
            }
            Form::Wand(p, q) => Some(!self.find_extension(p, q, heap).exists()?),
            Form::Call(r, ref args) => self.predicate(r, args, heap),
            Form::Modal(_, post) => match cell_of(p) {
                Some((a, v)) => {
                    let value = v.map_or(Some(None), |v| self.value(v).map(Some))?;
                    let address = self.value(a)?;
                    let heap = self.set(heap, address, value);
                    self.truth(post, heap)
                }
                None => self.truth(self.shapes.stepped(p)?, heap),
            },
            _ => self.truth(p, heap),
        }
    }

    /// The field, or `Some(None)` under another constructor, or `None` if the model does not say.
    pub fn select(&mut self, selection: &Selection) -> Option<Option<Val>> {
        let subject = self.value(selection.subject)?;
        let (c, fields) = self.built.get(&subject)?;
        Some(fields.get(selection.index).copied().filter(|_| *c == selection.constructor))
    }

    fn predicate(&mut self, r: Predicate, args: &[Term], heap: Val) -> Option<bool> {
        let args = self.all(args)?;
        if (self.trust != Trust::Definitions || r.is_abstract())
            && let Some(truth) = self.claimed(&Subject::Call(r, args.clone()), heap)
        {
            return Some(truth);
        }
        let body = r.body().filter(|_| self.trust != Trust::Claims)?;
        // A call that comes back to itself is false, in a least fixed point.
        let key = (Assertion::call(r, []), heap, args.clone(), self.trust);
        if let Some(known) = self.truths.get(&key) {
            return *known;
        }
        self.truths.insert(key.clone(), Some(false));
        let truth = self.inside(r.params().iter().copied().zip(args).collect(), |model| {
            model.truth(body, heap)
        });
        if self.fuel > 0 {
            self.truths.insert(key, truth);
        } else {
            self.truths.remove(&key);
        }
        truth
    }
}
