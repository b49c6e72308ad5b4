//! Procedures and their calls. A call runs the body in a store of its own and the caller's heap.

use std::fmt;
use std::sync::OnceLock;

use super::intern::{LOOP, NON_LOCAL, PROCEDURE, Summary, WRITES, handle, hash_of};
use super::term::fits;
use super::{Assertion, Command, Measure, Op, Program, Sort, Subst, Term, Var, VarSet};

/// Which runs of a call count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Recursion {
    /// Those that end or fault.
    Partial,
    /// All: one that never ends is a fault.
    Total,
    /// Those that end or fault with at most this many calls of the procedure's group open at once,
    /// this one included. The others stop, as at a false `assume`.
    Depth(Term),
}

/// `results := procedure(args)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub procedure: Procedure,
    pub args: Box<[Term]>,
    /// Distinct. They are assigned when the body has ended, and nothing else is.
    pub results: Box<[Var]>,
    pub recursion: Recursion,
}

/// Why a procedure is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// The body is ill-sorted, or calls a procedure that is neither defined nor in the group.
    Malformed,
    /// This is a parameter or a result twice.
    Repeated(Var),
    AssignedParameter(Var),
    ReadUnassigned(Var),
    UnassignedResult(Var),
}

struct Definition {
    body: Program,
    measure: &'static [Measure],
    group: Vec<Procedure>,
}

struct Symbol {
    name: String,
    hash: u64,
    params: Vec<Var>,
    results: Vec<Var>,
    /// What a call inherits from everything that it may run. A stand-in has nothing.
    flags: Option<u16>,
    recursive: bool,
    definition: OnceLock<Definition>,
}

/// A procedure symbol. Each definition makes a new one, whatever its name, which carries its body.
#[derive(Clone, Copy)]
pub(crate) struct Procedure(&'static Symbol);
handle!(Procedure);

impl Procedure {
    /// What marks the recursive calls in the bodies given to [`define`](Self::define).
    /// Anywhere else, a call of it is malformed.
    pub fn stand_in(name: &str, params: &[Var], results: &[Var]) -> Self {
        Self::new(name, params, results, None, false)
    }

    fn new(name: &str, params: &[Var], out: &[Var], flags: Option<u16>, recursive: bool) -> Self {
        let (hash, params, results) = (hash_of(name), params.to_vec(), out.to_vec());
        let (name, definition) = (name.to_owned(), OnceLock::new());
        let symbol = Symbol { name, hash, params, results, flags, recursive, definition };
        Self(Box::leak(Box::new(symbol)))
    }

    /// New, mutually recursive procedures, each from a stand-in, a body, and a measure that is only
    /// a hint. Every loop and call of a body is made partial. A flaw comes with its clause's index.
    pub fn define(
        clauses: &[(Procedure, Program, &'static [Measure])],
    ) -> Result<Vec<Procedure>, (usize, Flaw)> {
        let index_of = |f: Procedure| clauses.iter().position(|(stand_in, ..)| *stand_in == f);
        let bodies = || clauses.iter().map(|(_, body, _)| *body);
        let recursive = bodies().flat_map(Program::callees).any(|f| index_of(f).is_some());
        let inherited = bodies().fold(0, |flags, body| flags | body.summary().flags);
        let flags = inherited & (NON_LOCAL | LOOP | WRITES) | if recursive { LOOP } else { 0 };
        let like = |f: &Self| Self::new(f.name(), f.params(), f.results(), Some(flags), recursive);
        let group: Vec<Procedure> = clauses.iter().map(|(stand_in, ..)| like(stand_in)).collect();
        for (index, (_, body, measure)) in clauses.iter().enumerate() {
            let body = body.partial().map_calls(&|call| Call {
                procedure: index_of(call.procedure).map_or(call.procedure, |at| group[at]),
                recursion: Recursion::Partial,
                ..call.clone()
            });
            group[index].check(body).map_err(|flaw| (index, flaw))?;
            let definition = Definition { body, measure, group: group.clone() };
            group[index].0.definition.get_or_init(|| definition);
        }
        Ok(group)
    }

    /// A call means the same in every store only if the body reads nothing but what it was given
    /// or has assigned.
    fn check(self, body: Program) -> Result<(), Flaw> {
        let all = [self.params(), self.results()].concat();
        let (code, params) = (body.without_hints(), self.params());
        let repeated = all.iter().enumerate().find(|(index, x)| all[..*index].contains(x));
        let flaws = [
            (!Assertion::modal(body, Assertion::truth(true)).is_well_formed()
                || all.iter().any(|x| x.sort() == Sort::Heap))
            .then_some(Flaw::Malformed),
            repeated.map(|(_, x)| Flaw::Repeated(*x)),
            params
                .iter()
                .copied()
                .find(|x| code.assigns().contains(*x))
                .map(Flaw::AssignedParameter),
            code.reads().iter().find(|x| !params.contains(x)).map(Flaw::ReadUnassigned),
            (self.results().iter().copied().find(|x| !code.overwrites().contains(*x)))
                .map(Flaw::UnassignedResult),
        ];
        flaws.into_iter().flatten().next().map_or(Ok(()), Err)
    }

    pub fn name(self) -> &'static str {
        &self.0.name
    }

    pub fn params(self) -> &'static [Var] {
        &self.0.params
    }

    pub fn results(self) -> &'static [Var] {
        &self.0.results
    }

    /// `None` for a stand-in.
    pub fn body(self) -> Option<Program> {
        self.0.definition.get().map(|definition| definition.body)
    }

    /// The hint for its termination, over its parameters. It may be empty.
    pub fn measure(self) -> &'static [Measure] {
        self.0.definition.get().map_or(&[], |definition| definition.measure)
    }

    /// The procedures defined together with this one, itself included.
    pub fn group(self) -> &'static [Procedure] {
        self.0.definition.get().map_or(&[], |definition| &definition.group)
    }

    /// Whether any of its group calls any.
    pub fn is_recursive(self) -> bool {
        self.0.recursive
    }
}

impl Call {
    /// The variable for a depth that only the rule for recursion cares about. It cannot be typed.
    pub const UNNAMED_DEPTH: &str = "depth#";

    /// Whether its depth is such a variable, which a reader need not see.
    pub fn has_unnamed_depth(&self) -> bool {
        let is_unnamed = |k: Var| k.name().starts_with(Self::UNNAMED_DEPTH);
        matches!(self.recursion, Recursion::Depth(k) if k.as_var().is_some_and(is_unnamed))
    }

    pub fn program(self) -> Program {
        Program::of(Command::Call(self))
    }

    /// The arguments, and the depth if there is one.
    pub fn terms(&self) -> Vec<Term> {
        let depth = if let Recursion::Depth(k) = self.recursion { Some(k) } else { None };
        self.args.iter().copied().chain(depth).collect()
    }

    pub(super) fn summary(&self) -> Summary {
        let Symbol { params, results, flags, .. } = self.procedure.0;
        let sorts: Vec<Sort> = params.iter().map(|x| x.sort()).collect();
        let takes = |(x, result): (&Var, &Var)| {
            x.sort() == result.sort() || x.sort() == Sort::Int && result.sort() != Sort::Heap
        };
        let distinct = self.results.iter().copied().collect::<VarSet>().len();
        let terms = self.terms();
        Summary::of(terms.iter().map(|t| t.summary()))
            .with(PROCEDURE | flags.unwrap_or(0))
            .require(flags.is_some() && fits(&sorts, &self.args))
            .require(terms.iter().all(|t| Sort::Int.admits(*t)))
            .require(distinct == results.len() && distinct == self.results.len())
            .require(self.results.iter().zip(results).all(takes))
    }

    /// The body as a program of the caller, for a depth that is positive if there is one. It does
    /// what the call does, but also assigns its locals, under names that are not `taken`.
    ///
    /// No parameter is assigned, so the arguments stand in their places. A result goes straight to
    /// its variable unless the call reads that, and else is copied there at the end.
    pub fn inlined(&self, taken: impl Fn(Var) -> bool) -> Option<Program> {
        let (f, read) = (self.procedure, self.summary().free);
        let body = f.body()?;
        let mut pairs: Vec<(Var, Term)> =
            f.params().iter().copied().zip(self.args.iter().copied()).collect();
        // The other variables of hints are the caller's, and must not be captured either.
        let hinted = |y: Var| body.reads().contains(y) && !body.assigns().contains(y);
        let mut used: rustc_hash::FxHashSet<Var> = self.results.iter().copied().collect();
        let mut copies = Vec::new();
        for x in body.assigns().iter() {
            let target = f.results().iter().zip(&self.results).find(|(y, _)| **y == x);
            let y = match target.map(|(_, target)| *target) {
                Some(target) if !read.contains(target) && target.sort() == x.sort() => target,
                target => {
                    let clashes = |y: Var| {
                        let other = y != x && body.assigns().contains(y);
                        let ghost = hinted(y) && !f.params().contains(&y);
                        taken(y) || read.contains(y) || used.contains(&y) || other || ghost
                    };
                    let y = x.fresh(clashes);
                    copies.extend(target.map(|to| Program::of(Command::Assign(to, y.term()))));
                    y
                }
            };
            used.insert(y);
            pairs.push((x, y.term()));
        }
        let body = Subst::new(pairs).program(body);
        let body = match self.recursion {
            Recursion::Partial => body,
            Recursion::Total => body.total(),
            Recursion::Depth(k) => {
                let recursion = Recursion::Depth(Term::app(Op::Sub, [k, Term::num(1)]));
                body.map_calls(&|call| match f.group().contains(&call.procedure) {
                    true => Call { recursion, ..call.clone() },
                    false => call.clone(),
                })
            }
        };
        Some(Program::seq([body].into_iter().chain(copies)))
    }
}

impl fmt::Debug for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
