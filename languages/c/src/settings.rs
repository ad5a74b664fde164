//! What the build says about the meaning of a file, beyond what clang's syntax tree shows.

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Build {
    /// Signed overflow is defined to wrap around.
    pub signed_wraps: bool,
    /// `-ffreestanding`, `-nostdlib` or `-fno-builtin`: a name of the C library need not mean the library's function.
    pub is_freestanding: bool,
    /// `-fcommon`: another file may give a tentative definition its value.
    pub has_common_symbols: bool,
    /// Other files may use a tentative definition that this one does not.
    pub is_linked: bool,
    /// The debugger wants the types of all variables.
    pub has_debug_info: bool,
    pub has_openmp: bool,
    /// Some flag lets the compiler fuse or reorder floating-point operations.
    pub has_loose_floats: bool,
    /// The names that the linker's `--wrap` redirects.
    pub wrapped: Vec<String>,
    /// Whether the bytes of a literal that is not ASCII are its UTF-8.
    pub has_utf8_literals: bool,
    /// Sentences about the build, for the report.
    pub assumptions: Vec<String>,
}
