//! `match`: its cases, and the disjunction that it stands for in an assertion.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Meaning, Value};
use super::patterns::{Leaf, Pattern, leaves, too_many_cases, tuple};
use super::{Draft, Elaborator, Id, Result, sort_name};
use crate::logic::{Connective, Op, Rel, Sort};
use crate::syntax::tree::{Arm, Quantifier};
use crate::syntax::{Diagnostic, Expression, Span};

/// What a `match` does for values of one shape. No two cases overlap.
pub(super) struct Case {
    /// A term of constructors and variables for each subject.
    pub patterns: Vec<Id>,
    /// The arm's variables that stand for a part which an earlier arm takes apart, with that part.
    pub aliases: Vec<(Id, Id)>,
    pub variables: Vec<Id>,
    /// Those that the arm does not name.
    pub anonymous: Vec<Id>,
    pub body: Value,
    /// The drafts that the body added.
    pub drafts: Range<Id>,
}

/// A `match` that gives a term. A variable holds its place until the function's equations are made.
pub(super) struct Selection {
    pub placeholder: Id,
    pub subjects: Vec<Value>,
    pub cases: Vec<Case>,
}

/// The making of the patterns for the cases of one arm.
struct Instance<'a> {
    /// The names that must keep their meaning beside a pattern.
    outer: &'a FxHashSet<String>,
    span: &'a Span,
    named: FxHashMap<String, Id>,
    aliases: Vec<(Id, Id)>,
    variables: Vec<Id>,
    anonymous: Vec<Id>,
}

impl Elaborator<'_> {
    pub(super) fn cases(
        &mut self,
        subject: &Expression,
        arms: &[Arm],
        span: &Span,
    ) -> Result<Meaning> {
        let start = self.drafts.nodes.len();
        let subjects = self.values(tuple(subject))?;
        let terms = subjects.iter().map(Value::term).collect::<Result<Vec<_>>>()?;
        let function = self.own.first().is_some_and(|own| own.result.is_some());
        let used = self.drafts.nodes[start..].iter().flat_map(|node| &node.parts).chain(&terms);
        let used = used.chain(self.own.iter().filter(|_| function).flat_map(|own| &own.params));
        let outer = used.filter_map(|id| self.drafts.name(*id)).map(str::to_owned).collect();
        let cases = self.arms(&terms, arms, &outer, span)?;
        let Some(value) = cases.iter().map(|case| &case.body).find(|body| body.is_term()) else {
            return self.disjunction(&terms, cases, span).map(Meaning::Assertion);
        };
        if !function {
            return Err(Diagnostic::new("a `match` gives a term only in the body of a `fun`")
                .at(&value.span, "this arm is a term, and not an assertion")
                .help("define a `fun` for it, and call that"));
        }
        let placeholder = self.drafts.variable("#match", None, span);
        self.drafts.freshen(placeholder);
        for case in &cases {
            self.drafts.unify(placeholder, case.body.term()?, &case.body.span)?;
        }
        self.selections.push(Selection { placeholder, subjects, cases });
        Ok(Meaning::Term(placeholder))
    }

    /// `match t with | C(x) => p | ...` is `(exists x. t = C(x) && p) || ...`.
    fn disjunction(&mut self, subjects: &[Id], cases: Vec<Case>, span: &Span) -> Result<Id> {
        let mut disjuncts = Vec::new();
        for case in cases {
            let body = self.as_assertion(&case.body)?;
            let mut parts = Vec::new();
            for (left, right) in subjects.iter().copied().zip(case.patterns).chain(case.aliases) {
                parts.push(self.drafts.add(Draft::Compare(Rel::Eq), vec![left, right], span)?);
            }
            parts.push(body);
            let all = self.drafts.connect(Connective::And, parts, span)?;
            disjuncts.push(self.quantify(Quantifier::Exists, &case.variables, all, span)?);
        }
        self.drafts.connect(Connective::Or, disjuncts, span)
    }

    fn arms(
        &mut self,
        subjects: &[Id],
        arms: &[Arm],
        outer: &FxHashSet<String>,
        span: &Span,
    ) -> Result<Vec<Case>> {
        let mut rows = Vec::new();
        for (index, arm) in arms.iter().enumerate() {
            let patterns = self.patterns(&arm.pattern, subjects.len())?;
            for (subject, pattern) in subjects.iter().zip(&patterns) {
                if let Pattern::Built(c, _) = pattern {
                    let model =
                        self.drafts.variable("_", Some(Sort::Data(c.data())), &arm.pattern.span);
                    self.drafts.unify(*subject, model, &arm.pattern.span)?;
                }
            }
            if index == 0 && patterns.iter().all(|pattern| matches!(pattern, Pattern::Any(_))) {
                return Err(Diagnostic::new("the first arm must name a constructor")
                    .at(&arm.pattern.span, ""));
            }
            rows.push((index, patterns));
        }
        let mut shapes: FxHashMap<Option<usize>, Vec<Vec<Pattern>>> = FxHashMap::default();
        for Leaf { shape, arm } in
            leaves(subjects.len(), &rows).ok_or_else(|| too_many_cases(span))?
        {
            shapes.entry(arm).or_default().push(shape);
        }
        let mut cases = Vec::new();
        for (arm, (index, patterns)) in arms.iter().zip(&rows) {
            let Some(shapes) = shapes.get(&Some(*index)) else {
                return Err(Diagnostic::new("this arm can never apply")
                    .at(&arm.pattern.span, "the arms above cover it")
                    .help("remove it"));
            };
            cases.extend(self.arm(subjects, arm, patterns, shapes, outer)?);
        }
        let Some(missing) = shapes.get(&None).and_then(|shapes| shapes.first()) else {
            return Ok(cases);
        };
        let written = missing.iter().map(Pattern::written).collect::<Vec<_>>().join(", ");
        Err(Diagnostic::new(format!("this `match` has no arm for `{written}`"))
            .at(span, "")
            .help("add one, or end with `| _ => ...`; a `match` inside an arm needs its `end`"))
    }

    fn arm(
        &mut self,
        subjects: &[Id],
        arm: &Arm,
        patterns: &[Pattern],
        shapes: &[Vec<Pattern>],
        outer: &FxHashSet<String>,
    ) -> Result<Vec<Case>> {
        let (named, aliases, variables, anonymous) = Default::default();
        let mut instance =
            Instance { outer, span: &arm.pattern.span, named, aliases, variables, anonymous };
        // Variables are numbered in the order of their making, and `_` has its own made last.
        let early = matches!(patterns, [Pattern::Any(None)])
            .then(|| self.arm_body(&arm.body))
            .transpose()?;
        let mut heads = Vec::new();
        for shape in shapes {
            let mut terms = Vec::new();
            for ((subject, shape), pattern) in subjects.iter().zip(shape).zip(patterns) {
                let sort = self.drafts.known_sort(*subject);
                terms.push(self.instance(shape, pattern, sort, &mut instance)?);
                self.drafts.unify(*subject, terms[terms.len() - 1], instance.span)?;
            }
            let Instance { aliases, variables, anonymous, .. } = &mut instance;
            heads.push((
                terms,
                std::mem::take(aliases),
                std::mem::take(variables),
                std::mem::take(anonymous),
            ));
        }
        let named: Vec<Id> = instance.named.into_values().collect();
        let (body, drafts) =
            early.map_or_else(|| self.with_bound(&named, |this| this.arm_body(&arm.body)), Ok)?;
        let case = |(patterns, aliases, variables, anonymous)| Case {
            patterns,
            aliases,
            variables,
            anonymous,
            body: body.clone(),
            drafts: drafts.clone(),
        };
        Ok(heads.into_iter().map(case).collect())
    }

    fn arm_body(&mut self, body: &Expression) -> Result<(Value, Range<Id>)> {
        let start = self.drafts.nodes.len();
        Ok((self.value(body)?, start..self.drafts.nodes.len()))
    }

    /// `shape` as a term, with the variables of `pattern`, which is as general or more so.
    fn instance(
        &mut self,
        shape: &Pattern,
        pattern: &Pattern,
        sort: Option<Sort>,
        making: &mut Instance,
    ) -> Result<Id> {
        let named = match pattern {
            Pattern::Any(Some(name)) => {
                Some(*making.named.entry(name.text.clone()).or_insert_with(|| {
                    let id = self.drafts.variable(&name.text, sort, &name.span);
                    if making.outer.contains(&name.text) {
                        self.drafts.freshen(id);
                    }
                    id
                }))
            }
            _ => None,
        };
        making.variables.extend(named);
        let Pattern::Built(constructor, shapes) = shape else {
            return Ok(named.unwrap_or_else(|| {
                let name = sort.filter(|sort| *sort != Sort::Int).map_or("a", sort_name);
                let id = self.drafts.variable(name, sort, making.span);
                self.drafts.freshen(id);
                making.variables.push(id);
                making.anonymous.push(id);
                id
            }));
        };
        let mut fields = Vec::new();
        for (place, (shape, sort)) in shapes.iter().zip(constructor.fields()).enumerate() {
            let inner = if let Pattern::Built(_, inner) = pattern {
                &inner[place]
            } else {
                &Pattern::Any(None)
            };
            fields.push(self.instance(shape, inner, Some(*sort), making)?);
        }
        let (draft, sort) =
            (Draft::Apply(Op::Constructor(*constructor)), Sort::Data(constructor.data()));
        let term = self.drafts.sorted(draft, fields, sort, making.span)?;
        making.aliases.extend(named.map(|variable| (variable, term)));
        Ok(term)
    }
}
