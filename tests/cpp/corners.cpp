/* For headers_test.py, which only compiles it: the templates with as little, and as much, as a
 * model may give them. */
#include <hpsk.hpp>

#include <cstdio>

struct empty {
    static constexpr int kind = 0;
};

struct narrow {
    static constexpr unsigned char kind = 1;
    int value;
};

struct listed {
    enum { kind = 2 };
    using items = hpsk::items<double>;
};

struct described {
    static constexpr unsigned kind = 3;
    static constexpr const char *kind_name = "described";
    char letter;
    double number;

    void describe(char *text, size_t size) const
    {
        (void)std::snprintf(text, size, "%c %g", letter, number);
    }
};

struct idle {
};

struct raw {
    void on(hpsk::lp, const hpsk_event &)
    {
    }
};

struct busy {
    hpsk::unordered_map<hpsk::string, hpsk::vector<int>> table;
    std::array<std::optional<narrow>, 2> slots;

    void init(hpsk::lp lp)
    {
        const hpsk_id both[] = {0, 1};
        const double numbers[] = {1, 2};
        lp.send(0, 1, empty{});
        lp.send_many(both, 1, narrow{1});
        lp.post(0, 1, hpsk::with_items(listed{}, numbers));
        lp.create(0, 1, described{'a', 1});
        lp.create_near(0, 0, 1, empty{});
    }

    template <class P> void on(hpsk::lp, const P &)
    {
        table["seen"].push_back(1);
    }

    void on(hpsk::lp, const listed &, hpsk::items<double>)
    {
    }

    void forget_statistics(hpsk::lp)
    {
    }

    void finish(hpsk::lp)
    {
    }

    static void commit(hpsk::lp, const hpsk_event &)
    {
    }
};

std::array<hpsk_lp_type, 4> types()
{
    return {hpsk::type<idle>("idle"), hpsk::type<raw>("raw"), hpsk::type<busy, empty>("plain"),
            hpsk::type<busy, empty, narrow, listed, described>("busy")};
}
