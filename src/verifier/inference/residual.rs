//! The invariant that says: what remains is the same problem, at other pointers.
//!
//! It has the heap of the entry, at the loop's variables, and a wand from the postcondition at those
//! variables to the postcondition itself. That is the contract of the loop as a tail recursion
//! (Tuerk, VSTTE 2010), and it needs no predicate for the part already passed.

use super::Set;
use super::abstraction::atom_at;
use super::site::Site;
use crate::kernel::Polynomial;
use crate::logic::{Assertion, Int, Op, Sort, Subst, Term, Var};
use crate::prover::symbolic::{Atom, Kind, term_of};
use crate::rules::{exists_all, forall_all};

/// The variable that `x` starts from, and that variable in terms of `x`.
fn origin(site: &Site, x: Var) -> Option<(Var, Term)> {
    let first = Polynomial::of(site.entry.value(x.term()));
    let offset = Term::num(first.constant());
    let y = term_of(&first.plus(&Int::NEG_ONE, &Polynomial::of(offset))).as_var()?;
    Some((y, term_of(&Polynomial::of(Term::app(Op::Sub, [x.term(), offset])))))
}

/// There is none if the loop accumulates a result, or if the program goes back to where it began.
pub fn invariant(site: &Site, frame: &[Atom], flags: &[Var]) -> Option<Assertion> {
    let (entry, post, steps) = (site.entry, site.rest.post, site.rest.steps);
    let is_plain = |atom: &Atom| matches!(atom.kind, Kind::Cell | Kind::Call(_));
    let normal = |atom: &Atom| atom.map(|term| entry.heap.facts.normal(term));
    let atoms: Vec<Atom> =
        entry.heap.atoms().filter(|it| !frame.contains(it)).map(normal).collect();
    (site.given.is_none() && !post.has_modality() && atoms.iter().all(is_plain)).then_some(())?;
    atoms.iter().find_map(Atom::predicate)?;

    let is_assigned = |x: Var| steps.iter().any(|step| step.at.program.assigns().contains(x));
    let read = steps.iter().flat_map(|step| step.at.program.reads().iter());
    let read = read.filter(|x| site.stable.contains(x)).map(|x| entry.value(x.term()));
    let framed = frame.iter().flat_map(Atom::terms).map(|term| entry.heap.facts.normal(term));
    let fixed: Set<Var> = read.chain(framed).flat_map(|it| it.free().iter()).collect();

    let mut general: Vec<(Var, Term)> = Vec::new();
    for x in &site.changing {
        if flags.contains(x) && !post.mentions(*x) {
            continue;
        }
        let is_new =
            |(y, _): &(Var, Term)| !fixed.contains(y) && general.iter().all(|it| it.0 != *y);
        general.push(origin(site, *x).filter(is_new)?);
    }
    let mut names = Vec::new();
    for y in atoms.iter().flat_map(|atom| atom.variables()) {
        if !fixed.contains(&y) && general.iter().all(|it| it.0 != y) {
            let is_value = y.sort() == Sort::Int && atom_at(entry, y.term()).is_none();
            names.push(
                site.ghost(if is_value { Var::int("value") } else { like(y, &atoms) }, &names),
            );
            general.push((y, names.last()?.term()));
        }
    }
    let (ghosts, mut general) = (names.len(), Subst::new(general));
    let (mut results, mut here) = (Vec::new(), Vec::new());
    for x in post.free().iter() {
        if is_assigned(x) {
            names.push(site.ghost(x, &names));
            results.push((x, names.last()?.term()));
        } else {
            here.push((x, general.term(entry.value(x.term()))));
        }
    }
    let wanted = Subst::new(results).assertion(post);
    let wand = forall_all(&names[ghosts..], Subst::new(here).assertion(wanted).wand(wanted));
    let atoms = atoms.iter().map(|atom| atom.map(|term| general.term(term)).formula());
    Some(exists_all(&names[..ghosts], Assertion::star(atoms.chain([wand]))))
}

/// The parameter that `y` is the argument for, since its name says what kind of thing it is.
fn like(y: Var, atoms: &[Atom]) -> Var {
    let param = |atom: &Atom| {
        atom.predicate()?.params().get(atom.args.iter().position(|arg| *arg == y.term())?).copied()
    };
    atoms.iter().find_map(param).filter(|it| it.sort() == y.sort()).unwrap_or(y)
}
