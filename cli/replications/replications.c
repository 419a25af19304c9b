#include "cli/replications/replications.h"

#include "cli/replications/replica.h"
#include "cli/replications/report.h"
#include "cli/replications/table.h"
#include "cli/signals.h"
#include "cli/task_farm.h"
#include "process_kernel/decimal_point.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEWS_SECONDS 0.2
#define LOGGED_LINE_SECONDS 1.0

/* Ranks take the replications in turn, and a rank's workers take its next as they come free. */
static crew_orders plan(program *p)
{
    const hpsk_settings *s = &p->options.settings;
    crew_orders orders = {.first = cluster_rank(p->cluster),
                          .step = cluster_size(p->cluster),
                          .end = p->options.replications,
                          .machine = machine_survey(p->cluster)};
    uint64_t most_in_a_rank = (orders.end + orders.step - 1) / orders.step;
    orders.workers =
        (unsigned)MIN(s->threads ? s->threads : orders.machine.fair_cpus, most_in_a_rank);
    orders.memory_limit =
        (s->memory_limit ? s->memory_limit : orders.machine.fair_bytes) / orders.workers;
    program_warn_of_unlike_libm(p);
    program_warn_of_crowding(p, &orders.machine, orders.workers);
    return orders;
}

static void merge_news(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    (void)size;
    crew_news *all = data;
    const crew_news *other = bytes;
    all->finished += other->finished;
    if (other->failed < all->failed) {
        all->failed = other->failed;
        all->why = other->why;
    }
    all->signal_number = MAX(all->signal_number, other->signal_number);
    all->busy |= other->busy;
    all->save_requested |= other->save_requested;
}

static void show_progress(const crew_news *news, uint64_t wanted, double seconds)
{
    char left[64] = "";
    if (news->finished > 0)
        (void)snprintf(left, sizeof left, ", %.0f s left",
                       seconds * (double)(wanted - news->finished) / (double)news->finished);
    bool terminal = isatty(STDERR_FILENO);
    if (terminal && !news->busy)
        (void)fputs("\r\033[K", stderr);
    else
        (void)fprintf(stderr, "%s%" PRIu64 " of %" PRIu64 " replications in %.0f s%s%s",
                      terminal ? "\r" : "", news->finished, wanted, seconds, left,
                      terminal ? "\033[K" : "\n");
}

/* Returns the last news from all ranks. */
static crew_news follow(const program *p, crew *workers)
{
    bool shows = p->speaks && options_show_progress(&p->options);
    double line_seconds = isatty(STDERR_FILENO) ? NEWS_SECONDS : LOGGED_LINE_SECONDS;
    double began = wall_seconds();
    double shown = began;
    crew_news news;
    do {
        news = crew_wait(workers, NEWS_SECONDS);
        if (signals_received())
            news.signal_number = signals_received();
        news.save_requested = signals_take_request();
        cluster_combine(p->cluster, &news, sizeof news, merge_news);
        crew_tell(workers, &news);
        if (shows && (!news.busy || wall_seconds() - shown >= line_seconds)) {
            shown = wall_seconds();
            show_progress(&news, p->options.replications, shown - began);
        }
    } while (news.busy);
    return news;
}

typedef struct {
    char *bytes;
    size_t size;
    bool lost; /* for want of memory */
} pile;

static char *make_room(pile *records, size_t size)
{
    char *larger = realloc(records->bytes, MAX(records->size + size, 1));
    records->lost |= !larger;
    if (larger)
        records->bytes = larger;
    return larger ? larger + records->size : NULL;
}

static void read_records(pile *records, int file)
{
    struct stat facts;
    size_t size = fstat(file, &facts) == 0 ? (size_t)facts.st_size : 0;
    char *bytes = make_room(records, size);
    size_t at = 0;
    for (ssize_t got; bytes && (got = pread(file, bytes + at, size - at, (off_t)at)) > 0;)
        at += (size_t)got;
    records->size = records_sound_size(bytes, at);
}

static const void *pack_records(void *data, size_t *size)
{
    const pile *records = data;
    *size = records->size;
    return records->bytes;
}

static void merge_records(unsigned rank, const void *bytes, size_t size, void *data)
{
    (void)rank;
    pile *records = data;
    char *room = make_room(records, size);
    if (room) {
        memcpy(room, bytes, size);
        records->size += size;
    }
}

static void name_failure(program *p, const crew_news *news, unsigned workers)
{
    char advice[96] = "";
    if (workers > 1 && strstr(news->why.text, "--memory-limit"))
        (void)snprintf(advice, sizeof advice,
                       "; %u replications share the rank's limit, so fewer --threads may do",
                       workers);
    failure_set(&p->error, news->why.status, "seed %" PRIu64 ": %s%s",
                p->options.settings.seed + news->failed, news->why.text, advice);
    p->error.is_fault = news->why.is_fault;
}

static void print_report(program *p, const study *s, bool has_stdout)
{
    const options *o = &p->options;
    const char *model = s->count > 0    ? record_text(s->records[0], RECORD_MODEL)
                        : p->model.name ? p->model.name
                                        : "model";
    report_warning(s, o);
    if (o->json)
        report_print_json(stdout, s, model);
    else if (!o->quiet)
        report_print(has_stdout ? stdout : stderr, s, model, o);
    file_close(&(written_file){.path = "standard output", .stream = stdout}, &p->error);
}

/* Rank 0's part. The rows before a failure are still worth having, and so are the means if only the
 * rows cannot be written. */
static void conclude(program *p, const pile *records, const hpsk_summary *layout, table *rows)
{
    const options *o = &p->options;
    bool has_stdout = rows->file.stream != stdout;
    study s;
    if (study_make(&s, records->bytes, records->size, o->replications, o->settings.seed,
                   &p->error) &&
        s.count < o->replications && p->error.status == HPSK_OK && !p->signal_number)
        failure_set(&p->error, HPSK_FAILED, "seed %" PRIu64 ": its results were lost",
                    s.first_seed + s.count);
    s.total.ranks = layout->ranks;
    s.total.threads = layout->threads;
    s.total.setup_seconds = layout->setup_seconds;
    s.total.run_seconds = layout->run_seconds;
    if (s.count == 0)
        s.total.sync = o->settings.sync;
    if (s.count < o->replications)
        s.total.end_reason = HPSK_END_INTERRUPTED;
    bool succeeded = p->error.status == HPSK_OK;
    table_write(rows, &s, &p->error);
    if (succeeded)
        print_report(p, &s, has_stdout);
    study_free(&s);
}

static void replicate_all(program *p, crew *workers, table *rows)
{
    double began = wall_seconds();
    crew_orders orders = plan(p);
    hpsk_summary layout = {.ranks = cluster_size(p->cluster),
                           .threads = orders.workers,
                           .setup_seconds = wall_seconds() - began};
    crew_start(workers, &orders);
    crew_news news = follow(p, workers);
    p->signal_number = news.signal_number;

    pile records = {0};
    read_records(&records, workers->records);
    cluster_reduce(p->cluster, pack_records, merge_records, &records);
    layout.run_seconds = wall_seconds() - began - layout.setup_seconds;
    if (news.failed != NO_REPLICATION)
        name_failure(p, &news, orders.workers);
    else if (records.lost)
        failure_set(&p->error, HPSK_FAILED, "out of memory for the replications' results");
    cluster_agree(p->cluster, &p->error);
    if (p->speaks)
        conclude(p, &records, &layout, rows);
    else
        p->error = (failure){0};
    free(records.bytes);
}

void replications_run(program *p, crew *workers)
{
    const options *o = &p->options;
    table rows = {0};
    if (task_farm_check(o, cluster_size(p->cluster), &p->error) &&
        replica_check_flags(o, &p->error))
        files_list(&p->files, o, &p->error);
    if (cluster_agree(p->cluster, &p->error) && p->speaks)
        table_open(&rows, o->replications_csv, &p->error);
    if (!cluster_agree(p->cluster, &p->error))
        return;
    locale_t host = decimal_point_begin();
    signals_catch(NULL);
    replicate_all(p, workers, &rows);
    cluster_agree(p->cluster, &p->error);
    signals_restore();
    decimal_point_end(host);
}
