/* A PAM module that stands in for pam_sshca.so, calls it, and logs the nanoseconds of each call.
 * Waiting for the client to answer a prompt is logged apart. */

#include <dlfcn.h>
#include <fcntl.h>
#include <security/pam_modules.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

typedef int hook(pam_handle_t *pam, int flags, int count, const char **arguments);

static void *module;
static struct pam_conv conversation;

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

static int converse(int count, const struct pam_message **messages, struct pam_response **answers, void *data) {
    long long start = now();
    int status = conversation.conv(count, messages, answers, data);
    record("prompt", start);
    return status;
}

static int timed(const char *name, pam_handle_t *pam, int flags, int count, const char **arguments) {
    long long start = now();
    int verdict = ((hook *)dlsym(module, name))(pam, flags, count, arguments);
    record(name, start);
    return verdict;
}

int pam_sm_authenticate(pam_handle_t *pam, int flags, int count, const char **arguments) {
    const void *given;
    if (pam_get_item(pam, PAM_CONV, &given) != PAM_SUCCESS) {
        abort();
    }
    conversation = *(const struct pam_conv *)given;
    pam_set_item(pam, PAM_CONV, &(struct pam_conv){converse, conversation.appdata_ptr});
    int verdict = timed(__func__, pam, flags, count, arguments);
    pam_set_item(pam, PAM_CONV, &conversation);
    return verdict;
}

#define TIMED(name)                                                             \
    int name(pam_handle_t *pam, int flags, int count, const char **arguments) { \
        return timed(#name, pam, flags, count, arguments);                      \
    }

TIMED(pam_sm_setcred)
TIMED(pam_sm_acct_mgmt)
TIMED(pam_sm_open_session)
TIMED(pam_sm_close_session)
