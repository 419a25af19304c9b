/* The ways in which a handler can end the program, which now end only the handler: `assert`,
 * `abort`, `exit`, the `err` and `error` families, and the checks of a hardened build. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_EXITS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_EXITS_H

#include "kernel/base.h"

void exits_redirect(bool on);

#endif
