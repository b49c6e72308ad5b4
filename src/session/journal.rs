//! A record of unsaved work that outlives the process.
//!
//! Each REPL appends to a file of its own, one RON value a line, and holds a lock on it. The system
//! drops the lock when the process dies, so a journal that can be locked is one to offer.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::files;
use super::history::Session;
use super::stored::{Carried, Stored, VERSION};

const EXTENSION: &str = "journal";
/// The journal of the last session that was left on purpose, with work unsaved.
const SHELVED: &str = "last.shelved";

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
    files: Carried,
}

/// The journal of a session that has ended. No other process can take it while this is held.
pub struct Orphan {
    pub stored: Stored,
    /// The file that its imports are relative to.
    pub home: PathBuf,
    path: PathBuf,
    bytes: Vec<u8>,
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

    /// Ends the journal so that it can be resumed, and is not offered. Says whether there was one.
    pub fn shelve(&mut self) -> bool {
        let shelf = self.folder.join(SHELVED);
        self.open.take().is_some_and(|written| fs::rename(written.path, shelf).is_ok())
    }

    /// The newest journal of a process that was killed.
    pub fn crashed(&self) -> Option<Orphan> {
        let entries = fs::read_dir(&self.folder).ok()?.flatten();
        let dated = |entry: fs::DirEntry| {
            let time = entry.metadata().and_then(|file| file.modified());
            (time.unwrap_or(SystemTime::UNIX_EPOCH), entry.path())
        };
        let mut journals: Vec<_> = entries.map(dated).collect();
        journals.retain(|(_, path)| files::has_extension(path, EXTENSION));
        journals.sort();
        journals.iter().rev().find_map(|(_, path)| Orphan::adopt(path))
    }

    pub fn shelved(&self) -> Option<Orphan> {
        Orphan::adopt(&self.folder.join(SHELVED))
    }
}

impl Written {
    fn create(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let suffix = format!(".{EXTENSION}");
        let new =
            tempfile::Builder::new().prefix("session-").suffix(&suffix).tempfile_in(folder)?;
        new.as_file().lock()?;
        let (file, path) = new.keep().map_err(|failed| failed.error)?;
        Ok(Self { file, path, serials: Vec::new(), pending: None, files: Carried::new() })
    }

    fn catch_up(&mut self, session: &Session, records: &mut Vec<Record>) {
        for (key, text) in session.files() {
            if self.files.get(&key).is_none_or(|known| known != text) {
                self.files.insert(key.clone(), text.to_owned());
                records.push(Record::File(key, text.to_owned()));
            }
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
        let pending = Some(session.revision().pending);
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
        let Record::Start { version: VERSION, home } = records.next()? else { return None };
        let mut stored = Stored { version: VERSION, ..Stored::default() };
        for record in records {
            match record {
                Record::Start { .. } => {}
                Record::Keep(count) => stored.inputs.truncate(count),
                Record::Input(text) => stored.inputs.push(text),
                Record::Pending(texts) => stored.pending = texts,
                Record::File(key, text) => drop(stored.files.insert(key, text)),
            }
        }
        let has_work = !stored.inputs.is_empty() || !stored.pending.is_empty();
        has_work.then(|| Self {
            stored,
            home: home.into(),
            path: path.to_owned(),
            bytes,
            _lock: file,
        })
    }

    pub fn discard(self) {
        // The shelf may have been given to another session since this one was read from it.
        if fs::read(&self.path).is_ok_and(|bytes| bytes == self.bytes) {
            let _ = fs::remove_file(&self.path);
        }
    }
}
