// Each LP throws a die from a stream of its own, through <random>, once in each unit of time.
#include <hpsk.hpp>
#include <random>

namespace
{

uint64_t idle_draws;

struct turn {
    static constexpr int kind = 0;
};

struct player {
    hpsk_stream die{};
    uint64_t throws = 0;
    hpsk_tally pips{};

    static void init(hpsk::lp lp)
    {
        lp.send(lp.self(), 1, turn{});
    }

    void on(hpsk::lp lp, const turn & /*turn*/)
    {
        for (uint64_t i = 0; i < idle_draws; i++)
            lp();
        hpsk::lp generator = lp.from(die, 1);
        hpsk_tally_add(&pips, std::uniform_int_distribution(1, 6)(generator));
        throws += lp.warmed_up() ? 1U : 0U;
        init(lp);
    }

    void forget_statistics(hpsk::lp /*lp*/)
    {
        throws = 0;
        pips = {};
    }

    void finish(hpsk::lp lp) const
    {
        hpsk_report_count(lp, "throws", throws);
        hpsk_report_tally(lp, "pips", &pips);
    }
};

} // namespace

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {{"--idle-draws", HPSK_FLAG_COUNT, &idle_draws, "N", "in each turn"}, {}};
    hpsk_lp_type type = hpsk::type<player, turn>("player", 1);
    hpsk_model model{};
    model.lps = 4;
    model.type = &type;
    model.end = 100;
    model.flags = flags;
    return hpsk_main(&model, argc, argv);
}
