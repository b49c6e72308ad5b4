//! The lemmas that an atom needs in any model: its meaning by the semantics, or a witness.

use super::heaps::{Kind, Separation, heap_of};
use super::loops::Loop;
use super::search::{Search, is_universal};
use super::shape::{Selection, Set};
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{Assertion, Command, Connective, Form, Op, Polarity, Rel, Sort, Term, Var};
use crate::rules::{Failure, Proved};
use crate::solver::ground::Assignment;

/// How many atoms are expanded in a round before the assignment is known to need them. Looking
/// ahead saves rounds; unbounded, it would expand formulas that are only small as graphs.
const LOOK_AHEAD: usize = 256;

/// With more quantifiers than this directly below it, a variable is its own witness.
const LONG_BLOCK: usize = 8;

/// An atom that may turn out to have this value. It is `certain` to, if the assignment stands.
struct Prospect {
    atom: Assertion,
    truth: bool,
    certain: bool,
}

impl Search<'_> {
    pub fn expand(&mut self, assignment: &Assignment) -> Proved<()> {
        let atoms = assignment.atoms.iter().rev();
        let pending = atoms.filter(|entry| !self.handled.contains(entry));
        let pending =
            pending.map(|&(atom, truth)| Prospect { atom, truth, certain: true }).collect();
        // A round takes time for every atom, so a larger problem looks further ahead.
        self.pursue(pending, LOOK_AHEAD + self.meanings.len() / 4)?;
        assignment.terms.iter().try_for_each(|term| self.expand_term(*term))
    }

    /// Adds a theorem that is relevant when `atom` has this value, and says whether that is new.
    /// Its `consequence` is expanded at once.
    pub fn add(
        &mut self,
        atom: Assertion,
        truth: bool,
        theorem: &Theorem,
        consequence: (Assertion, bool),
    ) -> Proved<bool> {
        self.ground.assert(theorem)?;
        let new = self.ground.follow(atom, Some(truth), consequence.0)?;
        if new {
            self.changed = true;
            self.look_ahead(consequence.0, consequence.1)?;
        }
        Ok(new)
    }

    pub fn look_ahead(&mut self, p: Assertion, truth: bool) -> Proved<()> {
        let mut pending = Vec::new();
        self.prospects(p, truth, false, &mut pending)?;
        self.pursue(pending, LOOK_AHEAD)
    }

    fn pursue(&mut self, mut pending: Vec<Prospect>, mut allowance: usize) -> Proved<()> {
        let generation = self.ground.generation;
        while let Some(Prospect { atom, truth, certain }) = pending.pop() {
            // The cells of a compound heap always unfold in a short chain.
            let is_cell =
                matches!(atom.form(), Form::At(_, p) if matches!(p.form(), Form::Has(..)));
            if !certain && !is_cell && allowance == 0 || !self.handled.insert((atom, truth)) {
                continue;
            }
            allowance = allowance.saturating_sub(usize::from(!certain && !is_cell));
            self.ground.generation = self.ground.generation_of(atom);
            if let Some((consequence, truth)) = self.consequence(atom, truth)? {
                self.changed = true;
                self.prospects(consequence, truth, certain, &mut pending)?;
            }
        }
        self.ground.generation = generation;
        Ok(())
    }

    fn prospects(
        &mut self,
        p: Assertion,
        truth: bool,
        certain: bool,
        found: &mut Vec<Prospect>,
    ) -> Proved<()> {
        let Some((connective, parts)) = p.split().filter(|(connective, _)| connective.is_boolean())
        else {
            found.push(Prospect { atom: p, truth, certain });
            return Ok(());
        };
        if !self.handled.insert((p, truth)) {
            return Ok(());
        }
        // This ends the search for a cell at the update that wrote it.
        if connective == Connective::And && parts.iter().copied().any(denies_reflexivity) {
            return Ok(());
        }
        let forced = match connective {
            Connective::And => truth,
            Connective::Or | Connective::Implies => !truth,
            _ => connective == Connective::Not,
        };
        for (index, part) in parts.into_iter().enumerate().rev() {
            let truths: &[bool] = match connective.polarity(index) {
                Polarity::Positive => &[truth],
                Polarity::Negative => &[!truth],
                Polarity::Both => &[false, true],
            };
            truths
                .iter()
                .try_for_each(|truth| self.prospects(part, *truth, certain && forced, found))?;
        }
        Ok(())
    }

    /// Adds the lemma for an atom with this value, and returns what then follows.
    fn consequence(&mut self, atom: Assertion, truth: bool) -> Proved<Option<(Assertion, bool)>> {
        let consequence = match *atom.form() {
            Form::Forall(..) | Form::Exists(..) if !is_universal(atom, truth) => {
                Some(self.witness(atom)?.1)
            }
            Form::Forall(..) | Form::Exists(..) => match self.evident_instance(atom) {
                Some(term) => {
                    let (theorem, instance) = self.instance(atom, &[term])?;
                    self.ground.assert(&theorem)?;
                    self.ground.follow(atom, Some(truth), instance)?;
                    Some(instance)
                }
                None => None,
            },
            Form::At(h, p) if !truth && Loop::of(p).is_some_and(|it| it.has_invariant()) => {
                return Ok(Some((self.use_invariant(h, p)?, false)));
            }
            _ => self.meaning(atom)?,
        };
        Ok(consequence.map(|p| (p, truth)))
    }

    /// The witness of a quantifier, and the instance for it.
    pub fn witness(&mut self, quantified: Assertion) -> Proved<(Term, Assertion)> {
        let (Form::Forall(x, body) | Form::Exists(x, body)) = *quantified.form() else {
            return Err(Failure::Stuck(self.goal));
        };
        if let Some(w) = self.witnesses.get(&quantified) {
            return Ok((w.term(), body.subst(x, w.term())));
        }
        // A new name means rebuilding every quantifier below, which is cubic over a long block.
        let below = std::iter::successors(Some(body), |p| match *p.form() {
            Form::Forall(_, p) | Form::Exists(_, p) => Some(p),
            _ => None,
        })
        .count();
        let keeps_name = below > LONG_BLOCK && !self.goal.mentions(x) && self.named.insert(x);
        let w = if keeps_name { x } else { self.variable(x.sort()) };
        self.witnesses.insert(quantified, w);
        let rebuilt = if keeps_name { 1 } else { below };
        self.budget.spend(5 + (rebuilt * (body.free().len() + below)) as u64 / 16)?;
        Ok((w.term(), self.ground.witness(quantified, w)?))
    }

    /// The one instance that decides a quantifier, if its syntax shows it.
    pub fn evident_instance(&mut self, quantified: Assertion) -> Option<Term> {
        self.register(quantified);
        if let Some(Separation { kind, left, .. }) = self.separations.get(&quantified) {
            let cells = self.shapes.footprint(*left)?;
            let filled = cells.iter().map(|&(a, v)| match kind {
                Kind::Star => Some((a, a)),
                Kind::Wand => Some((a, v?)),
            });
            return filled.collect::<Option<Vec<_>>>().map(heap_of);
        }
        if let Some(Selection { subject, constructor, index }) = Selection::of(quantified) {
            return subject
                .as_constructor()
                .filter(|(c, _)| *c == constructor)
                .map(|(_, fields)| fields[index]);
        }
        match *quantified.form() {
            Form::Exists(x, body) => determined(x, body, None, &mut Set::default()),
            Form::Forall(x, mut body) => {
                let mut inner = Vec::new();
                while let Form::Forall(y, rest) = *body.form() {
                    inner.push(y);
                    body = rest;
                }
                let (Form::Implies(guard, _) | Form::Not(guard)) = *body.form() else {
                    return None;
                };
                let is_outer = |term: &Term| inner.iter().all(|y| *y != x && !term.mentions(*y));
                determined(x, guard, None, &mut Set::default()).filter(is_outer)
            }
            _ => None,
        }
    }

    /// What an atom is equivalent to, if the semantics reduces it. The equivalence is added.
    pub fn meaning(&mut self, atom: Assertion) -> Proved<Option<Assertion>> {
        if let Some(known) = self.meanings.get(&atom) {
            return Ok(*known);
        }
        let theorem = match *atom.form() {
            Form::At(h, p) => self.reduce(h, p)?,
            Form::Call(r, _) if r.is_pure() => {
                self.by_case(atom)?.or_else(|| self.shapes.step(atom))
            }
            _ => None,
        };
        let meaning = theorem.map(|theorem| self.equate(&theorem)).transpose()?;
        self.meanings.insert(atom, meaning);
        Ok(meaning)
    }

    /// Adds `⊢ atom <-> meaning`, and returns the meaning.
    pub fn equate(&mut self, theorem: &Theorem) -> Proved<Assertion> {
        let (atom, meaning) = theorem.sides()?;
        self.budget.spend(4 + atom.free().len() as u64 / 8)?;
        self.ground.equate(theorem)?;
        self.ground.follow(atom, None, meaning)?;
        Ok(meaning)
    }

    fn reduce(&mut self, h: Term, p: Assertion) -> Proved<Option<Theorem>> {
        let logical = p.split().is_some_and(|(c, _)| c.is_boolean() || c.bound().is_some());
        let equivalence = match *p.form() {
            _ if logical || p.is_pure() => return self.move_in(h, p).map(Some),
            Form::Has(a, v) if is_compound(h) => return Ok(Some(Theorem::cell(h, a, v)?)),
            Form::Has(a, Some(v)) => return Ok(Some(Theorem::read(h, a, v)?)),
            Form::Emp | Form::PointsTo(..) => Theorem::abbreviation(p)?,
            Form::Star(ref parts) => {
                self.budget.spend(parts.len() as u64)?;
                let (first, rest) = self.shapes.halves(p);
                let ordered = Theorem::rearrange(p, Assertion::star([first, rest]))?;
                let &Form::PointsTo(a, v) = first.form() else {
                    let theorem = at(h, &ordered)?.then(&Theorem::split_heap(h, first, rest)?)?;
                    return self.separation(theorem, Separation::new(Kind::Star, h, first, rest));
                };
                ordered.then(&Theorem::star_cell(a, v, rest)?)?
            }
            Form::Wand(left, right) => {
                let &Form::PointsTo(a, Some(v)) = left.form() else {
                    let theorem = Theorem::satisfaction(h, p)?;
                    return self.separation(theorem, Separation::new(Kind::Wand, h, left, right));
                };
                Theorem::wand_cell(a, v, right)?
            }
            Form::Modal(program, _)
                if matches!(program.command(), Command::Update(..) | Command::Clear(_)) =>
            {
                let theorem = Theorem::satisfaction(h, p)?;
                let &Form::At(changed, post) = theorem.sides()?.1.form() else {
                    return Ok(Some(theorem));
                };
                return Ok(Some(theorem.then(&self.move_in(changed, post)?)?));
            }
            _ => {
                let Some(mut steps) = self.shapes.step(p) else { return Ok(None) };
                // A call keeps its atom, since hints and congruence may be about it.
                while let rest = steps.sides()?.1
                    && matches!(rest.form(), Form::Modal(..))
                    && let Some(next) = self.shapes.step(rest)
                {
                    self.budget.spend(self.shapes.take_work())?;
                    steps = steps.then(&next)?;
                }
                self.budget.spend(self.shapes.take_work())?;
                steps
            }
        };
        self.rewrite(h, &equivalence).map(Some)
    }

    fn separation(&mut self, theorem: Theorem, separation: Separation) -> Proved<Option<Theorem>> {
        self.separations.insert(theorem.sides()?.1, separation);
        Ok(Some(theorem))
    }

    /// `⊢ p <-> q` gives `⊢ (h: p) <-> h: q`, with the heap moved in on the right.
    pub fn rewrite(&mut self, h: Term, equivalence: &Theorem) -> Proved {
        Ok(at(h, equivalence)?.then(&self.move_in(h, equivalence.sides()?.1)?)?)
    }

    /// `⊢ (h: p) <-> q`, where `q` names the heap only on atoms, modalities, `*` and `-*`.
    fn move_in(&mut self, h: Term, p: Assertion) -> Proved {
        let whole = Assertion::at(h, p);
        let (connective, parts) = match p.split() {
            _ if p.is_pure() => return Ok(Theorem::satisfaction(h, p)?),
            Some((c, parts)) if c.is_boolean() || c.bound().is_some() => (c, parts),
            _ => return Ok(Theorem::rearrange(whole, whole)?),
        };
        if let Some(known) = self.moved.get(&(h, p)) {
            return Ok(known.clone());
        }
        self.budget.spend(2 * parts.len() as u64)?;
        let theorem = if connective.bound().is_some_and(|x| h.mentions(x)) {
            self.rewrite(h, &Theorem::rearrange(p, p.rename_bound(|x| h.mentions(x)))?)?
        } else {
            let parts: Vec<_> =
                parts.into_iter().map(|part| self.move_in(h, part)).collect::<Proved<_>>()?;
            Theorem::satisfaction(h, p)?.then(&Theorem::congruence(connective, &parts)?)?
        };
        self.moved.insert((h, p), theorem.clone());
        Ok(theorem)
    }
}

fn at(h: Term, equivalence: &Theorem) -> Proved {
    Ok(Theorem::congruence(Connective::At(h), std::slice::from_ref(equivalence))?)
}

fn denies_reflexivity(p: Assertion) -> bool {
    let Form::Not(denied) = p.form() else { return false };
    matches!(denied.form(), Form::Compare(Rel::Eq, a, b) if a == b)
}

pub fn is_compound(h: Term) -> bool {
    matches!(
        h.as_app(),
        Some((Op::Empty | Op::Update | Op::Clear | Op::Union | Op::Restrict | Op::Minus, _))
    )
}

/// The content of a cell, as simply as syntax alone allows.
pub fn content(h: Term, a: Term) -> Term {
    match h.as_app() {
        Some((Op::Update, &[_, x, v])) if x == a => v,
        Some((Op::Update, &[g, x, _])) if are_apart(x, a) => content(g, a),
        Some((Op::Clear | Op::Restrict | Op::Minus, &[g, _])) => content(g, a),
        _ => Term::app(Op::Read, [h, a]),
    }
}

/// Whether two addresses are different offsets from one base.
fn are_apart(a: Term, b: Term) -> bool {
    let difference = Polynomial::of(Term::app(Op::Sub, [a, b]));
    difference.monomials().next().is_none() && !difference.constant().is_zero()
}

/// The value that `x` must have for `p` to hold, in part of the heap `h` if there is one.
fn determined(x: Var, p: Assertion, h: Option<Term>, seen: &mut Set<Assertion>) -> Option<Term> {
    let is_inner = |y: Var| seen.iter().any(|p| matches!(p.form(), Form::Exists(z, _) if y == *z));
    let known = |t: Term| !t.mentions(x) && !t.free().iter().any(is_inner);
    match *p.form() {
        _ if !p.mentions(x) || x.sort() == Sort::Heap || seen.contains(&p) => None,
        Form::Compare(Rel::Eq, a, b) => [(a, b), (b, a)]
            .into_iter()
            .find_map(|(a, b)| (a == x.term() && known(b) && x.sort().admits(b)).then_some(b)),
        Form::Has(a, Some(v)) | Form::PointsTo(a, Some(v)) => {
            h.filter(|_| v == x.term() && known(a) && x.sort() == Sort::Int).map(|h| content(h, a))
        }
        Form::At(h, p) if known(h) => determined(x, p, Some(h), seen),
        Form::And(ref parts) | Form::Star(ref parts) => {
            seen.insert(p);
            let is_atom = |p: &&Assertion| !matches!(p.form(), Form::Exists(..));
            parts.iter().filter(is_atom).find_map(|part| determined(x, *part, h, seen))
        }
        Form::Exists(_, body) => {
            seen.insert(p);
            determined(x, body, h, seen)
        }
        _ => None,
    }
}
