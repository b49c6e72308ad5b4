//! The linear equations among some quantities, by Gaussian elimination on their values.

use dashu_int::ops::{Abs, Gcd};

use crate::kernel::Polynomial;
use crate::logic::{Assertion, Int, Term};
use crate::prover::symbolic::term_of;

/// With fewer points to spare than this, an equation may be a coincidence.
const SPARE_POINTS: usize = 4;
/// A person would not write more, nor larger numbers than the program has.
const MOST_SUMMANDS: usize = 6;

/// Values on the points, as a combination of the quantities.
struct Row {
    values: Vec<Int>,
    factors: Vec<Int>,
    pivot: usize,
}

/// `a * by - b * other`, in place.
fn eliminate(a: &mut [Int], by: &Int, b: &[Int], other: &Int) {
    a.iter_mut().zip(b).for_each(|(a, b)| *a = &*a * by - b * other);
}

fn reduce(row: &mut Row) {
    let all = row.values.iter().chain(&row.factors).filter(|it| **it != Int::ZERO);
    let Some(divisor) = all.cloned().reduce(|a, b| a.gcd(b).into()) else { return };
    let divisor = divisor.abs();
    row.values.iter_mut().chain(&mut row.factors).for_each(|it| *it /= &divisor);
}

/// For each quantity that is a combination of those before it, its index and that equation.
pub fn equations(quantities: &[(Term, Vec<Int>)]) -> Vec<(usize, Assertion)> {
    let (mut basis, mut found) = (Vec::<Row>::new(), Vec::new());
    for (index, (_, values)) in quantities.iter().enumerate() {
        let mut row =
            Row { values: values.clone(), factors: vec![Int::ZERO; quantities.len()], pivot: 0 };
        row.factors[index] = Int::ONE;
        for known in &basis {
            let (by, other) = (&known.values[known.pivot], row.values[known.pivot].clone());
            if other != Int::ZERO {
                eliminate(&mut row.values, by, &known.values, &other);
                eliminate(&mut row.factors, by, &known.factors, &other);
                reduce(&mut row);
            }
        }
        match row.values.iter().position(|it| *it != Int::ZERO) {
            Some(pivot) => basis.push(Row { pivot, ..row }),
            None if basis.len() + SPARE_POINTS <= values.len()
                && row.factors.iter().filter(|it| **it != Int::ZERO).count() <= MOST_SUMMANDS =>
            {
                found.push((index, balanced(quantities, &row.factors, index)));
            }
            None => {}
        }
    }
    found
}

/// The equation with no minus sign, and with the last quantity on the left.
fn balanced(quantities: &[(Term, Vec<Int>)], factors: &[Int], last: usize) -> Assertion {
    let mut sides = [(); 2].map(|()| Polynomial::of(Term::num(0)));
    for ((term, _), factor) in quantities.iter().zip(factors) {
        let side = usize::from(factor.sign() != factors[last].sign());
        sides[side] = sides[side].clone().plus(&factor.clone().abs(), &Polynomial::of(*term));
    }
    Assertion::equal(term_of(&sides[0]), term_of(&sides[1]))
}
