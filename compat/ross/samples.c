#include "samples.h"

#include <sys/stat.h>

#define RUN_FOR_A_PAUSE 3 /* times as long as the last sample by the clock was late. Guess */
#define MODEL_RECORD 3    /* ROSS's mark for a record of the model's, and not of the engine's */

/* Each stands before the model's bytes. These two layouts are ROSS's file formats. */
typedef struct {
    int32_t mark, rest_size; /* of the fields from `pe` on */
    double time, clock;
    uint32_t pe, kp, lp;
    float gvt;
    int32_t kind;
    uint32_t size;
} periodic_header;

typedef struct {
    uint64_t lp, kp, pe;
    double time, clock;
    int32_t size, mark;
} timed_header;

/* Only rank 0 has a stream, and it has none under --disable-output. */
typedef struct {
    FILE *stream;
    char *path;
} sample_file;

static sample_file periodic, timed;
static double next_time = INFINITY, next_clock = INFINITY; /* written in a pause */

static struct {
    unsigned char *bytes;
    size_t size, room;
} records;

static bool wants(stats_types_enum kind)
{
    return g_st_model_stats == (int)kind || g_st_model_stats == ALL_STATS;
}

/* Sequential ROSS has no rounds. */
bool hpsk_ross_samples_rounds(void)
{
    return wants(GVT_STATS) && !runs_alone();
}

bool hpsk_ross_samples_clock(void)
{
    return wants(RT_STATS);
}

static double clock_seconds(void)
{
    return (double)tw_clock_read() / (double)g_tw_clock_rate;
}

bool hpsk_ross_clock_wants_sample(void)
{
    return next_clock < INFINITY && clock_seconds() >= next_clock;
}

double hpsk_ross_next_sample(void)
{
    double last = g_st_sampling_end != 0 ? g_st_sampling_end : INFINITY;
    return next_time <= last && next_time < hpsk_ross.end ? next_time : INFINITY;
}

static _Noreturn void fail_on(const char *path)
{
    hpsk_ross_abort("--model-stats: cannot write %s: %s", path, strerror(errno));
}

/* As in ROSS, a folder that is there already is left alone, and another is made beside it. */
static char *make_folder(void)
{
    const char *wanted = g_st_stats_path[0] ? g_st_stats_path : "stats-output";
    char *path = NULL;
    int size = mkdir(wanted, ACCESSPERMS) == 0
                   ? asprintf(&path, "%s", wanted)
                   : asprintf(&path, "%s-%ld-%ld", wanted, (long)getpid(), (long)time(NULL));
    if (size < 0 || (strcmp(path, wanted) != 0 && mkdir(path, ACCESSPERMS) != 0))
        fail_on(wanted);
    return path;
}

static sample_file open_file(const char *folder, const char *name)
{
    sample_file file = {0};
    const char *prefix = g_st_stats_out[0] ? g_st_stats_out : "ross-stats";
    if (asprintf(&file.path, "%s/%s-%s.bin", folder, prefix, name) < 0)
        fail_on(folder);
    if (!(file.stream = fopen(file.path, "w")))
        fail_on(file.path);
    return file;
}

static void close_file(sample_file *file)
{
    if (file->stream && fclose(file->stream) != 0)
        fail_on(file->path);
    free(file->path);
    *file = (sample_file){0};
}

/* Returns zeroed room for the model's bytes, which add_record then takes. */
static void *model_room(size_t size)
{
    return memset(hpsk_ross_resize(NULL, size), 0, size);
}

static void add_record(const void *header, size_t header_size, void *bytes, size_t size)
{
    size_t end = records.size + header_size + size;
    if (end > INT_MAX)
        hpsk_ross_abort("--model-stats: one rank's sample is past the limit of 2 GiB");
    if (end > records.room)
        records.bytes = hpsk_ross_resize(records.bytes, records.room = 2 * end);
    memcpy(mempcpy(records.bytes + records.size, header, header_size), bytes, size);
    records.size = end;
    free(bytes);
}

static void write_records(const sample_file *file)
{
    if (g_tw_mynode != 0)
        MPI_Send(records.bytes, (int)records.size, MPI_BYTE, 0, MODEL_RECORD, MPI_COMM_ROSS);
    for (int rank = 0; g_tw_mynode == 0 && rank < (int)hpsk_ross.ranks; rank++) {
        int size = (int)records.size;
        if (rank > 0) {
            MPI_Status status;
            MPI_Probe(rank, MODEL_RECORD, MPI_COMM_ROSS, &status);
            MPI_Get_count(&status, MPI_BYTE, &size);
            records.bytes = hpsk_ross_resize(records.bytes, records.room = (size_t)size);
            MPI_Recv(records.bytes, size, MPI_BYTE, rank, MODEL_RECORD, MPI_COMM_ROSS, &status);
        }
        if (file->stream && size > 0 && fwrite(records.bytes, (size_t)size, 1, file->stream) != 1)
            fail_on(file->path);
    }
    records.size = 0;
}

static void sample_periodic(tw_lp *lp, stats_types_enum kind, double time, double clock)
{
    const st_model_types *types = lp->model_types;
    if (!types->model_stat_fn || types->mstat_sz == 0)
        return;
    periodic_header header = {.mark = MODEL_RECORD,
                              .rest_size = sizeof header - offsetof(periodic_header, pe),
                              .time = tw_now(lp),
                              .clock = clock,
                              .pe = (uint32_t)g_tw_mynode,
                              .kp = (uint32_t)lp->kp->id,
                              .lp = (uint32_t)lp->gid,
                              .gvt = (float)time,
                              .kind = (int32_t)kind,
                              .size = (uint32_t)types->mstat_sz};
    void *bytes = model_room(types->mstat_sz);
    types->model_stat_fn(lp->cur_state, lp, bytes);
    add_record(&header, sizeof header, bytes, types->mstat_sz);
}

/* ROSS takes these in an event of one further LP in each KP, and passes that LP to the model. */
static void sample_timed(const tw_lp *lp, double time, double clock)
{
    const st_model_types *types = lp->model_types;
    if (!types->sample_event_fn || types->sample_struct_sz == 0)
        return;
    tw_kp kp = {lp->kp->id, g_tw_pe, 1, {time}};
    tw_lp sampler = {g_tw_nlp + kp.id, g_tw_total_lps + g_tw_mynode * g_tw_nkp + kp.id,
                     .pe = g_tw_pe, .kp = &kp};
    timed_header header = {
        lp->gid, kp.id, g_tw_mynode, time, clock, (int32_t)types->sample_struct_sz, MODEL_RECORD};
    void *bytes = model_room(types->sample_struct_sz);
    types->sample_event_fn(lp->cur_state, &(tw_bf){0}, &sampler, bytes);
    add_record(&header, sizeof header, bytes, types->sample_struct_sz);
}

/* A pause across ranks can outlast a short interval, and the run would then do little else. */
static void wind_clock(void)
{
    double now = clock_seconds();
    next_clock = now + fmax((double)g_st_rt_interval / 1000, RUN_FOR_A_PAUSE * (now - next_clock));
}

void hpsk_ross_sample(stats_types_enum kind, double time)
{
    double clock = clock_seconds();
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        if (g_tw_lp[i]->model_types && kind == VT_STATS)
            sample_timed(g_tw_lp[i], time, clock);
        else if (g_tw_lp[i]->model_types)
            sample_periodic(g_tw_lp[i], kind, time, clock);
    write_records(kind == VT_STATS ? &timed : &periodic);
    if (kind == VT_STATS && (next_time += g_st_vt_interval) == time)
        hpsk_ross_refuse(EXIT_RUN_FAILED, "--vt-interval is too small to move time on from %g",
                         time);
    if (kind == RT_STATS)
        wind_clock();
}

void hpsk_ross_begin_samples(void)
{
    if (!g_st_model_stats)
        return;
    bool described = false;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        described |= g_tw_lp[i]->model_types != NULL;
    if (!hpsk_ross_reduce(described, MPI_MAX) && tw_ismaster())
        hpsk_ross_warn("--model-stats has nothing to sample, since no LP has an st_model_types");
    if (g_tw_mynode == 0 && !g_st_disable_out) {
        char *folder = make_folder();
        periodic = open_file(folder, "model");
        if (wants(VT_STATS))
            timed = open_file(folder, "analysis-lps");
        free(folder);
    }
    if (wants(VT_STATS))
        next_time = g_st_vt_interval;
    if (wants(RT_STATS))
        wind_clock();
    if (hpsk_ross_samples_rounds())
        hpsk_ross_sample(GVT_STATS, 0);
}

void hpsk_ross_end_samples(void)
{
    close_file(&periodic);
    close_file(&timed);
    free(records.bytes);
}
