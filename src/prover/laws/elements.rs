//! What it is to be an element of a data value. A goal's own predicate for that is told by what it
//! says, whatever it is called; a type that has none gets one.

use super::symbols::Symbol;
use super::synthesis::is_plausible;
use crate::budget::{Budget, Memo, Stop};
use crate::logic::{Assertion, Constructor, Data, Predicate, Sort, Term, Var};
use crate::prover::limits::STEPS_FOR_A_TOPIC;
use crate::rules::{all_of, exists_all};

/// A predicate of an integer and a value, in either order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Membership {
    pub predicate: Predicate,
    pub data: Data,
}

impl Membership {
    /// The first of `symbols` that is this for the type, or else one that is defined for the purpose.
    pub fn of(data: Data, symbols: &[Symbol], budget: &Budget) -> Result<Option<Self>, Stop> {
        static DEFINED: Memo<Data, Option<Predicate>> = Memo::new(1);
        static AGREES: Memo<Assertion, bool> = Memo::new(STEPS_FOR_A_TOPIC);
        let Some(predicate) = DEFINED.get(data, budget, |_| define(data))?.value else {
            return Ok(None);
        };
        let (defined, sort) = (Self { predicate, data }, Sort::Data(data));
        let (a, d) = (Var::int("a").term(), Var::new("d", sort).term());
        for symbol in symbols {
            let Symbol::Predicate(predicate) = *symbol else { continue };
            if ![[Sort::Int, sort], [sort, Sort::Int]].iter().any(|it| it == predicate.sorts()) {
                continue;
            }
            let own = Self { predicate, data };
            let law = own.apply(a, d).iff(defined.apply(a, d));
            if AGREES.get(law, budget, |part| is_plausible(law, part))?.value {
                return Ok(Some(own));
            }
        }
        Ok(Some(defined))
    }

    pub fn apply(self, element: Term, value: Term) -> Assertion {
        let is_first = self.predicate.sorts()[0] == Sort::Int;
        Assertion::call(self.predicate, if is_first { [element, value] } else { [value, element] })
    }

    /// The least value with this element.
    pub fn singleton(self, element: Term) -> Option<Term> {
        let empty = self.data.constructors().iter().find(|c| c.fields().is_empty());
        let field = |sort: &Sort| match *sort {
            Sort::Int => Some(element),
            _ => empty.filter(|_| *sort == Sort::Data(self.data)).map(|c| c.apply([])),
        };
        let holders = self.data.constructors().iter().filter(|c| c.fields().contains(&Sort::Int));
        let mut values = holders.filter_map(|c| {
            Some(c.apply(c.fields().iter().map(field).collect::<Option<Vec<_>>>()?))
        });
        values.next()
    }
}

/// The elements are the integer fields, of the value and of its parts of the same type.
fn define(data: Data) -> Option<Predicate> {
    let (k, whole) = (Var::int("k"), Var::new("d", Sort::Data(data)));
    let stand_in = Predicate::declare(&format!("in_{}", data.name()), &[k, whole], &[]);
    let case = |c: &Constructor| {
        let field = |(place, sort): (usize, &Sort)| Var::new(&format!("f{}", place + 1), *sort);
        let fields: Vec<Var> = c.fields().iter().enumerate().map(field).collect();
        let within = |x: &Var| match x.sort() {
            Sort::Int => Some(Assertion::equal(k.term(), x.term())),
            sort => (sort == whole.sort()).then(|| Assertion::call(stand_in, [k.term(), x.term()])),
        };
        let places: Vec<Assertion> = fields.iter().filter_map(within).collect();
        let shape = Assertion::equal(whole.term(), c.apply(fields.iter().map(|x| x.term())));
        (!places.is_empty()).then(|| exists_all(&fields, all_of([shape, Assertion::or(places)])))
    };
    data.constructors().iter().find(|c| c.fields().contains(&Sort::Int))?;
    let body = Assertion::or(data.constructors().iter().filter_map(case));
    Predicate::define(&[(stand_in, body)]).ok()?.first().copied()
}
