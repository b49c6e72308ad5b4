//! Following a given way to unfold an assertion, in linear time and without recursion on calls.
//! It confirms models that are too large or too deep for the judge's own search.

use super::judge::Judge;
use super::symbolic::{Cells, Symbolic, cells_of};
use super::{Candidate, Value};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Form, Predicate};

/// Numbers one unfolding of a predicate. The assertion itself is 0.
pub type Unfolding = usize;

/// What is done about one part of an unfolding.
#[derive(Clone, Debug)]
pub enum Move {
    /// This is the disjunct that holds.
    Taken,
    /// This `exists` has this witness.
    Witness(Value),
    /// This call goes on in that unfolding.
    Unfolds(Unfolding),
}

/// Choices that should make an assertion true. They are advice, and are not trusted.
pub struct Derivation(Vec<(Unfolding, Assertion, Move)>);

impl Derivation {
    pub fn new(mut moves: Vec<(Unfolding, Assertion, Move)>) -> Self {
        moves.sort_by_key(|(unfolding, ..)| *unfolding);
        Self(moves)
    }

    /// By the number of the unfolding that they are made in.
    pub fn all(&self) -> &[(Unfolding, Assertion, Move)] {
        &self.0
    }

    pub fn moves(&self, unfolding: Unfolding) -> Moves<'_> {
        let before = |end| self.0.partition_point(|(other, ..)| *other < end);
        Moves(&self.0[before(unfolding)..before(unfolding.saturating_add(1))])
    }

    /// Whether it shows that `p` holds. The walk ends, so each call has a finite derivation, and
    /// every cell is used exactly once.
    pub(super) fn shows(
        &self,
        p: Assertion,
        candidate: &Candidate,
        budget: &Budget,
    ) -> Result<bool, Stop> {
        let mut judge = Judge::new(candidate, budget);
        let mut walk = Walk {
            moves: self.moves(0),
            unused: cells_of(&candidate.state.heap),
            calls: Vec::new(),
        };
        let mut shown = walk.take(p, &mut judge)?;
        while shown && let Some((r, args, unfolding)) = walk.calls.pop() {
            let (params, body) = judge.meaning(r);
            walk.moves = self.moves(unfolding);
            let bindings = params.iter().copied().zip(args.into_iter().map(Some));
            shown = judge.with(bindings, |judge| walk.take(body, judge))?;
        }
        Ok(shown && walk.unused.is_empty())
    }
}

/// The moves of one unfolding.
#[derive(Clone, Copy)]
pub struct Moves<'a>(&'a [(Unfolding, Assertion, Move)]);

impl<'a> Moves<'a> {
    /// What is done about an `exists` or a call.
    pub fn at(self, p: Assertion) -> Option<&'a Move> {
        let mut moves = self.0.iter().filter(|(_, part, _)| *part == p).map(|(.., chosen)| chosen);
        moves.find(|chosen| !matches!(chosen, Move::Taken))
    }

    /// The position of the disjunct that holds.
    pub fn taken(self, parts: &[Assertion]) -> Option<usize> {
        let mut taken = self.0.iter().filter(|(.., chosen)| matches!(chosen, Move::Taken));
        taken.find_map(|(_, p, _)| parts.iter().position(|part| part == p))
    }
}

struct Walk<'a> {
    /// Those of the unfolding at hand.
    moves: Moves<'a>,
    unused: Cells,
    /// The calls that have yet to take their cells.
    calls: Vec<(Predicate, Vec<Symbolic>, Unfolding)>,
}

impl Walk<'_> {
    /// Whether `p` holds of the cells that it takes, together with those that its calls will.
    fn take(&mut self, p: Assertion, judge: &mut Judge) -> Result<bool, Stop> {
        if p.is_pure() && !p.has_call() {
            return Ok(judge.holds_in(Cells::default(), p)? == Some(true));
        }
        Ok(judge.nested(|judge| self.by_form(p, judge))?.unwrap_or(false))
    }

    fn by_form(&mut self, p: Assertion, judge: &mut Judge) -> Result<bool, Stop> {
        judge.budget.spend(self.moves.0.len() as u64 / 256)?;
        match (p.form(), self.moves.at(p)) {
            (Form::Emp, _) => Ok(true),
            (Form::PointsTo(address, value), _) => {
                let held = judge.integer(*address)?.and_then(|at| self.unused.swap_remove(&at));
                Ok(match (held, value.map(|value| judge.term(value)).transpose()?) {
                    (Some(held), Some(Some(value))) => judge.equal(&held, &value)? == Some(true),
                    (held, wanted) => held.is_some() && wanted.is_none(),
                })
            }
            // A pure conjunct takes no cell, and holds of any.
            (Form::And(parts), _) if parts.iter().filter(|p| !p.is_pure()).count() > 1 => Ok(false),
            (Form::And(parts) | Form::Star(parts), _) => {
                parts.iter().try_fold(true, |shown, part| Ok(shown && self.take(*part, judge)?))
            }
            (Form::Or(parts), _) => {
                self.moves.taken(parts).map_or(Ok(false), |at| self.take(parts[at], judge))
            }
            (Form::Exists(x, body), Some(Move::Witness(value))) if value.has_sort(x.sort()) => {
                judge.with([(*x, Some(Symbolic::of(value)))], |judge| self.take(*body, judge))
            }
            (Form::Call(r, args), Some(Move::Unfolds(unfolding))) => {
                let Some(args) = judge.terms(args)? else { return Ok(false) };
                self.calls.push((*r, args, *unfolding));
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}
