#include <hpsk-fabric.h>

int main(int argc, char **argv)
{
    return hpsk_fabric_main(NULL, argc, argv);
}
