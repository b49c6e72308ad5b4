use super::{DEFINITIONS, printer};
use crate::syntax::testing::{scope, script, statement_in};

#[test]
fn every_claim_parses_and_prints_back() {
    let files = [
        include_str!("../../../tests/claims/paper.dslp"),
        include_str!("../../../tests/claims/programs.dslp"),
        include_str!("../../../tests/claims/lists.dslp"),
        include_str!("../../../tests/claims/false.dslp"),
        include_str!("../../../tests/claims/random.dslp"),
    ];
    for file in files {
        let (scope, claims) = script(file);
        let starts = |line: &&str| line.starts_with("theorem ") || line.starts_with("refute ");
        assert_eq!(claims.len(), file.lines().filter(starts).count());
        for claim in claims {
            for (unicode, width) in [(false, 80), (true, 30)] {
                let text = printer(unicode, width).statement(claim.statement);
                assert_eq!(statement_in(&scope, &text), claim.statement, "{text}");
            }
        }
    }
}
