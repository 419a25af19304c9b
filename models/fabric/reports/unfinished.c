#include "reports/unfinished.h"

#include "reports/deadlock.h"
#include "reports/ranks.h"

#include <stdarg.h>
#include <stdio.h>

#define AWAITED "awaited_trigger"
#define NAMED_FLOWS 3

void append(problem *message, const char *format, ...)
{
    size_t length = strlen(message->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message->text + length, sizeof message->text - length, format, arguments);
    va_end(arguments);
}

static void name_a_trigger(hpsk_simulation *simulation, const fabric *f, problem *message)
{
    const traffic *t = &f->traffic;
    uint32_t id = (uint32_t)hpsk_result_number(simulation, AWAITED, "min");
    uint32_t count = 0;
    append(message, " (such as trigger %u, fired by", id);
    for (const flow *each = t->flows; each < t->flows + t->flow_count; each++)
        if ((t->triggers[each->fires_when_acknowledged].id == id ||
             t->triggers[each->fires_when_received].id == id) &&
            ++count <= NAMED_FLOWS)
            append(message, "%s flow %u", count > 1 ? "," : "", each->id);
    if (count > NAMED_FLOWS)
        append(message, " and %u more", count - NAMED_FLOWS);
    append(message, ")");
}

static const struct {
    const char *result, *words;
    void (*add_detail)(hpsk_simulation *simulation, const fabric *f, problem *message);
} causes[CAUSES] = {
    [WAITS_FOR_TRIGGER] = {"unfinished_trigger", "waiting for a trigger", name_a_trigger},
    [WAITS_FOR_WORKLOAD] = {"unfinished_held", "held by the workload"},
    [WAITS_FOR_START] = {"unfinished_start", "due to start after the end"},
    [WAITS_FOR_RESUME] = {"unfinished_paused", "behind a paused link"},
    [WAITS_FOR_LOST] = {"unfinished_lost", "recovering lost packets"},
    [WAITS_FOR_CREDIT] = {"unfinished_credit", "waiting for credit"},
    [HAS_NO_PATH] = {"unfinished_no_path", "cut off by failed links"},
    [GAVE_UP] = {"unfinished_gave_up", "given up after time-outs"},
    [STILL_SENDING] = {"unfinished_sending", "still sending"}};

void report_unfinished(hpsk_lp *lp, const flow *whole, wait_cause cause)
{
    hpsk_report_count(lp, causes[cause].result, 1);
    if (cause != WAITS_FOR_TRIGGER)
        return;
    hpsk_tally awaited = {0};
    hpsk_tally_add(&awaited,
                   ((const fabric *)hpsk_data(lp))->traffic.triggers[whole->started_by].id);
    hpsk_report_tally(lp, AWAITED, &awaited);
}

const char *review_unfinished(hpsk_simulation *simulation, void *data)
{
    fabric *f = data;
    problem *message = &f->review;
    message->text[0] = 0;
    if (f->traffic.schedule)
        name_waiting_operations(simulation, f, message);
    const char *opening = message->text[0] ? "; flows are unfinished:" : "flows are unfinished:";
    for (int i = 0; i < CAUSES; i++) {
        double count = hpsk_result_number(simulation, causes[i].result, NULL);
        if (!(count > 0))
            continue;
        append(message, "%s %.0f %s", opening, count, causes[i].words);
        opening = ";";
        if (causes[i].add_detail)
            causes[i].add_detail(simulation, f, message);
    }
    problem cycle = {0};
    describe_deadlock(simulation, f, &cycle);
    if (message->text[0] && cycle.text[0])
        append(message, "; there is %s", cycle.text);
    return message->text[0] ? message->text : NULL;
}
