/* What an Interest asks of a publisher, by the names of client/content.h. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/wire/packet.h>

enum crumb_wish {
    CRUMB_WISH_METADATA,
    CRUMB_WISH_SUCCESSOR, /* NAME/v=V/32=metadata: the metadata, from one who was refused V */
    CRUMB_WISH_PROBLEM,
    CRUMB_WISH_FIRST_SEGMENT, /* of the present version */
    CRUMB_WISH_SEGMENT,
};

struct crumb_question {
    enum crumb_wish wish;
    struct crumb_bytes file; /* its name, with the prefix */
    uint64_t version;
    uint64_t segment;
    char path[CRUMB_MAX_FILE_NAME_BYTES]; /* as a crumb_item has it, or empty if there is none */
};

/* False if the Interest is outside `prefix`, or no packet of a file could answer it. */
bool crumb_question_read(struct crumb_bytes prefix, const struct crumb_packet *interest,
                         struct crumb_question *question);
