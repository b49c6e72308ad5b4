//! Schematic laws, each proved from the semantics by the general procedure when it is first used.

use std::sync::OnceLock;

use crate::budget::Budget;
use crate::kernel::{Error, Result};
use crate::logic::{Assertion, Lambda, Predicate, Term, Var};
use crate::solver::general;
use crate::syntax::{Cursor, Scope, Source, Span};

/// A valid assertion over some variables, and the abstract predicates `p`, `q` and `r`.
pub struct Law {
    vars: &'static str,
    text: &'static str,
    theorem: OnceLock<Result>,
}

/// Far more than any law needs. It is no part of the caller's budget, which must not depend on
/// whether the law was used before.
const STEPS: u64 = 50_000_000;

fn schematic() -> &'static [Predicate; 3] {
    static PREDICATES: OnceLock<[Predicate; 3]> = OnceLock::new();
    PREDICATES.get_or_init(|| ["p", "q", "r"].map(|name| Predicate::declare(name, &[], &[])))
}

fn read(text: &str) -> Result<Assertion> {
    let mut scope = Scope::default();
    schematic().iter().for_each(|predicate| scope.add_predicate(*predicate));
    let tree =
        Cursor::new(&Span::whole(&Source::new("law", text))).and_then(|mut text| text.assertion());
    tree.and_then(|tree| scope.assertion(&tree, &[])).map_err(|_| Error::Malformed)
}

/// `⊢ law`, for an assertion that is known to be within the general procedure's reach.
pub fn prove(law: Assertion) -> Result {
    general::prove(law, &[], &Budget::of(STEPS))
        .map_err(|_| Error::Shape("a law that the general procedure proves"))
}

impl Law {
    pub const fn new(vars: &'static str, text: &'static str) -> Self {
        Self { vars, text, theorem: OnceLock::new() }
    }

    pub fn theorem(&self) -> Result {
        self.theorem.get_or_init(|| prove(read(self.text)?)).clone()
    }

    /// The law with `terms` for its variables, and `assertions` for `p`, `q` and `r`.
    pub fn at(&self, terms: &[Term], assertions: &[Assertion]) -> Result {
        let vars = self.vars.split_whitespace().map(Var::int);
        let theorem =
            self.theorem()?.substitute(&vars.zip(terms.iter().copied()).collect::<Vec<_>>())?;
        if assertions.is_empty() {
            return Ok(theorem);
        }
        let bodies = assertions.iter().map(|body| Lambda { params: Vec::new(), body: *body });
        theorem.instantiate(&schematic().iter().copied().zip(bodies).collect::<Vec<_>>())
    }
}

macro_rules! laws {
    ($($name:ident($($var:ident),*): $text:literal;)*) => {
        $(
            #[doc = concat!("`", $text, "`")]
            pub static $name: Law = Law::new(stringify!($($var)*), $text);
        )*
        #[cfg(test)]
        pub(super) static ALL: &[(&str, &Law)] = &[$((stringify!($name), &$name)),*];
    };
}

laws! {
    CELLS_DIFFER(x, y): "x |-> _ * y |-> _ -> x != y";
    HAS_GROWS(x, v): "x ~> v * true -> x ~> v";
    ALLOCATED_GROWS(x): "x ~> _ * true -> x ~> _";
    NONEMPTY_GROWS(): "!emp * true -> !emp";
    CELL_IS_NONEMPTY(x): "x |-> _ * true -> !emp";
    SAID_TWICE(): "p && q && p && r <-> p && q && r";
    CURRY(): "(p * q -* r) <-> (p -* q -* r)";
    LOCAL_MUTATION(x, e): "x |-> _ -> [[x] := e](x |-> e)";

    FALSE_WAND(): "(false -* p) <-> true";
    WAND_TRUE(): "(p -* true) <-> true";
    EMP_WAND(): "(emp -* p) <-> p";
    CELL_WAND_FALSE(x, v): "(x |-> v -* false) <-> x ~> _";
    TRUE_STAR_TRUE(): "true * true <-> true";
    CELL_STAR_TRUE(x, v): "x |-> v * true <-> x ~> v";
    ANY_CELL_STAR_TRUE(x): "x |-> _ * true <-> x ~> _";
    CELL_IS_ELSEWHERE(x, v): "x |-> v * (p && x !~> _) <-> x |-> v * p";
    ANY_CELL_IS_ELSEWHERE(x): "x |-> _ * (p && x !~> _) <-> x |-> _ * p";

    UPDATE_ALLOCATED(x, e, y): "[<x> := e](y ~> _) <-> x = y || y ~> _";
    UPDATE_CELL(x, e, y, v): "[<x> := e](y |-> v) <-> y = x && v = e && (emp || x |-> _)";
    UPDATE_ANY_CELL(x, e, y): "[<x> := e](y |-> _) <-> y = x && (emp || x |-> _)";
    UPDATE_EMP(x, e): "[<x> := e]emp <-> false";
    UPDATE_OWNED(x, e, v): "[<x> := e](x |-> v * p) <-> v = e && [<x> := bot]p";
    UPDATE_ANY_OWNED(x, e): "[<x> := e](x |-> _ * p) <-> [<x> := bot]p";
    CLEAR_ALLOCATED(x, y): "[<x> := bot](y ~> _) <-> x != y && y ~> _";
    CLEAR_CELL(x, y, v):
        "[<x> := bot](y |-> v) <-> x != y && y ~> v && (forall a. a ~> _ -> a = y || a = x)";
    CLEAR_ANY_CELL(x, y):
        "[<x> := bot](y |-> _) <-> x != y && y ~> _ && (forall a. a ~> _ -> a = y || a = x)";
    CLEAR_EMP(x): "[<x> := bot]emp <-> emp || x |-> _";
    UPDATE_UPDATE(x, e, v): "[<x> := e][<x> := v]p <-> [<x> := v]p";
    UPDATE_CLEAR(x, e): "[<x> := e][<x> := bot]p <-> [<x> := bot]p";
    CLEAR_UPDATE(x, v): "[<x> := bot][<x> := v]p <-> [<x> := v]p";
    CLEAR_CLEAR(x): "[<x> := bot][<x> := bot]p <-> [<x> := bot]p";

    MUTATE_ALLOCATED(x, e, y): "[[x] := e](y ~> _) <-> x ~> _ && y ~> _";
    MUTATE_OWNED(x, e, v): "[[x] := e](x |-> v * p) <-> v = e && x |-> _ * p";
    MUTATE_ANY_OWNED(x, e): "[[x] := e](x |-> _ * p) <-> x |-> _ * p";
    STANDARD_MUTATION(x, e): "[[x] := e]p <-> x |-> _ * (x |-> e -* p)";
    STANDARD_UPDATE(x, e):
        "[<x> := e]p <-> x |-> _ * (x |-> e -* p) || x !~> _ && (x |-> e -* p)";
    STANDARD_CLEAR(x): "[<x> := bot]p <-> x |-> _ * p || x !~> _ && p";

    SP_MUTATION(x, e): "p && x ~> _ -> [[x] := e]((exists y. [<x> := y]p) && x ~> e)";
    SP_DISPOSAL(x): "p && x ~> _ -> [dispose(x)]((exists y. [<x> := y]p) && x !~> _)";
    SP_UPDATE(x, e): "p -> [<x> := e](((exists y. [<x> := y]p) || [<x> := bot]p) && x ~> e)";
    SP_CLEAR(x): "p -> [<x> := bot](((exists y. [<x> := y]p) || p) && x !~> _)";
    SP_STANDARD_LOOKUP(x, v): "p && x ~> v <-> x |-> v * !(x |-> v -* !p)";
    SP_STANDARD_MUTATION(x, e): "(exists y. [<x> := y]p) && x ~> e <-> x |-> e * !(x |-> _ -* !p)";
    SP_STANDARD_DISPOSAL(x): "(exists y. [<x> := y]p) && x !~> _ <-> !(x |-> _ -* !p)";
    TAKE_OUT(): "p && q * true -> q * !(q -* !p)";

    ONE_VALUE(x, v, w): "x ~> v && x ~> w -> v = w";
    UNDO_MUTATION(x, e, y): "x ~> e && [<x> := y][[x] := e]p -> p";
    UNDO_DISPOSAL(x, y): "x !~> _ && [<x> := y][dispose(x)]p -> p";
    UNDO_UPDATE(x, e, y): "x ~> e && ([<x> := y][<x> := e]p || [<x> := bot][<x> := e]p) -> p";
    UNDO_CLEAR(x, y): "x !~> _ && ([<x> := y][<x> := bot]p || [<x> := bot]p) -> p";
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_law_is_proved() {
        let failed = super::ALL.iter().filter(|(_, law)| law.theorem().is_err());
        assert_eq!(failed.map(|(name, _)| *name).collect::<Vec<_>>(), [""; 0]);
    }
}
