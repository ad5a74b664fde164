//! Turns clang's syntax tree into `ast`. Of the headers, only what the file uses or exports is read.
//!
//! A construct is exact only when its whole shape is recognised. All else becomes one of the stand-ins of `opaque`.

#![allow(non_upper_case_globals)]

mod assembly;
mod attributes;
mod debug_types;
mod declaration;
mod encoding;
mod errors;
mod expr;
mod headers;
mod init;
mod lengths;
mod opaque;
mod parallel;
mod printed;
mod promises;
mod site;
mod stmt;
mod types;

use clang_sys::{CXCursor_FunctionDecl, CXCursor_UnexposedDecl, CXCursor_VarDecl};
use pincer_ir::SourceError;
use pincer_ir::debug_info::TypeId;
use pincer_ir::text::Span;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::errors::missing_header;
use crate::ast::{Case, File, FunctionIndex, Object, ObjectId, Type};
use crate::clang::{self, Cursor, Location, Unit};
use crate::settings::Build;

/// How deep statements and expressions may nest, since every later pass recurses on them.
const MAX_NESTING: usize = 5_000;

/// Why a function is left out although it compiles. Completes "it is not analysed, because …".
struct Unsupported(&'static str);

type Reading<T> = Result<T, Unsupported>;

const MALFORMED: Unsupported = Unsupported("it uses a construct that Pincer does not know");

struct Reader<'u> {
    text: &'u str,
    has_common_symbols: bool,
    is_linked: bool,
    encoding: encoding::Encoding<'u>,
    directives: parallel::Directives,
    /// Each with whether it is of the C library.
    system_headers: Vec<(clang::File<'u>, bool)>,
    main_file: clang::File<'u>,
    file: File,
    damage: errors::Damage,
    types: FxHashMap<clang::Type<'u>, Type>,
    /// `None` unless they are wanted.
    debug_types: Option<FxHashMap<clang::Type<'u>, TypeId>>,
    /// By first declaration.
    functions: FxHashMap<Cursor<'u>, FunctionIndex>,
    statics: FxHashMap<Cursor<'u>, usize>,
    /// By first declaration, all those at file scope that are not the C library's.
    redeclarations: FxHashMap<Cursor<'u>, Vec<Cursor<'u>>>,
    /// The definitions that have an index and are still to be read.
    pending: Vec<(Pending, Cursor<'u>)>,
    assembly_words: FxHashSet<String>,
    frame: Frame<'u>,
}

enum Pending {
    Function(FunctionIndex),
    Static(usize),
}

/// The state of reading one definition.
#[derive(Default)]
struct Frame<'u> {
    function: Option<Cursor<'u>>,
    locals: Vec<Object>,
    local_ids: FxHashMap<Cursor<'u>, usize>,
    labels: FxHashMap<Location<'u>, usize>,
    /// The cases of each `switch` that is open.
    switches: Vec<Vec<Case>>,
    /// The statement being read, which stands in for syntax from another file. Empty in a header.
    statement: Span,
    scope_end: u32,
    depth: usize,
    has_assembly: bool,
    is_parallel: bool,
    /// The locals whose initialisers are being read, and whether those have named them.
    initialising: Vec<(usize, bool)>,
    /// The places of the expressions within types that have been read.
    read_lengths: FxHashSet<Location<'u>>,
    /// Filled when first needed.
    printed: Option<printed::Printed<'u>>,
}

/// `text` is that of `main_file`, the one file whose code gets positions. It may be a header of the unit.
pub fn file<'u>(unit: &'u Unit, main_file: clang::File<'u>, text: &'u str, build: &Build) -> File {
    let mut reader = Reader {
        text,
        has_common_symbols: build.has_common_symbols,
        is_linked: build.is_linked,
        encoding: encoding::Encoding::default(),
        directives: if build.has_openmp { parallel::Directives::of(unit, text) } else { parallel::Directives::Ignored },
        system_headers: Vec::new(),
        main_file,
        file: File { triple: unit.triple(), pointer_bytes: unit.pointer_bytes(), ..File::default() },
        damage: errors::Damage::default(),
        types: FxHashMap::default(),
        debug_types: build.has_debug_info.then(FxHashMap::default),
        functions: FxHashMap::default(),
        statics: FxHashMap::default(),
        redeclarations: FxHashMap::default(),
        pending: Vec::new(),
        assembly_words: FxHashSet::default(),
        frame: Frame::default(),
    };
    let mut declarations = unit.root().children();
    declarations.retain(|&cursor| !reader.is_in_library(cursor));
    if !build.has_utf8_literals {
        reader.encoding = encoding::Encoding::other_than_utf8(&declarations);
    }
    // Assembly at file scope has no kind of its own.
    for &declaration in declarations.iter().filter(|cursor| cursor.kind() == CXCursor_UnexposedDecl) {
        reader.note_assembly(&declaration.printed(true));
    }
    declarations.retain(|cursor| matches!(cursor.kind(), CXCursor_FunctionDecl | CXCursor_VarDecl));
    reader.read_errors(unit, &declarations);
    for &declaration in &declarations {
        reader.redeclarations.entry(declaration.canonical()).or_default().push(declaration);
    }
    for &declaration in &declarations {
        reader.note_root(declaration);
    }
    while let Some((pending, cursor)) = reader.pending.pop() {
        reader.frame = Frame::default();
        let result = match pending {
            Pending::Function(index) => reader.read_body(index, cursor),
            Pending::Static(index) => reader.read_static_init(index, cursor),
        };
        if let Err(Unsupported(reason)) = result {
            reader.file.has_unknown_code = true;
            if let Some(span) = reader.name_span(cursor) {
                let message = format!("`{}` is not analysed, because {reason}", cursor.name());
                reader.file.errors.push(SourceError::new(span, message));
            }
        }
    }
    reader.expose_to_assembly();
    reader.file.assembly_words = reader.assembly_words;
    reader.file.errors.sort_by_key(|error| error.span);
    reader.file
}

impl<'u> Reader<'u> {
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Reading<T>) -> Reading<T> {
        if self.frame.depth == MAX_NESTING {
            return Err(Unsupported("it is nested too deeply"));
        }
        self.frame.depth += 1;
        let result = read(self);
        self.frame.depth -= 1;
        result
    }

    fn object(&self, id: ObjectId) -> &Object {
        match id {
            ObjectId::Static(index) => &self.file.statics[index].object,
            ObjectId::Local(index) => &self.frame.locals[index],
        }
    }
}

fn exactly<const N: usize>(cursors: Vec<Cursor>) -> Reading<[Cursor; N]> {
    cursors.try_into().map_err(|_| MALFORMED)
}
