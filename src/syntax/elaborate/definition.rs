//! `pred`, `data`, `fun` and `program`. The logic checks each definition again; the checks here
//! are the ones that can point at the cause.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::build::StandIns;
use super::cases::Case;
use super::expression::Meaning;
use super::{Draft, Elaborator, Id, Own, Result};
use crate::logic::{
    self, Assertion, Data, Equation, Field, Function, Polarity, Predicate, Sort, Var,
};
use crate::semantics::Value;
use crate::syntax::complaints::too_deep;
use crate::syntax::limits::MAX_GROUP;
use crate::syntax::tree::{Defined, Header, Shape};
use crate::syntax::{Diagnostic, Expression, Name, NamedProgram, ProgramTree, Scope, Symbol};

/// `scope` with the definition added.
pub(in crate::syntax) fn definition(scope: &Scope, defined: &Defined) -> Result<Scope> {
    let mut elaborator = Elaborator::new(scope, &[]);
    let mut extended = scope.clone();
    match defined {
        Defined::Predicates(clauses) => {
            for ((header, _), r) in clauses.iter().zip(elaborator.predicates(clauses)?) {
                extended.symbols.add(&header.name, Symbol::Predicate(r))?;
            }
        }
        Defined::Data(name, constructors) => {
            let data = elaborator.data(name, constructors)?;
            extended.types.add(name, data)?;
            for ((name, _), constructor) in constructors.iter().zip(data.constructors()) {
                extended.symbols.add(name, Symbol::Constructor(*constructor))?;
            }
        }
        Defined::Function { header, result, body } => {
            let function = elaborator.function(header, result.as_ref(), body.as_ref())?;
            extended.symbols.add(&header.name, Symbol::Function(function))?;
        }
        Defined::Program(header, body) => {
            let named = elaborator.named_program(header, body)?;
            extended.programs.add(&header.name, Arc::new(named))?;
        }
    }
    Ok(extended)
}

pub(super) fn check_distinct<'a>(names: impl Iterator<Item = &'a Name>) -> Result<()> {
    let mut seen = FxHashMap::default();
    for name in names {
        if let Some(earlier) = seen.insert(&name.text, &name.span) {
            return Err(Diagnostic::new(format!("`{}` is introduced twice", name.text))
                .at(&name.span, "again here")
                .at(earlier, "first here")
                .help("choose another name"));
        }
    }
    Ok(())
}

fn check_not_built_in(name: &Name, built_in: &[&str]) -> Result<()> {
    if !built_in.contains(&name.text.as_str()) {
        return Ok(());
    }
    Err(Diagnostic::new(format!("`{}` is built in, and cannot be defined", name.text))
        .at(&name.span, "")
        .help("choose another name"))
}

/// `x := cons(e)` and `<x> := bot` must keep their one meaning.
const INSTRUCTION_WORDS: &[&str] = &["cons", "new", "bot"];

fn refused(error: &logic::Error, name: &Name) -> Diagnostic {
    Diagnostic::new(error.to_string()).at(&name.span, "in this definition")
}

impl Elaborator<'_> {
    fn parameters(&mut self, header: &Header) -> Result<Vec<Id>> {
        check_distinct(header.params.iter().map(|param| &param.name))?;
        header.params.iter().map(|param| self.introduce(param)).collect()
    }

    fn with_parameters<T>(
        &mut self,
        header: &Header,
        params: &[Id],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        header.params.iter().zip(params).for_each(|(param, id)| self.bind(&param.name.text, *id));
        let result = read(self);
        header.params.iter().for_each(|param| self.unbind(&param.name.text));
        result
    }

    /// The parameters of each of the predicates or the function being defined.
    fn own_parameters(&mut self) -> Vec<Vec<Var>> {
        let variables = self.drafts.variables();
        self.own
            .iter()
            .map(|own| own.params.iter().filter_map(|id| variables[*id]).collect())
            .collect()
    }

    fn predicates(&mut self, clauses: &[(Header, Option<Expression>)]) -> Result<Vec<Predicate>> {
        if let Some((header, _)) = clauses.get(MAX_GROUP) {
            let message = format!("more than {MAX_GROUP} predicates are joined by `with`");
            return Err(Diagnostic::new(message).at(&header.name.span, "the limit is reached here"));
        }
        check_distinct(clauses.iter().map(|(header, _)| &header.name))?;
        for (header, _) in clauses {
            let params = self.parameters(header)?;
            self.own.push(Own { name: header.name.clone(), params, result: None });
        }
        if let [(header, None)] = clauses {
            return Ok(vec![Predicate::declare(&header.name.text, &self.own_parameters()[0], &[])]);
        }
        let mut bodies = Vec::new();
        for (index, (header, body)) in clauses.iter().enumerate() {
            let body = body.as_ref().ok_or_else(|| {
                Diagnostic::new("predicates joined by `with` all need a body")
                    .at(&header.name.span, "this one has none")
                    .help("declare an abstract predicate in a `pred` of its own")
            })?;
            let params = self.own[index].params.clone();
            bodies.push(self.with_parameters(header, &params, |this| this.assertion(body))?);
        }
        self.check_positive(&bodies)?;
        // A call passes the callee's globals on, so each round may find more of the caller's.
        let params = self.own_parameters();
        let mut globals = vec![Vec::new(); clauses.len()];
        loop {
            let declare = |(i, own): (usize, &Own)| {
                Predicate::declare(&own.name.text, &params[i], &globals[i])
            };
            let predicates = self.own.iter().enumerate().map(declare).collect();
            let stand_ins = StandIns { predicates, function: None };
            let built = self.drafts.build(&stand_ins)?;
            let bodies =
                bodies.iter().map(|id| built.assertion(*id)).collect::<Result<Vec<_>>>()?;
            let found: Vec<Vec<Var>> =
                bodies.iter().zip(&params).map(|(p, own)| others(*p, own)).collect();
            if found == globals {
                let group: Vec<_> = stand_ins.predicates.into_iter().zip(bodies).collect();
                return Predicate::define(&group)
                    .map_err(|error| refused(&error, &self.own[0].name));
            }
            globals = found;
        }
    }

    fn check_positive(&self, bodies: &[Id]) -> Result<()> {
        // For each draft in a body: its polarity, and the connective that made it so.
        let mut places: Vec<Option<(Polarity, Id)>> = vec![None; self.drafts.nodes.len()];
        bodies.iter().for_each(|id| places[*id] = Some((Polarity::Positive, *id)));
        for (id, node) in self.drafts.nodes.iter().enumerate().rev() {
            let Some((polarity, cause)) = places[id] else { continue };
            if let Draft::Own(index) = node.draft
                && polarity != Polarity::Positive
            {
                let name = &self.own[index].name.text;
                return Err(Diagnostic::new(format!(
                    "`{name}` occurs negatively in a recursive definition"
                ))
                .at(&node.span, "this call")
                .at(&self.drafts.nodes[cause].span, "is negative in this")
                .note("a definition means its least fixed point, and this one need not have any")
                .help("keep recursive calls out of `!`, `<->`, and the left of `->` and `-*`"));
            }
            for (index, part) in node.parts.iter().enumerate() {
                let inner = match node.draft {
                    Draft::Connective(connective) => connective.polarity(index),
                    Draft::Quantifier(_) | Draft::Modality if index == 1 => Polarity::Positive,
                    _ => continue,
                };
                let place =
                    (polarity.then(inner), if inner == Polarity::Positive { cause } else { id });
                places[*part] = Some(match places[*part] {
                    Some((other, cause)) if other != place.0 => (Polarity::Both, cause),
                    _ => place,
                });
            }
        }
        Ok(())
    }

    fn data(&self, name: &Name, constructors: &[(Name, Vec<Name>)]) -> Result<Data> {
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

    fn function(
        &mut self,
        header: &Header,
        result: Option<&Name>,
        body: Option<&Expression>,
    ) -> Result<Function> {
        let name = &header.name;
        check_not_built_in(name, INSTRUCTION_WORDS)?;
        let params = self.parameters(header)?;
        let sort = result.map(|sort| self.sort(sort)).transpose()?;
        let result = self.drafts.variable(&name.text, sort, &result.unwrap_or(name).span);
        self.own.push(Own { name: name.clone(), params: params.clone(), result: Some(result) });
        let cases = body.map(|body| {
            self.with_parameters(header, &params, |this| this.function_body(header, body))
        });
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
            self.drafts.build(&StandIns { predicates: Vec::new(), function: Some(stand_in) })?;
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

    fn named_program(&mut self, header: &Header, body: &ProgramTree) -> Result<NamedProgram> {
        check_not_built_in(&header.name, &["skip", "dispose", "assume"])?;
        let params = self.parameters(header)?;
        let program = self.with_parameters(header, &params, |this| this.program(body))?;
        let built = self.drafts.build(&StandIns::default())?;
        let program = built.program(program)?;
        if !Assertion::modal(program, Assertion::truth(true)).is_well_formed() {
            return Err(too_deep(&body.span));
        }
        let params = params.iter().map(|id| built.variable(*id)).collect::<Result<_>>()?;
        Ok(NamedProgram {
            name: header.name.text.clone(),
            params,
            body: program,
            size: self.instructions,
        })
    }
}

/// The free variables of `body` that are not among `params`, in the order of their names.
fn others(body: Assertion, params: &[Var]) -> Vec<Var> {
    let params: logic::VarSet = params.iter().copied().collect();
    let mut others: Vec<Var> = body.free().iter().filter(|x| !params.contains(*x)).collect();
    others.sort_by_key(|x| x.name());
    others
}
