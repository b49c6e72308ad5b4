//! Runs a predicate with one recursive call as a machine, from given arguments down to a base case.
//!
//! Each step is proved for any values of the arguments that it only copies. Steps in a row are
//! joined into macro-steps, which are used again wherever the arguments that they read are the
//! same. So a counter of `n` bits takes about `n * n` moves.

use rustc_hash::{FxHashMap, FxHashSet};

use super::super::style::Style;
use super::clause::{Clause, Definitions, Leaves};
use super::{DERIVING, ground};
use crate::budget::Budget;
use crate::kernel::Theorem;
use crate::logic::{Assertion, Form, Int, Predicate, Rel, Subst, Term, Var};
use crate::prover::symbolic::{glue, is_recursive};
use crate::rules::{Failure, Proved, backward, identity};
use crate::semantics::{Derivation, Piece, State, Value, pieces};

/// How deeply calls may nest within one step.
const DEPTH: usize = 16;

/// The values of some arguments. The others may be anything.
type Pattern = Vec<Option<Value>>;

/// `⊢ r(after) -> r(before)`. The two patterns give values to the same arguments.
#[derive(Clone)]
struct Step {
    before: Pattern,
    after: Pattern,
    theorem: Theorem,
    /// How many unfoldings it stands for.
    length: Int,
}

impl Step {
    fn applies_to(&self, args: &[Value]) -> bool {
        self.before.iter().zip(args).all(|(read, arg)| read.as_ref().is_none_or(|it| it == arg))
    }

    fn reads_no_more_than(&self, other: &Self) -> bool {
        self.before.iter().zip(&other.before).all(|(own, other)| own.is_none() || other.is_some())
    }

    /// This step and then `next`, which reads all that it reads.
    fn then(&self, next: &Self, params: &[Var]) -> Proved<Self> {
        let read = |k: usize| next.before[k].as_ref().filter(|_| self.before[k].is_none());
        let pairs: Vec<_> =
            (0..params.len()).filter_map(|k| Some((params[k], read(k)?.term()))).collect();
        Ok(Self {
            before: (0..params.len())
                .map(|k| read(k).or(self.before[k].as_ref()).cloned())
                .collect(),
            after: next.after.clone(),
            theorem: next.theorem.then(&self.theorem.substitute(&pairs)?)?,
            length: &self.length + &next.length,
        })
    }
}

/// `⊢ r(args)`.
pub fn run(r: Predicate, mut args: Vec<Value>, leaves: &mut Leaves, budget: &Budget) -> Proved {
    let stuck = || Failure::Stuck(r.as_lambda().body);
    let machine = Machine::new(r, budget).ok_or_else(stuck)?;
    let (mut known, mut path) = (Vec::<Step>::new(), Vec::<Step>::new());
    let mut seen = FxHashSet::default();
    loop {
        budget.spend(known.len() as u64 / 8)?;
        if !seen.insert(args.clone()) {
            return Err(stuck());
        }
        let all: Pattern = args.iter().cloned().map(Some).collect();
        if let Some(base) = machine.base(&all)? {
            let base = machine.clause(base, &machine.ending)?;
            let proof = ground(machine.body, &base, leaves, budget)?;
            let proof = machine.folding.substitute(&base.pairs())?.modus_ponens(&proof)?;
            let theorem = identity(proof.statement())?;
            let end = Step { before: all.clone(), after: all, theorem, length: Int::ZERO };
            let whole = path.iter().try_rfold(end, |rest, step| step.then(&rest, r.params()))?;
            return Ok(whole.theorem.modus_ponens(&proof)?);
        }
        let mut step = match machine.longest(&known, &args)? {
            Some(step) => step.clone(),
            None => {
                known.push(machine.step(&all, leaves)?);
                known[known.len() - 1].clone()
            }
        };
        for (arg, value) in args.iter_mut().zip(&step.after) {
            *arg = value.as_ref().unwrap_or(arg).clone();
        }
        while let Some(earlier) = path.pop_if(|earlier| earlier.reads_no_more_than(&step)) {
            budget.spend(args.len() as u64)?;
            step = earlier.then(&step, r.params())?;
            known.push(step.clone());
        }
        path.push(step);
    }
}

struct Machine<'a> {
    r: Predicate,
    body: Assertion,
    /// `⊢ body -> r(params)`.
    folding: Theorem,
    /// With the recursive call false, and true.
    ending: Definitions,
    going_on: Definitions,
    /// The predicates that need no witness and no recursion, which the solver decides.
    plain: FxHashSet<Predicate>,
    budget: &'a Budget,
}

impl<'a> Machine<'a> {
    fn new(r: Predicate, budget: &'a Budget) -> Option<Self> {
        let body = r.body()?;
        let folding = backward(&Theorem::unfold(r.as_lambda().body).ok()?).ok()?;
        let [ending, going_on] =
            [false, true].map(|truth| Definitions::default().assuming(&[r], truth));
        let predicate = |piece| if let Piece::Predicate(r) = piece { Some(r) } else { None };
        let mut plain: FxHashSet<Predicate> =
            pieces([body]).into_iter().filter_map(predicate).collect();
        loop {
            let before = plain.clone();
            budget.spend(8 * before.len() as u64).ok()?;
            plain.retain(|it| {
                !is_recursive(*it) && it.body().is_some_and(|body| is_plain(body, &before))
            });
            if plain.len() == before.len() {
                return Some(Self { r, body, folding, ending, going_on, plain, budget });
            }
        }
    }

    fn derive(&self, args: &Pattern, by: &Definitions) -> Proved<Option<(State, Derivation)>> {
        let given = self.r.params().iter().zip(args).filter_map(|(x, it)| Some((*x, it.clone()?)));
        let given = State { store: given.collect(), ..State::default() };
        let derive =
            |part: &Budget| by.derive(self.body, given.clone(), &Style::uniform(DEPTH), part);
        // The body need not mention every parameter.
        let complete = |(mut state, derivation): (State, _)| {
            state.store.extend(given.store.clone());
            (state, derivation)
        };
        Ok(self.budget.share(DERIVING, derive)?.map(complete))
    }

    fn base(&self, args: &Pattern) -> Proved<Option<(State, Derivation)>> {
        self.derive(args, &self.ending)
    }

    fn clause(&self, (state, derivation): (State, Derivation), by: &Definitions) -> Proved<Clause> {
        let stops = |p, _| is_plain(p, &self.plain);
        Clause::of(self.body, state, &derivation, by, &stops, self.budget)
    }

    /// The longest known step from `args` that cannot pass over a base case.
    fn longest<'k>(&self, known: &'k [Step], args: &[Value]) -> Proved<Option<&'k Step>> {
        let mut steps: Vec<&Step> = known.iter().filter(|step| step.applies_to(args)).collect();
        steps.sort_by(|a, b| b.length.cmp(&a.length));
        for step in steps {
            let kept = |(read, arg): (&Option<_>, &Value)| read.is_none().then(|| arg.clone());
            let kept = step.before.iter().zip(args).map(kept).collect();
            if step.length.is_one() || self.base(&kept)?.is_none() {
                return Ok(Some(step));
            }
        }
        Ok(None)
    }

    /// One unfolding from `args`. It reads the arguments that it changes, and those without which
    /// one of its conditions cannot be proved.
    fn step(&self, args: &Pattern, leaves: &mut Leaves) -> Proved<Step> {
        let (params, stuck) = (self.r.params(), || Failure::Stuck(self.body));
        let clause =
            self.clause(self.derive(args, &self.going_on)?.ok_or_else(stuck)?, &self.going_on)?;
        let [(_, next)] = &clause.calls[..] else { return Err(stuck()) };
        let changes = |k: usize| clause.state.get(next[k]) != clause.state.get(params[k]);
        let mut read: Vec<bool> = (0..params.len()).map(changes).collect();
        let reading = |read: &[bool]| Subst::new(instance(&clause, params, next, read));
        let mut prove = |p: Assertion| {
            let proof = leaves.prove(p, self.budget);
            self.budget.spend(1).map(|()| proof.ok())
        };
        let (mut proofs, mut at) = (Vec::new(), reading(&read));
        while let Some(&condition) = clause.conditions.get(proofs.len()) {
            if let Some(proof) = prove(at.assertion(condition))? {
                proofs.push(proof);
                continue;
            }
            let open = at.assertion(condition).free();
            let open: Vec<usize> =
                (0..params.len()).filter(|k| open.contains(params[*k])).collect();
            open.iter().for_each(|k| read[*k] = true);
            prove(reading(&read).assertion(condition))?.ok_or_else(stuck)?;
            for k in open {
                read[k] = false;
                read[k] = prove(reading(&read).assertion(condition))?.is_none();
            }
            (proofs, at) = (Vec::new(), reading(&read));
        }
        let pattern = |vars: &[Var]| -> Pattern {
            vars.iter().zip(&read).map(|(x, read)| read.then(|| clause.state.get(*x))).collect()
        };
        let (before, after) = (pattern(params), pattern(next));
        let [from, to] = [&before, &after].map(|pattern| {
            let term =
                |(value, x): (&Option<Value>, &Var)| value.as_ref().map_or(x.term(), Value::term);
            Assertion::call(self.r, pattern.iter().zip(params).map(term))
        });
        proofs.push(
            clause
                .theorem
                .then(&self.folding)?
                .substitute(&instance(&clause, params, next, &read))?,
        );
        Ok(Step { before, after, theorem: glue(to.implies(from), &proofs)?, length: Int::ONE })
    }
}

/// Each variable's value, but for the parameters that are not `read` and the copies of them.
fn instance(clause: &Clause, params: &[Var], next: &[Var], read: &[bool]) -> Vec<(Var, Term)> {
    let mut pairs: FxHashMap<Var, Term> = clause.pairs().into_iter().collect();
    for k in (0..params.len()).filter(|k| !read[*k]) {
        let passed = clause.conditions.iter().filter_map(|p| match *p.form() {
            Form::Compare(Rel::Eq, a, b) if a == next[k].term() => b.as_var(),
            _ => None,
        });
        let copies = passed.filter(|x| !params.contains(x)).chain([next[k], params[k]]);
        pairs.extend(copies.map(|x| (x, params[k].term())));
    }
    pairs.into_iter().collect()
}

fn is_plain(p: Assertion, plain: &FxHashSet<Predicate>) -> bool {
    !p.has_quantifier() && p.calls().iter().all(|(r, _)| plain.contains(r))
}
