/* Part of hpsk-process.hpp: resources, and claims on them. */
#ifndef HPSK_RESOURCES_HPP
#define HPSK_RESOURCES_HPP

#include "facility.hpp"

namespace hpsk
{
namespace detail
{

/* A unit that can be pre-empted. The first in their heap is the least urgent, and the newest. */
struct holding : node {
    fate *holder = nullptr;
    pending_interrupt *undelivered = nullptr;
    bool lost = false;
};

} // namespace detail

class resource;

/* One unit of a resource, which is given back at the end of the claim's scope. */
class [[nodiscard]] claim
{
  public:
    claim() = default;

    claim(claim &&other) noexcept
        : from(std::exchange(other.from, nullptr)), unit(std::exchange(other.unit, nullptr))
    {
    }

    claim &operator=(claim other) noexcept
    {
        std::swap(from, other.from);
        std::swap(unit, other.unit);
        return *this;
    }

    ~claim()
    {
        release();
    }

    /* False once it is released or pre-empted. */
    explicit operator bool() const
    {
        return from && !(unit && unit->lost);
    }

    void release() noexcept
    {
        if (from)
            give_back();
    }

  private:
    friend resource;

    void give_back() noexcept;

    resource *from = nullptr;
    detail::holding *unit = nullptr;
};

enum preemption { not_preemptive, preemptive };

class resource : public detail::facility
{
    class [[nodiscard]] asking final : public detail::queued, public detail::awaitable<asking>
    {
      public:
        asking(resource &wanted, double priority, bool preempt)
            : queued(wanted, wanted.line), preempts(preempt)
        {
            if (std::isnan(priority))
                detail::refuse("a priority is not a number");
            key = priority;
        }

        bool attempt(detail::scheduler &s)
        {
            auto &r = static_cast<resource &>(host);
            if (r.used < r.units)
                r.set_use(s, static_cast<double>(++r.used));
            else if (!preempts || !r.evict(s, key))
                return false;
            owner = s.active;
            prepare();
            r.grant(s, *this);
            return serve_at_once();
        }

        void enlist(detail::scheduler &s)
        {
            prepare();
            queued::enlist(s);
        }

        claim take()
        {
            return std::move(granted);
        }

        ~asking()
        {
            if (spare)
                discard();
        }

        claim granted;
        detail::holding *spare = nullptr; /* made early, since a release must not throw */

      private:
        void prepare()
        {
            if (static_cast<resource &>(host).kind == preemptive)
                spare = ::new (allocator<detail::holding>().allocate(1)) detail::holding;
        }

        [[gnu::noinline]] void discard() noexcept
        {
            hpsk_free(detail::running, spare);
        }

        bool preempts;
    };

  public:
    explicit resource(uint64_t capacity = 1, preemption mode = not_preemptive)
        : units(capacity), kind(mode)
    {
    }

    resource(const resource &other) : facility(other), units(other.units), kind(other.kind)
    {
        if (other.used > 0)
            detail::refuse("a resource was copied while it was held");
    }

    ~resource()
    {
        if (used > 0)
            detail::note_fault("a resource was destroyed while it was held");
    }

    /* Waits for a unit, and gives a claim. Lower priorities go first. */
    asking request(double priority = 0, bool preempt = true)
    {
        return asking(*this, priority, preempt);
    }

    uint64_t capacity() const
    {
        return units;
    }

    uint64_t in_use() const
    {
        return used;
    }

  private:
    friend claim;

    void grant(detail::scheduler &s, asking &to)
    {
        to.granted.from = this;
        if (detail::holding *unit = to.granted.unit = std::exchange(to.spare, nullptr)) {
            unit->key = -to.key;
            unit->serial = ~++s.serials;
            unit->holder = to.owner->record;
            unit->holder->references++;
            holders.add(*unit);
        }
    }

    /* Nobody takes a unit by force while one who is as urgent waits for it. */
    bool evict(detail::scheduler &s, double priority)
    {
        detail::holding *victim = holders.first();
        if (!victim || -victim->key <= priority || (line.first() && line.first()->key <= priority))
            return false;
        holders.remove(*victim);
        victim->lost = true;
        s.interrupt(*victim->holder, interrupt::preempted, &victim->undelivered);
        return true;
    }

    void pass_on(detail::scheduler &s)
    {
        if (auto *next = static_cast<asking *>(line.first())) {
            grant(s, *next);
            next->serve(s);
        } else
            set_use(s, static_cast<double>(--used));
    }

    detail::heap<detail::queued> line;
    detail::heap<detail::holding> holders;
    uint64_t units, used = 0;
    preemption kind;
};

[[gnu::noinline]] inline void claim::give_back() noexcept
{
    bool held = *this && detail::scheduling && !detail::scheduling->fault;
    resource *r = std::exchange(from, nullptr);
    if (detail::holding *mine = std::exchange(unit, nullptr)) {
        if (held)
            r->holders.remove(*mine);
        if (mine->undelivered) {
            mine->undelivered->revoked = true;
            mine->undelivered->referrer = nullptr;
        }
        mine->holder->drop();
        hpsk_free(detail::running, mine);
    }
    if (held)
        r->pass_on(*detail::scheduling);
}

} // namespace hpsk

#endif
