#include "decoder.h"

#include <brotli/decode.h>
#include <stdlib.h>
#include <zstd.h>
#define ZLIB_CONST
#include <zlib.h>

#define GZIP_WINDOW (MAX_WBITS + 16)

struct crumb_decoder {
    enum crumb_coding coding;
    bool has_begun, is_complete;
    z_stream zlib;
    ZSTD_DStream *zstd;
    BrotliDecoderState *brotli;
    uint8_t plain[1 << 16];
};

struct crumb_decoder *crumb_decoder_create(enum crumb_coding coding)
{
    struct crumb_decoder *decoder = calloc(1, sizeof(*decoder));
    if (decoder == NULL)
        return NULL;
    decoder->coding = coding;
    if (coding == CRUMB_CODING_ZSTD)
        decoder->zstd = ZSTD_createDStream();
    else if (coding == CRUMB_CODING_BROTLI)
        decoder->brotli = BrotliDecoderCreateInstance(NULL, NULL, NULL);
    else if (inflateInit2(&decoder->zlib, GZIP_WINDOW) == Z_OK)
        return decoder;
    if (decoder->zstd != NULL || decoder->brotli != NULL)
        return decoder;
    free(decoder);
    return NULL;
}

void crumb_decoder_free(struct crumb_decoder *decoder)
{
    if (decoder == NULL)
        return;
    if (decoder->zstd != NULL)
        ZSTD_freeDStream(decoder->zstd);
    else if (decoder->brotli != NULL)
        BrotliDecoderDestroyInstance(decoder->brotli);
    else
        inflateEnd(&decoder->zlib);
    free(decoder);
}

static bool step_zlib(struct crumb_decoder *decoder, struct crumb_bytes *input, size_t *room)
{
    z_stream *zlib = &decoder->zlib;
    /* Some servers leave the zlib wrapper out (RFC 9110, 8.4.1.2). Its first byte names method 8.
     */
    if (!decoder->has_begun && decoder->coding == CRUMB_CODING_DEFLATE)
        inflateReset2(zlib, (input->at[0] & 0x0f) == Z_DEFLATED ? MAX_WBITS : -MAX_WBITS);
    if (decoder->is_complete &&
        (decoder->coding != CRUMB_CODING_GZIP || inflateReset(zlib) != Z_OK))
        return false;
    zlib->next_in = input->at;
    zlib->avail_in = (uInt)input->size;
    zlib->next_out = decoder->plain;
    zlib->avail_out = (uInt)*room;
    int result = inflate(zlib, Z_NO_FLUSH);
    *input = (struct crumb_bytes){zlib->next_in, zlib->avail_in};
    *room = zlib->avail_out;
    decoder->is_complete = result == Z_STREAM_END;
    return result == Z_OK || result == Z_STREAM_END || result == Z_BUF_ERROR;
}

static bool step_zstd(struct crumb_decoder *decoder, struct crumb_bytes *input, size_t *room)
{
    ZSTD_inBuffer in = {input->at, input->size, 0};
    ZSTD_outBuffer out = {decoder->plain, *room, 0};
    size_t result = ZSTD_decompressStream(decoder->zstd, &out, &in);
    *input = (struct crumb_bytes){input->at + in.pos, input->size - in.pos};
    *room -= out.pos;
    decoder->is_complete = result == 0;
    return !ZSTD_isError(result);
}

static bool step_brotli(struct crumb_decoder *decoder, struct crumb_bytes *input, size_t *room)
{
    if (decoder->is_complete)
        return false;
    uint8_t *out = decoder->plain;
    BrotliDecoderResult result =
        BrotliDecoderDecompressStream(decoder->brotli, &input->size, &input->at, room, &out, NULL);
    decoder->is_complete = result == BROTLI_DECODER_RESULT_SUCCESS;
    return result != BROTLI_DECODER_RESULT_ERROR;
}

bool crumb_decoder_step(struct crumb_decoder *decoder, struct crumb_bytes *input,
                        struct crumb_bytes *plain)
{
    size_t room = sizeof(decoder->plain);
    *plain = (struct crumb_bytes){decoder->plain, 0};
    if (input->size == 0 && crumb_decoder_is_complete(decoder))
        return true;
    bool good = decoder->zstd != NULL     ? step_zstd(decoder, input, &room)
                : decoder->brotli != NULL ? step_brotli(decoder, input, &room)
                                          : step_zlib(decoder, input, &room);
    decoder->has_begun = true;
    plain->size = sizeof(decoder->plain) - room;
    return good;
}

bool crumb_decoder_is_complete(const struct crumb_decoder *decoder)
{
    return decoder->is_complete || !decoder->has_begun;
}
