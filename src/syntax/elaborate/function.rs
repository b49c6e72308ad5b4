//! `data` and `fun`.

use super::build::StandIns;
use super::cases::Case;
use super::definition::{check_not_built_in, refused};
use super::expression::Meaning;
use super::{Draft, Elaborator, Id, Own, Result};
use crate::logic::{Data, Equation, Field, Function, Sort};
use crate::semantics::Value;
use crate::syntax::tree::{Header, Shape};
use crate::syntax::{Diagnostic, Expression, Name};

/// `x := cons(e)` and `<x> := bot` must keep their one meaning.
const INSTRUCTION_WORDS: &[&str] = &["cons", "new", "bot"];

impl Elaborator<'_> {
    pub(super) fn data(&self, name: &Name, constructors: &[(Name, Vec<Name>)]) -> Result<Data> {
        check_not_built_in(name, &["int"])?;
        let field = |sort: &Name| -> Result<Field> {
            if sort.text == name.text {
                return Ok(Field::Recursive);
            }
            Ok(if let Sort::Data(data) = self.sort(sort)? { Field::Data(data) } else { Field::Int })
        };
        let mut declared = Vec::new();
        for (constructor, sorts) in constructors {
            check_not_built_in(constructor, INSTRUCTION_WORDS)?;
            declared
                .push((constructor.text.as_str(), sorts.iter().map(field).collect::<Result<_>>()?));
        }
        let data = Data::define(&name.text, &declared).map_err(|error| {
            let advice = format!("add a constructor with no field of sort `{}`", name.text);
            refused(&error, name).help(advice)
        })?;
        if !Value::is_least_small(data) {
            return Err(Diagnostic::new(format!(
                "the simplest value of `{}` is too large",
                name.text
            ))
            .at(&name.span, "its fields nest too many other data types")
            .help("put a constructor with no fields first"));
        }
        Ok(data)
    }

    pub(super) fn function(
        &mut self,
        header: &Header,
        result: Option<&Name>,
        body: Option<&Expression>,
    ) -> Result<Function> {
        let name = &header.name;
        check_not_built_in(name, INSTRUCTION_WORDS)?;
        let params = self.parameters(&header.params)?;
        let sort = result.map(|sort| self.sort(sort)).transpose()?;
        let result = self.drafts.variable(&name.text, sort, &result.unwrap_or(name).span);
        self.own.push(Own {
            name: name.clone(),
            params: params.clone(),
            result: Some(result),
            globals: Vec::new(),
        });
        let cases =
            body.map(|body| self.with_bound(&params, |this| this.function_body(header, body)));
        let (matched, cases) = cases.transpose()?.unwrap_or_default();
        for case in &cases {
            let value = case.body.term().map_err(|error| {
                error.help("a function gives a term: define a property with `pred`")
            })?;
            self.drafts.unify(result, value, &case.body.span)?;
            self.check_structural(name, matched, case)?;
        }
        if let Some((variable, id)) = self.free.iter().min_by_key(|(_, id)| **id) {
            let variable =
                Name { text: variable.clone(), span: self.drafts.nodes[*id].span.clone() };
            let known = header
                .params
                .iter()
                .map(|x| x.name.text.as_str())
                .chain(self.scope.symbols.names());
            return Err(super::unknown(
                "variable",
                &variable,
                known,
                "a function can use only its parameters",
            ));
        }
        let sorts: Vec<Sort> = params.iter().map(|id| self.drafts.sort(*id)).collect();
        let stand_in = Function::uninterpreted(&name.text, &sorts, self.drafts.sort(result));
        if body.is_none() {
            return Ok(stand_in);
        }
        let built =
            self.drafts.build(&StandIns { function: Some(stand_in), ..StandIns::default() })?;
        let mut equations = Vec::new();
        for case in &cases {
            let (mut patterns, mut value) = (built.terms(&params)?, built.term(case.body.term()?)?);
            if let Some(index) = matched {
                patterns[index] = built.term(case.pattern)?;
                value = value.subst(built.variable(params[index])?, patterns[index]);
            }
            equations.push(Equation { patterns, value });
        }
        Function::define(stand_in, &equations).map_err(|error| refused(&error, name))
    }

    /// The parameter that the body matches on, if it does, and its cases.
    fn function_body(
        &mut self,
        header: &Header,
        mut body: &Expression,
    ) -> Result<(Option<usize>, Vec<Case>)> {
        while let Shape::Group(parts) = &body.shape
            && let [only] = &parts[..]
        {
            body = only;
        }
        let Shape::Match(subject, arms) = &body.shape else {
            let body = self.value(body)?;
            let drafts = 0..self.drafts.nodes.len();
            return Ok((
                None,
                vec![Case {
                    pattern: body.term().unwrap_or_default(),
                    fields: Vec::new(),
                    body,
                    drafts,
                }],
            ));
        };
        let subject = self.value(subject)?;
        let is_subject = |param: &Id| matches!(subject.meaning, Meaning::Term(id) if id == *param);
        let Some(index) = self.own[0].params.iter().position(is_subject) else {
            return Err(Diagnostic::new("a function can match only on one of its parameters")
                .at(&subject.span, "not a parameter")
                .help("pass this to another `fun` that matches on it"));
        };
        let outer = header.params.iter().map(|param| param.name.text.clone()).collect();
        Ok((Some(index), self.arms(&subject, arms, &outer, &body.span)?))
    }

    fn check_structural(&self, name: &Name, matched: Option<usize>, case: &Case) -> Result<()> {
        let mut calls = self.drafts.nodes[case.drafts.clone()]
            .iter()
            .filter(|node| matches!(node.draft, Draft::Own(_)));
        let Some(call) =
            calls.find(|call| !matched.is_some_and(|i| case.fields.contains(&call.parts[i])))
        else {
            return Ok(());
        };
        let error = Diagnostic::new(format!("`{}` may not terminate", name.text));
        Err(match matched {
            Some(index) => error
                .at(
                    &call.span,
                    format!(
                        "argument {} of this call is not a variable of the arm's pattern",
                        index + 1
                    ),
                )
                .help("recur on a field of the matched parameter"),
            None => error.at(&call.span, "this call is not on a part of a matched parameter").help(
                "start the body with `match` on a parameter; to recur on integers, define a `pred`",
            ),
        })
    }
}
