/* Control over the rubbish that the next call finds on the stack. */
#ifndef HPSK_PROCESS_KERNEL_CHECKS_STACK_PAINT_H
#define HPSK_PROCESS_KERNEL_CHECKS_STACK_PAINT_H

#include <stddef.h>

/* Fills so many bytes below the caller's frame, or fewer if the stack is short. */
void stack_paint(unsigned char paint, size_t bytes);

/* A call saves its caller's registers on the stack, where they become rubbish too. */
#if defined(__x86_64__)
#define CLEAR_SAVED_REGISTERS()                                                  \
    __asm__ volatile("xor %%ebx, %%ebx; xor %%r12d, %%r12d; xor %%r13d, %%r13d;" \
                     "xor %%r14d, %%r14d; xor %%r15d, %%r15d" ::                 \
                         : "rbx", "r12", "r13", "r14", "r15", "cc")
#elif defined(__aarch64__)
#define CLEAR_SAVED_REGISTERS()                                         \
    __asm__ volatile(".irp n, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28\n" \
                     "mov x\\n, xzr\n"                                  \
                     ".endr" ::                                         \
                         : "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28")
#else
#define CLEAR_SAVED_REGISTERS() ((void)0)
#endif

#endif
