//! `decide` against exhaustive evaluation, on random entailments.

use crate::budget::Budget;
use crate::logic::{Assertion, Var};
use crate::prover::{STEPS, Verdict, decide};
use crate::rules::dice::Dice;
use crate::semantics::{State, Value, holds};
use crate::syntax::testing::assertion;

/// A family of formulas.
#[derive(Clone, Copy)]
struct Family {
    terms: &'static [&'static str],
    depth: usize,
    /// Whether look-up and allocation occur, outside the separating connectives.
    pointers: bool,
}

impl Family {
    fn formula(self, dice: &mut Dice) -> String {
        let [a, b] = [(); 2].map(|()| dice.pick(self.terms));
        let x = dice.pick(&["x", "y"]);
        if self.depth == 0 || dice.below(8) == 0 {
            return match dice.below(10) {
                0 | 1 => "emp".into(),
                2 => "true".into(),
                3 => format!("({a} = {b})"),
                4 => format!("({a} ~> _)"),
                5 => format!("({a} ~> {b})"),
                6 => format!("({a} |-> _)"),
                _ => format!("({a} |-> {b})"),
            };
        }
        let choice = dice.below(if self.pointers { 19 } else { 16 });
        let inner = Self { depth: self.depth - 1, pointers: self.pointers && choice >= 6, ..self };
        let p = inner.formula(dice);
        match choice {
            0..3 => format!("({p} * {})", inner.formula(dice)),
            3..6 => format!("({p} -* {})", inner.formula(dice)),
            6 => format!("({p} && {})", inner.formula(dice)),
            7 => format!("({p} || {})", inner.formula(dice)),
            8..11 => format!("!{p}"),
            11 => format!("[<{a}> := {b}]{p}"),
            12 => format!("[<{a}> := bot]{p}"),
            13 => format!("[[{a}] := {b}]{p}"),
            14 => format!("[dispose({a})]{p}"),
            15 => format!("[if {a} = {x} then {x} := {b} fi]{p}"),
            16 | 17 => format!("[{x} := [{a}]]{p}"),
            _ => format!("[{x} := cons({a})]{p}"),
        }
    }

    /// Most random entailments are false, so some are laws that hold of any parts.
    fn entailment(self, dice: &mut Dice) -> String {
        let smaller = Self { depth: self.depth - 1, pointers: false, ..self };
        let [p, q, r] = [(); 3].map(|()| smaller.formula(dice));
        match dice.below(12) {
            0 => format!("{p} * ({p} -* {q}) -> {q}"),
            1 => format!("{p} -> ({q} -* {p} * {q})"),
            2 => format!("({p} || {q}) * {r} -> {r} * {p} || {q} * {r}"),
            _ => format!("{} -> {}", self.formula(dice), self.formula(dice)),
        }
    }
}

/// Whether some state with values below 3 and at most `cells` cells falsifies `goal`.
fn has_small_counterexample(goal: Assertion, cells: u32) -> bool {
    let vars: Vec<Var> = goal.free().iter().collect();
    let digit = |code: usize, base: usize, place: usize| code / base.pow(place as u32) % base;
    (0..3usize.pow(vars.len() as u32)).any(|store| {
        (0..4usize.pow(cells)).any(|heap| {
            let store = vars.iter().enumerate().map(|(i, x)| (*x, Value::int(digit(store, 3, i))));
            let contents = (0..cells as usize).map(|address| (address, digit(heap, 4, address)));
            let heap = contents.filter(|(_, v)| *v < 3).map(|(a, v)| (a.into(), Value::int(v)));
            let state = State { store: store.collect(), heap: heap.collect() };
            holds(&state, goal, &Budget::of(STEPS)) == Some(false)
        })
    })
}

/// Returns how many of the entailments hold.
fn check(family: Family, seed: u8, count: usize) -> usize {
    let mut dice = Dice::new(seed);
    let holds = |_: &usize| {
        let text = family.entailment(&mut dice);
        let goal = assertion(&text);
        match decide(goal, &[], &Budget::of(STEPS)) {
            Verdict::Proved(theorem) => {
                assert!(
                    theorem.proves(goal) && !has_small_counterexample(goal, 2),
                    "proved: {text}"
                );
                true
            }
            Verdict::Refuted(found) => {
                assert_eq!(holds(found.state(), goal, &Budget::of(STEPS)), Some(false), "{text}");
                false
            }
            _ => panic!("undecided: {text}"),
        }
    };
    (0..count).filter(holds).count()
}

#[test]
fn decides_any_nesting_of_the_connectives() {
    let valid = check(Family { terms: &["x", "y", "z"], depth: 3, pointers: false }, 1, 200);
    assert!((40..160).contains(&valid), "{valid}");
}

#[test]
fn decides_formulas_over_linear_terms() {
    let valid =
        check(Family { terms: &["x", "y", "x + 1", "0"], depth: 3, pointers: false }, 2, 100);
    assert!((20..80).contains(&valid), "{valid}");
}

#[test]
fn decides_look_up_and_allocation_outside_the_separating_connectives() {
    let valid = check(Family { terms: &["x", "y", "z"], depth: 3, pointers: true }, 3, 100);
    assert!((20..80).contains(&valid), "{valid}");
}

#[test]
fn a_counterexample_that_is_slow_to_confirm_is_not_dropped() {
    let goal = assertion(
        "((z != y -* [[x + 1] := x]!emp) -* x ~> 0 || x + 1 |-> x + 1 ** 0 |-> x + 1)
         ** (([[x] := z](0 ~> _) -* z |-> _ -* z = x) -* (x ~> x -* true) && x |-> 0 ** y ~> 0)
         -> [if z = y then y := 0 fi][dispose(0)]!(emp * y |-> _)",
    );
    assert!(matches!(decide(goal, &[], &Budget::of(STEPS)), Verdict::Refuted(_)));
}
