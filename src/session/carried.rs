//! The copies of the user's files that a saved session carries, and which import means which.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use super::files;
use super::module::Module;
use super::step::{self, Step};
use crate::syntax::{Source, Span, clean};

/// For the key of each importer, the key of the file that each path in it means.
pub type Routes = BTreeMap<String, BTreeMap<String, String>>;

/// A file's key is its path from the session's folder. The session's own is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Carried {
    pub files: BTreeMap<String, String>,
    /// Only the imports that do not lead where their spelling says: those that went through a
    /// link, or reached a file by a second way.
    pub routes: Routes,
}

/// The key that an import spells.
fn spelt(importer: &str, relative: &str) -> String {
    files::portable(&files::tidy(&files::beside(importer.as_ref(), relative)))
}

impl Carried {
    /// All that a session's `imports` lead to, which is among `modules`.
    pub(super) fn of(imports: &[(Step, Arc<Module>)], modules: &[Arc<Module>]) -> Self {
        let (mut carried, mut keys) = (Self::default(), BTreeMap::new());
        for module in modules {
            let Some(place) = &module.place else { continue };
            let mut key = place.key.clone();
            while carried.files.contains_key(&key) {
                key.insert_str(0, "./");
            }
            carried.files.insert(key.clone(), module.source.text.clone());
            keys.insert(Arc::as_ptr(module), key);
        }
        let importers =
            modules.iter().filter_map(|it| Some((&**keys.get(&Arc::as_ptr(it))?, &*it.imports)));
        for (importer, imports) in importers.chain([("", imports)]) {
            for (step, module) in imports {
                if let (Some(path), Some(key)) =
                    (step.imported_path(), keys.get(&Arc::as_ptr(module)))
                    && spelt(importer, path) != *key
                {
                    carried.route(importer, path, key);
                }
            }
        }
        carried
    }

    fn route(&mut self, importer: &str, path: &str, key: &str) {
        self.routes.entry(importer.to_owned()).or_default().insert(path.into(), key.into());
    }

    /// Adds the files of `other` under the keys that are free.
    pub(super) fn keep(&mut self, other: &Self) {
        for (key, text) in &other.files {
            if !self.files.contains_key(key) {
                self.files.insert(key.clone(), text.clone());
                self.routes.extend(other.routes.get(key).map(|it| (key.clone(), it.clone())));
            }
        }
    }

    /// The copy that `import "relative"` means in the file with the key `importer`.
    pub(super) fn key_of(&self, importer: &str, relative: &str) -> Option<String> {
        let routed = self.routes.get(importer).and_then(|routes| routes.get(relative)).cloned();
        Some(routed.unwrap_or_else(|| spelt(importer, relative)))
            .filter(|key| self.files.contains_key(key))
    }

    /// Format 1 has no routes, and carries a file that was reached in two ways under the first
    /// alone. So an accepted import that has no copy means the one whose path ends most like it.
    pub(super) fn infer_routes(&mut self, inputs: &[String]) {
        if self.files.is_empty() {
            return;
        }
        let mut work: Vec<_> = inputs.iter().map(|it| (String::new(), it.clone())).collect();
        let mut seen = BTreeSet::new();
        while let Some((importer, text)) = work.pop() {
            if !text.contains("import") {
                continue;
            }
            let steps = step::split(&Span::whole(&Source::new("", clean(&text))));
            for path in steps.iter().filter_map(Step::imported_path) {
                let key = self.key_of(&importer, path).or_else(|| {
                    let key = self.most_like(spelt(&importer, path).as_ref())?;
                    self.route(&importer, path, &key);
                    Some(key)
                });
                let new = key.filter(|key| seen.insert(key.clone()));
                work.extend(new.map(|key| (key.clone(), self.files[&key].clone())));
            }
        }
    }

    fn most_like(&self, path: &Path) -> Option<String> {
        let likeness = |key: &String| {
            let pairs = Path::new(key).components().rev().zip(path.components().rev());
            pairs.take_while(|(a, b)| a == b).count()
        };
        let most = self.files.keys().map(likeness).max().filter(|most| *most > 0)?;
        match self.files.keys().filter(|key| likeness(key) == most).collect::<Vec<_>>()[..] {
            [only] => Some(only.clone()),
            _ => None,
        }
    }
}
