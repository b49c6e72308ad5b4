//! The goals at a position.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};

use super::workspace::Query;
use crate::session::{Claim, Item, Kind};
use crate::tactics::Proof;
use crate::view::{Terminal, goals};

/// A place in a theorem.
pub struct Spot<'a> {
    pub item: &'a Item,
    pub claim: &'a Arc<Claim>,
    /// How many tactics come before it.
    index: usize,
    /// The tactic that it is in, or on whose line it is.
    pub tactic: Option<Range<usize>>,
}

/// How a proof stands after some of its tactics.
pub enum Stage {
    Reached(Box<Proof>),
    Running,
    /// One of them does not work.
    Unreached,
}

impl<'a> Spot<'a> {
    pub fn of(query: &Query<'a>) -> Option<Self> {
        let (item, at) = (query.item()?, query.range.start);
        let (claim, passage) = (item.claim.as_ref()?, &item.passage);
        let last = &passage.parsed.steps.last()?.kind;
        let is_closed = matches!(last, Kind::Qed | Kind::Theorem(_, Some(_)) | Kind::Refute(_));
        if is_closed && at > query.whole_lines(&passage.range()).end {
            return None;
        }
        let tactics: Vec<_> = passage.parsed.tactics().map(|it| passage.place(it)).collect();
        let is_on = |tactic: &Range<usize>| {
            let lines = query.whole_lines(tactic);
            let is_indentation = query.file.text()[lines.start..tactic.start].trim().is_empty();
            query.touches(&(if is_indentation { lines.start } else { tactic.start }..lines.end))
        };
        let index = tactics.iter().position(is_on);
        let tactic = index.map(|index| tactics[index].clone());
        let index = index.unwrap_or_else(|| tactics.partition_point(|it| it.end < at));
        Some(Self { item, claim, index, tactic })
    }

    pub fn before(&self, query: &Query) -> Stage {
        query.wait(self.claim, || !matches!(self.stage(self.index), Stage::Running));
        self.stage(self.index)
    }

    /// How the proof stands before the tactic, and after it if there is one.
    pub fn around(&self, query: &Query) -> (Stage, Option<Stage>) {
        let last = self.index + usize::from(self.tactic.is_some());
        query.wait(self.claim, || !matches!(self.stage(last), Stage::Running));
        let after = self.tactic.as_ref().map(|_| self.stage(last));
        (self.stage(self.index), after)
    }

    fn stage(&self, tactics: usize) -> Stage {
        let Some(last) = tactics.checked_sub(1) else {
            return Stage::Reached(self.claim.heading.start().into());
        };
        let is_over = self.claim.is_attempted();
        match self.claim.trail().get(last).cloned() {
            Some(proof) => Stage::Reached(proof.into()),
            None if is_over => Stage::Unreached,
            None => Stage::Running,
        }
    }
}

impl Stage {
    pub fn proof(&self) -> Option<&Proof> {
        if let Self::Reached(proof) = self { Some(proof) } else { None }
    }
}

/// The goals as `replay` shows them, under headings.
pub fn sections(
    before: &Stage,
    after: Option<&Stage>,
    terminal: &Terminal,
) -> Vec<(&'static str, String)> {
    let before = match before {
        Stage::Reached(proof) => &**proof,
        Stage::Running => return vec![("An earlier tactic is still running.", String::new())],
        Stage::Unreached => return vec![("An earlier tactic fails.", String::new())],
    };
    let all = goals::all(before, false, terminal).render(false);
    let after = match after {
        None => return vec![("", all)],
        Some(Stage::Running) => ("This tactic is still running.", String::new()),
        Some(Stage::Unreached) => ("This tactic fails.", String::new()),
        Some(Stage::Reached(after)) => {
            ("After:", goals::after_step(after, Some(before), terminal).render(false))
        }
    };
    vec![("Before:", all), after]
}

/// `dslp/goals`.
pub fn request(query: &Query) -> Option<Value> {
    let spot = Spot::of(query)?;
    let (before, after) = spot.around(query);
    let printer = query.terminal.printer(0);
    let list = |stage: &Stage| -> Option<Vec<String>> {
        Some(stage.proof()?.goals().iter().map(|goal| goal.render(&printer)).collect())
    };
    let sections = sections(&before, after.as_ref(), &query.terminal);
    let section = |(title, body): &(&str, String)| format!("{title}\n{body}").trim().to_owned();
    Some(json!({
        "theorem": spot.claim.heading.name,
        "tactic": spot.tactic.map(|it| query.file.lines().range(&it)),
        "before": list(&before),
        "after": after.as_ref().and_then(list),
        "pending": matches!(after.as_ref().unwrap_or(&before), Stage::Running)
            || matches!(before, Stage::Running),
        "text": sections.iter().map(section).collect::<Vec<_>>().join("\n\n"),
    }))
}
