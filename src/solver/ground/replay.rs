//! Hands the clauses that a refutation needs to the kernel.

use batsat::Lit;
use rustc_hash::FxHashMap;

use super::egraph::Explanation;
use super::trim::{Fact, trim};
use super::{Atom, index};
use crate::budget::Budget;
use crate::kernel::{self, ClauseId, Literal, Refutation, Theorem};
use crate::logic::{Assertion, Int, Term, Var};
use crate::rules::Proved;

pub struct Clause {
    pub lits: Box<[Lit]>,
    pub why: Justification,
}

pub enum Justification {
    Goal,
    Premise(Theorem),
    /// One half of an equivalence, by its position in the truth table.
    Direction(Theorem, usize),
    /// The clause at this position in the truth table of a formula.
    Definition(Assertion, usize),
    Witness(Assertion, Var),
    Congruence(Vec<(Term, Term)>),
    /// These multiples add up to an absurdity.
    Arithmetic(Vec<(Row, Int)>),
}

pub enum Row {
    Literal(Lit),
    Equal(Term, Term, Explanation),
}

struct Replay<'a> {
    refutation: Refutation,
    atoms: &'a [Atom],
    /// The first clause of each truth table.
    tables: FxHashMap<Assertion, ClauseId>,
}

/// The goal, given clauses that contradict one another.
pub fn replay(
    goal: Assertion,
    atoms: &[Atom],
    log: &[Clause],
    learnt: &[Box<[Lit]>],
    budget: &Budget,
) -> Proved {
    let clauses = log.iter().map(|clause| &clause.lits).chain(learnt).map(|lits| lits.to_vec());
    let steps = trim(clauses.collect(), log.len(), atoms.len(), budget)?;
    let mut used = vec![false; log.len()];
    for hint in steps.iter().flat_map(|step| &step.hints) {
        if let Fact::Clause(id) = hint
            && let Some(used) = used.get_mut(*id)
        {
            *used = true;
        }
    }
    let mut replay =
        Replay { refutation: Refutation::new(goal)?, atoms, tables: FxHashMap::default() };
    let mut ids = FxHashMap::default();
    // In the order of the log, so that each witness is still fresh.
    for (id, clause) in log.iter().enumerate().filter(|(id, _)| used[*id]) {
        budget.spend(1)?;
        ids.insert(Fact::Clause(id), replay.clause(clause)?);
    }
    let mut last = 0;
    for step in steps {
        budget.spend(1 + step.hints.len() as u64 / 16)?;
        let hints: Vec<ClauseId> =
            step.hints.iter().filter_map(|hint| ids.get(hint).copied()).collect();
        last = replay.refutation.propagate(&replay.literals(&step.lits), &hints)?;
        ids.insert(step.fact, last);
    }
    Ok(replay.refutation.finish(last)?)
}

impl Replay<'_> {
    fn literal(&self, lit: Lit) -> Literal {
        let atom = Literal::from(self.atoms[index(lit)].formula);
        if lit.sign() { atom } else { !atom }
    }

    fn literals(&self, lits: &[Lit]) -> Vec<Literal> {
        lits.iter().map(|lit| self.literal(*lit)).collect()
    }

    fn table(&mut self, p: Assertion) -> kernel::Result<ClauseId> {
        let start = match self.tables.get(&p) {
            Some(start) => *start,
            None => self.refutation.define(p)?.start,
        };
        self.tables.insert(p, start);
        Ok(start)
    }

    fn clause(&mut self, Clause { lits, why }: &Clause) -> kernel::Result<ClauseId> {
        match why {
            Justification::Goal => Ok(0),
            Justification::Premise(theorem) => self.refutation.premise(theorem),
            Justification::Direction(theorem, position) => {
                let hints = [
                    self.refutation.premise(theorem)?,
                    self.table(theorem.statement())? + position,
                ];
                self.refutation.propagate(&self.literals(lits), &hints)
            }
            Justification::Definition(p, position) => Ok(self.table(*p)? + position),
            Justification::Witness(p, w) => self.refutation.witness(*p, *w),
            Justification::Congruence(steps) => {
                self.refutation.congruence(&self.literals(lits), steps)
            }
            Justification::Arithmetic(rows) => {
                let (mut clause, mut hints) = (Vec::new(), Vec::new());
                for (row, _) in rows {
                    clause.push(match row {
                        Row::Literal(lit) => !self.literal(*lit),
                        Row::Equal(a, b, Explanation { given, steps }) => {
                            let equal = Literal::from(Assertion::equal(*a, *b));
                            let lemma: Vec<_> = given
                                .iter()
                                .map(|lit| !self.literal(*lit))
                                .chain([equal])
                                .collect();
                            hints.push(self.refutation.congruence(&lemma, steps)?);
                            !equal
                        }
                    });
                }
                let sum = rows.iter().map(|(_, factor)| factor.clone()).enumerate().collect();
                hints.push(self.refutation.arithmetic(&clause, &[sum])?);
                self.refutation.propagate(&self.literals(lits), &hints)
            }
        }
    }
}
