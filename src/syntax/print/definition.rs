//! Definitions, as items that would define them again.

use pretty::DocAllocator;

use super::{Doc, Layout, Printer};
use crate::logic::{Assertion, Data, Function, Predicate, Procedure, Sort, Var};
use crate::syntax::elaborate::sort_name;
use crate::syntax::scope::Author;
use crate::syntax::{NamedProgram, Record, Scope, Symbol};

fn joined<T: Copy>(
    keyword: &'static str,
    group: &[T],
    clause: impl Fn(&'static str, T) -> String,
) -> String {
    let keywords = std::iter::once(keyword).chain(std::iter::repeat("with "));
    keywords.zip(group).map(|(keyword, it)| clause(keyword, *it)).collect::<Vec<_>>().join("\n")
}

impl Printer {
    /// Everything of this name that is defined, if anything is.
    pub fn definition(&self, scope: &Scope, name: &str) -> Option<String> {
        let like = |author| {
            scope.notations.get(&author).map_or_else(|| self.clone(), |it| self.following(it))
        };
        let symbol = scope.symbol(name).map(|symbol| match symbol {
            Symbol::Predicate(predicate) => like(Author::Predicate(predicate)).symbol(symbol),
            _ => self.symbol(symbol),
        });
        let data = scope.data(name).map(|data| self.data(data));
        let program = scope.named_program(name).map(|named| self.named_program(named));
        let procedure = scope.procedure(name).map(|f| like(Author::Procedure(f)).procedure(f));
        let mut all: Vec<String> =
            [symbol, data, program, procedure].into_iter().flatten().collect();
        let has_it = |record: &&Record| {
            record.name == name || record.fields.iter().any(|it| it.name == name)
        };
        all.extend(scope.records().filter(has_it).map(|record| self.record(record)));
        all.dedup();
        (!all.is_empty()).then(|| all.join("\n"))
    }

    pub fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Predicate(predicate) => self.predicate(predicate),
            Symbol::Function(function) => self.function(function),
            Symbol::Constructor(constructor) => self.data(constructor.data()),
        }
    }

    /// A predicate, with the others of its group.
    pub fn predicate(&self, predicate: Predicate) -> String {
        let group = if predicate.is_abstract() { &[predicate][..] } else { predicate.group() };
        let clause = |(index, r): (usize, &Predicate)| {
            let subjects: Vec<Assertion> =
                r.body().into_iter().chain([r.as_lambda().body]).collect();
            self.render(&subjects, |layout| {
                let declared = &r.params()[..r.params().len() - r.globals().len()];
                let header =
                    layout.header(if index == 0 { "pred " } else { "with " }, r.name(), declared);
                let Some(body) = r.body() else { return header };
                (header + " :=" + (layout.line() + layout.whole(body)).nest(2)).group()
            })
        };
        group.iter().enumerate().map(clause).collect::<Vec<_>>().join("\n")
    }

    /// A type, with the others of its group.
    pub fn data(&self, data: Data) -> String {
        joined("data ", data.group(), |keyword, data| self.data_clause(keyword, data))
    }

    fn data_clause(&self, keyword: &'static str, data: Data) -> String {
        self.render(&[], |layout| {
            let mut doc = layout.text("");
            for (index, constructor) in data.constructors().iter().enumerate() {
                let bar =
                    if index == 0 { layout.text("| ").flat_alt("") } else { layout.text("| ") };
                let fields = constructor.fields().iter().map(|sort| layout.text(sort_name(*sort)));
                doc =
                    doc + layout.line() + bar + constructor.name() + layout.list(fields.collect());
            }
            (layout.text(keyword) + data.name() + " :=" + doc.nest(2)).group()
        })
    }

    /// A function, with the others of its group.
    pub fn function(&self, function: Function) -> String {
        let group = if function.group().is_empty() { &[function][..] } else { function.group() };
        joined("fun ", group, |keyword, function| self.function_clause(keyword, function))
    }

    fn function_clause(&self, keyword: &'static str, function: Function) -> String {
        let equations = function.equations();
        let mut params = function.variables();
        let is_matched =
            |place: &usize| equations.iter().any(|it| it.patterns[*place].as_var().is_none());
        let matched: Vec<usize> = (0..params.len()).filter(is_matched).collect();
        let mut taken: Vec<Var> =
            equations.iter().flat_map(|it| &it.patterns).flat_map(|it| it.free().iter()).collect();
        for (place, param) in params.iter_mut().enumerate() {
            let Some(first) = equations.first() else { break };
            let fresh = || {
                Var::new("xs", param.sort()).fresh(|x| taken.iter().any(|y| y.name() == x.name()))
            };
            *param = first.patterns[place]
                .as_var()
                .filter(|_| !matched.contains(&place))
                .unwrap_or_else(fresh);
            taken.push(*param);
        }
        self.render(&[], |layout| {
            let mut header = layout.header(keyword, function.name(), &params)
                + layout.annotation(function.result());
            // A measure that was found is found again, and may have functions with no name in scope.
            if let Some(measure) = function.measure().filter(|it| it.is_given) {
                let parts = measure.at(&params.iter().map(|x| x.term()).collect::<Vec<_>>());
                let parts = parts.into_iter().map(|it| layout.term(it)).collect();
                header = header + " decreases " + layout.commas(parts);
            }
            let body = match (&matched[..], equations) {
                (_, []) => return header,
                ([], [only, ..]) => layout.term(only.value),
                _ => {
                    let subjects = matched.iter().map(|place| layout.text(params[*place].name()));
                    let mut doc =
                        layout.text("match ") + layout.commas(subjects.collect()).group() + " with";
                    for equation in equations {
                        let patterns = matched
                            .iter()
                            .map(|place| layout.term(equation.patterns[*place]))
                            .collect();
                        let arm = layout.commas(patterns).group()
                            + " => "
                            + layout.term(equation.value).align();
                        doc = doc + layout.line() + "| " + arm;
                    }
                    doc
                }
            };
            (header + " :=" + (layout.line() + body).nest(2)).group()
        })
    }

    /// A procedure, with the others of its group.
    pub fn procedure(&self, procedure: Procedure) -> String {
        let clause = |(index, f): (usize, &Procedure)| {
            let body = f.body()?;
            Some(self.render(&[Assertion::modal(body, Assertion::truth(true))], |layout| {
                let mut header =
                    layout.header(if index == 0 { "proc " } else { "with " }, f.name(), f.params());
                if !f.results().is_empty() {
                    header = header + " returns " + layout.commas(layout.declared(f.results()));
                }
                header = (header + layout.measure(f.measure()).nest(4)).group();
                (header + " :=" + (layout.line() + layout.program(body)).nest(2)).group()
            }))
        };
        procedure.group().iter().enumerate().filter_map(clause).collect::<Vec<_>>().join("\n")
    }

    fn record(&self, record: &Record) -> String {
        self.render(&[], |layout| {
            let fields = record.fields.iter().map(|field| match &field.target {
                Some(target) => layout.text(format!("{}: {target}", field.name)),
                None => layout.text(field.name.clone()),
            });
            layout.text(format!("record {}", record.name)) + layout.list(fields.collect())
        })
    }

    pub fn named_program(&self, named: &NamedProgram) -> String {
        self.following(&named.notation).render(
            &[Assertion::modal(named.body, Assertion::truth(true))],
            |layout| {
                let header = layout.header("program ", &named.name, &named.params);
                (header + " :=" + (layout.line() + layout.program(named.body)).nest(2)).group()
            },
        )
    }
}

impl<'a> Layout<'a> {
    fn annotation(&self, sort: Sort) -> Doc<'a> {
        if sort == Sort::Int { self.arena.nil() } else { self.text(": ") + sort_name(sort) }
    }

    /// `(a, b)`, or nothing for no items.
    fn list(&self, items: Vec<Doc<'a>>) -> Doc<'a> {
        if items.is_empty() { self.arena.nil() } else { self.commas(items).align().parens() }
    }

    fn header(&self, keyword: &'static str, name: &str, params: &[Var]) -> Doc<'a> {
        self.text(keyword) + self.text(name.to_owned()) + self.list(self.declared(params))
    }

    fn declared(&self, variables: &[Var]) -> Vec<Doc<'a>> {
        variables.iter().map(|x| self.text(x.name()) + self.annotation(x.sort())).collect()
    }
}
