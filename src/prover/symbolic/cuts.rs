//! Lemmas that take a call apart where unfolding cannot: at a given size, or at its far end.
//!
//! Both are converses of the lemma that composes the predicate with itself.

use std::rc::Rc;

use super::atom::{Atom, Kind, star_of};
use super::facts::Fact;
use super::heap::Heap;
use super::induction::{Conjecture, Instance};
use super::lemma::Lemma;
use super::links::STEPS_TO_PROVE;
use super::normal::Clause;
use super::prover::Prover;
use super::terms::{Names, minus, nil};
use crate::logic::{Assertion, Predicate, Subst, Term, Var};
use crate::rules::{Proved, exists_all};

/// How many unfoldings it may take to reach the smallest instances of a predicate.
const UNFOLDINGS: u32 = 3;

/// `p(n) -> exists ... p(n - rest) * p(rest)`, for a predicate that has its size as an argument.
pub struct Cut {
    lemma: Rc<Lemma>,
    rest: Var,
}

impl Prover<'_> {
    /// Ways to cut a call in two, so that one piece has one of the sizes.
    pub fn cuts(&mut self, heap: &Heap, sizes: &[Term]) -> Proved<Vec<Instance>> {
        let mut instances = Vec::new();
        for slot in heap.calls().map(|atom| &heap.slots[atom]) {
            let numeric = slot.summary.as_ref().map_or(&[][..], |summary| &summary.numeric);
            let (Some(predicate), &[k]) = (slot.atom.predicate(), numeric) else { continue };
            let Some(cut) = self.cut(predicate, k)? else { continue };
            let vars = cut.lemma.premise.atoms.iter().flat_map(Atom::variables);
            let given: Vec<(Var, Term)> = vars.zip(slot.atom.args.iter().copied()).collect();
            let whole = heap.facts.normal(slot.atom.args[k]);
            for size in sizes.iter().copied().filter(|size| ![whole, nil()].contains(size)) {
                for rest in [minus(whole, size), size] {
                    let rest = (cut.rest, heap.facts.normal(rest));
                    instances.push((cut.lemma.clone(), [&given[..], &[rest]].concat()));
                }
            }
        }
        Ok(instances)
    }

    fn cut(&mut self, predicate: Predicate, size: usize) -> Proved<Option<Rc<Cut>>> {
        if !self.theory.cuts.contains_key(&predicate) {
            self.theory.cuts.insert(predicate, None);
            for link in self.links((predicate, predicate))? {
                let cut = |prover: &mut Self| prover.reverse(&link, predicate, size);
                if let Some(Some(cut)) =
                    self.unbounded(|prover| prover.attempt(STEPS_TO_PROVE, cut))?
                {
                    self.theory.cuts.insert(predicate, Some(Rc::new(cut)));
                    break;
                }
            }
        }
        Ok(self.theory.cuts.get(&predicate).cloned().flatten())
    }

    /// The converse of a composition, for pieces of any size that the predicate allows.
    fn reverse(&mut self, link: &Lemma, predicate: Predicate, size: usize) -> Proved<Option<Cut>> {
        let (Some(whole), [first, second]) = (&link.target, &link.premise.atoms[..]) else {
            return Ok(None);
        };
        let mut names = Names::avoiding(link.premise.vars.iter().copied().collect());
        let [total, rest] = [(); 2].map(|()| names.fresh(predicate.params()[size]).term());
        let sized = |atom: &Atom, n: Term| {
            Atom::new(
                atom.kind,
                atom.args.iter().enumerate().map(|(k, arg)| if k == size { n } else { *arg }),
            )
        };
        let (whole, pieces) =
            (sized(whole, total), [sized(first, minus(total, rest)), sized(second, rest)]);
        if second.kind != first.kind || whole.args.iter().any(|arg| arg.as_var().is_none()) {
            return Ok(None);
        }
        let summary = self.summary(predicate)?;
        let bounds = if summary.base.is_some() {
            &summary.always[..]
        } else {
            summary.step.as_deref().unwrap_or(&[])
        };
        let bounds = bounds.iter().filter(|fact| matches!(fact, Fact::Other(_)));
        let at = |fact: &Fact, n: Term| fact.formula().subst(predicate.params()[size], n);
        let pure =
            bounds.flat_map(|fact| pieces.iter().map(move |it| at(fact, it.args[size]))).collect();
        let both = Assertion::star(pieces.iter().map(Atom::formula));
        let outer = |x: &Var| x.term() == rest || whole.args.contains(&x.term());
        let hidden: Vec<Var> = both.free().iter().filter(|x| !outer(x)).collect();
        let (conjecture, old) =
            Conjecture::new(pure, vec![whole.clone()], exists_all(&hidden, both));
        let Some(&(rest, _)) = old.iter().find(|(_, term)| *term == rest) else { return Ok(None) };
        if !self.seems_true(&conjecture)? {
            return Ok(None);
        }
        Ok(self.establish(&conjecture, 2)?.map(|lemma| Cut { lemma, rest }))
    }

    /// The lemma that unfolds a call from its far end, with the call's arguments.
    pub fn ending(&mut self, call: &Atom) -> Proved<Option<Instance>> {
        let Some(predicate) = call.predicate() else { return Ok(None) };
        if !self.theory.endings.contains_key(&predicate) {
            self.theory.endings.insert(predicate, None);
            for link in self.links((predicate, predicate))? {
                let work = |prover: &mut Self| prover.last_step(&link, predicate);
                if let Some(Some(lemma)) =
                    self.unbounded(|prover| prover.attempt(STEPS_TO_PROVE, work))?
                {
                    self.theory.endings.insert(predicate, Some(lemma));
                    break;
                }
            }
        }
        Ok(self.theory.endings.get(&predicate).cloned().flatten().map(|lemma| {
            let given = lemma.premise.vars.iter().copied().zip(call.args.iter().copied()).collect();
            (lemma, given)
        }))
    }

    /// `p -> smallest || exists ... p * last`, where `last` is the link's second piece, as small as
    /// it can be with a cell in it.
    fn last_step(&mut self, link: &Lemma, predicate: Predicate) -> Proved<Option<Rc<Lemma>>> {
        let (Some(whole), [first, second]) = (&link.target, &link.premise.atoms[..]) else {
            return Ok(None);
        };
        let mut names = Names::default();
        let params: Vec<Var> = predicate.params().iter().map(|x| names.fresh(*x)).collect();
        let call = Atom::new(Kind::Call(predicate), params.iter().map(|x| x.term()));
        let mut renaming =
            Subst::new(link.premise.vars.iter().map(|x| (*x, names.fresh(*x).term())));
        let [whole, first, second] = [whole, first, second]
            .map(|atom| Atom::new(atom.kind, atom.args.iter().map(|it| renaming.term(*it))));
        let same =
            params.iter().zip(whole.args.iter()).map(|(x, arg)| Assertion::equal(x.term(), *arg));
        let pure =
            same.chain(link.premise.pure.iter().map(|fact| renaming.assertion(*fact))).collect();
        let smallest = Clause { atoms: vec![call.clone()], ..Clause::default() };
        let last = Clause { vars: Vec::new(), pure, atoms: vec![second] };
        let mut cases = Vec::new();
        for (clause, before) in [(smallest, None), (last, Some(&first))] {
            let heap = self.extend(&Heap::empty(names), &clause, 0)?;
            let mut instances = Vec::new();
            self.instances(&heap, predicate.group(), UNFOLDINGS, &mut instances)?;
            let cells = |heap: &Heap| heap.atoms().filter(|atom| atom.kind == Kind::Cell).count();
            let least =
                instances.iter().map(cells).filter(|count| before.is_none() || *count > 0).min();
            let chosen = instances.iter().filter(|instance| Some(cells(instance)) == least);
            cases.extend(chosen.map(|instance| describe(instance, before, &params)));
        }
        let (conjecture, _) = Conjecture::new(Vec::new(), vec![call], Assertion::or(cases));
        if !self.seems_true(&conjecture)? {
            return Ok(None);
        }
        match self.establish(&conjecture, 2)? {
            None => self.establish(&conjecture, 3),
            proved => Ok(proved),
        }
    }

    /// The cases of `heap` that call nothing in `group`, within some unfoldings.
    fn instances(
        &mut self,
        heap: &Heap,
        group: &[Predicate],
        unfoldings: u32,
        found: &mut Vec<Heap>,
    ) -> Proved<()> {
        let within =
            |atom: &usize| heap.slots[*atom].atom.predicate().is_some_and(|it| group.contains(&it));
        match heap.calls().find(within) {
            _ if heap.absurd => {}
            None => found.push(heap.clone()),
            Some(_) if unfoldings == 0 => {}
            Some(atom) => {
                for case in self.unfold(heap, atom)?.cases {
                    self.instances(&case, group, unfoldings - 1, found)?;
                }
            }
        }
        Ok(())
    }
}

/// `before * heap`, as an assertion about `params` alone.
fn describe(heap: &Heap, before: Option<&Atom>, params: &[Var]) -> Assertion {
    let facts = &heap.facts;
    let equations =
        params.iter().map(|x| (x.term(), facts.normal(x.term()))).filter(|(x, value)| x != value);
    let pure = equations
        .map(|(x, value)| Fact::Equal(x, value))
        .chain(facts.disequalities())
        .chain(facts.others().iter().copied());
    let atoms: Vec<Atom> = before
        .into_iter()
        .chain(heap.atoms())
        .map(|atom| atom.map(|term| facts.normal(term)))
        .collect();
    let body = Assertion::and(pure.map(Fact::formula).chain([star_of(&atoms)]));
    exists_all(&body.free().iter().filter(|x| !params.contains(x)).collect::<Vec<_>>(), body)
}
