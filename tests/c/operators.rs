//! Holds the lowering of each operator against gcc: on all operands at a small width, and on the edge values of the
//! wider types, where the checks must fail exactly when gcc's sanitizer does.

use std::fmt::Write;

use pincer_ir::budget::{Budget, Cancel};
use pincer_ir::interpreter::{self, Host, Machine, Outcome};
use pincer_ir::number::{Int, IntSet};
use pincer_ir::{InputId, IntType, Op, Program};

use crate::gcc::Executable;
use crate::lower;

const ARITHMETIC: [&str; 10] = ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"];

/// Each function is `long long f(long long x, long long y)`, and first copies its arguments into `v.a` and `v.b`.
fn functions(types: &[(&str, &str)]) -> Vec<String> {
    let binary = ARITHMETIC.iter().chain(&["<", "==", "&&"]).map(|op| format!("v.a {op} v.b"));
    let compound = ARITHMETIC.iter().map(|op| format!("(WHOLE(v.a {op} v.b), v.a {op}= v.b)"));
    let unary = ["-v.a", "~v.a", "!v.a", "++v.a", "--v.a", "v.a++", "(v.a--, v.a)", "v.b = v.a"].map(String::from);
    let expressions: Vec<_> = binary.chain(compound).chain(unary).collect();
    let mut bodies = Vec::new();
    for ((a, a_width), (b, b_width)) in types.iter().flat_map(|a| types.iter().map(move |b| (a, b))) {
        let copies = format!("struct {{ {a} a {a_width}; {b} b {b_width}; }} v = {{x, y}};");
        bodies.extend(expressions.iter().map(|expr| format!("{copies} return {expr};")));
    }
    bodies
}

/// Gives the arguments, and keeps what the function returns.
struct Call<'a> {
    program: &'a Program,
    arguments: std::array::IntoIter<i64, 2>,
    result: Option<Int>,
}

impl Host for Call<'_> {
    fn input(&mut self, _: InputId, _: &IntSet) -> Option<Int> {
        self.arguments.next().map(Int::from)
    }

    fn observe(&mut self, machine: &Machine) {
        if let Op::Return(Some(value)) = self.program.op(machine.point()) {
            self.result = machine.evaluate(value);
        }
    }
}

/// The sanitizer's trap is caught, so that one run tells of every operand pair.
const DRIVER: &str = r#"
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static sigjmp_buf back;
static void trapped(int signal) { siglongjmp(back, 1); }
int main(void) {
    static size_t f, x, y;
    struct sigaction action = {.sa_handler = trapped, .sa_flags = SA_NODEFER};
    sigaction(SIGILL, &action, 0);
    sigaction(SIGTRAP, &action, 0);
    sigaction(SIGFPE, &action, 0);
    for (f = 0; f < sizeof functions / sizeof *functions; f++)
        for (x = 0; x < sizeof values / sizeof *values; x++)
            for (y = 0; y < sizeof values / sizeof *values; y++)
                if (sigsetjmp(back, 0)) puts("fails"); else printf("%lld\n", functions[f](values[x], values[y]));
}
"#;

fn compare(types: &[(&str, &str)], values: &[i64], cflags: &str) {
    let (bodies, mut text) = (functions(types), String::new());
    for (number, body) in bodies.iter().enumerate() {
        writeln!(text, "long long f{number}(long long x, long long y) {{ {body} }}").unwrap();
    }
    let program = lower(&format!("#define WHOLE(operation) 0\n{text}"), cflags);
    // gcc narrows a compound assignment to the target's width, and so would miss that the operation overflows.
    text.insert_str(0, "volatile __int128 sink;\n#define WHOLE(operation) sink = (operation)\n");
    let names: Vec<_> = (0..bodies.len()).map(|number| format!("f{number}")).collect();
    let literals: Vec<_> = values.iter().map(|&value| format!("{}ull", value as u64)).collect();
    writeln!(text, "long long (*functions[])(long long, long long) = {{{}}};", names.join(",")).unwrap();
    writeln!(text, "long long values[] = {{{}}};{DRIVER}", literals.join(",")).unwrap();
    let flags = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"];
    let output = Executable::new(&text, flags.into_iter().chain(cflags.split_whitespace())).run(&[]);
    let mut expected = std::str::from_utf8(&output.stdout).unwrap().lines();
    for (entry, body) in bodies.iter().enumerate() {
        for arguments in values.iter().flat_map(|&x| values.iter().map(move |&y| [x, y])) {
            let mut call = Call { program: &program, arguments: arguments.into_iter(), result: None };
            let actual = match interpreter::run(&program, entry, &mut call, &mut Budget::new(1000, &Cancel::default()))
            {
                Outcome::Failed(_) => "fails".to_owned(),
                _ => call.result.unwrap().to_string(),
            };
            assert_eq!(Some(&*actual), expected.next(), "`{body}` with {arguments:?}");
        }
    }
}

#[test]
fn all_operands_of_four_bits() {
    compare(&[("signed", ": 4"), ("unsigned", ": 4"), ("_Bool", "")], &Vec::from_iter(-8..8), "");
}

fn edge_values() -> Vec<i64> {
    let near = |bits| [IntType { bits, signed: true }.min(), IntType { bits, signed: true }.max()];
    let limits = [8, 32, 64].into_iter().flat_map(near).filter_map(|limit| limit.to_i64());
    limits.chain([-1, 0, 1, 2, 31, 32, 63, 64, 65_535]).collect()
}

#[test]
fn edge_values_of_the_wider_types() {
    let types = ["signed char", "unsigned short", "int", "unsigned", "long long", "unsigned long long"];
    compare(&types.map(|ty| (ty, "")), &edge_values(), "");
}

#[test]
fn edge_values_with_signed_wrap_around() {
    compare(&[("int", ""), ("long long", "")], &edge_values(), "-fwrapv");
}
