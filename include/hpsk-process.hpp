/* hpsk for C++20: processes, written as coroutines, that roll back and move with their LP.
 *
 * An LP runs any number of processes, which share its state, its resources and its stores. */
#ifndef HPSK_PROCESS_HPP
#define HPSK_PROCESS_HPP

#ifndef __cpp_impl_coroutine
#error "hpsk: processes need C++20, as with -std=c++20"
#endif

#include "hpsk/frames.hpp"
#include "hpsk/resources.hpp"
#include "hpsk/stores.hpp"

namespace hpsk
{

/* A payload as a process receives it. */
template <class P> struct message : P {
    static_assert(
        !requires(P payload) { payload.sender; },
        "hpsk: the `sender` of hpsk::message would hide this payload's; rename that");
    hpsk_id sender;
};

namespace detail
{

template <class P> struct inbox : inbox_link {
    store<message<P>> messages;
};

} // namespace detail

/* Stands for the LP whose handler is running. Unlike an hpsk::lp it holds nothing, so it is still
 * right after a wait. It converts to hpsk_lp *, and is a generator for <random>. */
struct environment {
    [[gnu::noinline]] operator hpsk_lp *() const
    {
        if (!detail::running)
            detail::refuse("hpsk::env is used outside a handler");
        return detail::running;
    }

    [[gnu::noinline]] double now() const
    {
        return hpsk_now(*this);
    }

    [[gnu::noinline]] hpsk_id self() const
    {
        return hpsk_self(*this);
    }

    template <class P>
    [[gnu::noinline]] void send(hpsk_id to, double delay, const P &payload, int priority = 0) const
    {
        lp(*this).send(to, delay, payload, priority);
    }

    /* The process runs once its starter waits. It is named after its function, unless `name`, a
     * string literal, is given. */
    template <class T>
    [[gnu::noinline]] handle<T> start(process<T> started, const char *name = nullptr) const
    {
        started.require_fresh();
        if (name)
            started.body->name = name;
        detail::scheduler &s = detail::the_scheduler();
        auto *record = ::new (allocator<detail::outcome<T>>().allocate(1)) detail::outcome<T>;
        s.start(*std::exchange(started.body, nullptr), *record);
        return handle<T>(*record);
    }

    detail::hold hold(double delay) const
    {
        return detail::hold(delay);
    }

    /* Waits until `test()` is true. It may read only the LP's state, and changes nothing. */
    template <class Test> auto until(Test &&test) const
    {
        return detail::until<std::remove_reference_t<Test>>(test);
    }

    /* Waits for the oldest hpsk::message<P> that no process has received yet. */
    template <class P> [[gnu::noinline]] auto receive() const
    {
        detail::require_payload<P>();
        for (detail::inbox_link *box = detail::the_scheduler().inboxes; box; box = box->next)
            if (box->tag == &detail::payload_tag<P>)
                return static_cast<detail::inbox<P> *>(box)->messages.get();
        detail::refuse("it waits for a payload that its hpsk::process_type does not list, or that "
                       "an `on` handler takes");
    }

    using result_type = uint64_t;

    static constexpr result_type min()
    {
        return lp::min();
    }

    static constexpr result_type max()
    {
        return lp::max();
    }

    [[gnu::noinline]] result_type operator()() const
    {
        return hpsk_random_bits(*this);
    }
};

inline constexpr environment env;

namespace detail
{

template <class T, class... A>
concept handles = requires(T &model, lp here, const A &...arguments)
{
    model.on(here, arguments...);
};

template <class T> using run_of = decltype(&T::run);

template <class P> struct no_inbox {
};

template <class T, class P>
using inbox_for = std::conditional_t<handles<T, P> || has<items_of, P>, no_inbox<P>, inbox<P>>;

/* The state of an LP with processes. The model comes first, for hpsk_state. */
template <class T, class... P> class host
{
  public:
    void init(lp here)
    {
        (open(std::get<inbox_for<T, P>>(inboxes)), ...);
        step(here.now(), [&] {
            if constexpr (has<init_of, T>)
                model.init(here);
            if constexpr (has<run_of, T>)
                env.start(model.run());
        });
    }

    static void on_event(hpsk_lp *raw, void *state, const hpsk_event *event)
    {
        auto &me = *static_cast<host *>(state);
        if (event->kind == alarm::kind)
            run_handler(raw, [&] { me.step(event->time, [&] { me.processes.ring(); }); });
        else
            detail::on_event<host, P...>(raw, state, event);
    }

    static void describe(const hpsk_event *event, char *text, size_t size, const void *data)
    {
        if (event->kind == alarm::kind)
            alarm::describe(*event, text, size);
        else if constexpr (sizeof...(P) > 0)
            on_describe<P...>(event, text, size, data);
    }

    static void doing(const void *state, char *text, size_t size)
    {
        const alarm &blamed = static_cast<const host *>(state)->processes.blamed;
        if (blamed.number != 0)
            blamed.write("process", text, size);
    }

    template <class Q, class... Items>
    requires(std::is_same_v<Q, P> || ...) void on(lp here, const Q &payload, Items... items)
    {
        step(here.now(), [&] {
            if constexpr (handles<T, Q> || sizeof...(Items) > 0)
                model.on(here, payload, items...);
            else
                std::get<inbox<Q>>(inboxes).messages.try_put({payload, here.sender()});
        });
    }

    void on(lp here, const hpsk_event &event) requires handles<T, hpsk_event>
    {
        step(here.now(), [&] { model.on(here, event); });
    }

    void finish(lp here)
    {
        entered guard(processes, here.now());
        if constexpr (has<finish_of, T>)
            model.finish(here);
    }

    void forget_statistics(lp here)
    {
        entered guard(processes, here.now());
        processes.times_forgotten++;
        if constexpr (has<forget_of, T>)
            model.forget_statistics(here);
    }

  private:
    struct entered : pinned {
        scheduler *outer;

        entered(scheduler &s, double now) : outer(std::exchange(scheduling, &s))
        {
            s.begin_handler(now);
        }

        ~entered()
        {
            scheduling = outer;
        }
    };

    template <class Box> void open([[maybe_unused]] Box &box)
    {
        if constexpr (is_a<inbox, Box>)
            link(box);
    }

    template <class Q> void link(inbox<Q> &box)
    {
        box.tag = &payload_tag<Q>;
        box.next = std::exchange(processes.inboxes, &box);
    }

    template <class Body> void step(double now, Body body)
    {
        entered guard(processes, now);
        body();
        processes.settle();
        processes.set_alarm(sizeof...(P) > 0 || handles<T, hpsk_event>);
    }

    T model;
    scheduler processes;
    std::tuple<inbox_for<T, P>...> inboxes;
};

} // namespace detail

/* As hpsk::type, for a class whose handlers may start processes. If T has a member `run()`, that is
 * each LP's first process. A payload P for which T has no `on` goes to env.receive<P>(). */
template <class T, class... P> hpsk_lp_type process_type(const char *name, double lookahead = 0)
{
    detail::require_restorable<T>();
    static_assert(((P::kind != detail::alarm::kind) && ...),
                  "hpsk: processes keep the kind 65535 for themselves");
    using host = detail::host<T, P...>;
    hpsk_lp_type made = type<host, P...>(name, lookahead);
    made.event = host::on_event;
    made.describe = host::describe;
    made.doing = host::doing;
    if constexpr (!detail::has<detail::forget_of, T>)
        made.forget_statistics = nullptr;
    if constexpr (!detail::has<detail::finish_of, T>)
        made.finish = nullptr;
    if constexpr (detail::has<detail::commit_of, T>)
        made.commit = detail::on_commit<T>;
    made.holds_code_addresses = true;
    return made;
}

} // namespace hpsk

#endif
