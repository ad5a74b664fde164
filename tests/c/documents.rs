//! Edits, headers, places in the text, and files beyond the limits.

use std::fs;
use std::path::Path;

use pincer_ir::{Expr, MAX_EXPR_DEPTH, Mentioned, Program};

use crate::{analyse, document, lower};

fn verdicts(program: Program) -> Vec<&'static str> {
    analyse(program).checks().iter().map(|check| check.verdict().name()).collect()
}

#[test]
fn edits_give_what_a_fresh_parse_gives() {
    let text = include_str!("cases/control.c");
    // Clang precompiles a preamble only for a file that is on the disk.
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut edited = document(file.path(), "");
    edited.prepare_for_edits();
    let cuts =
        (0..text.len()).step_by(text.len() / 12).map(|at| [&text[..at], text.get(at + 9..).unwrap_or("")].concat());
    for version in cuts.chain([format!("#include <stdio.h>\n{text}"), text.to_owned()]) {
        let program = edited.update(version.as_str().into(), &[]).unwrap();
        let fresh = document(file.path(), "").update(version.as_str().into(), &[]).unwrap();
        assert!(are_equal(&program, &fresh), "{version}");
    }
}

/// With the positions that their functions have now, however they came there.
fn are_equal(one: &Program, other: &Program) -> bool {
    let [(these, rest), (those, other_rest)] = [one, other].map(|program| {
        let functions = program.functions.iter().map(|it| (it.name, it.file, it.span, &it.body, it.source()));
        (functions.collect::<Vec<_>>(), format!("{:?}", program.with_functions(Vec::new())))
    });
    these == those && rest == other_rest
}

#[test]
fn an_edit_lowers_only_the_function_that_it_touches() {
    let text = |number| {
        format!(
            "int f(int *p) {{ return *p; }}\nint g(int n) {{ return n / {number}; }}\nint h(char *s) {{ return s[1]; }}"
        )
    };
    let mut edited = document(Path::new("edited.c"), "");
    edited.prepare_for_edits();
    let [before, _, after] = ["2", "2 +", "1000"].map(|number| edited.update(text(number).into(), &[]).unwrap());
    let moves: Vec<_> = (0..3).map(|id| after.functions[id].distance_from(&before.functions[id])).collect();
    assert_eq!(moves, [Some(0), None, Some(3)]);
}

#[test]
fn lines_that_come_and_go_give_what_a_fresh_parse_gives() {
    let mut random = fastrand::Rng::with_seed(1);
    let cases = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/c/cases")).unwrap();
    let mut paths: Vec<_> =
        cases.map(|it| it.unwrap().path()).filter(|it| it.extension().is_some_and(|it| it == "c")).collect();
    paths.sort();
    for path in paths {
        let (text, mut edited) = (String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned(), document(&path, ""));
        edited.prepare_for_edits();
        let lines: Vec<_> = text.split_inclusive('\n').collect();
        let statements: Vec<_> =
            (0..lines.len()).filter(|&it| lines[it].starts_with(' ') && lines[it].contains(';')).collect();
        for &line in random.choose_multiple(&statements, 4) {
            let version =
                [lines[..line].concat(), lines[line].repeat(random.usize(..2) * 2), lines[line + 1..].concat()]
                    .concat();
            let [program, fresh] =
                [&mut edited, &mut document(&path, "")].map(|it| it.update(version.as_str().into(), &[]));
            assert!(are_equal(&program.unwrap(), &fresh.unwrap()), "{}:{}", path.display(), line + 1);
        }
    }
}

#[test]
fn headers_are_followed_on_disk_and_unsaved() {
    let folder = tempfile::tempdir().unwrap();
    let (header, text) = (folder.path().join("size.h"), "#include \"size.h\"\nint main(void) { return 6 / size(); }");
    let defining = |size: &str| format!("static inline int size(void) {{ return {size}; }}\n");
    let mut main = document(&folder.path().join("main.c"), "");
    main.prepare_for_edits();

    let missing = main.update(text.into(), &[]).unwrap();
    assert!(missing.errors[0].message.starts_with("'size.h' file not found: give its folder with `-I`"));
    assert!(missing.errors.len() == 1 && missing.check_ids().count() == 0);

    fs::write(&header, defining("2")).unwrap();
    assert_eq!(verdicts(main.update(text.into(), &[]).unwrap()), ["proved"]);
    assert!(main.dependencies().has_header(&header.canonicalize().unwrap()));
    assert_eq!(verdicts(main.update(text.into(), &[(header.clone(), defining("0").into())]).unwrap()), ["confirmed"]);
    assert_eq!(verdicts(main.update(text.into(), &[]).unwrap()), ["proved"]);

    fs::write(&header, defining("2 +")).unwrap();
    for _ in 0..2 {
        let broken = main.update(text.into(), &[]).unwrap();
        assert_eq!(broken.errors[0].message, "in size.h, line 1: expected expression");
        assert!(broken.errors[0].span.end < 18 && broken.check_ids().count() == 0);
    }
}

#[test]
fn checks_stand_at_their_operator_or_macro() {
    let text = "#include <assert.h>\n#define SIZE 4\n#define TWICE(x) ((x) * 2)\n#define ID(x) x\n\
                int a[SIZE]; /* é */ void f(int n) { assert(a[n] /* / */ / SIZE); n = ID(n) - TWICE(n + 1); n++; }";
    let program = lower(text, "");
    let places: Vec<_> = program
        .check_ids()
        .map(|id| program.check_site(id))
        .map(|check| (check.at.of(text), check.span.of(text)))
        .collect();
    let expected = [
        ("[", "a[n]"),
        ("/", "a[n] /* / */ / SIZE"),
        ("assert", "assert(a[n] /* / */ / SIZE)"),
        ("+", "n + 1"),
        ("TWICE", "TWICE(n + 1)"),
        ("-", "ID(n) - TWICE(n + 1)"),
        ("++", "n++"),
    ];
    assert_eq!(places, expected);
}

#[test]
fn names_and_operators_have_mentions() {
    let text =
        "struct p { int x; }; int f(int n, int *q) { struct p s = {1}; int k = (n); s.x = k < 2; return *q = s.x; }";
    let program = lower(text, "");
    let (function, id) = (&program.functions[0], program.function_ids().next().unwrap());
    let described = function.source().mentions.iter().map(|mention| match &mention.what {
        Mentioned::Variable(var) => format!("{} reads {}", mention.span.of(text), program.variable(id, *var).name),
        Mentioned::Target { var, .. } => {
            format!("{} writes {}", mention.span.of(text), program.variable(id, *var).name)
        }
        Mentioned::Value { whole, .. } | Mentioned::Pointer { whole, .. } => {
            format!("{} gives {}", mention.span.of(text), whole.of(text))
        }
    });
    let expected = [
        "n reads n",
        "q gives q",
        "n reads n",
        "k writes k",
        "k reads k",
        "< gives k < 2",
        "x writes s.x",
        "q gives q",
        "x reads s.x",
        "* gives *q",
    ];
    assert_eq!(described.collect::<Vec<_>>(), expected);
    assert_eq!(program.unchecked_accesses, 0);
}

#[test]
fn long_expressions_stay_within_the_depth_limit() {
    fn depth(expr: &Expr) -> usize {
        match expr {
            Expr::Const(_) | Expr::Var(_) => 1,
            Expr::Unary(_, operand) => 1 + depth(operand),
            Expr::Binary(_, left, right) => 1 + depth(left).max(depth(right)),
        }
    }
    let chains = [" + n", " && n", " ^ n", " < n", ", n"].map(|link| format!("n{}", link.repeat(2000)));
    for expr in chains.into_iter().chain(["!", "~", "- ", "(char)-", "n ? 1 : "].map(|link| link.repeat(1500) + "n")) {
        let program = lower(&format!("int f(int n) {{ return {expr}; }}"), "");
        assert_eq!(program.errors, []);
        for node in &program.functions[0].body.nodes {
            node.for_each_expr(|expr| assert!(depth(expr) <= MAX_EXPR_DEPTH));
        }
    }
}

#[test]
fn what_is_too_deep_is_refused() {
    for (body, message) in [
        (format!("return n{};", " + n".repeat(200_000)), "more than 10000 operators in a row"),
        (format!("return {}n;", "!".repeat(9_000)), "`f` is not analysed, because it is nested too deeply"),
        (format!("{}return 0;", "if (n) n = 1; else ".repeat(6_000)), "nested too deeply"),
        ("{".repeat(200_000), "bracket nesting level exceeded"),
    ] {
        let program = lower(&format!("int f(int n) {{ {body} }}"), "");
        assert!(program.errors[0].message.contains(message), "{:?}", program.errors[0]);
        assert!(program.check_ids().count() == 0);
    }
}

#[test]
fn documents_work_side_by_side_and_move_between_threads() {
    let text = "#include <stdio.h>\nint main(void) { return 1 / (getchar() + 1); }";
    let open = move || {
        let mut document = document(Path::new("test.c"), "");
        document.update(text.into(), &[]).unwrap();
        document
    };
    for thread in [(); 4].map(|()| std::thread::spawn(open)) {
        assert_eq!(verdicts(thread.join().unwrap().update(text.into(), &[]).unwrap()), ["confirmed", "proved"]);
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn m32_needs_no_32_bit_library() {
    let text =
        "#include <assert.h>\n#include <limits.h>\n#include <stdio.h>\nvoid f(void) { assert(LONG_MAX == INT_MAX); }";
    let mut edited = document(Path::new("test.c"), "-m32");
    for _ in 0..3 {
        assert_eq!(verdicts(edited.update(text.into(), &[]).unwrap()), ["proved"]);
    }
}

#[test]
fn pointers_that_all_lead_to_all_still_get_right_verdicts() {
    let objects: String = (0..60).map(|it| format!("static int o{it}; if (unknown()) p0 = &o{it};\n")).collect();
    let copies: String = (1..4000).map(|it| format!("int *p{it} = p{};\n", it - 1)).collect();
    let main = "int main(void) { int a = 1, b = 1, c = 1, d = 1, e = 1, *all[] = {&a, &b, &c, &d, &e}, *p = all[4], *q = &a;\n\
                *p = 0; *q = 2; return 6 / a + 6 / e; }";
    let text = format!("int unknown(void);\n{main}\nstatic void mix(void) {{ int *p0 = 0;\n{objects}{copies}}}");
    let analysis = analyse(lower(&text, ""));
    let divisions = analysis.checks().iter().filter(|check| check.kind.name() == "division-by-zero");
    assert_eq!(divisions.map(|check| check.verdict().name()).collect::<Vec<_>>(), ["proved", "confirmed"]);
}
