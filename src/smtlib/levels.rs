//! The stack of assertion levels, and how long declarations last.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::commands::{Action, Result, Script};
use super::heap::Heap;
use super::reader::{Kind, Sexp};

/// A point to go back to.
#[derive(Clone, Default)]
pub struct Mark {
    symbols: usize,
    sort_names: usize,
    declarations: usize,
    assertions: usize,
    heap: Option<Rc<Heap>>,
}

#[derive(Default)]
pub struct Levels<'a> {
    /// Each with the number of levels that were pushed there, which is not 0.
    marks: Vec<(Mark, usize)>,
    /// `:global-declarations`: whether declarations outlast their level.
    global: bool,
    /// The commands that made the declarations in scope.
    declarations: Vec<&'a Sexp<'a>>,
    /// Those that `reset-assertions` took from the first level, the latest script's first.
    lapsed: Vec<&'a Sexp<'a>>,
}

impl Levels<'_> {
    pub fn depth(&self) -> usize {
        self.marks.iter().fold(0, |depth, (_, pushed)| depth.saturating_add(*pushed))
    }
}

impl<'a> Script<'a> {
    /// Translates a command. One that fails changes nothing.
    ///
    /// By the standard `reset-assertions` ends every declaration, but z3 keeps them and clients
    /// count on that. So a command that fails without them is tried again with them.
    pub fn run(&mut self, command: &'a Sexp<'a>) -> Result<Action> {
        let start = self.mark();
        let result = self.attempt(command);
        if result.is_ok() || self.levels.lapsed.is_empty() {
            return result;
        }
        for declaration in self.levels.lapsed.clone() {
            // It fails if its name has been declared anew.
            let _ = self.attempt(declaration);
        }
        self.attempt(command).inspect_err(|_| self.go_back(start))
    }

    fn attempt(&mut self, command: &'a Sexp<'a>) -> Result<Action> {
        let start = self.mark();
        let Some((name, args)) = command.form() else {
            return Err(self.expected(command, "a command, such as `(assert ...)`"));
        };
        let result = self.command(command, name, args);
        if result.is_err() {
            self.leave_term();
            self.go_back(start);
        } else if name.starts_with("declare-") || name.starts_with("define-") {
            self.levels.declarations.push(command);
        }
        result
    }

    pub fn push(&mut self, count: Option<&Sexp>) -> Result<()> {
        let (mark, count) = (self.mark(), self.count(count)?);
        self.levels.marks.extend((count > 0).then_some((mark, count)));
        Ok(())
    }

    pub fn pop(&mut self, command: &Sexp, count: Option<&Sexp>) -> Result<Action> {
        let (mut left, mut kept) = (self.count(count)?, self.levels.marks.len());
        while left > 0 {
            let Some((mark, pushed)) = self.levels.marks[..kept].last().cloned() else {
                return Err(self.error(command, "`pop` has no matching `push`", "pops too much"));
            };
            kept -= 1;
            if pushed >= left {
                self.levels.marks.truncate(kept);
                self.levels.marks.extend((pushed > left).then(|| (mark.clone(), pushed - left)));
                self.close(mark);
                return Ok(Action::Forget);
            }
            left -= pushed;
        }
        Ok(Action::Nothing)
    }

    pub fn reset_assertions(&mut self) {
        if let Some((first, _)) = std::mem::take(&mut self.levels.marks).into_iter().next() {
            self.close(first);
        }
        if !self.levels.global {
            let Levels { declarations, lapsed, .. } = &mut self.levels;
            let declared = |command: &&'a Sexp<'a>| {
                command.form().map(|(name, args)| (name, args.first().map(Sexp::text)))
            };
            let latest: FxHashSet<_> = declarations.iter().map(declared).collect();
            lapsed.retain(|command| !latest.contains(&declared(command)));
            lapsed.splice(..0, declarations.iter().copied());
        }
        self.close(Mark::default());
    }

    pub fn set_global(&mut self, global: bool) {
        if self.levels.global {
            // What has been declared so far is global, and stays so.
            let now = self.mark();
            for (mark, _) in &mut self.levels.marks {
                *mark = Mark { assertions: mark.assertions, ..now.clone() };
            }
        }
        self.levels.global = global;
    }

    fn count(&self, count: Option<&Sexp>) -> Result<usize> {
        count.map_or(Ok(1), |count| match count.kind {
            Kind::Numeral(digits) => {
                digits.parse().map_err(|_| self.expected(count, "a smaller number"))
            }
            _ => Err(self.expected(count, "a number of levels")),
        })
    }

    fn mark(&self) -> Mark {
        Mark {
            symbols: self.symbols.len(),
            sort_names: self.sort_names.len(),
            declarations: self.levels.declarations.len(),
            assertions: self.assertions.len(),
            heap: self.heap.clone(),
        }
    }

    /// Ends the levels that were pushed at `mark`, and any since.
    fn close(&mut self, mark: Mark) {
        match self.levels.global {
            true => self.assertions.truncate(mark.assertions),
            false => self.go_back(mark),
        }
    }

    fn go_back(&mut self, mark: Mark) {
        self.symbols.truncate(mark.symbols);
        self.sort_names.truncate(mark.sort_names);
        self.levels.declarations.truncate(mark.declarations);
        self.assertions.truncate(mark.assertions);
        self.heap = mark.heap;
    }
}
