//! Checking whole files, on all cores, with the results in a fixed order.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use rustc_hash::FxHashSet;

use super::claim::{Checker, Claim};
use super::loader::Loader;
use super::module::{Entry, Module};
use super::step::Script;
use super::{files, worker};
use crate::syntax::Diagnostic;

/// The entries of one file.
pub struct Section {
    /// The path as it was named, or `None` for a file that was only imported.
    pub named: Option<PathBuf>,
    /// Each with the number of the step that it comes from.
    pub entries: Vec<(usize, Entry)>,
}

/// Everything that one call checks, elaborated and in the order of the report.
#[derive(Default)]
pub struct Batch {
    pub sections: Vec<Section>,
    /// The files whose content matters to the result.
    pub consulted: Vec<PathBuf>,
}

impl Batch {
    /// The scripts and sessions at these paths, and the scripts under those that are folders.
    pub fn of_paths(paths: &[PathBuf]) -> Self {
        let mut scripts = Vec::new();
        let mut consulted = Vec::new();
        for path in paths {
            match expand(path) {
                Ok(paths) => {
                    scripts.extend(paths.iter().map(|path| Script::read(path)));
                    consulted.extend(paths);
                }
                Err(error) => scripts.push(Err(error)),
            }
        }
        let mut batch = Self::of_scripts(scripts.iter().map(Result::as_ref));
        batch.consulted.extend(consulted);
        batch
    }

    pub fn of_scripts<'a>(
        scripts: impl Iterator<Item = Result<&'a Script, &'a Diagnostic>>,
    ) -> Self {
        let mut shared = Loader::default();
        let mut load = |script: &Script| match &script.carried {
            Some(carried) => {
                let mut own = Loader::default();
                own.carry(&script.path, carried, true);
                own.root(script)
            }
            None => shared.root(script),
        };
        let roots: Vec<_> = scripts.map(|s| s.map(|script| (&script.path, load(script)))).collect();
        let mut seen = roots.iter().flatten().map(|(_, module)| Arc::as_ptr(module)).collect();
        let mut batch = Self { sections: Vec::new(), consulted: shared.consulted };
        for root in &roots {
            let section = match root {
                Ok((path, module)) => {
                    batch.add_imports(module, &mut seen);
                    Section { named: Some(path.to_path_buf()), entries: module.entries.clone() }
                }
                Err(error) => {
                    Section { named: None, entries: vec![(0, Entry::Error((*error).clone()))] }
                }
            };
            batch.sections.push(section);
        }
        batch
    }

    /// The user's imported files are checked whole. The library is checked where it is used.
    fn add_imports(&mut self, module: &Module, seen: &mut FxHashSet<*const Module>) {
        for (_, imported) in &module.imports {
            if seen.insert(Arc::as_ptr(imported)) {
                self.add_imports(imported, seen);
                let mut entries = imported.entries.clone();
                entries.retain(|(_, it)| imported.place.is_some() || matches!(it, Entry::Error(_)));
                self.sections.push(Section { named: None, entries });
            }
        }
    }

    pub fn claims(&self) -> Vec<Arc<Claim>> {
        let entries = self.sections.iter().flat_map(|section| &section.entries);
        entries
            .filter_map(
                |(_, entry)| if let Entry::Claim(claim) = entry { Some(claim) } else { None },
            )
            .cloned()
            .collect()
    }
}

/// The files that a path on the command line stands for.
pub fn expand(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let scripts = files::scripts_under(path)?;
    if scripts.is_empty() {
        return Err(Diagnostic::new(format!("`{}` holds no `.dslp` file", path.display())));
    }
    Ok(scripts)
}

/// Runs `report`, which asks for the outcomes of `claims` in order, while other threads work ahead.
pub fn ahead_of<T>(claims: &[Arc<Claim>], checker: &Checker, report: impl FnOnce() -> T) -> T {
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some(claim) = claims.get(next.fetch_add(1, Ordering::Relaxed)) {
            if claim.prepare(checker).is_err() {
                break;
            }
        }
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    thread::scope(|scope| {
        if cores > 1 && claims.len() > 1 {
            // If a thread cannot start, `report` does its share.
            (0..cores.min(claims.len())).for_each(|_| drop(worker::spawn(scope, work)));
        }
        let result = report();
        next.store(claims.len(), Ordering::Relaxed);
        result
    })
}
