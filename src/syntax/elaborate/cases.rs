//! `match`: patterns, coverage, and the disjunction that it stands for in an assertion.

use rustc_hash::FxHashSet;

use super::expression::Value;
use super::{Draft, Elaborator, Id, Result, check_arity, sort_name, unknown};
use crate::logic::{Connective, Constructor, Op, Rel, Sort};
use crate::syntax::tree::{Arm, Infix, Piece, Quantifier, Shape};
use crate::syntax::{Diagnostic, Expression, Name, Span, Symbol};

/// What a `match` does for one constructor.
pub(super) struct Case {
    /// The constructor applied to `fields`.
    pub pattern: Id,
    pub fields: Vec<Id>,
    pub body: Value,
    /// The drafts that the body added.
    pub drafts: std::ops::Range<Id>,
}

/// A constructor, and a name or `_` for each field.
struct Pattern {
    constructor: Constructor,
    fields: Vec<Option<Name>>,
}

fn field(tree: &Expression) -> Result<Option<Name>> {
    match &tree.shape {
        Shape::Hole => Ok(None),
        Shape::Name(text) => Ok(Some(Name { text: text.clone(), span: tree.span.clone() })),
        _ => Err(not_a_pattern(&tree.span)),
    }
}

/// How a pattern for this constructor starts.
fn written(constructor: Constructor) -> &'static str {
    match (constructor.name(), constructor.fields().len()) {
        ("Nil", 0) => "[]",
        ("Cons", 2) => "_ :: _",
        (name, _) => name,
    }
}

fn not_a_pattern(span: &Span) -> Diagnostic {
    Diagnostic::new("a pattern is one constructor, with a variable or `_` for each field")
        .at(span, "not a pattern")
        .help("to look deeper, use another `match` in a `pred`, or another `fun`")
}

impl Elaborator<'_> {
    /// `None` for `_`.
    fn pattern(&self, tree: &Expression) -> Result<Option<Pattern>> {
        let (name, fields): (&str, Vec<&Expression>) = match &tree.shape {
            Shape::Hole => return Ok(None),
            Shape::Group(parts) if parts.len() == 1 => return self.pattern(&parts[0]),
            Shape::Name(name) => (name, Vec::new()),
            Shape::Call(name, arguments) if arguments.iter().all(|a| a.global.is_none()) => {
                (&name.text, arguments.iter().map(|argument| &argument.value).collect())
            }
            Shape::List(elements) if elements.is_empty() => ("Nil", Vec::new()),
            Shape::Row(pieces) => match &pieces[..] {
                [Piece::Operand(head), Piece::Infix(Infix::Cons, _), Piece::Operand(tail)] => {
                    ("Cons", vec![head, tail])
                }
                _ => return Err(not_a_pattern(&tree.span)),
            },
            _ => return Err(not_a_pattern(&tree.span)),
        };
        let Some(constructor) = self.scope.constructor(name) else {
            let known = self.scope.symbols().filter(|(_, s)| matches!(s, Symbol::Constructor(_)));
            let name = Name { text: name.into(), span: tree.span.clone() };
            let advice = "define it with `data`, or write `_` for all other cases";
            return Err(unknown("constructor", &name, known.map(|(name, _)| name), advice));
        };
        let origin = self.scope.symbols.origin(name);
        check_arity(name, constructor.fields().len(), fields.len(), &tree.span, origin)?;
        let fields = fields.into_iter().map(field).collect::<Result<Vec<_>>>()?;
        let names = fields.iter().flatten();
        if let Some(nested) = names.clone().find(|x| self.scope.constructor(&x.text).is_some()) {
            return Err(not_a_pattern(&nested.span));
        }
        super::definition::check_distinct(names)?;
        Ok(Some(Pattern { constructor, fields }))
    }

    /// One case for each constructor of the subject's type. The names in `outer` must keep their
    /// meaning beside a pattern, so a field with one of them is renamed.
    pub(super) fn arms(
        &mut self,
        subject: &Value,
        arms: &[Arm],
        outer: &FxHashSet<String>,
        span: &Span,
    ) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        // The constructors that no arm has covered, once the first arm has shown the type.
        let mut missing: Option<Vec<Constructor>> = None;
        for arm in arms {
            let place = &arm.pattern.span;
            let useless = |label: &str| {
                Diagnostic::new("this arm can never apply").at(place, label).help("remove it")
            };
            let Some(pattern) = self.pattern(&arm.pattern)? else {
                let Some(others) = missing.as_mut().map(std::mem::take) else {
                    return Err(
                        Diagnostic::new("the first arm must name a constructor").at(place, "")
                    );
                };
                if others.is_empty() {
                    return Err(useless("the arms above cover every constructor"));
                }
                let (body, drafts) = self.arm_body(&arm.body)?;
                for constructor in others {
                    let fields = vec![None; constructor.fields().len()];
                    let (pattern, fields) =
                        self.instance(&Pattern { constructor, fields }, outer, place)?;
                    cases.push(Case {
                        pattern,
                        fields,
                        body: body.clone(),
                        drafts: drafts.clone(),
                    });
                }
                continue;
            };
            let (term, fields) = self.instance(&pattern, outer, place)?;
            self.drafts.unify(subject.term()?, term, place)?;
            let left =
                missing.get_or_insert_with(|| pattern.constructor.data().constructors().to_vec());
            let index = left.iter().position(|c| *c == pattern.constructor);
            left.remove(index.ok_or_else(|| useless("an arm above covers this constructor"))?);
            let named = || {
                pattern.fields.iter().zip(&fields).filter_map(|(x, id)| Some((x.as_ref()?, *id)))
            };
            named().for_each(|(name, id)| self.bind(&name.text, id));
            let (body, drafts) = self.arm_body(&arm.body)?;
            named().for_each(|(name, _)| self.unbind(&name.text));
            cases.push(Case { pattern: term, fields, body, drafts });
        }
        match missing.unwrap_or_default().first() {
            None => Ok(cases),
            Some(constructor) => Err(Diagnostic::new(format!(
                "this `match` has no arm for `{}`",
                written(*constructor)
            ))
            .at(span, "")
            .help("add one, or end with `| _ => ...`; a `match` inside an arm needs its `end`")),
        }
    }

    fn arm_body(&mut self, body: &Expression) -> Result<(Value, std::ops::Range<Id>)> {
        let start = self.drafts.nodes.len();
        Ok((self.value(body)?, start..self.drafts.nodes.len()))
    }

    /// The pattern as a term, and its variables.
    fn instance(
        &mut self,
        pattern: &Pattern,
        outer: &FxHashSet<String>,
        span: &Span,
    ) -> Result<(Id, Vec<Id>)> {
        let constructor = pattern.constructor;
        let mut fields = Vec::new();
        for (name, sort) in pattern.fields.iter().zip(constructor.fields()) {
            let id = match name {
                Some(name) => self.drafts.variable(&name.text, Some(*sort), &name.span),
                None => self.drafts.variable(
                    if *sort == Sort::Int { "a" } else { sort_name(*sort) },
                    Some(*sort),
                    span,
                ),
            };
            if name.as_ref().is_none_or(|name| outer.contains(&name.text)) {
                self.drafts.freshen(id);
            }
            fields.push(id);
        }
        let (draft, sort) =
            (Draft::Apply(Op::Constructor(constructor)), Sort::Data(constructor.data()));
        Ok((self.drafts.sorted(draft, fields.clone(), sort, span)?, fields))
    }

    /// `match t with | C(x) => p | ...` is `(exists x. t = C(x) && p) || ...`.
    pub(super) fn cases(&mut self, subject: &Expression, arms: &[Arm], span: &Span) -> Result<Id> {
        let start = self.drafts.nodes.len();
        let subject = self.value(subject)?;
        let term = subject.term()?;
        let used = self.drafts.nodes[start..].iter().flat_map(|node| &node.parts).chain([&term]);
        let outer = used.filter_map(|id| self.drafts.name(*id)).map(str::to_owned).collect();
        let mut disjuncts = Vec::new();
        for case in self.arms(&subject, arms, &outer, span)? {
            if case.body.is_term() {
                return Err(Diagnostic::new(
                    "a `match` gives a term only as the whole body of a `fun`",
                )
                .at(&case.body.span, "this arm is a term, and not an assertion")
                .help("define a `fun` for it, and call that"));
            }
            let body = self.as_assertion(&case.body)?;
            let equation =
                self.drafts.add(Draft::Compare(Rel::Eq), vec![term, case.pattern], span)?;
            let both = self.drafts.connect(Connective::And, vec![equation, body], span)?;
            disjuncts.push(self.quantify(Quantifier::Exists, &case.fields, both, span)?);
        }
        self.drafts.connect(Connective::Or, disjuncts, span)
    }
}
