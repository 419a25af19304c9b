#include <stdexcept>
#include <vector>

// A leak checker notices if the vector's destructor does not run, or the exception is not freed.
extern "C" void throw_from_cxx()
{
    std::vector<int> few(3);
    if (few.size() < 5)
        throw std::out_of_range("no fifth element");
}
