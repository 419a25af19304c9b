#include "process_kernel/checks/stack_paint.h"

#include "kernel/base.h"

#include <alloca.h>
#include <pthread.h>
#include <string.h>

/* 0 on a stack that is not the thread's own, such as a coroutine's, whose end is not known. */
static size_t room_below(uintptr_t frame)
{
    static _Thread_local struct {
        bool asked;
        void *lowest;
        size_t size;
    } stack;
    pthread_attr_t attributes;
    if (!stack.asked && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &stack.lowest, &stack.size);
        pthread_attr_destroy(&attributes);
    }
    stack.asked = true;
    size_t room = frame - (uintptr_t)stack.lowest;
    return room < stack.size ? room : 0;
}

NEVER_INLINE __attribute__((no_sanitize_address)) void stack_paint(unsigned char paint,
                                                                   size_t bytes)
{
    size_t room = room_below((uintptr_t)__builtin_frame_address(0));
    bytes = MIN(bytes, room / 2);
    if (bytes == 0)
        return;
    void *below = memset(alloca(bytes), paint, bytes);
    __asm__ volatile("" : : "r"(below) : "memory");
}
