cd -- "$(dirname -- "$0")" || exit 2
work=$(mktemp -d) || exit 2
trap 'rm -rf "$work"' EXIT
trap 'exit 2' HUP INT TERM

give_up() {
  printf '%s\n' "$1" >&2
  exit 2
}

accepts() {
  $CC -Werror "$1" -fsyntax-only -x c /dev/null 2>/dev/null
}

if [ -z "$CC" ]; then
  for CC in cc clang $(seq -f clang-%g 30 -1 14) cc; do accepts "$needed" && break; done
fi
accepts "$needed" || give_up "This needs a compiler with $needed, which $CC lacks. Try: CC=clang sh run.sh"

those_accepted() {
  for flag; do
    if accepts "$flag"; then printf ' %s' "$flag"; fi
  done
}

flags="$(those_accepted $machine $wanted) -g -O0 -w -fno-pic -fno-pie -fno-common -fno-builtin -fno-omit-frame-pointer $needed"
# Newer compilers refuse code that older ones took.
dialect=$(those_accepted $dialect -fpermissive -Wno-everything)

link() {
  LC_ALL=C $CC $flags -no-pie -o "$work/program" "$work"/*.o "$@" $wraps -lm 2>"$work/log"
}

# Going through assembly lets the harness replace the input functions that the program defines.
assemble() {
  cat replaced.s >>"$work/$1.s" && $CC $flags -g0 -c -o "$work/$1.o" "$work/$1.s"
}

compile_member() {
  unit=unit-$1
  own=$(those_accepted $2 -fpermissive -Wno-everything)
  shift 2
  $CC $own $flags -S -o "$work/$unit.s" "$@" && assemble "$unit"
}

compile -S -o "$work/program.s" && assemble program && compile_members &&
  $CC $flags -std=gnu11 -c -o "$work/harness.o" harness.c || give_up "The program does not compile."
if ! link; then
  # The run calls nothing of what other files define, so room for it is enough.
  sed -n "s/.*undefined \(reference to .\|symbol: \)\([A-Za-z0-9_]*\).*/char \2[65536];/p" "$work/log" >"$work/rest.c"
  link "$work/rest.c" || { cat "$work/log" >&2; give_up "The program does not link."; }
fi

ulimit -s 262144 2>/dev/null
common=handle_abort=1:handle_sigill=1:allocator_may_return_null=1:exitcode=99
export ASAN_OPTIONS="$common:detect_stack_use_after_return=1:redzone=128:$options" MSAN_OPTIONS="$common:$options"
export LSAN_OPTIONS=use_stacks=0:use_registers=0 UBSAN_OPTIONS="print_stacktrace=1:$common:halt_on_error=$halts"
# Not every failure ends a program, and it may go on for ever once its text has run out.
seconds=${PINCER_RUN_SECONDS:-10}
(ulimit -t "$seconds" && start) <stdin 2>"$work/log"
status=$?
cat "$work/log" >&2

says() {
  sed 's/$/:/' "$work/log" | LC_ALL=C grep -aqF -e "$1"
}

if says "LeakSanitizer: detected" && [ "$kind" = memory-leak ]; then
  printf '%s\n' "Reproduced: the sanitizer names the allocation. The last pointer is lost at $name:$line." >&2
  exit 1
elif says "Argument list too long"; then
  give_up "The program cannot be started."
elif [ "$status" -eq 137 ] && ! says "$name:$line:"; then
  printf '%s\n' "Not reproduced: the program was killed, as it is after $seconds s of processor time." >&2
  exit 0
elif ! says "runtime error:" && ! says "Sanitizer:" && [ "$status" -lt 128 ]; then
  printf '%s\n' "Not reproduced: the program ended with status $status, and no sanitizer saw a failure. $hint" >&2
  exit 0
elif says "$name:$line:"; then
  printf '%s\n' "Reproduced: $kind at $name:$line." >&2
  exit 1
fi
printf '%s\n' "The program has failed, but not on line $line of $name. $hint" >&2
exit 3
