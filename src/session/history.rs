//! A session: the steps accepted so far, each with the state after it.
//!
//! States are persistent, so undo and redo only move a frame between two stacks.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::carried::Carried;
use super::claim::Checker;
use super::files::{Disk, Files};
use super::loader::{Loader, Place};
use super::module::Module;
use super::problem::{Grade, Problem, Refusal};
use super::state::{Effect, State};
use super::step::{Kind, Script, Step};
use super::stored::Stored;
use super::worker::guard;
use crate::tactics::Tactic;

#[derive(Clone)]
pub(super) struct Frame {
    /// Unique in the session. Frames with the same serial have the same frames below them.
    pub serial: u64,
    pub step: Step,
    pub state: State,
}

/// Identifies what a session holds, to tell whether it has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Revision {
    pub(super) frames: u64,
    pub(super) pending: u64,
}

/// A point to come back to, after steps that may have to be taken anew.
pub struct Mark {
    frames: usize,
    /// The next step may amend the last one, or hide names in its state.
    last: Option<Frame>,
}

#[derive(Default)]
pub struct Session {
    /// The file that imports are relative to.
    pub(super) home: Place,
    carried: Arc<Carried>,
    initial: State,
    pub(super) frames: Vec<Frame>,
    undone: Vec<Frame>,
    /// Stored steps that have not run, because the first of them does not check.
    pending: VecDeque<Step>,
    pending_grade: Grade,
    pending_serial: u64,
    serials: u64,
}

impl Session {
    /// A session in which every step of the script is pending.
    pub fn of(script: Script) -> Self {
        Self {
            home: Place::root(&script.path),
            carried: script.carried.unwrap_or_default(),
            pending: script.steps.into(),
            ..Self::default()
        }
    }

    pub fn state(&self) -> &State {
        self.frames.last().map_or(&self.initial, |frame| &frame.state)
    }

    /// The state before the last step.
    pub fn previous_state(&self) -> &State {
        self.frames.iter().nth_back(1).map_or(&self.initial, |frame| &frame.state)
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Step> + ExactSizeIterator {
        self.frames.iter().map(|frame| &frame.step)
    }

    pub fn pending(&self) -> &VecDeque<Step> {
        &self.pending
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty() && self.pending.is_empty()
    }

    pub fn revision(&self) -> Revision {
        let frames = self.frames.last().map_or(0, |frame| frame.serial);
        Revision { frames, pending: self.pending_serial }
    }

    /// What `check` would say of the session.
    pub fn grade(&self) -> Grade {
        let state = self.state();
        let is_unreadable = |step: &Step| {
            matches!(step.kind, Kind::Tactic)
                && Tactic::parse(&step.span, state.env.library()).is_err()
        };
        // Only the open proof's tactics can be parsed yet: later ones may use later definitions.
        let mut open_proof = self.pending.iter().take_while(|step| !step.is_item());
        if self.pending.is_empty() {
            state.grade()
        } else if open_proof.any(is_unreadable)
            || self.pending.iter().any(|it| it.syntax_error().is_some())
        {
            Grade::BadInput
        } else {
            self.pending_grade.max(Grade::Fail)
        }
    }

    /// Takes a step. One that is refused changes nothing.
    pub fn feed(&mut self, step: &Step, checker: &Checker) -> Result<Vec<Effect>, Refusal> {
        self.advance(step, false, checker)
    }

    /// Takes a step in place of the last one. One that is refused changes nothing.
    pub fn amend(&mut self, step: &Step, checker: &Checker) -> Result<Vec<Effect>, Refusal> {
        let last = self.frames.pop();
        self.feed(step, checker).inspect_err(|_| self.frames.extend(last))
    }

    /// Hides the names of an item that was refused, as a file does.
    pub fn hide(&mut self, refused: &Step) {
        self.frames.last_mut().map_or(&mut self.initial, |it| &mut it.state).env.fail(refused);
    }

    pub fn mark(&self) -> Mark {
        Mark { frames: self.frames.len(), last: self.frames.last().cloned() }
    }

    /// Forgets the steps that were fed or amended since the mark.
    pub fn return_to(&mut self, mark: Mark) {
        self.frames.truncate(mark.frames.saturating_sub(1));
        if mark.last.is_none() {
            self.initial = State::default();
        }
        self.frames.extend(mark.last);
    }

    fn advance(
        &mut self,
        step: &Step,
        stored: bool,
        checker: &Checker,
    ) -> Result<Vec<Effect>, Refusal> {
        let mut state = self.state().clone();
        if matches!(step.kind, Kind::Import(_)) {
            Arc::make_mut(&mut state.loader).carry(&self.home.path, &self.carried, stored);
        }
        let effects = guard(|| state.take(step, &self.home, checker))
            .map_err(|panic| Problem::failure(panic.at(&step.span, "in this step")))??;
        self.serials += 1;
        self.frames.push(Frame { serial: self.serials, step: step.clone(), state });
        self.undone.clear();
        Ok(effects)
    }

    pub fn undo(&mut self) -> Option<&Step> {
        self.undone.push(self.frames.pop()?);
        self.undone.last().map(|frame| &frame.step)
    }

    pub fn redo(&mut self) -> Option<&Step> {
        self.frames.push(self.undone.pop()?);
        self.frames.last().map(|frame| &frame.step)
    }

    /// Undoes the open proof and its statement, and says how many steps that was.
    pub fn abort(&mut self) -> usize {
        let steps = self.state().open.as_ref().map_or(0, |open| open.steps + 1);
        (0..steps).filter(|_| self.undo().is_some()).count()
    }

    /// Runs the first pending step. If it is refused, it stays pending.
    pub fn take_pending(&mut self, checker: &Checker) -> Option<Result<Vec<Effect>, Refusal>> {
        let step = self.pending.front()?.clone();
        let result = self.advance(&step, true, checker);
        match &result {
            Ok(_) => self.splice_pending(1, Vec::new()),
            Err(refusal) => self.pending_grade = refusal.grade(),
        }
        Some(result)
    }

    /// Puts `steps` in place of the first `count` pending ones.
    pub fn splice_pending(&mut self, count: usize, steps: Vec<Step>) {
        self.pending.drain(..count.min(self.pending.len()));
        steps.into_iter().rev().for_each(|step| self.pending.push_front(step));
        self.pending_grade = Grade::Fail;
        self.pending_serial += 1;
    }

    /// The user's files that the accepted steps import, directly or not.
    pub(super) fn imported_files(&self) -> impl Iterator<Item = (&Place, &Arc<Module>)> {
        self.state()
            .loader
            .modules()
            .iter()
            .filter_map(|module| Some((module.place.as_ref()?, module)))
    }

    /// The imported files whose text on disk is not the text in use.
    pub fn changed_files(&self) -> Vec<PathBuf> {
        let changed = self.imported_files().filter(|(place, module)| {
            Disk.has(&place.path) && !Disk.reads_as(&place.path, &module.source.text)
        });
        changed.map(|(place, _)| place.path.clone()).collect()
    }

    /// Each accepted `import`, with what it brought in.
    pub(super) fn imports(&self) -> impl Iterator<Item = (Step, Arc<Module>)> {
        self.frames.iter().filter_map(|it| Some((it.step.clone(), it.state.imported.clone()?)))
    }

    /// The files that the session needs, for its pending steps too.
    pub(super) fn carried(&self) -> Carried {
        let mut imports: Vec<_> = self.imports().collect();
        let mut loader = Loader::clone(&self.state().loader);
        loader.carry(&self.home.path, &self.carried, true);
        for step in self.pending.iter().filter(|step| step.imported_path().is_some()) {
            if let Kind::Import(import) = &step.kind
                && let Ok(module) = loader.import(import, &step.span, Some(&self.home))
            {
                imports.push((step.clone(), module));
            }
        }
        let mut carried = Carried::of(&imports, loader.modules());
        // Once it is mended, a pending step may import any of the others.
        if !self.pending.is_empty() {
            carried.keep(&self.carried);
        }
        carried
    }

    pub fn stored(&self) -> Stored {
        let pending = self.pending.iter().map(Step::text).collect();
        Stored::new(self.steps().map(Step::text).collect(), pending, self.carried())
    }

    /// Whether the script or session at `path` holds nothing but the first steps of this session,
    /// so that replacing it loses nothing.
    pub fn extends(&self, path: &Path) -> bool {
        let Ok(script) = Script::read(path) else { return false };
        let mut ours = self.steps().chain(&self.pending).filter(|s| !matches!(s.kind, Kind::Proof));
        let mut theirs = script.steps.iter().filter(|step| !matches!(step.kind, Kind::Proof));
        !script.steps.is_empty()
            && theirs.all(|step| ours.next().is_some_and(|our| our.text() == step.text()))
    }
}
