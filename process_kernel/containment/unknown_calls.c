#include "process_kernel/containment/unknown_calls.h"

#include "process_kernel/containment/code_map.h"
#include "process_kernel/containment/redirect.h"

#include <fnmatch.h>
#include <string.h>

#define STUBS 4096
#define STUB_SIZE 16
#define MOST_WATCHED 32 /* objects */

/* Functions of the C library and the sanitizers that hold no lock, memory, thread or descriptor
 * once they have returned. A name is matched without its leading underscores and its standard's
 * prefix. */
/* clang-format off */
static const char *const known[] = {
    "str*", "stp*", "wc*", "mb*", "btowc", "mem*", "wmem*", "rawmemchr", "bcmp", "*bzero*", "ffs*",
    "is*", "to*", "ctype_*", "ato*", "*abs", "*div", "*rand*", "qsort*", "bsearch",
    "*printf*", "*scanf", "fflush*", "ferror*", "feof*", "fileno*", "uselocale", "nl_langinfo*",
    "clock*", "time", "gettimeofday", "getrusage", "sleep", "usleep", "nanosleep", "thrd_sleep",
    "sched_yield", "sched_getcpu",
    "getenv", "getpid", "gettid", "pthread_self", "errno_location", "tls_get_addr", "*jmp*",
    "cxa_*", "libc_start_main", "mcount", "fentry*", "?san_*", "ubsan_*", "sanitizer_*"};
/* clang-format on */
static const char *const allocating[] = {"*dup", "*asprintf*", "memalign", "memfd_*"};

typedef struct {
    any_function *target;
    const char *name;
} stub_entry;

/* The assembly below reads these. An entry's target is set once, before a slot leads to its stub.
 */
__attribute__((used)) stub_entry unknown_call_entries[STUBS];
__attribute__((used, tls_model("initial-exec"))) _Thread_local conduct *unknown_call_marks;
extern const char unknown_call_stubs[];
static size_t stubs_used;

_Static_assert(sizeof(stub_entry) == 16 && offsetof(conduct, marks.unknown) == 1 &&
                   offsetof(conduct, unknown_call) == 8,
               "the stubs count on it");

#define TEXT(number) #number
#define STUB_TABLE(count, stub, common)                                                        \
    __asm__(                                                                                   \
        ".pushsection .text\n.balign 16\n.globl unknown_call_stubs\n"                          \
        ".hidden unknown_call_stubs\n.type unknown_call_stubs, %function\n"                    \
        "unknown_call_stubs:\n.cfi_startproc\n.set .Lentry, 0\n.rept " TEXT(                   \
            count) "\n" stub ".balign 16\n.set .Lentry, .Lentry + 16\n.endr\n.Lmark:\n" common \
                   ".cfi_endproc\n.size unknown_call_stubs, . - unknown_call_stubs\n.popsection")

/* Each does as conduct_note_unknown, and jumps on. It uses only the registers that the dynamic
 * linker may change on the way to a function. */
#if defined(__x86_64__)
#define HAS_STUBS true
STUB_TABLE(STUBS,
           "endbr64\n"
           "leaq unknown_call_entries + .Lentry(%rip), %r11\n"
           "jmp .Lmark\n",
           "movq unknown_call_marks@gottpoff(%rip), %r10\n"
           "movq %fs:(%r10), %r10\n"
           "testq %r10, %r10\n"
           "jz 1f\n"
           "cmpb $0, 1(%r10)\n"
           "jne 1f\n"
           "pushq 8(%r11)\n.cfi_adjust_cfa_offset 8\n"
           "popq 8(%r10)\n.cfi_adjust_cfa_offset -8\n"
           "movb $1, 1(%r10)\n"
           "1: jmpq *(%r11)\n");
#elif defined(__aarch64__)
#define HAS_STUBS true
STUB_TABLE(STUBS,
           "hint 34\n" /* a target for branches */
           "adrp x16, unknown_call_entries + .Lentry\n"
           "add x16, x16, :lo12:unknown_call_entries + .Lentry\n"
           "b .Lmark\n",
           "str x0, [sp, -16]!\n.cfi_adjust_cfa_offset 16\n"
           "mrs x0, tpidr_el0\n"
           "adrp x17, :gottprel:unknown_call_marks\n"
           "ldr x17, [x17, :gottprel_lo12:unknown_call_marks]\n"
           "ldr x17, [x0, x17]\n"
           "cbz x17, 1f\n"
           "ldrb w0, [x17, 1]\n"
           "cbnz w0, 1f\n"
           "ldr x0, [x16, 8]\n"
           "str x0, [x17, 8]\n"
           "mov w0, 1\n"
           "strb w0, [x17, 1]\n"
           "1: ldr x0, [sp], 16\n.cfi_adjust_cfa_offset -16\n"
           "ldr x16, [x16]\n"
           "br x16\n");
#else
#define HAS_STUBS false
const char unknown_call_stubs[1];
#endif

#define MATCHES(name, patterns) matches(name, patterns, COUNT_OF(patterns))

static bool matches(const char *name, const char *const *patterns, size_t count)
{
    while (count > 0 && fnmatch(patterns[count - 1], name, 0) != 0)
        count--;
    return count > 0;
}

static bool is_known_by_name(const char *name)
{
    name += strspn(name, "_");
    if (strncmp(name, "isoc", 4) == 0)
        name += strcspn(name, "_") + 1;
    return MATCHES(name, known) && !MATCHES(name, allocating);
}

/* The kernel hashes what handlers allocate, and an exception that is in flight counts as memory. */
static bool is_known(const char *name, code_kind kind)
{
    if (kind == CODE_MODEL || kind == CODE_PURE || kind == CODE_CXX)
        return true;
    return strncmp(name, "XXH3_64bits", 11) == 0 || strncmp(name, "_Unwind_", 8) == 0 ||
           strncmp(name, "__ubsan_", 8) == 0 || (is_system_code(kind) && is_known_by_name(name));
}

/* No less than `stubs_used` if the slot leads elsewhere. */
static size_t stub_in(const import *i)
{
    return ((uintptr_t)*i->slot - (uintptr_t)unknown_call_stubs) / STUB_SIZE;
}

static void watch_import(const import *i, void *all_seen)
{
    size_t stub = stub_in(i);
    any_function *target =
        i->is_own || stub < stubs_used || is_stand_in(*i->slot) ? NULL : import_target(i);
    if (!target || is_known(i->name, code_at((uintptr_t)target)))
        return;
    stub = 0;
    while (stub < stubs_used && unknown_call_entries[stub].target != target)
        stub++;
    if (stub == stubs_used && stub < STUBS)
        unknown_call_entries[stubs_used++] = (stub_entry){target, strdup(i->name)};
    any_function *entrance;
    const char *code = unknown_call_stubs + stub * STUB_SIZE;
    memcpy(&entrance, &code, sizeof entrance);
    *(bool *)all_seen &= stub < STUBS && slot_write(i->slot, entrance, i->sealed);
}

typedef struct {
    loaded_object objects[MOST_WATCHED];
    size_t count;
} object_list;

static void list_if_watched(const loaded_object *object, void *data)
{
    object_list *list = data;
    code_kind kind = code_at(object->start);
    if ((kind == CODE_MODEL || kind == CODE_CXX) && list->count++ < MOST_WATCHED)
        list->objects[list->count - 1] = *object;
}

bool unknown_calls_watch(void)
{
    object_list list = {0};
    each_object(list_if_watched, &list);
    bool all_seen = HAS_STUBS && code_map_is_dynamic() && list.count <= MOST_WATCHED;
    for (size_t i = 0; all_seen && i < list.count; i++)
        each_import(&list.objects[i], watch_import, &all_seen);
    return all_seen;
}

static void forget_import(const import *i, void *unused)
{
    (void)unused;
    size_t stub = stub_in(i);
    if (stub < stubs_used)
        slot_write(i->slot, unknown_call_entries[stub].target, i->sealed);
}

static void forget_object(const loaded_object *object, void *unused)
{
    code_kind kind = code_at(object->start);
    if (kind == CODE_MODEL || kind == CODE_CXX)
        each_import(object, forget_import, unused);
}

void unknown_calls_forget(void)
{
    each_object(forget_object, NULL);
}

conduct *unknown_calls_mark(conduct *marked)
{
    conduct *before = unknown_call_marks;
    unknown_call_marks = marked;
    return before;
}

bool is_unknown_call_stub(uintptr_t address)
{
    uintptr_t offset = address - (uintptr_t)unknown_call_stubs;
    return offset < (uintptr_t)STUBS * 16 && offset % 16 == 0;
}
