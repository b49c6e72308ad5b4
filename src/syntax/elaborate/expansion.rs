//! Named programs, expanded where they are used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Result;
use crate::logic::{Command, Program, Subst, Term, Var, VarSet};
use crate::syntax::{Diagnostic, NamedProgram, Span};

/// The variables of the body that are not parameters. It shares them with its caller.
pub(super) fn shared(named: &NamedProgram) -> impl Iterator<Item = Var> {
    let params: VarSet = named.params.iter().copied().collect();
    named.body.reads().union(named.body.assigns()).iter().filter(move |x| !params.contains(*x))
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
    Ok(Subst::new(pairs).program(named.body))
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
