/* Preloaded: a C library whose `exp` rounds otherwise. */
#include <math.h>

double exp(double x)
{
    return (double)expl(x);
}
