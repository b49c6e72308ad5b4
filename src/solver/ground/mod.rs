//! An incremental solver for ground formulas over equality and linear integer arithmetic, which
//! ends in a kernel refutation.
//!
//! Anything that is not a Boolean connective or a comparison is an atom whose meaning the caller
//! supplies, by lemmas. To let it do so lazily, the solver says which atoms an assignment rests
//! on: the *relevant* ones.

mod arithmetic;
mod combination;
mod egraph;
mod lattice;
mod replay;
mod simplex;
#[cfg(test)]
mod tests;
mod theory;
mod trim;

use std::collections::VecDeque;
use std::mem;

use batsat::{Lit, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::{FxHashMap, FxHashSet};

use self::arithmetic::{can_vanish, is_arithmetic};
pub use self::combination::Values;
use self::egraph::{Explanation, Head, Id};
use self::replay::{Clause, Justification, Row};
use self::theory::{Meaning, Meter, Recorder, Theories};
use crate::budget::Budget;
use crate::kernel::{self, Literal, Theorem};
use crate::logic::{Assertion, Form, Int, Op, Rel, Term, Var};
use crate::rules::Proved;

/// How a variable's value comes about.
enum Gate {
    Leaf,
    /// The first literal is the disjunction of the others.
    Any(Lit, Box<[Lit]>),
    Iff(Lit, Lit),
}

struct Atom {
    formula: Assertion,
    gate: Gate,
    /// The terms that become relevant with it.
    terms: Vec<Id>,
    /// What becomes relevant with it, when it is false and when it is true.
    follows: [Vec<Lit>; 2],
    generation: u32,
}

/// What is kept about a node of the e-graph.
#[derive(Default)]
struct TermInfo {
    follows: Vec<Lit>,
    generation: u32,
}

/// The part of an assignment that makes the assertions true.
#[derive(Default)]
pub struct Assignment {
    /// Atoms with their values, in the order in which they were reached.
    pub atoms: Vec<(Assertion, bool)>,
    /// Their terms, arguments first.
    pub terms: Vec<Term>,
}

pub struct Ground<'a> {
    goal: Assertion,
    sat: Solver<Recorder<'a>>,
    theories: Theories<'a>,
    atoms: Vec<Atom>,
    lits: FxHashMap<Assertion, Lit>,
    nodes: FxHashMap<Term, Id>,
    infos: FxHashMap<Id, TermInfo>,
    roots: Vec<Lit>,
    asserted: FxHashSet<Assertion>,
    /// How many times the values of a product have been corrected.
    corrections: usize,
    /// How many products have been brought in by multiplying equations.
    multiplied: usize,
    /// Bounds on the unknowns, assumed for as long as they are consistent.
    confinement: Option<Lit>,
    /// Stamped on new atoms and terms: how many speculative steps lie behind them.
    pub generation: u32,
}

fn index(lit: Lit) -> usize {
    lit.var().idx() as usize
}

/// The literal of `true`, which is made first.
fn truth() -> Lit {
    Lit::new(batsat::Var::unsafe_from_idx(0), true)
}

impl<'a> Ground<'a> {
    /// Starts from the negation of `goal`.
    pub fn new(goal: Assertion, budget: &'a Budget) -> Proved<Self> {
        if !goal.is_well_formed() {
            return Err(kernel::Error::Malformed.into());
        }
        let meter = Meter { budget, stopped: Default::default() };
        let options = SolverOpts { min_learnts_lim: 2000, ..SolverOpts::default() };
        let sat = Solver::new(options, Recorder { meter: meter.clone(), learnt: Vec::new() });
        let (atoms, lits, nodes, infos, roots, asserted) = Default::default();
        let theories = Theories::new(meter);
        let mut ground = Self {
            goal,
            sat,
            theories,
            atoms,
            lits,
            nodes,
            infos,
            roots,
            asserted,
            corrections: 0,
            multiplied: 0,
            confinement: None,
            generation: 0,
        };
        ground.lit(Assertion::truth(true))?;
        let denied = !ground.lit(goal)?;
        ground.add([denied], Justification::Goal);
        ground.roots.push(denied);
        Ok(ground)
    }

    fn budget(&self) -> &'a Budget {
        self.sat.cb().meter.budget
    }

    /// Adds a theorem, and says whether it is new. It does not become relevant.
    pub fn assert(&mut self, theorem: &Theorem) -> Proved<bool> {
        let new = self.asserted.insert(theorem.statement());
        if new {
            let lit = self.lit(theorem.statement())?;
            self.add([lit], Justification::Premise(theorem.clone()));
        }
        Ok(new)
    }

    /// Adds `⊢ p <-> q`, at less cost than [`Self::assert`].
    pub fn equate(&mut self, theorem: &Theorem) -> Proved<()> {
        let (p, q) = theorem.sides()?;
        let (p, q) = (self.lit(p)?, self.lit(q)?);
        self.add([!p, q], Justification::Direction(theorem.clone(), 0));
        self.add([p, !q], Justification::Direction(theorem.clone(), 1));
        Ok(())
    }

    /// Adds a theorem that is always relevant, and says whether it is new.
    pub fn require(&mut self, theorem: &Theorem) -> Proved<bool> {
        self.assert(theorem)?;
        self.focus(theorem.statement())
    }

    /// Makes `p` always relevant, and says whether it was not.
    pub fn focus(&mut self, p: Assertion) -> Proved<bool> {
        let lit = self.lit(p)?;
        let new = !self.roots.contains(&lit);
        self.roots.extend(new.then_some(lit));
        Ok(new)
    }

    /// Makes `then` relevant whenever `atom` is, with the given value or with either. Says whether
    /// that is new.
    pub fn follow(
        &mut self,
        atom: Assertion,
        value: Option<bool>,
        then: Assertion,
    ) -> Proved<bool> {
        let (lit, then) = (self.lit(atom)?, self.lit(then)?);
        let mut new = false;
        for truth in [false, true].into_iter().filter(|truth| value != Some(!truth)) {
            let follows = &mut self.atoms[index(lit)].follows[usize::from(truth == lit.sign())];
            if !follows.contains(&then) {
                follows.push(then);
                new = true;
            }
        }
        Ok(new)
    }

    /// Adds a theorem that is relevant whenever `term` is, and says whether it is new.
    pub fn attach(&mut self, term: Term, theorem: &Theorem) -> Proved<bool> {
        self.assert(theorem)?;
        let (node, lit) = (self.node(term)?, self.lit(theorem.statement())?);
        let follows = &mut self.infos.entry(node).or_default().follows;
        let new = !follows.contains(&lit);
        follows.extend(new.then_some(lit));
        Ok(new)
    }

    /// Whether `then` is relevant whenever `atom` is.
    pub fn follows(&self, atom: Assertion, then: Assertion) -> bool {
        let lits = self.lits.get(&atom).zip(self.lits.get(&then));
        lits.is_some_and(|(lit, then)| {
            self.atoms[index(*lit)].follows.iter().all(|it| it.contains(then))
        })
    }

    pub fn is_attached(&self, term: Term, p: Assertion) -> bool {
        let info = self.nodes.get(&term).and_then(|node| self.infos.get(node));
        info.zip(self.lits.get(&p)).is_some_and(|(info, lit)| info.follows.contains(lit))
    }

    /// Lets the fresh `w` witness a true `exists` or a false `forall`, and returns the instance.
    pub fn witness(&mut self, quantified: Assertion, w: Var) -> Proved<Assertion> {
        let (Form::Forall(x, p) | Form::Exists(x, p)) = *quantified.form() else {
            return Err(kernel::Error::Shape("a quantifier").into());
        };
        let (exists, instance) =
            (matches!(quantified.form(), Form::Exists(..)), p.subst(x, w.term()));
        let clause = [!self.lit(quantified)?, self.lit(instance)?];
        self.add(clause.map(|lit| lit.apply_sign(exists)), Justification::Witness(quantified, w));
        self.follow(quantified, Some(exists), instance)?;
        Ok(instance)
    }

    pub fn generation_of(&self, p: Assertion) -> u32 {
        self.lits.get(&Literal::from(p).atom()).map_or(0, |lit| self.atoms[index(*lit)].generation)
    }

    /// `None` for a term that the solver has not met.
    pub fn generation_of_term(&self, term: Term) -> Option<u32> {
        Some(self.infos.get(self.nodes.get(&term)?).map_or(0, |info| info.generation))
    }

    /// The relevant part of an assignment that the theories do not yet object to, or `None` if the
    /// assertions are contradictory. [`Self::values`] completes it.
    pub fn solve(&mut self) -> Proved<Option<Assignment>> {
        self.retreat();
        self.budget().spend(2 + self.atoms.len() as u64 / 8)?;
        let assumed = self.confinement.as_slice();
        if self.sat.solve_limited_preserving_trail_th(&mut self.theories, assumed) == lbool::FALSE {
            return if self.sat.is_ok() && self.confinement.take().is_some() {
                self.solve()
            } else {
                Ok(None)
            };
        }
        match self.sat.cb().meter.stopped.get() {
            Some(stop) => Err(stop.into()),
            None => Ok(Some(self.relevant())),
        }
    }

    /// The goal, once [`Self::solve`] has found a contradiction.
    pub fn theorem(&self) -> Proved {
        replay::replay(
            self.goal,
            &self.atoms,
            &self.theories.log,
            &self.sat.cb().learnt,
            self.budget(),
        )
    }

    /// Takes back all decisions, as adding anything needs.
    fn retreat(&mut self) {
        self.sat.pop_model(&mut self.theories);
    }

    fn holds(&self, lit: Lit) -> bool {
        self.sat.raw_value_lit(lit) == lbool::TRUE
    }

    fn relevant(&self) -> Assignment {
        let nodes = &self.theories.egraph.nodes;
        let (mut seen, mut seen_nodes) = (vec![false; self.atoms.len()], vec![false; nodes.len()]);
        let mut found = Assignment::default();
        let mut pending: Vec<Lit> = self.roots.iter().rev().copied().collect();
        // A choice waits until nothing is forced, since one of its options may be by then.
        let mut choices = VecDeque::<&[Lit]>::new();
        loop {
            let Some(lit) = pending.pop() else {
                let Some(parts) = choices.pop_front() else { return found };
                let options = parts.iter().filter(|part| self.holds(**part));
                pending.extend(options.min_by_key(|part| !seen[index(**part)]));
                continue;
            };
            if mem::replace(&mut seen[index(lit)], true) {
                continue;
            }
            let (atom, value) = (&self.atoms[index(lit)], self.holds(Lit::new(lit.var(), true)));
            pending.extend(atom.follows[usize::from(value)].iter().rev());
            match &atom.gate {
                Gate::Any(whole, parts) if self.holds(*whole) => choices.push_back(parts),
                Gate::Any(_, parts) => pending.extend(parts.iter().rev()),
                Gate::Iff(p, q) => pending.extend([q, p]),
                Gate::Leaf => found.atoms.push((atom.formula, value)),
            }
            let mut terms: Vec<(Id, bool)> =
                atom.terms.iter().rev().map(|id| (*id, false)).collect();
            while let Some((id, finished)) = terms.pop() {
                if finished {
                    found.terms.extend(nodes[id].term);
                } else if !mem::replace(&mut seen_nodes[id], true) {
                    pending.extend(self.infos.get(&id).into_iter().flat_map(|info| &info.follows));
                    terms.push((id, true));
                    terms.extend(nodes[id].args.iter().rev().map(|arg| (*arg, false)));
                }
            }
        }
    }

    fn add(&mut self, lits: impl Into<Box<[Lit]>>, why: Justification) {
        self.retreat();
        let lits = lits.into();
        self.sat.add_clause_reuse(&mut lits.to_vec());
        self.theories.log.push(Clause { lits, why });
    }

    fn lit(&mut self, p: Assertion) -> Proved<Lit> {
        let literal = Literal::from(p);
        let lit = match self.lits.get(&literal.atom()) {
            Some(known) => *known,
            None => self.atom(literal.atom(), lbool::UNDEF)?,
        };
        Ok(lit.apply_sign(literal.is_positive()))
    }

    /// `preferred` is the value that the SAT solver gives it when it is free to.
    fn atom(&mut self, p: Assertion, preferred: lbool) -> Proved<Lit> {
        self.retreat();
        self.budget().spend(2)?;
        let lit = Lit::new(self.sat.new_var(preferred, true), true);
        let (terms, follows) = Default::default();
        self.atoms.push(Atom {
            formula: p,
            gate: Gate::Leaf,
            terms,
            follows,
            generation: self.generation,
        });
        self.theories.meanings.push(Meaning::Nothing);
        self.lits.insert(p, lit);
        match *p.form() {
            Form::True => self.disjunction(p, !lit, [])?,
            Form::False => self.disjunction(p, lit, [])?,
            Form::Or(ref parts) => self.disjunction(p, lit, parts.iter().map(|p| (*p, true)))?,
            Form::And(ref parts) => self.disjunction(p, !lit, parts.iter().map(|p| (*p, false)))?,
            Form::Implies(a, b) => self.disjunction(p, lit, [(a, false), (b, true)])?,
            Form::Iff(a, b) => {
                let (a, b) = (self.lit(a)?, self.lit(b)?);
                let table = [[!lit, !a, b], [!lit, a, !b], [lit, a, b], [lit, !a, !b]];
                for (position, clause) in table.into_iter().enumerate() {
                    self.add(clause, Justification::Definition(p, position));
                }
                self.atoms[index(lit)].gate = Gate::Iff(a, b);
            }
            Form::Compare(Rel::Eq, a, b) => self.equation(lit, a, b)?,
            Form::Compare(rel, a, b) => {
                let inequality = self.theories.arithmetic.inequality(rel, a, b, lit);
                self.theories.meanings[index(lit)] = Meaning::Inequality(inequality);
                self.atoms[index(lit)].terms = vec![self.node(a)?, self.node(b)?];
                self.share()?;
            }
            Form::Call(r, ref args) if r.is_pure() => self.application(lit, Head::Call(r), args)?,
            Form::At(h, inner) => match *inner.form() {
                Form::Has(a, None) => self.application(lit, Head::Allocated, &[h, a])?,
                Form::Call(r, ref args) if !r.is_pure() => {
                    self.application(lit, Head::Call(r), &[&[h], &args[..]].concat())?;
                }
                _ if inner.has_call() || inner.has_loop() => {
                    self.application(lit, Head::Holds(inner), &[h])?
                }
                _ => {}
            },
            _ => {}
        }
        Ok(lit)
    }

    /// The clauses are in the order of [`kernel::Refutation::define`].
    fn disjunction(
        &mut self,
        p: Assertion,
        whole: Lit,
        parts: impl IntoIterator<Item = (Assertion, bool)>,
    ) -> Proved<()> {
        let parts = parts.into_iter().map(|(part, sign)| Ok(self.lit(part)?.apply_sign(sign)));
        let parts: Box<[Lit]> = parts.collect::<Proved<_>>()?;
        for (position, part) in parts.iter().enumerate() {
            self.add([whole, !*part], Justification::Definition(p, position));
        }
        self.add([&parts[..], &[!whole]].concat(), Justification::Definition(p, parts.len()));
        self.atoms[index(whole)].gate = Gate::Any(whole, parts);
        Ok(())
    }

    fn application(&mut self, lit: Lit, head: Head, args: &[Term]) -> Proved<()> {
        let args: Vec<Id> = args.iter().map(|arg| self.node(*arg)).collect::<Proved<_>>()?;
        let node = self.theories.egraph.add(head, args[..].into(), None, Some(lit));
        self.theories.meanings[index(lit)] = Meaning::Node(node);
        self.atoms[index(lit)].terms = args;
        Ok(())
    }

    fn equation(&mut self, lit: Lit, a: Term, b: Term) -> Proved<()> {
        self.application(lit, Head::Equal, &[a, b])?;
        // Addresses such as `x + 1` and `x + 2` are compared so often that this pays.
        let compound = |t: Term| is_arithmetic(t) && t.as_num().is_none();
        if compound(a) || compound(b) || is_arithmetic(a) && is_arithmetic(b) {
            let difference = self.theories.arithmetic.difference(a, b, false);
            self.share()?;
            if !can_vanish(&difference) {
                let given = Explanation { given: vec![lit], steps: Vec::new() };
                self.add(
                    [!lit],
                    Justification::Arithmetic(vec![(Row::Equal(a, b, given), Int::ONE)]),
                );
            } else if difference.sum.is_empty() && a != b {
                self.assert(&Theorem::trichotomy(a, b)?)?;
            }
        }
        Ok(())
    }

    fn node(&mut self, term: Term) -> Proved<Id> {
        if let Some(known) = self.nodes.get(&term) {
            return Ok(*known);
        }
        self.retreat();
        self.budget().spend(1)?;
        let (head, args) =
            term.as_app().map_or((Head::Leaf, &[][..]), |(op, args)| (Head::Op(op), args));
        let ids = args.iter().map(|arg| self.node(*arg)).collect::<Proved<_>>()?;
        // The axioms of an argument may have brought the term in already.
        if let Some(known) = self.nodes.get(&term) {
            return Ok(*known);
        }
        let id = self.theories.egraph.add(head, ids, Some(term), None);
        self.nodes.insert(term, id);
        if self.generation > 0 {
            self.infos.entry(id).or_default().generation = self.generation;
        }
        if is_arithmetic(term) {
            self.theories.arithmetic.form(term, false);
            self.share()?;
        }
        match (head, args) {
            (Head::Op(Op::Div | Op::Mod), &[a, k]) => {
                self.attach(term, &Theorem::division(a, k)?)?
            }
            (Head::Op(Op::If(_)), _) => self.attach(term, &Theorem::conditional_term(term)?)?,
            _ => false,
        };
        Ok(id)
    }

    /// Tells congruence closure of the terms that arithmetic has met.
    fn share(&mut self) -> Proved<()> {
        while let Some(term) = self.theories.arithmetic.shared.pop() {
            let id = self.node(term)?;
            self.theories.egraph.mark_numeric(id);
        }
        Ok(())
    }
}
