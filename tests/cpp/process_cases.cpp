/* Processes with known answers: the rules of order, mistakes, and queues that have formulas. */
#include <hpsk-process.hpp>

using hpsk::env;
using step = hpsk::process<>;

namespace
{

const char *const CASES = "starts|timers|priorities|preemption|interrupts|races|stores|amounts|"
                          "conditions|messages|deep|timeouts|throws|negative|uncaught|endless|"
                          "destroyed|draws|aborts|classes|reneging|turns|outlived|nested|mistaken|"
                          "single";
int chosen = 0;

struct note {
    static constexpr int kind = 0;
    int value;
};

struct other_note {
    static constexpr int kind = note::kind;
    std::array<double, 8> values;
};

void say(const char *what)
{
    hpsk_printf(env, "%s@%g ", what, env.now());
}

struct stage {
    hpsk::resource one{1}, crane{2, hpsk::preemptive}, three{3};
    hpsk::store<int> shelf{1};
    hpsk::amount tank{10};
    hpsk::signal bell;
    int tokens = 0;
    std::array<hpsk_tally, 2> waits{};

    step after(double delay, const char *name)
    {
        co_await env.hold(delay);
        say(name);
    }

    hpsk::process<int> answer()
    {
        say("answer");
        co_return 42;
    }

    step starts()
    {
        auto first = env.start(answer());
        env.start(after(0, "zero"));
        say("starter");
        int sum = co_await first.join();
        sum += co_await answer();
        sum += co_await first.join();
        say(sum == 126 && !first.alive() ? "sum" : "wrong");
    }

    step timers()
    {
        env.start(after(2, "a"));
        env.start(after(2, "b"));
        env.start(after(HUGE_VAL, "never"));
        co_await env.hold(1);
        co_await after(1, "c");
        co_await after(0, "d");
    }

    step use(hpsk::resource &r, double start, double priority, const char *name, bool force = true)
    {
        co_await env.hold(start);
        try {
            auto unit = co_await r.request(priority, force);
            say(name);
            co_await env.hold(10);
        } catch (hpsk::interrupt &) {
            hpsk_printf(env, "-");
            say(name);
        }
    }

    step priorities()
    {
        env.start(use(one, 0, 5, "a"));
        env.start(use(one, 1, 2, "b"));
        env.start(use(one, 2, 1, "c"));
        co_await use(one, 3, 2, "d");
    }

    step preemption()
    {
        env.start(use(crane, 0, 5, "a"));
        env.start(use(crane, 1, 5, "b"));
        env.start(use(crane, 2, 5, "equal"));
        env.start(use(crane, 3, 2, "urgent"));
        env.start(use(crane, 4, 1, "polite", false));
        co_await use(crane, 5, 1, "behind");
    }

    step sleeper()
    {
        for (int i = 0; i < 3; i++) {
            int cause = 0;
            try {
                auto unit = co_await one.request();
                co_await after(100, "rested");
            } catch (const hpsk::interrupt &why) {
                cause = why.cause;
            }
            hpsk_printf(env, "%d@%g ", cause, env.now());
        }
    }

    step interrupts()
    {
        auto other = env.start(sleeper());
        other.interrupt(1);
        co_await env.hold(1);
        other.interrupt(2);
        other.interrupt(3);
        auto unit = co_await one.request();
        say("freed");
        other.interrupt(4);
    }

    step races()
    {
        env.start(use(one, 0, 0, "a"));
        co_await env.hold(1);
        say(co_await one.request().within(2) ? "wrong" : "late");
        auto first = co_await hpsk::first_of(bell.wait(), one.request().within(7), env.hold(7));
        say(first.index() == 1 && std::get<1>(first) ? "granted" : "wrong");
        auto both = co_await hpsk::first_of(three.request(), crane.request());
        say(both.index() == 0 && crane.in_use() == 0 ? "leftmost" : "wrong");
        auto left = co_await hpsk::first_of(env.hold(1), env.hold(1));
        say(left.index() == 0 ? "earlier" : "wrong");
    }

    step put(int item, const char *name)
    {
        co_await shelf.put(item);
        say(name);
    }

    step stores()
    {
        env.start(put(1, "a"));
        env.start(put(2, "b"));
        env.start(put(3, "c"));
        for (int i = 0; i < 3; i++) {
            co_await env.hold(1);
            int item = co_await shelf.get();
            hpsk_printf(env, "%d ", item);
        }
    }

    step draw(double size, double patience, const char *name)
    {
        say(co_await tank.get(size).within(patience) ? name : "dry");
    }

    step amounts()
    {
        env.start(draw(8, 3, "large"));
        env.start(draw(2, 9, "small"));
        co_await env.hold(1);
        co_await tank.put(5);
        co_await tank.put(7);
        say(tank.level() == 10 ? "filled" : "wrong");
        co_await env.hold(1);
        env.start(draw(8, 3, "large"));
        env.start(draw(0, 9, "nothing"));
    }

    step spend(const char *name)
    {
        co_await env.until([this] { return tokens > 0; });
        tokens--;
        say(name);
        co_await bell.wait();
        say(name);
    }

    step conditions()
    {
        for (const char *name : {"a", "b", "c"})
            env.start(spend(name));
        co_await env.hold(1);
        tokens = 2;
        co_await env.hold(1);
        bell.notify();
        tokens = 1;
    }

    step refill()
    {
        co_await env.until([] { return env.now() > 0; });
        tokens = 1;
    }

    /* The token comes between the test of a's condition and that of b's. */
    step turns()
    {
        env.start(spend("a"));
        env.start(refill());
        env.start(spend("b"));
        co_await env.hold(1);
    }

    step thirst(hpsk::amount &from)
    {
        try {
            co_await from.get(1);
        } catch (const hpsk::interrupt &) {
            say("left");
        }
    }

    /* The amount is gone before those who waited for it run again. */
    step outlived()
    {
        /* Words, since GCC 12 ignores alignas on a coroutine's variables. */
        std::array<uint64_t, sizeof(hpsk::amount) / sizeof(uint64_t)> room{};
        auto *well = new (room.data()) hpsk::amount;
        auto a = env.start(thirst(*well)), b = env.start(thirst(*well));
        co_await env.hold(1);
        a.interrupt();
        b.interrupt();
        well->~amount();
        room.fill(1);
        co_await b.join();
        say(room.back() == 1 ? "joined" : "wrong");
    }

    step nested()
    {
        auto inner = co_await shelf.get().within(1).within(2);
        say(inner && !*inner ? "inner" : "wrong");
        auto outer = co_await shelf.get().within(2).within(1);
        say(outer ? "wrong" : "outer");
    }

    step mistaken()
    {
        env.send(0, 1, note{1});
        co_await env.receive<other_note>();
    }

    step messages()
    {
        env.send(0, 1, note{1});
        env.send(0, 1, note{2});
        env.send(0, 5, note{3});
        co_await env.hold(2);
        for (int i = 0; i < 4; i++) {
            auto got = co_await env.receive<note>().within(3);
            hpsk_printf(env, "%d@%g ", got ? got->value : 0, env.now());
        }
    }

    hpsk::process<int> descend(int depth)
    {
        if (depth > 0)
            co_return 1 + co_await descend(depth - 1);
        co_await env.hold(1);
        co_return 0;
    }

    step pass()
    {
        auto unit = co_await one.request();
        co_await env.hold(0);
        tokens++;
    }

    step follow(hpsk::handle<> leader, hpsk::claim)
    {
        co_await leader.join();
        tokens++;
    }

    step deep()
    {
        for (int i = 0; i < 30000; i++)
            env.start(pass());
        hpsk::handle<> last = env.start(pass());
        for (int i = 1; i < 20000; i++)
            last = env.start(follow(last, {}));
        auto unit = co_await crane.request();
        last = env.start(follow(last, std::move(unit)));
        int depth = co_await descend(100000);
        hpsk_printf(env, "%d %d %d", depth, tokens, crane.in_use() == 0);
    }

    step timeouts()
    {
        for (int i = 0; i < 100000; i++) {
            env.send(0, 1, note{i});
            co_await env.receive<note>().within(1e9);
        }
        say("done");
    }

    step throws()
    {
        co_await env.hold(1);
        throw std::runtime_error("broken");
    }

    step negative()
    {
        co_await after(-1, "wrong");
    }

    step uncaught()
    {
        env.start(after(1, "wrong"), "victim").interrupt();
        co_return;
    }

    step endless()
    {
        for (;;)
            co_await env.hold(0);
    }

    step destroyed()
    {
        hpsk::resource local;
        env.start(use(local, 0, 0, "a"));
        co_await env.hold(1);
    }

    step draws()
    {
        co_await env.hold(1);
        hpsk_gamma(env, -1, 1);
    }

    step aborts()
    {
        co_await env.hold(1);
        std::abort();
    }

    /* Three servers, 2.4 arrivals in a unit of time, and a mean service of 1. */
    step customer(bool reneges)
    {
        double arrived = env.now(), patience = reneges ? hpsk_exponential(env, 2) : HUGE_VAL;
        bool routine = !reneges && hpsk_bernoulli(env, 0.5);
        auto server = co_await three.request(routine).within(patience);
        hpsk_tally_add(&waits.at(routine), env.now() - arrived);
        if (server)
            co_await env.hold(hpsk_exponential(env, 1));
    }

    step arrivals(bool renege)
    {
        for (;;) {
            co_await env.hold(hpsk_exponential(env, 1 / 2.4));
            env.start(customer(renege));
        }
    }

    step classes()
    {
        return arrivals(false);
    }

    step reneging()
    {
        return arrivals(true);
    }

    step run()
    {
        static constexpr std::array all{
            &stage::starts,     &stage::timers,   &stage::priorities, &stage::preemption,
            &stage::interrupts, &stage::races,    &stage::stores,     &stage::amounts,
            &stage::conditions, &stage::messages, &stage::deep,       &stage::timeouts,
            &stage::throws,     &stage::negative, &stage::uncaught,   &stage::endless,
            &stage::destroyed,  &stage::draws,    &stage::aborts,     &stage::classes,
            &stage::reneging,   &stage::turns,    &stage::outlived,   &stage::nested,
            &stage::mistaken};
        return (this->*all.at(static_cast<size_t>(chosen)))();
    }

    void finish(hpsk::lp lp)
    {
        one.report("one");
        three.report("three");
        hpsk_report_tally(lp, "urgent", &waits[0]);
        hpsk_report_tally(lp, "routine", &waits[1]);
    }
};

/* M/M/1 at a load of 0.9. */
struct single {
    hpsk::store<double> line;
    hpsk_tally stay{};

    step serve()
    {
        for (;;) {
            double arrived = co_await line.get();
            co_await env.hold(hpsk_exponential(env, 1));
            hpsk_tally_add(&stay, env.now() - arrived);
        }
    }

    step run()
    {
        env.start(serve());
        for (;;) {
            co_await env.hold(hpsk_exponential(env, 1 / 0.9));
            co_await line.put(env.now());
        }
    }

    void finish(hpsk::lp lp)
    {
        hpsk_report_tally(lp, "stay", &stay);
        line.report("line");
    }
};

} // namespace

int main(int argc, char **argv)
{
    constexpr int SINGLE = 25;
    hpsk_flag flags[] = {{"--case", HPSK_FLAG_CHOICE, &chosen, CASES, "what to run"}, {}};
    hpsk_lp_type types[] = {hpsk::process_type<stage, note>("stage", 1000),
                            hpsk::process_type<single>("single", 1000)};
    hpsk_model model{.name = "cases", .lps = 1, .type = types, .type_count = 2, .flags = flags};
    model.type_of = [](hpsk_id, const void *) -> unsigned { return chosen == SINGLE; };
    return hpsk_main(&model, argc, argv);
}
