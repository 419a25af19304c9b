// Each LP sends in every way that hpsk::lp has, fifty times, and counts what arrives whole.
#include <cstdio>
#include <hpsk.hpp>
#include <numeric>

namespace
{

constexpr hpsk_id LPS = 8;
constexpr uint16_t ROUNDS = 50;
bool ragged;

struct tick {
    static constexpr int kind = 0;
    uint16_t round;
};

struct call {
    static constexpr int kind = 1;
    static constexpr const char *kind_name = "call";
    bool urgent;

    void describe(char *text, size_t size) const
    {
        (void)snprintf(text, size, "%s", urgent ? "urgent" : "routine");
    }
};

struct numbers {
    static constexpr int kind = 2;
    using items = hpsk::items<uint64_t>;
    uint16_t first;
};

struct word {
    static constexpr int kind = 3;
    using items = hpsk::items<char>;
};

struct child {
    void on(hpsk::lp lp, const word & /*head*/, word::items letters)
    {
        if (std::string(letters.begin(), letters.end()) == "abc")
            lp.send(lp.sender(), 1, hpsk::with_items(word{}, letters));
        hpsk_retire(lp);
    }

    void finish(hpsk::lp lp)
    {
        hpsk_report_count(lp, "children", 1);
    }
};

struct node {
    bool last_was_urgent = false;
    uint64_t urgent_first = 0, numbers_seen = 0, letters_seen = 0;

    void init(hpsk::lp lp)
    {
        lp.send(lp.self(), 1, tick{0});
    }

    void on(hpsk::lp lp, const tick &t)
    {
        hpsk_id next = (lp.self() + 1) % LPS;
        lp.send(next, 1, call{false});
        lp.send(next, 1, call{true}, -1);
        std::vector<uint64_t> run(size_t{6} * t.round);
        std::iota(run.begin(), run.end(), t.round);
        const hpsk_id four[] = {0, next, lp.self(), next};
        lp.send_many(four, 2, hpsk::with_items(numbers{t.round}, run));
        lp.create_near(lp.self(), 1, 1, hpsk::with_items(word{}, std::set<char>{'c', 'a', 'b'}));
        if (t.round + 1 < ROUNDS)
            lp.send(lp.self(), 1, tick{static_cast<uint16_t>(t.round + 1)});
        if (ragged)
            hpsk_send(lp, next, 1, numbers::kind, "ten letter", 11);
    }

    void on(hpsk::lp /*lp*/, const call &c)
    {
        urgent_first += last_was_urgent && !c.urgent;
        last_was_urgent = c.urgent;
    }

    void on(hpsk::lp /*lp*/, const numbers &head, numbers::items run)
    {
        for (size_t i = 0; i < run.size(); i++)
            numbers_seen += run[i] == head.first + i;
    }

    void on(hpsk::lp /*lp*/, const word & /*head*/, word::items letters)
    {
        letters_seen += letters.size();
    }

    void finish(hpsk::lp lp) const
    {
        hpsk_report_count(lp, "urgent_first", urgent_first);
        hpsk_report_count(lp, "numbers", numbers_seen);
        hpsk_report_count(lp, "letters", letters_seen);
    }
};

} // namespace

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {{"--ragged", HPSK_FLAG_SWITCH, &ragged, nullptr, "send part of an item"},
                         {}};
    hpsk_lp_type types[] = {hpsk::type<node, tick, call, numbers, word>("node", 1),
                            hpsk::type<child, word>("child", 1)};
    types[1].born_near = true;
    hpsk_model model{};
    model.lps = LPS;
    model.type = types;
    model.type_count = 2;
    model.flags = flags;
    return hpsk_main(&model, argc, argv);
}
