#include "announce.h"
#include "tools/content/client/content.h"

#include <crumb/manage/command.h>

#include <stdio.h>
#include <time.h>

#define RETRY_NS (250 * CRUMB_MS)
#define REFRESH_NS CRUMB_SECOND
#define EXPIRATION_MS 5000

static void send_command(struct crumb_announcer *announcer, bool unregister)
{
    const struct crumb_address *router = &announcer->channel->address;
    bool is_local = router->scheme == CRUMB_UNIX ||
                    (router->scheme == CRUMB_TCP && crumb_ip_is_loopback(&router->ip));
    struct timespec today;
    clock_gettime(CLOCK_REALTIME, &today);
    uint64_t time_ms = (uint64_t)today.tv_sec * 1000 + (uint64_t)today.tv_nsec / CRUMB_MS;
    announcer->time_ms = CRUMB_MAX(time_ms, announcer->time_ms + 1);

    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    const struct crumb_command command = {
        .unregister = unregister, .prefix = announcer->prefix, .expiration_ms = EXPIRATION_MS};
    crumb_command_write(&wire, &command, is_local, crumb_random_next(&announcer->random),
                        announcer->time_ms);
    crumb_channel_send(announcer->channel, NULL, &(struct crumb_envelope){0}, crumb_written(&wire));
    crumb_channel_flush(announcer->channel);
}

static void note_loss(struct crumb_announcer *announcer, const char *cause)
{
    if (announcer->standing != CRUMB_UNREGISTERED)
        fprintf(stderr, "crumb: not announced to %s: %s; trying again\n",
                announcer->channel->address.text, cause);
    announcer->standing = CRUMB_UNREGISTERED;
}

void crumb_announcer_step(struct crumb_announcer *announcer, uint64_t now_ns)
{
    struct crumb_channel *channel = announcer->channel;
    if (announcer->heard_ns == 0)
        announcer->heard_ns = now_ns;
    if (now_ns >= announcer->due_ns) {
        send_command(announcer, false);
        announcer->due_ns = now_ns + RETRY_NS;
    }
    if (channel->failure != 0)
        note_loss(announcer, strerror(channel->failure));
    else if (now_ns > announcer->heard_ns + EXPIRATION_MS * CRUMB_MS)
        note_loss(announcer, "it does not answer");
    channel->failure = 0;
}

bool crumb_announcer_hear(struct crumb_announcer *announcer, const struct crumb_packet *packet,
                          uint64_t now_ns, struct crumb_error *error)
{
    const char *router = announcer->channel->address.text;
    struct crumb_string prefix = crumb_name_string(announcer->prefix);
    struct crumb_command command;
    if (crumb_command_parse(packet->name, &command) != CRUMB_STATUS_OK)
        return true;
    struct crumb_bytes text = crumb_text_bytes("it takes no registrations from here");
    uint64_t status =
        packet->kind == CRUMB_DATA ? crumb_command_status(packet->data.content, &text) : 0;
    announcer->heard_ns = now_ns;
    announcer->due_ns = now_ns + REFRESH_NS;
    if (status != CRUMB_STATUS_OK) {
        struct crumb_string cause = crumb_escape_terminal(text);
        if (!announcer->was_registered)
            return crumb_fail(error, "%s refuses the prefix %s: %s", router, prefix.text,
                              cause.text);
        note_loss(announcer, cause.text);
        return true;
    }
    if (announcer->standing != CRUMB_REGISTERED)
        fprintf(stderr, "crumb: announced %s to %s\n", prefix.text, router);
    announcer->standing = CRUMB_REGISTERED;
    announcer->was_registered = true;
    return true;
}

void crumb_announcer_withdraw(struct crumb_announcer *announcer)
{
    if (announcer->standing != CRUMB_UNREGISTERED)
        send_command(announcer, true);
}
