//! What the names in a step refer to, as far as its tokens tell.

use super::env::Env;
use super::step::Step;
use crate::syntax::{
    Binding, Diagnostic, Introduced, Mention, Role, Space, Span, Symbol, doubts, introduced,
    mentions,
};

/// A name in a step, with the definition that it refers to, if any.
pub struct Reference {
    pub mention: Mention,
    pub target: Option<(Space, Binding)>,
}

impl Env {
    /// The names in a step that comes next.
    pub fn references(&self, step: &Step) -> Vec<Reference> {
        let own = introduced(&step.span);
        let tactic = step.tactic().map_or(usize::MAX, |tactic| tactic.range.start);
        let refer = |mention: Mention| {
            let (name, in_tactic) = (&mention.name, mention.name.span.range.start >= tactic);
            let local = |at: &Span| Binding::local(at.clone());
            if let Some(it) = own.iter().find(|it| it.name.span.range == name.span.range) {
                return Reference { target: Some((it.space, local(&it.name.span))), mention };
            }
            if mention.role == Role::Field {
                let origin = self.library().scope.field_origin(&name.text);
                return Reference { target: origin.map(|it| (Space::Fields, local(it))), mention };
            }
            let spaces: &[Space] = match mention.role {
                Role::Call if in_tactic => &[Space::Symbols, Space::Programs, Space::Tactics],
                Role::Bare if in_tactic => {
                    &[Space::Lemmas, Space::Tactics, Space::Symbols, Space::Programs]
                }
                Role::Call | Role::Bare => &[Space::Symbols, Space::Programs],
                Role::Sort => &[Space::Types, Space::Records],
                Role::Field | Role::Bound(_) | Role::Assigned => &[],
            };
            let may_take_arguments = in_tactic || mention.role != Role::Bare;
            let target = spaces.iter().find_map(|&space| {
                // A definition may use itself, but a theorem cannot.
                let recursive = |it: &&_| is_named(it, space, &name.text) && space != Space::Lemmas;
                let (binding, bare) = match own.iter().find(recursive) {
                    Some(it) => (local(&it.name.span), it.bare),
                    None => (
                        self.library().binding(space, &name.text)?.clone(),
                        self.is_bare(space, &name.text),
                    ),
                };
                (bare || may_take_arguments).then_some((space, binding))
            });
            Reference { mention, target }
        };
        mentions(&step.span).into_iter().map(refer).collect()
    }

    /// Whether the name can stand with no arguments in a formula or a program.
    fn is_bare(&self, space: Space, name: &str) -> bool {
        let scope = &self.library().scope;
        match (space, scope.symbol(name)) {
            (Space::Symbols, Some(Symbol::Predicate(r))) => r.params().len() == r.globals().len(),
            (Space::Symbols, Some(Symbol::Function(f))) => f.params().is_empty(),
            (Space::Symbols, Some(Symbol::Constructor(c))) => c.fields().is_empty(),
            (Space::Programs, _) => {
                scope.named_program(name).is_some_and(|it| it.params.is_empty())
                    || scope.procedure(name).is_some_and(|f| f.params().is_empty())
            }
            _ => false,
        }
    }

    /// The uses of names that one import hides from another.
    fn hiding_uses(&self, step: &Step) -> Vec<Reference> {
        let mut uses = if self.imports < 2 { Vec::new() } else { self.references(step) };
        uses.retain(|it| it.target.as_ref().is_some_and(|(_, binding)| binding.hides.is_some()));
        uses
    }

    /// Whether there is nothing to [`warn`](Self::warn) of, even for the first time.
    pub(super) fn is_plain(&self, step: &Step) -> bool {
        doubts(&step.span).is_empty() && self.hiding_uses(step).is_empty()
    }

    /// A warning for doubtful text, and for the first use of each name that one import hides from
    /// another.
    pub(super) fn warn(&mut self, step: &Step) -> Vec<Diagnostic> {
        let mut warnings = doubts(&step.span);
        for Reference { mention: Mention { name, .. }, target } in self.hiding_uses(step) {
            let Some((_, Binding { origin, import: Some(import), hides: Some(hidden), .. })) =
                target
            else {
                continue;
            };
            if self.warned.iter().any(|it| it.is(&origin)) {
                continue;
            }
            let (text, used, other) = (&name.text, &origin.source.name, &hidden.source.name);
            let message = format!("`{text}` is the one of `{used}`, which hides that of `{other}`");
            warnings.push(
                Diagnostic::new(message)
                    .at(&name.span, "used here")
                    .at(&import, "it comes through this import")
                    .at(&origin, "this is the one that is used")
                    .at(&hidden, "this one is hidden")
                    .help("the later import wins: rename one of the two, or change the order"),
            );
            self.warned.push_front_mut(origin);
        }
        warnings
    }
}

fn is_named(introduced: &Introduced, space: Space, name: &str) -> bool {
    introduced.space == space && introduced.name.text == name
}
