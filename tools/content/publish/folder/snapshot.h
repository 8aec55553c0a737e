/* An open file as it was at one moment. Its content is hashed a step at a time, and every read
 * checks that it has not changed since. */
#pragma once

#include <crumb/base/base.h>

#include <sys/stat.h>

#define CRUMB_HASH_STEP_BYTES (1 << 18)

struct crumb_snapshot {
    bool is_open;
    int descriptor;
    struct stat status;
    uint64_t hashed_bytes;
    uint64_t hash; /* of the content alone, so that copies of a file agree */
};

enum crumb_step { CRUMB_STEP_DONE, CRUMB_STEP_MORE, CRUMB_STEP_CHANGED, CRUMB_STEP_FAILED };

/* Takes the descriptor. False if it is not that of a regular file. */
bool crumb_snapshot_take(struct crumb_snapshot *snapshot, int descriptor);
void crumb_snapshot_close(struct crumb_snapshot *snapshot);
bool crumb_snapshot_equal(const struct crumb_snapshot *a, const struct crumb_snapshot *b);

/* How long until a further write could no longer leave the file's time stamps as they are. */
uint64_t crumb_snapshot_unsettled_ns(const struct crumb_snapshot *snapshot);

/* `scratch` has CRUMB_HASH_STEP_BYTES. With CRUMB_STEP_FAILED, errno says why. */
enum crumb_step crumb_snapshot_hash(struct crumb_snapshot *snapshot, uint8_t *scratch);
enum crumb_step crumb_snapshot_read(const struct crumb_snapshot *snapshot, uint64_t offset,
                                    size_t size, uint8_t *into);
