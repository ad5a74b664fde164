/* Stands in for the world of a failing run, which witness.h describes.
 *
 * run.sh has the linker send the program's calls of each function here to its wrapper. No wrapper opens a file of
 * yours or a connection. */
#define _GNU_SOURCE
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>
#include <unistd.h>
#include <wchar.h>
#ifdef __GLIBC__
#include <printf.h>
#endif

#define WEAK __attribute__((weak))
#define COUNT(array) (sizeof(array) / sizeof *(array))

WEAK void __asan_poison_memory_region(const volatile void *, size_t);
WEAK void __lsan_ignore_object(const void *);
void __sanitizer_symbolize_pc(void *, const char *, char *, size_t);
void *__real_malloc(size_t);

/* The sanitizer then prints the calls in progress. */
static void fail(const char *what) {
    fprintf(stderr, "%s\n", what);
    abort();
}

/* Inputs. A compiler may take a few more than the witness has, since the order of operands is open. */

static size_t next_input(size_t *taken, size_t count) {
    if (*taken > count + 1000) {
        fputs("The program asks for more inputs than the witness has.\n", stderr);
        exit(0);
    }
    return ++*taken <= count ? *taken : 0;
}

#define INPUT(type, function, symbol, ...)                          \
    type function(void) __asm__(symbol);                            \
    type function(void) {                                           \
        static const type values[] = {0, __VA_ARGS__};              \
        static size_t taken;                                        \
        return values[next_input(&taken, COUNT(values) - 1)];       \
    }

/* A leak ends no run, so a menu may go on asking for ever after the text has ended. */
static int scanned(int count) {
    static size_t missing;
    if (count == EOF) next_input(&missing, 0);
    return count;
}

#define SCAN (const char *format, ...) { va_list list; va_start(list, format); int count = vscanf(format, list); va_end(list); return scanned(count); }
int __wrap_scanf SCAN
int __wrap___isoc99_scanf SCAN
int __wrap___isoc23_scanf SCAN

/* What a file holds, or what one call of read or recv gets. */
struct text {
    long descriptor;
    const char *bytes;
    size_t length;
};

#include "witness.h"

/* Conventions. */

void reach_error(void) { fail("reach_error() is called"); }
void __VERIFIER_error(void) { fail("__VERIFIER_error() is called"); }
WEAK void assert(int holds) { if (!holds) fail("the assertion fails"); }
WEAK void __VERIFIER_assert(int holds) { if (!holds) fail("the assertion fails"); }
WEAK void assume(int holds) { if (!holds) exit(0); }
WEAK void __VERIFIER_assume(int holds) { if (!holds) exit(0); }
WEAK void assume_abort_if_not(int holds) { if (!holds) exit(0); }

/* The heap. */

/* Allocations are counted together with the other calls that may fail. */
static int call_fails(void) {
    static unsigned long count;
    count++;
    for (size_t i = 0; i < COUNT(failing_calls); i++)
        if (failing_calls[i] == count) return errno = ENOMEM;
    return 0;
}

/* The sanitizer would allow one byte of an empty block. */
static void *sized(void *block, size_t size) {
    if (block && !size && __asan_poison_memory_region) __asan_poison_memory_region(block, 1);
    return block;
}

void *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t), *__real_aligned_alloc(size_t, size_t);

void *__wrap_malloc(size_t size) { return call_fails() ? NULL : sized(__real_malloc(size), size); }
void *__wrap_calloc(size_t n, size_t size) { return call_fails() ? NULL : sized(__real_calloc(n, size), n && size); }
void *__wrap_realloc(void *old, size_t size) { return call_fails() ? NULL : sized(__real_realloc(old, size), size); }
void *__wrap_reallocarray(void *old, size_t n, size_t size) { return __wrap_realloc(old, n && size > SIZE_MAX / n ? SIZE_MAX : n * size); }
void *__wrap_aligned_alloc(size_t to, size_t size) { return call_fails() ? NULL : sized(__real_aligned_alloc(to, size), size); }

static void *duplicate(const void *bytes, size_t size, size_t zeros) {
    char *copy = __wrap_malloc(size + zeros);
    if (copy) memset((char *)memcpy(copy, bytes, size) + size, 0, zeros);
    return copy;
}

char *__wrap_strdup(const char *text) { return duplicate(text, strlen(text), 1); }
char *__wrap_strndup(const char *text, size_t most) { return duplicate(text, strnlen(text, most), 1); }
wchar_t *__wrap_wcsdup(const wchar_t *text) { return duplicate(text, wcslen(text) * sizeof *text, sizeof *text); }

/* Arguments and the environment are moved to the heap, where the sanitizer knows their bounds. */

static void *moved(const void *bytes, size_t size) {
    void *copy = memcpy(__real_malloc(size), bytes, size);
    if (__lsan_ignore_object) __lsan_ignore_object(copy);
    return copy;
}

char *__real_getenv(const char *);

char *__wrap_getenv(const char *name) {
    for (size_t i = 0; variables[i]; i += 2) {
        char *value = strcmp(variables[i], name) ? NULL : __real_getenv(name);
        if (value) return moved(value, strlen(value) + 1);
    }
    return NULL;
}

/* Files and descriptors. */

FILE *__wrap_fopen(const char *name, const char *mode) {
    static size_t opened;
    size_t letters = strlen(name) + strlen(mode);
    if (call_fails() || !letters) return errno = ENOENT, NULL;
    FILE *file = tmpfile();
    if (!file) fail("cannot make a temporary file");
    if (++opened < COUNT(files)) fwrite(files[opened].bytes, 1, files[opened].length, file);
    rewind(file);
    return file;
}

FILE *__wrap_fopen64(const char *name, const char *mode) { return __wrap_fopen(name, mode); }

ssize_t __wrap_read(int descriptor, void *buffer, size_t most) {
    static char is_read[COUNT(pieces)];
    for (size_t i = 1; i < COUNT(pieces); i++) {
        if (pieces[i].descriptor != descriptor || is_read[i]) continue;
        is_read[i] = 1;
        size_t length = pieces[i].length < most ? pieces[i].length : most;
        memcpy(buffer, pieces[i].bytes, length);
        return length;
    }
    return 0;
}

ssize_t __real_write(int, const void *, size_t);

ssize_t __wrap_write(int descriptor, const void *bytes, size_t count) {
    if (descriptor == 1 || descriptor == 2) return __real_write(descriptor, bytes, count);
    for (size_t i = 0; i < count; i++) (void)((const volatile char *)bytes)[i];
    return count;
}

ssize_t __wrap_recv(int descriptor, void *buffer, size_t most) { return __wrap_read(descriptor, buffer, most); }
ssize_t __wrap_send(int descriptor, const void *bytes, size_t count) { return __wrap_write(descriptor, bytes, count); }
int __wrap_socket(void) { return call_fails() ? -1 : 3; }
int __wrap_accept(void) { return call_fails() ? -1 : 3; }
int __wrap_connect(void) { return -!!call_fails(); }
int __wrap_bind(void) { return -!!call_fails(); }
int __wrap_listen(void) { return -!!call_fails(); }
int __wrap_close(void) { return 0; }
int __wrap_shutdown(void) { return 0; }
int __wrap_setsockopt(void) { return 0; }
int __wrap_sleep(void) { return 0; }
int __wrap_usleep(void) { return 0; }

/* What the sanitizers do not check by themselves. */

#define ABSOLUTE(type, least) (type value) { if (value == least) fail("the absolute value overflows"); return value < 0 ? -value : value; }
int __wrap_abs ABSOLUTE(int, INT_MIN)
long __wrap_labs ABSOLUTE(long, LONG_MIN)
long long __wrap_llabs ABSOLUTE(long long, LLONG_MIN)
intmax_t __wrap_imaxabs ABSOLUTE(intmax_t, INTMAX_MIN)

char *__wrap_gets(char *line) {
    size_t length = 0;
    int byte;
    while ((byte = getchar()) != EOF && byte != '\n') line[length++] = byte;
    if (byte == EOF && !length) return NULL;
    line[length] = 0;
    return line;
}

void *__wrap_mempcpy(void *to, const void *from, size_t size) { return (char *)memcpy(to, from, size) + size; }
char *__wrap_stpcpy(char *to, const char *from) { return (char *)__wrap_mempcpy(to, from, strlen(from) + 1) - 1; }
void __wrap_explicit_bzero(void *to, size_t size) { memset(to, 0, size); }
wchar_t *__wrap_wmemcpy(wchar_t *to, const wchar_t *from, size_t n) { return memcpy(to, from, n * sizeof *to); }
wchar_t *__wrap_wmemmove(wchar_t *to, const wchar_t *from, size_t n) { return memmove(to, from, n * sizeof *to); }
wchar_t *__wrap_wcscpy(wchar_t *to, const wchar_t *from) { return __wrap_wmemcpy(to, from, wcslen(from) + 1); }

wchar_t *__wrap_wmemset(wchar_t *to, wchar_t character, size_t n) {
    for (size_t i = 0; i < n; i++) to[i] = character;
    return to;
}

wchar_t *__wrap_wcsncpy(wchar_t *to, const wchar_t *from, size_t n) {
    for (size_t i = 0; i < n; i++) to[i] = *from ? *from++ : 0;
    return to;
}

int __wrap_wcsncmp(const wchar_t *a, const wchar_t *b, size_t n) {
    for (; n && *a == *b && *a; n--) a++, b++;
    return n ? (*a > *b) - (*a < *b) : 0;
}

int __wrap_wcscmp(const wchar_t *a, const wchar_t *b) { return __wrap_wcsncmp(a, b, SIZE_MAX); }

/* glibc prints a null string as "(null)", and the sanitizers do not notice that a wide one is freed. */
static void check_strings(const char *format, va_list given) {
#ifdef __GLIBC__
    int types[64] = {0};
    size_t count = parse_printf_format(format, COUNT(types), types);
    va_list list;
    va_copy(list, given);
    for (size_t i = 0; i < count && i < COUNT(types); i++) {
        int type = types[i] & ~PA_FLAG_MASK;
        if (type == PA_STRING || type == PA_WSTRING) {
            const volatile char *text = va_arg(list, const char *);
            if (!text) fail("a null pointer is given for %s");
            if (!strchr(format, '.')) (void)*text;
        } else if (type == PA_DOUBLE || type == PA_FLOAT) {
            if (types[i] & PA_FLAG_LONG_DOUBLE) (void)va_arg(list, long double); else (void)va_arg(list, double);
        } else if (types[i] & PA_FLAG_LONG_LONG) {
            (void)va_arg(list, long long);
        } else {
            (void)va_arg(list, long);
        }
    }
    va_end(list);
#endif
}

#define PRINT(call) { va_list list; va_start(list, format); check_strings(format, list); int result = call; va_end(list); return result; }
int __wrap_printf(const char *format, ...) PRINT(vprintf(format, list))
int __wrap_fprintf(FILE *to, const char *format, ...) PRINT(vfprintf(to, format, list))
int __wrap_sprintf(char *to, const char *format, ...) PRINT(vsprintf(to, format, list))
int __wrap_snprintf(char *to, size_t most, const char *format, ...) PRINT(vsnprintf(to, most, format, list))

int __wrap_swprintf(wchar_t *to, size_t most, const wchar_t *format, ...) {
    va_list list;
    va_start(list, format);
    int result = vswprintf(to, most, format, list);
    va_end(list);
    for (size_t i = 0; i < (result < 0 ? most : result + 1u); i++) (void)((volatile wchar_t *)to)[i];
    return result;
}

/* After a call of a null pointer, only the return address says where that was. */

static struct sigaction sanitizer_action;

static void on_fault(int signal, siginfo_t *information, void *context) {
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
    char *caller = NULL, place[4096];
#if defined __x86_64__
    if (!machine->gregs[REG_RIP]) caller = *(char **)machine->gregs[REG_RSP];
#elif defined __aarch64__
    if (!machine->pc) caller = (char *)machine->regs[30];
#endif
    if (caller) {
        __sanitizer_symbolize_pc(caller, "%s:%l", place, sizeof place);
        fprintf(stderr, "%s: a null pointer is called\n", place);
    }
    sanitizer_action.sa_sigaction(signal, information, context);
}

int __real_main(int, char **, char **);

int __wrap_main(int count, char **arguments, char **environment) {
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigaction(SIGSEGV, NULL, &sanitizer_action);
    if (sanitizer_action.sa_flags & SA_SIGINFO) sigaction(SIGSEGV, &action, NULL);
    /* Names and values alternate. They are set here, since they may be too long for exec, or mean something to it. */
    for (size_t i = 0; variables[i]; i += 2) setenv(variables[i], variables[i + 1], 1);
    setvbuf(stdout, NULL, _IONBF, 0);
    arguments = moved(arguments, (count + 1) * sizeof *arguments);
    for (int i = 0; i < count; i++) {
        const char *text = i == 0 && program_name ? program_name : arguments[i];
        arguments[i] = moved(text, strlen(text) + 1);
    }
    return __real_main(count, arguments, environment);
}
