//! What the manual says that a tree means. It looks names up as it goes, and never substitutes.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::tree::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Integer(i64),
    Sequence(Vec<i64>),
}

/// A cell from `alloc` has `None` until it is written. A claim that looks at it is not decided.
pub type Heap = BTreeMap<i64, Option<i64>>;

/// A `*` tries every split of the heap, so no block is this large.
const MOST_CELLS: i64 = 4;

/// What an evaluation may go through, so that the test can show that it has tried each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Alloc,
    Assert,
    Chain,
    Depth,
    DisposeBlock,
    Element,
    EndlessPartialRun,
    EndlessTotalRun,
    Field,
    FunctionMeasure,
    LoopMeasure,
    MutualData,
    MutualFunctions,
    MutualPredicates,
    MutualProcedures,
    ProcedureMeasure,
    TermDivisor,
    TotalCommand,
    TotalTriple,
}

impl Feature {
    pub const COUNT: usize = Self::TotalTriple as usize + 1;
}

#[derive(Clone)]
pub struct Defined {
    group: Rc<Group>,
    index: usize,
    /// The names before the definition.
    outer: Rc<Names>,
    is_local: bool,
}

/// What is defined at a point of a file.
#[derive(Clone, Default)]
pub struct Names {
    pub symbols: BTreeMap<Name, Defined>,
    pub programs: BTreeMap<Name, Defined>,
    /// The offsets of each field, and whether the file has given them itself.
    pub fields: BTreeMap<Name, (BTreeSet<i64>, bool)>,
}

impl Defined {
    pub fn header(&self) -> &Header {
        &self.group.0[self.index].0
    }

    pub fn is_local(&self) -> bool {
        self.is_local
    }

    /// The names in its body. Only a named program cannot see itself.
    fn inner(&self) -> Rc<Names> {
        match self.header().kind {
            Kind::Program => self.outer.clone(),
            _ => self.outer.with(&self.group),
        }
    }
}

impl Names {
    pub fn with(self: &Rc<Self>, group: &Rc<Group>) -> Rc<Self> {
        let mut names = Self::clone(self);
        for (index, (header, _)) in group.0.iter().enumerate() {
            let space = match header.kind {
                Kind::Predicate | Kind::Function => &mut names.symbols,
                Kind::Program | Kind::Procedure => &mut names.programs,
            };
            let (group, outer) = (group.clone(), self.clone());
            space.insert(header.name, Defined { group, index, outer, is_local: true });
        }
        names.into()
    }

    pub fn with_record(&self, fields: &[Name]) -> Rc<Self> {
        let mut names = self.clone();
        names
            .fields
            .extend(fields.iter().zip(0..).map(|(field, at)| (*field, ([at].into(), true))));
        names.into()
    }

    pub fn with_import(&self, other: &Self) -> Rc<Self> {
        let mut names = self.clone();
        for (ours, theirs) in
            [(&mut names.symbols, &other.symbols), (&mut names.programs, &other.programs)]
        {
            for (name, defined) in theirs {
                if !ours.get(name).is_some_and(Defined::is_local) {
                    ours.insert(name, Defined { is_local: false, ..defined.clone() });
                }
            }
        }
        for (field, (offsets, _)) in &other.fields {
            if let (ours, false) = names.fields.entry(field).or_default() {
                ours.extend(offsets);
            }
        }
        names.into()
    }

    /// Whether `x := name(...)` calls a procedure.
    fn is_call(&self, name: Name) -> bool {
        let Some(code) = self.programs.get(name) else { return false };
        let hides = |it: &Defined| it.is_local && it.header().kind == Kind::Function;
        code.header().kind == Kind::Procedure
            && (code.is_local || !self.symbols.get(name).is_some_and(hides))
    }
}

/// A place in the text: the definitions there, and the slot of each variable.
#[derive(Clone)]
struct Place {
    names: Rc<Names>,
    slots: BTreeMap<Name, usize>,
    /// The variables that are bound in the text around it, and so hide a constant.
    bound: BTreeSet<Name>,
    /// The definition whose body it is in.
    within: Option<Defined>,
    /// How many more calls of that definition's group may be open.
    depth: Option<i64>,
    /// Whether a run from here must end.
    is_total: bool,
}

#[derive(Clone, Default)]
struct Memory {
    slots: Vec<Value>,
    heap: Heap,
}

impl Place {
    fn bind(&mut self, name: Name, value: Value, memory: &mut Memory) {
        self.slots.insert(name, memory.slots.len());
        self.bound.insert(name);
        memory.slots.push(value);
    }

    /// The start of a body, whose globals are the variables of this place.
    fn enter(&self, defined: &Defined) -> Self {
        let (names, within) = (defined.inner(), Some(defined.clone()));
        Self { names, bound: BTreeSet::new(), within, depth: None, ..self.clone() }
    }

    /// The index of the definition that this is in, if that is of the same group.
    fn beside(&self, defined: &Defined) -> Option<usize> {
        self.within.as_ref().filter(|it| Rc::ptr_eq(&it.group, &defined.group)).map(|it| it.index)
    }

    fn total(&self) -> Self {
        Self { is_total: true, ..self.clone() }
    }

    /// All that the future of a run from here depends on.
    fn state(&self, memory: &Memory) -> (Vec<Value>, Heap) {
        (self.slots.values().map(|slot| memory.slots[*slot].clone()).collect(), memory.heap.clone())
    }

    /// The slot of `name`, unless it is a constant.
    fn variable(&self, name: Name) -> Option<usize> {
        let is_constant = self.names.symbols.contains_key(name) && !self.bound.contains(name);
        (!is_constant).then(|| self.slots[name])
    }
}

/// Why a run has no final state.
enum Halt {
    Fault,
    /// It is stopped by `assume` or a depth, or need not end and does not.
    Harmless,
    Untold,
}

/// What is called, with its depth and state.
type OpenCall = (*const Header, Option<i64>, (Vec<Value>, Heap));

struct Evaluator {
    fuel: usize,
    /// The calls under way. A predicate within itself is false, since a least derivation never needs
    /// it. A procedure within itself never ends.
    open: Vec<OpenCall>,
    seen: BTreeSet<Feature>,
}

/// `None` if it takes too long to tell.
pub fn holds(
    claim: &Claim,
    names: &Rc<Names>,
    store: &[(Name, Value)],
    heap: &Heap,
) -> Option<(bool, BTreeSet<Feature>)> {
    let slots = store.iter().zip(0..).map(|((name, _), slot)| (*name, slot)).collect();
    let (names, bound) = (names.clone(), BTreeSet::new());
    let place = &Place { names, slots, bound, within: None, depth: None, is_total: false };
    let memory =
        &Memory { slots: store.iter().map(|it| it.1.clone()).collect(), heap: heap.clone() };
    let mut it = Evaluator { fuel: 300, open: Vec::new(), seen: BTreeSet::new() };
    let answer = match claim {
        Claim::Valid(p) => it.holds(p, place, memory)?,
        Claim::Entails([p, q]) => !it.holds(p, place, memory)? || it.holds(q, place, memory)?,
        Claim::Triple { pre, .. } if !it.holds(pre, place, memory)? => true,
        Claim::Triple { is_total, program, post, .. } => {
            it.note(*is_total, Feature::TotalTriple);
            it.after(program, *is_total, post, place, memory)?
        }
    };
    Some((answer, it.seen))
}

fn fits(pattern: &Pattern, value: Value, place: &mut Place, memory: &mut Memory) -> bool {
    match (pattern, value) {
        (Pattern::Any, _) => true,
        (Pattern::Name(name), value) => {
            place.bind(name, value, memory);
            true
        }
        (Pattern::Nil(_), value) => value == Value::Sequence(Vec::new()),
        (Pattern::Cons(_, parts), Value::Sequence(all)) if !all.is_empty() => {
            fits(&parts[0], Value::Integer(all[0]), place, memory)
                && fits(&parts[1], Value::Sequence(all[1..].to_vec()), place, memory)
        }
        (Pattern::Cons(..), _) => false,
    }
}

impl Evaluator {
    fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
    }

    fn note(&mut self, is_met: bool, feature: Feature) {
        self.seen.extend(is_met.then_some(feature));
    }

    /// The start of a body, with a note of how it was reached.
    fn enter(&mut self, defined: &Defined, place: &Place) -> Option<Place> {
        self.spend()?;
        let Header { kind, measure, .. } = defined.header();
        let is_mutual = place.beside(defined).is_some_and(|index| index != defined.index);
        match kind {
            Kind::Predicate => self.note(is_mutual, Feature::MutualPredicates),
            Kind::Function => {
                self.note(is_mutual, Feature::MutualFunctions);
                let recurs = place.beside(defined).is_some();
                self.note(recurs && !measure.is_empty(), Feature::FunctionMeasure);
            }
            Kind::Program | Kind::Procedure => {
                self.note(is_mutual, Feature::MutualProcedures);
                self.note(!measure.is_empty(), Feature::ProcedureMeasure);
            }
        }
        Some(place.enter(defined))
    }

    fn integer(&mut self, e: &Term, place: &Place, memory: &Memory) -> Option<i64> {
        let Value::Integer(n) = self.value(e, place, memory)? else { unreachable!() };
        Some(n)
    }

    fn value(&mut self, e: &Term, place: &Place, memory: &Memory) -> Option<Value> {
        Some(match e {
            Term::Number(n) => Value::Integer(*n),
            Term::Name(name) => match place.variable(name) {
                Some(slot) => memory.slots[slot].clone(),
                None => self.value(&Term::Apply(name, Vec::new()), place, memory)?,
            },
            Term::Binary(op, parts) => {
                let [a, b] = parts.each_ref().map(|it| self.integer(it, place, memory));
                let by_term = !matches!(parts[1], Term::Number(_));
                self.note(by_term && "/%".contains(*op), Feature::TermDivisor);
                Value::Integer(match (op, a?, b?) {
                    ('+', a, b) => a.checked_add(b)?,
                    ('-', a, b) => a.checked_sub(b)?,
                    ('*', a, b) => a.checked_mul(b)?,
                    ('/', _, 0) => 0,
                    ('/', a, b) => a.checked_div_euclid(b)?,
                    (_, a, 0) => a,
                    (_, a, b) => a.checked_rem_euclid(b)?,
                })
            }
            Term::Nil(_) => Value::Sequence(Vec::new()),
            Term::Cons(_, parts) => {
                let Value::Sequence(mut all) = self.value(&parts[1], place, memory)? else {
                    unreachable!()
                };
                all.insert(0, self.integer(&parts[0], place, memory)?);
                Value::Sequence(all)
            }
            Term::Apply(name, args) => {
                let defined = &place.names.symbols[name];
                let (header, Body::Term(body)) = &defined.group.0[defined.index] else {
                    unreachable!()
                };
                let (mut inner, mut own) = (self.enter(defined, place)?, Memory::default());
                inner.slots.clear();
                for (param, arg) in header.params.iter().zip(args) {
                    inner.bind(param, self.value(arg, place, memory)?, &mut own);
                }
                self.value(body, &inner, &own)?
            }
            Term::If(b, parts) => {
                let branch = usize::from(!self.holds(b, place, memory)?);
                self.value(&parts[branch], place, memory)?
            }
            Term::Match(cases) => {
                let (body, place, memory) = self.arm(cases, place, memory)?;
                self.value(body, &place, &memory)?
            }
        })
    }

    /// The first arm that fits.
    fn arm<'a, T>(
        &mut self,
        cases: &'a Match<T>,
        place: &Place,
        memory: &Memory,
    ) -> Option<(&'a T, Place, Memory)> {
        let values = cases.subjects.iter().map(|e| self.value(e, place, memory));
        let values: Vec<Value> = values.collect::<Option<_>>()?;
        let is_mutual = |it: &Pattern| matches!(it, Pattern::Cons(Sort::Even | Sort::Odd, _));
        self.note(cases.arms.iter().flat_map(|(row, _)| row).any(is_mutual), Feature::MutualData);
        let attempt = |(row, body): &'a (Vec<Pattern>, T)| {
            let (mut place, mut memory) = (place.clone(), memory.clone());
            let mut pairs = row.iter().zip(values.clone());
            pairs
                .all(|(pattern, v)| fits(pattern, v, &mut place, &mut memory))
                .then_some((body, place, memory))
        };
        Some(cases.arms.iter().find_map(attempt).expect("an accepted match covers every case"))
    }

    fn address(&mut self, cell: &Cell, place: &Place, memory: &Memory) -> Option<i64> {
        self.note(matches!(cell, Cell::Element(..)), Feature::Element);
        self.note(matches!(cell, Cell::Field(..)), Feature::Field);
        let mut of = |e| self.integer(e, place, memory);
        match cell {
            Cell::At(address) => of(address),
            Cell::Element(array, index) => of(array)?.checked_add(of(index)?),
            Cell::Field(node, field) => {
                let (offsets, _) = &place.names.fields[field];
                assert_eq!(offsets.len(), 1, "a field with two offsets was accepted");
                of(node)?.checked_add(*offsets.first()?)
            }
        }
    }

    fn holds(&mut self, p: &Formula, place: &Place, memory: &Memory) -> Option<bool> {
        Some(match p {
            Formula::Equal(a, b) => {
                self.value(a, place, memory)? == self.value(b, place, memory)?
            }
            Formula::Chain(first, rest) => {
                self.note(rest.len() > 1, Feature::Chain);
                let mut a = self.integer(first, place, memory)?;
                for (relation, e) in rest {
                    let b = self.integer(e, place, memory)?;
                    if !relation.contains(['<', '=', '>'][(a.cmp(&b) as isize + 1) as usize]) {
                        return Some(false);
                    }
                    a = b;
                }
                true
            }
            Formula::Has(cell, v) => {
                match (memory.heap.get(&self.address(cell, place, memory)?), v) {
                    (Some(held), Some(v)) => (*held)? == self.integer(v, place, memory)?,
                    (held, _) => held.is_some(),
                }
            }
            Formula::Call(name, args, global) => self.call(name, args, global, place, memory)?,
            Formula::Not(p) => !self.holds(p, place, memory)?,
            Formula::And(it) => {
                self.holds(&it[0], place, memory)? && self.holds(&it[1], place, memory)?
            }
            Formula::Or(it) => {
                self.holds(&it[0], place, memory)? || self.holds(&it[1], place, memory)?
            }
            Formula::Star(parts) => {
                for split in 0..1 << memory.heap.len() {
                    let mut side = |side: usize| {
                        let cells =
                            memory.heap.iter().zip(0..).filter(|(_, i)| split >> i & 1 == side);
                        let heap = cells.map(|((a, v), _)| (*a, *v)).collect();
                        self.holds(
                            &parts[side],
                            place,
                            &Memory { heap, slots: memory.slots.clone() },
                        )
                    };
                    if side(0)? && side(1)? {
                        return Some(true);
                    }
                }
                false
            }
            Formula::Forall(x, body) | Formula::Exists(x, body) => {
                let [first, second] = samples(x).map(|sample| {
                    let (mut place, mut memory) = (place.clone(), memory.clone());
                    place.bind(x, self.value(&sample, &place, &memory)?, &mut memory);
                    self.holds(body, &place, &memory)
                });
                if matches!(p, Formula::Forall(..)) { first? && second? } else { first? || second? }
            }
            Formula::If(parts) => {
                let branch = if self.holds(&parts[0], place, memory)? { 1 } else { 2 };
                self.holds(&parts[branch], place, memory)?
            }
            Formula::Match(cases) => {
                let (body, place, memory) = self.arm(cases, place, memory)?;
                self.holds(body, &place, &memory)?
            }
            Formula::After(program, p) => self.after(program, false, p, place, memory)?,
        })
    }

    fn after(
        &mut self,
        program: &[Command],
        is_total: bool,
        post: &Formula,
        place: &Place,
        memory: &Memory,
    ) -> Option<bool> {
        let mut memory = memory.clone();
        match self.run(program, &Place { is_total, ..place.clone() }, &mut memory) {
            Ok(()) => self.holds(post, place, &memory),
            Err(Halt::Fault) => Some(false),
            Err(Halt::Harmless) => Some(true),
            Err(Halt::Untold) => None,
        }
    }

    /// What becomes of a run that is back in an earlier state.
    fn endless(&mut self, place: &Place) -> Halt {
        self.note(place.is_total, Feature::EndlessTotalRun);
        self.note(!place.is_total, Feature::EndlessPartialRun);
        if place.is_total { Halt::Fault } else { Halt::Harmless }
    }

    fn call(
        &mut self,
        name: Name,
        args: &[Option<Term>],
        global: &Option<(Name, Term)>,
        place: &Place,
        memory: &Memory,
    ) -> Option<bool> {
        let defined = &place.names.symbols[name];
        let (header, Body::Formula(body)) = &defined.group.0[defined.index] else { unreachable!() };
        if let [None, rest @ ..] = args {
            let [first, second] = samples(header.params[0]).map(|sample| {
                self.call(name, &[&[Some(sample)], rest].concat(), global, place, memory)
            });
            return Some(first? || second?);
        }
        let (mut inner, mut own) = (self.enter(defined, place)?, memory.clone());
        if let Some((x, e)) = global {
            inner.bind(x, self.value(e, place, memory)?, &mut own);
            inner.bound.clear();
        }
        for (param, arg) in header.params.iter().zip(args.iter().flatten()) {
            inner.bind(param, self.value(arg, place, memory)?, &mut own);
        }
        let call = (std::ptr::from_ref(header), None, inner.state(&own));
        if self.open.contains(&call) {
            return Some(false);
        }
        self.open.push(call);
        let holds = self.holds(body, &inner, &own);
        self.open.pop();
        holds
    }

    fn run(&mut self, program: &[Command], place: &Place, memory: &mut Memory) -> Result<(), Halt> {
        program.iter().try_for_each(|it| self.step(it, place, memory).unwrap_or(Err(Halt::Untold)))
    }

    fn step(
        &mut self,
        command: &Command,
        place: &Place,
        memory: &mut Memory,
    ) -> Option<Result<(), Halt>> {
        match command {
            Command::Assign(x, Term::Apply(name, args)) if place.names.is_call(name) => {
                return self.invoke(&[x], name, &None, args, place, memory);
            }
            Command::Assign(x, e) => memory.slots[place.slots[x]] = self.value(e, place, memory)?,
            Command::Lookup(x, cell) => {
                match memory.heap.get(&self.address(cell, place, memory)?) {
                    Some(v) => memory.slots[place.slots[x]] = Value::Integer((*v)?),
                    None => return Some(Err(Halt::Fault)),
                }
            }
            Command::Mutate(cell, e) => {
                let (address, v) =
                    (self.address(cell, place, memory)?, self.integer(e, place, memory)?);
                if memory.heap.insert(address, Some(v)).is_none() {
                    return Some(Err(Halt::Fault));
                }
            }
            Command::Assume(b) if !self.holds(b, place, memory)? => {
                return Some(Err(Halt::Harmless));
            }
            Command::Assume(_) => {}
            Command::Assert(_) => self.note(true, Feature::Assert),
            Command::If(b, branches) => {
                let branch = usize::from(!self.holds(b, place, memory)?);
                return Some(self.run(&branches[branch], place, memory));
            }
            Command::While(b, _, measure, body) => {
                let mut earlier = Vec::new();
                while self.holds(b, place, memory)? {
                    self.spend()?;
                    self.note(!measure.is_empty(), Feature::LoopMeasure);
                    if earlier.contains(&place.state(memory)) {
                        return Some(Err(self.endless(place)));
                    }
                    earlier.push(place.state(memory));
                    if let halt @ Err(_) = self.run(body, place, memory) {
                        return Some(halt);
                    }
                }
            }
            Command::Call(results, name, depth, args) => {
                return self.invoke(results, name, depth, args, place, memory);
            }
            Command::Alloc(x, n, address) => {
                let n = self.integer(n, place, memory).filter(|n| *n < MOST_CELLS)?;
                if n < 0 {
                    return Some(Err(Halt::Fault));
                }
                if (*address..address + n).any(|cell| memory.heap.insert(cell, None).is_some()) {
                    return Some(Err(Halt::Harmless));
                }
                self.note(n > 0, Feature::Alloc);
                memory.slots[place.slots[x]] = Value::Integer(*address);
                let there = Formula::Equal(Term::Name(x), Term::Number(*address));
                return self.step(&Command::Assume(there), place, memory);
            }
            Command::Dispose(address, size) => {
                let address = self.integer(address, place, memory)?;
                let n = size.as_ref().map_or(Some(1), |n| self.integer(n, place, memory))?;
                let mut cells = address..address.checked_add(n)?;
                if n < 0 || cells.any(|cell| memory.heap.remove(&cell).is_none()) {
                    return Some(Err(Halt::Fault));
                }
                self.note(size.is_some() && n > 0, Feature::DisposeBlock);
            }
            Command::Total(command) => {
                self.note(true, Feature::TotalCommand);
                return self.step(command, &place.total(), memory);
            }
        }
        Some(Ok(()))
    }

    fn invoke(
        &mut self,
        results: &[Name],
        name: Name,
        depth: &Option<Term>,
        args: &[Term],
        place: &Place,
        memory: &mut Memory,
    ) -> Option<Result<(), Halt>> {
        let defined = &place.names.programs[name];
        let (header, Body::Commands(body)) = &defined.group.0[defined.index] else {
            unreachable!()
        };
        let mut inner = self.enter(defined, place)?;
        self.note(depth.is_some(), Feature::Depth);
        let depth = match depth {
            Some(k) => Some(self.integer(k, place, memory)?),
            None => place.beside(defined).and(place.depth),
        };
        if depth.is_some_and(|k| k <= 0) {
            return Some(Err(Halt::Harmless));
        }
        inner.depth = depth.map(|k| k - 1);
        if header.kind == Kind::Procedure {
            // No run reads a local before it assigns it.
            place.slots.keys().for_each(|x| inner.bind(x, Value::Integer(i64::MIN), memory));
            inner.bound = header.results.iter().copied().collect();
        }
        for (param, arg) in header.params.iter().zip(args) {
            inner.bind(param, self.value(arg, place, memory)?, memory);
            // A named program works on the variable that it is given.
            if let (Kind::Program, Term::Name(x)) = (header.kind, arg) {
                inner.slots.extend(place.variable(x).map(|slot| (*param, slot)));
            }
        }
        let call = (std::ptr::from_ref(header), depth, inner.state(memory));
        if self.open.contains(&call) {
            return Some(Err(self.endless(place)));
        }
        self.open.push(call);
        let ending = self.run(body, &inner, memory);
        self.open.pop();
        for (target, result) in results.iter().zip(&header.results) {
            memory.slots[place.slots[target]] = memory.slots[inner.slots[result]].clone();
        }
        Some(ending)
    }
}
