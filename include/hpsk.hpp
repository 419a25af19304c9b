/* hpsk for C++17: an LP as a class, typed payloads, and standard containers that roll back.
 *
 * Everything in hpsk.h stays at hand, since an hpsk::lp converts to the hpsk_lp * that it wraps. */
#ifndef HPSK_HPP
#define HPSK_HPP

#include "hpsk.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <deque>
#include <functional>
#include <iterator>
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
#ifdef __has_builtin
#if __has_builtin(__builtin_clear_padding)
    if constexpr (std::is_trivially_copyable_v<T> && !std::is_const_v<T>)
        __builtin_clear_padding(object);
#endif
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

/* ---- Payloads of varying length ---- */

/* The items behind a payload that declares `using items = hpsk::items<T>`. They are valid until the
 * handler returns. */
template <class T> class items
{
  public:
    using value_type = T;

    items(const T *first, size_t count) : start(first), length(count)
    {
    }

    const T *begin() const
    {
        return start;
    }

    const T *end() const
    {
        return start + length;
    }

    size_t size() const
    {
        return length;
    }

    const T &operator[](size_t index) const
    {
        return start[index];
    }

  private:
    const T *start;
    size_t length;
};

namespace detail
{

template <class P, class Range> struct with_items {
    P head;
    const Range &range;
};

template <class P> using items_of = std::enable_if_t<is_a<items, typename P::items>>;

template <class P> inline constexpr size_t payload_size = std::is_empty_v<P> ? 0 : sizeof(P);

template <class P> struct items_layout {
    using item = typename P::items::value_type;
    static_assert(std::is_trivially_copyable_v<item> && !(contents<item>() & (POINTER | FUNCTION)),
                  "hpsk: items are copied as bytes, so they must be trivially copyable and hold no "
                  "pointer");
    static_assert(alignof(item) <= 16, "hpsk: a payload is aligned to only 16 bytes");
    static constexpr size_t start =
        (payload_size<P> + alignof(item) - 1) / alignof(item) * alignof(item);
};

template <class P> constexpr unsigned payload_contents()
{
    if constexpr (has<items_of, P>)
        return contents_of_all<0, P, typename items_layout<P>::item>();
    else
        return contents_of_all<0, P>();
}

/* Both complete the message with the payload's kind and bytes, and pass it to `use`. */
template <class P, class Use> auto with_message(hpsk_message message, P &payload, Use use)
{
    require_payload<P>();
    static_assert(!has<items_of, P>, "hpsk: send this payload with hpsk::with_items");
    clear_padding(&payload);
    message.kind = P::kind;
    message.data = &payload;
    message.size = payload_size<P>;
    return use(message);
}

template <class P, class Range, class Use>
auto with_message(hpsk_message message, with_items<P, Range> &payload, Use use)
{
    using layout = items_layout<P>;
    constexpr size_t ON_STACK = 1024;
    require_payload<P>();
    message.kind = P::kind;
    message.size = layout::start + std::size(payload.range) * sizeof(typename layout::item);
    unsigned char small[ON_STACK];
    std::unique_ptr<unsigned char[]> large(message.size > ON_STACK ? new unsigned char[message.size]
                                                                   : nullptr);
    unsigned char *next = large ? large.get() : small;
    message.data = next;
    clear_padding(&payload.head);
    std::memset(next, 0, layout::start);
    std::memcpy(next, &payload.head, payload_size<P>);
    next += layout::start;
    for (typename layout::item item : payload.range) {
        clear_padding(&item);
        std::memcpy(next, &item, sizeof item);
        next += sizeof item;
    }
    return use(message);
}

} // namespace detail

/* Stands for the payload in any call that sends. `range` is any container or array of its items. */
template <class P, class Range>
detail::with_items<P, Range> with_items(P payload, const Range &range)
{
    return {payload, range};
}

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
        detail::with_message(message(to, delay, 0), payload, [&](const hpsk_message &m) {
            hpsk_send(raw, to, delay, m.kind, m.data, m.size);
        });
    }

    template <class P> void send(hpsk_id to, double delay, P payload, int priority) const
    {
        detail::with_message(message(to, delay, priority), payload,
                             [&](const hpsk_message &m) { hpsk_send_message(raw, &m); });
    }

    /* `to` is an array or a vector of hpsk_id. */
    template <class Ids, class P>
    void send_many(const Ids &to, double delay, P payload, int priority = 0) const
    {
        detail::with_message(message(0, delay, priority), payload, [&](const hpsk_message &m) {
            hpsk_send_many(raw, std::data(to), std::size(to), &m);
        });
    }

    template <class P> hpsk_ticket post(hpsk_id to, double delay, P payload, int priority = 0) const
    {
        return detail::with_message(message(to, delay, priority), payload,
                                    [&](const hpsk_message &m) { return hpsk_post(raw, &m); });
    }

    template <class P> hpsk_id create(unsigned type, double delay, P first) const
    {
        return detail::with_message(message(0, delay, 0), first, [&](const hpsk_message &m) {
            return hpsk_create_lp(raw, type, &m);
        });
    }

    template <class P> hpsk_id create_near(hpsk_id home, unsigned type, double delay, P first) const
    {
        return detail::with_message(message(0, delay, 0), first, [&](const hpsk_message &m) {
            return hpsk_create_lp_near(raw, home, type, &m);
        });
    }

    /* Good only for draws, which come from `stream`. See hpsk_from. */
    lp from(hpsk_stream &stream, uint64_t number) const
    {
        return lp(hpsk_from(raw, &stream, number));
    }

    bool warmed_up() const
    {
        return hpsk_warmed_up(raw);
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
    static hpsk_message message(hpsk_id to, double delay, int priority)
    {
        hpsk_message made{};
        made.to = to;
        made.delay = delay;
        made.priority = priority;
        return made;
    }

    hpsk_lp *raw;
    const hpsk_event *cause;
};

namespace detail
{

inline hpsk_watched_call *find_throw_watcher() noexcept
{
    return hpsk_throw_watcher();
}

inline hpsk_watched_call *const throw_watcher = find_throw_watcher();

template <class Body> void run_handler(hpsk_lp *raw, Body body)
{
    hpsk_lp *outer = std::exchange(running, raw);
    try {
        if (__builtin_expect(throw_watcher != nullptr, false))
            throw_watcher(
                raw, [](void *data) { (*static_cast<Body *>(data))(); }, &body);
        else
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
template <class T> using forget_of = decltype(&T::forget_statistics);
template <class T> using commit_of = decltype(&T::commit);
template <class T>
using other_events_of =
    decltype(std::declval<T &>().on(std::declval<lp &>(), std::declval<const hpsk_event &>()));

template <class P, class T> void deliver_with_items(T &state, lp &handle, const hpsk_event &event)
{
    using item = typename items_layout<P>::item;
    constexpr size_t start = items_layout<P>::start;
    const auto *first = static_cast<const void *>(static_cast<const char *>(event.data) + start);
    if (event.size < start || (event.size - start) % sizeof(item) != 0)
        hpsk_fail(
            handle,
            "an event of kind %d has %zu bytes, but its payload's type has %zu and items of %zu",
            event.kind, event.size, start, sizeof(item));
    else
        state.on(
            handle, *static_cast<const P *>(event.data),
            items<item>(static_cast<const item *>(first), (event.size - start) / sizeof(item)));
}

template <class P, class T> bool deliver(T &state, lp &handle, const hpsk_event &event)
{
    require_payload<P>();
    if (event.kind != P::kind)
        return false;
    if constexpr (has<items_of, P>)
        deliver_with_items<P>(state, handle, event);
    else if (event.size != payload_size<P>)
        hpsk_fail(handle, "an event of kind %d has %zu bytes, but its payload's type has %zu",
                  event.kind, event.size, payload_size<P>);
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

template <class T> void on_forget(hpsk_lp *raw, void *state)
{
    lp handle(raw);
    run_handler(raw, [&] { static_cast<T *>(state)->forget_statistics(handle); });
}

template <class T> void on_commit(hpsk_lp *raw, const hpsk_event *event)
{
    lp handle(raw, event);
    run_handler(raw, [&] { T::commit(handle, *event); });
}

template <class P>
using kind_name_of = std::enable_if_t<std::is_same_v<decltype(&P::kind_name), const char *const *>>;
template <class P>
using describe_of = decltype(std::declval<const P &>().describe(std::declval<char *>(), size_t{}));

template <class P, class Names> void name_kind(Names &names)
{
    if constexpr (has<kind_name_of, P>)
        names.at(P::kind) = P::kind_name;
}

template <class... P> const char *const *kind_names()
{
    static const auto names = [] {
        std::array<const char *, std::max({0, (has<kind_name_of, P> ? int{P::kind} : 0)...}) + 2>
            made{};
        made.fill("");
        made.back() = nullptr;
        (name_kind<P>(made), ...);
        return made;
    }();
    return names.data();
}

template <class P>
void describe_as(const hpsk_event &event, [[maybe_unused]] char *text, [[maybe_unused]] size_t size)
{
    if constexpr (has<describe_of, P>)
        if (event.kind == P::kind && event.size >= payload_size<P>)
            static_cast<const P *>(event.data)->describe(text, size);
}

template <class... P>
void on_describe(const hpsk_event *event, char *text, size_t size, const void * /*data*/)
{
    (describe_as<P>(*event, text, size), ...);
}

template <class P, class... All>
inline constexpr int of_its_kind = (0 + ... + (P::kind == All::kind));

} // namespace detail

/* The LP type of class T, which has a public `on(hpsk::lp, const P &)` for each payload P. It may
 * have `init(hpsk::lp)`, `finish(hpsk::lp)`, `forget_statistics(hpsk::lp)`, `on(hpsk::lp, const
 * hpsk_event &)` for all other kinds, and a static `commit(hpsk::lp, const hpsk_event &)`. Its
 * destructor never runs. */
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
    if constexpr (detail::has<detail::forget_of, T>)
        made.forget_statistics = detail::on_forget<T>;
    if constexpr (detail::has<detail::commit_of, T>)
        made.commit = detail::on_commit<T>;
    if constexpr ((false || ... || detail::has<detail::kind_name_of, P>))
        made.kind_names = detail::kind_names<P...>();
    if constexpr ((false || ... || detail::has<detail::describe_of, P>))
        made.describe = detail::on_describe<P...>;
    made.screen_saved_state = detail::contents<T>() != 0;
    made.screen_saved_payloads =
        detail::has<detail::other_events_of, T> || (0U | ... | detail::payload_contents<P>()) != 0;
    return made;
}

} // namespace hpsk

#endif
