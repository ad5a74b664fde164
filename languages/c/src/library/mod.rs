//! What a call means, for the conventions of verification tasks and for the C library.
//!
//! A name alone has no meaning: a function gets the library's model only when it is known to be the library's.

mod contract;
mod table;

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use self::Basis::*;
pub use self::contract::{Contract, Destination, Finding, LibraryVariable, Role, scanned};
use self::table::{BUILT_IN, DECLARED_BY_HAND, EXITING_ON_STATUS, HARMLESS, LIBRARY, MATH};
use crate::ast::{Declarer, Definition, Expr, ExprKind, File, Function, Type};
use crate::scan::is_among;
use crate::settings::Build;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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
    /// Surely returns, and does no more than its contract says.
    Library(Contract),
    /// Any other function of the C library. It may call those whose address is taken, and the program's hooks.
    System,
    /// Code that Pincer does not see. It may also call what the file exports.
    Foreign,
}

/// What a function of the library stands on, which the program may supply or redirect.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Basis {
    Nothing,
    /// The allocator and the system calls.
    Runtime,
    /// The runtime and a standard stream.
    StandardStream,
    /// The runtime and the stream at this position among the arguments.
    Stream(usize),
}

/// What an unknown call may do besides. To allow for it is always safe, so here the name is enough.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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

pub fn plain_name(function: &Function) -> &str {
    function.name.strip_prefix("__builtin_").unwrap_or(&function.name)
}

fn contract(name: &str) -> Option<(Model, Basis)> {
    row(name).map(|(model, basis, _)| (model, basis))
}

/// With whether the function is of wide characters.
fn row(name: &str) -> Option<(Model, Basis, bool)> {
    static ROWS: LazyLock<FxHashMap<&str, (Model, Basis, bool)>> = LazyLock::new(|| {
        let rows =
            LIBRARY.iter().flat_map(|&(model, basis, names)| names.split(' ').map(move |name| (name, model, basis)));
        rows.map(|(name, model, basis)| (name.trim_start_matches('*'), (model, basis, name.starts_with('*')))).collect()
    });
    ROWS.get(name).or_else(|| ROWS.get(math_stem(name)?)).copied()
}

/// `sqrt` for `sqrtf` and `sqrtl`, which differ from it only in their type.
pub fn math_stem(name: &str) -> Option<&str> {
    name.strip_suffix(['f', 'l']).filter(|stem| is_among(MATH, stem))
}

/// The bytes of one character of the strings that a function of the library works on.
pub fn character_bytes(file: &File, function: &Function) -> u8 {
    if row(plain_name(function)).is_some_and(|(.., is_wide)| is_wide) { file.wide_character_bytes() } else { 1 }
}

/// The object that a call of `memset` sets to 0 as a whole, which needs no memory.
pub fn cleared<'e>(arguments: &'e [Expr], file: &File) -> Option<&'e Expr> {
    let [target, byte, count] = arguments else { return None };
    let place = target.pointee().filter(|place| matches!(place.kind, ExprKind::Object(_)))?;
    (byte.constant()?.is_zero() && count.constant()? == file.bytes(&place.ty)?.into()).then_some(place)
}

/// In glibc's tables of characters.
pub fn table_entry_bytes(table: LibraryVariable) -> u64 {
    if table == LibraryVariable::CharacterClasses { 2 } else { 4 }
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

pub fn exits_on_status(function: &Function) -> bool {
    is_among(EXITING_ON_STATUS, &function.name)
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
        return own.unwrap_or(if function.attributes.writes_nothing { HARMLESS } else { Model::System });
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
        match self {
            Model::Assert | Model::Assume if arguments.len() != 1 => Model::Foreign,
            Model::Library(contract) if arguments.len() < contract.arity() => Model::System,
            Model::Scan(format) if arguments.len() <= format => Model::System,
            _ => self,
        }
    }

    /// When the library calls it back with two pointers, as `qsort` does.
    pub fn for_callback(self) -> Model {
        if matches!(self, Model::Defined | Model::Foreign) { self } else { Model::System }
    }

    /// Whether it may change all that is within its reach, and may not return.
    pub fn is_unknown(self) -> bool {
        matches!(self, Model::System | Model::Foreign)
    }
}
