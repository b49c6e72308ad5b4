//! Builds a state that should falsify a goal, by unfolding what must then be true, with
//! backtracking. What it cannot arrange, such as the failure of a program, it leaves to chance.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::numbers::Numbers;
use super::random::Rng;
use super::sketch::{Constraint, Sketch};
use super::style::Style;
use super::vocabulary::Vocabulary;
use crate::budget::{Budget, Stop};
use crate::logic::{Assertion, Expr, Form, Function, Int, Op, Predicate, Rel, Sort, Term, Var};
use crate::semantics::{Candidate, Derivation, Linear, Move, State, Symbolic, Table, Unfolding};

/// How often values are chosen for one unfolding before another is tried.
const CHOICES: usize = 3;
/// At how many numbers a universal hypothesis is arranged to hold.
const INSTANCES: i64 = 12;
/// Terms are not remembered, so one with more nodes than this is evaluated whole, later.
const MOST_NODES: usize = 64;
/// These keep a long descent within a few hundred megabytes.
const MOST_CHOICES: usize = 2000;
const MOST_ENTRIES: usize = 4_000_000;
/// The judge is left to find a derivation of up to this many moves for itself.
const MOST_REFOUND: usize = 500;

/// The values of variables.
struct Scope {
    bindings: Vec<(Var, Symbolic)>,
    outer: Option<Rc<Scope>>,
}

impl Scope {
    fn get(&self, x: Var) -> Option<&Symbolic> {
        let here = self.bindings.iter().find(|(y, _)| *y == x);
        here.map(|(_, value)| value).or_else(|| self.outer.as_ref()?.get(x))
    }
}

/// Where in the goal an assertion stands.
#[derive(Clone)]
struct Place {
    scope: Rc<Scope>,
    /// The calls around it, and the innermost of them.
    depth: usize,
    caller: Option<Predicate>,
    unfolding: Unfolding,
    /// Whether it makes the cells of its part of the heap. Otherwise another conjunct has.
    shapes: bool,
    /// Whether its part is the whole heap.
    whole: bool,
}

impl Place {
    fn binding(&self, x: Var, value: Symbolic) -> Self {
        let scope = Scope { bindings: vec![(x, value)], outer: Some(self.scope.clone()) };
        Self { scope: scope.into(), ..self.clone() }
    }
}

/// An assertion, and the truth value that it should have.
type Wish = (Assertion, bool);

#[derive(Clone)]
enum Task {
    Make(Wish, Place),
    /// The same for the disjunct that is taken.
    Take(Wish, Place),
    All(Vec<Wish>, Place),
    NewCell(Linear, Symbolic),
    /// The cell with this number has this address and value.
    Reuse(usize, Linear, Symbolic),
    /// Give every slot a value.
    Settle,
}

/// What has to wait until slots have values.
#[derive(Clone)]
enum Later {
    /// The value of a term that is not linear.
    Compute(Term, Rc<Scope>, Symbolic),
    ForAll(Var, Wish, Place),
}

/// A stack that choice points can share.
type Stack<T> = rpds::List<T>;

/// All that a choice point restores, the sketch aside.
#[derive(Clone, Default)]
struct Progress {
    agenda: Stack<Task>,
    later: Stack<Later>,
    functions: BTreeMap<Function, Table>,
    /// Whether the heap may have cells that nothing asks for.
    open: bool,
}

struct Choice {
    progress: Progress,
    mark: usize,
    moves: usize,
    /// The next one last.
    alternatives: Vec<Task>,
}

pub struct Builder<'a> {
    pub vocabulary: &'a Vocabulary,
    pub style: &'a Style,
    pub rng: &'a mut Rng,
    pub budget: &'a Budget,
    pub sketch: Sketch,
    pub numbers: Numbers,
    /// What some predicates unfold to, in place of their definitions.
    pub bodies: FxHashMap<Predicate, Assertion>,
    candidate: Candidate,
    progress: Progress,
    choices: Vec<Choice>,
    /// The derivation so far. A witness has slots in it until the end.
    moves: Vec<(Unfolding, Assertion, Result<Move, Symbolic>)>,
}

impl<'a> Builder<'a> {
    pub fn new(
        vocabulary: &'a Vocabulary,
        style: &'a Style,
        rng: &'a mut Rng,
        budget: &'a Budget,
    ) -> Self {
        Self {
            vocabulary,
            style,
            rng,
            budget,
            sketch: Sketch::default(),
            numbers: Numbers::default(),
            bodies: FxHashMap::default(),
            candidate: Candidate::default(),
            progress: Progress::default(),
            choices: Vec::new(),
            moves: Vec::new(),
        }
    }

    /// Completes `readings`, which may give some variables their values, with a state.
    pub fn falsify(
        &mut self,
        goal: Assertion,
        readings: Candidate,
    ) -> Result<Option<Candidate>, Stop> {
        self.candidate = readings;
        let binding = |x: &Var| match self.candidate.state.store.get(x) {
            Some(value) => (*x, Symbolic::of(value)),
            None => (*x, self.sketch.fresh(x.sort())),
        };
        let bindings = self.vocabulary.variables.iter().map(binding).collect();
        let scope = Rc::new(Scope { bindings, outer: None });
        let place = Place {
            scope: scope.clone(),
            depth: 0,
            caller: None,
            unfolding: 0,
            shapes: true,
            whole: true,
        };
        self.push(Task::Make(
            (if self.style.guided { goal } else { Assertion::truth(false) }, false),
            place,
        ));
        let mut settled = false;
        loop {
            self.budget.spend(1 + std::mem::take(&mut self.sketch.work) / 4)?;
            self.forget_old_choices();
            if self.moves.len() + self.sketch.size() > MOST_ENTRIES {
                return Ok(None);
            }
            let task = self.progress.agenda.first().cloned();
            self.progress.agenda.drop_first_mut();
            let settles = matches!(task, Some(Task::Settle));
            let succeeded = match task {
                None if settled => break,
                None => {
                    self.branch(vec![Task::Settle; if self.style.is_plain() { 1 } else { CHOICES }])
                }
                Some(task) => self.perform(task)?,
            };
            settled = settles && succeeded.is_some();
            if succeeded.is_none() && self.backtrack().is_none() {
                return Ok(None);
            }
        }
        self.choices = Vec::new();
        let Some(state) = self.state(&scope) else { return Ok(None) };
        let mut candidate = Candidate { state, ..std::mem::take(&mut self.candidate) };
        if self.progress.open && self.vocabulary.uses_heap {
            self.add_noise(&mut candidate)?;
        }
        self.fill_tables(&mut candidate)?;
        Ok(Some(candidate))
    }

    fn state(&self, scope: &Scope) -> Option<State> {
        let value = |value: &Symbolic| self.sketch.resolve(value)?.concrete();
        let variables = scope.bindings.iter().filter(|(x, _)| x.sort() != Sort::Heap);
        let cell = |(address, v): &(Linear, Symbolic)| {
            Some((self.sketch.linear(address)?.constant, value(v)?))
        };
        Some(State {
            store: variables.map(|(x, v)| Some((*x, value(v)?))).collect::<Option<_>>()?,
            heap: self.sketch.cells.iter().map(cell).collect::<Option<_>>()?,
        })
    }

    fn record(&mut self, place: &Place, p: Assertion, made: Result<Move, Symbolic>) {
        if self.style.is_plain() {
            self.moves.push((place.unfolding, p, made));
        }
    }

    /// How the state came about, if that took so many moves that the judge may not find them.
    pub fn long_derivation(self) -> Option<Derivation> {
        (self.moves.len() > MOST_REFOUND).then(|| self.derivation())
    }

    pub fn derivation(self) -> Derivation {
        let witness = |value| Some(Move::Witness(self.sketch.resolve(&value)?.concrete()?));
        let finish = |(unfolding, p, made): (_, _, Result<_, _>)| {
            Some((unfolding, p, made.map_or_else(witness, Some)?))
        };
        Derivation::new(self.moves.into_iter().filter_map(finish).collect())
    }

    fn push(&mut self, task: Task) {
        self.sketch.work += 1;
        self.progress.agenda.push_front_mut(task);
    }

    /// Goes on with the first alternative, and keeps the others for when that fails.
    fn branch(&mut self, mut alternatives: Vec<Task>) -> Option<()> {
        self.sketch.work += alternatives.len() as u64 / 4;
        alternatives.reverse();
        let first = alternatives.pop()?;
        if !alternatives.is_empty() {
            self.choices.push(Choice {
                progress: self.progress.clone(),
                mark: self.sketch.mark(),
                moves: self.moves.len(),
                alternatives,
            });
        }
        self.push(first);
        Some(())
    }

    /// A long descent gives up its oldest choices, which hold on to most of the memory.
    fn forget_old_choices(&mut self) {
        if self.choices.len() > 2 * MOST_CHOICES {
            self.choices.drain(..MOST_CHOICES);
            self.sketch.commit(self.choices[0].mark);
        }
    }

    fn backtrack(&mut self) -> Option<()> {
        let Choice { progress, mark, moves, mut alternatives } = self.choices.pop()?;
        self.sketch.undo(mark);
        self.moves.truncate(moves);
        self.progress = progress;
        alternatives.reverse();
        self.branch(alternatives)
    }

    fn perform(&mut self, task: Task) -> Result<Option<()>, Stop> {
        Ok(match task {
            Task::Make(wish, place) => self.make(wish, place),
            Task::Take(wish, place) => {
                self.record(&place, wish.0, Ok(Move::Taken));
                self.make(wish, place)
            }
            Task::All(wishes, place) => self.all(wishes, &place),
            Task::NewCell(address, value) => self.sketch.add_cell(address, value),
            Task::Reuse(cell, address, value) => {
                let (at, held) = self.sketch.cells[cell].clone();
                let same = self.sketch.unify(&Symbolic::Int(at), &Symbolic::Int(address));
                same.and_then(|()| self.sketch.unify(&held, &value))
            }
            Task::Settle => {
                self.candidate.functions = self.progress.functions.clone();
                let settled = self.settle()?;
                self.progress.functions = self.candidate.functions.clone();
                settled.then_some(())
            }
        })
    }

    fn make(&mut self, (p, wanted): Wish, place: Place) -> Option<()> {
        let each = |parts: &[Assertion]| parts.iter().map(|p| (*p, wanted)).collect::<Vec<_>>();
        match (p.form(), wanted) {
            (Form::Not(p), _) => return self.make((*p, !wanted), place),
            (Form::True, false) | (Form::False, true) => return None,
            (Form::And(parts), true) | (Form::Or(parts), false) => {
                return self.all(each(parts), &place);
            }
            (Form::And(parts), false) | (Form::Or(parts), true) => {
                return self.any(each(parts), &place);
            }
            (Form::Implies(p, q), true) => return self.any(vec![(*p, false), (*q, true)], &place),
            (Form::Implies(p, q), false) => return self.all(vec![(*p, true), (*q, false)], &place),
            (Form::Iff(p, q), _) => {
                let first = self.rng.bool();
                let case =
                    |holds| Task::All(vec![(*p, holds), (*q, holds == wanted)], place.clone());
                return self.branch(vec![case(first), case(!first)]);
            }
            (Form::Star(parts), true) => {
                let place = Place { whole: false, ..place };
                self.in_turn(parts.iter().map(|p| ((*p, true), place.clone())).collect());
                return Some(());
            }
            (Form::Exists(x, body), true) | (Form::Forall(x, body), false) => {
                let witness = self.sketch.fresh(x.sort());
                self.record(&place, p, Err(witness.clone()));
                return self.make((*body, wanted), place.binding(*x, witness));
            }
            (Form::Call(r, args), _) if wanted || r.is_abstract() => {
                let unfolding = self.moves.len() + 1;
                self.record(&place, p, Ok(Move::Unfolds(unfolding)));
                return self.unfold(*r, args, wanted, Place { unfolding, ..place });
            }
            (Form::Emp, true) => return Some(()),
            (Form::PointsTo(address, value), true) => return self.cell(*address, *value, &place),
            _ => {}
        }
        self.progress.open |= place.shapes;
        match (p.form(), wanted) {
            (Form::Compare(rel, a, b), _) => self.compare(*rel, *a, *b, wanted, &place.scope),
            (Form::Has(address, value), true) => self.cell(*address, *value, &place),
            (Form::Has(address, None), false) if place.whole => {
                let address = self.value(*address, &place.scope).into_int()?;
                self.sketch.require(Constraint::Hole(address))
            }
            (Form::Emp, false)
                if place.shapes || self.progress.open && self.sketch.cells.is_empty() =>
            {
                let (address, value) = (self.sketch.fresh_integer(), self.sketch.fresh(Sort::Int));
                self.sketch.add_cell(address, value)
            }
            (Form::Forall(x, p) | Form::Exists(x, p), _) => {
                if x.sort() == Sort::Int && p.is_first_order() && !p.has_call() {
                    self.progress.later.push_front_mut(Later::ForAll(*x, (*p, wanted), place));
                }
                Some(())
            }
            _ => Some(()),
        }
    }

    /// One conjunct shapes the heap, and the others are fitted to it.
    fn all(&mut self, wishes: Vec<Wish>, place: &Place) -> Option<()> {
        let precision = |(p, wanted): &Wish| match p.form() {
            _ if p.is_pure() => 0,
            Form::Not(p) if *wanted != matches!(p.form(), Form::Not(_)) => 1,
            Form::Modal(..) | Form::Wand(..) | Form::Forall(..) => 1,
            Form::Has(..) if *wanted => 3,
            Form::Not(_) | Form::Implies(..) | Form::Iff(..) if !wanted => 2,
            _ => {
                if *wanted {
                    4
                } else {
                    1
                }
            }
        };
        let most = wishes.iter().map(precision).max();
        let best = (0..wishes.len()).filter(|at| Some(precision(&wishes[*at])) == most);
        let shaper = self.rng.choice(best.collect::<Vec<_>>());
        let placed = |(at, wish)| {
            (wish, Place { shapes: place.shapes && Some(at) == shaper, ..place.clone() })
        };
        let mut placed: Vec<_> = wishes.into_iter().enumerate().map(placed).collect();
        // Facts have no heap to shape, and are best taken in the order of the text.
        let shaper = shaper?;
        let shaper = (most != Some(0) || !self.style.is_plain()).then(|| placed.remove(shaper));
        let (tests, fitted): (Vec<_>, Vec<_>) =
            placed.into_iter().partition(|((p, _), _)| p.is_guard());
        self.in_turn(fitted);
        self.in_turn(shaper.into_iter().collect());
        self.in_turn(tests);
        Some(())
    }

    /// Schedules what can fail soon before what branches, and that before what recurses.
    fn in_turn(&mut self, mut wishes: Vec<(Wish, Place)>) {
        wishes.sort_by_key(|((p, wanted), place)| match p.form() {
            Form::Call(r, _) if self.bodies.get(r) == Some(&Assertion::truth(!wanted)) => 0,
            Form::Call(r, _) if place.caller.is_some_and(|caller| r.group().contains(&caller)) => 3,
            _ if p.has_call() => 2,
            Form::Or(_) | Form::Implies(..) => 1,
            _ => 0,
        });
        wishes.into_iter().rev().for_each(|(wish, place)| self.push(Task::Make(wish, place)));
    }

    fn any(&mut self, mut wishes: Vec<Wish>, place: &Place) -> Option<()> {
        if !self.style.is_plain() && self.rng.u8(..4) > 0 {
            self.rng.shuffle(&mut wishes);
        }
        let grows = self.rng.u8(..100) < self.style.growth;
        wishes.sort_by_key(|(p, _)| p.has_call() != grows);
        self.branch(wishes.into_iter().map(|wish| Task::Take(wish, place.clone())).collect())
    }

    fn unfold(&mut self, r: Predicate, args: &[Term], wanted: bool, place: Place) -> Option<()> {
        let reading = self.candidate.predicates.get(&r).map(|reading| reading.body);
        let body = self.bodies.get(&r).copied().or(r.body()).or(reading)?;
        // Only recursion counts, so that a long chain of abbreviations is no obstacle.
        let depth = place.depth + usize::from(place.caller.is_some_and(|c| r.group().contains(&c)));
        if depth > self.style.depth {
            return None;
        }
        let values = args.iter().map(|arg| self.value(*arg, &place.scope));
        let scope =
            Scope { bindings: r.params().iter().copied().zip(values).collect(), outer: None };
        self.push(Task::Make(
            (body, wanted),
            Place { scope: scope.into(), depth, caller: Some(r), ..place },
        ));
        Some(())
    }

    fn cell(&mut self, address: Term, value: Option<Term>, place: &Place) -> Option<()> {
        let address = self.value(address, &place.scope).into_int()?;
        let value = match value {
            Some(value) => self.value(value, &place.scope),
            None => self.sketch.fresh(Sort::Int),
        };
        if place.shapes {
            return self.sketch.add_cell(address, value);
        }
        let reuse = |cell| Task::Reuse(cell, address.clone(), value.clone());
        if let Some(cell) = self.sketch.cell_at(&address) {
            return self.branch(vec![reuse(cell)]);
        }
        let cells = self.rng.choose_multiple(0..self.sketch.cells.len(), 8);
        let mut alternatives: Vec<Task> = cells.into_iter().map(reuse).collect();
        self.rng.shuffle(&mut alternatives);
        if self.progress.open {
            let aliases = self.rng.u8(..100) < self.style.aliasing;
            alternatives.insert(
                if aliases { alternatives.len() } else { 0 },
                Task::NewCell(address, value),
            );
        }
        self.branch(alternatives)
    }

    fn compare(
        &mut self,
        rel: Rel,
        a: Term,
        b: Term,
        wanted: bool,
        scope: &Rc<Scope>,
    ) -> Option<()> {
        let (a, b) = (self.value(a, scope), self.value(b, scope));
        if rel == Rel::Eq && wanted {
            return self.sketch.unify(&a, &b);
        }
        let (a, b) = match (self.sketch.resolve(&a)?, self.sketch.resolve(&b)?) {
            (Symbolic::Int(a), Symbolic::Int(b)) => (a, b),
            (a, b) => return (a != b).then_some(()),
        };
        let constraint = match (rel, wanted) {
            (Rel::Eq, _) => Constraint::Nonzero(a.minus(&b)),
            (Rel::Ge, true) | (Rel::Lt, false) => Constraint::Natural(a.minus(&b)),
            (Rel::Le, true) | (Rel::Gt, false) => Constraint::Natural(b.minus(&a)),
            (Rel::Gt, true) | (Rel::Le, false) => Constraint::Natural(a.minus(&b).offset(-1)),
            (Rel::Lt, true) | (Rel::Ge, false) => Constraint::Natural(b.minus(&a).offset(-1)),
        };
        self.sketch.require(constraint)
    }

    fn value(&mut self, term: Term, scope: &Rc<Scope>) -> Symbolic {
        self.value_within(term, scope, &mut { MOST_NODES })
    }

    fn value_within(&mut self, term: Term, scope: &Rc<Scope>, room: &mut usize) -> Symbolic {
        *room = room.saturating_sub(1);
        let direct = match term.expr() {
            Expr::Var(x) => {
                scope.get(*x).map(|v| self.sketch.resolve(v).unwrap_or_else(|| v.clone()))
            }
            Expr::Num(n) => Some(Symbolic::Int(Linear::of(n.clone()))),
            Expr::App(op @ (Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Constructor(_)), args)
                if *room > 0 =>
            {
                let args: Vec<Symbolic> =
                    args.iter().map(|arg| self.value_within(*arg, scope, room)).collect();
                apply(*op, args)
            }
            Expr::App(..) => None,
        };
        direct.unwrap_or_else(|| {
            let result = self.sketch.fresh(term.sort());
            self.progress.later.push_front_mut(Later::Compute(term, scope.clone(), result.clone()));
            result
        })
    }

    fn settle(&mut self) -> Result<bool, Stop> {
        let later = std::mem::take(&mut self.progress.later).reverse();

        let computation = |waiting: &Later| match waiting.clone() {
            Later::Compute(term, scope, result) => Some((term, scope, result)),
            Later::ForAll(..) => None,
        };
        let mut computations: Vec<_> = later.iter().filter_map(computation).collect();
        while !computations.is_empty() {
            self.budget.spend(computations.len() as u64 / 4)?;
            // One whose inputs are known leaves nothing to chance, and may give another its inputs.
            let is_known = |value: &Symbolic| {
                self.sketch.resolve(value).is_some_and(|v| v.concrete().is_some())
            };
            let is_ready = |(term, scope, _): &(Term, Rc<Scope>, _)| {
                term.free().iter().filter_map(|x| scope.get(x)).all(is_known)
            };
            let (term, scope, result) =
                computations.remove(computations.iter().position(is_ready).unwrap_or(0));
            if !self.compute(term, &scope, &result)? {
                return Ok(false);
            }
        }
        if !self.choose(self.sketch.open_slots())? {
            return Ok(false);
        }
        let lowest = self.numbers.used.iter().min().map_or(Int::ZERO, |lowest| lowest - 1);
        for waiting in &later {
            let Later::ForAll(x, wish, place) = waiting else { continue };
            // The lowest is first, so that a range of cells is made from its start.
            for offset in (0..INSTANCES).rev() {
                let place = place.binding(*x, Symbolic::Int(Linear::of(&lowest + offset)));
                self.push(Task::Make(*wish, Place { shapes: false, ..place }));
            }
        }
        Ok(true)
    }

    /// Chooses the values that `term` depends on, and makes `result` its value.
    fn compute(&mut self, term: Term, scope: &Scope, result: &Symbolic) -> Result<bool, Stop> {
        let known: Vec<_> = term.free().iter().filter_map(|x| Some((x, scope.get(x)?))).collect();
        if !self.choose_in(known.iter().map(|(_, value)| *value))? {
            return Ok(false);
        }
        let concrete = |(x, v): (Var, _)| Some((x, self.sketch.resolve(v)?.concrete()?));
        self.candidate.state.store = known.into_iter().filter_map(concrete).collect();
        if let Some((Op::Function(f), args)) = term.as_app()
            && f.equations().is_empty()
        {
            let mut candidate = std::mem::take(&mut self.candidate);
            self.add_row(&mut candidate, f, args, result)?;
            self.candidate = candidate;
        }
        let value = self.candidate.value(term, self.budget);
        Ok(value.is_some_and(|value| self.sketch.unify(result, &Symbolic::of(&value)).is_some()))
    }
}

/// The result of an operator, if it is linear in the slots.
fn apply(op: Op, args: Vec<Symbolic>) -> Option<Symbolic> {
    use Symbolic::Int as Number;
    Some(Number(match (op, &args[..]) {
        (Op::Constructor(c), _) => return Some(Symbolic::Data(c, args.into())),
        (Op::Neg, [Number(a)]) => a.times(&Int::NEG_ONE),
        (Op::Add, [Number(a), Number(b)]) => a.clone().plus(&Int::ONE, b),
        (Op::Sub, [Number(a), Number(b)]) => a.clone().minus(b),
        (Op::Mul, [Number(a), Number(b)]) if a.terms.is_empty() && is_small(&a.constant) => {
            b.times(&a.constant)
        }
        (Op::Mul, [Number(a), Number(b)]) => a.times(b.as_constant().filter(|b| is_small(b))?),
        _ => return None,
    }))
}

/// Larger factors are left to `semantics`, which bounds how far numbers grow.
fn is_small(n: &Int) -> bool {
    i128::try_from(n).is_ok()
}
