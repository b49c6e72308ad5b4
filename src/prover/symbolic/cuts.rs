//! Lemmas that take a call apart where unfolding cannot: at a given size, where its contents are
//! joined, or at its far end.
//!
//! All are converses of a composition.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::atom::{Atom, Kind, star_of};
use super::facts::Fact;
use super::heap::Heap;
use super::induction::Conjecture;
use super::lemma::{Goal, Instance, Lemma};
use super::normal::Clause;
use super::prover::Prover;
use super::store::Topic;
use super::synthesis::{self, Guess};
use super::terms::{Names, minus, nil};
use super::theory::Theory;
use super::witnesses::joins;
use crate::logic::{Assertion, Op, Predicate, Subst, Term, Var};
use crate::prover::limits::SMALLEST_UNFOLDINGS;
use crate::rules::{Proved, exists_all};

/// The argument that is the size of a call, if just one is a number.
fn size_of(theory: &Theory, atom: &Atom) -> Proved<Option<(Predicate, usize)>> {
    let Some(predicate) = atom.predicate() else { return Ok(None) };
    let summary = theory.summary(predicate)?;
    Ok(if let [k] = summary.numeric[..] { Some((predicate, k)) } else { None })
}

/// Ways to cut a call in two, so that one piece has one of the sizes. The first piece is of the
/// call's own predicate, or of one that the goal has beside it.
pub fn cuts(prover: &Prover, heap: &Heap, goal: &Goal, sizes: &[Term]) -> Proved<Vec<Instance>> {
    let mut instances = Vec::new();
    for call in heap.atoms().filter(|_| !sizes.is_empty()) {
        let Some((whole, k)) = size_of(&prover.theory, call)? else { continue };
        let mut pieces = vec![whole];
        for atom in goal.atoms().filter(|_| goal.atoms().any(|it| it.kind == call.kind)) {
            let piece = size_of(&prover.theory, atom)?.map(|(piece, _)| piece);
            pieces.extend(piece.filter(|piece| !pieces.contains(piece)));
        }
        for piece in pieces {
            let Some(cut) = synthesis::lemmas(prover, Topic::Cut(piece, whole))?.pop() else {
                continue;
            };
            // The lemma's variables are the call's arguments, and then the size of the rest.
            let total = heap.facts.normal(call.args[k]);
            for size in sizes.iter().copied().filter(|size| ![total, nil()].contains(size)) {
                for rest in [minus(total, size), size] {
                    let values = call.args.iter().copied().chain([heap.facts.normal(rest)]);
                    instances.push((
                        cut.clone(),
                        cut.premise.vars.iter().copied().zip(values).collect(),
                    ));
                }
            }
        }
    }
    Ok(instances)
}

/// Ways to cut the calls whose contents are joined, as in `xs ++ ys`, at that place.
pub fn at_joins(prover: &Prover, heap: &Heap, goal: &Goal) -> Proved<Vec<Instance>> {
    let pieces: IndexSet<Predicate, FxBuildHasher> =
        goal.atoms().filter_map(Atom::predicate).collect();
    let pieces: Vec<Predicate> = pieces.into_iter().collect();
    let calls = heap.atoms().filter(|_| goal.atoms().nth(1).is_some());
    Ok(calls.map(|call| at_join(prover, heap, call, &pieces)).collect::<Proved<Vec<_>>>()?.concat())
}

/// Likewise for one call, with one of these predicates for the first piece.
pub fn at_join(
    prover: &Prover,
    heap: &Heap,
    call: &Atom,
    pieces: &[Predicate],
) -> Proved<Vec<Instance>> {
    let (call, mut instances) = (call.map(|arg| heap.facts.normal(arg)), Vec::new());
    let Some((whole, (k, halves))) = call.predicate().zip(joined(&call)) else {
        return Ok(instances);
    };
    for piece in pieces {
        for lemma in synthesis::lemmas(prover, Topic::Split(*piece, whole))? {
            let Some((_, vars)) = joined(&lemma.premise.atoms[0]).filter(|(at, _)| *at == k) else {
                continue;
            };
            let given = vars.iter().filter_map(|x| x.as_var()).zip(halves).collect();
            instances.push((lemma, given));
        }
    }
    Ok(instances)
}

/// The argument of a call that is two data values joined, and those.
fn joined(call: &Atom) -> Option<(usize, [Term; 2])> {
    call.args.iter().enumerate().find_map(|(k, arg)| match arg.as_app()? {
        (Op::Function(f), &[first, second]) if joins(f, arg.sort()) => Some((k, [first, second])),
        _ => None,
    })
}

/// `p(xs ++ ys) -> exists ... q(xs) * p(ys)`, for each composition that joins contents.
pub fn guess_splits(links: &[Arc<Lemma>]) -> Vec<Guess> {
    let guess = |link: &Arc<Lemma>| {
        let whole = link
            .target
            .clone()
            .filter(|it| joined(it).is_some() && link.premise.atoms.len() == 2)?;
        let calls: Vec<Atom> = link
            .premise
            .atoms
            .iter()
            .map(|it| Atom::new(it.kind, it.args.iter().copied()))
            .collect();
        let both = star_of(&calls);
        let hidden: Vec<Var> = both.free().iter().filter(|x| !whole.core().mentions(*x)).collect();
        Some(vec![Conjecture::new(Vec::new(), vec![whole], exists_all(&hidden, both)).0])
    };
    links.iter().filter_map(guess).collect()
}

/// The lemma that unfolds a call from its far end, with the call's arguments.
pub fn ending(prover: &Prover, call: &Atom) -> Proved<Option<Instance>> {
    let Some(predicate) = call.predicate() else { return Ok(None) };
    Ok(synthesis::lemmas(prover, Topic::Ending(predicate))?.pop().map(|lemma| {
        let given = lemma.premise.vars.iter().copied().zip(call.args.iter().copied()).collect();
        (lemma, given)
    }))
}

pub fn guess_cuts(theory: &Theory, links: &[Arc<Lemma>]) -> Proved<Vec<Guess>> {
    links.iter().filter_map(|link| converse(theory, link).transpose()).collect()
}

pub fn guess_endings(theory: &Theory, links: &[Arc<Lemma>]) -> Proved<Vec<Guess>> {
    links.iter().filter_map(|link| last_step(theory, link).transpose()).collect()
}

/// `p(n) -> exists ... q(n - rest) * p(rest)`, for pieces of any size that the predicates allow.
fn converse(theory: &Theory, link: &Lemma) -> Proved<Option<Guess>> {
    let (Some(whole), [first, second]) = (&link.target, &link.premise.atoms[..]) else {
        return Ok(None);
    };
    let mut names = Names::avoiding(link.premise.vars.iter().copied().collect());
    let [total, rest] = [(); 2].map(|()| names.fresh(Var::int("n")).term());
    let (mut calls, mut pure) = (Vec::new(), Vec::new());
    for (atom, n) in [(whole, total), (first, minus(total, rest)), (second, rest)] {
        let Some((predicate, size)) = size_of(theory, atom)? else { return Ok(None) };
        let summary = theory.summary(predicate)?;
        let allowed = summary.sizes().filter(|_| n != total);
        pure.extend(allowed.map(|fact| fact.formula().subst(predicate.params()[size], n)));
        let args = atom.args.iter().enumerate().map(|(k, arg)| if k == size { n } else { *arg });
        calls.push(Atom::new(atom.kind, args));
    }
    let (both, whole) = (star_of(&calls[1..]), calls.swap_remove(0));
    if second.kind != whole.kind || whole.args.iter().any(|arg| arg.as_var().is_none()) {
        return Ok(None);
    }
    let outer = |x: &Var| x.term() == rest || whole.args.contains(&x.term());
    let hidden: Vec<Var> = both.free().iter().filter(|x| !outer(x)).collect();
    Ok(Some(vec![Conjecture::new(pure, vec![whole], exists_all(&hidden, both)).0]))
}

/// `p -> smallest || exists ... p * last`, where `last` is the link's second piece, as small as
/// it can be with a cell in it.
fn last_step(theory: &Theory, link: &Lemma) -> Proved<Option<Guess>> {
    let (Some(whole), [first, second]) = (&link.target, &link.premise.atoms[..]) else {
        return Ok(None);
    };
    let Some(predicate) = whole.predicate() else { return Ok(None) };
    let mut names = Names::default();
    let params: Vec<Var> = predicate.params().iter().map(|x| names.fresh(*x)).collect();
    let call = Atom::new(Kind::Call(predicate), params.iter().map(|x| x.term()));
    let mut renaming = Subst::new(link.premise.vars.iter().map(|x| (*x, names.fresh(*x).term())));
    let [whole, first, second] = [whole, first, second]
        .map(|atom| Atom::new(atom.kind, atom.args.iter().map(|it| renaming.term(*it))));
    let same =
        params.iter().zip(whole.args.iter()).map(|(x, arg)| Assertion::equal(x.term(), *arg));
    let pure = same.chain(link.premise.pure.iter().map(|fact| renaming.assertion(*fact))).collect();
    let smallest = Clause { atoms: vec![call.clone()], ..Clause::default() };
    let last = Clause { vars: Vec::new(), pure, atoms: vec![second] };
    let mut cases = Vec::new();
    for (clause, before) in [(smallest, None), (last, Some(&first))] {
        let heap = theory.extend(&Heap::empty(names), &clause, 0)?;
        let mut instances = Vec::new();
        smallest_cases(theory, &heap, predicate.group(), SMALLEST_UNFOLDINGS, &mut instances)?;
        let cells = |heap: &Heap| heap.atoms().filter(|atom| atom.kind == Kind::Cell).count();
        let least =
            instances.iter().map(cells).filter(|count| before.is_none() || *count > 0).min();
        let chosen = instances.iter().filter(|instance| Some(cells(instance)) == least);
        cases.extend(chosen.map(|instance| describe(instance, before, &params)));
    }
    Ok(Some(vec![Conjecture::new(Vec::new(), vec![call], Assertion::or(cases)).0]))
}

/// The cases of `heap` that call nothing in `group`, within some unfoldings.
fn smallest_cases(
    theory: &Theory,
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
            for case in theory.unfold(heap, atom)?.cases {
                smallest_cases(theory, &case, group, unfoldings - 1, found)?;
            }
        }
    }
    Ok(())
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
