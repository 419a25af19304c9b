/* A model that keeps pointers to functions and static data in its states, blocks and payloads. */
#include <hpsk.h>
#include <stdlib.h>
#include <string.h>

enum { LPS = 8 };
enum { CALL, POKE };
enum { NONE, MALLOC, STACK, SPENT, ABROAD };

typedef uint64_t step(uint64_t);

typedef struct {
    step *function;
    const char *word;
} call;

typedef struct {
    call last;
    call *older;
    size_t (*measure)(const char *); /* in the C library */
    uintptr_t like_an_address;
    uint64_t sum;
    const void *stray[4];
} caller;

static int stray;
static const void *in_heap, *on_stack;

static uint64_t triple(uint64_t x)
{
    return 3 * x + 1;
}

static uint64_t halve(uint64_t x)
{
    return x / 2;
}

static call any_call(hpsk_lp *lp)
{
    static const char *const words[] = {"a", "few", "literals"};
    call chosen = {hpsk_integer(lp, 2) ? triple : halve};
    chosen.word = words[hpsk_integer(lp, 3)];
    return chosen;
}

static void call_later(hpsk_lp *lp, hpsk_id to)
{
    call next = any_call(lp);
    hpsk_send(lp, to, 1 + hpsk_exponential(lp, 1), CALL, &next, sizeof next);
}

static void start(hpsk_lp *lp, void *state)
{
    caller *me = state;
    me->last = any_call(lp);
    me->older = hpsk_malloc(lp, sizeof *me->older);
    *me->older = any_call(lp);
    me->measure = strlen;
    me->like_an_address = 0x401000 + 0x200 * hpsk_self(lp); /* in a program at a fixed place */
    if (hpsk_self(lp) == 3)
        me->stray[0] = stray == MALLOC ? in_heap : stray == STACK ? on_stack : NULL;
    call_later(lp, hpsk_self(lp));
}

static uint64_t make(const caller *me, const call *c)
{
    return c->function(me->sum) + me->measure(c->word);
}

static void handle(hpsk_lp *lp, void *state, const hpsk_event *event)
{
    caller *me = state;
    me->sum = make(me, &me->last) + make(me, me->older) + me->like_an_address;
    if (stray == SPENT && (hpsk_self(lp) % 2 ||
                           !me->stray[0])) { /* as a compiler leaves them in a coroutine's frame */
        const void *spent[] = {lp, event, event->data, __builtin_frame_address(0)};
        memcpy((void *)me->stray, (const void *)spent, sizeof spent);
    }
    if (event->kind == POKE)
        return;
    call *older = hpsk_malloc(lp, sizeof *older);
    *older = me->last;
    me->older->word = in_heap; /* a freed block is not searched */
    hpsk_free(lp, me->older);
    me->older = older;
    me->last = *(const call *)event->data;
    call_later(lp, stray == ABROAD ? (hpsk_self(lp) + 1) % LPS : hpsk_self(lp));
    hpsk_send(lp, me->sum % LPS, 1, POKE, &me->sum, sizeof me->sum);
}

static void finish(hpsk_lp *lp, void *state)
{
    hpsk_report_count(lp, "sum", ((const caller *)state)->sum % 1000000);
}

int main(int argc, char **argv)
{
    hpsk_lp_type type = {"caller",
                         sizeof(caller),
                         1,
                         .init = start,
                         .event = handle,
                         .finish = finish,
                         .holds_code_addresses = true};
    hpsk_flag flags[] = {
        {"--stray", HPSK_FLAG_CHOICE, &stray, "none|malloc|stack|spent|abroad", "which"}, {0}};
    hpsk_model model = {.name = "callbacks", .lps = LPS, .type = &type, .end = 60, .flags = flags};
    void *block = malloc(1 << 20);
    in_heap = block;
    on_stack = (const void *)argv;
    int status = hpsk_main(&model, argc, argv);
    free(block);
    return status;
}
