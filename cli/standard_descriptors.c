/* If a process starts with descriptor 0, 1 or 2 closed, the next file that it opens takes that
 * number, and gets all that is printed there. A model's main, its statics and MPI may all open
 * files before they call the library, so the numbers are taken when the library is loaded. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define EARLIEST 101 /* of the priorities that a program may use */

/* Reading or writing such a stand-in fails as with a closed descriptor, and exec closes it. */
__attribute__((constructor(EARLIEST))) static void reserve_standard_descriptors(void)
{
    int error = errno;
    for (int number = STDIN_FILENO; number <= STDERR_FILENO; number++) {
        int stand_in = fcntl(number, F_GETFD) < 0 ? open("/", O_PATH | O_CLOEXEC) : -1;
        if (stand_in > STDERR_FILENO) /* another thread of the host took the number first */
            close(stand_in);
    }
    errno = error;
}
