//! Rewriting to normal form, innermost first. Shared parts are rewritten once.

use rustc_hash::FxHashMap;

use super::axioms::{Rule, resolve, rule_for};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form};
use crate::rules::{Proved, reflexive, right_side};

/// One step of a trace.
#[derive(Clone, Copy, Debug)]
pub struct Reduction {
    pub rule: Rule,
    pub from: Assertion,
    pub to: Assertion,
}

pub struct Normalizer<'a> {
    allowed: &'a dyn Fn(Rule) -> bool,
    budget: &'a Budget,
    done: FxHashMap<Assertion, Theorem>,
    pub trace: Vec<Reduction>,
}

impl<'a> Normalizer<'a> {
    pub fn new(allowed: &'a dyn Fn(Rule) -> bool, budget: &'a Budget) -> Self {
        Self { allowed, budget, done: FxHashMap::default(), trace: Vec::new() }
    }

    /// `⊢ p <-> q`, where no allowed rule applies anywhere in `q`.
    pub fn normalize(&mut self, p: Assertion) -> Proved {
        let Some((connective, parts)) = p.split().filter(|_| p.has_modality()) else {
            return Ok(reflexive(p)?);
        };
        if let Some(known) = self.done.get(&p) {
            return Ok(known.clone());
        }
        self.budget.spend(3 + parts.len() as u64)?;
        let parts =
            parts.into_iter().map(|part| self.normalize(part)).collect::<Proved<Vec<_>>>()?;
        let mut theorem = Theorem::congruence(connective, &parts)?;
        let from = right_side(&theorem)?;
        if let Form::Modal(program, post) = *from.form()
            && let Some(rule) = rule_for(program, post).filter(|rule| (self.allowed)(*rule))
        {
            let step = resolve(program, post)?;
            let to = right_side(&step)?;
            self.trace.push(Reduction { rule, from, to });
            theorem = theorem.then(&step)?.then(&self.normalize(to)?)?;
        }
        self.done.insert(p, theorem.clone());
        Ok(theorem)
    }
}
