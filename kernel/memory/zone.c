#include "kernel/memory/zone.h"

#include <sys/mman.h>
#include <unistd.h>

#define TABLE_OFFSET HUGE_PAGE /* the page before it marks the zone as taken */
#define CLAIM_SIZE ((uintptr_t)256 << 10)
#define SMALLEST_PIECE ((size_t)64 << 10)

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* Maps at `address` exactly, or anywhere if that is 0. */
static void *map(zone *z, memory_account *account, uintptr_t address, size_t size)
{
    if (!ARRAY_TRY_RESERVE(account, z->mappings, z->mappings.count + 1) ||
        !memory_charge(account, size))
        return NULL;
    void *wanted = (void *)address; /* NOLINT(performance-no-int-to-ptr) */
    void *start = mmap(wanted, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED || (wanted && start != wanted)) {
        if (start != MAP_FAILED)
            munmap(start, size);
        memory_refund(account, size);
        return NULL;
    }
    if (size >= HUGE_PAGE)
        (void)madvise(start, size, MADV_HUGEPAGE);
    z->mappings.items[z->mappings.count++] = (slab){start, size};
    return start;
}

/* Takes a zone behind the first too, if it exists and is free. */
static bool annex(zone *z, memory_account *account, unsigned number)
{
    uintptr_t start = z->base + number * ZONE_SIZE;
    if (start >= FIRST_ZONE + ZONE_COUNT * ZONE_SIZE || !map(z, account, start, page_size()))
        return false;
    atomic_store_explicit(&z->further, number, memory_order_relaxed);
    return true;
}

bool zone_open(zone *z, memory_account *account, size_t table_size, unsigned rank, unsigned ranks)
{
    pthread_mutex_init(&z->lock, NULL);
    uintptr_t wanted = z->base;
    z->base = 0;
    for (uintptr_t i = 0; i < ZONE_COUNT && !z->base && table_size < ZONE_SIZE / 2; i++)
        if (!wanted || wanted == FIRST_ZONE + i * ZONE_SIZE)
            z->base = (uintptr_t)map(z, account, FIRST_ZONE + i * ZONE_SIZE, page_size());
    z->next_stripe = z->base + round_up(TABLE_OFFSET + table_size, STRIPE) + rank * STRIPE;
    z->stripe_step = ranks * STRIPE;
    for (unsigned i = 1; z->base && i < z->taken_zones; i++)
        if (!annex(z, account, i))
            return false;
    return z->base || !wanted;
}

void zone_close(zone *z, memory_account *account)
{
    /* The mark goes last, so that nobody takes the zone while parts of it are mapped. */
    size_t mapped = 0;
    for (size_t i = z->mappings.count; i-- > 0;) {
        munmap(z->mappings.items[i].start, z->mappings.items[i].size);
        mapped += z->mappings.items[i].size;
    }
    memory_refund(account, mapped - atomic_load_explicit(&z->vacant, memory_order_relaxed));
    ARRAY_RELEASE(account, z->mappings);
    id_table_destroy(account, &z->claimed);
    pthread_mutex_destroy(&z->lock);
}

void *zone_map_table(zone *z, memory_account *account, size_t offset, size_t size)
{
    size_t slack = offset % page_size();
    uintptr_t address = z->base ? z->base + TABLE_OFFSET + offset - slack : 0;
    char *start = map(z, account, address, round_up(slack + size, page_size()));
    return start ? start + slack : NULL;
}

/* A zone's first stripe holds its mark. */
static bool is_taken(const zone *z, uintptr_t address)
{
    uintptr_t offset = address - z->base;
    if (offset % ZONE_SIZE == 0)
        return true;
    if (offset >= z->taken_zones * ZONE_SIZE)
        return false;
    size_t bit = offset / STRIPE / z->taken_zones;
    return z->taken.bits[bit / 64] >> bit % 64 & 1;
}

/* Moves the cursor to this rank's next stripe. Returns false if it has none left. */
static bool open_stripe(zone *z, memory_account *account)
{
    for (; z->next_stripe < FIRST_ZONE + ZONE_COUNT * ZONE_SIZE; z->next_stripe += z->stripe_step) {
        unsigned number = (unsigned)((z->next_stripe - z->base) / ZONE_SIZE);
        if (is_taken(z, z->next_stripe) ||
            (!zone_contains(z, z->next_stripe) && !annex(z, account, number)))
            continue;
        z->cursor = z->next_stripe;
        z->stripe_end = z->cursor + STRIPE;
        z->next_stripe += z->stripe_step;
        return true;
    }
    return false;
}

static void *map_piece(zone *z, memory_account *account, size_t size)
{
    uintptr_t address = size >= HUGE_PAGE ? round_up(z->cursor, HUGE_PAGE) : z->cursor;
    if (z->base && address + size > z->stripe_end) {
        /* No stripe is passed over for want of memory. */
        if (!memory_charge(account, size + page_size()))
            return NULL;
        memory_refund(account, size + page_size());
        address = open_stripe(z, account) ? z->cursor : 0;
    }
    void *piece = map(z, account, address, size);
    if (piece && address)
        z->cursor = address + size;
    z->overflowed |= piece && !address && z->base;
    return piece;
}

static bool replenish(zone_arena *arena, size_t needed)
{
    size_t ceiling = MIN(4 * HUGE_PAGE, arena->account->budget->limit / 256);
    size_t size = MAX(MIN(MAX(arena->held / 2, SMALLEST_PIECE), ceiling), needed);
    size = round_up(size, size >= HUGE_PAGE ? HUGE_PAGE : page_size());
    pthread_mutex_lock(&arena->zone->lock);
    char *piece = map_piece(arena->zone, arena->account, size);
    pthread_mutex_unlock(&arena->zone->lock);
    if (!piece)
        return false;
    if (piece != arena->end)
        arena->cursor = piece;
    arena->end = piece + size;
    arena->held += size;
    atomic_fetch_add_explicit(&arena->zone->in_arenas, size, memory_order_relaxed);
    return true;
}

/* The pages of an unused block that go back to the system. They leave out its link. */
static slab vacant_part(const zone_arena *arena, void *block, size_t size)
{
    if (size <= arena->largest_kept)
        return (slab){0};
    size_t page = page_size();
    size_t head = round_up((uintptr_t)block + sizeof(void *), page) - (uintptr_t)block;
    return (slab){(char *)block + head, (size - MIN(head, size)) / page * page};
}

void *zone_take(zone_arena *arena, size_t size)
{
    void **unused = &arena->unused[size_class(size)];
    void *block = *unused;
    size = class_size(size_class(size));
    if (block) {
        size_t vacant = vacant_part(arena, block, size).size;
        if (vacant > 0) {
            if (!memory_charge(arena->account, vacant))
                return NULL;
            atomic_fetch_sub_explicit(&arena->zone->vacant, vacant, memory_order_relaxed);
        }
        *unused = *(void **)block;
        return block;
    }
    if (size > (size_t)(arena->end - arena->cursor) && !replenish(arena, size))
        return NULL;
    block = arena->cursor;
    arena->cursor += size;
    return block;
}

void zone_give(zone_arena *arena, void *block, size_t size)
{
    void **unused = &arena->unused[size_class(size)];
    *(void **)block = *unused;
    *unused = block;
    slab vacant = vacant_part(arena, block, class_size(size_class(size)));
    if (vacant.size == 0)
        return;
    (void)madvise(vacant.start, vacant.size, MADV_DONTNEED);
    memory_refund(arena->account, vacant.size);
    atomic_fetch_add_explicit(&arena->zone->vacant, vacant.size, memory_order_relaxed);
}

void *zone_claim(zone_arena *arena, uintptr_t address, size_t size)
{
    zone *z = arena->zone;
    bool mapped = true;
    pthread_mutex_lock(&z->lock);
    for (uintptr_t page = address / CLAIM_SIZE * CLAIM_SIZE; mapped && page < address + size;
         page += CLAIM_SIZE) {
        if (id_table_find(&z->claimed, page))
            continue;
        void *start = map(z, arena->account, page, CLAIM_SIZE);
        atomic_fetch_add_explicit(&z->in_arenas, CLAIM_SIZE, memory_order_relaxed);
        mapped = start && id_table_add(arena->account, &z->claimed, page, start);
    }
    pthread_mutex_unlock(&z->lock);
    return mapped ? (void *)address : NULL; /* NOLINT(performance-no-int-to-ptr) */
}
