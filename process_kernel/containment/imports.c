#include "process_kernel/containment/imports.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__x86_64__)
#define BINDS_CALL(type) ((type) == R_X86_64_JUMP_SLOT)
#define BINDS_ADDRESS(type) ((type) == R_X86_64_GLOB_DAT)
#elif defined(__aarch64__)
#define BINDS_CALL(type) ((type) == R_AARCH64_JUMP_SLOT)
#define BINDS_ADDRESS(type) ((type) == R_AARCH64_GLOB_DAT)
#else
#define BINDS_CALL(type) ((void)(type), false)
#define BINDS_ADDRESS(type) ((void)(type), false)
#endif

#define VERSION_NUMBER 0x7fff

typedef struct {
    void (*visit)(const loaded_object *, void *);
    void *data;
} object_walk;

static int describe(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)size;
    loaded_object object = {info->dlpi_addr, UINTPTR_MAX, .path = info->dlpi_name,
                            .segments = info->dlpi_phdr, .segment_count = info->dlpi_phnum};
    for (const Elf64_Phdr *p = info->dlpi_phdr; p < info->dlpi_phdr + info->dlpi_phnum; p++) {
        uintptr_t start = object.base + p->p_vaddr;
        if (p->p_type == PT_LOAD) {
            object.start = MIN(object.start, start);
            object.end = MAX(object.end, start + p->p_memsz);
        } else if (p->p_type == PT_DYNAMIC) {
            object.dynamic = at_address(start);
        } else if (p->p_type == PT_GNU_RELRO) {
            object.sealed = start;
            object.sealed_end = start + p->p_memsz;
        }
    }
    const object_walk *walk = data;
    walk->visit(&object, walk->data);
    return 0;
}

void each_object(void (*visit)(const loaded_object *, void *), void *data)
{
    dl_iterate_phdr(describe, &(object_walk){visit, data});
}

typedef struct {
    uintptr_t address;
    loaded_object *found;
} object_search;

static void keep_if_holder(const loaded_object *object, void *data)
{
    const object_search *search = data;
    if (search->address >= object->start && search->address < object->end)
        *search->found = *object;
}

bool object_at(uintptr_t address, loaded_object *found)
{
    *found = (loaded_object){0};
    each_object(keep_if_holder, &(object_search){address, found});
    return found->end != 0;
}

static uint64_t dynamic_value(const loaded_object *object, int64_t tag)
{
    for (const Elf64_Dyn *entry = object->dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* Loaders differ on whether they have added the base to these. */
static const void *dynamic_table(const loaded_object *object, int64_t tag)
{
    uint64_t address = dynamic_value(object, tag);
    return at_address(address && address < object->base ? object->base + address : address);
}

typedef struct {
    const loaded_object *object;
    const Elf64_Sym *symbols;
    const char *names;
    size_t page_size;
} symbol_tables;

/* NULL if it asks for none. */
static const char *version_of(const import *i)
{
    const Elf64_Half *versions = dynamic_table(i->object, DT_VERSYM);
    for (const char *at = versions ? dynamic_table(i->object, DT_VERNEED) : NULL; at;) {
        const Elf64_Verneed *need = (const Elf64_Verneed *)at;
        const char *part = at + need->vn_aux;
        for (unsigned k = 0; k < need->vn_cnt; k++) {
            const Elf64_Vernaux *version = (const Elf64_Vernaux *)part;
            if (version->vna_other == (versions[i->symbol] & VERSION_NUMBER))
                return (const char *)dynamic_table(i->object, DT_STRTAB) + version->vna_name;
            part += version->vna_next;
        }
        at = need->vn_next ? at + need->vn_next : NULL;
    }
    return NULL;
}

static void visit_table(const symbol_tables *t, int64_t table, int64_t size,
                        void (*visit)(const import *, void *), void *data)
{
    const loaded_object *object = t->object;
    const Elf64_Rela *entries = dynamic_table(object, table);
    for (size_t i = 0, count = dynamic_value(object, size) / sizeof *entries; i < count; i++) {
        uint64_t type = ELF64_R_TYPE(entries[i].r_info);
        size_t number = ELF64_R_SYM(entries[i].r_info);
        const Elf64_Sym *symbol = &t->symbols[number];
        if (!BINDS_CALL(type) &&
            !(BINDS_ADDRESS(type) && (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC ||
                                      ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)))
            continue;
        uintptr_t address = object->base + entries[i].r_offset;
        uintptr_t page_end = round_up(address + 1, t->page_size);
        bool is_own = symbol->st_shndx != SHN_UNDEF;
        visit(&(import){object, t->names + symbol->st_name, number, at_address(address),
                        page_end > object->sealed && page_end <= object->sealed_end, is_own},
              data);
    }
}

void each_import(const loaded_object *object, void (*visit)(const import *, void *), void *data)
{
    symbol_tables tables = {object, dynamic_table(object, DT_SYMTAB),
                            dynamic_table(object, DT_STRTAB), (size_t)sysconf(_SC_PAGESIZE)};
    if (!tables.symbols || !tables.names)
        return;
    visit_table(&tables, DT_JMPREL, DT_PLTRELSZ, visit, data);
    visit_table(&tables, DT_RELA, DT_RELASZ, visit, data);
}

typedef struct {
    const char *prefix;
    bool found;
} name_search;

static void match_prefix(const import *i, void *data)
{
    name_search *search = data;
    search->found |= !i->is_own && strncmp(i->name, search->prefix, strlen(search->prefix)) == 0;
}

bool object_imports(const loaded_object *object, const char *prefix)
{
    name_search search = {prefix};
    each_import(object, match_prefix, &search);
    return search.found;
}

static any_function *as_function(void *address)
{
    any_function *function;
    memcpy(&function, &address, sizeof function);
    return function;
}

/* A program that is not position-independent shows its own stub for a function whose address it
 * takes. */
static void *look_up(const char *name)
{
    void *found = dlsym(RTLD_DEFAULT, name);
    Dl_info facts;
    const Elf64_Sym *symbol = NULL;
    loaded_object holder;
    if (found && (uintptr_t)found < UINT32_MAX && object_at((uintptr_t)found, &holder) &&
        !holder.path[0] && dladdr1(found, &facts, (void **)&symbol, RTLD_DL_SYMENT) &&
        (!symbol || symbol->st_shndx == SHN_UNDEF))
        return dlsym(RTLD_NEXT, name);
    return found;
}

any_function *library_function(const char *name)
{
    return as_function(look_up(name));
}

static bool share_an_object(const void *a, const void *b)
{
    loaded_object holder;
    return object_at((uintptr_t)a, &holder) && (uintptr_t)b >= holder.start &&
           (uintptr_t)b < holder.end;
}

/* As the linker does, this takes a function that stands before a library's, though it has no
 * version. A plug-in may also have libraries that only it can see. */
any_function *import_target(const import *i)
{
    any_function *bound = __atomic_load_n(i->slot, __ATOMIC_RELAXED);
    if (i->is_own || (uintptr_t)bound < i->object->start || (uintptr_t)bound >= i->object->end)
        return bound;
    void *first = look_up(i->name);
    void *scope = first ? RTLD_DEFAULT : dlopen(i->object->path, RTLD_LAZY | RTLD_NOLOAD);
    if (scope)
        first = dlsym(scope, i->name);
    const char *version = version_of(i);
    void *exact = first && version ? dlvsym(scope, i->name, version) : NULL;
    if (scope)
        dlclose(scope);
    return as_function(exact && exact != first && share_an_object(first, exact) ? exact : first);
}

bool slot_write(any_function **slot, any_function *function, bool sealed)
{
    static pthread_mutex_t writing = PTHREAD_MUTEX_INITIALIZER; /* two would seal each other out */
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    void *page = at_address((uintptr_t)slot / page_size * page_size);
    pthread_mutex_lock(&writing);
    bool open = !sealed || mprotect(page, page_size, PROT_READ | PROT_WRITE) == 0;
    if (open)
        __atomic_store_n(slot, function, __ATOMIC_RELEASE);
    if (open && sealed)
        mprotect(page, page_size, PROT_READ);
    pthread_mutex_unlock(&writing);
    return open;
}
