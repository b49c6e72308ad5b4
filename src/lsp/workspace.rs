//! One version of all open buffers and of the files that they import, elaborated.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::protocol::{Client, Location, Params};
use super::text::{Encoding, Lines};
use super::uri;
use crate::budget::Interrupt;
use crate::session::files::{self, Disk, Files, Watched};
use crate::session::{Checker, Claim, Item, Loader, Module, bundled, worker};
use crate::syntax::{Diagnostic, Source, Span};
use crate::view::{ColorChoice, Symbols, Terminal};

/// A request waits for a proof that has run for less than this, and else says that it is running.
const PATIENCE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub struct Settings {
    pub client: Client,
    symbols: Symbols,
    width: usize,
    timeout: Option<Duration>,
}

/// A buffer.
#[derive(Clone)]
pub struct Open {
    pub version: Option<i64>,
    pub lines: Arc<Lines>,
}

/// A module, as the editor names and counts it.
pub struct File {
    pub module: Arc<Module>,
    pub open: Option<Open>,
    uri: OnceLock<Option<String>>,
    lines: OnceLock<Lines>,
    encoding: Encoding,
}

pub struct Workspace {
    pub settings: Settings,
    /// Stops the checks of this version.
    pub interrupt: Interrupt,
    /// The buffers, starting with the one that was edited last, and then the other modules.
    pub files: Vec<File>,
    loader: Loader,
    watched: Watched,
}

/// A request about a buffer.
pub struct Query<'a> {
    pub workspace: &'a Workspace,
    pub file: &'a File,
    /// The bytes that it is about. A position has none.
    pub range: Range<usize>,
    pub context: Value,
    pub terminal: Terminal,
    /// Raised by an edit, or when the editor no longer wants the answer.
    pub interrupt: Interrupt,
}

/// The buffers by their real paths, in front of the disk.
struct Unsaved(FxHashMap<PathBuf, Arc<Lines>>);

impl Files for Unsaved {
    fn has(&self, path: &Path) -> bool {
        self.0.contains_key(&files::real(path)) || Disk.has(path)
    }

    fn read(&self, path: &Path) -> Result<String, Diagnostic> {
        let buffer = self.0.get(&files::real(path));
        buffer.map_or_else(|| Disk.read(path), |lines| Ok(lines.clean().to_owned()))
    }
}

impl Settings {
    pub fn of(Terminal { symbols, width, timeout, .. }: &Terminal) -> Self {
        let (symbols, width, timeout) = (*symbols, width.unwrap_or(80), *timeout);
        Self { client: Client::default(), symbols, width, timeout }
    }

    /// What the views lay their text out for. Nothing is written to it.
    pub fn terminal(&self) -> Terminal {
        let mut terminal = Terminal::new(ColorChoice::Never, self.symbols, Some(self.width));
        terminal.timeout = self.timeout;
        terminal
    }
}

impl File {
    fn new(module: Arc<Module>, encoding: Encoding) -> Self {
        Self { module, open: None, uri: OnceLock::new(), lines: OnceLock::new(), encoding }
    }

    pub fn text(&self) -> &str {
        &self.module.source.text
    }

    pub fn lines(&self) -> &Lines {
        match &self.open {
            Some(open) => &open.lines,
            None => self.lines.get_or_init(|| Lines::new(self.text().to_owned(), self.encoding)),
        }
    }

    pub fn uri(&self) -> Option<&str> {
        let path = || match &self.module.place {
            Some(place) => Some(place.path.clone()),
            None => library_copy(&self.module.source),
        };
        self.uri.get_or_init(|| Some(uri::of_path(&path()?))).as_deref()
    }

    /// The comment lines that stand directly above an item which starts here, and its indentation.
    pub fn comments_above(&self, start: usize) -> Range<usize> {
        let before = self.text()[..start].trim_end_matches([' ', '\t']);
        if !before.is_empty() && !before.ends_with('\n') {
            return start..start;
        }
        let is_comment = |line: &&str| line.trim_start().starts_with("//");
        let lines = before.split_inclusive('\n').rev().take_while(is_comment);
        before.len() - lines.map(str::len).sum::<usize>()..start
    }

    pub fn location(&self, bytes: &Range<usize>) -> Option<Location> {
        Some(Location { uri: self.uri()?.to_owned(), range: self.lines().range(bytes) })
    }
}

/// A read-only file with the text of a built-in module, since an editor opens only files.
fn library_copy(source: &Source) -> Option<PathBuf> {
    let name = Path::new(&source.name).file_stem()?.to_str()?;
    let (_, text) = bundled::LIBRARY.iter().find(|(known, _)| *known == name)?;
    let folder = files::state_folder()?.join(concat!("library-", env!("CARGO_PKG_VERSION")));
    let path = folder.join(name).with_extension("dslp");
    if !Disk.reads_as(&path, text) {
        files::make_private(&folder).ok()?;
        let _ = fs::remove_file(&path);
        files::write(&path, text).ok()?;
        let mut permissions = fs::metadata(&path).ok()?.permissions();
        permissions.set_readonly(true);
        let _ = fs::set_permissions(&path, permissions);
    }
    Some(path)
}

impl Workspace {
    pub fn empty(settings: Settings) -> Self {
        let (interrupt, files, loader, watched) = Default::default();
        Self { settings, interrupt, files, loader, watched }
    }

    /// The next version. The buffer that was edited last comes last in `buffers`.
    pub fn revised(
        &self,
        buffers: &IndexMap<String, Open>,
        settings: &Settings,
        next_edit: &Interrupt,
    ) -> Self {
        // A buffer with no file has its imports where the editor was started.
        let path = |uri: &str| uri::to_path(uri).unwrap_or_else(|| uri.replace('/', " ").into());
        let unsaved = buffers.iter().map(|(uri, it)| (files::real(&path(uri)), it.lines.clone()));
        let unsaved = Arc::new(Unsaved(unsaved.collect()));
        let mut loader = self.loader.revised(unsaved.clone(), next_edit);
        // Before they are read, so that no change can slip in between.
        let watched = self.watched.again();
        let encoding = settings.client.encoding;
        let buffer = |(uri, open): (&String, &Open)| {
            let path = path(uri);
            let module =
                loader.open(&path, Source::new(path.to_string_lossy(), open.lines.clean()));
            File {
                open: Some(open.clone()),
                uri: Some(uri.clone()).into(),
                ..File::new(module, encoding)
            }
        };
        let files = buffers.iter().rev().map(buffer).collect();
        let on_disk =
            loader.consulted.iter().filter(|it| !unsaved.0.contains_key(&files::real(it)));
        let watched = watched.only(on_disk.cloned());
        let mut next = Self { files, loader, watched, ..Self::empty(settings.clone()) };
        next.files.extend(next.other_files(&next.loader));
        next
    }

    /// The modules of a loader that are not among the files.
    fn other_files(&self, loader: &Loader) -> Vec<File> {
        let known: FxHashSet<_> = self.files.iter().map(|it| Arc::as_ptr(&it.module)).collect();
        let others = loader.modules().iter().filter(|it| !known.contains(&Arc::as_ptr(it)));
        others.map(|it| File::new(it.clone(), self.settings.client.encoding)).collect()
    }

    /// The other scripts in the editor's folders that have this word. None of their proofs runs.
    pub fn unopened_with(&self, word: &str) -> Vec<File> {
        let mut loader = self.loader.clone();
        let folders = self.settings.client.folders.iter();
        for path in folders.flat_map(|folder| files::scripts_under(folder).unwrap_or_default()) {
            if let Some(text) = Disk.read(&path).ok().filter(|text| text.contains(word)) {
                loader.open(&path, Source::new(path.to_string_lossy(), text));
            }
        }
        self.other_files(&loader)
    }

    pub fn open(&self) -> impl Iterator<Item = &File> {
        self.files.iter().filter(|file| file.open.is_some())
    }

    /// Whether the next edit came before all definitions were made.
    pub fn is_interrupted(&self) -> bool {
        self.files.iter().any(|file| file.module.draft.is_interrupted)
    }

    pub fn disk_has_changed(&self) -> bool {
        self.watched.has_changed()
    }

    pub fn checker(&self) -> Checker {
        Checker {
            latest: self.loader.latest.clone(),
            ..self.settings.terminal().checker(&self.interrupt)
        }
    }

    /// The claims to check: first those that were just edited, then those that need no search.
    /// The library is checked where it is used. The number is that of the edited ones.
    pub fn agenda(&self) -> (Vec<Arc<Claim>>, usize) {
        let own = self.files.iter().filter(|it| it.open.is_some() || it.module.place.is_some());
        let items = own.enumerate().flat_map(|(rank, file)| {
            file.module.draft.items.iter().map(move |item| (rank == 0 && item.is_edited, item))
        });
        let mut claims: Vec<_> = items
            .filter_map(|(is_edited, item)| Some((is_edited, item.claim.as_ref()?)))
            .filter(|(_, claim)| claim.settled().is_none())
            .collect();
        claims.sort_by_cached_key(|(is_edited, claim)| (!is_edited, !claim.is_attempted()));
        let edited = claims.partition_point(|(is_edited, _)| *is_edited);
        (claims.into_iter().map(|(_, claim)| claim.clone()).collect(), edited)
    }

    /// The file that has a span, and its bytes there.
    pub fn locate(&self, span: &Span) -> Option<(&File, Range<usize>)> {
        self.files.iter().find_map(|file| Some((file, file.module.locate(span)?)))
    }

    pub fn file_of(&self, module: &Arc<Module>) -> Option<&File> {
        self.files.iter().find(|file| Arc::ptr_eq(&file.module, module))
    }

    pub fn query(&self, params: Params, interrupt: Interrupt) -> Option<Query<'_>> {
        let file = self.open().find(|file| file.uri() == Some(&params.text_document.uri))?;
        let ends = params.position.map(|it| [it; 2]).or(params.range.map(|it| [it.start, it.end]));
        let [start, end] =
            ends.map_or([0, file.text().len()], |it| it.map(|it| file.lines().offset(it)));
        let mut terminal = self.settings.terminal();
        let (least, most) = Terminal::WIDTHS.into_inner();
        terminal.width = params.width.map(|width| width.clamp(least, most)).or(terminal.width);
        let (range, context) = (start..end.max(start), params.context);
        Some(Query { workspace: self, file, range, context, terminal, interrupt })
    }
}

impl<'a> Query<'a> {
    pub fn item(&self) -> Option<&'a Item> {
        self.file.module.item_at(self.range.start)
    }

    /// Whether the cursor is in these bytes, or at their end.
    pub fn touches(&self, bytes: &Range<usize>) -> bool {
        (bytes.start..=bytes.end).contains(&self.range.start)
    }

    /// The lines that some bytes are on, without the last line break.
    pub fn whole_lines(&self, bytes: &Range<usize>) -> Range<usize> {
        let text = self.file.text();
        let (start, end) =
            (text.floor_char_boundary(bytes.start), text.floor_char_boundary(bytes.end));
        text[..start].rfind('\n').map_or(0, |at| at + 1)
            ..text[end..].find('\n').map_or(text.len(), |at| end + at)
    }

    /// Has a claim checked out of its turn, and waits a moment for it to get far enough.
    pub fn wait(&self, claim: &Arc<Claim>, is_far_enough: impl Fn() -> bool) {
        if claim.begun().is_none() && claim.settled().is_none() {
            let (claim, checker) = (claim.clone(), self.workspace.checker());
            worker::detach(move || _ = claim.outcome(&checker));
        }
        let start = claim.begun().unwrap_or_else(Instant::now);
        while !is_far_enough() && start.elapsed() < PATIENCE && !self.interrupt.is_raised() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
