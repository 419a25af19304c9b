/* METIS prints, seeds the process's `rand`, and reports its errors through handlers that it sets
 * for SIGTERM and SIGABRT. Between these two calls, it does all that to private stand-ins when this
 * thread calls it. One thread at a time gets past the first. */
#ifndef HPSK_PROCESS_KERNEL_PARTITIONING_METIS_ISOLATION_H
#define HPSK_PROCESS_KERNEL_PARTITIONING_METIS_ISOLATION_H

void metis_isolation_begin(void);
void metis_isolation_end(void);

#endif
