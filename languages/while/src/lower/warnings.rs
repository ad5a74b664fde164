//! Warns of text that parses, but very likely not as it was meant. A plain free variable gets no warning.

use std::cell::OnceCell;

use pincer_ir::text::Span;
use pincer_ir::{Mentioned, SourceError, Var, VariableKind};
use rustc_hash::FxHashMap;

use super::Lowerer;
use crate::token::Kind;
use crate::tree::{StmtKind, TermKind};

/// Each is compared with every name of its function, so only so many are.
const MAX_SUSPECTS: usize = 200;

/// Where the text names one variable.
#[derive(Clone, Default)]
struct Uses {
    reads: usize,
    writes: usize,
    is_declared: bool,
}

impl Lowerer<'_, '_> {
    fn warn(&mut self, warning: SourceError) {
        self.unit.warnings.push(warning);
    }

    /// For a simple statement, or the header of a compound one.
    pub fn warn_of_signs(&mut self, index: usize, sign: Span) {
        let (source, statement) = (self.source, self.source.statement(index));
        let start = Span { end: self.graph.span.start, ..self.graph.span };
        if matches!(statement.kind, StmtKind::Assign | StmtKind::Store) && sign.of(&source.text) == "==" {
            let warning = SourceError::new(sign, "this `==` assigns: write `:=`, or put `assert` first".into());
            self.warn(
                warning.with_replacement(sign, ":=").with_fix("Insert `assert`", vec![(start, "assert ".into())]),
            );
        }
        if statement.kind == StmtKind::Call && statement.term_count == 3 && source.spelling(statement.first) == "input"
        {
            let [low, high] =
                [0, 1].map(|operand| source.term_span(statement.terms as usize + operand).of(&source.text));
            let message = format!("this takes one input from `{low}` to `{high}`, and drops it");
            let both = format!("{{ input({low}); input({high}) }}");
            self.warn(SourceError::new(self.graph.span, message).with_replacement(self.graph.span, &both));
        }
        for term in statement.own_terms().map(|term| source.term(term)).filter(|term| term.kind == TermKind::Binary) {
            let (operator, next) = (source.token(term.token), source.token(term.token + 1));
            if operator.kind == Kind::Eq && next.kind == Kind::Bang && operator.span.to(next.span).len() == 2 {
                let span = operator.span.to(next.span);
                let message = "`=!` compares with a negation: did you mean `!=`?";
                self.warn(SourceError::new(span, message.into()).with_replacement(span, "!="));
            }
        }
    }

    /// Once the function is lowered. Broken text may assign any variable, so it must have none.
    pub fn warn_of_names(&mut self) {
        let (text, graph) = (&*self.source.text, &self.graph);
        let (locals, mentions) = (&graph.body.locals, &graph.source.mentions);
        // A call that an assignment ends in is listed as a mention of its target.
        let named = mentions.iter().filter_map(|mention| match mention.what {
            Mentioned::Variable(var) => Some((var, mention.span, false)),
            Mentioned::Target { var, .. } if *mention.span.of(text) == *locals[var.index()].name => {
                Some((var, mention.span, true))
            }
            _ => None,
        });
        let mut uses = vec![Uses::default(); locals.len()];
        for (var, _, is_write) in named.clone() {
            *(if is_write { &mut uses[var.index()].writes } else { &mut uses[var.index()].reads }) += 1;
        }
        graph.body.parameters.iter().chain(&self.declared).for_each(|var| uses[var.index()].is_declared = true);
        let is_plain = |&var: &usize| locals[var].kind == VariableKind::Named && graph.source.scopes[var].is_none();
        let variables = (0..locals.len()).filter(is_plain);
        let is_suspect = |uses: &Uses| !uses.is_declared && (uses.writes == 0 || (uses.reads, uses.writes) == (0, 1));
        let count = |var: usize| uses[var].reads + uses[var].writes;
        // A slip leaves the digits alone, so only names with the same ones are compared.
        let by_digits = OnceCell::new();
        let with_digits_of = |var: usize| {
            let groups = by_digits.get_or_init(|| {
                let mut groups = FxHashMap::<_, Vec<_>>::default();
                variables.clone().for_each(|var| groups.entry(digits(&locals[var].name)).or_default().push(var));
                groups
            });
            groups[&digits(&locals[var].name)].iter().copied()
        };
        let letters: Vec<_> = locals.iter().map(|local| letters(&local.name)).collect();

        for var in variables.clone().filter(|&var| is_suspect(&uses[var])).take(MAX_SUSPECTS) {
            let (name, is_free) = (&*locals[var].name, uses[var].writes == 0);
            let places = named.clone().filter(|it| it.0 == Var::new(var)).map(|it| it.1);
            // Of two names that are as likely, the one that is never assigned is the slip.
            let is_meant = |&other: &usize| {
                if (letters[var] ^ letters[other]).count_ones() > 2 && name.is_ascii() && locals[other].name.is_ascii()
                {
                    return false;
                }
                let is_likelier = if uses[other].writes > 0 {
                    is_free || count(other) > 1
                } else {
                    is_free && count(other) > count(var)
                };
                (is_likelier || uses[other].is_declared) && is_slip(name, &locals[other].name, count(var) == 1)
            };
            let (advice, right) = match meant_word(name).filter(|_| is_free) {
                Some("?") if name == "input" && !places.clone().any(|it| self.is_assigned_alone(it)) => continue,
                Some("?") => ("write `?` for a new input each time".into(), "?".into()),
                Some(word) => (format!("write `{word}`"), word.into()),
                None => {
                    let square = name.strip_suffix('²').filter(|_| is_free).map(|base| format!("({base} * {base})"));
                    let other = || with_digits_of(var).find(is_meant).map(|other| locals[other].name.to_string());
                    let Some(right): Option<String> = square.or_else(other) else { continue };
                    (format!("did you mean `{right}`?"), right)
                }
            };
            let effect = if is_free { "is never assigned, so it is one fixed input" } else { "is never read" };
            let mut edits: Vec<_> = places.map(|span| (span, right.clone())).collect();
            edits.sort();
            let Some(&(first, _)) = edits.first() else { continue };
            let warning = SourceError::new(first, format!("`{name}` {effect}: {advice}"));
            self.unit.warnings.push(warning.with_fix(format!("Write `{right}`"), edits));
        }
    }

    /// Whether the name is all that an assignment assigns, as in `x := input`.
    fn is_assigned_alone(&self, name: Span) -> bool {
        let token = self.source.token_from(name.start as usize);
        let statement = self.source.statement(self.source.path_to(token).pop().unwrap_or(0));
        statement.kind == StmtKind::Assign && statement.term_count == 1
    }
}

/// What While writes for a word that other languages build in.
fn meant_word(name: &str) -> Option<&'static str> {
    match &*name.to_lowercase() {
        "true" | "tt" => Some("true"),
        "false" | "ff" | "\u{fb00}" => Some("false"),
        "random" | "brandom" | "rand" | "nondet" | "input" | "readint" | "read_int" => Some("?"),
        _ => None,
    }
}

/// Equal for names with the same digits.
fn digits(name: &str) -> u64 {
    name.bytes().filter(u8::is_ascii_digit).fold(0, |hash, digit| hash.wrapping_mul(61).wrapping_add(digit.into()))
}

/// A bit for each character of a name, whatever its case. A slip changes at most two.
fn letters(name: &str) -> u128 {
    name.bytes().fold(0, |bits, byte| bits | 1 << (byte.to_ascii_lowercase() % 128))
}

/// Whether `typed` looks like a slip for `name`, and not like its sibling: `n0` and `n1`, `xmin` and `ymin`, `lenA` and
/// `lenB`, `step` and `steps`. A slip that is made more than once must be a plain one.
fn is_slip(typed: &str, name: &str, is_once: bool) -> bool {
    const LIGATURES: [(char, &str); 5] = [('ﬀ', "ff"), ('ﬁ', "fi"), ('ﬂ', "fl"), ('ﬃ', "ffi"), ('ﬄ', "ffl")];
    if !typed.is_ascii() || !name.is_ascii() {
        let spelt = |word: &str| LIGATURES.iter().fold(word.to_owned(), |word, &(from, to)| word.replace(from, to));
        return typed != name && spelt(typed) == spelt(name);
    }
    let (short, long) = if typed.len() <= name.len() { (typed, name) } else { (name, typed) };
    if typed == name || short.len() < 3 || long.len() > short.len() + 1 {
        return false;
    }
    let Some(at) = short.bytes().zip(long.bytes()).position(|(a, b)| !a.eq_ignore_ascii_case(&b)) else {
        let is_suffix = |last: char| !last.is_ascii_lowercase() || "abcijkmnsvxyz".contains(last);
        return short.len() == long.len() || (is_once && !long.ends_with(is_suffix));
    };
    let (a, b) = (short.as_bytes()[at], long.as_bytes()[at]);
    let is_letter = |letter: u8| letter.is_ascii_lowercase();
    if !is_letter(a) || !is_letter(b) || strsim::osa_distance(short, long) != 1 {
        false
    } else if short.len() < long.len() {
        is_once && at > 0
    } else {
        let is_swap = short[at + 1..] != long[at + 1..];
        let is_series = a.abs_diff(b) <= 2 && !short[at + 1..].contains(char::is_alphabetic);
        if is_swap { short.len() > 3 || a.abs_diff(b) > 1 } else { is_once && at > 0 && short.len() > 4 && !is_series }
    }
}
