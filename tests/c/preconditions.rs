//! The preconditions of C functions, and that what the hover says of them holds under gcc's sanitizers.

use fastrand::Rng;
use pincer_core::report::{Analysis, Block};
use pincer_ir::budget::Cancel;

use crate::gcc::Executable;
use crate::{analyse, lower};

const START: &str = "#include <assert.h>\n#include <stdlib.h>\n#include <string.h>
static int t[8];
static int get(int i) { return t[i]; }
struct pair { int a, b; };
void note(void);
";

fn hover_at(analysis: &Analysis, offset: usize) -> String {
    analysis.add_precondition(offset, &Cancel::default());
    let blocks = analysis.hover(offset).map(|hover| hover.blocks).unwrap_or_default();
    blocks.into_iter().map(|(Block::Code(text) | Block::Text(text))| text).collect::<Vec<_>>().join("\n")
}

/// At the first `f(`.
fn hover(text: &str) -> String {
    let text = format!("{START}{text}");
    hover_at(&analyse(lower(&text, "")), text.find(" f(").unwrap() + 1)
}

#[test]
fn a_name_shows_its_precondition() {
    let cases = [
        ("int f(int i) { return t[i]; }", "`f` is safe when `0 <= i < 8`."),
        ("static int f(int i) { return t[i]; } int main(void) { return f(2); }", "`f` is safe when `0 <= i < 8`."),
        ("int f(unsigned n) { return t[n - 1]; }", "`f` is safe when `1 <= n <= 8`."),
        ("int f(int i, int n) { return i < n ? get(i) : 0; }", "`f` is safe when `0 <= i < 8` or `i >= n`."),
        ("int f(int a, int b) { return a + b; }", "`f` is safe when `a + b` fits `int32_t`."),
        ("unsigned f(unsigned a, unsigned b) { return a / b; }", "`f` is safe when `b != 0`."),
        ("void f(int n) { for (int i = 0; i <= n; i++) t[i] = 0; }", "`f` is safe when `n <= 7`."),
        ("static int top; void f(int x) { t[top++] = x; }", "`f` is safe when `0 <= top < 8`."),
        ("static const int at[] = {1, 7}; int f(int i) { return t[at[i]]; }", "`f` is safe when `0 <= i < 2`."),
        ("int f(struct pair *p) { return p->a ^ p->b; }", "`f` is safe when `p` points to at least 8 bytes."),
        ("void f(int *p) { if (p) *p = 0; }", "`f` is safe when `p` points to at least 4 bytes, if `p != NULL`."),
        (
            "void f(int *p, int n) { for (int i = 0; i < n; i++) p[i] = 0; }",
            "`f` is safe when `p` points to at least `4*n` bytes, if `n >= 1`.",
        ),
        (
            "void f(char *p, size_t n) { while (n--) *p++ = 0; }",
            "`f` is safe when `p` points to at least `n` bytes, if `n != 0`.",
        ),
        ("int f(int n) { int *q = malloc(16); if (q) q[n] = 0; free(q); return 0; }", "`f` is safe when `0 <= n < 4`."),
        (
            "void f(char *s, int n) { for (int i = 0, j = n - 1; i < j; i++, j--) s[i] = s[j]; }",
            "s points to at least n bytes, if n >= 2\nn >= -2147483647",
        ),
        ("int f(struct pair *p) { return get(p->a) ^ p->b; }", "Still possible then: index out of bounds on line 5."),
        ("int f(int i) { return t[i & 7]; }", "`f` is safe with any arguments."),
        ("int f(int i, int *p) { return t[i] + p[0] * p[1]; }", "Still possible then: signed overflow on line 8."),
    ];
    let wrong = cases.iter().map(|(text, expected)| (text, hover(text), expected));
    let wrong: Vec<_> = wrong.filter(|(_, found, expected)| !found.ends_with(**expected)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn nothing_is_called_safe_without_a_proof() {
    for text in [
        "int f(int *p) { note(); return *p; }",
        "int f(int *p, int *q) { free(q); return *p; }",
        "static void drop(int *q) { free(q); } int f(int *p, int *q) { drop(q); return *p; }",
        "int f(int **p) { return **p; }",
        "int f(int *p) { return p[-1]; }",
        "size_t f(const char *s) { return strlen(s); }",
        "static int k = 1; void set(int x) { k = x; } int f(int k_) { note(); return t[k]; }",
        "int f(int i) { return t[i]; } int g(void) { return missing; }",
    ] {
        assert!(!hover(text).contains("is safe"), "{text}\n{}", hover(text));
    }
}

const STATEMENTS: &[&str] = &[
    "t[E] = 1;",
    "p[E] = 1;",
    "v = get(E) & 1;",
    "v = 12 / (E);",
    "v = E;",
    "assert(C);",
    "if (C) { S }",
    "if (C) return;",
    "if (p) { p[K] = 0; }",
    "for (int i = K; i < E; i++) p[i] = 0;",
    "for (int i = x; i >= 0; i--) t[i] = 0;",
    "for (int i = 0; i != y; i++) t[i] = 0;",
    "memset(p, 0, E);",
    "p += K;",
];

fn expand(pattern: &str, rng: &mut Rng) -> String {
    let part = |letter| {
        let choices: &[&str] = match letter {
            'S' => STATEMENTS,
            'C' => &["V < V", "V >= K", "V != K", "(unsigned)V < 4"],
            'E' => &["V", "V", "V + K", "x - y", "K", "V / 2"],
            'V' => &["x", "y", "v"],
            'K' => return rng.i32(0..4).to_string(),
            _ => return letter.to_string(),
        };
        expand(rng.choice(choices).unwrap(), rng)
    };
    pattern.chars().map(part).collect()
}

/// One line of a precondition as a condition in C, where `room` is the bytes that `p` points to.
fn in_c(line: &str) -> String {
    if let Some((need, given)) = line.split_once(", if ") {
        return format!("(!({}) || {})", given.replace(" and ", " && "), in_c(need));
    }
    let alternative = |part: &str| {
        if let Some(bytes) = part.strip_prefix("p points to at least ") {
            return format!("p && room >= {}", bytes.trim_end_matches('s').trim_end_matches(" byte"));
        }
        if let Some(value) = part.strip_suffix(" fits int32_t") {
            return format!("{value} == (int)({value})");
        }
        match part.split_once(" <= ").filter(|(_, rest)| rest.contains('<')) {
            Some((low, rest)) => format!("{low} <= {} && {rest}", rest.split('<').next().unwrap()),
            None => part.replace(" is ", " == "),
        }
    };
    format!("({})", line.split(" or ").map(alternative).collect::<Vec<_>>().join(" || "))
}

/// `None` unless the hover calls the function safe.
fn condition(hover: &str) -> Option<String> {
    let hover = hover.replace('`', "");
    let (_, rest) = hover.split_once(" is safe ")?;
    let lines: Vec<_> = match rest.strip_prefix("when ").map(|rest| rest.trim_end_matches('.')) {
        None => vec!["1"],
        Some(rest) if rest.contains('\n') => rest.lines().skip(1).collect(),
        Some(rest) if rest.contains(", if ") => vec![rest],
        Some(rest) => rest.split(" and ").collect(),
    };
    Some(lines.into_iter().map(in_c).collect::<Vec<_>>().join(" && "))
}

#[test]
fn no_call_that_the_hover_calls_safe_fails() {
    let seeds = std::env::var("PINCER_TEST_SEEDS").map_or(40, |count| count.parse().unwrap());
    let function = |seed| {
        let body = expand("S S", &mut Rng::with_seed(seed));
        format!("void f{seed}(int *p, int x, int y) {{ int v = 1; {body} }}\n")
    };
    let text = START.to_owned() + &(0..seeds).map(function).collect::<String>();
    let analysis = analyse(lower(&text, ""));
    let call = |seed| {
        let condition = condition(&hover_at(&analysis, text.find(&format!("f{seed}(")).unwrap()))?;
        Some(format!("if ({condition}) calls++, f{seed}(p, x, y);\n"))
    };
    let calls: Vec<_> = (0..seeds).filter_map(call).collect();
    assert!(calls.len() as u64 > seeds / 2, "only {} functions have a precondition", calls.len());
    let main = format!(
        "int main(void) {{
            static const long edges[] = {{-2147483648, -2147483647, 2147483646, 2147483647}};
            long calls = 0;
            for (long room = 0; room <= 48; room += 2) {{
                int *p = room ? malloc(room) : NULL;
                for (int i = -16; i <= 12; i++) for (int j = -16; j <= 12; j++) {{
                    long x = i < -12 ? edges[i + 16] : i, y = j < -12 ? edges[j + 16] : j;
                    {}
                }}
            }}
            return calls < 10000;
        }}",
        calls.concat()
    );
    // Pincer lets `memset` take null with a length of 0.
    let output =
        Executable::sanitized(&(text.clone() + &main), "-fno-builtin -fno-sanitize=nonnull-attribute").run_quietly("");
    assert!(output.status.success(), "{}\n{text}{main}", String::from_utf8_lossy(&output.stderr));
}
