//! Tokens. All spellings of one operator or keyword have one kind.

use pincer_ir::text::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    /// What it means where it stands.
    pub kind: Kind,
    /// What its spelling alone suggests.
    pub spelt: Kind,
    /// A keyword only where it could not be a name.
    pub soft: bool,
    /// No token stands before it on its line.
    pub first: bool,
    /// The width of the blanks that start its line.
    pub indent: u32,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    Skip,
    Assert,
    Assume,
    Print,
    If,
    Then,
    Else,
    Fi,
    While,
    Do,
    Od,
    Break,
    Continue,
    Begin,
    End,
    Array,
    Function,
    Return,
    /// Starts a declaration.
    Var,
    Type,
    /// The statement `input(x)`.
    Read,
    Fail,
    Halt,
    Let,
    In,
    True,
    False,
    ReadInt,
    Infinity,
    /// A label that is no name: `3`, `line 3`, `③`.
    Mark,
    /// The `^1` of `[x := 0]^1`.
    Tag,
    Or,
    And,
    Not,
    Bang,
    Plus,
    Minus,
    Times,
    Divide,
    Mod,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Assign,
    Colon,
    Semicolon,
    Comma,
    Question,
    OpenParen,
    CloseParen,
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    /// Kept apart from the other tokens.
    Comment,
    /// A `/*` that is never closed, with the rest of the text.
    OpenComment,
    /// A word such as `end` or `done` where it is plainly meant as a name, and so closes nothing.
    Reserved,
    /// A character that the language has no use for.
    Unknown,
    /// The last token of every text.
    Eof,
}

impl Token {
    /// Its kind if soft keywords were all names.
    pub fn plain(&self) -> Kind {
        if self.soft { Kind::Name } else { self.spelt }
    }
}

impl Kind {
    /// `Name` unless the word is reserved.
    pub fn of_word(word: &str) -> Kind {
        match word {
            "skip" => Kind::Skip,
            "assert" => Kind::Assert,
            "assume" => Kind::Assume,
            "print" => Kind::Print,
            "if" => Kind::If,
            "then" => Kind::Then,
            "else" => Kind::Else,
            "fi" | "endif" => Kind::Fi,
            "while" => Kind::While,
            "do" => Kind::Do,
            "od" | "done" => Kind::Od,
            "break" => Kind::Break,
            "continue" => Kind::Continue,
            "begin" => Kind::Begin,
            "end" => Kind::End,
            "array" => Kind::Array,
            "function" => Kind::Function,
            "return" => Kind::Return,
            "let" => Kind::Let,
            "in" => Kind::In,
            "true" => Kind::True,
            "false" => Kind::False,
            "readInt" => Kind::ReadInt,
            "or" => Kind::Or,
            "and" => Kind::And,
            "not" => Kind::Not,
            "div" => Kind::Divide,
            "mod" => Kind::Mod,
            _ => Kind::Name,
        }
    }

    /// What a word that is not reserved means where it could not be a name.
    pub fn of_soft_word(word: &str) -> Option<Kind> {
        Some(match word {
            "endwhile" | "wend" => Kind::Od,
            "\u{fb01}" => Kind::Fi,
            "var" | "int" | "integer" => Kind::Var,
            "input" | "read" | "havoc" => Kind::Read,
            "output" | "write" => Kind::Print,
            "fail" | "abort" => Kind::Fail,
            "halt" => Kind::Halt,
            "random" | "brandom" => Kind::ReadInt,
            "oo" => Kind::Infinity,
            // As early editions of Software Foundations write it.
            "TEST" | "IFB" => Kind::If,
            _ if word.strip_prefix('ℓ').is_some_and(|it| !it.is_empty() && it.chars().all(char::is_numeric)) => {
                Kind::Mark
            }
            _ if word.starts_with(|c: char| c.is_ascii_uppercase()) && (2..=8).contains(&word.len()) => {
                let lower = word.to_ascii_lowercase();
                match Kind::of_word(&lower) {
                    Kind::Name => Kind::of_soft_word(&lower).filter(|&kind| kind != Kind::ReadInt)?,
                    kind => kind,
                }
            }
            _ => return None,
        })
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Kind::Eq | Kind::Ne | Kind::Lt | Kind::Le | Kind::Gt | Kind::Ge)
    }

    /// Whether a list of statements stops here.
    pub fn ends_list(self) -> bool {
        use Kind::*;
        matches!(self, Eof | CloseBrace | CloseParen | End | Od | Fi | Else)
    }

    /// Whether it can follow a name on its line, but no closer.
    pub fn follows_operand(self) -> bool {
        use Kind::*;
        self.is_comparison()
            || matches!(self, Assign | Plus | Minus | Times | Divide | Mod | And | Or | Comma)
            || matches!(self, OpenBracket | CloseBracket | OpenBrace | Do | Then)
    }

    pub fn ends_operand(self) -> bool {
        use Kind::*;
        matches!(self, Name | Number | True | False | ReadInt | Question | Infinity | CloseParen | CloseBracket)
    }

    pub fn starts_statement(self) -> bool {
        use Kind::*;
        matches!(self, Name | Skip | Assert | Assume | Print | If | While | Break | Continue)
            || matches!(self, Array | Function | Return | Var | Read | Fail | Halt | Mark)
            || matches!(self, OpenBrace | OpenParen | OpenBracket | Begin)
    }

    /// For a token that opens a block or a closed body, the one that closes it.
    pub fn closer(self) -> Option<Kind> {
        Some(match self {
            Kind::OpenBrace => Kind::CloseBrace,
            Kind::OpenParen => Kind::CloseParen,
            Kind::Begin => Kind::End,
            Kind::Do => Kind::Od,
            Kind::Then => Kind::Fi,
            _ => return None,
        })
    }

    pub fn opens_block(self) -> bool {
        matches!(self, Kind::OpenBrace | Kind::OpenParen | Kind::Begin)
    }
}
