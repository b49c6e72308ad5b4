//! What Tab offers.

use rustyline::completion::{FilenameCompleter, Pair};

use super::commands::{self, COMMANDS, Takes};
use crate::session::State;
use crate::view::completion::{self, Opening, SYMBOLS};

/// Where the word before the cursor starts, and what could replace it. `text` ends at the cursor.
pub fn complete(text: &str, state: &State) -> (usize, Vec<Pair>) {
    let line = text.rsplit('\n').next().unwrap_or(text);
    let (before, word) = completion::split_word(line);
    let (start, before) = (text.len() - word.len(), before.trim_start());
    let command = before.strip_prefix(':').and_then(|rest| commands::find(rest.split_once(' ')?.0));
    let takes = command.map(|command| command.takes);
    let owned = |words: &[&str]| words.iter().map(|word| word.to_string()).collect();
    let command_names = || COMMANDS.iter().map(|command| command.name.to_owned());

    let words: Vec<String> = match (takes, before.trim_end()) {
        (Some(Takes::Path), _) => return paths(text),
        _ if before.starts_with("import \"") => return paths(text),
        _ if before.ends_with('\\') => return (start - 1, symbols(word)),
        // The indentation of a paste that the terminal did not bracket.
        (_, "") if word.is_empty() => return (start, vec![pair("  ", "  ")]),
        (Some(Takes::Nothing), _) => Vec::new(),
        (Some(Takes::Words(words)), _) => owned(words),
        (Some(Takes::Topic), _) => {
            [tactics(state), command_names().collect(), owned(super::help::TOPICS)].concat()
        }
        (_, ":") => command_names().collect(),
        (_, ":mend") => tactics(state),
        _ => {
            let opening = match &state.open {
                _ if line.len() < text.len() => Opening::Any,
                Some(_) => Opening::Tactic,
                None => Opening::Item,
            };
            let goal = state.open.as_ref().and_then(|open| open.proof.goals().first());
            let words = completion::words(before, &state.env, goal, opening);
            words.into_iter().map(|(_, word)| word).collect()
        }
    };
    let mut words: Vec<_> = words.into_iter().filter(|it| it.starts_with(word)).collect();
    words.sort();
    words.dedup();
    (start, words.iter().map(|word| pair(word, word)).collect())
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
