//! Assertions as disjunctions of symbolic heaps.
//!
//! A normal form remembers how it was reached, and makes the proofs only when they are asked for.

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind, Mark};
use super::marks;
use super::pieces::{Conjunction, reorder};
use super::terms::Names;
use crate::budget::Budget;
use crate::calculus::laws;
use crate::kernel::{Refutation, Theorem};
use crate::logic::{Assertion, Connective, Form, Lambda, Predicate, Term, Var};
use crate::prover::limits::CLAUSES;
use crate::rules::{Failure, Proved, conjuncts, curry, taut, uncurry};

/// `exists vars. pure && atom * ...`.
#[derive(Clone, Debug, Default)]
pub struct Clause {
    pub vars: Vec<Var>,
    pub pure: Vec<Assertion>,
    pub atoms: Vec<Atom>,
}

impl Clause {
    pub fn conjunction(&self) -> Conjunction {
        Conjunction {
            pure: self.pure.clone(),
            parts: self.atoms.iter().map(Atom::formula).collect(),
        }
    }

    /// The first atom that is a call or a compound formula.
    pub fn first_compound(&self) -> Option<usize> {
        self.atoms.iter().position(|atom| matches!(atom.kind, Kind::Call(_) | Kind::Other(_)))
    }

    /// The clause without its quantifiers.
    pub fn formula(&self) -> Assertion {
        self.conjunction().formula()
    }
}

/// Whether the assertion is a hypothesis, which may be weakened, or is to be proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

#[derive(Debug)]
pub struct Normal {
    pub formula: Assertion,
    pub clauses: Vec<Clause>,
    shape: Shape,
}

#[derive(Debug)]
enum Shape {
    /// The formula is its clause, if it has one, by propositional logic.
    Leaf,
    Or(Vec<Normal>),
    Exists(Var, Box<Normal>),
    Star(Box<Normal>, Box<Normal>),
    And(Vec<Assertion>, Box<Normal>),
    /// An abbreviation or a predicate that is not recursive, written out, beside these marks.
    Expand(Assertion, Box<Normal>),
    /// The marks go one level into the formula that they are beside.
    Push(Assertion, Vec<Mark>, Box<Normal>),
}

pub struct Normaliser<'a> {
    pub side: Side,
    pub names: &'a mut Names,
    pub budget: &'a Budget,
}

impl Normaliser<'_> {
    pub fn run(&mut self, p: Assertion) -> Proved<Normal> {
        self.budget.spend(1)?;
        let leaf = |clauses| Ok(Normal { formula: p, clauses, shape: Shape::Leaf });
        match *p.form() {
            Form::False => leaf(Vec::new()),
            Form::Emp => leaf(vec![Clause::default()]),
            _ if p.is_pure() => {
                let atoms = vec![Atom::new(Kind::Any, [])];
                leaf(vec![Clause { vars: Vec::new(), pure: conjuncts(p), atoms }])
            }
            Form::Or(ref parts) => {
                let parts = parts.iter().map(|part| self.run(*part)).collect::<Proved<Vec<_>>>()?;
                let clauses: Vec<Clause> = parts.iter().flat_map(|it| it.clauses.clone()).collect();
                if clauses.len() > CLAUSES {
                    return Err(Failure::Stuck(p));
                }
                Ok(Normal { formula: p, clauses, shape: Shape::Or(parts) })
            }
            Form::Exists(x, body) => {
                let witness = self.names.fresh(x);
                self.budget.spend(body.free().len() as u64)?;
                let inner = self.run(body.subst(x, witness.term()))?;
                let mut clauses = inner.clauses.clone();
                clauses.iter_mut().for_each(|clause| clause.vars.insert(0, witness));
                Ok(Normal { formula: p, clauses, shape: Shape::Exists(witness, inner.into()) })
            }
            Form::Star(ref parts) => self.star(p, parts),
            _ => self.and(p),
        }
    }

    /// By halves, so that the proofs for `n` parts have size `n log n`.
    fn star(&mut self, p: Assertion, parts: &[Assertion]) -> Proved<Normal> {
        let (left, right) = parts.split_at(parts.len() / 2);
        let left = self.run(Assertion::star(left.iter().copied()))?;
        let right = self.run(Assertion::star(right.iter().copied()))?;
        if left.clauses.len() * right.clauses.len() > CLAUSES {
            return Err(Failure::Stuck(p));
        }
        let join = |c: &Clause, d: &Clause| Clause {
            vars: [&c.vars[..], &d.vars].concat(),
            pure: [&c.pure[..], &d.pure].concat(),
            atoms: [&c.atoms[..], &d.atoms].concat(),
        };
        let pairs = left.clauses.iter().flat_map(|c| right.clauses.iter().map(move |d| (c, d)));
        let clauses: Vec<Clause> = pairs.map(|(c, d)| join(c, d)).collect();
        self.budget.spend((clauses.len() * parts.len() / 8) as u64)?;
        let plain = |it: &Normal| {
            matches!(it.shape, Shape::Leaf)
                && matches!(&it.clauses[..], [only] if only.pure.is_empty()
                    && !only.atoms.is_empty()
                    && only.atoms.iter().all(|atom| atom.marks.is_empty())
                    && !matches!(it.formula.form(), Form::And(_)))
        };
        let shape = match plain(&left) && plain(&right) {
            true => Shape::Leaf,
            false => Shape::Star(left.into(), right.into()),
        };
        Ok(Normal { formula: p, clauses, shape })
    }

    fn and(&mut self, p: Assertion) -> Proved<Normal> {
        let (pure, spatial): (Vec<_>, Vec<_>) = conjuncts(p).into_iter().partition(|q| q.is_pure());
        if !pure.is_empty() {
            let inner = self.run(Assertion::and(spatial))?;
            let mut clauses = inner.clauses.clone();
            for clause in &mut clauses {
                clause.pure.splice(0..0, pure.iter().copied());
            }
            return Ok(Normal { formula: p, clauses, shape: Shape::And(pure, inner.into()) });
        }
        let marks: Vec<Mark> = spatial.iter().filter_map(|q| Mark::of(*q)).collect();
        let cores: Vec<Assertion> =
            spatial.into_iter().filter(|q| Mark::of(*q).is_none()).collect();
        let over = |shape: &dyn Fn(Box<Normal>) -> Shape, inner: Normal| {
            Ok(Normal { formula: p, clauses: inner.clauses.clone(), shape: shape(inner.into()) })
        };
        let atom = match cores[..] {
            [core] => {
                if let Some(expanded) = expansion(core) {
                    let inner = self.run(marks::marked(expanded, &marks))?;
                    return over(&|inner| Shape::Expand(core, inner), inner);
                }
                match marks::pushed(core, &marks) {
                    Some(pushed) if self.side == Side::Left => {
                        let inner = self.run(pushed)?;
                        return over(&|inner| Shape::Push(core, marks.clone(), inner), inner);
                    }
                    Some(_) => Atom::of(p),
                    None => Atom { marks, ..Atom::of(core) },
                }
            }
            [] => Atom { marks, ..Atom::new(Kind::Any, []) },
            _ => Atom::of(p),
        };
        let clause = Clause { atoms: vec![atom], ..Clause::default() };
        Ok(Normal { formula: p, clauses: vec![clause], shape: Shape::Leaf })
    }
}

impl Normal {
    /// `⊢ formula -> goal`, given `⊢ clause -> goal` for each clause. The clauses' variables must
    /// not be free in `goal`.
    pub fn eliminate(&self, goal: Assertion, cases: &[Theorem], budget: &Budget) -> Proved {
        budget.spend(10)?;
        let claim = self.formula.implies(goal);
        match &self.shape {
            Shape::Leaf => Ok(taut(claim, &cases.iter().collect::<Vec<_>>())?),
            Shape::Or(parts) => {
                let (mut rest, mut proofs) = (cases, Vec::new());
                for part in parts {
                    let own = rest.split_off(..part.clauses.len()).ok_or(Failure::Stuck(claim))?;
                    proofs.push(part.eliminate(goal, own, budget)?);
                }
                Ok(taut(claim, &proofs.iter().collect::<Vec<_>>())?)
            }
            Shape::Exists(witness, inner) => {
                exists_left(self.formula, *witness, &inner.eliminate(goal, cases, budget)?)
            }
            Shape::And(pure, inner) => {
                let goal = Assertion::and(pure.iter().copied()).implies(goal);
                let curried = |(clause, case): (&Clause, &Theorem)| {
                    Ok(taut(clause.formula().implies(goal), &[case])?)
                };
                let cases = inner.clauses.iter().zip(cases).map(curried);
                let proof = inner.eliminate(goal, &cases.collect::<Proved<Vec<_>>>()?, budget)?;
                Ok(taut(claim, &[&proof])?)
            }
            Shape::Star(left, right) => {
                let mut for_right = Vec::new();
                for (j, d) in right.clauses.iter().enumerate() {
                    let cases = cases.iter().skip(j).step_by(right.clauses.len());
                    let proof = left.eliminate_beside(&d.conjunction(), goal, cases, budget)?;
                    let swapped = reorder(Assertion::star([d.formula(), left.formula]), &proof)?;
                    for_right.push(curry(&swapped, d.formula(), left.formula)?);
                }
                let proof = right.eliminate(left.formula.wand(goal), &for_right, budget)?;
                Ok(reorder(self.formula, &uncurry(&proof)?)?)
            }
            Shape::Expand(core, inner) => {
                let proof = inner.eliminate(goal, cases, budget)?;
                Ok(taut(claim, &[&proof, &expand(*core)?])?)
            }
            Shape::Push(core, marks, inner) => {
                let proof = inner.eliminate(goal, cases, budget)?;
                Ok(taut(claim, &[&proof, &marks::push(*core, marks)?])?)
            }
        }
    }

    /// `⊢ formula * frame -> goal`, given that each clause joined with `frame` implies `goal`.
    pub fn eliminate_beside<'a>(
        &self,
        frame: &Conjunction,
        goal: Assertion,
        cases: impl Iterator<Item = &'a Theorem>,
        budget: &Budget,
    ) -> Proved {
        let other = frame.formula();
        let curried = |(clause, case): (&Clause, &Theorem)| {
            let clause = clause.conjunction();
            curry(&clause.join(frame)?.then(case)?, clause.formula(), other)
        };
        let cases = self.clauses.iter().zip(cases).map(curried).collect::<Result<Vec<_>, _>>()?;
        Ok(uncurry(&self.eliminate(other.wand(goal), &cases, budget)?)?)
    }

    /// `⊢ clause -> formula`, for the clause with this index in a normal form of the right side.
    pub fn introduce(&self, index: usize, budget: &Budget) -> Proved {
        budget.spend(10)?;
        let stuck = || Failure::Stuck(self.formula);
        let claim = self.clauses.get(index).ok_or_else(stuck)?.formula().implies(self.formula);
        match &self.shape {
            Shape::Leaf => Ok(taut(claim, &[])?),
            Shape::Or(parts) => {
                let mut index = index;
                for part in parts {
                    match index.checked_sub(part.clauses.len()) {
                        Some(later) => index = later,
                        None => return Ok(taut(claim, &[&part.introduce(index, budget)?])?),
                    }
                }
                Err(stuck())
            }
            Shape::Exists(witness, inner) => {
                let step = Theorem::instance(self.formula, witness.term())?;
                Ok(inner.introduce(index, budget)?.then(&step)?)
            }
            Shape::And(_, inner) => Ok(taut(claim, &[&inner.introduce(index, budget)?])?),
            Shape::Star(left, right) => {
                let (i, j) = (index / right.clauses.len(), index % right.clauses.len());
                let joined = left.clauses[i].conjunction().join(&right.clauses[j].conjunction())?;
                let halves = [left.introduce(i, budget)?, right.introduce(j, budget)?];
                Ok(joined.symmetric()?.then(&Theorem::monotone(Connective::Star, &halves)?)?)
            }
            Shape::Expand(core, inner) => {
                Ok(taut(claim, &[&inner.introduce(index, budget)?, &expand(*core)?])?)
            }
            Shape::Push(..) => Err(stuck()),
        }
    }
}

/// The body of a defined predicate at these arguments.
pub fn body_at(predicate: Predicate, args: &[Term]) -> Option<Assertion> {
    Some(Lambda { params: predicate.params().to_vec(), body: predicate.body()? }.apply(args))
}

pub fn is_recursive(predicate: Predicate) -> bool {
    let calls = predicate.body().map_or(Vec::new(), Assertion::calls);
    calls.iter().any(|(called, _)| predicate.group().contains(called))
}

/// Whether `p`, and every definition that it uses, is made of symbolic heaps and wands between them.
pub fn is_symbolic(p: Assertion) -> bool {
    let (mut pending, mut seen) = (vec![p], FxHashSet::default());
    while let Some(p) = pending.pop() {
        let spatial = |parts: &[Assertion]| parts.iter().filter(|it| !it.is_pure()).count();
        match *p.form() {
            _ if p.is_pure() || !seen.insert(p) => {}
            Form::Emp | Form::PointsTo(..) => {}
            Form::Call(predicate, _) if !predicate.is_abstract() => {
                pending.extend(predicate.body())
            }
            Form::And(ref parts) if spatial(parts) == 1 => pending.extend(parts),
            Form::Or(ref parts) | Form::Star(ref parts) => pending.extend(parts),
            Form::Wand(p, q) => pending.extend([p, q]),
            Form::Exists(_, body) => pending.push(body),
            Form::Forall(_, body) if is_wand(body) => pending.push(body),
            Form::Implies(condition, body) if condition.is_pure() && is_wand(body) => {
                pending.push(body)
            }
            _ => return false,
        }
    }
    true
}

/// Whether `p` says what the cells are like in first-order terms, as `forall c. c !~> a` does.
pub fn is_property(p: Assertion) -> bool {
    !p.is_pure() && p.is_first_order() && p.calls().iter().all(|(called, _)| called.is_pure())
}

/// Whether `p` calls a recursive predicate.
pub fn has_recursion(p: Assertion) -> bool {
    p.calls().iter().any(|(called, _)| is_recursive(*called))
}

/// Whether `p` is a wand, perhaps under `forall` and pure conditions.
pub fn is_wand(p: Assertion) -> bool {
    match *p.form() {
        Form::Forall(_, body) => is_wand(body),
        Form::Implies(condition, body) => condition.is_pure() && is_wand(body),
        ref other => matches!(other, Form::Wand(..)),
    }
}

/// Whether the predicate only names one clause, so that it is always written out.
pub fn is_macro(predicate: Predicate) -> bool {
    let one_clause = predicate.body().is_some_and(|body| !matches!(body.form(), Form::Or(_)));
    one_clause && !is_recursive(predicate)
}

/// What `p` stands for, if it is an abbreviation or a macro.
fn expansion(p: Assertion) -> Option<Assertion> {
    match p.form() {
        Form::Has(..) | Form::PointsTo(_, None) => {}
        Form::Call(predicate, _) if is_macro(*predicate) => {}
        _ => return None,
    }
    Some(expand(p).ok()?.sides().ok()?.1)
}

/// `⊢ p <-> its expansion`.
fn expand(p: Assertion) -> Proved {
    Ok(match *p.form() {
        Form::Has(address, Some(value)) => {
            laws::CELL_STAR_TRUE.at(&[address, value], &[])?.symmetric()?
        }
        Form::Call(..) => Theorem::unfold(p)?,
        _ => Theorem::abbreviation(p)?,
    })
}

/// `⊢ p[w/x] -> q` gives `⊢ (exists x. p) -> q`, for a fresh `w`. Nothing is renamed, so the cost
/// does not grow with the quantifiers in `p`.
fn exists_left(quantified: Assertion, witness: Var, theorem: &Theorem) -> Proved {
    let goal = quantified.implies(theorem.implication()?.1);
    let mut refutation = Refutation::new(goal)?;
    let mut hints = vec![0];
    hints.extend(refutation.define(goal)?.take(2));
    hints.push(refutation.witness(quantified, witness)?);
    hints.push(refutation.premise(theorem)?);
    hints.extend(refutation.define(theorem.statement())?.next_back());
    let empty = refutation.propagate(&[], &hints)?;
    Ok(refutation.finish(empty)?)
}
