/* Part of hpsk-process.hpp: the order of timers, queues and conditions. */
#ifndef HPSK_HEAP_HPP
#define HPSK_HEAP_HPP

#include <cstdint>
#include <utility>

namespace hpsk::detail
{

struct pinned {
    pinned() = default;
    pinned(const pinned &) = delete;
    pinned &operator=(const pinned &) = delete;
};

struct node : pinned {
    node *child = nullptr, *next = nullptr;
    node *before = nullptr; /* the previous sibling, or else the parent */
    double key = 0;
    uint64_t serial = 0;
};

/* A pairing heap, by key and then serial. Its nodes lie in frames, so it never allocates. */
template <class T> class heap : pinned
{
  public:
    T *first() const
    {
        return static_cast<T *>(root);
    }

    void add(node &n)
    {
        n.child = nullptr;
        root = root ? meld(root, &n) : &n;
    }

    void remove(node &n)
    {
        node *rest = meld_siblings(n.child);
        if (&n == root) {
            root = rest;
            return;
        }
        (n.before->child == &n ? n.before->child : n.before->next) = n.next;
        if (n.next)
            n.next->before = n.before;
        if (rest)
            root = meld(root, rest);
    }

  private:
    static node *meld(node *a, node *b)
    {
        if (b->key < a->key || (b->key == a->key && b->serial < a->serial))
            std::swap(a, b);
        b->before = a;
        b->next = a->child;
        if (a->child)
            a->child->before = b;
        a->child = b;
        return a;
    }

    static node *meld_siblings(node *n)
    {
        node *pairs = nullptr;
        while (n) {
            node *rest = n->next ? n->next->next : nullptr;
            node *pair = n->next ? meld(n, n->next) : n;
            pair->next = pairs;
            pairs = pair;
            n = rest;
        }
        node *all = pairs;
        for (n = all ? all->next : nullptr; n;)
            all = meld(all, std::exchange(n, n->next));
        return all;
    }

    node *root = nullptr;
};

/* Nodes in the order in which they were added. */
template <class T> class chain : pinned
{
  public:
    T *first() const
    {
        return static_cast<T *>(head);
    }

    T *after(const node &n) const
    {
        return static_cast<T *>(n.next);
    }

    void add(node &n)
    {
        n.next = nullptr;
        n.before = tail;
        (tail ? tail->next : head) = &n;
        tail = &n;
    }

    void remove(node &n)
    {
        (n.before ? n.before->next : head) = n.next;
        (n.next ? n.next->before : tail) = n.before;
    }

  private:
    node *head = nullptr, *tail = nullptr;
};

} // namespace hpsk::detail

#endif
