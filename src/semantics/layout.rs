//! That an assertion has a model, as a pure formula, so that the kernel can prove it of a model that
//! is too large to build.
//!
//! The cells are *laid out* at consecutive addresses, from left to right. Whenever the layout of `p`
//! between `lo` and `hi` is true, `lo <= hi`, and `p` holds of some heap whose addresses are those
//! from `lo` up to `hi`. Each case of [`Layouter::lay`] keeps that, given that the calls do, and so
//! the least fixed points keep it too.

use rustc_hash::FxHashMap;

use super::{Candidate, Piece, State, Value, pieces};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, Subst, Term, Var};

/// Where the cells start and end. `None` stands for the empty heap, which needs no bounds.
type Bounds = Option<[Var; 2]>;

/// A pure formula that is true only in stores where some heap satisfies the assertion.
pub struct Layout {
    formula: Assertion,
    bounds: Bounds,
}

/// What is known of a model.
pub enum Model {
    Built(Candidate),
    Exists,
}

impl Layout {
    /// There is one if `p`, and each definition that it uses, is made of symbolic heaps.
    pub fn of(p: Assertion, budget: &Budget) -> Option<Self> {
        p.is_well_formed().then_some(())?;
        let mut layouter = Layouter { budget, predicates: FxHashMap::default(), made: 0 };
        let bounds = layouter.has_cells(p)?.then(|| [layouter.bound(), layouter.bound()]);
        Some(Self { formula: layouter.lay(p, bounds)?, bounds })
    }

    pub fn formula(&self) -> Assertion {
        self.formula
    }

    /// The assertion's model, if `theorem` says that the formula is true in the store of `state`.
    pub fn model(&self, state: &State, theorem: &Theorem) -> Option<Model> {
        let values = || self.formula.free().iter().map(|x| (x, state.get(x)));
        let closed =
            Subst::new(values().map(|(x, value)| (x, value.term()))).assertion(self.formula);
        // The logic lets an integer variable hold data, and SMT-LIB does not.
        let suits =
            |(x, value): (Var, Value)| value.has_sort(x.sort()) && value.term().sort() == x.sort();
        let is_shown = values().all(suits) && theorem.proves(closed);
        is_shown.then(|| match self.bounds {
            None => Model::Built(State { store: values().collect(), ..State::default() }.into()),
            Some(_) => Model::Exists,
        })
    }
}

struct Layouter<'a> {
    budget: &'a Budget,
    /// The layout of each predicate, with bounds for its last two parameters or without.
    predicates: FxHashMap<(Predicate, bool), Predicate>,
    made: usize,
}

impl Layouter<'_> {
    /// A variable that is no other bound.
    fn bound(&mut self) -> Var {
        self.made += 1;
        Var::int(&format!("{BOUND}{}", self.made))
    }

    /// It only chooses between two layouts, and either would be right.
    fn has_cells(&self, p: Assertion) -> Option<bool> {
        let pieces = pieces([p]);
        self.budget.spend(pieces.len() as u64 / 8).ok()?;
        Some(!p.is_pure() && pieces.into_iter().any(|piece| Piece::cell(piece).is_some()))
    }

    fn lay(&mut self, p: Assertion, bounds: Bounds) -> Option<Assertion> {
        self.budget.spend(1).ok()?;
        if p.free().iter().any(is_bound) {
            return None;
        }
        if let Some([lo, hi]) = bounds
            && !self.has_cells(p)?
        {
            return Some(Assertion::and([
                Assertion::equal(hi.term(), lo.term()),
                self.lay(p, None)?,
            ]));
        }
        let mut each = |parts: &[Assertion], bounds_of: &dyn Fn(Assertion) -> Bounds| {
            parts.iter().map(|part| self.lay(*part, bounds_of(*part))).collect::<Option<Vec<_>>>()
        };
        Some(match (p.form(), bounds) {
            (_, None) if p.is_pure() => p,
            (Form::Emp, None) => Assertion::truth(true),
            (Form::PointsTo(..), None) => Assertion::truth(false),
            (Form::PointsTo(address, _), Some([lo, hi])) => Assertion::and([
                Assertion::equal(*address, lo.term()),
                Assertion::equal(hi.term(), lo.term().offset(1)),
            ]),
            (Form::Star(parts) | Form::And(parts), None) => Assertion::and(each(parts, &|_| None)?),
            (Form::Star(parts), Some([lo, hi])) => {
                let inner: Vec<Var> = parts[1..].iter().map(|_| self.bound()).collect();
                let ends = [&[lo], &inner[..], &[hi]].concat();
                let lay = |(part, at): (&Assertion, &[Var])| self.lay(*part, Some([at[0], at[1]]));
                let laid =
                    parts.iter().zip(ends.windows(2)).map(lay).collect::<Option<Vec<_>>>()?;
                inner.iter().rfold(Assertion::and(laid), |body, x| Assertion::exists(*x, body))
            }
            // Two conjuncts could put different values in one cell. A pure one holds of any heap.
            (Form::And(parts), _) if parts.iter().filter(|part| !part.is_pure()).count() == 1 => {
                Assertion::and(each(parts, &|part| bounds.filter(|_| !part.is_pure()))?)
            }
            (Form::Or(parts), _) => Assertion::or(each(parts, &|_| bounds)?),
            (Form::Exists(x, body), _) if !is_bound(*x) => {
                Assertion::exists(*x, self.lay(*body, bounds)?)
            }
            (Form::Call(r, args), _) => {
                let ends = bounds.into_iter().flatten().map(Var::term);
                let args: Vec<Term> = args.iter().copied().chain(ends).collect();
                Assertion::call(self.predicate(*r, bounds.is_some())?, args)
            }
            _ => return None,
        })
    }

    fn predicate(&mut self, r: Predicate, is_bounded: bool) -> Option<Predicate> {
        if let Some(known) = self.predicates.get(&(r, is_bounded)) {
            return Some(*known);
        }
        let (group, bounds) = (r.group(), is_bounded.then(|| [self.bound(), self.bound()]));
        let mut clauses = Vec::new();
        for member in group {
            let params = member.params().iter().copied().chain(bounds.into_iter().flatten());
            let stand_in = Predicate::declare(member.name(), &params.collect::<Vec<_>>(), &[]);
            self.predicates.insert((*member, is_bounded), stand_in);
            clauses.push((stand_in, member.body()?));
        }
        for (_, body) in &mut clauses {
            *body = self.lay(*body, bounds)?;
        }
        let keys = group.iter().map(|member| (*member, is_bounded));
        self.predicates.extend(keys.zip(Predicate::define(&clauses).ok()?));
        self.predicates.get(&(r, is_bounded)).copied()
    }
}

/// How the names of bounds start. No input has such a name, and an assertion that has gets no layout.
const BOUND: &str = "bound|";

fn is_bound(x: Var) -> bool {
    x.name().starts_with(BOUND)
}
