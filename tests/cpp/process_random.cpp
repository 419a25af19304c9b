/* A seeded random model that uses every feature of processes, in LPs that write to each other. */
#include <hpsk-process.hpp>

using hpsk::env;

namespace
{

uint64_t lps = 6;
constexpr double LOOKAHEAD = 0.25;

struct letter {
    static constexpr int kind = 0;
    uint64_t value;
};

struct order {
    static constexpr int kind = 1;
    uint64_t steps;
};

/* Quarters make many things happen at one time. */
double some_time()
{
    return hpsk_bernoulli(env, 0.7) ? static_cast<double>(hpsk_integer(env, 8)) / 4
                                    : hpsk_exponential(env, 1);
}

double below(uint64_t bound)
{
    return static_cast<double>(hpsk_integer(env, bound));
}

struct site {
    hpsk::resource desks{2}, crane{2, hpsk::preemptive};
    hpsk::store<hpsk::string> shelf{2};
    hpsk::store<uint64_t> hatch{0};
    hpsk::amount tank{10, 5};
    hpsk::signal bell;
    std::array<hpsk::handle<uint64_t>, 8> known;
    uint64_t mix = 0, workers = 0, interrupts = 0, preemptions = 0, thrown = 0, letters = 0;

    void note(uint64_t value)
    {
        mix = hpsk_bits_at(mix + static_cast<uint64_t>(env.now() * 1024), value);
    }

    hpsk::handle<uint64_t> &someone()
    {
        return known.at(hpsk_integer(env, known.size()));
    }

    hpsk::process<> use(hpsk::resource &wanted)
    {
        double priority = below(3), patience = some_time();
        auto unit = co_await wanted.request(priority).within(patience);
        note(unit.has_value());
        if (unit)
            co_await env.hold(some_time());
    }

    hpsk::process<> use_either()
    {
        auto got = co_await hpsk::first_of(desks.request(1), crane.request(below(3)), bell.wait());
        note(got.index());
        co_await env.hold(some_time());
    }

    hpsk::process<> trade()
    {
        double patience = some_time();
        if (hpsk_bernoulli(env, 0.5)) {
            hpsk::string word(hpsk_integer(env, 40), 'x');
            auto put = co_await hpsk::first_of(shelf.put(word), hatch.put(mix)).within(patience);
            note(put ? put->index() : 2);
        } else {
            auto got = co_await hpsk::first_of(shelf.get(), hatch.get(), env.hold(patience));
            note(got.index() == 0 ? std::get<0>(got).size() : got.index());
        }
    }

    hpsk::process<> pump()
    {
        double size = below(8), patience = some_time();
        if (hpsk_bernoulli(env, 0.5))
            note(co_await tank.put(size).within(patience));
        else
            note(co_await tank.get(size).within(patience));
    }

    hpsk::process<> converse()
    {
        double delay = LOOKAHEAD + some_time();
        hpsk_id to = hpsk_integer(env, lps);
        if (hpsk_bernoulli(env, 0.2))
            env.send(to, delay, order{mix % 4});
        else
            env.send(to, delay, letter{mix});
        auto reply = co_await env.receive<letter>().within(delay);
        letters += reply.has_value();
        note(reply ? reply->value + reply->sender : 0);
    }

    hpsk::process<> watch()
    {
        uint64_t rest = mix % 5;
        auto matches = [&] { return mix % 7 == rest; };
        note(co_await env.until(matches).within(some_time()));
    }

    hpsk::process<> meet()
    {
        hpsk::handle<uint64_t> helper = someone() = env.start(work(1), "helper");
        auto value = co_await helper.join().within(some_time());
        note(value.value_or(0));
    }

    hpsk::process<uint64_t> descend(uint64_t depth)
    {
        if (depth > 0)
            co_return 1 + co_await descend(depth - 1);
        auto unit = co_await desks.request();
        co_await env.hold(some_time());
        if (mix % 3 == 0)
            throw std::range_error("planned");
        co_return mix;
    }

    hpsk::process<> calculate()
    {
        note(co_await descend(mix % 4));
    }

    hpsk::process<> disturb()
    {
        bell.notify();
        someone().interrupt(static_cast<int>(mix % 9));
        co_await env.hold(0);
    }

    hpsk::process<> something()
    {
        switch (hpsk_integer(env, 12)) {
        case 0:
            return use(desks);
        case 1:
        case 2:
            return use(crane);
        case 3:
            return use_either();
        case 4:
            return trade();
        case 5:
            return pump();
        case 6:
            return watch();
        case 7:
            return meet();
        case 8:
            return calculate();
        case 9:
            return disturb();
        default:
            return converse();
        }
    }

    hpsk::process<uint64_t> work(uint64_t steps)
    {
        workers++;
        for (; steps > 0; steps--)
            try {
                co_await something();
            } catch (const hpsk::interrupt &why) {
                (why.cause == hpsk::interrupt::preempted ? preemptions : interrupts)++;
                note(static_cast<uint64_t>(why.cause));
            } catch (const std::range_error &) {
                thrown++;
            }
        hpsk_printf(env, "%llu %g\n", static_cast<unsigned long long>(mix), env.now());
        co_return mix;
    }

    hpsk::process<> run()
    {
        for (;;) {
            someone() = env.start(work(1 + mix % 8));
            co_await env.hold(some_time());
        }
    }

    void on(hpsk::lp, const order &o)
    {
        note(hatch.try_put(o.steps));
        note(tank.try_put(1));
        env.start(work(o.steps));
    }

    void forget_statistics(hpsk::lp)
    {
    }

    void finish(hpsk::lp lp)
    {
        hpsk_report_count(lp, "mix", mix >> 24);
        hpsk_report_count(lp, "workers", workers);
        hpsk_report_count(lp, "interrupts", interrupts);
        hpsk_report_count(lp, "preemptions", preemptions);
        hpsk_report_count(lp, "thrown", thrown);
        hpsk_report_count(lp, "letters", letters);
        desks.report("desks");
        crane.report("crane");
        shelf.report("shelf");
        hatch.report("hatch");
        tank.report("tank");
    }
};

} // namespace

int main(int argc, char **argv)
{
    hpsk_flag flags[] = {{"--lps", HPSK_FLAG_COUNT, &lps, "N", "sites", 1}, {}};
    hpsk_lp_type type = hpsk::process_type<site, letter, order>("site", LOOKAHEAD);
    hpsk_model model{.name = "random processes", .type = &type, .end = 100, .flags = flags};
    model.configure = [](hpsk_model *m, const hpsk_settings *) -> const char * {
        m->lps = lps;
        return nullptr;
    };
    return hpsk_main(&model, argc, argv);
}
