/* A PAM module that stands in for pam_sshca.so, calls it, and logs the nanoseconds of each call. */

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

typedef int hook(void *pam, int flags, int count, const char **arguments);

static void *module;

static long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void record(const char *what, long long start) {
    long long spent = now() - start;
    int file = open("/run/stopwatch", O_WRONLY | O_APPEND | O_CLOEXEC);
    if (file >= 0) {
        dprintf(file, "%s %lld\n", what, spent);
        close(file);
    }
}

__attribute__((constructor)) static void load(void) {
    long long start = now();
    module = dlopen("/run/pam_sshca.so", RTLD_NOW);
    if (!module) {
        abort();
    }
    record("load", start);
}

#define TIMED(name)                                                                 \
    int name(void *pam, int flags, int count, const char **arguments) {             \
        long long start = now();                                                    \
        int verdict = ((hook *)dlsym(module, #name))(pam, flags, count, arguments); \
        record(#name, start);                                                       \
        return verdict;                                                             \
    }

TIMED(pam_sm_authenticate)
TIMED(pam_sm_setcred)
TIMED(pam_sm_acct_mgmt)
TIMED(pam_sm_open_session)
TIMED(pam_sm_close_session)
