//! Finding the premise of a lemma in a heap, which stays as it is: subtraction, in the field's word.
//!
//! The wanted atom that leaves the least choice goes first, so a cell at a known address costs no
//! search. Each is looked for on the left, and else made from smaller ones by a rule: a lemma or a
//! clause of its definition. At the end the unknowns that no atom fixed are guessed, and what is
//! left of the heap goes to the wands. The search backtracks, and remembers the states that failed.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atom::{Atom, Kind, Mark, star_of};
use super::entailment::Decomposition;
use super::facts::Fact;
use super::heap::Heap;
use super::lemma::{Goal, Lemma};
use super::prover::Prover;
use super::store::Topic;
use super::terms::{any_of, is_unknown, replace};
use super::unifier::{Checkpoint, Constraint, Unifier};
use super::{wands, witnesses};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Predicate, Sort, StableHasher, Subst, Term, Var};
use crate::prover::limits::{IDLE_RULES, NARROWINGS};
use crate::rules::{Proved, conjuncts};

/// What a match is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The premise is the whole heap.
    Entailment,
    /// Any atoms of the left side may be left over.
    Frame,
    /// One wanted call may be missing, with conditions on its unknowns. This is for conjectures.
    Abduction,
}

#[derive(Clone, Copy)]
pub struct Query<'q> {
    pub heap: &'q Heap,
    pub mode: Mode,
    /// Lemmas to apply backwards, beside the definitions, the hints and the links.
    pub lemmas: &'q [Arc<Lemma>],
    /// Values for some variables of the lemma.
    pub given: &'q [(Var, Term)],
    /// Whether a condition that may be true counts as true.
    pub assuming: bool,
    /// How many matches to find.
    pub limit: usize,
}

impl<'q> Query<'q> {
    pub fn new(heap: &'q Heap, mode: Mode) -> Self {
        Self { heap, mode, lemmas: &[], given: &[], assuming: false, limit: 1 }
    }
}

/// How one wanted atom is obtained.
#[derive(Clone)]
pub enum Derivation {
    /// It is this atom of the left side.
    Atom(usize),
    /// The lemma at these terms gives it. Its premise's atoms are the tasks from `first` on.
    Rule { lemma: Arc<Lemma>, terms: Vec<Term>, first: usize },
    /// These atoms imply it: because it is `true`, or by the theorem.
    Rest(Vec<usize>, Option<Theorem>),
    /// It is the call that abduction leaves missing.
    Missing,
}

pub struct Match {
    /// The lemma, at these terms. Its premise's atoms are the first tasks.
    pub lemma: Arc<Lemma>,
    pub terms: Vec<Term>,
    pub tasks: Vec<(Atom, Derivation)>,
    /// For each atom of the left side, whether it is taken.
    pub taken: Vec<bool>,
    pub assumed: Vec<Fact>,
    pub waiting: Vec<Constraint>,
}

impl Match {
    /// For a lemma with no variables, whose atoms are the `taken` ones, in order.
    pub fn of_atoms(lemma: Arc<Lemma>, heap: &Heap, taken: &[bool]) -> Self {
        let atoms = heap.atoms().enumerate().filter(|(index, _)| taken[*index]);
        let tasks = atoms.map(|(index, atom)| (atom.clone(), Derivation::Atom(index))).collect();
        let (terms, assumed, waiting) = Default::default();
        Self { lemma, terms, tasks, taken: taken.to_vec(), assumed, waiting }
    }

    pub fn conclusion(&self) -> Assertion {
        let pairs = self.lemma.premise.vars.iter().copied().zip(self.terms.iter().copied());
        Subst::new(pairs).assertion(self.lemma.conclusion)
    }
}

/// Why a match failed, which tells the search what to do next.
#[derive(Clone, Debug, Default)]
pub struct Obstacles {
    /// Atoms that hide a cell that the goal itself names, whatever else the match chooses.
    pub needed: Vec<usize>,
    /// Atoms that hide a cell that some rule wanted.
    pub useful: Vec<usize>,
    /// A predicate on the left, and one that was wanted about the same place.
    pub pairs: Vec<(Predicate, Predicate)>,
    /// The numbers that the goal's calls have for arguments.
    pub sizes: Vec<Term>,
    /// Whether it needed a fact that the left side leaves open.
    pub undecided: bool,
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

struct Matcher<'m> {
    prover: &'m Prover<'m>,
    query: Query<'m>,
    obstacles: &'m mut Obstacles,
    root: Arc<Lemma>,
    terms: Vec<Term>,
    unifier: Unifier<'m>,
    tasks: Vec<Task>,
    open: Vec<usize>,
    /// The tasks that wait for what is left at the end.
    last: Vec<usize>,
    done: Vec<(usize, Derivation)>,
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

impl Query<'_> {
    /// The first disjunct of the goal that matches.
    pub fn goal(
        self,
        prover: &Prover,
        goal: &Goal,
        obstacles: &mut Obstacles,
    ) -> Proved<Option<Match>> {
        for disjunct in &goal.disjuncts {
            if let Some(found) = self.premise(prover, disjunct, obstacles)?.pop() {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    pub fn premise(
        self,
        prover: &Prover,
        lemma: &Arc<Lemma>,
        obstacles: &mut Obstacles,
    ) -> Proved<Vec<Match>> {
        prover.theory.spend(2)?;
        let query = self;
        let (terms, tasks, open, last, done, seen, found) = Default::default();
        let (root, taken) = (lemma.clone(), vec![false; query.heap.slots.len()]);
        let unifier = Unifier::new(&prover.theory.oracle, query.heap, query.assuming);
        let mut matcher = Matcher {
            prover,
            query,
            obstacles,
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
        matcher.obstacles.undecided |= matcher.unifier.undecided;
        Ok(matcher.found)
    }
}

// The methods that search return whether enough has been found.
impl Matcher<'_> {
    fn start(&mut self) -> Proved<bool> {
        let lemma = self.root.clone();
        let Some(terms) = self.expand(&lemma, self.query.given, None)? else { return Ok(false) };
        self.terms = terms;
        for task in &self.tasks {
            let Some(predicate) = task.atom.predicate() else { continue };
            for k in &self.prover.theory.summary(predicate)?.numeric {
                if let Some(size) = self.unifier.ground(task.atom.args[*k]) {
                    note(&mut self.obstacles.sizes, size);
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
        self.prover.theory.spend(1 + lemma.premise.atoms.len() as u64)?;
        let value = |x: &Var| match given.iter().find(|(y, _)| x == y) {
            Some((_, term)) => *term,
            None => self.unifier.unknown(x.sort()),
        };
        let terms: Vec<Term> = vars.iter().map(value).collect();
        let values: FxHashMap<Var, Term> =
            vars.iter().copied().zip(terms.iter().copied()).collect();
        let at = |term| replace(term, &|x| values.get(&x).copied());
        if let Some((task, target)) = parent.zip(lemma.target.as_ref())
            && !self.unifier.unify_args(&target.map(at), &self.tasks[task].atom)?
        {
            return Ok(None);
        }
        let (equations, others): (Vec<Fact>, Vec<Fact>) =
            lemma.facts.iter().partition(|fact| matches!(fact, Fact::Equal(..)));
        for fact in equations.into_iter().chain(others) {
            if !self.unifier.require(Constraint::Fact(fact.map(at)))? {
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
        Ok((idle <= IDLE_RULES).then_some(terms))
    }

    fn run(&mut self) -> Proved<bool> {
        let heap = self.query.heap;
        // After a cell of the goal is missed, the others are still looked for, for their obstacles.
        let mut missed = false;
        loop {
            if !self.unifier.wake()? {
                return Ok(false);
            }
            let Some(task) = self.next()? else { return Ok(!missed && self.finish(NARROWINGS)?) };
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
            let obstacles =
                if named { &mut self.obstacles.needed } else { &mut self.obstacles.useful };
            let hiding: Vec<usize> = heap.exposing(address).filter(|it| !self.taken[*it]).collect();
            hiding.iter().for_each(|atom| note(obstacles, *atom));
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
            self.prover.theory.spend(u64::from(place % 4 == 0))?;
            let Task { atom, direct, .. } = &self.tasks[*task];
            let known = |arg: &Term| self.unifier.ground(*arg).is_some();
            let rooted = |predicate: Predicate| -> Proved<bool> {
                let summary = self.prover.theory.summary(predicate)?;
                Ok(summary.allocated.iter().any(|k| known(&atom.args[*k])))
            };
            let choice = match atom.kind {
                Kind::Cell if known(&atom.args[0]) => 0,
                _ if *direct => 1,
                Kind::Any => 8,
                Kind::Other(_) => 7,
                _ if atom.args.iter().all(known) => 2,
                _ if atom.predicate().map_or(Ok(false), rooted)? => 3,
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
        if !wanted.marks.iter().all(claimed) || !self.unifier.unify_args(wanted, there)? {
            return Ok(false);
        }
        for address in wanted.marks.iter().filter_map(|mark| mark.address()) {
            if !self.unifier.require(Constraint::Outside(index, address))? {
                return Ok(false);
            }
        }
        self.taken[index] = true;
        self.done.push((task, Derivation::Atom(index)));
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
            if let Derivation::Atom(index) = way {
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
        self.prover.theory.spend(2 + (self.open.len() + self.taken.len() / 4) as u64 / 2)?;
        if !self.seen.insert(self.state(task)) {
            return Ok(false);
        }
        let choice = self.save();
        let Task { atom, direct, .. } = &self.tasks[task];
        let (atom, direct, framing) = (atom.clone(), *direct, self.query.mode == Mode::Frame);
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
                if self.query.mode != Mode::Abduction || task == 0 || !self.last.is_empty() {
                    return Ok(false);
                }
            }
            Kind::Cell | Kind::Call(_) => return Ok(false),
            Kind::Any | Kind::Other(_) if self.query.mode == Mode::Abduction => return Ok(false),
            Kind::Any | Kind::Other(_) => {}
        }
        self.last.push(task);
        self.run()
    }

    /// The rules that conclude a call, those that take most from the left first.
    fn rules_for(&mut self, predicate: Predicate, wanted: &Atom) -> Proved<Vec<Arc<Lemma>>> {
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
                note(&mut self.obstacles.pairs, (there, predicate));
                lemmas.extend(self.prover.store.known(Topic::Links(there, predicate)));
            }
        }
        lemmas.extend(self.prover.store.hints.iter().cloned());
        lemmas.extend(self.prover.theory.rules(predicate)?);
        lemmas.retain(|lemma| lemma.target.as_ref().is_some_and(|it| it.kind == wanted.kind));
        lemmas.sort_by_key(|lemma| match lemma.head {
            Some(_) if lemma.premise.atoms.len() == 1 => 0,
            None if lemma.consumes() => 1,
            Some(_) => 2,
            None => 3,
        });
        Ok(lemmas)
    }

    fn apply(&mut self, task: usize, lemma: Arc<Lemma>) -> Proved<bool> {
        let args = lemma.target.iter().flat_map(|target| target.args.iter());
        let mut given: Vec<(Var, Term)> = Vec::new();
        for (pattern, arg) in args.zip(self.tasks[task].atom.args.iter()) {
            let free = |x: &Var| lemma.premise.vars.contains(x) && x.sort().admits(*arg);
            given.extend(pattern.as_var().filter(free).map(|x| (x, self.unifier.resolve(*arg))));
        }
        let first = self.tasks.len();
        let Some(terms) = self.expand(&lemma, &given, Some(task))? else { return Ok(false) };
        self.done.push((task, Derivation::Rule { lemma, terms, first }));
        Ok(true)
    }

    /// No task is open. What remains is to choose the last unknowns and place the last atoms.
    fn finish(&mut self, narrowings: u32) -> Proved<bool> {
        let left_over = self.taken.contains(&false);
        match self.query.mode {
            Mode::Entailment if left_over && self.last.is_empty() => return Ok(false),
            Mode::Abduction if left_over => return Ok(false),
            Mode::Abduction => {
                return self
                    .record(self.last.iter().map(|it| (*it, Derivation::Missing)).collect());
            }
            _ => {}
        }
        if self.read_cells()? {
            return Ok(self.unifier.wake()? && self.finish(narrowings)?);
        }
        if self.finish_with(witnesses::by_matching(&self.unifier.waiting), narrowings)? {
            return Ok(true);
        }
        let values = self.read_wands()?;
        if self.finish_with(values, narrowings)? {
            return Ok(true);
        }
        // A lemma's variable that nothing determines is best left as it is.
        let heap = self.query.heap;
        let own = self.root.premise.vars.iter().zip(&self.terms).find_map(|(x, term)| {
            let unknown = self.unifier.resolve(*term).as_var().filter(|y| is_unknown(*y))?;
            (self.root.head.is_some() && heap.names.covers(*x)).then_some((unknown, Some(x.term())))
        });
        let other = || witnesses::next_unknown(&self.unifier.waiting).map(|x| (x, None));
        let Some((unknown, first)) = own.or_else(other) else { return self.place_rest() };
        let (waiting, functions) = (&self.unifier.waiting, &self.prover.store.functions);
        let guesses = witnesses::candidates(unknown, heap, waiting, functions);
        let mut guesses: Vec<_> = first.into_iter().chain(guesses).map(|it| (it, 0)).collect();
        // Narrowing: a constructor around new unknowns lets the equations of a function go on.
        if let Sort::Data(data) = unknown.sort()
            && narrowings > 0
            && witnesses::can_narrow(unknown, heap, waiting)
        {
            for constructor in data.constructors().iter().filter(|it| !it.fields().is_empty()) {
                let fields = constructor.fields().iter().map(|sort| self.unifier.unknown(*sort));
                guesses.push((constructor.apply(fields.collect::<Vec<_>>()), 1));
            }
        }
        let choice = self.save();
        for (guess, cost) in guesses {
            self.prover.theory.spend(2)?;
            self.unifier.bind(unknown, guess);
            if self.unifier.wake()? && self.finish(narrowings - cost)? {
                return Ok(true);
            }
            self.restore(&choice);
        }
        Ok(false)
    }

    /// The values that a wanted wand suggests for its unknowns.
    fn read_wands(&self) -> Proved<Vec<(Var, Term)>> {
        let wanted =
            self.last.iter().map(|it| self.tasks[*it].atom.map(|t| self.unifier.resolve(t)));
        let mut open = wanted.filter(|atom| atom.is_wand() && atom.variables().any(is_unknown));
        let Some(wand) = open.next() else { return Ok(Vec::new()) };
        wands::probe(self.prover, self.query.heap.without(|it| self.taken[it]), &wand)
    }

    /// Finishes with these values for some unknowns, if there are any.
    fn finish_with(&mut self, values: Vec<(Var, Term)>, narrowings: u32) -> Proved<bool> {
        if values.is_empty() {
            return Ok(false);
        }
        let choice = self.save();
        values.into_iter().for_each(|(x, value)| self.unifier.bind(x, value));
        if self.unifier.wake()? && self.finish(narrowings)? {
            return Ok(true);
        }
        self.restore(&choice);
        Ok(false)
    }

    /// In a wanted `a ~> v && ...`, the cell at `a` tells an unknown `v`. Says whether one did.
    fn read_cells(&mut self) -> Proved<bool> {
        let heap = self.query.heap;
        let wanted = self.last.iter().flat_map(|task| conjuncts(self.tasks[*task].atom.core()));
        let value = wanted.into_iter().find_map(|part| {
            let Form::Has(address, Some(value)) = *part.form() else { return None };
            let unknown = self.unifier.resolve(value).as_var().filter(|x| is_unknown(*x))?;
            let cell = &heap.slots[heap.owner(self.unifier.ground(address)?)?.atom].atom;
            (cell.kind == Kind::Cell).then(|| (unknown.term(), cell.args[1]))
        });
        let bound = self.unifier.bound();
        Ok(value.map_or(Ok(false), |(x, value)| self.unifier.unify(x, value))?
            && self.unifier.bound() > bound)
    }

    /// The atoms that are left over go to the tasks that waited: all to the first, or else each to
    /// the one that it is nearest to.
    fn place_rest(&mut self) -> Proved<bool> {
        let all = self.query.mode == Mode::Entailment;
        let rest: Vec<usize> = (0..self.taken.len()).filter(|it| all && !self.taken[*it]).collect();
        let settled = |task: &usize| (*task, self.settled(&self.tasks[*task].atom));
        let mut waiting: Vec<(usize, Atom)> = self.last.iter().map(settled).collect();
        waiting.sort_by_key(|(_, wanted)| wanted.kind == Kind::Any);
        let mut shares = vec![Vec::new(); waiting.len()];
        if let Some(first) = shares.first_mut() {
            first.clone_from(&rest);
        }
        let wanted: Vec<&Atom> = waiting.iter().map(|(_, atom)| atom).collect();
        let nearest = wands::share_out(&self.prover.theory, self.query.heap, &rest, &wanted)?;
        let nearest = Some(nearest).filter(|it| *it != shares);
        for shares in nearest.into_iter().chain([shares]) {
            if let Some(derivations) = self.prove_shares(&waiting, shares)? {
                return self.record(derivations);
            }
        }
        Ok(false)
    }

    fn prove_shares(
        &self,
        waiting: &[(usize, Atom)],
        shares: Vec<Vec<usize>>,
    ) -> Proved<Option<Vec<(usize, Derivation)>>> {
        let (heap, mut derivations) = (self.query.heap, Vec::new());
        for ((task, wanted), atoms) in waiting.iter().zip(shares) {
            let (wanted, mut theorem) = (wanted.formula(), None);
            if *wanted.form() != Form::True {
                let spatial = star_of(atoms.iter().map(|it| &heap.slots[*it].atom));
                let given = Assertion::and(heap.stated.iter().copied().chain([spatial]));
                theorem = Decomposition::new(self.prover).side_goal(given, wanted)?;
                if theorem.is_none() {
                    return Ok(None);
                }
            }
            derivations.push((*task, Derivation::Rest(atoms, theorem)));
        }
        Ok(Some(derivations))
    }

    /// The term with any value for each unknown that has none, unless those are what is asked for.
    fn settle(&self, term: Term) -> Term {
        let any = |x: Var| {
            (is_unknown(x) && self.query.mode != Mode::Abduction).then(|| any_of(x.sort()))
        };
        replace(self.unifier.resolve(term), &any)
    }

    fn settled(&self, atom: &Atom) -> Atom {
        atom.map(|term| self.settle(term))
    }

    fn record(&mut self, last: Vec<(usize, Derivation)>) -> Proved<bool> {
        self.prover.theory.spend(self.tasks.len() as u64)?;
        let mut tasks: Vec<_> =
            self.tasks.iter().map(|it| (self.settled(&it.atom), Derivation::Missing)).collect();
        let mut taken = self.taken.clone();
        for (task, mut way) in self.done.iter().cloned().chain(last) {
            match &mut way {
                Derivation::Rule { terms, .. } => {
                    terms.iter_mut().for_each(|it| *it = self.settle(*it))
                }
                Derivation::Rest(atoms, _) => atoms.iter().for_each(|atom| taken[*atom] = true),
                Derivation::Atom(_) | Derivation::Missing => {}
            }
            tasks[task].1 = way;
        }
        let terms = self.terms.iter().map(|term| self.settle(*term)).collect();
        let (assumed, waiting) = (self.unifier.assumed.clone(), self.unifier.waiting.clone());
        let found = Match { lemma: self.root.clone(), terms, tasks, taken, assumed, waiting };
        let same = |other: &Match| {
            self.query.mode == Mode::Frame
                && other.terms == found.terms
                && other.taken == found.taken
        };
        if !self.found.iter().any(same) {
            self.found.push(found);
        }
        Ok(self.found.len() >= self.query.limit)
    }
}
