use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use unicode_width::UnicodeWidthStr;

use super::{Album, Frame};
use crate::logic::{Int, Var};
use crate::semantics::{State, Value};
use crate::syntax::Origins;
use crate::syntax::testing::statement;
use crate::tactics::{Owner, Shapes};

const TREE: &str =
    "pred tree(x) := x = nil && emp || (exists l, r. x |-> (l, r) * tree(l) * tree(r))";

/// The picture of any cells, where `x` and `y` are meant to be trees.
fn picture(x: i32, cells: &[(i32, i32)], width: usize) -> String {
    let state = State {
        store: [("x", x), ("y", 3)].map(|(x, v)| (Var::int(x), Value::int(v))).into(),
        heap: cells.iter().map(|(a, v)| (Int::from(*a), Value::int(*v))).collect(),
    };
    let trees = statement(TREE, "tree(x) * tree(y) |- emp").assertion();
    let shapes = Shapes::of(&[trees], &Origins::default());
    let frame = Frame { state: &state, owner: Owner::Statement, allocated: vec![], fault: None };
    let lines = Album::new(&shapes, &[frame], width).draw(0, false);
    lines.iter().map(|line| line.render(false) + "\n").collect()
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_picture_fits_its_width_and_has_every_cell_once(
        cells in prop::collection::vec((1..20, -2..22), 0..20),
        x in 0..20,
        width in 26..100usize,
    ) {
        let picture = picture(x, &cells, width);
        prop_assert!(picture.is_ascii() && picture.lines().all(|line| line.width() <= width), "{}", picture);
        for (address, _) in cells {
            prop_assert_eq!(picture.matches(&format!("+-{address}-")).count(), 1, "{}", picture);
        }
    }
}

#[test]
fn every_node_of_a_tree_has_its_arrow_at_any_width() {
    let child = |n: i32| if n < 16 { 10 * n } else { 0 };
    let node = |n: i32| [(10 * n, child(2 * n)), (10 * n + 1, child(2 * n + 1))];
    let cells: Vec<_> = (1..16).flat_map(node).collect();
    for width in [26, 40, 76, 200] {
        let picture = picture(10, &cells, width);
        assert_eq!(picture.matches(['v', '>']).count(), 15, "{picture}");
    }
}
