#include "notify.h"

#include <errno.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* Returns 0 or an errno. A path that starts with @ is in the abstract namespace. */
static int send_to(const char *path, const char *message)
{
    struct sockaddr_un where = {.sun_family = AF_UNIX};
    size_t size = strlen(path);
    if ((path[0] != '/' && path[0] != '@') || size >= sizeof(where.sun_path))
        return EINVAL;
    memcpy(where.sun_path, path, size + 1);
    if (path[0] == '@')
        where.sun_path[0] = '\0';
    int out = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (out < 0)
        return errno;
    /* A manager that is busy is waited for, but one that is stuck must not stop the router. */
    setsockopt(out, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){.tv_sec = 5},
               sizeof(struct timeval));
    ssize_t sent = sendto(out, message, strlen(message), 0, (struct sockaddr *)&where,
                          (socklen_t)(offsetof(struct sockaddr_un, sun_path) + size));
    int failure = sent < 0 ? errno : 0;
    close(out);
    return failure;
}

void crumb_notify(const char *format, ...)
{
    const char *path = getenv("NOTIFY_SOCKET");
    if (path == NULL || path[0] == '\0')
        return;
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    int failure = send_to(path, message);
    if (failure != 0)
        fprintf(stderr, "crumb: warning: cannot write to NOTIFY_SOCKET: %s\n", strerror(failure));
}
