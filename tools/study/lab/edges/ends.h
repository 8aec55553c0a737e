/* The two ends of the lab's network: the users, who ask and check each answer, and the origin. */
#pragma once

#include "tools/study/experiment/experiment.h"

#include <crumb/wire/packet.h>

/* Room for any Interest or Data that the ends write. */
#define CRUMB_END_PACKET_BYTES 128

/* The rank of a name that a user has asked for. */
uint32_t crumb_lab_rank(struct crumb_bytes name);

/* A scenario's pins, under the names that users ask for. The caller frees them. NULL if there is no
 * memory. */
struct crumb_pin *crumb_lab_name_pins(const struct crumb_policy_config *policy);

struct crumb_user {
    uint64_t asked_ns; /* CRUMB_NEVER while idle */
    uint32_t name;
    uint32_t next_idle;
    bool measured;
};

/* Starts as zeros. */
struct crumb_users {
    struct crumb_user *at;
    uint32_t count;
    uint32_t first_idle; /* `count` if none is */
    uint32_t waiting;
    uint32_t nonce;
};

/* Writes the Interest for `request`, and gives the number of the user who sends it. */
bool crumb_users_ask(struct crumb_users *users, const struct crumb_request *request, bool measured,
                     struct crumb_writer *interest, uint32_t *user, struct crumb_error *error);
/* Fails unless `reply` is the Data that this user waits for, or a Nack. */
bool crumb_users_receive(struct crumb_users *users, uint32_t user, struct crumb_bytes reply,
                         uint64_t now_ns, struct crumb_testbed *testbed, struct crumb_error *error);
void crumb_users_free(struct crumb_users *users);

/* Writes the Data for `interest`, and gives the rank of its name. */
bool crumb_origin_write(struct crumb_bytes interest, struct crumb_writer *data, uint32_t *rank,
                        struct crumb_error *error);
