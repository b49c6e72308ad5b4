//! `proc` and `program`.

use super::build::StandIns;
use super::definition::{check_distinct, check_group, check_not_built_in};
use super::{Elaborator, Id, Result};
use crate::logic::{Assertion, Command, Flaw, Procedure, Program, Recursion, Var};
use crate::syntax::complaints::too_deep;
use crate::syntax::tree::{Header, ProcedureTree};
use crate::syntax::{Diagnostic, Listing, Name, NamedProgram, Notation, ProgramTree, Span};

/// A procedure whose definition is being read.
#[derive(Clone)]
pub(super) struct Signature {
    pub name: Name,
    pub params: Vec<Id>,
    pub results: Vec<Id>,
}

const BUILT_IN: &[&str] = &["skip", "dispose", "assume"];

impl Elaborator<'_> {
    pub(super) fn named_program(
        &mut self,
        header: &Header,
        body: &ProgramTree,
    ) -> Result<NamedProgram> {
        check_not_built_in(&header.name, BUILT_IN)?;
        self.named = Some(header.name.clone());
        let params = self.parameters(&header.params)?;
        let id = self.with_bound(&params, |this| this.program(body))?;
        let built = self.drafts.build(&StandIns::default())?;
        let program = built.program(id)?;
        if !Assertion::modal(program, Assertion::truth(true)).is_well_formed() {
            return Err(too_deep(&body.span));
        }
        Ok(NamedProgram {
            name: header.name.text.clone(),
            params: built.variables(&params)?,
            body: program,
            listing: built.listing(id)?,
            notation: built.notation(self.scope),
        })
    }

    pub(super) fn procedures(
        &mut self,
        group: &[ProcedureTree],
    ) -> Result<(Vec<(Procedure, Listing)>, Notation)> {
        check_group("procedures", group.iter().map(|tree| &tree.header.name))?;
        for ProcedureTree { header, results, .. } in group {
            check_not_built_in(&header.name, &[BUILT_IN, &["cons", "new"]].concat())?;
            let (params, outputs) = (self.parameters(&header.params)?, self.parameters(results)?);
            check_distinct(header.params.iter().chain(results).map(|x| &x.name)).map_err(
                |error| {
                    error.help(
                        "a parameter cannot be assigned, so give the result a name of its own",
                    )
                },
            )?;
            self.signatures.push(Signature { name: header.name.clone(), params, results: outputs });
        }
        let mut drafts = Vec::new();
        for (tree, Signature { params, results, .. }) in group.iter().zip(self.signatures.clone()) {
            // Each has locals of its own.
            self.free.clear();
            let measure = self.with_bound(&params, |this| this.measure(&tree.measure))?;
            let bound = [params, results].concat();
            drafts.push((self.with_bound(&bound, |this| this.program(&tree.body))?, measure));
        }
        let variables = self.drafts.variables();
        let built = |ids: &[Id]| ids.iter().filter_map(|id| variables[*id]).collect::<Vec<_>>();
        let stand_in = |f: &Signature| {
            Procedure::stand_in(&f.name.text, &built(&f.params), &built(&f.results))
        };
        let procedures = self.signatures.iter().map(stand_in).collect();
        let stand_ins = StandIns { procedures, ..StandIns::default() };
        let built = self.drafts.build(&stand_ins)?;
        let (mut clauses, mut listings) = (Vec::new(), Vec::new());
        for (stand_in, (body, measure)) in stand_ins.procedures.iter().zip(&drafts) {
            let listing = built.listing(*body)?;
            check_unmarked(&listing)?;
            clauses.push((*stand_in, built.program(*body)?, built.measure(measure)?));
            listings.push(listing);
        }
        let defined = Procedure::define(&clauses).map_err(|(index, flaw)| {
            explain(flaw, &group[index], clauses[index].1, &listings[index])
        })?;
        let listed = |(procedure, listing): (Procedure, Listing)| match procedure.body() {
            Some(body) => (procedure, listing.of(body)),
            None => (procedure, listing),
        };
        Ok((defined.into_iter().zip(listings).map(listed).collect(), built.notation(self.scope)))
    }
}

/// Which runs of a body count is for each call to say.
fn check_unmarked(body: &Listing) -> Result<()> {
    let marked = body.iter().find(|written| match written.program.command() {
        Command::While(_, marks, _) => marks.total,
        Command::Call(call) => call.recursion != Recursion::Partial,
        _ => false,
    });
    marked.map_or(Ok(()), |written| {
        Err(Diagnostic::new("the body of a procedure cannot have `total` or `@`")
            .at(&written.span, "this has one")
            .help("claim that a call ends in a theorem: `total { p } f(x) { q }`"))
    })
}

fn explain(flaw: Flaw, tree: &ProcedureTree, program: Program, body: &Listing) -> Diagnostic {
    let procedure = &tree.header.name.text;
    let declared = |x: Var| {
        let mut names = tree.header.params.iter().chain(&tree.results).map(|binder| &binder.name);
        &names.find(|name| name.text == x.name()).unwrap_or(&tree.header.name).span
    };
    let basic = || {
        let is_basic = |s: Program| !matches!(s.command(), Command::If(..) | Command::While(..));
        body.iter().filter(move |written| is_basic(written.program))
    };
    let assignment =
        |x: Var| basic().find(|it| it.program.assigns().contains(x)).map(|it| &it.span);
    match flaw {
        Flaw::Malformed | Flaw::Repeated(_) => too_deep(&tree.body.span),
        Flaw::AssignedParameter(x) => {
            let name = x.name();
            Diagnostic::new(format!("`{procedure}` assigns its parameter `{name}`"))
                .at(assignment(x).unwrap_or(&tree.body.span), "a parameter cannot be assigned")
                .at(declared(x), "it is passed by value")
                .help(format!(
                    "work on a copy, as in `{name}' := {name}`, and give a new value back with `returns`"
                ))
        }
        Flaw::ReadUnassigned(x) => {
            let name = x.name();
            let error = Diagnostic::new(format!("`{name}` may be read before it is assigned")).at(
                unassigned_read(body, program, x).unwrap_or(&tree.body.span),
                format!("this reads `{name}`"),
            );
            match assignment(x) {
                Some(place) => error
                    .at(place, "a run need not have come through here")
                    .help(format!("give it a value at the start: `{name} := 0;`")),
                None if name == "null" || name == "NULL" => error.help("the null pointer is `nil`"),
                None => error.note("a procedure cannot see the variables of its caller").help(
                    format!("make `{name}` a parameter of `{procedure}`, or assign it first"),
                ),
            }
        }
        Flaw::UnassignedResult(x) => {
            let name = x.name();
            let error = Diagnostic::new(format!(
                "`{procedure}` may end without assigning its result `{name}`"
            ));
            let mut compound = body.iter().filter(|it| it.program.assigns().contains(x));
            let error = match compound.rfind(|it| skips(it.program, x)) {
                Some(written) => {
                    error.at(&written.span, format!("a run through this can skip `{name}`"))
                }
                None => error,
            };
            error
                .at(declared(x), "the result")
                .help(format!("assign it on every path, or at the start: `{name} := 0;`"))
        }
    }
}

/// Whether this is a conditional or a loop that some run leaves without having assigned `x`.
fn skips(program: Program, x: Var) -> bool {
    matches!(program.command(), Command::If(..) | Command::While(..))
        && !program.overwrites().contains(x)
}

/// The first instruction or guard of `body` that may read `x` before it is assigned.
fn unassigned_read(listing: &Listing, mut body: Program, x: Var) -> Option<&Span> {
    let reads = |s: Program| s.without_hints().reads().contains(x);
    let size = |s: &Program| Listing::nodes(*s).len();
    let mut index = 0;
    loop {
        let place = body.steps().iter().position(|step| reads(*step))?;
        index += body.steps()[..place].iter().map(size).sum::<usize>();
        (index, body) = match *body.steps()[place].command() {
            Command::If(b, s, _) | Command::While(b, _, s) if !b.mentions(x) && reads(s) => {
                (index + 1, s)
            }
            Command::If(b, s, t) if !b.mentions(x) => (index + 1 + size(&s), t),
            _ => return Some(&listing.get(index)?.span),
        };
    }
}
