// LPs that keep every kind of container, and whose sends hang on all that these hold.
#include <hpsk.hpp>

#include <algorithm>
#include <random>

namespace
{

constexpr hpsk_id LPS = 12;

struct word {
    static constexpr int kind = 3;
    char letter; // padding follows
    uint64_t number;
};

struct timeout {
    static constexpr int kind = 7;
};

struct tree {
    bool marked;
    hpsk::vector<tree> branches;
};

uint64_t mix(uint64_t sum, uint64_t value)
{
    return (sum ^ value) * 0x9e3779b97f4a7c15U + 1;
}

// Private members hide it from the compiler, so every save searches it.
class keeper
{
  public:
    void init(hpsk::lp lp)
    {
        oldest = &line.emplace_back(lp.self());
        lp.send(lp.self(), 0.1, word{'a', lp.self()});
    }

    void on(hpsk::lp lp, const word &w)
    {
        hpsk::string text(std::uniform_int_distribution<size_t>(0, 40)(lp), w.letter);
        remember(w.number, text);
        std::shuffle(numbers.begin(), numbers.end(), lp);
        if (w.number % 16 == 0)
            rebuild(text);
        hpsk_cancel(lp, timer);
        timer = lp.post(lp.self(), 3, timeout{});
        hpsk_printf(lp, "%s %d\n", text.c_str(), static_cast<int>(lp.sender()));
        double delay = 0.01 + std::abs(delays(lp));
        lp.send(hpsk_integer(lp, LPS), delay,
                word{static_cast<char>('a' + w.number % 26), sum() >> 20});
    }

    void on(hpsk::lp lp, const timeout &)
    {
        lp.create(1, 0.5, word{'z', sum() % 100});
    }

    void finish(hpsk::lp lp) const
    {
        hpsk_report_count(lp, "sum", sum() >> 32);
    }

  private:
    void remember(uint64_t number, const hpsk::string &text)
    {
        numbers.push_back(number % 1000);
        line.push_back(number % 1000);
        texts.push_front(text);
        seen.insert(number % 50);
        by_text[text.substr(0, 20)].push_back(text);
        by_key[text] += 1;
        largest.push(number % 999);
        root.branches.push_back({true, {tree{}}});
        if (numbers.size() < 20)
            return;
        numbers.resize(number % 7);
        numbers.shrink_to_fit();
        line.erase(line.begin(), line.end() - 1);
        oldest = &line.front();
        texts.resize(3);
        seen.erase(seen.begin());
        by_text.clear();
        root.branches.clear();
        while (largest.size() > 4)
            largest.pop();
    }

    // Containers on the stack, whose sentinels and single buckets must not stay there.
    void rebuild(const hpsk::string &text)
    {
        hpsk::unordered_map<hpsk::string, int> few;
        if (text.size() % 2 == 0)
            few[text] = 1;
        spares.push_back(few);
        spares.push_back(std::move(few));
        by_key.swap(spares.front());
        if (spares.size() > 4)
            spares = {};
        hpsk::list<hpsk::string> other{text, text + hpsk::string(std::to_string(text.size()))};
        texts.splice(texts.end(), other);
        texts.sort();
        seen = hpsk::set<uint64_t>(numbers.begin(), numbers.end());
    }

    uint64_t sum() const
    {
        hpsk::hash<hpsk::string> hash;
        uint64_t all = mix(*oldest, largest.empty() ? 0 : largest.top());
        for (uint64_t number : numbers)
            all = mix(all, number);
        for (uint64_t number : line)
            all = mix(all, number);
        for (uint64_t number : seen)
            all = mix(all, number);
        for (const auto &text : texts)
            all = mix(all, hash(text));
        for (const auto &[key, list] : by_text)
            all = mix(all, hash(key) + hash(list.back()) + list.size());
        for (const auto &[key, count] : by_key)
            all = mix(all, hash(key) + static_cast<uint64_t>(count));
        for (const tree &branch : root.branches)
            all = mix(all, branch.branches.size());
        return all;
    }

    hpsk::vector<uint64_t> numbers;
    hpsk::deque<uint64_t> line;
    const uint64_t *oldest;
    hpsk::list<hpsk::string> texts;
    hpsk::set<uint64_t> seen;
    hpsk::map<hpsk::string, hpsk::vector<hpsk::string>> by_text;
    hpsk::unordered_map<hpsk::string, int> by_key;
    hpsk::vector<hpsk::unordered_map<hpsk::string, int>> spares;
    hpsk::priority_queue<uint64_t> largest;
    tree root;
    std::normal_distribution<double> delays; // it keeps every second value
    hpsk_ticket timer;
};

struct visitor {
    hpsk::string name = "a name too long to lie in the string itself";

    void on(hpsk::lp lp, const word &w)
    {
        name.append(w.number, w.letter);
        lp.send(lp.self(), 5, timeout{});
    }

    void on(hpsk::lp lp, const hpsk_event &)
    {
        hpsk_retire(lp);
    }

    static void commit(hpsk::lp lp, const hpsk_event &)
    {
        hpsk_report_count(lp, "visits", 1);
    }

    void finish(hpsk::lp lp) const
    {
        hpsk_report_count(lp, "letters", name.size());
    }
};

} // namespace

int main(int argc, char **argv)
{
    hpsk_lp_type types[] = {hpsk::type<keeper, word, timeout>("keeper", 0.01),
                            hpsk::type<visitor, word>("visitor", 0.01)};
    hpsk_model model{};
    model.lps = LPS;
    model.type = types;
    model.type_count = 2;
    model.end = 200;
    return hpsk_main(&model, argc, argv);
}
