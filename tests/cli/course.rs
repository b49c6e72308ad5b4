//! The exercises of a separation logic course, and other files that must pass as a whole.

use crate::common::{Output, Sandbox, check, project};

fn checked(path: &str) -> Output {
    Sandbox::new().run(&["check", "--json", project(&format!("tests/{path}")).to_str().unwrap()])
}

macro_rules! passes {
    ($($test:ident: $path:literal, $items:literal;)*) => {$(
        #[test]
        fn $test() {
            assert_eq!(checked($path).exits(0).statuses().len(), $items);
        }
    )*};
}

passes! {
    loops: "course/loops.dslp", 23;
    bugs: "course/bugs.dslp", 23;
    procedures: "course/procedures.dslp", 30;
    termination: "course/termination.dslp", 14;
    arrays: "course/arrays.dslp", 12;
    shapes: "course/shapes.dslp", 13;
    lemmas_and_witnesses: "faults/unknown.dslp", 6;
    the_programs_shared_with_viper: "viper", 6;
}

#[test]
fn nothing_unprovable_is_proved() {
    let statuses = checked("course/unprovable.dslp").exits(1).statuses();
    let proved: Vec<&String> = statuses.iter().filter(|it| it.ends_with(": proved")).collect();
    assert_eq!(proved, ["lemma_up_is_safe: proved", "lemma_poke_sets: proved"]);
    assert_eq!(statuses.len(), 8);
}

/// The script with only these of its theorems, and with the invariants taken off their loops.
fn without_invariants(script: &str, names: &[&str]) -> String {
    let (mut is_dropped, mut is_invariant, mut text) = (false, false, String::new());
    for line in script.lines().filter(|line| !line.starts_with("//")) {
        if let Some((name, _)) = line.strip_prefix("theorem ").and_then(|it| it.split_once(':')) {
            is_dropped = !names.contains(&name);
        }
        for word in line.split_inclusive(' ').chain(["\n"]).filter(|_| !is_dropped) {
            is_invariant = word.trim() == "invariant" || is_invariant && word.trim() != "do";
            text += if is_invariant { "" } else { word };
        }
    }
    text
}

#[test]
fn most_loops_need_no_invariant() {
    let names = "repeat_incr factorial gcd list_sum list_map list_remove dll_reverse nested_free \
                 tree_free bst_search bst_delete_min uf_compress array_fill array_sum \
                 binary_search array_max";
    let names: Vec<&str> = names.split_whitespace().collect();
    let script = without_invariants(include_str!("../course/loops.dslp"), &names);
    assert!(!script.contains("invariant"));
    assert_eq!(check(script).exits(0).statuses().len(), names.len());
}
