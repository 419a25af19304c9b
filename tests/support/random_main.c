#include "random_model.h"

#include <stdio.h>
#include <stdlib.h>

/* Each rank adds a line with its count of each fault to the file that HPSK_HITS names. */
int main(int argc, char **argv)
{
    random_model parameters;
    hpsk_model model = random_model_make(&parameters, 0, 0);
    int status = hpsk_main(&model, argc, argv);
    if (parameters.chores_begun != parameters.chores_ended) {
        (void)fputs("a sound handler was left halfway\n", stderr);
        return EXIT_FAILURE;
    }
    const char *path = getenv("HPSK_HITS");
    FILE *file = path ? fopen(path, "a") : NULL;
    for (int kind = 0; file && kind < TESTED_FAULTS; kind++)
        (void)fprintf(file, "%u%c", parameters.hits[kind], kind + 1 < TESTED_FAULTS ? ' ' : '\n');
    return file && fclose(file) != 0 ? EXIT_FAILURE : status;
}
