#include "cli/warnings.h"

#include "cli/libm_probe.h"
#include "kernel/draws/bad_draws.h"

#include <inttypes.h>
#include <stdarg.h>

void program_warn(program *p, const char *format, ...)
{
    if (!p->speaks || p->options.quiet)
        return;
    char text[sizeof p->warning];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!p->warning[0])
        memcpy(p->warning, text, sizeof text);
    if (!p->keeps_warnings)
        (void)fprintf(stderr, "%s: warning: %s%s\n", p->options.program, p->scenario, text);
}

void program_warn_of_crowding(program *p, const machine *m, unsigned threads)
{
    if (threads > 1 && threads * m->sharers > m->cpus)
        program_warn(
            p, "%u threads share %u CPU%s%s", threads * m->sharers, m->cpus,
            m->cpus == 1 ? "" : "s",
            p->communicator
                ? "; if mpirun has bound this rank, pass it --bind-to none or --map-by slot:PE=n"
                : "");
}

void program_warn_of_unlike_libm(program *p)
{
    if (cluster_size(p->cluster) == 1)
        return;
    libm_difference found = libm_probe(p->cluster);
    if (found.function)
        program_warn(
            p,
            "the C library's %s gives other bits on rank %u than on rank 0, so a model that calls "
            "libm may give an answer that depends on the layout; use nodes with the same kind of "
            "processor and the same C library",
            found.function, found.rank);
}

/* Any clock distorts the rare delay that is drawn very small. */
void program_warn_of_coarse_clock(program *p)
{
    const hpsk_summary *s = &p->sim->summary;
    const event_counts *counts = &p->sim->totals;
    if (s->delays_absorbed == 0 && counts->coarse <= s->events_processed / 100)
        return;
    char absorbed[160] = "";
    if (s->delays_absorbed > 0)
        (void)snprintf(absorbed, sizeof absorbed,
                       "; in %" PRIu64
                       " events a delay was too small to change the clock, and was ordered as zero",
                       s->delays_absorbed);
    program_warn(
        p,
        "the clock is too coarse for some of the model's delays: at time %g it moves in steps of "
        "%g%s; if time counts from a distant date, count it from the start of the run",
        counts->latest_time, clock_step(counts->latest_time), absorbed);
}

/* A run that only saves the warmed-up state is meant to end so. */
void program_warn_of_long_warmup(program *p, double end)
{
    double warmup = p->options.settings.warmup;
    if (warmup > 0 && warmup >= end && !p->options.checkpoint)
        program_warn(
            p,
            "--warmup %.15g lasts until the end of the run, at time %.15g, so the statistics are "
            "empty",
            warmup, end);
}

/* As when a rate was 0, so that no init handler sent a first event. */
void program_warn_of_idle_branch(program *p)
{
    const hpsk_simulation *sim = p->sim;
    if (sim->diverges && sim->summary.end_reason != HPSK_END_INTERRUPTED &&
        sim->summary.events_committed == sim->world.committed_at_start)
        program_warn(
            p,
            "the branch ran no events, since %s has none that are due before the end; a changed "
            "flag starts none, because init handlers do not run again",
            p->options.branch);
}

void program_warn_of_bad_draws(program *p)
{
    char text[320];
    for (lenient_call call = 0; p->sim->reference && call < LENIENT_CALLS; call++)
        if (bad_draw_describe(&p->sim->reference->context, call, text, sizeof text))
            program_warn(p, "%s", text);
}

/* What is wrong when no event is left would never have come right. */
void program_warn_by_review(program *p)
{
    const char *warning = p->model.review(p->sim, p->model.data);
    if (!warning)
        return;
    if (p->sim->summary.end_reason != HPSK_END_DRAINED) {
        program_warn(p, "%s", warning);
        return;
    }
    (void)snprintf(p->alarm, sizeof p->alarm, "%s", warning);
    if (!p->options.replications)
        (void)fprintf(stderr, "%s: warning: %s\n", p->options.program, warning);
}
