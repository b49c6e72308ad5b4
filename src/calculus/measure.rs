//! The size and the shape of a formula, as it would be written out.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Connective, Form, Program};

fn fold(
    p: Assertion,
    combine: &impl Fn(Connective, Vec<u64>) -> u64,
    atom: u64,
    done: &mut FxHashMap<Assertion, u64>,
) -> u64 {
    let Some((connective, parts)) = p.split() else { return atom };
    done.get(&p).copied().unwrap_or_else(|| {
        let parts = parts.into_iter().map(|part| fold(part, combine, atom, done)).collect();
        *done.entry(p).or_insert(combine(connective, parts))
    })
}

/// The number of atoms and connectives, with a modality counting as one.
pub fn size(p: Assertion) -> u64 {
    let combine = |_, parts: Vec<u64>| {
        let connectives = (parts.len() as u64 - 1).max(1);
        parts.into_iter().fold(connectives, u64::saturating_add)
    };
    fold(p, &combine, 1, &mut FxHashMap::default())
}

/// How deeply `*` and `-*` are nested in one another.
pub fn nesting(p: Assertion) -> u64 {
    let combine = |connective, parts: Vec<u64>| {
        let separating = matches!(connective, Connective::Star | Connective::Wand);
        parts.into_iter().max().unwrap_or(0) + u64::from(separating)
    };
    fold(p, &combine, 0, &mut FxHashMap::default())
}

/// Whether it says which cells there are, by `|->`, `emp`, `*`, `-*` or a predicate, and not only
/// what some of them hold.
pub fn counts_cells(p: Assertion) -> bool {
    let (mut pending, mut seen) = (vec![p], FxHashSet::default());
    while let Some(p) = pending.pop() {
        match p.form() {
            _ if p.is_pure() || !seen.insert(p) => {}
            Form::PointsTo(..) | Form::Emp | Form::Star(_) | Form::Wand(..) | Form::Call(..) => {
                return true;
            }
            _ => pending.extend(p.split().into_iter().flat_map(|(_, parts)| parts)),
        }
    }
    false
}

/// Spends what it will take to put an instruction's effect on the store into `p`. A substitution
/// cannot be interrupted, and under conditionals each one may double the formula.
pub(super) fn charge_for(instruction: Program, p: Assertion, budget: &Budget) -> Result<(), Stop> {
    let (mut pending, mut seen) = (vec![p], FxHashSet::default());
    while let Some(p) = pending.pop() {
        if instruction.assigns().common(p.free()).is_some() && seen.insert(p) {
            budget.spend(4)?;
            pending.extend(p.split().into_iter().flat_map(|(_, parts)| parts));
        }
    }
    Ok(())
}
