//! What has been released keeps working. The files of `tests/released` are frozen: when one of
//! these tests fails, mend the product.

use crate::common::{Sandbox, project};

fn statuses(path: &str) -> Vec<String> {
    let path = project(path);
    Sandbox::new().run(&["check", "--json", path.to_str().unwrap()]).exits(0).statuses()
}

#[test]
fn released_proofs_still_check() {
    assert_eq!(statuses("tests/released/scripts").len(), 83);
}

#[test]
fn no_new_word_is_reserved() {
    assert_eq!(statuses("tests/released/names.dslp").len(), 6);
}
