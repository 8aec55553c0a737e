#include "url.h"

#include <crumb/base/limits.h>

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

/* For curl_free; NULL if the URL has no such part. */
static char *part_of(CURLU *url, CURLUPart part)
{
    char *text = NULL;
    curl_url_get(url, part, &text, CURLU_NO_DEFAULT_PORT);
    return text;
}

static bool has_scheme(CURLU *url, const char *scheme)
{
    char *text = part_of(url, CURLUPART_SCHEME);
    bool has = text != NULL && strcmp(text, scheme) == 0;
    curl_free(text);
    return has;
}

static bool extend_path(CURLU *url, const char *tail)
{
    char *path = part_of(url, CURLUPART_PATH);
    char *longer = NULL;
    if (path == NULL ||
        asprintf(&longer, "%s%s%s", path, path[strlen(path) - 1] == '/' ? "" : "/", tail) < 0)
        longer = NULL;
    bool good = longer != NULL && curl_url_set(url, CURLUPART_PATH, longer, 0) == CURLUE_OK;
    free(longer);
    curl_free(path);
    return good;
}

bool crumb_bases_add(struct crumb_bases *bases, const char *url, struct crumb_error *error)
{
    CURLU *base = bases->at[bases->count++] = curl_url();
    CURLUcode code = curl_url_set(base, CURLUPART_URL, url, 0);
    if (code != CURLUE_OK)
        return crumb_reject(error, "\"%.200s\" is no URL: %s; write http(s)://HOST/PATH", url,
                            curl_url_strerror(code));
    if (!has_scheme(base, "http") && !has_scheme(base, "https"))
        return crumb_reject(error, "\"%.200s\" must start with http:// or https://", url);
    return extend_path(base, "") || crumb_fail(error, "no memory for a URL");
}

void crumb_bases_clear(struct crumb_bases *bases)
{
    while (bases->count > 0)
        curl_url_cleanup(bases->at[--bases->count]);
}

/* Servers differ: some take a backslash for a slash, some drop what follows a semicolon, and some
 * decode twice. So `path` must have no step of ".." however often it is decoded. */
static bool leads_upward(const char *path)
{
    char *text = curl_easy_unescape(NULL, path, 0, NULL);
    if (text == NULL)
        return true;
    for (size_t before = strlen(path); strlen(text) < before;) {
        before = strlen(text);
        char *decoded = curl_easy_unescape(NULL, text, 0, NULL);
        curl_free(text);
        text = decoded;
        if (text == NULL)
            return true;
    }
    bool upward = false;
    for (const char *at = text; !upward && (at = strstr(at, "..")) != NULL; at++)
        upward = (at == text || strchr("/\\", at[-1]) != NULL) && strchr("/\\;?#", at[2]) != NULL;
    curl_free(text);
    return upward;
}

char *crumb_bases_locate(const struct crumb_bases *bases, const char *path)
{
    char escaped[3 * CRUMB_MAX_FILE_NAME_BYTES] = "";
    size_t size = 0;
    bool is_base = strcmp(path, "/") == 0;
    for (const unsigned char *at = (const unsigned char *)path + is_base; *at != '\0'; at++) {
        bool is_plain = isalnum(*at) || strchr("/-._~", *at) != NULL;
        size += (size_t)snprintf(escaped + size, 4, is_plain ? "%c" : "%%%02X", *at);
    }
    CURLU *url = curl_url_dup(bases->at[0]);
    bool good =
        (size > 0 || is_base) && url != NULL && !leads_upward(path) && extend_path(url, escaped);
    char *text = good ? part_of(url, CURLUPART_URL) : NULL;
    curl_url_cleanup(url);
    return text;
}

static bool share(CURLU *a, CURLU *b, CURLUPart part)
{
    char *of_a = part_of(a, part);
    char *of_b = part_of(b, part);
    bool same = of_a == NULL || of_b == NULL ? of_a == of_b : strcasecmp(of_a, of_b) == 0;
    curl_free(of_a);
    curl_free(of_b);
    return same;
}

static bool is_below(CURLU *url, CURLU *base)
{
    char *path = part_of(url, CURLUPART_PATH);
    char *start = part_of(base, CURLUPART_PATH);
    bool below = path != NULL && start != NULL && strncmp(path, start, strlen(start)) == 0 &&
                 !leads_upward(path + strlen(start));
    curl_free(path);
    curl_free(start);
    return below && share(url, base, CURLUPART_HOST) && share(url, base, CURLUPART_PORT) &&
           (share(url, base, CURLUPART_SCHEME) || has_scheme(url, "https"));
}

bool crumb_bases_hold(const struct crumb_bases *bases, const char *url)
{
    CURLU *parsed = curl_url();
    bool held = false;
    /* Setting the path spells its escapes as those of the bases are spelled. */
    if (parsed != NULL && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK &&
        extend_path(parsed, "")) {
        for (unsigned i = 0; i < bases->count && !held; i++)
            held = is_below(parsed, bases->at[i]);
    }
    curl_url_cleanup(parsed);
    return held;
}

/* For curl_free; NULL if `text` is no URL. */
static char *decoded_path(const char *text)
{
    CURLU *url = curl_url();
    char *path = NULL;
    if (text != NULL && curl_url_set(url, CURLUPART_URL, text, 0) == CURLUE_OK)
        curl_url_get(url, CURLUPART_PATH, &path, CURLU_URLDECODE);
    curl_url_cleanup(url);
    return path;
}

/* The host is not compared: behind a port mapping, a server does not know the one that we use. */
bool crumb_bases_is_folder(const struct crumb_bases *bases, const char *path, const char *url)
{
    char *own = crumb_bases_locate(bases, path);
    char *file = decoded_path(own);
    char *folder = decoded_path(url);
    bool is_folder = file != NULL && folder != NULL && strncmp(folder, file, strlen(file)) == 0 &&
                     strcmp(folder + strlen(file), "/") == 0;
    curl_free(own);
    curl_free(file);
    curl_free(folder);
    return is_folder;
}

char *crumb_url_follow(const char *url, const char *location)
{
    CURLU *parsed = curl_url();
    char *next = NULL;
    if (location[0] != '\0' && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK &&
        curl_url_set(parsed, CURLUPART_URL, location, 0) == CURLUE_OK &&
        curl_url_set(parsed, CURLUPART_FRAGMENT, NULL, 0) == CURLUE_OK)
        next = part_of(parsed, CURLUPART_URL);
    curl_url_cleanup(parsed);
    return next;
}
