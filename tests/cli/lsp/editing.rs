//! Diagnostics, while the text changes.

use serde_json::{Value, json};

use super::client::{slow_function, slow_theorem};
use super::{Editor, assert_has};

#[test]
fn a_report_has_what_check_says_and_goes_after_the_mend() {
    let text = "theorem t: { x |-> 1 } dispose(x); y := [x] { true } by auto\n";
    let mut editor = Editor::new();
    let found = editor.open("a.dslp", text);
    assert!(found.len() == 1 && found[0]["severity"] == 1, "{found:#?}");
    let said = editor.sandbox.write("a.dslp", text).run(&["check", "a.dslp"]).exits(1).err;
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let message = found[0]["message"].as_str().unwrap();
    assert_has(message, "Counterexample");
    message.lines().for_each(|line| assert_has(&words(&said), &words(line)));
    let column = found[0]["range"]["start"]["character"].as_u64().unwrap() + 1;
    assert_has(&said, &format!("a.dslp:1:{column} "));
    assert_eq!(editor.replace("a.dslp", "dispose(x); ", ""), [Value::Null; 0]);
}

#[test]
fn a_half_typed_item_spoils_no_other() {
    let mut editor = Editor::with("theorem a: x = x by simp\n\ntheorem b: y = y by apply a\n");
    let new = "proc f(x) returns y := if (x = 0) then y := [x] else y := 0 fi";
    let start = editor.texts["a.dslp"].find("\n\n").unwrap() + 1;
    for (index, c) in new.char_indices() {
        editor.splice("a.dslp", start + index..start + index, &c.to_string());
        let found = editor.client.checked(&editor.uri("a.dslp"), editor.client.version());
        assert!(found.iter().all(|it| it["range"]["start"]["line"] == 1), "{found:#?}");
        assert!(index + 1 < new.len() || found.is_empty());
    }
}

#[test]
fn a_cause_in_a_procedure_is_marked_there_wherever_it_moves() {
    let text = "proc bad(x) := dispose(x); t := [x]\ntheorem t: { x |-> 1 } bad(x) { emp } by auto";
    let mut editor = Editor::with(text);
    let found = editor.replace("a.dslp", "proc", "// Moved.\nfun f(x) := x\n  proc");
    let marked: Vec<_> =
        found.iter().map(|it| editor.quote(&editor.texts["a.dslp"], &it["range"])).collect();
    assert_eq!(marked, ["t := [x]", "t"]);
}

#[test]
fn what_rests_on_a_lemma_follows_its_proof() {
    let mut editor = Editor::with("theorem a: x = x by simp\ntheorem b: y = y by apply a\n");
    let found = editor.replace("a.dslp", "simp", "sorry");
    let admitted = ["sorry: `a` rests on `sorry`", "b: `b` rests on `sorry`"];
    assert_eq!(editor.brief("a.dslp", &found), admitted);
    assert_eq!(editor.place(&found[1]["relatedInformation"][0]["location"]), "a.dslp:1: sorry");
    let found = editor.replace("a.dslp", "sorry", "split");
    assert_eq!(editor.brief("a.dslp", &found)[1], "b: `b` rests on `a`, which is not proved");
    assert_eq!(editor.replace("a.dslp", "split", "auto"), [Value::Null; 0]);
}

#[test]
fn an_import_sees_the_buffer_and_else_the_disk() {
    let mut editor = Editor::new();
    let uri = editor.uri("a.dslp");
    editor.sandbox.write("b.dslp", "fun f(x) := x");
    assert!(editor.open("a.dslp", "import \"b.dslp\"\ntheorem t: f(1) = 1 by auto").is_empty());
    editor.open("b.dslp", "fun f(x) := x + 1");
    assert_eq!(editor.client.checked(&uri, None).len(), 1);
    editor.replace("b.dslp", " + 1", "\ntheorem l: x = x by sorry");
    let found = editor.client.checked(&uri, None);
    assert_eq!(editor.brief("a.dslp", &found), ["import \"b.dslp\": `b.dslp` has 1 problem"]);

    editor.client.notify(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": editor.uri("b.dslp") } }),
    );
    assert!(editor.client.checked(&uri, None).is_empty());
    editor.sandbox.write("new.dslp", "fun f(x) := x + 2");
    std::fs::rename(editor.sandbox.path("new.dslp"), editor.sandbox.path("b.dslp")).unwrap();
    assert_eq!(editor.client.checked(&uri, None).len(), 1);
}

#[test]
fn an_import_that_failed_counts_once_its_file_is_there() {
    let mut editor = Editor::new();
    editor.sandbox.write("b.dslp", "fun f(x) := 1");
    let text = "import \"b.dslp\"\nimport \"c.dslp\"\ntheorem t: f(0) = 1 by auto";
    assert_eq!(editor.open("a.dslp", text)[0]["range"]["start"]["line"], 1);
    editor.open("c.dslp", "fun f(x) := 2");
    let found = editor.client.checked(&editor.uri("a.dslp"), None);
    assert_has(found.last().unwrap()["message"].as_str().unwrap(), "the theorem is false");
}

#[test]
fn a_theorem_follows_a_definition_that_it_does_not_spell() {
    for (text, old, new) in [
        (
            "data l := E | Cons(int, l)\nfun Nil := E\ntheorem t: [1] = 1 :: E by auto",
            "E\n",
            "0 :: E\n",
        ),
        ("ｆun f(x) := 1\ntheorem t: f(0) = 1 by auto", ":= 1", ":= 2"),
        ("fun g(x) := 0 ｗith f(x) := 1\ntheorem t: f(0) = 1 by auto", ":= 1", ":= 2"),
    ] {
        let found = Editor::with(text).replace("a.dslp", old, new);
        assert_has(found[0]["message"].as_str().unwrap(), "the theorem is false");
    }
}

#[test]
fn positions_are_right_in_every_encoding_and_with_any_line_end() {
    let text = "\u{feff}// \u{1} 😀\n/* 😀 \u{7f} */ theorem 定理: 先頭 ↦ 𝑥 ⊢ 先頭 ↪ 𝑥 by smip\n";
    for (encoding, line_end) in
        [("utf-16", "\r\n"), ("utf-8", "\r\n"), ("utf-8", "\n"), ("utf-32", "\n")]
    {
        let mut editor = Editor::start(&["lsp"], encoding);
        assert_eq!(editor.capabilities["positionEncoding"], encoding);
        let found = editor.open("a.dslp", &text.replace('\n', line_end));
        assert_eq!(editor.brief("a.dslp", &found), ["smip: unknown tactic `smip`"]);
        assert_eq!(editor.replace("a.dslp", "smip", "auto"), [Value::Null; 0]);
        let location = editor.at("textDocument/definition", "⊢ 先‸頭");
        assert_eq!(editor.place(&location), "a.dslp:2: 先頭");
    }
}

#[test]
fn a_running_tactic_holds_up_nothing_and_an_edit_stops_it() {
    let mut editor = Editor::new();
    let uri = editor.uri("a.dslp");
    let many: String = (0..200).map(|n| slow_theorem(&format!("slow{n}")) + "\n").collect();
    let text = format!("theorem quick: x = x by smip\n{many}theorem last: y = y by simp");
    editor.client.open(&uri, &text);
    editor.texts.insert("a.dslp".into(), text);
    let begun = editor.client.receive(|it| it["params"]["value"]["kind"] == "begin");
    let early = editor.client.receive(|it| it["params"]["diagnostics"][0].is_object());
    assert_has(early["params"]["diagnostics"][0]["message"].as_str().unwrap(), "smip");
    assert_has(&editor.hover("by au‸to\ntheorem last"), "This tactic is still running.");
    while editor.at("dslp/goals", "by si‸mp")["after"] != json!([]) {}

    assert_eq!(editor.replace("a.dslp", &many, "").len(), 1);
    let ended = editor.client.receive(|it| it["params"]["value"]["kind"] == "end");
    assert_eq!(begun["params"]["token"], ended["params"]["token"]);
}

#[test]
fn an_edit_stops_the_proof_that_a_function_ends() {
    let text = "fun down(n) := if n > 0 then down(n - 1) else 0\ntheorem t: down(1) = 0 by auto";
    let mut editor = Editor::with("");
    // Left to run, these would outlast the client's patience.
    let many: String = (0..200).map(|n| slow_function(&format!("slow{n}")) + "\n").collect();
    editor.type_over("a.dslp", "", &format!("{many}{text}"));
    // A request makes the server take up this version.
    let (uri, id) = (editor.uri("a.dslp"), "outline");
    let params = json!({ "textDocument": { "uri": uri } });
    editor
        .client
        .send(json!({ "id": id, "method": "textDocument/documentSymbol", "params": params }));
    assert_eq!(editor.replace("a.dslp", &many, ""), [Value::Null; 0]);
    assert_eq!(editor.client.receive(|it| it["id"] == id)["error"]["code"], -32801);
}

/// Items that depend on one another in every way that an edit must follow.
const SCRIPT: &str = "\
import \"b.dslp\"
record cell(val, next)
data bit := Off | On
fun f(x) := x + 1
pred p(x) := x.next |-> f(0)
proc set(x) := x.val := 1
proc twice(x) := set(x); set(x)
tactic mine := apply one
theorem one: f(0) = 1 by auto
theorem spec: { x |-> _ } set(x) { x |-> 1 } by auto
theorem two: p(x) |- x + 1 |-> 1
proof
  unfold p
  // Nearly there.
  auto
qed
theorem three: { x |-> 0 } twice(x) { x |-> 1 } by auto
theorem four: f(0) = 1 by mine
theorem five: g(1) = 1 by apply given
refute six: On = Off
theorem seven: f(0) = 1 by apply four
";

#[test]
fn an_edited_text_gets_the_diagnostics_of_a_fresh_one() {
    const PIECES: &[&str] = &[
        "",
        "\n",
        " ",
        "/*",
        "*/",
        "//",
        "0",
        "1",
        "_",
        "x",
        "sorry",
        "auto",
        "by",
        "qed",
        "(",
        "↦",
        "\nfun g(x) := 0\n",
        "\nfun f(x) := 1\n",
        "\nrecord cell(next, val)\n",
        "\ntheorem one: f(1) = 2 by auto\n",
        "\ntheorem given: true by sorry\n",
        "\ntheorem weak: { x |-> _ } set(x) { x |-> _ } by auto\n",
        "\nimport \"c.dslp\"\n",
    ];
    let rounds = std::env::var("DSLP_EDITS").map_or(150, |it| it.parse().unwrap());
    let (mut editor, mut dice) = (Editor::new(), fastrand::Rng::with_seed(15));
    editor.sandbox.write("b.dslp", "fun g(x) := x\ntheorem given: g(x) = x by auto");
    editor.sandbox.write("c.dslp", "fun g(x) := 2");
    editor.open("a.dslp", SCRIPT);
    let (uri, mut reported) = (editor.uri("a.dslp"), 0);
    for round in 0..rounds {
        let text = editor.texts["a.dslp"].clone();
        let lines: Vec<_> = text.match_indices('\n').map(|(at, _)| at + 1).chain([0]).collect();
        let mut anywhere = || text.floor_char_boundary(dice.usize(..=text.len()));
        let (start, piece) = (anywhere(), dice.choice(PIECES).unwrap());
        let line = *dice.choice(&lines).unwrap();
        match dice.u8(..4) {
            _ if round % 4 == 3 => editor.splice("a.dslp", 0..text.len(), SCRIPT),
            0 => editor.splice("a.dslp", line..line, piece),
            1 => editor.splice(
                "a.dslp",
                line..text[line..].find('\n').map_or(line, |at| line + at),
                "",
            ),
            2 if let Some(at) = text[start..].find(['0', '1']) => {
                editor.splice(
                    "a.dslp",
                    start + at..start + at + 1,
                    dice.choice(["0", "1", "2"]).unwrap(),
                );
            }
            _ => editor.splice(
                "a.dslp",
                start..text.floor_char_boundary(start + dice.usize(..4)),
                piece,
            ),
        }
        let edited = editor.client.checked(&uri, editor.client.version());
        let text = editor.texts["a.dslp"].clone();
        let name = format!("a{round}.dslp");
        let fresh = json!(editor.open(&name, &text)).to_string().replace(&name, "a.dslp");
        assert_eq!(json!(edited).to_string(), fresh, "in round {round}:\n{text}");
        editor.client.notify(
            "textDocument/didClose",
            json!({ "textDocument": { "uri": editor.uri(&name) } }),
        );
        reported += edited.len();
    }
    assert!(reported > rounds / 2);
}
