//! The simplex method of Dutertre and de Moura, over exact rationals with integer bounds.

use std::collections::BTreeSet;
use std::mem;

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use crate::budget::{Budget, Stop};
use crate::logic::Int;

/// A variable of the tableau.
pub type Column = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// Whether `value` is on the wrong side of such a bound.
    pub fn excludes<T: Ord>(self, bound: &T, value: &T) -> bool {
        if self == Self::Lower { value < bound } else { value > bound }
    }
}

/// Bounds that cannot hold together: these positive multiples of them add up to an absurdity.
pub type Conflict<R> = Vec<(R, RBig)>;

type Bound<R> = (RBig, R);

/// Sorted by column.
type Sum = Vec<(Column, RBig)>;

struct Variable<R> {
    value: RBig,
    bounds: [Option<Bound<R>>; 2],
    /// What a basic variable equals.
    row: Option<Sum>,
    /// The basic variables whose rows mention this one, and some that once did.
    users: Vec<Column>,
}

/// Each bound carries a reason of type `R`.
pub struct Simplex<R> {
    variables: Vec<Variable<R>>,
    /// Every basic variable that is out of bounds is here.
    suspects: BTreeSet<Column>,
    trail: Vec<(Column, Side, Option<Bound<R>>)>,
}

/// After this many pivots in one check, Bland's rule ensures termination.
const GREEDY_PIVOTS: usize = 200;

impl<R> Default for Simplex<R> {
    fn default() -> Self {
        Self { variables: Vec::new(), suspects: BTreeSet::new(), trail: Vec::new() }
    }
}

fn coefficient(sum: &Sum, x: Column) -> Option<&RBig> {
    sum.binary_search_by_key(&x, |(y, _)| *y).ok().map(|index| &sum[index].1)
}

/// `sum + factor * other`, telling `added` of each column that `sum` lacked.
fn add_multiple(
    sum: Sum,
    factor: &RBig,
    other: &[(Column, RBig)],
    mut added: impl FnMut(Column),
) -> Sum {
    let mut result = Vec::with_capacity(sum.len() + other.len());
    let mut rest = sum.into_iter().peekable();
    for (x, c) in other {
        result.extend(std::iter::from_fn(|| rest.next_if(|(y, _)| y < x)));
        let total = match rest.next_if(|(y, _)| y == x) {
            Some((_, d)) => d + factor * c,
            None => {
                added(*x);
                factor * c
            }
        };
        if !total.is_zero() {
            result.push((*x, total));
        }
    }
    result.extend(rest);
    result
}

impl<R: Copy> Simplex<R> {
    pub fn variable(&mut self, value: RBig) -> Column {
        self.variables.push(Variable { value, bounds: [None, None], row: None, users: Vec::new() });
        self.variables.len() - 1
    }

    /// A new variable that equals this sum.
    pub fn define(&mut self, sum: &[(Column, Int)]) -> Column {
        let (mut row, mut value) = (Vec::new(), RBig::ZERO);
        for (x, c) in sum {
            let (c, itself) = (RBig::from(c.clone()), [(*x, RBig::ONE)]);
            value += &c * self.value(*x);
            row = add_multiple(row, &c, self.variables[*x].row.as_deref().unwrap_or(&itself), drop);
        }
        let slack = self.variable(value);
        row.iter().for_each(|(x, _)| self.variables[*x].users.push(slack));
        self.variables[slack].row = Some(row);
        slack
    }

    pub fn value(&self, x: Column) -> &RBig {
        &self.variables[x].value
    }

    /// If the variable stands at a bound, how far off the other is, where `None` is unbounded.
    pub fn slack(&self, x: Column) -> Option<Option<RBig>> {
        let [lower, upper] =
            self.variables[x].bounds.each_ref().map(|it| it.as_ref().map(|(bound, _)| bound));
        [lower, upper].contains(&Some(self.value(x))).then(|| Some(upper? - lower?))
    }

    fn bound(&self, x: Column, side: Side) -> Option<&Bound<R>> {
        self.variables[x].bounds[side as usize].as_ref()
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        for (x, side, bound) in self.trail.drain(mark..).rev() {
            self.variables[x].bounds[side as usize] = bound;
        }
    }

    /// Adds a bound, and says whether it is tighter than the last.
    pub fn restrict(
        &mut self,
        x: Column,
        side: Side,
        bound: &Int,
        reason: R,
    ) -> Result<bool, Conflict<R>> {
        let bound = RBig::from(bound.clone());
        if self.bound(x, side).is_some_and(|(old, _)| !side.excludes(&bound, old)) {
            return Ok(false);
        }
        if let Some((_, other)) =
            self.bound(x, side.opposite()).filter(|(it, _)| side.excludes(&bound, it))
        {
            return Err(vec![(reason, RBig::ONE), (*other, RBig::ONE)]);
        }
        if self.variables[x].row.is_some() {
            self.suspects.insert(x);
        } else if side.excludes(&bound, self.value(x)) {
            self.shift(x, &(&bound - self.value(x)));
        }
        let old = self.variables[x].bounds[side as usize].replace((bound, reason));
        self.trail.push((x, side, old));
        Ok(true)
    }

    /// Moves a variable that is not basic, and those that depend on it.
    fn shift(&mut self, x: Column, by: &RBig) {
        let mut users = mem::take(&mut self.variables[x].users);
        users.sort_unstable();
        users.dedup();
        users.retain(|user| {
            let Variable { value, row, .. } = &mut self.variables[*user];
            row.as_ref().and_then(|row| coefficient(row, x)).map(|c| *value += c * by).is_some()
        });
        self.suspects.extend(&users);
        self.variables[x].users = users;
        self.variables[x].value += by;
    }

    /// Finds rational values within all bounds, or else a conflict.
    pub fn check(&mut self, budget: &Budget) -> Result<Option<Conflict<R>>, Stop> {
        let mut pivots = 0;
        while let Some(basic) = self.suspects.pop_first() {
            let broken = [Side::Lower, Side::Upper].into_iter().find_map(|side| {
                let (bound, reason) = self.bound(basic, side)?;
                side.excludes(bound, self.value(basic)).then_some((side, bound, *reason))
            });
            let (Some((side, bound, reason)), Some(row)) = (broken, &self.variables[basic].row)
            else {
                continue;
            };
            let blocker = |(x, c): &(Column, RBig)| {
                let limit = if *c > RBig::ZERO { side.opposite() } else { side };
                self.bound(*x, limit).filter(|(bound, _)| bound == self.value(*x)).map(|it| it.1)
            };
            let cost =
                |x: Column| if pivots < GREEDY_PIVOTS { self.variables[x].users.len() } else { 0 };
            let free = row.iter().filter(|entry| blocker(entry).is_none());
            let Some((entering, c)) = free.min_by_key(|(x, _)| cost(*x)) else {
                let size = |c: &RBig| if *c > RBig::ZERO { c.clone() } else { -c };
                let blockers =
                    row.iter().filter_map(|entry| Some((blocker(entry)?, size(&entry.1))));
                let conflict = blockers.chain([(reason, RBig::ONE)]).collect();
                self.suspects.insert(basic);
                return Ok(Some(conflict));
            };
            let (entering, by) = (*entering, (bound - self.value(basic)) / c);
            self.shift(entering, &by);
            let work = self.pivot(basic, entering);
            pivots += 1;
            budget.spend(1 + work / 16)?;
        }
        Ok(None)
    }

    /// Returns the number of coefficients touched.
    fn pivot(&mut self, leaving: Column, entering: Column) -> u64 {
        let mut row = self.variables[leaving].row.take().unwrap_or_default();
        let Some(index) = row.iter().position(|(x, _)| *x == entering) else { return 0 };
        let factor = RBig::NEG_ONE / row.remove(index).1;
        let row = add_multiple(vec![(leaving, -&factor)], &factor, &row, drop);
        let mut work = row.len();
        for user in mem::take(&mut self.variables[entering].users) {
            let Some(mut sum) = self.variables[user].row.take() else { continue };
            if let Some(index) = sum.iter().position(|(x, _)| *x == entering) {
                let (_, c) = sum.remove(index);
                sum = add_multiple(sum, &c, &row, |x| self.variables[x].users.push(user));
                work += (row.len() + sum.len()) * (1 + magnitude(&c));
            }
            self.variables[user].row = Some(sum);
        }
        row.iter().for_each(|(x, _)| self.variables[*x].users.push(entering));
        self.variables[entering].row = Some(row);
        self.suspects.insert(entering);
        work as u64
    }
}

/// The number of machine words that a number needs beyond the first.
fn magnitude(c: &RBig) -> usize {
    (c.numerator().bit_len() + c.denominator().bit_len()) / 64
}
