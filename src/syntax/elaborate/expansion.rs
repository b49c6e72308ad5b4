//! Named programs, expanded where they are used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Result;
use crate::logic::{Annotation, Command, Program, Subst, Term, Var, VarSet};
use crate::syntax::{Diagnostic, NamedProgram, Span};

/// The variables of the body that are not parameters. It shares them with its caller.
pub(super) fn shared(named: &NamedProgram) -> impl Iterator<Item = Var> {
    let params: VarSet = named.params.iter().copied().collect();
    named.body.reads().union(named.body.assigns()).iter().filter(move |x| !params.contains(*x))
}

/// Visits every instruction, the parts of a compound one before it.
pub(super) fn each_instruction(program: Program, visit: &mut impl FnMut(Program)) {
    for step in program.steps() {
        match *step.command() {
            Command::If(_, then, otherwise) => {
                each_instruction(then, visit);
                each_instruction(otherwise, visit);
            }
            Command::While(_, _, body) => each_instruction(body, visit),
            _ => {}
        }
        visit(*step);
    }
}

/// The body, given `values` for the parameters and then for the [`shared`] variables.
pub(super) fn expand(named: &NamedProgram, values: &[Term], span: &Span) -> Result<Program> {
    let pairs: Vec<(Var, Term)> =
        named.params.iter().copied().chain(shared(named)).zip(values.iter().copied()).collect();
    if let Some((written, read, x)) = clash(named.body, &pairs) {
        let role = |y: Var| {
            let kind = if named.params.contains(&y) { "parameter" } else { "variable" };
            format!("{kind} `{}`", y.name())
        };
        return Err(Diagnostic::new(format!(
            "`{}` cannot be given `{}` here",
            named.name,
            x.name()
        ))
        .at(span, format!("assigning its {} would also change its {}", role(written), role(read)))
        .help(format!("copy `{}` to another variable first, and pass that", x.name())));
    }
    Ok(substitute(named.body, &mut Subst::new(pairs), &mut FxHashMap::default()))
}

/// Two variables of the body whose values share a variable of the caller, so that assigning the
/// first would change the second while it is still needed; and the caller's variable.
fn clash(body: Program, pairs: &[(Var, Term)]) -> Option<(Var, Var, Var)> {
    let mut writers: FxHashMap<Var, Var> = FxHashMap::default();
    for (y, value) in pairs.iter().filter(|(y, _)| body.assigns().contains(*y)) {
        let x = value.as_var()?;
        if let Some(other) = writers.insert(x, *y) {
            return Some((*y, other, x));
        }
    }
    let mut aliases = Vec::new();
    for (read, value) in pairs {
        let written = value.free().iter().filter_map(|x| Some((*writers.get(&x)?, *read, x)));
        aliases.extend(written.filter(|(written, ..)| written != read));
    }
    let mut assigned: FxHashSet<Var> = FxHashSet::default();
    for step in body.steps().iter().take_while(|_| !aliases.is_empty()) {
        // A basic instruction reads before it writes. Within a compound one, any order may occur.
        if matches!(step.command(), Command::If(..) | Command::While(..)) {
            assigned.extend(step.assigns().iter());
        }
        let spoilt = |(written, read, _): &&(Var, Var, Var)| {
            assigned.contains(written) && step.mentions(*read)
        };
        if let Some(alias) = aliases.iter().find(spoilt) {
            return Some(*alias);
        }
        assigned.extend(step.assigns().iter());
    }
    None
}

/// Only for a substitution that sends each assigned variable to a variable.
fn substitute(
    program: Program,
    subst: &mut Subst,
    done: &mut FxHashMap<Program, Program>,
) -> Program {
    if let Some(known) = done.get(&program) {
        return *known;
    }
    let target = |subst: &mut Subst, x: Var| subst.term(x.term()).as_var().unwrap_or(x);
    let result = Program::of(match *program.command() {
        Command::Skip => Command::Skip,
        Command::Assign(x, e) => Command::Assign(target(subst, x), subst.term(e)),
        Command::Lookup(x, e) => Command::Lookup(target(subst, x), subst.term(e)),
        Command::Cons(x, ref cells) => {
            Command::Cons(target(subst, x), cells.iter().map(|e| subst.term(*e)).collect())
        }
        Command::Mutate(e, v) => Command::Mutate(subst.term(e), subst.term(v)),
        Command::Alloc(..) | Command::Free(..) | Command::Assert(_) | Command::Call(_) => {
            return subst.program(program);
        }
        Command::Dispose(e) => Command::Dispose(subst.term(e)),
        Command::Update(e, v) => Command::Update(subst.term(e), subst.term(v)),
        Command::Clear(e) => Command::Clear(subst.term(e)),
        Command::Assume(b) => Command::Assume(subst.assertion(b)),
        Command::Seq(ref steps) => {
            Command::Seq(steps.iter().map(|s| substitute(*s, subst, done)).collect())
        }
        Command::If(b, s, t) => {
            Command::If(subst.assertion(b), substitute(s, subst, done), substitute(t, subst, done))
        }
        Command::While(b, Annotation { invariant: i, .. }, s) => Command::While(
            subst.assertion(b),
            Annotation::invariant(i.map(|i| subst.assertion(i))),
            substitute(s, subst, done),
        ),
    });
    done.insert(program, result);
    result
}
