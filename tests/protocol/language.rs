//! The features that need only the parse.

use serde_json::{Value, json};

use crate::editor::{Editor, range, rich, strings};

const SCOPES: &str = "x := 1\ny := (let x = x + 1 in x * 2) + x\n";
const FUNCTION: &str = "function twice(n) {\n  m := 2 * n\n  return m\n}\ntotal := twice(4)\n";

fn columns(items: &Value) -> Vec<(u64, u64)> {
    let starts = items.as_array().unwrap().iter().map(|item| &item["range"]["start"]);
    starts.map(|start| (start["line"].as_u64().unwrap(), start["character"].as_u64().unwrap())).collect()
}

#[test]
fn semantic_tokens_follow_the_legend() {
    let mut editor = Editor::rich("/* 😀\n*/ function f(값) { return 값 + 1 }\nL1: y := f(readInt)\n");
    let legend = editor.offered["semanticTokensProvider"]["legend"].clone();
    let data: Vec<u64> =
        serde_json::from_value(editor.request_all("textDocument/semanticTokens/full")["data"].take()).unwrap();
    let (mut line, mut column) = (0, 0);
    let tokens = data.chunks(5).map(|token| {
        (line, column) = (line + token[0], token[1] + if token[0] == 0 { column } else { 0 });
        let text = editor.quote(&range((line, column), (line, column + token[2])));
        let modifiers = (0..3).filter(|bit| token[4] >> bit & 1 == 1).map(|bit| &legend["tokenModifiers"][bit]);
        let names = [&legend["tokenTypes"][token[3] as usize]].into_iter().chain(modifiers);
        format!("{text} {}", names.map(|name| name.as_str().unwrap()).collect::<Vec<_>>().join(" "))
    });
    let tokens: Vec<_> = tokens.collect();
    let expected = [
        "/* 😀 comment",
        "*/ comment",
        "return keyword",
        "f function declaration",
        "값 parameter",
        "+ operator",
        "1 number",
        "y variable declaration modification",
        "readInt function defaultLibrary",
    ];
    assert!(expected.iter().all(|token| tokens.iter().any(|it| it == token)), "{tokens:#?}");

    let params = json!({"textDocument": {"uri": editor.uri}, "range": range((2, 0), (3, 0))});
    assert_eq!(editor.request("textDocument/semanticTokens/range", params)["data"][0], 2);
}

#[test]
fn completion_has_snippets_only_for_a_client_that_takes_them() {
    for (capabilities, takes_snippets) in [(rich(), true), (json!({}), false)] {
        let mut editor = Editor::with(capabilities, &format!("{FUNCTION}  \n"));
        let params = json!({"textDocument": {"uri": editor.uri}, "position": {"line": 5, "character": 2}});
        let items = editor.request("textDocument/completion", params);
        let labels = strings(&items, "/label");
        assert!(["total", "twice", "while"].iter().all(|label| labels.contains(label)) && !labels.contains(&"m"));
        assert_eq!(items.to_string().contains('$'), takes_snippets);
    }
}

#[test]
fn names_are_followed_through_let_scopes() {
    let mut editor = Editor::rich(SCOPES);
    assert_eq!(editor.request_at("textDocument/definition", "x * 2")["range"], range((1, 10), (1, 11)));
    assert_eq!(columns(&editor.request_at("textDocument/references", "x + 1")), [(0, 0), (1, 14), (1, 32)]);
    let mut params = editor.at("x + 1");
    params["context"]["includeDeclaration"] = json!(false);
    assert_eq!(columns(&editor.request("textDocument/references", params)), [(1, 14), (1, 32)]);
    let highlights = editor.request_at("textDocument/documentHighlight", "x * 2");
    assert_eq!((&highlights[0]["kind"], &highlights[1]["kind"]), (&json!(3), &json!(2)));
}

#[test]
fn rename_changes_one_binding_or_says_why_not() {
    let mut editor = Editor::rich(SCOPES);
    assert_eq!(editor.request_at("textDocument/prepareRename", "x * 2"), range((1, 23), (1, 24)));
    let mut params = editor.at("x * 2");
    params["newName"] = json!("while");
    let id = editor.ask("textDocument/rename", params.clone());
    assert!(editor.response(id)["error"]["message"].as_str().unwrap().contains("while"));
    params["newName"] = json!("z");
    let edits = editor.request("textDocument/rename", params)["changes"][&editor.uri].take();
    editor.apply(&edits);
    assert_eq!(editor.text, "x := 1\ny := (let z = x + 1 in z * 2) + x\n");
}

#[test]
fn symbols_are_nested_or_flat_as_declared() {
    let nested = Editor::rich(FUNCTION).request_all("textDocument/documentSymbol");
    assert_eq!(strings(&nested, "/name"), ["twice", "total"]);
    assert!(strings(&nested[0]["children"], "/name").contains(&"m"));
    let flat = Editor::with(json!({}), FUNCTION).request_all("textDocument/documentSymbol");
    assert!(flat.as_array().unwrap().iter().any(|it| it["name"] == "m" && it["containerName"] == "twice"), "{flat}");
}

#[test]
fn bodies_and_comments_fold() {
    let text = format!("/* one\ntwo */\n{FUNCTION}");
    let folds = json!([{"startLine": 0, "endLine": 1, "kind": "comment"}, {"startLine": 2, "endLine": 4}]);
    assert_eq!(Editor::rich(&text).request_all("textDocument/foldingRange"), folds);
    let limited = json!({"textDocument": {"foldingRange": {"rangeLimit": 1}}});
    assert_eq!(Editor::with(limited, &text).request_all("textDocument/foldingRange"), json!([folds[0]]));
}

#[test]
fn formatting_gives_the_formatters_text_and_leaves_a_broken_one_alone() {
    let text = "x:=1 // 하나\r\nwhile x<9 do\r\nx:=x+1\r\nod";
    let mut editor = Editor::rich(text);
    let edits = editor.request_all("textDocument/formatting");
    editor.apply(&edits);
    assert_eq!(editor.text, pincer_while::format(text).unwrap());
    assert_eq!(editor.request_all("textDocument/formatting"), json!([]));
    editor.replace("9", "");
    assert_eq!(editor.request_all("textDocument/formatting"), Value::Null);
}

#[test]
fn a_client_can_have_these_features_for_while_alone() {
    let capabilities = json!({
        "textDocument": {"formatting": {"dynamicRegistration": true}},
        "experimental": {"pincer": {"whileOnly": true}},
    });
    let mut editor = Editor::start(json!({"capabilities": capabilities}));
    assert!(editor.offered["documentFormattingProvider"].is_null() && editor.offered["definitionProvider"] == true);
    let registrations = editor.answer("client/registerCapability", Value::Null)["registrations"].take();
    assert_eq!(strings(&registrations, "/method"), ["textDocument/formatting"]);
    assert_eq!(strings(&registrations, "/registerOptions/documentSelector/0/language"), ["while"]);
}
