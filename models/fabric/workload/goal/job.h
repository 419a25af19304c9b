/* A schedule's part in setting up the fabric. */
#ifndef HPSK_MODELS_FABRIC_GOAL_JOB_H
#define HPSK_MODELS_FABRIC_GOAL_JOB_H

#include "fabric.h"

/* Sets the traffic's `hosts` to the number of ranks. */
bool job_read(traffic *t, const char *path);

/* Puts the ranks on the topology's first hosts, and makes a flow of each message between two. */
bool job_place(fabric *f);

/* The links between hosts that it needs. With `links` NULL, this only counts. */
size_t job_link(const fabric *f, hpsk_link *links);

/* Whether some host holds so much that speculation would spend its time on copying that. */
bool job_is_bulky(const traffic *t);

#endif
