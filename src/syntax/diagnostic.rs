//! Places in the input, and complaints about them. The front ends render these.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A decoded file, or one input at the REPL.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }
}

/// A range of bytes in a source.
#[derive(Clone, PartialEq, Eq)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn whole(source: &Arc<Source>) -> Self {
        Self { source: source.clone(), range: 0..source.text.len() }
    }

    pub fn text(&self) -> &str {
        self.source.text.get(self.range.clone()).unwrap_or_default()
    }

    /// Whether the two are one place, and not only alike.
    pub fn is(&self, other: &Span) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.range == other.range
    }

    /// From the start of this span to the end of a later one.
    pub fn to(&self, end: &Span) -> Self {
        Self { source: self.source.clone(), range: self.range.start..end.range.end }
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{:?}", self.source.name, self.range)
    }
}

/// Text to put in place of a span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

/// A change to a script that an editor can make at a key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// What it does, as a short command.
    pub title: String,
    /// They do not overlap.
    pub edits: Vec<Edit>,
    pub lemmas: Option<Lemmas>,
}

/// Theorems to put above the item. Whoever has the whole script chooses their names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lemmas {
    /// Of the symbols that they or the edits use, and that are not in scope.
    pub definitions: Vec<String>,
    /// `auto` proves each from those before it.
    pub statements: Vec<String>,
    /// With the names after its text, this gives them to the tactic.
    pub using: Edit,
}

impl Suggestion {
    pub fn new(title: impl Into<String>, edits: Vec<Edit>) -> Self {
        Self { title: title.into(), edits, lemmas: None }
    }
}

impl Lemmas {
    /// The items, and the list of their names.
    pub fn named(&self, is_taken: impl Fn(&str) -> bool) -> (Vec<String>, String) {
        let free = (1u64..).map(|number| format!("lemma{number}")).filter(|it| !is_taken(it));
        let (mut items, mut names) = (self.definitions.clone(), Vec::new());
        for (statement, name) in self.statements.iter().zip(free) {
            let using = if names.is_empty() { "" } else { " using " };
            items.push(format!("theorem {name}: {statement} by auto{using}{}", names.join(", ")));
            names.push(name);
        }
        (items, names.join(", "))
    }
}

/// An error: what is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    /// The cause comes first.
    pub labels: Vec<(Span, String)>,
    /// Further facts, such as a goal. They may run to several lines.
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The name that has no definition, if that is what is wrong.
    pub undefined: Option<Box<Span>>,
    /// A change that does what the help says.
    pub fix: Option<Box<Edit>>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        let (labels, notes) = (Vec::new(), Vec::new());
        Self { message: message.into(), labels, notes, help: None, undefined: None, fix: None }
    }

    pub fn at(mut self, span: &Span, label: impl Into<String>) -> Self {
        self.labels.push((span.clone(), label.into()));
        self
    }

    /// Points at a name that has no definition.
    pub fn undefined(mut self, name: &Span, label: impl Into<String>) -> Self {
        self.undefined = Some(Box::new(name.clone()));
        self.at(name, label)
    }

    /// If a name is `near` the one at `span`, offers it in place of any other help.
    pub fn did_you_mean(self, span: &Span, near: Option<impl AsRef<str>>) -> Self {
        let Some(near) = near else { return self };
        self.help(format!("did you mean `{}`?", near.as_ref())).fix(span, near.as_ref())
    }

    /// If there is `advice` for this very mistake, offers it in place of any guess.
    pub(super) fn advice(self, advice: Option<impl Into<String>>) -> Self {
        let Some(advice) = advice else { return self };
        Self { fix: None, ..self.help(advice) }
    }

    pub fn fix(mut self, span: &Span, text: impl Into<String>) -> Self {
        self.fix = Some(Box::new(Edit { span: span.clone(), text: text.into() }));
        self
    }

    /// The fix, with a title.
    pub fn suggestion(&self) -> Option<Suggestion> {
        let edit = self.fix.as_deref()?.clone();
        let title = match (edit.span.text(), edit.text.trim()) {
            ("", new) => format!("Insert `{new}`"),
            (old, "") => format!("Remove `{old}`"),
            (old, new) => format!("Replace `{old}` with `{new}`"),
        };
        Some(Suggestion::new(title, vec![edit]))
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}
