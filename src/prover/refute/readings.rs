//! Simple readings of abstract predicates.

use crate::logic::{Assertion, Lambda, Predicate, Rel, Sort, Term};
use crate::semantics::Value;

use super::random::Rng;

/// Readings mention only the first few parameters, so that they are few.
const MOST_PARAMS: usize = 4;

/// The readings without a binary connective, simplest first.
pub fn atoms(r: Predicate) -> Vec<Assertion> {
    let params: Vec<Term> = r.params().iter().take(MOST_PARAMS).map(|x| x.term()).collect();
    let mut atoms = vec![Assertion::emp()];
    let (zero, one) = (Term::num(0), Term::num(1));
    for a in &params {
        atoms.push(Assertion::equal(*a, Value::least(a.sort()).term()));
        let same_sort = params.iter().filter(|b| b.sort() == a.sort());
        atoms.extend(same_sort.clone().take_while(|b| *b != a).map(|b| Assertion::equal(*b, *a)));
        if a.sort() == Sort::Int {
            atoms.extend([Assertion::equal(*a, one), Assertion::compare(Rel::Gt, *a, zero)]);
            let values = [None, Some(zero)].into_iter().chain(same_sort.copied().map(Some));
            atoms.extend(values.flat_map(|v| [Assertion::has(*a, v), Assertion::points_to(*a, v)]));
        }
    }
    atoms.extend([
        Assertion::has(one, None),
        Assertion::points_to(one, None),
        Assertion::has(one, zero),
    ]);
    let negations: Vec<Assertion> = atoms.iter().map(|p| !*p).collect();
    [Assertion::truth(false), Assertion::truth(true)]
        .into_iter()
        .chain(atoms)
        .chain(negations)
        .collect()
}

/// One of `atoms`, or now and then two of them.
pub fn random(r: Predicate, atoms: &[Assertion], rng: &mut Rng) -> Lambda {
    // The first few do not depend on the arguments, and are the likeliest to be telling.
    let mut atom =
        || atoms[if rng.u8(..4) == 0 { rng.usize(..3) } else { rng.usize(..atoms.len()) }];
    let pair = [atom(), atom()];
    let body = match rng.u8(..12) {
        0 => Assertion::and(pair),
        1 => Assertion::or(pair),
        2 => Assertion::star(pair),
        _ => pair[0],
    };
    Lambda { params: r.params().into(), body }
}
