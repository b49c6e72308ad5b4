//! The checker for ground refutations.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Combination, Error, Result, Theorem, arithmetic, congruence, require, require_fresh};
use crate::logic::{Assertion, Form, Term, Var};

/// An assertion that is not a negation, or the negation of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    atom: Assertion,
    positive: bool,
}

impl Literal {
    pub fn atom(self) -> Assertion {
        self.atom
    }

    pub fn is_positive(self) -> bool {
        self.positive
    }
}

impl From<Assertion> for Literal {
    fn from(mut atom: Assertion) -> Self {
        let mut positive = true;
        while let Form::Not(inner) = *atom.form() {
            (atom, positive) = (inner, !positive);
        }
        Self { atom, positive }
    }
}

impl std::ops::Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self { positive: !self.positive, ..self }
    }
}

/// The position of a clause in its [`Refutation`].
pub type ClauseId = usize;

/// A proof by contradiction, in progress.
///
/// Suppose that some state falsifies the goal. Every clause added here is true in that state, once
/// the witnesses have been given suitable values. The empty clause shows that there is none.
#[derive(Debug)]
pub struct Refutation {
    goal: Assertion,
    clauses: Vec<Box<[Literal]>>,
    premises: Vec<Theorem>,
    /// Variables, beyond the goal's, whose value is fixed by now.
    fixed: FxHashSet<Var>,
    values: FxHashMap<Assertion, bool>,
}

impl Refutation {
    /// Clause 0 is the negation of `goal`.
    pub fn new(goal: Assertion) -> Result<Self> {
        let (clauses, premises, fixed, values) = Default::default();
        let mut refutation = Self { goal, clauses, premises, fixed, values };
        refutation.add([!Literal::from(goal)])?;
        Ok(refutation)
    }

    fn add(&mut self, clause: impl Into<Box<[Literal]>>) -> Result<ClauseId> {
        let clause = clause.into();
        if !clause.iter().all(|literal| literal.atom.is_well_formed()) {
            return Err(Error::Malformed);
        }
        self.clauses.push(clause);
        Ok(self.clauses.len() - 1)
    }

    pub fn clauses(&self) -> &[Box<[Literal]>] {
        &self.clauses
    }

    /// Adds a theorem, as a unit clause.
    pub fn premise(&mut self, theorem: &Theorem) -> Result<ClauseId> {
        self.premises.push(theorem.clone());
        self.add([theorem.statement().into()])
    }

    /// Adds the truth table of the outermost connective of `p`, if it is `true`, `false`, `&&`,
    /// `||`, `->` or `<->`.
    pub fn define(&mut self, p: Assertion) -> Result<Range<ClauseId>> {
        let start = self.clauses.len();
        let (whole, of) = (Literal::from(p), |p: &Assertion| Literal::from(*p));
        match p.form() {
            Form::True => self.disjunction(!whole, Vec::new())?,
            Form::False => self.disjunction(whole, Vec::new())?,
            Form::Or(parts) => self.disjunction(whole, parts.iter().map(of).collect())?,
            Form::And(parts) => self.disjunction(!whole, parts.iter().map(|p| !of(p)).collect())?,
            Form::Implies(p, q) => self.disjunction(whole, vec![!of(p), of(q)])?,
            Form::Iff(p, q) => {
                let (p, q) = (of(p), of(q));
                for clause in [[!whole, !p, q], [!whole, p, !q], [whole, p, q], [whole, !p, !q]] {
                    self.add(clause)?;
                }
            }
            _ => {}
        }
        Ok(start..self.clauses.len())
    }

    fn disjunction(&mut self, whole: Literal, mut parts: Vec<Literal>) -> Result<()> {
        for part in &parts {
            self.add([whole, !*part])?;
        }
        parts.push(!whole);
        self.add(parts).map(drop)
    }

    /// Names a witness `w`: adds `!(exists x. p) || p[w/x]`, or `(forall x. p) || !p[w/x]`.
    ///
    /// `w` has the sort of `x`, and is not in the goal, this formula, or an earlier such step.
    pub fn witness(&mut self, quantified: Assertion, w: Var) -> Result<ClauseId> {
        let (Form::Forall(x, p) | Form::Exists(x, p)) = *quantified.form() else {
            return Err(Error::Shape("a quantifier"));
        };
        require(w.sort() == x.sort() && quantified.is_well_formed(), "a witness of the same sort")?;
        require_fresh(
            w,
            self.goal.mentions(w) || quantified.mentions(w) || self.fixed.contains(&w),
        )?;
        self.fixed.extend(quantified.free().iter().chain([w]));
        let (whole, instance) = (Literal::from(quantified), Literal::from(p.subst(x, w.term())));
        match quantified.form() {
            Form::Exists(..) => self.add([!whole, instance]),
            _ => self.add([whole, !instance]),
        }
    }

    /// Adds `clause`, if supposing it false leads to a conflict by unit propagation: each hint in
    /// turn has at most one literal that is not yet false, and one of them has none.
    pub fn propagate(&mut self, clause: &[Literal], hints: &[ClauseId]) -> Result<ClauseId> {
        let values = &mut self.values;
        values.clear();
        // If the clause has a literal and its negation, it is true, whatever follows here.
        values.extend(clause.iter().map(|literal| (literal.atom, !literal.positive)));
        for hint in hints {
            let hint = self.clauses.get(*hint).ok_or(Error::Certificate("no such clause"))?;
            let mut open = hint.iter().filter(|l| values.get(&l.atom) != Some(&!l.positive));
            let Some(unit) = open.next() else { return self.add(clause) };
            if open.any(|other| other != unit) {
                return Err(Error::Certificate("a hint is not a unit"));
            }
            values.insert(unit.atom, unit.positive);
        }
        Err(Error::Certificate("the hints reach no conflict"))
    }

    /// Adds `clause`, if supposing it false contradicts the laws of equality.
    ///
    /// Each step is two applications, and is taken in order. Either they have one operator and
    /// equal arguments, and become equal; or they are equal with one constructor, and their
    /// arguments become equal. In the end there must be equal terms that the clause equates, equal
    /// terms that are different numerals or constructors, or congruent atoms of opposite signs.
    pub fn congruence(&mut self, clause: &[Literal], steps: &[(Term, Term)]) -> Result<ClauseId> {
        congruence::refute(clause, steps)?;
        self.add(clause)
    }

    /// Adds `clause`, if supposing it false contradicts integer arithmetic.
    ///
    /// Row `i` is the negation of literal `i`, as `t >= 0`, `t = 0` or `t != 0`: see
    /// [`Polynomial::of_literal`](super::Polynomial::of_literal). Each combination adds a row.
    /// Every row is divided by the common divisor of its coefficients before it is used, and its
    /// constant rounded down, which gives cuts. Some row must be absurd.
    pub fn arithmetic(&mut self, clause: &[Literal], steps: &[Combination]) -> Result<ClauseId> {
        arithmetic::refute(clause, steps)?;
        self.add(clause)
    }

    /// `⊢ goal`, given the empty clause.
    pub fn finish(self, empty: ClauseId) -> Result {
        match self.clauses.get(empty) {
            Some(clause) if clause.is_empty() => Theorem::derive(self.goal, &self.premises),
            _ => Err(Error::Certificate("it does not end in the empty clause")),
        }
    }
}
