#include "process_kernel/containment/redirect.h"

#include "process_kernel/containment/system_code.h"

#include <link.h>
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
    any_function *originals[MOST_REDIRECTIONS];

    /* Of the object at hand. */
    uintptr_t base, sealed, sealed_end; /* the pages that are read-only once it is loaded */
    const Elf64_Sym *symbols;
    const char *names;
} rewriting;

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

static void rewrite_slot(const rewriting *r, uintptr_t address, const redirection *how)
{
    any_function **slot = at_address(address);
    any_function *original = r->originals[how - r->list];
    if (!original || (!r->on && *slot != how->replacement))
        return;
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    uintptr_t page = address / page_size * page_size;
    bool sealed = page + page_size > r->sealed && page + page_size <= r->sealed_end;
    if (sealed && mprotect(at_address(page), page_size, PROT_READ | PROT_WRITE) != 0)
        return;
    __atomic_store_n(slot, r->on ? how->replacement : original, __ATOMIC_RELEASE);
    if (sealed)
        mprotect(at_address(page), page_size, PROT_READ);
}

static void rewrite_table(const rewriting *r, const Elf64_Rela *entries, size_t size)
{
    for (size_t i = 0; i < size / sizeof *entries; i++) {
        if (!BINDS_FUNCTION(ELF64_R_TYPE(entries[i].r_info)))
            continue;
        const Elf64_Sym *symbol = &r->symbols[ELF64_R_SYM(entries[i].r_info)];
        const char *name = r->names + symbol->st_name;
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
    r->base = object->dlpi_addr;
    r->sealed = r->sealed_end = 0;
    for (const Elf64_Phdr *p = object->dlpi_phdr; p < object->dlpi_phdr + object->dlpi_phnum; p++) {
        if (p->p_type == PT_DYNAMIC)
            dynamic = at_address(r->base + p->p_vaddr);
        if (p->p_type == PT_GNU_RELRO) {
            r->sealed = r->base + p->p_vaddr;
            r->sealed_end = r->sealed + p->p_memsz;
        }
    }
    if (!dynamic || is_system_code((uintptr_t)dynamic))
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

void redirect_calls(const redirection *list, size_t count, bool on)
{
    system_code_survey();
    rewriting r = {list, count, on};
    for (size_t i = 0; i < count; i++) {
        r.originals[i] = function_named(list[i].name);
        if (list[i].original && !*list[i].original)
            *list[i].original = r.originals[i];
    }
    dl_iterate_phdr(rewrite_object, &r);
}
