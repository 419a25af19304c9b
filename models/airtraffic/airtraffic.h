/* Air traffic in steps of one second, over a plane measured in kilometres.
 *
 * A desk for each flight creates its aircraft and passes edits on to it. Every C steps each
 * aircraft reports to the sectors near it, which look for conflicts and send orders. The report and
 * the order each take half of the D steps after which an order takes effect, and that half is the
 * lookahead. */
#ifndef HPSK_MODELS_AIRTRAFFIC_H
#define HPSK_MODELS_AIRTRAFFIC_H

#include "../common/names.h"

#define NAME_SIZE 32
#define LEVEL_SEPARATION 10 /* flight levels, of 100 feet each */
#define HIGHEST_LEVEL 600
#define FURTHEST 100000 /* km from the origin */

enum { TYPE_SECTOR, TYPE_DESK, TYPE_AIRCRAFT, AIRTRAFFIC_TYPES };
enum { STREAM_TRACKS, STREAM_CONFLICTS, STREAM_PAGE };

/* The first four are edits, and carry a flight. */
enum { ADD, REMOVE, REROUTE, CHANGE_LEVEL, LAUNCH, STEP, REPORT, DETECT, RESOLVE };

/* A plan; or in an edit, the parts of it that change. */
typedef struct {
    char name[NAME_SIZE];
    double step; /* of entry, or of the edit */
    double x, y, to_x, to_y;
    double level, speed; /* in km/h */
} flight;

/* In whole metres and feet, so that the files show exactly what was compared. */
typedef struct {
    char name[NAME_SIZE];
    int64_t x, y, feet;
    hpsk_id aircraft;
} position;

typedef struct {
    int kind;
    flight change;
} edit;

typedef struct {
    const char *flights_path, *edits_path, *conflicts_path, *page_path;
    uint64_t generated_flights, entry_window, check_every, order_delay, work;
    double area, separation, slow_share;
    bool generator_flags;

    names names; /* of the scenario's flights, then of added ones */
    flight *flights;
    uint32_t flight_count;
    edit *edits;
    size_t edit_count;
    hpsk_message *messages;

    double west, south, cell; /* of the grid of sectors */
    uint32_t side;

    hpsk_lp_type types[AIRTRAFFIC_TYPES];
    hpsk_flag flags[14];
    problem problem;
} airtraffic;

/* As phold_model. */
hpsk_model airtraffic_model(airtraffic *a);
void airtraffic_free(airtraffic *a);

bool read_flights(airtraffic *a);
bool read_edits(airtraffic *a);

static inline double hop(const airtraffic *a)
{
    return (double)a->order_delay / 2;
}

/* The sectors come first, then a desk for each flight, and last one for all added flights. */
static inline hpsk_id first_desk(const airtraffic *a)
{
    return (hpsk_id)a->side * a->side;
}

hpsk_lp_type sector_type(void);
hpsk_lp_type desk_type(void);
hpsk_lp_type aircraft_type(void);

/* Sends a position to its own sector, and to any other within the separation of it. */
void report_to_sectors(hpsk_lp *lp, const position *where);

void write_beginnings(hpsk_lp *lp);
void write_endings(hpsk_lp *lp);
void write_track(hpsk_lp *lp, double step, const position *where);
void write_conflict(hpsk_lp *lp, double step, const position *first, const position *second);

#endif
