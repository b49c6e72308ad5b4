//! Simultaneous substitution that never captures, and never fails.

use rustc_hash::FxHashMap;

use super::{
    Annotation, Assertion, Call, Command, Connective, Expr, Form, Measure, Program, Recursion,
    Term, Var, VarSet,
};

/// A finite map from variables to terms.
///
/// `p` under the substitution holds in a store exactly when `p` holds in the store that gives
/// each variable the value of its term. Results are remembered, so shared parts stay shared.
#[derive(Clone, Debug, Default)]
pub struct Subst {
    map: FxHashMap<Var, Term>,
    terms: FxHashMap<Term, Term>,
    assertions: FxHashMap<Assertion, Assertion>,
}

impl Subst {
    pub fn new(pairs: impl IntoIterator<Item = (Var, Term)>) -> Self {
        let mut map: FxHashMap<Var, Term> = pairs.into_iter().collect();
        map.retain(|x, term| term.as_var() != Some(*x));
        Self { map, ..Self::default() }
    }

    fn get(&self, x: Var) -> Term {
        self.map.get(&x).copied().unwrap_or_else(|| x.term())
    }

    fn touches(&self, free: VarSet) -> bool {
        if self.map.len() < free.len() {
            self.map.keys().any(|x| free.contains(*x))
        } else {
            free.iter().any(|x| self.map.contains_key(&x))
        }
    }

    /// The part of the map that matters where only `free` is free.
    fn within(&self, free: VarSet) -> FxHashMap<Var, Term> {
        free.iter().filter_map(|x| Some((x, *self.map.get(&x)?))).collect()
    }

    pub fn term(&mut self, term: Term) -> Term {
        match term.expr() {
            _ if !self.touches(term.free()) => term,
            Expr::Var(x) => self.get(*x),
            _ => self.terms.get(&term).copied().unwrap_or_else(|| {
                let result = term.map_args(|arg| self.term(arg));
                self.terms.insert(term, result);
                result
            }),
        }
    }

    pub fn assertion(&mut self, p: Assertion) -> Assertion {
        if !self.touches(p.free()) {
            return p;
        }
        if let Some(known) = self.assertions.get(&p) {
            return *known;
        }
        let result = match *p.form() {
            Form::Forall(x, body) => self.binder(p, x, body, Assertion::forall),
            Form::Exists(x, body) => self.binder(p, x, body, Assertion::exists),
            Form::Modal(program, post) => self.modal(p, program, post),
            Form::At(heap, body) => Assertion::at(self.term(heap), self.assertion(body)),
            _ => p.map_terms(|term| self.term(term)).map_parts(|part| self.assertion(part)),
        };
        self.assertions.insert(p, result);
        result
    }

    fn binder(
        &mut self,
        whole: Assertion,
        x: Var,
        body: Assertion,
        bind: fn(Var, Assertion) -> Assertion,
    ) -> Assertion {
        let map = self.within(whole.free());
        let introduced = |y: Var| map.values().any(|term| term.mentions(y));
        if !introduced(x) && !self.map.contains_key(&x) {
            return bind(x, self.assertion(body));
        }
        let y = x.fresh(|y| introduced(y) || whole.mentions(y));
        bind(y, Subst::new(map.into_iter().chain([(x, y.term())])).assertion(body))
    }

    /// Each assigned variable must end as a variable that stands for nothing else. Where its term
    /// is no such variable, it gets one, and an assignment in front says what was meant.
    fn modal(&mut self, whole: Assertion, program: Program, post: Assertion) -> Assertion {
        let mut map = self.within(whole.free());
        let untouched =
            |x: Var| !self.map.contains_key(&x) && !map.values().any(|term| term.mentions(x));
        if program.assigns().iter().all(untouched) {
            return Assertion::modal(self.program(program), self.assertion(post));
        }
        let mut targets: Vec<Var> = Vec::new();
        let mut prefix = Vec::new();
        for x in program.assigns().iter() {
            let value = whole.mentions(x).then(|| self.get(x));
            let taken = |y: Var| {
                targets.contains(&y)
                    || whole.free().iter().any(|z| z != x && self.get(z).mentions(y))
            };
            let renamed = value.and_then(Term::as_var).filter(|y| y.sort() == x.sort());
            let target = renamed.filter(|y| !taken(*y)).unwrap_or_else(|| {
                let y = x.fresh(|y| taken(y) || y != x && program.mentions(y));
                prefix.extend(value.map(|value| Program::of(Command::Assign(y, value))));
                y
            });
            targets.push(target);
            map.insert(x, target.term());
        }
        let mut inner = Subst::new(map);
        let result = Assertion::modal(inner.program(program), inner.assertion(post));
        prefix.into_iter().rev().fold(result, |p, assign| Assertion::modal(assign, p))
    }

    /// Only for a map that sends the assigned variables to variables of their own.
    pub(crate) fn program(&mut self, program: Program) -> Program {
        if !self.touches(program.reads()) && !self.touches(program.assigns()) {
            return program;
        }
        let target = |subst: &Self, x: Var| subst.get(x).as_var().unwrap_or(x);
        Program::of(match *program.command() {
            Command::Skip => Command::Skip,
            Command::Assign(x, e) => Command::Assign(target(self, x), self.term(e)),
            Command::Lookup(x, e) => Command::Lookup(target(self, x), self.term(e)),
            Command::Cons(x, ref cells) => {
                Command::Cons(target(self, x), cells.iter().map(|e| self.term(*e)).collect())
            }
            Command::Mutate(e, v) => Command::Mutate(self.term(e), self.term(v)),
            Command::Dispose(e) => Command::Dispose(self.term(e)),
            Command::Update(e, v) => Command::Update(self.term(e), self.term(v)),
            Command::Clear(e) => Command::Clear(self.term(e)),
            Command::Assume(b) => Command::Assume(self.assertion(b)),
            Command::Seq(ref steps) => {
                Command::Seq(steps.iter().map(|s| self.program(*s)).collect())
            }
            Command::If(b, s, t) => {
                Command::If(self.assertion(b), self.program(s), self.program(t))
            }
            Command::While(b, Annotation { invariant, measure, total }, s) => {
                let (invariant, measure) =
                    (invariant.map(|i| self.assertion(i)), self.measure(measure));
                let marks = Annotation { invariant, measure, total };
                Command::While(self.assertion(b), marks, self.program(s))
            }
            Command::Alloc(x, n) => Command::Alloc(target(self, x), self.term(n)),
            Command::Free(a, n) => Command::Free(self.term(a), self.term(n)),
            Command::Assert(p) => Command::Assert(self.assertion(p)),
            Command::Call(ref call) => Command::Call(Call {
                procedure: call.procedure,
                args: call.args.iter().map(|e| self.term(*e)).collect(),
                results: call.results.iter().map(|x| target(self, *x)).collect(),
                recursion: match call.recursion {
                    Recursion::Depth(k) => Recursion::Depth(self.term(k)),
                    Recursion::Partial | Recursion::Total => call.recursion,
                },
            }),
        })
    }

    pub(crate) fn measure(&mut self, measure: &[Measure]) -> &'static [Measure] {
        let part = |part: &Measure| match *part {
            Measure::Value(e) => Measure::Value(self.term(e)),
            Measure::Cells(p) => Measure::Cells(self.assertion(p)),
        };
        measure.iter().map(part).collect::<Vec<_>>().leak()
    }
}

impl Term {
    /// `self[term/x]`.
    pub fn subst(self, x: Var, term: Term) -> Term {
        Subst::new([(x, term)]).term(self)
    }
}

impl Assertion {
    /// `self[term/x]`.
    pub fn subst(self, x: Var, term: Term) -> Assertion {
        Subst::new([(x, term)]).assertion(self)
    }

    /// A quantifier with its variable renamed, if need be, to one that is not `taken`.
    /// Other assertions are unchanged.
    pub fn rename_bound(self, taken: impl Fn(Var) -> bool) -> Assertion {
        let (bind, x, body): (fn(Var) -> Connective, _, _) = match *self.form() {
            Form::Forall(x, body) => (Connective::Forall, x, body),
            Form::Exists(x, body) => (Connective::Exists, x, body),
            _ => return self,
        };
        let y = x.fresh(|y| taken(y) || self.mentions(y));
        bind(y).apply(&[body.subst(x, y.term())]).unwrap_or(self)
    }

    /// `[S]p` with `y` for `x`, a variable that it assigns and whose old value does not matter:
    /// the modality binds it, as a quantifier would. `None` unless `y` is of its sort and unused.
    pub fn rename_assigned(self, x: Var, y: Var) -> Option<Assertion> {
        let Form::Modal(program, post) = *self.form() else { return None };
        let unused = !self.mentions(y) && !program.mentions(y);
        (unused && x.sort() == y.sort() && !self.mentions(x)).then(|| {
            let mut subst = Subst::new([(x, y.term())]);
            Assertion::modal(subst.program(program), subst.assertion(post))
        })
    }
}
