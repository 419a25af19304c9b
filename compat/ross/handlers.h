/* The kernel's handlers, which call the model's. The kernel's state of an LP is its tw_lp, then its
 * random streams, and then perhaps the model's state. */
#ifndef HPSK_ROSS_HANDLERS_H
#define HPSK_ROSS_HANDLERS_H

#include "layer.h"

typedef enum { UNDO_NEVER, UNDO_BY_REVERSING, UNDO_BY_COPYING } undo_method;

/* Sets the type's handlers and the size of its note. `commits` says whether any of the model's
 * types has a commit handler. */
void hpsk_ross_choose_handlers(hpsk_lp_type *type, undo_method undo, bool commits);

static inline tw_rng_stream *streams_beside(tw_lp *lp)
{
    return (tw_rng_stream *)(lp + 1);
}

#endif
