#include "process_kernel/containment/redirect.h"

#include "process_kernel/containment/system_code.h"

#include <link.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__x86_64__)
#define BINDS_FUNCTION(type) ((type) == R_X86_64_JUMP_SLOT || (type) == R_X86_64_GLOB_DAT)
#elif defined(__aarch64__)
#define BINDS_FUNCTION(type) ((type) == R_AARCH64_JUMP_SLOT || (type) == R_AARCH64_GLOB_DAT)
#else
#define BINDS_FUNCTION(type) ((void)(type), false)
#endif

typedef struct {
    const redirection *list;
    size_t count;
    bool on;
    diversion *log; /* with this, only the object that holds `landmark` changes */
    uintptr_t landmark;
    const char *sought; /* with this, nothing changes: that object's imports are searched */
    bool found;
    any_function *originals[MOST_REDIRECTIONS];

    /* Of the object at hand. */
    uintptr_t base, sealed, sealed_end; /* the pages that are read-only once it is loaded */
    const Elf64_Sym *symbols;
    const char *names;
} rewriting;

/* Two writers would seal a page under each other. */
static pthread_mutex_t writing = PTHREAD_MUTEX_INITIALIZER;

static void *at_address(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

static any_function *function_named(const char *name)
{
    void *address = library_function(name);
    any_function *function;
    memcpy(&function, &address, sizeof function);
    return function;
}

static bool write_slot(any_function **slot, any_function *function, bool sealed)
{
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    void *page = at_address((uintptr_t)slot / page_size * page_size);
    if (sealed && mprotect(page, page_size, PROT_READ | PROT_WRITE) != 0)
        return false;
    __atomic_store_n(slot, function, __ATOMIC_RELEASE);
    if (sealed)
        mprotect(page, page_size, PROT_READ);
    return true;
}

static void rewrite_slot(const rewriting *r, uintptr_t address, const redirection *how)
{
    any_function **slot = at_address(address);
    any_function *original = r->originals[how - r->list];
    if (!original || r->on == (*slot == how->replacement) ||
        (r->log && r->log->count == COUNT_OF(r->log->changes)))
        return;
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    uintptr_t page_end = (address / page_size + 1) * page_size;
    changed_slot change = {slot, *slot, r->on ? how->replacement : original,
                           page_end > r->sealed && page_end <= r->sealed_end};
    if (write_slot(slot, change.after, change.sealed) && r->log)
        r->log->changes[r->log->count++] = change;
}

static void rewrite_table(rewriting *r, const Elf64_Rela *entries, size_t size)
{
    for (size_t i = 0; i < size / sizeof *entries; i++) {
        if (!BINDS_FUNCTION(ELF64_R_TYPE(entries[i].r_info)))
            continue;
        const Elf64_Sym *symbol = &r->symbols[ELF64_R_SYM(entries[i].r_info)];
        const char *name = r->names + symbol->st_name;
        r->found |= r->sought && symbol->st_shndx == SHN_UNDEF &&
                    strncmp(name, r->sought, strlen(r->sought)) == 0;
        for (size_t k = 0; k < r->count; k++)
            if (name[0] == r->list[k].name[0] && strcmp(name, r->list[k].name) == 0)
                rewrite_slot(r, r->base + entries[i].r_offset, &r->list[k]);
    }
}

/* Loaders differ on whether they have added the base to these. */
static void *table_at(const rewriting *r, uint64_t address)
{
    return at_address(address < r->base ? r->base + address : address);
}

static int rewrite_object(struct dl_phdr_info *object, size_t size, void *data)
{
    (void)size;
    rewriting *r = data;
    const Elf64_Dyn *dynamic = NULL;
    bool wanted = !r->landmark;
    r->base = object->dlpi_addr;
    r->sealed = r->sealed_end = 0;
    for (const Elf64_Phdr *p = object->dlpi_phdr; p < object->dlpi_phdr + object->dlpi_phnum; p++) {
        wanted |= p->p_type == PT_LOAD && r->landmark - (r->base + p->p_vaddr) < p->p_memsz;
        if (p->p_type == PT_DYNAMIC)
            dynamic = at_address(r->base + p->p_vaddr);
        if (p->p_type == PT_GNU_RELRO) {
            r->sealed = r->base + p->p_vaddr;
            r->sealed_end = r->sealed + p->p_memsz;
        }
    }
    if (!wanted || !dynamic || is_system_code((uintptr_t)dynamic))
        return 0;
    uint64_t facts[DT_NUM] = {0};
    for (; dynamic->d_tag != DT_NULL; dynamic++)
        if (dynamic->d_tag > 0 && dynamic->d_tag < DT_NUM)
            facts[dynamic->d_tag] = dynamic->d_un.d_val;
    r->symbols = table_at(r, facts[DT_SYMTAB]);
    r->names = table_at(r, facts[DT_STRTAB]);
    rewrite_table(r, table_at(r, facts[DT_JMPREL]), facts[DT_PLTRELSZ]);
    rewrite_table(r, table_at(r, facts[DT_RELA]), facts[DT_RELASZ]);
    return 0;
}

static void rewrite(rewriting *r)
{
    system_code_survey();
    for (size_t i = 0; i < r->count; i++) {
        r->originals[i] = function_named(r->list[i].name);
        if (r->list[i].original && !*r->list[i].original)
            *r->list[i].original = r->originals[i];
    }
    pthread_mutex_lock(&writing);
    dl_iterate_phdr(rewrite_object, r);
    pthread_mutex_unlock(&writing);
}

void redirect_calls(const redirection *list, size_t count, bool on)
{
    rewrite(&(rewriting){list, count, on});
}

void divert_calls(diversion *d, const char *owner, const redirection *list, size_t count)
{
    void *landmark = library_function(owner);
    rewrite(&(rewriting){list, count, true, d, (uintptr_t)(landmark ? landmark : &writing)});
}

bool object_imports(const void *address, const char *prefix)
{
    rewriting r = {.landmark = (uintptr_t)address, .sought = prefix};
    if (address)
        rewrite(&r);
    return r.found;
}

void diversion_undo(diversion *d)
{
    pthread_mutex_lock(&writing);
    while (d->count > 0) {
        const changed_slot *change = &d->changes[--d->count];
        if (*change->slot == change->after)
            write_slot(change->slot, change->before, change->sealed);
    }
    pthread_mutex_unlock(&writing);
}
