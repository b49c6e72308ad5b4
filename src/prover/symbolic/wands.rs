//! Magic wands: as lemmas on the left, and on the right as the atoms that take what is left over.
//!
//! A wand on the right is proved last, as a goal of its own. Before that the matcher has to know
//! which atoms it gets, and the values of any unknowns that only it mentions.

use std::sync::Arc;

use super::atom::{Atom, Kind};
use super::heap::Heap;
use super::lemma::{Lemma, open};
use super::normal::Clause;
use super::prover::Prover;
use super::search::{Scope, Search};
use super::terms::is_unknown;
use super::theory::Theory;
use crate::logic::{Assertion, Form, Subst, Term, Var};
use crate::prover::limits::{PROBE_DEPTH, PROBE_STEPS};
use crate::rules::{Proved, body_at, taut, uncurry};

/// `(p -* q) * p -> q`, for each wand on the left, perhaps under `forall` and pure conditions.
pub fn wands(theory: &Theory, heap: &Heap) -> Proved<Vec<Arc<Lemma>>> {
    let mut lemmas = Vec::new();
    for atom in heap.atoms().filter(|atom| matches!(atom.kind, Kind::Other(_))) {
        let (mut opened, vars) = open(atom.core())?;
        while let (given, body) = opened.implication()?
            && let Form::Implies(condition, rest) = *body.form()
            && condition.is_pure()
        {
            opened = taut(Assertion::and([condition, given]).implies(rest), &[&opened])?;
        }
        if let Form::Wand(..) = opened.implication()?.1.form() {
            lemmas.extend(theory.lemmas(&uncurry(&opened)?, &vars, Clause::first_compound)?);
        }
    }
    Ok(lemmas)
}

/// The addresses at which the structures of `p` start. Those of a wand are its conclusion's.
fn roots(theory: &Theory, p: Assertion, found: &mut Vec<Term>) -> Proved<()> {
    theory.spend(1)?;
    match (p.form(), p.split()) {
        _ if p.is_pure() => {}
        (Form::PointsTo(address, _) | Form::Has(address, _), _) => found.push(*address),
        (Form::Call(predicate, args), _) => {
            let allocated = &theory.summary(*predicate)?.allocated;
            found.extend(allocated.iter().map(|k| args[*k]));
        }
        (Form::Wand(_, q), _) => roots(theory, *q, found)?,
        (_, Some((_, parts))) => parts.into_iter().try_for_each(|it| roots(theory, it, found))?,
        _ => {}
    }
    Ok(())
}

/// Gives each of `atoms` to one of `wanted`: to the first whose roots lead to it by pointers, or else
/// to the one that a chain of shared variables leads to, or else to the last.
pub fn share_out(
    theory: &Theory,
    heap: &Heap,
    atoms: &[usize],
    wanted: &[&Atom],
) -> Proved<Vec<Vec<usize>>> {
    if wanted.len() < 2 {
        return Ok(wanted.iter().map(|_| atoms.to_vec()).collect());
    }
    let variables = |terms: &mut dyn Iterator<Item = Term>| -> Vec<Var> {
        terms.flat_map(|term| heap.facts.normal(term).free().iter()).collect()
    };
    let all = |atom: &Atom| variables(&mut atom.terms());
    let entries = |atom: &Atom| {
        let mut found = Vec::new();
        roots(theory, atom.core(), &mut found).map(|()| variables(&mut found.into_iter()))
    };
    let mut rest = Vec::new();
    for index in atoms {
        let atom = &heap.slots[*index].atom;
        rest.push((*index, [entries(atom)?, all(atom)]));
    }
    let mut reached = wanted.iter().map(|atom| entries(atom)).collect::<Proved<Vec<_>>>()?;
    let mut shares = vec![Vec::new(); wanted.len()];
    for pass in 0..2 {
        loop {
            let (near, before) = (reached.clone(), rest.len());
            rest.retain(|(atom, own)| {
                let shared = |k: &usize| own[pass].iter().filter(|x| near[*k].contains(x)).count();
                let best = (0..near.len()).rev().max_by_key(shared).filter(|k| shared(k) > 0);
                best.inspect(|k| shares[*k].push(*atom))
                    .map(|k| reached[k].extend(&own[1]))
                    .is_none()
            });
            if rest.len() == before {
                break;
            }
        }
        reached.iter_mut().zip(wanted).for_each(|(near, atom)| near.extend(all(atom)));
    }
    shares[wanted.len() - 1].extend(rest.into_iter().map(|(atom, _)| atom));
    Ok(shares)
}

/// Values for the unknowns in the conclusion of a wanted wand, at which some of the heap and the
/// wand's premise imply that conclusion. They are read off a short search that proves nothing.
pub fn probe(prover: &Prover, heap: Heap, wand: &Atom) -> Proved<Vec<(Var, Term)>> {
    let (theory, outer, mut heap) = (&prover.theory, heap.names, heap);
    let (mut p, mut given) = (wand.core(), Vec::new());
    // The search has unknowns of its own, by the same names.
    let unknowns: Vec<Var> = p.free().iter().filter(|x| is_unknown(*x)).collect();
    let renamed: Vec<Var> = unknowns.iter().map(|x| heap.names.fresh(*x)).collect();
    p = Subst::new(unknowns.iter().copied().zip(renamed.iter().map(|x| x.term()))).assertion(p);
    let conclusion = loop {
        match *p.form() {
            Form::Forall(x, _) => p = body_at(p, heap.names.fresh(x).term())?,
            Form::Implies(condition, rest) => {
                given.push(condition);
                p = rest;
            }
            Form::Wand(premise, conclusion) => {
                given.push(premise);
                break conclusion;
            }
            _ => return Ok(Vec::new()),
        }
    };
    let premise = Assertion::and(given);
    if renamed.iter().any(|x| premise.mentions(*x)) {
        return Ok(Vec::new());
    }
    let search = || {
        let goal = theory.goal(Assertion::star([conclusion, Assertion::truth(true)]), &renamed)?;
        let cases = theory.cases(&heap, premise, 0)?.cases;
        let Some(case) = cases.into_iter().find(|case| !case.absurd) else { return Ok(None) };
        let scope = Scope::new(&goal, &case, PROBE_DEPTH);
        Ok(Search::new(prover).run(case, scope)?.and_then(|proof| proof.witnesses()))
    };
    let meter = theory.meter();
    let terms =
        meter.nested(|| meter.attempt(PROBE_STEPS, search)).transpose()?.flatten().flatten();
    let is_outer = |(_, term): &(Var, Term)| term.free().iter().all(|x| outer.covers(x));
    Ok(unknowns.into_iter().zip(terms.unwrap_or_default()).filter(is_outer).collect())
}
