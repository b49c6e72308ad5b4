//! The satisfaction relation of the paper's Figure 2, for many subheaps at once.

use dashu_int::ops::BitTest;
use rustc_hash::FxHashMap;

use super::calls::Calls;
use super::family::{Bits, Family, Interval, first_bits, members, without};
use super::symbolic::{Cells, Level, Symbolic, cells_of};
use super::unknowns::Unknown;
use super::{Candidate, Value};
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Command, Form, Rel, Term, Var, VarSet};

/// True, false, or `None` for what cannot be told.
pub type Told = Result<Option<bool>, Stop>;

/// Conjunction, where either side may be untold.
pub fn both(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
}

/// Bounds on what may not end: recursion, loops and case splits. Each is tried if the one before
/// was reached, so that one endless branch does not hide an answer that another gives.
const LIMITS: [usize; 5] = [16, 64, 512, 4096, 32_768];
/// Keeps the stack within what the front ends provide.
const MOST_NESTED: usize = 24_000;
/// Remembering results pays only on formulas with much sharing, so it starts once this many nodes
/// have been visited in one store.
const REMEMBER_AFTER: u64 = 200;
pub const MOST_REMEMBERED: usize = 200_000;
/// Where subheaps must be tried one by one, the most cells that may be in question.
const MOST_OPEN_CELLS: usize = 16;

/// The heap that [`Bits`] pick cells from.
pub struct World {
    pub id: u64,
    pub cells: Cells,
    /// No cell depends on an unknown of this level or a later one.
    pub depth: Level,
}

/// What hides the candidate's store. `None` is a value that cannot be told.
pub type Store = FxHashMap<Var, Option<Symbolic>>;

/// One evaluation. After a [`Stop`] it is of no further use.
pub struct Judge<'a> {
    pub candidate: &'a Candidate,
    pub budget: &'a Budget,
    pub unknowns: Vec<Unknown>,
    pub calls: Calls,
    /// How many case splits of unknowns are open.
    pub splits: usize,
    /// Changes whenever the store does. It is the clock at that moment.
    pub store_id: u64,
    pub values: FxHashMap<(Term, u64), Option<Symbolic>>,
    families: FxHashMap<(Assertion, u64, u64, Interval), Family>,
    store: Store,
    /// Counts visits to nodes, and new stores and worlds.
    clock: u64,
    visits: u64,
    depth: usize,
    limit: usize,
    limited: bool,
}

impl<'a> Judge<'a> {
    pub fn new(candidate: &'a Candidate, budget: &'a Budget) -> Self {
        Self {
            candidate,
            budget,
            unknowns: Vec::new(),
            calls: Calls::default(),
            splits: 0,
            store_id: 0,
            values: FxHashMap::default(),
            families: FxHashMap::default(),
            store: FxHashMap::default(),
            clock: 0,
            visits: 0,
            depth: 0,
            limit: LIMITS[0],
            limited: false,
        }
    }

    /// Asks `question` with ever higher limits, until it is answered or no limit is in the way.
    pub fn persistently(&mut self, mut question: impl FnMut(&mut Self) -> Told) -> Told {
        for limit in LIMITS {
            (self.limit, self.limited, self.calls) = (limit, false, Calls::default());
            self.store_id = self.new_id();
            let answer = question(self)?;
            if answer.is_some() || !self.limited {
                return Ok(answer);
            }
        }
        Ok(None)
    }

    pub fn within_limit(&mut self, count: usize) -> bool {
        self.limited |= count >= self.limit;
        count < self.limit
    }

    /// Does one step's `work` a level deeper, unless that is too deep.
    pub fn nested<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        self.clock += 1;
        self.visits += 1;
        self.budget.spend(self.visits % 2)?;
        if self.depth >= MOST_NESTED {
            return Ok(None);
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result.map(Some)
    }

    /// Whether to remember results now. What a remembered evaluation noted about unknowns stays
    /// noted, since a store or a world does not outlive the unknowns that it depends on.
    pub fn remembers(&mut self) -> bool {
        if self.values.len() + self.families.len() > MOST_REMEMBERED {
            self.values.clear();
            self.families.clear();
        }
        self.clock - self.store_id > REMEMBER_AFTER
    }

    fn new_id(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    pub fn get(&self, x: Var) -> Option<Symbolic> {
        self.store.get(&x).cloned().unwrap_or_else(|| match self.candidate.state.store.get(&x) {
            Some(value) => Some(Symbolic::of(value)),
            None => Some(Symbolic::of(&Value::least(x.sort()))),
        })
    }

    pub fn set(&mut self, x: Var, value: Option<Symbolic>) {
        self.store.insert(x, value);
        self.store_id = self.new_id();
    }

    /// Does `work` with distinct variables set to these values, and then puts them back.
    pub fn with<T>(
        &mut self,
        bindings: impl IntoIterator<Item = (Var, Option<Symbolic>)>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let hide = |(x, value)| (x, self.store.insert(x, value));
        let hidden: Vec<_> = bindings.into_iter().map(hide).collect();
        let outer = self.store_id;
        self.store_id = self.new_id();
        let result = work(self);
        for (x, value) in hidden {
            match value {
                Some(value) => self.store.insert(x, value),
                None => self.store.remove(&x),
            };
        }
        self.store_id = outer;
        result
    }

    /// Does `work`, and then gives `vars` their values back.
    pub fn keeping<T>(&mut self, vars: VarSet, work: impl FnOnce(&mut Self) -> T) -> T {
        let bindings: Vec<_> = vars.iter().map(|x| (x, self.get(x))).collect();
        self.with(bindings, work)
    }

    /// The same for all variables, as `work` may end in the store of a procedure.
    pub fn keeping_store<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (store, id) = (self.store.clone(), self.store_id);
        let result = work(self);
        (self.store, self.store_id) = (store, id);
        result
    }

    /// Returns the old store. A procedure reads only what it is given or has assigned, so it does
    /// not matter that the candidate's variables still show through.
    pub fn replace_store(&mut self, store: Store) -> Store {
        self.store_id = self.new_id();
        std::mem::replace(&mut self.store, store)
    }

    /// The variables that have been given a value, in no order.
    pub fn assigned(&self) -> impl Iterator<Item = (Var, Option<&Symbolic>)> {
        self.store.iter().map(|(x, value)| (*x, value.as_ref()))
    }

    pub fn world(&mut self, cells: Cells) -> Result<World, Stop> {
        self.budget.spend(cells.len() as u64 / 8)?;
        Ok(World { id: self.new_id(), cells, depth: self.unknowns.len() })
    }

    /// Whether `p` holds in the candidate.
    pub fn decide(&mut self, p: Assertion) -> Told {
        self.persistently(|judge| judge.holds_in(cells_of(&judge.candidate.state.heap), p))
    }

    pub fn holds_in(&mut self, cells: Cells, p: Assertion) -> Told {
        let whole = Interval::exactly(first_bits(cells.len()));
        let world = self.world(cells)?;
        Ok(self.family(p, &world, &whole)?.is_inhabited())
    }

    /// The subheaps within `window` where `p` holds.
    pub fn family(
        &mut self,
        p: Assertion,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        if p.is_pure() && !window.may.is_zero() {
            let truth = self.family(p, world, &Interval::default())?.is_inhabited();
            return Ok(Family::uniform(truth, window));
        }
        let compound = !matches!(
            p.form(),
            Form::Emp | Form::Compare(..) | Form::Has(..) | Form::PointsTo(..) | Form::Call(..)
        );
        let key =
            (compound && self.remembers()).then(|| (p, self.store_id, world.id, window.clone()));
        if let Some(known) = key.as_ref().and_then(|key| self.families.get(key)) {
            return Ok(known.clone());
        }
        self.budget.spend(world.cells.len() as u64 / 2048)?;
        let found = self.nested(|judge| judge.by_form(p, world, window))?;
        let found = found.unwrap_or_else(|| Family::uniform(None, window));
        if let Some(key) = key.filter(|_| found.parts.len() <= 4) {
            self.families.insert(key, found.clone());
        }
        Ok(found)
    }

    pub fn negation(
        &mut self,
        p: Assertion,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        self.family(p, world, window)?.complement(window, self.budget)
    }

    fn by_form(&mut self, p: Assertion, world: &World, window: &Interval) -> Result<Family, Stop> {
        let uniform = |truth| Ok(Family::uniform(truth, window));
        match *p.form() {
            Form::True => uniform(Some(true)),
            Form::False => uniform(Some(false)),
            Form::Emp => Ok(Family::uniform(Some(window.must.is_zero()), &Interval::default())),
            Form::Compare(rel, a, b) => uniform(self.compare(rel, a, b)?),
            Form::Has(address, value) => self.cell(address, value, false, world, window),
            Form::PointsTo(address, value) => self.cell(address, value, true, world, window),
            Form::Call(r, ref args) => self.call(r, args, world, window),
            Form::Not(p) => self.negation(p, world, window),
            Form::And(ref parts) => self.conjunction(parts, world, window),
            Form::Or(ref parts) => self.disjunction(Family::default(), parts, world, window),
            Form::Star(ref parts) => self.star(parts, world, window),
            Form::Implies(p, q) => {
                let vacuous = self.negation(p, world, window)?;
                self.disjunction(vacuous, &[q], world, window)
            }
            Form::Iff(p, q) => self.equivalence(p, q, world, window),
            Form::Exists(x, p) => self.exists(x.sort(), window, &mut |judge, value| {
                judge.with([(x, Some(value))], |judge| judge.family(p, world, window))
            }),
            Form::Forall(x, p) => {
                let refuted = self.exists(x.sort(), window, &mut |judge, value| {
                    judge.with([(x, Some(value))], |judge| judge.negation(p, world, window))
                })?;
                refuted.complement(window, self.budget)
            }
            Form::Wand(p, q) => self.each(world, window, |judge, cells| judge.wand(p, q, cells)),
            Form::Modal(program, p) => match *program.command() {
                Command::Assign(x, e) => {
                    let value = self.term(e)?;
                    self.with([(x, value)], |judge| judge.family(p, world, window))
                }
                _ => self.each(world, window, |judge, cells| judge.modality(program, p, cells)),
            },
            Form::At(heap, p) => match self.term(heap)?.and_then(Symbolic::into_cells) {
                Some(cells) => uniform(self.holds_in(cells, p)?),
                None => uniform(None),
            },
        }
    }

    fn cell(
        &mut self,
        address: Term,
        value: Option<Term>,
        alone: bool,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        if window.may.is_zero() || alone && window.must.count_ones() > 1 {
            return Ok(Family::default());
        }
        let Some(address) = self.integer(address)? else {
            return Ok(Family::uniform(None, window));
        };
        let Some(at) = self.find(&world.cells, &address)? else { return Ok(Family::default()) };
        let must = Bits::ONE << at;
        let may = if alone { must.clone() } else { window.may.clone() };
        let Some(part) = window.meet(&Interval { must, may }) else { return Ok(Family::default()) };
        let holds = match value.map(|value| self.term(value)).transpose()? {
            None => Some(true),
            Some(None) => None,
            Some(Some(value)) => self.equal(&world.cells[at], &value)?,
        };
        Ok(Family::uniform(holds, &part))
    }

    fn disjunction(
        &mut self,
        mut found: Family,
        parts: &[Assertion],
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        for part in parts {
            if found.fills(window) {
                break;
            }
            found.extend(self.family(*part, world, window)?, true);
        }
        found.tidied(self.budget)
    }

    fn equivalence(
        &mut self,
        p: Assertion,
        q: Assertion,
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let budget = self.budget;
        let (p, q) = (self.family(p, world, window)?, self.family(q, world, window)?);
        let mut found =
            p.complement(window, budget)?.meet(&q.complement(window, budget)?, budget)?;
        found.extend(p.meet(&q, budget)?, true);
        found.tidied(budget)
    }

    fn conjunction(
        &mut self,
        parts: &[Assertion],
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let mut found = Family::uniform(Some(true), window);
        for part in self.in_order(parts, |judge, part| judge.cost(part, world, 1))? {
            for (narrowed, sure) in std::mem::take(&mut found).parts {
                found.extend(self.family(part, world, &narrowed)?, sure);
            }
            found = found.tidied(self.budget)?;
            if found.parts.is_empty() {
                break;
            }
        }
        Ok(found)
    }

    /// Two intervals with no needed cell in common join to one: any other cell can go to whichever
    /// side allows it. The last part must take what the window needs and no earlier part allows.
    fn star(
        &mut self,
        parts: &[Assertion],
        world: &World,
        window: &Interval,
    ) -> Result<Family, Stop> {
        let cost = |judge: &Self, part: Assertion| match part.is_pure() {
            true => Cost::Vague,
            false => judge.cost(part, world, 1),
        };
        let mut found = Family::uniform(Some(true), &Interval::default());
        for (index, part) in self.in_order(parts, cost)?.enumerate() {
            let needed = if index + 1 == parts.len() { &window.must } else { &Bits::ZERO };
            for (taken, sure) in std::mem::take(&mut found).parts {
                let must = without(needed, &taken.may);
                let rest = Interval { must, may: without(&window.may, &taken.must) };
                let mut joined = self.family(part, world, &rest)?;
                for (more, _) in &mut joined.parts {
                    more.must |= &taken.must | needed;
                    more.may |= &taken.may;
                }
                found.extend(joined, sure);
                if index + 1 == parts.len() && found.fills(window) {
                    return Ok(Family::uniform(Some(true), window));
                }
            }
            found = found.tidied(self.budget)?;
            if found.parts.is_empty() {
                break;
            }
        }
        Ok(found)
    }

    /// Asks `holds` about the subheaps one by one.
    fn each(
        &mut self,
        world: &World,
        window: &Interval,
        mut holds: impl FnMut(&mut Self, Cells) -> Told,
    ) -> Result<Family, Stop> {
        let open: Vec<usize> = members(&without(&window.may, &window.must)).collect();
        if open.len() > MOST_OPEN_CELLS {
            return Ok(Family::uniform(None, window));
        }
        let mut found = Family::default();
        for choice in 0..1u32 << open.len() {
            self.budget.spend(1 + world.cells.len() as u64 / 8)?;
            let mut bits = window.must.clone();
            (0..open.len()).filter(|i| choice >> i & 1 == 1).for_each(|i| bits.set_bit(open[i]));
            let chosen = world.cells.iter().enumerate().filter(|(at, _)| bits.bit(*at));
            let cells = chosen.map(|(_, (a, v))| (a.clone(), v.clone())).collect();
            found.extend(Family::uniform(holds(self, cells)?, &Interval::exactly(bits)), true);
        }
        Ok(found)
    }

    fn in_order<F: Fn(&Self, Assertion) -> Cost>(
        &self,
        parts: &[Assertion],
        cost: F,
    ) -> Result<impl Iterator<Item = Assertion> + use<F>, Stop> {
        self.budget.spend(parts.len() as u64 / 16)?;
        let mut parts: Vec<_> = parts.iter().map(|part| (cost(self, *part), *part)).collect();
        parts.sort_by_key(|(cost, _)| *cost);
        Ok(parts.into_iter().map(|(_, part)| part))
    }

    /// Only the speed depends on this: what fixes an unknown or a footprint should come first.
    fn cost(&self, p: Assertion, world: &World, depth: u8) -> Cost {
        let is_known = |term: &Term| {
            let mut levels = Vec::new();
            let values = term.free().iter().filter_map(|x| self.store.get(&x)?.as_ref());
            values.for_each(|value| value.levels(&mut levels));
            levels.iter().all(|level| *level < world.depth)
        };
        let all_known = self.unknowns.len() == world.depth;
        match p.form() {
            Form::False | Form::Emp | Form::Compare(Rel::Eq, ..) => Cost::Equation,
            _ if p.is_guard() => Cost::Test,
            Form::PointsTo(a, _) | Form::Has(a, _) if all_known || is_known(a) => Cost::Cell,
            Form::PointsTo(..) | Form::Has(..) => Cost::AnyCell,
            Form::Call(..) if all_known => Cost::Call,
            Form::Call(_, args) if args.first().is_none_or(is_known) => Cost::Call,
            Form::Call(..) => Cost::AnyCall,
            Form::And(parts) | Form::Star(parts) if depth < 3 => {
                let spatial = parts.iter().filter(|part| !part.is_pure()).take(8);
                spatial.map(|part| self.cost(*part, world, depth + 1)).min().unwrap_or(Cost::Call)
            }
            Form::And(_) | Form::Star(_) | Form::Or(_) | Form::Exists(..) => Cost::Call,
            Form::Wand(..) | Form::Modal(..) => Cost::OneByOne,
            _ if p.is_first_order() => Cost::Vague,
            _ => Cost::OneByOne,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Equation,
    Test,
    Cell,
    AnyCell,
    Call,
    AnyCall,
    Vague,
    OneByOne,
}
