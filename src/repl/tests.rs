use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::input::{Piece, complete_prefix, pieces};
use super::latex;
use crate::syntax::testing::span;
use crate::view::{highlight, text};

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
