//! Where in a goal a tactic acts.

use super::error::Attempt;
use super::goal::{Goal, Outcome};
use super::language::{Parsed, Reader};
use super::proof::Run;
use crate::calculus::conditional_sides;
use crate::calculus::matching::Place;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Statement};
use crate::rules::{Proved, taut};
use crate::syntax::{Diagnostic, Name};

/// `in H`, `in left` and so on, and `at n`.
#[derive(Clone, Default)]
pub(super) struct Location {
    pub within: Option<Name>,
    pub occurrence: Option<usize>,
}

/// One of the formulas that a goal consists of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Hypothesis(usize),
    Left,
    Right,
}

/// A change to a slot: `⊢ c -> (old <-> new)`, or an implication in the direction that is sound.
pub(super) struct Change {
    pub slot: Slot,
    pub link: Theorem,
    /// The conjuncts of `c` that are not hypotheses, and become goals.
    pub conditions: Vec<Assertion>,
}

impl Reader<'_> {
    pub fn location(&mut self) -> Parsed<Location> {
        let mut location = Location::default();
        for _ in 0..2 {
            location.within = self.after("in", Self::name)?.or(location.within);
            location.occurrence = self.after("at", Self::position)?.or(location.occurrence);
        }
        Ok(location)
    }
}

impl Location {
    /// The places to search from, left to right.
    pub fn roots(&self, goal: &Goal) -> Attempt<Vec<(Slot, Place)>> {
        let left = goal.left().map(|p| (Slot::Left, Place::root(p)));
        let right = |part: Option<usize>| {
            let mut place = Place::root(goal.right());
            part.map(|index| place.enter(index));
            vec![(Slot::Right, place)]
        };
        let Some(name) = &self.within else {
            return Ok(left.into_iter().chain(right(None)).collect());
        };
        let two_sided =
            left.is_none() && matches!(goal.right().form(), Form::Iff(..) | Form::Implies(..));
        Ok(match name.text.as_str() {
            "left" | "pre" if goal.position(&name.text).is_none() => match left {
                Some(left) => vec![left],
                None if two_sided => right(Some(0)),
                None => {
                    return Err(Diagnostic::new("the goal has no left side")
                        .at(&name.span, "asked for here")
                        .into());
                }
            },
            "right" | "post" if goal.position(&name.text).is_none() => match goal.target {
                Statement::Triple(..) => right(Some(0)),
                _ => right(two_sided.then_some(1)),
            },
            _ => {
                let index = goal.find(name)?;
                vec![(Slot::Hypothesis(index), Place::root(goal.hypotheses[index].fact))]
            }
        })
    }

    /// The chosen one, or else the first, of the places where `visit` finds something.
    /// Otherwise, how many there are.
    pub fn pick<T>(
        &self,
        goal: &Goal,
        run: &Run,
        mut visit: impl FnMut(Slot, &Place) -> Proved<Option<T>>,
    ) -> Attempt<Result<T, usize>> {
        let mut count = 0;
        for (slot, mut root) in self.roots(goal)? {
            let found = root.search(&run.budget, &mut |place| {
                let found = visit(slot, place)?;
                count += usize::from(found.is_some());
                Ok(found.filter(|_| count > self.occurrence.unwrap_or(0)))
            })?;
            if let Some(found) = found {
                return Ok(Ok(found));
            }
        }
        run.budget.spend(1)?;
        Ok(Err(count))
    }

    /// The error for finding only `count` occurrences of `what`.
    pub fn missing(&self, what: &str, count: usize) -> Diagnostic {
        let place =
            self.within.as_ref().map_or("the target".to_owned(), |name| format!("`{}`", name.text));
        Diagnostic::new(match count {
            0 => format!("{what} does not occur in {place}"),
            1 => format!("{what} occurs only once in {place}"),
            _ => format!("{what} occurs only {count} times in {place}"),
        })
    }

    /// Makes `change` at the chosen place that passes `test`, or else at each, once. `change` must
    /// leave the way to the other places as it is.
    pub fn everywhere(
        &self,
        goal: &Goal,
        run: &Run,
        test: impl Fn(&Place) -> bool,
        change: impl Fn(&Place) -> Attempt<Theorem>,
    ) -> Attempt<Result<Vec<Change>, usize>> {
        let mut paths = Vec::new();
        let all = Location { occurrence: None, ..self.clone() };
        let _ = all.pick(goal, run, |slot, place| {
            paths.extend(test(place).then(|| (slot, place.path())));
            Ok(None::<()>)
        })?;
        if let Some(index) = self.occurrence.filter(|index| *index < paths.len()) {
            paths = vec![paths.swap_remove(index)];
        } else if self.occurrence.is_some() || paths.is_empty() {
            return Ok(Err(paths.len()));
        }
        let (mut current, mut changes) = (goal.clone(), Vec::new());
        // From the right, since a part that is flattened into its parent shifts the later ones.
        for (slot, path) in paths.into_iter().rev() {
            run.budget.spend(50 * (1 + path.len() as u64))?;
            let mut place = Place::root(current.slot(slot));
            if path.into_iter().all(|index| place.enter(index)) {
                let link = place.lift(&change(&place)?)?;
                current = current.with_slot(slot, conditional_sides(&link)?.1);
                changes.push(Change { slot, link, conditions: Vec::new() });
            }
        }
        Ok(Ok(changes))
    }
}

/// `⊢ p` as `⊢ true -> p`.
pub(super) fn unconditional(theorem: &Theorem) -> crate::kernel::Result {
    taut(Assertion::truth(true).implies(theorem.statement()), &[theorem])
}

impl Change {
    /// By `⊢ focus <-> q`.
    pub fn by(slot: Slot, place: &Place, equivalence: &Theorem) -> crate::kernel::Result<Self> {
        Ok(Self { slot, link: place.lift(&unconditional(equivalence)?)?, conditions: Vec::new() })
    }
}

impl Goal {
    pub(super) fn slot(&self, slot: Slot) -> Assertion {
        match slot {
            Slot::Hypothesis(index) => self.hypotheses[index].fact,
            Slot::Left => self.left().unwrap_or(Assertion::truth(true)),
            Slot::Right => self.right(),
        }
    }

    pub(super) fn with_slot(&self, slot: Slot, p: Assertion) -> Goal {
        match slot {
            Slot::Hypothesis(index) => {
                let mut goal = self.clone();
                goal.hypotheses[index].fact = p;
                goal
            }
            Slot::Left => self.with_left(p),
            Slot::Right => self.with_right(p),
        }
    }

    /// The changed goal comes first, and then the conditions that are not evident.
    pub(super) fn change(&self, changes: &[Change]) -> Outcome {
        let (mut changed, mut conditions) = (self.clone(), Vec::new());
        for Change { slot, link, conditions: more } in changes {
            let (p, q) = conditional_sides(link)?;
            changed = changed.with_slot(*slot, if p == changed.slot(*slot) { q } else { p });
            conditions.extend(more.iter().map(|condition| self.with_right(*condition)));
        }
        conditions.dedup();
        let count = conditions.len();
        let links: Vec<&Theorem> = changes.iter().map(|change| &change.link).collect();
        let step = self.reduce([vec![changed], conditions].concat(), &links)?;
        (1..=count).rev().try_fold(step, |step, index| step.at(index, Goal::close_if_evident))
    }

    /// Replaces a whole slot by `⊢ old <-> new`.
    pub(super) fn convert(&self, slot: Slot, equivalence: &Theorem) -> Outcome {
        self.reduce(vec![self.with_slot(slot, equivalence.sides()?.1)], &[equivalence])
    }
}
