//! Tells the headers of the C library from all others. Any folder can be made a system one with `-isystem`, and what
//! its headers declare may be any code.

use std::path::Path;

use super::Reader;
use crate::clang::Cursor;
use crate::scan::is_among;

/// The headers of ISO C and POSIX that declare functions or variables, and glibc's usual additions.
const HEADERS: &str = "aio alloca assert byteswap complex ctype dirent dlfcn endian err errno error execinfo fcntl \
    fenv fmtmsg fnmatch ftw getopt glob grp iconv ifaddrs inttypes langinfo libgen libintl locale malloc math \
    monetary mqueue netdb nl_types poll pthread pwd regex sched search semaphore setjmp signal spawn stdatomic stdbit \
    stdio stdlib string strings syslog termios threads time uchar ucontext ulimit unistd utime utmpx wchar wctype \
    wordexp";

/// The folders of a C library's further headers.
const FOLDERS: &str = "arpa bits gnu machine malloc net netinet secure ssp sys xlocale";

pub fn is_of_library(path: &Path) -> bool {
    let is_named = |names: &str, name: Option<&std::ffi::OsStr>| {
        let name = name.and_then(|name| name.to_str()).map(|name| name.trim_start_matches('_'));
        name.is_some_and(|name| is_among(names, name))
    };
    let has = |folder: &Path, header| folder.join(header).exists();
    let Some(folder) = path.parent() else { return false };
    // Debian keeps some headers in a folder for the target.
    let is_in_folder = is_named(FOLDERS, folder.file_name()) && folder.ancestors().take(3).any(|it| has(it, "stdio.h"));
    let is_compilers = has(folder, "__stddef_max_align_t.h");
    is_compilers || is_in_folder || is_named(HEADERS, path.file_stem()) && has(folder, "stdio.h")
}

impl<'u> Reader<'u> {
    pub(super) fn is_in_library(&mut self, cursor: Cursor<'u>) -> bool {
        let location = cursor.location();
        if !location.is_in_system_header() {
            return false;
        }
        let (file, _) = location.expansion();
        // Declarations come in runs from one file.
        if let Some(&(_, is_in_library)) = self.system_headers.iter().rfind(|(known, _)| *known == file) {
            return is_in_library;
        }
        let is_in_library = is_of_library(&file.path());
        self.system_headers.push((file, is_in_library));
        is_in_library
    }
}
