// LP 1 prints through the C++ streams, first in speculation and then for good. In speculation it
// may also go wrong in ways that only C++ has.
#include <atomic>
#include <cstdlib>
#include <hpsk.h>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <map>
#include <mutex>
#include <string>
#include <unistd.h>
#include <vector>

namespace
{

std::atomic<int> entered;
int way, unsynchronise, mishap;
enum { NONE, BAD_ALLOC, NOEXCEPT, THROW_ONCE, PRINT_ONCE, LOOP };
enum { PLAIN, FLUSHED, LOG, WIDE, SHARED_BUFFER, ITERATOR };
enum { NEVER, IN_MAIN, IN_INIT };
std::ostream *second;

void print(const std::string &word, int value)
{
    if (way == WIDE)
        std::wcout << word.c_str() << std::setw(4) << value << L'\n';
    else if (way == ITERATOR)
        *std::copy(word.begin(), word.end(), std::ostreambuf_iterator<char>(std::cout)) =
            value ? '+' : '-';
    else
        (way == LOG             ? std::clog
         : way == SHARED_BUFFER ? *second
                                : std::cout)
            << word << std::setw(4) << value << '\n';
    if (way == FLUSHED)
        std::cout.flush();
}

// `value` is 0 in speculation, and otherwise 42.
void go_wrong(const volatile int &value)
{
    static std::once_flag once;
    std::vector<char> letters(50);
    size_t index = static_cast<size_t>(value) - 1;
    if (mishap == BAD_ALLOC)
        letters.resize(index / 4);
    if (mishap == NOEXCEPT)
        [&]() noexcept { letters.at(index) = 1; }(); // NOLINT(bugprone-exception-escape)
    if (mishap == THROW_ONCE)
        std::call_once(once, [&] { letters.at(index) = 1; });
    if (mishap == PRINT_ONCE) {
        std::call_once(once, [] { print("once", 1); });
        static int table = (print("static", 1), 1);
        letters.at(table) = 1;
    }
}

void loop_after_scratch(const volatile int &value)
{
    {
        std::map<int, std::string> scratch;
        for (int i = 0; i < 100; i++)
            scratch[i] = std::string(100, 'x');
    }
    while (value == 0)
        continue;
}

void start(hpsk_lp *lp, void * /*state*/)
{
    if (hpsk_self(lp) == 1 && unsynchronise == IN_INIT)
        std::ios::sync_with_stdio(false);
    if (hpsk_self(lp) == 1)
        print("init", 1);
    hpsk_send(lp, hpsk_self(lp), 1 + static_cast<double>(hpsk_self(lp)), 0, nullptr, 0);
}

void handle(hpsk_lp *lp, void *state, const hpsk_event *e)
{
    int &value = *static_cast<int *>(state);
    if (hpsk_self(lp) == 0) {
        while (std::getenv("WAIT") && !entered)
            usleep(200);
        hpsk_send(lp, 1, 0.5, 1, nullptr, 0);
    } else if (e->kind == 1) {
        value = 42;
    } else {
        entered++;
        go_wrong(value);
        if (mishap == LOOP)
            loop_after_scratch(value);
        print("value", value);
    }
}

const char *configure(hpsk_model * /*model*/, const hpsk_settings * /*settings*/)
{
    if (unsynchronise == IN_MAIN)
        std::ios::sync_with_stdio(false);
    static std::ostream sharing(std::cout.rdbuf());
    second = &sharing;
    print("before", 1);
    return nullptr;
}

} // namespace

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {
        {"--way", HPSK_FLAG_CHOICE, &way, "plain|flushed|log|wide|shared-buffer|iterator", "how"},
        {"--unsynchronise", HPSK_FLAG_CHOICE, &unsynchronise, "never|main|init", "where"},
        {"--mishap", HPSK_FLAG_CHOICE, &mishap,
         "none|bad-alloc|noexcept|throw-once|print-once|loop", "which"},
        {}};
    hpsk_lp_type type{};
    type.state_size = sizeof(int);
    type.init = start;
    type.event = handle;
    hpsk_model model{};
    model.lps = 2;
    model.type = &type;
    model.flags = flags;
    model.configure = configure;
    int status = hpsk_main(&model, argc, argv);
    print("after", 1);
    return status != 0 ? status : entered > 1 ? 42 : 0;
}
