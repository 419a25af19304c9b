#include "reports/ranks.h"

#include "../common/names.h"
#include "reports/unfinished.h"
#include "reports/writing.h"
#include "workload/goal/rank.h"

#include <inttypes.h>

/* Each is a tally of the numbers of operations, but for the dependencies. */
enum { UNMATCHED, UNDER_WAY_OR_QUEUED, UNMET, UNRECEIVED, LEFTOVERS };

static const char *const leftovers[] = {"waiting_receive", "running_operation", "unmet_dependency",
                                        "unreceived_send"};

static void describe_end(const char *name, int64_t value, problem *words)
{
    if (value == ANY)
        append(words, "any %s", name);
    else
        append(words, "%s %" PRId64, name, value);
}

static void describe_wait(const operation *o, problem *words)
{
    if (o->kind == COMPUTE) {
        append(words, "waits for cpu time");
        return;
    }
    append(words, o->kind == SEND ? "sends to " : "waits for a message from ");
    describe_end("rank", o->peer, words);
    append(words, " with ");
    describe_end("tag", o->tag, words);
}

/* Returns the first operation that is left although nothing that it requires is, or NULL. */
static const operation *count_operations(const rank *r, hpsk_tally *left)
{
    const schedule *s = r->schedule;
    const operation *first = NULL;
    for (uint32_t i = r->plan->first; i < r->plan->first + r->plan->count; i++) {
        const operation *o = &s->operations[i];
        uint32_t status = *status_of(r, i);
        if (status == COMPLETE)
            continue;
        const uint32_t *lists = &s->first_dependant[(size_t)MILESTONES * i];
        for (uint32_t at = lists[status >= STARTED ? ITS_END : ITS_START]; at < lists[MILESTONES];
             at++)
            hpsk_tally_add(&left[UNMET], at);
        if (status < o->prerequisites)
            continue;
        bool posted = o->kind == RECEIVE && status >= STARTED;
        hpsk_tally_add(&left[posted ? UNMATCHED : UNDER_WAY_OR_QUEUED], i);
        first = first ? first : o;
    }
    return first;
}

static void write_rank(const rank *r, const operation *waiting)
{
    hpsk_lp *lp = r->at->lp;
    if (hpsk_self(lp) == 0)
        hpsk_fprintf(lp, STREAM_FINISHES, "rank,operations,completed,finish_us,line,label,cause\n");
    hpsk_fprintf(lp, STREAM_FINISHES, "%" PRIu64 ",%u,%u,", hpsk_self(lp), r->plan->count,
                 r->state->completed);
    if (!waiting) {
        hpsk_fprintf(lp, STREAM_FINISHES, "%.3f,,,\n", r->state->finish);
        return;
    }
    problem cause = {""};
    describe_wait(waiting, &cause);
    hpsk_fprintf(lp, STREAM_FINISHES, ",%u,", waiting->line);
    print_csv_text(lp, STREAM_FINISHES, r->schedule->labels + waiting->label);
    hpsk_fprintf(lp, STREAM_FINISHES, ",%s\n", cause.text);
}

void report_rank(const hpsk_host *m)
{
    const schedule *s = m->fabric->traffic.schedule;
    if (!s || hpsk_self(m->lp) >= s->rank_count)
        return;
    const rank r = rank_at(m, m->host->workload);
    hpsk_tally left[LEFTOVERS] = {0};
    const operation *waiting = count_operations(&r, left);
    for (uint32_t place = r.plan->first_message; place < r.plan->words; place += MESSAGE_WORDS)
        if (*word(&r, place + MESSAGE_STATUS) == ARRIVED)
            hpsk_tally_add(&left[UNRECEIVED], *word(&r, place + MESSAGE_SEND));
    hpsk_tally finish = {0};
    if (!waiting)
        hpsk_tally_add(&finish, r.state->finish);
    hpsk_report_tally(m->lp, "rank_finish_us", &finish);
    hpsk_report_count(m->lp, "operations", r.plan->count);
    hpsk_report_count(m->lp, "operations_completed", r.state->completed);
    for (int i = 0; i < LEFTOVERS; i++)
        if (left[i].count > 0)
            hpsk_report_tally(m->lp, leftovers[i], &left[i]);
    if (m->fabric->finishes_path)
        write_rank(&r, waiting);
}

static void name_operation(const schedule *s, uint32_t number, problem *warning)
{
    const operation *o = &s->operations[number];
    append(warning, "rank %u's %.24s (line %u) ", o->rank, label_of(s, o), o->line);
}

static void name_leftover(const schedule *s, int kind, uint32_t number, problem *warning)
{
    append(warning, "; ");
    name_operation(s, kind == UNMET ? s->dependants[number] : number, warning);
    if (kind != UNMET) {
        describe_wait(&s->operations[number], warning);
        append(warning, "%s", kind == UNRECEIVED ? ", and no receive has taken that" : "");
        return;
    }
    uint32_t list = 0;
    while (s->first_dependant[list + 1] <= number)
        list++;
    append(warning, "%srequires %.24s", list % MILESTONES == ITS_START ? "i" : "",
           label_of(s, &s->operations[list / MILESTONES]));
}

void name_waiting_operations(hpsk_simulation *simulation, const fabric *f, problem *warning)
{
    const schedule *s = f->traffic.schedule;
    double left = s->operation_count - hpsk_result_number(simulation, "operations_completed", NULL);
    if (left > 0)
        append(warning, "the schedule is unfinished, with %.0f of its %u operations left", left,
               s->operation_count);
    else if (hpsk_result_number(simulation, leftovers[UNRECEIVED], "count") > 0)
        append(warning, "the schedule has finished, but left messages over");
    for (int kind = 0; kind < LEFTOVERS; kind++) {
        double count = hpsk_result_number(simulation, leftovers[kind], "count");
        int named = kind == UNMATCHED && count > 1 ? 2 : count > 0;
        for (int i = 0; i < named; i++)
            name_leftover(
                s, kind,
                (uint32_t)hpsk_result_number(simulation, leftovers[kind], i ? "max" : "min"),
                warning);
        if (count > named)
            append(warning, " (%.0f more like it)", count - named);
    }
}
