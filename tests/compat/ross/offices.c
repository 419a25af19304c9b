/* Post offices that pass letters on, written as ROSS models are: a reverse handler, notes in the
 * message, a stack from malloc, and globals that each rank keeps for itself. With --flat it uses
 * neither of the last two. */
#include <ross.h>

#define OFFICES 12
#define GAP 1000 /* between gids, under the custom mapping */

typedef struct filed {
    struct filed *below;
    uint64_t stamp;
} filed;

typedef struct {
    uint64_t hash;
    unsigned long letters;
    filed *drawer;
} office;

typedef struct {
    uint64_t stamp;
    unsigned hops;
    uint64_t hash_before;
    unsigned long draws;
    filed *taken;
} letter;

static unsigned flat, careless, no_reverse, padding;
static char mapping[32] = "linear";
static tw_lpid gap = 1;
static unsigned long long handled, committed, in_drawers, finals_in_turn;
static uint64_t hashes[OFFICES];

static const tw_optdef options[] = {TWOPT_GROUP("Post offices"),
                                    TWOPT_FLAG("flat", flat, "use no globals and no malloc"),
                                    TWOPT_FLAG("careless", careless, "reverse nothing"),
                                    TWOPT_FLAG("no-reverse", no_reverse, "have no reverse handler"),
                                    TWOPT_UINT("padding", padding, "further bytes in a message"),
                                    TWOPT_CHAR("mapping", mapping, "linear, round or custom"),
                                    TWOPT_END()};

static unsigned char *last_byte(letter *l)
{
    return (unsigned char *)(l + 1) + padding - 1;
}

static void post(tw_lp *lp, tw_lpid to, double offset, double priority, uint64_t stamp)
{
    tw_event *e = tw_event_new_user_prio(to, offset, lp, priority);
    letter *l = tw_event_data(e);
    tw_event_send(e);
    l->stamp = stamp;
    if (padding)
        *last_byte(l) = stamp % 2;
}

static void open_office(office *me, tw_lp *lp)
{
    me->hash = lp->gid / gap;
    post(lp, lp->gid, 1, 1, me->hash);
}

static void first_round(office *me, tw_lp *lp)
{
    post(lp, (lp->gid + gap) % (OFFICES * gap), 1, 0.5, me->hash + 100);
}

static void file_or_take(office *me, tw_bf *bits, letter *l)
{
    bits->c3 = me->drawer && l->stamp % 3 == 0;
    if (bits->c3) {
        l->taken = me->drawer;
        me->drawer = l->taken->below;
        me->hash += l->taken->stamp;
    } else {
        filed *top = malloc(sizeof *top);
        *top = (filed){me->drawer, l->stamp};
        me->drawer = top;
    }
    handled++;
}

/* Whole offsets make ties. The first office is slow now and then, so that others run ahead. */
static void sort_letter(office *me, tw_bf *bits, letter *l, tw_lp *lp)
{
    if (bits->c3 || l->hops++ != 0 || (padding && *last_byte(l) != l->stamp % 2))
        tw_error(TW_LOC, "a letter did not arrive as it was sent");
    if (lp->gid == 0 && me->letters % 16 == 8)
        usleep(2000);
    unsigned normal_draws;
    unsigned long draws_before = lp->rng->count;
    l->hash_before = me->hash;
    me->letters++;
    me->hash = me->hash * 1000003 + l->stamp + (uint64_t)(tw_now(lp) * 1024);
    if (!flat)
        file_or_take(me, bits, l);
    double wait = floor(fabs(tw_rand_normal_sd(&lp->rng[1], 0, 2, &normal_draws)));
    tw_lpid to = tw_rand_unif(lp->rng) < 0.5
                     ? lp->gid
                     : gap * (tw_lpid)tw_rand_integer(lp->rng, 0, OFFICES - 1);
    post(lp, to, g_tw_lookahead + wait, me->hash % 2 ? 1 : 0.25, me->hash);
    l->draws = lp->rng->count - draws_before;
    if (me->letters % 20 == 0)
        tw_output(lp, "log %g %" PRIu64 " %" PRIu64 "\n", tw_now(lp), lp->gid / gap, me->hash);
}

static void unsort_letter(office *me, tw_bf *bits, letter *l, tw_lp *lp)
{
    if (careless)
        return;
    while (l->draws-- > 0)
        tw_rand_reverse_unif(lp->rng);
    me->hash = l->hash_before;
    me->letters--;
    if (flat)
        return;
    filed *top = me->drawer;
    me->drawer = bits->c3 ? l->taken : top->below;
    if (!bits->c3)
        free(top);
    handled--;
}

static void commit_letter(office *me, tw_bf *bits, letter *l, tw_lp *lp)
{
    if (l->hops != 1 || me != lp->cur_state || lp->pe->GVT > tw_now(lp))
        tw_error(TW_LOC, "a commit handler did not get what the event handler left");
    if (bits->c3)
        free(l->taken);
    if (!flat)
        committed++;
}

static void close_office(office *me, tw_lp *lp)
{
    for (filed *top; (top = me->drawer); in_drawers++) {
        me->drawer = top->below;
        free(top);
    }
    finals_in_turn += lp->id == finals_in_turn && tw_getlocal_lp(lp->gid) == lp;
    hashes[lp->gid / gap] = me->hash + me->letters;
}

/* The custom mapping deals the offices to the ranks backwards. */
static tw_lp *find_dealt(tw_lpid gid)
{
    return g_tw_lp[(OFFICES - 1 - gid / gap) / tw_nnodes()];
}

static void deal(void)
{
    tw_kp_onpe(0, g_tw_pe);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        tw_lp_onpe(i, g_tw_pe, gap * (OFFICES - 1 - i * tw_nnodes() - g_tw_mynode));
        tw_lp_onkp(g_tw_lp[i], g_tw_kp[0]);
    }
}

static tw_peid rank_of(tw_lpid gid)
{
    return g_tw_mapping == LINEAR        ? gid / g_tw_nlp
           : g_tw_mapping == ROUND_ROBIN ? gid % tw_nnodes()
                                         : (OFFICES - 1 - gid / gap) % tw_nnodes();
}

static void choose_mapping(void)
{
    g_tw_mapping = strcmp(mapping, "custom") == 0  ? CUSTOM
                   : strcmp(mapping, "round") == 0 ? ROUND_ROBIN
                                                   : LINEAR;
    gap = g_tw_mapping == CUSTOM ? GAP : 1;
    g_tw_custom_initial_mapping = deal;
    g_tw_custom_lp_global_to_local_map = find_dealt;
}

int main(int argc, char **argv)
{
    static tw_lptype type = {(init_f)open_office,
                             (pre_run_f)first_round,
                             (event_f)sort_letter,
                             (revent_f)unsort_letter,
                             (commit_f)commit_letter,
                             (final_f)close_office,
                             rank_of,
                             sizeof(office)};
    MPI_Init(&argc, &argv);
    g_tw_ts_end = 200;
    g_tw_lookahead = 0;
    g_tw_nRNG_per_lp = 2;
    tw_opt_add(options);
    tw_init(&argc, &argv);
    choose_mapping();
    if (no_reverse)
        type.revent = NULL;
    tw_define_lps(OFFICES / tw_nnodes(), sizeof(letter) + padding);
    g_tw_lp_types = &type;
    tw_lp_setup_types();
    for (tw_lpid i = 0; i < 2 * g_tw_nlp; i++)
        tw_rand_initial_seed(&g_tw_lp[i / 2]->rng[i % 2], 2 * (g_tw_lp[i / 2]->gid / gap) + i % 2,
                             NULL);
    tw_run();

    unsigned long long totals[] = {handled, committed, in_drawers, finals_in_turn};
    MPI_Allreduce(MPI_IN_PLACE, totals, 4, MPI_UNSIGNED_LONG_LONG, MPI_SUM, MPI_COMM_ROSS);
    MPI_Allreduce(MPI_IN_PLACE, hashes, OFFICES, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    for (int i = 0; tw_ismaster() && i < OFFICES; i++)
        printf("office %d %" PRIu64 "\n", i, hashes[i]);
    if (tw_ismaster())
        printf("totals %llu %llu %llu %llu\n", totals[0], totals[1], totals[2], totals[3]);
    tw_end();
    return 0;
}
