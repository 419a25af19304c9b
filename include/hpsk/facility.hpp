/* Part of hpsk-process.hpp: the queues and statistics of resources, stores and amounts. */
#ifndef HPSK_FACILITY_HPP
#define HPSK_FACILITY_HPP

#include "waits.hpp"

namespace hpsk
{

struct statistics {
    hpsk_level use;       /* units held, items stored, or the amount */
    hpsk_level queue;     /* processes that wait */
    hpsk_tally wait;      /* of those who were served, at once or later */
    hpsk_tally abandoned; /* the waits of those who were not */
};

namespace detail
{

class queued;

class facility
{
  public:
    [[gnu::noinline]] hpsk::statistics statistics() const
    {
        hpsk::statistics all = figures;
        if (is_stale())
            all.wait = all.abandoned = hpsk_tally{};
        else if (served_at_once > 0)
            add_zeros(all.wait, served_at_once);
        return all;
    }

    /* For a finish handler: NAME_use, NAME_queue, NAME_wait and NAME_abandoned. */
    [[gnu::noinline]] void report(const std::string &name) const
    {
        hpsk::statistics all = statistics();
        hpsk_report_level(running, (name + "_use").c_str(), &all.use);
        hpsk_report_level(running, (name + "_queue").c_str(), &all.queue);
        hpsk_report_tally(running, (name + "_wait").c_str(), &all.wait);
        hpsk_report_tally(running, (name + "_abandoned").c_str(), &all.abandoned);
    }

    size_t waiting() const
    {
        return static_cast<size_t>(figures.queue.value);
    }

    facility &operator=(const facility &) = delete;

  protected:
    [[gnu::noinline]] explicit facility(double use = 0)
    {
        if (!running)
            refuse("a resource, store or amount is made outside an LP");
        figures.use.value = use;
        hpsk_level_restart(&figures.use, hpsk_now(running));
        hpsk_level_restart(&figures.queue, hpsk_now(running));
    }

    facility(const facility &other)
        : figures(other.figures), served_at_once(other.served_at_once),
          times_forgotten(other.times_forgotten)
    {
        if (waiting() > 0)
            refuse("a resource, store or amount was copied while a process waited for it");
    }

    ~facility()
    {
        if (waiting() > 0)
            note_fault("a resource, store or amount was destroyed while a process waited for it");
    }

    void set_use(const scheduler &s, double use)
    {
        hpsk_level_set(&figures.use, s.now, use);
    }

  private:
    friend queued;

    /* A branch forgets by raising the scheduler's count, so that nothing need list facilities. */
    bool is_stale() const
    {
        return scheduling && times_forgotten != scheduling->times_forgotten;
    }

    hpsk::statistics &counted()
    {
        if (is_stale()) {
            served_at_once = 0;
            times_forgotten = scheduling->times_forgotten;
            figures.wait = figures.abandoned = hpsk_tally{};
        }
        return figures;
    }

    static void add_zeros(hpsk_tally &waits, uint64_t zeros)
    {
        double share = static_cast<double>(waits.count) / static_cast<double>(waits.count + zeros);
        waits.squares += waits.mean * waits.mean * share * static_cast<double>(zeros);
        waits.mean *= share;
        waits.count += zeros;
        waits.min = 0;
    }

    hpsk::statistics figures{};
    uint64_t served_at_once = 0; /* which is quicker to count than to tally */
    uint64_t times_forgotten = 0;
};

/* A wait in one of a facility's queues, in order of `key` and then of arrival. */
class queued : public wait
{
  public:
    queued(facility &at, heap<queued> &in) : host(at), line(in)
    {
    }

    void enlist(scheduler &s)
    {
        s.enlist(*this, key);
        since = s.now;
        line.add(*this);
        hpsk_level_set(&host.figures.queue, s.now, host.figures.queue.value + 1);
    }

    void withdraw() override
    {
        leave(*scheduling, host.counted().abandoned);
    }

    void serve(scheduler &s)
    {
        leave(s, host.counted().wait);
        s.end(*this);
    }

  protected:
    bool serve_at_once()
    {
        host.counted();
        host.served_at_once += hpsk_warmed_up(running);
        return ended = true;
    }

    facility &host;
    heap<queued> &line;

  private:
    void leave(const scheduler &s, hpsk_tally &waits)
    {
        line.remove(*this);
        hpsk_level_set(&host.figures.queue, s.now, host.figures.queue.value - 1);
        hpsk_tally_add(&waits, s.now - since);
    }

    double since = 0;
};

} // namespace detail
} // namespace hpsk

#endif
