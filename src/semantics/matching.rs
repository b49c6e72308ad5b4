//! Witnesses for existential variables. They serve to explain a verdict, and never decide one.

use std::collections::BTreeMap;

use super::family::{Family, Interval, first_bits, members};
use super::judge::{Judge, World};
use super::symbolic::{Symbolic, cells_of};
use super::{Candidate, Value};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Int, Var};

/// A way in which an assertion holds.
#[derive(Clone, Debug, Default)]
pub struct Match {
    /// A variable is left out if the assertion does not tie it to a value.
    pub witnesses: BTreeMap<Var, Value>,
    /// The addresses of the cells that it needs.
    pub cells: Vec<Int>,
}

/// How much of the heap an assertion has to describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Part,
}

impl Candidate {
    /// Values of `vars` for which `p` holds. It is `Some(None)` if there are certainly none.
    pub fn matching(
        &self,
        vars: &[Var],
        p: Assertion,
        extent: Extent,
        budget: &Budget,
    ) -> Option<Option<Match>> {
        p.is_well_formed().then_some(())?;
        let may = first_bits(self.state.heap.len());
        let window = match extent {
            Extent::Whole => Interval::exactly(may),
            Extent::Part => Interval { may, ..Interval::default() },
        };
        let mut search = Search { p, vars, window, found: None };
        let holds = Judge::new(self, budget).persistently(|judge| {
            let world = judge.world(cells_of(&self.state.heap))?;
            Ok(search.from(0, &world, judge)?.is_inhabited())
        });
        holds.ok()?.map(|holds| search.found.filter(|_| holds))
    }
}

struct Search<'a> {
    p: Assertion,
    vars: &'a [Var],
    window: Interval,
    found: Option<Match>,
}

impl Search<'_> {
    fn from(&mut self, next: usize, world: &World, judge: &mut Judge) -> Result<Family, Stop> {
        let point = Interval::default();
        if let Some(&x) = self.vars.get(next) {
            return judge.exists(x.sort(), &point, &mut |judge, value| {
                judge.with([(x, Some(value))], |judge| self.from(next + 1, world, judge))
            });
        }
        let family = judge.family(self.p, world, &self.window)?;
        let sure = family.parts.iter().filter(|(_, sure)| *sure).map(|(part, _)| &part.must);
        if let Some(needed) = sure.max_by_key(|cells| cells.count_ones()) {
            let address = |at| Some(world.cells.get_index(at)?.0.constant.clone());
            let witness = |x: &Var| Some((*x, settled(judge, &judge.get(*x)?)?));
            self.found.get_or_insert_with(|| Match {
                witnesses: self.vars.iter().filter_map(witness).collect(),
                cells: members(needed).filter_map(address).collect(),
            });
        }
        Ok(Family::uniform(family.is_inhabited(), &point))
    }
}

/// The value, with each unknown at the start of its stretch, if they all have one.
fn settled(judge: &Judge, value: &Symbolic) -> Option<Value> {
    match value {
        Symbolic::Int(n) => match n.split() {
            Some((level, coefficient, rest)) => {
                let start = rest.plus(coefficient, judge.unknowns[level].from.as_ref()?);
                settled(judge, &Symbolic::Int(start))
            }
            None => value.concrete(),
        },
        Symbolic::Data(c, fields) => Some(Value::Data(
            *c,
            fields.iter().map(|it| settled(judge, it)).collect::<Option<_>>()?,
        )),
        Symbolic::Unknown(..) | Symbolic::Heap(_) => value.concrete(),
    }
}
