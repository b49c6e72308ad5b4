//! Sorts, variables and sets of variables.

use std::fmt;

use super::intern::{Node, Table, handle};
use super::{Data, Term};

/// What a variable ranges over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Int,
    /// The values of a data type, which embed in the integers in some unspecified way.
    Data(Data),
    /// Finite heaps. Only proof search names heaps.
    Heap,
}

impl Sort {
    /// Whether every value of `term` has this sort.
    pub fn admits(self, term: Term) -> bool {
        term.is_well_formed()
            && (self == term.sort() || self == Sort::Int && term.sort() != Sort::Heap)
    }
}

/// A variable. Two are the same when their names and their sorts are.
#[derive(Clone, Copy)]
pub struct Var(&'static Node<(Box<str>, Sort), ()>);
handle!(Var);

static VARS: Table<(Box<str>, Sort), ()> = Table::new();

impl Var {
    pub fn new(name: &str, sort: Sort) -> Self {
        Self(VARS.intern((name.into(), sort), |_| ()))
    }

    pub fn int(name: &str) -> Self {
        Self::new(name, Sort::Int)
    }

    pub fn name(self) -> &'static str {
        &self.0.key.0
    }

    pub fn sort(self) -> Sort {
        self.0.key.1
    }

    pub fn term(self) -> Term {
        Term::var(self)
    }

    /// This variable if it is not `taken`, or else the first of `x1`, `x2`, ... that is not.
    pub fn fresh(self, taken: impl Fn(Var) -> bool) -> Var {
        let stem = self.name().trim_end_matches(|c: char| c.is_ascii_digit());
        let (mut candidate, mut index) = (self, 0u64);
        while taken(candidate) {
            index += 1;
            candidate = Var::new(&format!("{stem}{index}"), self.sort());
        }
        candidate
    }
}

impl fmt::Debug for Var {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// An immutable set of variables, in an order that is arbitrary but the same in every run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VarSet(&'static [Var]);

static SETS: Table<Box<[Var]>, ()> = Table::new();

impl VarSet {
    pub fn contains(self, var: Var) -> bool {
        self.0.binary_search(&var).is_ok()
    }

    pub fn len(self) -> usize {
        self.0.len()
    }

    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(self) -> impl Iterator<Item = Var> + Clone {
        self.0.iter().copied()
    }

    /// A variable that is in both sets.
    pub fn common(self, other: VarSet) -> Option<Var> {
        let (small, large) = if self.len() < other.len() { (self, other) } else { (other, self) };
        small.iter().find(|var| large.contains(*var))
    }

    pub fn union(self, other: VarSet) -> VarSet {
        Self::union_of([self, other].into_iter())
    }

    pub(super) fn minus(self, other: VarSet) -> VarSet {
        match self.common(other) {
            None => self,
            Some(_) => self.iter().filter(|var| !other.contains(*var)).collect(),
        }
    }

    pub(super) fn union_of(sets: impl Iterator<Item = VarSet> + Clone) -> VarSet {
        let largest = sets.clone().max_by_key(|set| set.len()).unwrap_or_default();
        let others = sets.filter(|set| !std::ptr::eq(set.0, largest.0));
        let mut more = Vec::new();
        others.for_each(|set| set.missing_from(largest, &mut more));
        if more.is_empty() {
            return largest;
        }
        more.sort_unstable();
        more.dedup();
        let (mut all, mut rest) = (Vec::with_capacity(largest.len() + more.len()), largest.0);
        for var in more {
            let (before, after) = rest.split_at(rest.partition_point(|other| *other < var));
            all.extend(before.iter().chain([&var]));
            rest = after;
        }
        all.extend(rest);
        Self(&SETS.intern(all.into(), |_| ()).key)
    }

    /// Adds to `missing` the variables that `other` lacks. Large sets mostly run in step, so the
    /// next variable of `other` is tried before a search.
    fn missing_from(self, other: VarSet, missing: &mut Vec<Var>) {
        let mut rest = other.0;
        for var in self.iter() {
            match if rest.first() == Some(&var) { Ok(0) } else { rest.binary_search(&var) } {
                Ok(index) => rest = &rest[index + 1..],
                Err(_) => missing.push(var),
            }
        }
    }
}

impl FromIterator<Var> for VarSet {
    fn from_iter<I: IntoIterator<Item = Var>>(vars: I) -> Self {
        let mut vars: Vec<Var> = vars.into_iter().collect();
        vars.sort();
        vars.dedup();
        Self(&SETS.intern(vars.into(), |_| ()).key)
    }
}
