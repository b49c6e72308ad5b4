//! Sets of subheaps, as unions of intervals. They let `*` follow footprints instead of trying
//! every way to split the heap.

use dashu_int::UBig;

use crate::budget::{Budget, Stop};

/// Some cells of a heap, one bit for each.
pub type Bits = UBig;

pub fn first_bits(count: usize) -> Bits {
    (Bits::ONE << count) - 1u8
}

pub fn without(a: &Bits, b: &Bits) -> Bits {
    a ^ (a & b)
}

pub fn is_subset(a: &Bits, b: &Bits) -> bool {
    a & b == *a
}

/// The positions of the bits, lowest first.
pub fn members(bits: &Bits) -> impl Iterator<Item = usize> + use<> {
    let mut rest = bits.clone();
    std::iter::from_fn(move || rest.trailing_zeros().inspect(|at| rest.clear_bit(*at)))
}

/// The subheaps that have every cell of `must`, and none outside `may`. There is at least one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    pub must: Bits,
    pub may: Bits,
}

impl Interval {
    pub fn exactly(cells: Bits) -> Self {
        Self { must: cells.clone(), may: cells }
    }

    pub fn contains(&self, other: &Interval) -> bool {
        is_subset(&self.must, &other.must) && is_subset(&other.may, &self.may)
    }

    pub fn meet(&self, other: &Interval) -> Option<Interval> {
        let (must, may) = (&self.must | &other.must, &self.may & &other.may);
        is_subset(&must, &may).then_some(Self { must, may })
    }
}

/// The subheaps, within some interval, where an assertion holds. It does in those of a sure part,
/// may in those of another part, and does not in the rest.
#[derive(Clone, Debug, Default)]
pub struct Family {
    pub parts: Vec<(Interval, bool)>,
}

/// Looking for parts that others contain is quadratic, so larger families only lose repeats.
const MOST_COMPARED: usize = 200;

impl Family {
    /// The same answer for all of `interval`.
    pub fn uniform(truth: Option<bool>, interval: &Interval) -> Self {
        let part = (truth != Some(false)).then(|| (interval.clone(), truth.is_some()));
        Self { parts: part.into_iter().collect() }
    }

    /// Whether the assertion holds in some subheap.
    pub fn is_inhabited(&self) -> Option<bool> {
        let sure = self.parts.iter().any(|(_, sure)| *sure);
        (sure || self.parts.is_empty()).then_some(sure)
    }

    pub fn is_sure(&self) -> bool {
        self.parts.iter().all(|(_, sure)| *sure)
    }

    /// Whether one part shows that the assertion holds throughout `interval`.
    pub fn fills(&self, interval: &Interval) -> bool {
        self.parts.iter().any(|(part, sure)| *sure && part.contains(interval))
    }

    /// Adds a part, unless it is within one that is as sure. Returns whether it was new.
    pub fn insert(&mut self, part: Interval, sure: bool) -> bool {
        if self.parts.iter().any(|(old, was_sure)| *was_sure >= sure && old.contains(&part)) {
            return false;
        }
        self.parts.retain(|(old, was_sure)| *was_sure && !sure || !part.contains(old));
        self.parts.push((part, sure));
        true
    }

    /// Adds the parts of `other`, which stay sure only if `sure`.
    pub fn extend(&mut self, other: Family, sure: bool) {
        if self.parts.is_empty() && sure {
            *self = other;
        } else {
            self.parts.extend(other.parts.into_iter().map(|(part, s)| (part, s && sure)));
        }
    }

    /// The same family in fewer parts.
    pub fn tidied(mut self, budget: &Budget) -> Result<Self, Stop> {
        let count = self.parts.len();
        if count < 2 {
            return Ok(self);
        }
        budget.spend((count * count.min(MOST_COMPARED) / 32) as u64)?;
        self.parts.sort();
        self.parts.dedup();
        if self.parts.len() <= MOST_COMPARED {
            for (part, sure) in std::mem::take(&mut self.parts) {
                self.insert(part, sure);
            }
        }
        Ok(self)
    }

    pub fn meet(&self, other: &Family, budget: &Budget) -> Result<Self, Stop> {
        let mut parts = Vec::new();
        for (a, sure) in &self.parts {
            budget.spend(other.parts.len() as u64)?;
            parts.extend(other.parts.iter().filter_map(|(b, s)| Some((a.meet(b)?, *sure && *s))));
        }
        Self { parts }.tidied(budget)
    }

    /// The family of the negation, within `window`.
    pub fn complement(&self, window: &Interval, budget: &Budget) -> Result<Self, Stop> {
        if window.must == window.may {
            return Ok(Self::uniform(self.is_inhabited().map(|holds| !holds), window));
        }
        let parts = |sure: bool| self.parts.iter().filter(move |(_, s)| *s == sure);
        let mut rest = Self::uniform(Some(true), window);
        for (part, _) in parts(true) {
            rest = rest.outside(part, budget)?;
        }
        if self.is_sure() {
            return Ok(rest);
        }
        let possible = rest.clone();
        for (part, _) in parts(false) {
            rest = rest.outside(part, budget)?;
        }
        rest.extend(possible, false);
        rest.tidied(budget)
    }

    /// A subheap is outside `hole` if it lacks a cell that `hole` needs, or has one that it bars.
    fn outside(self, hole: &Interval, budget: &Budget) -> Result<Self, Stop> {
        let mut parts = Vec::new();
        for (part, sure) in self.parts {
            if part.meet(hole).is_none() {
                parts.push((part, sure));
                continue;
            }
            let (needed, barred) = (without(&hole.must, &part.must), without(&part.may, &hole.may));
            budget.spend((needed.count_ones() + barred.count_ones()) as u64)?;
            for cell in members(&needed) {
                let mut lacking = part.clone();
                lacking.may.clear_bit(cell);
                parts.push((lacking, sure));
            }
            for cell in members(&barred) {
                let mut having = part.clone();
                having.must.set_bit(cell);
                parts.push((having, sure));
            }
        }
        Self { parts }.tidied(budget)
    }
}
