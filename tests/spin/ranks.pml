/*
 * The rounds across ranks, on three ranks with a relayed step. check.sh runs the cases.
 *
 * Ranks 0 and 1 form one block, and rank 2 the other. In step 0, ranks 0 and 1 swap sheets. In
 * step 1, rank 1 sends its block's sheet to rank 2, and rank 2 sends its own to both. Rank 0's
 * receipt for rank 2 thus goes by way of rank 1, and can overtake the batches that it counts.
 *
 * Checked:
 *   1. A round's result never exceeds the earliest time in any queue, outbox or wire.
 *   2. No event arrives at a rank below its horizon.
 *   3. Every run ends with the last round ended by all ranks and no message left behind. No step
 *      idles (each uses up a send, an event, a message or a part of a round), so all runs are
 *      finite and this needs no fairness assumption.
 *
 * Abstractions:
 *   - A rank is one thread. eets.pml covers what happens within one.
 *   - Ranks share nothing but wires, so each action of a rank is one step.
 *   - Queues and batches are sets of times. Sending and retiring are separate steps, so an event
 *     may send any number of messages. It need not be safe, and an anti-event is like any other.
 *   - A sheet takes along the batch that waits for the same rank. A cut sends all other batches.
 *
 * Each of these macros plants a fault that the search must find:
 *   NO_RECEIPTS   a rank ends a round without waiting for the batches that receipts count
 *   NO_SENT       a sheet leaves out what was sent since the last cut
 *   NO_PARITY     a sheet that comes early is taken for one of the current round
 */

#ifndef ROUNDS
#define ROUNDS 2
#endif
#ifndef SENDS
#define SENDS 2 /* by all ranks together */
#endif
#ifndef SEEDS
#define SEEDS 1 /* 1 or 3: rank i < SEEDS starts with an event at time i */
#endif
#ifndef JITTER
#define JITTER 0 /* a delay is LOOKAHEAD or LOOKAHEAD + JITTER */
#endif

#define RANKS 3
#define LOOKAHEAD 1
#define NEVER 7
#define ROOM (SENDS + 2) /* on a wire: every batch, and the sheets of two rounds */

#if SEEDS - 1 + SENDS * (LOOKAHEAD + JITTER) >= NEVER
#error "these bounds reach times that do not fit in a set"
#endif

/* A set of times is a byte with bit t set for time t. */
#define BIT(n) (1 << (n))
#define EARLIEST(s) \
    ((s) & 1 -> 0 : ((s) & 2 -> 1 : ((s) & 4 -> 2 : ((s) & 8 -> 3 : \
    ((s) & 16 -> 4 : ((s) & 32 -> 5 : ((s) & 64 -> 6 : NEVER)))))))
#define MIN(a, b) ((a) < (b) -> (a) : (b))

#define me _pid
#define LEFT ((me + 1) % RANKS)
#define RIGHT ((me + 2) % RANKS)
#define PAIR(from, to) ((from) * RANKS + (to))

/* Where a rank keeps what has come for a round, and for one sender in that round. */
#ifdef NO_PARITY
#define SLOT(r) 0
#else
#define SLOT(r) ((r) % 2)
#endif
#define NOW SLOT(round)
#define FROM(slot, rank) ((slot) * RANKS + (rank))

/* A rank's stage in its round. */
#define WORKING 0
#define RELAYING 1
#define COLLECTING 2

#define NO_SHEET 255
#define HEARD(rank) (sheet[FROM(NOW, rank)] != NO_SHEET)
#define HAS_ALL_SHEETS (me == 2 -> HEARD(1) : HEARD(1 - me) && HEARD(2))
#ifdef NO_RECEIPTS
#define HAS_ALL_BATCHES true
#else
#define HAS_ALL_BATCHES \
    (received[LEFT] >= due[FROM(NOW, LEFT)] && received[RIGHT] >= due[FROM(NOW, RIGHT)])
#endif

/* A message is a batch, a sheet or both. Its fields are the batch's times, the sheet's bound and
 * parity, the sender's receipt for the receiver, and rank 0's receipt for rank 2. */
chan wire[RANKS * RANKS] = [ROOM] of { byte, byte, bit, byte, byte };

#if SEEDS == 1
byte queue[RANKS] = { 1, 0, 0 };
#else
byte queue[RANKS] = { 1, 2, 4 };
#endif
byte under_way[NEVER]; /* how many events of each time are in outboxes and wires; for check 1 */
byte sends_left = SENDS;

/* These hold values only within a step. */
hidden byte batch, bound, parity, receipt, relayed, true_minimum, gvt, arrival, i, sent_time;

inline post(to, a_bound, a_receipt, a_relayed)
{
    assert(len(wire[PAIR(me, to)]) < ROOM);
    parity = (a_bound == NO_SHEET -> 0 : round % 2);
    wire[PAIR(me, to)] ! outbox[to], a_bound, parity, a_receipt, a_relayed;
    outbox[to] = 0
}

inline send_event(to, delay)
{
    sent_time = EARLIEST(queue[me]) + delay;
    sends_left--;
    if
    :: outbox[to] == 0 -> batches[to]++
    :: else
    fi;
    if
    :: outbox[to] & BIT(sent_time)
    :: else -> under_way[sent_time]++
    fi;
    outbox[to] = outbox[to] | BIT(sent_time);
#ifndef NO_SENT
    earliest_sent = MIN(earliest_sent, sent_time)
#endif
}

inline flush(to)
{
    if
    :: outbox[to] -> post(to, NO_SHEET, 0, 0)
    :: else
    fi
}

inline take_batch(from)
{
    received[from]++;
    arrival = EARLIEST(batch);
    assert(arrival >= horizon);
    queue[me] = queue[me] | batch;
    for (i : 0 .. NEVER - 1) {
        under_way[i] = under_way[i] - (batch >> i & 1)
    }
}

inline take_sheet(from)
{
    sheet[FROM(SLOT(parity), from)] = bound;
    due[FROM(SLOT(parity), from)] = receipt;
    if
    :: me == 1 && from == 0 -> to_relay[SLOT(parity)] = relayed
    :: me == 2 -> due[FROM(SLOT(parity), 0)] = relayed
    :: else
    fi
}

inline receive(from)
{
    wire[PAIR(from, me)] ? batch, bound, parity, receipt, relayed;
    if
    :: batch -> take_batch(from)
    :: else
    fi;
    if
    :: bound != NO_SHEET -> take_sheet(from)
    :: else
    fi
}

/* Rank 1 keeps its receipt for rank 2 until step 1, and may send more batches meanwhile. */
inline cut()
{
    own = MIN(EARLIEST(queue[me]), earliest_sent);
    earliest_sent = NEVER;
    if
    :: me == 0 -> flush(2); post(1, own, batches[1], batches[2]); stage = COLLECTING
    :: me == 1 -> flush(2); post(0, own, batches[0], 0); kept = batches[2]; stage = RELAYING
    :: me == 2 -> post(0, own, batches[0], 0); post(1, own, batches[1], 0); stage = COLLECTING
    fi
}

inline relay()
{
    bound = MIN(own, sheet[FROM(NOW, 0)]);
    post(2, bound, kept, to_relay[NOW]);
    kept = 0;
    to_relay[NOW] = 0;
    stage = COLLECTING
}

inline check_result()
{
    true_minimum = EARLIEST(queue[0] | queue[1] | queue[2]);
    for (i : 0 .. NEVER - 1) {
        true_minimum = (under_way[i] -> MIN(true_minimum, i) : true_minimum)
    }
    assert(gvt <= true_minimum)
}

inline end_round()
{
    gvt = own;
    for (i : 0 .. RANKS - 1) {
        gvt = MIN(gvt, sheet[FROM(NOW, i)]);
        sheet[FROM(NOW, i)] = NO_SHEET;
        due[FROM(NOW, i)] = 0
    }
    check_result();
    horizon = gvt + LOOKAHEAD;
    own = 0;
    round++;
    stage = WORKING
}

active [RANKS] proctype rank()
{
    byte round, stage = WORKING, horizon, own, kept, earliest_sent = NEVER;
    byte outbox[RANKS];
    byte batches[RANKS], received[RANKS]; /* since the start; an open batch counts */
    byte sheet[2 * RANKS] = NO_SHEET, due[2 * RANKS], to_relay[2];

end:
    do
    :: d_step { queue[me] && sends_left -> send_event(LEFT, LOOKAHEAD) }
    :: d_step { queue[me] && sends_left -> send_event(RIGHT, LOOKAHEAD) }
#if JITTER
    :: d_step { queue[me] && sends_left -> send_event(LEFT, LOOKAHEAD + JITTER) }
    :: d_step { queue[me] && sends_left -> send_event(RIGHT, LOOKAHEAD + JITTER) }
#endif
    :: d_step { queue[me] -> queue[me] = queue[me] & (queue[me] - 1) }
    :: d_step { outbox[LEFT] -> flush(LEFT) }
    :: d_step { outbox[RIGHT] -> flush(RIGHT) }
    :: d_step { nempty(wire[PAIR(LEFT, me)]) -> receive(LEFT) }
    :: d_step { nempty(wire[PAIR(RIGHT, me)]) -> receive(RIGHT) }
    :: d_step { stage == WORKING && round < ROUNDS -> cut() }
    :: d_step { stage == RELAYING && HEARD(0) -> relay() }
    :: d_step { stage == COLLECTING && HAS_ALL_SHEETS && HAS_ALL_BATCHES -> end_round() }
    /* Nothing at all can move, so either the run is over or this is a deadlock. */
    :: timeout && round < ROUNDS -> assert(round == ROUNDS)
    od
}
