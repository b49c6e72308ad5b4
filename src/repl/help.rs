//! `:help`.

use super::commands::{self, COMMANDS, Command, Done};
use super::shell::Shell;
use crate::syntax::{Diagnostic, Span, suggest};
use crate::tactics::{Entry, TABLE};
use crate::view::completion::SYMBOLS;
use crate::view::text::{padded, wrapped};
use crate::view::{Style, Text, highlight};

pub const TOPICS: &[&str] = &["tactics", "syntax", "symbols"];

const FIRST_PROOF: &str = "\
theorem copy: { y = 1 } x := y { x = 1 }
wp
simp
qed
";

const SYNTAX: &str = "\
// Items
import lists
import \"my/lemmas.dslp\"
pred reach(x, y) := x = y || (exists z. x |-> z * reach(z, y))
theorem triple: { x |-> _ } [x] := 1 { x |-> 1 } by auto
theorem entailment: x |-> 1 |- x ~> 1 by auto
refute wrong: x ~> 1 |- x |-> 1

// Assertions, tightest first
true   false   emp   a = b   a != b   a < b   r(a, b)
e |-> v   e |-> _   e |-> (v, w)    // the heap is just these cells
e ~> v    e ~> _    e !~> _         // the heap has, or lacks, this cell
!p   [S]p                           // S cannot fault, and p holds after it
p * q
p && q
p || q
p -> q   p -* q
p <-> q
forall x. p   exists x. p

// Programs
x := e   x := [e]   [e] := v   x := cons(e)   x := new(e)   dispose(e)
skip   assume b   S; T   if b then S else T fi
while b invariant p do S od
<e> := v   <e> := bot               // heap update and heap clear
";

impl Shell<'_> {
    pub(super) fn help(&self, topic: &Span) -> Done {
        let width = self.terminal.width();
        let (word, library) = (topic.text(), self.session.state().env.library());
        let command = commands::find(word.trim_start_matches(':'))
            .filter(|command| word.starts_with(':') || command.name == word);
        let text = match (word, TABLE.iter().find(|entry| entry.name == word), command) {
            ("", ..) => overview(width),
            ("tactics", ..) => tactics(width),
            ("syntax" | "theorem" | "refute" | "pred" | "import" | "proof" | "qed", ..)
            | (
                "invariant" | "while" | "if" | "match" | "data" | "fun" | "program" | "tactic",
                ..,
            ) => highlight::formula(SYNTAX),
            ("symbols", ..) => symbols(width),
            (_, Some(entry), _) => tactic(entry, width),
            (_, _, Some(command)) => command_row(command, width),
            _ if library.lemma(word).is_some()
                || library.tactic_names().chain(library.scope.names()).any(|it| it == word) =>
            {
                return self.print(topic);
            }
            _ => {
                let known = TABLE.iter().map(|entry| entry.name).chain(TOPICS.iter().copied());
                let help = match suggest(word, known.chain(COMMANDS.iter().map(|it| it.name))) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "`:help tactics` lists the tactics".to_owned(),
                };
                return Err(Diagnostic::new("there is no help on this")
                    .at(topic, "not a tactic or command")
                    .help(help));
            }
        };
        self.terminal.show(&text);
        Ok(())
    }
}

/// A term in a column of its own, and its explanation broken beside it.
fn row(term: &str, columns: usize, explanation: &str, width: usize) -> Text {
    let explanation = wrapped(explanation, width.saturating_sub(columns + 3).max(20));
    let explanation = explanation.replace('\n', &format!("\n{}", " ".repeat(columns + 3)));
    Text::from("  ").and(Style::Tactic, padded(term, columns)).plain(format!(" {explanation}\n"))
}

fn command_row(command: &Command, width: usize) -> Text {
    row(&format!(":{} {}", command.name, command.arguments), 23, command.help, width)
}

fn overview(width: usize) -> Text {
    let mut text = Text::default();
    text.line(wrapped("State a theorem, prove it one tactic a line, and end with `qed`:", width));
    text = text.then(highlight::script(FIRST_PROOF).indented(2)).plain("\n");
    text = COMMANDS.iter().fold(text, |text, command| text.then(command_row(command, width)));
    let more = "Tab completes. Try also `:help tactics`, `:help syntax` and `:help symbols`.";
    text.plain(format!("\n{}\n", wrapped(more, width)))
}

fn tactics(width: usize) -> Text {
    let columns = TABLE.iter().map(|entry| entry.name.len()).max().unwrap_or(0) + 1;
    let mut text = Text::default();
    for topic in TABLE.chunk_by(|a, b| a.topic == b.topic) {
        text.line(Text::styled(Style::Strong, topic[0].topic));
        for entry in topic {
            text = text.then(row(entry.name, columns, summary(entry), width));
        }
    }
    text
}

/// The first sentence of a tactic's help.
fn summary(entry: &Entry) -> &'static str {
    let ends = entry.help.match_indices(". ").map(|(at, _)| &entry.help[..=at]);
    let mut outside_code = ends.filter(|sentence| sentence.matches('`').count() % 2 == 0);
    outside_code.next().unwrap_or(entry.help)
}

fn tactic(entry: &Entry, width: usize) -> Text {
    let mut text = Text::styled(Style::Tactic, entry.usage).plain("\n");
    text.line(Text::from(wrapped(entry.help, width - 2)).indented(2));
    text.line(Text::from("\n").and(Style::Strong, "Example"));
    text.line(highlight::script(entry.example).indented(2));
    text
}

fn symbols(width: usize) -> Text {
    let mut text = Text::from("Type a name, and then Tab:\n");
    for same in SYMBOLS.chunk_by(|a, b| a.1 == b.1) {
        let names: Vec<_> = same.iter().map(|(name, _)| format!("\\{name}")).collect();
        text = text.then(row(same[0].1, 3, &names.join("  "), width));
    }
    text
}
