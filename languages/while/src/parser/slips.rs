//! Mistakes that have a better answer than what the grammar expected, with a fix where the meaning is plain.

use std::ops::RangeInclusive;

use pincer_ir::SourceError;
use pincer_ir::text::Span;

use super::Builder;
use super::messages::{Fault, Want};
use crate::lexer::starts_name;
use crate::token::Kind;
use crate::tree::StmtKind;

const STATEMENT_WORDS: &str =
    "while if then else assert assume print return function array skip break continue begin done endif endwhile";

const NO_DOTS: &str = "numbers are whole, and statements end with `;` or a new line";

/// Two tokens as they are written, and the sign that is meant. `6=` is what `≠` becomes in some PDFs.
const SIGNS: [(&str, &str); 13] = [
    ("=>", ">="),
    ("=<", "<="),
    ("/=", "!="),
    ("~=", "!="),
    ("6=", "!="),
    ("!==", "!="),
    ("===", "=="),
    ("<-", ":="),
    (":=", ":="),
    ("<=", "<="),
    (">=", ">="),
    ("!=", "!="),
    ("==", "=="),
];

impl Builder<'_> {
    /// `first` is the statement's first token.
    pub fn known_slip(&self, fault: Fault, first: u32, line_ended: bool) -> Option<SourceError> {
        let Fault { at, want } = fault;
        if want == Want::NoChain {
            return Some(self.chained_comparison(at));
        } else if self.is_keyword(first) && self.token(first + 1).kind == Kind::Assign {
            return Some(self.reserved(first));
        }
        let slip = self.foreign_statement(fault, first).or_else(|| self.misspelt_keyword(fault, first));
        slip.or_else(|| if line_ended { None } else { self.wrong_sign(at).or_else(|| self.wrong_token(fault)) })
    }

    pub fn is_elif(&self, at: u32) -> bool {
        matches!(self.spelling(at), "elif" | "elsif" | "elseif")
    }

    fn is_keyword(&self, at: u32) -> bool {
        self.token(at).kind != Kind::Name && self.spelling(at).starts_with(starts_name)
    }

    fn error(&self, at: u32, message: impl Into<String>) -> SourceError {
        SourceError::new(self.token(at).span, message.into())
    }

    /// An error at the tokens, whose fix writes `right` in their place.
    fn replacing(&self, tokens: RangeInclusive<u32>, right: &str, message: impl Into<String>) -> SourceError {
        let span = self.token(*tokens.start()).span.to(self.token(*tokens.end()).span);
        SourceError::new(span, message.into()).with_replacement(span, right)
    }

    fn insertion(&self, before: u32, text: String) -> (Span, String) {
        let start = self.token(before).span.start;
        (Span { start, end: start }, text)
    }

    fn reserved(&self, at: u32) -> SourceError {
        self.error(at, format!("{} is a keyword: expected another name", self.quoted(at)))
    }

    fn chained_comparison(&self, at: u32) -> SourceError {
        let error = self.error(at, "comparisons cannot be chained: join them with `and`, as in `a < b and b < c`");
        // Only a name or a number is sure to have the same value twice.
        match (self.token(at - 2).kind.is_comparison(), self.token(at - 1).kind) {
            (true, Kind::Name | Kind::Number) => {
                let space = if self.token(at - 1).span.end == self.token(at).span.start { " " } else { "" };
                let edit = self.insertion(at, format!("{space}and {} ", self.spelling(at - 1)));
                error.with_fix("Join the comparisons with `and`", vec![edit])
            }
            _ => error,
        }
    }

    /// Statements as other languages write them.
    fn foreign_statement(&self, Fault { at, want }: Fault, first: u32) -> Option<SourceError> {
        use Kind::*;
        let name = self.spelling(first);
        let kinds = [first, first + 1, first + 2].map(|index| self.token(index).kind);
        Some(match (name, kinds) {
            (_, [Name, Plus, Plus] | [Name, Minus, Minus] | [Name, Plus | Minus | Times | Divide | Mod, Eq]) => {
                self.compound_assignment(first)
            }
            (_, [Name, Assign | Eq | OpenBracket, _]) => return None,
            ("for" | "repeat" | "until", _) => {
                self.error(first, format!("there is no `{name}`: expected a `while` loop"))
            }
            (_, [Do, ..]) => self.error(first, "this `do` has no `while` and condition before it"),
            _ if self.is_elif(first) => {
                self.replacing(first..=first, "else if", format!("there is no `{name}`: expected `else if`"))
            }
            ("def" | "fun" | "fn" | "func" | "proc" | "procedure" | "void" | "int", [_, Name, OpenParen]) => {
                self.replacing(first..=first, "function", format!("a function starts with `function`, not `{name}`"))
            }
            (_, [Name, OpenParen, _]) if want == Want::Separator && self.token(at).kind == OpenBrace => {
                let message = format!("a function starts with `function`, as in `function {name}(…) {{ … }}`");
                let mut fix = vec![self.insertion(first, "function ".into())];
                if name == "main" && kinds[2] == CloseParen {
                    // A run starts at the top level.
                    fix.push(self.insertion(u32::MAX, "\nprint main()\n".into()));
                }
                self.misspelt_keyword(Fault { at, want }, first)
                    .unwrap_or_else(|| self.error(first, message).with_fix("Insert `function`", fix))
            }
            (_, [Var, Name, OpenBracket]) => {
                self.replacing(first..=first, "array", "an array is declared with `array`, as in `array a[10]`")
            }
            ("const" | "bool" | "long" | "unsigned", [Name, Name, _]) => {
                self.replacing(first..=first, "var", format!("there is no `{name}`: every variable holds an integer"))
            }
            _ => return None,
        })
    }

    /// `x++` or `x += 2`.
    fn compound_assignment(&self, first: u32) -> SourceError {
        let (name, sign) = (self.spelling(first), self.spelling(first + 1));
        let (is_step, after) = (self.token(first + 2).kind != Kind::Eq, self.token(first + 4));
        let right = format!("{name} := {name} {sign}{}", if is_step { " 1" } else { "" });
        let error = self.error(first + 1, format!("expected `:=`: write `{right}{}`", if is_step { "" } else { " …" }));
        // A longer right side may need brackets.
        if is_step || after.first || after.kind == Kind::Semicolon || after.kind.ends_list() {
            return error.with_replacement(self.token(first).span.to(self.token(first + 2).span), &right);
        }
        error
    }

    fn misspelt_keyword(&self, Fault { at, want }: Fault, first: u32) -> Option<SourceError> {
        let (at, keywords) = match want {
            Want::Then | Want::ThenOrBlock => (at, "then"),
            Want::DoOrBlock => (at, "do"),
            _ if matches!(self.token(first + 1).kind, Kind::Assign | Kind::Eq | Kind::OpenBracket) => return None,
            _ => (first, STATEMENT_WORDS),
        };
        let word = Some(self.spelling(at)).filter(|word| self.token(at).kind == Kind::Name && word.len() > 2)?;
        let is_near =
            |keyword: &&str| keyword.len().abs_diff(word.len()) < 2 && strsim::osa_distance(word, keyword) == 1;
        let keyword = keywords.split(' ').find(is_near)?;
        Some(self.replacing(at..=at, keyword, format!("`{word}` is not a keyword: did you mean `{keyword}`?")))
    }

    fn wrong_sign(&self, at: u32) -> Option<SourceError> {
        [at.saturating_sub(1), at].into_iter().filter(|&left| !self.token(left + 1).first).find_map(|left| {
            let pair = (self.spelling(left), self.spelling(left + 1));
            let (_, right) = SIGNS.iter().find(|(wrong, _)| wrong.strip_prefix(pair.0) == Some(pair.1))?;
            let written = self.token(left).span.to(self.token(left + 1).span).of(self.text);
            Some(self.replacing(left..=left + 1, right, format!("there is no `{written}`: did you mean `{right}`?")))
        })
    }

    fn wrong_token(&self, Fault { at, want }: Fault) -> Option<SourceError> {
        let (found, before) = (self.token(at), self.token(at.saturating_sub(1)));
        Some(match (want, found.kind) {
            (_, Kind::Reserved) => self.reserved(at),
            (_, Kind::Unknown) => self.unknown_character(at),
            (_, Kind::Mark) if self.spelling(at).ends_with('.') => self.error(at, NO_DOTS),
            (_, Kind::Tag) => self.error(at, "there are no powers: expected a product such as `x * x`"),
            (Want::LetName | Want::ArrayName | Want::FunctionName | Want::Parameter | Want::Variable, _)
                if self.is_keyword(at) =>
            {
                self.reserved(at)
            }
            (Want::ThenOrBlock | Want::DoOrBlock, Kind::Assign) => {
                self.replacing(at..=at, "=", format!("{} assigns: expected `=` to compare", self.quoted(at)))
            }
            (Want::ThenOrBlock, Kind::Colon | Kind::Do) | (Want::DoOrBlock, Kind::Colon | Kind::Then) => {
                let word = if want == Want::DoOrBlock { "do" } else { "then" };
                let spaced = format!("{}{word}", if before.span.end == found.span.start { " " } else { "" });
                self.replacing(
                    at..=at,
                    &spaced,
                    format!("expected `{word}` after the condition, not {}", self.quoted(at)),
                )
            }
            (Want::Value, Kind::Not) => self.error(at, "expected a value: put brackets around `not …` here"),
            (Want::Separator, Kind::CloseParen | Kind::CloseBracket) => {
                self.error(at, format!("this {} closes nothing: expected the statement to end", self.quoted(at)))
            }
            (_, Kind::Name | Kind::OpenParen) if before.kind == Kind::Number && before.span.end == found.span.start => {
                self.error(at, format!("expected an operator before {}: a product is written `2 * x`", self.quoted(at)))
                    .with_fix("Insert `*`", vec![self.insertion(at, " * ".into())])
            }
            _ => return None,
        })
    }

    fn unknown_character(&self, at: u32) -> SourceError {
        let character = self.spelling(at).chars().next().unwrap_or_default();
        let is_visible = character.is_ascii_graphic() || character.escape_debug().len() == 1 && !character.is_control();
        let (advice, right) = match character {
            '&' => ("expected `and` or `&&`", Some("&&")),
            '|' => ("expected `or` or `||`", Some("||")),
            '—' | '‐' | '‑' => ("expected the minus sign `-`", Some("-")),
            '^' => ("expected a product such as `x * x`", None),
            '.' => (NO_DOTS, None),
            '"' | '\'' | '“' | '”' | '‘' | '’' => ("there are no strings, only whole numbers", None),
            '\u{fffd}' => ("the file may be in another encoding than UTF-8", None),
            '\0' => ("the file may be binary, or UTF-16 without a byte-order mark", None),
            _ => ("expected a name, a number or an operator", (!is_visible).then_some(" ")),
        };
        let shown = match (is_visible, character.is_ascii()) {
            (true, true) => format!("`{character}`"),
            (true, false) => format!("`{character}` (U+{:04X})", u32::from(character)),
            (false, _) => format!("the invisible character U+{:04X}", u32::from(character)),
        };
        let message = format!("{shown} is not part of While: {advice}");
        match right {
            Some(" ") => self.error(at, message).with_fix("Remove it", vec![(self.token(at).span, String::new())]),
            Some(right) => self.replacing(at..=at, right, message),
            None => self.error(at, message),
        }
    }

    /// The first `else if` ladder from the token `header` on that has fewer closers than `if`s.
    pub fn short_ladder(&self, header: u32) -> Option<SourceError> {
        let statements = &self.tree.statements;
        let is_rung = |first: u32| first > 0 && !self.token(first).first && self.token(first - 1).kind == Kind::Else;
        let is_closer = |at: u32| matches!(self.token(at).kind, Kind::Fi | Kind::End);
        let top = statements.partition_point(|it| it.first < header);
        // The `if`s of the ladder at hand, outermost first.
        let mut rungs: Vec<usize> = Vec::new();
        for (index, statement) in statements.iter().enumerate().skip(top).filter(|it| it.1.kind == StmtKind::If) {
            let is_open =
                |outer: usize| !(statements[outer].first + 1..=statement.first).contains(&statements[outer].end);
            while rungs.pop_if(|outer| !is_open(*outer)).is_some() {}
            rungs.push(index);
            let count = rungs.iter().rev().position(|&rung| !is_rung(statements[rung].first)).unwrap_or(0);
            let has_next_rung = self.tree.children(index).nth(1).is_some_and(|arm| {
                self.token(statements[arm].first).kind == Kind::If && is_rung(statements[arm].first)
            });
            if count == 0 || has_next_rung || !statement.clean || statement.end == statement.first {
                continue;
            }
            let (last, indent) =
                (statement.end - 1, self.token(statements[rungs[rungs.len() - 1 - count]].first).indent);
            let closers = (last..).take_while(|&at| is_closer(at) && self.token(at).indent >= indent).take(count + 1);
            let missing = count + 1 - closers.count();
            if (1..=count).contains(&missing) {
                let (rung, closer) = (statements[rungs[rungs.len() - count]].first, self.spelling(last));
                let message = format!("each `else if` starts a new `if`, which needs its own `{closer}`");
                let end = Span { start: self.token(last).span.end, ..self.token(last).span };
                let title = format!("Add {missing} more `{closer}`");
                let error = SourceError::new(self.token(rung - 1).span.to(self.token(rung).span), message);
                let error = error.with_related(self.token(last).span, "this closes only the last `if`");
                return Some(error.with_fix(title, vec![(end, format!(" {closer}").repeat(missing))]));
            }
        }
        None
    }
}
