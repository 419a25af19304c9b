/* The graph formats that are not edge lists, and how to convert each. */
#ifndef HPSK_MODELS_GRAPH_FORMATS_H
#define HPSK_MODELS_GRAPH_FORMATS_H

#include "../common/text.h"

/* Looks at a text that no reader has split yet, and says in `guess` what else it may be. Returns
 * true if that is certain, so that the file must be refused even if it reads as a table. */
bool guess_graph_format(const text *t, problem *guess);

#endif
