/* Buffers of the standard streams that code fills with no call that could be redirected. They are
 * set aside, so that all text passes a stand-in. One thread at a time may call these. */
#ifndef HPSK_PROCESS_KERNEL_CONTAINMENT_STREAM_BUFFERS_H
#define HPSK_PROCESS_KERNEL_CONTAINMENT_STREAM_BUFFERS_H

/* After sync_with_stdio(false), std::cout and its kin have buffers of their own. This leads their
 * text through C streams, and is cheap if there is nothing to do. */
void stream_buffers_bypass_cxx(void);

/* For a model with putc_unlocked, which is a macro that stores into a fully buffered stream. */
void stream_buffers_bypass_c(void);

void stream_buffers_restore(void);

#endif
