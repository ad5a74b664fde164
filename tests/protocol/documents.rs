//! Synchronisation, positions, and the order in which results come.

use serde_json::json;

use crate::editor::{Editor, SAMPLE, UNTITLED, range, rich};

#[test]
fn positions_are_right_in_both_encodings_with_any_line_end() {
    for (encodings, chosen) in [(json!(["utf-16", "utf-8"]), "utf-8"), (json!(["utf-32", "utf-16"]), "utf-16")] {
        let mut capabilities = rich();
        capabilities["general"] = json!({"positionEncodings": encodings});
        let mut editor = Editor::start(json!({"capabilities": capabilities}));
        assert_eq!(editor.offered["positionEncoding"], chosen);
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("\u{FEFF}값 := 0 /* \u{2028}\u{c} */{end}\t/* 😀 */ 몫 := 1 / 값{end}");
            editor.open(UNTITLED, &text);
            let alarm = editor.settle()[0].take();
            assert_eq!(alarm["range"]["start"]["line"], 1);
            assert_eq!(editor.quote(&alarm["range"]), "/ 값");
            let hover = editor.request_at("textDocument/hover", "몫");
            assert_eq!(editor.quote(&hover["range"]), "몫");
            editor.replace("1 / 값", "1 / (값 + 1)");
            editor.replace("0 /*", "1 /*");
            assert_eq!(editor.settle(), json!([]));
            editor.close(UNTITLED);
        }
    }
}

#[test]
fn positions_past_the_end_are_clamped() {
    let mut editor = Editor::rich("x := 1\r\ny := 2");
    let far = 1 << 53;
    let changes = json!([
        {"range": range((0, 99), (0, far)), "text": " - 1"},
        {"range": range((far, 0), (7, 7)), "text": " / x"},
    ]);
    editor.change(UNTITLED, 2, changes);
    (editor.version, editor.text) = (2, "x := 1 - 1\r\ny := 2 / x".to_owned());
    let alarm = editor.settle()[0].take();
    assert_eq!(alarm["range"], range((1, 7), (1, 10)));
    let params = json!({"textDocument": {"uri": UNTITLED}, "position": {"line": 50, "character": 50}});
    assert_eq!(editor.request("textDocument/hover", params), json!(null));
}

#[test]
fn a_change_may_replace_the_whole_text() {
    let mut editor = Editor::rich(SAMPLE);
    editor.change(UNTITLED, 9, json!([{"text": "assert 1"}, {"range": range((0, 7), (0, 8)), "text": "0"}]));
    editor.version = 9;
    assert_eq!(editor.codes(), ["confirmed-assertion"]);
}

#[test]
fn closing_clears_the_diagnostics_and_forgets_the_document() {
    let mut editor = Editor::rich(SAMPLE);
    editor.settle();
    editor.replace("7", "8");
    editor.close(UNTITLED);
    let cleared = editor.take(|message| message["params"]["diagnostics"] == json!([]));
    assert_eq!(cleared["params"]["uri"], UNTITLED);
    editor.backlog.clear();
    editor.replace("8", "9");
    for method in ["textDocument/hover", "textDocument/codeAction", "textDocument/definition"] {
        assert_eq!(editor.request_at(method, "d :="), json!(null));
    }
    editor.open("untitled:other", "skip");
    editor.settle();
    assert!(editor.backlog.is_empty(), "{:?}", editor.backlog);
}

#[test]
#[cfg(debug_assertions)]
fn cheap_results_come_while_the_search_runs_and_an_edit_cancels_it() {
    let padding = "p := 1\n".repeat(3000);
    let search = "a := ?; b := ?\nassert a * b != 1000003 * 1009 + a\n// fault: stall in search\n";
    let mut editor = Editor::rich(&format!("k := 3\nif k < 0 then print 1 fi\n{padding}{search}"));
    assert_eq!(editor.status(|_| true)["state"], "analysing");
    assert_eq!(crate::editor::strings(&editor.published(), "/code"), ["dead-code"]);
    assert!(editor.hover("k <").contains('3'));
    assert!(editor.action("print", "Remove").is_some());
    editor.replace(search, "");
    assert_eq!(editor.codes(), ["dead-code"]);
}

#[test]
#[cfg(debug_assertions)]
fn hover_never_speaks_of_an_older_text() {
    let mut editor = Editor::rich(&format!("k := 41\nprint k\n{}", "p := 1\n".repeat(3000)));
    editor.settle();
    assert!(editor.hover("k\n").contains("41"));
    editor.replace("41", "52 // fault: stall in analysis");
    assert_eq!(editor.hover("k\n"), "Pincer is still analysing this text.");
}

#[test]
#[cfg(debug_assertions)]
fn hover_in_a_large_text_leaves_out_details_that_are_slow() {
    let padding = "p := 1\n".repeat(3000);
    let mut editor = Editor::rich(&format!("k := rand(1, 4)\nprint k\n{padding}// fault: stall in details"));
    editor.settle();
    for _ in 0..2 {
        let hover = editor.hover("k\n");
        assert!(hover.contains("k ∈ [1, 4]") && !hover.contains("exact"), "{hover}");
    }
}

#[test]
fn a_hover_right_behind_an_edit_of_a_small_text_is_about_the_new_one() {
    let mut editor = Editor::rich("k := 41\nprint k\n");
    editor.replace("41", "52");
    assert!(editor.hover("k\n").contains("52"));
}

#[test]
fn a_text_past_a_limit_gets_an_error_and_every_request_an_answer() {
    let depth = 200_000;
    let texts = [
        (format!("x := {}", "(".repeat(depth)), true),
        (format!("x := 1{}", " + 1".repeat(depth / 10)), false),
        (format!("x := ?\n{}skip{}", "if x > 0 {\n".repeat(900), "\n}".repeat(900)), false),
    ];
    for (text, is_refused) in texts {
        let mut editor = Editor::rich(&text);
        assert_eq!(editor.codes().contains(&"syntax".to_owned()), is_refused);
        for method in ["semanticTokens/full", "documentSymbol", "foldingRange", "formatting", "inlayHint", "codeLens"] {
            editor.request_all(&format!("textDocument/{method}"));
        }
    }
}

#[test]
fn diagnostics_go_out_under_the_very_uri_that_came_in() {
    let mut editor = Editor::start(json!({"capabilities": crate::editor::rich()}));
    for uri in ["file:/no/such/a.while", "file:///no/such/./값 {1}.while"] {
        editor.open(uri, "print 1 / ?");
        let diagnostics = editor.settle();
        assert_eq!(diagnostics[0]["relatedInformation"][0]["location"]["uri"], uri);
    }
}
