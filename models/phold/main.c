#include "phold.h"

int main(int argc, char **argv)
{
    phold parameters;
    hpsk_model model = phold_model(&parameters);
    return hpsk_main(&model, argc, argv);
}
