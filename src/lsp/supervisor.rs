//! The process that the editor speaks to. It keeps all that a new worker needs to go on: the
//! buffers, and the requests that have no answer yet.

use std::io::{self, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Sender};
use std::thread;

use indexmap::IndexMap;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, ResponseError};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::protocol::{self, Buffer, Client, Params, Progress, error};
use super::transport::{self, Malformed, notify, respond};
use crate::session::{Grade, worker};

/// After this many crashes with no edit between them, the next worker waits for an edit.
const MOST_CRASHES: usize = 3;

enum Event {
    Editor(Result<Message, Malformed>),
    EditorGone,
    /// The text of a message.
    Worker(String),
    WorkerGone,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Uninitialized,
    Serving,
    ShutDown,
}

/// As much of a worker's message as needs to be read.
#[derive(Deserialize)]
struct Envelope<Params> {
    id: Option<RequestId>,
    params: Option<Params>,
}

#[derive(Deserialize)]
struct About {
    uri: String,
    /// Only progress has it.
    total: Option<usize>,
}

struct Pending {
    request: Request,
    /// Why another worker cannot answer it.
    obstacle: Option<ResponseError>,
}

struct Supervisor {
    events: Sender<Event>,
    phase: Phase,
    client: Client,
    /// The one that was edited last comes last.
    buffers: IndexMap<String, Buffer>,
    pending: IndexMap<RequestId, Pending>,
    worker: Option<Child>,
    crashes: usize,
    /// The token of each buffer whose progress is being shown.
    shown: IndexMap<String, String>,
    tokens: usize,
}

pub fn run() -> Grade {
    let (events, inbox) = mpsc::channel();
    let editor = events.clone();
    thread::spawn(move || {
        while let Some(message) = transport::read(&mut io::stdin().lock()) {
            let _ = editor.send(Event::Editor(message));
        }
        let _ = editor.send(Event::EditorGone);
    });
    let mut supervisor = Supervisor {
        events,
        phase: Phase::Uninitialized,
        client: Client::default(),
        buffers: IndexMap::new(),
        pending: IndexMap::new(),
        worker: None,
        crashes: 0,
        shown: IndexMap::new(),
        tokens: 0,
    };
    for event in inbox {
        match event {
            Event::EditorGone => break,
            Event::Editor(Ok(Message::Notification(it))) if it.method == "exit" => break,
            Event::Editor(Ok(Message::Notification(it))) => supervisor.notified(it),
            Event::Editor(Ok(Message::Request(it))) => supervisor.asked(it),
            Event::Editor(Ok(Message::Response(_))) => {}
            Event::Editor(Err(malformed)) => transport::refuse(malformed),
            Event::Worker(body) => supervisor.relay(&body),
            Event::WorkerGone => supervisor.replace_worker(),
        }
    }
    supervisor.end_worker();
    // The protocol asks for these statuses.
    if supervisor.phase == Phase::ShutDown { Grade::Pass } else { Grade::Fail }
}

impl Supervisor {
    fn asked(&mut self, request: Request) {
        let answer = match (self.phase, request.method.as_str()) {
            (Phase::Uninitialized, "initialize") => {
                (self.phase, self.client) = (Phase::Serving, Client::of(&request.params));
                respond(request.id, Ok(self.client.welcome()));
                return self.start_worker();
            }
            (Phase::Uninitialized, _) => {
                Err(error(ErrorCode::ServerNotInitialized, "`initialize` must come first"))
            }
            (Phase::ShutDown, _) => {
                Err(error(ErrorCode::InvalidRequest, "the server is shut down"))
            }
            (_, "initialize") => Err(error(ErrorCode::InvalidRequest, "it is initialized already")),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            _ if self.worker.is_none() => Err(stopped()),
            _ => {
                self.forward(request.clone());
                self.pending.insert(request.id.clone(), Pending { request, obstacle: None });
                return;
            }
        };
        respond(request.id, answer);
    }

    fn notified(&mut self, Notification { method, params }: Notification) {
        match method.as_str() {
            _ if self.phase != Phase::Serving => {}
            "textDocument/didOpen" | "textDocument/didChange" | "textDocument/didClose" => {
                match protocol::read(params) {
                    Ok(params) => self.edit(&method, params),
                    Err(error) => {
                        complain("window/logMessage", format!("{method}: {}", error.message))
                    }
                }
            }
            protocol::CANCEL | "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.tell(&method, params);
            }
            _ => {}
        }
    }

    fn edit(&mut self, method: &str, params: Params) {
        let mut buffer = params.text_document;
        let old = self.buffers.shift_remove(&buffer.uri).and_then(|old| old.text);
        match (method, old) {
            ("textDocument/didOpen", _) => {}
            ("textDocument/didChange", Some(mut text)) => {
                params
                    .content_changes
                    .iter()
                    .for_each(|it| it.apply(&mut text, self.client.encoding));
                buffer.text = Some(text);
            }
            _ => buffer.text = None,
        }
        self.tell(protocol::BUFFER, &buffer);
        if buffer.text.is_some() {
            self.buffers.insert(buffer.uri.clone(), buffer);
        } else {
            self.end_progress(&buffer.uri);
            notify(protocol::DIAGNOSTICS, json!({ "uri": buffer.uri, "diagnostics": [] }));
        }
        for pending in self.pending.values_mut() {
            pending.obstacle = Some(protocol::outdated());
        }
        self.crashes = 0;
        if self.worker.is_none() {
            self.start_worker();
        }
    }

    /// Passes on a message of the worker, unless it is cut short or about a buffer that is closed.
    fn relay(&mut self, body: &str) {
        let Ok(Envelope::<About> { id, params }) = serde_json::from_str(body) else { return };
        if params.as_ref().is_some_and(|about| !self.buffers.contains_key(&about.uri)) {
            return;
        }
        if let Some(id) = id {
            self.pending.shift_remove(&id);
        }
        if self.client.shows_progress
            && params.is_some_and(|about| about.total.is_some())
            && let Ok(Envelope { params: Some(progress), .. }) = serde_json::from_str(body)
        {
            self.show_progress(progress);
        }
        transport::send_body(body);
    }

    fn show_progress(&mut self, Progress { uri, done, total, next, .. }: Progress) {
        let Some(next) = next else { return self.end_progress(&uri) };
        let (message, percentage) = (format!("{done}/{total} {next}"), done * 100 / total.max(1));
        let mut value = json!({ "kind": "report", "message": message, "percentage": percentage });
        let token = self.shown.entry(uri).or_insert_with(|| {
            self.tokens += 1;
            let token = format!("dslp-{}", self.tokens);
            let create = "window/workDoneProgress/create".to_owned();
            transport::send(Request::new(token.clone().into(), create, json!({ "token": token })));
            (value["kind"], value["title"]) = ("begin".into(), "Checking".into());
            token
        });
        notify("$/progress", json!({ "token": token, "value": value }));
    }

    fn end_progress(&mut self, uri: &str) {
        if let Some(token) = self.shown.shift_remove(uri) {
            notify("$/progress", json!({ "token": token, "value": { "kind": "end" } }));
        }
    }

    fn tell(&mut self, method: &str, params: impl Serialize) {
        self.forward(Notification::new(method.into(), params));
    }

    /// If the worker has gone, the end of its output says so.
    fn forward(&mut self, message: impl Into<Message>) {
        if let Some(input) = self.worker.as_mut().and_then(|worker| worker.stdin.as_mut()) {
            let _ = message.into().write(input);
        }
    }

    fn start_worker(&mut self) {
        let mut worker = match worker::process(Stdio::piped()) {
            Ok(worker) => worker,
            Err(error) => return complain("window/showMessage", error.message),
        };
        let (output, events) = (worker.stdout.take(), self.events.clone());
        thread::spawn(move || {
            let mut output = output.map(BufReader::new);
            while let Some(body) = output.as_mut().and_then(transport::read_body) {
                let _ = events.send(Event::Worker(body));
            }
            let _ = events.send(Event::WorkerGone);
        });
        self.worker = Some(worker);
        self.tell(protocol::START, json!([self.client, self.buffers.values().collect::<Vec<_>>()]));
    }

    fn end_worker(&mut self) {
        if let Some(mut worker) = self.worker.take() {
            let _ = worker.kill().and_then(|()| worker.wait());
        }
    }

    fn replace_worker(&mut self) {
        // Waiting closes its input, which ends it if nothing else has.
        let status = self.worker.take().and_then(|mut worker| worker.wait().ok());
        let has_crashed = status.and_then(|it| it.code()) != Some(worker::REPLACE);
        if has_crashed {
            self.crashes += 1;
            let how = status.map(|status| format!(" ({status})")).unwrap_or_default();
            complain("window/logMessage", format!("the process that checks has stopped{how}"));
        }
        if self.crashes >= MOST_CRASHES {
            complain("window/showMessage", stopped().message);
            self.shown.clone().keys().for_each(|uri| self.end_progress(uri));
        } else if self.phase == Phase::Serving {
            self.start_worker();
        }
        for (id, Pending { request, obstacle }) in std::mem::take(&mut self.pending) {
            match obstacle.or(self.worker.is_none().then(stopped)) {
                Some(error) => respond(id, Err(error)),
                None => {
                    self.forward(request.clone());
                    // The request itself may be what it crashed on.
                    let message = "the process that checks stopped twice on this request";
                    let obstacle = has_crashed.then(|| error(ErrorCode::InternalError, message));
                    self.pending.insert(id, Pending { request, obstacle });
                }
            }
        }
    }
}

fn stopped() -> ResponseError {
    let message = "the process that checks keeps stopping; it starts again at the next edit";
    error(ErrorCode::RequestFailed, message)
}

fn complain(method: &str, message: String) {
    const ERROR: u8 = 1;
    notify(method, json!({ "type": ERROR, "message": format!("dslp: {message}") }));
}
