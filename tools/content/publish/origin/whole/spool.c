#include "spool.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct crumb_spool *crumb_spool_open(uint64_t *total_bytes)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/crumb-XXXXXX",
             folder != NULL && *folder ? folder : "/var/tmp");
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        return NULL;
    unlink(path);
    struct crumb_spool *spool = malloc(sizeof(*spool));
    XXH3_state_t *hash = spool != NULL ? XXH3_createState() : NULL;
    if (hash == NULL) {
        free(spool);
        close(descriptor);
        errno = ENOMEM;
        return NULL;
    }
    XXH3_64bits_reset(hash);
    *spool = (struct crumb_spool){.descriptor = descriptor, .hash = hash};
    spool->total_bytes = total_bytes;
    return spool;
}

void crumb_spool_free(struct crumb_spool *spool)
{
    if (spool == NULL)
        return;
    *spool->total_bytes -= spool->size_bytes;
    XXH3_freeState(spool->hash);
    close(spool->descriptor);
    free(spool);
}

bool crumb_spool_append(struct crumb_spool *spool, struct crumb_bytes bytes)
{
    errno = ENOSPC; /* the cause of a short write */
    if (write(spool->descriptor, bytes.at, bytes.size) != (ssize_t)bytes.size)
        return false;
    XXH3_64bits_update(spool->hash, bytes.at, bytes.size);
    spool->size_bytes += bytes.size;
    *spool->total_bytes += bytes.size;
    return true;
}

bool crumb_spool_read(const struct crumb_spool *spool, uint64_t offset, size_t size, uint8_t *into)
{
    errno = EIO; /* the cause of a short read */
    return pread(spool->descriptor, into, size, (off_t)offset) == (ssize_t)size;
}

uint64_t crumb_spool_hash(const struct crumb_spool *spool)
{
    return XXH3_64bits_digest(spool->hash);
}
