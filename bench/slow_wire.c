/* Makes two tap devices, and passes each frame from one to the other after a delay. It needs no
 * netem in the kernel. It prints a line when the devices exist, and ends when its input closes. */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

enum { FRAME_BYTES = 9216, FRAMES = 1024, BILLION = 1000000000 };

typedef struct {
    int64_t due;
    int to;
    size_t size;
    char bytes[FRAME_BYTES];
} frame;

/* All frames have one delay, so one queue keeps both directions in order. */
static frame frames[FRAMES];
static size_t taken, passed;

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * BILLION + now.tv_nsec;
}

static int make_tap(const char *name)
{
    struct ifreq request = {.ifr_flags = IFF_TAP | IFF_NO_PI};
    (void)snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    int tap = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
    if (tap < 0 || ioctl(tap, TUNSETIFF, &request) != 0) {
        perror("cannot make a tap device");
        exit(1);
    }
    return tap;
}

static void take_frames(int from, int to, int64_t delay)
{
    while (taken - passed < FRAMES) {
        frame *next = &frames[taken % FRAMES];
        ssize_t size = read(from, next->bytes, FRAME_BYTES);
        if (size <= 0)
            return;
        next->due = nanoseconds() + delay;
        next->to = to;
        next->size = (size_t)size;
        taken++;
    }
}

/* Returns the nanoseconds until the next frame is due, or a second if there is none. */
static int64_t pass_due_frames(void)
{
    for (; passed < taken; passed++) {
        const frame *first = &frames[passed % FRAMES];
        int64_t wait = first->due - nanoseconds();
        if (wait > 0)
            return wait;
        /* A device that is not up yet loses the frame, as a real one would. */
        (void)!write(first->to, first->bytes, first->size);
    }
    return BILLION;
}

static void relay(int near, int far, int64_t delay)
{
    struct pollfd watched[] = {{STDIN_FILENO, POLLIN}, {near, POLLIN}, {far, POLLIN}};
    while (!watched[0].revents) {
        int64_t wait = pass_due_frames();
        nfds_t count = taken - passed < FRAMES ? 3 : 1;
        ppoll(watched, count, &(struct timespec){wait / BILLION, wait % BILLION}, NULL);
        if (watched[1].revents)
            take_frames(near, far, delay);
        if (watched[2].revents)
            take_frames(far, near, delay);
    }
}

int main(int argc, char **argv)
{
    char *end = NULL;
    long microseconds = argc == 4 ? strtol(argv[3], &end, 10) : -1;
    if (microseconds < 0 || microseconds > BILLION || end == argv[3] || *end) {
        (void)fprintf(stderr, "usage: %s DEVICE DEVICE MICROSECONDS\n", argv[0]);
        return 2;
    }
    int near = make_tap(argv[1]);
    int far = make_tap(argv[2]);
    /* Ranks poll on every core. Without these two, the delay is only longer and less even. */
    prctl(PR_SET_TIMERSLACK, 1UL);
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1});
    puts("ready");
    (void)fflush(stdout);
    relay(near, far, microseconds * 1000);
    return 0;
}
