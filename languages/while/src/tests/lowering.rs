use pincer_ir::{Instr, Mentioned, Op, Program};

use super::{marked, run, valid};

fn ops(program: &Program) -> Vec<&Op> {
    program.functions[0].body.nodes.iter().collect()
}

#[test]
fn operators_bind_and_round_as_documented() {
    assert_eq!(run("print -7 / 2; print -7 mod 2; print 7 % -2; print 2 + 3 * 4 - 1 - 1", &[]), "-4 1 -1 12");
    assert_eq!(run("print not 1 = 2; print !1 = 2; print 1 or 0 and 0; print 5 and 7; print - - +3", &[]), "1 0 1 1 3");
    assert_eq!(
        run("x ← 6 × 2 ÷ 4 − 1; print x ≤ 2 ∧ ¬ x ≠ 2 ∨ false; print 7 div 2 <> 3 || x == 2 && true", &[]),
        "1 1"
    );
    assert_eq!(run("print 1 + if 0 then 2 else 3 * 4; print 2 * let x := 3 in x + 1", &[]), "13 8");
}

#[test]
fn inputs_are_taken_left_to_right_and_first_reads_once() {
    assert_eq!(run("print x - ? - x - readInt - readInt() - input(); print x", &[100, 1, 2, 3, 4]), "-10 100");
    assert_eq!(run("if ? then x := 5; print x", &[1]), "5");
    assert_eq!(run("if ? then x := 5; print x", &[0, 9]), "9");
    assert_eq!(run("i := 0; while i < 2 { i := i + 1; print y }; print y", &[4]), "4 4 4");
    assert_eq!(run("print rand(a, a + 1)", &[3, 5]), "discarded");
    assert_eq!(run("function f() { return x } print f(); print f()", &[1, 2]), "1 2");
}

#[test]
fn a_side_that_is_skipped_has_no_effect() {
    assert_eq!(run("print a and b; print b", &[0, 7]), "0 7");
    assert_eq!(run("print a or 1 / 0; print if a then 2 else ?", &[5]), "1 2");
    assert_eq!(run("if not (a and b or c) then print 1 else print 2; print b + c", &[0, 0, 4]), "1 4");
    assert_eq!(run("assert a or b; assume c and d; print b", &[1, 1, 1, 6]), "6");
    assert_eq!(run("assert a and 1 / 0", &[0]), "fails at `assert a and 1 / 0`");
}

#[test]
fn let_hides_a_name_only_in_its_body() {
    assert_eq!(run("print (let x = 3 in let x = x + 1 in x) + x", &[10]), "14");
    assert_eq!(run("array a[1]; print let a = 2 in a * a; print a[0]", &[]), "4 0");
}

#[test]
fn a_store_evaluates_index_then_value_then_checks() {
    assert_eq!(run("array a[2]; a[?] := ?; print a[1]", &[1, 8]), "8");
    assert_eq!(run("array a[2]; a[5] := 1 / 0", &[]), "fails at `1 / 0`");
    assert_eq!(run("array a[-1]; a[0] := 1", &[]), "fails at `a[0]`");
    assert_eq!(run("array a[1]; a[0] := 3; array a[a[0]]; print a[0] + a[2]", &[]), "0");
}

#[test]
fn an_array_is_empty_until_it_is_declared() {
    assert_eq!(run("if ? { array a[2] } print a[0]", &[0]), "fails at `a[0]`");
    assert_eq!(run("if ? { array a[2] } print a[0]", &[1]), "0");
}

#[test]
fn functions_recurse_and_fall_off_with_zero() {
    let text = "print f(5); g(1); print g(2)\nfunction f(n) { if n < 2 { return 1 } return n * f(n - 1) }\nfunction g(n) { print n }";
    assert_eq!(run(text, &[]), "120 1 2 0");
    assert_eq!(run("function f(a, b, c) { print a - b * c } f(?, 2, ?)", &[1, 3]), "-5");
}

#[test]
fn bodies_end_where_their_style_says() {
    assert_eq!(run("if 0 then print 1; print 2", &[]), "2");
    assert_eq!(run("if 0 then print 1; print 2 fi; print 3", &[]), "3");
    assert_eq!(run("if 0 then\n  print 1\n  print 2\nprint 3", &[]), "3");
    assert_eq!(run("if 0 then\nprint 1\nprint 2", &[]), "2");
    assert_eq!(run("if 0 then\n  if 1 then print 1\nelse print 2", &[]), "2");
    assert_eq!(run("if 1 then if 0 then print 1; else print 2", &[]), "2");
    assert_eq!(run("if 0 { print 1 } else if 0 begin print 2 end else (print 3; print 4)", &[]), "3 4");
    assert_eq!(run("i := 0; while 1 do i := i + 1; if i = 1 then continue endif; break done; print i", &[]), "2");
    assert_eq!(run("x := y\n(print 1)", &[0]), "1");
}

#[test]
fn files_mean_the_same_however_they_are_saved() {
    let text = "if 0 then // c\n  print 1\n  print 2\nprint 3 # c";
    for text in
        [text.replace('\n', "\r\n"), text.replace('\n', "\r"), text.replace(' ', "\u{a0}"), format!("\u{feff}{text}")]
    {
        assert_eq!(run(&text, &[]), "3");
    }
    assert_eq!(run("       if 0 then\n\tprint 1\n        print 2\n       print 3", &[]), "3");
    assert_eq!(run("print 1 // c\u{2028}print 2\n값' :=\u{2028}3; print 값'", &[]), "1 3");
}

#[test]
fn a_lone_expression_is_assigned_to_result() {
    let program = valid("(let x = 1 in x + 2) * y");
    let Op::Step(Instr::Assign(target, _), _) = ops(&program)[2] else { panic!("{:?}", ops(&program)) };
    assert_eq!(&*program.functions[0].body.locals[target.index()].name, "result");
}

#[test]
fn graphs_have_no_needless_nodes() {
    let program = valid("x := ?; if x > 0 and x < 9 or not x then y := 1 else y := 2; print x + y");
    assert_eq!((ops(&program).len(), program.functions[0].body.locals.len()), (6, 2));
    assert_eq!(program.functions[0].body.inputs[0].name.as_deref(), Some("x"));
    assert_eq!(ops(&valid("assume n > 0 and n < 9")).len(), 3);
    assert_eq!(valid("print ? + ?; print ? + ?; print ?").functions[0].body.locals.len(), 2);
}

#[test]
fn a_label_before_a_loop_names_its_head_and_one_at_an_end_has_its_own_node() {
    let program = valid("{ i := 0; A: } B: while i < n { if i { continue }; C: }");
    let function = &program.functions[0];
    let [a, b, c] = [0, 1, 2].map(|label| function.source().labels[label].node);
    assert!(a == b && matches!(function.body.nodes[a], Op::Branch { .. }));
    assert_eq!(function.body.nodes[c], Op::Step(Instr::Skip, a));
    assert_eq!(function.body.predecessors(c).len(), 1);
}

#[test]
fn the_source_tables_point_at_the_text() {
    let text = "array a[3]; assert a[i] / (d + 1) > 0 // pincer: ignore";
    let program = valid(text);
    let mut positions: Vec<_> = program.check_ids().map(|id| program.check_site(id)).map(|check| check.at).collect();
    positions.sort();
    assert!(marked(text, positions).starts_with("array a[3]; «assert» a«[»i] «/» (d"));
    let operands =
        program.check_ids().map(|id| program.check_site(id)).filter_map(|check| Some(check.operand?.of(text)));
    assert_eq!(operands.collect::<Vec<_>>(), ["i", "d + 1"]);
    let values = program.functions[0].source().mentions.iter().filter_map(|mention| match mention.what {
        Mentioned::Value { whole, .. } => Some(whole.of(text)),
        _ => None,
    });
    assert_eq!(values.collect::<Vec<_>>(), ["a[i]", "d + 1", "a[i] / (d + 1)", "a[i] / (d + 1) > 0"]);
    assert_eq!(program.ignore_comments[0].of(text), "// pincer: ignore");
}
