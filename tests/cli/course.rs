//! The exercises of a separation logic course, and other files that must pass as a whole.

use crate::common::{Output, Sandbox, project};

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
    bugs: "course/bugs.dslp", 23;
    procedures: "course/procedures.dslp", 30;
    termination: "course/termination.dslp", 14;
    arrays: "course/arrays.dslp", 12;
    shapes: "course/shapes.dslp", 13;
    the_programs_shared_with_viper: "viper", 6;
}

#[test]
fn nothing_unprovable_is_proved() {
    let statuses = checked("course/unprovable.dslp").exits(1).statuses();
    let proved: Vec<&String> = statuses.iter().filter(|it| it.ends_with(": proved")).collect();
    assert_eq!(proved, ["lemma_up_is_safe: proved", "lemma_poke_sets: proved"]);
    assert_eq!(statuses.len(), 8);
}
