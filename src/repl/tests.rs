use std::collections::BTreeSet;

use insta::assert_snapshot;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::input::{Piece, complete_prefix, pieces};
use super::latex;
use crate::logic::{Int, Var};
use crate::semantics::{State, Value};
use crate::syntax::testing::span;
use crate::view::{heap, highlight, text};

fn state(store: &[(&str, i32)], heap: &[(i32, i32)]) -> State {
    State {
        store: store.iter().map(|(x, v)| (Var::int(x), Value::int(*v))).collect(),
        heap: heap.iter().map(|(a, v)| (Int::from(*a), Value::int(*v))).collect(),
    }
}

#[test]
fn pictures_of_heaps() {
    let long: Vec<_> = (1..=12).map(|n| (n, n + 1)).collect();
    let states = [
        ("nothing", state(&[], &[])),
        ("a list, out of address order", state(&[("x", 3), ("y", 1)], &[(3, 1), (1, 5), (5, 0)])),
        ("a cycle", state(&[("x", 1), ("first", 1)], &[(1, 2), (2, 3), (3, 1)])),
        ("a cell that holds its address", state(&[("x", 0)], &[(0, 0)])),
        ("records", state(&[("x", 10)], &[(10, 0), (11, 20), (20, 10), (21, -7)])),
        ("a tree", state(&[("t", 1)], &[(1, 3), (2, 5), (3, 0), (4, 0), (5, 0), (6, 0)])),
        ("dangling", state(&[("x", 1), ("y", 99)], &[(1, 99), (4, 99)])),
        ("wide names", state(&[("先頭", 1), ("y", 2)], &[(1, 2), (2, 0)])),
        ("too long for a line", state(&[("x", 1)], &long)),
    ];
    let used = BTreeSet::from([Int::from(99)]);
    let draw = |(title, state): &(&str, State)| {
        format!("{title}\n{}\n", heap::draw(state, &used, true, 60))
    };
    assert_snapshot!(states.iter().map(draw).collect::<String>());
}

#[test]
fn long_comments_and_lines_are_fitted() {
    let script = "// One two three four five six seven\n// eight.\n//   kept\n\
                  frame x |-> 1 * y |-> 2 * z |-> 3 // and then some more words\n";
    assert_eq!(
        text::fitted(script, 30),
        "// One two three four five six\n// seven eight.\n//   kept\n\
         frame x |-> 1 * y |-> 2\n    * z |-> 3 // and then\n    // some more words\n"
    );
}

#[test]
fn names_stay_text_in_latex() {
    assert_eq!(
        latex::display("{ my_list(x) ∗ x % 2 ↦ _ }\n  [x] := $\\input"),
        r"\begin{flushleft}
${{} \{ \textit{my\_list} ( x ) \ast x \bmod 2 \mapsto \_ \}}$ \\
${{}\quad [ x ] := \textit{\$} \textit{\textbackslash{}} \textit{input}}$
\end{flushleft}
"
    );
}

#[test]
fn a_colon_starts_a_command_only_before_a_name_and_outside_comments() {
    let text = span("wp\n  :undo 2 // why\npred p(x)\n:= emp /*\n:no\n*/ /* // */\n:quit");
    let show = |piece| match piece {
        Piece::Command(line) => format!("command {}", line.text()),
        Piece::Script(lines) => lines.text().to_owned(),
    };
    assert_eq!(
        pieces(&text).into_iter().map(show).collect::<Vec<_>>(),
        ["wp\n", "command :undo 2", "pred p(x)\n:= emp /*\n:no\n*/ /* // */\n", "command :quit"]
    );
}

#[test]
fn an_unfinished_step_is_held_back() {
    for (text, ready) in [
        ("wp\nsimp // so\n// next\n", "wp\nsimp // so"),
        ("wp\nframe (x |-> 1\n", "wp"),
        (":undo\ntheorem t: { emp }\n", ":undo\n"),
        ("theorem t: (\n:quit\n", "theorem t: (\n:quit\n"),
        ("theorem t: emp by\n", ""),
        ("/* a\n", ""),
    ] {
        assert_eq!(complete_prefix(&span(text)).0.text(), ready);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_picture_fits_its_width_and_has_every_cell(
        cells in prop::collection::vec((0..20, -2..22), 0..20),
        x in 0..20,
        width in 30..100usize,
    ) {
        let state = state(&[("x", x), ("y", 3)], &cells);
        let picture = heap::draw(&state, &BTreeSet::from([Int::from(x)]), false, width);
        prop_assert!(picture.is_ascii() && picture.lines().all(|line| line.len() <= width), "{}", picture);
        for address in state.heap.keys() {
            prop_assert!(picture.contains(&format!("+-{address}-")), "{}", picture);
        }
    }

    #[test]
    fn any_text_is_cut_up_and_highlighted_without_loss(
        text in "(:run|:|/\\*|\\*/| //|\n|\n| |theorem |by|wp|qed|[({↦é\"\u{a0}]){0,16}",
    ) {
        let highlighted: String = highlight::script_pieces(&text).iter().map(|it| it.1).collect();
        prop_assert_eq!(&highlighted, &text);
        prop_assert!(text.starts_with(complete_prefix(&span(&text)).0.text()));
        for step in crate::session::split(&span(&text)) {
            prop_assert!(!step.text().is_empty());
            prop_assert!(step.claim_name().is_none_or(|name| text.contains(&name)));
        }
        prop_assert!(super::complete::complete(&text, &Default::default()).0 <= text.len());
    }
}
