/* The tracks and conflicts as CSV, and as the data of the page. All three streams are always
 * written, so that a history has whichever is asked for later. */
#include "airtraffic.h"

#include "../common/page.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const unsigned char page[] = {
#include "airtraffic_page.inc"
    0};

void write_beginnings(hpsk_lp *lp)
{
    const airtraffic *a = hpsk_data(lp);
    hpsk_fprintf(lp, STREAM_TRACKS, "step,flight,x,y,level\n");
    hpsk_fprintf(lp, STREAM_CONFLICTS, "step,first,second,distance,levels_apart\n");
    page_begin(lp, STREAM_PAGE, page);
    hpsk_fprintf(lp, STREAM_PAGE, "{\"every\":%" PRIu64 ",\"separation\":%.3f}\n", a->check_every,
                 a->separation);
}

void write_endings(hpsk_lp *lp)
{
    page_end(lp, STREAM_PAGE, page);
}

/* A JSON string that cannot end the script element around it. */
static void write_name(hpsk_lp *lp, const char *name)
{
    hpsk_fwrite(lp, STREAM_PAGE, ",\"", 2);
    for (const char *at = name; *at; at++)
        if (strchr("\"\\<>&", *at) || (unsigned char)*at < ' ')
            hpsk_fprintf(lp, STREAM_PAGE, "\\u%04x", (unsigned)*at);
        else
            hpsk_fwrite(lp, STREAM_PAGE, at, 1);
    hpsk_fwrite(lp, STREAM_PAGE, "\"", 1);
}

void write_track(hpsk_lp *lp, double step, const position *where)
{
    hpsk_fprintf(lp, STREAM_TRACKS, "%" PRIu64 ",", (uint64_t)step);
    print_csv_text(lp, STREAM_TRACKS, where->name);
    hpsk_fprintf(lp, STREAM_TRACKS, ",%.3f,%.3f,%.2f\n", (double)where->x / 1000,
                 (double)where->y / 1000, (double)where->feet / 100);
    hpsk_fprintf(lp, STREAM_PAGE, "[%" PRIu64, (uint64_t)step);
    write_name(lp, where->name);
    hpsk_fprintf(lp, STREAM_PAGE, ",%" PRId64 ",%" PRId64 ",%" PRId64 "]\n", where->x, where->y,
                 where->feet);
}

void write_conflict(hpsk_lp *lp, double step, const position *first, const position *second)
{
    double east = (double)(first->x - second->x);
    double north = (double)(first->y - second->y);
    hpsk_fprintf(lp, STREAM_CONFLICTS, "%" PRIu64 ",", (uint64_t)step);
    print_csv_text(lp, STREAM_CONFLICTS, first->name);
    hpsk_fprintf(lp, STREAM_CONFLICTS, ",");
    print_csv_text(lp, STREAM_CONFLICTS, second->name);
    hpsk_fprintf(lp, STREAM_CONFLICTS, ",%.3f,%.2f\n", sqrt(east * east + north * north) / 1000,
                 (double)llabs(first->feet - second->feet) / 100);
    hpsk_fprintf(lp, STREAM_PAGE, "[%" PRIu64, (uint64_t)step);
    write_name(lp, first->name);
    write_name(lp, second->name);
    hpsk_fprintf(lp, STREAM_PAGE, "]\n");
}
