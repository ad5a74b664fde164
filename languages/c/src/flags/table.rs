//! What Pincer does with each flag, in gcc's spelling. In the lists, a final `*` stands for any ending.

/// What a flag with a value is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Define,
    Undefine,
    /// A folder of headers, with clang's flag for it.
    Folder(&'static str),
    Sysroot,
    /// A file that is read before the main one, with clang's flag for it.
    Forced(&'static str),
    Prefix,
    /// A folder below the last `Prefix`.
    Prefixed(&'static str),
    WorkingFolder,
    Target,
    /// Apple's way to name a target.
    Architecture,
    Standard,
    Language,
    Preprocessor,
    Linker,
    Harmless,
    Unknown,
}

/// The flags whose value is the next word, or is joined to them: directly, or by `=` if they start with `--`.
/// A flag stands before those that are the start of it.
const WITH_VALUE: &[(&str, Role)] = &[
    ("-D --define-macro", Role::Define),
    ("-U --undefine-macro", Role::Undefine),
    ("-include-pch -include-dir -ivfsoverlay -imultilib -imultiarch -iwithsysroot --config -load", Role::Unknown),
    ("-I --include-directory", Role::Folder("-I")),
    ("-idirafter -isystem-after --include-directory-after", Role::Folder("-idirafter")),
    ("-isystem", Role::Folder("-isystem")),
    ("-iquote", Role::Folder("-iquote")),
    ("-iframework", Role::Folder("-iframework")),
    ("-F", Role::Folder("-F")),
    ("-isysroot --sysroot", Role::Sysroot),
    ("-include --include", Role::Forced("-include")),
    ("-imacros --imacros", Role::Forced("-imacros")),
    ("-iprefix --include-prefix", Role::Prefix),
    ("-iwithprefixbefore", Role::Prefixed("-I")),
    ("-iwithprefix", Role::Prefixed("-idirafter")),
    ("-working-directory= -working-directory", Role::WorkingFolder),
    ("-target-cpu -target-feature -target-abi -main-file-name -module-dependency-dir -A", Role::Unknown),
    ("-target -triple --target", Role::Target),
    ("-arch", Role::Architecture),
    ("-std= --std", Role::Standard),
    ("-x --language", Role::Language),
    ("-Xpreprocessor -Xclang", Role::Preprocessor),
    ("-Xlinker --for-linker", Role::Linker),
    ("-Xassembler -Xanalyzer -mllvm -meabi -mthread-model --param --serialize-diagnostics", Role::Harmless),
    ("-o --output -MF -MT -MQ -MJ -L -l -T -z -B -framework -dumpdir -dumpbase-ext -dumpbase", Role::Harmless),
    ("-aux-info -index-store-path -index-unit-output-path -gcc-toolchain --gcc-toolchain", Role::Harmless),
];

/// Flags that clang gets as they are, besides those for the machine. None loads code or writes a file.
const PASSED: &str = "-ansi -undef -nostdinc -nostdlibinc -nobuiltininc -pthread -trigraphs -EL -EB -O -O0 -O1 -O2 \
    -O3 -O4 -Os -Oz -Og -Ofast";

/// The same, after `-f` or `-fno-`. Many only define a macro, as `-fPIC` does.
const PASSED_FEATURES: &str = "signed-char unsigned-char short-enums short-wchar pack-struct pack-struct=* \
    freestanding hosted blocks ms-extensions ms-compatibility ms-compatibility-version=* msc-version=* declspec \
    gnu89-inline gnuc-version=* gnu-keywords asm asm-blocks builtin builtin-* dollars-in-identifiers trigraphs \
    digraphs fixed-point inline exceptions pic PIC pie PIE fast-math finite-math-only math-errno stack-protector \
    stack-protector-all stack-protector-strong cf-protection cf-protection=* sanitize=* strict-flex-arrays=*";

/// Flags that change neither the preprocessed text nor its meaning, or that `Build` accounts for.
const HARMLESS: &str = "-c -S -E -P -C -v -w -H -s -p -pg -pipe -W* -g* -M -MM -MD -MMD -MG -MP -MV -pedantic* \
    --pedantic* -Qunused-arguments -Qn -Qy -save-temps* --save-temps* --coverage -coverage -static* -shared* -pie \
    -no-pie -rdynamic -nostartfiles -nostdlib -nodefaultlibs -nolibc -rtlib=* --rtlib=* -unwindlib=* -stdlib=* \
    -nostdinc++ -no-canonical-prefixes -integrated-as -no-integrated-as --driver-mode=* --compile --debug \
    --verbose -emit-llvm -R* -specs=nano.specs -specs=nosys.specs -specs=rdimon.specs -specs=/usr/lib/rpm/* \
    -specs=/usr/share/dpkg/* --start-no-unused-arguments --end-no-unused-arguments -emit-pch";

/// The same, after `-f` or `-fno-`.
const HARMLESS_FEATURES: &str = "wrapv wrapv-pointer trapv strict-overflow common openmp openmp=* openmp-simd \
    input-charset=* exec-charset=* diagnostics-* color-diagnostics ansi-escape-codes caret-diagnostics show-* \
    message-length=* max-errors=* error-limit=* macro-backtrace-limit=* spell-checking syntax-only permissive \
    analyzer* function-sections data-sections omit-frame-pointer strict-aliasing strict-volatile-bitfields \
    visibility* semantic-interposition plt lto* fat-lto-objects use-ld=* use-linker-plugin whole-program-vtables \
    unwind-tables asynchronous-unwind-tables non-call-exceptions dwarf* debug-* var-tracking* standalone-debug \
    limit-debug-info eliminate-unused-* emit-* merge-* file-prefix-map=* coverage-* profile* test-coverage \
    auto-profile* stack-usage stack-check* stack-clash-protection stack-size-section conserve-stack split-* \
    sanitize-* delete-null-pointer-checks isolate-erroneous-* aggressive-loop-optimizations allow-store-data-races \
    inline-* early-inlining partial-inlining keep-* unroll-* peel-loops unswitch-loops loop-* move-loop-* tree-* \
    ipa-* gcse* graphite* vectorize slp-vectorize vect-* align-* reorder-* schedule-* sched-* rename-registers web \
    ivopts ira-* optimize-* expensive-optimizations strength-reduce jump-tables toplevel-reorder unit-at-a-time \
    defer-pop caller-saves crossjumping thread-jumps if-conversion* guess-branch-probability shrink-wrap* \
    prefetch-loop-arrays tracer dce dse peephole* section-anchors zero-initialized-in-bss zero-call-used-regs=* \
    patchable-function-entry=* function-alignment=* min-function-alignment=* fixed-* call-saved-* call-used-* \
    pcc-struct-return reg-struct-return tls-model=* ident record-* verbose-asm random-seed=* dump-* opt-info* \
    callgraph-info* time-* save-optimization-record pch-* addrsig integrated-* crash-diagnostics* \
    canonical-system-headers working-directory fp-* trapping-math rounding-math signaling-nans signed-zeros \
    associative-math reciprocal-math unsafe-math-optimizations excess-precision=* cx-* float-store rtti \
    threadsafe-statics use-cxa-atexit signed-bitfields";

/// The same, after `-m` or `-mno-`. Clang does not know most of them.
const HARMLESS_MACHINE: &str = "tune=* thumb-interwork long-calls longcalls relax call-prologues save-restore \
    red-zone omit-leaf-frame-pointer preferred-stack-boundary=* incoming-stack-boundary=* stack-* indirect-branch* \
    function-return=* retpoline* harden-sls=* record-mcount fentry nop-mcount skip-rax-setup fp-ret-in-387 \
    accumulate-outgoing-args tls-* fix-* small-data-limit=* text-section-literals sched-prolog apcs* asm=*";

pub fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|item| item.strip_suffix('*').map_or(word == item, |start| word.starts_with(start)))
}

/// Whether `word` is one of the list after `-f` or `-m`, turned on or off.
fn is_switch(letter: &str, list: &str, word: &str) -> bool {
    word.strip_prefix(letter).is_some_and(|name| is_listed(list, name.strip_prefix("no-").unwrap_or(name)))
}

/// The role of a flag that takes a value, and the value if it is joined.
pub fn with_value(word: &str) -> Option<(Role, Option<&str>)> {
    let mut flags = WITH_VALUE.iter().flat_map(|&(flags, role)| flags.split(' ').map(move |flag| (flag, role)));
    flags.find_map(|(flag, role)| match word.strip_prefix(flag)? {
        "" => Some((role, None)),
        joined if flag.starts_with("--") => Some((role, Some(joined.strip_prefix('=')?))),
        joined => Some((role, Some(joined))),
    })
}

/// Clang may still refuse the flag, or its value.
pub fn is_passed(word: &str) -> bool {
    let is_machine = word.starts_with("-m") && !word.starts_with("-module") && !word.starts_with("-migrate");
    is_listed(PASSED, word) || is_switch("-f", PASSED_FEATURES, word) || is_machine && !is_harmless(word)
}

pub fn is_harmless(word: &str) -> bool {
    let specs = word.strip_prefix('-').filter(|rest| rest.starts_with("-specs="));
    // Without the sign, a plain `int` bit-field is unsigned, which clang cannot do.
    word != "-fno-signed-bitfields"
        && (is_listed(HARMLESS, specs.unwrap_or(word))
            || is_switch("-f", HARMLESS_FEATURES, word)
            || is_switch("-m", HARMLESS_MACHINE, word))
}
