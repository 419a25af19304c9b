/* Part of hpsk-process.hpp: what the scheduler knows of a process and its waits. */
#ifndef HPSK_TASK_HPP
#define HPSK_TASK_HPP

#include "../hpsk.hpp"
#include "heap.hpp"

#include <coroutine>
#include <cstdio>
#include <exception>

namespace hpsk::detail
{

/* The one event that an LP has pending for all its timers. Its payload is only for the trace, and
 * ends with the name, so that the event usually fits in a cache line. */
struct alarm {
    static constexpr int kind = HPSK_MAX_KIND;
    uint32_t number;
    char name[28];

    static void describe(const hpsk_event &event, char *text, size_t size)
    {
        alarm read{};
        std::memcpy(&read, event.data, std::min(event.size, sizeof read));
        read.write("wakes", text, size);
    }

    void write(const char *word, char *text, size_t size) const
    {
        (void)std::snprintf(text, size, "%s %.*s %u", word, int{sizeof name}, name,
                            unsigned{number});
    }
};

struct task;

/* One thing that a process waits for. Whoever ends it takes it out of its heap or chain. */
struct wait : node {
    task *owner = nullptr;
    wait *sibling = nullptr;
    bool ended = false;

    virtual void withdraw() = 0;

    bool done() const
    {
        return ended;
    }
};

struct timer : wait {
    bool instant = false; /* it ends at the time at which it began */
};

struct condition : wait {
    virtual bool holds() = 0;
};

struct pending_interrupt {
    pending_interrupt *next; /* in a ring */
    int cause;
    bool revoked;
    pending_interrupt **referrer; /* cleared on delivery */
};

/* What outlasts a started process, for those who still refer to it. */
struct fate : pinned {
    task *living = nullptr;
    heap<wait> joiners;
    uint64_t references = 1;

    virtual ~fate() = default;

    [[gnu::noinline]] void drop() noexcept
    {
        if (--references > 0)
            return;
        this->~fate();
        hpsk_free(running, this);
    }
};

/* The promise of every frame. A sub-process uses only the first five. */
struct task : pinned {
    std::coroutine_handle<> frame;
    size_t size = 0; /* of the frame */
    const char *name = nullptr;
    task *caller = nullptr;
    std::exception_ptr thrown;

    task *innermost = this;
    task *next_ready = nullptr;
    wait *waits = nullptr;
    fate *record = nullptr;
    pending_interrupt *last_interrupt = nullptr;
    alarm label{};
    uint32_t depth = 0; /* of wake-ups in a row at one time */
    uint8_t label_size = 0;
    bool finished = false;

    [[gnu::noinline]] void destroy() noexcept
    {
        frame.destroy();
    }

    /* The reference of a `catch` may lie in the frame, where it would outlast the exception. An
     * exception_ptr looks the same, and could not roll back either. */
    void wipe(const void *exception)
    {
        auto *bytes = static_cast<char *>(frame.address());
        for (char *word = bytes; word + sizeof exception <= bytes + size; word += sizeof exception)
            if (word != static_cast<void *>(&thrown) &&
                std::memcmp(word, &exception, sizeof exception) == 0)
                std::memset(word, 0, sizeof exception);
    }

    pending_interrupt take_interrupt()
    {
        pending_interrupt *first = last_interrupt->next, taken = *first;
        last_interrupt->next = first->next;
        if (first == last_interrupt)
            last_interrupt = nullptr;
        if (taken.referrer)
            *taken.referrer = nullptr;
        hpsk_free(running, first);
        return taken;
    }

    bool is_interrupted()
    {
        while (last_interrupt && last_interrupt->next->revoked)
            take_interrupt();
        return last_interrupt != nullptr;
    }
};

} // namespace hpsk::detail

#endif
