#include "ends.h"

#include <stdlib.h>

#define RANK_DIGITS 10
#define NAME_BYTES (7 + RANK_DIGITS)

/* /lab/<the rank, in decimal> */
static struct crumb_bytes write_name(uint32_t rank, uint8_t buffer[NAME_BYTES])
{
    struct crumb_writer writer = crumb_writer_on(buffer, NAME_BYTES);
    crumb_write_tlv(&writer, CRUMB_TLV_GENERIC, (struct crumb_bytes){(const uint8_t *)"lab", 3});
    uint8_t digits[RANK_DIGITS];
    size_t at = RANK_DIGITS;
    for (; rank > 0 || at == RANK_DIGITS; rank /= 10)
        digits[--at] = (uint8_t)('0' + rank % 10);
    crumb_write_tlv(&writer, CRUMB_TLV_GENERIC,
                    (struct crumb_bytes){digits + at, RANK_DIGITS - at});
    return crumb_written(&writer);
}

uint32_t crumb_lab_rank(struct crumb_bytes name)
{
    uint32_t rank = 0;
    for (size_t i = NAME_BYTES - RANK_DIGITS; i < name.size; i++)
        rank = 10 * rank + (uint32_t)(name.at[i] - '0');
    return rank;
}

struct crumb_pin *crumb_lab_name_pins(const struct crumb_policy_config *policy)
{
    struct crumb_pin *pins = calloc(policy->pin_count + 1, sizeof(*pins) + NAME_BYTES);
    for (size_t i = 0; pins != NULL && i < policy->pin_count; i++)
        pins[i].name = write_name(policy->pins[i].rank,
                                  (uint8_t *)(pins + policy->pin_count) + i * NAME_BYTES);
    return pins;
}

static bool add_users(struct crumb_users *users, struct crumb_error *error)
{
    if (users->count >= CRUMB_LAB_REQUESTS)
        return crumb_fail(
            error, "more than %d requests are under way at once; lower workload.rate or the delays",
            CRUMB_LAB_REQUESTS);
    uint32_t count = CRUMB_MAX(2 * users->count, 64);
    struct crumb_user *at = reallocarray(users->at, count, sizeof(*at));
    if (at == NULL)
        return crumb_fail(error, "not enough memory for %u requests under way", count);
    for (uint32_t i = users->count; i < count; i++)
        at[i] = (struct crumb_user){.asked_ns = CRUMB_NEVER, .next_idle = i + 1};
    users->at = at;
    users->count = count;
    return true;
}

bool crumb_users_ask(struct crumb_users *users, const struct crumb_request *request, bool measured,
                     struct crumb_writer *interest, uint32_t *user, struct crumb_error *error)
{
    if (users->first_idle == users->count && !add_users(users, error))
        return false;
    *user = users->first_idle;
    users->waiting++;
    users->first_idle = users->at[*user].next_idle;
    users->at[*user] = (struct crumb_user){
        .asked_ns = request->time_ns, .name = request->name, .measured = measured};
    uint8_t name[NAME_BYTES];
    crumb_write_interest(interest, &(struct crumb_interest_spec){
                                       .name = write_name(request->name, name),
                                       .nonce = ++users->nonce,
                                       .lifetime_ms = CRUMB_MAX_WAIT_MS,
                                   });
    return true;
}

/* The content of each Data is its own name. */
static bool is_content_for(const struct crumb_packet *reply, uint32_t rank)
{
    uint8_t buffer[NAME_BYTES];
    struct crumb_bytes name = write_name(rank, buffer);
    return reply->kind == CRUMB_DATA && crumb_bytes_equal(reply->name, name) &&
           crumb_bytes_equal(reply->data.content, name);
}

bool crumb_users_receive(struct crumb_users *users, uint32_t user, struct crumb_bytes reply,
                         uint64_t now_ns, struct crumb_testbed *testbed, struct crumb_error *error)
{
    if (user >= users->count || users->at[user].asked_ns == CRUMB_NEVER)
        return crumb_fail(error, "a router answered a user who was not waiting");
    struct crumb_user *asker = &users->at[user];
    struct crumb_packet packet;
    if (crumb_parse(reply, &packet) != CRUMB_OK ||
        (packet.kind != CRUMB_NACK && !is_content_for(&packet, asker->name)))
        return crumb_fail(error, "a router gave the wrong answer for name %u", asker->name);
    if (asker->measured && packet.kind == CRUMB_DATA) {
        testbed->answered++;
        testbed->waited_seconds += (double)(now_ns - asker->asked_ns) / CRUMB_SECOND;
    }
    *asker = (struct crumb_user){.asked_ns = CRUMB_NEVER, .next_idle = users->first_idle};
    users->first_idle = user;
    users->waiting--;
    return true;
}

void crumb_users_free(struct crumb_users *users)
{
    free(users->at);
    *users = (struct crumb_users){0};
}

bool crumb_origin_write(struct crumb_bytes interest, struct crumb_writer *data, uint32_t *rank,
                        struct crumb_error *error)
{
    struct crumb_packet packet;
    if (crumb_parse(interest, &packet) != CRUMB_OK || packet.kind != CRUMB_INTEREST ||
        packet.name.size > NAME_BYTES)
        return crumb_fail(error, "a router sent the origin something that no user asked for");
    *rank = crumb_lab_rank(packet.name);
    crumb_write_data(data, &(struct crumb_data_spec){.name = packet.name, .content = packet.name});
    return true;
}
