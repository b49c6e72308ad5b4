use super::satisfy;
use crate::budget::Budget;
use crate::logic::tests::on_large_stack;
use crate::logic::{Assertion, Var};
use crate::prover::refute::search;
use crate::semantics::{Layout, Model, State, Value};
use crate::syntax::testing::{assertion, assertion_in, scope};

const DEFINITIONS: &str = "
pred sized(x, n) := x = nil && n = 0 && emp || x != nil && (exists z. x |-> z * sized(z, n - 1))
pred even(n) := n = 0 || n > 0 && even(n - 2)
pred endless(x) := exists z. x |-> z * endless(z)
pred loops(x, n) := n = 0 && emp || n > 0 && x |-> 0 * loops(x, n - 1)";

fn model(p: Assertion) -> Option<Model> {
    let budget = Budget::of(400_000);
    let layout = Layout::of(p, &budget)?;
    let (state, theorem) = satisfy(layout.formula(), &budget)?;
    layout.model(&state, &theorem)
}

/// A predicate that counts up in `bits` bits, and holds once all are set.
fn counter(bits: usize) -> String {
    let list = |bit: &dyn Fn(usize) -> String| (0..bits).map(bit).collect::<Vec<_>>();
    let carry = |k: usize| {
        let ones = (0..k).map(|j| format!("b{j} = 1 && ")).collect::<String>();
        let next = list(&|j| if j > k { format!("b{j}") } else { u8::from(j == k).to_string() });
        format!(" || {ones}b{k} = 0 && counts({})", next.join(", "))
    };
    let (params, full) = (list(&|j| format!("b{j}")), list(&|j| format!("b{j} = 1")));
    format!("pred counts({}) := {}{}", params.join(", "), full.join(" && "), list(&carry).concat())
}

#[test]
fn a_model_of_a_billion_cells_exists() {
    on_large_stack(|| {
        let scope = scope(DEFINITIONS);
        let of = |text| model(assertion_in(&scope, text));
        assert!(matches!(of("sized(x, 1000000000)"), Some(Model::Exists)));
        assert!(matches!(of("sized(x, n) * sized(y, n) && n > 5000000"), Some(Model::Exists)));
        let Some(Model::Built(built)) = of("even(n) && 999999 <= n && n <= 1000000") else {
            panic!("a model without cells is built");
        };
        assert_eq!(built.state.get(Var::int("n")), Value::int(1_000_000));
    });
}

#[test]
fn a_counter_is_run_to_its_end() {
    on_large_stack(|| {
        let start = format!("counts({})", ["0"; 20].join(", "));
        assert!(model(assertion_in(&scope(&counter(20)), &start)).is_some());
    });
}

/// Its one step has a gate for each bit, and a gate may hold in two ways.
#[test]
fn a_counter_that_is_a_circuit_is_run_too() {
    let bits = |name: &str| (0..16).map(|k| format!("{name}{k}")).collect::<Vec<_>>().join(", ");
    let adder = |k| format!("sum(b{k}, c{k}, d{k}) && carry(b{k}, c{k}, c{}) && ", k + 1);
    let full = (0..16).map(|k| format!("b{k} != 0")).collect::<Vec<_>>().join(" && ");
    let (b, c, d, gates) =
        (bits("b"), bits("c"), bits("d"), (0..16).map(adder).collect::<String>());
    let definitions = format!(
        "pred sum(a, b, c) := b = 0 && c = a || b != 0 && (a = 0 && c != 0 || a != 0 && c = 0)
         pred carry(a, b, c) := a = 0 && c = 0 || b = 0 && c = 0 || a != 0 && b != 0 && c != 0
         pred counts({b}) := {full} || (exists {c}, c16, {d}. c0 = 1 && {gates}counts({d}))"
    );
    on_large_stack(|| {
        let start = format!("counts({})", ["0"; 16].join(", "));
        assert!(model(assertion_in(&scope(&definitions), &start)).is_some());
    });
}

#[test]
fn a_contradiction_has_no_model() {
    on_large_stack(|| {
        let scope = scope(DEFINITIONS);
        for text in [
            "sized(x, 1000000) * sized(x, 1000000)",
            "sized(x, n) && n < 0",
            "sized(x, 1000000) && sized(x, 1000001)",
            "sized(x, 1000000) && emp",
            "even(1000001)",
            "endless(x)",
            "loops(x, 1000000)",
            "x |-> 1 && x |-> 2",
        ] {
            assert!(model(assertion_in(&scope, text)).is_none(), "{text}");
        }
    });
}

#[test]
fn a_theorem_counts_only_for_its_own_store_and_formula() {
    let budget = Budget::of(100_000);
    let layout = |text| Layout::of(assertion(text), &budget).unwrap();
    let (own, other) = (layout("x |-> 1 && x > 5"), layout("x |-> 1 && x < 5"));
    let (state, theorem) = satisfy(own.formula(), &budget).unwrap();
    assert!(own.model(&state, &theorem).is_some());
    assert!(own.model(&State::default(), &theorem).is_none());
    assert!(other.model(&state, &theorem).is_none());
}

fn random_heap(random: &mut fastrand::Rng, depth: u32) -> String {
    let mut term = || random.choice(["x", "y", "x + 1", "0", "1"]).unwrap();
    let (a, b) = (term(), term());
    let kind = random.u32(0..if depth == 0 { 5 } else { 12 });
    let mut part = || random_heap(random, depth - 1);
    match kind {
        0 => "emp".into(),
        1 => format!("{a} = {b}"),
        2 => format!("{a} < {b}"),
        3 | 4 => format!("({a}) |-> ({b})"),
        5..=7 => format!("({}) * ({})", part(), part()),
        8 | 9 => format!("({}) && ({})", part(), part()),
        10 => format!("({}) || ({})", part(), part()),
        _ => format!("exists y. {}", part()),
    }
}

#[test]
fn whatever_is_laid_out_has_a_model_that_the_judge_confirms() {
    on_large_stack(|| {
        let (mut random, mut laid) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..300 {
            let text = random_heap(&mut random, 3);
            let p = assertion(&text);
            if model(p).is_some() {
                laid += 1;
                assert!(search(!p, &Budget::of(1_000_000)).is_some(), "{text}");
            }
        }
        assert!(laid > 100, "{laid}");
    });
}
