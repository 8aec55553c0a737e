#include "source.h"

#include <crumb/base/limits.h>

#include <errno.h>
#include <iconv.h>
#include <lzma.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#define WINDOW_BYTES ((size_t)2 * CRUMB_TRACE_SAMPLE_BYTES)
#define SNIFF_BYTES 512
#define MOST_STAGES 4 /* the file, two layers of packing, and the encoding */

enum stage_kind { STAGE_FILE, STAGE_GZIP, STAGE_XZ, STAGE_ZSTD, STAGE_RECODE };

/* Each stage fills its window from that of the stage before. */
struct stage {
    enum stage_kind kind;
    uint8_t *window;
    size_t start, end;
    bool ended;
    bool between_frames;
    z_stream gzip;
    lzma_stream xz;
    ZSTD_DStream *zstd;
    iconv_t recoder;
    size_t unit_bytes; /* of the encoding */
};

struct crumb_source {
    FILE *file;
    const char *path;
    struct stage stages[MOST_STAGES];
    unsigned count;
};

static struct crumb_bytes shown(const struct stage *stage)
{
    return (struct crumb_bytes){stage->window + stage->start, stage->end - stage->start};
}

static bool read_file(struct crumb_source *source, struct stage *stage, struct crumb_error *error)
{
    stage->end += fread(stage->window + stage->end, 1, WINDOW_BYTES - stage->end, source->file);
    stage->ended = feof(source->file) != 0;
    return ferror(source->file) == 0 ||
           crumb_reject(error, "cannot read %s: %s", source->path, strerror(errno));
}

/* Whether another frame follows. Tapes and some tools pad with zeros, which gzip and xz pass over.
 */
static bool skip_padding(struct stage *input)
{
    while (input->start < input->end && input->window[input->start] == 0)
        input->start++;
    return input->start < input->end;
}

/* These four return what is wrong with the input, or NULL. */

static const char *inflate_some(struct stage *stage, struct stage *input)
{
    z_stream *gzip = &stage->gzip;
    if (stage->between_frames) {
        if (!skip_padding(input))
            return NULL;
        inflateReset(gzip);
    }
    gzip->next_in = shown(input).at;
    gzip->avail_in = (uInt)shown(input).size;
    gzip->next_out = stage->window + stage->end;
    gzip->avail_out = (uInt)(WINDOW_BYTES - stage->end);
    int result = inflate(gzip, Z_NO_FLUSH);
    input->start = input->end - gzip->avail_in;
    stage->end = WINDOW_BYTES - gzip->avail_out;
    stage->between_frames = result == Z_STREAM_END;
    if (result == Z_OK || result == Z_STREAM_END || result == Z_BUF_ERROR)
        return NULL;
    return gzip->msg != NULL ? gzip->msg : zError(result);
}

static const char *unxz_some(struct stage *stage, struct stage *input)
{
    lzma_stream *xz = &stage->xz;
    lzma_ret result = LZMA_OK;
    if (stage->between_frames) {
        if (!skip_padding(input))
            return NULL;
        result = lzma_stream_decoder(xz, UINT64_C(1) << CRUMB_TRACE_ZSTD_WINDOW_BITS, 0);
    }
    xz->next_in = shown(input).at;
    xz->avail_in = shown(input).size;
    xz->next_out = stage->window + stage->end;
    xz->avail_out = WINDOW_BYTES - stage->end;
    if (result == LZMA_OK)
        result = lzma_code(xz, LZMA_RUN);
    input->start = input->end - xz->avail_in;
    stage->end = WINDOW_BYTES - xz->avail_out;
    stage->between_frames = result == LZMA_STREAM_END;
    if (result == LZMA_MEM_ERROR || result == LZMA_MEMLIMIT_ERROR)
        return "it needs too much memory";
    return result == LZMA_OK || result == LZMA_STREAM_END || result == LZMA_BUF_ERROR
               ? NULL
               : "it is damaged";
}

static const char *decompress_some(struct stage *stage, struct stage *input)
{
    if (stage->between_frames && input->start == input->end)
        return NULL;
    ZSTD_inBuffer in = {input->window, input->end, input->start};
    ZSTD_outBuffer out = {stage->window, WINDOW_BYTES, stage->end};
    size_t result = ZSTD_decompressStream(stage->zstd, &out, &in);
    input->start = in.pos;
    stage->end = out.pos;
    stage->between_frames = result == 0;
    return ZSTD_isError(result) ? ZSTD_getErrorName(result) : NULL;
}

static const char *recode_some(struct stage *stage, struct stage *input)
{
    char *in = (char *)input->window + input->start, *out = (char *)stage->window + stage->end;
    size_t in_left = shown(input).size, out_left = WINDOW_BYTES - stage->end;
    bool stuck = iconv(stage->recoder, &in, &in_left, &out, &out_left) == (size_t)-1 &&
                 (errno == EILSEQ || (errno == EINVAL && input->ended));
    input->start = input->end - in_left;
    stage->end = WINDOW_BYTES - out_left;
    if (stuck && out_left > 0) {
        stage->window[stage->end++] = 0;
        input->start += CRUMB_MIN(stage->unit_bytes, in_left);
    }
    stage->between_frames = true;
    return NULL;
}

static const struct {
    const char *name;
    const char *(*convert_some)(struct stage *stage, struct stage *input);
} converters[] = {
    [STAGE_GZIP] = {"gzip", inflate_some},
    [STAGE_XZ] = {"xz", unxz_some},
    [STAGE_ZSTD] = {"zstd", decompress_some},
    [STAGE_RECODE] = {"text", recode_some},
};

// NOLINTNEXTLINE(misc-no-recursion): at most MOST_STAGES deep
static bool fill(struct crumb_source *source, struct stage *stage, size_t wanted,
                 struct crumb_error *error)
{
    if (shown(stage).size >= wanted || stage->ended)
        return true;
    memmove(stage->window, shown(stage).at, shown(stage).size);
    stage->end -= stage->start;
    stage->start = 0;
    if (stage->kind == STAGE_FILE)
        return read_file(source, stage, error);
    struct stage *input = stage - 1;
    while (stage->end < wanted && !stage->ended) {
        if (!fill(source, input, SNIFF_BYTES, error))
            return false;
        size_t end = stage->end, left = shown(input).size;
        const char *wrong = converters[stage->kind].convert_some(stage, input);
        stage->ended = stage->end == end && shown(input).size == left;
        if (wrong == NULL && stage->ended && !stage->between_frames)
            wrong = "it is cut short";
        if (wrong != NULL)
            return crumb_reject(error, "%s does not unpack as %s: %s; get a whole copy",
                                source->path, converters[stage->kind].name, wrong);
    }
    return true;
}

bool crumb_source_peek(struct crumb_source *source, size_t wanted, struct crumb_bytes *bytes,
                       struct crumb_error *error)
{
    struct stage *last = &source->stages[source->count - 1];
    if (!fill(source, last, wanted, error))
        return false;
    *bytes = shown(last);
    return true;
}

void crumb_source_skip(struct crumb_source *source, size_t size)
{
    source->stages[source->count - 1].start += size;
}

static struct stage *add_stage(struct crumb_source *source, enum stage_kind kind,
                               struct crumb_error *error)
{
    struct stage *stage = &source->stages[source->count++];
    *stage = (struct stage){
        .kind = kind, .window = malloc(WINDOW_BYTES), .between_frames = kind == STAGE_XZ};
    bool ready = stage->window != NULL;
    if (ready && kind == STAGE_GZIP)
        ready = inflateInit2(&stage->gzip, 16 + MAX_WBITS) == Z_OK;
    if (ready && kind == STAGE_ZSTD) {
        stage->zstd = ZSTD_createDStream();
        ready = stage->zstd != NULL &&
                !ZSTD_isError(ZSTD_DCtx_setParameter(stage->zstd, ZSTD_d_windowLogMax,
                                                     CRUMB_TRACE_ZSTD_WINDOW_BITS));
    }
    if (!ready)
        crumb_fail(error, "no memory to read %s", source->path);
    return ready ? stage : NULL;
}

static bool has_at(struct crumb_bytes bytes, size_t offset, const char *magic, size_t size)
{
    return bytes.size >= offset + size && memcmp(bytes.at + offset, magic, size) == 0;
}

static const char *foreign_packing(struct crumb_bytes head)
{
    if (has_at(head, 0, "PK\3\4", 4))
        return "a zip archive or a workbook; unpack it, or save it as CSV";
    if (has_at(head, 0, "BZh", 3) && has_at(head, 4, "1AY", 3))
        return "packed with bzip2; unpack it, or use gzip, xz or zstd";
    return has_at(head, 257, "ustar", 5) && has_at(head, 99, "", 1)
               ? "a tar archive; take the trace out of it"
               : NULL;
}

static bool add_unpacking(struct crumb_source *source, struct crumb_error *error)
{
    for (;;) {
        struct crumb_bytes head;
        if (!crumb_source_peek(source, SNIFF_BYTES, &head, error))
            return false;
        if (foreign_packing(head) != NULL)
            return crumb_reject(error, "%s is %s", source->path, foreign_packing(head));
        bool gzip = has_at(head, 0, "\x1f\x8b\x08", 3);
        bool xz = has_at(head, 0, "\3757zXZ", 6);
        bool skippable = has_at(head, 1, "\x2a\x4d\x18", 3) && head.at[0] >> 4 == 5;
        if (!gzip && !xz && !skippable && !has_at(head, 0, "\x28\xb5\x2f\xfd", 4))
            return true;
        if (source->count == MOST_STAGES - 1)
            return crumb_reject(error, "%s is packed more than twice; unpack it", source->path);
        if (add_stage(source, gzip ? STAGE_GZIP : xz ? STAGE_XZ : STAGE_ZSTD, error) == NULL)
            return false;
    }
}

struct crumb_source *crumb_source_open(FILE *file, const char *path, struct crumb_error *error)
{
    struct crumb_source *source = calloc(1, sizeof(*source));
    if (source == NULL) {
        crumb_fail(error, "no memory to read %s", path);
        return NULL;
    }
    source->file = file;
    source->path = path;
    rewind(file);
    if (add_stage(source, STAGE_FILE, error) != NULL && add_unpacking(source, error))
        return source;
    crumb_source_close(source);
    return NULL;
}

/* By its byte-order mark, or else by where the zeros of ASCII characters fall. */
static const char *wide_encoding(struct crumb_bytes head)
{
    size_t size = CRUMB_MIN(head.size, SNIFF_BYTES), zeros[2] = {0};
    for (size_t i = 0; i < size; i++)
        zeros[i % 2] += head.at[i] == 0;
    if (has_at(head, 0, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (has_at(head, 0, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (has_at(head, 0, "\xff\xfe", 2) || (zeros[1] > size / 4 && zeros[0] <= size / 32))
        return "UTF-16LE";
    if (has_at(head, 0, "\xfe\xff", 2) || (zeros[0] > size / 4 && zeros[1] <= size / 32))
        return "UTF-16BE";
    return NULL;
}

bool crumb_source_expect_text(struct crumb_source *source, struct crumb_error *error)
{
    struct crumb_bytes head;
    if (!crumb_source_peek(source, SNIFF_BYTES, &head, error))
        return false;
    const char *encoding = wide_encoding(head);
    if (encoding == NULL)
        return true;
    struct stage *stage = add_stage(source, STAGE_RECODE, error);
    if (stage == NULL)
        return false;
    stage->recoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)stage->recoder == -1)
        return crumb_fail(error, "%s is in %s, which this system cannot recode; save it as UTF-8",
                          source->path, encoding);
    stage->unit_bytes = strstr(encoding, "16") != NULL ? 2 : 4;
    return true;
}

void crumb_source_close(struct crumb_source *source)
{
    for (unsigned i = 0; source != NULL && i < source->count; i++) {
        struct stage *stage = &source->stages[i];
        if (stage->kind == STAGE_GZIP)
            inflateEnd(&stage->gzip);
        if (stage->unit_bytes != 0)
            iconv_close(stage->recoder);
        lzma_end(&stage->xz);
        ZSTD_freeDStream(stage->zstd);
        free(stage->window);
    }
    free(source);
}
