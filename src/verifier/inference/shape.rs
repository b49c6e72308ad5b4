//! The spatial part of an invariant, and whether a state has that shape.

use super::site::Site;
use crate::logic::{Assertion, Subst, Term, Var};
use crate::prover::symbolic::{Atom, Clause, Entailer, Heap, Kind};
use crate::rules::{Proved, exists_all, forall_all};
use crate::verifier::state::State;

/// A structure with a part missing, which is written as a wand.
#[derive(Clone, Debug, PartialEq)]
pub struct Context {
    pub hole: Atom,
    pub whole: Atom,
    /// The variables for what the part holds, and for what the structure then holds.
    pub inner: Vec<Var>,
    pub outer: Vec<Var>,
    pub relation: Relation,
}

/// How what a structure holds depends on what its missing part holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Relation {
    Unknown,
    /// If the part holds the first, the structure holds the second.
    Fixed(Term, Term),
    /// The structure holds `whole`, which joins the `prefix` to the part. With `unit` for the part,
    /// that is the prefix itself.
    Prefix {
        prefix: Var,
        whole: Term,
        unit: Term,
    },
}

impl Context {
    pub fn formula(&self) -> Assertion {
        let (hole, whole) = (self.hole.formula(), self.whole.formula());
        match self.relation {
            Relation::Unknown => forall_all(&self.inner, hole.wand(exists_all(&self.outer, whole))),
            Relation::Fixed(part, all) => {
                hole.subst(self.inner[0], part).wand(whole.subst(self.outer[0], all))
            }
            Relation::Prefix { whole: all, .. } => {
                forall_all(&self.inner, hole.wand(whole.subst(self.outer[0], all)))
            }
        }
    }
}

/// All terms are over the program's variables and the ghosts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub ghosts: Vec<Var>,
    pub atoms: Vec<Atom>,
    pub contexts: Vec<Context>,
    /// Whether there may be other cells.
    pub open: bool,
    /// The values of the variables that only ever get numerals.
    pub flags: Vec<(Var, Term)>,
}

/// How a state has a shape.
#[derive(Clone, Debug, Default)]
pub struct Binding {
    pub ghosts: Vec<(Var, Term)>,
    /// For each context, a variable for its part's contents and what the structure then holds. The
    /// variable is missing if the state leaves the part no choice.
    pub fillings: Vec<Option<(Option<Var>, Term)>>,
}

impl Binding {
    /// A term over the program's variables and the ghosts, in the state.
    pub fn value(&self, state: &State, e: Term) -> Term {
        state.value(Subst::new(self.ghosts.iter().copied()).term(e))
    }

    pub fn reading(&self, state: &State, p: Assertion) -> Assertion {
        state.store.reading(Subst::new(self.ghosts.iter().copied()).assertion(p))
    }
}

impl Shape {
    pub fn factors(&self) -> Vec<Assertion> {
        let any = self.open.then(|| Assertion::truth(true));
        let atoms = self.atoms.iter().map(Atom::formula);
        atoms.chain(self.contexts.iter().map(Context::formula)).chain(any).collect()
    }

    /// The addresses and the arguments that it names.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let ends = self.contexts.iter().flat_map(|it| [&it.hole, &it.whole]);
        self.atoms.iter().chain(ends).flat_map(|atom| atom.args.iter().copied())
    }

    /// The shape that covers both, if they differ only in the value of one cell.
    pub fn merged(&self, other: &Self, site: &Site) -> Option<Self> {
        let mut differences =
            (0..self.atoms.len()).filter(|at| self.atoms.get(*at) != other.atoms.get(*at));
        let (at, mut shape) = (differences.next()?, self.clone());
        let (own, theirs) = (&self.atoms[at], other.atoms.get(at)?);
        let is_alike = differences.next().is_none() && self.contexts == other.contexts;
        (is_alike && own.kind == Kind::Cell && own.args[0] == theirs.args[0]).then_some(())?;
        let bound = self.contexts.iter().flat_map(|it| it.inner.iter().chain(&it.outer));
        let x =
            site.ghost(Var::int("value"), &bound.chain(&self.ghosts).copied().collect::<Vec<_>>());
        shape.ghosts.push(x);
        shape.atoms[at] = Atom::cell(own.args[0], x.term());
        Some(shape)
    }

    /// Unless it is `thorough`, it takes on trust each context that has no ghost to find.
    pub fn fit(
        &self,
        entailer: &mut Entailer,
        (site, frame): (&Site, &[Atom]),
        state: &State,
        thorough: bool,
    ) -> Proved<Option<Binding>> {
        if self.flags.iter().any(|(x, value)| state.value(x.term()) != *value) {
            return Ok(None);
        }
        if site.is_opaque() {
            return Ok(Some(Binding::default()));
        }
        let read = |atom: &Atom| atom.map(|term| state.store.value(term));
        let wanted: Vec<Atom> = frame.iter().cloned().chain(self.atoms.iter().map(read)).collect();
        let is_placed = |x: &Var| self.atoms.iter().any(|atom| atom.variables().any(|y| y == *x));
        let unknowns: Vec<Var> = self.ghosts.iter().copied().filter(is_placed).collect();
        let exact = self.contexts.is_empty() && !self.open;
        let Some(found) = entailer.subtract(&state.heap, &wanted, &unknowns, exact)? else {
            return Ok(None);
        };
        let ghosts = unknowns.into_iter().zip(found.terms).collect();
        let mut binding = Binding { ghosts, fillings: Vec::new() };
        let is_needed = |it: &Context| matches!(it.relation, Relation::Prefix { .. });
        if self.contexts.is_empty() || !thorough && !self.contexts.iter().any(is_needed) {
            return Ok(Some(binding));
        }
        let mut left = entailer.without(&state.heap, |atom| found.taken[atom])?;
        for context in self.contexts.iter().filter(|it| thorough || is_needed(it)) {
            match fill(entailer, context, (state, &left), &self.ghosts, &mut binding)? {
                Some(rest) => left = rest,
                None => return Ok(None),
            }
        }
        Ok((!thorough || self.open || left.slots.is_empty()).then_some(binding))
    }
}

/// Puts a part into the context's hole, takes the structure out, and returns what is left.
fn fill(
    entailer: &mut Entailer,
    context: &Context,
    (state, heap): (&State, &Heap),
    ghosts: &[Var],
    binding: &mut Binding,
) -> Proved<Option<Heap>> {
    let mut around = heap.clone();
    let is_unbound = |x: &Var| ghosts.contains(x) && binding.ghosts.iter().all(|(y, _)| x != y);
    let loose: Vec<Var> = context.hole.variables().filter(is_unbound).collect();
    let fresh = context.inner.iter().chain(&loose).map(|x| (*x, around.names.fresh(*x).term()));
    let fresh: Vec<(Var, Term)> = fresh.collect();
    let mut at = Subst::new(fresh.iter().copied());
    let mut read = |atom: &Atom| atom.map(|term| binding.value(state, at.term(term)));
    let (hole, whole) = (read(&context.hole), read(&context.whole));
    let filled = entailer.extend(&around, &Clause { atoms: vec![hole], ..Clause::default() })?;
    // A prefix is a ghost with the name of the contents, and gets its value below.
    let is_hidden = |x: &Var| is_unbound(x) && !context.outer.contains(x);
    let hidden: Vec<Var> = whole.variables().filter(is_hidden).collect();
    let unknowns = [&context.outer[..], &hidden].concat();
    let Some(found) = entailer.subtract(&filled, &[whole], &unknowns, false)? else {
        return Ok(None);
    };
    binding.ghosts.extend(hidden.into_iter().zip(found.terms[context.outer.len()..].to_vec()));
    let filling = (context.inner.len() == 1 && context.outer.len() == 1).then(|| {
        let part = Some(fresh[0].1).filter(|it| filled.facts.normal(*it) == *it);
        (part.and_then(Term::as_var), filled.facts.normal(found.terms[0]))
    });
    if let (Relation::Prefix { prefix, unit, .. }, Some(it)) = (&context.relation, filling) {
        binding.ghosts.push((*prefix, prefix_of(it, *unit)));
    }
    binding.fillings.push(filling);
    // The hole's own facts, such as that it is empty, say nothing about the state.
    let is_used = |atom: usize| found.taken[atom];
    let kept: Vec<&Atom> =
        filled.atoms().enumerate().filter(|(atom, _)| !is_used(*atom)).map(|it| it.1).collect();
    entailer.without(&around, |atom| !kept.contains(&&around.slots[atom].atom)).map(Some)
}

/// What the structure holds when its part is empty.
pub fn prefix_of((part, whole): (Option<Var>, Term), unit: Term) -> Term {
    part.map_or(whole, |x| whole.subst(x, unit))
}
