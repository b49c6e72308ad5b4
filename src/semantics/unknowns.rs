//! Quantifiers over infinite sorts, decided by finitely many evaluations.
//!
//! The body is evaluated with its variable left unknown. Each comparison that involves the unknown
//! is answered as it would be for a very low number (or a data value unlike any other), and notes
//! where the answer would change. The evaluation, having asked nothing else, is right for every
//! value up to the first such place. The body is then evaluated again at each value that an
//! equation singled out, and from each place where an inequality turns, until no place is left.
//! Every integer lies in one of these stretches, and every stretch that is evaluated stands for at
//! least one integer, so the result is exact.
//!
//! A comparison is noted by its innermost unknown, and the places are linear in the outer ones.
//! Where that would need a fraction, the outer unknown starts over, one residue class at a time.

use dashu_int::ops::{DivEuclid, RemEuclid};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::family::{Family, Interval};
use super::judge::{Judge, Told};
use super::symbolic::{Cells, Level, Linear, Symbolic};
use crate::budget::Stop;
use crate::logic::{Constructor, Data, Int, Sort};

/// The most residue classes that one unknown is split into at once.
const MOST_RESIDUES: u8 = 64;
/// Where a quantifier cannot be decided, witnesses are tried from minus this on.
const LOWEST_GUESS: i8 = -4;
/// A quantifier over heaps is never decided. Witnesses are tried with up to this many cells.
const MOST_GUESSED_CELLS: usize = 3;

/// What an evaluation relied on about an unknown, or needs to know.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    /// This is not zero.
    Nonzero(Linear),
    /// The unknown is not this data value.
    Differs(Symbolic),
    /// Whether this is positive changes as the unknown grows.
    Turns(Linear),
    /// The unknown is just where its stretch starts.
    Pinned,
    NeedsResidue(u8),
    NeedsConstructor,
    NeedsValue,
}

impl Note {
    pub fn renamed(&self, rename: &impl Fn(Level) -> Level) -> Self {
        match self {
            Self::Nonzero(e) => Self::Nonzero(e.renamed(rename)),
            Self::Differs(v) => Self::Differs(v.renamed(rename)),
            Self::Turns(e) => Self::Turns(e.renamed(rename)),
            _ => self.clone(),
        }
    }
}

pub type Notes = IndexSet<Note, FxBuildHasher>;

/// A quantified variable, while its body is being evaluated.
#[derive(Debug, Default)]
pub struct Unknown {
    /// Where its stretch starts. `None` is minus infinity, or any data value.
    pub from: Option<Linear>,
    pub notes: Notes,
}

type Body<'b, 'a> = &'b mut dyn FnMut(&mut Judge<'a>, Symbolic) -> Result<Family, Stop>;

impl<'a> Judge<'a> {
    pub fn note(&mut self, level: Level, note: Note) {
        self.unknowns[level].notes.insert(note);
    }

    pub fn is_zero(&mut self, e: Linear) -> bool {
        let Some((level, coefficient, rest)) = e.split() else { return e.constant.is_zero() };
        let at_start = self.unknowns[level].from.as_ref().map(|from| rest.plus(coefficient, from));
        let zero = at_start.is_some_and(|e| self.is_zero(e));
        self.note(level, if zero { Note::Pinned } else { Note::Nonzero(e) });
        zero
    }

    pub fn is_positive(&mut self, e: Linear) -> bool {
        let Some((level, coefficient, rest)) = e.split() else { return e.constant > Int::ZERO };
        let grows = *coefficient > Int::ZERO;
        let at_start = self.unknowns[level].from.as_ref().map(|from| rest.plus(coefficient, from));
        let positive = at_start.map_or(!grows, |e| self.is_positive(e));
        if positive != grows {
            self.note(level, Note::Turns(e));
        }
        positive
    }

    /// The value of `e`, at the price of going through its unknowns one value at a time.
    pub fn pinned(&mut self, e: &Linear) -> Option<Int> {
        let Some((level, coefficient, rest)) = e.split() else { return Some(e.constant.clone()) };
        let from = self.unknowns[level].from.clone();
        self.note(level, if from.is_some() { Note::Pinned } else { Note::NeedsValue });
        self.pinned(&rest.plus(coefficient, &from?))
    }

    /// `e / divisor` rounded down, for a positive divisor.
    pub fn quotient(&mut self, e: &Linear, divisor: &Int) -> Option<Linear> {
        let divides = |n: &Int| n.rem_euclid(divisor).is_zero();
        let Some((level, coefficient)) = e.terms.iter().find(|(_, c)| !divides(c)) else {
            let terms = e.terms.iter().map(|(level, c)| (*level, c / divisor)).collect();
            return Some(Linear { constant: (&e.constant).div_euclid(divisor), terms });
        };
        match (2..=MOST_RESIDUES).find(|period| divides(&(coefficient * period))) {
            Some(period) => {
                self.note(*level, Note::NeedsResidue(period));
                None
            }
            None => Some(Linear::of((&self.pinned(e)?).div_euclid(divisor))),
        }
    }

    /// A value of `e` that agrees with all that has been noted, if it is the outermost unknown.
    pub fn sample(&self, e: &Linear) -> Option<Int> {
        let Some((level, coefficient, rest)) = e.split() else { return Some(e.constant.clone()) };
        let Unknown { from, notes } = &self.unknowns[level];
        let below = |note: &Note| match note {
            Note::Nonzero(e) | Note::Turns(e) => Some(e.constant.clone().min(-&e.constant)),
            _ => None,
        };
        let lowest = || Linear::of(notes.iter().filter_map(below).min().unwrap_or_default() - 1);
        rest.plus(coefficient, &from.clone().unwrap_or_else(lowest)).as_constant().cloned()
    }

    /// Whether `test` holds of some integer.
    pub fn some_integer(&mut self, mut test: impl FnMut(&mut Self, Symbolic) -> Told) -> Told {
        let point = Interval::default();
        let mut body = |judge: &mut Self, value| Ok(Family::uniform(test(judge, value)?, &point));
        Ok(self.exists(Sort::Int, &point, &mut body)?.is_inhabited())
    }

    /// The union of `body` over all values of a sort.
    pub fn exists(
        &mut self,
        sort: Sort,
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        let found = self.nested(|judge| match sort {
            Sort::Int => judge.integers(window, body),
            Sort::Data(data) if is_infinite(data) => judge.data_values(data, window, body),
            Sort::Data(data) => judge.constructors(data, window, body),
            Sort::Heap => judge.small_heaps(window, body),
        })?;
        found.unwrap_or_else(|| Family::uniform(None, window)).tidied(self.budget)
    }

    /// Evaluates with a new unknown, and returns what was noted about it.
    pub fn with_unknown<T>(
        &mut self,
        from: Option<Linear>,
        work: impl FnOnce(&mut Self, Level) -> Result<T, Stop>,
    ) -> Result<(T, Notes), Stop> {
        self.budget.spend(1)?;
        let level = self.unknowns.len();
        self.unknowns.push(Unknown { from, notes: Notes::default() });
        let result = work(self, level)?;
        Ok((result, self.unknowns.pop().unwrap_or_default().notes))
    }

    fn integers(&mut self, window: &Interval, body: Body<'_, 'a>) -> Result<Family, Stop> {
        let mut found = Family::default();
        let mut starts = IndexSet::<Linear, FxBuildHasher>::default();
        let mut points = IndexSet::<Symbolic, FxBuildHasher>::default();
        let mut from = None;
        for stretch in 0.. {
            let (part, notes) = self.with_unknown(from.clone(), |judge, level| {
                body(judge, Symbolic::Int(Linear::unknown(level)))
            })?;
            let sure = part.is_sure();
            if part.fills(window) {
                return Ok(part);
            }
            found.extend(part, true);
            let tried = points.len();
            for note in notes {
                let placed = match note {
                    Note::Nonzero(e) => self.root(&e).map(|at| points.insert(Symbolic::Int(at))),
                    Note::Differs(value) => Some(points.insert(value)),
                    Note::Turns(e) => self.turn(&e).map(|at| starts.insert(at)),
                    Note::Pinned => from.clone().map(|from| starts.insert(from.offset(1))),
                    Note::NeedsResidue(period) if !sure && self.may_split() => {
                        return self.residues(period, window, body);
                    }
                    Note::NeedsValue if !sure => Some(starts.insert(Linear::of(LOWEST_GUESS))),
                    _ => Some(false),
                };
                if placed.is_none() {
                    found.insert(window.clone(), false);
                }
            }
            for point in points.iter().skip(tried) {
                let part = body(self, point.clone())?;
                if part.fills(window) {
                    return Ok(part);
                }
                found.extend(part, true);
            }
            from = starts.get_index(stretch).cloned();
            if from.is_none() {
                break;
            } else if !self.within_limit(stretch) {
                found.insert(window.clone(), false);
                break;
            }
        }
        Ok(found)
    }

    /// The value of its innermost unknown that makes `e` zero, if any does.
    fn root(&mut self, e: &Linear) -> Option<Linear> {
        let (_, coefficient, rest) = e.split()?;
        let sign = coefficient.signum();
        self.quotient(&rest.times(&-&sign), &(coefficient * sign))
    }

    /// The least value of its innermost unknown at which `e > 0` is as it is for large ones.
    fn turn(&mut self, e: &Linear) -> Option<Linear> {
        let (_, coefficient, rest) = e.split()?;
        let above =
            if *coefficient > Int::ZERO { rest.times(&Int::NEG_ONE) } else { rest.offset(-1) };
        Some(self.quotient(&above, &(coefficient * coefficient.signum()))?.offset(1))
    }

    fn may_split(&mut self) -> bool {
        self.within_limit(3 * self.splits)
    }

    /// The union of `case` over `cases`.
    fn by_cases<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        window: &Interval,
        mut case: impl FnMut(&mut Self, T) -> Result<Family, Stop>,
    ) -> Result<Family, Stop> {
        let mut found = Family::default();
        for each in cases {
            if !found.fills(window) {
                found.extend(case(self, each)?, true);
            }
        }
        Ok(found)
    }

    fn residues(
        &mut self,
        period: u8,
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        self.splits += 1;
        let found = self.by_cases(0..period, window, |judge, residue| {
            judge.exists(Sort::Int, window, &mut |judge, multiple| match multiple.into_int() {
                Some(n) => body(judge, Symbolic::Int(n.times(&period.into()).offset(residue))),
                None => Ok(Family::uniform(None, window)),
            })
        });
        self.splits -= 1;
        found
    }

    /// The type is infinite, so some value differs from all those that the unknown was tried with.
    fn data_values(
        &mut self,
        data: Data,
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        let (mut found, notes) =
            self.with_unknown(None, |judge, level| body(judge, Symbolic::Unknown(level, data)))?;
        if found.fills(window) {
            return Ok(found);
        }
        if !found.is_sure() && notes.contains(&Note::NeedsConstructor) && self.may_split() {
            self.splits += 1;
            let found = self.constructors(data, window, body);
            self.splits -= 1;
            return found;
        }
        let points = notes.into_iter().filter_map(|note| match note {
            Note::Differs(value) => Some(value),
            _ => None,
        });
        found.extend(self.by_cases(points, window, body)?, true);
        Ok(found)
    }

    fn constructors(
        &mut self,
        data: Data,
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        self.by_cases(data.constructors(), window, |judge, c| judge.fields(*c, &[], window, body))
    }

    /// The union over the values of `c` whose first fields are `chosen`.
    fn fields(
        &mut self,
        c: Constructor,
        chosen: &[Symbolic],
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        let Some(sort) = c.fields().get(chosen.len()) else {
            return body(self, Symbolic::Data(c, chosen.into()));
        };
        self.exists(*sort, window, &mut |judge, field| {
            judge.fields(c, &[chosen, &[field]].concat(), window, body)
        })
    }

    fn small_heaps(&mut self, window: &Interval, body: Body<'_, 'a>) -> Result<Family, Stop> {
        let mut found = self.by_cases(0..=MOST_GUESSED_CELLS, window, |judge, more| {
            judge.heaps(&Cells::default(), more, window, body)
        })?;
        found.insert(window.clone(), false);
        Ok(found)
    }

    /// The union over some of the heaps that have `more` cells than `cells`.
    fn heaps(
        &mut self,
        cells: &Cells,
        more: usize,
        window: &Interval,
        body: Body<'_, 'a>,
    ) -> Result<Family, Stop> {
        if more == 0 {
            return body(self, Symbolic::heap(cells.clone()));
        }
        self.exists(Sort::Int, window, &mut |judge, address| match address.into_int() {
            Some(address) if judge.find(cells, &address)?.is_none() => {
                judge.exists(Sort::Int, window, &mut |judge, value| {
                    let mut cells = cells.clone();
                    cells.insert(address.clone(), value);
                    judge.heaps(&cells, more - 1, window, body)
                })
            }
            _ => Ok(Family::default()),
        })
    }
}

/// Whether it is recursive or holds an integer. The search is kept shallow, as types may share
/// parts; an infinite type that it misses is merely taken apart before it need be.
fn is_infinite(data: Data) -> bool {
    let fields = |data: Data| data.constructors().iter().flat_map(|c| c.fields());
    // Types that are declared together need not hold one another.
    let holds_itself = |data: Data| {
        let mut below = IndexSet::<Data, FxBuildHasher>::default();
        let mut next = Some(data);
        for index in 0.. {
            let Some(outer) = next else { break };
            below.extend(fields(outer).filter_map(|sort| match sort {
                Sort::Data(inner) if data.is_akin(*sort) => Some(*inner),
                _ => None,
            }));
            next = below.get_index(index).copied();
        }
        below.contains(&data)
    };
    let plainly = |data: Data| fields(data).any(|sort| *sort == Sort::Int) || holds_itself(data);
    plainly(data) || fields(data).any(|sort| matches!(sort, Sort::Data(inner) if plainly(*inner)))
}
