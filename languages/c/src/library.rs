//! What a call means, for the conventions of verification tasks and for the C library.

use crate::ast::{Definition, Expr, Function, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Model {
    /// Runs the body in this file.
    Defined,
    Assert,
    Assume,
    /// An assertion that fails.
    Fail,
    /// Ends the run, in a place that is not meant to be reached.
    Abort,
    Exit,
    /// Any value of the result's type.
    Input,
    Random,
    /// A byte of input, or `EOF`.
    Character,
    /// `scanf`, with the position of the format.
    Scan(usize),
    Abs,
    /// Gives its first argument.
    Identity,
    /// Does not evaluate its arguments.
    Unevaluated,
    /// Surely returns, runs none of the program's code, and writes only through the arguments in the mask.
    Returns(u32),
    /// Like `Returns`, with the position of a format, which writes if it has a `%n`.
    Print(u32, usize),
    /// `memset`.
    Set,
    /// `setjmp`.
    ReturnsTwice,
    StartsThread,
    SetsHandler,
    /// Any other function of the system. It may call those whose address is taken.
    System,
    /// Code of the same program that Pincer does not see. It may also call what the file exports.
    Foreign,
}

/// Names that mean the same whoever declares them.
const RESERVED: &[(Model, &str)] = &[
    (Model::Assert, "assert __VERIFIER_assert"),
    (Model::Assume, "assume __VERIFIER_assume assume_abort_if_not"),
    (Model::Input, "unknown"),
    (Model::Abort, "abort"),
    (Model::Exit, "exit _Exit _exit quick_exit"),
    (Model::Random, "rand"),
    (Model::Character, "getchar getc fgetc"),
    (Model::Scan(0), "scanf"),
    (Model::Scan(1), "fscanf"),
    (Model::Abs, "abs labs llabs imaxabs"),
    (Model::Print(0, 0), "printf"),
    (Model::Print(0, 1), "fprintf"),
    (Model::Print(1, 1), "sprintf"),
    (Model::Print(1, 2), "snprintf"),
    (Model::Set, "memset"),
    (Model::Returns(0), "puts putchar putc fputc fputs fflush fwrite perror srand malloc calloc realloc free alloca"),
    (
        Model::Returns(0),
        "strlen strcmp strncmp strchr strrchr strstr strspn strcspn memcmp memchr atoi atol atoll atof",
    ),
    (Model::Returns(1), "memcpy memmove strcpy strncpy strcat strncat fgets fread"),
    (Model::Returns(!3), "sscanf"),
    (Model::ReturnsTwice, "setjmp _setjmp sigsetjmp __sigsetjmp vfork getcontext"),
    (Model::StartsThread, "pthread_create thrd_create CreateThread _beginthread _beginthreadex"),
    (Model::SetsHandler, "signal sigaction"),
];

/// Names that have their meaning only when a system header declares them, or after `__builtin_`.
const SYSTEM: &[(Model, &str)] = &[
    (Model::Abort, "trap unreachable"),
    (Model::Random, "random lrand48"),
    (Model::Character, "getchar_unlocked getc_unlocked"),
    (Model::Identity, "expect expect_with_probability"),
    (Model::Unevaluated, "constant_p classify_type object_size dynamic_object_size"),
    (Model::Returns(0), "fopen fclose feof ferror clearerr fileno ftell getenv clock difftime strerror strdup strndup"),
    (Model::Returns(0), "strnlen strcasecmp strncasecmp strpbrk aligned_alloc srandom getpid sleep usleep prefetch"),
    (Model::Returns(0), "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper"),
    (Model::Returns(0), "isxdigit tolower toupper __ctype_b_loc __errno_location __error htonl htons ntohl ntohs"),
    (Model::Returns(0), "sqrt cbrt pow exp log log2 log10 sin cos tan asin acos atan atan2 hypot fabs floor ceil"),
    (Model::Returns(0), "round trunc fmod fmin fmax ldexp sqrtf powf expf logf sinf cosf fabsf floorf ceilf"),
    (Model::Returns(0), "va_start va_end va_copy"),
    (Model::Returns(1), "time bzero"),
    (Model::Returns(4), "add_overflow sub_overflow mul_overflow"),
    (Model::Returns(2), "strtol strtoul strtoll strtoull strtod strtof"),
    (Model::Foreign, "dlopen dlsym"),
];

/// The functions that `assert` macros call.
pub fn is_assertion_handler(name: &str) -> bool {
    matches!(
        name,
        "__assert_fail" | "__assert" | "__assert_func" | "__assert_rtn" | "__assert2" | "_assert" | "_wassert"
    )
}

/// The helpers that verification tasks define for themselves, which no other code calls.
pub fn is_task_helper(name: &str) -> bool {
    name.starts_with("__VERIFIER_") || matches!(name, "reach_error" | "assume_abort_if_not")
}

impl Model {
    pub fn of(function: &Function, inputs: &[String]) -> Model {
        let name = &*function.name;
        let find = |table: &[(Model, &str)], name: &str| {
            table.iter().find(|(_, names)| names.split(' ').any(|known| known == name)).map(|&(model, _)| model)
        };
        let plain = name.strip_prefix("__builtin_").unwrap_or(name);
        match &function.definition {
            _ if matches!(name, "reach_error" | "__VERIFIER_error") => Model::Fail,
            _ if inputs.iter().any(|input| input == name) => Model::Input,
            // A check in a header is not reported.
            Definition::Here(body) if name == "__VERIFIER_assert" && body.span.is_empty() => Model::Assert,
            Definition::Here(_) if !function.attributes.is_weak => Model::Defined,
            Definition::Here(_) | Definition::Broken => Model::Foreign,
            _ if name.starts_with("__VERIFIER_nondet_") => Model::Input,
            _ if is_assertion_handler(name) => Model::Fail,
            _ if name == "__builtin_assume" => Model::Unevaluated,
            _ if function.attributes.returns_twice => Model::ReturnsTwice,
            _ => find(RESERVED, plain).unwrap_or_else(|| match find(SYSTEM, plain) {
                Some(model) if function.is_system => model,
                _ if plain != name && function.attributes.writes_nothing => Model::Returns(0),
                _ if function.is_system => Model::System,
                _ => Model::Foreign,
            }),
        }
    }

    /// Whether it may change all that is within its reach, and may not return.
    pub fn is_unknown(self) -> bool {
        matches!(self, Model::ReturnsTwice | Model::StartsThread | Model::SetsHandler | Model::System | Model::Foreign)
    }

    /// For a function that writes through some arguments and to nothing else, those arguments.
    pub fn written(self, arguments: &[Expr]) -> Option<impl Iterator<Item = &Expr>> {
        let mask = match self {
            Model::Returns(mask) => mask,
            Model::Print(mask, at) if arguments.get(at).and_then(Expr::text).is_some_and(has_no_count) => mask,
            Model::Print(mask, at) => mask | !1 << at,
            Model::Scan(at) => !1 << at,
            Model::Set => 1,
            Model::Input => !0,
            _ => return None,
        };
        let written = arguments.iter().enumerate().filter(move |(position, _)| mask >> position.min(&31) & 1 == 1);
        let may_point = |argument: &&Expr| matches!(argument.ty, Type::Pointer) && argument.constant().is_none();
        Some(written.map(|(_, argument)| argument).filter(may_point))
    }

    /// Whether the function forgets the pointers that it gets, but for one that it returns.
    pub fn only_borrows(self) -> bool {
        // `strtol` stores its first argument through the second.
        matches!(self, Model::Returns(_) | Model::Print(..) | Model::Scan(_) | Model::Set) && self != Model::Returns(2)
    }
}

fn has_no_count(format: &[u8]) -> bool {
    let conversion = |rest: &[u8]| rest.iter().copied().find(|byte| !b"0123456789$#+-'.* hlLqjzt".contains(byte));
    format.split(|&byte| byte == b'%').skip(1).all(|rest| conversion(rest) != Some(b'n'))
}

/// When a `scanf` format reads only integers and single characters, the widths that each may have.
pub fn scanned_widths(format: &[u8], int_bits: u8) -> Option<Vec<std::ops::RangeInclusive<u8>>> {
    let width = |rest: &[u8]| {
        let (size, rest) = rest.split_at(rest.iter().take_while(|byte| b"hljzt".contains(byte)).count());
        match (size, rest.first()?) {
            (b"", b'c') => Some(8..=8),
            (_, letter) if !b"diuxXo".contains(letter) => None,
            (b"hh", _) => Some(8..=8),
            (b"h", _) => Some(16..=16),
            (b"", _) => Some(int_bits..=int_bits),
            _ => Some(32..=64),
        }
    };
    format.split(|&byte| byte == b'%').skip(1).map(width).collect()
}
