//! The left side of an entailment, with what follows from its cells being disjoint.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::atom::{Atom, Kind, Mark, star_of};
use super::facts::{Fact, Facts};
use super::normal::{Clause, Normal, Side, body_at};
use super::pieces::Conjunction;
use super::prover::Prover;
use super::summary::Summary;
use super::terms::{Names, nil, rank, replace};
use crate::logic::{Assertion, Form, Rel, Term, Var};
use crate::rules::{Failure, Proved, all_of};

/// An argument of an atom, which the atom allocates unless it is in its base case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    pub atom: usize,
    pub arg: usize,
}

/// A pure consequence of the atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// The atom is in one of the two cases of its summary.
    Summary(usize),
    /// Two atoms do not allocate the same address.
    Apart(Owner, Owner),
}

/// Why an atom does not allocate an address.
#[derive(Clone, Copy, Debug)]
pub enum Absence {
    /// It carries a mark for this term, which is equal to the address.
    Marked(Term),
    /// The address is nil, which its predicate never allocates.
    Nil,
    Owned(Owner),
}

/// Which case of its summary an atom is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Open,
    /// The facts of the base case hold, and the other case is impossible.
    Base,
    Allocating,
    /// There is nothing to find out.
    Inert,
}

#[derive(Clone, Debug)]
pub struct Slot {
    pub atom: Atom,
    pub summary: Option<Rc<Summary>>,
    pub status: Status,
    /// How many unfoldings it took to get here.
    pub generation: u32,
}

impl Slot {
    /// A fact over the parameters of the atom's predicate, at its arguments.
    pub fn instance(&self, fact: Fact) -> Fact {
        fact.map(|term| self.term(term))
    }

    pub fn term(&self, term: Term) -> Term {
        let params = self.atom.predicate().map_or(&[][..], |predicate| predicate.params());
        replace(term, &|x| params.iter().position(|y| x == *y).map(|k| self.atom.args[k]))
    }

    /// The facts of the base case, if there is one.
    pub fn base(&self) -> Option<impl Iterator<Item = Fact>> {
        Some(self.summary.as_ref()?.base.as_ref()?.iter().map(|fact| self.instance(*fact)))
    }

    /// The facts of the case that allocates, if there is one.
    pub fn step(&self) -> Option<impl Iterator<Item = Fact>> {
        Some(self.summary.as_ref()?.step.as_ref()?.iter().map(|fact| self.instance(*fact)))
    }

    /// The arguments that it allocates, outside its base case.
    pub fn allocated(&self) -> &[usize] {
        match &self.summary {
            Some(summary) => &summary.allocated,
            None if self.atom.kind == Kind::Cell => &[0],
            None => &[],
        }
    }

    pub fn base_formula(&self) -> Option<Assertion> {
        Some(Assertion::and(self.base()?.map(Fact::formula)))
    }
}

/// A symbolic heap. Its formula is `stated && atom * ...`, and the rest follows from that.
#[derive(Clone, Debug, Default)]
pub struct Heap {
    pub stated: Vec<Assertion>,
    /// The disjunctions in `stated` that came from reasons, and that no reader wants to see.
    pub learnt: Vec<Assertion>,
    pub slots: Vec<Slot>,
    pub facts: Facts,
    /// What `facts` rests on, beyond `stated`.
    pub reasons: Vec<Reason>,
    pub absurd: bool,
    pub names: Names,
    /// By the normal form of the address.
    owners: FxHashMap<Term, Owner>,
}

impl Heap {
    /// `emp`, with a supply of names.
    pub fn empty(names: Names) -> Self {
        Self { names, ..Self::default() }
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.slots.iter().map(|slot| &slot.atom)
    }

    pub fn conjunction(&self) -> Conjunction {
        Conjunction { pure: self.stated.clone(), parts: self.atoms().map(Atom::formula).collect() }
    }

    pub fn formula(&self) -> Assertion {
        Assertion::and(self.stated.iter().copied().chain([star_of(self.atoms())]))
    }

    /// The heap for a reader: with its equations substituted, as far as they are about variables
    /// that the search made.
    pub fn shown(&self) -> Assertion {
        let mut own: Vec<Var> = self.facts.solved().filter(|x| rank(*x) == 0).collect();
        own.sort_by_key(|x| x.name());
        let equations = own.into_iter().map(|x| Fact::Equal(x.term(), self.facts.normal(x.term())));
        let facts =
            equations.chain(self.facts.disequalities()).chain(self.facts.others().iter().copied());
        let tidy = |term| replace(term, &|x| (rank(x) > 0).then(|| self.facts.normal(x.term())));
        let atoms: Vec<Atom> = self.atoms().map(|atom| atom.map(tidy)).collect();
        all_of(facts.map(Fact::formula).chain([star_of(&atoms)]))
    }

    /// The atoms that call a defined predicate.
    pub fn calls(&self) -> impl Iterator<Item = usize> {
        (0..self.slots.len()).filter(|i| self.slots[*i].summary.is_some())
    }

    pub fn address(&self, owner: Owner) -> Term {
        self.slots[owner.atom].atom.args[owner.arg]
    }

    /// Who certainly allocates an address in normal form.
    pub fn owner(&self, address: Term) -> Option<Owner> {
        self.owners.get(&address).copied()
    }

    /// Why two terms in normal form differ, if they are allocated by different atoms.
    pub fn apart(&self, a: Term, b: Term) -> Option<Reason> {
        let (first, second) = self.owner(a).zip(self.owner(b))?;
        (first.atom != second.atom).then_some(Reason::Apart(first, second))
    }

    /// The reasons for which the equations in `p` fail.
    pub fn reasons_for(&self, p: Assertion, found: &mut Vec<Reason>) {
        let (mut pending, mut visits) = (vec![p], 4 * self.slots.len().pow(2));
        while let Some(p) = pending.pop().filter(|_| visits > 0) {
            visits -= 1;
            match (p.form(), p.split()) {
                (Form::Compare(Rel::Eq, a, b), _) => {
                    let (a, b) = (self.facts.normal(*a), self.facts.normal(*b));
                    let known = self.facts.decide_normal(Fact::Equal(a, b)).is_some();
                    found.extend(self.apart(a, b).filter(|_| !known));
                }
                (_, Some((connective, parts))) if connective.is_boolean() => pending.extend(parts),
                _ => {}
            }
        }
    }

    pub fn consequence(&self, reason: Reason) -> Assertion {
        match reason {
            Reason::Summary(atom) => {
                let slot = &self.slots[atom];
                let step = slot.step().map(|facts| Assertion::and(facts.map(Fact::formula)));
                Assertion::or(slot.base_formula().into_iter().chain(step))
            }
            Reason::Apart(first, second) => {
                let bases = [first, second].map(|owner| self.slots[owner.atom].base_formula());
                let differ = !Assertion::equal(self.address(first), self.address(second));
                Assertion::or(bases.into_iter().flatten().chain([differ]))
            }
        }
    }

    /// Why the atom does not allocate `address`.
    pub fn absence(&self, atom: usize, address: Term) -> Option<Absence> {
        let (slot, address) = (&self.slots[atom], self.facts.normal(address));
        let mut marked = slot.atom.marks.iter().filter_map(|mark| mark.address());
        let avoids_nil = slot.summary.as_ref().is_some_and(|summary| summary.avoids_nil);
        (marked.find(|other| self.facts.normal(*other) == address).map(Absence::Marked))
            .or((avoids_nil && address == nil()).then_some(Absence::Nil))
            .or(self.owner(address).filter(|owner| owner.atom != atom).map(Absence::Owned))
    }

    /// What the atoms would allocate that one more equation may decide, in normal form.
    pub fn claims(&self) -> impl Iterator<Item = (Owner, Term)> {
        let open = self.calls().filter(|atom| self.slots[*atom].status == Status::Open);
        let open = open.filter(|atom| self.doubt(*atom).is_some());
        open.flat_map(|atom| {
            self.slots[atom].allocated().iter().map(move |&arg| Owner { atom, arg })
        })
        .map(|owner| (owner, self.facts.normal(self.address(owner))))
    }

    /// Two open atoms that would allocate the same address.
    pub fn rivals(&self) -> Option<(Owner, Owner)> {
        let mut seen: FxHashMap<Term, Owner> = FxHashMap::default();
        self.claims().find_map(|(owner, address)| {
            let first = *seen.entry(address).or_insert(owner);
            (first.atom != owner.atom).then_some((first, owner))
        })
    }

    /// An equation of the atom's base case that may be true and may be false.
    pub fn doubt(&self, atom: usize) -> Option<Fact> {
        let mut base = self.slots[atom].base()?;
        base.find(|fact| self.facts.decide_normal(self.facts.normal_fact(*fact)).is_none())
    }

    /// The atom that exposes a cell at `address` when it is unfolded.
    pub fn exposing(&self, address: Term) -> impl Iterator<Item = usize> {
        self.calls().filter(move |atom| {
            let slot = &self.slots[*atom];
            let mut cells = slot.summary.iter().flat_map(|summary| summary.cells.iter().flatten());
            cells.any(|cell| self.facts.normal(slot.term(*cell)) == address)
        })
    }

    /// The heap without the atoms that are `taken`, and with what it knew of them stated.
    pub fn without(&self, taken: impl Fn(usize) -> bool) -> Self {
        let learnt = self.reasons.iter().map(|reason| self.consequence(*reason));
        let learnt: Vec<Assertion> = learnt.filter(|fact| !self.stated.contains(fact)).collect();
        let disjunctions = learnt.iter().filter(|fact| matches!(fact.form(), Form::Or(_)));
        let kept = self.slots.iter().enumerate().filter(|(atom, _)| !taken(*atom));
        Self {
            stated: [&self.stated[..], &learnt].concat(),
            learnt: self.learnt.iter().chain(disjunctions).copied().collect(),
            slots: kept.map(|(_, slot)| slot.clone()).collect(),
            facts: self.facts.clone(),
            names: self.names,
            ..Self::default()
        }
    }

    fn because(&mut self, reason: Reason) {
        if !self.reasons.contains(&reason) {
            self.reasons.push(reason);
        }
    }

    /// Finds the owner of each address anew, since normal forms change.
    fn find_owners(&mut self) {
        self.owners.clear();
        let mut clash = None;
        for (atom, slot) in self.slots.iter().enumerate() {
            for &arg in slot.allocated().iter().filter(|_| slot.status == Status::Allocating) {
                let owner = Owner { atom, arg };
                let first =
                    *self.owners.entry(self.facts.normal(slot.atom.args[arg])).or_insert(owner);
                clash = clash.or((first.atom != atom).then_some(Reason::Apart(first, owner)));
            }
        }
        if let Some(reason) = clash {
            self.because(reason);
        }
        self.absurd = self.facts.is_absurd() || clash.is_some();
    }

    /// Puts an open atom in one of its cases.
    pub fn settle(&mut self, atom: usize, status: Status) {
        let slot = &self.slots[atom];
        let facts: Option<Vec<Fact>> = match status {
            Status::Base => slot.base().map(Iterator::collect),
            _ => slot.step().map(Iterator::collect),
        };
        self.facts.assume(facts.unwrap_or_else(|| vec![Fact::Other(Assertion::truth(false))]));
        self.slots[atom].status = status;
        self.because(Reason::Summary(atom));
    }
}

/// A heap's cases, by one of its atoms.
pub struct Unfolding {
    pub normal: Rc<Normal>,
    pub cases: Vec<Heap>,
}

impl Prover<'_> {
    /// `frame * clause`, with the clause's atoms first.
    pub fn extend(&mut self, frame: &Heap, clause: &Clause, generation: u32) -> Proved<Heap> {
        let mut heap = frame.clone();
        heap.stated.splice(0..0, clause.pure.iter().copied());
        let mut facts: Vec<Fact> = clause.pure.iter().map(|p| Fact::of(*p)).collect();
        let mut slots = Vec::new();
        for (index, atom) in clause.atoms.iter().enumerate() {
            let summary = atom.predicate().map(|predicate| self.summary(predicate)).transpose()?;
            let status = match atom.kind {
                Kind::Cell => Status::Allocating,
                _ if summary.is_some() => Status::Open,
                _ => Status::Inert,
            };
            let slot = Slot { atom: atom.clone(), summary, status, generation };
            if let Some(summary) = slot.summary.as_ref().filter(|it| !it.always.is_empty()) {
                facts.extend(summary.always.iter().map(|fact| slot.instance(*fact)));
                heap.because(Reason::Summary(index));
            }
            slots.push(slot);
        }
        heap.slots.splice(0..0, slots);
        heap.facts.assume(facts);
        self.saturate(&mut heap)?;
        Ok(heap)
    }

    /// The heap with one more fact.
    pub fn suppose(&mut self, heap: &Heap, fact: Fact) -> Proved<Heap> {
        let mut heap = heap.clone();
        heap.stated.push(fact.formula());
        heap.facts.assume([fact]);
        self.saturate(&mut heap)?;
        Ok(heap)
    }

    /// The cases of `conclusion * frame`.
    pub fn cases(&mut self, frame: &Heap, conclusion: Assertion, age: u32) -> Proved<Unfolding> {
        let (normal, names) = self.normalise(conclusion, Side::Left, frame.names)?;
        let mut cases = Vec::new();
        for clause in &normal.clauses {
            cases.push(Heap { names, ..self.extend(frame, clause, age)? });
        }
        Ok(Unfolding { normal, cases })
    }

    pub fn unfold(&mut self, heap: &Heap, atom: usize) -> Proved<Unfolding> {
        let Slot { atom: call, generation, .. } = &heap.slots[atom];
        let body = call.predicate().and_then(|predicate| body_at(predicate, &call.args));
        let body = body.ok_or_else(|| Failure::Stuck(call.core()))?;
        let marks = call.marks.iter().copied().map(Mark::formula);
        let body = Assertion::and([body].into_iter().chain(marks));
        self.cases(&heap.without(|other| other == atom), body, generation + 1)
    }

    /// Puts every atom that has only one possible case in that case.
    pub fn saturate(&mut self, heap: &mut Heap) -> Proved<()> {
        loop {
            self.spend(2 + (heap.slots.len() + heap.facts.len()) as u64 / 4)?;
            heap.find_owners();
            let mut changed = false;
            for atom in 0..heap.slots.len() {
                if !heap.absurd
                    && heap.slots[atom].status == Status::Open
                    && let Some(status) = self.forced(heap, atom)?
                {
                    self.spend(heap.slots.len() as u64 / 8)?;
                    heap.settle(atom, status);
                    heap.find_owners();
                    changed = true;
                }
            }
            if !changed || heap.absurd {
                break;
            }
        }
        heap.absurd = heap.absurd || self.contradictory(&heap.facts)?;
        Ok(())
    }

    fn forced(&mut self, heap: &mut Heap, atom: usize) -> Proved<Option<Status>> {
        let slot = heap.slots[atom].clone();
        if self.excluded(heap, slot.base())? {
            return Ok(Some(Status::Allocating));
        }
        for &arg in slot.allocated() {
            if let Some(owner) = heap.owner(heap.facts.normal(slot.atom.args[arg])) {
                heap.because(Reason::Apart(owner, Owner { atom, arg }));
                return Ok(Some(Status::Base));
            }
        }
        Ok(self.excluded(heap, slot.step())?.then_some(Status::Base))
    }

    /// Whether a case is impossible, because there is none or one of its facts is false.
    fn excluded(
        &mut self,
        heap: &mut Heap,
        case: Option<impl Iterator<Item = Fact>>,
    ) -> Proved<bool> {
        let Some(facts) = case else { return Ok(true) };
        for fact in facts {
            if self.plainly_entails(heap, fact.negated())? {
                let mut reasons = Vec::new();
                heap.reasons_for(fact.formula(), &mut reasons);
                reasons.into_iter().for_each(|reason| heap.because(reason));
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Splits until no two atoms want one address. If every case is absurd, the result is `None`,
    /// and `reasons` has what the solver needs to see why.
    pub fn resolve(&mut self, heap: &Heap, reasons: &mut Vec<Reason>) -> Proved<Option<Heap>> {
        let rivals = heap.rivals().filter(|_| !heap.absurd);
        let doubt = rivals.and_then(|(a, b)| heap.doubt(a.atom).or(heap.doubt(b.atom)));
        let Some(doubt) = doubt else {
            if !heap.absurd {
                return Ok(Some(heap.clone()));
            }
            let new: Vec<Reason> =
                heap.reasons.iter().copied().filter(|it| !reasons.contains(it)).collect();
            reasons.extend(new);
            return Ok(None);
        };
        for fact in [doubt, doubt.negated()] {
            let case = self.suppose(heap, fact)?;
            if let Some(resolved) = self.resolve(&case, reasons)? {
                return Ok(Some(resolved));
            }
        }
        Ok(None)
    }
}
