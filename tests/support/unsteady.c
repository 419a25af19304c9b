/* A model for --check-rollback: LP 1 has a quirk at time 3, or in every event. */
#include <hpsk.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define QUIRKS                                                                                 \
    "receiver|kind|time|size|priority|payload|once|extra|state|block|allocation|output|draws|" \
    "cancel|stop|failure|reverse|padding|deep-padding|padding-and-payload|heap|table|late|"    \
    "late-rand|parameters"

static int quirk;
static uint64_t runs;
static unsigned char hidden;
static void *volatile table[1 << 14];
static size_t table_count;

static bool is(const char *name)
{
    const char *at = QUIRKS;
    for (int i = 0; i < quirk; i++)
        at = strchr(at, '|') + 1;
    return strcspn(at, "|") == strlen(name) && strncmp(at, name, strlen(name)) == 0;
}

typedef struct {
    char letter;
    double number;
} padded;

typedef struct {
    unsigned char bytes[8];
    unsigned char *block;
    padded kept;
    hpsk_ticket timer;
} node;

/* AddressSanitizer might move the locals off the stack. */
#define ON_THE_STACK __attribute__((noinline, no_sanitize_address))

/* The copy is of bytes, so that the compiler cannot leave the padding out. */
static ON_THE_STACK void pass_padding(hpsk_lp *lp, node *me, char letter)
{
    padded local;
    local.letter = letter;
    local.number = hpsk_now(lp);
    __asm__ volatile("" : : "r"(&local) : "memory");
    memcpy(&me->kept, &local, sizeof local);
    if (me->block)
        memcpy(me->block, &local, sizeof local);
    hpsk_send(lp, 0, 1000, 7, &local, sizeof local);
}

static ON_THE_STACK void pass_deep_padding(hpsk_lp *lp, node *me, char letter)
{
    char gap[40000];
    __asm__ volatile("" : : "r"(gap) : "memory");
    pass_padding(lp, me, letter);
    __asm__ volatile("" : : "r"(gap) : "memory");
}

static ON_THE_STACK void litter(void)
{
    unsigned char rubbish[50000];
    memset(rubbish, ++hidden, sizeof rubbish);
    __asm__ volatile("" : : "r"(rubbish) : "memory");
}

static void start(hpsk_lp *lp, void *state)
{
    node *me = state;
    if (is("block") || is("padding")) {
        hpsk_malloc(lp, 300);
        me->block = hpsk_malloc(lp, 100);
    }
    if (is("late") || is("late-rand"))
        me->block = hpsk_malloc(lp, 1 << 20);
    me->timer = hpsk_post(lp, &(hpsk_message){.to = hpsk_self(lp), .delay = 1e9});
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
}

/* `again` is 0 only in the first run. */
static void slip(hpsk_lp *lp, node *me, unsigned char again)
{
    unsigned char payload[8] = {[5] = is("payload") ? again : is("once") && again};
    hpsk_send_message(lp, &(hpsk_message){.to = is("receiver") && again,
                                          .delay = 1000 + (is("time") && again),
                                          .priority = is("priority") && again,
                                          .kind = 7 + (is("kind") && again),
                                          .data = payload,
                                          .size = is("size") && again ? 4 : 8});
    hpsk_printf(lp, "run %d\n", is("output") && again);
    if (is("extra") && again)
        hpsk_send(lp, 0, 1000, 9, NULL, 0);
    if (is("state"))
        me->bytes[6] = again;
    if (is("reverse"))
        me->bytes[2] = 9;
    if (is("block"))
        me->block[42] = again;
    if (is("allocation"))
        hpsk_malloc(lp, again ? 20 : 200);
    if (is("draws") && again)
        hpsk_uniform(lp);
    if (is("cancel") && again)
        hpsk_cancel(lp, me->timer);
    if (is("stop") && again)
        hpsk_stop(lp);
    if (is("failure") && again)
        hpsk_fail(lp, "seen before");
}

static void draw_badly(hpsk_lp *lp)
{
    hpsk_printf(lp, "%.17g ", hpsk_normal(lp, 0, -1));
    hpsk_printf(lp, "%.17g ", hpsk_exponential(lp, -2));
    hpsk_printf(lp, "%d ", (int)hpsk_integer(lp, 0));
    hpsk_printf(lp, "%d ", isnan(hpsk_normal(lp, NAN, 1)) != 0);
    hpsk_printf(lp, "%.17g\n", hpsk_exponential(lp, INFINITY));
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    node *me = state;
    runs++;
    if (event->kind == 7)
        return;
    hpsk_send(lp, hpsk_self(lp), 1, 0, NULL, 0);
    if (hpsk_self(lp) != 1)
        return;
    if (is("padding") || is("deep-padding") || is("padding-and-payload")) {
        char letter = (char)(is("padding-and-payload") && event->time == 3 ? hidden : 1);
        (is("padding") ? pass_padding : pass_deep_padding)(lp, me, letter);
        litter();
    } else if (is("heap")) {
        hpsk_malloc(lp, 1000);
    } else if (is("table")) {
        if ((double)table_count < event->time && table_count < sizeof table / sizeof *table)
            table[table_count++] = calloc(1, 1000);
    } else if (is("late")) {
        me->bytes[0] = event->time > 1000 ? hidden++ : 0;
    } else if (is("late-rand")) {
        if (event->time == 1000)
            me->bytes[0] = rand() < 0; /* NOLINT(cert-msc30-c, cert-msc50-cpp) */
    } else if (is("parameters")) {
        draw_badly(lp);
    } else if (event->time == 3) {
        slip(lp, me, hidden++);
    }
}

/* It restores the fields, but knows nothing of `bytes` or of padding. */
static void reverse(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    node *me = state;
    if (hpsk_self(lp) == 1 && is("deep-padding")) {
        me->kept.letter = (char)(event->time > 1);
        me->kept.number = event->time - 1;
    }
}

static void finish(hpsk_lp *lp, void *state)
{
    (void)state;
    if (hpsk_self(lp) == 0)
        hpsk_report_count(lp, "runs", runs);
}

static hpsk_lp_type type = {"node", sizeof(node), .init = start, .event = handle, .finish = finish};

static const char *configure(hpsk_model *model, const hpsk_settings *settings)
{
    (void)model, (void)settings;
    type.reverse = is("reverse") || is("deep-padding") ? reverse : NULL;
    return NULL;
}

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {{"--quirk", HPSK_FLAG_CHOICE, &quirk, QUIRKS, "which"}, {0}};
    hpsk_model model = {.lps = 2, .type = &type, .end = 9, .flags = flags, .configure = configure};
    return hpsk_main(&model, argc, argv);
}
