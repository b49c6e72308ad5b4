//! Instructions that are written as calls: procedures, named programs, `skip` and `dispose`.

use std::sync::Arc;

use super::definition::check_distinct;
use super::draft::Callee;
use super::{Draft, Elaborator, Id, Result, check_arity, expansion, unknown};
use crate::logic::{Sort, Var};
use crate::syntax::complaints::excerpt;
use crate::syntax::limits::MAX_EXPANSION;
use crate::syntax::{Diagnostic, Expression, Name, NamedProgram, Routine, Span, habits};

/// `results := name@depth(arguments)`.
pub(super) struct Use<'a> {
    pub results: &'a [Name],
    pub name: &'a Name,
    pub depth: Option<&'a Expression>,
    pub arguments: Vec<&'a Expression>,
    pub span: &'a Span,
}

impl Use<'_> {
    /// This call, with other variables for its results.
    fn giving(&self, results: &[&str]) -> String {
        let arguments: Vec<_> = self.arguments.iter().map(|e| excerpt(e.span.text())).collect();
        let call = format!("{}({})", self.name.text, arguments.join(", "));
        if results.is_empty() { call } else { format!("{} := {call}", results.join(", ")) }
    }
}

impl Elaborator<'_> {
    pub(super) fn callee(&self, name: &str) -> Option<Callee> {
        let own = self.signatures.iter().position(|signature| signature.name.text == name);
        own.map(Callee::Own).or_else(|| self.scope.procedure(name).map(Callee::Known))
    }

    /// Whether the user has a procedure or a program of this name, or has tried to define one.
    pub(super) fn is_routine(&self, name: &str) -> bool {
        self.callee(name).is_some() || self.scope.programs.binding(name).is_some()
    }

    /// The names of the parameters and of the results.
    pub(super) fn interface(&self, callee: Callee) -> [Vec<&str>; 2] {
        match callee {
            Callee::Known(f) => {
                [f.params(), f.results()].map(|all| all.iter().map(|x| x.name()).collect())
            }
            Callee::Own(index) => [&self.signatures[index].params, &self.signatures[index].results]
                .map(|all| all.iter().filter_map(|id| self.drafts.name(*id)).collect()),
        }
    }

    pub(super) fn invocation(&mut self, call: &Use) -> Result<Id> {
        let (name, span) = (call.name, call.span);
        if let Some(callee) = self.callee(&name.text) {
            return self.procedure_call(callee, call);
        }
        let is_built_in = matches!(name.text.as_str(), "skip" | "dispose");
        let named = self.scope.programs.get(&name.text);
        if !is_built_in && named.is_none() {
            return Err(self.unknown_routine(call));
        } else if !call.results.is_empty() || call.depth.is_some() {
            return Err(Diagnostic::new(format!("`{}` is not a procedure", name.text))
                .at(span, "only a procedure has results, or a depth")
                .help(format!(
                    "write `{}`, or define a `proc` that `returns` a value",
                    call.giving(&[])
                )));
        }
        let (draft, arity) = match (named, name.text.as_str(), call.arguments.len()) {
            (Some(Routine::Named(named)), ..) => return self.expansion(named, call),
            (_, "skip", _) => (Draft::Skip, 0),
            (.., 2..) => (Draft::Free, 2),
            _ => (Draft::Dispose, 1),
        };
        check_arity(&name.text, arity, call.arguments.len(), span, None)?;
        let parts = call.arguments.iter().map(|e| self.integer(e)).collect::<Result<_>>()?;
        self.drafts.add(draft, parts, span)
    }

    fn procedure_call(&mut self, callee: Callee, call: &Use) -> Result<Id> {
        self.check_call(callee, call)?;
        let mut parts = Vec::new();
        for result in call.results {
            parts.push(self.target(result)?);
        }
        for argument in &call.arguments {
            parts.push(self.operand(argument)?);
        }
        let results = call.results.iter().map(|name| &name.span);
        let places = parts.iter().zip(results.chain(call.arguments.iter().map(|e| &e.span)));
        match callee {
            Callee::Known(f) => {
                let sorts = f.results().iter().chain(f.params()).copied().map(Var::sort);
                places
                    .zip(sorts)
                    .try_for_each(|((id, at), sort)| self.drafts.require(*id, sort, at))?;
            }
            Callee::Own(index) => {
                let models =
                    self.signatures[index].results.iter().chain(&self.signatures[index].params);
                places.zip(models).try_for_each(|((id, at), x)| self.drafts.unify(*x, *id, at))?;
            }
        }
        if let Some(depth) = call.depth {
            parts.push(self.integer(depth)?);
        }
        self.drafts.add(Draft::Invoke(callee), parts, call.span)
    }

    fn check_call(&self, callee: Callee, call: &Use) -> Result<()> {
        let (name, [params, results]) = (&call.name.text, self.interface(callee));
        let origin = match callee {
            Callee::Own(_) if self.in_modality => {
                return Err(Diagnostic::new(format!("`{name}` cannot be called in its own hints"))
                    .at(call.span, "it is not defined yet"));
            }
            Callee::Own(index) => Some(&self.signatures[index].name.span),
            Callee::Known(_) => self.scope.programs.origin(name),
        };
        check_arity(name, params.len(), call.arguments.len(), call.span, origin).map_err(
            |error| error.help(format!("it is called as `{name}({})`", params.join(", "))),
        )?;
        if results.len() != call.results.len() {
            let count = |n| match n {
                0 => "no result".to_owned(),
                1 => "1 result".to_owned(),
                _ => format!("{n} results"),
            };
            let (gives, takes) = (count(results.len()), count(call.results.len()));
            let error =
                Diagnostic::new(format!("`{name}` gives {gives}, but this call takes {takes}"))
                    .at(call.span, "each result needs a variable of its own")
                    .help(format!("write `{}`", call.giving(&results)));
            return Err(origin.into_iter().fold(error, |error, at| error.at(at, "defined here")));
        }
        check_distinct(call.results.iter()).map_err(|error| Diagnostic {
            message: "two results cannot go to one variable".into(),
            ..error
        })
    }

    fn expansion(&mut self, named: &Arc<NamedProgram>, call: &Use) -> Result<Id> {
        let (name, span) = (&call.name.text, call.span);
        let origin = self.scope.programs.origin(name);
        check_arity(name, named.params.len(), call.arguments.len(), span, origin)?;
        self.instructions += named.listing.iter().len();
        if self.instructions > MAX_EXPANSION {
            let message = format!("this expands to more than {MAX_EXPANSION} instructions");
            return Err(Diagnostic::new(message).at(span, "the limit is reached here"));
        }
        let mut parts = Vec::new();
        for (argument, param) in call.arguments.iter().zip(&named.params) {
            let id = self.operand(argument)?;
            self.drafts.require(id, param.sort(), &argument.span)?;
            if named.body.assigns().contains(*param) && self.drafts.name(id).is_none() {
                let message = format!("`{name}` assigns its parameter `{}`", param.name());
                return Err(
                    Diagnostic::new(message).at(&argument.span, "so this must be a variable")
                );
            }
            parts.push(id);
        }
        for x in expansion::shared(named) {
            parts.push(self.shared(x, span)?);
        }
        self.drafts.add(Draft::Expand(named.clone()), parts, span)
    }

    fn unknown_routine(&self, call: &Use) -> Diagnostic {
        let name = call.name;
        if let Some(own) = self.named.as_ref().filter(|own| own.text == name.text) {
            return Diagnostic::new(format!("the program `{}` cannot use itself", name.text))
                .at(call.span, "a `program` is copied to where it is used, so this would never end")
                .at(&own.span, "defined here")
                .help("define it with `proc`, which may be recursive");
        }
        let advice = match self.signatures.is_empty() {
            true => "define it above with `proc` or `program`, or assign it with `:=`",
            false => "define it above with `proc`, or join it to this one by `with`",
        };
        let own = self.signatures.iter().map(|signature| signature.name.text.as_str());
        let known = self.scope.programs.names().chain(own).chain(["skip", "dispose"]);
        unknown("program", name, known, advice).advice(habits::instruction(&name.text))
    }

    /// An address, a size or a depth.
    pub(super) fn integer(&mut self, tree: &Expression) -> Result<Id> {
        let id = self.operand(tree)?;
        self.drafts.require(id, Sort::Int, &tree.span)?;
        Ok(id)
    }
}
