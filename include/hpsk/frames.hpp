/* Part of hpsk-process.hpp: a coroutine as a process or a sub-process, and a handle to one. */
#ifndef HPSK_FRAMES_HPP
#define HPSK_FRAMES_HPP

#include "waits.hpp"

namespace hpsk
{

template <class T = void> class process;
template <class T = void> class handle;
struct environment;

namespace detail
{

inline thread_local size_t newest_frame_size = 0;

template <class T> struct outcome final : fate {
    std::optional<T> value;
};

template <> struct outcome<void> final : fate {
};

template <class T> struct returning : task {
    std::optional<T> value;

    void return_value(T given)
    {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Branch): it sees no promise being made
        (record ? static_cast<outcome<T> *>(record)->value : value).emplace(std::move(given));
    }
};

template <> struct returning<void> : task {
    void return_void()
    {
    }
};

template <class T> struct promise : returning<T> {
    template <class... A> explicit promise(const A &...)
    {
        static_assert(!((std::is_same_v<A, lp> || std::is_same_v<A, hpsk_lp *>) || ...),
                      "hpsk: an hpsk::lp lasts for one handler, so a process uses hpsk::env");
    }

    [[gnu::noinline]] static void *operator new(size_t size)
    {
        return allocator<char>().allocate(newest_frame_size = size);
    }

    [[gnu::noinline]] static void operator delete(void *block) noexcept
    {
        hpsk_free(running, block);
    }

    [[gnu::noinline]] process<T> get_return_object(const char *function = __builtin_FUNCTION())
    {
        this->frame = std::coroutine_handle<promise>::from_promise(*this);
        this->name = function;
        this->size = std::exchange(newest_frame_size, 0);
        return process<T>(*this);
    }

    std::suspend_always initial_suspend() noexcept
    {
        return {};
    }

    [[gnu::noinline]] std::suspend_always final_suspend() noexcept
    {
        this->finished = true;
        if (this->caller) {
            scheduling->active->innermost = this->caller;
            scheduling->switched = true;
        }
        return {};
    }

    [[gnu::noinline]] void unhandled_exception() noexcept
    {
        this->thrown = std::current_exception();
    }
};

template <class T> class [[nodiscard]] join final : public gathered, public awaitable<join<T>>
{
  public:
    explicit join(outcome<T> &other) : gathered(other.joiners), target(other)
    {
        target.references++;
    }

    ~join()
    {
        target.drop();
    }

    bool attempt(scheduler &s)
    {
        if (s.active == target.living)
            refuse("a process cannot join itself");
        return ended = !target.living;
    }

    T take()
    {
        if constexpr (!std::is_void_v<T>)
            return *target.value;
    }

  private:
    outcome<T> &target;
};

} // namespace detail

/* What a coroutine returns. Pass it to env.start to run it beside its caller, or co_await it to run
 * it as a part of its caller. It must keep no std::exception_ptr across a co_await. */
template <class T> class [[nodiscard]] process
{
  public:
    using promise_type = detail::promise<T>;

    explicit process(promise_type &made) : body(&made)
    {
    }

    process(process &&other) noexcept : body(std::exchange(other.body, nullptr))
    {
    }

    ~process()
    {
        if (body)
            body->destroy();
    }

    bool await_ready() const
    {
        require_fresh();
        return false;
    }

    [[gnu::noinline]] void await_suspend(std::coroutine_handle<>) noexcept
    {
        body->caller = std::exchange(detail::scheduling->active->innermost, body);
        detail::scheduling->switched = true;
    }

    [[gnu::noinline]] T await_resume()
    {
        if (body->thrown)
            detail::scheduling->raise(std::exchange(body->thrown, nullptr));
        if constexpr (!std::is_void_v<T>)
            return std::move(*body->value);
    }

  private:
    friend environment;

    void require_fresh() const
    {
        if (!body || body->caller)
            detail::refuse("a process can run only once");
    }

    promise_type *body;
};

/* Names a process that was started, within its LP. The process runs on without it. */
template <class T> class handle
{
  public:
    handle() = default;

    explicit handle(detail::outcome<T> &started) : body(&started)
    {
        body->references++;
    }

    handle(const handle &other) : body(other.body)
    {
        if (body)
            body->references++;
    }

    handle &operator=(handle other) noexcept
    {
        std::swap(body, other.body);
        return *this;
    }

    ~handle()
    {
        if (body)
            body->drop();
    }

    bool alive() const
    {
        return body && body->living;
    }

    /* Makes its present or next wait throw hpsk::interrupt. Does nothing unless it is alive. */
    [[gnu::noinline]] void interrupt(int cause = 0) const
    {
        if (body)
            detail::the_scheduler().interrupt(*body, cause);
    }

    /* Waits for its end, and gives a copy of what it returned. */
    detail::join<T> join() const
    {
        if (!body)
            detail::refuse("an empty handle cannot be joined");
        return detail::join<T>(*body);
    }

  private:
    detail::outcome<T> *body = nullptr;
};

} // namespace hpsk

#endif
