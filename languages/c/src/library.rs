//! What a call means, for the conventions of verification tasks and for the C library.
//!
//! A name alone has no meaning: a function gets the library's model only when it is known to be the library's.

use crate::ast::{Declarer, Definition, Expr, File, Function, Type};
use crate::format;
use crate::scan::is_among;
use crate::settings::Build;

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
    /// Any other function of the C library. It may call those whose address is taken, and the program's hooks.
    System,
    /// Code that Pincer does not see. It may also call what the file exports.
    Foreign,
}

/// What a function of the library stands on, which the program may supply or redirect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Nothing,
    /// The allocator and the system calls.
    Runtime,
    /// The runtime and a standard stream.
    StandardStream,
    /// The runtime and the stream at this position among the arguments.
    Stream(usize),
}

use Basis::*;

const LIBRARY: &[(Model, Basis, &str)] = &[
    (Model::Abort, Nothing, "abort"),
    (Model::Exit, Nothing, "exit _Exit _exit quick_exit"),
    (Model::Abs, Nothing, "abs labs llabs imaxabs"),
    (Model::Random, Runtime, "rand random lrand48"),
    (Model::Returns(0), Runtime, "srand srandom"),
    // Streams.
    (Model::Character, StandardStream, "getchar getchar_unlocked"),
    (Model::Character, Stream(0), "getc fgetc getc_unlocked"),
    (Model::Scan(0), StandardStream, "scanf"),
    (Model::Scan(1), Stream(0), "fscanf"),
    (Model::Print(0, 0), StandardStream, "printf"),
    (Model::Print(0, 1), StandardStream, "__printf_chk"),
    (Model::Print(0, 1), Stream(0), "fprintf"),
    (Model::Print(0, 2), Stream(0), "__fprintf_chk"),
    (Model::Returns(0), StandardStream, "puts putchar perror"),
    (Model::Returns(0), Stream(0), "fflush fclose ftell"),
    (Model::Returns(0), Stream(1), "putc fputc fputs"),
    (Model::Returns(0), Stream(3), "fwrite"),
    (Model::Returns(1), Stream(2), "fgets"),
    (Model::Returns(1), Stream(3), "fread"),
    (Model::Returns(0), Runtime, "fopen feof ferror clearerr fileno"),
    // Memory and strings.
    (Model::Returns(0), Runtime, "malloc calloc realloc aligned_alloc free strdup strndup"),
    (Model::Set, Nothing, "memset __memset_chk"),
    (Model::Returns(1), Nothing, "memcpy memmove strcpy strncpy strcat strncat bzero"),
    (Model::Returns(1), Nothing, "__memcpy_chk __memmove_chk __strcpy_chk __strncpy_chk __strcat_chk __strncat_chk"),
    (Model::Returns(0), Nothing, "strlen strnlen strcmp strncmp strcasecmp strncasecmp memcmp alloca"),
    (Model::Returns(0), Nothing, "strchr strrchr strstr strspn strcspn strpbrk memchr atoi atol atoll atof"),
    (Model::Returns(2), Nothing, "strtol strtoul strtoll strtoull strtod strtof"),
    (Model::Print(1, 1), Runtime, "sprintf"),
    (Model::Print(1, 2), Runtime, "snprintf"),
    (Model::Print(1, 3), Runtime, "__sprintf_chk"),
    (Model::Print(1, 4), Runtime, "__snprintf_chk"),
    (Model::Returns(!3), Runtime, "sscanf"),
    // Characters and numbers.
    (Model::Returns(0), Nothing, "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace"),
    (Model::Returns(0), Nothing, "isupper isxdigit tolower toupper __ctype_b_loc __ctype_tolower_loc"),
    (Model::Returns(0), Nothing, "__ctype_toupper_loc __errno_location __error htonl htons ntohl ntohs difftime"),
    (Model::Returns(0), Nothing, "sqrt cbrt pow exp log log2 log10 sin cos tan asin acos atan atan2 hypot fabs"),
    (Model::Returns(0), Nothing, "floor ceil round trunc fmod fmin fmax ldexp sqrtf powf expf logf sinf cosf"),
    (Model::Returns(0), Nothing, "fabsf floorf ceilf"),
    // The system.
    (Model::Returns(0), Runtime, "getenv clock strerror getpid sleep usleep"),
    (Model::Returns(1), Runtime, "time"),
    (Model::Foreign, Runtime, "dlopen dlmopen dlsym dlvsym dlclose"),
];

/// Without their `__builtin_`.
const BUILT_IN: &[(Model, &str)] = &[
    (Model::Abort, "trap unreachable"),
    (Model::Identity, "expect expect_with_probability"),
    (Model::Unevaluated, "assume constant_p classify_type object_size dynamic_object_size"),
    (Model::Returns(0), "prefetch va_start va_end va_copy"),
    (Model::Returns(4), "add_overflow sub_overflow mul_overflow"),
];

/// By their number of parameters, the functions that small programs declare for themselves.
const DECLARED_BY_HAND: &[&str] = &[
    "abort rand getchar",
    "exit _Exit _exit quick_exit abs labs llabs imaxabs srand getc fgetc scanf printf puts putchar fflush perror \
     malloc free alloca strlen atoi atol atoll atof",
    "fscanf sscanf fprintf sprintf putc fputc fputs calloc realloc strcmp strchr strrchr strstr strspn strcspn \
     strcpy strcat",
    "snprintf memset memcpy memmove memcmp memchr strncmp strncpy strncat fgets",
    "fread fwrite __assert_fail",
];

/// What an unknown call may do besides. To allow for it is always safe, so here the name is enough.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hazard {
    ReturnsTwice,
    StartsThread,
    SetsHandler,
    /// Goes on with a call that was left halfway.
    SwitchesContext,
    /// Lets the functions on streams write to the program's memory, or call its code.
    RedirectsStream,
    /// The same, unless the second argument is null.
    SetsBuffer,
}

const HAZARDS: &[(Hazard, &str)] = &[
    (Hazard::ReturnsTwice, "setjmp _setjmp sigsetjmp __sigsetjmp vfork getcontext savectx"),
    (Hazard::StartsThread, "pthread_create thrd_create clone timer_create mq_notify aio_read aio_write lio_listio"),
    (Hazard::StartsThread, "CreateThread _beginthread _beginthreadex"),
    (Hazard::SetsHandler, "signal sigaction sigset bsd_signal sysv_signal ssignal"),
    (Hazard::SwitchesContext, "swapcontext setcontext"),
    (Hazard::RedirectsStream, "fmemopen open_memstream open_wmemstream fopencookie funopen fropen fwopen"),
    (Hazard::RedirectsStream, "register_printf_function register_printf_specifier fdevopen"),
    (Hazard::SetsBuffer, "setbuf setvbuf setbuffer"),
];

/// Compilers call these to copy and clear objects, in any build.
const CALLED_BY_COMPILERS: &str = "memcpy memmove memset memcmp";

/// The system calls that a program supplies to newlib and its like, without their `_`.
const SYSTEM_CALLS: &str = "read write open close lseek fstat isatty sbrk exit kill getpid times gettimeofday";

const ASSERTION_HANDLERS: &str = "__assert_fail __assert __assert_func __assert_rtn __assert2 _assert _wassert";

fn plain_name(function: &Function) -> &str {
    function.name.strip_prefix("__builtin_").unwrap_or(&function.name)
}

fn contract(name: &str) -> Option<(Model, Basis)> {
    LIBRARY.iter().find(|(.., names)| is_among(names, name)).map(|&(model, basis, _)| (model, basis))
}

pub fn basis(function: &Function) -> Basis {
    contract(plain_name(function)).map_or(Nothing, |(_, basis)| basis)
}

pub fn hazard(function: &Function) -> Option<Hazard> {
    let by_name = || HAZARDS.iter().find(|(_, names)| is_among(names, plain_name(function))).map(|&(it, _)| it);
    let is_unseen = function.body().is_none() || function.attributes.is_replaceable;
    function.attributes.returns_twice.then_some(Hazard::ReturnsTwice).or_else(by_name).filter(|_| is_unseen)
}

/// Whether a call of it is what a failing `assert` macro makes.
pub fn is_assertion_handler(function: &Function) -> bool {
    let is_elsewhere = matches!(function.definition, Definition::Elsewhere);
    let evidence = match function.declarer {
        Declarer::Library => is_elsewhere || function.attributes.never_returns,
        _ => is_elsewhere && (function.attributes.never_returns || is_declared_by_hand(function)),
    };
    evidence && is_among(ASSERTION_HANDLERS, &function.name)
}

/// The helpers that verification tasks define for themselves, which no other code calls.
pub fn is_task_helper(name: &str) -> bool {
    name.starts_with("__VERIFIER_") || matches!(name, "reach_error" | "assume_abort_if_not")
}

fn is_exported_definition(function: &Function) -> bool {
    function.is_external && !matches!(function.definition, Definition::Elsewhere)
}

/// Whether other functions of the library may stand on the one of this name.
pub fn is_runtime(name: &str) -> bool {
    is_among(SYSTEM_CALLS, name) || contract(name).is_some_and(|(_, basis)| basis != Nothing)
}

/// A definition that the library calls by its name, such as the program's own `malloc` or `_write`.
pub fn is_hook(function: &Function) -> bool {
    let name = &*function.name;
    let is_reserved = || {
        let call = name.strip_prefix('_').map(|rest| rest.trim_end_matches("_r"));
        name.starts_with("__") && !is_task_helper(name) || call.is_some_and(|call| is_among(SYSTEM_CALLS, call))
    };
    is_exported_definition(function)
        && match contract(name) {
            Some((model, basis)) => basis != Nothing || matches!(model, Model::Abort | Model::Exit),
            None => function.declarer == Declarer::Library || is_reserved(),
        }
}

/// A definition that the compiler's own code may call at any step.
pub fn is_compiler_hook(function: &Function) -> bool {
    let name = &*function.name;
    is_exported_definition(function) && (is_among(CALLED_BY_COMPILERS, name) || name.starts_with("__cyg_profile_"))
}

/// Whether the file itself declares a function as the library does.
fn is_declared_by_hand(function: &Function) -> bool {
    let count = DECLARED_BY_HAND.iter().position(|names| is_among(names, &function.name));
    let gives_int = matches!(function.result, Type::Int(ty) if ty.signed && ty.bits >= 16);
    let needs_int = matches!(contract(&function.name), Some((Model::Random | Model::Character | Model::Abs, _)));
    function.declarer == Declarer::File
        && count.is_some_and(|count| function.parameters.is_none_or(|own| own == count))
        && (gives_int || !needs_int)
}

/// The model of each function of a file.
pub fn models(file: &File, inputs: &[String], build: &Build) -> Vec<Model> {
    let has_hooks = file.may_replace_runtime || file.functions.iter().any(is_hook);
    let model = |function: &Function| {
        let name = &*function.name;
        let is_wrapped = function.is_external && build.wrapped.iter().any(|wrapped| wrapped == plain_name(function));
        match &function.definition {
            _ if matches!(name, "reach_error" | "__VERIFIER_error") => Model::Fail,
            _ if inputs.iter().any(|input| input == name) => Model::Input,
            _ if is_wrapped && name != "main" || function.attributes.is_replaceable => Model::Foreign,
            // A check in a header is not reported.
            Definition::Here(body) if name == "__VERIFIER_assert" && body.span.is_empty() => Model::Assert,
            Definition::Here(_) => Model::Defined,
            Definition::Broken => Model::Foreign,
            Definition::Elsewhere => match convention(function) {
                Some(model) => model,
                None => match (of_library(function, build), basis(function)) {
                    (model, Nothing) | (model @ Model::Foreign, _) => model,
                    _ if build.wrapped.iter().any(|it| it.starts_with('_') || is_runtime(it)) => Model::Foreign,
                    // Without an operating system, it is the project that moves the bytes.
                    (_, StandardStream | Stream(_)) if file.is_bare_metal() => Model::Foreign,
                    _ if has_hooks => Model::System,
                    (model, _) => model,
                },
            },
        }
    };
    file.functions.iter().map(model).collect()
}

fn convention(function: &Function) -> Option<Model> {
    match &*function.name {
        "assert" | "__VERIFIER_assert" => Some(Model::Assert),
        "assume" | "__VERIFIER_assume" | "assume_abort_if_not" => Some(Model::Assume),
        "unknown" if function.parameters.is_none_or(|count| count == 0) => Some(Model::Input),
        name if name.starts_with("__VERIFIER_nondet_") => Some(Model::Input),
        _ => is_assertion_handler(function).then_some(Model::Fail),
    }
}

fn of_library(function: &Function, build: &Build) -> Model {
    let name = plain_name(function);
    let known = contract(name).map(|(model, _)| model);
    if function.declarer == Declarer::Compiler && known.is_none() {
        let own = BUILT_IN.iter().find(|(_, names)| is_among(names, name)).map(|&(model, _)| model);
        return own.unwrap_or(if function.attributes.writes_nothing { Model::Returns(0) } else { Model::System });
    }
    let is_declared = matches!(function.declarer, Declarer::Library | Declarer::Compiler);
    match known {
        Some(model @ (Model::Abort | Model::Exit)) if function.attributes.never_returns => model,
        Some(model) if function.declarer == Declarer::Compiler && basis(function) == Nothing => model,
        _ if build.is_freestanding && !is_among(CALLED_BY_COMPILERS, name) => Model::Foreign,
        Some(model) if is_declared || is_declared_by_hand(function) => model,
        None if is_declared => Model::System,
        _ => Model::Foreign,
    }
}

impl Model {
    /// A convention holds only for a call of the right shape.
    pub fn for_call(self, arguments: &[Expr]) -> Model {
        if matches!(self, Model::Assert | Model::Assume) && arguments.len() != 1 { Model::Foreign } else { self }
    }

    /// Whether it may change all that is within its reach, and may not return.
    pub fn is_unknown(self) -> bool {
        matches!(self, Model::System | Model::Foreign)
    }

    /// For a function that writes through some arguments and to nothing else, those arguments.
    pub fn written(self, arguments: &[Expr]) -> Option<impl Iterator<Item = &Expr>> {
        let mask = match self {
            Model::Returns(mask) => mask,
            Model::Print(mask, at) if format::may_convert(arguments.get(at), b'n') => mask | !1 << at,
            Model::Print(mask, _) => mask,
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
    pub fn only_borrows(self, arguments: &[Expr]) -> bool {
        match self {
            // `strtol` stores its first argument through the second.
            Model::Returns(mask) => mask != 2,
            // `sscanf` can read back what `%p` has put in a string.
            Model::Print(mask, at) => mask == 0 || !format::may_convert(arguments.get(at), b'p'),
            Model::Scan(_) | Model::Set => true,
            _ => false,
        }
    }
}
