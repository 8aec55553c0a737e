/* The disk's folder: its lock, its version, and the names of its files. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#define CRUMB_SAVED_FILE "memory.names"
#define CRUMB_SAVING_FILE "memory.new"

/* What a segment's two files are named for. */
struct crumb_segment_id {
    uint64_t number; /* later segments have higher ones */
    uint64_t salt;   /* random; it seeds their checksums */
};

enum crumb_segment_file { CRUMB_FILE_DATA, CRUMB_FILE_NAMES };

struct crumb_file_name {
    char text[48];
};

struct crumb_file_name crumb_segment_file_name(struct crumb_segment_id id,
                                               enum crumb_segment_file file);

struct crumb_folder {
    int fd; /* holds the lock; -1 when closed */
    /* The segments of which any file was there at the start, oldest first. */
    struct crumb_segment_id *found;
    size_t found_count;
};

/* Writes nothing unless the folder is accepted. The caller closes it, also after a failure. */
bool crumb_folder_open(struct crumb_folder *folder, const char *path, struct crumb_error *error);
void crumb_folder_close(struct crumb_folder *folder);

/* As openat, for a file that only its owner may read and that is no symbolic link. */
int crumb_folder_open_file(const struct crumb_folder *folder, const char *name, int flags);
/* 0 if there is no such file. */
uint64_t crumb_folder_file_bytes(const struct crumb_folder *folder, const char *name);
/* False, with errno, if its list of names is still there. */
bool crumb_folder_remove(const struct crumb_folder *folder, struct crumb_segment_id id);

/* Writes all of `bytes`, or returns false with errno. */
bool crumb_write_at(int fd, struct crumb_bytes bytes, uint64_t offset);
