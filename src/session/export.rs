//! A session as a script.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::{self, Disk, Files};
use super::history::Session;
use super::module::Module;
use super::state::Open;
use super::step::{Kind, Step};

pub struct Export {
    pub script: String,
    /// Copies of imported files that the disk no longer has, and where they must go.
    pub copies: Vec<(PathBuf, String)>,
    /// The theorems whose proofs were open, and are closed with `sorry`.
    pub unfinished: Vec<String>,
}

/// Where an exported script finds the user's files that it imports.
enum Imports<'a> {
    /// Where they are now, seen from this folder.
    InPlace(&'a Path),
    /// In a folder of this name beside the script, numbered by their position here.
    Copied(String, Vec<&'a Arc<Module>>),
}

impl Session {
    /// The script to write at `path`.
    pub fn export(&self, path: &Path) -> Export {
        let in_place = self.imported_files().all(|(place, module)| {
            let leads_to = |(step, imported): &(Step, Arc<Module>)| {
                step.imported_path().zip(imported.place.as_ref()).is_none_or(|(path, target)| {
                    files::real(&place.sibling(path).path) == files::real(&target.path)
                })
            };
            Disk.reads_as(&place.path, &module.source.text) && module.imports.iter().all(leads_to)
        });
        let imports = if in_place {
            Imports::InPlace(files::folder_of(path))
        } else {
            let folder = format!("{}-imports", path.file_stem().unwrap_or_default().display());
            Imports::Copied(folder, self.imported_files().map(|(_, module)| module).collect())
        };
        let copies = imports.copies(files::folder_of(path));
        let mut export = Export { script: String::new(), copies, unfinished: Vec::new() };

        let mut open: Option<&Open> = None;
        let mut was_long = false;
        for frame in &self.frames {
            let step = &frame.step;
            let mut text = step.text();
            if step.is_item() {
                export.close(open);
                let is_long = text.contains('\n') || frame.state.open.is_some();
                if !export.script.is_empty() && (was_long || is_long) {
                    export.script.push('\n');
                }
                was_long = is_long;
            } else if open.is_some_and(|open| open.steps == 0) && !matches!(step.kind, Kind::Proof)
            {
                export.script += "proof\n";
            }
            if let Some(path) = frame.state.imported.as_ref().and_then(|it| imports.path_of(it)) {
                text = step.text_around(&import_of(&path));
            }
            if matches!(step.kind, Kind::Tactic) {
                text = format!("  {}", text.replace('\n', "\n  "));
            }
            export.script += &format!("{text}\n");
            open = frame.state.open.as_ref();
        }
        export.close(open);

        if !self.pending().is_empty() {
            export.script += "\n// These steps are still to be mended:\n";
        }
        for step in self.pending() {
            step.text().lines().for_each(|line| export.script += &format!("// {line}\n"));
        }
        export
    }
}

impl Export {
    fn close(&mut self, open: Option<&Open>) {
        let Some(open) = open else { return };
        let goals = open.proof.goals().len();
        self.script += if open.steps == 0 { "proof\n" } else { "" };
        self.script += &"  sorry\n".repeat(goals);
        self.script += "qed\n";
        if goals > 0 {
            self.unfinished.push(open.heading.name.clone());
        }
    }
}

impl Imports<'_> {
    /// The path by which the script imports a module, unless that is one of the library's.
    fn path_of(&self, module: &Arc<Module>) -> Option<String> {
        match self {
            Self::InPlace(folder) => {
                Some(files::portable(&files::relative(folder, &module.place.as_ref()?.path)?))
            }
            Self::Copied(folder, modules) => {
                Some(format!("{folder}/{}", copy_of(module, modules)?))
            }
        }
    }

    fn copies(&self, beside: &Path) -> Vec<(PathBuf, String)> {
        let Self::Copied(folder, modules) = self else { return Vec::new() };
        let copy = |module: &&Arc<Module>| {
            let mut text = module.source.text.clone();
            for (step, imported) in module.imports.iter().rev() {
                if let Some(name) = copy_of(imported, modules) {
                    text.replace_range(step.span.range.clone(), &import_of(&name));
                }
            }
            Some((beside.join(folder).join(copy_of(module, modules)?), text))
        };
        modules.iter().filter_map(copy).collect()
    }
}

/// The name of a module's copy. A path in a stored session never chooses the folder written to.
fn copy_of(module: &Arc<Module>, modules: &[&Arc<Module>]) -> Option<String> {
    let number = modules.iter().position(|other| Arc::ptr_eq(other, module))? + 1;
    Some(format!("{number}-{}.dslp", module.place.as_ref()?.path.file_stem()?.display()))
}

fn import_of(path: &str) -> String {
    format!("import \"{path}\"")
}
