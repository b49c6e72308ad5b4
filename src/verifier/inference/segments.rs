//! The segment of a recursive predicate: its definition, with one recursive call left out.
//!
//! A wand can only be given its missing part. A segment can also be walked from its front, as a
//! second pointer into the same structure needs.

use crate::budget::{Budget, Memo, Stop};
use crate::logic::{Assertion, Form, Predicate, Term, Var};
use crate::rules::all_of;

/// `r_segment(x, y)` is what `r(x)` has before it comes to `r(y)`. It has two copies of each
/// parameter that the recursion changes.
pub fn segment_of(r: Predicate, budget: &Budget) -> Result<Option<Predicate>, Stop> {
    // One symbol for the process, so that its lemmas are proved once.
    static SEGMENTS: Memo<Predicate, Option<Predicate>> = Memo::new(1);
    Ok(SEGMENTS.get(r, budget, |_| define(r))?.value)
}

fn define(r: Predicate) -> Option<Predicate> {
    let (body, all) = (r.body()?, r.params());
    let own = &all[..all.len() - r.globals().len()];
    let calls = std::cell::RefCell::new(Vec::new());
    with_one_replaced(body, r, &[], &|args| {
        calls.borrow_mut().push(args.to_vec());
        Assertion::emp()
    });
    let changes = |k: &usize| calls.borrow().iter().any(|args| args[*k] != own[*k].term());
    let moving: Vec<usize> = (0..own.len()).filter(changes).collect();
    let mut ends: Vec<Var> = Vec::new();
    for x in moving.iter().map(|k| own[*k]) {
        let like = Var::new(&format!("{}_end", x.name()), x.sort());
        ends.push(like.fresh(|y| all.iter().chain(&ends).any(|z| z.name() == y.name())));
    }
    let name = format!("{}_segment", r.name());
    let stand_in = Predicate::declare(&name, &[own, &ends].concat(), r.globals());
    let shorter = |args: &[Term]| {
        let (args, globals) = args.split_at(own.len());
        let ends = ends.iter().map(|y| y.term());
        Assertion::call(stand_in, args.iter().copied().chain(ends).chain(globals.iter().copied()))
    };
    let steps = with_one_replaced(body, r, &ends, &shorter);
    let arrived = moving.iter().zip(&ends).map(|(k, y)| Assertion::equal(own[*k].term(), y.term()));
    let empty = all_of(arrived.chain([Assertion::emp()]));
    moving.first()?;
    let body = Assertion::or([empty].into_iter().chain(steps));
    Predicate::define(&[(stand_in, body)]).ok()?.first().copied()
}

/// `p` once for each call of `r` that is a factor of one of its cases, with that call replaced and
/// the other cases gone. No binder has a name that is `taken`.
fn with_one_replaced(
    p: Assertion,
    r: Predicate,
    taken: &[Var],
    new: &dyn Fn(&[Term]) -> Assertion,
) -> Vec<Assertion> {
    let (p, within) =
        (p.rename_bound(|x| taken.contains(&x)), |p| with_one_replaced(p, r, taken, new));
    match p.form() {
        Form::Call(s, args) if *s == r => vec![new(args)],
        Form::Or(cases) => cases.iter().copied().flat_map(within).collect(),
        Form::And(_) | Form::Star(_) | Form::Exists(..) => {
            let Some((connective, parts)) = p.split() else { return Vec::new() };
            let at = |index: usize| {
                let parts = &parts;
                within(parts[index]).into_iter().filter_map(move |part| {
                    connective.apply(&[&parts[..index], &[part], &parts[index + 1..]].concat())
                })
            };
            (0..parts.len()).flat_map(at).collect()
        }
        _ => Vec::new(),
    }
}
