//! The left side of an entailment, with what follows from its cells being disjoint.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::atom::{Atom, Kind, star_of};
use super::facts::{Fact, Facts, condition_of};
use super::pieces::Conjunction;
use super::summary::Summary;
use super::terms::{Names, nil, rank, replace};
use crate::logic::{Assertion, Form, Rel, Sort, Term, Var};
use crate::rules::all_of;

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
    /// An atom does not allocate an address that it is marked as lacking.
    Lacks(Owner, Term),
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
    pub summary: Option<Arc<Summary>>,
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
            Reason::Lacks(owner, address) => {
                let differ = !Assertion::equal(self.address(owner), address);
                Assertion::or(self.slots[owner.atom].base_formula().into_iter().chain([differ]))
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
    pub fn possible_owners(&self) -> impl Iterator<Item = (Owner, Term)> {
        let open = self.calls().filter(|atom| self.slots[*atom].status == Status::Open);
        let open = open.filter(|atom| self.emptiness_test(*atom).is_some());
        open.flat_map(|atom| {
            self.slots[atom].allocated().iter().map(move |&arg| Owner { atom, arg })
        })
        .map(|owner| (owner, self.facts.normal(self.address(owner))))
    }

    /// The heap with every reason that its atoms give, for a goal that does not say which it needs.
    pub fn with_all_reasons(&self) -> Self {
        let (mut heap, mut owners) = (self.clone(), Vec::<Owner>::new());
        for (atom, slot) in self.slots.iter().enumerate() {
            for owner in slot.allocated().iter().map(|&arg| Owner { atom, arg }) {
                let others = owners.iter().filter(|other| other.atom != atom);
                others.for_each(|other| heap.because(Reason::Apart(*other, owner)));
                let lacked = slot.atom.marks.iter().filter_map(|mark| mark.address());
                lacked.for_each(|address| heap.because(Reason::Lacks(owner, address)));
                owners.push(owner);
            }
        }
        self.calls().for_each(|atom| heap.because(Reason::Summary(atom)));
        heap
    }

    /// Two open atoms that would allocate the same address.
    pub fn possible_clash(&self) -> Option<(Owner, Owner)> {
        let mut seen: FxHashMap<Term, Owner> = FxHashMap::default();
        self.possible_owners().find_map(|(owner, address)| {
            let first = *seen.entry(address).or_insert(owner);
            (first.atom != owner.atom).then_some((first, owner))
        })
    }

    /// An equation of the atom's base case that may be true and may be false.
    pub fn emptiness_test(&self, atom: usize) -> Option<Fact> {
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

    /// An atom that [exposes](Self::exposing) the cell, or else a call near it whose contents are
    /// all spelt out, so that unfolding comes to an end.
    pub fn hiding(&self, address: Term) -> Option<usize> {
        let is_spelt_out = |atom: &usize| {
            let (slot, normal) = (&self.slots[*atom], |arg: &Term| self.facts.normal(*arg));
            let mut allocated = slot.allocated().iter().map(|k| normal(&slot.atom.args[*k]));
            let data = self.facts.subterms(slot.atom.terms().filter(|it| it.sort() != Sort::Int));
            slot.status == Status::Allocating
                && allocated.any(|root| root.free().common(address.free()).is_some())
                && !data.is_empty()
                && data.iter().all(|it| it.sort() == Sort::Int || it.as_constructor().is_some())
        };
        self.exposing(address).next().or_else(|| self.calls().find(is_spelt_out))
    }

    /// A case of a disjunction among the facts, or else the undecided condition of a conditional
    /// term in the atoms or in `terms`.
    pub fn open_condition(&self, terms: impl Iterator<Item = Term>) -> Option<Fact> {
        let mut cases = self.facts.others().iter().filter_map(|fact| fact.alternatives());
        cases.next().and_then(|cases| cases.first().copied()).or_else(|| {
            let terms = self.atoms().flat_map(Atom::terms).chain(terms);
            self.facts.subterms(terms).into_iter().find_map(condition_of)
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

    pub(super) fn because(&mut self, reason: Reason) {
        if !self.reasons.contains(&reason) {
            self.reasons.push(reason);
        }
    }

    /// Finds the owner of each address anew, since normal forms change.
    pub(super) fn find_owners(&mut self) {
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
