#include "process_kernel/containment/system_code.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <link.h>
#include <pthread.h>
#include <string.h>
#include <sys/auxv.h>
#include <unwind.h>

#define DEEPEST_WALK 256

/* These take no lock at all. */
static const char *const lock_free[] = {
    "memcpy",        "memmove",         "mempcpy",       "memset",        "memcmp",
    "memchr",        "strlen",          "strnlen",       "strcmp",        "strncmp",
    "strcpy",        "stpcpy",          "strncpy",       "strcat",        "strchr",
    "strrchr",       "strstr",          "__memcpy_chk",  "__memmove_chk", "__memset_chk",
    "__asan_memcpy", "__asan_memmove",  "__asan_memset", "sleep",         "usleep",
    "nanosleep",     "clock_nanosleep", "sched_yield",   "clock_gettime"};

/* These hold none when they read their arguments, call back, or raise a signal. */
static const char *const lock_free_at_faults[] = {
    "abort",   "raise",    "__assert_fail", "qsort",          "qsort_r",
    "bsearch", "snprintf", "sprintf",       "__snprintf_chk", "__sprintf_chk"};

typedef struct {
    uintptr_t start, end;
} range;

/* Written once. */
static struct {
    uintptr_t landmarks[5];
    range objects[5];
    size_t object_count;
    int (*vsnprintf)(char *, size_t, const char *, va_list);
    bool mixed; /* some of it is linked into the program itself */
    uintptr_t lock_free[2 * COUNT_OF(lock_free)];
    uintptr_t lock_free_at_faults[2 * COUNT_OF(lock_free_at_faults)];
} known;

/* A program that is not position-independent shows its own stub for a function whose address it
 * takes. */
void *library_function(const char *name)
{
    void *found = dlsym(RTLD_DEFAULT, name);
    Dl_info facts;
    const Elf64_Sym *symbol = NULL;
    if (found && (uintptr_t)found < UINT32_MAX &&
        dladdr1(found, &facts, (void **)&symbol, RTLD_DL_SYMENT) &&
        (!symbol || symbol->st_shndx == SHN_UNDEF))
        return dlsym(RTLD_NEXT, name);
    return found;
}

static int note_object(struct dl_phdr_info *object, size_t size, void *is_program)
{
    (void)size;
    range extent = {UINTPTR_MAX, 0};
    for (const Elf64_Phdr *p = object->dlpi_phdr; p < object->dlpi_phdr + object->dlpi_phnum; p++)
        if (p->p_type == PT_LOAD)
            extent = (range){MIN(extent.start, object->dlpi_addr + p->p_vaddr),
                             MAX(extent.end, object->dlpi_addr + p->p_vaddr + p->p_memsz)};
    bool marked = false;
    for (size_t i = 0; i < COUNT_OF(known.landmarks); i++)
        marked |= known.landmarks[i] >= extent.start && known.landmarks[i] < extent.end;
    if (marked && *(bool *)is_program)
        known.mixed = true;
    else if (marked)
        known.objects[known.object_count++] = extent;
    *(bool *)is_program = false;
    return 0;
}

static uintptr_t function_start(char *entry)
{
    return entry ? (uintptr_t)_Unwind_FindEnclosingFunction(entry + 1) : 0;
}

/* A wrapper, such as a sanitizer's, may jump to the C library's own function, so both count. */
static void find_functions(const char *const *names, size_t count, uintptr_t *starts)
{
    void *libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
    for (size_t i = 0; i < count; i++) {
        starts[2 * i] = function_start(library_function(names[i]));
        starts[2 * i + 1] = libc ? function_start(dlsym(libc, names[i])) : 0;
    }
    if (libc)
        dlclose(libc);
}

static _Unwind_Reason_Code look_no_further(struct _Unwind_Context *frame, void *unused)
{
    (void)frame, (void)unused;
    return _URC_END_OF_STACK;
}

static void survey(void)
{
    known.landmarks[0] = (uintptr_t)library_function("gnu_get_libc_version");
    known.landmarks[1] = (uintptr_t)library_function("malloc");
    known.landmarks[2] = (uintptr_t)library_function("_Unwind_Backtrace");
    known.landmarks[3] = getauxval(AT_BASE);
    known.landmarks[4] = getauxval(AT_SYSINFO_EHDR);
    void *formatter = library_function("vsnprintf");
    memcpy(&known.vsnprintf, &formatter, sizeof formatter);
    known.mixed = known.landmarks[0] == 0;
    dl_iterate_phdr(note_object, &(bool){true});
    find_functions(lock_free, COUNT_OF(lock_free), known.lock_free);
    find_functions(lock_free_at_faults, COUNT_OF(lock_free_at_faults), known.lock_free_at_faults);
    _Unwind_Backtrace(look_no_further, NULL); /* its first use takes a lock */
}

void system_code_survey(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, survey);
}

bool is_system_code(uintptr_t address)
{
    for (size_t i = 0; i < known.object_count; i++)
        if (address >= known.objects[i].start && address < known.objects[i].end)
            return true;
    return false;
}

NEVER_INLINE int format_in_frame(char *text, size_t size, const char *format, va_list arguments)
{
    volatile int length =
        known.vsnprintf(text, size, format, arguments); /* so it is no tail call */
    return length;
}

static bool is_among(uintptr_t function, const uintptr_t *list, size_t count)
{
    while (count > 0 && list[count - 1] != function)
        count--;
    return count > 0;
}

typedef struct {
    uintptr_t last_frame;
    bool at_rest;      /* system code from here up is at a fault, or has called back */
    unsigned frames;   /* from the interrupted one on */
    uintptr_t entered; /* the outermost function of the system code that is being walked through */
    bool locked;
} walk;

/* What counts is the function by which other code entered the system's. */
static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *frame, void *data)
{
    walk *w = data;
    int interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(frame, &interrupted);
    if (w->frames == 0 && !interrupted)
        return _URC_NO_REASON;
    if (is_system_code(address)) {
        w->entered = _Unwind_GetRegionStart(frame);
    } else {
        bool safe_at_rest =
            is_among(w->entered, known.lock_free_at_faults, COUNT_OF(known.lock_free_at_faults)) ||
            _Unwind_GetRegionStart(frame) == (uintptr_t)format_in_frame;
        w->locked |= w->entered &&
                     !is_among(w->entered, known.lock_free, COUNT_OF(known.lock_free)) &&
                     !(w->at_rest && safe_at_rest);
        w->entered = 0;
        w->at_rest = true;
    }
    bool done =
        _Unwind_GetCFA(frame) >= w->last_frame || (++w->frames > DEEPEST_WALK && !w->entered);
    return done || w->locked ? _URC_END_OF_STACK : _URC_NO_REASON;
}

bool can_leave_frames(uintptr_t frame, bool is_fault)
{
    walk w = {frame, is_fault};
    _Unwind_Backtrace(visit_frame, &w);
    return !w.locked && !w.entered && (is_fault || (w.frames > 0 && !known.mixed));
}
