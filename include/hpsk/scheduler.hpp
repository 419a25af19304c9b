/* Part of hpsk-process.hpp: which process of an LP runs next.
 *
 * A frame outlives the handler and the thread that ran it. So whatever touches the hpsk_lp, a
 * thread-local or the stack is `noinline`, and leaves none of their addresses in a frame. */
#ifndef HPSK_SCHEDULER_HPP
#define HPSK_SCHEDULER_HPP

#include "task.hpp"

#include <cmath>

namespace hpsk
{

/* Thrown from the wait of a process that is interrupted. */
struct interrupt {
    int cause;
    static constexpr int preempted = -1;
};

namespace detail
{

/* Its address tells a payload's type from another of the same kind. */
template <class P> inline char payload_tag;

struct inbox_link {
    inbox_link *next = nullptr;
    const char *tag = nullptr;
};

class scheduler : pinned
{
  public:
    double now = 0;
    task *active = nullptr;
    alarm blamed{};        /* the process that an error would name, unless its number is 0 */
    bool switched = false; /* the active process has called a sub-process, or returned from one */
    const char *fault = nullptr; /* from a destructor, which cannot throw */
    uint64_t serials = 0;
    uint64_t times_forgotten = 0;
    heap<timer> timers;
    chain<condition> conditions;
    inbox_link *inboxes = nullptr;

    void start(task &t, fate &record)
    {
        size_t length = std::string_view(t.name).copy(t.label.name, sizeof t.label.name);
        t.label.number = ++started;
        t.label_size = static_cast<uint8_t>(sizeof t.label.number + length);
        t.record = &record;
        record.living = &t;
        make_ready(t);
    }

    void enlist(wait &w, double key)
    {
        w.key = key;
        w.serial = ++serials;
        w.owner = active;
        w.sibling = std::exchange(active->waits, &w);
    }

    void end(wait &w)
    {
        w.ended = true;
        wake(*w.owner);
    }

    void end_all(heap<wait> &waiting)
    {
        while (wait *w = waiting.first()) {
            waiting.remove(*w);
            end(*w);
        }
    }

    void interrupt(const fate &whom, int cause, pending_interrupt **referrer = nullptr)
    {
        if (!whom.living)
            return;
        task &t = *whom.living;
        pending_interrupt *added = allocator<pending_interrupt>().allocate(1);
        added->cause = cause;
        added->referrer = referrer;
        if (referrer)
            *referrer = added;
        added->next = t.last_interrupt ? std::exchange(t.last_interrupt->next, added) : added;
        t.last_interrupt = added;
        if (t.waits)
            wake(t);
    }

    [[noreturn]] void raise(const std::exception_ptr &exception)
    {
        if (raised)
            active->innermost->wipe(raised);
        std::memcpy(&raised, static_cast<const void *>(&exception), sizeof raised);
        std::rethrow_exception(exception);
    }

    void begin_handler(double time)
    {
        now = time;
        depth = 0;
    }

    void ring()
    {
        alarm_serial = 0;
        for (timer *t = timers.first(); t && t->key <= now; t = timers.first()) {
            depth = t->instant ? t->owner->depth : 0;
            timers.remove(*t);
            end(*t);
            settle();
        }
    }

    /* Runs processes until all of them wait for something that has yet to happen. */
    void settle()
    {
        run_ready();
        while (condition *c = first_true_condition()) {
            conditions.remove(*c);
            end(*c);
            run_ready();
        }
    }

    /* In an LP that hears from nobody, nothing can change the timers before the alarm rings. */
    void set_alarm(bool may_change)
    {
        const timer *t = timers.first();
        uint64_t serial = t && t->key < HUGE_VAL ? t->serial : 0;
        if (serial == alarm_serial)
            return;
        if (std::exchange(alarm_serial, serial))
            hpsk_cancel(running, ticket);
        if (serial)
            send_alarm(*t, may_change);
    }

  private:
    void send_alarm(const timer &t, bool may_change)
    {
        const alarm &payload = t.owner->label;
        size_t size = t.owner->label_size;
        hpsk_id self = hpsk_self(running);
        double delay = t.key - now;
        if (!may_change && now + delay == t.key)
            return hpsk_send(running, self, delay, alarm::kind, &payload, size);
        hpsk_message m{self, 0, delay > 0 ? t.key : 0, 0, alarm::kind, &payload, size, 0};
        m.priority = HPSK_MAX_PRIORITY;
        ticket = hpsk_post(running, &m);
    }

    void make_ready(task &t)
    {
        t.depth = depth + 1;
        t.next_ready = nullptr;
        (first_ready ? last_ready->next_ready : first_ready) = &t;
        last_ready = &t;
    }

    void wake(task &t)
    {
        for (wait *w = std::exchange(t.waits, nullptr); w; w = w->sibling)
            if (!w->ended)
                w->withdraw();
        make_ready(t);
    }

    void run_ready()
    {
        while (first_ready && !fault)
            run(*std::exchange(first_ready, first_ready->next_ready));
        if (fault)
            throw std::logic_error(fault);
    }

    /* Frames return here to pass control on, so no chain of them deepens the stack. */
    void run(task &t)
    {
        blamed = t.label;
        depth = t.depth;
        if (depth > HPSK_DEFAULT_CHAIN_DEPTH)
            throw std::logic_error("processes keep waking each other, and no time passes");
        active = &t;
        do {
            switched = false;
            task &resumed = *t.innermost;
            resumed.frame.resume();
            if (raised)
                resumed.wipe(std::exchange(raised, nullptr));
        } while (switched && !fault);
        active = nullptr;
        if (t.thrown)
            fail_with(std::exchange(t.thrown, nullptr));
        if (fault)
            throw std::logic_error(fault);
        if (t.finished)
            bury(t);
        blamed.number = 0;
    }

    void bury(task &t)
    {
        fate &record = *t.record;
        record.living = nullptr;
        while (t.last_interrupt)
            t.take_interrupt();
        t.destroy();
        end_all(record.joiners);
        record.drop();
    }

    /* Whoever runs may make an older condition true, so each search begins with the oldest. */
    condition *first_true_condition()
    {
        condition *c = conditions.first();
        while (c && !test(*c))
            c = conditions.after(*c);
        return c;
    }

    bool test(condition &c)
    {
        blamed = c.owner->label;
        bool holds = c.holds();
        blamed.number = 0;
        return holds;
    }

    [[noreturn]] static void fail_with(const std::exception_ptr &thrown)
    {
        try {
            std::rethrow_exception(thrown);
        } catch (const hpsk::interrupt &i) {
            throw std::logic_error(i.cause == hpsk::interrupt::preempted
                                       ? "it was pre-empted, and did not catch hpsk::interrupt"
                                       : "it was interrupted, and did not catch hpsk::interrupt");
        }
    }

    task *first_ready = nullptr, *last_ready = nullptr;
    const void *raised = nullptr; /* the last exception thrown into the running frame */
    uint32_t depth = 0;
    uint32_t started = 0;
    uint64_t alarm_serial = 0;
    hpsk_ticket ticket{};
};

inline thread_local scheduler *scheduling = nullptr;

inline scheduler &the_scheduler()
{
    if (!scheduling)
        throw std::logic_error("processes are used outside the handlers of hpsk::process_type");
    return *scheduling;
}

[[gnu::noinline]] inline void note_fault(const char *fault) noexcept
{
    if (scheduling && !scheduling->fault)
        scheduling->fault = fault;
}

[[noreturn, gnu::noinline]] inline void refuse(const char *why)
{
    throw std::invalid_argument(why);
}

} // namespace detail
} // namespace hpsk

#endif
