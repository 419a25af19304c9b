/* hpsk for C++17: an LP as a class, typed payloads, and standard containers that roll back.
 *
 * Everything in hpsk.h stays at hand, since an hpsk::lp converts to the hpsk_lp * that it wraps. */
#ifndef HPSK_HPP
#define HPSK_HPP

#include "hpsk.h"

#include <array>
#include <cstring>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <variant>
#include <vector>

/* Debugging containers link themselves to iterators on the stack, and the old strings share a
 * static empty one. */
#if defined(_GLIBCXX_DEBUG) || (defined(__GLIBCXX__) && !_GLIBCXX_USE_CXX11_ABI)
#error "hpsk: with _GLIBCXX_DEBUG or the old string ABI, containers point outside their LP"
#endif

namespace hpsk
{

template <class T> struct allocator;

namespace detail
{

/* ---- What a type holds, as far as the compiler can see ---- */

enum : unsigned { UNSEEN = 1, POINTER = 2, VIRTUAL = 4, FUNCTION = 8, PLAIN_HEAP = 16 };

constexpr int DEEPEST = 8; /* which also ends the search in a type that holds its own kind */
constexpr size_t MOST_MEMBERS = 64;

template <class T, int depth = 0> constexpr unsigned contents();

template <int depth, class... T> constexpr unsigned contents_of_all()
{
    return (0U | ... | contents<T, depth + 1>());
}

template <template <class> class Use, class T, class = void> inline constexpr bool has = false;
template <template <class> class Use, class T>
inline constexpr bool has<Use, T, std::void_t<Use<T>>> = true;

template <class T> using allocator_of = typename T::allocator_type;
template <class T> using container_of = typename T::container_type;

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wconversion"

/* Each stands for one member in an aggregate's braces. The second fits no member that holds
 * something `unwanted`. */
struct any_member {
    template <class T> operator T() const;
};

template <unsigned unwanted, int depth> struct member_without {
    template <class T, std::enable_if_t<!(contents<T, depth>() & unwanted), int> = 0>
    operator T() const &;

    /* Were it deleted, Clang would go on into a nested aggregate; were it const, a constructor that
     * takes anything would win. */
  private:
    template <class T, std::enable_if_t<(contents<T, depth>() & unwanted) != 0, int> = 0>
    operator T() &&;
};

template <class T, class Member, size_t... i>
constexpr auto fits(std::index_sequence<i...>, int) -> decltype(T{(void(i), Member{})...}, true)
{
    return true;
}

template <class T, class Member, class Indexes> constexpr bool fits(Indexes, long)
{
    return false;
}

template <class T, size_t count = 0> constexpr size_t member_count()
{
    if constexpr (count < MOST_MEMBERS &&
                  fits<T, any_member>(std::make_index_sequence<count + 1>{}, 0))
        return member_count<T, count + 1>();
    else
        return count;
}

/* Whether the count stopped short, at its limit or at a member that any_member does not fit. */
template <class T, size_t... i>
constexpr auto has_more(std::index_sequence<i...>, int)
    -> decltype(T{(void(i), any_member{})..., {}}, true)
{
    return true;
}

template <class T, class Indexes> constexpr bool has_more(Indexes, long)
{
    return false;
}

#pragma GCC diagnostic pop

template <class T, int depth, unsigned... kind> constexpr unsigned contents_of_members()
{
    constexpr size_t count = member_count<T>();
    constexpr std::make_index_sequence<count> all;
    if constexpr (count == 0)
        return UNSEEN;
    else
        return ((has_more<T>(all, 0) ? UNSEEN : 0U) | ... |
                (fits<T, member_without<kind, depth + 1>>(all, 0) ? 0U : kind));
}

template <class T, int depth> struct other_class {
    static constexpr unsigned find()
    {
        if constexpr (std::is_empty_v<T>)
            return 0;
        else if constexpr (std::is_aggregate_v<T> && !std::is_union_v<T>)
            return contents_of_members<T, depth, UNSEEN, POINTER, VIRTUAL, FUNCTION, PLAIN_HEAP>();
        else
            return UNSEEN;
    }
};

template <template <class...> class C, class... T> inline constexpr bool is_a = false;
template <template <class...> class C, class... T> inline constexpr bool is_a<C, C<T...>> = true;

template <class T, int depth> struct known_class : other_class<T, depth> {
};

template <class T, size_t size, int depth>
struct known_class<std::array<T, size>, depth> : known_class<std::tuple<T>, depth> {
};

template <template <class...> class C, class... A, int depth> struct known_class<C<A...>, depth> {
    static constexpr unsigned find()
    {
        using T = C<A...>;
        if constexpr (is_a<std::function, T>)
            return FUNCTION;
        else if constexpr (is_a<std::shared_ptr, T> || is_a<std::weak_ptr, T> ||
                           is_a<std::allocator, T> || is_a<std::default_delete, T>)
            return PLAIN_HEAP;
        else if constexpr (is_a<std::unique_ptr, T>)
            return POINTER | contents<typename T::deleter_type, depth + 1>();
        else if constexpr (is_a<std::basic_string_view, T>)
            return POINTER;
        else if constexpr (is_a<std::pair, T> || is_a<std::tuple, T> || is_a<std::optional, T> ||
                           is_a<std::variant, T> ||
                           ((has<allocator_of, T> || has<container_of, T>)&&sizeof...(A) > 1))
            return contents_of_all<depth, A...>();
        else
            return other_class<T, depth>::find();
    }
};

template <class Given, int depth> constexpr unsigned contents()
{
    using T = std::remove_cv_t<std::remove_all_extents_t<Given>>;
    if constexpr (std::is_function_v<std::remove_pointer_t<T>> ||
                  std::is_member_function_pointer_v<T>)
        return FUNCTION;
    else if constexpr (std::is_pointer_v<T> || std::is_reference_v<T>)
        return POINTER;
    else if constexpr (!std::is_class_v<T> && !std::is_union_v<T>)
        return 0;
    else if constexpr (std::is_polymorphic_v<T>)
        return VIRTUAL;
    else if constexpr (depth > DEEPEST)
        return UNSEEN;
    else
        return known_class<T, depth>::find();
}

template <class T> constexpr void require_restorable()
{
    static_assert(!(contents<T>() & VIRTUAL),
                  "hpsk: a virtual table's pointer cannot be restored; use std::variant");
    static_assert(!(contents<T>() & FUNCTION),
                  "hpsk: a function pointer or std::function cannot be restored; keep an enum, or "
                  "use a function object");
    static_assert(!(contents<T>() & PLAIN_HEAP),
                  "hpsk: a plain std::vector, std::string, smart pointer or the like does not roll "
                  "back; use hpsk::vector, hpsk::string and so on");
    static_assert(alignof(T) <= 16, "hpsk: an LP's memory is aligned to only 16 bytes");
}

template <class P> constexpr void require_payload()
{
    static_assert(std::is_trivially_copyable_v<P>,
                  "hpsk: a payload is copied as bytes, so it must be trivially copyable");
    static_assert(!(contents<P>() & (POINTER | FUNCTION)),
                  "hpsk: a payload may go to another process, so it must hold no pointer");
    static_assert(alignof(P) <= 16, "hpsk: a payload is aligned to only 16 bytes");
    static_assert(P::kind >= 0 && P::kind <= HPSK_MAX_KIND, "hpsk: a kind is 0 to 65535");
}

/* What the stack left between members would differ from run to run, or look like a pointer. */
template <class T> void clear_padding([[maybe_unused]] T *object)
{
#if __has_builtin(__builtin_clear_padding)
    if constexpr (std::is_trivially_copyable_v<T> && !std::is_const_v<T>)
        __builtin_clear_padding(object);
#endif
}

/* Zeroes the object whose first base it is. The compiler must not see that nothing reads that. */
template <size_t size> struct wiped {
    wiped() noexcept
    {
        void *object = this;
        __asm__ volatile("" : "+r"(object));
        std::memset(object, 0, size);
        __asm__ volatile("" : : "r"(object) : "memory");
    }

    wiped(const wiped &) noexcept : wiped()
    {
    }

    wiped &operator=(const wiped &) = default;
};

/* A hash table has padding behind its load factor, which a copy would bring along from the stack.
 */
template <class Table> struct wiped_table : private wiped<sizeof(Table)>, Table {
    using Table::Table;
    using Table::operator=;
};

template <class Table, int depth>
struct known_class<wiped_table<Table>, depth> : known_class<Table, depth> {
};

inline thread_local hpsk_lp *running = nullptr;

} // namespace detail

/* ---- Containers ---- */

/* Memory of the LP whose handler is running. It holds no pointer of its own to be restored. */
template <class T> struct allocator {
    using value_type = T;

    allocator() = default;
    template <class U> allocator(const allocator<U> &) noexcept
    {
    }

    T *allocate(size_t count)
    {
        static_assert(alignof(T) <= 16, "hpsk: an LP's memory is aligned to only 16 bytes");
        if (!detail::running)
            throw std::logic_error("an hpsk container is used outside the handlers of hpsk::type");
        size_t size = count > SIZE_MAX / sizeof(T) ? SIZE_MAX : count * sizeof(T);
        if (void *block = hpsk_malloc(detail::running, size))
            return static_cast<T *>(block);
        throw std::bad_alloc();
    }

    void deallocate(T *block, size_t) noexcept
    {
        if (detail::running)
            hpsk_free(detail::running, block);
    }

    template <class U, class... A> void construct(U *place, A &&...arguments)
    {
        detail::require_restorable<U>();
        std::allocator<char> plain;
        std::allocator_traits<decltype(plain)>::construct(plain, place,
                                                          std::forward<A>(arguments)...);
        detail::clear_padding(place);
    }

    template <class U> bool operator==(const allocator<U> &) const noexcept
    {
        return true;
    }

    template <class U> bool operator!=(const allocator<U> &) const noexcept
    {
        return false;
    }
};

using string = std::basic_string<char, std::char_traits<char>, allocator<char>>;

template <class T> struct hash : std::hash<T> {
};

template <> struct hash<string> {
    size_t operator()(std::string_view text) const
    {
        return std::hash<std::string_view>()(text);
    }
};

template <class T> using vector = std::vector<T, allocator<T>>;
template <class T> using deque = std::deque<T, allocator<T>>;
template <class T> using list = std::list<T, allocator<T>>;
template <class T> using queue = std::queue<T, deque<T>>;
template <class T, class Less = std::less<T>>
using priority_queue = std::priority_queue<T, vector<T>, Less>;
template <class T, class Less = std::less<T>> using set = std::set<T, Less, allocator<T>>;
template <class T, class Less = std::less<T>> using multiset = std::multiset<T, Less, allocator<T>>;
template <class K, class V, class Less = std::less<K>>
using map = std::map<K, V, Less, allocator<std::pair<const K, V>>>;
template <class K, class V, class Less = std::less<K>>
using multimap = std::multimap<K, V, Less, allocator<std::pair<const K, V>>>;
template <class T, class Hash = hash<T>, class Equal = std::equal_to<T>>
using unordered_set = detail::wiped_table<std::unordered_set<T, Hash, Equal, allocator<T>>>;
template <class K, class V, class Hash = hash<K>, class Equal = std::equal_to<K>>
using unordered_map =
    detail::wiped_table<std::unordered_map<K, V, Hash, Equal, allocator<std::pair<const K, V>>>>;

/* ---- LPs ---- */

/* The LP whose handler is running, valid until that returns. It is a generator for <random> too.
 * A payload is a trivially copyable class with a `static constexpr int kind`. */
class lp
{
  public:
    explicit lp(hpsk_lp *wrapped, const hpsk_event *event = nullptr) : raw(wrapped), cause(event)
    {
    }

    operator hpsk_lp *() const
    {
        return raw;
    }

    hpsk_id self() const
    {
        return hpsk_self(raw);
    }

    double now() const
    {
        return hpsk_now(raw);
    }

    /* HPSK_OUTSIDE in a handler that has no event. */
    hpsk_id sender() const
    {
        return cause ? cause->sender : HPSK_OUTSIDE;
    }

    template <class T> const T &data() const
    {
        return *static_cast<const T *>(hpsk_data(raw));
    }

    template <class P> void send(hpsk_id to, double delay, P payload) const
    {
        hpsk_message m = message(to, delay, payload, 0);
        hpsk_send(raw, to, delay, m.kind, m.data, m.size);
    }

    template <class P> hpsk_ticket post(hpsk_id to, double delay, P payload, int priority = 0) const
    {
        hpsk_message m = message(to, delay, payload, priority);
        return hpsk_post(raw, &m);
    }

    template <class P> hpsk_id create(unsigned type, double delay, P first) const
    {
        hpsk_message m = message(0, delay, first, 0);
        return hpsk_create_lp(raw, type, &m);
    }

    using result_type = uint64_t;

    static constexpr result_type min()
    {
        return 0;
    }

    static constexpr result_type max()
    {
        return UINT64_MAX;
    }

    result_type operator()() const
    {
        return hpsk_random_bits(raw);
    }

  private:
    template <class P>
    static hpsk_message message(hpsk_id to, double delay, P &payload, int priority)
    {
        detail::require_payload<P>();
        detail::clear_padding(&payload);
        return {to, delay, 0, priority, P::kind, &payload, std::is_empty_v<P> ? 0 : sizeof(P)};
    }

    hpsk_lp *raw;
    const hpsk_event *cause;
};

namespace detail
{

template <class Body> void run_handler(hpsk_lp *raw, Body body)
{
    hpsk_lp *outer = std::exchange(running, raw);
    try {
        body();
    } catch (const std::exception &thrown) {
        hpsk_fail(raw, "%s", thrown.what());
    } catch (...) {
        hpsk_fail(raw, "the handler threw something that is no std::exception");
    }
    running = outer;
}

/* By name, so that a handler with the wrong parameters is an error and is not passed over. */
template <class T> using init_of = decltype(&T::init);
template <class T> using finish_of = decltype(&T::finish);
template <class T> using commit_of = decltype(&T::commit);
template <class T>
using other_events_of =
    decltype(std::declval<T &>().on(std::declval<lp &>(), std::declval<const hpsk_event &>()));

template <class P, class T> bool deliver(T &state, lp &handle, const hpsk_event &event)
{
    require_payload<P>();
    if (event.kind != P::kind)
        return false;
    constexpr size_t size = std::is_empty_v<P> ? 0 : sizeof(P);
    if (event.size != size)
        hpsk_fail(handle, "an event of kind %d has %zu bytes, but its payload's type has %zu",
                  event.kind, event.size, size);
    else
        state.on(handle, *static_cast<const P *>(event.data));
    return true;
}

template <class T, class... P> void on_event(hpsk_lp *raw, void *state, const hpsk_event *event)
{
    run_handler(raw, [&] {
        lp handle(raw, event);
        T &me = *static_cast<T *>(state);
        if ((false || ... || deliver<P>(me, handle, *event)))
            return;
        if constexpr (has<other_events_of, T>)
            me.on(handle, *event);
        else
            hpsk_fail(raw, "no payload of kind %d is listed in its hpsk::type", event->kind);
    });
}

template <class T> void on_init(hpsk_lp *raw, void *state)
{
    run_handler(raw, [&] {
        [[maybe_unused]] T *me = ::new (state) T();
        lp handle(raw);
        if constexpr (has<init_of, T>)
            me->init(handle);
    });
}

template <class T> void on_finish(hpsk_lp *raw, void *state)
{
    lp handle(raw);
    run_handler(raw, [&] { static_cast<T *>(state)->finish(handle); });
}

template <class T> void on_commit(hpsk_lp *raw, const hpsk_event *event)
{
    lp handle(raw, event);
    run_handler(raw, [&] { T::commit(handle, *event); });
}

template <class P, class... All>
inline constexpr int of_its_kind = (0 + ... + (P::kind == All::kind));

} // namespace detail

/* The LP type of class T, which has a public `on(hpsk::lp, const P &)` for each payload P. It may
 * have `init(hpsk::lp)`, `finish(hpsk::lp)`, `on(hpsk::lp, const hpsk_event &)` for all other
 * kinds, and a static `commit(hpsk::lp, const hpsk_event &)`. Its destructor never runs. */
template <class T, class... P> hpsk_lp_type type(const char *name, double lookahead = 0)
{
    detail::require_restorable<T>();
    static_assert(((detail::of_its_kind<P, P...> == 1) && ...),
                  "hpsk: two payloads of one LP type have the same kind");
    hpsk_lp_type made{};
    made.name = name;
    made.state_size = sizeof(T);
    made.lookahead = lookahead;
    made.init = detail::on_init<T>;
    made.event = detail::on_event<T, P...>;
    if constexpr (detail::has<detail::finish_of, T>)
        made.finish = detail::on_finish<T>;
    if constexpr (detail::has<detail::commit_of, T>)
        made.commit = detail::on_commit<T>;
    made.screen_saved_state = detail::contents<T>() != 0;
    made.screen_saved_payloads =
        detail::has<detail::other_events_of, T> || detail::contents_of_all<0, P...>() != 0;
    return made;
}

} // namespace hpsk

#endif
