#include "fio.h"

#include <crumb/base/limits.h>
#include <crumb/config/value.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <jansson.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

/* fio takes a colon for the end of a file's name. */
static void write_file_flag(char *to, const char *file)
{
    to = stpcpy(to, "--filename=");
    for (; *file != '\0'; file++) {
        if (*file == ':')
            *to++ = '\\';
        *to++ = *file;
    }
    *to = '\0';
}

static int spawn(const struct crumb_fio_job *job, int output, pid_t *child)
{
    char file[2 * CRUMB_MAX_PATH_BYTES + 16];
    write_file_flag(file, job->file);
    struct crumb_string flags[] = {
        {"fio"},
        {"--name=baseline"},
        {"--rw=randread"},
        {"--time_based"},
        {"--norandommap"},
        {"--gtod_reduce=1"},
        {"--output-format=json"},
        crumb_sprintf("--size=%" PRIu64, job->file_bytes),
        crumb_sprintf("--bs=%u", job->read_bytes),
        crumb_sprintf("--iodepth=%u", job->uses_ring ? job->depth : 1),
        crumb_sprintf("--runtime=%" PRIu64 "ms", job->time_ns / CRUMB_MS),
        crumb_sprintf("--ioengine=%s", job->uses_ring ? "io_uring" : "psync"),
        crumb_sprintf("--direct=%d", job->direct),
    };
    char *arguments[CRUMB_LENGTH(flags) + 2] = {0};
    for (size_t i = 0; i < CRUMB_LENGTH(flags); i++)
        arguments[i] = flags[i].text;
    arguments[CRUMB_LENGTH(flags)] = file;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    int failure = posix_spawnp(child, "fio", &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

bool crumb_fio_run(const struct crumb_fio_job *job, double *reads_a_second,
                   struct crumb_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return crumb_fail(error, "cannot make a pipe: %s", strerror(errno));
    pid_t child;
    int failure = spawn(job, ends[1], &child);
    close(ends[1]);
    json_t *report = failure == 0 ? json_loadfd(ends[0], 0, NULL) : NULL;
    close(ends[0]);
    if (failure != 0)
        return crumb_fail(error, "cannot run fio, which is the baseline: %s; install it",
                          strerror(failure));
    int status = 0;
    waitpid(child, &status, 0);
    *reads_a_second = 0;
    if (report != NULL)
        json_unpack(report, "{s[{s{sF}}]}", "jobs", "read", "iops", reads_a_second);
    json_decref(report);
    return (status == 0 && *reads_a_second > 0) ||
           crumb_fail(error, "fio could not read %s; check the space in --path", job->file);
}
