//! Holds text and floating point against gcc and glibc. Each case prints one line, in C and in the IR.
#![cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]

use std::process::Command;

use fastrand::Rng;

use super::*;

const CASES: usize = 600;
const LONG: IntType = IntType { bits: 64, signed: true };

const PRELUDE: &str = r#"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>
#define FROM(name, type) static type name(unsigned long high, unsigned long low) { \
    union { unsigned long words[2]; type value; } it = {{low, high}}; return it.value; }
FROM(Double, double) FROM(Extended, long double)
static unsigned char out[64];
static void dump(void) { for (int i = 0; i < 64; i++) printf("%d ", out[i]); memset(out, 0, 64); }
static char *end;
static const char *text;
int main(void) {
"#;

struct Cases {
    random: Rng,
    script: Script,
    lines: Vec<String>,
}

/// Values for `printf`, in C and in the IR.
#[derive(Default)]
struct Values {
    code: String,
    types: Vec<Scalar>,
    operands: Vec<Expr>,
}

fn compare(add: impl Fn(&mut Cases) -> String) {
    let mut cases = Cases { random: Rng::with_seed(1), script: Script::new(), lines: Vec::new() };
    for _ in 0..CASES {
        let line = add(&mut cases);
        cases.lines.push(format!("{line} puts(\"\");"));
        cases.script.take(Operation::Put, &[int(-1), int(10)]);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.c"), format!("{PRELUDE}{}\n}}\n", cases.lines.join("\n"))).unwrap();
    let gcc = Command::new("gcc").args(["-w", "-fno-builtin", "a.c", "-lm"]).current_dir(&folder).status();
    assert!(gcc.unwrap().success());
    let expected = String::from_utf8(Command::new(folder.path().join("a.out")).output().unwrap().stdout).unwrap();
    let found = printed(&cases.script.finish(), true);
    let pairs = found.lines().zip(expected.lines()).zip(&cases.lines);
    let differences: Vec<_> = pairs.filter(|((found, expected), _)| found != expected).take(8).collect();
    assert!(differences.is_empty(), "{differences:#?}");
    assert_eq!([found, expected].map(|text| text.lines().count()), [CASES; 2]);
}

impl Cases {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn text(&mut self, parts: &[&str], most: usize) -> String {
        (0..self.random.usize(..=most)).map(|_| self.pick(parts)).collect()
    }

    /// As C writes it, and its pattern.
    fn float(&mut self, ty: FloatType) -> (String, Expr) {
        let double = match self.random.u8(..4) {
            0 => self.pick(&[0.0, -0.0, 0.5, 2.5, 9.9999999, 1e-5, 1e21, 5e-324, f64::MAX, f64::INFINITY, 0.15]),
            1 => f64::from(self.random.i32(-9999..9999)) / self.pick(&[1.0, 8.0, 1000.0]),
            _ => f64::from_bits(self.random.u64(..1 << 52) | self.random.u64(990..1060) << 52),
        };
        let widened = FloatOp::To(ty);
        let pattern = interpreter::pure::compute_float(FloatType::Double, &widened, &[Some(double.to_bits().into())]);
        let noise = if ty == FloatType::Extended && double.is_normal() { self.pick(&[0, 0x7ff, 0x123]) } else { 0 };
        let bits = pattern.unwrap().low_bits() | noise;
        (format!("{ty:?}({}, {}u)", bits >> 64, bits as u64), int(bits))
    }

    fn add_int(&mut self, values: &mut Values, ty: IntType, value: i64) {
        let value = ty.wrap(&Int::small(value));
        values.code += &format!(", ({}){value}", if ty.bits == 64 { "long" } else { "int" });
        values.types.push(Scalar::int(ty));
        values.operands.push(int(value));
    }

    fn wide(&mut self, text: &str, width: u8) -> Expr {
        let units = text.bytes().chain([0]).flat_map(|byte| u32::from(byte).to_le_bytes()[..width.into()].to_vec());
        self.script.bytes(&units.collect::<Vec<_>>())
    }

    fn conversion(&mut self, values: &mut Values) -> String {
        let word = IntType { bits: 32, signed: true };
        let (flags, width) = (self.text(&["-", "+", " ", "#", "0"], 3), self.pick(&["", "", "1", "9", "24", "*"]));
        let precision = self.pick(&["", "", ".", ".0", ".1", ".3", ".17", ".30", ".*"]);
        for _ in format!("{width}{precision}").matches('*') {
            let amount = self.random.i64(-9..12);
            self.add_int(values, word, amount);
        }
        let letter = self.pick(&"d i o u x X f e g a f e g a F E G A c lc s ls".split(' ').collect::<Vec<_>>());
        let modifier = match letter {
            "d" | "i" | "o" | "u" | "x" | "X" => {
                let (modifier, value) = (self.pick(&["", "h", "hh", "l", "ll", "z"]), self.random.i64(..));
                let value = (value >> self.random.u32(..64)) * self.pick(&[0, 1, 1, 1]);
                self.add_int(values, if modifier.contains(['l', 'z']) { LONG } else { word }, value);
                modifier
            }
            "c" | "lc" => {
                self.add_int(values, word, 65);
                ""
            }
            "s" | "ls" => {
                let text = self.text(&["a", "bc", " "], 4);
                values.code += &format!(", {}{text:?}", if letter == "ls" { "L" } else { "" });
                values.types.push(OBJECT);
                values.operands.extend([self.wide(&text, if letter == "ls" { 4 } else { 1 }), int(0), int(0)]);
                ""
            }
            _ => {
                let (modifier, ty) = self.pick(&[("", FloatType::Double), ("L", FloatType::Extended)]);
                let (code, pattern) = self.float(ty);
                values.code += &format!(", {code}");
                values.types.push(Scalar::Float(ty));
                values.operands.push(pattern);
                modifier
            }
        };
        format!("%{flags}{width}{precision}{modifier}{letter}")
    }

    fn buffer(&mut self) -> Expr {
        self.script.take(Operation::Allocate(HEAP, Filling::Zeros), &[int(64)])
    }

    fn dump(&mut self, buffer: &Expr) {
        (0..64).for_each(|at| self.script.show_load(BYTE, buffer, at));
    }
}

#[test]
fn printf_agrees() {
    compare(|cases| {
        let mut values = Values::default();
        let format = format!("[{}%%{}]", cases.conversion(&mut values), cases.conversion(&mut values));
        let arguments = [vec![int(-1), cases.script.string(&format), int(0)], values.operands].concat();
        let operation = Operation::Format { width: 1, sink: Sink::Stream, values: Some(values.types.into()) };
        cases.script.show(operation, &arguments);
        format!("printf(\"%d \", printf({format:?}{}));", values.code)
    });
}

#[test]
fn snprintf_and_swprintf_agree() {
    compare(|cases| {
        let (mut values, buffer, width) = (Values::default(), cases.buffer(), cases.pick(&[1, 4]));
        let (format, most) = (cases.conversion(&mut values) + "%n", cases.random.usize(..15));
        values.types.push(OBJECT);
        let sink = vec![buffer.clone(), int(0), int(most), cases.wide(&format, width), int(0)];
        let arguments = [sink, values.operands, vec![buffer.clone(), int(60), int(64)]].concat();
        cases
            .script
            .take(Operation::Format { width, sink: Sink::Memory, values: Some(values.types.into()) }, &arguments);
        cases.dump(&buffer);
        match width {
            1 => format!("snprintf(out, {most}, {format:?}{}, out + 60); dump();", values.code),
            // What `swprintf` leaves when the text does not fit is not specified.
            _ => format!(
                "{{ wchar_t all[999]; swprintf(all, 999, L{format:?}{}, out + 60); \
                 if ({most}) wcsncpy(out, all, {most} - 1); }} dump();",
                values.code
            ),
        }
    });
}

const NUMBER_PARTS: &[&str] = &[
    " ",
    "-",
    "+",
    "0",
    "1",
    "7",
    "9",
    "12",
    "0x",
    "f",
    ".",
    ".5",
    "e",
    "e-3",
    "e310",
    "p2",
    "inf",
    "z",
    "9223372036854775807",
];

#[test]
fn strtol_and_strtod_agree() {
    compare(|cases| {
        let (text, base) = (cases.text(NUMBER_PARTS, 4), cases.pick(&[0, 0, 10, 10, 16, 8, 36]));
        let arguments = [cases.script.string(&text), int(0), int(base)];
        let unsigned = IntType { signed: false, ..LONG };
        for parsed in [
            Parsed::Int(LONG),
            Parsed::Int(unsigned),
            Parsed::IntLength,
            Parsed::Float(FloatType::Double),
            Parsed::FloatLength,
        ] {
            cases.script.show(Operation::Parse(parsed), &arguments);
        }
        format!(
            "text = {text:?}; printf(\"%ld %lu \", strtol(text, &end, {base}), strtoul(text, 0, {base})); \
             printf(\"%td \", end - text); *(double *)out = strtod(text, &end); \
             printf(\"%lu %td \", *(long *)out, end - text);"
        )
    });
}

#[test]
fn sscanf_agrees() {
    const CONVERSIONS: &[&str] =
        &["%d", "%2d", "%hhu", "%lo", "%i", "%7s", "%c", " %c", "%5[0-4,]", "%5[^],]", "%n", "%*d%n", ",%lf", "%f"];
    compare(|cases| {
        let text = cases.text(&[" ", " ", ",", "-3", "0", "17", "300", "2.5", "zw", "%"], 6);
        let format: String =
            (0..3).map(|_| cases.pick(CONVERSIONS).to_owned() + cases.pick(&["", "", " ", "%%"])).collect();
        let buffer = cases.buffer();
        let mut arguments = vec![cases.script.string(&text), int(0), cases.script.string(&format), int(0)];
        arguments.extend([0, 16, 32].into_iter().flat_map(|at| [buffer.clone(), int(at)]));
        cases.script.show(Operation::Scan, &arguments);
        cases.dump(&buffer);
        format!("printf(\"%d \", sscanf({text:?}, {format:?}, out, out + 16, out + 32)); dump();")
    });
}

#[test]
fn strings_agree() {
    compare(|cases| {
        let (a, b) = (cases.text(&["a", "b", "A"], 6), cases.text(&["a", "b"], 2));
        let ([left, right], most) = ([&a, &b].map(|text| cases.script.string(text)), cases.random.usize(..4));
        let script = &mut cases.script;
        script.show(Operation::StringLength { width: 1 }, &[left.clone(), int(0), int(most)]);
        for ignores_case in [false, true] {
            let operation = Operation::Compare { width: 1, stops_at_zero: true, ignores_case };
            script.show(operation, &[left.clone(), int(0), right.clone(), int(0), int(most)]);
        }
        let (letter, others) = (vec![int(98)], vec![right, int(0), int(b.len())]);
        for sought in [Sought::First, Sought::Last, Sought::Text, Sought::Among, Sought::NotAmong] {
            let rest = if matches!(sought, Sought::First | Sought::Last) { &letter } else { &others };
            let arguments = [&[left.clone(), int(0), int(a.len() + 1)], &rest[..]].concat();
            script.show(Operation::Search { width: 1, sought }, &arguments);
        }
        let index = |call: &str| format!("(end = {call}) ? end - text : -1");
        let searches = [
            "strchr(text, 98)",
            "strrchr(text, 98)",
            &format!("strstr(text, {b:?})"),
            &format!("strpbrk(text, {b:?})"),
        ];
        let counts =
            ["strnlen(text, ".to_owned(), format!("strncmp(text, {b:?}, "), format!("strncasecmp(text, {b:?}, ")];
        let all = counts.map(|call| format!("{call}{most})")).into_iter().chain(searches.map(index));
        let prints: String = all.map(|value| format!("printf(\"%d \", (int)({value}));")).collect();
        format!("text = {a:?}; {prints} printf(\"%zu \", strspn(text, {b:?}));")
    });
}

#[test]
fn floating_point_agrees() {
    compare(|cases| {
        let (ty, suffix) = cases.pick(&[(FloatType::Double, ""), (FloatType::Extended, "l")]);
        let ((a, left), (b, right)) = (cases.float(ty), cases.float(ty));
        let operators = [("+", BinaryOp::Add), ("-", BinaryOp::Sub), ("*", BinaryOp::Mul), ("/", BinaryOp::DivTrunc)];
        let (symbol, op) = cases.pick(&operators);
        let (name, arity) = cases.pick(&[("floor", 1), ("round", 1), ("rint", 1), ("fdim", 2), ("nextafter", 2)]);
        let (format, operands) = (cases.script.string("%La %La %a "), [left, right]);
        let script = &mut cases.script;
        let result = script.take(Operation::Float(ty, FloatOp::Binary(op)), &operands);
        let called = script.take(Operation::Float(ty, FloatOp::Math(name.into())), &operands[..arity]);
        let results =
            [(result, FloatType::Extended), (called, FloatType::Extended), (operands[0].clone(), FloatType::Single)];
        let types = Some(results.iter().map(|it| Scalar::Float(it.1)).collect());
        let values = results.map(|(value, to)| script.take(Operation::Float(ty, FloatOp::To(to)), &[value]));
        let arguments = [&[int(-1), format, int(0)], &values[..]].concat();
        script.take(Operation::Format { width: 1, sink: Sink::Stream, values: types }, &arguments);
        script.show(Operation::Float(ty, FloatOp::Binary(BinaryOp::Le)), &operands);
        let call = format!("{name}{suffix}({})", [&*a, &*b][..arity].join(", "));
        format!(
            "printf(\"%La %La %a %d \", (long double)({a} {symbol} {b}), (long double){call}, (float){a}, {a} <= {b});"
        )
    });
}
