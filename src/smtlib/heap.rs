//! The heap of SMT-LIB, where `nil` is never allocated and cells have sorts, in terms of ours.

use std::rc::Rc;

use super::caveats::Assumption;
use super::commands::{Result, Script};
use super::expressions::{Argument, Meaning};
use super::reader::Sexp;
use super::sorts::Type;
use crate::logic::{Assertion, Constructor, Data, Field, Form, Predicate, Sort, Term, Var};

/// A sort of location, and what its cells hold.
pub struct Region {
    pub location: Type,
    pub data: Type,
    /// With several sorts of location, the constructor that marks this one's cells.
    pub tag: Option<Constructor>,
}

pub struct Heap {
    pub regions: Vec<Region>,
    pub nil: Term,
    /// The sort of the values that cells hold.
    pub cells: Sort,
}

impl Heap {
    pub fn lacks_nil(&self) -> Assertion {
        !Assertion::has(self.nil, None)
    }

    /// That every cell holds a value of its sort, where our cells could hold others.
    pub fn is_sorted(&self) -> Option<Assertion> {
        let (address, value) = (Var::int("a"), Var::new("v", self.cells));
        let sorted = Assertion::exists(value, Assertion::has(address.term(), value.term()));
        let each = Assertion::has(address.term(), None).implies(sorted);
        (self.cells != Sort::Int).then(|| Assertion::forall(address, each))
    }
}

impl<'a> Script<'a> {
    pub fn declare_heap(&mut self, command: &Sexp, pairs: &[Sexp]) -> Result<()> {
        if self.heap.is_some() {
            return Err(self.error(command, "the heap is already declared", "declared again here"));
        }
        let mut regions: Vec<Region> = Vec::new();
        for pair in pairs {
            let Some([written, data]) = pair.list() else {
                return Err(self.expected(pair, "`(Location Data)`"));
            };
            let location = self.sort(written)?;
            match location {
                _ if regions.iter().any(|region| region.location == location) => {
                    return Err(self.expected(written, "each sort of location only once"));
                }
                Type::Declared(_) => {}
                Type::Int if pairs.len() == 1 => {}
                Type::Int => {
                    return Err(self.unsupported(written, "`Int` beside other sorts of location"));
                }
                _ => {
                    return Err(
                        self.unsupported(written, "a location that is `Bool` or a datatype")
                    );
                }
            }
            regions.push(Region { location, data: self.sort(data)?, tag: None });
        }
        let mut cells = self.sorts.stored(regions[0].data);
        if regions.len() > 1 {
            let field = |sort: &Sort| {
                if let Sort::Data(data) = sort { Field::Data(*data) } else { Field::Int }
            };
            let shape = |region: &Region| match self.sorts.record(region.data) {
                Some((_, c)) => (c.name(), c.fields().iter().map(field).collect()),
                None => {
                    (self.sorts.name(region.location), vec![field(&self.sorts.stored(region.data))])
                }
            };
            let data = Data::define("Cell", &regions.iter().map(shape).collect::<Vec<_>>());
            let data =
                data.map_err(|error| self.error(command, error.to_string(), "declared here"))?;
            regions
                .iter_mut()
                .zip(data.constructors())
                .for_each(|(region, c)| region.tag = Some(*c));
            cells = Sort::Data(data);
        }
        let nil = self.nil(command, regions[0].location)?;
        self.heap = Some(Rc::new(Heap { regions, nil, cells }));
        Ok(())
    }

    pub fn is_location(&self, declared: usize) -> bool {
        let mut regions = self.heap.iter().flat_map(|heap| &heap.regions);
        regions.any(|region| region.location == Type::Declared(declared))
    }

    fn declared_heap(&self, at: &Sexp) -> Result<Rc<Heap>> {
        self.heap.clone().ok_or_else(|| {
            self.error(at, "the heap is not declared", "this needs its sorts")
                .help("put, for example, `(declare-heap (Int Int))` before it")
        })
    }

    /// The elements of a declared sort can be numbered so that `nil` is 0. Integers cannot.
    pub fn nil(&self, at: &Sexp, sort: Type) -> Result<Term> {
        match sort {
            Type::Declared(_) => Ok(Term::num(0)),
            Type::Int => Ok(self.integer_nil.term()),
            _ => Err(self.expected(at, "a sort of location for `nil`")),
        }
    }

    pub fn only_nil(&self, at: &Sexp) -> Result<Meaning> {
        let heap = self.declared_heap(at)?;
        match &heap.regions[..] {
            [only] => Ok(Meaning::Term(heap.nil, only.location)),
            _ => Err(self.expected(at, "`(as nil Location)`, since there are several")),
        }
    }

    pub fn points_to(
        &mut self,
        whole: &Sexp,
        address: Argument,
        value: Argument,
    ) -> Result<Assertion> {
        let heap = self.declared_heap(whole)?;
        let region = heap.regions.iter().find(|region| region.location == address.1.sort());
        let (Some(region), Meaning::Term(location, _)) = (region, address.1) else {
            return Err(self.mismatch(address.0, heap.regions[0].location, address.1.sort()));
        };
        self.require(value, region.data)?;
        let stored = self.stored(value.0, value.1)?;
        let stored =
            region.tag.map_or(stored, |tag| tag.apply(self.sorts.spread(region.data, stored)));
        Ok(Assertion::and([
            !Assertion::equal(location, heap.nil),
            Assertion::points_to(location, stored),
        ]))
    }

    /// The extensions must be heaps of SMT-LIB. Where no quantifier can tell, a cell with a value
    /// of the wrong sort is as good as one with a value of the right sort that no term has.
    pub fn wand(&mut self, whole: &Sexp, p: Assertion, q: Assertion) -> Result<Assertion> {
        let heap = self.declared_heap(whole)?;
        let [region] = &heap.regions[..] else {
            return Err(self.unsupported(whole, "`wand` on a heap with several sorts of location"));
        };
        let mut assumption =
            (region.location != Type::Int).then_some(Assumption::InfiniteLocations);
        if self.is_tight(p) {
            // Otherwise the cells of an extension are named by terms.
            if let Some(assumption) = assumption.filter(|_| p.has_quantifier() || p.has_call()) {
                self.suspects.binder(p.wand(q), assumption, whole.span());
            }
            return Ok(p.wand(q));
        }
        let can_tell = [p, q].iter().any(|part| part.has_quantifier() || part.has_call());
        let roomy = !can_tell && self.sorts.is_infinite(region.data, |_| true);
        let sorted = heap.is_sorted().filter(|_| !roomy);
        let wand = Assertion::and([p, heap.lacks_nil()].into_iter().chain(sorted)).wand(q);
        if !self.sorts.declared_in(region.data).into_iter().all(|id| self.is_location(id)) {
            assumption = Some(Assumption::InfiniteSort);
        }
        if let Some(assumption) = assumption {
            self.suspects.binder(wand, assumption, whole.span());
        }
        Ok(wand)
    }

    /// Whether each cell of a heap that satisfies `p` comes from a `pto`, and so is legal.
    pub fn is_tight(&mut self, p: Assertion) -> bool {
        if let Some(known) = self.tight.get(&p) {
            return *known;
        }
        let tight = match p.form() {
            Form::False | Form::Emp | Form::PointsTo(..) => true,
            Form::And(parts) => parts.iter().any(|part| self.is_tight(*part)),
            Form::Or(parts) | Form::Star(parts) => parts.iter().all(|part| self.is_tight(*part)),
            Form::Exists(_, p) | Form::Forall(_, p) => self.is_tight(*p),
            Form::Call(r, _) => self.tight_predicates.contains(r),
            _ => false,
        };
        self.tight.insert(p, tight);
        tight
    }

    /// By induction, a group is tight if its bodies are when their recursive calls are.
    pub fn find_tight(&mut self, group: &[Predicate]) {
        let known = std::mem::take(&mut self.tight);
        self.tight_predicates.extend(group);
        if !group.iter().filter_map(|r| r.body()).all(|body| self.is_tight(body)) {
            self.tight_predicates.retain(|r| !group.contains(r));
        }
        self.tight = known;
    }
}
