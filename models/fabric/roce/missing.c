/* A key that config.txt lacks leaves its flag as it is, and ns-3 documents no defaults to follow.
 */
#include "reports/unfinished.h"
#include "roce/keys.h"

#define MOST_NAMED 12

static const struct {
    double mode;
    const char *keys[14];
} needed[] = {{CC_ANY,
               {"CC_MODE", "PACKET_PAYLOAD_SIZE", "BUFFER_SIZE", "HAS_WIN", "VAR_WIN", "GLOBAL_T",
                "RATE_BOUND", "MIN_RATE", "ACK_HIGH_PRIO", "ENABLE_QCN", "KMIN_MAP",
                "L2_ACK_INTERVAL", "SIMULATOR_STOP_TIME"}},
              {CC_DCQCN,
               {"ALPHA_RESUME_INTERVAL", "RATE_DECREASE_INTERVAL", "CLAMP_TARGET_RATE", "RP_TIMER",
                "EWMA_GAIN", "FAST_RECOVERY_TIMES", "RATE_AI", "RATE_HAI"}},
              {CC_HPCC,
               {"RATE_AI", "FAST_REACT", "U_TARGET", "MI_THRESH", "INT_MULTI", "MULTI_RATE",
                "SAMPLE_FEEDBACK"}},
              {CC_TIMELY, {"RATE_AI", "RATE_HAI"}},
              {CC_DCTCP, {"EWMA_GAIN", "DCTCP_RATE_AI"}}};

static bool is_needed(const char *name, double mode)
{
    for (size_t row = 0; row < sizeof needed / sizeof *needed; row++)
        for (const char *const *each = needed[row].keys; *each; each++)
            if (strcmp(*each, name) == 0 &&
                (mode == CC_ANY || needed[row].mode == CC_ANY || needed[row].mode == mode))
                return true;
    return false;
}

void note_missing_keys(const rdma_config *c, double mode)
{
    problem *notes = &c->fabric->notes;
    problem names = {""};
    unsigned count = 0;
    for (size_t i = 0; rdma_keys[i].name; i++)
        if (!c->values[i].line && is_needed(rdma_keys[i].name, mode) && ++count <= MOST_NAMED)
            append(&names, "%s%s", count > 1 ? ", " : "", rdma_keys[i].name);
    if (count > MOST_NAMED)
        append(&names, " and %u more", count - MOST_NAMED);
    if (count > 0)
        append(notes,
               "%s%.80s lacks %s, so the flags or their defaults hold, which may not be ns-3's",
               notes->text[0] ? "; " : "", c->path, names.text);
}
