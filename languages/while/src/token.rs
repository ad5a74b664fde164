//! Tokens. All spellings of one operator or keyword have one kind.

use pincer_ir::text::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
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
    Let,
    In,
    True,
    False,
    ReadInt,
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

impl Kind {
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
        matches!(self, Name | Number | True | False | ReadInt | Question | CloseParen | CloseBracket)
    }

    pub fn starts_statement(self) -> bool {
        use Kind::*;
        matches!(self, Name | Skip | Assert | Assume | Print | If | While | Break | Continue)
            || matches!(self, Array | Function | Return | OpenBrace | OpenParen | Begin)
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
