//! `data` and `fun`.

use super::build::StandIns;
use super::definition::{check_group, check_not_built_in, refused};
use super::equations::equations;
use super::{Elaborator, Own, Result};
use crate::logic::{self, Clause, Data, Function, Ranking, Refusal, Slot, Sort};
use crate::semantics::Value;
use crate::syntax::tree::{DataTree, FunctionTree};
use crate::syntax::{Definer, Diagnostic, Name};

/// `x := cons(e)` and `<x> := bot` must keep their one meaning.
const INSTRUCTION_WORDS: &[&str] = &["cons", "new", "bot"];

impl Elaborator<'_> {
    pub(super) fn data(&self, group: &[DataTree]) -> Result<Vec<Data>> {
        check_group("types", group.iter().map(|it| &it.name))?;
        let slot = |sort: &Name| -> Result<Slot> {
            if let Some(place) = group.iter().position(|it| it.name.text == sort.text) {
                return Ok(Slot::Own(place));
            }
            Ok(if let Sort::Data(data) = self.sort(sort)? { Slot::Data(data) } else { Slot::Int })
        };
        let mut types = Vec::new();
        for DataTree { name, constructors } in group {
            check_not_built_in(name, &["int"])?;
            let mut declared = Vec::new();
            for (constructor, sorts) in constructors {
                check_not_built_in(constructor, INSTRUCTION_WORDS)?;
                declared.push((
                    constructor.text.as_str(),
                    sorts.iter().map(slot).collect::<Result<_>>()?,
                ));
            }
            types.push((name.text.as_str(), declared));
        }
        let defined = Data::define_group(&types).map_err(|error| {
            let is_empty =
                |it: &&DataTree| matches!(error, logic::Error::Empty(name) if name == it.name.text);
            let names: Vec<&str> = types.iter().map(|(name, _)| *name).collect();
            let advice =
                format!("add a constructor with no field of sort `{}`", names.join("` or `"));
            refused(&error, &group.iter().find(is_empty).unwrap_or(&group[0]).name).help(advice)
        })?;
        if let Some((DataTree { name, .. }, _)) =
            group.iter().zip(&defined).find(|(_, it)| !Value::is_least_small(**it))
        {
            return Err(Diagnostic::new(format!(
                "the simplest value of `{}` is too large",
                name.text
            ))
            .at(&name.span, "its fields nest too many other data types")
            .help("put a constructor with no fields first"));
        }
        Ok(defined)
    }

    pub(super) fn functions(
        &mut self,
        group: &[FunctionTree],
        define: Definer,
    ) -> Result<Vec<Function>> {
        check_group("functions", group.iter().map(|it| &it.header.name))?;
        let mut results = Vec::new();
        for FunctionTree { header, result, .. } in group {
            let name = &header.name;
            check_not_built_in(name, INSTRUCTION_WORDS)?;
            let params = self.parameters(&header.params)?;
            let sort = result.as_ref().map(|sort| self.sort(sort)).transpose()?;
            let result =
                self.drafts.variable(&name.text, sort, &result.as_ref().unwrap_or(name).span);
            self.own.push(Own {
                name: name.clone(),
                params,
                result: Some(result),
                globals: Vec::new(),
            });
            results.push(result);
        }
        let mut bodies = Vec::new();
        for (index, tree) in group.iter().enumerate() {
            let Some(body) = &tree.body else {
                if group.len() == 1 && tree.measure.is_empty() {
                    break;
                }
                return Err(Diagnostic::new(format!("`{}` needs a body", tree.header.name.text))
                    .at(&tree.header.name.span, "")
                    .help("a function about which nothing is known is declared alone, with no measure"));
            };
            let (params, start) = (self.own[index].params.clone(), self.drafts.nodes.len());
            let measure = self.with_bound(&params, |this| {
                tree.measure.iter().map(|it| this.term(it)).collect::<Result<Vec<_>>>()
            })?;
            self.check_measure(start, tree, &group[0])?;
            let value = self.with_bound(&params, |this| this.value(body))?.term();
            let value = value.map_err(|error| {
                error.help("a function gives a term: define a property with `pred`")
            })?;
            self.drafts.unify(results[index], value, &body.span)?;
            self.check_closed(tree)?;
            bodies.push((measure, (value, start..self.drafts.nodes.len())));
        }
        let mut functions = Vec::new();
        for (own, result) in self.own.iter().zip(results) {
            let sorts: Vec<Sort> = own.params.iter().map(|id| self.drafts.sort(*id)).collect();
            functions.push(Function::uninterpreted(
                &own.name.text,
                &sorts,
                self.drafts.sort(result),
            ));
        }
        if bodies.is_empty() {
            return Ok(functions);
        }
        let built =
            self.drafts.build(&StandIns { functions: functions.clone(), ..StandIns::default() })?;
        let (mut clauses, mut calls) = (Vec::new(), Vec::new());
        for ((own, stand_in), (measure, body)) in self.own.iter().zip(functions).zip(bodies) {
            let params = built.variables(&own.params)?;
            let traced = equations(&built, &self.selections, &params, body, &own.name.span)?;
            let (equations, spans): (_, Vec<_>) = traced.into_iter().unzip();
            clauses.push(Clause {
                stand_in,
                equations,
                measure: Ranking {
                    params,
                    parts: built.terms(&measure)?,
                    is_given: !measure.is_empty(),
                },
            });
            calls.push(spans);
        }
        define(&clauses).map_err(|refusal| match refusal {
            Refusal::Logic(error) => refused(&error, &group[0].header.name),
            Refusal::Call(site) => {
                let tree = &group[site.map_or(0, |(caller, ..)| caller)];
                let span = site.and_then(|(caller, equation, call)| calls[caller][equation].get(&call));
                let error = Diagnostic::new(format!("`{}` may not terminate", tree.header.name.text));
                let span = span.unwrap_or(&tree.header.name.span);
                match tree.measure.first() {
                    Some(measure) => error
                        .at(span, "the measure is not shown to fall at this call")
                        .at(&measure.span, "an integer must get smaller, and not be negative before"),
                    None => error.at(span, "nothing is shown to fall at this call").help(
                        "recur on a part of a matched value, or on an integer that falls towards a bound, as after `if n <= 0`; \
                         or name a measure: `fun f(i, n) decreases n - i := ...`",
                    ),
                }
            }
        })
    }

    /// Checks a measure, whose drafts begin at `start`, against that of the first of its group.
    fn check_measure(&self, start: usize, tree: &FunctionTree, first: &FunctionTree) -> Result<()> {
        let is_own = |node: &&super::draft::Node| matches!(node.draft, super::Draft::Own(_));
        let matched = self.selections.iter().map(|it| it.placeholder).find(|id| *id >= start);
        if let Some(node) = self.drafts.nodes[start..]
            .iter()
            .find(is_own)
            .or(matched.map(|id| &self.drafts.nodes[id]))
        {
            return Err(Diagnostic::new(
                "a measure is made of the parameters and earlier functions",
            )
            .at(&node.span, "not allowed here"));
        }
        if tree.measure.len() == first.measure.len() {
            return Ok(());
        }
        Err(Diagnostic::new(
            "the measures of functions that are joined by `with` need the same number of parts",
        )
        .at(&tree.header.name.span, format!("this has {}", tree.measure.len()))
        .at(&first.header.name.span, format!("this has {}", first.measure.len())))
    }

    fn check_closed(&self, tree: &FunctionTree) -> Result<()> {
        let Some((variable, id)) = self.free.iter().min_by_key(|(_, id)| **id) else {
            return Ok(());
        };
        let variable = Name { text: variable.clone(), span: self.drafts.nodes[*id].span.clone() };
        let known = tree
            .header
            .params
            .iter()
            .map(|x| x.name.text.as_str())
            .chain(self.scope.symbols.names());
        Err(super::unknown("variable", &variable, known, "a function can use only its parameters"))
    }
}
