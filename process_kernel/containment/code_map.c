#include "process_kernel/containment/code_map.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/auxv.h>

#define MOST_OBJECTS 1024 /* any more are foreign */

typedef struct {
    uintptr_t start, end;
    _Atomic code_kind kind; /* relaxed: it changes before any handler of that model runs */
} region;

/* Regions are only added, so a later one hides an unloaded one that had its place. The release
 * store of `count` pairs with the acquire load in region_at. */
static struct {
    pthread_mutex_t lock; /* for writers */
    region regions[MOST_OBJECTS];
    atomic_size_t count;
    atomic_bool mixed; /* some of the system's code is linked into the program itself */
} map = {PTHREAD_MUTEX_INITIALIZER};

/* The first that lies in an object gives it its kind. */
typedef struct {
    uintptr_t address;
    code_kind kind;
} landmark;

typedef struct {
    const landmark *landmarks;
    size_t count;
    bool is_program;
} survey;

static region *region_at(uintptr_t address)
{
    for (size_t i = atomic_load_explicit(&map.count, memory_order_acquire); i-- > 0;)
        if (address >= map.regions[i].start && address < map.regions[i].end)
            return &map.regions[i];
    return NULL;
}

static code_kind kind_of(const loaded_object *object, const survey *s)
{
    for (size_t i = 0; i < s->count; i++)
        if (s->landmarks[i].address >= object->start && s->landmarks[i].address < object->end)
            return s->landmarks[i].kind;
    return !s->is_program && object_imports(object, "pthread_create") ? CODE_THREADING
                                                                      : CODE_FOREIGN;
}

static void add_object(const loaded_object *object, void *data)
{
    survey *s = data;
    const region *known = region_at(object->start);
    size_t count = atomic_load_explicit(&map.count, memory_order_relaxed);
    if (count < MOST_OBJECTS &&
        !(known && known->start == object->start && known->end == object->end)) {
        code_kind kind = kind_of(object, s);
        if (s->is_program && (is_system_code(kind) || kind == CODE_CXX)) {
            map.mixed |= kind == CODE_LIBC || kind == CODE_RUNTIME || kind == CODE_SANITIZER;
            kind = CODE_MODEL;
        }
        map.regions[count].start = object->start;
        map.regions[count].end = object->end;
        atomic_store_explicit(&map.regions[count].kind, kind, memory_order_relaxed);
        atomic_store_explicit(&map.count, count + 1, memory_order_release);
    }
    s->is_program = false;
}

#define NAMED(name) ((uintptr_t)library_function(name))

void code_map_survey(void)
{
    landmark landmarks[] = {{NAMED("gnu_get_libc_version"), CODE_LIBC},
                            {NAMED("__sanitizer_get_heap_size"), CODE_SANITIZER},
                            {NAMED("malloc"), CODE_RUNTIME},
                            {(uintptr_t)code_map_survey, CODE_MODEL},
                            {NAMED("_Unwind_Backtrace"), CODE_UNWINDER},
                            {getauxval(AT_BASE), CODE_RUNTIME},
                            {getauxval(AT_SYSINFO_EHDR), CODE_PURE},
                            {NAMED("fesetenv"), CODE_PURE},
                            {NAMED("__cxa_throw"), CODE_CXX},
                            {NAMED("_ZSt17__throw_bad_allocv"), CODE_CXX}};
    pthread_mutex_lock(&map.lock);
    map.mixed |= landmarks[0].address == 0;
    each_object(add_object, &(survey){landmarks, COUNT_OF(landmarks), true});
    pthread_mutex_unlock(&map.lock);
}

void code_map_add_model(any_function *handler)
{
    region *r = region_at((uintptr_t)handler);
    code_kind kind = code_at((uintptr_t)handler);
    if (r && (kind == CODE_FOREIGN || kind == CODE_THREADING))
        atomic_store_explicit(&r->kind, CODE_MODEL, memory_order_relaxed);
}

code_kind code_at(uintptr_t address)
{
    const region *r = region_at(address);
    return r ? atomic_load_explicit(&r->kind, memory_order_relaxed) : CODE_FOREIGN;
}

bool code_map_is_dynamic(void)
{
    return !map.mixed;
}
