#include "kernel/calls/last_words.h"

#include <unistd.h>

#define TIME_DIGITS 12

typedef struct {
    char text[1024];
    size_t length;
} line;

static void add(line *to, const char *text)
{
    size_t length = strnlen(text, MIN(sizeof to->text - to->length, sizeof to->text / 2));
    memcpy(to->text + to->length, text, length);
    to->length += length;
}

/* The last `decimals` digits follow a point, unless they are zeros. */
static void add_number(line *to, uint64_t digits, int decimals)
{
    char room[48] = "";
    char *at = room + sizeof room - 1;
    for (; decimals > 0 && digits % 10 == 0; decimals--)
        digits /= 10;
    for (int place = 0; digits > 0 || place <= decimals; place++, digits /= 10) {
        if (place > 0 && place == decimals)
            *--at = '.';
        *--at = (char)('0' + digits % 10);
    }
    add(to, at);
}

static void add_time(line *to, double time)
{
    int decimals = 0;
    int exponent = 0;
    for (; time >= 1e18 && time < INFINITY; exponent++)
        time /= 10;
    for (; time > 0 && time < 1e11 && decimals < 2 * TIME_DIGITS; decimals++)
        time *= 10;
    add_number(to, time < INFINITY ? (uint64_t)(time + 0.5) : 0, decimals);
    if (exponent > 0) {
        add(to, "e");
        add_number(to, (uint64_t)exponent, 0);
    }
}

static void add_lp(line *to, const context *c)
{
    add(to, "LP ");
    add_number(to, c->self, 0);
    add(to, " (");
    add(to, c->type && c->type->name ? c->type->name : "unnamed type");
    add(to, ") at time ");
    add_time(to, c->now.time);
}

static void say(line *said)
{
    said->length = MIN(said->length, sizeof said->text - 1);
    add(said, "\n");
    (void)!write(STDERR_FILENO, said->text, said->length);
}

void last_words_of_handler(context *c, const char *cause)
{
    context_set_activity(c, ACTIVITY_QUEUE);
    line said = {0};
    add(&said, "hpsk: ");
    add_lp(&said, c);
    add(&said, ", in ");
    add(&said, context_handler_name(c));
    add(&said, context_speculates(c) ? " handler while speculating: "
                                     : " handler while not speculating: ");
    add(&said, cause);
    add(&said, "; the handler cannot be left, because ");
    add(&said, c->irrevocable ? "its type has a reverse handler and too large a state to copy"
               : c->in_call   ? "it has damaged the kernel's memory"
               : CONDUCT_GET(&c->conduct, holds) > 0
                   ? "it holds a lock, or has a thread at work"
                   : "it is inside a library function that may hold a lock");
    say(&said);
}

void last_words_of_kernel(const context *c)
{
    line said = {0};
    add(&said, "hpsk: a bad address was used between two handlers, as happens when one has written "
               "outside its LP's state; the last to run on this thread was that of ");
    add_lp(&said, c);
    say(&said);
}
