#include "fabric.h"

int main(int argc, char **argv)
{
    fabric parameters;
    hpsk_model model = fabric_model(&parameters);
    int status = hpsk_main(&model, argc, argv);
    fabric_free(&parameters);
    return status;
}
