//! `dslp lsp`, driven over the protocol.

mod answers;
pub mod client;
mod editing;
mod lasting;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use self::client::Client;
use crate::common::Sandbox;

/// An editor with some buffers, which counts in UTF-16 unless it was started otherwise.
struct Editor {
    client: Client,
    sandbox: Sandbox,
    texts: BTreeMap<String, String>,
    capabilities: Value,
}

impl Editor {
    fn new() -> Self {
        Self::start(&["lsp"], "utf-16")
    }

    fn start(args: &[&str], encoding: &str) -> Self {
        let sandbox = Sandbox::new();
        let client = Client::spawn(sandbox.command(args));
        let mut editor =
            Self { client, sandbox, texts: BTreeMap::new(), capabilities: Value::Null };
        let capabilities = json!({
            "general": { "positionEncodings": [encoding] },
            "window": { "workDoneProgress": true },
            "textDocument": {
                "hover": { "contentFormat": ["markdown"] },
                "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            },
        });
        let params = json!({ "rootUri": editor.uri(""), "capabilities": capabilities });
        editor.capabilities = editor.client.initialize(params);
        editor
    }

    /// An editor with this text in `a.dslp`, checked.
    fn with(text: &str) -> Self {
        let mut editor = Self::new();
        editor.open("a.dslp", text);
        editor
    }

    fn uri(&self, name: &str) -> String {
        let path = self.sandbox.path(name).to_string_lossy().replace('\\', "/");
        format!("file:///{}", path.trim_start_matches('/').replace(' ', "%20"))
    }

    fn units(&self, text: &str) -> usize {
        match self.capabilities["positionEncoding"].as_str() {
            Some("utf-8") => text.len(),
            Some("utf-16") => text.encode_utf16().count(),
            _ => text.chars().count(),
        }
    }

    fn position(&self, name: &str, offset: usize) -> Value {
        let before = &self.texts[name][..offset];
        let character = self.units(before.rsplit('\n').next().unwrap());
        json!({ "line": before.matches('\n').count(), "character": character })
    }

    fn offset(&self, text: &str, position: &Value) -> usize {
        let lines = text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize);
        let start = lines.map(str::len).sum();
        let fits = |end: &usize| {
            text.get(start..*end).is_some_and(|it| position["character"] == self.units(it))
        };
        (start..=text.len()).find(fits).expect("a position in the text")
    }

    /// The position of the `‸` in a piece of the text.
    fn find(&self, name: &str, marked: &str) -> Value {
        let start = self.texts[name].find(&marked.replace('‸', "")).expect(marked);
        self.position(name, start + marked.find('‸').unwrap_or(0))
    }

    fn quote(&self, text: &str, range: &Value) -> String {
        text[self.offset(text, &range["start"])..self.offset(text, &range["end"])].to_owned()
    }

    /// `file:line: text` for a location.
    fn place(&self, location: &Value) -> String {
        let uri = location["uri"].as_str().unwrap();
        let name = uri.strip_prefix(&self.uri("")).expect(uri).replace("%20", " ");
        let text = self.texts.get(&name).cloned().unwrap_or_else(|| self.sandbox.read(&name));
        let line = location["range"]["start"]["line"].as_u64().unwrap() + 1;
        format!(
            "{}:{line}: {}",
            name.rsplit('/').next().unwrap(),
            self.quote(&text, &location["range"])
        )
    }

    fn open(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.texts.insert(name.into(), text.into());
        self.client.open(&self.uri(name), text);
        self.client.checked(&self.uri(name), self.client.version())
    }

    fn splice(&mut self, name: &str, bytes: std::ops::Range<usize>, new: &str) {
        let range = json!({ "start": self.position(name, bytes.start), "end": self.position(name, bytes.end) });
        self.texts.get_mut(name).unwrap().replace_range(bytes, new);
        self.client.change(&self.uri(name), &range, new);
    }

    /// Replaces the first `old`, and does not wait.
    fn type_over(&mut self, name: &str, old: &str, new: &str) {
        let start = self.texts[name].find(old).expect(old);
        self.splice(name, start..start + old.len(), new);
    }

    fn replace(&mut self, name: &str, old: &str, new: &str) -> Vec<Value> {
        self.type_over(name, old, new);
        self.client.checked(&self.uri(name), self.client.version())
    }

    /// `text: first line of the message`, for each diagnostic.
    fn brief(&self, name: &str, diagnostics: &[Value]) -> Vec<String> {
        let brief = |it: &Value| {
            let message = it["message"].as_str().unwrap().lines().next().unwrap();
            format!("{}: {message}", self.quote(&self.texts[name], &it["range"]))
        };
        diagnostics.iter().map(brief).collect()
    }

    /// A request about `a.dslp`, at the `‸`.
    fn at(&mut self, method: &str, marked: &str) -> Value {
        let position = self.find("a.dslp", marked);
        let mut params = json!({ "textDocument": { "uri": self.uri("a.dslp") }, "context": {} });
        match method {
            "textDocument/codeAction" => {
                params["range"] = json!({ "start": position, "end": position })
            }
            _ => params["position"] = position,
        }
        self.client.request(method, params)
    }

    fn hover(&mut self, marked: &str) -> String {
        self.at("textDocument/hover", marked)["contents"]["value"]
            .as_str()
            .unwrap_or_default()
            .into()
    }

    fn about_all(&mut self, method: &str) -> Value {
        self.client.request(method, json!({ "textDocument": { "uri": self.uri("a.dslp") } }))
    }

    /// Takes the code action whose title has this text, and gives the diagnostics after it.
    fn act(&mut self, marked: &str, title: &str) -> Vec<Value> {
        let actions = self.at("textDocument/codeAction", marked);
        let has_title = |it: &&Value| it["title"].as_str().unwrap().contains(title);
        let action = actions.as_array().unwrap().iter().find(has_title);
        let edits =
            &action.unwrap_or_else(|| panic!("{actions:#}"))["edit"]["changes"][self.uri("a.dslp")];
        let text = &self.texts["a.dslp"];
        let bytes = |it: &Value| self.offset(text, &it["start"])..self.offset(text, &it["end"]);
        let edits = edits.as_array().unwrap().iter();
        let mut edits: Vec<_> =
            edits.map(|it| (bytes(&it["range"]), it["newText"].as_str().unwrap())).collect();
        edits.sort_by_key(|(bytes, _)| std::cmp::Reverse(bytes.start));
        edits.into_iter().for_each(|(bytes, new)| self.splice("a.dslp", bytes, new));
        self.client.checked(&self.uri("a.dslp"), self.client.version())
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in\n{text}");
}
