//! Simplification towards what a person would write. It keeps the meaning.

mod connectives;
mod context;
mod facts;
mod quantifiers;
mod terms;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Stop};
use crate::calculus::{self, Rule, conditional_sides, counts_cells, laws, owned_cell, size};
use crate::kernel::{Result, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Program};
use crate::rules::{Failure, Proved, conjuncts, reflexive, right_side, taut, under};

/// Rules and facts take turns until nothing changes, or this many times.
const ROUNDS: usize = 8;
/// Steps for one pass with facts. That pass walks a tree, which for a shared graph may be huge.
const CONTEXT_STEPS: u64 = 200_000;

/// What becomes of modalities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modalities {
    Keep,
    Resolve,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    None,
    /// Resolve what cannot grow: not E11, E12 or E16, nor a clear in front of exact cells.
    Cautious,
    Full,
}

/// `⊢ c -> (p <-> q)`, where `c` is a conjunction of some of the facts and `q` is simpler.
pub fn simplify(
    p: Assertion,
    facts: &[Assertion],
    modalities: Modalities,
    budget: &Budget,
) -> Proved {
    let facts: Vec<Assertion> = facts.iter().flat_map(|fact| conjuncts(*fact)).collect();
    let start = taut(Assertion::truth(true).implies(p.iff(p)), &[&reflexive(p)?])?;
    if modalities == Modalities::Keep {
        return repeat(start, &facts, Depth::None, budget);
    }
    let cautious = repeat(start, &facts, Depth::Cautious, budget)?;
    let modest = conditional_sides(&cautious)?.1;
    if !modest.has_modality() {
        return Ok(cautious);
    }
    let attempt = |budget: &Budget| repeat(cautious.clone(), &facts, Depth::Full, budget);
    match budget.share(budget.left() / 2, attempt) {
        Ok(full) => {
            let q = conditional_sides(&full)?.1;
            let better =
                size(q) <= size(modest) || !q.has_modality() && size(q) <= 12 * size(modest);
            Ok(if better { full } else { cautious })
        }
        Err(Failure::Stopped(Stop::Reached(_))) => Ok(cautious),
        Err(failure) => Err(failure),
    }
}

/// Continues `⊢ c -> (p <-> q)` by simplifying `q`.
fn repeat(mut theorem: Theorem, facts: &[Assertion], depth: Depth, budget: &Budget) -> Proved {
    let mut rules = Rules { depth, budget, done: FxHashMap::default() };
    for round in 0..=ROUNDS {
        let (p, q) = conditional_sides(&theorem)?;
        let given = theorem.implication()?.0;
        let local = rules.simplify(q)?;
        let q = right_side(&local)?;
        theorem = taut(given.implies(p.iff(q)), &[&theorem, &local])?;
        let pass = |budget: &Budget| context::simplify(q, facts, budget);
        let Some(link) = budget.share(CONTEXT_STEPS, pass)?.filter(|_| round < ROUNDS) else {
            break;
        };
        let given = context::union([given, link.implication()?.0]);
        theorem = taut(given.implies(p.iff(conditional_sides(&link)?.1)), &[&theorem, &link])?;
    }
    Ok(theorem)
}

/// The rules that need no facts, applied from the leaves up.
struct Rules<'a> {
    depth: Depth,
    budget: &'a Budget,
    done: FxHashMap<Assertion, Theorem>,
}

impl Rules<'_> {
    fn simplify(&mut self, p: Assertion) -> Proved {
        if let Some(known) = self.done.get(&p) {
            return Ok(known.clone());
        }
        let mut theorem = match p.split() {
            Some((connective, parts)) => {
                self.budget.spend(4 + parts.len() as u64)?;
                let parts = parts.into_iter().map(|part| self.simplify(part));
                Theorem::congruence(connective, &parts.collect::<Proved<Vec<_>>>()?)?
            }
            None => reflexive(p)?,
        };
        if let Some(step) = self.step(right_side(&theorem)?)? {
            self.budget.spend(10)?;
            theorem = theorem.then(&step)?.then(&self.simplify(right_side(&step)?)?)?;
        }
        self.done.insert(p, theorem.clone());
        Ok(theorem)
    }

    /// One rule at the root of `p`, whose parts are simple.
    fn step(&self, p: Assertion) -> Proved<Option<Theorem>> {
        Ok(match *p.form() {
            Form::Forall(..) | Form::Exists(..) => quantifiers::eliminate(p, self.budget)?,
            Form::Modal(program, post) if self.depth != Depth::None => {
                self.modality(program, post).transpose()?
            }
            _ if p.split().is_some() => {
                connectives::step(p, self.depth != Depth::None).transpose()?
            }
            _ => terms::step(p, self.budget)?,
        })
    }

    fn modality(&self, program: Program, post: Assertion) -> Option<Result> {
        let p = Assertion::modal(program, post);
        if let Some(shorter) = Rule::Overwrite.apply(p) {
            return Some(shorter);
        }
        let grows = match *program.command() {
            Command::Assign(x, e) => {
                return (post.subst(x, e) != p).then(|| Theorem::execute(program, post));
            }
            Command::Update(x, e) if matches!(post.form(), Form::Star(_)) => {
                match owned_cell(post, x) {
                    Some((value, rest, sorted)) => {
                        let law = match value {
                            Some(v) => laws::UPDATE_OWNED.at(&[x, e, v], &[rest]),
                            None => laws::UPDATE_ANY_OWNED.at(&[x, e], &[rest]),
                        };
                        return Some(
                            (|| under(Connective::Modal(program), &sorted?)?.then(&law?))(),
                        );
                    }
                    None => true,
                }
            }
            Command::Update(..) => matches!(post.form(), Form::Wand(..)),
            Command::Clear(_) => {
                counts_cells(post) && !conjuncts(post).iter().any(|part| part.is_pure())
            }
            _ => false,
        };
        if grows && self.depth == Depth::Cautious {
            return None;
        }
        calculus::reduce(p).map(|(_, step)| step)
    }
}
