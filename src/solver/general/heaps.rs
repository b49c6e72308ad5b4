//! Instances for a false `*` and a true `-*`, and extensionality.
//!
//! A heap that breaks such an atom in the model is written as a term. For a plain formula the term
//! uses only the formula's own addresses and values, and witnesses that depend on nothing but the
//! formula and its heap. So each atom has finitely many instances, all about smaller formulas, and
//! the search ends.

use super::lemmas::free_address;

use super::model::{Commitment, EMPTY, Model, Val};
use super::search::Search;
use super::shape::Set;
use super::subheaps::Finding;
use crate::rules::{Failure, Proved};

use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Op, Sort, Term, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Star,
    Wand,
}

/// `heap: left * right` or `heap: left -* right`.
#[derive(Clone, Copy)]
pub struct Separation {
    pub kind: Kind,
    pub heap: Term,
    pub left: Assertion,
    pub right: Assertion,
    /// How many instances models have led to.
    instances: usize,
}

impl Separation {
    pub fn new(kind: Kind, heap: Term, left: Assertion, right: Assertion) -> Self {
        Self { kind, heap, left, right, instances: 0 }
    }

    /// The instance under which the left side, or else the right, is about `h`.
    fn placing(self, h: Term, on_left: bool) -> Term {
        if on_left || self.kind == Kind::Wand { h } else { Term::app(Op::Minus, [self.heap, h]) }
    }
}

/// For its first few instances, a plain formula names a cell as the model does. That is often the
/// cell that matters, and saves comparing it with a new witness.
const DIRECT_INSTANCES: usize = 2;

/// How many of the heaps at which predicates hold are tried in one round.
const BASES_PER_ROUND: usize = 3;

pub fn heap_of(cells: impl IntoIterator<Item = (Term, Term)>) -> Term {
    cells.into_iter().fold(Term::app(Op::Empty, []), |h, (a, v)| Term::app(Op::Update, [h, a, v]))
}

fn clear(h: Term, addresses: impl IntoIterator<Item = Term>) -> Term {
    addresses.into_iter().fold(h, |h, a| Term::app(Op::Clear, [h, a]))
}

/// `h` with these addresses allocated.
pub fn occupy(h: Term, addresses: impl IntoIterator<Item = Term>) -> Term {
    addresses.into_iter().fold(h, |h, a| Term::app(Op::Update, [h, a, a]))
}

/// The terms of one separation, for writing its witnesses.
struct Vocabulary {
    addresses: Set<Term>,
    values: Set<Term>,
}

fn spell(terms: &Set<Term>, value: Val, model: &mut Model) -> Option<Term> {
    terms.iter().copied().find(|term| model.value(*term) == Some(value))
}

impl Search<'_> {
    /// Checks the quantifier that stands for a false `*` or a true `-*`.
    pub fn separate(
        &mut self,
        atom: Assertion,
        separation: Separation,
        model: &mut Model,
    ) -> Proved<()> {
        let Separation { kind, left, right, .. } = separation;
        let Some(heap) = model.value(separation.heap) else { return Ok(()) };
        let finding = match kind {
            Kind::Star => model.find_part(left, right, heap),
            Kind::Wand => model.find_extension(left, right, heap),
        };
        let is_hint = self.hints.contains(&atom);
        if !is_hint && !matches!(finding, Finding::Found(_) | Finding::Absent) {
            self.borrow_heaps(atom, separation, model)?;
        }
        let (witness, doubt) = match finding {
            Finding::Found(witness) => (witness, 0),
            Finding::Likely(witness) => (witness, u32::from(kind == Kind::Star)),
            Finding::Maybe(witness) => (witness, 2),
            Finding::Unseen | Finding::Absent => return Ok(()),
        };
        model.fuel = model.fuel.max(1 << 16);
        let names = [left, right].map(|p| self.shapes.names(p));
        let vocabulary = Vocabulary {
            addresses: names.iter().flat_map(|names| &names.addresses).copied().collect(),
            values: names.iter().flat_map(|names| &names.cells).map(|(_, v)| *v).collect(),
        };
        let plain = self.shapes.measure(left).plain && self.shapes.measure(right).plain;
        let mut generation = self.ground.generation_of(atom) + doubt;
        let bases = bases(separation, heap, witness, model);
        let bases: Vec<Term> = bases
            .into_iter()
            .filter_map(|base| adjust(base, separation, witness, &vocabulary, model))
            .collect();
        let mut added = 0;
        for term in &bases {
            if added < BASES_PER_ROUND && self.admit(generation.max(self.generation_for(*term)) + 1)
            {
                added += usize::from(self.add_instance(atom, &[*term])?);
            }
        }
        if !plain {
            // Cell by cell is no way to describe a heap that a predicate could fill at any size.
            let cells = model.cells(witness).iter().filter_map(|(a, _)| model.addresses.get(a));
            generation = cells.map(|a| self.generation_for(*a)).fold(generation, u32::max);
            generation += if bases.is_empty() { 1 } else { 4 + self.guesses };
        }
        if added == 0 && self.admit(generation) {
            let direct = !plain || separation.instances < DIRECT_INSTANCES;
            let term = match kind {
                Kind::Star => {
                    self.write_part(atom, separation, witness, &vocabulary, direct, model)?
                }
                Kind::Wand => {
                    self.write_extension(atom, separation, witness, &vocabulary, plain, model)?
                }
            };
            self.guesses += u32::from(self.add_instance(atom, &[term])? && !bases.is_empty());
            self.separations
                .insert(atom, Separation { instances: separation.instances + 1, ..separation });
        }
        Ok(())
    }

    /// Where the model cannot tell, tries the heaps that other separations have named for formulas
    /// about the same predicates.
    fn borrow_heaps(
        &mut self,
        atom: Assertion,
        separation: Separation,
        model: &Model,
    ) -> Proved<()> {
        let predicates = |p: Assertion| p.calls().into_iter().map(|(r, _)| r).collect::<Set<_>>();
        let sides = [separation.left, separation.right].map(predicates);
        for other in &model.witnessed {
            let Some((named, k)) =
                self.separations.get(other).copied().zip(self.witnesses.get(other).copied())
            else {
                continue;
            };
            let (h, k) = (named.heap, k.term());
            let parts = match named.kind {
                Kind::Star => [Term::app(Op::Restrict, [h, k]), Term::app(Op::Minus, [h, k])],
                Kind::Wand => [Term::app(Op::Minus, [k, h]), Term::app(Op::Union, [h, k])],
            };
            for (part, p) in parts.into_iter().zip([named.left, named.right]) {
                self.budget.spend(4)?;
                let theirs = predicates(p);
                for (side, ours) in sides.iter().enumerate() {
                    let generation =
                        self.ground.generation_of(atom).max(self.ground.generation_of(*other));
                    let delay = 3 + self.guesses;
                    if !ours.is_disjoint(&theirs) && self.admit(generation + delay) {
                        self.guesses += u32::from(
                            self.add_instance(atom, &[separation.placing(part, side == 0)])?,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    /// A term whose addresses pick `part` out of the separation's heap.
    fn write_part(
        &mut self,
        atom: Assertion,
        separation: Separation,
        part: Val,
        vocabulary: &Vocabulary,
        direct: bool,
        model: &mut Model,
    ) -> Proved<Term> {
        let whole = model.value(separation.heap).unwrap_or(EMPTY);
        let rest = model.filter(whole, part, false);
        let [inside, outside] = [part, rest].map(|heap| {
            let cells = model.cells(heap).to_vec();
            cells
                .into_iter()
                .map(|(a, _)| (a, spell(&vocabulary.addresses, a, model)))
                .collect::<Vec<_>>()
        });
        // One side is listed, and the other takes whatever else there may be.
        let cost = |cells: &[(Val, Option<Term>)], p: Assertion| {
            (cells.iter().filter(|(_, name)| name.is_none()).count(), p.is_pure(), cells.len())
        };
        let list_inside = cost(&inside, separation.left) <= cost(&outside, separation.right);
        let mut unnamed = clear(separation.heap, vocabulary.addresses.iter().copied());
        let mut addresses = Vec::new();
        for (address, name) in if list_inside { inside } else { outside } {
            addresses.push(
                match name.or_else(|| model.addresses.get(&address).copied().filter(|_| direct)) {
                    Some(name) => name,
                    None => {
                        let next =
                            self.choose(atom, Assertion::at(unnamed, Assertion::emp()), false)?;
                        unnamed = clear(unnamed, [next]);
                        next
                    }
                },
            );
        }
        Ok(if list_inside {
            occupy(heap_of([]), addresses)
        } else {
            clear(separation.heap, addresses)
        })
    }

    fn write_extension(
        &mut self,
        atom: Assertion,
        separation: Separation,
        extension: Val,
        vocabulary: &Vocabulary,
        plain: bool,
        model: &mut Model,
    ) -> Proved<Term> {
        let lemma = free_address().ok_or(Failure::Stuck(self.goal))?;
        let outside = |search: &mut Self, h: Term| {
            let theorem = lemma.at(h)?;
            search.ground.assert(&theorem)?;
            search.choose(atom, theorem.statement(), true)
        };
        let mut taken = occupy(separation.heap, vocabulary.addresses.iter().copied());
        let mut values = vocabulary.values.clone();
        if !plain {
            let free =
                [separation.left, separation.right].into_iter().flat_map(|p| p.free().iter());
            values.extend(free.map(Var::term).filter(|t| t.sort() == Sort::Int));
            values.extend(&vocabulary.addresses);
            taken = occupy(taken, values.iter().copied());
        }
        let (mut cells, mut invented) = (Vec::new(), Vec::new());
        for (address, value) in model.cells(extension).to_vec() {
            let name = spell(&vocabulary.addresses, address, model);
            let mut write = |search: &mut Self, known: Option<Term>, value: Val| -> Proved<Term> {
                let earlier = invented.iter().find(|(v, _)| *v == value).map(|(_, term)| *term);
                let known = known.or_else(|| model.names.get(&value).copied().filter(|_| !plain));
                if let Some(term) = known.or(earlier) {
                    return Ok(term);
                }
                let term = outside(search, taken)?;
                taken = occupy(taken, [term]);
                invented.push((value, term));
                Ok(term)
            };
            let a = write(self, name, address)?;
            // A plain formula cannot read an unnamed cell, nor tell apart the values that it lacks.
            let other =
                if plain { name.is_none().then_some(a) } else { Some(write(self, None, value)?) };
            let v = match spell(&values, value, model).or(other) {
                Some(v) => v,
                None => outside(self, occupy(heap_of([]), values.iter().copied()))?,
            };
            cells.push((a, v));
        }
        Ok(heap_of(cells))
    }

    /// The witness that `about`, which means a quantifier, has when it has this value. It is
    /// relevant whenever `atom` is.
    pub fn choose(&mut self, atom: Assertion, about: Assertion, truth: bool) -> Proved<Term> {
        self.changed |= self.ground.follow(atom, None, about)?;
        let quantified = self.meaning(about)?.ok_or(Failure::Stuck(self.goal))?;
        let (witness, _) = self.witness(quantified)?;
        self.look_ahead(about, truth)?;
        Ok(witness)
    }

    /// Where one subject is claimed and denied of heaps with the same cells, lets the solver see
    /// that they are equal or else where they differ.
    pub fn identify_heaps(&mut self, model: &Model) -> Proved<()> {
        for claims in model.claims.values() {
            self.budget.spend(claims.len().pow(2) as u64 / 64)?;
            for denial in claims.iter().filter(|claim| !claim.truth) {
                let opposed =
                    |claim: &&Commitment| claim.truth && claim.heap_value == denial.heap_value;
                let Some((h, k)) =
                    claims.iter().find(opposed).and_then(|claim| claim.heap.zip(denial.heap))
                else {
                    continue;
                };
                let theorem = Theorem::extensionality(h.min(k), h.max(k))?;
                self.ground.generation = self.ground.generation_of(denial.atom);
                self.add(denial.atom, false, &theorem, (theorem.statement(), true))?;
            }
        }
        Ok(())
    }
}

/// Terms that may give the witness in every model: the heaps of the claims that make it one.
fn bases(separation: Separation, heap: Val, witness: Val, model: &mut Model) -> Set<Term> {
    let Separation { kind, left, right, .. } = separation;
    let other = match kind {
        Kind::Star => model.filter(heap, witness, false),
        Kind::Wand => model.union(heap, witness),
    };
    let mut bases = Set::default();
    for (is_left, p, at) in [(true, left, witness), (false, right, other)] {
        if !p.has_call() && !p.has_loop() {
            continue;
        }
        model.used = Some(Vec::new());
        model.truth(p, at);
        let used = model.used.take().unwrap_or_default();
        let mut subjects = Set::default();
        let one_each =
            used.iter().filter(|claim| claim.truth && subjects.insert(subject_of(claim.atom)));
        let together =
            one_each.filter_map(|claim| claim.heap).reduce(|h, k| Term::app(Op::Union, [h, k]));
        for h in together.into_iter().chain(used.iter().filter_map(|claim| claim.heap)) {
            bases.insert(separation.placing(h, is_left));
        }
    }
    bases
}

fn subject_of(atom: Assertion) -> Assertion {
    if let Form::At(_, p) = atom.form() { *p } else { atom }
}

/// `base` changed at named addresses so that it gives `witness`, if that is enough.
fn adjust(
    base: Term,
    separation: Separation,
    witness: Val,
    vocabulary: &Vocabulary,
    model: &mut Model,
) -> Option<Term> {
    let (heap, value) = (model.value(separation.heap)?, model.value(base)?);
    let given = match separation.kind {
        Kind::Star => model.filter(heap, value, true),
        Kind::Wand => model.filter(value, heap, false),
    };
    let all = model.union(witness, given);
    let mut term = base;
    for (address, _) in model.cells(all).to_vec() {
        let wanted = model.read(witness, address);
        if wanted == model.read(given, address) {
            continue;
        }
        let a = spell(&vocabulary.addresses, address, model)?;
        term = match wanted {
            None => clear(term, [a]),
            Some(_) if separation.kind == Kind::Star => occupy(term, [a]),
            Some(v) => {
                let v =
                    spell(&vocabulary.values, v, model).or_else(|| model.names.get(&v).copied());
                Term::app(Op::Update, [term, a, v.unwrap_or(a)])
            }
        };
    }
    Some(term)
}
