#include "socket.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

union file_space {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static int open_socket(const struct crumb_memif_address *address, bool listens)
{
    struct sockaddr_un where = {.sun_family = AF_UNIX};
    const size_t length = strlen(address->path);
    memcpy(where.sun_path + address->is_abstract, address->path, length);
    const socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length + 1);
    const int opened = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (opened < 0 || (listens ? bind(opened, (struct sockaddr *)&where, size) == 0 &&
                                     listen(opened, SOMAXCONN) == 0
                               : connect(opened, (struct sockaddr *)&where, size) == 0))
        return opened;
    const int failure = errno;
    close(opened);
    errno = failure;
    return -1;
}

int crumb_memif_dial(const struct crumb_memif_address *address)
{
    return open_socket(address, false);
}

static bool is_stale(const struct crumb_memif_address *address)
{
    struct stat status;
    if (address->is_abstract || lstat(address->path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    const int probe = crumb_memif_dial(address);
    if (probe >= 0)
        close(probe);
    return probe < 0 && errno == ECONNREFUSED;
}

int crumb_memif_listen(const struct crumb_memif_address *address)
{
    if (is_stale(address))
        unlink(address->path);
    return open_socket(address, true);
}

bool crumb_memif_read(int socket, struct crumb_memif_message *message, int *file)
{
    union file_space space;
    struct iovec part = {message, sizeof(*message)};
    /* Room for exactly one descriptor, so that the kernel closes any others. */
    struct msghdr header = {.msg_iov = &part,
                            .msg_iovlen = 1,
                            .msg_control = &space,
                            .msg_controllen = CMSG_LEN(sizeof(int))};
    const ssize_t size = recvmsg(socket, &header, MSG_CMSG_CLOEXEC | MSG_TRUNC);
    const struct cmsghdr *extra = size >= 0 ? CMSG_FIRSTHDR(&header) : NULL;
    *file = -1;
    if (extra != NULL && extra->cmsg_type == SCM_RIGHTS && extra->cmsg_len == CMSG_LEN(sizeof(int)))
        memcpy(file, CMSG_DATA(extra), sizeof(*file));
    return size == sizeof(*message);
}

bool crumb_memif_write(int socket, struct crumb_memif_message *message, int file)
{
    union file_space space = {.bytes = {0}};
    struct iovec part = {message, sizeof(*message)};
    struct msghdr header = {.msg_iov = &part, .msg_iovlen = 1};
    if (file >= 0) {
        space.header.cmsg_len = CMSG_LEN(sizeof(file));
        space.header.cmsg_level = SOL_SOCKET;
        space.header.cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(&space.header), &file, sizeof(file));
        header.msg_control = &space;
        header.msg_controllen = sizeof(space);
    }
    return sendmsg(socket, &header, MSG_NOSIGNAL) == sizeof(*message);
}
