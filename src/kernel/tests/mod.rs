//! Each rule is held against the semantics on random states, and each side condition against a
//! case that would prove something false without it.

mod axioms;
mod certificates;
mod descents;
mod functions;
mod induction;
mod inferences;
mod procedures;
mod side_conditions;
mod statements;

use super::{Result, Theorem};
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::Random;
use crate::logic::tests::states::{truth, vocabulary};
use crate::syntax::Scope;
use crate::syntax::testing::show;

/// Applies `rule` to random arguments, with no regard for its side conditions. What it accepts
/// must hold in every state that is tried, and it must accept enough for that to mean something.
fn assert_sound(rule: impl Fn(&mut Random, &Scope) -> Result + Sync) {
    const SEEDS: u64 = 400;
    on_large_stack(|| {
        let (scope, mut confirmed) = (vocabulary(), 0);
        for seed in 0..SEEDS * effort() {
            let mut random = Random::over(&scope, seed);
            let Ok(theorem) = rule(&mut random, &scope) else { continue };
            let p = theorem.statement();
            assert!(theorem.proves(p) && p.is_well_formed(), "seed {seed}");
            for _ in 0..4 {
                let candidate = random.candidate(&scope, p);
                let verdict = truth(&candidate, p);
                assert_ne!(verdict, Some(false), "seed {seed}: {} in {candidate:?}", show(p));
                confirmed += u64::from(verdict.is_some());
            }
        }
        assert!(confirmed >= SEEDS / 4, "only {confirmed} cases were decided");
    });
}

/// How many times the usual number of random cases to try.
fn effort() -> u64 {
    std::env::var("DSLP_EFFORT").map_or(1, |times| times.parse().expect("DSLP_EFFORT is a number"))
}

fn shown(theorem: Result<Theorem>) -> String {
    show(theorem.unwrap().statement())
}
