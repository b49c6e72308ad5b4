//! Following imports.
//!
//! A module is made by its text and by what its imports lead to, and by nothing else: not by the
//! way that it was reached, nor by what was loaded before it.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::bundled::LIBRARY;
use super::carried::Carried;
use super::files::{self, Disk, Files};
use super::latest::Latest;
use super::module::Module;
use super::step::{self, Script, Step};
use crate::budget::Interrupt;
use crate::logic::Predicate;
use crate::syntax::{Diagnostic, Import, Source, Span, clean, suggest};

const DEEPEST_IMPORT: usize = 200;

/// Where one of the user's files is.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub path: PathBuf,
    /// The path from the folder of the session, under which a saved session carries the file. The
    /// session itself has the empty one.
    pub(super) key: String,
    /// Whether the text is the copy that a session carries.
    is_copy: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Identity {
    Library(&'static str),
    /// By its [location](files::location).
    File(PathBuf),
    Copy(String),
}

/// Loads each module once, so that two ways to it give the same symbols.
#[derive(Clone)]
pub struct Loader {
    files: Arc<dyn Files>,
    /// The file that a session's copies are relative to, and the copies.
    carried: (PathBuf, Arc<Carried>),
    /// Whether the session's own imports take a copy even where there is a file.
    prefers_copies: bool,
    known: FxHashMap<Identity, Arc<Module>>,
    /// Each module comes after those that it imports.
    modules: Vec<Arc<Module>>,
    /// The first modules to be read from each file, by its path with every link followed.
    by_file: FxHashMap<PathBuf, Vec<Arc<Module>>>,
    /// The chain of imports that is being followed, with the name of each.
    loading: Vec<(Identity, String)>,
    /// The modules that lead to an import which was refused for the chain that led to it.
    cut_short: FxHashSet<Identity>,
    /// Every file that was looked for, whether or not it was there.
    pub consulted: Vec<PathBuf>,
    /// For an editor: the modules as they were before the last edit.
    earlier: Option<FxHashMap<Identity, Arc<Module>>>,
    /// For an editor: what its [`Checker`](super::Checker) needs.
    pub latest: Latest,
    /// For an editor: stops the searches that definitions need.
    pub(super) interrupt: Interrupt,
}

impl Place {
    /// A file that imports start from.
    pub fn root(path: &Path) -> Self {
        Self { path: path.to_owned(), ..Self::default() }
    }

    /// What an import of `relative` means in this file.
    pub(super) fn sibling(&self, relative: &str) -> Self {
        let path = files::beside(&self.path, relative);
        let key = files::beside(self.key.as_ref(), relative);
        // After a link to a folder, `..` does not undo the name before it.
        let (path, key) = match files::location(&files::tidy(&path)) == files::location(&path) {
            true => (files::tidy(&path), files::tidy(&key)),
            false => (path, key),
        };
        Self { path, key: files::portable(&key), is_copy: false }
    }
}

impl Default for Loader {
    fn default() -> Self {
        Self::reading(Arc::new(Disk))
    }
}

impl Loader {
    pub fn reading(files: Arc<dyn Files>) -> Self {
        Self {
            files,
            carried: Default::default(),
            prefers_copies: false,
            known: FxHashMap::default(),
            modules: Vec::new(),
            by_file: FxHashMap::default(),
            loading: Vec::new(),
            cut_short: FxHashSet::default(),
            consulted: Vec::new(),
            earlier: None,
            latest: Latest::default(),
            interrupt: Interrupt::default(),
        }
    }

    /// A loader for an editor, whose files have changed since this one read them. Its modules are
    /// [drafts](super::draft).
    pub fn revised(&self, files: Arc<dyn Files>, interrupt: &Interrupt) -> Self {
        let (earlier, interrupt) = (Some(self.known.clone()), interrupt.clone());
        let mut next = Self { earlier, interrupt, ..Self::reading(files) };
        let library = self.known.iter().filter(|(it, _)| matches!(it, Identity::Library(_)));
        next.known.extend(library.map(|(identity, module)| (identity.clone(), module.clone())));
        next.modules.extend(self.modules.iter().filter(|it| it.place.is_none()).cloned());
        next
    }

    /// Offers the copies of the session at `home`: before the files if they are `preferred`, and
    /// else for the files that are gone.
    pub(super) fn carry(&mut self, home: &Path, carried: &Arc<Carried>, preferred: bool) {
        (self.carried, self.prefers_copies) = ((home.to_owned(), carried.clone()), preferred);
    }

    pub fn modules(&self) -> &[Arc<Module>] {
        &self.modules
    }

    /// Elaborates a script or session that was named on the command line.
    pub fn root(&mut self, script: &Script) -> Arc<Module> {
        self.start_at(&script.path, script.source.clone(), Some(&script.steps))
    }

    /// Elaborates the text that an editor has for a file.
    pub fn open(&mut self, path: &Path, source: Arc<Source>) -> Arc<Module> {
        self.start_at(path, source, None)
    }

    fn start_at(
        &mut self,
        path: &Path,
        source: Arc<Source>,
        steps: Option<&[Step]>,
    ) -> Arc<Module> {
        // From this root, a cycle closes at another import.
        for identity in self.cut_short.drain() {
            self.known.remove(&identity);
        }
        // Checking the library's own folder then checks each proof once, not twice.
        let stem = path.file_stem().unwrap_or_default();
        let is_copy = |(name, text): &&(&str, &str)| stem == *name && *text == source.text;
        let (identity, place) = match LIBRARY.iter().find(is_copy) {
            Some((name, _)) => (Identity::Library(name), None),
            None => (Identity::File(files::location(path)), Some(Place::root(path))),
        };
        match self.known.get(&identity) {
            Some(module) => module.clone(),
            None => self.elaborate(identity, source, steps, place),
        }
    }

    /// The module that an `import` at `span`, in the file at `from`, asks for.
    pub fn import(
        &mut self,
        import: &Import,
        span: &Span,
        from: Option<&Place>,
    ) -> Result<Arc<Module>, Diagnostic> {
        match import {
            Import::Library(name) => {
                let (name, text) = library_module(&name.text, &name.span)?;
                let source = || Ok(Source::new(format!("stdlib/{name}.dslp"), text));
                self.load(Identity::Library(name), None, span, |_| source())
            }
            Import::File(relative) => {
                let place = self.locate(from.unwrap_or(&Place::default()), &relative.text);
                self.load(self.identity(&place), Some(place.clone()), span, |it| it.read(&place))
            }
        }
    }

    fn locate(&self, from: &Place, relative: &str) -> Place {
        let (home, carried) = &self.carried;
        let file = from.sibling(relative);
        let prefers_copy = from.is_copy || from.key.is_empty() && self.prefers_copies;
        match carried.key_of(&from.key, relative) {
            Some(key) if prefers_copy || !self.files.has(&file.path) => {
                Place { path: files::beside(home, &key), key, is_copy: true }
            }
            _ => file,
        }
    }

    /// A copy and the file in its place are one module, whichever is loaded first. Two copies are
    /// never one, whatever links the disk has where the session is opened.
    fn identity(&self, place: &Place) -> Identity {
        let location = files::location(&place.path);
        let (file, copy) = (Identity::File(location.clone()), Identity::Copy(place.key.clone()));
        if place.is_copy {
            let is_file = self.known.contains_key(&file) && !self.known.contains_key(&copy);
            return if is_file { file } else { copy };
        }
        let mut places = self.modules.iter().filter_map(|module| module.place.as_ref());
        let copy = places.find(|it| it.is_copy && files::location(&it.path) == location);
        copy.map_or(file, |it| Identity::Copy(it.key.clone()))
    }

    fn load(
        &mut self,
        identity: Identity,
        place: Option<Place>,
        span: &Span,
        read: impl FnOnce(&mut Self) -> Result<Arc<Source>, Diagnostic>,
    ) -> Result<Arc<Module>, Diagnostic> {
        if let Some(module) = self.known.get(&identity).cloned() {
            if self.cut_short.contains(&identity) {
                self.cut_chain();
            }
            return Ok(module);
        }
        self.check_chain(&identity, span).inspect_err(|_| self.cut_chain())?;
        let source = read(self).map_err(|error| error.at(span, "imported here"))?;
        Ok(self.elaborate(identity, source, None, place))
    }

    fn cut_chain(&mut self) {
        self.cut_short.extend(self.loading.iter().map(|(identity, _)| identity.clone()));
    }

    fn check_chain(&self, next: &Identity, span: &Span) -> Result<(), Diagnostic> {
        if let Some(start) = self.loading.iter().position(|(other, _)| other == next) {
            let cycle = self.loading[start..].iter().chain([&self.loading[start]]);
            let names: Vec<_> = cycle.map(|(_, name)| name.as_str()).collect();
            return Err(Diagnostic::new("these imports form a cycle")
                .at(span, "this import closes the cycle")
                .note(names.join(" imports ")));
        }
        if self.loading.len() >= DEEPEST_IMPORT {
            let message = format!("imports are nested deeper than the limit of {DEEPEST_IMPORT}");
            return Err(Diagnostic::new(message).at(span, "this is one too many"));
        }
        Ok(())
    }

    fn read(&mut self, place: &Place) -> Result<Arc<Source>, Diagnostic> {
        self.consulted.push(place.path.clone());
        let text = match self.carried.1.files.get(&place.key).filter(|_| place.is_copy) {
            Some(text) => clean(text),
            None => self.files.read(&place.path)?,
        };
        Ok(Source::new(place.path.display().to_string(), text))
    }

    /// `steps` are those of the source, if it has been cut already.
    fn elaborate(
        &mut self,
        identity: Identity,
        source: Arc<Source>,
        steps: Option<&[Step]>,
        place: Option<Place>,
    ) -> Arc<Module> {
        self.loading.push((identity.clone(), source.name.clone()));
        let mut module = Module::new(source, place);
        module.env.is_bundled = matches!(identity, Identity::Library(_));
        if identity == Identity::Library("blocks") {
            module.env.add_predicate(Predicate::block());
        }
        let module = match self.earlier.as_ref().map(|it| it.get(&identity).cloned()) {
            Some(Some(old)) if old.source == module.source && old.still_stands(self) => {
                old.claims().for_each(|claim| self.latest.insert(claim));
                old
            }
            Some(old) => {
                module.revise(old.as_deref(), self);
                Arc::new(module)
            }
            None => {
                let split = || step::split(&Span::whole(&module.source)).into();
                let steps = steps.map_or_else(split, Cow::Borrowed);
                module.extend(&steps, self);
                Arc::new(module)
            }
        };
        self.loading.pop();
        let module = self.keep(module);
        self.known.insert(identity, module.clone());
        module
    }

    /// A link to a file has its imports beside the link. If they are the modules that the file has
    /// had before, it is that module again.
    fn keep(&mut self, module: Arc<Module>) -> Arc<Module> {
        let file = module.place.as_ref().filter(|place| !place.is_copy);
        let mut none = Vec::new();
        let earlier = match file {
            Some(place) => self.by_file.entry(files::real(&place.path)).or_default(),
            None => &mut none,
        };
        let imports = |module: &Module| -> Vec<_> {
            module.imports.iter().map(|(at, it)| (at.span.range.start, Arc::as_ptr(it))).collect()
        };
        let is_same = |it: &&Arc<Module>| {
            it.source.text == module.source.text && imports(it) == imports(&module)
        };
        if let Some(same) = earlier.iter().find(is_same) {
            return same.clone();
        }
        earlier.push(module.clone());
        self.modules.push(module.clone());
        module
    }
}

fn library_module(name: &str, span: &Span) -> Result<(&'static str, &'static str), Diagnostic> {
    LIBRARY.iter().find(|(known, _)| *known == name).copied().ok_or_else(|| {
        let names = || LIBRARY.iter().map(|(name, _)| *name);
        Diagnostic::new(format!("the library has no module `{name}`"))
            .at(span, "unknown module")
            .note(format!("it has {}", names().collect::<Vec<_>>().join(", ")))
            .help(format!("a file of your own goes in quotes: `import \"{name}.dslp\"`"))
            .did_you_mean(span, suggest(name, names()))
    })
}
