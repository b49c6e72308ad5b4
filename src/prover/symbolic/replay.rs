//! Turning a finished search into a theorem.

use rustc_hash::FxHashSet;

use super::atom::{Atom, Kind, Mark, star_of};
use super::heap::{Absence, Heap, Owner, Reason};
use super::lemma::Lemma;
use super::marks::{allocates, marked, same_address};
use super::matcher::{Derivation, Match};
use super::normal::Normal;
use super::pieces::{Conjunction, Piece, reorder};
use super::search::{Inference, Proof};
use super::summary::Property;
use super::terms::nil;
use super::theory::Theory;
use crate::calculus::laws::Law;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Rel, Subst, Term};
use crate::prover::laws;
use crate::rules::{
    Failure, Proved, framed, pure_consequence, same_term, star_cases, taut, weaken,
};

static ADDRESSES_DIFFER: Law = Law::new("x y", "x ~> _ * y ~> _ -> x != y");

pub fn glue(goal: Assertion, premises: &[Theorem]) -> Proved {
    Ok(taut(goal, &premises.iter().collect::<Vec<_>>())?)
}

/// The atoms of the left side as a match uses them: some gain marks from their neighbours.
struct Marked<'h> {
    heap: &'h Heap,
    atoms: Vec<Atom>,
    /// The pure conditions of `steps`, which lead from the heap's atoms to these.
    conditions: Vec<Assertion>,
    steps: Vec<Theorem>,
}

/// Makes the theorems for the steps of a search.
pub struct Replay<'t>(pub &'t Theory<'t>);

impl Replay<'_> {
    /// `⊢ proof.heap -> goal`.
    pub fn proof(&self, proof: &Proof, goal: Assertion) -> Proved {
        let heap = &proof.heap;
        self.0.spend(20 + heap.slots.len() as u64)?;
        let cases = |proofs: &[Proof]| {
            proofs.iter().map(|case| self.proof(case, goal)).collect::<Proved<Vec<_>>>()
        };
        match &proof.inference {
            Inference::Absurd(reasons) => self.absurd(heap, reasons, goal),
            Inference::Split(proofs) => glue(heap.formula().implies(goal), &cases(proofs)?),
            Inference::Match(found) => self.cover(heap, found, None),
            Inference::Unfold(atom, normal, proofs) => {
                let cases = cases(proofs)?;
                self.unfolded(heap, *atom, normal, goal, &cases)
            }
            Inference::Apply(found, normal, proofs) => {
                let cases = cases(proofs)?;
                self.applied(heap, found, normal, goal, &cases)
            }
        }
    }

    pub fn absurd(&self, heap: &Heap, reasons: &[Reason], goal: Assertion) -> Proved {
        let steps = self.establish_facts(heap, reasons, vec![Assertion::truth(false)])?;
        glue(heap.formula().implies(goal), &steps)
    }

    /// `⊢ heap -> goal`, from the same for each case of unfolding one atom.
    pub fn unfolded(
        &self,
        heap: &Heap,
        atom: usize,
        body: &Normal,
        goal: Assertion,
        cases: &[Theorem],
    ) -> Proved {
        let call = &heap.slots[atom].atom;
        let opened = Piece::by(
            Vec::new(),
            vec![call.formula()],
            body.formula,
            &[&Theorem::unfold(call.core())?],
        )?;
        let frame = heap.without(|other| other == atom).conjunction();
        let whole = opened.beside(Piece::identity(frame.clone())?)?;
        let mut steps = self.consequences(heap, &heap.reasons)?;
        steps.push(Theorem::rearrange(star_of(heap.atoms()), whole.given.spatial())?);
        steps.push(whole.theorem.then(&body.eliminate_beside(
            &frame,
            goal,
            cases.iter(),
            self.0.budget(),
        )?)?);
        glue(heap.formula().implies(goal), &steps)
    }

    /// `⊢ heap -> goal`, from the same for each case of a lemma's conclusion.
    pub fn applied(
        &self,
        heap: &Heap,
        found: &Match,
        conclusion: &Normal,
        goal: Assertion,
        cases: &[Theorem],
    ) -> Proved {
        let frame = heap.without(|atom| found.taken[atom]).conjunction();
        let rest = conclusion.eliminate_beside(&frame, goal, cases.iter(), self.0.budget())?;
        Ok(self.cover(heap, found, Some(frame))?.then(&rest)?)
    }

    /// `⊢ heap -> conclusion`, or `⊢ heap -> conclusion * frame`.
    pub fn cover(&self, heap: &Heap, found: &Match, frame: Option<Conjunction>) -> Proved {
        let atoms = heap.atoms().cloned().collect();
        let mut left = Marked { heap, atoms, conditions: Vec::new(), steps: Vec::new() };
        for (wanted, way) in &found.tasks {
            let Derivation::Atom(index) = *way else { continue };
            for address in wanted.marks.iter().filter_map(|mark| mark.address()) {
                if let Some(Absence::Owned(owner)) = heap.absence(index, address) {
                    self.keep_out(&mut left, index, owner)?;
                }
            }
        }
        let mut piece = self.rule(&left, found, &found.lemma, &found.terms, 0)?;
        if let Some(frame) = frame {
            piece = piece.beside(Piece::identity(frame)?)?;
        }
        let Marked { atoms, mut conditions, mut steps, .. } = left;
        conditions.extend(&piece.given.pure);
        steps.extend(self.establish_facts(heap, &heap.reasons, conditions)?);
        steps.push(Theorem::rearrange(star_of(&atoms), piece.given.spatial())?);
        let goal = heap.formula().implies(piece.theorem.implication()?.1);
        steps.push(piece.theorem);
        glue(goal, &steps)
    }

    fn rule(
        &self,
        left: &Marked,
        found: &Match,
        lemma: &Lemma,
        terms: &[Term],
        first: usize,
    ) -> Proved<Piece> {
        self.0.spend(20)?;
        let pairs: Vec<_> = lemma.premise.vars.iter().copied().zip(terms.iter().copied()).collect();
        let instance = lemma.theorem(self.0)?.substitute(&pairs)?;
        if lemma.is_conjectured {
            laws::record(lemma.readable());
        }
        let mut subst = Subst::new(pairs);
        let Conjunction { pure, parts } = lemma.premise.conjunction();
        let tasks = (first..first + parts.len()).map(|task| self.task(left, found, task));
        let Piece { mut given, theorem } = Piece::all(tasks.collect::<Proved<_>>()?)?;
        let spatial = subst.assertion(Assertion::star(parts));
        let theorem = theorem.then(&Theorem::rearrange(theorem.implication()?.1, spatial)?)?;
        given.pure.extend(pure.into_iter().map(|fact| subst.assertion(fact)));
        let mut seen = FxHashSet::default();
        given.pure.retain(|fact| seen.insert(*fact));
        Ok(Piece::by(given.pure, given.parts, instance.implication()?.1, &[&theorem, &instance])?)
    }

    fn task(&self, left: &Marked, found: &Match, task: usize) -> Proved<Piece> {
        let (wanted, way) = &found.tasks[task];
        let (mut given, mut steps) = (Conjunction::default(), Vec::new());
        match way {
            Derivation::Atom(index) => {
                let there = &left.atoms[*index];
                given.parts.push(there.formula());
                if there == wanted {
                    return Ok(Piece::identity(given)?);
                }
                convert(there, wanted, &mut given.pure, &mut steps)?;
                for address in wanted.marks.iter().filter_map(|mark| mark.address()) {
                    let known = match (left.heap.absence(*index, address), there.predicate()) {
                        (Some(Absence::Marked(other)), _) => other,
                        (Some(Absence::Owned(owner)), _) => left.heap.address(owner),
                        (Some(Absence::Nil), Some(predicate)) => {
                            steps.push(Property::AvoidsNil.of(
                                predicate,
                                &there.args,
                                self.0.budget(),
                            )?);
                            nil()
                        }
                        _ => return Err(Failure::Stuck(wanted.formula())),
                    };
                    given.pure.extend((known != address).then(|| Assertion::equal(known, address)));
                    steps.push(same_address(known, address)?);
                }
            }
            Derivation::Rule { lemma, terms, first } => {
                let piece = self.rule(left, found, lemma, terms, *first)?;
                let there = Atom::of(piece.theorem.implication()?.1);
                if there == *wanted {
                    return Ok(piece);
                }
                given = piece.given;
                steps.push(piece.theorem);
                convert(&there, wanted, &mut given.pure, &mut steps)?;
            }
            Derivation::Rest(atoms, theorem) => {
                given.parts.extend(atoms.iter().map(|atom| left.atoms[*atom].formula()));
                given.pure.extend(left.heap.stated.iter().filter(|_| theorem.is_some()));
                steps.extend(theorem.clone());
            }
            Derivation::Missing => return Err(Failure::Stuck(wanted.formula())),
        }
        Ok(Piece::by(given.pure, given.parts, wanted.formula(), &steps.iter().collect::<Vec<_>>())?)
    }

    /// Marks an atom as lacking the address that `owner` allocates.
    fn keep_out(&self, left: &mut Marked, index: usize, owner: Owner) -> Proved<()> {
        let address = left.heap.address(owner);
        let mark = Mark::Outside(address);
        if left.atoms[index].marks.contains(&mark) {
            return Ok(());
        }
        let (before, other) = (left.atoms[index].formula(), left.atoms[owner.atom].formula());
        let (with, has) = (marked(before, &[mark]), Assertion::has(address, None));
        let holder = self.allocation(left.heap, owner, other)?;
        let pure = holder.given.pure.clone();
        let clash =
            Piece::identity(Conjunction { pure: Vec::new(), parts: vec![has] })?.beside(holder)?;
        let clash = clash.theorem.then(&ADDRESSES_DIFFER.at(&[address, address], &[])?)?;
        let after = Assertion::star([with, other]);
        let goal = Assertion::and(pure.iter().copied()).implies(after);
        let impossible = Assertion::star([has, other]).implies(goal);
        let cases = [
            (with, weaken(after, goal)?),
            (has, taut(impossible, &[&clash, &same_term(address)?])?),
        ];
        let split = framed(&weaken(before, Assertion::or([with, has]))?, other)?;
        let local = split.then(&star_cases(&cases, other, goal)?)?;
        let local = Piece::by(pure.clone(), vec![before, other], after, &[&local])?;
        let rest =
            left.atoms.iter().enumerate().filter(|(it, _)| ![index, owner.atom].contains(it));
        let parts: Vec<Assertion> = rest.map(|(_, atom)| atom.formula()).collect();
        let whole = match parts[..] {
            [] => local,
            _ => local.beside(Piece::identity(Conjunction { pure: Vec::new(), parts })?)?,
        };
        left.steps.push(Theorem::rearrange(star_of(&left.atoms), whole.given.spatial())?);
        left.atoms[index].marks.push(mark);
        left.steps.push(Theorem::rearrange(whole.theorem.implication()?.1, star_of(&left.atoms))?);
        left.steps.push(whole.theorem);
        left.conditions.extend(pure);
        Ok(())
    }

    /// `⊢ !base && formula -> address ~> _`, where `formula` is the owner's atom with any marks.
    fn allocation(&self, heap: &Heap, owner: Owner, formula: Assertion) -> Proved<Piece> {
        let slot = &heap.slots[owner.atom];
        let fact = match slot.atom.predicate() {
            Some(predicate) => Property::Cases.of(predicate, &slot.atom.args, self.0.budget())?,
            None => allocates(slot.atom.args[0], slot.atom.args.get(1).copied())?,
        };
        let pure = slot.base_formula().map(|base| !base).into_iter().collect();
        Ok(Piece::by(pure, vec![formula], Assertion::has(heap.address(owner), None), &[&fact])?)
    }

    /// `⊢ atoms -> consequence`, for each reason.
    pub fn consequences(&self, heap: &Heap, reasons: &[Reason]) -> Proved<Vec<Theorem>> {
        let formulas: Vec<Assertion> = heap.atoms().map(Atom::formula).collect();
        let whole = Assertion::star(formulas.iter().copied());
        let mut theorems = Vec::new();
        for reason in reasons {
            self.0.spend(20 + formulas.len() as u64)?;
            let (atoms, fact) = match *reason {
                Reason::Summary(index) => {
                    let atom = &heap.slots[index].atom;
                    let predicate = atom.predicate().ok_or(Failure::Stuck(whole))?;
                    (vec![index], Property::Cases.of(predicate, &atom.args, self.0.budget())?)
                }
                Reason::Lacks(owner, address) => {
                    let own = formulas[owner.atom];
                    let has = self.allocation(heap, owner, own)?.theorem;
                    let same = same_address(heap.address(owner), address)?;
                    (
                        vec![owner.atom],
                        taut(own.implies(heap.consequence(*reason)), &[&has, &same])?,
                    )
                }
                Reason::Apart(a, b) => {
                    let first = self.allocation(heap, a, formulas[a.atom])?;
                    let both = first.beside(self.allocation(heap, b, formulas[b.atom])?)?;
                    let differ = ADDRESSES_DIFFER.at(&[heap.address(a), heap.address(b)], &[])?;
                    (vec![a.atom, b.atom], both.theorem.then(&differ)?)
                }
            };
            let used = Assertion::star(atoms.iter().map(|atom| formulas[*atom]));
            let mut theorem = taut(used.implies(heap.consequence(*reason)), &[&fact])?;
            if atoms.len() < formulas.len() {
                let rest = (0..formulas.len()).filter(|atom| !atoms.contains(atom));
                theorem = pure_consequence(&theorem, Assertion::star(rest.map(|it| formulas[it])))?;
            }
            theorems.push(reorder(whole, &theorem)?);
        }
        Ok(theorems)
    }

    /// Theorems from which `heap -> facts`, and the consequence of each reason, follow by the
    /// truth tables.
    pub fn establish_facts(
        &self,
        heap: &Heap,
        reasons: &[Reason],
        mut facts: Vec<Assertion>,
    ) -> Proved<Vec<Theorem>> {
        let mut known: FxHashSet<Assertion> = heap.stated.iter().copied().collect();
        known.extend(reasons.iter().map(|reason| heap.consequence(*reason)));
        facts.retain(|fact| known.insert(*fact));
        let mut steps = Vec::new();
        let (mut reasons, mut open) = (reasons.to_vec(), Vec::new());
        for fact in facts {
            match *fact.form() {
                Form::Compare(Rel::Eq, a, b) if a == b => steps.push(same_term(a)?),
                _ => open.push(fact),
            }
        }
        open.iter().for_each(|fact| heap.reasons_for(*fact, &mut reasons));
        let mut seen = FxHashSet::default();
        reasons.retain(|reason| seen.insert(*reason));
        steps.extend(self.consequences(heap, &reasons)?);
        if !open.is_empty() {
            let learnt = reasons.iter().map(|reason| heap.consequence(*reason));
            let given = Assertion::and(heap.stated.iter().copied().chain(learnt));
            steps.push(self.0.oracle.prove(given.implies(Assertion::and(open)))?);
        }
        Ok(steps)
    }
}

/// Adds what takes one atom to a like one: equations for `pure`, and theorems for `steps`.
fn convert(
    from: &Atom,
    to: &Atom,
    pure: &mut Vec<Assertion>,
    steps: &mut Vec<Theorem>,
) -> Proved<()> {
    let (template, places) = from.template();
    let (mut same, mut changes) = (Vec::new(), Vec::new());
    for ((x, a), b) in places.into_iter().zip(from.args.iter()).zip(to.args.iter()) {
        if a == b { same.push((x, *a)) } else { changes.push((x, *a, *b)) }
    }
    pure.extend(changes.iter().map(|(_, a, b)| Assertion::equal(*a, *b)));
    // One simultaneous substitution, so that no argument is taken for a place.
    let all: Vec<_> = same.iter().map(|(x, a)| (*x, *a, *a)).chain(changes).collect();
    for (_, a) in same {
        steps.push(same_term(a)?);
    }
    steps.push(Theorem::leibniz(template, &all)?);
    if matches!(from.kind, Kind::Other(_)) {
        steps.push(Theorem::rearrange(Atom { kind: from.kind, ..to.clone() }.core(), to.core())?);
    }
    Ok(())
}
