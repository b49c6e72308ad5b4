//! Files: reading them, following their imports, and elaborating their items. No proof runs here.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::bundled::LIBRARY;
use super::claim::{Claim, Plan};
use super::env::Env;
use super::files;
use super::step::{self, Kind, Script, Step};
use super::stored::Carried;
use super::worker::guard;
use crate::syntax::{Diagnostic, Import, Source, Span, clean, suggest};

const DEEPEST_IMPORT: usize = 200;

/// Where one of the user's files is.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub path: PathBuf,
    /// The path from the folder of the session, under which a saved session carries the file.
    pub key: PathBuf,
}

pub struct Module {
    pub source: Arc<Source>,
    /// `None` for a module of the library.
    pub place: Option<Place>,
    /// Each `import` step, with what it brought in.
    pub imports: Vec<(Span, Arc<Module>)>,
    /// Each with the number of the step that it comes from.
    pub entries: Vec<(usize, Entry)>,
    pub env: Env,
}

/// Something that a check reports on.
#[derive(Clone)]
pub enum Entry {
    Error(Diagnostic),
    /// A `theorem` or `refute` whose statement is malformed. An error before it says how.
    Unstated {
        name: String,
        line: usize,
    },
    Claim(Arc<Claim>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Identity {
    Library(&'static str),
    File(PathBuf),
}

/// Loads each module once, so that two ways to it give the same symbols.
#[derive(Clone, Default)]
pub struct Loader {
    /// Copies of files, for when the disk has none.
    pub carried: Arc<Carried>,
    /// Whether the copies come before the disk.
    pub prefer_carried: bool,
    /// Each module comes after those that it imports.
    modules: IndexMap<Identity, Arc<Module>, FxBuildHasher>,
    /// The chain of imports that is being followed, with the name of each.
    loading: Vec<(Identity, String)>,
    /// Every file that was looked for, whether or not it was there.
    pub consulted: Vec<PathBuf>,
}

impl Place {
    /// A file that imports start from.
    pub fn root(path: &Path) -> Self {
        Self { path: path.to_owned(), key: path.file_name().map(PathBuf::from).unwrap_or_default() }
    }

    fn sibling(&self, relative: &str) -> Self {
        let beside = |file: &Path| file.parent().unwrap_or(Path::new("")).join(relative);
        Self { path: beside(&self.path), key: files::tidy(&beside(&self.key)) }
    }

    fn identity(&self) -> Identity {
        Identity::File(fs::canonicalize(&self.path).unwrap_or_else(|_| files::tidy(&self.path)))
    }
}

impl Module {
    pub fn claims(&self) -> impl Iterator<Item = &Arc<Claim>> {
        self.entries.iter().filter_map(|(_, entry)| match entry {
            Entry::Claim(claim) => Some(claim),
            _ => None,
        })
    }

    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.entries.iter().filter_map(|(_, entry)| match entry {
            Entry::Error(error) => Some(error),
            _ => None,
        })
    }
}

impl Loader {
    pub fn modules(&self) -> impl ExactSizeIterator<Item = &Arc<Module>> {
        self.modules.values()
    }

    /// Elaborates a script or session that was named on the command line.
    pub fn root(&mut self, script: &Script) -> Arc<Module> {
        let place = Place::root(&script.path);
        // Checking the library's own folder then checks each proof once, not twice.
        let stem = script.path.file_stem().unwrap_or_default();
        let is_copy = |(name, text): &&(&str, &str)| stem == *name && *text == script.source.text;
        let (identity, place) = match LIBRARY.iter().find(is_copy) {
            Some((name, _)) => (Identity::Library(name), None),
            None => (place.identity(), Some(place)),
        };
        match self.modules.get(&identity) {
            Some(module) => module.clone(),
            None => self.elaborate(identity, script.source.clone(), &script.steps, place),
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
                let place = from.cloned().unwrap_or_default().sibling(&relative.text);
                self.load(place.identity(), Some(place.clone()), span, |this| this.read(&place))
            }
        }
    }

    fn load(
        &mut self,
        identity: Identity,
        place: Option<Place>,
        span: &Span,
        read: impl FnOnce(&mut Self) -> Result<Arc<Source>, Diagnostic>,
    ) -> Result<Arc<Module>, Diagnostic> {
        if let Some(module) = self.modules.get(&identity) {
            return Ok(module.clone());
        }
        if let Some(start) = self.loading.iter().position(|(other, _)| *other == identity) {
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
        let source = read(self).map_err(|error| error.at(span, "imported here"))?;
        Ok(self.elaborate(identity, source.clone(), &step::split(&Span::whole(&source)), place))
    }

    fn read(&mut self, place: &Place) -> Result<Arc<Source>, Diagnostic> {
        let name = files::tidy(&place.path).display().to_string();
        self.consulted.push(place.path.clone());
        match self.carried.get(&files::portable(&place.key)) {
            Some(text) if self.prefer_carried || !place.path.exists() => {
                Ok(Source::new(name, clean(text)))
            }
            // A device or a pipe could keep a check waiting for ever.
            _ if fs::metadata(&place.path).is_ok_and(|file| !file.is_file()) => {
                Err(Diagnostic::new(format!("cannot import `{name}`: it is not a regular file")))
            }
            _ => Ok(step::decoded(name, &files::read(&place.path)?)),
        }
    }

    fn elaborate(
        &mut self,
        identity: Identity,
        source: Arc<Source>,
        steps: &[Step],
        place: Option<Place>,
    ) -> Arc<Module> {
        self.loading.push((identity.clone(), source.name.clone()));
        let (imports, entries, env) = (Vec::new(), Vec::new(), Env::default());
        let mut module = Module { source, place, imports, entries, env };
        let mut rest = steps;
        while let Some((step, later)) = rest.split_first() {
            let number = steps.len() - rest.len();
            let proof;
            (proof, rest) = later.split_at(step.proof_length(later));
            match guard(|| self.item(step, proof, &mut module)).flatten() {
                Ok(claim) => module.entries.extend(claim.map(|it| (number, Entry::Claim(it)))),
                Err(error) => {
                    module.env.fail(step);
                    module.entries.push((number, Entry::Error(error)));
                    let unstated = |name| (number, Entry::Unstated { name, line: step.line });
                    module.entries.extend(step.claim_name().map(unstated));
                }
            }
        }
        self.loading.pop();
        let module = Arc::new(module);
        self.modules.insert(identity, module.clone());
        module
    }

    fn item(
        &mut self,
        step: &Step,
        proof: &[Step],
        module: &mut Module,
    ) -> Result<Option<Arc<Claim>>, Diagnostic> {
        let env = &mut module.env;
        match &step.kind {
            Kind::Import(import) => {
                let imported = self.import(import, &step.span, module.place.as_ref())?;
                env.import(&imported.env, &step.span);
                module.imports.push((step.span.clone(), imported));
            }
            Kind::Definition(item) => env.define(item)?,
            Kind::Refute(header) => {
                let claim = Claim::new(env.heading(header, step)?, env.clone(), Plan::Refute);
                return Ok(Some(claim));
            }
            Kind::Theorem(header, by) => {
                let heading = env.new_theorem(header, step)?;
                let claim = Claim::new(heading, env.clone(), plan(by.as_ref(), proof));
                env.add_theorem(&claim);
                return Ok(Some(claim));
            }
            Kind::Proof | Kind::Tactic | Kind::Qed => return Err(step.outside_proof()),
            Kind::BrokenItem(error) | Kind::BrokenTactic(error) => return Err(error.clone()),
        }
        Ok(None)
    }
}

fn plan(by: Option<&Span>, proof: &[Step]) -> Plan {
    let tactics = proof.iter().enumerate().filter_map(|(index, step)| match &step.kind {
        Kind::Tactic => Some(Ok(step.span.clone())),
        Kind::Proof if index > 0 => Some(Err(step.begun_already())),
        _ => step.syntax_error().cloned().map(Err),
    });
    let qed = proof.last().filter(|step| matches!(step.kind, Kind::Qed));
    Plan::Tactics {
        tactics: by.cloned().map(Ok).into_iter().chain(tactics).collect(),
        end: by.or(qed.map(|step| &step.span)).cloned(),
    }
}

fn library_module(name: &str, span: &Span) -> Result<(&'static str, &'static str), Diagnostic> {
    LIBRARY.iter().find(|(known, _)| *known == name).copied().ok_or_else(|| {
        let names = || LIBRARY.iter().map(|(name, _)| *name);
        let help = match suggest(name, names()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("a file of your own goes in quotes: `import \"{name}.dslp\"`"),
        };
        Diagnostic::new(format!("the library has no module `{name}`"))
            .at(span, "unknown module")
            .note(format!("it has {}", names().collect::<Vec<_>>().join(", ")))
            .help(help)
    })
}
