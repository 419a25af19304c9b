/* An open network of first-come, first-served queues. Each station is an LP. */
#ifndef HPSK_MODELS_QNET_H
#define HPSK_MODELS_QNET_H

#include "network.h"

#define SERVER_CLASSES 17 /* a type for each power of two of servers */

enum { SERVICE_EXPONENTIAL, SERVICE_FIXED };

typedef struct {
    network_files files;
    bool generated, sized, rates_given;
    int topology, service;
    uint64_t size, degree, servers, work;
    double arrival_rate, service_rate, exit_probability, warm_up;

    double counts_from; /* --warmup, or else --warm-up */
    network network;
    hpsk_link *links;
    uint8_t type_numbers[SERVER_CLASSES];
    hpsk_lp_type types[SERVER_CLASSES];
    hpsk_flag flags[16];
    problem problem, warning;
} qnet;

/* As phold_model. */
hpsk_model qnet_model(qnet *q);
void qnet_free(qnet *q);

#endif
