//! What does not end the server, and what does.

use serde_json::{Value, json};

use super::client::Client;
use super::{Editor, assert_has};
use crate::common::Sandbox;

const TEXT: &str = "theorem t: x = x by simp\n";

#[test]
fn it_starts_and_ends_as_the_protocol_says() {
    let sandbox = Sandbox::new();
    for (shuts_down, status) in [(true, 0), (false, 1)] {
        let mut client = Client::spawn(sandbox.command(&["lsp", "--stdio"]));
        assert_eq!(client.ask("textDocument/hover", json!({}))["error"]["code"], -32002);
        assert_eq!(client.initialize(Value::Null)["positionEncoding"], "utf-16");
        client.open("untitled:new", "theorem t: x = x by smip");
        assert_eq!(client.checked("untitled:new", None).len(), 1);
        if shuts_down {
            assert_eq!(client.request("shutdown", Value::Null), Value::Null);
            assert_eq!(client.ask("textDocument/hover", json!({}))["error"]["code"], -32600);
        }
        client.notify("exit", Value::Null);
        assert_eq!(client.server.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_malformed_message_is_refused_and_the_next_is_read() {
    let mut editor = Editor::with(TEXT);
    for (body, code) in [
        ("{ not json", -32700),
        ("", -32700),
        ("[1, 2]", -32600),
        (r#"{"id": 1.5, "method": "shutdown"}"#, -32600),
        (r#"{"id": "a", "method": "no/such"}"#, -32601),
        (r#"{"id": "b", "method": "textDocument/hover", "params": {"position": -1}}"#, -32602),
    ] {
        editor.client.send(body);
        assert_eq!(
            editor.client.receive(|it| it["error"].is_object())["error"]["code"],
            code,
            "{body}"
        );
    }
    for garbage in
        ["hello\n", "Content-Length: many\r\n\r\n{}", "Content-Length: 99999999999999\r\n\r\n{}"]
    {
        editor.client.write(garbage);
        assert_has(&editor.hover("si‸mp"), "no goals left");
    }
    editor.client.notify("textDocument/didChange", json!({ "textDocument": 3 }));
    editor.client.change("file:///never/opened.dslp", &Value::Null, "");
    let (uri, far) = (editor.uri("a.dslp"), json!({ "line": 99, "character": 99 }));
    let params = json!({ "textDocument": { "uri": uri }, "position": far });
    assert_eq!(editor.client.request("textDocument/hover", params), Value::Null);
    editor.client.change(&uri, &json!({ "start": far, "end": far }), "nonsense");
    assert_eq!(editor.client.checked(&uri, editor.client.version()).len(), 1);
}

#[test]
fn every_request_is_answered_at_every_position() {
    let text = "import \"\n/* é */ record r(a\ntheorem t: x.a |-> 1 proof wp qed qed\nproof\n  \\x.\ntheorem";
    let mut editor = Editor::with(text);
    let document = json!({ "uri": editor.uri("a.dslp") });
    for (offset, _) in text.char_indices().step_by(2).chain([(text.len(), ' ')]) {
        let at = editor.position("a.dslp", offset);
        let params = json!({ "textDocument": document, "range": { "start": at, "end": at } });
        for method in
            "hover definition references completion codeAction semanticTokens/range".split(' ')
        {
            let response = editor.client.ask(&format!("textDocument/{method}"), params.clone());
            assert!(response.get("result").is_some(), "{method} at {offset}: {response}");
        }
    }
}

#[cfg(target_os = "linux")]
mod workers {
    use rustix::process::{Pid, Signal, kill_process};

    use super::super::client::children;
    use super::{Editor, TEXT, assert_has};

    fn worker(editor: &Editor) -> Vec<u32> {
        children(editor.client.server.id())
    }

    #[test]
    fn a_worker_that_is_killed_is_replaced() {
        let mut editor = Editor::with(TEXT);
        for _ in 0..4 {
            assert_eq!(editor.replace("a.dslp", "simp", "smip").len(), 1);
            assert_eq!(editor.replace("a.dslp", "smip", "simp").len(), 0);
            kill_process(Pid::from_raw(worker(&editor)[0] as i32).unwrap(), Signal::KILL).unwrap();
            assert_has(&editor.hover("si‸mp"), "Before:");
            editor.client.receive(|it| it["method"] == "window/logMessage");
        }
    }

    #[test]
    fn a_worker_that_has_grown_is_replaced() {
        let mut editor = Editor::start(&["lsp", "--restart-after", "1"], "utf-16");
        editor.open("a.dslp", TEXT);
        let first = worker(&editor);
        for round in 0.. {
            // Each has an error, for its free variables, whose names are never freed.
            let sum: String = (0..300).map(|n| format!(" + v{round}_{n}")).collect();
            let more = format!("fun f{round}(x) := x{sum}\ntheorem t");
            assert_eq!(editor.replace("a.dslp", "theorem t", &more).len(), round + 1);
            if worker(&editor) != first {
                break;
            }
            assert!(round < 200);
        }
        assert_has(&editor.hover("si‸mp"), "Before:");
    }
}
