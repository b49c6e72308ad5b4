//! The words that can come next, for Tab at the REPL and for editors.

use crate::session::{Env, bundled};
use crate::syntax::ITEMS;
use crate::tactics::Goal;

const KEYWORDS: &str = "forall exists dispose cons alloc while invariant decreases assume assert returns total false true";

/// What a word is. The likelier come first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Hypothesis,
    Tactic,
    Field,
    Definition,
    Theorem,
    Module,
    Keyword,
}

/// What the line may open with.
#[derive(Clone, Copy)]
pub enum Opening {
    Item,
    Tactic,
    /// Either, or the rest of the line before.
    Any,
}

/// A line up to its last word, and that word.
pub fn split_word(line: &str) -> (&str, &str) {
    line.split_at(line.trim_end_matches(|c: char| c.is_alphanumeric() || "_'".contains(c)).len())
}

/// What may follow `before`, the start of a line.
pub fn words(
    before: &str,
    env: &Env,
    goal: Option<&Goal>,
    opening: Opening,
) -> Vec<(Sort, String)> {
    fn all<'a>(sort: Sort, words: impl Iterator<Item = &'a str>) -> Vec<(Sort, String)> {
        words.map(|word| (sort, word.to_owned())).collect()
    }
    let library = env.library();
    let keywords = |words: &str| all(Sort::Keyword, words.split(' '));
    let items = || all(Sort::Keyword, ITEMS.iter().copied());
    let tactics = || all(Sort::Tactic, library.tactic_names());
    let names = || {
        let hypotheses = all(Sort::Hypothesis, goal.into_iter().flat_map(Goal::hypothesis_names));
        let theorems = all(Sort::Theorem, library.lemmas().map(|lemma| lemma.name.as_str()));
        [hypotheses, all(Sort::Definition, library.scope.names()), theorems, keywords(KEYWORDS)]
            .concat()
    };
    match (before.trim(), opening) {
        ("", Opening::Item) => items(),
        ("", Opening::Tactic) => [tactics(), keywords("qed")].concat(),
        ("", Opening::Any) => [tactics(), names(), items(), keywords("proof qed")].concat(),
        ("import", _) => all(Sort::Module, bundled::LIBRARY.iter().map(|(name, _)| *name)),
        _ if before.ends_with('.') && ends_binder(before) => Vec::new(),
        _ if before.ends_with('.') => all(Sort::Field, library.scope.field_names()),
        (before, _) if matches!(split_word(before).1, "by" | "try" | "repeat" | "all") => tactics(),
        (before, _) if before.ends_with([';', '|', '(']) => [tactics(), names()].concat(),
        _ => names(),
    }
}

/// Whether the last character is the dot after a quantifier's variables.
fn ends_binder(text: &str) -> bool {
    let text = &text[..text.len() - 1];
    let is_in_binder = |c: char| c.is_alphanumeric() || " _',:".contains(c);
    let (rest, binder) = text.split_at(text.trim_end_matches(is_in_binder).len());
    rest.ends_with(['∀', '∃']) || binder.split(' ').any(|word| matches!(word, "forall" | "exists"))
}

/// The symbols that `\name` stands for.
pub const SYMBOLS: &[(&str, &str)] = &[
    ("mapsto", "↦"),
    ("hookrightarrow", "↪"),
    ("hook", "↪"),
    ("nhook", "↪̸"),
    ("ast", "∗"),
    ("star", "∗"),
    ("sep", "∗"),
    ("wand", "−∗"),
    ("and", "∧"),
    ("land", "∧"),
    ("wedge", "∧"),
    ("or", "∨"),
    ("lor", "∨"),
    ("vee", "∨"),
    ("not", "¬"),
    ("neg", "¬"),
    ("lnot", "¬"),
    ("to", "→"),
    ("rightarrow", "→"),
    ("implies", "→"),
    ("iff", "↔"),
    ("leftrightarrow", "↔"),
    ("equiv", "≡"),
    ("forall", "∀"),
    ("exists", "∃"),
    ("vdash", "⊢"),
    ("entails", "⊢"),
    ("top", "⊤"),
    ("bot", "⊥"),
    ("ne", "≠"),
    ("neq", "≠"),
    ("le", "≤"),
    ("leq", "≤"),
    ("ge", "≥"),
    ("geq", "≥"),
    ("langle", "⟨"),
    ("rangle", "⟩"),
    ("alpha", "α"),
    ("beta", "β"),
    ("gamma", "γ"),
    ("delta", "δ"),
    ("epsilon", "ε"),
    ("lambda", "λ"),
    ("sigma", "σ"),
    ("tau", "τ"),
    ("phi", "φ"),
    ("psi", "ψ"),
    ("omega", "ω"),
];
