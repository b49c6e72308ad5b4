use crate::syntax::testing::{items, span};
use crate::syntax::{Item, ItemKind, PhraseKind, continues, is_incomplete, parse_phrases};

const SCRIPT: &str = "
import lists import \"my/lemmas.dslp\"
pred even(x) := odd(x)
with odd(x) := even(x)
tactic finish(h) := simp;
  apply h
theorem one:
  { emp }
  data := 1;
  pred := 2
  { emp }
  by auto
theorem two: x = 1
  -> x = 1
proof // a comment
  have h: forall y.
    x = y ||
    x != y by auto
  consequence (x = 1
  ) frame x |-> -
  exists x.
  frame emp
    * emp
qed
theorem three: true
wp
simp qed
theorem four: true proof auto
refute five: false";

#[test]
fn finds_where_tactics_end() {
    let tactics = parse_phrases(&span(SCRIPT)).into_iter().filter_map(|step| match step.kind {
        PhraseKind::Item(Item { kind: ItemKind::Tactic { body, .. }, .. }) => Some(body),
        PhraseKind::Item(Item { kind: ItemKind::Theorem { by, .. }, .. }) => by,
        PhraseKind::Tactic => Some(step.span),
        _ => None,
    });
    let expected = [
        "simp;\n  apply h",
        "auto",
        "have h: forall y.\n    x = y ||\n    x != y by auto",
        "consequence (x = 1\n  ) frame x |-> -",
        "exists x.",
        "frame emp\n    * emp",
        "wp",
        "simp",
        "auto",
    ];
    assert_eq!(tactics.map(|span| span.text().to_owned()).collect::<Vec<_>>(), expected);
}

/// One letter for each step.
fn steps(text: &str) -> String {
    let letter = |kind: &PhraseKind| match kind {
        PhraseKind::Item(_) => 'I',
        PhraseKind::Proof => 'P',
        PhraseKind::Tactic => 't',
        PhraseKind::Qed => 'Q',
        PhraseKind::Broken(_) => '!',
    };
    parse_phrases(&span(text)).iter().map(|step| letter(&step.kind)).collect()
}

#[test]
fn steps_may_start_in_the_middle_of_a_proof() {
    assert_eq!(steps(SCRIPT), "IIIIIIPttttQIttQIPtI");
    assert_eq!(
        steps("simp\nfoo \u{1}\n(auto\nqed\ntheorem t: x =\nproof\nauto\nqed\npred p"),
        "t!tQ!I"
    );
    assert_eq!(steps("theorem t: true\nProof.\nauto\nQed."), "I!t!");
    assert_eq!(steps("pred in(a)\npred end := true\ndata at := A"), "III");
    assert_eq!(steps(" // nothing"), "");
}

#[test]
fn an_error_costs_one_item() {
    let text = "theorem a: (((x by auto\ntheorem b: true by auto\npred p(x := 1\nlemma c: true\nrefute d: false";
    let (items, errors) = items(text);
    assert_eq!(
        items.iter().map(|item| &item.span.text()[..9]).collect::<Vec<_>>(),
        ["theorem b", "refute d:"]
    );
    assert_eq!(errors.len(), 3);
}

#[test]
fn tells_when_input_goes_on() {
    let incomplete = [
        "theorem t:",
        "theorem",
        "theorem t: { emp }",
        "theorem t: { emp } while x < 1",
        "theorem t: x = 1 &&",
        "theorem t: true by",
        "theorem t: [dispose(x)]",
        "theorem t: [skip]",
        "theorem t: [assume x = 1]",
        "theorem t: true /* note",
        "pred p(x) :=",
        "data t := A |",
        "tactic t :=",
        "fun f(xs) := match xs with",
        "fun f(xs) := match xs with\n| [] => 0",
        "program p := skip;",
        "frame (x",
        "have h: forall x.",
        "wp;",
    ];
    let complete = [
        "theorem t: true",
        "theorem t: x |-> -",
        "theorem t: ) &&",
        "pred p(x)",
        "fun f(xs) := match xs with [] => 0 | _ => 1",
        "fun f(xs) := match xs with\n| [] => 0\n| _ => 1 end",
        "tactic t := auto",
        "frame x |-> -",
        "auto.",
        "",
        "qed",
    ];
    incomplete.iter().for_each(|text| assert!(is_incomplete(text), "{text}"));
    complete.iter().for_each(|text| assert!(!is_incomplete(text), "{text}"));
    assert!(
        ["  && p", "{ q }", "with odd(x) := true", "by auto", "⊢ q", "| [] => 0"]
            .into_iter()
            .all(continues)
    );
    assert!(!["wp", "theorem t: true", "", "// by", "(wp; simp)"].into_iter().any(continues));
}
