//! Schematic laws, each proved from the semantics by the general procedure when it is first used.

use std::sync::OnceLock;

use crate::auto::general;
use crate::budget::Budget;
use crate::kernel::{Error, Result, Theorem};
use crate::logic::{Assertion, Lambda, Predicate, Term, Var};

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

fn read(_text: &str) -> Result<Assertion> {
    Err(Error::Malformed)
}

impl Law {
    pub const fn new(vars: &'static str, text: &'static str) -> Self {
        Self { vars, text, theorem: OnceLock::new() }
    }

    pub fn theorem(&self) -> Result {
        let prove = || {
            general::prove(read(self.text)?, &[], &Budget::of(STEPS))
                .map_err(|_| Error::Shape("a law that the general procedure proves"))
        };
        self.theorem.get_or_init(prove).clone()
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
    CURRY(): "(p * q -* r) <-> (p -* q -* r)";
    LOCAL_MUTATION(x, e): "x |-> _ -> [[x] := e](x |-> e)";
    UPDATE_ALLOCATED(x, e, y): "[<x> := e](y ~> _) <-> x = y || y ~> _";
}
