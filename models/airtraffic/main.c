#include "airtraffic.h"

int main(int argc, char **argv)
{
    airtraffic parameters;
    hpsk_model model = airtraffic_model(&parameters);
    int status = hpsk_main(&model, argc, argv);
    airtraffic_free(&parameters);
    return status;
}
