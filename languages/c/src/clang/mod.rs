//! The binding to libclang, and the only module with `unsafe`.
//!
//! Two invariants make each call sound. A handle borrows its `Unit`, so it cannot outlive a reparse. And handles
//! stay on the thread of `Unit::root`, which has told clang-sys where the library is.

#![allow(non_upper_case_globals)]

mod cursor;
mod types;

use std::ffi::{CStr, CString, c_int, c_uint, c_ulong};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::{Arc, OnceLock};

use clang_sys::*;
pub use cursor::{Cursor, Location};
pub use types::Type;

use crate::Error;
use crate::flags::MACRO_FILE;

pub struct Library {
    shared: Arc<SharedLibrary>,
    /// The folder of clang's own headers, such as `stddef.h`, which the library does not always find by itself.
    resources: Option<PathBuf>,
}

impl Library {
    pub fn get() -> Result<&'static Library, Error> {
        static LIBRARY: OnceLock<Result<Library, Error>> = OnceLock::new();
        LIBRARY.get_or_init(Library::load).as_ref().map_err(Error::clone)
    }

    fn load() -> Result<Library, Error> {
        // SAFETY: no libclang call has run yet, and all else in Pincer reads the environment through std's lock.
        unsafe {
            // Without this, libclang parses on a thread of its own, whose small stack long expressions overflow.
            std::env::set_var("LIBCLANG_NOTHREADS", "1");
            if let (None, Some(path)) = (std::env::var_os("LIBCLANG_PATH"), debian_library()) {
                std::env::set_var("LIBCLANG_PATH", path);
            }
        }
        let shared = load_manually().map_err(|reason| {
            Error::MissingLibrary(if reason.contains("could not be opened") { reason } else { "none was found".into() })
        })?;
        if shared.functions.clang_getCursorBinaryOperatorKind.is_none() {
            return Err(Error::MissingLibrary(format!("{} is older", shared.path().display())));
        }
        let mut library = Library { shared: Arc::new(shared), resources: None };
        library.resources = library.find_resources();
        Ok(library)
    }

    fn find_resources(&self) -> Option<PathBuf> {
        self.enter();
        let version = string(unsafe { clang_getClangVersion() });
        let version = version.split(' ').find(|word| word.starts_with(|c: char| c.is_ascii_digit()))?;
        let major = version.split('.').next()?;
        let file = self.shared.path().canonicalize().ok()?;
        let layouts = ["clang".into(), "../lib/clang".into(), format!("../llvm-{major}/lib/clang")];
        let mut folders = layouts.iter().map(|layout| file.with_file_name(layout).join(major));
        folders.find(|folder| folder.join("include/stddef.h").exists())?.canonicalize().ok()
    }

    /// clang-sys keeps the library in a thread-local.
    fn enter(&self) {
        set_library(Some(self.shared.clone()));
    }

    /// An index that keeps preambles in memory, so that none is left on disk.
    fn create_index(&self) -> CXIndex {
        type Create = unsafe extern "C" fn(*const CXIndexOptions) -> CXIndex;
        let options = CXIndexOptions {
            Size: size_of::<CXIndexOptions>() as c_uint,
            flags: CXIndexOptions_StorePreamblesInMemory,
            ..Default::default()
        };
        // SAFETY: the C function takes a pointer, though clang-sys declares that it takes the struct.
        let index = self
            .shared
            .functions
            .clang_createIndexWithOptions
            .map(|create| unsafe { std::mem::transmute::<*const (), Create>(create as *const ())(&options) });
        index.filter(|index| !index.is_null()).unwrap_or_else(|| unsafe { clang_createIndex(0, 0) })
    }
}

/// The newest libclang in Debian's layout. clang-sys's own search of `/usr/lib` takes longer than most analyses.
fn debian_library() -> Option<PathBuf> {
    let folders = std::fs::read_dir("/usr/lib").ok()?.flatten().map(|entry| entry.file_name());
    let versions = folders.filter_map(|name| name.to_str()?.strip_prefix("llvm-")?.parse::<u32>().ok());
    let path = |version| PathBuf::from(format!("/usr/lib/llvm-{version}/lib/libclang-{version}.so.1"));
    versions.filter(|&version| version >= 17 && path(version).exists()).max().map(path)
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

pub struct CompileError<'u> {
    pub location: Location<'u>,
    pub message: String,
    /// Clang reports nothing after it.
    pub is_fatal: bool,
}

/// A translation unit, with an index of its own so that units share nothing.
pub struct Unit {
    library: &'static Library,
    index: CXIndex,
    raw: CXTranslationUnit,
    path: CString,
}

// SAFETY: libclang lets a unit move between threads as long as one uses it at a time, and `Unit` is not `Sync`.
unsafe impl Send for Unit {}

impl Unit {
    pub fn parse(
        library: &'static Library,
        main: Source,
        others: &[Source],
        arguments: &[String],
        precompile: bool,
    ) -> Result<Unit, Error> {
        library.enter();
        let resources = library.resources.as_ref().map(|folder| format!("-resource-dir={}", folder.display()));
        let owned: Vec<_> = arguments.iter().chain(&resources).map(|argument| c_string(argument)).collect();
        let pointers: Vec<_> = owned.iter().map(|argument| argument.as_ptr()).collect();
        // Pragmas such as `weak` give implicit attributes.
        let options = CXTranslationUnit_VisitImplicitAttributes
            | if precompile {
                CXTranslationUnit_PrecompiledPreamble | CXTranslationUnit_CreatePreambleOnFirstParse
            } else {
                0
            };
        let mut unit = Unit { library, index: library.create_index(), raw: ptr::null_mut(), path: c_path(main.path) };
        let status = with_unsaved(main, others, |files, count| unsafe {
            let (path, length) = (unit.path.as_ptr(), pointers.len() as c_int);
            clang_parseTranslationUnit2(
                unit.index,
                path,
                pointers.as_ptr(),
                length,
                files,
                count,
                options,
                &mut unit.raw,
            )
        });
        match status {
            CXError_Success => Ok(unit),
            CXError_Crashed => Err(Error::Failed("libclang crashed on this file".into())),
            _ => Err(Error::Failed("libclang cannot read this file with its flags".into())),
        }
    }

    /// A unit that fails to reparse can only be dropped.
    pub fn reparse(self, main: Source, others: &[Source]) -> Option<Unit> {
        self.library.enter();
        let status = with_unsaved(main, others, |files, count| unsafe {
            clang_reparseTranslationUnit(self.raw, count, files, clang_defaultReparseOptions(self.raw))
        });
        (status == 0).then_some(self)
    }

    pub fn root(&self) -> Cursor<'_> {
        self.library.enter();
        Cursor::new(unsafe { clang_getTranslationUnitCursor(self.raw) })
    }

    pub fn main_file(&self) -> File<'_> {
        self.library.enter();
        File::new(unsafe { clang_getFile(self.raw, self.path.as_ptr()) })
    }

    pub fn errors(&self) -> Vec<CompileError<'_>> {
        self.library.enter();
        let errors = (0..unsafe { clang_getNumDiagnostics(self.raw) }).filter_map(|index| unsafe {
            let diagnostic = clang_getDiagnostic(self.raw, index);
            let severity = clang_getDiagnosticSeverity(diagnostic);
            let error = (severity >= CXDiagnostic_Error).then(|| CompileError {
                location: Location::new(clang_getDiagnosticLocation(diagnostic)),
                message: string(clang_getDiagnosticSpelling(diagnostic)),
                is_fatal: severity == CXDiagnostic_Fatal,
            });
            clang_disposeDiagnostic(diagnostic);
            error
        });
        errors.collect()
    }

    /// Clang's complaints about its arguments are such errors.
    pub fn has_error_in_no_file(&self) -> bool {
        self.errors().iter().any(|error| error.location.expansion().0.0.is_null())
    }

    /// Each included file, with the place in the main file that leads to it.
    pub fn inclusions(&self) -> Vec<(File<'_>, Location<'_>)> {
        extern "C" fn visit(file: CXFile, stack: *mut CXSourceLocation, depth: c_uint, found: CXClientData) {
            if let Some(outermost) = (depth as usize).checked_sub(1) {
                unsafe { (*found.cast::<Vec<(CXFile, CXSourceLocation)>>()).push((file, *stack.add(outermost))) };
            }
        }
        self.library.enter();
        let mut found: Vec<(CXFile, CXSourceLocation)> = Vec::new();
        unsafe { clang_getInclusions(self.raw, visit, (&raw mut found).cast()) };
        found.into_iter().map(|(file, location)| (File::new(file), Location::new(location))).collect()
    }

    pub fn includes(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.inclusions().iter().map(|(file, _)| file.path()).collect();
        paths.retain(|path| !path.as_os_str().is_empty());
        paths.sort();
        paths.dedup();
        paths
    }

    /// The target, as in `x86_64-pc-linux-gnu`.
    pub fn triple(&self) -> String {
        self.library.enter();
        unsafe {
            let target = clang_getTranslationUnitTargetInfo(self.raw);
            let triple = string(clang_TargetInfo_getTriple(target));
            clang_TargetInfo_dispose(target);
            triple
        }
    }

    pub fn pointer_bytes(&self) -> u8 {
        self.library.enter();
        unsafe {
            let target = clang_getTranslationUnitTargetInfo(self.raw);
            let bits = clang_TargetInfo_getPointerWidth(target);
            clang_TargetInfo_dispose(target);
            (bits / 8).clamp(1, 16) as u8
        }
    }
}

/// Whether clang compiles an empty file with these arguments.
pub fn accepts(library: &'static Library, arguments: &[String]) -> bool {
    let empty = Source { path: Path::new("/<empty>.c"), text: "" };
    Unit::parse(library, empty, &[], arguments, false).is_ok_and(|unit| unit.errors().is_empty())
}

impl Drop for Unit {
    fn drop(&mut self) {
        self.library.enter();
        unsafe {
            clang_disposeTranslationUnit(self.raw);
            clang_disposeIndex(self.index);
        }
    }
}

#[derive(Clone, Copy)]
pub struct File<'u>(CXFile, std::marker::PhantomData<&'u Unit>);

impl File<'_> {
    fn new(raw: CXFile) -> Self {
        File(raw, std::marker::PhantomData)
    }

    /// Empty for a place that is in no file.
    pub fn path(self) -> PathBuf {
        let name = string(unsafe { clang_getFileName(self.0) });
        if name.is_empty() || name == MACRO_FILE { PathBuf::new() } else { crate::paths::absolute(Path::new(&name)) }
    }
}

impl PartialEq for File<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || unsafe { clang_File_isEqual(self.0, other.0) != 0 }
    }
}

fn with_unsaved<T>(main: Source, others: &[Source], call: impl FnOnce(*mut CXUnsavedFile, c_uint) -> T) -> T {
    let sources: Vec<_> = others.iter().chain([&main]).map(|source| (c_path(source.path), source.text)).collect();
    let unsaved = |(path, text): &(CString, &str)| CXUnsavedFile {
        Filename: path.as_ptr(),
        Contents: text.as_ptr().cast(),
        Length: text.len() as c_ulong,
    };
    let mut files: Vec<_> = sources.iter().map(unsaved).collect();
    call(files.as_mut_ptr(), files.len() as c_uint)
}

fn c_path(path: &Path) -> CString {
    CString::new(path.as_os_str().as_encoded_bytes()).unwrap_or_default()
}

fn c_string(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}

/// Takes over a string that libclang returned.
fn string(raw: CXString) -> String {
    unsafe {
        let pointer = clang_getCString(raw);
        let text = if pointer.is_null() { String::new() } else { CStr::from_ptr(pointer).to_string_lossy().into() };
        clang_disposeString(raw);
        text
    }
}
