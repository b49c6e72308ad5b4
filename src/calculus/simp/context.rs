//! Simplification by what is known around a part: the other conjuncts, the premise of an
//! implication, and that the other disjuncts are false.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::facts::{decide, stored_at};
use super::quantifiers::one_point;
use crate::budget::{Budget, Stop};
use crate::calculus::{conditional_sides, congruence_given, reaches};
use crate::kernel::Theorem;
use crate::logic::{Assertion, Connective, Form};
use crate::rules::{Failure, Proved, conjuncts, disjuncts, negation, taut};
use crate::solver::general;

/// The conjunction of the conjuncts of each, without repeats.
pub(super) fn union(conditions: impl IntoIterator<Item = Assertion>) -> Assertion {
    Assertion::and(
        conditions.into_iter().flat_map(conjuncts).collect::<IndexSet<_, FxBuildHasher>>(),
    )
}

/// `⊢ c -> (p <-> q)` for a conjunction `c` of some of the facts, if they simplify `p`.
/// When the budget runs out, the rest of `p` stays as it is.
pub(super) fn simplify(
    p: Assertion,
    facts: &[Assertion],
    budget: &Budget,
) -> Proved<Option<Theorem>> {
    match budget
        .spend(1 + facts.len() as u64 / 4)
        .map_err(Failure::from)
        .and_then(|()| visit(p, facts, budget))
    {
        Err(Failure::Stopped(Stop::Reached(_))) => Ok(None),
        result => result,
    }
}

fn visit(p: Assertion, facts: &[Assertion], budget: &Budget) -> Proved<Option<Theorem>> {
    if let Some(link) = decide(p, facts, budget)? {
        return Ok(Some(link));
    }
    if let Some(link) = known_value(p, facts, budget)? {
        return Ok(Some(link));
    }
    let Some((connective, mut parts)) = p.split() else { return Ok(None) };
    let outer: Vec<Assertion> =
        facts.iter().copied().filter(|fact| reaches(*fact, connective)).collect();
    let mut links = Vec::new();
    // From the right, so that of two parts that say the same the first stays.
    for index in (0..parts.len()).rev() {
        if budget.left() == 0 {
            break;
        }
        let known = [&outer[..], &beside(connective, &parts, index)].concat();
        let Some(link) = simplify(parts[index], &known, budget)? else { continue };
        let simpler = conditional_sides(&link)?.1;
        let boolean = connective.is_boolean();
        links.push(if boolean {
            link
        } else {
            congruence_given(connective, &parts, index, &link)?
        });
        parts[index] = simpler;
    }
    let Some(q) = connective.apply(&parts).filter(|_| !links.is_empty()) else { return Ok(None) };
    let mut used = Vec::new();
    for link in &links {
        used.extend(
            conjuncts(link.implication()?.0).into_iter().filter(|fact| outer.contains(fact)),
        );
    }
    Ok(Some(taut(union(used).implies(p.iff(q)), &links.iter().collect::<Vec<_>>())?))
}

/// What the other parts let one suppose while simplifying the part at `index`.
fn beside(connective: Connective, parts: &[Assertion], index: usize) -> Vec<Assertion> {
    let others = parts.iter().enumerate().filter(|(i, _)| *i != index).map(|(_, part)| *part);
    match connective {
        Connective::And => others.flat_map(conjuncts).collect(),
        Connective::Or => {
            others.flat_map(disjuncts).flat_map(|part| conjuncts(negation(part))).collect()
        }
        Connective::Implies if index == 1 => conjuncts(parts[0]),
        _ => Vec::new(),
    }
}

/// `exists v. e ~> v && ...`, where the facts say what `e` holds.
fn known_value(p: Assertion, facts: &[Assertion], budget: &Budget) -> Proved<Option<Theorem>> {
    let Form::Exists(x, _) = *p.form() else { return Ok(None) };
    let renamed = p.rename_bound(|y| facts.iter().any(|fact| fact.mentions(y)));
    let Form::Exists(y, body) = *renamed.form() else { return Ok(None) };
    for cell in conjuncts(body) {
        if let Form::Has(e, Some(v)) = *cell.form()
            && v == y.term()
            && let Some((fact, value)) =
                stored_at(e, facts).filter(|(_, value)| x.sort().admits(*value))
        {
            let forced = Assertion::and([fact, cell]).implies(Assertion::equal(v, value));
            let link = one_point(renamed, value, fact, &general::prove(forced, &[], budget)?)?;
            let goal = fact.implies(p.iff(conditional_sides(&link)?.1));
            return Ok(Some(taut(goal, &[&link, &Theorem::rearrange(p, renamed)?])?));
        }
    }
    Ok(None)
}
