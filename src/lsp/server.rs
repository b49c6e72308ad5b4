//! The worker. Its main thread elaborates each version of the buffers, and publishes what is known
//! of it. Proofs and requests run on other threads, so nothing waits for a search.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use indexmap::IndexMap;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::diagnostics::Publisher;
use super::protocol::{self, Answer, Buffer, Params, error};
use super::text::Lines;
use super::workspace::{Open, Query, Settings, Workspace};
use super::{Options, actions, completion, goals, hover, navigation, tokens, transport};
use crate::budget::Interrupt;
use crate::session::{Grade, Outcome, worker};
use crate::syntax::Diagnostic;
use crate::view::Terminal;

/// Most edits are checked within this time, and get one report.
const FIRST_REPORT: Duration = Duration::from_millis(30);
/// Once the edited claims are settled, their report waits no longer than this for the others.
const GRACE: Duration = Duration::from_millis(15);
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// How often the imported files are looked at, when there is nothing else to do.
const WATCH_EVERY: Duration = Duration::from_millis(500);

enum Event {
    Message(Message),
    /// A new version of a buffer, and what the one after it raises.
    Edit(Value, Interrupt),
    /// There is something to report, within this time.
    Settled(Duration),
    Answered(RequestId),
}

struct Server {
    events: Sender<Event>,
    settings: Settings,
    /// The one that was edited last comes last.
    buffers: IndexMap<String, Open>,
    workspace: Arc<Workspace>,
    /// Whether a buffer or a file has changed since the workspace was made.
    is_stale: bool,
    /// Raised as soon as an edit has been read, even while this thread elaborates.
    next_edit: Interrupt,
    publisher: Publisher,
    next_report: Instant,
    requests: FxHashMap<RequestId, Interrupt>,
    /// The memory in use when the first check had ended.
    first_bytes: Option<usize>,
    most_growth: usize,
}

pub fn run(options: &Options, terminal: &Terminal) -> Grade {
    let (events, inbox) = mpsc::channel();
    let (supervisor, next_edit) = (events.clone(), Interrupt::default());
    let first_edit = next_edit.clone();
    thread::spawn(move || listen(&supervisor, first_edit));
    let mut server = Server {
        events,
        settings: Settings::of(terminal),
        buffers: IndexMap::new(),
        workspace: Arc::new(Workspace::empty(Settings::of(terminal))),
        is_stale: false,
        next_edit,
        publisher: Publisher::default(),
        next_report: Instant::now(),
        requests: FxHashMap::default(),
        first_bytes: None,
        most_growth: options.restart_after.get().saturating_mul(1 << 20),
    };
    loop {
        // Edits that are waiting are taken together.
        let until = if server.is_stale { Instant::now() } else { server.next_report };
        match inbox.recv_timeout(until.saturating_duration_since(Instant::now())) {
            Ok(Event::Message(Message::Notification(it))) => server.notified(it),
            Ok(Event::Message(Message::Request(it))) => server.asked(it),
            Ok(Event::Message(Message::Response(_))) => {}
            Ok(Event::Edit(buffer, next_edit)) => {
                server.next_edit = next_edit;
                protocol::read(buffer).into_iter().for_each(|it| server.take(it));
            }
            Ok(Event::Answered(id)) => drop(server.requests.remove(&id)),
            Ok(Event::Settled(within)) => {
                server.next_report = server.next_report.min(Instant::now() + within);
            }
            Err(_) => server.revise(),
        }
        if !server.is_stale && server.next_report <= Instant::now() {
            server.report();
        }
    }
}

/// Reads what the supervisor sends, and ends the process after the last of it.
fn listen(events: &Sender<Event>, mut next_edit: Interrupt) {
    while let Some(Ok(message)) = transport::read(&mut io::stdin().lock()) {
        match message {
            Message::Notification(it) if it.method == protocol::BUFFER => {
                let this_edit = std::mem::take(&mut next_edit);
                // In this order, whoever is interrupted finds the edit waiting.
                let _ = events.send(Event::Edit(it.params, next_edit.clone()));
                this_edit.raise();
            }
            _ => drop(events.send(Event::Message(message))),
        }
    }
    process::exit(0)
}

impl Server {
    fn notified(&mut self, Notification { method, params }: Notification) {
        match method.as_str() {
            protocol::START => {
                let (client, buffers): (_, Vec<_>) = protocol::read(params).unwrap_or_default();
                self.settings.client = client;
                buffers.into_iter().for_each(|buffer| self.take(buffer));
            }
            protocol::CANCEL => {
                let id = protocol::read::<RequestId>(params["id"].clone()).ok();
                id.and_then(|id| self.requests.get(&id)).into_iter().for_each(Interrupt::raise);
            }
            _ => self.watch(),
        }
    }

    fn take(&mut self, Buffer { uri, version, text }: Buffer) {
        self.invalidate();
        self.buffers.shift_remove(&uri);
        match text.map(|text| Arc::new(Lines::new(text, self.settings.client.encoding))) {
            Some(lines) => drop(self.buffers.insert(uri, Open { version, lines })),
            None => self.publisher.forget(&uri),
        }
    }

    fn watch(&mut self) {
        if self.workspace.disk_has_changed() {
            self.invalidate();
        }
    }

    fn invalidate(&mut self) {
        self.is_stale = true;
        self.workspace.interrupt.raise();
        self.requests.values().for_each(Interrupt::raise);
    }

    /// Elaborates the buffers, if they have changed, and starts to check them.
    fn revise(&mut self) {
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        self.retire_if_grown();
        let next = Arc::new(self.workspace.revised(&self.buffers, &self.settings, &self.next_edit));
        self.is_stale = next.is_interrupted();
        let old = std::mem::replace(&mut self.workspace, next);
        self.next_report = Instant::now() + FIRST_REPORT;
        if !self.is_stale {
            self.check();
        }
        drop(old);
    }

    fn check(&self) {
        let (claims, edited) = self.workspace.agenda();
        let claims: Arc<[_]> = claims.iter().map(Arc::downgrade).collect();
        let next = Arc::new(AtomicUsize::new(0));
        // With two threads, one slow proof holds up no other.
        let cores = thread::available_parallelism().map_or(1, NonZero::get).max(2);
        let threads = claims.len().clamp(1, cores);
        for _ in 0..threads {
            let (claims, next, events) = (claims.clone(), next.clone(), self.events.clone());
            let checker = self.workspace.checker();
            worker::detach(move || {
                let mut index = next.fetch_add(1, Ordering::AcqRel);
                while let Some(claim) = claims.get(index).and_then(Weak::upgrade) {
                    match (!checker.interrupt.is_raised()).then(|| claim.outcome(&checker)) {
                        // They take a search, which the main thread should not have to wait for.
                        Some(Ok(Outcome::Proved(_))) => _ = claim.heading.warnings(),
                        Some(Ok(_)) => {}
                        Some(Err(_)) | None => return,
                    }
                    if index + 1 == edited {
                        let _ = events.send(Event::Settled(GRACE));
                    }
                    index = next.fetch_add(1, Ordering::AcqRel);
                }
                // Each thread ends on an index past the claims, and the last on the greatest.
                if index + 1 == claims.len() + threads {
                    let _ = events.send(Event::Settled(Duration::ZERO));
                }
            });
        }
    }

    fn report(&mut self) {
        let is_done = self.publisher.publish(&self.workspace);
        self.next_report = Instant::now() + if is_done { WATCH_EVERY } else { REPORT_EVERY };
        if is_done && self.requests.is_empty() {
            self.retire_if_grown();
        }
        self.watch();
    }

    /// Formulas are never freed, so the way to get their memory back is to make room for another
    /// process. What the open files need in any case does not count.
    fn retire_if_grown(&mut self) {
        let Some(memory) = memory_stats::memory_stats() else { return };
        if self.workspace.open().next().is_some()
            && memory
                .physical_mem
                .saturating_sub(*self.first_bytes.get_or_insert(memory.physical_mem))
                > self.most_growth
        {
            // No message is cut short while this is held.
            let _output = io::stdout().lock();
            process::exit(worker::REPLACE);
        }
    }

    fn asked(&mut self, Request { id, method, params }: Request) {
        self.revise();
        if self.is_stale {
            return transport::respond(id, Err(protocol::outdated()));
        }
        let (workspace, events) = (self.workspace.clone(), self.events.clone());
        let interrupt = Interrupt::default();
        self.requests.insert(id.clone(), interrupt.clone());
        worker::detach(move || {
            let answer = worker::guard(|| answer(&method, params, &workspace, interrupt));
            let failed = |it: Diagnostic| {
                Err(error(
                    ErrorCode::InternalError,
                    [vec![it.message], it.notes].concat().join(": "),
                ))
            };
            transport::respond(id.clone(), answer.unwrap_or_else(failed));
            let _ = events.send(Event::Answered(id));
        });
    }
}

fn answer(method: &str, params: Value, workspace: &Workspace, interrupt: Interrupt) -> Answer {
    let handler: fn(&Query) -> Option<Value> = match method {
        "dslp/goals" => goals::request,
        "textDocument/hover" => hover::hover,
        "textDocument/definition" => navigation::definition,
        "textDocument/references" => navigation::references,
        "textDocument/documentHighlight" => navigation::highlights,
        "textDocument/documentSymbol" => navigation::outline,
        "textDocument/completion" => completion::complete,
        "textDocument/codeAction" => actions::actions,
        "textDocument/semanticTokens/full" | "textDocument/semanticTokens/range" => tokens::tokens,
        _ => return Err(error(ErrorCode::MethodNotFound, format!("unknown request `{method}`"))),
    };
    let params: Params = protocol::read(params)?;
    let is_about_all =
        matches!(method, "textDocument/documentSymbol" | "textDocument/semanticTokens/full");
    if params.position.is_none() && params.range.is_none() && !is_about_all {
        return Err(error(ErrorCode::InvalidParams, "the request has no position"));
    }
    Ok(workspace.query(params, interrupt).and_then(|query| handler(&query)).unwrap_or_default())
}
