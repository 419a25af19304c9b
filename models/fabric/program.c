#include "roce/config.h"

int hpsk_fabric_main(const hpsk_schemes *schemes, int argc, char **argv)
{
    fabric parameters;
    hpsk_model model = fabric_model(&parameters, schemes);
    command_line line = expand_rdma_config(&parameters, argc, argv);
    int status =
        line.words ? hpsk_main(&model, line.count, line.words) : hpsk_main(&model, argc, argv);
    command_line_free(&line);
    fabric_free(&parameters);
    return status;
}
