#include "process_kernel/observer/ledger.h"

#include <stdlib.h>
#include <string.h>

#define PAGE_ENTRIES 256
#define KEPT_ROOM 8 /* for causes, in an LP that has none open */

/* The allocator suits small blocks better than memory_try, which aligns them to cache lines. */
static void *take(ledger *l, size_t count, size_t size)
{
    if (!memory_charge(l->account, count * size))
        return NULL;
    void *block = calloc(count, size);
    if (!block)
        memory_refund(l->account, count * size);
    return block;
}

static void give(ledger *l, void *block, size_t size)
{
    if (block)
        memory_refund(l->account, size);
    free(block);
}

static size_t page_count(const ledger *l)
{
    return l->lps / PAGE_ENTRIES + 1;
}

bool ledger_init(ledger *l, memory_account *account, hpsk_id lps)
{
    *l = (ledger){account, lps};
    l->pages = take(l, page_count(l), sizeof(ledger_entry *));
    return l->pages;
}

static void drop_causes(ledger *l, ledger_entry *entry)
{
    give(l, entry->causes, entry->capacity * sizeof(cause));
    entry->causes = NULL;
    entry->count = entry->capacity = 0;
}

static void empty_entry(hpsk_id id, ledger_entry *entry, void *l)
{
    (void)id;
    drop_causes(l, entry);
}

void ledger_destroy(ledger *l)
{
    if (!l->pages)
        return;
    ledger_each(l, empty_entry, l);
    for (size_t i = 0; i < l->created.capacity; i++)
        give(l, l->created.entries[i].value, sizeof(ledger_entry));
    id_table_destroy(l->account, &l->created);
    for (size_t i = 0; i < page_count(l); i++)
        give(l, l->pages[i], PAGE_ENTRIES * sizeof(ledger_entry));
    give(l, l->pages, page_count(l) * sizeof(ledger_entry *));
    l->pages = NULL;
}

ledger_entry *ledger_find(const ledger *l, hpsk_id id)
{
    if (id >= l->lps)
        return id_table_find(&l->created, id);
    ledger_entry *page = l->pages[id / PAGE_ENTRIES];
    return page ? &page[id % PAGE_ENTRIES] : NULL;
}

ledger_entry *ledger_entry_of(ledger *l, hpsk_id id)
{
    ledger_entry *entry = ledger_find(l, id);
    if (entry)
        return entry;
    if (id < l->lps) {
        l->pages[id / PAGE_ENTRIES] = take(l, PAGE_ENTRIES, sizeof *entry);
        return ledger_find(l, id);
    }
    entry = take(l, 1, sizeof *entry);
    if (entry && id_table_add(l->account, &l->created, id, entry))
        return entry;
    give(l, entry, sizeof *entry);
    return NULL;
}

cause *ledger_find_cause(const ledger_entry *sender, uint64_t sequence)
{
    if (!sender || sender->open == 0)
        return NULL;
    cause *found = sender->causes;
    for (size_t count = sender->count, half; (half = count / 2) > 0; count -= half)
        found += found[half].first_send <= sequence ? half : 0;
    return found->first_send <= sequence && found->left > 0 ? found : NULL;
}

/* Leaves out the settled causes, and room for half as many again as are open. */
static bool make_room(ledger *l, ledger_entry *entry)
{
    uint32_t wanted = entry->open + entry->open / 2 + 1;
    bool moves = wanted > entry->capacity || entry->capacity > 4 * wanted + KEPT_ROOM;
    cause *to = moves ? take(l, wanted, sizeof *to) : entry->causes;
    if (!to)
        return false;
    cause *next = to;
    for (uint32_t i = 0; i < entry->count; i++)
        if (entry->causes[i].left > 0)
            *next++ = entry->causes[i];
    if (moves) {
        drop_causes(l, entry);
        entry->causes = to;
        entry->capacity = wanted;
    }
    entry->count = entry->open;
    return true;
}

bool ledger_add_cause(ledger *l, ledger_entry *entry, const cause *added)
{
    if (entry->count == entry->capacity && !make_room(l, entry))
        return false;
    entry->causes[entry->count++] = *added;
    entry->open++;
    return true;
}

void ledger_tidy(ledger *l, hpsk_id id, ledger_entry *entry)
{
    if (entry->open > 0)
        return;
    entry->count = 0;
    bool leaves = id >= l->lps && entry->retired;
    if (leaves || entry->capacity > KEPT_ROOM)
        drop_causes(l, entry);
    if (leaves) {
        id_table_remove(&l->created, id);
        give(l, entry, sizeof *entry);
    }
}

static void prefetch(const void *start, size_t size)
{
    uintptr_t first = (uintptr_t)start;
    for (uintptr_t at = first & -(uintptr_t)CACHE_LINE; start && at < first + size;
         at += CACHE_LINE)
        prefetch_for_writing(at);
}

void ledger_prefetch_entries(const ledger *l, hpsk_id sender, hpsk_id receiver)
{
    prefetch(ledger_find(l, sender), sizeof(ledger_entry));
    prefetch(ledger_find(l, receiver), sizeof(ledger_entry));
}

void ledger_prefetch_causes(const ledger *l, hpsk_id sender, hpsk_id receiver)
{
    const ledger_entry *from = ledger_find(l, sender);
    const ledger_entry *to = ledger_find(l, receiver);
    if (from && from->count <= 2 * KEPT_ROOM)
        prefetch(from->causes, from->count * sizeof(cause));
    if (to && to->count < to->capacity)
        prefetch(to->causes + to->count, sizeof(cause));
    else if (to && to->count <= 2 * KEPT_ROOM)
        prefetch(to->causes, to->count * sizeof(cause));
}

void ledger_each(const ledger *l, entry_visitor *visit, void *data)
{
    for (size_t i = 0; i < page_count(l); i++)
        for (hpsk_id id = i * PAGE_ENTRIES; l->pages[i] && id < MIN((i + 1) * PAGE_ENTRIES, l->lps);
             id++)
            visit(id, &l->pages[i][id % PAGE_ENTRIES], data);
    for (size_t i = 0; i < l->created.capacity; i++)
        if (l->created.entries[i].value)
            visit(l->created.entries[i].key, l->created.entries[i].value, data);
}
