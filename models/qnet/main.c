#include "qnet.h"

int main(int argc, char **argv)
{
    qnet parameters;
    hpsk_model model = qnet_model(&parameters);
    int status = hpsk_main(&model, argc, argv);
    qnet_free(&parameters);
    return status;
}
