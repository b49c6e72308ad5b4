//! Goals, names, completion and code actions.

use serde_json::{Value, json};

use super::{Editor, assert_has};

const COPY: &str =
    "theorem copy: { y = 1 } x := y { x = 1 }\nproof\n  wp\n\n  simp\nqed\n\n// End.\n";

const PROGRAMS: &str = "\
import lists
record pair(key, rest: pair)
data colour := Red | Green
// Adds one.
proc bump(c) returns t := t := c.key; c.key := t + 1
pred both(x) := exists v. x.key |-> v * x.rest |-> v
tactic finish := try simp; auto
theorem bumped: { x.key |-> n } m := bump(x) { x.key |-> n + 1 } by finish
theorem again: { x.key |-> 0 } m := bump(x) { x.key |-> 1 } by auto using bumped
refute full: list(x) |- emp
";

fn strings(list: &Value, field: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|it| it[field].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_tactic_shows_the_goals_around_it_and_its_help() {
    let mut editor = Editor::with(COPY);
    let hover = editor.hover("w‸p");
    assert_has(&hover, "Before:\n\n```dslp\ngoal\n  { y = 1 } x := y { x = 1 }\n```");
    assert_has(&hover, "After:\n\n```dslp\ngoal\n  y = 1 |- y = 1\n```");
    assert_has(&hover, "Goes backward through the program");
    assert_has(&editor.hover("‸simp"), "no goals left");
    assert_eq!(editor.hover("// E‸nd"), "");
}

#[test]
fn the_goals_are_given_for_any_position() {
    let mut editor = Editor::with(COPY);
    let (start, middle) = (json!(["{ y = 1 } x := y { x = 1 }"]), json!(["y = 1 |- y = 1"]));
    for (place, before, after) in [
        ("theorem co‸py", &start, &Value::Null),
        ("‸  wp", &start, &middle),
        ("wp\n‸\n", &middle, &Value::Null),
        ("simp‸", &middle, &json!([])),
        ("q‸ed", &json!([]), &Value::Null),
    ] {
        let goals = editor.at("dslp/goals", place);
        assert_eq!((&goals["before"], &goals["after"]), (before, after), "{place}");
        assert!(goals["theorem"] == "copy" && goals["pending"] == false);
    }
    assert_eq!(editor.at("dslp/goals", "// E‸nd"), Value::Null);
}

#[test]
fn a_half_typed_tactic_has_the_goal_before_it() {
    let mut editor = Editor::with(COPY);
    editor.replace("a.dslp", "wp\n\n", "wp\n  rewr\n");
    let goals = editor.at("dslp/goals", "rewr‸");
    assert_eq!((&goals["before"], &goals["after"]), (&json!(["y = 1 |- y = 1"]), &Value::Null));
    assert_has(&editor.hover("si‸mp"), "An earlier tactic fails.");
}

#[test]
fn a_name_shows_its_definition() {
    let mut editor = Editor::new();
    assert_eq!(editor.open("a.dslp", PROGRAMS), [Value::Null; 0]);
    for (place, shown) in [
        ("m := bu‸mp(x)", "// Adds one.\nproc bump(c) returns t := t := c.key;"),
        ("x.re‸st", "record pair(key, rest: pair)\n```\n\n`rest` is the cell at offset 1."),
        ("rest: pa‸ir", "record pair("),
        ("li‸st(x)", "pred list(x) :="),
        ("by fi‸nish", "tactic finish := try simp; auto"),
        ("try si‸mp", "Simplifies"),
        ("using bum‸ped", "{ x.key |-> n + 1 }\n```\n\n```dslp\nproved    bumped"),
        ("refute fu‸ll", "Counterexample"),
    ] {
        assert_has(&editor.hover(place), shown);
    }
}

#[test]
fn definitions_are_found_in_the_file_its_imports_and_the_library() {
    let mut editor = Editor::new();
    editor.sandbox.write("my lemmas/b.dslp", "\ntheorem same: x = x by simp");
    let more = "import \"my lemmas/b.dslp\"\ntheorem t: y = y by apply same\n";
    editor.open("a.dslp", &format!("{PROGRAMS}{more}"));
    for (place, found) in [
        ("m := bu‸mp(x)", "a.dslp:5: bump"),
        ("x.re‸st", "a.dslp:2: rest"),
        ("rest |-> ‸v", "a.dslp:6: v"),
        ("using ‸bumped", "a.dslp:8: bumped"),
        ("apply same‸", "b.dslp:2: same"),
        ("import \"my‸ ", "b.dslp:1: "),
        ("import li‸sts", "lists.dslp:1: "),
    ] {
        let location = editor.at("textDocument/definition", place);
        assert_eq!(editor.place(&location), found);
    }
    let location = editor.at("textDocument/definition", "li‸st(x)");
    let place = editor.place(&location);
    assert!(place.starts_with("segments.dslp:") && place.ends_with(": list"), "{place}");

    // The copy is served as the library's own module.
    let uri = location["uri"].as_str().unwrap();
    let name = uri.strip_prefix(&editor.uri("")).unwrap();
    assert!(editor.sandbox.path(name).metadata().unwrap().permissions().readonly());
    editor.client.open(uri, &editor.sandbox.read(name));
    let params = json!({ "textDocument": { "uri": uri }, "position": location["range"]["start"] });
    let uses = editor.client.request("textDocument/references", params);
    assert!(strings(&uses, "uri").contains(&editor.uri("a.dslp")));
}

#[test]
fn references_follow_meaning_and_not_spelling() {
    let mut editor = Editor::new();
    let user = "import \"a.dslp\"\ntheorem u: { true } bump := 1 { true } by auto\nprogram p := k := bump(z)";
    editor.sandbox.write("user.dslp", user).write("other.dslp", "proc bump(c) := skip");
    editor.open("a.dslp", PROGRAMS);
    let mut uses = |place| {
        let found = editor.at("textDocument/references", place);
        found.as_array().unwrap().iter().map(|it| editor.place(it)).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(
        uses("proc bu‸mp"),
        "a.dslp:5: bump, a.dslp:8: bump, a.dslp:9: bump, user.dslp:3: bump"
    );
    assert_eq!(uses("x.re‸st"), "a.dslp:2: rest, a.dslp:6: rest");
    assert_eq!(uses("|-> ‸n }"), "a.dslp:8: n, a.dslp:8: n");
}

#[test]
fn the_outline_has_every_item() {
    let outline = Editor::with(PROGRAMS).about_all("textDocument/documentSymbol");
    let names = ["pair", "colour", "bump", "both", "finish", "bumped", "again", "full"];
    assert_eq!(strings(&outline, "name"), names);
    assert_eq!(strings(&outline[0]["children"], "name"), ["key", "rest"]);
    assert_eq!(strings(&outline[1]["children"], "name"), ["Red", "Green"]);
    assert_eq!(outline[2]["detail"], "proc");
}

#[test]
fn completion_fits_the_place() {
    let proof = "theorem t: x = 1 -> x = 1\nproof\n  intro premise\n  HERE\nqed\n";
    let mut editor = Editor::with(&format!("{PROGRAMS}{proof}"));
    let mut old = "HERE".to_owned();
    for (typed, offered) in [
        ("conseq", "consequence"),
        ("fini", "finish"),
        ("apply prem", "premise"),
        ("apply bump", "bump bumped"),
        ("frame x.re", "rest"),
        ("frame exists z.", ""),
        ("frame x \\mapst", "\\mapsto"),
        ("// conseq", ""),
    ] {
        editor.replace("a.dslp", &format!("{old}\nqed"), &format!("{typed}\nqed"));
        let found = editor.at("textDocument/completion", &format!("{typed}‸\nqed"));
        assert_eq!(strings(&found, "label").join(" "), offered);
        if offered == "\\mapsto" {
            let edit = &found[0]["textEdit"];
            assert_eq!(editor.quote(&editor.texts["a.dslp"], &edit["range"]), "\\mapst");
            assert_eq!(edit["newText"], "↦");
        }
        old = typed.into();
    }
}

#[test]
fn tokens_know_what_a_name_is() {
    let text = "record r(f)\r\n/* 😀\r\n two */ pred 列(first) := first.f ↦ 1\r\ntheorem t: 列(x) |- true by first (simp | auto)";
    let mut editor = Editor::with(text);
    let data = editor.about_all("textDocument/semanticTokens/full")["data"].clone();
    let legend = &editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"];
    let (mut line, mut column, mut found) = (0, 0, Vec::new());
    for token in serde_json::from_value::<Vec<usize>>(data).unwrap().chunks(5) {
        (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
        let at = |column| json!({ "line": line, "character": column });
        let range = json!({ "start": at(column), "end": at(column + token[2]) });
        found.push(format!(
            "{}={}",
            editor.quote(text, &range),
            legend[token[3]].as_str().unwrap()
        ));
    }
    assert_eq!(
        found.join(" "),
        "record=keyword r=type f=property /* 😀=comment  two */=comment pred=keyword 列=function \
         first=parameter :==operator first=parameter f=property ↦=operator 1=number \
         theorem=keyword t=method 列=function x=variable |-=operator true=keyword by=keyword \
         first=macro simp=macro |=operator auto=macro"
    );
}

#[test]
fn a_suggested_fix_is_taken() {
    let mut editor =
        Editor::with("// Top.\r\ntheorem a: emp |- emp by auto\r\ntheorem b: x = x by smip\r\n");
    assert_eq!(editor.act("sm‸ip", "Replace `smip` with `simp`"), [Value::Null; 0]);
    assert_eq!(editor.replace("a.dslp", "x = x", "list(x) |- list(x)").len(), 1);
    assert_eq!(editor.act("‸theorem b", "Insert `import"), [Value::Null; 0]);
    assert!(editor.texts["a.dslp"].starts_with("import segments\r\n// Top."));
}

#[test]
fn hints_are_inserted_or_take_the_place_of_a_gap() {
    let head = "theorem t: { y = 1 } x := y { x = 1 }";
    for (proof, place, title, result) in [
        ("\nproof\n  sorry\nqed", "so‸rry", "`auto`: closes", "\nproof\n  auto\nqed"),
        ("\nproof\n  split\nqed", "sp‸lit", "`wp`: leaves 1 goal", "\nproof\n  wp\nqed"),
        ("\nproof\n    wp // Go.\nqed", "q‸ed", "`simp`", "\nproof\n    wp // Go.\n    simp\nqed"),
        ("\nproof\n\nqed", "proof\n‸", "`wp`", "\nproof\n  wp\nqed"),
        (" by sorry", "‸theorem", "`auto`", " by auto"),
        (" by sorry", "so‸rry", "`wp`", "\nproof\n  wp\n  sorry\nqed"),
    ] {
        let mut editor = Editor::with(&format!("{head}{proof}"));
        editor.act(place, title);
        assert_eq!(editor.texts["a.dslp"], format!("{head}{result}"));
    }
}

#[test]
fn the_invariants_that_auto_finds_are_inserted() {
    let program = "while x != nil do t := x.next; dispose(x, 2); x := t od";
    let text =
        format!("import lists\ntheorem t: {{ list_of(x, xs) }} {program} {{ emp }} by auto?");
    let mut editor = Editor::new();
    let offers = editor.open("a.dslp", &text);
    assert!(offers.len() == 1 && offers[0]["severity"] == 3, "{offers:#?}");
    let title = offers[0]["message"].as_str().unwrap().lines().next().unwrap();
    assert_eq!(editor.act("au‸to?", title), [Value::Null; 0]);
    let text = &editor.texts["a.dslp"];
    assert!(text.contains("invariant") && text.ends_with("by auto"), "{text}");
}

#[test]
fn a_predicate_that_auto_defines_is_inserted_with_what_uses_it() {
    let walk =
        "s := x; f := x; while f != nil do f := [f]; if f != nil then f := [f]; s := [s] fi od";
    for (script, defined) in [
        (
            format!(
                "pred chain(x) := x = nil && emp || x != nil && (exists z. x |-> z * chain(z))\n\
                 theorem t: {{ chain(x) }} {walk} {{ chain(x) }} by auto?"
            ),
            "pred chain_segment(",
        ),
        (
            "import trees\n\
             pred has(k, t) := match t with Leaf => false | Node(l, a, r) => k = a || has(k, l) || has(k, r)\n\
             pred bst(t) := match t with Leaf => true | Node(l, a, r) =>\n\
               bst(l) && bst(r) && (forall k. has(k, l) -> k < a) && (forall k. has(k, r) -> a < k)\n\
             theorem t: bst(t) |- sorted(flatten(t)) by auto?"
                .into(),
            "pred in_seq(",
        ),
    ] {
        let mut editor = Editor::with(&script);
        assert_eq!(editor.act("au‸to?", "Insert what `auto?` found"), [Value::Null; 0]);
        assert_eq!(editor.texts["a.dslp"].matches(defined).count(), 1);
    }
}

#[test]
fn the_lemmas_that_auto_finds_are_inserted_under_free_names() {
    let definition = "pred ls(x, y) := x = y && emp || (exists z. x |-> z * ls(z, y))";
    let (joins, given) = ("ls(x, y) * ls(y, z) |- ls(x, z)", "theorem lemma1: x = x by simp");
    let twice = "(ls(x, y) * ls(y, z) -> ls(x, z)) && (ls(a, b) * ls(b, c) -> ls(a, c))";
    let lemma = "theorem lemma2: ls(x, y) * ls(y, y1) |- ls(x, y1) by auto\n\n";
    for (written, result) in [
        (
            format!("// Joins.\ntheorem t: {joins} by auto?\n{given}"),
            format!("{lemma}// Joins.\ntheorem t: {joins} by auto using lemma2\n{given}"),
        ),
        (
            format!("{given}\ntheorem t: {joins} by auto? budget 2 using lemma1"),
            format!("{given}\n{lemma}theorem t: {joins} by auto budget 2 using lemma1, lemma2"),
        ),
        (
            format!("fun lemma1(x) := 0 theorem t: {twice} by split; auto?"),
            format!("fun lemma1(x) := 0 {lemma}theorem t: {twice} by split; auto using lemma2"),
        ),
    ] {
        let mut editor = Editor::with(&format!("{definition}\n{written}"));
        assert_eq!(editor.act("au‸to?", "Insert what `auto?` found"), [Value::Null; 0]);
        assert_eq!(editor.texts["a.dslp"], format!("{definition}\n{result}"));
    }
}
