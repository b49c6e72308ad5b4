//! Definitions, as items that would define them again.

use pretty::DocAllocator;

use super::{Doc, Layout, Printer};
use crate::logic::{Assertion, Data, Function, Predicate, Procedure, Sort, Var};
use crate::syntax::elaborate::sort_name;
use crate::syntax::{NamedProgram, Record, Scope, Symbol};

impl Printer {
    /// Everything of this name that is defined, if anything is.
    pub fn definition(&self, scope: &Scope, name: &str) -> Option<String> {
        let symbol = scope.symbol(name).map(|symbol| match symbol {
            Symbol::Predicate(predicate) => self.predicate(predicate),
            Symbol::Function(function) => self.function(function),
            Symbol::Constructor(constructor) => self.data(constructor.data()),
        });
        let data = scope.data(name).map(|data| self.data(data));
        let program = scope.named_program(name).map(|named| self.named_program(named));
        let procedure = scope.procedure(name).map(|procedure| self.procedure(procedure));
        let mut all: Vec<String> =
            [symbol, data, program, procedure].into_iter().flatten().collect();
        let has_it = |record: &&Record| {
            record.name == name || record.fields.iter().any(|it| it.name == name)
        };
        all.extend(scope.records().filter(has_it).map(|record| self.record(record)));
        all.dedup();
        (!all.is_empty()).then(|| all.join("\n"))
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

    pub fn data(&self, data: Data) -> String {
        self.render(&[], |layout| {
            let mut doc = layout.text("");
            for (index, constructor) in data.constructors().iter().enumerate() {
                let bar =
                    if index == 0 { layout.text("| ").flat_alt("") } else { layout.text("| ") };
                let fields = constructor.fields().iter().map(|sort| layout.text(sort_name(*sort)));
                doc =
                    doc + layout.line() + bar + constructor.name() + layout.list(fields.collect());
            }
            (layout.text("data ") + data.name() + " :=" + doc.nest(2)).group()
        })
    }

    pub fn function(&self, function: Function) -> String {
        let equations = function.equations();
        let taken = |x: Var| {
            equations
                .iter()
                .flat_map(|e| &e.patterns)
                .any(|t| t.free().iter().any(|y| y.name() == x.name()))
        };
        let param = |(index, sort): (usize, &Sort)| match equations.first() {
            Some(first) => {
                first.patterns[index].as_var().unwrap_or_else(|| Var::new("xs", *sort).fresh(taken))
            }
            None => Var::new(&format!("x{}", index + 1), *sort),
        };
        let params: Vec<Var> = function.params().iter().enumerate().map(param).collect();
        self.render(&[], |layout| {
            let header = layout.header("fun ", function.name(), &params)
                + layout.annotation(function.result());
            let body = match (function.matched(), equations) {
                (_, []) => return header,
                (None, [only, ..]) => layout.term(only.value),
                (Some(index), _) => {
                    let mut doc = layout.text("match ") + params[index].name() + " with";
                    for equation in equations {
                        let pattern = layout.term(equation.patterns[index]);
                        doc = doc
                            + layout.line()
                            + "| "
                            + pattern
                            + " => "
                            + layout.term(equation.value).align();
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
        self.render(&[Assertion::modal(named.body, Assertion::truth(true))], |layout| {
            let header = layout.header("program ", &named.name, &named.params);
            (header + " :=" + (layout.line() + layout.program(named.body)).nest(2)).group()
        })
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
