use super::{Entailer, decide};
use crate::budget::{Budget, Interrupt};
use crate::kernel::Theorem;
use crate::logic::Assertion;
use crate::prover::{STEPS, Verdict};
use crate::syntax::testing::{assertion_in, scope, script, show, statement};
use crate::verifier::{self, Knowledge};

/// By symbolic heaps alone, but that programs go to the verifier.
fn settle(goal: Assertion, hints: &[Theorem], budget: &Budget) -> Verdict {
    match goal.has_modality() {
        true => verifier::decide(goal, Knowledge { hints, ..Knowledge::NONE }, budget).verdict,
        false => decide(goal, hints, &[], budget),
    }
}

/// Every `theorem ... by auto` is proved from its hints alone, and every `refute` is refuted.
pub fn settles(text: &str) {
    let (_, claims) = script(text);
    for claim in &claims {
        let after_name = text.split(&format!("theorem {}:", claim.name)).nth(1);
        let proof = after_name.and_then(|rest| rest.split_once(" by ")?.1.lines().next());
        let words: Vec<&str> = proof.unwrap_or_default().split_whitespace().collect();
        let named = claims.iter().filter(|other| words.contains(&other.name.as_str()));
        let hints: Vec<Assertion> = named.map(|hint| hint.statement.assertion()).collect();
        if words == ["sorry"] {
            continue;
        }
        let goal = claim.statement.assertion();
        let theorems: Vec<Theorem> = hints.iter().map(|p| Theorem::assume(*p).unwrap()).collect();
        match settle(goal, &theorems, &Budget::of(STEPS)) {
            Verdict::Proved(theorem) if claim.holds => {
                assert_eq!(theorem.statement(), goal);
                assert!(theorem.assumptions().iter().all(|p| hints.contains(p)));
            }
            Verdict::Refuted(_) if !claim.holds => {}
            Verdict::Unknown { stuck } => panic!("{} is stuck at {}", claim.name, show(stuck)),
            other => panic!("{}: {other:?}", claim.name),
        }
    }
}

/// The steps that it takes to prove the statement.
pub fn cost(definitions: &str, text: &str) -> u64 {
    let (goal, budget) = (statement(definitions, text).assertion(), Budget::of(STEPS));
    assert!(matches!(settle(goal, &[], &budget), Verdict::Proved(it) if it.proves(goal)));
    STEPS - budget.left()
}

pub const ACYCLIC: &str =
    "pred ls(x, y) := x = y && emp || (exists z. x != y && x != nil && x |-> z * ls(z, y))";

#[test]
fn entailments() {
    settles(include_str!("tests/entailments.dslp"));
}

#[test]
fn lists_and_reachability() {
    settles(include_str!("../../../tests/claims/lists.dslp"));
}

#[test]
fn names_do_not_matter() {
    let text = include_str!("../../../tests/claims/lists.dslp");
    let names =
        ["reach", "path", "ls", "list", "sized", "even", "odd", "x", "y", "z", "n", "t", "i"];
    let rename = |word: &str| match names.iter().position(|name| *name == word) {
        Some(index) => format!("{}_", names[(index + 5) % names.len()]),
        None => word.to_owned(),
    };
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let pieces = text.split_inclusive(|c| !is_letter(c)).map(|piece| {
        let word = piece.trim_end_matches(|c| !is_letter(c));
        rename(word) + &piece[word.len()..]
    });
    settles(&pieces.collect::<String>());
}

#[test]
fn nothing_false_is_proved() {
    for claim in script(include_str!("../../../tests/claims/false.dslp")).1 {
        let verdict = decide(claim.statement.assertion(), &[], &[], &Budget::of(50_000));
        assert!(!matches!(verdict, Verdict::Proved(_)), "{}", claim.name);
    }
}

/// Each verdict is checked, by the kernel or by the semantics, so this tests completeness.
#[test]
fn acyclic_segments_are_decided() {
    let (scope, mut random) = (scope(ACYCLIC), fastrand::Rng::with_seed(5));
    let mut proved = 0;
    for _ in 0..400 {
        let mut name = || ["a", "b", "c", "d", "e", "f", "nil"][random.usize(..7)];
        let stops: Vec<&str> = (0..9).map(|_| name()).collect();
        let mut left = vec![format!("ls({}, {})", stops[5], stops[6])];
        let (mut right, mut from) = (left.clone(), stops[0]);
        for (index, pair) in stops[..5].windows(2).enumerate() {
            left.push(match random.u8(..3) {
                0 => format!("({0} != nil && {0} |-> {1})", pair[0], pair[1]),
                _ => format!("ls({}, {})", pair[0], pair[1]),
            });
            if index == 3 || random.bool() {
                right.push(format!("ls({}, {})", std::mem::replace(&mut from, pair[1]), pair[1]));
            }
        }
        let text = format!(
            "{} != {} && {} -> {}",
            stops[7],
            stops[8],
            left.join(" * "),
            right.join(" * ")
        );
        match decide(assertion_in(&scope, &text), &[], &[], &Budget::of(STEPS)) {
            Verdict::Proved(_) => proved += 1,
            Verdict::Refuted(_) => {}
            other => panic!("{text}: {other:?}"),
        }
    }
    assert!((50..350).contains(&proved), "{proved}");
}

#[test]
fn the_cost_of_cancelling_grows_with_the_cells() {
    let steps = |count: usize| {
        let side = |stride: usize| {
            let cell = |i: usize| format!("a{0} |-> {0}", i * stride % count);
            (0..count).map(cell).collect::<Vec<_>>().join(" * ")
        };
        cost("", &format!("{} |- {}", side(1), side(7)))
    };
    assert!(steps(400) < 15 * steps(40));
}

#[test]
fn twenty_segments_do_not_blow_up() {
    let (scope, mut random) = (scope(ACYCLIC), fastrand::Rng::with_seed(1));
    let segment = |from: usize, to: usize| format!("ls(a{from}, a{to})");
    for _ in 0..40 {
        let next: Vec<usize> = (0..20).map(|from| (from + random.usize(1..20)) % 20).collect();
        let left: Vec<String> = (0..20).map(|from| segment(from, next[from])).collect();
        let (mut right, mut covered) = (Vec::new(), [false; 20]);
        for from in 0..20 {
            let mut to = from;
            while !covered[to] && (to == from || random.bool()) {
                (covered[to], to) = (true, next[to]);
            }
            right.extend((to != from).then(|| segment(from, to)));
        }
        let text = format!("{} -> {}", left.join(" * "), right.join(" * "));
        let verdict = decide(assertion_in(&scope, &text), &[], &[], &Budget::of(STEPS / 4));
        assert!(matches!(verdict, Verdict::Proved(_) | Verdict::Refuted(_)), "{text}");
    }
}

#[test]
fn a_false_goal_with_a_wand_fails_soon() {
    let text =
        "ls(a, b) * (ls(a, b) -* ls(c, b)) * ls(d, nil) |- ls(a, b) * (ls(a, b) -* ls(c, b))";
    let (goal, budget) = (statement(ACYCLIC, text).assertion(), Budget::of(STEPS));
    let proof = Entailer::new(goal, &[], &[], &budget).unwrap().quickly(goal, STEPS);
    assert!(proof.unwrap().is_none() && STEPS - budget.left() < 10_000);
}

#[test]
fn other_goals_cost_nothing() {
    let budget = Budget::of(10);
    let verdict = decide(statement("", "x < x + 1").assertion(), &[], &[], &budget);
    assert!(matches!(verdict, Verdict::Unknown { .. }) && budget.left() == 10);
}

#[test]
fn an_interrupt_ends_the_search() {
    let interrupt = Interrupt::default();
    interrupt.raise();
    let goal = statement(ACYCLIC, "ls(a, b) * ls(b, nil) |- ls(a, nil)").assertion();
    assert!(matches!(
        decide(goal, &[], &[], &Budget::new(STEPS, &interrupt)),
        Verdict::Interrupted
    ));
}
