#include "exclude.h"

#include <crumb/base/limits.h>

#include <dirent.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

/* What people leave in a folder without meaning to publish it. */
static const char *const secrets[] = {".git", ".env",   ".env.*", ".hg",      ".svn",
                                      ".ssh", ".netrc", ".aws",   ".htpasswd"};

static const char *after_step(const char *path)
{
    path += strcspn(path, "/");
    return path + strspn(path, "/");
}

static bool is_any_depth(const char *pattern)
{
    return strcspn(pattern, "/") == 2 && pattern[0] == '*' && pattern[1] == '*';
}

static bool step_matches(const char *pattern, const char *path)
{
    char pattern_step[CRUMB_MAX_FILE_NAME_BYTES], path_step[CRUMB_MAX_FILE_NAME_BYTES];
    snprintf(pattern_step, sizeof(pattern_step), "%.*s", (int)strcspn(pattern, "/"), pattern);
    snprintf(path_step, sizeof(path_step), "%.*s", (int)strcspn(path, "/"), path);
    bool needs_folder = strchr(pattern, '/') != NULL;
    return (!needs_folder || strchr(path, '/') != NULL) && fnmatch(pattern_step, path_step, 0) == 0;
}

/* Only the last `**` is ever tried again, so the time is at most the product of the lengths. */
static bool matches(const char *pattern, const char *path)
{
    const char *slash = strchr(pattern, '/');
    bool is_anchored = slash != NULL && (slash == pattern || slash[1] != '\0');
    pattern += strncmp(pattern, "./", 2) == 0 ? 2 : strspn(pattern, "/");
    path += strspn(path, "/");
    const char *retry_pattern = is_anchored ? NULL : pattern;
    const char *retry_path = path;
    while (*pattern != '\0') {
        if (is_any_depth(pattern)) {
            retry_pattern = pattern = after_step(pattern);
            retry_path = path;
        } else if (*path != '\0' && step_matches(pattern, path)) {
            pattern = after_step(pattern);
            path = after_step(path);
        } else if (retry_pattern != NULL && *retry_path != '\0') {
            pattern = retry_pattern;
            path = retry_path = after_step(retry_path);
        } else {
            return false;
        }
    }
    return true;
}

bool crumb_exclusions_check(const struct crumb_exclusions *exclusions, struct crumb_error *error)
{
    for (unsigned i = 0; i < exclusions->patterns.count; i++) {
        const char *pattern = exclusions->patterns.at[i];
        if (pattern[strspn(pattern, "./")] == '\0' || pattern[0] == '!' ||
            strncmp(pattern, "../", 3) == 0)
            return crumb_reject(error,
                                "--exclude \"%.80s\" names nothing below the source; write a "
                                "pattern such as .git, '*.log' or /build",
                                pattern);
    }
    return true;
}

bool crumb_is_excluded(const struct crumb_exclusions *exclusions, const char *path)
{
    for (unsigned i = 0; i < exclusions->patterns.count; i++) {
        if (matches(exclusions->patterns.at[i], path))
            return true;
    }
    return false;
}

void crumb_warn_of_secret(struct crumb_exclusions *exclusions, const char *path)
{
    if (path[0] != '.' && strstr(path, "/.") == NULL)
        return;
    for (unsigned i = 0; i < CRUMB_LENGTH(secrets); i++) {
        if ((exclusions->warned >> i & 1) != 0 || !matches(secrets[i], path))
            continue;
        exclusions->warned |= 1U << i;
        fprintf(stderr,
                "crumb: warning: anyone can fetch %s, which may hold secrets; to hide it, add "
                "--exclude '%s'\n",
                crumb_escape_terminal(crumb_text_bytes(path)).text, secrets[i]);
    }
}

struct search {
    struct crumb_exclusions *exclusions;
    const char *root;
    unsigned entries;
    unsigned folder_count;
    char *folders[CRUMB_SECRET_SEARCH_ENTRIES]; /* in the order in which they were seen */
};

static void search_folder(struct search *search, const char *folder)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/%s", search->root, folder);
    DIR *entries = opendir(path);
    if (entries == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(entries)) != NULL;) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (search->entries++ >= CRUMB_SECRET_SEARCH_ENTRIES)
            break;
        bool is_folder = entry->d_type == DT_DIR;
        int size =
            snprintf(path, sizeof(path), "%s%s%s", folder, entry->d_name, is_folder ? "/" : "");
        if (size >= (int)sizeof(path) || crumb_is_excluded(search->exclusions, path))
            continue;
        crumb_warn_of_secret(search->exclusions, path);
        char *copy = is_folder ? strdup(path) : NULL;
        if (copy != NULL)
            search->folders[search->folder_count++] = copy;
    }
    closedir(entries);
}

void crumb_warn_of_secrets(struct crumb_exclusions *exclusions, const char *folder)
{
    struct search search = {.exclusions = exclusions, .root = folder};
    search_folder(&search, "");
    for (unsigned i = 0; i < search.folder_count; i++) {
        if (search.entries < CRUMB_SECRET_SEARCH_ENTRIES)
            search_folder(&search, search.folders[i]);
        free(search.folders[i]);
    }
}
