/* The recorder: one LP that hears every net and writes a value change dump (IEEE 1364). */
#include "circuit.h"

#define NETS_AT_ONCE 4096 /* the header comes in parts, since one event's output is limited */
#define LONGEST_NAME 1000

typedef struct {
    double time;
    uint32_t written; /* of the header: each net's declaration, then each net's first value */
} recorder;

/* Codes are numbers in base 93: the printable characters, less the $ that starts a keyword. */
static const char *code_of(uint32_t net, char code[static 8])
{
    char *at = code;
    do {
        int digit = '!' + (int)(net % 93);
        *at++ = (char)(digit + (digit >= '$'));
    } while ((net /= 93) > 0);
    *at = '\0';
    return code;
}

static void declare(hpsk_lp *lp, const circuit *c, uint32_t net)
{
    char code[8];
    const char *name = c->netlist.names.spelled[net];
    hpsk_fprintf(lp, VCD_STREAM, "$var wire 1 %s %s%.*s $end\n", code_of(net, code),
                 *name == '$' ? "\\" : "", LONGEST_NAME, name);
}

static void write_value(hpsk_lp *lp, uint32_t net, bool value)
{
    char code[8];
    hpsk_fprintf(lp, VCD_STREAM, "%d%s\n", value, code_of(net, code));
}

static void write_header(hpsk_lp *lp, void *state)
{
    const circuit *c = hpsk_data(lp);
    recorder *me = state;
    uint32_t nets = c->observer;
    if (me->written == 0)
        hpsk_fprintf(
            lp, VCD_STREAM,
            "$version hpsk-circuit $end\n$timescale 1ns $end\n$scope module circuit $end\n");
    for (int i = 0; i < NETS_AT_ONCE && me->written < 2 * nets; i++, me->written++) {
        if (me->written == nets)
            hpsk_fprintf(lp, VCD_STREAM, "$upscope $end\n$enddefinitions $end\n#0\n$dumpvars\n");
        if (me->written < nets)
            declare(lp, c, me->written);
        else
            write_value(lp, me->written - nets, c->wiring[me->written - nets].initial);
    }
    if (me->written < 2 * nets)
        hpsk_send(lp, hpsk_self(lp), 0, WAKE, NULL, 0);
    else
        hpsk_fprintf(lp, VCD_STREAM, "$end\n");
}

static void write_time(hpsk_lp *lp, void *state)
{
    recorder *me = state;
    if (hpsk_now(lp) >= me->time + 1)
        hpsk_fprintf(lp, VCD_STREAM, "#%.0f\n", me->time = hpsk_now(lp));
}

static void record(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    if (e->kind == WAKE) {
        write_header(lp, state);
        return;
    }
    write_time(lp, state);
    write_value(lp, (uint32_t)e->sender, e->kind == RISE);
}

hpsk_lp_type vcd_recorder_type(void)
{
    return (hpsk_lp_type){"recorder", sizeof(recorder), .init = write_header, .event = record,
                          .finish = write_time};
}
