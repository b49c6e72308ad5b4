//! How what a structure holds depends on what its missing part holds.

use super::Conjecturer;
use crate::logic::{Assertion, Op, Sort, Term};
use crate::semantics::{Candidate, Value};
use crate::verifier::inference::Set;
use crate::verifier::inference::points::{self, Point, value};
use crate::verifier::inference::shape::{Relation, Shape, prefix_of};

/// Which relation is tried first for a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The structure becomes what the postcondition wants.
    Postcondition,
    /// The structure is restored.
    Entry,
    /// The structure is any sequence after a prefix.
    Prefix,
}

impl Conjecturer<'_> {
    /// Says for each context how its contents are related. A prefix is a new ghost.
    pub fn relate(&mut self, shape: &mut Shape, aim: Aim) {
        if shape.contexts.iter().all(|it| it.inner.len() != 1 || it.outer.len() != 1) {
            return;
        }
        let parts =
            self.with_bank(|bank| bank.entries.iter().map(|it| it.term).collect::<Set<_>>());
        let sizes = self.moving.iter().filter(|x| self.is_number(**x)).map(|x| x.term());
        let parts: Vec<Term> = parts.into_iter().chain(sizes).collect();
        for index in 0..shape.contexts.len() {
            let context = &shape.contexts[index];
            let ([inner], [outer]) = (&context.inner[..], &context.outer[..]) else { continue };
            let place = context.whole.args.iter().position(|arg| *arg == outer.term());
            let same =
                |p: &&Assertion| p.calls().first().map(|it| it.0) == context.whole.predicate();
            let mut wanted: Vec<_> =
                self.site.wanted.iter().filter(same).map(|p| p.terms()).collect();
            wanted.sort_by_key(|args| args.first() != context.whole.args.first());
            let wanted = wanted.iter().filter_map(|args| args.get(place?).copied());
            let wanted: Vec<Term> = wanted.filter(|it| self.site.is_stable(*it)).collect();
            let known = self.targets().into_iter().chain(self.site.stable.iter().map(|x| x.term()));
            let known: Vec<Term> = known.filter(|it| it.sort() == outer.sort()).collect();
            let wholes = match aim {
                Aim::Postcondition => [wanted, known].concat(),
                Aim::Entry => [known, wanted].concat(),
                Aim::Prefix => Vec::new(),
            };
            let fixed = wholes.into_iter().collect::<Set<_>>().into_iter().find_map(|whole| {
                let mut parts = parts.iter().filter(|it| it.sort() == inner.sort());
                let part = parts.find(|part| self.completes(index, **part, whole))?;
                Some(Relation::Fixed(*part, whole))
            });
            let relation = fixed.or_else(|| self.by_prefix(shape, index));
            shape.contexts[index].relation = relation.unwrap_or(Relation::Unknown);
        }
    }

    /// What a context's structure holds at a point, if its part holds `part`.
    fn filled(&self, context: usize, point: &Point, part: Option<Value>) -> Option<Option<Value>> {
        let (x, whole) = self.samples[point.sample].1.fillings.get(context).copied().flatten()?;
        let mut model = point.model.clone();
        model.state.store.insert(x?, part?);
        Some(value(whole, &model, self.budget))
    }

    fn completes(&self, context: usize, part: Term, whole: Term) -> bool {
        let agrees = |point: &Point| {
            let got = self.filled(context, point, value(part, &point.values, self.budget))?;
            Some(got.is_some() && got == value(whole, &point.values, self.budget))
        };
        let mut answers = self.points.iter().filter_map(agrees).peekable();
        answers.peek().is_some() && answers.all(|agrees| agrees)
    }

    fn by_prefix(&mut self, shape: &mut Shape, index: usize) -> Option<Relation> {
        let context = &shape.contexts[index];
        let (inner, prefix) = (context.inner[0], context.outer[0]);
        let (sort, unit) = (inner.sort(), Value::least(inner.sort()).term());
        let joins =
            self.site.functions.iter().filter(|f| f.params() == [sort; 2] && f.result() == sort);
        let mut joins =
            joins.map(|f| Op::Function(*f)).chain((sort == Sort::Int).then_some(Op::Add));
        let before = |point: &Point| {
            let filling = self.samples[point.sample].1.fillings.get(index).copied().flatten()?;
            value(prefix_of(filling, unit), &point.model, self.budget)
        };
        let prefixes: Vec<Value> = self.points.iter().map(before).collect::<Option<_>>()?;
        let mut rng = fastrand::Rng::with_seed(2);
        let op = joins.find(|op| {
            prefix.sort() == sort
                && self.points.iter().zip(&prefixes).all(|(point, first)| {
                    let part = points::draw(sort, 5, &mut rng);
                    let mut at = Candidate::default();
                    at.state.store.extend([(prefix, first.clone()), (inner, part.clone())]);
                    let joined =
                        value(Term::app(*op, [prefix.term(), inner.term()]), &at, self.budget);
                    self.filled(index, point, Some(part)).is_none_or(|got| got == joined)
                })
        })?;
        for (point, first) in self.points.iter_mut().zip(prefixes) {
            point.values.state.store.insert(prefix, first);
        }
        for values in &mut self.arbitrary {
            values.state.store.insert(prefix, points::draw(sort, 4, &mut rng));
        }
        self.moving.push(prefix);
        shape.ghosts.push(prefix);
        Some(Relation::Prefix { prefix, whole: Term::app(op, [prefix.term(), inner.term()]), unit })
    }
}
