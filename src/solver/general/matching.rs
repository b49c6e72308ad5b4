//! E-matching: instances from the applications that a model already speaks of.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::model::{EMPTY, Head, Model};
use super::places::solution;
use super::search::Search;
use super::shape::Set;
use crate::logic::{Assertion, Form, Op, Sort, Subst, Term, Var};
use crate::rules::{Proved, chosen};

/// An application of a function or a predicate to terms with variables.
type Pattern = (Head, &'static [Term]);

/// When to instantiate the first variables of a block of like quantifiers.
pub struct Triggers {
    vars: Vec<Var>,
    /// What is left of the formula under those variables.
    body: Assertion,
    /// Each is some patterns that mention all the variables between them.
    alternatives: Vec<Vec<Pattern>>,
}

/// How many alternatives of several patterns a formula gets.
const MAX_MULTIPLE: usize = 3;
/// How many terms are looked at in the values of calls.
const MAX_UNFOLDED: usize = 200;

fn mentions((_, args): &Pattern, x: Var) -> bool {
    args.iter().any(|arg| arg.mentions(x))
}

/// Whether matching can find the variables of this term.
fn is_matchable(term: Term, vars: &[Var]) -> bool {
    let open = vars.iter().filter(|x| term.mentions(**x)).count();
    match term.as_app() {
        _ if open == 0 => true,
        Some((Op::Function(_) | Op::Constructor(_), args)) => {
            args.iter().all(|arg| is_matchable(*arg, vars))
        }
        Some((op, _)) => open == 1 && matches!(op, Op::Add | Op::Sub | Op::Neg),
        None => true,
    }
}

/// The outermost applications in `body` that mention some of `vars` and no other bound variable.
/// With `unfolded`, they are looked for in the value of a call whose equation is already chosen.
fn patterns(vars: &[Var], body: Assertion, unfolded: bool) -> Set<Pattern> {
    let (mut found, mut inner) = (Set::default(), Vec::new());
    let (mut seen, mut seen_terms) = (FxHashSet::default(), FxHashSet::default());
    let mut pending = vec![body];
    while let Some(p) = pending.pop() {
        if !vars.iter().any(|x| p.mentions(*x)) || !seen.insert(p) {
            continue;
        }
        if let Some((connective, parts)) = p.split() {
            inner.extend(connective.bound());
            if let Form::Modal(program, _) = p.form() {
                inner.extend(program.assigns().iter());
            }
            pending.extend(parts.into_iter().rev());
        }
        let mut take = |pattern: Pattern| {
            let usable = vars.iter().any(|x| mentions(&pattern, *x))
                && !inner.iter().any(|x| mentions(&pattern, *x))
                && pattern.1.iter().all(|arg| is_matchable(*arg, vars));
            found.extend(usable.then_some(pattern));
            usable
        };
        if matches!(p.form(), Form::Call(r, args) if take((Head::Predicate(*r), args))) {
            continue;
        }
        let mut terms = p.terms();
        while let Some(term) = terms.pop() {
            if let Some((f, index, pairs)) =
                chosen(term).filter(|(f, ..)| unfolded && f.is_structural())
            {
                let is_new = seen_terms.len() < MAX_UNFOLDED && seen_terms.insert(term);
                terms.extend(is_new.then(|| Subst::new(pairs).term(f.equations()[index].value)));
                continue;
            }
            if let Some((op, args)) = term.as_app().filter(|_| seen_terms.insert(term))
                && !(matches!(op, Op::Function(_)) && take((Head::Op(op), args)))
            {
                terms.extend(args);
            }
        }
    }
    found
}

impl Triggers {
    /// Those of `vars` that some pattern mentions.
    pub fn coverable(vars: &[Var], body: Assertion) -> Vec<Var> {
        let patterns = patterns(vars, body, false);
        vars.iter()
            .copied()
            .filter(|x| patterns.iter().any(|pattern| mentions(pattern, *x)))
            .collect()
    }

    fn of(quantified: Assertion) -> Self {
        let (mut vars, mut bodies) = (Vec::new(), vec![quantified]);
        while let (Form::Forall(..), Some(&Form::Forall(x, body)))
        | (Form::Exists(..), Some(&Form::Exists(x, body))) =
            (quantified.form(), bodies.last().map(|p| p.form()))
            && x.sort() != Sort::Heap
            && !vars.contains(&x)
        {
            vars.push(x);
            bodies.push(body);
        }
        let covered = Self::coverable(&vars, bodies[vars.len()]);
        vars.truncate(vars.iter().take_while(|x| covered.contains(x)).count());
        let body = bodies[vars.len()];
        let mut alternatives = Self::covering(&vars, patterns(&vars, body, false));
        // What is said of `nth(a :: xs, k)` is also about `nth(xs, k - 1)`.
        for more in Self::covering(&vars, patterns(&vars, body, true)) {
            alternatives.extend(
                (!alternatives.is_empty() && !alternatives.contains(&more)).then_some(more),
            );
        }
        Self { vars, body, alternatives }
    }

    fn covering(vars: &[Var], patterns: Set<Pattern>) -> Vec<Vec<Pattern>> {
        let covers = |pattern: &&Pattern| vars.iter().all(|x| mentions(pattern, *x));
        let mut alternatives: Vec<Vec<Pattern>> =
            patterns.iter().filter(covers).map(|p| vec![*p]).collect();
        if alternatives.is_empty() {
            for first in &patterns {
                let mut chosen = vec![*first];
                for x in vars {
                    if !chosen.iter().any(|pattern| mentions(pattern, *x)) {
                        chosen.extend(patterns.iter().find(|pattern| mentions(pattern, *x)));
                    }
                }
                let is_known =
                    alternatives.iter().any(|other| other.iter().all(|p| chosen.contains(p)));
                let is_whole =
                    vars.iter().all(|x| chosen.iter().any(|pattern| mentions(pattern, *x)));
                if is_whole && !is_known && alternatives.len() < MAX_MULTIPLE {
                    alternatives.push(chosen);
                }
            }
        }
        alternatives
    }
}

/// A match in progress. The model's environment has the values of the variables bound so far.
struct Matcher<'m, 'a> {
    model: &'m mut Model<'a>,
    triggers: &'m Triggers,
    /// The value that the body has unless the instance is worth adding.
    expected: bool,
    bindings: Vec<Option<Term>>,
    /// The terms that the patterns have been matched with.
    sources: Vec<Term>,
    seen: FxHashSet<Vec<Option<u32>>>,
    found: Vec<(Vec<Term>, Vec<Term>)>,
}

impl Matcher<'_, '_> {
    /// Matches each pair of a pattern and a term, and then the patterns of `rest`.
    fn run(&mut self, pairs: &[(Term, Term)], rest: &[Pattern]) {
        if !self.model.tick(2) {
            return;
        }
        let Some((&(pattern, term), others)) = pairs.split_first() else {
            let Some(((symbol, args), rest)) = rest.split_first() else { return self.finish() };
            for row in self.model.rows(*symbol).to_vec() {
                self.descend(args, row, &[], rest);
            }
            return;
        };
        let Some(value) = self.model.inside(Vec::new(), |model| model.value(term)) else { return };
        let vars = &self.triggers.vars;
        let open =
            (0..vars.len()).find(|i| self.bindings[*i].is_none() && pattern.mentions(vars[*i]));
        let Some(index) = open else {
            if self.model.value(pattern) == Some(value) {
                self.run(others, rest);
            }
            return;
        };
        let x = vars[index];
        let term = match pattern.as_app() {
            None if x.sort().admits(term) => Some(term),
            None => self.model.names.get(&value).copied().filter(|name| x.sort().admits(*name)),
            Some((op @ (Op::Function(_) | Op::Constructor(_)), args)) => {
                for member in self.model.members.get(&value).cloned().unwrap_or_default() {
                    if let Some((_, row)) = member.as_app().filter(|(other, _)| *other == op) {
                        self.descend(args, row, others, rest);
                    }
                }
                None
            }
            Some(_) => {
                self.model.line(x, pattern).map(|(_, slope)| solution(x, pattern, &slope, term, 0))
            }
        };
        let Some(term) = term.filter(|term| x.sort().admits(*term)) else { return };
        let Some(value) = self.model.inside(Vec::new(), |model| model.value(term)) else { return };
        self.bindings[index] = Some(term);
        self.model.env.push((x, value));
        self.run(others, rest);
        self.model.env.pop();
        self.bindings[index] = None;
    }

    fn descend(&mut self, args: &[Term], row: &[Term], others: &[(Term, Term)], rest: &[Pattern]) {
        let pairs: Vec<_> =
            args.iter().copied().zip(row.iter().copied()).chain(others.iter().copied()).collect();
        self.sources.extend(row);
        self.run(&pairs, rest);
        self.sources.truncate(self.sources.len() - row.len());
    }

    fn finish(&mut self) {
        let values = self.triggers.vars.iter().map(|x| self.model.value(x.term())).collect();
        if self.seen.insert(values)
            && self.model.truth(self.triggers.body, EMPTY) != Some(self.expected)
            && let Some(terms) = self.bindings.iter().copied().collect()
        {
            self.found.push((terms, self.sources.clone()));
        }
    }
}

impl Search<'_> {
    /// Adds the instances that the triggers of a quantifier call for, and says whether it has any.
    pub fn match_triggers(&mut self, quantified: Assertion, model: &mut Model) -> Proved<bool> {
        let triggers = self.triggers.get(quantified, || Rc::new(Triggers::of(quantified)));
        let expected = matches!(quantified.form(), Form::Forall(..));
        let (sources, seen, found) = Default::default();
        let bindings = vec![None; triggers.vars.len()];
        let mut matcher =
            Matcher { model, triggers: &triggers, expected, bindings, sources, seen, found };
        triggers.alternatives.iter().for_each(|patterns| matcher.run(&[], patterns));
        let own = self.ground.generation_of(quantified);
        for (terms, sources) in matcher.found {
            let generation =
                sources.iter().map(|term| self.generation_for(*term)).fold(own, u32::max);
            if self.admit(generation + 1) {
                self.add_instance(quantified, &terms)?;
            }
        }
        Ok(!triggers.alternatives.is_empty())
    }
}
