//! A record of unsaved work that outlives the process.
//!
//! Each REPL appends to a file of its own, one RON value a line, and holds a lock on it. The system
//! drops the lock when the process dies, so a journal that can be locked is one to offer.
//! A lock can bar a second handle even in the same process, so no locked file is opened again.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::carried::{Carried, Routes};
use super::files;
use super::history::Session;
use super::loader::Loader;
use super::stored::{Stored, VERSION};

const EXTENSION: &str = "journal";
/// The extension of the journal of a session that was left on purpose, with work unsaved.
const SHELVED: &str = "shelved";

#[derive(Serialize, Deserialize)]
enum Record {
    Start {
        version: u64,
        home: String,
    },
    /// Only this many inputs still stand.
    Keep(usize),
    Input(String),
    Pending(Vec<String>),
    File(String, String),
    Routes(Routes),
}

/// The journal of this process.
pub struct Journal {
    folder: PathBuf,
    open: Option<Written>,
}

/// A journal file, and what it says so far.
struct Written {
    file: File,
    path: PathBuf,
    serials: Vec<u64>,
    pending: Option<u64>,
    carried: Carried,
    /// What the session had loaded when `carried` was brought up to date.
    loader: Option<Arc<Loader>>,
}

/// The journal of a session that has ended. No other process can take it while this is held.
pub struct Orphan {
    pub stored: Stored,
    /// The file that its imports are relative to.
    pub home: PathBuf,
    path: PathBuf,
    _lock: File,
}

impl Journal {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self { folder, open: None }
    }

    /// Appends what has changed in the session since the last call.
    pub fn record(&mut self, session: &Session) -> io::Result<()> {
        let mut records = Vec::new();
        let written = match &mut self.open {
            Some(written) => written,
            None => {
                let home = match session.home.path.as_os_str().is_empty() {
                    true => std::env::current_dir().unwrap_or_default().join("session"),
                    false => std::path::absolute(&session.home.path)?,
                };
                records.push(Record::Start { version: VERSION, home: files::portable(&home) });
                self.open.insert(Written::create(&self.folder)?)
            }
        };
        written.catch_up(session, &mut records);
        let mut lines = String::new();
        for record in &records {
            lines += &ron::to_string(record).map_err(io::Error::other)?;
            lines.push('\n');
        }
        // After half a record nothing more can be appended, so the next call starts a new file.
        written.file.write_all(lines.as_bytes()).inspect_err(|_| self.open = None)
    }

    /// Removes the journal, as its work is saved.
    pub fn discard(&mut self) {
        if let Some(written) = self.open.take() {
            let _ = fs::remove_file(written.path);
        }
    }

    /// Ends the journal, to be resumed later. Says whether there was one.
    pub fn shelve(&mut self) -> bool {
        let Some(Written { file, path, .. }) = self.open.take() else { return false };
        // If either fails, the journal is still there, and is offered as one that was cut short.
        let _ = file.sync_all();
        let _ = fs::rename(&path, path.with_extension(SHELVED));
        files::sync_folder(&self.folder);
        true
    }

    /// The work that ended sessions left unsaved: first that of the killed, and the newest first.
    pub fn orphans(&self) -> impl Iterator<Item = Orphan> + use<> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let ranked = |entry: fs::DirEntry| {
            let time = entry.metadata().and_then(|file| file.modified());
            let was_killed = files::has_extension(&entry.path(), EXTENSION);
            (was_killed, time.unwrap_or(SystemTime::UNIX_EPOCH), entry.path())
        };
        let mut journals: Vec<_> = entries.map(ranked).collect();
        journals.retain(|(was_killed, _, path)| {
            let is_own = self.open.as_ref().is_some_and(|own| own.path == *path);
            !is_own && (*was_killed || files::has_extension(path, SHELVED))
        });
        journals.sort();
        journals.into_iter().rev().filter_map(|(.., path)| Orphan::adopt(&path))
    }
}

impl Written {
    fn create(folder: &Path) -> io::Result<Self> {
        files::make_private(folder)?;
        let suffix = format!(".{EXTENSION}");
        let new =
            tempfile::Builder::new().prefix("session-").suffix(&suffix).tempfile_in(folder)?;
        new.as_file().lock()?;
        let (file, path) = new.keep().map_err(|failed| failed.error)?;
        Ok(Self {
            file,
            path,
            serials: Vec::new(),
            pending: None,
            carried: Carried::default(),
            loader: None,
        })
    }

    fn catch_up(&mut self, session: &Session, records: &mut Vec<Record>) {
        let (loader, pending) = (&session.state().loader, Some(session.revision().pending));
        if self.pending != pending
            || !self.loader.as_ref().is_some_and(|it| Arc::ptr_eq(it, loader))
        {
            let carried = session.carried();
            let new = carried
                .files
                .iter()
                .filter(|(key, text)| self.carried.files.get(*key) != Some(text));
            records.extend(new.map(|(key, text)| Record::File(key.clone(), text.clone())));
            if carried.routes != self.carried.routes {
                records.push(Record::Routes(carried.routes.clone()));
            }
            (self.carried, self.loader) = (carried, Some(loader.clone()));
        }
        let mut both = self.serials.iter().zip(&session.frames);
        let shared = both.rposition(|(serial, f)| *serial == f.serial).map_or(0, |last| last + 1);
        if shared < self.serials.len() {
            self.serials.truncate(shared);
            records.push(Record::Keep(shared));
        }
        for frame in &session.frames[shared..] {
            self.serials.push(frame.serial);
            records.push(Record::Input(frame.step.text()));
        }
        if std::mem::replace(&mut self.pending, pending) != pending {
            records.push(Record::Pending(session.pending().iter().map(|s| s.text()).collect()));
        }
    }
}

impl Orphan {
    fn adopt(path: &Path) -> Option<Self> {
        let mut file = File::open(path).ok()?;
        file.try_lock().ok()?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok()?;
        let text = String::from_utf8_lossy(&bytes).into_owned();
        // The last line may have been cut short.
        let mut records = text.lines().map_while(|line| ron::from_str(line).ok());
        let Record::Start { version: version @ 1..=VERSION, home } = records.next()? else {
            return None;
        };
        let mut stored = Stored { version, ..Stored::default() };
        for record in records {
            match record {
                Record::Start { .. } => {}
                Record::Keep(count) => stored.inputs.truncate(count),
                Record::Input(text) => stored.inputs.push(text),
                Record::Pending(texts) => stored.pending = texts,
                Record::File(key, text) => drop(stored.files.insert(key, text)),
                Record::Routes(routes) => stored.routes = routes,
            }
        }
        let has_work = !stored.inputs.is_empty() || !stored.pending.is_empty();
        has_work.then(|| Self { stored, home: home.into(), path: path.to_owned(), _lock: file })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether its process was killed, and did not end on request.
    pub fn was_cut_short(&self) -> bool {
        files::has_extension(&self.path, EXTENSION)
    }

    pub fn discard(self) {
        let _ = fs::remove_file(&self.path);
    }
}
