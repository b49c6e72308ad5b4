use super::*;
use crate::budget::{Budget, Stop};
use crate::calculus::matching::Place;
use crate::calculus::{conditional_sides, triple_parts};
use crate::kernel::Theorem;
use crate::logic::tests::random::Random;
use crate::logic::tests::states::{truth, vocabulary};
use crate::logic::{Assertion, Program};
use crate::rules::{Failure, right_side, taut};
use crate::syntax::testing::{assertion, program, show};

const CALCULI: [Calculus; 3] = [Calculus::Dynamic, Calculus::Modal, Calculus::Standard];

fn normal_form(p: Assertion) -> Assertion {
    let budget = Budget::of(5_000_000);
    right_side(&Normalizer::new(&|_| true, &budget).normalize(p).unwrap()).unwrap()
}

/// Seeded assertions with a modality and no loop, no predicate, and a normal form of modest size.
fn samples(count: usize) -> impl Iterator<Item = (Random, Assertion)> {
    let sample = |seed| {
        let mut random = Random::new(seed);
        let p = Assertion::modal(random.program(1), random.assertion(2));
        (random, p)
    };
    (0..).map(sample).filter(|(_, p)| !p.has_loop() && size(normal_form(*p)) < 150).take(count)
}

/// Asserts that the two agree on random states, and returns on how many that could be told.
fn agree(random: &mut Random, p: Assertion, q: Assertion) -> usize {
    let scope = vocabulary();
    let compared = (0..4).filter_map(|_| {
        let state = random.candidate(&scope, p.iff(q));
        let (left, right) = (truth(&state, p)?, truth(&state, q)?);
        assert_eq!(left, right, "{}\n{}\n{state:?}", show(p), show(q));
        Some(())
    });
    compared.count()
}

#[test]
fn rewriting_ends_without_modalities_and_keeps_the_meaning() {
    let mut compared = 0;
    for (mut random, p) in samples(300) {
        let q = normal_form(p);
        assert!(!q.has_modality(), "{}", show(q));
        compared += agree(&mut random, p, q);
    }
    assert!(compared > 600, "{compared}");
}

#[test]
fn every_order_of_rewriting_ends_in_an_equivalent_formula() {
    let (mut compared, budget) = (0, Budget::of(u64::MAX));
    for (mut random, p) in samples(60) {
        let mut current = p;
        for steps in 0.. {
            assert!(steps < 5_000, "{}", show(p));
            let mut redexes = Vec::new();
            let collect = &mut |place: &Place| {
                redexes.extend(reduce(place.focus).map(|(_, step)| (place.clone(), step.unwrap())));
                Ok(None::<()>)
            };
            Place::root(current).search(&budget, collect).unwrap();
            if redexes.is_empty() {
                break;
            }
            let (place, step) = redexes.swap_remove(random.below(redexes.len()));
            let link = taut(Assertion::truth(true).implies(step.statement()), &[&step]).unwrap();
            current = conditional_sides(&place.lift(&link).unwrap()).unwrap().1;
        }
        assert!(!current.has_modality(), "{}", show(current));
        compared += agree(&mut random, current, normal_form(p));
    }
    assert!(compared > 100, "{compared}");
}

#[test]
fn first_order_stays_first_order() {
    let mut tried = 0;
    for seed in 0..1_000 {
        let mut random = Random::new(seed);
        let (program, q) = (random.program(2), random.assertion(2));
        if program.has_loop() || !q.is_first_order() {
            continue;
        }
        let link = weakest(program, q, Calculus::Dynamic, &Budget::of(5_000_000));
        let pre = right_side(&link.unwrap_or_else(|why| panic!("{seed}: {why:?}"))).unwrap();
        assert!(pre.is_first_order(), "{seed}: {}", show(pre));
        assert!(normal_form(Assertion::modal(program, q)).is_first_order(), "{seed}");
        tried += 1;
    }
    assert!(tried > 300, "{tried}");
}

#[test]
fn both_calculi_go_through_every_instruction() {
    let scope = vocabulary();
    for seed in 0..400 {
        let mut random = Random::over(&scope, seed);
        let (step, p) = (random.instruction(), random.assertion(2));
        for calculus in CALCULI {
            let budget = Budget::of(1_000_000);
            let case = format!("{seed} {calculus:?}: {}", show(Assertion::modal(step, p)));
            let backward =
                weakest(step, p, calculus, &budget).unwrap_or_else(|why| panic!("{case} {why:?}"));
            assert_eq!(backward.sides().unwrap().0, Assertion::modal(step, p), "{case}");
            let forward = strongest(p, step, calculus, &budget)
                .unwrap_or_else(|why| panic!("{case} {why:?}"));
            let (pre, done, _) = triple_parts(&forward).unwrap();
            assert_eq!(
                (pre, done),
                (Assertion::and([p].into_iter().chain(safety(step))), step),
                "{case}"
            );
        }
    }
}

#[test]
fn a_strongest_postcondition_implies_every_other() {
    let scope = vocabulary();
    for seed in 0..600 {
        let mut random = Random::over(&scope, seed);
        let (step, p) = (random.instruction(), random.assertion(2));
        let r = Assertion::modal(random.program(1), random.assertion(1));
        let (c, calculus) = (assertion("untouched > 0"), random.pick(&CALCULI));
        let case = format!("{seed} {calculus:?}: {}", show(triple(p, step, r)));
        let advance = Advance::new(p, step, calculus, &Budget::of(1_000_000)).unwrap();
        if advance.has_converse() {
            let given = Theorem::assume(c.implies(triple(p, step, r))).unwrap();
            let proof = advance.converse(&given).unwrap_or_else(|why| panic!("{case} {why:?}"));
            assert_eq!(proof.statement(), c.implies(advance.post.implies(r)), "{case}");
            if let Some(safe) = safety(step) {
                assert_eq!(right_side(&advance.safe_if_run(r).unwrap()).unwrap(), safe, "{case}");
            }
        }
    }
}

#[test]
fn any_program_can_be_postponed() {
    let mut tried = 0;
    for seed in 0..600 {
        let mut random = Random::new(seed);
        let passive = program("if x < y then x := y; z := x else if y = 0 then y := z + x fi fi");
        let program = Program::seq([random.program(2), passive, random.program(2)]);
        let (q, calculus) = (random.assertion(2), random.pick(&CALCULI));
        if !program.has_loop() {
            let link = postponing::postponed(program, q, calculus, &Budget::of(1_000_000));
            let link = link.unwrap_or_else(|why| panic!("{seed}: {why:?}"));
            assert_eq!(link.sides().unwrap().0, Assertion::modal(program, q), "{seed}");
            tried += 1;
        }
    }
    assert!(tried > 100, "{tried}");
}

#[test]
fn a_postponed_precondition_is_linear_in_the_program() {
    let round = "if x < 0 then x := x + 1 else x := 2 * x fi; y := [x]; [y] := x; if y = 0 then dispose(x) fi";
    let [ten, twenty, thirty] = [10, 20, 30].map(|count| {
        let (long, budget) = (program(&vec![round; count].join("; ")), Budget::of(1_000_000));
        let link = postponing::postponed(long, assertion("x ~> y"), Calculus::Dynamic, &budget);
        size(right_side(&link.unwrap()).unwrap())
    });
    assert_eq!(thirty - twenty, twenty - ten);
}

#[test]
fn a_run_of_mutations_gives_each_guard_once() {
    let run = program("[a] := 1; [b] := 2; [a] := 3");
    let link = weakest(run, assertion("y ~> _"), Calculus::Dynamic, &Budget::of(100_000)).unwrap();
    assert_eq!(
        show(right_side(&link).unwrap()),
        "a ~> _ && b ~> _ && (a = y || b = y || a = y || y ~> _)"
    );
}

#[test]
fn each_reversible_rule_undoes_itself() {
    let posts =
        ["y ~> z", "y |-> 1 * z |-> 2", "y ~> 1 -* z ~> 2", "y ~> 1 || z ~> 2", "exists a. a ~> x"];
    let programs = "x := 1 | x := [y] | x := [x] | [x] := 1 | x := cons(1, 2) | x := cons(x) | dispose(x) \
                    | <x> := 1 | <x> := bot | x := 1; y := 2 | if x = 0 then skip else dispose(x) fi \
                    | x := alloc(y) | x := alloc(x) | dispose(x, y) | assume x = 0 | while x < 1 do x := 1 od";
    let mut undone = Vec::new();
    for (text, post) in programs.split(" | ").flat_map(|text| posts.map(|post| (text, post))) {
        let p = Assertion::modal(program(text), assertion(post));
        let past = Assertion::modal(program("w := 1"), p);
        for (rule, p) in Rule::all()
            .filter(|rule| rule.is_reversible())
            .flat_map(|rule| [(rule, p), (rule, past)])
        {
            let Some(step) = rule.apply(p).filter(|_| p != past || rule == Rule::AssignPast) else {
                continue;
            };
            let result = right_side(&step.unwrap()).unwrap();
            if matches!(rule, Rule::E(10 | 14)) && post != posts[0] {
                continue;
            }
            assert!(unapply(rule, result).is_some(), "{rule} on {}", show(result));
            undone.push(rule);
        }
    }
    let missed: Vec<Rule> =
        Rule::all().filter(|rule| rule.is_reversible() && !undone.contains(rule)).collect();
    assert_eq!(missed, []);
}

#[test]
fn e2_is_refused_for_a_look_up() {
    assert!(Rule::E(2).apply(assertion("[x := [y]]!(x = 0)")).is_none());
}

#[test]
fn measures() {
    let p = assertion("x |-> _ * (x |-> 0 -* y ~> z)");
    assert_eq!((size(p), nesting(p)), (5, 2));
}

#[test]
fn a_precondition_that_doubles_at_each_step_runs_out_of_steps() {
    let doubling = program(&["if x < 0 then x := x + 1 else x := 2 * x fi"; 40].join("; "));
    let result = weakest(doubling, assertion("x > 0"), Calculus::Dynamic, &Budget::of(50_000));
    assert!(matches!(result, Err(Failure::Stopped(Stop::Reached(_)))));
}
