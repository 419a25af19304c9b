// A model in C++: clinics treat their most urgent patient first, and refer some to another clinic.
#include <hpsk.hpp>

#include <random>

constexpr hpsk_id CLINICS = 16;

struct patient {
    static constexpr int kind = 0;
    int urgency;
    double arrived;

    bool operator<(const patient &other) const
    {
        return urgency != other.urgency ? urgency < other.urgency : arrived > other.arrived;
    }
};

struct knock {
    static constexpr int kind = 1;
};

struct treated {
    static constexpr int kind = 2;
};

struct clinic {
    hpsk::priority_queue<patient> waiting;
    hpsk::map<hpsk::string, hpsk_tally> waits;
    bool busy = false;

    void init(hpsk::lp lp)
    {
        lp.send(lp.self(), hpsk_exponential(lp, 2), knock{});
    }

    void on(hpsk::lp lp, const knock &)
    {
        on(lp, patient{std::binomial_distribution(4, 0.3)(lp), lp.now()});
        lp.send(lp.self(), hpsk_exponential(lp, 2), knock{});
    }

    void on(hpsk::lp lp, const patient &newcomer)
    {
        waiting.push(newcomer);
        hpsk_series_change(lp, "waiting", 1);
        if (!busy)
            on(lp, treated{});
    }

    void on(hpsk::lp lp, const treated &)
    {
        busy = !waiting.empty();
        if (!busy)
            return;
        patient next = waiting.top();
        waiting.pop();
        hpsk_series_change(lp, "waiting", -1);
        hpsk_series_count(lp, "treatments", 1);
        hpsk_tally_add(&waits[next.urgency > 1 ? "urgent_wait" : "routine_wait"],
                       lp.now() - next.arrived);
        double duration = hpsk_exponential(lp, 1);
        lp.send(lp.self(), duration, treated{});
        double delay = duration + 1;
        if (hpsk_bernoulli(lp, 0.3))
            lp.send(hpsk_integer(lp, CLINICS), delay, patient{next.urgency, lp.now() + delay});
    }

    void finish(hpsk::lp lp) const
    {
        for (const auto &[name, tally] : waits)
            hpsk_report_tally(lp, name.c_str(), &tally);
    }
};

int main(int argc, char **argv)
{
    hpsk_lp_type type = hpsk::type<clinic, patient, knock, treated>("clinic", 1);
    hpsk_model model{};
    model.name = "clinics";
    model.lps = CLINICS;
    model.type = &type;
    model.end = 1000;
    return hpsk_main(&model, argc, argv);
}
