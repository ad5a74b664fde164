//! Diagnostics, hover, hints, lenses, the status and the plot.

use serde_json::{Value, json};

use crate::editor::{Editor, SAMPLE, range, strings};

const ODD: &str = "x := 1\nwhile ? do\n  x := x + 2\nod\nL9: print x\n";

#[test]
fn alarms_and_dead_code_differ_in_severity_code_and_wording() {
    let mut editor = Editor::rich(SAMPLE);
    let diagnostics = editor.settle();
    assert_eq!(strings(&diagnostics, "/code"), ["confirmed-division-by-zero", "dead-code"]);
    assert_eq!(strings(&diagnostics, "/source"), ["pincer", "pincer"]);
    let (alarm, dead) = (&diagnostics[0], &diagnostics[1]);
    let message = alarm["message"].as_str().unwrap();
    assert!(message.starts_with("Confirmed:") && message.contains("n = 7"), "{message}");
    assert_eq!((&alarm["severity"], editor.quote(&alarm["range"])), (&json!(1), "/ d"));
    assert_eq!((&dead["severity"], &dead["tags"], editor.quote(&dead["range"])), (&json!(2), &json!([1]), "print 1"));
    assert!(dead["message"].as_str().unwrap().contains("k < 0"), "{dead}");

    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"under": false}}}));
    let possible = editor.settle()[0].take();
    assert_eq!((&possible["code"], &possible["severity"]), (&json!("possible-division-by-zero"), &json!(2)));
    assert!(possible["message"].as_str().unwrap().starts_with("Possible:"), "{possible}");

    editor.replace("n - 7", "2 * n + 1");
    assert_eq!(editor.codes(), ["dead-code"]);
}

#[test]
fn the_steps_of_an_explanation_can_be_clicked() {
    let mut editor = Editor::rich(SAMPLE);
    let steps = editor.settle()[0]["relatedInformation"].take();
    assert!(strings(&steps, "/location/uri").iter().all(|uri| *uri == editor.uri));
    assert_eq!(steps[0]["location"]["range"]["start"]["line"], 0);
    assert!(steps[0]["message"].as_str().unwrap().contains('7'), "{steps}");
}

#[test]
fn only_so_many_diagnostics_carry_their_steps() {
    let mut editor = Editor::rich(&format!("k := 3\n{}x := 1 / ?\n", "if k < 0 then print 1 fi\n".repeat(100)));
    let diagnostics = editor.settle();
    let has_steps: Vec<_> =
        diagnostics.as_array().unwrap().iter().map(|it| it["relatedInformation"].is_array()).collect();
    assert_eq!((has_steps.len(), has_steps.iter().filter(|&&has| has).count()), (101, 32));
    assert!(has_steps[100], "the confirmed alarm goes first");
}

#[test]
fn a_syntax_error_leaves_hover_working_elsewhere() {
    let mut editor = Editor::rich("x := 4\nprint x\nif x > 0 then skip fi\nwhile x < 9 do\n  x := x +\n");
    let diagnostics = editor.settle();
    assert!(strings(&diagnostics, "/code").iter().all(|code| *code == "syntax"), "{diagnostics}");
    assert!(strings(&diagnostics, "/message").iter().any(|message| message.contains("`od`")), "{diagnostics}");
    assert!(editor.hover("x\n").contains('4'));
}

#[test]
fn a_plain_client_gets_nothing_that_it_has_not_declared() {
    let mut editor = Editor::with(json!({}), SAMPLE);
    assert_eq!(editor.offered["positionEncoding"], "utf-16");
    editor.request_all("textDocument/inlayHint");
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"effort": "low"}}}));
    editor.request_all("textDocument/inlayHint");
    let hover = editor.request_at("textDocument/hover", "k <");
    assert_eq!(hover["contents"]["kind"], "plaintext");
    assert!(!hover["contents"]["value"].as_str().unwrap().contains("```"));
    assert_eq!(
        strings(&editor.backlog.iter().cloned().collect(), "/method").last(),
        Some(&"textDocument/publishDiagnostics")
    );
    for message in &editor.backlog {
        assert_eq!(message["method"], "textDocument/publishDiagnostics");
        assert!(!message.to_string().contains("relatedInformation") && !message.to_string().contains("tags"));
    }
}

#[test]
fn hover_tells_of_variables_states_and_checks() {
    let mut editor = Editor::rich(ODD);
    editor.settle();
    let variable = editor.hover("x\n");
    assert!(variable.starts_with("```text\nx ∈ [1, +∞) ∩ (1 + 2ℤ)") && variable.contains("exact"), "{variable}");
    let target = editor.hover("x := x");
    assert!(target.contains("before") && target.contains("[3, +∞)"), "{target}");
    assert!(editor.hover("L9").contains("x ∈ [1, +∞)"));
    editor.replace("print x", "print 9 / x");
    assert!(editor.hover("/ x").contains("Proved"));
}

#[test]
fn inlay_hints_follow_their_range_and_their_switches() {
    let mut editor = Editor::rich(ODD);
    let hints = editor.request_all("textDocument/inlayHint");
    assert_eq!(strings(&hints, "/label"), ["{x ∈ [1, +∞) ∩ (1 + 2ℤ)}", "{x ∈ [3, +∞) ∩ (1 + 2ℤ)}"]);
    assert_eq!(hints[1]["position"], json!({"line": 2, "character": 12}));
    let params = json!({"textDocument": {"uri": editor.uri}, "range": range((2, 0), (3, 0))});
    assert_eq!(editor.request("textDocument/inlayHint", params), json!([hints[1]]));
    for (switch, left) in [("valueHints", &hints[0]), ("invariantHints", &hints[1])] {
        editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {switch: "off"}}}));
        assert_eq!(editor.request_all("textDocument/inlayHint"), json!([left]));
    }
}

#[test]
fn lenses_count_the_verdicts_and_replay_confirmed_alarms() {
    let mut editor = Editor::rich(SAMPLE);
    let lenses = editor.request_all("textDocument/codeLens");
    let titles = ["Pincer: 1 proved, 1 confirmed, 0 possible", "Replay with these inputs: 7"];
    assert_eq!(strings(&lenses, "/command/title"), titles);
    assert_eq!(editor.quote(&lenses[1]["range"]), "/ d");
    assert_eq!(editor.execute(&lenses[0]["command"])["verdict"], "confirmed");
    assert_eq!(editor.execute(&lenses[1]["command"])["replay"], "pincer run Untitled-1 --input 7");
    editor.notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"codeLens": false}}}));
    assert_eq!(editor.request_all("textDocument/codeLens"), json!([]));
}

#[test]
fn the_status_has_the_counts_and_the_domains() {
    let mut editor = Editor::rich(&format!("{SAMPLE}print 1 / ? // pincer: ignore\n"));
    let expected = json!({
        "uri": editor.uri, "version": 1, "state": "done", "detailed": true, "domains": "auto",
        "proved": 1, "confirmed": 1, "possible": 0, "unreachable": 0, "hidden": 1, "dead": 1, "errors": 0,
    });
    assert_eq!(editor.status(|status| status["detailed"] == true), expected);
    editor
        .notify("workspace/didChangeConfiguration", json!({"settings": {"pincer": {"domains": ["pentagon", "sign"]}}}));
    assert_eq!(editor.status(|_| true)["domains"], "sign,pentagon");
}

#[test]
fn the_plot_has_both_approximations() {
    let mut editor = Editor::rich("x := rand(0, 9)\ny := rand(0, 9)\nassume x < y\nz := 0\nL1: skip\n");
    let mut params = editor.at("skip");
    (params["x"], params["y"]) = (json!("x"), json!("y"));
    let plot = editor.request("pincer/plot", params);
    assert_eq!((&plot["label"], &plot["variables"]), (&json!("L1"), &json!(["x", "y", "z"])));
    assert_eq!(plot["over"]["x"], json!({"min": "0", "max": "8", "modulus": "1", "residue": "0"}));
    assert_eq!(plot["over"]["constraints"], json!([{"a": "1", "b": "-1", "op": "<=", "c": "-1"}]));
    let bound = |side: &Value| side.as_str().unwrap().parse::<i64>().unwrap();
    let boxes = plot["boxes"].as_array().unwrap();
    assert!(!boxes.is_empty() && boxes.iter().all(|it| bound(&it["x"]["max"]) < bound(&it["y"]["min"])), "{plot}");

    editor.open("untitled:single", "x := 1; skip");
    let plot = editor.request_at("pincer/plot", "skip");
    assert_eq!([&plot["x"], &plot["y"], &plot["over"]], [&Value::Null; 3]);
    assert_eq!((&plot["line"]["name"], &plot["line"]["occurs"][0]["residue"]), (&json!("x"), &json!("1")));
}
