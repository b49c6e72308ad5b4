//! `define-fun-rec` and `define-funs-rec`, as least fixed points.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::commands::{Result, Script, Symbol};
use super::reader::Sexp;
use super::sorts::Type;
use crate::logic::{Assertion, Predicate, Var, VarSet};

/// Where a function is declared, its name, parameters and sort, and its body.
pub type Clause<'a> = (&'a Sexp<'a>, &'a [Sexp<'a>], &'a Sexp<'a>);

struct Definition<'a> {
    name: &'a Sexp<'a>,
    params: &'a [Sexp<'a>],
    sort: &'a Sexp<'a>,
    body: &'a Sexp<'a>,
}

impl<'a> Script<'a> {
    /// Functions are defined in the smallest groups that call one another, callees first. This has
    /// the same least fixed point, and induction on a smaller group needs fewer claims.
    pub fn define_recursive(&mut self, clauses: &[Clause<'a>]) -> Result<()> {
        let mut graph = DiGraph::<Definition, ()>::new();
        let mut nodes = FxHashMap::default();
        for (whole, head, body) in clauses {
            let [name, params, sort] = head else {
                return Err(self.expected(whole, "`(name ((parameter Sort) ...) Sort)`"));
            };
            let definition = Definition { name, params: self.list(params)?, sort, body };
            nodes.insert(self.name(name)?, graph.add_node(definition));
        }
        for caller in graph.node_indices() {
            let mut pending = vec![graph[caller].body];
            while let Some(sexp) = pending.pop() {
                pending.extend(sexp.list().unwrap_or_default());
                if let Some(callee) = sexp.symbol().and_then(|name| nodes.get(name)) {
                    graph.update_edge(caller, *callee, ());
                }
            }
        }
        for mut group in kosaraju_scc(&graph) {
            group.sort();
            let is_recursive = |node: NodeIndex| group.len() > 1 || graph.contains_edge(node, node);
            let mut predicates = Vec::new();
            for node in &group {
                let Definition { name, params, sort, body } = graph[*node];
                if self.sort(sort)? == Type::Bool {
                    predicates.push(&graph[*node]);
                } else if is_recursive(*node) {
                    return Err(
                        self.unsupported(sort, "a recursive function whose sort is not `Bool`")
                    );
                } else {
                    self.define(name, params, sort, body)?;
                }
            }
            self.define_group(&predicates)?;
        }
        Ok(())
    }

    fn define_group(&mut self, group: &[&Definition<'a>]) -> Result<()> {
        let Some(first) = group.first() else { return Ok(()) };
        let declared = self.symbols.len();
        // The constants that the bodies mention become hidden parameters, so they are found first.
        let mut clauses = self.clauses(group, &[])?;
        let free = |(r, body): &(Predicate, Assertion)| {
            body.free().iter().filter(|x| !r.params().contains(x)).collect::<Vec<_>>()
        };
        let globals: VarSet = clauses.iter().flat_map(free).collect();
        if !globals.is_empty() {
            self.symbols.truncate(declared);
            clauses = self.clauses(group, &globals.iter().collect::<Vec<_>>())?;
        }
        let defined = Predicate::define(&clauses);
        let defined =
            defined.map_err(|error| self.error(first.name, error.to_string(), "defined here"))?;
        self.find_tight(&defined);
        for (((stand_in, body), predicate), written) in clauses.iter().zip(&defined).zip(group) {
            self.suspects.predicate(*predicate, *body, written.name.span());
            if let Some(Symbol::Predicate(known, _)) = self.symbols.get_mut(stand_in.name()) {
                *known = *predicate;
            }
        }
        Ok(())
    }

    /// Declares a stand-in for each predicate, and translates the bodies.
    fn clauses(
        &mut self,
        group: &[&Definition<'a>],
        globals: &[Var],
    ) -> Result<Vec<(Predicate, Assertion)>> {
        let mut stand_ins = Vec::new();
        for definition in group {
            let params = self.params(definition.params)?;
            let (vars, bindings) = self.bind(&params);
            self.release(&vars);
            let stand_in = Predicate::declare(self.name(definition.name)?, &vars, globals);
            let sorts = params.iter().map(|(_, sort)| *sort).collect();
            self.declare(definition.name, Symbol::Predicate(stand_in, sorts))?;
            stand_ins.push((stand_in, vars, bindings));
        }
        let mut clauses = Vec::new();
        for (definition, (stand_in, vars, bindings)) in group.iter().zip(stand_ins) {
            self.live.extend(&vars);
            self.bound.extend(&vars);
            let body = self.with_locals(&bindings, definition.body)?;
            self.release(&vars);
            clauses.push((stand_in, self.as_formula((definition.body, body))?));
        }
        Ok(clauses)
    }
}
