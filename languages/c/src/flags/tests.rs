use super::*;
use crate::dependencies::Dependencies;

fn read(command: &str) -> Flags {
    let words = words::of_command(command).unwrap();
    Flags::of_command(&words, Path::new("/project"), &mut Dependencies::default()).finish()
}

fn arguments(command: &str) -> String {
    read(command).arguments()[ALWAYS.len()..].join(" ")
}

#[test]
#[cfg(unix)]
fn flags_that_shape_the_program_are_kept() {
    let command = "cc -O2 -Iinclude -isystem /sdk --include-directory=x -std=c11 -target arm-none-eabi -Wall -c a.c";
    assert_eq!(arguments(command), "--target=arm-none-eabi -O2 -std=c11 -I/project/include -isystem/sdk -I/project/x");
    assert_eq!(read(command).notes(false), []);
}

#[test]
fn macros_come_in_the_compilers_order() {
    let flags =
        read("cc -Wp,-MD,a.d,-UA -DA=1 -Xpreprocessor -DC -D 'B(x)=x y' -Xclang -D -Xclang D= --define-macro=E");
    let lines = ["#define A 1", "#define B(x) x y", "#define E 1", "#undef A", "#define C 1", "#define D "];
    assert_eq!(flags.macros.replace(" /**/", "").lines().collect::<Vec<_>>(), lines);
    assert!(flags.dropped.is_empty());
}

#[test]
fn flags_that_load_or_write_are_dropped() {
    let command = "cc -Xclang -load -Xclang p.so -fplugin=p.so -fpass-plugin=p.so -o a.o -MD -MF a.d -MJ a.json \
                   -D @more -Wp,-MD,a.d -save-temps -ftime-trace -fmodules -fmodules-cache-path=c --config=f -B tools \
                   -include-pch a.pch -module-dependency-dir d -mllvm -DA --serialize-diagnostics d -Xclang -mllvm -I";
    assert_eq!(arguments(command), "");
}

#[test]
fn only_what_may_matter_gets_a_note() {
    let quiet = "ccache gcc -g3 -Wall -pipe -MMD -MP -ffunction-sections -fno-strict-aliasing -flto=auto -o a.o -c a.c \
                 -fvisibility=hidden -mtune=generic --specs=nano.specs -Wl,--gc-sections -lm --param x=1 -Wa,-adhlns";
    assert_eq!(read(quiet).notes(false), []);
    for flag in [
        "-funsigned-bitfields",
        "-fplugin=p.so",
        "$CFLAGS",
        "-Xarch_arm64",
        "-DA=\u{fffd}",
        "-I-",
        "@absent",
        "-fexec-charset=IBM1047",
    ] {
        let flags = read(&format!("gcc {flag} -c a.c"));
        assert!(flags.notes(false)[0].message.contains(flag) && flags.build(true).assumptions[0].contains(flag));
    }
    assert!(read("g++ -c a.c").notes(false)[0].message.contains("C++"));
    assert!(read("./mycc -c a.c").notes(false)[0].message.contains("`mycc`"));
}

#[test]
fn the_compilers_name_gives_the_target() {
    for (command, target) in [
        ("avr-gcc", "avr"),
        ("avr-gcc-7.3.0", "avr"),
        ("/usr/bin/ccache /opt/bin/arm-none-eabi-gcc", "arm-none-eabi"),
        ("CCACHE_DIR=/c env A=b sccache distcc aarch64-linux-gnu-gcc-12", "aarch64-linux-gnu"),
        ("cd sub && ./wrapper.sh --quiet arm-linux-gnueabihf-cc", "arm-linux-gnueabihf"),
        ("riscv64-unknown-elf-gcc -march=rv32imac", "riscv32-unknown-elf"),
        ("riscv64-unknown-elf-gcc -mabi=ilp32", "riscv32-unknown-elf"),
        ("riscv-none-elf-gcc", "riscv32-none-elf"),
        ("x86_64-w64-mingw32-gcc-10-posix", "x86_64-w64-mingw32"),
        (r"C:\tools\ARM-NONE-EABI-GCC.EXE", "arm-none-eabi"),
        ("aarch64-linux-android21-clang --target=armv7a-linux-androideabi", "armv7a-linux-androideabi"),
        ("clang-cl-19", "x86_64-pc-windows-msvc"),
        ("clang --driver-mode=cl", "x86_64-pc-windows-msvc"),
        (r"C:\VC\Hostx64\x86\cl.exe", "i686-pc-windows-msvc"),
        ("cc -arch armv7", "armv7-apple-darwin"),
        ("cc -mmcu=atmega8", "avr"),
        ("xc16-gcc", "xc16-gcc"),
        ("sdcc", "sdcc"),
        ("gcc-12", ""),
        ("musl-gcc", ""),
        ("afl-clang-fast", ""),
        ("my-own-gcc", ""),
        ("icc", ""),
    ] {
        assert_eq!(read(&format!("{command} -c a.c")).target.unwrap_or_default(), target, "{command}");
    }
}

#[test]
#[cfg(unix)]
fn the_flags_of_cl_are_translated() {
    let flags =
        read(r"cl.exe /nologo /DA#2 -D B /Iinc\sub /J /Zp4 /std:c11 /MD /W4 /Foa.obj /Za /c /Users/a.c /link /X");
    assert_eq!(flags.macros.replace(" /**/", ""), "#define A 2\n#define B 1\n#define _MT 1\n#define _DLL 1\n");
    assert_eq!(flags.options, ["-funsigned-char", "-fpack-struct=4", "-std=c11"]);
    assert_eq!((&flags.folders[0], &*flags.dropped), (&PathBuf::from("/project/inc/sub"), &["/Za".to_owned()][..]));
}

#[test]
fn each_compiler_has_its_own_last_word_on_wrapping() {
    for (flags, in_gcc, in_clang) in [
        ("", false, false),
        ("-fno-strict-overflow", true, true),
        ("-fno-wrapv -fwrapv", true, true),
        ("-fwrapv -fno-wrapv", false, false),
        ("-fwrapv -fstrict-overflow", false, true),
        ("-fno-wrapv -fno-strict-overflow", true, false),
        ("-fwrapv -ftrapv", false, false),
        ("-ftrapv -fwrapv", true, false),
    ] {
        let wraps = ["gcc", "clang"].map(|compiler| read(&format!("{compiler} {flags}")).signed_wraps());
        assert_eq!(wraps, [in_gcc, in_clang], "{flags}");
    }
}

#[test]
fn the_build_knows_what_the_syntax_tree_does_not_show() {
    let build = |command: &str| read(command).build(true);
    let linking = "cc -Wl,--wrap=a,-wrap,b -Wl,--wrap -Wl,c -Xlinker --wrap=d -Xlinker --wrap -Xlinker e";
    assert_eq!(build(linking).wrapped, ["a", "b", "c", "d", "e"]);
    assert!(["cc -ffreestanding", "cc -nostdlib", "cc -fno-builtin"].iter().all(|it| build(it).is_freestanding));
    assert!(!build("cc -ffreestanding -fhosted").is_freestanding);
    assert!(build("cc -fcommon").has_common_symbols && build("gcc-9").has_common_symbols);
    assert!(!build("gcc-9 -fno-common").has_common_symbols && !build("gcc-12").has_common_symbols);
    assert!(build("cc -fopenmp=libomp").has_openmp && !build("cc -fopenmp -fno-openmp").has_openmp);
    assert!(build("cc -finput-charset=utf-8").has_utf8_literals && build("cl /utf-8").has_utf8_literals);
    assert!(!build("cc -fexec-charset=latin1").has_utf8_literals && !build("cl").has_utf8_literals);
}
