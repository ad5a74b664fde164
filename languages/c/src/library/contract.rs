//! What the functions of the C library read, write, return and call.
//!
//! The points-to analysis and the effects need only each argument's `Role`. The lowering builds each kind of contract
//! from checks and intrinsics, so `wcsncat` and `__strcat_chk` are rows of a table.

use pincer_ir::{BitOp, Filling};

use crate::ast::Expr;
use crate::format;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Contract {
    /// The size is the product of the arguments from `first` on.
    Allocate {
        first: u8,
        filling: Filling,
    },
    AllocateOnStack,
    /// The size is the product of the arguments after the pointer.
    Reallocate,
    Free,
    Duplicate {
        is_bounded: bool,
    },
    Copy {
        gives_end: bool,
    },
    Set,
    /// `bzero`.
    Clear,
    CopyString {
        appends: bool,
        is_bounded: bool,
        gives_end: bool,
    },
    Length {
        is_bounded: bool,
    },
    Compare {
        of_strings: bool,
        is_bounded: bool,
        ignores_case: bool,
    },
    Find(Finding),
    /// `strtok`. It keeps the string, and may write to it in a later call.
    Tokenise,
    /// By the result's type. `strtol` has an end and perhaps a base, and `atoi` neither.
    Parse,
    Print {
        to: Destination,
        format: u8,
        takes_list: bool,
    },
    /// `sscanf`.
    ScanString,
    /// `puts` or `fputs`.
    PutString,
    /// `putchar` or `putc`.
    PutByte,
    WriteBlock,
    /// `write` or `send`.
    Send,
    /// `fgets`, or `gets`.
    ReadLine,
    ReadBlock,
    /// `read` or `recv`.
    Receive,
    Open,
    /// A call on a socket. It gives -1, or else a descriptor or 0. It writes through the arguments in the mask.
    Socket {
        gives_descriptor: bool,
        written: u8,
    },
    Environment,
    Sort,
    /// `bsearch`.
    Bisect,
    Math,
    Bits(BitOp),
    /// `htonl` and its kin.
    NetworkOrder,
    /// A function of `ctype.h`.
    Character,
    /// A pointer to one of the library's own variables.
    Variable(LibraryVariable),
    StartArguments,
    CopyArguments,
    /// It reads the strings and writes through the pointers in the masks, and its result is opaque.
    Other {
        strings: u8,
        written: u8,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Finding {
    /// `memchr`.
    Byte,
    FirstCharacter,
    LastCharacter,
    Substring,
    /// `strpbrk`.
    AnyOf,
    /// `strspn`, and `strcspn`.
    SpanOf,
    SpanWithout,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Destination {
    StandardOutput,
    Stream,
    String,
    /// The second argument says how much room it has.
    BoundedString,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LibraryVariable {
    Errno,
    /// Each of these points into a table for the characters from -128 to 255.
    CharacterClasses,
    LowerCase,
    UpperCase,
}

/// What a function does with what an argument points to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    None,
    ReadsString,
    WritesString,
    ReadsBytes,
    WritesBytes,
    /// The bytes leave the program, with any pointers among them.
    Sends,
    Receives,
    Frees,
}

impl Role {
    pub fn writes(self) -> bool {
        matches!(self, Role::WritesString | Role::WritesBytes | Role::Receives | Role::Frees)
    }
}

impl Contract {
    pub fn role(self, position: usize, arguments: &[Expr]) -> Role {
        use Role::*;
        let roles: &[Role] = match self {
            Contract::Reallocate | Contract::Free => &[Frees],
            Contract::Duplicate { .. } | Contract::Length { .. } | Contract::PutString => &[ReadsString],
            Contract::Environment => &[ReadsString],
            Contract::Copy { .. } | Contract::CopyArguments => &[WritesBytes, ReadsBytes],
            Contract::Set | Contract::Clear | Contract::Sort | Contract::StartArguments => &[WritesBytes],
            Contract::CopyString { .. } | Contract::Tokenise => &[WritesString, ReadsString],
            Contract::Compare { of_strings: false, .. } | Contract::Bisect => &[ReadsBytes, ReadsBytes],
            Contract::Find(Finding::Byte) => &[ReadsBytes],
            Contract::Compare { .. } | Contract::Find(_) | Contract::Open => &[ReadsString, ReadsString],
            Contract::Parse => &[ReadsString, WritesBytes],
            Contract::WriteBlock => &[Sends],
            Contract::Send => &[None, Sends],
            Contract::ReadLine => &[WritesString],
            Contract::ReadBlock => &[Receives],
            Contract::Receive => &[None, Receives],
            Contract::ScanString if position < 2 => return ReadsString,
            Contract::ScanString => return scanned(arguments.get(1), arguments.get(position)),
            Contract::Print { to, format, takes_list } => {
                let format = usize::from(format);
                return match position {
                    0 if matches!(to, Destination::String | Destination::BoundedString) => WritesString,
                    _ if position < format => None,
                    _ if position == format => ReadsString,
                    _ if takes_list => WritesBytes,
                    _ if format::may_convert(arguments.get(format), b'n') => WritesBytes,
                    _ if format::may_print_string(arguments.get(format), position - format - 1) => ReadsString,
                    _ => None,
                };
            }
            Contract::Other { strings, .. } if has(strings, position) => return ReadsString,
            Contract::Other { written, .. } | Contract::Socket { written, .. } if has(written, position) => {
                return Receives;
            }
            _ => &[],
        };
        roles.get(position).copied().unwrap_or(None)
    }

    /// How many arguments a call needs.
    pub fn arity(self) -> usize {
        match self {
            Contract::Variable(_) | Contract::Other { .. } | Contract::Socket { .. } => 0,
            Contract::Allocate { first, .. } => usize::from(first) + 1,
            Contract::Print { format, takes_list, .. } => usize::from(format) + 1 + usize::from(takes_list),
            Contract::Duplicate { is_bounded } | Contract::Length { is_bounded } => 1 + usize::from(is_bounded),
            Contract::CopyString { is_bounded, .. } | Contract::Compare { is_bounded, .. } => {
                2 + usize::from(is_bounded)
            }
            Contract::Copy { .. }
            | Contract::Set
            | Contract::Find(Finding::Byte)
            | Contract::Send
            | Contract::Receive => 3,
            Contract::Reallocate | Contract::Clear | Contract::Find(_) | Contract::ScanString | Contract::Open => 2,
            Contract::CopyArguments | Contract::Tokenise => 2,
            Contract::WriteBlock | Contract::ReadBlock | Contract::Sort => 4,
            Contract::Bisect => 5,
            _ => 1,
        }
    }

    pub fn reads_stream(self) -> bool {
        matches!(self, Contract::ReadLine | Contract::ReadBlock)
    }

    /// The position of the function that it calls.
    pub fn callback(self) -> Option<usize> {
        matches!(self, Contract::Sort | Contract::Bisect).then(|| self.arity() - 1)
    }
}

/// The role of a target of `scanf`.
pub fn scanned(format: Option<&Expr>, target: Option<&Expr>) -> Role {
    match target.map(|target| &target.ty) {
        _ if format::may_convert(format, b'p') || format::may_convert(format, b'm') => Role::Receives,
        Some(crate::ast::Type::Pointer(Some(1)))
            if format::may_convert(format, b's') || format::may_convert(format, b'[') =>
        {
            Role::WritesString
        }
        _ => Role::WritesBytes,
    }
}

fn has(mask: u8, position: usize) -> bool {
    position < 8 && mask >> position & 1 == 1
}
