//! A file that is being edited. Each version keeps the work that the edit cannot have changed.
//!
//! Every declaration has a [`Stamp`], which it keeps while its text and the stamps that it reads
//! stay the same. It reads those of the names that it mentions, and that of the last declaration
//! that is used without being named: an import, a type, or what a notation stands for. A proof also
//! reads the theorems about the procedures that it can reach. A failure reads all that comes before
//! it, since anything there could mend it or change its advice.
//!
//! Up to the first declaration that has changed, the environments are kept too, and so is each claim
//! whose proof and lemmas are the same. So an edit inside a proof builds none of them again.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::claim::{Claim, Legacy};
use super::env::{Declared, Env, Heading};
use super::loader::Loader;
use super::module::{Entry, Module, plan};
use super::passage::{self, Passage};
use super::step::{Kind, Step};
use super::worker::guard;
use crate::logic::{Command, Procedure};
use crate::syntax::{Diagnostic, Listing, Scope, Space, Span};

/// What a module has for an editor.
#[derive(Default)]
pub struct Draft {
    pub items: Vec<Item>,
    /// Whether a definition was interrupted. Such a version only serves to make the next.
    pub is_interrupted: bool,
    /// Stands for all its declarations.
    stamp: Stamp,
    /// For each source by its address, the passages that were parsed from it, in order.
    homes: OnceLock<FxHashMap<usize, Vec<Home>>>,
}

/// A range of a source, and where it starts in the current text.
type Home = (Range<usize>, usize);

pub struct Item {
    pub passage: Passage,
    /// What is known before it.
    pub env: Env,
    /// Its part of the module's entries.
    pub entries: Range<usize>,
    pub claim: Option<Arc<Claim>>,
    /// Whether its text differs from that in the version before.
    pub is_edited: bool,
    made: Made,
    env_after: Env,
    /// Whether it has nothing to warn of.
    is_plain: bool,
    /// Stands for all declarations before it.
    before: Stamp,
    own: Stamp,
    /// Stands for those and its own.
    after: Stamp,
    reads: Arc<Reads>,
}

/// What came of a declaration.
#[derive(Clone)]
enum Made {
    Import(Stamp),
    Definition,
    Heading(Arc<Heading>),
    Error(Diagnostic),
    Interrupted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Stamp(u64);

struct Reads {
    head: Vec<Stamp>,
    proof: Vec<Stamp>,
    /// The procedures that its head names.
    subjects: Vec<Procedure>,
}

/// The stamps of the declarations so far.
#[derive(Default)]
struct Stamps {
    all: Stamp,
    /// That of the last declaration that bears on items that do not name it.
    basis: Stamp,
    names: FxHashMap<Arc<str>, Stamp>,
    theorems: FxHashMap<Procedure, Vec<Stamp>>,
}

impl Stamp {
    fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Stamps {
    fn read(&self, passage: &Passage, env: &Env) -> Reads {
        let (words, library) = (passage.parsed.words(), env.library());
        let of = |words: &[String]| -> Vec<Stamp> {
            let stamp = |word: &String| self.names.get(word.as_str()).copied().unwrap_or_default();
            words.iter().map(stamp).chain([self.basis]).collect()
        };
        let mut proof = of(&words.all);
        for procedure in reached(&words.all, &library.scope) {
            proof.extend(self.theorems.get(&procedure).into_iter().flatten());
        }
        // The names in a user's tactic are looked up where it is called.
        if words.all.iter().any(|word| library.binding(Space::Tactics, word).is_some()) {
            proof.push(self.all);
        }
        let subjects = words.head.iter().filter_map(|it| library.scope.procedure(it)).collect();
        Reads { head: of(&words.head), proof, subjects }
    }

    fn add(&mut self, item: &Item) {
        let (parsed, own) = (&item.passage.parsed, item.own);
        self.all = item.after;
        self.names.extend(parsed.words().introduced.iter().map(|name| (name.clone(), own)));
        match parsed.first().kind {
            Kind::Theorem(..) => {
                let subjects = item.reads.subjects.iter();
                subjects.for_each(|it| self.theorems.entry(*it).or_default().push(own));
            }
            Kind::Import(_) => self.basis = own,
            _ if parsed.words().is_pervasive => self.basis = own,
            _ => {}
        }
    }
}

/// The procedures that the programs of these names can call.
fn reached(words: &[String], scope: &Scope) -> Vec<Procedure> {
    let calls = |body| {
        Listing::nodes(body).into_iter().filter_map(|node| match node.command() {
            Command::Call(call) => Some(call.procedure),
            _ => None,
        })
    };
    let named = words.iter().filter_map(|word| scope.named_program(word));
    let mut pending: Vec<_> = named.flat_map(|it| calls(it.body)).collect();
    pending.extend(words.iter().filter_map(|word| scope.procedure(word)));
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(procedure) = pending.pop() {
        if seen.insert(procedure) {
            found.push(procedure);
            pending.extend(procedure.body().into_iter().flat_map(calls));
        }
    }
    found
}

impl Module {
    /// Whether it was read whole, and its imports lead to the modules that they led to.
    pub(super) fn still_stands(&self, loader: &mut Loader) -> bool {
        let steps = self.draft.items.iter().map(|item| item.passage.parsed.first());
        let mut imported = self.imports.iter().map(|(_, module)| module);
        !self.draft.is_interrupted
            && steps.into_iter().all(|step| match &step.kind {
                Kind::Import(import) => loader
                    .import(import, &step.span, self.place.as_ref())
                    .is_ok_and(|now| imported.next().is_some_and(|then| Arc::ptr_eq(&now, then))),
                _ => true,
            })
    }

    /// Adds the items of its source, with all that can be kept of an `earlier` version.
    pub(super) fn revise(&mut self, earlier: Option<&Module>, loader: &mut Loader) {
        let (text, old) = earlier.map_or(("", &[][..]), |it| (&it.source.text, &it.draft.items));
        let passages: Vec<_> = old.iter().map(|item| &item.passage).collect();
        let mut stamps = Stamps::default();
        for (passage, index) in passage::cut(&self.source, text, &passages) {
            let item = self.revise_item(passage, index.map(|index| &old[index]), &stamps, loader);
            stamps.add(&item);
            item.claim.iter().for_each(|claim| loader.latest.insert(claim));
            self.draft.is_interrupted |= matches!(item.made, Made::Interrupted);
            self.draft.items.push(item);
        }
        self.draft.stamp = stamps.all;
    }

    /// `old` is an earlier version of the item, with the same head.
    fn revise_item(
        &mut self,
        passage: Passage,
        old: Option<&Item>,
        stamps: &Stamps,
        loader: &mut Loader,
    ) -> Item {
        let (env, parsed, first_entry) = (self.env.clone(), &passage.parsed, self.entries.len());
        let number = self.draft.items.len();
        let unedited = old.filter(|old| Arc::ptr_eq(&old.passage.parsed, parsed));
        let undisturbed = old.filter(|old| old.before == stamps.all);
        let reads = match unedited.and(undisturbed) {
            Some(old) => old.reads.clone(),
            None => Arc::new(stamps.read(&passage, &env)),
        };
        let unaffected = unedited.filter(|old| old.reads.proof == reads.proof);
        let is_plain = unaffected.is_some_and(|old| old.is_plain)
            || parsed.steps.iter().all(|step| env.is_plain(step));
        if !is_plain {
            self.warn(number, &parsed.steps);
        }

        let holds =
            |old: &&Item| !matches!(old.made, Made::Error(_)) && old.reads.head == reads.head;
        let kept = undisturbed.or(old.filter(holds));
        // What an import gives depends on other files, also if it failed last time.
        let is_import = matches!(parsed.first().kind, Kind::Import(_));
        let standing =
            undisturbed.filter(|old| !is_import && !matches!(old.made, Made::Interrupted));
        let declared = match standing {
            Some(Item { made: Made::Definition, .. }) => Ok(Declared::Definition),
            _ => self.declare_again(parsed.first(), kept, loader),
        };
        let is_new_definition = matches!(parsed.first().kind, Kind::Definition(_))
            && kept.is_none_or(|old| matches!(old.made, Made::Interrupted));
        let made = match &declared {
            Ok(Declared::Import(module)) => Made::Import(module.draft.stamp),
            Ok(Declared::Definition) => Made::Definition,
            Ok(Declared::Claim(heading)) => Made::Heading(heading.clone()),
            Err(_) if is_new_definition && loader.interrupt.is_raised() => Made::Interrupted,
            Err(error) => Made::Error(error.clone()),
        };
        let kept = kept.filter(|old| match (&old.made, &made) {
            (Made::Import(then), Made::Import(now)) => then == now,
            (then, now) => std::mem::discriminant(then) == std::mem::discriminant(now),
        });

        let earlier = kept.and_then(|old| {
            let claim = old.claim.as_deref()?;
            let legacy = match (undisturbed, unedited) {
                (Some(_), Some(_)) => Legacy::All,
                (Some(_), None) => Legacy::Tactics(parsed.shared_tactics(&old.passage.parsed)),
                _ if unaffected.is_some() && claim.succeeds_in(&env) => Legacy::All,
                _ => return None,
            };
            Some((claim, legacy))
        });
        let make =
            |heading, env: &Env| match unedited.and(standing).and_then(|it| it.claim.as_ref()) {
                Some(claim) if claim.is_up_to_date(&loader.latest) => claim.clone(),
                _ => Claim::followed(heading, env.clone(), plan(&parsed.steps), earlier),
            };
        let after = standing.map(|old| &old.env_after);
        let claim = self.add(number, parsed.first(), declared, make, after);
        Item {
            env,
            env_after: self.env.clone(),
            entries: first_entry..self.entries.len(),
            claim,
            is_edited: unedited.is_none(),
            made,
            is_plain,
            before: stamps.all,
            own: kept.map_or_else(Stamp::new, |old| old.own),
            after: kept.and(undisturbed).map_or_else(Stamp::new, |old| old.after),
            reads,
            passage,
        }
    }

    fn declare_again(
        &mut self,
        step: &Step,
        kept: Option<&Item>,
        loader: &mut Loader,
    ) -> Result<Declared, Diagnostic> {
        let Some(old) = kept.filter(|_| !matches!(step.kind, Kind::Import(_))) else {
            return self.declare(step, loader);
        };
        match &old.made {
            Made::Import(_) | Made::Interrupted => self.declare(step, loader),
            Made::Definition => {
                guard(|| self.env.redefine(step, &old.env_after.library().scope)).flatten()
            }
            Made::Heading(heading) => Ok(Declared::Claim(heading.clone())),
            Made::Error(error) => Err(error.clone()),
        }
    }

    /// The entries of an item.
    pub fn entries_of(&self, item: &Item) -> impl Iterator<Item = &Entry> {
        self.entries[item.entries.clone()].iter().map(|(_, entry)| entry)
    }

    /// The last item that starts at or before this byte.
    pub fn item_at(&self, offset: usize) -> Option<&Item> {
        let items = &self.draft.items;
        items[..items.partition_point(|item| item.passage.start <= offset)].last()
    }

    /// Where a span is in the current text, if it is in this file.
    pub fn locate(&self, span: &Span) -> Option<Range<usize>> {
        if Arc::ptr_eq(&span.source, &self.source) {
            return Some(span.range.clone());
        }
        let homes = self.draft.homes.get_or_init(|| {
            let mut homes: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for Item { passage, .. } in &self.draft.items {
                for (source, range) in passage.homes() {
                    homes.entry(source).or_default().push((range, passage.start));
                }
            }
            homes.values_mut().for_each(|it| it.sort_by_key(|(range, _)| range.start));
            homes
        });
        let homes = homes.get(&Arc::as_ptr(&span.source).addr())?;
        // This is how a fix asks for the top of the file.
        if span.range == (0..0) {
            return Some(0..0);
        }
        let (home, now) =
            homes[..homes.partition_point(|(it, _)| it.start <= span.range.start)].last()?;
        let start = now + span.range.start - home.start;
        (span.range.start <= home.end).then(|| start..start + span.range.len())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::budget::Interrupt;
    use crate::logic::tests::on_large_stack;
    use crate::session::files::Disk;
    use crate::session::{Loader, Module};
    use crate::syntax::Source;

    const SCRIPT: &str = "\
import lists
fun f(x) := x + 1
proc set(x) := [x] := 1
proc twice(x) := set(x); set(x)
theorem one: f(0) = 1 by auto
theorem spec: { x |-> _ } set(x) { x |-> 1 } by auto
theorem user: f(0) = 1 by apply one
theorem caller: { x |-> 0 } twice(x) { x |-> 1 } by auto
theorem long: { y = 1 } x := y { x = 1 }
proof
  wp
  simp
qed
";

    /// The script, checked and then edited.
    fn edited(old: &str, new: &str) -> Arc<Module> {
        let mut loader = Loader::default();
        let mut open = |text: &str| {
            loader = loader.revised(Arc::new(Disk), &Interrupt::default());
            loader.open("draft.dslp".as_ref(), Source::new("draft.dslp", text))
        };
        let checker = crate::session::tests::checker();
        open(SCRIPT).claims().for_each(|claim| assert!(claim.outcome(&checker).is_ok()));
        open(&SCRIPT.replacen(old, new, 1))
    }

    #[test]
    fn only_what_an_edit_affects_is_checked_again() {
        on_large_stack(|| {
            for (old, new, again) in [
                ("import", "// A comment.\nimport", ""),
                ("= 1 by auto", "= 1 by simp", "one"),
                ("one: f(0) = 1", "one: f(1) = 2", "one user"),
                ("x + 1", "1 + x", "one user"),
                ("set(x) { x |-> 1 }", "set(x) { x |-> _ }", "spec caller"),
                ("set(x); set(x)", "set(x)", "caller"),
                ("theorem one", "theorem new: emp |- emp by auto\ntheorem one", "new"),
                ("theorem one", "pred half(x\ntheorem one", ""),
                ("lists", "trees", "one spec user caller long"),
            ] {
                let module = edited(old, new);
                let claims = module.claims().filter(|claim| !claim.is_attempted());
                let names: Vec<_> = claims.map(|claim| claim.heading.name.as_str()).collect();
                assert_eq!(names.join(" "), again, "{new}");
            }
        });
    }

    #[test]
    fn an_edit_in_a_proof_unsettles_only_what_rests_on_it() {
        on_large_stack(|| {
            for (old, new, again) in [
                ("import", "// A comment.\nimport", ""),
                ("= 1 by auto", "= 1 by simp", "one user"),
                ("set(x) { x |-> 1 } by auto", "set(x) { x |-> 1 } by sorry", "spec caller"),
                ("  simp", "  auto", "long"),
            ] {
                let module = edited(old, new);
                let claims = module.claims().filter(|claim| claim.settled().is_none());
                let names: Vec<_> = claims.map(|claim| claim.heading.name.as_str()).collect();
                assert_eq!(names.join(" "), again, "{new}");
            }
        });
    }

    #[test]
    fn a_definition_that_was_interrupted_is_made_again() {
        on_large_stack(|| {
            let (mut loader, interrupt) = (Loader::default(), Interrupt::default());
            let mut open = || {
                loader = loader.revised(Arc::new(Disk), &interrupt);
                let module = loader.open("draft.dslp".as_ref(), Source::new("draft.dslp", SCRIPT));
                (module.draft.is_interrupted, module.errors().count(), module.claims().count())
            };
            interrupt.raise();
            assert_eq!([open(), open()], [(true, 3, 3); 2]);
            interrupt.reset();
            assert_eq!(open(), (false, 0, 5));
        });
    }

    #[test]
    fn a_proof_goes_on_from_the_last_tactic_before_the_edit() {
        on_large_stack(|| {
            for (old, new, kept) in [("  simp", "  auto", 1), ("  wp", "  wp 1", 0), ("qed", "", 2)]
            {
                assert_eq!(edited(old, new).claims().last().unwrap().trail().len(), kept, "{new}");
            }
        });
    }
}
