/* Part of hpsk-process.hpp: stores of items, and amounts. */
#ifndef HPSK_STORES_HPP
#define HPSK_STORES_HPP

#include "facility.hpp"

namespace hpsk
{

/* Items, first in and first out. With a capacity of 0, each passes from hand to hand. */
template <class T> class store : public detail::facility
{
    struct [[nodiscard]] getting final : detail::queued, detail::awaitable<getting> {
        std::optional<T> item;

        explicit getting(store &from) : queued(from, from.getters)
        {
        }

        bool attempt(detail::scheduler &s)
        {
            return static_cast<store &>(host).give(s, item) && serve_at_once();
        }

        T take()
        {
            return std::move(*item);
        }
    };

    struct [[nodiscard]] putting final : detail::queued, detail::awaitable<putting> {
        T item;

        putting(store &into, T &given) : queued(into, into.putters), item(std::move(given))
        {
            detail::clear_padding(&item);
        }

        bool attempt(detail::scheduler &s)
        {
            return static_cast<store &>(host).accept(s, item) && serve_at_once();
        }

        void take()
        {
        }
    };

  public:
    explicit store(size_t capacity = SIZE_MAX) : room(capacity)
    {
    }

    store(const store &other) : facility(other), items(other.items), room(other.room)
    {
    }

    getting get()
    {
        return getting(*this);
    }

    putting put(T item)
    {
        return putting(*this, item);
    }

    /* Never waits, so a plain handler may call it. False if the store is full. */
    [[gnu::noinline]] bool try_put(T item)
    {
        return accept(detail::the_scheduler(), item);
    }

    size_t size() const
    {
        return items.size();
    }

  private:
    bool accept(detail::scheduler &s, T &item)
    {
        if (auto *getter = static_cast<getting *>(getters.first())) {
            detail::clear_padding(&getter->item.emplace(std::move(item)));
            getter->serve(s);
            return true;
        }
        if (items.size() >= room)
            return false;
        items.push_back(std::move(item));
        set_use(s, static_cast<double>(items.size()));
        return true;
    }

    bool give(detail::scheduler &s, std::optional<T> &item)
    {
        if (auto *putter = static_cast<putting *>(putters.first())) {
            items.push_back(std::move(putter->item));
            putter->serve(s);
        }
        if (items.empty())
            return false;
        item.emplace(std::move(items.front()));
        items.pop_front();
        set_use(s, static_cast<double>(items.size()));
        return true;
    }

    deque<T> items;
    detail::heap<detail::queued> getters, putters;
    size_t room;
};

/* A quantity, such as the fuel in a tank. Those who get, and those who put, are served in turn. */
class amount : public detail::facility
{
    struct [[nodiscard]] changing final : detail::queued, detail::awaitable<changing> {
        double change;
        bool gave_up = false; /* and the amount still exists */

        changing(amount &of, detail::heap<queued> &in, double size, double sign)
            : queued(of, in), change(size * sign)
        {
            of.require_possible(size);
        }

        /* One who gives up may have stood in the way of others. They are served once it runs again,
         * when no other wait of its own can be among them. */
        ~changing()
        {
            if (gave_up) {
                static_cast<amount &>(host).leavers.remove(*this);
                static_cast<amount &>(host).serve_all();
            }
        }

        void withdraw() override
        {
            queued::withdraw();
            static_cast<amount &>(host).leavers.add(*this);
            gave_up = true;
        }

        bool attempt(detail::scheduler &)
        {
            return static_cast<amount &>(host).try_change(line, change) && serve_at_once();
        }

        void take()
        {
        }
    };

  public:
    explicit amount(double capacity = HUGE_VAL, double initial = 0)
        : facility(initial), room(capacity), held(initial)
    {
        require_possible(initial);
    }

    amount(const amount &other) : facility(other), room(other.room), held(other.held)
    {
    }

    ~amount()
    {
        for (changing *c = leavers.first(); c; c = leavers.after(*c))
            c->gave_up = false;
    }

    changing get(double size)
    {
        return changing(*this, getters, size, -1);
    }

    changing put(double size)
    {
        return changing(*this, putters, size, 1);
    }

    /* Never waits, so a plain handler may call it. False if a put would have to wait. */
    bool try_put(double size)
    {
        require_possible(size);
        return try_change(putters, size);
    }

    double level() const
    {
        return held;
    }

  private:
    void require_possible(double size) const
    {
        if (!(size >= 0 && size <= room && size < HUGE_VAL))
            detail::refuse("an amount must be finite, and from 0 to the capacity");
    }

    bool apply(double change)
    {
        if (held + change < 0 || held + change > room)
            return false;
        set_use(detail::the_scheduler(), held += change);
        return true;
    }

    [[gnu::noinline]] bool try_change(const detail::heap<detail::queued> &line, double change)
    {
        if (line.first() || !apply(change))
            return false;
        serve_all();
        return true;
    }

    bool serve_first(const detail::heap<detail::queued> &line)
    {
        auto *first = static_cast<changing *>(line.first());
        if (!first || !apply(first->change))
            return false;
        first->serve(*detail::scheduling);
        return true;
    }

    [[gnu::noinline]] void serve_all()
    {
        while (serve_first(getters) || serve_first(putters)) {
        }
    }

    detail::heap<detail::queued> getters, putters;
    detail::chain<changing> leavers;
    double room, held;
};

} // namespace hpsk

#endif
