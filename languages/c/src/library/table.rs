//! The functions of the C library that Pincer knows. A name that starts with `*` is of wide characters.

use pincer_ir::{BitOp, Filling};

use super::Basis::{self, *};
use super::Model::{self, Library as L};
use super::contract::Contract::{self, *};
use super::contract::{Destination as To, Finding, LibraryVariable};

const fn copy(appends: bool, is_bounded: bool, gives_end: bool) -> Model {
    L(CopyString { appends, is_bounded, gives_end })
}

const fn compare(of_strings: bool, is_bounded: bool, ignores_case: bool) -> Model {
    L(Compare { of_strings, is_bounded, ignores_case })
}

const fn print(to: To, format: u8) -> Model {
    L(Print { to, format, takes_list: false })
}

const fn print_list(to: To, format: u8) -> Model {
    L(Print { to, format, takes_list: true })
}

pub const HARMLESS: Model = L(Other { strings: 0, written: 0 });

/// Those whose operands have the result's type. Each also comes with an `f` and with an `l`.
pub const MATH: &str = "sqrt cbrt pow exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan atan2 sinh cosh \
    tanh asinh acosh atanh hypot fabs copysign floor ceil round trunc rint nearbyint fmod remainder fmin fmax fdim fma \
    nextafter";

pub const LIBRARY: &[(Model, Basis, &str)] = &[
    (Model::Abort, Nothing, "abort"),
    (Model::Exit, Nothing, "exit _Exit _exit quick_exit"),
    (Model::Abs, Nothing, "abs labs llabs imaxabs"),
    (Model::Random, Runtime, "rand random lrand48"),
    (HARMLESS, Runtime, "srand srandom"),
    // Streams.
    (Model::Character, StandardStream, "getchar getchar_unlocked"),
    (Model::Character, Stream(0), "getc fgetc getc_unlocked"),
    (Model::Scan(0), StandardStream, "scanf"),
    (Model::Scan(1), Stream(0), "fscanf"),
    (print(To::StandardOutput, 0), StandardStream, "printf *wprintf"),
    (print(To::StandardOutput, 1), StandardStream, "__printf_chk"),
    (print(To::Stream, 1), Stream(0), "fprintf *fwprintf"),
    (print(To::Stream, 2), Stream(0), "__fprintf_chk"),
    (print_list(To::StandardOutput, 0), StandardStream, "vprintf"),
    (print_list(To::Stream, 1), Stream(0), "vfprintf"),
    (L(PutString), StandardStream, "puts"),
    (L(PutString), Stream(1), "fputs"),
    (L(PutByte), StandardStream, "putchar"),
    (L(PutByte), Stream(1), "putc fputc"),
    (HARMLESS, StandardStream, "perror"),
    (HARMLESS, Stream(0), "fflush fclose ftell"),
    (L(WriteBlock), Stream(3), "fwrite"),
    (L(ReadLine), Stream(2), "fgets"),
    (L(ReadLine), StandardStream, "gets"),
    (L(ReadBlock), Stream(3), "fread"),
    (L(Open), Runtime, "fopen"),
    (HARMLESS, Runtime, "feof ferror clearerr fileno"),
    // The heap.
    (L(Allocate { first: 0, filling: Filling::Unwritten }), Runtime, "malloc"),
    (L(Allocate { first: 0, filling: Filling::Zeros }), Runtime, "calloc"),
    (L(Allocate { first: 1, filling: Filling::Unwritten }), Runtime, "aligned_alloc"),
    (L(Reallocate), Runtime, "realloc reallocarray"),
    (L(Free), Runtime, "free"),
    (L(Duplicate { is_bounded: false }), Runtime, "strdup *wcsdup"),
    (L(Duplicate { is_bounded: true }), Runtime, "strndup"),
    (L(AllocateOnStack), Nothing, "alloca"),
    // Memory and strings.
    (L(Set), Nothing, "memset __memset_chk *wmemset"),
    (L(Clear), Nothing, "bzero explicit_bzero"),
    (L(Copy { gives_end: false }), Nothing, "memcpy memmove __memcpy_chk __memmove_chk *wmemcpy *wmemmove"),
    (L(Copy { gives_end: true }), Nothing, "mempcpy"),
    (copy(false, false, false), Nothing, "strcpy __strcpy_chk *wcscpy"),
    (copy(false, false, true), Nothing, "stpcpy"),
    (copy(false, true, false), Nothing, "strncpy __strncpy_chk *wcsncpy"),
    (copy(true, false, false), Nothing, "strcat __strcat_chk *wcscat"),
    (copy(true, true, false), Nothing, "strncat __strncat_chk *wcsncat"),
    (L(Length { is_bounded: false }), Nothing, "strlen *wcslen"),
    (L(Length { is_bounded: true }), Nothing, "strnlen *wcsnlen"),
    (compare(true, false, false), Nothing, "strcmp *wcscmp"),
    (compare(true, true, false), Nothing, "strncmp *wcsncmp"),
    (compare(true, false, true), Nothing, "strcasecmp"),
    (compare(true, true, true), Nothing, "strncasecmp"),
    (compare(false, true, false), Nothing, "memcmp *wmemcmp"),
    (L(Find(Finding::Byte)), Nothing, "memchr *wmemchr"),
    (L(Find(Finding::FirstCharacter)), Nothing, "strchr *wcschr"),
    (L(Find(Finding::LastCharacter)), Nothing, "strrchr *wcsrchr"),
    (L(Find(Finding::Substring)), Nothing, "strstr *wcsstr"),
    (L(Find(Finding::AnyOf)), Nothing, "strpbrk *wcspbrk"),
    (L(Find(Finding::SpanOf)), Nothing, "strspn *wcsspn"),
    (L(Find(Finding::SpanWithout)), Nothing, "strcspn *wcscspn"),
    (L(Tokenise), Runtime, "strtok"),
    (L(Parse), Nothing, "atoi atol atoll atof strtol strtoul strtoll strtoull strtoimax strtoumax strtod strtof"),
    (print(To::String, 1), Runtime, "sprintf"),
    (print(To::BoundedString, 2), Runtime, "snprintf"),
    (print(To::String, 3), Runtime, "__sprintf_chk"),
    (print(To::BoundedString, 4), Runtime, "__snprintf_chk"),
    (print(To::BoundedString, 2), Runtime, "*swprintf"),
    (print_list(To::String, 1), Runtime, "vsprintf"),
    (print_list(To::BoundedString, 2), Runtime, "vsnprintf"),
    (L(ScanString), Runtime, "sscanf"),
    (L(Sort), Runtime, "qsort"),
    (L(Bisect), Nothing, "bsearch"),
    // Characters and numbers.
    (L(Contract::Character), Nothing, "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct"),
    (L(Contract::Character), Nothing, "isspace isupper isxdigit tolower toupper"),
    (L(Variable(LibraryVariable::CharacterClasses)), Nothing, "__ctype_b_loc"),
    (L(Variable(LibraryVariable::LowerCase)), Nothing, "__ctype_tolower_loc"),
    (L(Variable(LibraryVariable::UpperCase)), Nothing, "__ctype_toupper_loc"),
    (L(Variable(LibraryVariable::Errno)), Nothing, "__errno_location __error"),
    (L(NetworkOrder), Nothing, "htonl htons ntohl ntohs"),
    (L(Math), Nothing, MATH),
    (HARMLESS, Nothing, "ldexp difftime"),
    // The system.
    (L(Environment), Runtime, "getenv"),
    (L(Receive), Runtime, "read recv"),
    (L(Send), Runtime, "write send"),
    (L(Socket { gives_descriptor: true, written: 0 }), Runtime, "socket"),
    (L(Socket { gives_descriptor: true, written: 6 }), Runtime, "accept"),
    (L(Socket { gives_descriptor: false, written: 0 }), Runtime, "connect bind listen"),
    (L(Other { strings: 1, written: 0 }), Runtime, "inet_addr"),
    (HARMLESS, Runtime, "clock strerror getpid sleep usleep close shutdown setsockopt"),
    (L(Other { strings: 0, written: 1 }), Runtime, "time"),
    (Model::Foreign, Runtime, "dlopen dlmopen dlsym dlvsym dlclose"),
];

/// Without their `__builtin_`.
pub const BUILT_IN: &[(Model, &str)] = &[
    (Model::Abort, "trap unreachable"),
    (Model::Identity, "expect expect_with_probability assume_aligned"),
    (Model::Unevaluated, "assume constant_p classify_type object_size dynamic_object_size"),
    (HARMLESS, "prefetch va_end"),
    (L(StartArguments), "va_start"),
    (L(CopyArguments), "va_copy"),
    (L(Other { strings: 0, written: 4 }), "add_overflow sub_overflow mul_overflow"),
    (L(Bits(BitOp::LeadingZeros)), "clz clzl clzll"),
    (L(Bits(BitOp::TrailingZeros)), "ctz ctzl ctzll"),
    (L(Bits(BitOp::Ones)), "popcount popcountl popcountll"),
    (L(Bits(BitOp::SwapBytes)), "bswap16 bswap32 bswap64"),
];

/// They print a message, and exit unless their first argument is 0.
pub const EXITING_ON_STATUS: &str = "error error_at_line";

/// By their number of parameters, the functions that small programs declare for themselves.
pub const DECLARED_BY_HAND: &[&str] = &[
    "abort rand getchar",
    "exit _Exit _exit quick_exit abs labs llabs imaxabs srand getc fgetc scanf printf puts putchar fflush perror \
     malloc free alloca strlen atoi atol atoll atof strdup gets",
    "fscanf sscanf fprintf sprintf putc fputc fputs calloc realloc strcmp strchr strrchr strstr strspn strcspn \
     strcpy strcat",
    "snprintf memset memcpy memmove memcmp memchr strncmp strncpy strncat fgets",
    "fread fwrite qsort __assert_fail",
];
