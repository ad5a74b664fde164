//! How much While text Pincer takes on.

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// About half a million lines.
pub const MAX_TOKENS: usize = 3_000_000;

/// Brackets, bodies and prefix operators inside one another. A chain such as a long sum does not nest.
pub const MAX_NESTING: usize = 2_000;

/// In one written number.
pub const MAX_DIGITS: usize = 10_000;

/// Further errors are left out.
pub const MAX_ERRORS: usize = 100;

/// The broken statements of a function times its variables, all of which each may change.
pub const MAX_CLOBBER_WORK: usize = 10_000_000;

/// Runs one level of a recursion over the tree, on a new stack when the thread's own runs low.
#[inline]
pub fn with_stack<T>(depth: usize, level: impl FnOnce() -> T) -> T {
    // Asking for the stack's size costs a system call the first time, which ordinary programs never need.
    const SHALLOW: usize = 12;
    if depth < SHALLOW { level() } else { stacker::maybe_grow(256 << 10, 4 << 20, level) }
}
