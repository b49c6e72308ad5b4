//! Directions to branch in, by reducing tight constraints to Hermite form.
//!
//! Branching on single unknowns can go on for ever when the constraints leave a line free that
//! misses the lattice. A unimodular change of unknowns turns that into one fractional value.

use std::collections::BTreeMap;

use dashu_int::ops::{DivEuclid, UnsignedAbs};

use super::arithmetic::Linear;
use super::simplex::Column;
use crate::logic::Int;

/// An integer form that is `fractional`: one that the earliest `constraints` fix if there is any,
/// and otherwise one along which they leave the solution free to move.
pub fn direction(constraints: Vec<Linear>, fractional: impl Fn(&Linear) -> bool) -> Option<Linear> {
    let unit = |x: Column| Linear { sum: vec![(x, Int::ONE)], constant: Int::ZERO };
    // Each new unknown, as a form over the old ones.
    let mut basis: BTreeMap<Column, Linear> =
        constraints.iter().flat_map(|row| &row.sum).map(|(x, _)| (*x, unit(*x))).collect();
    let mut rows = constraints;
    rows.reverse();
    while let Some(mut row) = rows.pop() {
        // The unknowns that earlier rows fix have whole values.
        row.sum.retain(|(x, _)| basis.contains_key(x));
        while let Some((x, c)) = row.sum.iter().min_by_key(|(_, c)| c.unsigned_abs()).cloned() {
            if row.sum.len() == 1 {
                let fixed = basis.remove(&x)?;
                if fractional(&fixed) {
                    return Some(fixed);
                }
                break;
            }
            // The new `x` is the old one plus these multiples of the others.
            let others = row.sum.iter().filter(|(y, _)| *y != x);
            let sum = others.map(|(y, d)| (*y, d.div_euclid(&c))).collect();
            let shift = Linear { sum, constant: Int::ZERO };
            let mut form = basis.get(&x)?.clone();
            for (y, quotient) in &shift.sum {
                form = form.plus(quotient, basis.get(y)?);
            }
            basis.insert(x, form);
            for other in rows.iter_mut().chain([&mut row]) {
                if let Some((_, d)) = other.sum.iter().find(|(y, _)| *y == x) {
                    *other = other.plus(&-d, &shift);
                }
            }
        }
    }
    basis.into_values().find(fractional)
}
