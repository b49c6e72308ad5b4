//! From the SAT solver's learnt clauses to unit propagations with hints, checking backwards from
//! the final conflict so that only the clauses that matter are kept.

use std::mem;

use batsat::Lit;

use super::index;
use crate::budget::Budget;
use crate::kernel;
use crate::rules::Proved;

/// A fact that a step uses: a clause by its position, or a literal that holds outright.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Clause(usize),
    Unit(Lit),
}

/// `fact` says `lits`, and follows from `hints` by unit propagation.
pub struct Derived {
    pub fact: Fact,
    pub lits: Vec<Lit>,
    pub hints: Vec<Fact>,
}

const UNSUPPORTED: kernel::Error = kernel::Error::Certificate("a learnt clause does not follow");

struct Checker {
    clauses: Vec<Vec<Lit>>,
    /// The clauses from here on are not yet learnt.
    active: usize,
    watches: Vec<Vec<usize>>,
    /// By literal.
    is_true: Vec<bool>,
    /// By variable: its position on the trail, and the clause that set it.
    origin: Vec<(usize, Option<usize>)>,
    trail: Vec<Lit>,
    head: usize,
    seen: Vec<bool>,
    needed_units: Vec<bool>,
    needed_clauses: Vec<bool>,
    work: u64,
}

fn slot(lit: Lit) -> usize {
    lit.idx() as usize
}

/// The steps that lead from the first `given` of `clauses` to the empty clause, in order.
pub fn trim(
    clauses: Vec<Vec<Lit>>,
    given: usize,
    variables: usize,
    budget: &Budget,
) -> Proved<Vec<Derived>> {
    let total = clauses.len();
    let mut checker = Checker {
        needed_clauses: vec![false; total],
        clauses,
        active: 0,
        watches: vec![Vec::new(); 2 * variables],
        is_true: vec![false; 2 * variables],
        origin: vec![(0, None); variables],
        trail: Vec::new(),
        head: 0,
        seen: vec![false; variables],
        needed_units: vec![false; variables],
        work: 0,
    };
    let mut lengths = Vec::new();
    let conflict = loop {
        if checker.active == total {
            return Err(UNSUPPORTED.into());
        }
        lengths.push(checker.trail.len());
        if let Some(conflict) = checker.activate() {
            break conflict;
        }
    };
    let hints = checker.analyse(conflict, checker.trail.len(), &[]);
    let mut steps = vec![Derived { fact: Fact::Clause(total), lits: Vec::new(), hints }];
    for (id, length) in lengths.into_iter().enumerate().skip(given).rev() {
        checker.retract(length, &mut steps);
        checker.active = id;
        if checker.needed_clauses[id] {
            let lits = checker.clauses[id].clone();
            let hints = checker.justify(&lits).ok_or(UNSUPPORTED)?;
            steps.push(Derived { fact: Fact::Clause(id), lits, hints });
            budget.spend(mem::take(&mut checker.work) / 32)?;
        }
    }
    checker.retract(0, &mut steps);
    steps.reverse();
    Ok(steps)
}

impl Checker {
    fn set(&mut self, lit: Lit, reason: Option<usize>) {
        self.is_true[slot(lit)] = true;
        self.origin[index(lit)] = (self.trail.len(), reason);
        self.trail.push(lit);
    }

    /// Adds the next clause, and returns the conflict that it leads to.
    fn activate(&mut self) -> Option<usize> {
        let id = self.active;
        self.active += 1;
        let (clause, is_true) = (&mut self.clauses[id], &self.is_true);
        clause.sort_unstable();
        clause.dedup();
        // It stays satisfied for as long as it is active.
        if clause.iter().any(|lit| is_true[slot(*lit)]) || clause.windows(2).any(|w| w[0] == !w[1])
        {
            return None;
        }
        clause.sort_by_key(|lit| is_true[slot(!*lit)]);
        match *clause
            .iter()
            .take(2)
            .filter(|lit| !is_true[slot(!**lit)])
            .copied()
            .collect::<Vec<_>>()
        {
            [] => return Some(id),
            [unit] => self.set(unit, Some(id)),
            ref open => open.iter().for_each(|lit| self.watches[slot(*lit)].push(id)),
        }
        self.propagate()
    }

    fn propagate(&mut self) -> Option<usize> {
        while let Some(falsified) = self.trail.get(self.head).map(|lit| !*lit) {
            self.head += 1;
            let mut watchers = mem::take(&mut self.watches[slot(falsified)]);
            let mut conflict = None;
            self.work += watchers.len() as u64;
            watchers.retain(|&id| {
                if id >= self.active || conflict.is_some() {
                    return id < self.active;
                }
                let clause = &mut self.clauses[id];
                if clause[0] == falsified {
                    clause.swap(0, 1);
                }
                let first = clause[0];
                if self.is_true[slot(first)] {
                    return true;
                }
                if let Some(other) = (2..clause.len()).find(|i| !self.is_true[slot(!clause[*i])]) {
                    clause.swap(1, other);
                    self.watches[slot(clause[1])].push(id);
                    return false;
                }
                if self.is_true[slot(!first)] {
                    conflict = Some(id);
                } else {
                    self.set(first, Some(id));
                }
                true
            });
            self.watches[slot(falsified)] = watchers;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    /// Shortens the trail, with a step for each literal on it that has been used as a unit.
    fn retract(&mut self, length: usize, steps: &mut Vec<Derived>) {
        while self.trail.len() > length
            && let Some(lit) = self.trail.pop()
        {
            self.is_true[slot(lit)] = false;
            if let (true, (_, Some(reason))) =
                (self.needed_units[index(lit)], self.origin[index(lit)])
            {
                let hints = self.analyse(reason, self.trail.len(), &[lit]);
                steps.push(Derived { fact: Fact::Unit(lit), lits: vec![lit], hints });
            }
        }
        self.head = length;
    }

    fn justify(&mut self, lits: &[Lit]) -> Option<Vec<Fact>> {
        let base = self.trail.len();
        if let Some(lit) = lits.iter().find(|lit| self.is_true[slot(**lit)]) {
            self.needed_units[index(*lit)] = true;
            return Some(vec![Fact::Unit(*lit)]);
        }
        for lit in lits {
            if !self.is_true[slot(!*lit)] {
                self.set(!*lit, None);
            }
        }
        let hints = self.propagate().map(|conflict| self.analyse(conflict, base, lits));
        for lit in self.trail.drain(base..) {
            self.is_true[slot(lit)] = false;
        }
        self.head = base;
        hints
    }

    /// The hints that falsify `conflict` once the literals `denied` are false. The first `base`
    /// literals of the trail hold outright.
    fn analyse(&mut self, conflict: usize, base: usize, denied: &[Lit]) -> Vec<Fact> {
        let mut touched: Vec<usize> = denied.iter().map(|lit| index(*lit)).collect();
        touched.iter().for_each(|variable| self.seen[*variable] = true);
        let mut hints = vec![(usize::MAX, Fact::Clause(conflict))];
        let mut pending = vec![conflict];
        while let Some(id) = pending.pop() {
            self.needed_clauses[id] = true;
            for lit in &self.clauses[id] {
                if mem::replace(&mut self.seen[index(*lit)], true) {
                    continue;
                }
                touched.push(index(*lit));
                let (position, reason) = self.origin[index(*lit)];
                if position < base {
                    self.needed_units[index(*lit)] = true;
                    hints.push((position, Fact::Unit(!*lit)));
                } else if let Some(reason) = reason {
                    pending.push(reason);
                    hints.push((position, Fact::Clause(reason)));
                }
            }
        }
        touched.into_iter().for_each(|variable| self.seen[variable] = false);
        hints.sort_unstable_by_key(|(position, _)| *position);
        hints.into_iter().map(|(_, fact)| fact).collect()
    }
}
