use super::errors_of;
use crate::logic::tests::on_large_stack;
use crate::syntax::limits::MAX_NESTING;

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

/// Statements that are `n` levels deep, each in its own way.
fn deep(n: usize) -> Vec<String> {
    let around = |open: &str, core: &str, close: &str| {
        format!("{}{core}{}", open.repeat(n), close.repeat(n))
    };
    vec![
        around("(", "emp", ")"),
        around("!", "emp", ""),
        around("exists x. ", "emp", ""),
        around("[skip]", "emp", ""),
        around("emp -> ", "emp", ""),
        format!("{} = 0", joined(n, " + ", |i| format!("x{}", i % 50))),
        format!("x = {}", around("-", "x", "")),
        format!("x = {}", around("max(1, ", "x", ")")),
        format!("xs = [{}]", joined(n, ", ", |_| "1".into())),
        format!("x = if {} then 1 else 2", joined(n, " && ", |_| "x < 1".into())),
        format!("{{ emp }} {} {{ emp }}", around("while true do ", "skip", " od")),
        format!("forall {}. emp", joined(n, ", ", |_| "x".into())),
    ]
}

#[test]
fn nesting_up_to_the_limit_is_read() {
    on_large_stack(|| {
        for text in deep(MAX_NESTING - 5) {
            assert!(errors_of(&format!("refute t: {text}")).is_empty(), "{}", &text[..40]);
        }
    });
}

#[test]
fn deeper_nesting_is_an_error() {
    on_large_stack(|| {
        let unclosed = ["(", "[", "if ", "match x with [] => ", "[while true invariant "]
            .map(|open| open.repeat(20_000));
        let doubling = format!("x = if {} then 1 else 2", joined(60, " <-> ", |_| "x < 1".into()));
        for text in deep(20_000).into_iter().chain(unclosed).chain([doubling]) {
            let errors = errors_of(&format!("refute t: {text}"));
            assert!(
                errors.len() == 1 && errors[0].message.contains("nested more than"),
                "{}",
                &text[..40]
            );
        }
    });
}

/// This runs on the small stack of a test, which recursion over the parts would overflow.
#[test]
fn length_is_not_depth() {
    let n = 20_000;
    for separator in [" * ", " && ", " || "] {
        let cells = joined(n, separator, |i| format!("x{i} |-> {i}"));
        assert_eq!(errors_of(&format!("refute t: {cells}")), []);
    }
    let program = joined(n, "; ", |i| format!("x{i} := [x{}]", i + 1));
    assert_eq!(errors_of(&format!("refute t: {{ emp }} {program} {{ emp }}")), []);
}

#[test]
fn numerals_and_expansions_are_bounded() {
    let numeral = |digits| errors_of(&format!("refute t: x = {}", "9".repeat(digits)));
    assert_eq!(numeral(10_000), []);
    assert!(numeral(10_001)[0].message.contains("digits"));
    let doubling = joined(60, "\n", |i| format!("program p{} := p{i}; p{i}", i + 1));
    assert!(
        errors_of(&format!("program p0 := skip\n{doubling}"))[0]
            .message
            .contains("expands to more than")
    );
}

#[test]
fn names_groups_and_weight_are_bounded() {
    let message = |text: String| errors_of(&text).remove(0).message;
    assert!(message(format!("refute t: {} = 0", "x".repeat(1_001))).contains("characters"));
    let records = joined(60, "\n", |i| format!("data d{} := C{i}(d{i}, d{i})", i + 1));
    assert!(message(format!("data d0 := Unit\n{records}")).contains("simplest value"));
    let group = joined(257, " with ", |i| format!("r{i} := emp"));
    assert!(message(format!("pred {group}")).contains("joined"));
    on_large_stack(|| {
        let wide = joined(10_000, " && ", |i| format!("x{i} = 0"));
        assert!(message(format!("refute t: {}({wide})", "!".repeat(4_000))).contains("too large"));
    });
}
