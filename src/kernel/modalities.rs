//! The paper's equivalences E1 to E16, compound statements, and the frame rule.

use super::{Error, Result, Theorem, require, require_fresh};
use crate::logic::{
    Assertion, Call, Command, Connective, Form, Predicate, Program, Recursion, Rel, Sort, Term, Var,
};

fn after(command: Command, p: Assertion) -> Assertion {
    Assertion::modal(Program::of(command), p)
}

/// `⊢ [S]p <-> q`.
fn resolves(program: Program, p: Assertion, q: Assertion) -> Result {
    Theorem::axiom(Assertion::modal(program, p).iff(q))
}

/// The paper's `p'`: `p && x !~> _`.
fn lacking(p: Assertion, x: Term) -> Assertion {
    Assertion::and([p, !Assertion::has(x, None)])
}

fn block(a: Term, n: Term) -> Assertion {
    Assertion::call(Predicate::block(), [a, n])
}

/// Whether it consists of heap updates and clears, so has exactly one outcome and keeps the store.
fn is_pseudo(program: Program) -> bool {
    program
        .steps()
        .iter()
        .all(|step| matches!(step.command(), Command::Update(..) | Command::Clear(_)))
}

impl Theorem {
    /// One step of `⊢ [S]p <-> ...`, by the form of `S` alone:
    ///
    /// ```text
    /// E1-E4  [x := e]p            p[e/x]
    /// E5     [x := [e]]p          exists y. e ~> y && [x := y]p
    /// E6     [[e] := v]p          e ~> _ && [<e> := v]p
    /// E7     [x := cons(e, f)]p   forall y. y !~> _ && y + 1 !~> _ -> [<y> := e][<y + 1> := f][x := y]p
    /// E8     [dispose(e)]p        e ~> _ && [<e> := bot]p
    ///        [skip]p              p
    ///        [assume b]p          b -> p
    ///        [if b then S else T fi]p    (b -> [S]p) && (!b -> [T]p)
    ///        [while b do S od]p   (b -> [S][while b do S od]p) && (!b -> p)
    ///        [x := alloc(n)]p     0 <= n && forall y. block(y, n) -* [x := y]p
    ///        [dispose(a, n)]p     block(a, n) * p
    ///        [assert q]p          p
    ///        [x := f(e)]p         [the body of f, with fresh locals]p
    ///        [x := f@k(e)]p       0 < k -> [the same, its recursive calls at depth k - 1]p
    /// ```
    ///
    /// `y` is `x` if the instruction does not read `x`, and then `[x := y]` is left out.
    /// Otherwise it is fresh.
    pub fn execute(program: Program, p: Assertion) -> Result {
        let whole = Assertion::modal(program, p);
        let result_in = |x: Var| {
            let y = x.fresh(|y| whole.mentions(y));
            (y, if y == x { p } else { after(Command::Assign(x, y.term()), p) })
        };
        let branch = |b: Assertion, yes, no| Assertion::and([b.implies(yes), (!b).implies(no)]);
        let guarded = |e, command| Assertion::and([Assertion::has(e, None), after(command, p)]);
        let resolved = match *program.command() {
            Command::Assign(x, e) => p.subst(x, e),
            Command::Lookup(x, e) => {
                let (y, p) = result_in(x);
                Assertion::exists(y, Assertion::and([Assertion::has(e, y.term()), p]))
            }
            Command::Mutate(e, v) => guarded(e, Command::Update(e, v)),
            Command::Cons(x, ref values) => {
                let (y, p) = result_in(x);
                let cells = values.iter().enumerate().map(|(i, v)| (y.term().offset(i), *v));
                let free = Assertion::and(cells.clone().map(|(a, _)| !Assertion::has(a, None)));
                let filled = cells.rev().fold(p, |p, (a, v)| after(Command::Update(a, v), p));
                Assertion::forall(y, free.implies(filled))
            }
            Command::Dispose(e) => guarded(e, Command::Clear(e)),
            Command::Alloc(x, n) => {
                let (y, p) = result_in(x);
                let any = Assertion::forall(y, block(y.term(), n).wand(p));
                Assertion::and([Assertion::compare(Rel::Le, Term::num(0), n), any])
            }
            Command::Free(a, n) => Assertion::star([block(a, n), p]),
            Command::Call(ref call) => {
                let body = call.inlined(|y| p.mentions(y)).ok_or(Error::Malformed)?;
                let run = Assertion::modal(body, p);
                match call.recursion {
                    Recursion::Depth(k) => {
                        Assertion::compare(Rel::Lt, Term::num(0), k).implies(run)
                    }
                    Recursion::Partial | Recursion::Total => run,
                }
            }
            Command::Skip | Command::Assert(_) => p,
            Command::Assume(b) => b.implies(p),
            Command::If(b, s, t) => branch(b, Assertion::modal(s, p), Assertion::modal(t, p)),
            Command::While(b, _, body) => branch(b, Assertion::modal(body, whole), p),
            Command::Update(..) | Command::Clear(_) | Command::Seq(_) => {
                return Err(Error::Shape("a basic instruction, a conditional or a loop"));
            }
        };
        resolves(program, p, resolved)
    }

    /// `⊢ [S; T]p <-> [S][T]p`.
    pub fn sequence(s: Program, t: Program, p: Assertion) -> Result {
        resolves(Program::seq([s, t]), p, Assertion::modal(s, Assertion::modal(t, p)))
    }

    /// E2 and E3: `⊢ [S]C(p, ...) <-> C([S]p, ...)`, where
    ///
    /// - `C` is `&&` or `forall`, for any `S`;
    /// - or any logical connective, for a simple assignment, or heap updates and clears in sequence;
    /// - or `*` or `-*`, for a simple assignment; or `*`, for a heap clear, which is E15.
    ///
    /// A bound variable must not occur in `S`.
    pub fn distribute(program: Program, connective: Connective, parts: &[Assertion]) -> Result {
        let logical = connective.is_boolean() || connective.bound().is_some();
        let commutes = match program.command() {
            Command::Assign(..) => {
                logical || matches!(connective, Connective::Star | Connective::Wand)
            }
            Command::Clear(_) => logical || connective == Connective::Star,
            _ if is_pseudo(program) => logical,
            _ => matches!(connective, Connective::And | Connective::Forall(_)),
        };
        require(commutes && !parts.is_empty(), "a connective that the modality commutes with")?;
        if let Some(y) = connective.bound() {
            require_fresh(y, program.mentions(y))?;
        }
        let inside: Vec<_> = parts.iter().map(|p| Assertion::modal(program, *p)).collect();
        let (p, q) = (connective.apply(parts).zip(connective.apply(&inside)))
            .ok_or(Error::Shape("as many parts as the connective takes"))?;
        resolves(program, p, q)
    }

    /// A heap update or a heap clear, by the form of `p`:
    ///
    /// ```text
    /// E1, E9, E13  [<x> := e]b, [<x> := bot]b   b, for a pure b; also for several in sequence
    /// E10  [<x> := e](a ~> v)    x = a && v = e || x != a && a ~> v
    /// E12  [<x> := e](p -* q)    p' -* [<x> := e]q
    /// E14  [<x> := bot](a ~> v)  x != a && a ~> v
    /// E16  [<x> := bot](p -* q)  (p' -* [<x> := bot]q) && forall y. [<x> := y]p -* [<x> := y]q
    /// ```
    ///
    /// `p'` is `p && x !~> _`, and `y` is fresh.
    pub fn resolve(program: Program, p: Assertion) -> Result {
        if p.is_pure() && is_pseudo(program) {
            return resolves(program, p, p);
        }
        let (x, stored) = match *program.command() {
            Command::Update(x, e) => (x, Some(e)),
            Command::Clear(x) => (x, None),
            _ => return Err(Error::Shape("a heap update or a heap clear")),
        };
        let resolved = match *p.form() {
            Form::Has(a, Some(v)) => {
                let aliased = Assertion::equal(x, a);
                let written = stored.map(|e| Assertion::and([aliased, Assertion::equal(v, e)]));
                Assertion::or(written.into_iter().chain([Assertion::and([!aliased, p])]))
            }
            Form::Wand(left, right) => {
                let without = lacking(left, x).wand(Assertion::modal(program, right));
                let with = stored.is_none().then(|| {
                    let y = Var::int("y").fresh(|y| p.mentions(y) || x.mentions(y));
                    let set = |p| after(Command::Update(x, y.term()), p);
                    Assertion::forall(y, set(left).wand(set(right)))
                });
                Assertion::and([without].into_iter().chain(with))
            }
            _ => return Err(Error::Shape("a pure assertion, `~>` or `-*`")),
        };
        resolves(program, p, resolved)
    }

    /// E11: `⊢ [<x> := e](p * q) <-> [<x> := e]p * q' || p' * [<x> := e]q`.
    pub fn update_star(x: Term, e: Term, p: Assertion, q: Assertion) -> Result {
        let update = Program::of(Command::Update(x, e));
        let left = Assertion::star([Assertion::modal(update, p), lacking(q, x)]);
        let right = Assertion::star([lacking(p, x), Assertion::modal(update, q)]);
        resolves(update, Assertion::star([p, q]), Assertion::or([left, right]))
    }

    /// `⊢ i && b -> [S]i` gives `⊢ i -> [while b do S od](i && !b)`, for a loop that need not
    /// end.
    pub fn invariant(&self, program: Program, i: Assertion) -> Result {
        let Command::While(b, marks, body) = *program.command() else {
            return Err(Error::Shape("a loop"));
        };
        require(!marks.total, "a loop that need not end")?;
        let preserved = Assertion::and([i, b]).implies(Assertion::modal(body, i));
        require(self.statement() == preserved, "a proof that the body keeps the invariant")?;
        Self::derive(i.implies(Assertion::modal(program, Assertion::and([i, !b]))), [self])
    }

    /// `⊢ [x := f(e)]p <-> forall k. [x := f@k(e)]p`, for a call that need not end and a fresh `k`:
    /// a run that ends or faults goes only so deep. Induction on `k` gives the rule for recursion.
    pub(crate) fn at_every_depth(call: &Call, p: Assertion, k: Var) -> Result {
        require(call.recursion == Recursion::Partial, "a call that need not end")?;
        require(k.sort() == Sort::Int, "an integer variable")?;
        let program = call.clone().program();
        require_fresh(k, program.mentions(k) || p.mentions(k))?;
        let bounded = Call { recursion: Recursion::Depth(k.term()), ..call.clone() };
        resolves(program, p, Assertion::forall(k, Assertion::modal(bounded.program(), p)))
    }

    /// `⊢ [S]p <-> [S]true && [T]p`, where `T` is `S` but need not end.
    ///
    /// There is no rule for showing that a program ends: unfolding it and well-founded induction do.
    pub(crate) fn forget_termination(program: Program, p: Assertion) -> Result {
        let ends = Assertion::modal(program, Assertion::truth(true));
        resolves(program, p, Assertion::and([ends, Assertion::modal(program.partial(), p)]))
    }

    /// The frame rule: `⊢ [S]p * r -> [S](p * r)`, for a local `S` that assigns no variable that
    /// is free in `r`.
    pub fn frame(program: Program, p: Assertion, r: Assertion) -> Result {
        if !program.is_local() {
            return Err(Error::NotLocal);
        }
        carried(program, p, r, Assertion::star)
    }

    /// `⊢ [S]p && b -> [S](p && b)`, for a `b` whose free variables `S` does not assign. `b`
    /// is pure, or else `S` leaves the heap alone.
    pub fn constancy(program: Program, p: Assertion, b: Assertion) -> Result {
        require(b.is_pure() || !program.writes(), "a pure assertion")?;
        carried(program, p, b, Assertion::and)
    }
}

fn carried(
    program: Program,
    p: Assertion,
    r: Assertion,
    join: fn([Assertion; 2]) -> Assertion,
) -> Result {
    if let Some(x) = program.assigns().common(r.free()) {
        return Err(Error::Assigned(x));
    }
    let before = join([Assertion::modal(program, p), r]);
    Theorem::axiom(before.implies(Assertion::modal(program, join([p, r]))))
}
