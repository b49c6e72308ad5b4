//! Reading and writing messages.

use std::io::{self, BufRead, Read, Write};

use lsp_server::{ErrorCode, Message, RequestId, Response};
use serde::Serialize;
use serde_json::{Value, json};

use super::protocol::{self, Answer};
use crate::session::files::MAX_BYTES;

/// Room for the largest script, with its escapes.
const LONGEST_MESSAGE: u64 = 4 * MAX_BYTES;

/// Something that is framed as a message, and is none. This is the reply to it.
pub struct Malformed(Value);

/// The next message, or `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Result<Message, Malformed>> {
    read_body(input).map(|body| parse(&body))
}

/// The reader of `lsp_server` never finds the next header after a bad one, and allocates whatever
/// length it is told. This one skips to the next `Content-Length`.
pub fn read_body(input: &mut impl BufRead) -> Option<String> {
    let mut length = None;
    let length = loop {
        let mut line = Vec::new();
        input.take(LONGEST_MESSAGE).read_until(b'\n', &mut line).ok().filter(|read| *read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        match (line.rsplit_once("content-length:"), length) {
            (Some((_, number)), _) => {
                length = number.trim().parse().ok().filter(|it| *it <= LONGEST_MESSAGE);
            }
            (None, Some(length)) if line.trim().is_empty() => break length,
            (None, _) => {}
        }
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    Some(String::from_utf8(body).unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into()))
}

fn parse(body: &str) -> Result<Message, Malformed> {
    let refuse = |id: &Value, code, message: String| {
        Malformed(json!({ "jsonrpc": "2.0", "id": id, "error": protocol::error(code, message) }))
    };
    let value: Value = serde_json::from_str(body)
        .map_err(|error| refuse(&Value::Null, ErrorCode::ParseError, error.to_string()))?;
    let id = value["id"].clone();
    match serde_json::from_value(value) {
        // A request whose id cannot be read would pass for a notification, and get no reply.
        Ok(message) if id.is_null() || !matches!(message, Message::Notification(_)) => Ok(message),
        _ => Err(refuse(&id, ErrorCode::InvalidRequest, "this is not a message".into())),
    }
}

// If nobody reads any more, the input ends too, and that ends the process.

pub fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub fn send_body(body: &str) {
    let mut out = io::stdout().lock();
    let _ = write!(out, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| out.flush());
}

/// There can be thousands of diagnostics, so the parameters are not made into a tree first.
pub fn notify(method: &str, params: impl Serialize) {
    if let Ok(params) = serde_json::to_string(&params) {
        send_body(&format!(r#"{{"jsonrpc":"2.0","method":"{method}","params":{params}}}"#));
    }
}

pub fn respond(id: RequestId, answer: Answer) {
    send(Response { id, response_result: answer });
}

pub fn refuse(Malformed(reply): Malformed) {
    send_body(&reply.to_string());
}
