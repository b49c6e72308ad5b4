//! Which variables are evidently pointers, so that 0 beside them can be shown as `nil`.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{
    Annotation, Assertion, Call, Command, Connective, Form, Int, Predicate, Procedure, Program,
    Rel, Term, Var,
};

use crate::syntax::Notation;
use crate::syntax::notation::{Spelling, base, stem};

/// Whose variables are meant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    /// The formula being printed.
    Subject,
    Predicate(Predicate),
    Procedure(Procedure),
}

type Place = (Owner, Var);

#[derive(Default)]
pub(super) struct Pointers {
    places: FxHashSet<Place>,
    /// The offsets at which the predicates in use keep pointers.
    fields: FxHashSet<usize>,
    notation: Notation,
}

pub(super) fn is_zero(term: Term) -> bool {
    term.as_num() == Some(&Int::ZERO)
}

/// Whether the cell at `address` is a pointer, by the record that it is written as a field of.
fn is_link(address: Term, notation: &Notation) -> bool {
    let spellings = [notation.in_assertion(address), notation.in_instruction(address)];
    spellings.iter().any(|it| matches!(it, Some(Spelling::Field(field)) if field.is_pointer))
}

#[derive(Default)]
struct Survey {
    notation: Notation,
    addresses: Vec<Place>,
    /// For each place, those that are pointers if it is.
    flows: FxHashMap<Place, Vec<Place>>,
    /// The variables that predicates keep in cells, with the cell's offset.
    stored: Vec<(Place, usize)>,
    /// The variables that are compared by size, which are numbers whatever else they are.
    numbers: FxHashSet<Place>,
    pending: Vec<(Owner, Assertion)>,
    programs: FxHashSet<(Owner, Program)>,
}

impl Survey {
    fn address(&mut self, owner: Owner, address: Term) {
        self.addresses.extend(base(address).map(|(x, _)| (owner, x)));
    }

    fn cell(&mut self, owner: Owner, address: Term, value: Option<Term>) {
        self.address(owner, address);
        if is_link(address, &self.notation) {
            self.addresses.extend(value.and_then(Term::as_var).map(|x| (owner, x)));
        }
    }

    fn alike(&mut self, a: Place, b: Place) {
        self.flows.entry(a).or_default().push(b);
        self.flows.entry(b).or_default().push(a);
    }

    fn assertion(&mut self, owner: Owner, p: Assertion) {
        match *p.form() {
            Form::Has(address, value) | Form::PointsTo(address, value) => {
                self.cell(owner, address, value);
                if let (Owner::Predicate(_), Some((_, offset)), Some(x)) =
                    (owner, base(address), value.and_then(Term::as_var))
                {
                    self.stored.push(((owner, x), offset));
                }
            }
            Form::Compare(Rel::Eq, a, b) => {
                if let (Some(x), Some(y)) = (a.as_var(), b.as_var()) {
                    self.alike((owner, x), (owner, y));
                }
            }
            Form::Compare(_, a, b) => {
                self.numbers.extend([a, b].iter().filter_map(|t| Some((owner, t.as_var()?))))
            }
            Form::Call(r, ref args) => {
                self.pending.extend(r.body().map(|body| (Owner::Predicate(r), body)));
                for (param, x) in
                    r.params().iter().zip(args).filter_map(|(y, t)| Some((*y, t.as_var()?)))
                {
                    self.flows.entry((Owner::Predicate(r), param)).or_default().push((owner, x));
                    if matches!(owner, Owner::Predicate(caller) if r.group().contains(&caller)) {
                        self.flows
                            .entry((owner, x))
                            .or_default()
                            .push((Owner::Predicate(r), param));
                    }
                }
            }
            _ => {
                let Some((connective, parts)) = p.split() else { return };
                if let Connective::Modal(program) = connective {
                    self.program(owner, program);
                }
                self.pending.extend(parts.into_iter().map(|part| (owner, part)));
            }
        }
    }

    /// Looks only into the procedures that the subject calls, however long a chain is below them.
    fn call(&mut self, owner: Owner, call: &Call) {
        let (f, callee) = (call.procedure, Owner::Procedure(call.procedure));
        let arguments =
            f.params().iter().zip(&call.args).filter_map(|(y, e)| Some((*y, e.as_var()?)));
        let results = f.results().iter().copied().zip(call.results.iter().copied());
        for (y, x) in arguments.chain(results) {
            self.alike((callee, y), (owner, x));
        }
        if let Some(body) = f.body().filter(|_| owner == Owner::Subject) {
            self.program(callee, body);
        }
    }

    fn program(&mut self, owner: Owner, program: Program) {
        if !self.programs.insert((owner, program)) {
            return;
        }
        match *program.command() {
            Command::Skip => {}
            Command::Call(ref call) => self.call(owner, call),
            Command::Assign(x, e) => {
                e.as_var().into_iter().for_each(|y| self.alike((owner, x), (owner, y)))
            }
            Command::Cons(x, _) | Command::Alloc(x, _) => self.addresses.push((owner, x)),
            Command::Lookup(x, e) => self.cell(owner, e, Some(x.term())),
            Command::Mutate(e, v) | Command::Update(e, v) => self.cell(owner, e, Some(v)),
            Command::Dispose(e) | Command::Clear(e) | Command::Free(e, _) => self.address(owner, e),
            Command::Assume(b) | Command::Assert(b) => self.pending.push((owner, b)),
            Command::Seq(ref steps) => steps.iter().for_each(|step| self.program(owner, *step)),
            Command::If(b, s, t) => {
                self.pending.push((owner, b));
                self.program(owner, s);
                self.program(owner, t);
            }
            Command::While(b, Annotation { invariant, .. }, body) => {
                self.pending.extend([b].into_iter().chain(invariant).map(|p| (owner, p)));
                self.program(owner, body);
            }
        }
    }
}

impl Pointers {
    pub fn of(formulas: impl Iterator<Item = Assertion>, notation: &Notation) -> Self {
        let mut survey = Survey {
            pending: formulas.map(|p| (Owner::Subject, p)).collect(),
            notation: notation.clone(),
            ..Survey::default()
        };
        let mut seen = FxHashSet::default();
        while let Some((owner, p)) = survey.pending.pop() {
            if seen.insert((owner, p)) {
                survey.assertion(owner, p);
            }
        }
        let mut places = FxHashSet::default();
        while let Some(place) = survey.addresses.pop() {
            if !survey.numbers.contains(&place) && places.insert(place) {
                survey.addresses.extend(survey.flows.get(&place).into_iter().flatten());
            }
        }
        let links = survey.stored.iter().filter(|(place, _)| places.contains(place));
        Self {
            fields: links.map(|(_, offset)| *offset).collect(),
            places,
            notation: survey.notation,
        }
    }

    pub fn is_pointer(&self, term: Term) -> bool {
        let known = |x: Var| self.places.contains(&(Owner::Subject, x));
        term.as_var().is_some_and(|x| known(x) || known(stem(x)))
    }

    pub fn takes_pointer(&self, predicate: Predicate, param: Var) -> bool {
        self.places.contains(&(Owner::Predicate(predicate), param))
    }

    pub fn passes_pointer(&self, procedure: Procedure, index: usize) -> bool {
        let param = procedure.params().get(index);
        param.is_some_and(|x| self.places.contains(&(Owner::Procedure(procedure), *x)))
    }

    /// Whether the cell that is `further` cells after `address` is a link.
    pub fn holds_pointer(&self, address: Term, further: usize) -> bool {
        let offset = base(address).map_or(0, |(_, offset)| offset);
        let declared = is_link(address.offset(further), &self.notation);
        declared || self.fields.contains(&offset.saturating_add(further))
    }
}
