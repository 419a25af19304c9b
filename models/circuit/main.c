#include "circuit.h"

int main(int argc, char **argv)
{
    circuit parameters;
    hpsk_model model = circuit_model(&parameters);
    int status = hpsk_main(&model, argc, argv);
    circuit_free(&parameters);
    return status;
}
