//! A stand-in for an editor. The benchmark uses it too.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub server: Child,
    incoming: Receiver<Value>,
    /// What has come in while something else was awaited.
    unread: VecDeque<Value>,
    /// The last id of a request, or version of a buffer.
    counter: u64,
}

/// A contradiction that keeps a search busy until its budget is spent: 14 pigeons fit 13 holes.
fn pigeons() -> String {
    let placed = (0..14).map(|i| format!("0 <= p{i} && p{i} < 13"));
    let apart = (0..14).flat_map(|i| (0..i).map(move |j| format!("p{i} != p{j}")));
    placed.chain(apart).collect::<Vec<_>>().join(" && ")
}

pub fn slow_theorem(name: &str) -> String {
    format!("theorem {name}: {} |- false by auto", pigeons())
}

/// It ends only because its recursive call is never reached.
pub fn slow_function(name: &str) -> String {
    let call =
        format!("{name}({})", (0..14).map(|i| format!("p{i}")).collect::<Vec<_>>().join(", "));
    format!("fun {call} decreases p0 := if {} then {call} else 0", pigeons())
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let header = output.lines().map_while(Result::ok).take_while(|line| !line.is_empty()).last()?;
    let length = header.strip_prefix("Content-Length: ").expect("a header").parse().unwrap();
    let mut body = vec![0; length];
    output.read_exact(&mut body).unwrap();
    Some(serde_json::from_slice(&body).unwrap())
}

impl Client {
    pub fn spawn(mut command: Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::inherit());
        let mut server = command.spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = mpsc::channel();
        std::thread::spawn(move || {
            while read_message(&mut output).is_some_and(|message| sender.send(message).is_ok()) {}
        });
        Self { server, incoming, unread: VecDeque::new(), counter: 0 }
    }

    /// Gives the server's capabilities.
    pub fn initialize(&mut self, params: Value) -> Value {
        let result = self.request("initialize", params);
        self.notify("initialized", json!({}));
        result["capabilities"].clone()
    }

    pub fn write(&mut self, bytes: &str) {
        self.server.stdin.as_mut().unwrap().write_all(bytes.as_bytes()).unwrap();
    }

    pub fn send(&mut self, body: impl ToString) {
        let body = body.to_string();
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    /// Takes the first message that is wanted.
    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.unread.iter().position(&is_wanted) {
            return self.unread.remove(index).unwrap();
        }
        loop {
            match self.incoming.recv_timeout(PATIENCE) {
                Ok(message) if is_wanted(&message) => return message,
                Ok(message) => self.unread.push_back(message),
                Err(error) => panic!("{error}, after {:#?}", self.unread),
            }
        }
    }

    /// The whole response.
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.send(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }));
        self.receive(|message| message["id"] == id)
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let response = self.ask(method, params);
        response.get("result").unwrap_or_else(|| panic!("{method}: {response}")).clone()
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        self.counter += 1;
        let document =
            json!({ "uri": uri, "languageId": "dslp", "version": self.counter, "text": text });
        self.unread.clear();
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// With a null `range`, the text is the whole new text.
    pub fn change(&mut self, uri: &str, range: &Value, text: &str) {
        self.counter += 1;
        let document = json!({ "uri": uri, "version": self.counter });
        let changes = json!([{ "range": range, "text": text }]);
        self.unread.clear();
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
    }

    /// The diagnostics of the last version of a buffer, once all of it is checked.
    pub fn checked(&mut self, uri: &str, version: Option<u64>) -> Vec<Value> {
        let is = |message: &Value, method: &str| {
            let params = &message["params"];
            message["method"] == method
                && params["uri"] == uri
                && version.is_none_or(|version| params["version"] == version)
        };
        let mut diagnostics = Value::Null;
        loop {
            let mut message = self
                .receive(|it| is(it, "dslp/progress") || is(it, "textDocument/publishDiagnostics"));
            match &mut message["params"] {
                params if params["diagnostics"].is_array() => {
                    diagnostics = params["diagnostics"].take()
                }
                params if params["done"] == params["total"] => break,
                _ => {}
            }
        }
        std::mem::take(diagnostics.as_array_mut().expect("diagnostics come before the end"))
    }

    /// The version that the last `open` or `change` gave, if nothing has been asked since.
    pub fn version(&self) -> Option<u64> {
        Some(self.counter)
    }
}

/// The processes that a process has started, where `/proc` tells.
pub fn children(process: u32) -> Vec<u32> {
    let child = |entry: std::fs::DirEntry| {
        let status = std::fs::read_to_string(entry.path().join("status")).ok()?;
        let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
        entry.file_name().to_str()?.parse().ok().filter(|_| parent.trim() == process.to_string())
    };
    std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(child).collect()
}

impl Drop for Client {
    /// The end of its input ends the server.
    fn drop(&mut self) {
        let _ = self.server.wait();
    }
}
