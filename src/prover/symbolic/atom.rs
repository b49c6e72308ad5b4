//! The conjuncts of a symbolic heap.

use std::sync::Arc;

use super::normal::{is_property, is_wand};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, Sort, Subst, Term, Var, VarSet};
use crate::prover::limits::PLACES;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// `address |-> value`.
    Cell,
    Call(Predicate),
    /// `true`: any heap.
    Any,
    /// Anything else, as a template with one argument for each of its free variables.
    Other(Assertion),
}

/// Something that is known of the heap of one atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    /// `e !~> _`.
    Outside(Term),
    /// The claim of an induction, a closed assertion, holds in every proper part of the heap.
    Below(Assertion),
    /// The claim holds in every part, the whole heap included, so the hypothesis can be used.
    Holds(Assertion),
}

impl Mark {
    pub fn of(p: Assertion) -> Option<Self> {
        let Form::Not(denied) = p.form() else { return None };
        match denied.form() {
            Form::Has(address, None) => Some(Self::Outside(*address)),
            _ if !p.free().is_empty() || !p.has_call() => None,
            Form::Star(parts) => match *parts[1].form() {
                Form::Not(claim) => [Self::Below(claim), Self::Holds(claim)]
                    .into_iter()
                    .find(|it| it.formula() == p),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn formula(self) -> Assertion {
        !match self {
            Self::Outside(address) => Assertion::has(address, None),
            Self::Below(claim) => Assertion::star([!Assertion::emp(), !claim]),
            Self::Holds(claim) => Assertion::star([Assertion::truth(true), !claim]),
        }
    }

    pub fn address(self) -> Option<Term> {
        if let Self::Outside(address) = self { Some(address) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub kind: Kind,
    pub args: Arc<[Term]>,
    pub marks: Vec<Mark>,
}

impl Atom {
    pub fn new(kind: Kind, args: impl IntoIterator<Item = Term>) -> Self {
        Self { kind, args: args.into_iter().collect(), marks: Vec::new() }
    }

    pub fn cell(address: Term, value: Term) -> Self {
        Self::new(Kind::Cell, [address, value])
    }

    /// The atom whose formula is exactly `p`.
    pub fn of(p: Assertion) -> Self {
        match p.form() {
            Form::PointsTo(address, Some(value)) => Self::cell(*address, *value),
            Form::Call(predicate, args) => Self::new(Kind::Call(*predicate), args.iter().copied()),
            Form::True => Self::new(Kind::Any, []),
            _ => Self::with_places(p)
                .unwrap_or_else(|| Self::new(Kind::Other(p), p.free().iter().map(Var::term))),
        }
    }

    /// `p` with a place for each greatest term that mentions no bound variable.
    fn with_places(p: Assertion) -> Option<Self> {
        fn of_term(t: Term, bound: &[Var], places: &mut Vec<(Var, Term)>) -> Term {
            if places.len() > PLACES || t.as_var().is_some_and(|x| bound.contains(&x)) {
                t
            } else if bound.iter().any(|x| t.mentions(*x)) {
                t.map_args(|u| if u.as_num().is_some() { u } else { of_term(u, bound, places) })
            } else {
                let x = place(places.len(), t.sort());
                places.push((x, t));
                x.term()
            }
        }
        fn of(p: Assertion, bound: &mut Vec<Var>, places: &mut Vec<(Var, Term)>) -> Assertion {
            if places.len() > PLACES || p.free().is_empty() && p.split().is_some() {
                return p;
            }
            let depth = bound.len();
            bound.extend(p.split().and_then(|(connective, _)| connective.bound()));
            let p = p.map_terms(|t| of_term(t, bound, places)).map_parts(|q| of(q, bound, places));
            bound.truncate(depth);
            p
        }
        let mut places = Vec::new();
        let template = (!p.has_modality()).then(|| of(p, &mut Vec::new(), &mut places))?;
        let arg = |x: Var| places.iter().find(|(y, _)| x == *y).map(|(_, t)| *t);
        let args: Option<Vec<Term>> = template.free().iter().map(arg).collect();
        let atom = Self::new(Kind::Other(template), args?);
        (places.len() <= PLACES && atom.core() == p).then_some(atom)
    }

    /// The atom's formula over variables, one for each argument.
    pub fn template(&self) -> (Assertion, Vec<Var>) {
        let sorts: &[Sort] = match self.kind {
            Kind::Other(template) => return (template, template.free().iter().collect()),
            Kind::Cell => &[Sort::Int; 2],
            Kind::Call(predicate) => predicate.sorts(),
            Kind::Any => &[],
        };
        let places: Vec<Var> = sorts.iter().enumerate().map(|(i, sort)| place(i, *sort)).collect();
        (Self::new(self.kind, places.iter().map(|x| x.term())).core(), places)
    }

    /// The formula without the marks.
    pub fn core(&self) -> Assertion {
        let args = self.args.iter().copied();
        match self.kind {
            Kind::Cell => Assertion::points_to(self.args[0], self.args[1]),
            Kind::Call(predicate) => Assertion::call(predicate, args),
            Kind::Any => Assertion::truth(true),
            Kind::Other(template) => {
                Subst::new(template.free().iter().zip(args)).assertion(template)
            }
        }
    }

    pub fn formula(&self) -> Assertion {
        Assertion::and([self.core()].into_iter().chain(self.marks.iter().map(|it| it.formula())))
    }

    /// The predicate that it calls, if that has a definition.
    pub fn predicate(&self) -> Option<Predicate> {
        if let Kind::Call(predicate) = self.kind {
            predicate.body().map(|_| predicate)
        } else {
            None
        }
    }

    pub fn is_wand(&self) -> bool {
        matches!(self.kind, Kind::Other(template) if is_wand(template))
    }

    pub fn is_property(&self) -> bool {
        matches!(self.kind, Kind::Other(template) if is_property(template))
    }

    pub fn map(&self, mut f: impl FnMut(Term) -> Term) -> Self {
        let args = self.args.iter().map(|arg| f(*arg)).collect();
        let mark = |mark: &Mark| mark.address().map_or(*mark, |at| Mark::Outside(f(at)));
        Self { kind: self.kind, args, marks: self.marks.iter().map(mark).collect() }
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        self.args.iter().copied().chain(self.marks.iter().filter_map(|mark| mark.address()))
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.terms().map(Term::free).flat_map(VarSet::iter)
    }

    /// Whether the two say the same, once their arguments are equal.
    pub fn is_like(&self, other: &Atom) -> bool {
        match (self.kind, other.kind) {
            (Kind::Other(p), Kind::Other(q)) if p != q => {
                p.free() == q.free() && Theorem::rearrange(p, q).is_ok()
            }
            (left, right) => left == right,
        }
    }
}

fn place(index: usize, sort: Sort) -> Var {
    Var::new(&format!("place|{index}|"), sort)
}

pub fn star_of<'a>(atoms: impl IntoIterator<Item = &'a Atom>) -> Assertion {
    Assertion::star(atoms.into_iter().map(Atom::formula))
}
