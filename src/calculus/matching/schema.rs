//! A lemma or a hypothesis, opened up so that it can be matched and instantiated.

use rustc_hash::FxHashMap;

use super::search::{Bindings, is_hole};
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Form, Lambda, Predicate, Term, Var};
use crate::rules::{always_elim, as_always, identity, restate, taut};

/// `⊢ given -> premise₁ -> ... -> conclusion`, where `given` is the hypothesis, or `true` for a lemma.
#[derive(Clone, Debug)]
pub struct Instance {
    pub theorem: Theorem,
    pub given: Assertion,
    pub premises: Vec<Assertion>,
    pub conclusion: Assertion,
}

impl Instance {
    fn new(theorem: Theorem, premise_count: usize) -> Result<Self> {
        let (given, mut conclusion) = theorem.implication()?;
        let mut premises = Vec::new();
        for _ in 0..premise_count {
            let Form::Implies(p, q) = *conclusion.form() else {
                return Err(Error::Shape("a premise"));
            };
            premises.push(p);
            conclusion = q;
        }
        Ok(Self { theorem, given, premises, conclusion })
    }

    /// The variables that no match has settled.
    pub fn holes(&self) -> Vec<Var> {
        let mut holes: Vec<Var> =
            self.theorem.statement().free().iter().filter(|x| is_hole(*x)).collect();
        holes.sort_by_key(|x| x.name());
        holes
    }
}

/// An [`Instance`] with holes: variables named `?x`, and abstract predicates.
#[derive(Clone, Debug)]
pub struct Schema {
    pub open: Instance,
    pub predicates: Vec<Predicate>,
    /// Values for holes that were named before their quantifier was opened.
    pending: Vec<(String, Term)>,
}

/// The hole for a variable that a modality overwrites. The free variable of that name has its own.
const OVERWRITTEN: &str = "!";

impl Schema {
    /// A lemma: its free variables and abstract predicates are holes.
    pub fn of_lemma(lemma: &Theorem) -> Result<Self> {
        let statement = lemma.statement();
        let holes: Vec<_> = statement.free().iter().map(|x| (x, hole(x, "").term())).collect();
        let opened = lemma.substitute(&holes)?;
        let renamed = rename_overwritten(opened.statement(), &|x| vec![hole(x, OVERWRITTEN)]);
        let theorem =
            taut(Assertion::truth(true).implies(renamed), &[&restate(&opened, renamed)?])?;
        let called: Vec<Predicate> = statement.calls().into_iter().map(|(r, _)| r).collect();
        let fixed = |r: &Predicate| called.iter().any(|user| user.rests_on().contains(r));
        let predicates = called.iter().copied().filter(|r| r.is_abstract() && !fixed(r)).collect();
        Ok(Self { open: Instance::new(theorem, 0)?, predicates, pending: Vec::new() })
    }

    /// A fact about a definition: its free variables are holes, and its predicates are fixed.
    pub fn of_definition(fact: &Theorem) -> Result<Self> {
        Ok(Self { predicates: Vec::new(), ..Self::of_lemma(fact)? })
    }

    /// An instance that still has holes.
    pub fn of_instance(open: Instance) -> Self {
        Self { open, predicates: Vec::new(), pending: Vec::new() }
    }

    /// Whether every value given to [`Schema::fill`] has found its hole.
    pub fn is_filled(&self) -> bool {
        self.pending.is_empty()
    }

    /// A hypothesis: it has holes only once its quantifiers are opened.
    pub fn of_hypothesis(p: Assertion) -> Result<Self> {
        Ok(Self {
            open: Instance::new(identity(p)?, 0)?,
            predicates: Vec::new(),
            pending: Vec::new(),
        })
    }

    /// The name that the user knows a hole by.
    pub fn name_of(hole: Var) -> &'static str {
        hole.name().trim_start_matches('?').trim_end_matches(OVERWRITTEN)
    }

    /// Fills the hole called `name`, now or when it is opened.
    pub fn fill(&mut self, name: &str, term: Term) -> Result<()> {
        match self.open.holes().into_iter().find(|x| Self::name_of(*x) == name) {
            Some(x) => {
                self.open = Instance::new(
                    self.open.theorem.substitute(&[(x, term)])?,
                    self.open.premises.len(),
                )?;
            }
            None => self.pending.push((name.to_owned(), term)),
        }
        Ok(())
    }

    pub fn fill_predicate(&mut self, predicate: Predicate, body: Lambda) -> Result<()> {
        let theorem = self.open.theorem.instantiate(&[(predicate, body)])?;
        self.open = Instance::new(theorem, self.open.premises.len())?;
        self.predicates.retain(|other| *other != predicate);
        Ok(())
    }

    /// This schema, and each that comes of opening one more quantifier or premise.
    pub fn readings(&self) -> Result<Vec<Schema>> {
        let mut all = vec![self.clone()];
        while let Some(next) = all.last().and_then(Self::open_further) {
            all.push(next?);
        }
        Ok(all)
    }

    fn open_further(&self) -> Option<Result<Schema>> {
        let Instance { theorem, given, premises, conclusion } = &self.open;
        let mut pending = self.pending.clone();
        let link = match *conclusion.form() {
            Form::Implies(..) => {
                let open = Instance::new(theorem.clone(), premises.len() + 1);
                return Some(open.map(|open| Schema { open, ..self.clone() }));
            }
            Form::Forall(..) if as_always(*conclusion).is_some() => always_elim(*conclusion),
            Form::Forall(x, _) => {
                let chosen = pending.iter().position(|(name, _)| name == x.name());
                let fresh = || hole(x, "").fresh(|y| theorem.statement().mentions(y)).term();
                Theorem::instance(
                    *conclusion,
                    chosen.map_or_else(fresh, |index| pending.remove(index).1),
                )
            }
            _ => return None,
        };
        Some(link.and_then(|link| {
            let opened = premises.iter().rev().fold(link.implication()?.1, |q, p| p.implies(q));
            let open =
                Instance::new(taut(given.implies(opened), &[theorem, &link])?, premises.len())?;
            Ok(Schema { open, predicates: self.predicates.clone(), pending })
        }))
    }

    /// This schema with one more premise and another conclusion, which follow by the truth tables.
    pub fn weakened(&self, premise: Assertion, conclusion: Assertion) -> Result<Schema> {
        let Instance { theorem, given, premises, .. } = &self.open;
        let body = premises.iter().rev().fold(premise.implies(conclusion), |q, p| p.implies(q));
        let open = Instance::new(taut(given.implies(body), &[theorem])?, premises.len() + 1)?;
        Ok(Schema { open, ..self.clone() })
    }

    /// The instance that a match proposes.
    pub fn instantiate(&self, found: &Bindings) -> Result<Instance> {
        let statement = self.open.theorem.statement();
        let free: Vec<_> =
            found.terms.iter().copied().filter(|(x, _)| statement.mentions(*x)).collect();
        let theorem = self.open.theorem.substitute(&free)?.instantiate(&found.bodies())?;
        let names = |x: Var| {
            let plain = Var::new(Self::name_of(x), x.sort());
            let numbered = (1..100).map(|n| Var::new(&format!("{}{n}", plain.name()), x.sort()));
            let matched = found.get(x).and_then(Term::as_var);
            if is_hole(x) {
                matched.into_iter().chain([plain]).chain(numbered).collect()
            } else {
                Vec::new()
            }
        };
        let named = rename_overwritten(theorem.statement(), &names);
        Instance::new(restate(&theorem, named)?, self.open.premises.len())
    }
}

fn hole(x: Var, suffix: &str) -> Var {
    Var::new(&format!("?{}{suffix}", x.name()), x.sort())
}

/// Gives each variable that a modality binds the first of its `names` that is available there.
fn rename_overwritten(p: Assertion, names: &dyn Fn(Var) -> Vec<Var>) -> Assertion {
    fn walk(
        p: Assertion,
        names: &dyn Fn(Var) -> Vec<Var>,
        done: &mut FxHashMap<Assertion, Assertion>,
    ) -> Assertion {
        if !p.has_modality() {
            return p;
        }
        done.get(&p).copied().unwrap_or_else(|| {
            let mut renamed = p;
            if let Form::Modal(program, _) = p.form() {
                for x in program.assigns().iter().filter(|x| !p.mentions(*x)) {
                    let rename = |y| renamed.rename_assigned(x, y);
                    renamed = names(x).into_iter().find_map(rename).unwrap_or(renamed);
                }
            }
            let result = renamed.map_parts(|part| walk(part, names, done));
            *done.entry(p).or_insert(result)
        })
    }
    walk(p, names, &mut FxHashMap::default())
}
