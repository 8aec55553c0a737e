/* A folder as the source. The kernel keeps every path inside it, in the same step that opens the
 * file, so a link that is swapped meanwhile leads nowhere else. */
#include "tools/content/publish/sources.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

struct folder {
    struct crumb_source source;
    const char *path;
};

/* The folder is opened each time, so that it too can be replaced by a rename. */
static int open_beneath(const char *folder, const char *path)
{
    int root = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (root < 0)
        return -1;
    struct open_how how = {
        .flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, /* a FIFO must not hold us */
        .resolve = RESOLVE_BENEATH | RESOLVE_NO_MAGICLINKS,
    };
    int descriptor = (int)syscall(SYS_openat2, root, path, &how, sizeof(how));
    int cause = errno;
    close(root);
    errno = cause;
    return descriptor;
}

static void look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    int descriptor = open_beneath(((struct folder *)catalog->source)->path, item->path);
    if (descriptor >= 0)
        crumb_item_adopt(catalog, item, descriptor);
    else if (errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG)
        crumb_item_fail(catalog, item, "no such file");
    else if (errno == EXDEV)
        crumb_item_fail(catalog, item, "a symbolic link is absolute, or leads out of the folder");
    else
        crumb_item_fail(catalog, item, strerror(errno));
}

static void close_folder(struct crumb_source *source)
{
    free(source);
}

struct crumb_source *crumb_folder_open(const char *path, struct crumb_error *error)
{
    int probe = open_beneath(path, ".");
    if (probe < 0) {
        if (errno == ENOSYS || errno == EPERM)
            crumb_fail(error, "cannot keep names inside %s: the kernel refuses openat2", path);
        else
            crumb_reject(error, "cannot publish %s: %s; give a folder, or an http(s):// URL", path,
                         strerror(errno));
        return NULL;
    }
    close(probe);
    struct folder *folder = malloc(sizeof(*folder));
    if (folder == NULL) {
        crumb_fail(error, "no memory for the folder");
        return NULL;
    }
    *folder = (struct folder){{.look = look, .close = close_folder}, path};
    return &folder->source;
}
