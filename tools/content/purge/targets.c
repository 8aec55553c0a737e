#include "targets.h"
#include "tools/content/client/content.h"

#include <crumb/cli/clock.h>
#include <crumb/router/purge_response.h>

#include <stdlib.h>

#define RESEND_NS (500 * CRUMB_MS)

static bool is_same(const struct crumb_address *a, const struct crumb_address *b)
{
    return a->scheme == b->scheme && a->port == b->port && crumb_ip_equal(&a->ip, &b->ip) &&
           strcmp(a->path, b->path) == 0;
}

/* A new command has a new name. One that is sent again has the same, and is done only once. */
static void renew_command(struct crumb_purge_target *target)
{
    struct timespec today;
    clock_gettime(CLOCK_REALTIME, &today);
    struct crumb_random random = crumb_random_fresh();
    target->nonce = crumb_random_next(&random);
    target->time_ms = CRUMB_MAX((uint64_t)today.tv_sec * 1000 + (uint64_t)today.tv_nsec / CRUMB_MS,
                                target->time_ms + 1);
    target->resend_ns = 0;
}

bool crumb_purge_add(struct crumb_purge_targets *targets, const char *address,
                     struct crumb_error *error)
{
    struct crumb_channel *channel = calloc(1, sizeof(*channel));
    if (channel == NULL)
        return crumb_fail(error, "no memory for another router");
    bool good = crumb_channel_aim(channel, "--via", address, error), is_new = good;
    for (unsigned i = 0; is_new && i < targets->count; i++)
        is_new = !is_same(&targets->at[i].address, &channel->address);
    if (is_new && targets->count == CRUMB_PURGE_TARGETS)
        is_new = good =
            crumb_fail(error, "a purge reaches at most %d routers", CRUMB_PURGE_TARGETS);
    if (!is_new) {
        free(channel);
        return good;
    }
    struct crumb_purge_target *target = &targets->at[targets->count++];
    *target = (struct crumb_purge_target){channel->address, channel,
                                          .deadline_ns = crumb_now_ns() + targets->timeout_ns};
    renew_command(target);
    return true;
}

static void finish(struct crumb_purge_target *target)
{
    if (target->channel != NULL)
        crumb_channel_close(target->channel);
    free(target->channel);
    target->channel = NULL;
}

static void fail(struct crumb_purge_target *target, struct crumb_string reason)
{
    target->failure = reason;
    finish(target);
}

static struct crumb_bytes write_command(const struct crumb_purge_targets *targets,
                                        const struct crumb_purge_target *target, uint8_t *storage)
{
    const struct crumb_address *router = &target->address;
    bool is_local = router->scheme == CRUMB_UNIX ||
                    (router->scheme == CRUMB_TCP && crumb_ip_is_loopback(&router->ip));
    struct crumb_writer wire = crumb_writer_on(storage, CRUMB_MAX_PACKET_BYTES);
    const struct crumb_parameters parameters = {CRUMB_HAS_NAME, .name = targets->prefix};
    crumb_request_write(&wire, "cs", "erase", &parameters, is_local, target->nonce,
                        target->time_ms);
    return crumb_written(&wire);
}

static void add_peers(struct crumb_purge_targets *targets, struct crumb_bytes content)
{
    struct crumb_purge_peer peers[CRUMB_MAX_PEERS];
    unsigned count = crumb_purge_response_peers(content, peers, CRUMB_MAX_PEERS);
    for (const struct crumb_purge_peer *peer = peers; peer < peers + count; peer++) {
        struct crumb_ip_text ip = crumb_ip_format(&peer->ip);
        struct crumb_string address = peer->ip.version == 6
                                          ? crumb_sprintf("udp://[%s]:%u", ip.text, peer->port)
                                          : crumb_sprintf("udp://%s:%u", ip.text, peer->port);
        struct crumb_error ignored;
        targets->peers_left_out += !targets->whole_domain || peer->ip.version == 0 ||
                                   !crumb_purge_add(targets, address.text, &ignored);
    }
}

static void hear(struct crumb_purge_targets *targets, struct crumb_purge_target *target,
                 const struct crumb_packet *reply)
{
    uint64_t status = CRUMB_STATUS_DENIED;
    struct crumb_bytes text = crumb_text_bytes("it takes no commands from here");
    struct crumb_parameters body = {0};
    if (reply->kind == CRUMB_DATA &&
        !crumb_response_parse(reply->data.content, &status, &text, &body)) {
        fail(target, crumb_sprintf("its answer is no response to a command"));
    } else if (status == CRUMB_STATUS_DENIED) {
        fail(target, crumb_sprintf("not allowed (%.80s); purge from its own machine, or add this "
                                   "one to its registration.manage",
                                   crumb_escape_terminal(text).text));
    } else if (status != CRUMB_STATUS_OK) {
        fail(target, crumb_sprintf("it refuses: %.200s", crumb_escape_terminal(text).text));
    } else {
        target->purged += body.count;
        if (!target->has_answered)
            add_peers(targets, reply->data.content);
        target->has_answered = true;
        /* NFD erases a few at a time, and says so by a Capacity. */
        if ((body.present & CRUMB_HAS_CAPACITY) != 0 && body.count > 0)
            renew_command(target);
        else
            finish(target);
    }
}

static void step(struct crumb_purge_targets *targets, struct crumb_purge_target *target)
{
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_packet command, reply;
    struct crumb_sender sender;
    uint64_t now_ns = crumb_now_ns();
    crumb_parse(write_command(targets, target, storage), &command);
    if (target->resend_ns <= now_ns) {
        crumb_channel_send(target->channel, NULL, &(struct crumb_envelope){0}, command.wire);
        target->resend_ns = target->address.scheme == CRUMB_UDP ? now_ns + RESEND_NS : CRUMB_NEVER;
    }
    crumb_channel_flush(target->channel);
    crumb_channel_read(target->channel);
    while (crumb_channel_next(target->channel, now_ns, &reply, &sender)) {
        if (reply.kind != CRUMB_INTEREST && crumb_bytes_equal(reply.name, command.name)) {
            hear(targets, target, &reply);
            return;
        }
    }
    if (target->channel->failure != 0)
        fail(target, crumb_sprintf("%s; is a router there?", strerror(target->channel->failure)));
    else if (now_ns >= target->deadline_ns)
        fail(target, crumb_sprintf("no answer in %s; check its guard.allow, or for a large disk "
                                   "raise --timeout",
                                   crumb_duration_format(targets->timeout_ns).text));
}

void crumb_purge_run(struct crumb_purge_targets *targets)
{
    for (;;) {
        struct pollfd waits[CRUMB_PURGE_TARGETS];
        unsigned waiting = 0;
        uint64_t due_ns = CRUMB_NEVER;
        for (struct crumb_purge_target *at = targets->at; at < targets->at + targets->count; at++) {
            if (at->channel != NULL)
                step(targets, at);
            if (at->channel == NULL)
                continue;
            waits[waiting++] = crumb_channel_watch(at->channel);
            due_ns = CRUMB_MIN(due_ns, CRUMB_MIN(at->resend_ns, at->deadline_ns));
        }
        if (waiting == 0)
            return;
        poll(waits, waiting, crumb_poll_ms(due_ns, crumb_now_ns()));
    }
}

void crumb_purge_close(struct crumb_purge_targets *targets)
{
    for (unsigned i = 0; i < targets->count; i++)
        finish(&targets->at[i]);
}
