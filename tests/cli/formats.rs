//! The reports for programs: JSON and SARIF.

use serde_json::json;

use crate::{MIXED, Project, SAFE, column};

#[test]
fn json_lists_every_check_and_dead_region() {
    let ran = Project::with(&[("a.while", MIXED)]).run("pincer check --format json a.while").exits(1);
    assert_eq!(ran.json()["version"], 1);
    let file = ran.file();
    assert_eq!((&file["path"], &file["errors"], file.get("labels")), (&json!("a.while"), &json!([]), None));
    assert_eq!(file["checks"][0], json!({"kind": "division-by-zero", "line": 2, "column": 10, "verdict": "proved"}));
    assert_eq!(file["checks"][1]["witness"], json!([{"value": "7", "line": 1, "source": "readInt", "name": "n"}]));
    let region = ["line", "column", "end_line", "end_column"].map(|field| file["dead"][0][field].as_u64().unwrap());
    assert_eq!(region, [5, 3, 5, 10]);
}

#[test]
fn columns_count_characters() {
    let project = Project::with(&[("a.while", "/* 🦀한 */\tassert 1 / 1 + 2 / 2\n")]);
    assert_eq!(column(&project.run("pincer check --format json").file()["checks"], "column"), json!([10, 19, 27]));
}

#[test]
fn states_hold_both_approximations() {
    let project = Project::with(&[("a.while", "x := 1\nHead: while ? do x := x + 2 od\n")]);
    let file = project.run("pincer check --format json --states").file();
    let head = file["labels"].as_array().unwrap().iter().find(|label| label["name"] == "Head").unwrap();
    let odd = json!({"min": "1", "max": null, "modulus": "2", "residue": "1"});
    assert_eq!((&head["line"], &head["reachable"]), (&json!(2), &json!(true)));
    assert_eq!(head["values"]["x"], json!({"min": "1", "max": null, "modulus": "2", "residue": "1", "occurs": [odd]}));
    assert_eq!(head["boxes"], json!([{"x": odd}]));
}

#[test]
fn an_unreadable_file_is_in_the_json() {
    let file = Project::with(&[]).run("pincer check --format json missing.while").exits(2).file();
    assert_eq!((&file["errors"][0]["line"], &file["checks"]), (&json!(1), &json!([])));
}

#[test]
fn sarif_has_the_witness_as_a_code_flow() {
    let project =
        Project::with(&[("my file.while", MIXED), ("quiet.while", "assert ? // pincer: ignore"), ("safe.while", SAFE)]);
    let log = project.run("pincer check --format sarif . missing.while").exits(2).json();
    let (run, results) = (&log["runs"][0], &log["runs"][0]["results"]);
    assert_eq!(log["version"], "2.1.0");
    let used = column(results, "ruleId");
    assert_eq!(used, json!(["confirmed-division-by-zero", "dead-code", "confirmed-assertion", "not-analysed"]));
    let rules = column(&run["tool"]["driver"]["rules"], "id");
    assert!(used.as_array().unwrap().iter().all(|id| rules.as_array().unwrap().contains(id)));
    assert_eq!(column(results, "suppressions"), json!([[], [], [{"kind": "inSource"}], []]));

    let place = &results[0]["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "my%20file.while");
    assert_eq!(place["region"], json!({"startLine": 3, "startColumn": 10, "endLine": 3, "endColumn": 11}));
    let flow = results[0]["codeFlows"][0]["threadFlows"][0]["locations"].as_array().unwrap();
    let line = |step: &serde_json::Value| step["location"]["physicalLocation"]["region"]["startLine"].as_u64().unwrap();
    assert_eq!((line(&flow[0]), line(flow.last().unwrap())), (1, 3));
    assert!(flow[0]["location"]["message"]["text"].as_str().unwrap().contains('7'));
}

#[test]
fn sarif_without_findings_has_no_results() {
    let run = &Project::with(&[("a.while", SAFE)]).run("pincer check --format sarif").exits(0).json()["runs"][0];
    assert_eq!((&run["results"], &run["invocations"][0]["executionSuccessful"]), (&json!([]), &json!(true)));
}

#[test]
fn sarif_rules_have_what_github_requires() {
    let log = Project::with(&[("a.while", SAFE)]).run("pincer check --format sarif").json();
    for rule in log["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap() {
        for field in ["shortDescription", "fullDescription", "help"] {
            assert!((1..=1024).contains(&rule[field]["text"].as_str().unwrap().len()), "{rule}");
        }
    }
}

#[test]
#[cfg(unix)]
fn sarif_names_a_file_by_its_real_place() {
    let project = Project::with(&[("src/deep/a.while", MIXED)]);
    std::os::unix::fs::symlink("src/deep", project.path("link")).unwrap();
    let uri = |command: &str| {
        let log = project.run(command).json();
        log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"].to_string()
    };
    for path in ["link/a.while", "link/../deep/a.while", "./src/../src/deep"] {
        assert_eq!(uri(&format!("pincer check --format sarif {path}")), "\"src/deep/a.while\"");
    }
    project.write("other/b.while", SAFE);
    let outside = uri(&format!("sh -c 'cd other && {} check --format sarif ../link'", crate::BINARY));
    assert!(outside.starts_with("\"file:///") && outside.ends_with("/src/deep/a.while\""), "{outside}");
}

#[test]
fn sarif_can_leave_out_what_is_silenced() {
    let text = "assert ? // pincer: ignore\nassert ?\nif 1 < 0 then\n  print 1 // pincer: ignore\nfi\n";
    let project = Project::with(&[("a.while", text)]);
    let results =
        |flag| project.run(&format!("pincer check --format sarif {flag}")).json()["runs"][0]["results"].take();
    assert_eq!(results("").as_array().unwrap().len(), 3);
    assert_eq!(column(&results("--omit-suppressed"), "suppressions"), json!([[]]));
    project.run("pincer check --omit-suppressed").exits(2).says("--format sarif");
}

#[test]
fn witnesses_along_one_run_are_cut_to_a_linear_size() {
    let project = Project::with(&[("a.while", &"assert readInt != 7\n".repeat(600))]);
    let lengths = |flags: &str| -> Vec<_> {
        let file = project.run(&format!("pincer check --format json {flags}")).exits(1).file();
        let length =
            |check: &serde_json::Value| (check["witness"].as_array().map(Vec::len), check["omitted_inputs"].as_u64());
        file["checks"].as_array().unwrap().iter().map(length).collect()
    };
    let (cut, whole) = (lengths(""), lengths("--all-witnesses"));
    assert_eq!((cut[400], cut[599], whole[599]), ((Some(401), None), (None, Some(600)), (Some(600), None)));
    let log = project.run("pincer check --format sarif").exits(1).json();
    assert_eq!(log["runs"][0]["results"][599]["properties"], json!({"omittedInputs": 600}));
}

#[cfg(target_os = "linux")]
#[test]
fn the_report_is_the_same_on_one_core() {
    let function = |number| {
        format!(
            "int f{number}(int n, int *p) {{ int t[8], j = 0; if (!p) n = 0; for (int i = 0; i < 9; i++) j += 2;\n\
             if (n < 0 || n > 8) return 9 / (j - 17); t[n] = *p; return 9 / (n - {number}); }}\n"
        )
    };
    let project = Project::with(&[("a.c", &(0..24).map(function).collect::<String>())]);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let cores = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let core = cores.trim().split(['-', ',']).next().unwrap();
    let alone = project.run(&format!("taskset -c {core} '{}' check --format json a.c", crate::BINARY));
    assert_eq!(alone.prints("own-test").stdout, project.run("pincer check --format json a.c").stdout);
}
