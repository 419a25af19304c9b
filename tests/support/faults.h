/* The ways in which a handler can go wrong. */
#ifndef HPSK_TESTS_FAULTS_H
#define HPSK_TESTS_FAULTS_H

#include <hpsk.h>

typedef enum {
    FAULT_ASSERT,
    FAULT_ABORT,
    FAULT_SHOUT, /* prints on both standard streams, and then exits with 1 */
    FAULT_EXIT,
    FAULT_ADDRESS,
    FAULT_COPY,    /* a bad address within memcpy, */
    FAULT_PAYLOAD, /* within hpsk_send, */
    FAULT_FORMAT,  /* within hpsk_printf, */
    FAULT_CALL,    /* or as a function */
    FAULT_DIVISION,
    FAULT_THROW,
    FAULT_RECURSION, /* from here on, they take some time */
    FAULT_LOOP,
    FAULT_BUSY_LOOP, /* within calls to the kernel and the C library, most of the time */
    FAULT_KINDS
} fault;

#define FAULT_NAMES                                                                                \
    "assert|abort|shout|exit|address|copy|payload|format|call|division|throw|recursion|loop|busy-" \
    "loop"

/* ThreadSanitizer holds signals back, and has a stack of its own that overflows first. */
#ifdef __SANITIZE_THREAD__
#define TESTED_FAULTS FAULT_RECURSION
#else
#define TESTED_FAULTS FAULT_KINDS
#endif

/* Does not return. */
void commit_fault(hpsk_lp *lp, fault kind);

#endif
