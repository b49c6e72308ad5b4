//! Goals, and the steps that reduce one goal to others.

use super::error::{Attempt, Fault, fail};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Program, Statement, Var};
use crate::rules::{all_of, by_witness, conjuncts, evident, taut};
use crate::syntax::{Diagnostic, Name, Notation, suggest};

/// A named fact about the current store and heap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hypothesis {
    pub name: String,
    pub fact: Assertion,
}

/// In every state that satisfies the hypotheses, the target holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Goal {
    pub(super) hypotheses: Vec<Hypothesis>,
    pub(super) target: Statement,
    /// The theorem that this goal is for, which shows the printer where 0 is `nil`.
    pub(super) origin: Assertion,
    pub(super) notation: Notation,
}

/// A proof of a goal that assumes the goals left.
#[derive(Clone, Debug)]
pub(super) struct Refinement {
    pub theorem: Theorem,
    pub goals: Vec<Goal>,
}

pub(super) type Outcome = Attempt<Refinement>;

impl Refinement {
    pub fn closed(theorem: Theorem) -> Self {
        Self { theorem, goals: Vec::new() }
    }

    /// Continues with `next` on each goal.
    pub fn each(self, mut next: impl FnMut(&Goal) -> Outcome) -> Outcome {
        let Self { mut theorem, goals: open } = self;
        let mut goals = Vec::new();
        for goal in open {
            let step = next(&goal)?;
            theorem = theorem.discharge(&step.theorem)?;
            goals.extend(step.goals);
        }
        Ok(Self { theorem, goals })
    }

    /// Continues with `next` on the goal at `index`, if there is one.
    pub fn at(mut self, index: usize, next: impl FnOnce(&Goal) -> Outcome) -> Outcome {
        if let Some(goal) = self.goals.get(index) {
            let step = next(goal)?;
            self.theorem = self.theorem.discharge(&step.theorem)?;
            self.goals.splice(index..=index, step.goals);
        }
        Ok(self)
    }

    /// Continues with a step that was made for the first goal.
    pub fn then(self, step: Self) -> Outcome {
        self.at(0, |_| Ok(step))
    }

    pub fn last(self, next: impl FnOnce(&Goal) -> Outcome) -> Outcome {
        let index = self.goals.len().saturating_sub(1);
        self.at(index, next)
    }
}

impl Goal {
    pub(super) fn new(target: Statement) -> Self {
        Self {
            hypotheses: Vec::new(),
            target,
            origin: target.assertion(),
            notation: Notation::default(),
        }
    }

    /// The assertion that is valid exactly when the goal holds.
    pub fn assertion(&self) -> Assertion {
        let target = self.target.assertion();
        if self.hypotheses.is_empty() {
            target
        } else {
            Assertion::and(self.facts()).implies(target)
        }
    }

    pub fn hypothesis_names(&self) -> impl Iterator<Item = &str> {
        self.hypotheses.iter().map(|hypothesis| hypothesis.name.as_str())
    }

    pub(super) fn facts(&self) -> impl Iterator<Item = Assertion> + '_ {
        self.hypotheses.iter().map(|hypothesis| hypothesis.fact)
    }

    /// The hypotheses and the left side, taken apart at `&&`.
    pub(super) fn known(&self) -> Vec<Assertion> {
        self.facts().chain(self.left()).flat_map(conjuncts).collect()
    }

    /// The precondition, or what stands before `|-`.
    pub(super) fn left(&self) -> Option<Assertion> {
        match self.target {
            Statement::Valid(_) => None,
            Statement::Entails(p, _) | Statement::Triple(p, ..) => Some(p),
        }
    }

    /// What is to be shown, which for a triple is `[S]q`.
    pub(super) fn right(&self) -> Assertion {
        match self.target {
            Statement::Valid(q) | Statement::Entails(_, q) => q,
            Statement::Triple(_, program, q) => Assertion::modal(program, q),
        }
    }

    /// The goal as a triple, however it is written.
    pub(super) fn triple(&self) -> Option<(Assertion, Program, Assertion)> {
        let (p, after) = match (self.left(), self.right().form()) {
            (None, &Form::Implies(p, after)) => (p, after),
            (p, _) => (p.unwrap_or(Assertion::truth(true)), self.right()),
        };
        if let Form::Modal(program, q) = *after.form() { Some((p, program, q)) } else { None }
    }

    pub(super) fn expect_triple(&self) -> Attempt<(Assertion, Program, Assertion)> {
        self.triple().map_or_else(|| fail("the goal is not a triple, nor of the form `[S]q`"), Ok)
    }

    pub(super) fn with_target(&self, target: Statement) -> Self {
        Self { target, ..self.clone() }
    }

    /// A triple stays one for as long as its right side is a modality.
    pub(super) fn with_sides(&self, left: Option<Assertion>, right: Assertion) -> Self {
        self.with_target(match (left, self.target, right.form()) {
            (None, ..) => Statement::Valid(right),
            (Some(p), Statement::Triple(..), &Form::Modal(program, q)) => {
                Statement::Triple(p, program, q)
            }
            (Some(p), ..) => Statement::Entails(p, right),
        })
    }

    pub(super) fn with_left(&self, p: Assertion) -> Self {
        self.with_sides(Some(p), self.right())
    }

    pub(super) fn with_right(&self, q: Assertion) -> Self {
        self.with_sides(self.left(), q)
    }

    /// Adds a hypothesis called `stem`, or if that is taken `stem1`, `stem2`, ...
    pub(super) fn suppose(&mut self, stem: &str, fact: Assertion) {
        self.hypotheses.push(Hypothesis { name: self.fresh_name(stem), fact });
    }

    pub(super) fn fresh_name(&self, stem: &str) -> String {
        Var::int(stem)
            .fresh(|x| self.hypothesis_names().any(|name| name == x.name()))
            .name()
            .to_owned()
    }

    /// Checks that a name which the user chose is not in use.
    pub(super) fn unused(&self, name: &Name) -> Attempt<String> {
        if self.hypothesis_names().any(|other| other == name.text) {
            let error = Diagnostic::new(format!("there is already a hypothesis `{}`", name.text));
            return Err(error.at(&name.span, "choose another name").into());
        }
        Ok(name.text.clone())
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.hypothesis_names().position(|other| other == name)
    }

    pub(super) fn find(&self, name: &Name) -> Attempt<usize> {
        self.position(&name.text).ok_or_else(|| {
            let error = Diagnostic::new(format!("there is no hypothesis `{}`", name.text));
            let all = self.hypothesis_names().collect::<Vec<_>>().join(", ");
            Fault::from(error.at(&name.span, "unknown name").help(
                match suggest(&name.text, self.hypothesis_names()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None if all.is_empty() => {
                        "the goal has no hypotheses; `intro` makes them".to_owned()
                    }
                    None => format!("the hypotheses are {all}"),
                },
            ))
        })
    }

    pub(super) fn without(&self, index: usize) -> Self {
        let mut goal = self.clone();
        goal.hypotheses.remove(index);
        goal
    }

    /// The free variables and those of the program, by name.
    pub(super) fn variables(&self) -> Vec<Var> {
        let assigned = self.triple().map(|(_, program, _)| program.assigns()).unwrap_or_default();
        let mut all: Vec<Var> = self.assertion().free().union(assigned).iter().collect();
        all.sort_by_key(|x| x.name());
        all
    }

    /// A test for variables that would clash, in name if not in sort, with one of the goal's.
    pub(super) fn taken(&self) -> impl Fn(Var) -> bool + use<> {
        let all = self.variables();
        move |x| all.binary_search_by_key(&x.name(), |y| y.name()).is_ok()
    }

    pub(super) fn variable(&self, name: &Name) -> Attempt<Var> {
        self.variables().into_iter().find(|x| x.name() == name.text).ok_or_else(|| {
            let error = Diagnostic::new(format!("the goal has no variable `{}`", name.text));
            error.at(&name.span, "not free in the goal").into()
        })
    }

    /// A new variable like `x`, under the name that the user chose, if any.
    pub(super) fn new_variable(&self, x: Var, name: Option<&Name>) -> Attempt<Var> {
        let Some(name) = name else { return Ok(x.fresh(self.taken())) };
        let chosen = Var::new(&name.text, x.sort());
        if self.taken()(chosen) {
            let error = Diagnostic::new(format!("the goal already has a variable `{}`", name.text));
            return Err(error.at(&name.span, "choose another name").into());
        }
        Ok(chosen)
    }

    /// Keeps the hypotheses that pass the test, and moves the others to the left side.
    pub(super) fn gather(&self, keep: impl Fn(Assertion) -> bool) -> Self {
        let (hypotheses, moved): (Vec<_>, Vec<_>) =
            self.hypotheses.iter().cloned().partition(|h| keep(h.fact));
        let (left, right) = match self.triple() {
            Some((p, program, q)) => (Some(p), Assertion::modal(program, q)),
            None => (self.left(), self.right()),
        };
        let left = all_of(moved.into_iter().map(|hypothesis| hypothesis.fact).chain(left));
        Self { hypotheses, notation: self.notation.clone(), ..*self }.with_sides(Some(left), right)
    }

    pub(super) fn assumed(&self) -> Attempt<Theorem> {
        Ok(Theorem::assume(self.assertion())?)
    }

    /// The step that does nothing.
    pub(super) fn keep(&self) -> Outcome {
        Ok(Refinement { theorem: self.assumed()?, goals: vec![self.clone()] })
    }

    /// Reduces this goal to others, from which and `glue` it follows by the truth tables.
    pub(super) fn reduce(&self, goals: Vec<Goal>, glue: &[&Theorem]) -> Outcome {
        let assumed = goals.iter().map(Goal::assumed).collect::<Attempt<Vec<_>>>()?;
        let premises: Vec<&Theorem> = assumed.iter().chain(glue.iter().copied()).collect();
        Ok(Refinement { theorem: taut(self.assertion(), &premises)?, goals })
    }

    /// Reduces this goal to one in which `y` is the witness for a quantifier.
    pub(super) fn reduce_at(
        &self,
        goal: Goal,
        quantified: Assertion,
        y: Var,
        glue: &[&Theorem],
    ) -> Outcome {
        let assumed = goal.assumed()?;
        let theorem = by_witness(self.assertion(), quantified, y, &[glue, &[&assumed]].concat())?;
        Ok(Refinement { theorem, goals: vec![goal] })
    }

    /// Closes the goal if its right side is plain from the rest, and otherwise keeps it.
    pub(super) fn close_if_evident(&self) -> Outcome {
        match evident(Assertion::and(self.known()), self.right()) {
            Some(link) => self.reduce(Vec::new(), &[&link]),
            None => self.keep(),
        }
    }
}
