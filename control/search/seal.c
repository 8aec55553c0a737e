#include <crumb/search/seal.h>

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <stdlib.h>

struct crumb_seal {
    EVP_MAC_CTX *context;
};

struct crumb_seal *crumb_seal_create(const struct crumb_domain_key *key)
{
    char digest[] = "SHA256";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest, 0),
        OSSL_PARAM_construct_end(),
    };
    struct crumb_seal *seal = calloc(1, sizeof(*seal));
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    if (seal != NULL && hmac != NULL)
        seal->context = EVP_MAC_CTX_new(hmac);
    EVP_MAC_free(hmac);
    if (seal != NULL && seal->context != NULL &&
        EVP_MAC_init(seal->context, key->bytes, key->size, parameters) == 1)
        return seal;
    crumb_seal_free(seal);
    return NULL;
}

void crumb_seal_free(struct crumb_seal *seal)
{
    if (seal != NULL)
        EVP_MAC_CTX_free(seal->context);
    free(seal);
}

/* The field's size goes in first, so that no byte can pass from the field to the packet. */
static bool compute(struct crumb_seal *seal, struct crumb_bytes field, struct crumb_bytes wire,
                    uint8_t mac[EVP_MAX_MD_SIZE])
{
    const uint8_t size[2] = {(uint8_t)(field.size >> 8), (uint8_t)field.size};
    size_t mac_size;
    return EVP_MAC_init(seal->context, NULL, 0, NULL) == 1 &&
           EVP_MAC_update(seal->context, size, sizeof(size)) == 1 &&
           EVP_MAC_update(seal->context, field.at, field.size) == 1 &&
           EVP_MAC_update(seal->context, wire.at, wire.size) == 1 &&
           EVP_MAC_final(seal->context, mac, &mac_size, EVP_MAX_MD_SIZE) == 1;
}

void crumb_seal_write(struct crumb_seal *seal, struct crumb_writer *field, struct crumb_bytes wire)
{
    if (seal == NULL)
        return;
    uint8_t mac[EVP_MAX_MD_SIZE];
    field->at[CRUMB_WALKER_FLAGS_AT] |= CRUMB_WALKER_SEALED;
    if (compute(seal, crumb_written(field), wire, mac)) /* or else the peer drops and counts it */
        crumb_write_bytes(field, (struct crumb_bytes){mac, CRUMB_WALKER_MAC_BYTES});
}

bool crumb_seal_check(struct crumb_seal *seal, struct crumb_bytes *field, struct crumb_bytes wire)
{
    bool sealed = field->size > CRUMB_WALKER_FLAGS_AT &&
                  (field->at[CRUMB_WALKER_FLAGS_AT] & CRUMB_WALKER_SEALED) != 0;
    if (seal == NULL)
        return !sealed;
    if (!sealed || field->size < CRUMB_WALKER_MAC_BYTES)
        return false;
    uint8_t mac[EVP_MAX_MD_SIZE];
    field->size -= CRUMB_WALKER_MAC_BYTES;
    return compute(seal, *field, wire, mac) &&
           CRYPTO_memcmp(mac, field->at + field->size, CRUMB_WALKER_MAC_BYTES) == 0;
}
