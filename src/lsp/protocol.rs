//! The parts of the protocol that have types here, and what the supervisor tells its worker.

use std::path::PathBuf;

use lsp_server::{ErrorCode, ResponseError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::text::{Encoding, Position, Range};
use super::{tokens, uri};

/// To the worker, first of all: a [`Client`] and its [`Buffer`]s.
pub const START: &str = "dslp/start";
/// To the worker: a [`Buffer`].
pub const BUFFER: &str = "dslp/buffer";
/// To the editor: a [`Progress`].
pub const PROGRESS: &str = "dslp/progress";
pub const DIAGNOSTICS: &str = "textDocument/publishDiagnostics";
pub const CANCEL: &str = "$/cancelRequest";

/// What the editor can do.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Client {
    pub encoding: Encoding,
    pub reads_markdown: bool,
    pub nests_symbols: bool,
    pub shows_progress: bool,
    pub folders: Vec<PathBuf>,
}

/// A version of a buffer. One that is closed has no text.
#[derive(Clone, Serialize, Deserialize)]
pub struct Buffer {
    pub uri: String,
    pub version: Option<i64>,
    pub text: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub uri: String,
    pub version: Option<i64>,
    pub done: usize,
    pub total: usize,
    /// The first claim that is not settled.
    pub next: Option<String>,
}

#[derive(Serialize)]
pub struct Published<'a> {
    pub uri: &'a str,
    pub version: Option<i64>,
    pub diagnostics: &'a [Placed],
}

/// A diagnostic.
#[derive(PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Placed {
    pub range: Range,
    pub severity: u8,
    pub source: &'static str,
    pub message: String,
    pub related_information: Vec<Related>,
}

#[derive(PartialEq, Serialize)]
pub struct Related {
    pub location: Location,
    pub message: String,
}

#[derive(PartialEq, Serialize)]
pub struct Location {
    pub uri: String,
    pub range: Range,
}

/// The parameters of all requests and notifications about a document.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    pub text_document: Buffer,
    pub position: Option<Position>,
    pub range: Option<Range>,
    pub width: Option<usize>,
    #[serde(default)]
    pub content_changes: Vec<Change>,
    #[serde(default)]
    pub context: Value,
}

#[derive(Deserialize)]
pub struct Change {
    /// With none, the whole text is replaced.
    pub range: Option<Range>,
    pub text: String,
}

pub type Answer = Result<Value, ResponseError>;

pub fn error(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

pub fn outdated() -> ResponseError {
    error(ErrorCode::ContentModified, "the text has changed")
}

pub fn read<T: DeserializeOwned>(params: Value) -> Result<T, ResponseError> {
    serde_json::from_value(params).map_err(|it| error(ErrorCode::InvalidParams, it.to_string()))
}

impl Client {
    /// From the parameters of `initialize`. What is missing or malformed there counts as unsaid.
    pub fn of(params: &Value) -> Self {
        let (can, none) = (&params["capabilities"], Vec::new());
        let list = |value: &Value| value.as_array().unwrap_or(&none).clone();
        let encodings = list(&can["general"]["positionEncodings"]);
        let formats = list(&can["textDocument"]["hover"]["contentFormat"]);
        let folders = list(&params["workspaceFolders"]);
        let roots = folders.iter().map(|it| &it["uri"]).chain([&params["rootUri"]]);
        let mut folders: Vec<_> = roots.filter_map(|it| uri::to_path(it.as_str()?)).collect();
        folders.dedup();
        let symbols = &can["textDocument"]["documentSymbol"];
        Self {
            encoding: encodings.into_iter().find_map(|it| read(it).ok()).unwrap_or_default(),
            reads_markdown: formats.contains(&json!("markdown")),
            nests_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
            shows_progress: can["window"]["workDoneProgress"] == true,
            folders,
        }
    }

    /// The result of `initialize`.
    pub fn welcome(&self) -> Value {
        const INCREMENTAL: u8 = 2;
        json!({
            "serverInfo": { "name": "dslp", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding,
                "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "documentSymbolProvider": true,
                "completionProvider": { "triggerCharacters": [".", "\\"] },
                "codeActionProvider": true,
                "semanticTokensProvider": { "legend": tokens::legend(), "full": true, "range": true },
                "experimental": { "goalsProvider": true },
            },
        })
    }
}
