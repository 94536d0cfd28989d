"""What stops a kernel early: its thread's deadline, Ctrl-C, or the closing of its pool.

A kernel calls `check` every so often. That costs one reading of the clock, and takes the GIL only now and then.
"""

from cpython.exc cimport PyErr_CheckSignals


cdef extern from * nogil:
    """
    #include <signal.h>
    #include <time.h>

    #ifdef _WIN32
    static __declspec(thread) double bp_deadline, bp_next_look;
    static double bp_now(void) { return (double)clock() / CLOCKS_PER_SEC; }
    static void bp_guard(void) {}
    static void bp_unguard(void) {}
    #else
    #include <sys/time.h>
    #include <unistd.h>
    static __thread double bp_deadline, bp_next_look;
    static const struct itimerval bp_grace = {{0, 0}, {0, 600000}};
    static struct sigaction bp_python_action;

    static double bp_now(void) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }

    static void bp_leave(int number) { _exit(128 + SIGINT); }

    static void bp_interrupted(int number) {
        signal(SIGINT, bp_leave);
        signal(SIGALRM, bp_leave);
        setitimer(ITIMER_REAL, &bp_grace, NULL);
        bp_python_action.sa_handler(number);
    }

    static void bp_guard(void) {
        struct sigaction action;
        sigaction(SIGINT, NULL, &action);
        if (action.sa_handler == SIG_IGN || action.sa_handler == SIG_DFL || action.sa_handler == bp_interrupted)
            return;
        bp_python_action = action;
        action.sa_handler = bp_interrupted;
        sigaction(SIGINT, &action, NULL);
    }

    static void bp_unguard(void) {
        struct sigaction action;
        sigaction(SIGINT, NULL, &action);
        if (action.sa_handler == bp_interrupted)
            sigaction(SIGINT, &bp_python_action, NULL);
    }
    #endif
    """
    double deadline "bp_deadline"  # of this thread, or 0 if it has none
    double next_look "bp_next_look"
    double now "bp_now"()
    void bp_guard()
    void bp_unguard()

cdef double LOOK_EVERY = 0.1  # seconds


class OutOfTime(Exception):
    """A deadline has passed."""


cdef class Deadline:
    """In its `with` block, this thread's kernels raise OutOfTime after so many seconds. None sets no limit."""

    cdef object seconds

    def __init__(self, seconds):
        self.seconds = seconds

    def __enter__(self):
        global deadline
        deadline = 0 if self.seconds is None else now() + self.seconds

    def __exit__(self, *_):
        global deadline
        deadline = 0


cdef int check() except -1 nogil:
    global next_look
    cdef double time = now()
    if deadline and time > deadline:
        with gil:
            raise OutOfTime()
    if time > next_look:
        next_look = time + LOOK_EVERY
        with gil:
            look_up()
    return 0


cdef int look_up() except -1:
    from berkeleyparse.runtime.threads import stop_if_closed

    PyErr_CheckSignals()
    stop_if_closed()
    return 0


cdef class InterruptGuard:
    """For the commands, as not all code calls `check`. After a Ctrl-C in its `with` block, Python has 0.6 seconds
    to act on its KeyboardInterrupt. Then, or at a second Ctrl-C, the process ends with status 130."""

    def __enter__(self):
        bp_guard()

    def __exit__(self, *_):
        bp_unguard()
