//! What the manual says that a tree means. It looks names up as it goes, and never substitutes.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::tree::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Integer(i64),
    Sequence(Vec<i64>),
}

pub type Heap = BTreeMap<i64, i64>;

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
        Self { names: defined.inner(), slots: self.slots.clone(), bound: BTreeSet::new() }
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
    Assumed,
    OutOfFuel,
}

struct Evaluator {
    fuel: usize,
    /// A call within itself is false, since a least derivation never needs it.
    open: Vec<(*const Header, Vec<Value>, Heap)>,
}

/// `None` if it takes too long to tell.
pub fn holds(p: &Formula, names: &Rc<Names>, store: &[(Name, Value)], heap: &Heap) -> Option<bool> {
    let slots = store.iter().zip(0..).map(|((name, _), slot)| (*name, slot)).collect();
    let place = Place { names: names.clone(), slots, bound: BTreeSet::new() };
    let memory =
        Memory { slots: store.iter().map(|it| it.1.clone()).collect(), heap: heap.clone() };
    Evaluator { fuel: 300, open: Vec::new() }.holds(p, &place, &memory)
}

fn fits(pattern: &Pattern, value: Value, place: &mut Place, memory: &mut Memory) -> bool {
    match (pattern, value) {
        (Pattern::Any, _) => true,
        (Pattern::Name(name), value) => {
            place.bind(name, value, memory);
            true
        }
        (Pattern::Nil, value) => value == Value::Sequence(Vec::new()),
        (Pattern::Cons(parts), Value::Sequence(all)) if !all.is_empty() => {
            fits(&parts[0], Value::Integer(all[0]), place, memory)
                && fits(&parts[1], Value::Sequence(all[1..].to_vec()), place, memory)
        }
        (Pattern::Cons(_), _) => false,
    }
}

impl Evaluator {
    fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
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
            Term::Add(parts) => {
                let [a, b] = parts.each_ref().map(|it| self.integer(it, place, memory));
                Value::Integer(a?.checked_add(b?)?)
            }
            Term::Nil => Value::Sequence(Vec::new()),
            Term::Cons(parts) => {
                let Value::Sequence(mut all) = self.value(&parts[1], place, memory)? else {
                    unreachable!()
                };
                all.insert(0, self.integer(&parts[0], place, memory)?);
                Value::Sequence(all)
            }
            Term::Apply(name, args) => {
                self.spend()?;
                let defined = &place.names.symbols[name];
                let (header, Body::Term(body)) = &defined.group.0[defined.index] else {
                    unreachable!()
                };
                let (mut inner, mut own) = (place.enter(defined), Memory::default());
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
            Formula::Chain(terms) => {
                let [a, b, c] = terms.each_ref().map(|it| self.integer(it, place, memory));
                (a?..c?).contains(&b?)
            }
            Formula::Has(cell, v) => {
                let address = self.address(cell, place, memory)?;
                memory.heap.get(&address) == Some(&self.integer(v, place, memory)?)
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
            Formula::After(program, p) => {
                let mut memory = memory.clone();
                match self.run(program, place, &mut memory) {
                    Ok(()) => self.holds(p, place, &memory)?,
                    Err(Halt::Fault) => false,
                    Err(Halt::Assumed) => true,
                    Err(Halt::OutOfFuel) => return None,
                }
            }
        })
    }

    fn call(
        &mut self,
        name: Name,
        args: &[Option<Term>],
        global: &Option<(Name, Term)>,
        place: &Place,
        memory: &Memory,
    ) -> Option<bool> {
        self.spend()?;
        let defined = &place.names.symbols[name];
        let (header, Body::Formula(body)) = &defined.group.0[defined.index] else { unreachable!() };
        if let [None, rest @ ..] = args {
            let [first, second] = samples(header.params[0]).map(|sample| {
                self.call(name, &[&[Some(sample)], rest].concat(), global, place, memory)
            });
            return Some(first? || second?);
        }
        let (mut inner, mut own) = (place.enter(defined), memory.clone());
        if let Some((x, e)) = global {
            inner.bind(x, self.value(e, place, memory)?, &mut own);
            inner.bound.clear();
        }
        for (param, arg) in header.params.iter().zip(args.iter().flatten()) {
            inner.bind(param, self.value(arg, place, memory)?, &mut own);
        }
        let store = inner.slots.values().map(|slot| own.slots[*slot].clone()).collect();
        let call = (std::ptr::from_ref(header), store, own.heap.clone());
        if self.open.contains(&call) {
            return Some(false);
        }
        self.open.push(call);
        let holds = self.holds(body, &inner, &own);
        self.open.pop();
        holds
    }

    fn run(&mut self, program: &[Command], place: &Place, memory: &mut Memory) -> Result<(), Halt> {
        program
            .iter()
            .try_for_each(|it| self.step(it, place, memory).unwrap_or(Err(Halt::OutOfFuel)))
    }

    fn step(
        &mut self,
        command: &Command,
        place: &Place,
        memory: &mut Memory,
    ) -> Option<Result<(), Halt>> {
        match command {
            Command::Assign(x, Term::Apply(name, args)) if place.names.is_call(name) => {
                return self.invoke(&[x], name, args, place, memory);
            }
            Command::Assign(x, e) => memory.slots[place.slots[x]] = self.value(e, place, memory)?,
            Command::Lookup(x, cell) => {
                match memory.heap.get(&self.address(cell, place, memory)?) {
                    Some(v) => memory.slots[place.slots[x]] = Value::Integer(*v),
                    None => return Some(Err(Halt::Fault)),
                }
            }
            Command::Mutate(cell, e) => {
                let (address, v) =
                    (self.address(cell, place, memory)?, self.integer(e, place, memory)?);
                if memory.heap.insert(address, v).is_none() {
                    return Some(Err(Halt::Fault));
                }
            }
            Command::Assume(b) if !self.holds(b, place, memory)? => {
                return Some(Err(Halt::Assumed));
            }
            Command::Assume(_) | Command::Assert(_) => {}
            Command::If(b, branches) => {
                let branch = usize::from(!self.holds(b, place, memory)?);
                return Some(self.run(&branches[branch], place, memory));
            }
            Command::While(b, _, body) => {
                while self.holds(b, place, memory)? {
                    self.spend()?;
                    if let halt @ Err(_) = self.run(body, place, memory) {
                        return Some(halt);
                    }
                }
            }
            Command::Call(results, name, args) => {
                return self.invoke(results, name, args, place, memory);
            }
        }
        Some(Ok(()))
    }

    fn invoke(
        &mut self,
        results: &[Name],
        name: Name,
        args: &[Term],
        place: &Place,
        memory: &mut Memory,
    ) -> Option<Result<(), Halt>> {
        self.spend()?;
        let defined = &place.names.programs[name];
        let (header, Body::Commands(body)) = &defined.group.0[defined.index] else {
            unreachable!()
        };
        let mut inner = place.enter(defined);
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
        let ending = self.run(body, &inner, memory);
        for (target, result) in results.iter().zip(&header.results) {
            memory.slots[place.slots[target]] = memory.slots[inner.slots[result]].clone();
        }
        Some(ending)
    }
}
