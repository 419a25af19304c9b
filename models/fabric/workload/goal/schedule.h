/* A job as a GOAL schedule: each rank's computations, sends and receives, and their order. */
#ifndef HPSK_MODELS_FABRIC_GOAL_SCHEDULE_H
#define HPSK_MODELS_FABRIC_GOAL_SCHEDULE_H

#include "../common/problem.h"

#define MAX_OPERATIONS 50000000U
#define MAX_CPU 65535U
#define ANY (-1) /* source or tag */

/* Those that become ready together start in this order. */
enum { SEND, RECEIVE, COMPUTE, OPERATION_KINDS };

/* What of an operation another may wait for: `irequires` and `requires`. */
enum { ITS_START, ITS_END, MILESTONES };

/* A receive's pattern is a sum of these. */
enum { ANY_SOURCE = 1, ANY_TAG = 2, PATTERNS = 4 };

/* All that changes at a rank is one array of 32-bit words, and a *place* is an index into it. Place
 * 0 stands for none. A list is two words, and holds the places of its items' links. These are the
 * words of each kind of record. */
enum { LIST_FIRST, LIST_LAST, LIST_WORDS };
enum { READY_LIST = 1, FIRST_OPERATION = READY_LIST + LIST_WORDS };
enum { OPERATION_LINK, OPERATION_STATUS, OPERATION_WORDS };
enum { CPU_LINE, CPU_BUSY = LIST_WORDS, CPU_WORDS };
enum { QUEUE_POSTED, QUEUE_UNEXPECTED = LIST_WORDS, QUEUE_WORDS = 2 * LIST_WORDS };
enum { MESSAGE_LANE_LINK = PATTERNS, MESSAGE_STATUS, MESSAGE_SEND, MESSAGE_WORDS };

typedef struct {
    double amount; /* bytes, or nanoseconds */
    int64_t tag;
    int32_t peer;
    uint32_t rank, line, label; /* the label's offset in `labels` */
    uint32_t prerequisites;
    uint32_t cpu; /* its number while the rank is read, and then its place */
    union {
        uint32_t message; /* of a send */
        uint32_t queue;   /* the place of the receives with this source and tag */
    };
    uint16_t kind;
    uint16_t nic; /* plus one, or 0 if it names none */
} operation;

/* The places are at the destination. */
typedef struct {
    uint32_t flow, place;
    uint32_t queues[PATTERNS]; /* of the receives that could take it */
    uint32_t lane;             /* the list in which it keeps its turn, if that can matter */
    bool opens_lane;
} message;

typedef struct {
    uint32_t first, count; /* operations */
    uint32_t line;
    uint32_t first_message, words; /* the messages' records come last */
} rank_plan;

typedef struct schedule {
    const char *path;
    rank_plan *ranks;
    operation *operations;
    message *messages;
    uint32_t rank_count, operation_count, message_count;
    size_t ranks_line;
    char *labels; /* starts with an empty one */

    /* Those that wait for milestone m of operation i begin at first_dependant[MILESTONES * i + m].
     */
    uint32_t *first_dependant, *dependants;
    uint32_t *send_of_flow;
} schedule;

typedef struct {
    uint32_t dependant, prerequisite, milestone, line;
} dependency;

/* `s` is zeroed. Whatever this returns, call schedule_free. */
bool schedule_read(schedule *s, const char *path, problem *p);
void schedule_free(schedule *s);

/* The last steps of reading. The first refuses a cycle. */
bool schedule_order(schedule *s, const dependency *all, uint32_t count, problem *p);
bool schedule_plan_matching(schedule *s, problem *p);

static inline unsigned pattern_of(const operation *receive)
{
    return (receive->peer == ANY ? ANY_SOURCE : 0U) + (receive->tag == ANY ? ANY_TAG : 0U);
}

static inline const char *label_of(const schedule *s, const operation *o)
{
    return o->label ? s->labels + o->label : "(no label)";
}

/* Returns the place of a new record. */
static inline uint32_t reserve(rank_plan *rank, uint32_t words)
{
    rank->words += words;
    return rank->words - words;
}

#endif
