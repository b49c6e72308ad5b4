//! The RON form of a session. It holds text and no results, so editing it cannot forge a theorem.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::carried::{Carried, Routes};
use crate::syntax::{Diagnostic, Source, Span};

/// The newest format. A session that needs nothing of it is written in the first.
pub const VERSION: u64 = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename = "Session", deny_unknown_fields)]
pub struct Stored {
    pub version: u64,
    /// What the user entered, a step each.
    pub inputs: Vec<String>,
    /// Later steps, which wait to be mended.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pending: Vec<String>,
    /// The texts of the user's imported files, by their path from the session's folder.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
    /// Since version 2.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub routes: Routes,
}

/// What every format has, whatever else changes.
#[derive(Deserialize)]
#[serde(rename = "Session")]
struct Versioned {
    version: u64,
}

impl Stored {
    pub fn new(inputs: Vec<String>, pending: Vec<String>, carried: Carried) -> Self {
        let Carried { files, routes } = carried;
        Self {
            version: if routes.is_empty() { 1 } else { VERSION },
            inputs,
            pending,
            files,
            routes,
        }
    }

    pub fn carried(&self) -> Carried {
        let mut carried = Carried { files: self.files.clone(), routes: self.routes.clone() };
        if self.version == 1 {
            carried.infer_routes(&self.inputs);
        }
        carried
    }

    pub fn parse(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let malformed = |error: ron::error::SpannedError| {
            let at = offset(&source.text, error.span.start.line, error.span.start.col);
            let end = offset(&source.text, error.span.end.line, error.span.end.col);
            let reason = match error.code {
                ron::Error::ExceededRecursionLimit => "this is nested too deeply".to_owned(),
                other => other.to_string(),
            };
            Diagnostic::new(format!("`{}` is not a dslp session", source.name))
                .at(&Span { source: source.clone(), range: at..end.max(at) }, reason)
        };
        let whole = ron::from_str::<Self>(&source.text).or_else(|error| {
            // A session that was pasted from a web page is indented with no-break spaces.
            ron::from_str(&source.text.replace('\u{a0}', " ")).map_err(|_| error)
        });
        // The version is looked at alone only when the whole does not fit this format.
        let version = match &whole {
            Ok(stored) => Some(stored.version),
            Err(_) => ron::from_str::<Versioned>(&source.text).ok().map(|head| head.version),
        };
        match version {
            Some(1..=VERSION) | None => whole.map_err(malformed),
            Some(0) => Err(Diagnostic::new(format!(
                "`{}` has session format version 0, which does not exist",
                source.name
            ))),
            Some(newer) => Err(Diagnostic::new(format!(
                "`{}` was saved by a newer dslp, in session format version {newer}",
                source.name
            ))
            .help(format!("this dslp reads up to version {VERSION}; upgrade it to open the file"))),
        }
    }

    pub fn to_ron(&self) -> Result<String, Diagnostic> {
        let style = ron::ser::PrettyConfig::new().new_line("\n").struct_names(true);
        match ron::ser::to_string_pretty(self, style) {
            Ok(text) => Ok(text + "\n"),
            Err(error) => Err(Diagnostic::new(format!("cannot write the session: {error}"))),
        }
    }
}

/// The byte at a line and a column, which count characters from 1.
fn offset(text: &str, line: usize, column: usize) -> usize {
    let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    let rest = text.get(start..).unwrap_or_default();
    start + rest.chars().take(column.saturating_sub(1)).map(char::len_utf8).sum::<usize>()
}
