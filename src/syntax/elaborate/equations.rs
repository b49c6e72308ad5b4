//! From the body of a function, with a `match` anywhere in it, to equations.
//!
//! The body is evaluated on patterns, which at first are the parameters. When a `match` needs the
//! constructor of a variable, there is an equation for each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::build::Built;
use super::cases::Selection;
use super::patterns::too_many_cases;
use super::{Draft, Id, Result};
use crate::logic::{Equation, Sort, Subst, Term, Var};
use crate::syntax::limits::MAX_CASES;
use crate::syntax::{Diagnostic, Span};

/// An equation, and where each of its recursive calls was written.
pub(super) type Traced = (Equation, FxHashMap<Term, Span>);

/// Why a body has no value yet.
enum Halt {
    Needs(Var),
    Error(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

type Env = FxHashMap<Var, Term>;

struct Evaluation<'a> {
    built: &'a Built<'a>,
    selections: &'a FxHashMap<Var, &'a Selection>,
    /// What the arms call the variables of the patterns, and whether that is a name of their own.
    names: FxHashMap<Var, (Var, bool)>,
    calls: FxHashMap<Term, Span>,
}

pub(super) fn equations(
    built: &Built,
    selections: &[Selection],
    params: &[Var],
    (body, drafts): (Id, Range<Id>),
    span: &Span,
) -> Result<Vec<Traced>> {
    let keyed = selections.iter().map(|it| Ok((built.variable(it.placeholder)?, it)));
    let most = selections.iter().map(|it| it.cases.len()).fold(MAX_CASES, usize::max);
    let selections = &keyed.collect::<Result<_>>()?;
    let evaluate = |patterns: &[Term]| {
        let (names, calls) = Default::default();
        let mut evaluation = Evaluation { built, selections, names, calls };
        let env = params.iter().copied().zip(patterns.iter().copied()).collect();
        (evaluation.value(body, drafts.clone(), &env), evaluation)
    };
    let (mut found, mut made) = (Vec::new(), 0);
    let mut pending = vec![params.iter().map(|x| x.term()).collect::<Vec<_>>()];
    while let Some(patterns) = pending.pop() {
        let (value, evaluation) = evaluate(&patterns);
        match value {
            Ok(_) => {
                let patterns = evaluation.named(&patterns, params);
                if let (Ok(value), Evaluation { calls, .. }) = evaluate(&patterns) {
                    found.push((Equation { patterns, value }, calls));
                }
            }
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Needs(x)) => {
                let Sort::Data(data) = x.sort() else { continue };
                for c in data.constructors().iter().rev() {
                    let case = c.apply(c.fields().iter().map(|sort| {
                        made += 1;
                        Var::new(&format!("#{made}"), *sort).term()
                    }));
                    pending.push(patterns.iter().map(|pattern| pattern.subst(x, case)).collect());
                }
            }
        }
        if found.len() + pending.len() > most {
            return Err(too_many_cases(span));
        }
    }
    Ok(found)
}

/// Whether `value` fits `pattern`, or else the first part whose constructor would tell.
fn fit(
    pattern: Term,
    value: Term,
    bound: &mut Vec<(Var, Term)>,
) -> std::result::Result<bool, Term> {
    let Some((c, patterns)) = pattern.as_constructor() else {
        bound.extend(pattern.as_var().map(|x| (x, value)));
        return Ok(true);
    };
    let (d, fields) = value.as_constructor().ok_or(value)?;
    if c == d { fit_all(patterns, fields, bound) } else { Ok(false) }
}

fn fit_all(
    patterns: &[Term],
    values: &[Term],
    bound: &mut Vec<(Var, Term)>,
) -> std::result::Result<bool, Term> {
    let fits: Vec<_> = patterns.iter().zip(values).map(|(p, v)| fit(*p, *v, bound)).collect();
    if fits.contains(&Ok(false)) { Ok(false) } else { fits.into_iter().try_fold(true, |_, it| it) }
}

impl Evaluation<'_> {
    /// The term `id`, which added these drafts, with each `match` in it decided.
    fn value(&mut self, id: Id, drafts: Range<Id>, env: &Env) -> std::result::Result<Term, Halt> {
        let term = self.built.term(id)?;
        let mut inner = env.clone();
        let mut open: Vec<_> =
            term.free().iter().filter_map(|x| Some((x, *self.selections.get(&x)?))).collect();
        open.sort_by_key(|(_, selection)| selection.placeholder);
        for (x, selection) in open {
            inner.insert(x, self.select(selection, env)?);
        }
        let mut subst = Subst::new(inner);
        for id in drafts {
            let node = &self.built.drafts.nodes[id];
            if let Draft::Own(_) = node.draft {
                self.calls
                    .entry(subst.term(self.built.term(id)?))
                    .or_insert_with(|| node.span.clone());
            }
        }
        Ok(subst.term(term))
    }

    fn select(&mut self, selection: &Selection, env: &Env) -> std::result::Result<Term, Halt> {
        let mut values = Vec::new();
        for subject in &selection.subjects {
            values.push(self.value(subject.term()?, 0..0, env)?);
        }
        let mut needed = None;
        for case in &selection.cases {
            let mut bound = Vec::new();
            match fit_all(&self.built.terms(&case.patterns)?, &values, &mut bound) {
                Ok(true) => {}
                other => {
                    needed = needed.or(other.err());
                    continue;
                }
            }
            let anonymous = self.built.variables(&case.anonymous)?;
            for (name, x) in bound.iter().filter_map(|(name, value)| Some((*name, value.as_var()?)))
            {
                if self.names.get(&x).is_none_or(|(_, is_own)| !is_own) {
                    self.names.insert(x, (name, !anonymous.contains(&name)));
                }
            }
            let mut subst = Subst::new(bound.iter().copied());
            for (alias, part) in &case.aliases {
                bound.push((self.built.variable(*alias)?, subst.term(self.built.term(*part)?)));
            }
            let mut env = env.clone();
            env.extend(bound);
            return self.value(case.body.term()?, case.drafts.clone(), &env);
        }
        Err(needed.and_then(Term::as_var).map(Halt::Needs).unwrap_or_else(|| {
            let place = values.iter().position(|value| Some(*value) == needed).unwrap_or(0);
            Diagnostic::new("a function can match only on its parameters and their parts")
                .at(&selection.subjects[place].span, "not a parameter")
                .help("pass this to another `fun` that matches on it")
                .into()
        }))
    }

    /// The patterns, with the names that the arms give to their variables.
    fn named(&self, patterns: &[Term], params: &[Var]) -> Vec<Term> {
        let (mut pending, mut pairs): (Vec<Term>, Vec<(Var, Term)>) =
            (patterns.iter().rev().copied().collect(), Vec::new());
        let mut taken: Vec<&str> = params.iter().map(|x| x.name()).collect();
        while let Some(term) = pending.pop() {
            pending.extend(term.as_constructor().into_iter().flat_map(|(_, fields)| fields).rev());
            let Some(x) = term.as_var().filter(|x| !params.contains(x)) else { continue };
            let name = self.names.get(&x).map_or(Var::new("a", x.sort()), |(name, _)| *name);
            let name = name.fresh(|y| taken.contains(&y.name()));
            taken.push(name.name());
            pairs.push((x, name.term()));
        }
        let mut subst = Subst::new(pairs);
        patterns.iter().map(|pattern| subst.term(*pattern)).collect()
    }
}
