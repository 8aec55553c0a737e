/* The disk with its threads, by either means of reading. */
#include "tests/unit/support/wire.h"

#include <crumb/disk/client.h>
#include <crumb/disk/disk.h>

#include <criterion/criterion.h>

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define NAMES 600 /* more than are read at once, and than one segment holds */

static int remove_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

static struct wire data_of(uint64_t number)
{
    char name[32];
    snprintf(name, sizeof(name), "/a/%u", (unsigned)number);
    return DATA(name, 300 + number * 13);
}

static struct crumb_disk_object object_of(const struct wire *data)
{
    const struct crumb_bytes name = {data->at + 6, data->at[5]}; /* after a long length */
    return (struct crumb_disk_object){wire_bytes(data), name, name.size, 0};
}

static void read_all(struct crumb_disk *disk, const struct crumb_hash_key *key)
{
    struct crumb_disk_client *client = crumb_disk_client(disk, 0);
    crumb_disk_start_task(disk, NULL);
    while (!crumb_disk_task_is_done(disk))
        usleep(1000);
    for (uint64_t number = 0; number <= NAMES; number++) {
        struct wire data = data_of(number);
        uint64_t hash = crumb_hash(key, object_of(&data).name);
        cr_assert_eq(crumb_disk_has(client, hash), number < NAMES);
        cr_assert(crumb_disk_read(client, (struct crumb_disk_read){hash, .note = number}));
    }
    while (crumb_disk_reads_waiting(client) > 0) {
        const struct crumb_disk_result *result = crumb_disk_next_result(client, 0);
        if (result == NULL) {
            crumb_disk_flush(client, 0);
            usleep(100);
        } else if (result->read.note < NAMES) {
            ASSERT_WIRE(result->object.wire, data_of(result->read.note));
        } else {
            cr_assert_null(result->object.wire.at);
        }
    }
}

/* The second run has another key, and the other means. */
static void write_and_read_twice(bool plain)
{
    struct crumb_config config = {.workers = 1,
                                  .store.disk = {16 << 20, 1000, 1, CRUMB_SECOND},
                                  .disk_path = "/tmp/crumb-XXXXXX"};
    cr_assert_not_null(mkdtemp(config.disk_path));
    for (uint64_t run = 0; run < 2; run++) {
        struct crumb_error error;
        struct crumb_disk_user user = {0};
        crumb_hash_key_draw(&user.key, &(struct crumb_random){run});
        const struct crumb_disk_options options = {.plain = plain != run};
        struct crumb_disk *disk = crumb_disk_open(&config, &options, &error);
        cr_assert(disk != NULL && crumb_disk_start(disk, &user, &error), "%s", error.text);
        if (options.plain)
            cr_assert_str_eq(crumb_disk_method(disk), "plain reads and the page cache");
        for (uint64_t number = 0; run == 0 && number < NAMES; number++) {
            struct wire data = data_of(number);
            struct crumb_disk_object object = object_of(&data);
            cr_assert(crumb_disk_write(crumb_disk_client(disk, 0), &object));
        }
        read_all(disk, &user.key);
        crumb_disk_close(disk);
    }
    cr_assert_eq(nftw(config.disk_path, remove_file, 4, FTW_DEPTH | FTW_PHYS), 0);
}

Test(disk_threads, what_direct_writes_left_is_read_plainly)
{
    write_and_read_twice(false);
}

Test(disk_threads, what_plain_writes_left_is_read_directly)
{
    write_and_read_twice(true);
}
