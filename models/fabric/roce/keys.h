/* The keys of HPCC's config.txt, and of ASTRA-sim's and SimAI's, as the file gives them. */
#ifndef HPSK_MODELS_FABRIC_ROCE_KEYS_H
#define HPSK_MODELS_FABRIC_ROCE_KEYS_H

#include "fabric.h"

#define MOST_KEYS 64
#define LONGEST_PATH 1000

/* The values of CC_MODE. The first is none of the file's. */
enum { CC_ANY, CC_DCQCN = 1, CC_HPCC = 3, CC_TIMELY = 7, CC_DCTCP = 8, CC_HPCC_PINT = 10 };

typedef enum {
    KEY_NUMBER,
    KEY_SWITCH, /* 0 or 1 */
    KEY_RATE,
    KEY_PATH,
    KEY_MAP,       /* a count, and so many pairs of a speed and a number */
    KEY_LINK,      /* a time and two nodes */
    KEY_FIXED,     /* only its `least` is modelled */
    KEY_UNWRITTEN, /* a file that is not written */
    KEY_HARMLESS
} key_kind;

typedef struct {
    const char *name;
    key_kind kind;
    const char *flag; /* that takes its value as it is, and sets its limits; or NULL */
    double least, most;
} key;

typedef struct {
    size_t line; /* 0 if the file lacks the key */
    char path[LONGEST_PATH + 1];
    double numbers[2 * MOST_MARKING_SPEEDS];
    size_t pairs;
} key_value;

typedef struct {
    fabric *fabric;
    const char *path;
    key_value values[MOST_KEYS];
} rdma_config;

extern const key rdma_keys[]; /* ends with a zeroed entry */

bool read_keys(rdma_config *c);

/* Adds to the notes the keys that the file lacks, and that bear on a CC_MODE. */
void note_missing_keys(const rdma_config *c, double mode);

const key_value *value_of(const rdma_config *c, const char *name);

#endif
