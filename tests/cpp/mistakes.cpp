// A program whose model makes the mistake that --mistake names, or comes close to one.
#include <cstdio>
#include <hpsk.hpp>

#ifdef __cpp_impl_coroutine
#include <coroutine>
#endif

// What a plain container holds when a run fails or rolls back is never freed.
extern "C" const char *__asan_default_options()
{
    return "detect_leaks=0";
}

namespace
{

// Those before THROW use hpsk.h alone.
enum {
    VECTOR,
    IN_PLACE,
    MAP,
    STRING,
    TABLE,
    THROW,
    THROW_INT,
    KIND,
    SIZE,
    VIRTUAL,
    FUNCTION,
    LITERAL,
    DATA,
    MAPPED,
    STACK,
    LIBRARY,
    HIDDEN_VECTOR,
    PAYLOAD,
    MENDED,
    SHORT,
    FAIL,
    CAUGHT,
    COROUTINE,
    DECLARED_COROUTINE
};

constexpr hpsk_id LPS = 8;
int mistake;
const char *in_large_block;
const void *on_stack;

struct plain {
    std::vector<uint64_t> numbers;
    std::map<uint64_t, int> counts;
    std::string text;
};

void start_plain(hpsk_lp *lp, void *state)
{
    plain *me = new (state) plain;
    if (mistake == IN_PLACE || mistake == TABLE)
        me->numbers.assign(10, hpsk_self(lp));
    hpsk_send(lp, hpsk_self(lp), 1, 0, nullptr, 0);
}

void handle_plain(hpsk_lp *lp, void *state, const hpsk_event *)
{
    plain &me = *static_cast<plain *>(state);
    thread_local std::vector<uint64_t> scratch;
    scratch.assign(1 + hpsk_integer(lp, 50), hpsk_integer(lp, LPS));
    if (mistake == VECTOR && me.numbers.size() > 5)
        me.numbers = std::vector<uint64_t>();
    if (mistake == VECTOR)
        me.numbers.push_back(scratch[0]);
    if (mistake == IN_PLACE)
        me.numbers[3]++;
    if (mistake == MAP)
        me.counts[scratch.size()]++;
    if (mistake == STRING)
        me.text += "some more letters";
    uint64_t to = scratch[0] + (me.numbers.empty() ? 0 : me.numbers.back());
    hpsk_send(lp, to % LPS, 0.01 + hpsk_exponential(lp, 1), 0, nullptr, 0);
}

struct shape final {
    virtual int sides() const
    {
        return 3;
    }
};

struct tick {
    static constexpr int kind = 0;
};

class letter
{
  public:
    static constexpr int kind = 1;

  private:
    [[maybe_unused]] const char *text = "dear LP";
};

// The compiler cannot see into a class with private members.
class box
{
  public:
    explicit box(hpsk::lp lp)
    {
        if (mistake == VIRTUAL)
            figure.emplace();
        if (mistake == FUNCTION)
            action = [] {};
        if (mistake == LITERAL)
            pointer = "a literal";
        if (mistake == DATA)
            pointer = &lp.data<int>();
        if (mistake == MAPPED)
            pointer = in_large_block;
        if (mistake == STACK)
            pointer = on_stack;
        if (mistake == LIBRARY)
            pointer = stderr;
        if (mistake == HIDDEN_VECTOR)
            numbers.resize(5);
        if (mistake == MENDED)
            action = [] {};
    }

  private:
    std::optional<shape> figure;
    std::function<void()> action;
    const void *pointer = nullptr;
    std::vector<int> numbers;
};

struct holder {
    hpsk::list<box> boxes;

    void init(hpsk::lp lp)
    {
        lp.send(lp.self(), 1, tick{});
    }

    void on(hpsk::lp lp, const tick &)
    {
        lp.send(lp.self(), 1, tick{});
        if (lp.self() == 3 && lp.now() == 7)
            go_wrong(lp);
        if (mistake == MENDED && lp.now() == 8)
            boxes.clear();
    }

    void on(hpsk::lp, const letter &)
    {
    }

    void go_wrong(hpsk::lp lp)
    {
        if (mistake == THROW)
            throw std::runtime_error("100% of the " + std::to_string(boxes.size()) + " boxes");
        if (mistake == THROW_INT)
            throw 5;
        if (mistake == KIND || mistake == SIZE)
            hpsk_send(lp, 3, 0, mistake == KIND ? 9 : tick::kind, "abc", 3);
        if (mistake == PAYLOAD)
            lp.send(3, 100, letter{});
        if (mistake == SHORT)
            lp.send(4, 0.5, tick{});
        if (mistake == FAIL)
            hpsk_fail(lp, "it gives up");
        try {
            if (mistake == CAUGHT)
                throw std::runtime_error("harmless");
        } catch (const std::runtime_error &) {
            return;
        }
        boxes.emplace_back(lp);
    }
};

#ifdef __cpp_impl_coroutine
struct routine {
    struct promise_type {
        static void *operator new(size_t size)
        {
            return hpsk::allocator<char>().allocate(size);
        }

        static void operator delete(void *frame)
        {
            hpsk::allocator<char>().deallocate(static_cast<char *>(frame), 0);
        }

        routine get_return_object()
        {
            return {std::coroutine_handle<promise_type>::from_promise(*this)};
        }

        std::suspend_always initial_suspend()
        {
            return {};
        }

        std::suspend_always final_suspend() noexcept
        {
            return {};
        }

        void unhandled_exception()
        {
        }
    };

    std::coroutine_handle<> handle;
};

struct wake {
    static constexpr int kind = 0;
    std::coroutine_handle<> handle;
};

// Nothing in its type tells of the frame, to which only a payload points.
struct counter {
    uint64_t count;

    routine run()
    {
        for (uint64_t step = 1;; step++) {
            count += step;
            co_await std::suspend_always{};
        }
    }

    void init(hpsk::lp lp)
    {
        lp.send(lp.self(), 1, wake{run().handle});
    }

    void on(hpsk::lp lp, const wake &w)
    {
        w.handle.resume();
        lp.send(lp.self(), static_cast<double>(1 + count % 3), w);
    }
};
#endif

hpsk_lp_type type;

const char *configure(hpsk_model *, const hpsk_settings *)
{
    if (mistake >= THROW)
        type = hpsk::type<holder, tick, letter>("holder", 1);
    else
        type = {"plain", sizeof(plain), 0.01, false, start_plain, handle_plain};
#ifdef __cpp_impl_coroutine
    if (mistake >= COROUTINE)
        type = hpsk::type<counter, wake>("counter", 1);
#endif
    type.holds_code_addresses = mistake == DECLARED_COROUTINE;
    return nullptr;
}

} // namespace

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {{"--mistake", HPSK_FLAG_CHOICE, &mistake,
                          "vector|in-place|map|string|table|throw|throw-int|kind|size|virtual|"
                          "function|literal|data|mapped|stack|library|hidden-vector|payload|mended|"
                          "short|fail|caught|coroutine|declared-coroutine",
                          "which"},
                         {}};
    auto data = std::make_unique<int>(1);
    std::vector<char> large(1 << 20);
    in_large_block = &large[1000];
    on_stack = argv;
    hpsk_model model{};
    model.lps = LPS;
    model.type = &type;
    model.data = data.get();
    model.end = 20;
    model.flags = flags;
    model.configure = configure;
    return hpsk_main(&model, argc, argv);
}
