//! The equality steps of a certificate.

use rustc_hash::FxHashMap;

use super::{Error, Literal, Result};
use crate::logic::{Assertion, Form, Op, Rel, Term};

/// Terms known to be equal, as a union-find forest.
#[derive(Default)]
struct Classes(FxHashMap<Term, Term>);

impl Classes {
    fn root(&mut self, term: Term) -> Term {
        let mut root = term;
        while let Some(parent) = self.0.get(&root) {
            root = *parent;
        }
        if root != term {
            self.0.insert(term, root);
        }
        root
    }

    fn merge(&mut self, a: Term, b: Term) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.0.insert(a, b);
        }
    }

    fn equal(&mut self, a: Term, b: Term) -> bool {
        self.root(a) == self.root(b)
    }

    /// An atom, perhaps at a named heap, over the roots of its terms.
    fn normal(&mut self, p: Assertion) -> Assertion {
        match *p.form() {
            Form::At(h, p) => Assertion::at(self.root(h), p.map_terms(|t| self.root(t))),
            _ => p.map_terms(|t| self.root(t)),
        }
    }
}

fn equation(literal: &Literal) -> Option<(Term, Term)> {
    if let Form::Compare(Rel::Eq, a, b) = *literal.atom().form() { Some((a, b)) } else { None }
}

/// Checks that the literals of `clause` cannot all be false.
pub(super) fn refute(clause: &[Literal], steps: &[(Term, Term)]) -> Result<()> {
    let mut classes = Classes::default();
    let (denied, supposed): (Vec<Literal>, Vec<Literal>) =
        clause.iter().partition(|literal| literal.is_positive());
    let mut terms = Vec::new();
    for (a, b) in supposed.iter().filter_map(equation) {
        classes.merge(a, b);
        terms.extend([a, b]);
    }
    for &(a, b) in steps {
        let ((op, left), (_, right)) = (a.as_app().zip(b.as_app()))
            .filter(|((f, _), (g, _))| f == g && a.is_well_formed() && b.is_well_formed())
            .ok_or(Error::Certificate("a step needs two applications of one operator"))?;
        if left.iter().zip(right).all(|(a, b)| classes.equal(*a, *b)) {
            classes.merge(a, b);
        } else if matches!(op, Op::Constructor(_)) && classes.equal(a, b) {
            left.iter().zip(right).for_each(|(a, b)| classes.merge(*a, *b));
        } else {
            return Err(Error::Certificate("a congruence step does not follow"));
        }
        terms.extend([a, b].iter().chain(left).chain(right));
    }
    if denied.iter().filter_map(equation).any(|(a, b)| classes.equal(a, b)) {
        return Ok(());
    }
    // How different types embed in the integers is unspecified, so only one sort can clash.
    let (mut numerals, mut constructors) = (FxHashMap::default(), FxHashMap::default());
    for term in terms {
        let root = classes.root(term);
        let numeral = term.as_num().is_some_and(|n| *numerals.entry(root).or_insert(n) != n);
        let constructor = (term.as_constructor())
            .is_some_and(|(c, _)| *constructors.entry((root, c.data())).or_insert(c) != c);
        if numeral || constructor {
            return Ok(());
        }
    }
    let true_atoms: Vec<Assertion> = supposed.iter().map(|l| classes.normal(l.atom())).collect();
    if denied.iter().any(|literal| true_atoms.contains(&classes.normal(literal.atom()))) {
        return Ok(());
    }
    Err(Error::Certificate("the equalities reach no conflict"))
}
