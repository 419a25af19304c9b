/*
 * The EETS protocol and its channels on three threads. check.sh runs the cases.
 *
 * Checked:
 *   1. A published result never exceeds the earliest time in any queue, batch or channel.
 *   2. No message arrives at a thread below the horizon that the thread has adopted.
 *   3. Every run ends with the last round adopted by all threads and no message left behind.
 *      No step idles (each uses up a send, an event, a batch, a bell or a round), so all runs
 *      are finite and this needs no fairness assumption.
 *
 * Abstractions:
 *   - Memory is sequentially consistent. The C code must itself order "publish, ring" before
 *     "read announced" in flush, and "write announced" before "swap the doorbell" in submit.
 *   - A step holds at most one access to shared memory, with the private work around it. The
 *     exception is the reduction, which reads the submissions while no thread may write one.
 *   - Queues, batches and channels are sets of times. A drain takes all that is published, so
 *     the order within a channel does not matter.
 *   - Sending and retiring are separate steps, so an event may send any number of messages. That
 *     also stands for events that share a time.
 *   - An anti-event is a message like any other: the straggler or anti-event that causes it is
 *     pending, and at least a lookahead earlier.
 *
 * Each of these macros plants a fault that the search must find:
 *   NO_TOETS             a sender never accounts for what it sent
 *   FLAG_BEFORE_PUBLISH  a sender reads the receiver's flag before it publishes
 *   NO_ADOPT_DRAIN       a thread raises its horizon without draining
 *   LATE_RESET           the reducer publishes the round before it resets `waiting`
 */

#ifndef ROUNDS
#define ROUNDS 2
#endif
#ifndef SENDS
#define SENDS 2 /* by all threads together */
#endif
#ifndef SEEDS
#define SEEDS 1 /* thread i < SEEDS starts with an event at time i */
#endif
#ifndef JITTER
#define JITTER 1 /* a delay is LOOKAHEAD or LOOKAHEAD + JITTER */
#endif

#define THREADS 3
#define LOOKAHEAD 1
#define NEVER 8

#if SEEDS - 1 + SENDS * (LOOKAHEAD + JITTER) >= NEVER
#error "these bounds reach times that do not fit in a set"
#endif

/* A set of times is a byte with bit t set for time t. */
#define BIT(n) (1 << (n))
#define EARLIEST(s) \
    ((s) & 1 -> 0 : ((s) & 2 -> 1 : ((s) & 4 -> 2 : ((s) & 8 -> 3 : \
    ((s) & 16 -> 4 : ((s) & 32 -> 5 : ((s) & 64 -> 6 : ((s) & 128 -> 7 : NEVER))))))))
#define MIN(a, b) ((a) < (b) -> (a) : (b))

#define PAIR(from, to) ((from) * THREADS + (to))
#define me _pid
#define LEFT ((me + 1) % THREADS)
#define RIGHT ((me + 2) % THREADS)

/* Shared. */
byte published[THREADS * THREADS];
byte doorbell[THREADS];
byte announced[THREADS];
byte submission[THREADS];
byte waiting = THREADS;
byte gvt;
byte published_round;

/* Private to one thread, and global only so that the checks can see them. */
byte pending[THREADS];
byte batch[THREADS * THREADS];

/* Not part of the protocol. The hidden variables live within one d_step. */
byte sends_left = SENDS;
hidden byte k, all_times, true_minimum, arrival;

inline find_true_minimum() {
    all_times = 0;
    for (k : 0 .. THREADS - 1) {
        all_times = all_times | pending[k]
    }
    for (k : 0 .. THREADS * THREADS - 1) {
        all_times = all_times | batch[k] | published[k]
    }
    true_minimum = EARLIEST(all_times)
}

/* With one seed, threads 1 and 2 are alike until the first send, so that one goes to thread 1. */
#define MIRROR_IMAGE(to) (SEEDS == 1 && sends_left == SENDS && (to) == 2)

inline send(to, delay) {
    d_step {
        pending[me] && sends_left && !MIRROR_IMAGE(to);
        sends_left--;
        batch[PAIR(me, to)] = batch[PAIR(me, to)] | BIT(EARLIEST(pending[me]) + delay)
    }
}

inline retire_earliest() {
    d_step {
        pending[me];
        pending[me] = pending[me] & (pending[me] - 1)
    }
}

inline publish(to) {
    published[PAIR(me, to)] = published[PAIR(me, to)] | batch[PAIR(me, to)];
    batch[PAIR(me, to)] = 0
}

inline apply_toets_rule(to) {
#ifndef NO_TOETS
    if
    :: announced[to] > submitted -> sent_earliest = MIN(sent_earliest, batch_earliest)
    :: else
    fi;
#endif
    batch_earliest = NEVER
}

/* Executable only if the batch holds something. */
inline flush_to(to) {
    d_step {
        batch[PAIR(me, to)];
        batch_earliest = EARLIEST(batch[PAIR(me, to)]);
#ifdef FLAG_BEFORE_PUBLISH
        apply_toets_rule(to)
    }
    d_step {
#endif
        publish(to)
    }
    doorbell[to] = doorbell[to] | BIT(me);
#ifndef FLAG_BEFORE_PUBLISH
    d_step { apply_toets_rule(to) }
#endif
}

/* Executable only if that sender has rung. */
inline receive_from(from) {
    d_step {
        rung & BIT(from);
        rung = rung & ~BIT(from);
        arrival = EARLIEST(published[PAIR(from, me)]);
        assert(arrival == NEVER || arrival >= horizon); /* property 2 */
        pending[me] = pending[me] | published[PAIR(from, me)];
        published[PAIR(from, me)] = 0
    }
}

inline swap_doorbell() {
    rung = doorbell[me];
    doorbell[me] = 0
}

/* Receives from every rung channel, in any order; then takes the private step `finish`. */
#define RECEIVE_THEN(finish) \
    do \
    :: receive_from(LEFT) \
    :: receive_from(RIGHT) \
    :: atomic { !rung -> finish; break } \
    od

inline reduce() {
    d_step {
        gvt = MIN(submission[0], MIN(submission[1], submission[2]))
    }
#ifndef LATE_RESET
    waiting = THREADS;
#endif
    d_step {
        published_round = submitted;
        /* The true minimum never falls, so what holds now holds for as long as gvt stands. */
        find_true_minimum();
        assert(gvt <= true_minimum) /* property 1 */
    }
#ifdef LATE_RESET
    waiting = THREADS
#endif
}

inline submit() {
    d_step {
        adopted == submitted && submitted < ROUNDS;
        announced[me] = submitted + 1
    }
    d_step { swap_doorbell() }
    do
    :: receive_from(LEFT)
    :: receive_from(RIGHT)
    :: !rung && batch[PAIR(me, LEFT)] -> flush_to(LEFT)
    :: !rung && batch[PAIR(me, RIGHT)] -> flush_to(RIGHT)
    :: atomic {
           !rung && !batch[PAIR(me, LEFT)] && !batch[PAIR(me, RIGHT)];
           submission[me] = MIN(EARLIEST(pending[me]), sent_earliest);
           sent_earliest = NEVER;
           submitted++;
           break
       }
    od;
    if
    :: d_step { waiting != 1; waiting-- }
    :: d_step { waiting == 1; waiting-- }
       reduce()
    fi
}

inline adopt() {
    published_round > adopted;
    result = gvt;
#ifndef NO_ADOPT_DRAIN
    d_step { swap_doorbell() }
#endif
    RECEIVE_THEN(horizon = result + LOOKAHEAD; result = 0; adopted++)
}

active [THREADS] proctype thread() {
    byte submitted, adopted, horizon;
    byte sent_earliest = NEVER;
    /* Temporaries, cleared after use so that they do not tell equal states apart. */
    byte rung, result;
    byte batch_earliest = NEVER;

    pending[me] = (me < SEEDS -> BIT(me) : 0);
    do
    :: send(LEFT, LOOKAHEAD)
    :: send(RIGHT, LOOKAHEAD)
#if JITTER
    :: send(LEFT, LOOKAHEAD + JITTER)
    :: send(RIGHT, LOOKAHEAD + JITTER)
#endif
    :: retire_earliest()
    :: flush_to(LEFT)
    :: flush_to(RIGHT)
    :: d_step { doorbell[me]; swap_doorbell() }
       RECEIVE_THEN(skip)
    :: submit()
    :: adopt()
    :: atomic {
           timeout; /* no thread can move: property 3 */
           assert(adopted == ROUNDS);
           d_step { find_true_minimum(); assert(true_minimum == NEVER) }
           break
       }
    od
}
