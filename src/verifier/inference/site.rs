//! A loop or a conditional as it is reached: its variables, and the words that an invariant may use.

use super::Set;
use crate::kernel::Polynomial;
use crate::logic::{
    Assertion, Command, Form, Function, Op, Polarity, Predicate, Program, Rel, Sort, Subst, Term,
    Var, VarSet,
};
use crate::prover::laws::{Operation, Symbol, sequence};
use crate::prover::symbolic::{Kind, rank, term_of};
use crate::rules::subterms;
use crate::semantics::{Piece, pieces};
use crate::verifier::forward::Rest;
use crate::verifier::state::State;

/// So many statements are looked at for what they need, so that a long program stays linear.
const LOOKAHEAD: usize = 16;

#[derive(Clone)]
pub struct Site<'s> {
    pub entry: &'s State,
    /// It starts with the loop or the conditional.
    pub rest: Rest<'s>,
    /// The loop's body, or the whole conditional.
    pub body: Program,
    /// The invariant that is written on the loop.
    pub given: Option<Assertion>,
    /// The variables that the loop assigns, and that it or what follows reads.
    pub changing: Vec<Var>,
    /// Their values at the entry.
    pub firsts: Vec<(Var, Term)>,
    pub live: VarSet,
    /// The other variables of what follows, and of what is known at the entry.
    pub stable: Vec<Var>,
    /// The facts that are wanted at the end or known at the entry, for generalising.
    pub templates: Vec<Assertion>,
    /// Those of them that are wanted at the end.
    pub aims: Set<Assertion>,
    /// The atoms of the postcondition.
    pub wanted: Vec<Assertion>,
    /// The predicates about the heap, those of the postcondition first.
    pub predicates: Vec<Predicate>,
    pub functions: Vec<Function>,
    /// The functions in scope that join or cut values, whether the goal has them or not.
    pub operations: Vec<Function>,
    /// The terms in the templates and the wanted atoms, the outer ones first.
    pub terms: Vec<Term>,
}

/// An instruction on an element of an array.
pub struct Access {
    pub index: Term,
    pub contents: Term,
    /// The variable that gets the element, if it is a look-up.
    pub into: Option<Var>,
}

/// The conjuncts and factors of `p`, also those under `exists` and in the cases of a heap.
pub fn leaves(p: Assertion, found: &mut Set<Assertion>) {
    match p.form() {
        Form::And(parts) | Form::Star(parts) => parts.iter().for_each(|it| leaves(*it, found)),
        Form::Or(cases) if !p.is_pure() => cases.iter().for_each(|it| leaves(*it, found)),
        Form::Exists(_, body) if !p.is_pure() => leaves(*body, found),
        Form::True | Form::Emp => {}
        _ => found.extend([p]),
    }
}

/// The assertions within `p`, itself included, each with its polarity.
pub fn parts_of(p: Assertion, sign: Polarity, found: &mut Set<(Assertion, Polarity)>) {
    if found.insert((p, sign))
        && let Some((connective, parts)) = p.split()
    {
        for (index, part) in parts.into_iter().enumerate() {
            parts_of(part, sign.then(connective.polarity(index)), found);
        }
    }
}

/// The guards of a program's conditionals and loops.
pub fn guards(program: Program, found: &mut Vec<Assertion>) {
    match *program.command() {
        Command::Seq(ref steps) => steps.iter().for_each(|step| guards(*step, found)),
        Command::If(b, then, otherwise) => {
            found.push(b);
            [then, otherwise].into_iter().for_each(|branch| guards(branch, found));
        }
        Command::While(b, _, body) => {
            found.push(b);
            guards(body, found);
        }
        _ => {}
    }
}

impl<'s> Site<'s> {
    /// `operations` are functions in scope that the goal need not mention, such as `++`.
    pub fn new(entry: &'s State, rest: Rest<'s>, operations: &[Function]) -> Self {
        let first = rest.steps[0].at.program;
        let (given, body) = match *first.command() {
            Command::While(_, marks, body) => (marks.invariant, body),
            _ => (None, first),
        };
        let (live, facts) = (rest.formula().free(), &entry.heap.facts);
        let by_name = |mut vars: Vec<Var>| {
            vars.sort_by_key(|x| (rank(*x), x.name()));
            vars
        };
        let after = if body == first { rest.after(1).formula().free() } else { live };
        let changing = by_name(after.iter().filter(|x| body.assigns().contains(*x)).collect());
        let values = entry.store.0.iter().map(|(_, value)| *value);
        let values = values.chain(entry.heap.atoms().flat_map(|atom| atom.terms()));
        let known = values.flat_map(|value| facts.normal(value).free().iter());
        // A first value that nothing else speaks of leads to no useful fact.
        let known = known.filter(|x| entry.heap.formula().mentions(*x) || rest.post.mentions(*x));
        let named = entry.visible().free().iter();
        let named = named.filter(|x| rank(*x) == 0);
        let own = first.reads().iter().chain(rest.post.free().iter().filter(|x| live.contains(*x)));
        let all: Set<Var> = own.chain(named).chain(known).collect();
        let is_stable = |x: &Var| !body.assigns().contains(*x) && x.sort() != Sort::Heap;
        // A variable that the loop leaves alone is a better name than one for its first value.
        let holds = |(x, value): &(Var, Term)| {
            let made =
                facts.normal(*value).as_var().filter(|y| rank(*y) > 0 && y.sort() == x.sort())?;
            is_stable(x).then_some((made, x.term()))
        };
        let renamed: Vec<(Var, Term)> = entry.store.0.iter().filter_map(holds).collect();
        let is_own = |x: &Var| is_stable(x) && renamed.iter().all(|(y, _)| x != y);
        let stable = by_name(all.into_iter().filter(is_own).collect());
        let mut names = Subst::new(renamed);
        let firsts = changing.iter().map(|x| (*x, names.term(entry.value(x.term())))).collect();

        let (mut ends, mut starts) = (Set::default(), Set::default());
        leaves(rest.post, &mut ends);
        given.into_iter().for_each(|p| leaves(p, &mut starts));
        let stated = entry.heap.stated.iter().filter(|fact| !entry.heap.learnt.contains(fact));
        stated.for_each(|fact| leaves(names.assertion(*fact), &mut starts));
        entry.heap.atoms().for_each(|atom| leaves(atom.formula(), &mut starts));
        ends.retain(|p| !p.has_modality());
        let is_fact = |p: &Assertion| match p.form() {
            Form::PointsTo(..) => false,
            _ => p.is_pure() || p.is_first_order() && !p.has_call(),
        };
        let templates: Set<_> = ends.iter().chain(&starts).copied().filter(is_fact).collect();
        let wanted: Vec<_> = ends.iter().copied().filter(|p| !is_fact(p)).collect();

        let mut parts = Set::default();
        ends.iter().chain(&starts).for_each(|p| parts_of(*p, Polarity::Positive, &mut parts));
        let terms: Vec<Term> = parts.iter().flat_map(|(p, _)| p.terms()).collect();
        let terms: Vec<Term> = subterms(&terms).into_iter().collect();
        let is_shape = |r: &Predicate| !r.is_pure() && !r.is_abstract();
        let direct = parts.iter().filter_map(|(p, _)| match *p.form() {
            Form::Call(r, _) => Some(r),
            _ => None,
        });
        let deep = pieces(ends.iter().chain(&starts).copied());
        let deep = deep.into_iter().filter_map(|piece| match piece {
            Piece::Predicate(r) => Some(r),
            _ => None,
        });
        let predicates: Set<Predicate> = direct.chain(deep).filter(is_shape).collect();
        let applied = terms.iter().filter_map(|term| match term.as_app()? {
            (Op::Function(f), _) if !f.equations().is_empty() => Some(f),
            _ => None,
        });
        let has_sort = |f: &&Function| {
            stable
                .iter()
                .map(|x| x.term())
                .chain(terms.iter().copied())
                .any(|it| it.sort() == f.result())
        };
        let operations: Vec<Function> = operations.iter().filter(has_sort).copied().collect();
        let is_join = |f: &&Function| match sequence(f.result()) {
            Some(_) => Operation::Append.among(f.result(), &[Symbol::Function(**f)]).is_some(),
            None => f.params() == [f.result(); 2],
        };
        let joins = operations.iter().filter(is_join);
        let functions: Set<Function> = applied.chain(joins.copied()).collect();
        Self {
            entry,
            rest,
            body,
            given,
            changing,
            firsts,
            live,
            stable,
            templates: templates.into_iter().collect(),
            aims: ends.into_iter().filter(is_fact).collect(),
            wanted,
            predicates: predicates.into_iter().collect(),
            functions: functions.into_iter().collect(),
            operations,
            terms,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.changing.iter().chain(&self.stable).copied()
    }

    pub fn first(&self, x: Var) -> Term {
        self.firsts.iter().find(|(y, _)| x == *y).map_or(x.term(), |it| it.1)
    }

    /// Whether what follows the loop compares two values for order.
    pub fn is_followed_by_order(&self) -> bool {
        let (mut tests, mut parts) = (Vec::new(), Set::default());
        self.rest
            .steps
            .iter()
            .skip(1)
            .take(LOOKAHEAD)
            .for_each(|it| guards(it.at.program, &mut tests));
        tests.into_iter().for_each(|p| parts_of(p, Polarity::Positive, &mut parts));
        parts.iter().any(|(p, _)| matches!(p.form(), Form::Compare(rel, ..) if *rel != Rel::Eq))
    }

    pub fn is_stable(&self, term: Term) -> bool {
        term.free().iter().all(|x| self.stable.contains(&x))
    }

    /// The loop's own guard, and those within it.
    pub fn guards(&self) -> Vec<Assertion> {
        let mut found = Vec::new();
        guards(self.rest.steps[0].at.program, &mut found);
        found
    }

    /// The variables that the loop uses as the address of a node.
    pub fn dereferenced(&self) -> Vec<Var> {
        let base = |step: &Program| {
            let free = Piece::Program(*step).cell()?.0.free();
            free.iter().next().filter(|_| free.len() == 1)
        };
        self.body.instructions().iter().filter_map(base).collect()
    }

    /// Those of them that it also moves, and that are read before they are set.
    pub fn followed(&self) -> Vec<Var> {
        self.dereferenced().into_iter().filter(|x| self.changing.contains(x)).collect()
    }

    /// Each instruction of the loop on an array whose contents are known at the entry.
    pub fn arrays(&self) -> Vec<Access> {
        let (facts, mut found) = (&self.entry.heap.facts, Vec::new());
        for step in self.body.instructions() {
            let Some((address, _)) = Piece::Program(step).cell() else { continue };
            for start in address.free().iter().filter(|x| self.stable.contains(x)) {
                let is_start = |arg: &Term| self.entry.value(start.term()) == facts.normal(*arg);
                let arrays =
                    self.entry.heap.atoms().filter(|it| it.args.first().is_some_and(is_start));
                let all = arrays.flat_map(|atom| atom.args.iter().copied());
                let all = all.filter(|it| it.sort() != Sort::Int && self.is_stable(*it));
                let index = Term::app(Op::Sub, [address, start.term()]);
                let (index, into) = (term_of(&Polynomial::of(index)), step.assigns().iter().next());
                found.extend(all.map(|contents| Access { index, contents, into }));
            }
        }
        found
    }

    /// The changing variables from which the indices of those instructions are computed.
    pub fn indices(&self) -> Set<Var> {
        let mut found = self.arrays().iter().flat_map(|it| it.index.free().iter()).collect();
        self.add_sources(&mut found);
        found.retain(|x| self.changing.contains(x));
        found
    }

    /// Adds the variables that those `found` are assigned from.
    fn add_sources(&self, found: &mut Set<Var>) {
        for step in self.body.instructions().iter().rev() {
            if let Command::Assign(x, e) = *step.command()
                && found.contains(&x)
            {
                found.extend(e.free().iter());
            }
        }
    }

    /// The changing variables that keep what a look-up gave, for the next turn.
    pub fn remembered(&self) -> Set<Var> {
        let mut found = Set::default();
        for step in self.body.instructions() {
            match *step.command() {
                Command::Lookup(x, _) => found.extend([x]),
                Command::Assign(x, e) if e.as_var().is_some_and(|y| found.contains(&y)) => {
                    found.extend([x])
                }
                _ => {}
            }
        }
        found.retain(|x| self.changing.contains(x));
        found
    }

    /// The variables whose bounds may matter: those of the guard, of an address, or of a fact or a
    /// later guard that is no equation, and those that they are copied from.
    pub fn ordered(&self) -> Set<Var> {
        let near = &self.rest.steps[..self.rest.steps.len().min(LOOKAHEAD)];
        let code = pieces([Rest { steps: near, ..self.rest }.formula()]);
        let addresses = code.iter().filter_map(|piece| Some(piece.cell()?.0.free()));
        let (mut tests, mut parts) = (self.templates.clone(), Set::default());
        near.iter().for_each(|step| guards(step.at.program, &mut tests));
        tests.into_iter().for_each(|p| parts_of(p, Polarity::Positive, &mut parts));
        let is_order = |p: &Assertion| match p.form() {
            Form::Compare(rel, ..) => *rel != Rel::Eq,
            form => matches!(form, Form::Call(..)),
        };
        let orders = parts.into_iter().map(|it| it.0).filter(is_order);
        let calls = code.iter().filter_map(|piece| match piece {
            Piece::Program(step) if matches!(step.command(), Command::Call(_) | Command::Alloc(..) | Command::Free(..)) => Some(step.reads()),
            Piece::Term(term) if matches!(term.as_app(), Some((Op::Function(f), _)) if f.params().iter().all(|it| *it == Sort::Int)) => Some(term.free()),
            _ => None,
        });
        let own = self.guards().into_iter().take(1).chain(orders).map(Assertion::free);
        let mut found: Set<Var> =
            own.chain(addresses).chain(calls).flat_map(|it| it.iter()).collect();
        self.add_sources(&mut found);
        found
    }

    /// Whether the heap is described by quantifiers and `~>`, and has no atoms to take apart.
    pub fn is_opaque(&self) -> bool {
        let is_opaque = |kind| matches!(kind, Kind::Any | Kind::Other(_));
        let mut atoms = self.entry.heap.atoms().peekable();
        atoms.peek().is_some() && atoms.all(|atom| is_opaque(atom.kind))
    }

    /// A name for a new variable of the invariant, as a person might choose it.
    pub fn ghost(&self, like: Var, others: &[Var]) -> Var {
        let names: &[&str] = match like.sort() {
            Sort::Int if like.name() == "value" => &["a", "b", "c", "d"],
            Sort::Int => &["z", "w", "e"],
            _ if like.name().ends_with('s') => &["us", "vs", "ws", "zs"],
            _ => &["u", "w", "z"],
        };
        let around = self.live.union(self.entry.formula().free()).union(self.body.assigns());
        let taken =
            |y: Var| around.iter().chain(others.iter().copied()).any(|x| x.name() == y.name());
        let mut options = names.iter().map(|name| Var::new(name, like.sort()));
        options.find(|y| !taken(*y)).unwrap_or_else(|| Var::new(names[0], like.sort()).fresh(taken))
    }
}
