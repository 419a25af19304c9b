#include "random_model.h"

int main(int argc, char **argv)
{
    random_model parameters;
    hpsk_model model = random_model_make(&parameters, 0, 0);
    return hpsk_main(&model, argc, argv);
}
