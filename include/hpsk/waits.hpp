/* Part of hpsk-process.hpp: waits for time, conditions and signals, and for the first of several.
 */
#ifndef HPSK_WAITS_HPP
#define HPSK_WAITS_HPP

#include "scheduler.hpp"

namespace hpsk
{
namespace detail
{

template <class W> class timed;

[[noreturn, gnu::noinline]] inline void throw_interrupt()
{
    int cause = scheduling->active->take_interrupt().cause;
    scheduling->raise(std::make_exception_ptr(interrupt{cause}));
}

/* W has `attempt`, which ends the wait at once if it can, `enlist`, `done`, and `take` for its
 * result. */
template <class W> class [[nodiscard]] awaitable
{
  public:
    /* Gives up after `delay`. The result is then an empty optional, or false. */
    timed<W> within(double delay) &&
    {
        return timed<W>(self(), delay);
    }

    [[gnu::noinline]] bool await_ready()
    {
        scheduler &s = *scheduling;
        if (s.active->is_interrupted() || self().attempt(s))
            return true;
        self().enlist(s);
        return false;
    }

    void await_suspend(std::coroutine_handle<>) const noexcept
    {
    }

    [[gnu::noinline]] auto await_resume()
    {
        if (!self().done())
            throw_interrupt();
        using result = decltype(self().take());
        if constexpr (std::is_trivially_copyable_v<result>) {
            /* Its padding would carry the rubbish of the stack into the frame. */
            result taken = self().take();
            clear_padding(&taken);
            return taken;
        } else {
            return self().take();
        }
    }

  private:
    W &self()
    {
        return static_cast<W &>(*this);
    }
};

template <class W> using result_of = decltype(std::declval<W &>().take());

class [[nodiscard]] hold final : public timer, public awaitable<hold>
{
  public:
    explicit hold(double time) : delay(time)
    {
        if (!(delay >= 0))
            refuse("a time to wait is negative or not a number");
    }

    bool attempt(scheduler &)
    {
        return false;
    }

    void enlist(scheduler &s)
    {
        s.enlist(*this, s.now + delay);
        instant = key == s.now;
        s.timers.add(*this);
    }

    void withdraw() override
    {
        scheduling->timers.remove(*this);
    }

    void take()
    {
    }

  private:
    double delay;
};

template <class Test>
class [[nodiscard]] until final : public condition, public awaitable<until<Test>>
{
  public:
    explicit until(Test &given) : test(given)
    {
    }

    bool holds() override
    {
        return test();
    }

    bool attempt(scheduler &)
    {
        return ended = holds();
    }

    void enlist(scheduler &s)
    {
        s.enlist(*this, 0);
        s.conditions.add(*this);
    }

    void withdraw() override
    {
        scheduling->conditions.remove(*this);
    }

    void take()
    {
    }

  private:
    Test &test;
};

/* A wait that ends together with all others in its heap. */
class gathered : public wait
{
  public:
    explicit gathered(heap<wait> &all) : place(all)
    {
    }

    void enlist(scheduler &s)
    {
        s.enlist(*this, 0);
        place.add(*this);
    }

    void withdraw() override
    {
        place.remove(*this);
    }

  private:
    heap<wait> &place;
};

struct [[nodiscard]] notice final : gathered, awaitable<notice> {
    using gathered::gathered;

    bool attempt(scheduler &)
    {
        return false;
    }

    void take()
    {
    }
};

template <class W> class [[nodiscard]] timed : pinned, public awaitable<timed<W>>
{
  public:
    timed(W &wanted, double delay) : inner(wanted), limit(delay)
    {
    }

    bool attempt(scheduler &s)
    {
        return inner.attempt(s);
    }

    void enlist(scheduler &s)
    {
        inner.enlist(s);
        limit.enlist(s);
    }

    bool done() const
    {
        return inner.done() || limit.done();
    }

    auto take()
    {
        if constexpr (std::is_void_v<result_of<W>>)
            return inner.done();
        else
            return inner.done() ? std::optional(inner.take()) : std::optional<result_of<W>>();
    }

  private:
    W &inner;
    hold limit;
};

template <class W>
using value_of = std::conditional_t<std::is_void_v<result_of<W>>, std::monostate, result_of<W>>;

template <class... W> class [[nodiscard]] race : pinned, public awaitable<race<W...>>
{
  public:
    explicit race(W &...all) : waits(all...)
    {
    }

    bool attempt(scheduler &s)
    {
        return std::apply([&](W &...w) { return (w.attempt(s) || ...); }, waits);
    }

    void enlist(scheduler &s)
    {
        std::apply([&](W &...w) { (w.enlist(s), ...); }, waits);
    }

    bool done() const
    {
        return std::apply([](W &...w) { return (w.done() || ...); }, waits);
    }

    template <size_t i = 0> std::variant<value_of<W>...> take()
    {
        auto &w = std::get<i>(waits);
        if constexpr (i + 1 < sizeof...(W))
            if (!w.done())
                return take<i + 1>();
        if constexpr (std::is_void_v<decltype(w.take())>)
            return std::variant<value_of<W>...>(std::in_place_index<i>);
        else
            return std::variant<value_of<W>...>(std::in_place_index<i>, w.take());
    }

  private:
    std::tuple<W &...> waits;
};

} // namespace detail

/* Waits until one of these ends, and withdraws the others at that instant. The result is a
 * std::variant, whose index() says which it was. */
template <class... W> detail::race<W...> first_of(W &&...waits)
{
    return detail::race<W...>(waits...);
}

/* Something that processes wait to be told. It does not remember having been notified. */
class signal
{
  public:
    signal() = default;

    ~signal()
    {
        if (waiting.first())
            detail::note_fault("a signal was destroyed while a process waited for it");
    }

    detail::notice wait()
    {
        return detail::notice(waiting);
    }

    [[gnu::noinline]] void notify()
    {
        detail::the_scheduler().end_all(waiting);
    }

  private:
    detail::heap<detail::wait> waiting;
};

} // namespace hpsk

#endif
