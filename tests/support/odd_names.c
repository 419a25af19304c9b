/* A model in which every name is markup, and is not UTF-8. */
#include <hpsk.h>
#include <stdio.h>

#define ODD "</script><img src=x onerror=console.log(1)> caf\xe9 "

static void start(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_send(lp, 0, 1, 0, NULL, 0);
}

static void answer(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    (void)state;
    hpsk_series_count(lp, ODD "series", 1);
    hpsk_send(lp, event->sender, 1, 0, NULL, 0);
}

static void report(hpsk_lp *lp, void *state)
{
    (void)state;
    hpsk_report_count(lp, ODD "result", 1);
}

static void name_of(hpsk_id id, char *name, size_t size, const void *data)
{
    (void)data;
    (void)snprintf(name, size, "%s", id == 0 ? ODD "hub" : "spoke");
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {.name = ODD "type", .init = start, .event = answer, .finish = report};
    hpsk_model model = {
        .name = ODD "model", .lps = 20, .type = &type, .end = 50, .name_of = name_of};
    return hpsk_main(&model, argc, argv);
}
