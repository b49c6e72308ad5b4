//! The judge against the kernel, on formulas for which no bounded evaluation is exact.

use fastrand::Rng;

use super::naive::{ATOMS, BINDERS, CONNECTIVES, WRITES, formula};
use super::{on_large_stack, state};
use crate::budget::Budget;
use crate::prover::direct::prove;
use crate::semantics::holds;
use crate::syntax::testing::assertion;

const SEEDS: u64 = 150;

/// Whatever the judge says of a state, the kernel must not prove the opposite.
fn never_contradicted(atoms: Vec<&'static str>, compounds: Vec<&'static str>) {
    on_large_stack(move || {
        let mut borne_out = 0;
        for seed in 0..SEEDS {
            let rng = &mut Rng::with_seed(seed);
            let text = formula(rng, &atoms, &compounds, 3);
            let mut words: Vec<String> =
                ["x", "y", "z"].map(|x| format!("{x}={}", rng.i8(-1..3))).into();
            words.extend((0..rng.u8(..3)).map(|_| format!("{}:{}", rng.i8(-1..3), rng.i8(-1..3))));
            let (p, at) = (assertion(&text), state(&words.join(" ")));
            let Some(truth) = holds(&at, p, &Budget::of(20_000)) else { continue };
            let is_proved =
                |claim| prove(at.assertion().implies(claim), &[], &Budget::of(5000)).is_ok();
            let (said, opposite) = if truth { (p, !p) } else { (!p, p) };
            assert!(!is_proved(opposite), "{text} is not {truth} at {words:?}");
            borne_out += u64::from(is_proved(said));
        }
        assert!(borne_out > SEEDS / 2, "only {borne_out} answers could be checked");
    });
}

#[test]
fn quantifiers_and_allocation_around_wands() {
    never_contradicted(
        ATOMS.into(),
        [CONNECTIVES, WRITES, BINDERS, BINDERS, &["P -* P"; 6]].concat(),
    );
}

#[test]
fn unbounded_arithmetic() {
    let atoms =
        vec!["V < V + N", "V <= N * V", "N * V = V + N", "V % N = V", "V + N ~> V", "V - V ~> _"];
    never_contradicted(atoms, [CONNECTIVES, BINDERS, BINDERS, BINDERS].concat());
}
