//! A table of names, and the one rule by which they hide each other.
//!
//! What a file defines hides what it imports, and a later import hides an earlier one. A definition
//! that fails hides its name like any other, so that no use of it can mean something else.

use rpds::RedBlackTreeMapSync;

use super::{Diagnostic, Name, Span};

/// Where a name comes from.
#[derive(Clone, Debug)]
pub struct Binding {
    /// The name, in its definition.
    pub origin: Span,
    /// The `import` that brought it here. A local definition has none.
    pub import: Option<Span>,
    /// Another imported definition of the name, which this one hides.
    pub hides: Option<Span>,
    pub failed: bool,
    /// Where this file has defined the name without an error, even if it did so again with one.
    taken: Option<Span>,
}

/// Persistent: a clone costs nothing, and does not see later additions.
#[derive(Clone, Debug)]
pub struct Namespace<T>(RedBlackTreeMapSync<String, (Binding, Option<T>)>);

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Self(RedBlackTreeMapSync::new_sync())
    }
}

impl Binding {
    /// A definition in this file.
    pub fn local(origin: Span) -> Self {
        Self { taken: Some(origin.clone()), origin, import: None, hides: None, failed: false }
    }

    /// The error for a use of the name, whose definition has failed.
    pub fn failure(&self, used: &Span) -> Diagnostic {
        Diagnostic::new(format!("`{}` cannot be used", self.origin.text()))
            .at(used, "used here")
            .at(&self.origin, "its definition has an error")
            .help("mend the definition first")
    }
}

impl<T: Clone> Namespace<T> {
    /// A name whose definition failed has no value.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.get(name)?.1.as_ref()
    }

    /// The names that have a value, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().filter_map(|(name, (_, value))| Some((name.as_str(), value.as_ref()?)))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|(name, _)| name)
    }

    pub fn binding(&self, name: &str) -> Option<&Binding> {
        self.0.get(name).map(|(binding, _)| binding)
    }

    /// Where `name` was introduced.
    pub fn origin(&self, name: &str) -> Option<&Span> {
        self.binding(name).map(|binding| &binding.origin)
    }

    /// Where this file has defined `name`, if it has done so without an error.
    pub fn local(&self, name: &str) -> Option<&Span> {
        self.binding(name)?.taken.as_ref()
    }

    /// Defines a name that is new in this file.
    pub fn add(&mut self, name: &Name, value: T) -> Result<(), Diagnostic> {
        if let Some(earlier) = self.local(&name.text) {
            return Err(Diagnostic::new(format!("`{}` is already defined", name.text))
                .at(&name.span, "defined again here")
                .at(earlier, "first defined here")
                .help("choose another name"));
        }
        self.set(name, Some(value));
        Ok(())
    }

    /// Hides whatever `name` meant. `None` records that its definition has failed.
    pub fn set(&mut self, name: &Name, value: Option<T>) {
        let mut binding = Binding::local(name.span.clone());
        if value.is_none() {
            (binding.failed, binding.taken) = (true, self.local(&name.text).cloned());
        }
        self.0.insert_mut(name.text.clone(), (binding, value));
    }

    /// Brings in all of `other`, by the `import` at `at`.
    pub fn import(&mut self, other: &Self, at: &Span) {
        for (name, (theirs, value)) in &other.0 {
            let hidden = match self.binding(name) {
                None => None,
                Some(own) if own.import.is_none() => continue,
                Some(own) if own.origin.is(&theirs.origin) => own.hides.clone(),
                Some(own) => Some(own.origin.clone()),
            };
            let hides = hidden.or_else(|| theirs.hides.clone());
            let binding =
                Binding { import: Some(at.clone()), hides, taken: None, ..theirs.clone() };
            self.0.insert_mut(name.clone(), (binding, value.clone()));
        }
    }
}
