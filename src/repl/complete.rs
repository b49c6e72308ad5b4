//! What Tab offers.

use rustyline::completion::{FilenameCompleter, Pair};

use super::commands::{self, COMMANDS, Takes};
use super::symbols::SYMBOLS;
use crate::session::{State, bundled};
use crate::syntax::ITEMS;

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "forall", "exists", "dispose", "cons", "alloc", "while", "invariant", "decreases", "assume", "assert", "returns",
    "total", "false", "true",
];

/// Where the word before the cursor starts, and what could replace it. `text` ends at the cursor.
pub fn complete(text: &str, state: &State) -> (usize, Vec<Pair>) {
    let line = text.rsplit('\n').next().unwrap_or(text);
    let word =
        &line[line.trim_end_matches(|c: char| c.is_alphanumeric() || "_'".contains(c)).len()..];
    let (start, before) = (text.len() - word.len(), line[..line.len() - word.len()].trim_start());
    let command = before.strip_prefix(':').and_then(|rest| commands::find(rest.split_once(' ')?.0));
    let takes = command.map(|command| command.takes);
    let owned = |words: &[&str]| words.iter().map(|word| word.to_string()).collect();
    let command_names = || COMMANDS.iter().map(|command| command.name.to_owned());

    let words: Vec<String> = match (takes, before.trim_end()) {
        (Some(Takes::Path), _) => return paths(text),
        _ if before.starts_with("import \"") => return paths(text),
        _ if before.ends_with('\\') => return (start - 1, symbols(word)),
        _ if selects(before) => state.env.library().scope.field_names().map(String::from).collect(),
        // The indentation of a paste that the terminal did not bracket.
        (_, "") if word.is_empty() => return (start, vec![pair("  ", "  ")]),
        (Some(Takes::Nothing), _) => Vec::new(),
        (Some(Takes::Words(words)), _) => owned(words),
        (Some(Takes::Topic), _) => {
            [tactics(state), command_names().collect(), owned(super::help::TOPICS)].concat()
        }
        (_, ":") => command_names().collect(),
        (_, "import") => bundled::LIBRARY.iter().map(|(name, _)| name.to_string()).collect(),
        (_, "") if line.len() < text.len() => [tactics(state), names(state), owned(ITEMS)].concat(),
        (_, "") if state.open.is_some() => [tactics(state), owned(&["qed"])].concat(),
        (_, "") => owned(ITEMS),
        (_, ":mend" | "by" | "try" | "repeat" | "all") => tactics(state),
        (_, before) if before.ends_with(" by") => tactics(state),
        (_, before) if before.ends_with([';', '|', '(']) => [tactics(state), names(state)].concat(),
        _ => names(state),
    };
    let mut words: Vec<_> = words.into_iter().filter(|it| it.starts_with(word)).collect();
    words.sort();
    words.dedup();
    (start, words.iter().map(|word| pair(word, word)).collect())
}

/// Whether the text ends in the dot of a field, and not in that of a quantifier.
fn selects(text: &str) -> bool {
    let Some(before) = text.strip_suffix('.') else { return false };
    let clause = before.rsplit('.').next().unwrap_or(before);
    let binds = ["forall", "exists", "∀", "∃"].iter().any(|word| clause.contains(word));
    !binds && before.ends_with(|c: char| c.is_alphanumeric() || "_')".contains(c))
}

fn pair(display: &str, replacement: &str) -> Pair {
    Pair { display: display.to_owned(), replacement: replacement.to_owned() }
}

fn paths(text: &str) -> (usize, Vec<Pair>) {
    FilenameCompleter::new().complete_path(text, text.len()).unwrap_or_default()
}

/// The symbol of this name, or else those whose names start so.
fn symbols(name: &str) -> Vec<Pair> {
    let is_whole = SYMBOLS.iter().any(|(known, _)| *known == name);
    let fits = |known: &str| if is_whole { known == name } else { known.starts_with(name) };
    let found: Vec<_> = SYMBOLS.iter().filter(|(known, _)| fits(known)).collect();
    match found[..] {
        [(_, symbol), ..] if found.iter().all(|(_, other)| other == symbol) => {
            vec![pair(symbol, symbol)]
        }
        _ => found
            .iter()
            .map(|(name, symbol)| pair(&format!("\\{name} {symbol}"), &format!("\\{name}")))
            .collect(),
    }
}

fn tactics(state: &State) -> Vec<String> {
    state.env.library().tactic_names().map(String::from).collect()
}

/// Hypotheses, theorems, definitions and keywords.
fn names(state: &State) -> Vec<String> {
    let library = state.env.library();
    let goal = state.open.as_ref().and_then(|open| open.proof.goals().first());
    let hypotheses = goal.iter().flat_map(|goal| goal.hypothesis_names());
    let lemmas = library.lemmas().map(|lemma| lemma.name.as_str());
    let known = lemmas.chain(library.scope.names()).chain(KEYWORDS.iter().copied());
    hypotheses.chain(known).map(String::from).collect()
}
