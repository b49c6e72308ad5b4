//! What has to be shown for a recursion to end: that a measure falls at each recursive call.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Assertion, Clause, Form, Op, Rel, Sort, Subst, Term, Var};

/// A measure of a function's arguments: terms over `params`, compared lexicographically.
#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    pub params: Vec<Var>,
    pub parts: Vec<Term>,
    /// Whether the definition names it.
    pub is_given: bool,
}

impl Ranking {
    pub fn new(params: &[Var], parts: Vec<Term>) -> Self {
        Self { params: params.to_vec(), parts, is_given: false }
    }

    /// The parts for these arguments.
    pub fn at(&self, args: &[Term]) -> Vec<Term> {
        let mut subst = Subst::new(self.params.iter().copied().zip(args.iter().copied()));
        self.parts.iter().map(|part| subst.term(*part)).collect()
    }

    /// That this measure of `args` is below the `outer` one of `patterns`.
    ///
    /// An integer falls if it gets smaller and was not negative. Data falls to a part of itself,
    /// which must be plain to see. A later part counts only if the earlier ones do not grow.
    pub fn falls(&self, args: &[Term], outer: &Ranking, patterns: &[Term]) -> Assertion {
        let sorts = self.parts.iter().zip(&outer.parts).map(|(a, b)| (a.sort(), b.sort()));
        let values = self.at(args).into_iter().zip(outer.at(patterns));
        sorts.zip(values).rfold(Assertion::truth(false), |later, (sorts, (new, old))| match sorts {
            (Sort::Int, Sort::Int) if new == old => later,
            (Sort::Int, Sort::Int) => {
                let natural = Assertion::compare(Rel::Le, Term::num(0), old);
                let less = Assertion::and([natural, Assertion::compare(Rel::Lt, new, old)]);
                Assertion::or([
                    less,
                    Assertion::and([Assertion::compare(Rel::Le, new, old), later]),
                ])
            }
            (Sort::Data(_), Sort::Data(_)) if new == old => later,
            (Sort::Data(_), Sort::Data(_)) => Assertion::truth(is_part(new, old)),
            _ => Assertion::truth(false),
        })
    }
}

/// Whether `part` is below the root of `whole`, through fields that are not integers.
fn is_part(part: Term, whole: Term) -> bool {
    let (mut pending, mut seen) = (vec![whole], FxHashSet::default());
    while let Some(term) = pending.pop() {
        let Some((c, fields)) = term.as_constructor() else { continue };
        let inner = fields.iter().zip(c.fields()).filter(|(_, sort)| **sort != Sort::Int);
        pending.extend(inner.map(|(field, _)| *field).filter(|field| seen.insert(*field)));
    }
    seen.contains(&part)
}

pub(super) fn descent(clauses: &[Clause]) -> Assertion {
    let measures: FxHashMap<_, _> = clauses.iter().map(|it| (it.stand_in, &it.measure)).collect();
    all(clauses.iter().flat_map(|clause| {
        clause.equations.iter().map(|equation| {
            equation.value.at_calls(&mut |call| {
                let (f, args) = call.as_call()?;
                Some(measures.get(&f)?.falls(args, &clause.measure, &equation.patterns))
            })
        })
    }))
}

fn all(parts: impl IntoIterator<Item = Assertion>) -> Assertion {
    Assertion::and(parts.into_iter().filter(|part| *part.form() != Form::True))
}

impl Term {
    /// That `claim` holds of each call that the evaluation of this term reaches.
    pub(crate) fn at_calls(self, claim: &mut dyn FnMut(Term) -> Option<Assertion>) -> Assertion {
        reached(self, claim, &mut FxHashMap::default())
    }
}

fn reached(
    term: Term,
    claim: &mut dyn FnMut(Term) -> Option<Assertion>,
    done: &mut FxHashMap<Term, Assertion>,
) -> Assertion {
    let Some((op, args)) = term.as_app() else { return Assertion::truth(true) };
    if let Some(known) = done.get(&term) {
        return *known;
    }
    let mut parts: Vec<Assertion> = args.iter().map(|arg| reached(*arg, claim, done)).collect();
    match (op, args) {
        (Op::If(rel), &[a, b, _, _]) => {
            let guard = Assertion::compare(rel, a, b);
            for (part, guard) in parts[2..].iter_mut().zip([guard, !guard]) {
                if *part.form() != Form::True {
                    *part = guard.implies(*part);
                }
            }
        }
        (Op::Function(_), _) => parts.extend(claim(term)),
        _ => {}
    }
    let result = all(parts);
    done.insert(term, result);
    result
}
