//! Finding the premise of a lemma in a heap, which stays as it is.
//!
//! Each atom that is wanted is either on the left, or is made from smaller ones by a rule: a clause
//! of its definition or a lemma. The search backtracks, and remembers the states that failed.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atom::{Atom, Kind, Mark, star_of};
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::Lemma;
use super::prover::Prover;
use super::terms::{any_of, is_unknown, replace};
use super::unifier::{Checkpoint, Need, Unifier};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, StableHasher, Subst, Term, Var};
use crate::rules::Proved;

/// How many rules in a row may take nothing from the left.
const MAX_IDLE: u8 = 3;

/// What may be left over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slack {
    None,
    /// Any atoms of the left side.
    Frame,
    /// One call that is wanted, and conditions on its unknowns. This is for making conjectures.
    Hole,
}

#[derive(Clone, Copy)]
pub struct Query<'q> {
    pub heap: &'q Heap,
    pub slack: Slack,
    /// Lemmas to apply backwards, beside the definitions, the hints and the links.
    pub lemmas: &'q [Rc<Lemma>],
    /// Values for some variables of the lemma.
    pub given: &'q [(Var, Term)],
    /// Whether a condition that may be true counts as true.
    pub hopeful: bool,
    /// How many matches to find.
    pub limit: usize,
}

impl<'q> Query<'q> {
    pub fn new(heap: &'q Heap, slack: Slack) -> Self {
        Self { heap, slack, lemmas: &[], given: &[], hopeful: false, limit: 1 }
    }
}

/// How one wanted atom is obtained.
#[derive(Clone)]
pub enum Way {
    /// It is this atom of the left side.
    Atom(usize),
    /// The lemma at these terms gives it. Its premise's atoms are the tasks from `first` on.
    Rule { lemma: Rc<Lemma>, terms: Vec<Term>, first: usize },
    /// These atoms imply it: because it is `true`, or by the theorem.
    Rest(Vec<usize>, Option<Theorem>),
    /// It is the hole.
    Missing,
}

pub struct Match {
    /// The lemma, at these terms. Its premise's atoms are the first tasks.
    pub lemma: Rc<Lemma>,
    pub terms: Vec<Term>,
    pub tasks: Vec<(Atom, Way)>,
    /// For each atom of the left side, whether it is taken.
    pub taken: Vec<bool>,
    pub assumed: Vec<Fact>,
    pub waiting: Vec<Need>,
}

impl Match {
    /// For a lemma with no variables, whose atoms are the `taken` ones, in order.
    pub fn of_atoms(lemma: Rc<Lemma>, heap: &Heap, taken: &[bool]) -> Self {
        let atoms = heap.atoms().enumerate().filter(|(index, _)| taken[*index]);
        let tasks = atoms.map(|(index, atom)| (atom.clone(), Way::Atom(index))).collect();
        let (terms, assumed, waiting) = Default::default();
        Self { lemma, terms, tasks, taken: taken.to_vec(), assumed, waiting }
    }

    pub fn conclusion(&self) -> Assertion {
        let pairs = self.lemma.premise.vars.iter().copied().zip(self.terms.iter().copied());
        Subst::new(pairs).assertion(self.lemma.conclusion)
    }
}

/// What a failed match suggests.
#[derive(Clone, Debug, Default)]
pub struct Clues {
    /// Atoms that hide a cell that the goal itself names, whatever else the match chooses.
    pub needed: Vec<usize>,
    /// Atoms that hide a cell that some rule wanted.
    pub useful: Vec<usize>,
    /// A predicate on the left, and one that was wanted about the same place.
    pub pairs: Vec<(Predicate, Predicate)>,
    /// The numbers that the goal's calls have for arguments.
    pub sizes: Vec<Term>,
    pub doubted: bool,
}

fn note<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}

struct Task {
    atom: Atom,
    /// It must be on the left as it is, and is looked for at once.
    direct: bool,
    idle: u8,
}

struct Matcher<'m, 'a> {
    prover: &'m mut Prover<'a>,
    query: Query<'m>,
    clues: &'m mut Clues,
    root: Rc<Lemma>,
    terms: Vec<Term>,
    unifier: Unifier<'m>,
    tasks: Vec<Task>,
    open: Vec<usize>,
    /// The tasks that wait for what is left at the end.
    last: Vec<usize>,
    done: Vec<(usize, Way)>,
    taken: Vec<bool>,
    seen: FxHashSet<u64>,
    found: Vec<Match>,
}

struct Choice {
    unifier: Checkpoint,
    tasks: usize,
    open: Vec<usize>,
    last: usize,
    done: usize,
}

impl Prover<'_> {
    pub fn matches(
        &mut self,
        lemma: &Rc<Lemma>,
        query: Query,
        clues: &mut Clues,
    ) -> Proved<Vec<Match>> {
        self.spend(2)?;
        let (terms, tasks, open, last, done, seen, found) = Default::default();
        let (root, taken) = (lemma.clone(), vec![false; query.heap.slots.len()]);
        let unifier = Unifier::new(query.heap, query.hopeful);
        let mut matcher = Matcher {
            prover: self,
            query,
            clues,
            root,
            terms,
            unifier,
            tasks,
            open,
            last,
            done,
            taken,
            seen,
            found,
        };
        matcher.start()?;
        matcher.clues.doubted |= matcher.unifier.doubted;
        Ok(matcher.found)
    }
}

// The methods that search return whether enough has been found.
impl Matcher<'_, '_> {
    fn start(&mut self) -> Proved<bool> {
        let lemma = self.root.clone();
        let Some(terms) = self.expand(&lemma, self.query.given, None)? else { return Ok(false) };
        self.terms = terms;
        for task in &self.tasks {
            let Some(predicate) = task.atom.predicate() else { continue };
            for k in &self.prover.summary(predicate)?.numeric {
                if let Some(size) = self.unifier.ground(task.atom.args[*k]) {
                    note(&mut self.clues.sizes, size);
                }
            }
        }
        self.run()
    }

    /// Makes tasks of the premise's atoms, unless its facts fail, and returns its variables' values.
    fn expand(
        &mut self,
        lemma: &Lemma,
        given: &[(Var, Term)],
        parent: Option<usize>,
    ) -> Proved<Option<Vec<Term>>> {
        let vars = &lemma.premise.vars;
        self.prover.spend(1 + lemma.premise.atoms.len() as u64)?;
        let value = |x: &Var| match given.iter().find(|(y, _)| x == y) {
            Some((_, term)) => *term,
            None => self.unifier.unknown(x.sort()),
        };
        let terms: Vec<Term> = vars.iter().map(value).collect();
        let values: FxHashMap<Var, Term> =
            vars.iter().copied().zip(terms.iter().copied()).collect();
        let at = |term| replace(term, &|x| values.get(&x).copied());
        if let Some((task, target)) = parent.zip(lemma.target.as_ref())
            && !self.unifier.unify_args(self.prover, &target.map(at), &self.tasks[task].atom)?
        {
            return Ok(None);
        }
        let (equations, others): (Vec<Fact>, Vec<Fact>) =
            lemma.facts.iter().partition(|fact| matches!(fact, Fact::Equal(..)));
        for fact in equations.into_iter().chain(others) {
            if !self.unifier.require(self.prover, Need::Fact(fact.map(at)))? {
                return Ok(None);
            }
        }
        let idle = parent.filter(|_| !lemma.consumes()).map_or(0, |task| self.tasks[task].idle + 1);
        let first = self.tasks.len();
        for (index, atom) in lemma.premise.atoms.iter().enumerate() {
            let direct = lemma.head == Some(index) || parent.is_some() && atom.kind == Kind::Cell;
            self.tasks.push(Task { atom: atom.map(at), direct, idle });
        }
        self.open.extend((first..self.tasks.len()).rev());
        Ok((idle <= MAX_IDLE).then_some(terms))
    }

    fn run(&mut self) -> Proved<bool> {
        let heap = self.query.heap;
        // After a cell of the goal is missed, the others are still looked for, for their clues.
        let mut missed = false;
        loop {
            if !self.unifier.wake(self.prover)? {
                return Ok(false);
            }
            let Some(task) = self.next()? else { return Ok(!missed && self.finish()?) };
            let atom = &self.tasks[task].atom;
            let address = (atom.kind == Kind::Cell).then(|| self.unifier.ground(atom.args[0]));
            let Some(address) = address.flatten() else { return Ok(!missed && self.choose(task)?) };
            let owner = heap.owner(address).map(|owner| owner.atom);
            if let Some(cell) = owner.filter(|it| heap.slots[*it].atom.kind == Kind::Cell) {
                if !self.take(task, cell)? {
                    return Ok(false);
                }
                continue;
            }
            let named = task < self.root.premise.atoms.len() && self.seen.is_empty();
            let clues = if named { &mut self.clues.needed } else { &mut self.clues.useful };
            let hiding: Vec<usize> = heap.exposing(address).filter(|it| !self.taken[*it]).collect();
            hiding.iter().for_each(|atom| note(clues, *atom));
            let unsure = heap.facts.needs_solver(Fact::Equal(address, address));
            if !missed && unsure && owner.is_none() && hiding.is_empty() {
                return self.choose(task);
            }
            if !named {
                return Ok(false);
            }
            missed = true;
        }
    }

    /// Takes the open task that leaves the least choice.
    fn next(&mut self) -> Proved<Option<usize>> {
        let mut best: Option<(u8, usize)> = None;
        for (place, task) in self.open.iter().enumerate().rev() {
            self.prover.spend(u64::from(place % 4 == 0))?;
            let Task { atom, direct, .. } = &self.tasks[*task];
            let known = |arg: &Term| self.unifier.ground(*arg).is_some();
            let summary = atom.predicate().and_then(|it| self.prover.theory.summaries.get(&it));
            let rooted =
                || summary.is_some_and(|it| it.allocated.iter().any(|k| known(&atom.args[*k])));
            let choice = match atom.kind {
                Kind::Cell if known(&atom.args[0]) => 0,
                _ if *direct => 1,
                Kind::Any => 8,
                Kind::Other(_) => 7,
                _ if atom.args.iter().all(known) => 2,
                _ if rooted() => 3,
                Kind::Cell => 5,
                _ if atom.args.iter().any(known) => 4,
                _ => 6,
            };
            best = best.filter(|(least, _)| *least <= choice).or(Some((choice, place)));
            if choice == 0 {
                break;
            }
        }
        Ok(best.map(|(_, place)| self.open.remove(place)))
    }

    /// Gives a task this atom of the left side, if they agree.
    fn take(&mut self, task: usize, index: usize) -> Proved<bool> {
        let (wanted, there) = (&self.tasks[task].atom, &self.query.heap.slots[index].atom);
        if self.taken[index] || !wanted.is_like(there) {
            return Ok(false);
        }
        let claimed = |mark: &Mark| mark.address().is_some() || there.marks.contains(mark);
        if !wanted.marks.iter().all(claimed)
            || !self.unifier.unify_args(self.prover, wanted, there)?
        {
            return Ok(false);
        }
        for address in wanted.marks.iter().filter_map(|mark| mark.address()) {
            if !self.unifier.require(self.prover, Need::Outside(index, address))? {
                return Ok(false);
            }
        }
        self.taken[index] = true;
        self.done.push((task, Way::Atom(index)));
        Ok(true)
    }

    fn save(&self) -> Choice {
        let (tasks, last, done) = (self.tasks.len(), self.last.len(), self.done.len());
        Choice { unifier: self.unifier.checkpoint(), tasks, open: self.open.clone(), last, done }
    }

    fn restore(&mut self, choice: &Choice) {
        self.unifier.restore(&choice.unifier);
        self.tasks.truncate(choice.tasks);
        self.open.clone_from(&choice.open);
        self.last.truncate(choice.last);
        for (_, way) in self.done.drain(choice.done..) {
            if let Way::Atom(index) = way {
                self.taken[index] = false;
            }
        }
    }

    /// A digest of everything that the rest of the search depends on.
    fn state(&self, task: usize) -> u64 {
        let mut hasher = StableHasher::default();
        self.taken.hash(&mut hasher);
        for task in self.open.iter().chain(&self.last).chain([&task]) {
            let Task { atom, direct, idle } = &self.tasks[*task];
            (atom.kind, direct, idle, atom.marks.len()).hash(&mut hasher);
            atom.terms().for_each(|term| self.unifier.normal(term).hash(&mut hasher));
        }
        (&self.unifier.waiting, self.last.len()).hash(&mut hasher);
        if self.query.limit > 1 {
            self.terms.iter().for_each(|term| self.unifier.normal(*term).hash(&mut hasher));
        }
        hasher.finish()
    }

    fn choose(&mut self, task: usize) -> Proved<bool> {
        self.prover.spend(2 + (self.open.len() + self.taken.len() / 4) as u64 / 2)?;
        if !self.seen.insert(self.state(task)) {
            return Ok(false);
        }
        let choice = self.save();
        let Task { atom, direct, .. } = &self.tasks[task];
        let (atom, direct, framing) = (atom.clone(), *direct, self.query.slack == Slack::Frame);
        if atom.kind != Kind::Any || framing {
            for index in 0..self.taken.len() {
                if self.take(task, index)? && self.run()? {
                    return Ok(true);
                }
                self.restore(&choice);
            }
        }
        match atom.kind {
            _ if direct => return Ok(false),
            Kind::Call(predicate) if atom.marks.is_empty() => {
                for lemma in self.rules_for(predicate, &atom)? {
                    if self.apply(task, lemma)? && self.run()? {
                        return Ok(true);
                    }
                    self.restore(&choice);
                }
                if self.query.slack != Slack::Hole || task == 0 || !self.last.is_empty() {
                    return Ok(false);
                }
            }
            Kind::Cell | Kind::Call(_) => return Ok(false),
            Kind::Any | Kind::Other(_) if self.query.slack == Slack::Hole => return Ok(false),
            Kind::Any | Kind::Other(_) => {}
        }
        self.last.push(task);
        self.run()
    }

    /// The rules that conclude a call, those that take most from the left first.
    fn rules_for(&mut self, predicate: Predicate, wanted: &Atom) -> Proved<Vec<Rc<Lemma>>> {
        let heap = self.query.heap;
        let known: Vec<Term> =
            wanted.args.iter().filter_map(|arg| self.unifier.ground(*arg)).collect();
        let mut lemmas = self.query.lemmas.to_vec();
        let mut linked = Vec::new();
        for atom in heap.calls().filter(|atom| !self.taken[*atom]).map(|it| &heap.slots[it].atom) {
            let near = known.iter().all(|term| term.as_num().is_some())
                || atom.args.iter().any(|arg| known.contains(&heap.facts.normal(*arg)));
            if let Some(there) = atom.predicate().filter(|it| near && !linked.contains(it)) {
                linked.push(there);
                note(&mut self.clues.pairs, (there, predicate));
                lemmas.extend(
                    self.prover
                        .theory
                        .links
                        .get(&(there, predicate))
                        .into_iter()
                        .flatten()
                        .cloned(),
                );
            }
        }
        lemmas.extend(self.prover.hints.entailments.iter().cloned());
        lemmas.extend(self.prover.rules(predicate)?);
        lemmas.retain(|lemma| lemma.target.as_ref().is_some_and(|it| it.kind == wanted.kind));
        lemmas.sort_by_key(|lemma| match lemma.head {
            Some(_) if lemma.premise.atoms.len() == 1 => 0,
            None if lemma.consumes() => 1,
            Some(_) => 2,
            None => 3,
        });
        Ok(lemmas)
    }

    fn apply(&mut self, task: usize, lemma: Rc<Lemma>) -> Proved<bool> {
        let args = lemma.target.iter().flat_map(|target| target.args.iter());
        let mut given: Vec<(Var, Term)> = Vec::new();
        for (pattern, arg) in args.zip(self.tasks[task].atom.args.iter()) {
            let free = |x: &Var| lemma.premise.vars.contains(x) && x.sort().admits(*arg);
            given.extend(pattern.as_var().filter(free).map(|x| (x, self.unifier.resolve(*arg))));
        }
        let first = self.tasks.len();
        let Some(terms) = self.expand(&lemma, &given, Some(task))? else { return Ok(false) };
        self.done.push((task, Way::Rule { lemma, terms, first }));
        Ok(true)
    }

    /// No task is open. What remains is to choose the last unknowns and place the last atoms.
    fn finish(&mut self) -> Proved<bool> {
        let left_over = self.taken.contains(&false);
        match self.query.slack {
            Slack::None if left_over && self.last.is_empty() => return Ok(false),
            Slack::Hole if left_over => return Ok(false),
            Slack::Hole => {
                return self.record(self.last.iter().map(|it| (*it, Way::Missing)).collect());
            }
            _ => {}
        }
        // A lemma's variable that nothing determines is best left as it is.
        let names = self.query.heap.names;
        let own = self.root.premise.vars.iter().zip(&self.terms).find_map(|(x, term)| {
            let unknown = self.unifier.resolve(*term).as_var().filter(|y| is_unknown(*y))?;
            (self.root.head.is_some() && names.covers(*x)).then_some((unknown, Some(x.term())))
        });
        let other =
            || self.unifier.waiting.iter().find_map(|need| need.unknown()).map(|x| (x, None));
        let Some((unknown, first)) = own.or_else(other) else { return self.place_rest() };
        let choice = self.save();
        for guess in
            first.into_iter().chain(self.unifier.guesses(unknown, &self.prover.theory.functions))
        {
            self.prover.spend(2)?;
            self.unifier.bind(unknown, guess);
            if self.unifier.wake(self.prover)? && self.finish()? {
                return Ok(true);
            }
            self.restore(&choice);
        }
        Ok(false)
    }

    /// The atoms that are left over go to one of the tasks that waited, and the others get none.
    fn place_rest(&mut self) -> Proved<bool> {
        let heap = self.query.heap;
        let all = self.query.slack == Slack::None;
        let mut rest: Vec<usize> =
            (0..self.taken.len()).filter(|it| all && !self.taken[*it]).collect();
        let mut waiting: Vec<(usize, Assertion)> = self
            .last
            .iter()
            .map(|task| (*task, self.settled(&self.tasks[*task].atom).formula()))
            .collect();
        waiting.sort_by_key(|(_, wanted)| *wanted.form() == Form::True);
        let mut ways = Vec::new();
        for (task, wanted) in waiting {
            let atoms = std::mem::take(&mut rest);
            let mut theorem = None;
            if *wanted.form() != Form::True {
                let spatial = star_of(atoms.iter().map(|it| &heap.slots[*it].atom));
                let given = Assertion::and(heap.stated.iter().copied().chain([spatial]));
                theorem = self.prover.side_goal(given, wanted)?;
                if theorem.is_none() {
                    return Ok(false);
                }
            }
            ways.push((task, Way::Rest(atoms, theorem)));
        }
        self.record(ways)
    }

    /// The term with any value for each unknown that has none, unless those are what is asked for.
    fn settle(&self, term: Term) -> Term {
        let any =
            |x: Var| (is_unknown(x) && self.query.slack != Slack::Hole).then(|| any_of(x.sort()));
        replace(self.unifier.resolve(term), &any)
    }

    fn settled(&self, atom: &Atom) -> Atom {
        atom.map(|term| self.settle(term))
    }

    fn record(&mut self, last: Vec<(usize, Way)>) -> Proved<bool> {
        self.prover.spend(self.tasks.len() as u64)?;
        let mut tasks: Vec<_> =
            self.tasks.iter().map(|it| (self.settled(&it.atom), Way::Missing)).collect();
        let mut taken = self.taken.clone();
        for (task, mut way) in self.done.iter().cloned().chain(last) {
            match &mut way {
                Way::Rule { terms, .. } => terms.iter_mut().for_each(|it| *it = self.settle(*it)),
                Way::Rest(atoms, _) => atoms.iter().for_each(|atom| taken[*atom] = true),
                Way::Atom(_) | Way::Missing => {}
            }
            tasks[task].1 = way;
        }
        let terms = self.terms.iter().map(|term| self.settle(*term)).collect();
        let (assumed, waiting) = (self.unifier.assumed.clone(), self.unifier.waiting.clone());
        let found = Match { lemma: self.root.clone(), terms, tasks, taken, assumed, waiting };
        let same = |other: &Match| {
            self.query.slack == Slack::Frame
                && other.terms == found.terms
                && other.taken == found.taken
        };
        if !self.found.iter().any(same) {
            self.found.push(found);
        }
        Ok(self.found.len() >= self.query.limit)
    }
}
