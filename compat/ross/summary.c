#include "summary.h"

#include "checks.h"
#include "handlers.h"

#define CSV_PATH "ross.csv"

/* Scripts find a column by its position, so those that hpsk has no figure for are there as 0. */
static const char measured_columns[] =
    "total_pe,total_kp,total_lp,end_ts,mapping,model_events,network_events,total_events,runtime,"
    "events_processed,events_aborted,events_rb,pe_event_ties,eff,send_loc_remote,percent_loc,"
    "send_net_remote,percent_net,rb_total,rb_primary,rb_secondary,fc_attempts,num_gvt,net_events,"
    "event_rate,events_past_end";
static const char other_columns[] =
    ",event_alloc,memory_alloc,memory_wasted,remote_sends,remote_recvs,pe_struct,kp_struct,"
    "lp_struct,lp_model_struct,lp_rngs,total_lp_size,event_struct,event_struct_model,init_time,"
    "pq_time,avl_time,lz4_time,buddy_time,event_proc_time,event_cancel_time,event_abort_time,"
    "gvt_time,fc_time,primary_rb_time,net_read_time,net_other_time,inst_comp_time,inst_write_time,"
    "total_time";

static const char *mapping_name(void)
{
    return g_tw_mapping == LINEAR   ? "linear"
           : g_tw_mapping == CUSTOM ? "model defined"
                                    : "round robin";
}

static void print_count(const char *name, uint64_t count)
{
    printf("\t%-50s %11" PRIu64 "\n", name, count);
}

static void print_percent(const char *name, double percent)
{
    printf("\t%-50s %11.2f %%\n", name, percent);
}

static double percent_of_committed(const hpsk_summary *s, uint64_t events)
{
    return s->events_committed ? 100 * (double)events / (double)s->events_committed : 0;
}

static double event_rate(const hpsk_summary *s)
{
    return s->run_seconds > 0 ? (double)s->events_committed / s->run_seconds : 0;
}

void hpsk_ross_print_configuration(void)
{
    if (!tw_ismaster())
        return;
    printf("\nROSS Core Configuration: \n");
    printf("\t%-50s %11s\n", "Kernel", "hpsk " HPSK_VERSION);
    print_count("Total PEs", hpsk_ross.ranks);
    print_count("Threads in a PE", hpsk_ross.threads);
    print_count("Total LPs", g_tw_total_lps);
    printf("\t%-50s %11.2f\n", "Simulation End Time", g_tw_ts_end);
    printf("\t%-50s %11s\n\n", "LP-to-PE Mapping", mapping_name());
}

void hpsk_ross_print_start(void)
{
    tw_synch protocol = g_tw_synchronization_protocol;
    if (tw_ismaster())
        printf("*** START %s SIMULATION ***\n\n",
               protocol == SEQUENTIAL                  ? "SEQUENTIAL"
               : protocol == CONSERVATIVE              ? "PARALLEL CONSERVATIVE"
               : protocol == OPTIMISTIC_DEBUG          ? "OPTIMISTIC DEBUG"
               : protocol == SEQUENTIAL_ROLLBACK_CHECK ? "SEQUENTIAL ROLLBACK TEST"
                                                       : "PARALLEL OPTIMISTIC");
}

void hpsk_ross_print_end(void)
{
    if (tw_ismaster())
        printf("*** END SIMULATION ***\n\n");
}

static bool has_row;

/* The model has its own results to print, so a failure with this file does not end the program. */
static void complain(void)
{
    (void)fprintf(stderr, "hpsk-ross: cannot write " CSV_PATH ": %s\n", strerror(errno));
}

void hpsk_ross_open_csv(void)
{
    if (!tw_ismaster())
        return;
    if (!(g_tw_csv = fopen(CSV_PATH, "a"))) {
        complain();
        g_tw_csv = fopen("/dev/null", "w");
    } else if (ftell(g_tw_csv) == 0) {
        (void)fprintf(g_tw_csv, "%s%s\n", measured_columns, other_columns);
        (void)fflush(g_tw_csv);
    }
    (void)atexit(hpsk_ross_close_csv); /* for a model that does not call tw_end */
}

void hpsk_ross_close_csv(void)
{
    if (g_tw_csv && has_row)
        (void)fputc('\n', g_tw_csv);
    if (g_tw_csv && fclose(g_tw_csv) != 0)
        complain();
    g_tw_csv = NULL;
}

static void write_row(FILE *file, const hpsk_summary *s, uint64_t ties, uint64_t past_end)
{
    has_row = true;
    (void)fprintf(file, "%u,%lu,%" PRIu64 ",%.2f,%s,0,0,0,%.4f,", hpsk_ross.ranks,
                  hpsk_ross.ranks * g_tw_nkp, g_tw_total_lps, g_tw_ts_end, mapping_name(),
                  s->run_seconds);
    (void)fprintf(file, "%" PRIu64 ",0,%" PRIu64 ",%" PRIu64 ",%.2f,", s->events_processed,
                  s->events_rolled_back, ties,
                  100 - percent_of_committed(s, s->events_rolled_back));
    (void)fprintf(file, "%" PRIu64 ",%.2f,%" PRIu64 ",%.2f,0,0,0,0,", s->events_between_threads,
                  percent_of_committed(s, s->events_between_threads), s->events_between_ranks,
                  percent_of_committed(s, s->events_between_ranks));
    (void)fprintf(file, "%" PRIu64 ",%" PRIu64 ",%.2f,%" PRIu64, s->eets_rounds,
                  s->events_committed, event_rate(s), past_end);
    for (const char *at = other_columns; (at = strchr(at, ',')); at++)
        (void)fputs(",0", file);
}

void tw_get_stats(tw_pe *pe, tw_statistics *sum)
{
    if (pe != g_tw_pe || !g_tw_sim_started)
        return;
    if (!hpsk_ross.keeps_kps)
        WARN_ONCE("tw_get_stats counts no events under --threads or --state-saving");
    sum->s_nevent_processed += hpsk_ross_processed;
    for (tw_kpid id = 0; id < g_tw_nkp; id++)
        sum->s_e_rbs += g_tw_kp[id] ? (tw_stat)g_tw_kp[id]->s_e_rbs : 0;
    tw_wtime elapsed;
    tw_wall_sub(&elapsed, &pe->end_time, &pe->start_time);
    sum->s_max_run_time = fmax(sum->s_max_run_time, tw_wall_to_double(&elapsed));
    sum->s_net_events = sum->s_nevent_processed - sum->s_e_rbs;
    sum->s_events_past_end += pe->stats.s_events_past_end;
    sum->s_min_detected_offset = g_tw_min_detected_offset;
}

/* Collective. */
static hpsk_summary summarise(void)
{
    hpsk_summary s = *hpsk_summarise(hpsk_ross.simulation);
    uint64_t unseen = hpsk_ross_reduce(hpsk_ross_unseen_events(), MPI_SUM);
    s.events_committed -= unseen;
    s.events_processed -= unseen;
    hpsk_ross_count_checks(&s);
    return s;
}

static uint64_t count_ties(void)
{
    uint64_t ties = 0;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        ties += g_tw_lp[i]->hpsk_ties;
    return hpsk_ross_reduce(ties, MPI_SUM);
}

void hpsk_ross_print_summary(void)
{
    const hpsk_summary summary = summarise(), *s = &summary;
    uint64_t ties = count_ties();
    uint64_t past_end = hpsk_ross_reduce(g_tw_pe->stats.s_events_past_end, MPI_SUM);
    double least_offset = g_tw_min_detected_offset;
    MPI_Allreduce(MPI_IN_PLACE, &least_offset, 1, MPI_DOUBLE, MPI_MIN, MPI_COMM_ROSS);
    if (!tw_ismaster())
        return;
    printf("\n\t: Running Time = %.4f seconds\n\nTW Library Statistics:\n", s->run_seconds);
    print_count("Total Events Processed", s->events_processed);
    print_count("Events Aborted (part of RBs)", 0);
    print_count("Events Rolled Back", s->events_rolled_back);
    print_count("Event Ties Detected in PE Queues", ties);
    if (g_tw_synchronization_protocol == CONSERVATIVE)
        printf("\t%-50s %11.9f\n", "Minimum TS Offset Detected in Conservative Mode", least_offset);
    print_percent("Efficiency", 100 - percent_of_committed(s, s->events_rolled_back));
    print_count("Total Remote (shared mem) Events Processed", s->events_between_threads);
    print_percent("Percent Remote Events", percent_of_committed(s, s->events_between_threads));
    print_count("Total Remote (network) Events Processed", s->events_between_ranks);
    print_percent("Percent Remote Events", percent_of_committed(s, s->events_between_ranks));
    printf("\n");
    print_count("Total GVT Computations", s->eets_rounds);
    printf("\n");
    print_count("Net Events Processed", s->events_committed);
    printf("\t%-50s %11.1f\n", "Event Rate (events/sec)", event_rate(s));
    print_count("Total Events Scheduled Past End Time", past_end);
    if (ties > 0)
        printf("\nThis run had ties: %" PRIu64
               " of its events came at the same time as their LP's last.\n"
               "hpsk ran them by their senders' ids, so ROSS's results may differ. For its random "
               "order, give --ross-ties.\n",
               ties);
    if (g_tw_csv)
        write_row(g_tw_csv, s, ties, past_end);
}
