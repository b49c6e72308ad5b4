//! `set-option` and `get-option`, in a dialogue.

use rustc_hash::FxHashMap;

use super::commands::Result;
use super::reader::{Kind, Sexp};
use crate::syntax::Diagnostic;

/// The values that an option takes. The first is its default.
enum Values {
    /// `true` or `false`, of which these are supported.
    Boolean(&'static [&'static str]),
    /// A string, of which these are supported.
    Channel(&'static [&'static str]),
    /// Any numeral, or else only 0.
    Numeral { any: bool },
}

fn values(option: &str) -> Option<Values> {
    Some(match option {
        ":print-success" | ":global-declarations" => Values::Boolean(&["false", "true"]),
        // A model is found, and levels are kept, whatever these say.
        ":produce-models" | ":incremental" => Values::Boolean(&["true", "false"]),
        ":interactive-mode"
        | ":produce-assertions"
        | ":produce-assignments"
        | ":produce-proofs"
        | ":produce-unsat-assumptions"
        | ":produce-unsat-cores" => Values::Boolean(&["false"]),
        ":regular-output-channel" => Values::Channel(&["\"stdout\""]),
        ":diagnostic-output-channel" => Values::Channel(&["\"stderr\"", "\"stdout\""]),
        ":random-seed" | ":verbosity" => Values::Numeral { any: true },
        ":reproducible-resource-limit" => Values::Numeral { any: false },
        _ => return None,
    })
}

/// The options that have been set.
#[derive(Default)]
pub struct Options(FxHashMap<String, String>);

impl Options {
    pub fn get(&self, option: &str) -> Option<&str> {
        let default = match values(option)? {
            Values::Boolean(supported) | Values::Channel(supported) => supported[0],
            Values::Numeral { .. } => "0",
        };
        Some(self.0.get(option).map_or(default, String::as_str))
    }

    /// Whether the option, with this value, is supported.
    pub fn set(&mut self, command: &Sexp, option: &str, value: &[Sexp]) -> Result<bool> {
        let Some(values) = values(option) else { return Ok(false) };
        let (is_supported, text) = match (&values, value) {
            (Values::Boolean(supported), [value])
                if let Some(text @ ("true" | "false")) = value.symbol() =>
            {
                (supported.contains(&text), text)
            }
            (Values::Channel(supported), [Sexp { kind: Kind::Text(text), .. }]) => {
                (supported.contains(text), *text)
            }
            (Values::Numeral { any }, [Sexp { kind: Kind::Numeral(text), .. }]) => {
                (*any || *text == "0", *text)
            }
            _ => {
                let wanted = match values {
                    Values::Boolean(_) => "`true` or `false`",
                    Values::Channel(_) => "a string",
                    Values::Numeral { .. } => "a numeral",
                };
                let cause = value.last().unwrap_or(command).span();
                let message = format!("expected {wanted} for `{option}`");
                return Err(Diagnostic::new(message).at(&cause, "found this"));
            }
        };
        if is_supported {
            self.0.insert(option.into(), text.into());
        }
        Ok(is_supported)
    }

    pub fn prints_success(&self) -> bool {
        self.get(":print-success") == Some("true")
    }

    /// A client that asks for diagnostics on standard output takes each line there for a reply, and
    /// does not read standard error. So it gets none.
    pub fn warns(&self) -> bool {
        self.get(":diagnostic-output-channel") == Some("\"stderr\"")
    }
}
