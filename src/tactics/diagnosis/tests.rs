//! Any false triple gets a cause, however odd it is. The wording is tested through the binary.

use super::{Kind, refutation};
use crate::budget::{Budget, Interrupt};
use crate::logic::Statement;
use crate::logic::tests::on_large_stack;
use crate::logic::tests::random::Random;
use crate::prover::refute::search;
use crate::syntax::{Cursor, Printer, Scope, testing};

#[test]
fn every_counterexample_has_a_cause() {
    on_large_stack(|| {
        let (printer, mut kinds) = (Printer::one_line(), Vec::new());
        for mut random in (0..400).map(Random::new) {
            let triple =
                Statement::Triple(random.assertion(1), random.program(2), random.assertion(3));
            let text = printer.statement(triple);
            let tree = testing::read(&text, Cursor::statement).unwrap();
            let (statement, origins) = Scope::default().statement(&tree, &[]).unwrap();
            let Some(found) = search(statement.assertion(), &Budget::of(2_000)) else { continue };
            let cause = refutation(&found, &origins, &printer, &Interrupt::default()).cause;
            kinds.push(cause.unwrap_or_else(|| panic!("{text}")).kind);
        }
        for kind in [Kind::Fault, Kind::Leak, Kind::Postcondition] {
            assert!(kinds.contains(&kind), "{kind:?}");
        }
    });
}
