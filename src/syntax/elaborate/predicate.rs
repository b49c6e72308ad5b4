//! `pred`.

use super::build::StandIns;
use super::definition::{check_group, refused};
use super::{Draft, Elaborator, Id, Own, Result};
use crate::logic::{Assertion, Polarity, Predicate, Var, VarSet};
use crate::syntax::tree::Header;
use crate::syntax::{Diagnostic, Expression, Notation, Scope};

type Clause = (Header, Option<Expression>);

/// A call reads the callee's globals where it stands, so they must be known before it can be read,
/// and they may in turn be globals of the caller. The group is read again until it shows no more.
pub(super) fn predicates(scope: &Scope, clauses: &[Clause]) -> Result<(Vec<Predicate>, Notation)> {
    check_group("predicates", clauses.iter().map(|(header, _)| &header.name))?;
    let mut globals = vec![Vec::new(); clauses.len()];
    loop {
        let mut elaborator = Elaborator::new(scope, &[]);
        for ((header, _), globals) in clauses.iter().zip(&globals) {
            let (name, globals) = (header.name.clone(), globals.clone());
            let params = elaborator.parameters(&header.params)?;
            elaborator.own.push(Own { name, params, result: None, globals });
        }
        if let [(_, None)] = clauses {
            return Ok((elaborator.stand_ins(), Notation::default()));
        }
        let (group, notation) = elaborator.clauses(clauses)?;
        let found: Vec<_> = group.iter().map(|(r, body)| globals_of(*r, *body)).collect();
        if found == globals {
            elaborator.unknown_global.map_or(Ok(()), Err)?;
            let group =
                Predicate::define(&group).map_err(|error| refused(&error, &clauses[0].0.name))?;
            return Ok((group, notation));
        }
        globals = found;
    }
}

/// The names of the free variables of `body` that are not declared parameters, in order.
fn globals_of(predicate: Predicate, body: Assertion) -> Vec<&'static str> {
    let declared = predicate.params().len() - predicate.globals().len();
    let params: VarSet = predicate.params()[..declared].iter().copied().collect();
    let others = body.free().iter().filter(|x| !params.contains(*x));
    let mut names: Vec<_> =
        others.chain(predicate.globals().iter().copied()).map(Var::name).collect();
    names.sort_unstable();
    names.dedup();
    names
}

impl Elaborator<'_> {
    fn stand_ins(&mut self) -> Vec<Predicate> {
        let globals: Vec<Vec<Id>> = (0..self.own.len())
            .map(|index| {
                let (names, span) =
                    (self.own[index].globals.clone(), self.own[index].name.span.clone());
                names.iter().map(|name| self.free_variable(name, &span)).collect()
            })
            .collect();
        let variables = self.drafts.variables();
        let built = |ids: &[Id]| ids.iter().filter_map(|id| variables[*id]).collect::<Vec<_>>();
        let declare = |(own, globals): (&Own, &Vec<Id>)| {
            Predicate::declare(&own.name.text, &built(&own.params), &built(globals))
        };
        self.own.iter().zip(&globals).map(declare).collect()
    }

    /// Each body, with the stand-in for its predicate.
    fn clauses(&mut self, clauses: &[Clause]) -> Result<(Vec<(Predicate, Assertion)>, Notation)> {
        let mut bodies = Vec::new();
        for (index, (header, body)) in clauses.iter().enumerate() {
            let body = body.as_ref().ok_or_else(|| {
                Diagnostic::new("predicates joined by `with` all need a body")
                    .at(&header.name.span, "this one has none")
                    .help("declare an abstract predicate in a `pred` of its own")
            })?;
            let params = self.own[index].params.clone();
            bodies.push(self.with_bound(&params, |this| this.assertion(body))?);
        }
        self.check_positive(&bodies)?;
        let stand_ins = StandIns { predicates: self.stand_ins(), ..StandIns::default() };
        let built = self.drafts.build(&stand_ins)?;
        let clause = |(r, body): (&Predicate, &Id)| Ok((*r, built.assertion(*body)?));
        let group = stand_ins.predicates.iter().zip(&bodies).map(clause).collect::<Result<_>>()?;
        Ok((group, built.notation(self.scope)))
    }

    fn check_positive(&self, bodies: &[Id]) -> Result<()> {
        // For each draft in a body: its polarity, and the connective that made it so.
        let mut places: Vec<Option<(Polarity, Id)>> = vec![None; self.drafts.nodes.len()];
        bodies.iter().for_each(|id| places[*id] = Some((Polarity::Positive, *id)));
        for (id, node) in self.drafts.nodes.iter().enumerate().rev() {
            let Some((polarity, cause)) = places[id] else { continue };
            if let Draft::Own(index) = node.draft
                && polarity != Polarity::Positive
            {
                let name = &self.own[index].name.text;
                return Err(Diagnostic::new(format!(
                    "`{name}` occurs negatively in a recursive definition"
                ))
                .at(&node.span, "this call")
                .at(&self.drafts.nodes[cause].span, "is negative in this")
                .note("a definition means its least fixed point, and this one need not have any")
                .help("keep recursive calls out of `!`, `<->`, and the left of `->` and `-*`"));
            }
            for (index, part) in node.parts.iter().enumerate() {
                let inner = match node.draft {
                    Draft::Connective(connective) => connective.polarity(index),
                    Draft::Quantifier(_) | Draft::Modality if index == 1 => Polarity::Positive,
                    _ => continue,
                };
                let place =
                    (polarity.then(inner), if inner == Polarity::Positive { cause } else { id });
                places[*part] = Some(match places[*part] {
                    Some((other, cause)) if other != place.0 => (Polarity::Both, cause),
                    _ => place,
                });
            }
        }
        Ok(())
    }
}
