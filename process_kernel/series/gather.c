#include "process_kernel/series/gather.h"

#include <stdlib.h>

typedef struct {
    hpsk_simulation *sim;
    series_sheet sheet;
    byte_array bytes;
    size_t open_row; /* the checkpoint's last, where this run's records begin */
} gathering;

static double since_warmup(const hpsk_simulation *sim, double time)
{
    return MAX(time - sim->world.settings.warmup, 0);
}

/* Unlike the clock of an interrupted run, this is never past the time at which the run will end. */
static double time_reached(const hpsk_simulation *sim)
{
    return since_warmup(sim, MAX(sim->settled_time, sim->totals.latest_time));
}

static void take_past(hpsk_simulation *sim)
{
    run_series *s = &sim->series;
    attachment *saved = &sim->attachments[ATTACHMENT_SERIES];
    s->saved = saved->bytes;
    saved->bytes = NULL;
    if (!s->saved) {
        s->late_start = (packed_heading){.end = time_reached(sim), .lacks_levels = 1, .rows = 1};
        s->past = (packed_series){&s->late_start, &s->late_start.end};
    } else if (!packed_series_open(&s->past, s->saved, saved->size,
                                   sim->forgets ? sim->summary.time : time_reached(sim))) {
        s->past = (packed_series){0};
        failure_set(&sim->error, HPSK_INVALID, "%s is damaged: its series are malformed",
                    sim->world.settings.restore);
    } else if (sim->forgets) {
        packed_series_forget(&s->past, s->saved);
    }
}

static void adopt_width(unsigned rank, const void *bytes, size_t size, void *width)
{
    (void)rank;
    if (*(double *)width == 0)
        memcpy(width, bytes, size);
}

bool series_resume(hpsk_simulation *sim)
{
    attachment *saved = &sim->attachments[ATTACHMENT_SERIES];
    if (!sim->world.settings.series) {
        sim->series.dropped = saved->bytes != NULL;
        free(saved->bytes);
        *saved = (attachment){0};
        return true;
    }
    if (cluster_rank(sim->cluster) == 0)
        take_past(sim);
    double width = sim->series.past.heading ? sim->series.past.heading->given_width : 0;
    cluster_broadcast(sim->cluster, &width, sizeof width, adopt_width,
                      &sim->world.settings.series_width);
    return cluster_agree(sim->cluster, &sim->error);
}

/* A saved bin cannot be cut, so a row of the past starts with the first that starts in its place.
 */
static void lay_out_rows(gathering *g, time_grid grid)
{
    const packed_series *past = &g->sim->series.past;
    series_sheet *s = &g->sheet;
    size_t next = 0;
    for (size_t i = 0; past->heading && i < past->heading->rows; i++) {
        double start = past->starts[i];
        if (start < grid_edge(grid, next))
            continue;
        s->uneven |= i > 0 && start != grid_edge(grid, next);
        g->open_row = s->starts.count;
        ARRAY_PUSH(s->table.account, s->starts, start);
        next = grid_bin(grid, start) + 1;
    }
    if (past->heading) {
        size_t first_new = grid_bin(grid, past->heading->end) + 1;
        s->uneven |= first_new > next;
        s->lacks_levels = past->heading->lacks_levels;
        next = first_new;
    }
    for (size_t last = grid_bin(grid, s->end); next <= last; next++)
        ARRAY_PUSH(s->table.account, s->starts, grid_edge(grid, next));
}

static void merge_columns(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    gathering *g = data;
    if (g->sim->error.status == HPSK_OK)
        unpack_columns(&g->sheet, bytes, size, g->open_row, &g->sim->error);
}

static void pack(gathering *g, const series_table *t, const double *starts, time_grid grid)
{
    if (g->sim->error.status == HPSK_OK && !pack_columns(t, starts, grid, &g->bytes))
        series_table_lacks_memory(t, &g->sim->error);
}

static const void *pack_sheet(void *data, size_t *size)
{
    gathering *g = data;
    pack(g, &g->sheet.table, g->sheet.starts.items, (time_grid){0});
    *size = g->sim->error.status == HPSK_OK ? g->bytes.count : 0;
    return g->bytes.items;
}

/* The threads keep their bins, so this may be done again later. */
static void gather(gathering *g, double end)
{
    hpsk_simulation *sim = g->sim;
    const packed_series *past = &sim->series.past;
    double width = sim->world.settings.series_width;
    time_grid grid = grid_make(width, end);
    g->sheet = (series_sheet){.table = {&sim->world.account},
                              .origin = sim->world.settings.warmup,
                              .end = end,
                              .width = grid_edge(grid, 1)};
    if (!grid_reaches(width, end, HPSK_FAILED, &sim->error))
        return;
    lay_out_rows(g, grid);
    unpack_columns(&g->sheet, past->columns, past->columns_size, 0, &sim->error);
    for (unsigned i = 0; i < simulation_contexts(sim); i++) {
        const series_bins *own = &simulation_context(sim, i)->series;
        pack(g, &own->table, NULL, own->grid);
        merge_columns(0, g->bytes.items, g->bytes.count, g);
        g->bytes.count = 0;
    }
    cluster_reduce(sim->cluster, pack_sheet, merge_columns, g);
}

static void attach_sheet(gathering *g)
{
    hpsk_simulation *sim = g->sim;
    attachment *a = &sim->attachments[ATTACHMENT_SERIES];
    free(a->bytes);
    *a = (attachment){0};
    if (pack_rows(&g->sheet, sim->world.settings.series_width, &g->bytes) &&
        pack_columns(&g->sheet.table, g->sheet.starts.items, (time_grid){0}, &g->bytes))
        *a = (attachment){malloc(g->bytes.count), g->bytes.count};
    if (a->bytes)
        memcpy(a->bytes, g->bytes.items, a->size);
    else
        series_table_lacks_memory(&g->sheet.table, &sim->error);
}

bool series_attach(hpsk_simulation *sim)
{
    if (!sim->world.settings.series)
        return true;
    gathering g = {sim};
    gather(&g, time_reached(sim));
    if (cluster_rank(sim->cluster) == 0 && sim->error.status == HPSK_OK)
        attach_sheet(&g);
    ARRAY_RELEASE(&sim->world.account, g.bytes);
    sheet_destroy(&g.sheet);
    return cluster_agree(sim->cluster, &sim->error);
}

bool series_conclude(hpsk_simulation *sim)
{
    if (!sim->world.settings.series)
        return true;
    gathering g = {sim};
    gather(&g, MAX(since_warmup(sim, sim->summary.time), time_reached(sim)));
    ARRAY_RELEASE(&sim->world.account, g.bytes);
    if (!cluster_agree(sim->cluster, &sim->error) || cluster_rank(sim->cluster) != 0) {
        sheet_destroy(&g.sheet);
    } else {
        sheet_tidy(&g.sheet);
        sim->series.sheet = g.sheet;
    }
    return sim->error.status == HPSK_OK;
}
