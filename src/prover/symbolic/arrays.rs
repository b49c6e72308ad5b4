//! Predicates that describe consecutive cells, told by the shape of their definitions.
//!
//! One case is empty, and the other has a cell beside a call at the next address. From that come the
//! lemmas that cut such an array at an index, that join two, that read and write an element, and that
//! make one kind of array into another. They are stated and proved when they are first needed.

use super::atom::{Atom, Kind};
use super::entailment::Decomposition;
use super::facts::Fact;
use super::heap::Heap;
use super::induction::Conjecture;
use super::lemma::{Goal, Instance};
use super::meter::unrecorded;
use super::normal::Clause;
use super::prover::Prover;
use super::replay::glue;
use super::synthesis::{Guess, Rank};
use super::terms::{self, Names, at_most, constant, difference, minus, nil, plus, term_of};
use crate::budget::{Budget, Memo, trace};
use crate::kernel::{Polynomial, Theorem};
use crate::logic::{Assertion, Form, Int, Lambda, Op, Predicate, Rel, Sort, Subst, Term, Var};
use crate::prover::laws::{Operation, Operator, Symbol, sequence, subformulas};
use crate::prover::limits::STEPS_FOR_AN_ARRAY;
use crate::rules::{
    Failure, Proved, all_of, backward, by_fixed_point, conjuncts, exists_all, forall_all,
    forall_intros, identity, specialize,
};

/// An array-like predicate. The terms are over its parameters.
#[derive(Clone, Debug)]
pub struct Array {
    predicate: Predicate,
    /// What the recursive call adds to each parameter.
    strides: Vec<Int>,
    start: Term,
    size: Term,
    /// The parameter that only says where it ends, and the number of cells in terms of that.
    limit: Option<(Var, Term)>,
    /// The parameter that has the values of the cells.
    contents: Option<Var>,
    /// Whether a cell may hold anything, as far as the other parameters are concerned.
    is_arbitrary: bool,
}

/// A lemma about an array and an index in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Law {
    Cut,
    Read(Operator),
    Write(Operator),
}

/// The variables of a [`Law`], beside the parameters.
struct Extras {
    index: Var,
    address: Var,
    /// What is written, as an instruction has it and as the contents do.
    written: [Var; 2],
}

/// A cell of an array in a heap.
pub struct Element {
    pub atom: usize,
    array: Array,
    index: Term,
}

fn operator(prover: &Prover, operation: Operation, sort: Sort) -> Option<Operator> {
    let symbols: Vec<Symbol> =
        prover.store.functions.iter().copied().map(Symbol::Function).collect();
    operation.find_or_define(sort, &symbols, prover.theory.budget())
}

impl Array {
    pub fn of(prover: &Prover, predicate: Predicate) -> Proved<Option<Self>> {
        if predicate.group().len() != 1 || predicate.is_pure() {
            return Ok(None);
        }
        if let Some(known) = prover.store.arrays.borrow().get(&predicate) {
            return Ok(known.clone());
        }
        let rules = prover
            .theory
            .meter()
            .attempt(u64::MAX, || prover.theory.rules(predicate))?
            .unwrap_or_default();
        let array = match &rules[..] {
            [a, b] => [(a, b), (b, a)]
                .into_iter()
                .find_map(|(a, b)| Self::read(prover, predicate, &a.premise, &b.premise)),
            _ => None,
        };
        prover.store.arrays.borrow_mut().insert(predicate, array.clone());
        Ok(array)
    }

    fn read(prover: &Prover, predicate: Predicate, base: &Clause, step: &Clause) -> Option<Self> {
        let ([], [a, b]) = (&base.atoms[..], &step.atoms[..]) else { return None };
        let (cell, call) = [(a, b), (b, a)]
            .into_iter()
            .find(|(cell, call)| cell.kind == Kind::Cell && call.kind == Kind::Call(predicate))?;
        let (params, start, value) = (predicate.params(), cell.args[0], cell.args[1]);
        let (mut strides, mut contents) = (Vec::new(), None);
        for (x, arg) in params.iter().zip(call.args.iter()) {
            let stride = match sequence(x.sort()) {
                _ if x.term() == *arg => Int::ZERO,
                Some([_, cons])
                    if step
                        .pure
                        .contains(&Assertion::equal(x.term(), cons.apply([value, *arg]))) =>
                {
                    contents.replace(*x).is_none().then_some(Int::ZERO)?
                }
                _ => constant(&difference(*arg, x.term()))?,
            };
            strides.push(stride);
        }
        let is_free = |x: Var| {
            !params.contains(&x)
                && step.pure.iter().filter(|p| p.mentions(x)).count()
                    == usize::from(contents.is_some())
        };
        let is_arbitrary = value.as_var().is_some_and(is_free);
        let mut array =
            Self { predicate, strides, start, size: nil(), limit: None, contents, is_arbitrary };
        let slope =
            |term: Term| constant(&difference(array.stepped(Term::num(1)).term(term), term));
        if slope(start) != Some(Int::ONE) || start.free().iter().any(|x| !params.contains(&x)) {
            return None;
        }
        // The empty case says that some number which each step lowers by one has come down to 0.
        let count = base.pure.iter().filter_map(|p| Polynomial::of_literal((*p).into())).find_map(
            |(side, equal)| {
                let (side, is_bound) = (term_of(&side), equal.is_none());
                match slope(side)? {
                    _ if equal == Some(false) => None,
                    slope if slope == Int::ONE => Some(term_of(&difference(nil(), side))),
                    slope => (slope == Int::NEG_ONE && !is_bound).then_some(side),
                }
            },
        );
        let limit = |count: Term| {
            Some((
                count.free().iter().find(|x| {
                    !start.mentions(*x)
                        && !value.mentions(*x)
                        && terms::solve(count, nil(), |y| *x == y).is_some()
                })?,
                count,
            ))
        };
        array.limit = count.and_then(limit);
        array.size = match contents {
            Some(xs) => operator(prover, Operation::Length, xs.sort())?.apply(&[xs.term()]),
            None => array.limit?.1,
        };
        Some(array)
    }

    /// The parameters of the call that is `by` cells further on, but for the contents.
    fn stepped(&self, by: Term) -> Subst {
        let moving = self
            .predicate
            .params()
            .iter()
            .zip(&self.strides)
            .filter(|(_, stride)| !stride.is_zero());
        Subst::new(moving.map(|(x, stride)| {
            (*x, term_of(&Polynomial::of(x.term()).plus(stride, &Polynomial::of(by))))
        }))
    }

    /// The limit for so many cells, if there is one.
    fn ending(&self, size: Term) -> Option<(Var, Term)> {
        let ((limit, count), n) = (self.limit?, Var::int("size|"));
        terms::solve(count, n.term(), |x| x == limit).map(|(x, value)| (x, value.subst(n, size)))
    }

    fn call(&self, pairs: impl IntoIterator<Item = (Var, Term)>) -> Assertion {
        Subst::new(pairs).assertion(self.predicate.as_lambda().body)
    }

    fn arguments(&self, atom: &Atom) -> Vec<(Var, Term)> {
        self.predicate.params().iter().copied().zip(atom.args.iter().copied()).collect()
    }

    /// The first address of a call, and its number of cells.
    fn extent(&self, atom: &Atom) -> [Term; 2] {
        [self.start, self.size].map(|term| Subst::new(self.arguments(atom)).term(term))
    }

    fn extras(&self) -> Extras {
        let parts = self.predicate.body().map(subformulas).unwrap_or_default();
        let fresh = |name| {
            Var::int(name).fresh(|x| {
                self.predicate.params().contains(&x) || parts.iter().any(|p| p.mentions(x))
            })
        };
        Extras {
            index: fresh("index"),
            address: fresh("address"),
            written: ["written", "stored"].map(fresh),
        }
    }

    /// The conditions of a law, and what then follows from a call.
    fn statement(&self, law: &Law, append: Option<&Operator>) -> Option<(Assertion, Assertion)> {
        let Extras { index, address, written: [written, stored] } = self.extras();
        let (i, address) = (index.term(), address.term());
        let within = [
            Assertion::equal(address, plus(self.start, i)),
            at_most(nil(), i),
            Assertion::compare(Rel::Lt, i, self.size),
        ];
        Some(match law {
            Law::Cut => {
                let (first, second) =
                    (self.call(self.ending(i)), self.stepped(i).assertion(self.call([])));
                let pieces = match self.contents {
                    None => Assertion::star([first, second]),
                    Some(xs) => {
                        let [us, vs] = ["us", "vs"].map(|name| {
                            Var::new(name, xs.sort())
                                .fresh(|x| self.predicate.params().contains(&x))
                        });
                        let both = Assertion::star([
                            first.subst(xs, us.term()),
                            second.subst(xs, vs.term()),
                        ]);
                        let joined =
                            Assertion::equal(xs.term(), append?.apply(&[us.term(), vs.term()]));
                        exists_all(
                            &[us, vs],
                            Assertion::and([
                                joined,
                                Assertion::equal(self.size.subst(xs, us.term()), i),
                                both,
                            ]),
                        )
                    }
                };
                (Assertion::and([at_most(nil(), i), at_most(i, self.size)]), pieces)
            }
            Law::Read(nth) => {
                let cell = Assertion::points_to(address, nth.apply(&[self.contents?.term(), i]));
                (Assertion::and(within), Assertion::star([cell, Assertion::truth(true)]))
            }
            Law::Write(set_nth) => {
                let after = self.call([(
                    self.contents?,
                    set_nth.apply(&[self.contents?.term(), i, stored.term()]),
                )]);
                let restored = Assertion::points_to(address, written.term()).wand(after);
                let same = Assertion::equal(written.term(), stored.term());
                (
                    Assertion::and(within.into_iter().chain([same])),
                    Assertion::star([Assertion::points_to(address, None), restored]),
                )
            }
        })
    }

    /// `⊢ conditions && call -> consequence`, if it can be proved.
    fn theorem(&self, prover: &Prover, law: &Law) -> Proved<Option<Theorem>> {
        static PROOFS: Memo<Assertion, Option<Theorem>> = Memo::new(STEPS_FOR_AN_ARRAY);
        let append = self.contents.and_then(|xs| operator(prover, Operation::Append, xs.sort()));
        let Some((conditions, consequence)) = self.statement(law, append.as_ref()) else {
            return Ok(None);
        };
        let goal = Assertion::and([conditions, self.call([])]).implies(consequence);
        let work = |own: &Budget| {
            trace::attempt("a lemma about arrays", goal, own, || {
                self.by_induction(goal, conditions, consequence, own)
            })
            .ok()
        };
        Ok(unrecorded(|| PROOFS.get(goal, prover.theory.budget(), work))?.value)
    }

    /// At index 0 the call only has to be unfolded. At a later one the hypothesis is needed for the
    /// index before, and is put in so that what is left takes no induction.
    fn by_induction(
        &self,
        goal: Assertion,
        conditions: Assertion,
        consequence: Assertion,
        budget: &Budget,
    ) -> Proved {
        let prover = Prover::new(
            Rank::Composition,
            super::Survey::of([goal].into_iter()).functions,
            &[],
            budget,
        )?;
        let (call, index, params) = (self.call([]), self.extras().index, self.predicate.params());
        let others: Vec<Var> = goal.free().iter().filter(|x| !params.contains(x)).collect();
        let claim = forall_all(&others, Assertion::or([!conditions, consequence]));
        let at = |i: Term| {
            others.iter().map(|x| if *x == index { i } else { x.term() }).collect::<Vec<_>>()
        };
        let (i, is_first) = (index.term(), Assertion::equal(index.term(), nil()));
        let step = |_, step: Assertion| {
            let Form::Implies(body, _) = *step.form() else { return Err(Failure::Stuck(step)) };
            let plain = weakened(body, &|call, _| identity(call))?;
            let unfolding = backward(&Theorem::unfold(call)?)?;
            let plain = plain
                .then(&Theorem::rearrange(plain.implication()?.1, unfolding.implication()?.0)?)?
                .then(&unfolding)?;
            let earlier = weakened(body, &|_, hypothesis| {
                specialize(hypothesis, &at(minus(i, Term::num(1))))
            })?;
            let mut steps = Vec::new();
            for (case, link) in [(is_first, plain), (!is_first, earlier)] {
                let given = all_of([case, conditions, link.implication()?.1]);
                steps
                    .extend([link, Decomposition::new(&prover).valid(given.implies(consequence))?]);
            }
            Ok(forall_intros(
                &glue(body.implies(Assertion::or([!conditions, consequence])), &steps)?,
                &others,
            )?)
        };
        let mut steps = by_fixed_point(
            self.predicate,
            &[Lambda { params: params.to_vec(), body: claim }],
            step,
        )?;
        steps.push(specialize(claim, &at(i))?);
        glue(goal, &steps)
    }

    /// The lemma that cuts the call after so many cells.
    pub fn cut(&self, prover: &Prover, atom: &Atom, index: Term) -> Proved<Option<Instance>> {
        let Some(theorem) = self.theorem(prover, &Law::Cut)? else { return Ok(None) };
        let given = [self.arguments(atom), vec![(self.extras().index, index)]].concat();
        let vars: Vec<Var> = given.iter().map(|(x, _)| *x).collect();
        Ok(prover
            .theory
            .lemmas(&theorem, &vars, Clause::first_compound)?
            .pop()
            .map(|lemma| (lemma, given)))
    }
}

/// `⊢ p -> q`, where `q` has what `link` concludes in the place of each call with its hypothesis.
fn weakened(p: Assertion, link: &dyn Fn(Assertion, Assertion) -> crate::kernel::Result) -> Proved {
    if let [call, hypothesis] = conjuncts(p)[..]
        && matches!((call.form(), hypothesis.form()), (Form::Call(..), Form::Forall(..)))
    {
        let link = link(call, hypothesis)?;
        return glue(p.implies(link.implication()?.1), &[link]);
    }
    let Some((connective, parts)) = p.split().filter(|_| !p.is_pure()) else {
        return Ok(identity(p)?);
    };
    let links = parts.into_iter().map(|part| weakened(part, link)).collect::<Proved<Vec<_>>>()?;
    Ok(Theorem::monotone(connective, &links)?)
}

/// That two arrays join, and that one kind is another with the same cells, or the start of another.
pub fn guess(prover: &Prover, from: Predicate, to: Predicate) -> Proved<Option<Vec<Guess>>> {
    let (Some(first), Some(other)) = (Array::of(prover, from)?, Array::of(prover, to)?) else {
        return Ok(None);
    };
    let (call, mut names) = (first.call([]), Names::default());
    let conjecture = |pure, atoms: &[Assertion], conclusion| {
        vec![Conjecture::new(pure, atoms.iter().copied().map(Atom::of).collect(), conclusion).0]
    };
    if from == to {
        let (mut second, mut whole, mut pure) =
            (first.stepped(first.size).assertion(call).terms(), Vec::new(), Vec::new());
        let place = |x: Var| from.params().iter().position(|y| x == *y).unwrap_or(0);
        if let Some((limit, count)) = first.limit {
            let end = names.fresh(limit).term();
            second[place(limit)] = term_of(
                &Polynomial::of(end)
                    .plus(&first.strides[place(limit)], &Polynomial::of(first.size)),
            );
            whole.push((limit, end));
            pure.extend([at_most(nil(), count), at_most(count, count.subst(limit, end))]);
        }
        if let Some(xs) = first.contents {
            let (ys, Some(append)) =
                (names.fresh(xs).term(), operator(prover, Operation::Append, xs.sort()))
            else {
                return Ok(None);
            };
            second[place(xs)] = ys;
            whole.push((xs, append.apply(&[xs.term(), ys])));
        }
        let both = [call, Assertion::call(from, second)];
        return Ok(Some(vec![conjecture(pure, &both, first.call(whole))]));
    }
    let fresh: Vec<(Var, Term)> =
        to.params().iter().map(|x| (*x, names.fresh(*x).term())).collect();
    let mut renaming = Subst::new(fresh.iter().copied());
    let (mut target, mut size) = (other.call(fresh.iter().copied()), renaming.term(other.size));
    let is_own = |x: Var| fresh.iter().any(|(_, y)| *y == x.term());
    let (start, count) =
        (renaming.term(other.start), other.limit.map(|(_, count)| renaming.term(count)));
    let Some((x, value)) = terms::solve(start, first.start, is_own).filter(|_| other.is_arbitrary)
    else {
        return Ok(None);
    };
    (target, size) = (target.subst(x, value), size.subst(x, value));
    let natural: Vec<_> =
        first.contents.is_none().then(|| at_most(nil(), first.size)).into_iter().collect();
    let composition = other.contents.is_none().then(|| {
        let args = to.params().iter().copied().zip(target.terms());
        // The size stays apart until the parameters are replaced, since it has those of `from`.
        let by = Var::int("size|");
        let rest = Subst::new(args).assertion(other.stepped(by.term()).assertion(other.call([])));
        let pure = [&natural[..], &[at_most(first.size, size)]].concat();
        conjecture(pure, &[call, rest.subst(by, first.size)], target)
    });
    if let Some((y, end)) =
        count.and_then(|count| terms::solve(count.subst(x, value), first.size, is_own))
    {
        target = target.subst(y, end);
    }
    let conclusion = match other
        .contents
        .zip(first.contents)
        .filter(|(ys, xs)| ys.sort() == xs.sort())
    {
        Some((ys, xs)) => target.subst(renaming.term(ys.term()).as_var().unwrap_or(ys), xs.term()),
        None if let Some(ys) = other.contents.and_then(|ys| renaming.term(ys.term()).as_var()) => {
            Assertion::exists(ys, Assertion::and([Assertion::equal(size, first.size), target]))
        }
        None => target,
    };
    Ok(Some([conjecture(natural, &[call], conclusion)].into_iter().chain(composition).collect()))
}

/// The arrays of the heap that an address is counted from or compared with, and the index that it has there.
pub fn elements(prover: &Prover, heap: &Heap, address: Term) -> Proved<Vec<Element>> {
    let (address, mut found) = (heap.facts.normal(address), Vec::new());
    for (atom, call) in heap.atoms().enumerate() {
        let Some(array) = call.predicate().map(|it| Array::of(prover, it)).transpose()?.flatten()
        else {
            continue;
        };
        let start = heap.facts.normal(array.extent(call)[0]);
        let index = heap.facts.normal(minus(address, start));
        let relates = |fact: &Fact| {
            [start, address].iter().all(|term| fact.variables().any(|x| term.mentions(x)))
        };
        if start.free().is_empty()
            || start.free().iter().any(|x| !index.mentions(x))
            || heap.facts.others().iter().any(relates)
        {
            found.push(Element { atom, array, index });
        }
    }
    Ok(found)
}

/// The cuts that make a piece begin or end where an atom of the goal does.
pub fn cuts(prover: &Prover, heap: &Heap, goal: &Goal) -> Proved<Vec<Instance>> {
    let (mut bounds, mut instances) = (Vec::new(), Vec::new());
    // The proof of the lemma must not ask for it.
    for lemma in goal.disjuncts.iter().filter(|_| prover.rank == Rank::Goal) {
        let is_given = |term: &Term| lemma.premise.vars.iter().all(|x| !term.mentions(*x));
        for atom in &lemma.premise.atoms {
            bounds.extend((atom.kind == Kind::Cell).then(|| atom.args[0]).filter(is_given));
            let Some(array) =
                atom.predicate().map(|it| Array::of(prover, it)).transpose()?.flatten()
            else {
                continue;
            };
            let [start, size] = array.extent(atom);
            let stated = lemma.facts.iter().filter_map(|fact| match *fact {
                Fact::Equal(a, b) => {
                    [(a, b), (b, a)].into_iter().find(|(a, _)| *a == size).map(|(_, b)| b)
                }
                _ => None,
            });
            let size = [size].into_iter().chain(stated).find(is_given);
            bounds.extend(
                [start]
                    .into_iter()
                    .chain(size.map(|size| Term::app(Op::Add, [start, size])))
                    .filter(is_given),
            );
        }
    }
    for bound in bounds {
        for element in elements(prover, heap, bound)? {
            let (Element { array, index, .. }, call) = (&element, &heap.slots[element.atom].atom);
            let (size, entails) =
                (array.extent(call)[1], |p| prover.theory.oracle.entails(heap, Fact::of(p)));
            let is_end = entails(Assertion::equal(*index, nil()))?
                || entails(Assertion::equal(*index, size))?;
            if !is_end && entails(at_most(nil(), *index))? && entails(at_most(*index, size))? {
                instances.extend(array.cut(prover, call, *index)?);
            }
        }
    }
    Ok(instances)
}

impl Element {
    pub fn is_first(&self) -> bool {
        self.index == nil()
    }

    /// What must hold for it to be in the array.
    pub fn range(&self, heap: &Heap) -> [Fact; 2] {
        let size = self.array.extent(&heap.slots[self.atom].atom)[1];
        [at_most(nil(), self.index), Assertion::compare(Rel::Lt, self.index, size)].map(Fact::of)
    }

    pub fn cut(&self, prover: &Prover, heap: &Heap) -> Proved<Option<Instance>> {
        self.array.cut(prover, &heap.slots[self.atom].atom, self.index)
    }

    /// Whether the array can stay whole. At its first cell it does so only where the goal speaks of
    /// elements by their index, since otherwise it will want the rest as an array of its own.
    pub fn is_indexed(&self, prover: &Prover) -> bool {
        let symbols: Vec<Symbol> =
            prover.store.functions.iter().copied().map(Symbol::Function).collect();
        let is_spoken_of = |xs: Var| {
            [Operation::Nth, Operation::SetNth]
                .iter()
                .any(|it| it.among(xs.sort(), &symbols).is_some())
        };
        self.array.is_arbitrary
            && self.array.contents.is_some_and(|xs| !self.is_first() || is_spoken_of(xs))
    }

    /// `⊢ conditions && call -> e |-> value * true` or, for what is `written` and its value,
    /// `⊢ conditions && call -> e |-> _ * (e |-> written -* call')`.
    pub fn access(
        &self,
        prover: &Prover,
        heap: &Heap,
        e: Term,
        written: Option<[Term; 2]>,
    ) -> Proved<Option<Theorem>> {
        let operator = |operation| operator(prover, operation, self.array.contents?.sort());
        let law = if written.is_some() {
            operator(Operation::SetNth).map(Law::Write)
        } else {
            operator(Operation::Nth).map(Law::Read)
        };
        let Some(theorem) = law.map(|law| self.array.theorem(prover, &law)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let (extras, mut pairs) =
            (self.array.extras(), self.array.arguments(&heap.slots[self.atom].atom));
        pairs.extend([(extras.index, self.index), (extras.address, e)]);
        pairs.extend(extras.written.into_iter().zip(written.into_iter().flatten()));
        Ok(Some(theorem.substitute(&pairs)?))
    }
}
