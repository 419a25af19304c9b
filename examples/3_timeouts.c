/* Tutorial, step 3: the model of timeouts.h as a program. */
#include "timeouts.h"

int main(int argc, char **argv)
{
    return hpsk_main(&model, argc, argv);
}
