/* A shared library of which the kernel knows nothing. */
#ifndef HPSK_TESTS_FOREIGN_H
#define HPSK_TESTS_FOREIGN_H

/* A lock of its own making. */
void foreign_lock(void);
void foreign_unlock(void);

typedef enum { NOT_YET, BY_WRITE, BY_FWRITE } flushing;

/* Keeps text in a buffer, and may write all of that to standard output. */
void foreign_print(const char *text, flushing flush);

#endif
