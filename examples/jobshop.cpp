/* Job shops, written as processes. A job takes six steps, each on a machine and with an operator,
 * and leaves if it has to wait an hour for a machine. One LP is a shop, and time is in minutes. */
#include <hpsk-process.hpp>

using hpsk::env;

struct shop {
    hpsk::vector<hpsk::resource> stations{10, hpsk::resource(3)};
    hpsk::resource operators{26};
    hpsk_tally flow_time{};

    hpsk::process<> job()
    {
        double born = env.now();
        for (int step = 0; step < 6; step++) {
            {
                auto machine = co_await stations[hpsk_integer(env, 10)].request().within(60);
                if (!machine)
                    co_return;
                auto worker = co_await operators.request();
                co_await env.hold(hpsk_gamma(env, 2, 5));
            }
            co_await env.hold(hpsk_triangular(env, 1, 2, 4));
        }
        if (born > hpsk_warmup(env))
            hpsk_tally_add(&flow_time, env.now() - born);
    }

    hpsk::process<> run()
    {
        for (;;) {
            co_await env.hold(hpsk_exponential(env, 1 / 0.375));
            env.start(job());
        }
    }

    void finish(hpsk::lp lp)
    {
        hpsk_report_tally(lp, "flow_time", &flow_time);
        operators.report("operators");
    }
};

int main(int argc, char **argv)
{
    static uint64_t shops = 20;
    hpsk_flag flags[] = {
        {"--shops", HPSK_FLAG_COUNT, &shops, "N", "independent shops", 1, 0, nullptr, false}, {}};
    hpsk_lp_type type = hpsk::process_type<shop>("shop", 1000); // shops never send to each other
    hpsk_model model{};
    model.name = "jobshop";
    model.type = &type;
    model.end = 3000;
    model.flags = flags;
    model.warmup = 1000;
    model.configure = [](hpsk_model *m, const hpsk_settings *) -> const char * {
        m->lps = shops;
        return nullptr;
    };
    return hpsk_main(&model, argc, argv);
}
