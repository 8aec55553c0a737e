/* SHA-256, and the matches and signatures that rest on it. */

/* OpenSSL 3's newer interface allocates at every digest, which a worker may not. */
#define OPENSSL_API_COMPAT 10101

#include <crumb/wire/packet.h>

#include <openssl/sha.h>

void crumb_sha256(struct crumb_bytes bytes, uint8_t digest[CRUMB_DIGEST_BYTES])
{
    SHA256_CTX context;
    SHA256_Init(&context);
    SHA256_Update(&context, bytes.at, bytes.size);
    SHA256_Final(digest, &context);
}

bool crumb_has_digest(struct crumb_bytes bytes, const uint8_t *expected)
{
    uint8_t digest[CRUMB_DIGEST_BYTES];
    crumb_sha256(bytes, digest);
    return memcmp(digest, expected, sizeof(digest)) == 0;
}

bool crumb_satisfies(const struct crumb_packet *data, const struct crumb_packet *interest)
{
    if (interest->interest.digest != NULL)
        return crumb_bytes_equal(data->name, interest->name) &&
               crumb_has_digest(data->wire, interest->interest.digest);
    /* Both names are whole components, so a prefix in bytes is a prefix in components. */
    return interest->interest.can_be_prefix ? crumb_bytes_start_with(data->name, interest->name)
                                            : crumb_bytes_equal(data->name, interest->name);
}

static struct crumb_bytes value_at(const struct crumb_packet *data, size_t offset)
{
    struct crumb_bytes rest = {data->wire.at + offset, data->wire.size - offset};
    struct crumb_tlv element = {0};
    crumb_tlv_next(&rest, &element);
    return element.value;
}

bool crumb_data_is_digest_signed(const struct crumb_packet *data)
{
    struct crumb_bytes info = value_at(data, data->data.signature_info_at);
    struct crumb_tlv element;
    uint64_t type = 0;
    return crumb_tlv_next(&info, &element) && element.type == CRUMB_TLV_SIGNATURE_TYPE &&
           crumb_tlv_integer(element.value, &type) && type == 0;
}

struct crumb_bytes crumb_data_signed_part(const struct crumb_packet *data,
                                          struct crumb_bytes *signature)
{
    const uint8_t *start = value_at(data, 0).at;
    struct crumb_bytes info = value_at(data, data->data.signature_info_at);
    *signature = value_at(data, data->data.signature_value_at);
    return (struct crumb_bytes){start, (size_t)(info.at + info.size - start)};
}

bool crumb_data_digest_holds(const struct crumb_packet *data)
{
    struct crumb_bytes signature;
    struct crumb_bytes signed_part = crumb_data_signed_part(data, &signature);
    return signature.size == CRUMB_DIGEST_BYTES && crumb_has_digest(signed_part, signature.at);
}
