//! Predicates: abstract ones, and least fixed points of positive definitions.

use std::fmt;
use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use super::intern::{HINT, handle, hash_of};
use super::{
    Assertion, Connective, Error, Form, Op, Polarity, Rel, Sort, Subst, Term, Var, VarSet,
};

/// An assertion as a function of some of its variables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lambda {
    pub params: Vec<Var>,
    pub body: Assertion,
}

impl Lambda {
    pub fn apply(&self, args: &[Term]) -> Assertion {
        Subst::new(self.params.iter().copied().zip(args.iter().copied())).assertion(self.body)
    }

    /// The free variables of the body that are not parameters.
    pub fn others(&self) -> VarSet {
        self.body.free().minus(self.params.iter().copied().collect())
    }

    /// Whether it can stand for `predicate`.
    pub fn suits(&self, predicate: Predicate) -> bool {
        self.has_sorts(predicate.sorts())
    }

    pub(crate) fn has_sorts(&self, sorts: &[Sort]) -> bool {
        self.body.is_well_formed()
            && self.params.iter().map(|x| x.sort()).eq(sorts.iter().copied())
            && check_closed(&self.params, VarSet::default()).is_ok()
    }
}

struct Definition {
    body: Assertion,
    group: Vec<Predicate>,
    /// The abstract predicates that the group's meaning depends on.
    rests_on: Vec<Predicate>,
}

struct Symbol {
    name: String,
    hash: u64,
    params: Vec<Var>,
    sorts: Vec<Sort>,
    globals: usize,
    pure: bool,
    definition: OnceLock<Definition>,
}

/// A predicate symbol. Each declaration is a new one, whatever its name, and carries its own
/// definition: a theorem means the same wherever it is taken.
#[derive(Clone, Copy)]
pub struct Predicate(&'static Symbol);
handle!(Predicate);

impl Predicate {
    /// An abstract predicate: any property of its arguments and the heap.
    /// `globals` are further parameters, which concrete syntax leaves implicit.
    pub fn declare(name: &str, params: &[Var], globals: &[Var]) -> Predicate {
        Self::new(name, [params, globals].concat(), globals.len(), false)
    }

    fn new(name: &str, params: Vec<Var>, globals: usize, pure: bool) -> Predicate {
        let (name, hash) = (name.to_owned(), hash_of(name));
        let (sorts, definition) = (params.iter().map(|x| x.sort()).collect(), OnceLock::new());
        Self(Box::leak(Box::new(Symbol { name, hash, params, sorts, globals, pure, definition })))
    }

    /// New, mutually recursive predicates. Each takes its name and parameters from an abstract
    /// stand-in, which marks the recursive calls in the bodies.
    pub fn define(clauses: &[(Predicate, Assertion)]) -> Result<Vec<Predicate>, Error> {
        let stand_ins: Vec<Predicate> = clauses.iter().map(|(stand_in, _)| *stand_in).collect();
        let mut rests_on = Vec::new();
        for (index, (stand_in, body)) in clauses.iter().enumerate() {
            let repeated = stand_ins[..index].contains(stand_in);
            if !body.is_well_formed() || !stand_in.is_abstract() || repeated {
                return Err(Error::Malformed(stand_in.name()));
            }
            check_closed(stand_in.params(), body.free())?;
            for (called, polarity) in body.calls() {
                if !stand_ins.contains(&called) {
                    rests_on.extend(called.rests_on());
                    rests_on.extend(called.is_abstract().then_some(called));
                } else if polarity != Polarity::Positive {
                    return Err(Error::NotPositive(called.name()));
                }
            }
        }
        rests_on.sort();
        rests_on.dedup();
        // The least fixed point is pure if the bodies are when their recursive calls are.
        for pure in [true, false] {
            let like = |r: &Predicate| Self::new(r.name(), r.params().to_vec(), r.0.globals, pure);
            let group: Vec<Predicate> = stand_ins.iter().map(like).collect();
            let knot: Vec<_> =
                stand_ins.iter().copied().zip(group.iter().map(|r| r.as_lambda())).collect();
            let bodies = clauses.iter().map(|(_, body)| body.replace_calls(&knot));
            let bodies: Vec<Assertion> = bodies.collect::<Result<_, _>>()?;
            if !pure || bodies.iter().all(|body| body.is_pure()) {
                for (predicate, body) in group.iter().zip(bodies) {
                    let (group, rests_on) = (group.clone(), rests_on.clone());
                    predicate.0.definition.get_or_init(|| Definition { body, group, rests_on });
                }
                return Ok(group);
            }
        }
        Ok(Vec::new())
    }

    /// `block(a, n) := n = 0 && emp || n > 0 && a |-> _ * block(a + 1, n - 1)`: what `alloc(n)`
    /// gives, and `dispose(a, n)` takes.
    pub(crate) fn block() -> Predicate {
        static BLOCK: OnceLock<Predicate> = OnceLock::new();
        *BLOCK.get_or_init(|| {
            let params = ["a", "n"].map(Var::int);
            let (stand_in, [a, n]) = (Self::declare("block", &params, &[]), params.map(Var::term));
            let (zero, fewer) = (Term::num(0), Term::app(Op::Sub, [n, Term::num(1)]));
            let rest = Assertion::call(stand_in, [a.offset(1), fewer]);
            let cells = Assertion::star([Assertion::points_to(a, None), rest]);
            let body = Assertion::or([
                Assertion::and([Assertion::equal(n, zero), Assertion::emp()]),
                Assertion::and([Assertion::compare(Rel::Gt, n, zero), cells]),
            ]);
            Self::define(&[(stand_in, body)]).expect("it is closed and positive")[0]
        })
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    /// All parameters, with the globals last.
    pub fn params(self) -> &'static [Var] {
        &self.0.params
    }

    pub fn globals(self) -> &'static [Var] {
        &self.0.params[self.0.params.len() - self.0.globals..]
    }

    pub fn sorts(self) -> &'static [Sort] {
        &self.0.sorts
    }

    pub fn is_pure(self) -> bool {
        self.0.pure
    }

    pub fn is_abstract(self) -> bool {
        self.body().is_none()
    }

    /// The defining assertion, over `params`.
    pub fn body(self) -> Option<Assertion> {
        self.0.definition.get().map(|definition| definition.body)
    }

    /// The predicates defined together with this one, itself included.
    pub fn group(self) -> &'static [Predicate] {
        self.0.definition.get().map_or(&[], |definition| &definition.group)
    }

    /// The abstract predicates that its definition depends on, however indirectly.
    pub fn rests_on(self) -> &'static [Predicate] {
        self.0.definition.get().map_or(&[], |definition| &definition.rests_on)
    }

    /// The predicate applied to its own parameters.
    pub fn as_lambda(self) -> Lambda {
        let body = Assertion::call(self, self.params().iter().map(|x| x.term()));
        Lambda { params: self.params().to_vec(), body }
    }
}

/// Checks that `params` are distinct and include `free`.
pub(super) fn check_closed(params: &[Var], free: VarSet) -> Result<(), Error> {
    let mut seen = FxHashSet::default();
    if let Some(x) = params.iter().find(|x| !seen.insert(**x)) {
        return Err(Error::Repeated(*x));
    }
    free.iter().find(|x| !seen.contains(x)).map_or(Ok(()), |x| Err(Error::Unbound(x)))
}

impl Assertion {
    /// The predicates that it calls, once for each polarity. Invariants do not count.
    pub fn calls(self) -> Vec<(Predicate, Polarity)> {
        let (mut calls, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(self, Polarity::Positive)];
        while let Some((p, polarity)) = pending.pop() {
            if !p.has_call() || !seen.insert((p, polarity)) {
                continue;
            }
            if let Form::Call(r, _) = p.form()
                && !calls.contains(&(*r, polarity))
            {
                calls.push((*r, polarity));
            } else if let Some((connective, parts)) = p.split() {
                let place = |(i, part)| (part, polarity.then(connective.polarity(i)));
                pending.extend(parts.into_iter().enumerate().rev().map(place));
            }
        }
        calls
    }

    /// Puts a body for each call of its predicate. The bodies' other variables keep the values
    /// that they have outside: binders are renamed, and an assignment to one is an error.
    pub fn replace_calls(self, bodies: &[(Predicate, Lambda)]) -> Result<Assertion, Error> {
        let others = VarSet::union_of(bodies.iter().map(|(_, lambda)| lambda.others()));
        Replace { bodies, others, done: FxHashMap::default() }.assertion(self)
    }
}

struct Replace<'a> {
    bodies: &'a [(Predicate, Lambda)],
    others: VarSet,
    done: FxHashMap<Assertion, Assertion>,
}

impl Replace<'_> {
    fn assertion(&mut self, p: Assertion) -> Result<Assertion, Error> {
        if !p.has_call() && !p.summary().has(HINT) {
            return Ok(p);
        }
        if let Form::Call(r, args) = p.form() {
            let body = self.bodies.iter().find(|(predicate, _)| predicate == r);
            return Ok(body.map_or(p, |(_, lambda)| lambda.apply(args)));
        }
        if let Some(known) = self.done.get(&p) {
            return Ok(*known);
        }
        let renamed = p.rename_bound(|x| self.others.contains(x));
        let Some((mut connective, parts)) = renamed.split() else { return Ok(p) };
        let replaced: Vec<Assertion> =
            parts.iter().map(|part| self.assertion(*part)).collect::<Result<_, _>>()?;
        if let Connective::Modal(program) = connective {
            // Comparing the parts would miss a call that is replaced by one just like it.
            let affected = |(r, _): &(Predicate, _)| self.bodies.iter().any(|(s, _)| r == s);
            if let Some(x) = program.assigns().common(self.others)
                && p.calls().iter().any(affected)
            {
                return Err(Error::Captured(x));
            }
            connective = Connective::Modal(program.map_invariants(&mut |i| self.assertion(i).ok()));
        }
        let result = connective.apply(&replaced).unwrap_or(p);
        self.done.insert(p, result);
        Ok(result)
    }
}

impl fmt::Debug for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
