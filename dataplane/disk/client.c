#include "threads/thread.h"

#include <crumb/disk/client.h>

struct crumb_disk_client *crumb_disk_client(struct crumb_disk *disk, unsigned number)
{
    return &disk->clients[number];
}

bool crumb_disk_has(const struct crumb_disk_client *client, uint64_t hash)
{
    return crumb_index_may_have(&client->disk->log.index, hash);
}

bool crumb_disk_read(struct crumb_disk_client *client, struct crumb_disk_read read)
{
    if (client->waiting == 0)
        client->progress_ns = read.asked_ns;
    if (client->waiting == CRUMB_DISK_WAITING_READS ||
        (read.asked_ns > client->progress_ns + client->disk->log.limits.time_ns &&
         !crumb_disk_has_result(client)))
        return false;
    struct crumb_disk_read *item = crumb_queue_reserve(&client->asked, sizeof(read));
    if (item == NULL)
        return false;
    *item = read;
    crumb_queue_add(&client->asked);
    client->waiting++;
    client->tell_reader = true;
    return true;
}

unsigned crumb_disk_reads_waiting(const struct crumb_disk_client *client)
{
    return client->waiting;
}

bool crumb_disk_has_result(const struct crumb_disk_client *client)
{
    return client->waiting > 0 && crumb_queue_used(&client->done) > 0;
}

static void give_back_result(struct crumb_disk_client *client)
{
    if (client->current == NULL)
        return;
    crumb_queue_push(&client->idle, client->current);
    client->current = NULL;
    client->tell_reader |= crumb_queue_used(&client->asked) > 0;
}

const struct crumb_disk_result *crumb_disk_next_result(struct crumb_disk_client *client,
                                                       uint64_t now_ns)
{
    give_back_result(client);
    client->current = client->waiting > 0 ? crumb_queue_pop(&client->done) : NULL;
    if (client->current == NULL)
        return NULL;
    client->waiting--;
    client->progress_ns = now_ns;
    return &client->current->result;
}

unsigned crumb_disk_upper(const struct crumb_disk_client *client)
{
    const struct crumb_log *log = &client->disk->log;
    return crumb_disk_threshold(log->limits.upper, CRUMB_PEEK(log->full));
}

bool crumb_disk_admits(struct crumb_disk_client *client, uint64_t hash)
{
    return crumb_disk_count(&client->disk->counters, hash, crumb_disk_upper(client));
}

static bool queue_write(struct crumb_disk_client *client, const struct crumb_disk_object *object,
                        bool saved, uint32_t count)
{
    struct crumb_disk_write *write =
        crumb_queue_reserve(&client->writes, sizeof(*write) + object->wire.size);
    if (write == NULL)
        return false;
    *write = (struct crumb_disk_write){
        .wall_ns = crumb_clock_ns(CLOCK_REALTIME),
        .fresh_ns = object->fresh_ns,
        .count = count,
        .wire_size = (uint16_t)object->wire.size,
        .name_at = (uint16_t)(object->name.at - object->wire.at),
        .name_size = (uint16_t)object->name.size,
        .key_size = (uint16_t)object->key_size,
        .saved = saved,
    };
    memcpy(write->wire, object->wire.at, object->wire.size);
    crumb_queue_add(&client->writes);
    client->tell_writer = true;
    return true;
}

bool crumb_disk_write(struct crumb_disk_client *client, const struct crumb_disk_object *object)
{
    return queue_write(client, object, false, 0);
}

bool crumb_disk_has_room(const struct crumb_disk_client *client)
{
    return crumb_queue_used(&client->writes) < client->writes.size / 2;
}

bool crumb_disk_could_hold(const struct crumb_disk_client *client, uint64_t objects, uint64_t bytes)
{
    const struct crumb_disk_config *limits = &client->disk->log.limits;
    return objects <= limits->objects && bytes <= limits->size_bytes;
}

void crumb_disk_flush(struct crumb_disk_client *client, uint64_t now_ns)
{
    give_back_result(client);
    if (client->waiting > 0)
        CRUMB_POKE(client->now_ns, now_ns);
    if (client->tell_reader)
        crumb_disk_thread_wake(&client->disk->reader);
    if (client->tell_writer)
        crumb_disk_thread_wake(&client->disk->writer);
    client->tell_reader = client->tell_writer = false;
}

enum crumb_disk_restoring crumb_disk_next_saved(struct crumb_disk_client *client,
                                                struct crumb_disk_saved *saved)
{
    const struct crumb_disk *disk = client->disk;
    if (!__atomic_load_n(&disk->loaded, __ATOMIC_ACQUIRE))
        return CRUMB_RESTORE_LATER;
    if (client->next_saved == disk->saved_count)
        return CRUMB_RESTORE_DONE;
    *saved = disk->saved[client->next_saved++];
    return CRUMB_RESTORE_NEXT;
}

void crumb_disk_restored(struct crumb_disk_client *client)
{
    client->next_saved = client->disk->saved_count;
    __atomic_fetch_sub(&client->disk->restoring_workers, 1, __ATOMIC_RELEASE);
    client->tell_writer = true;
}

static bool queue_in_time(struct crumb_disk_client *client, const struct crumb_disk_object *object,
                          bool saved, uint32_t count)
{
    while (crumb_clock_ns(CLOCK_MONOTONIC) + CRUMB_LAST_WRITES_NS < client->disk->stop_by_ns) {
        bool queued = queue_write(client, object, saved, count);
        crumb_disk_thread_wake(&client->disk->writer);
        if (queued)
            return true;
        nanosleep(&(struct timespec){0, CRUMB_MS}, NULL);
    }
    return false;
}

bool crumb_disk_save(struct crumb_disk_client *client, uint64_t hash,
                     const struct crumb_disk_object *object, uint32_t count)
{
    const struct crumb_bytes key = {object->name.at, object->key_size};
    const struct crumb_disk_object listed = {key, key, key.size, 0};
    return (!client->disk->saves ||
            queue_in_time(client, &listed, true, count | CRUMB_SAVED_IN_MEMORY)) &&
           (crumb_disk_has(client, hash) || queue_in_time(client, object, false, 0));
}
