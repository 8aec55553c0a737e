#include "digests.h"

#if __has_include(<intel-ipsec-mb.h>)
#include <intel-ipsec-mb.h>

#define LANES 16
/* Lanes that stay empty take their time too. */
#define LEAST_LANES 6

/* Returns how many of the packets, from the first, it has checked. */
static unsigned check_abreast(struct crumb_digests *digests, const struct crumb_packet *packets,
                              unsigned count, bool *holds)
{
    if (count < LEAST_LANES)
        return 0;
    IMB_MGR *engine = digests->engine;
    if (engine == NULL) {
        engine = digests->engine = alloc_mb_mgr(0);
        if (engine == NULL)
            return 0;
        init_mb_mgr_auto(engine, NULL);
    }
    if (imb_get_errno(engine) != 0) /* as on a processor without AES instructions */
        return 0;
    count = CRUMB_MIN(count, LANES);
    uint8_t found[LANES][CRUMB_DIGEST_BYTES] = {0};
    struct crumb_bytes signatures[LANES] = {0};
    for (unsigned i = 0; i < count; i++) {
        if (packets[i].kind != CRUMB_DATA)
            continue;
        struct crumb_bytes part = crumb_data_signed_part(&packets[i], &signatures[i]);
        *IMB_GET_NEXT_JOB(engine) = (IMB_JOB){
            .cipher_mode = IMB_CIPHER_NULL,
            .cipher_direction = IMB_DIR_ENCRYPT,
            .chain_order = IMB_ORDER_HASH_CIPHER,
            .hash_alg = IMB_AUTH_SHA_256,
            .src = part.at,
            .msg_len_to_hash_in_bytes = part.size,
            .auth_tag_output = found[i],
            .auth_tag_output_len_in_bytes = CRUMB_DIGEST_BYTES,
        };
        IMB_SUBMIT_JOB(engine);
    }
    bool is_done = true;
    for (const IMB_JOB *job; (job = IMB_FLUSH_JOB(engine)) != NULL;)
        is_done &= job->status == IMB_STATUS_COMPLETED;
    for (unsigned i = 0; i < count; i++)
        holds[i] =
            crumb_bytes_equal(signatures[i], (struct crumb_bytes){found[i], sizeof(found[i])});
    return is_done ? count : 0;
}
#endif

void crumb_digests_check(struct crumb_digests *digests, const struct crumb_packet *packets,
                         unsigned count, bool *holds)
{
    unsigned done = 0;
#ifdef LANES
    for (unsigned more;
         (more = check_abreast(digests, packets + done, count - done, holds + done));)
        done += more;
#else
    (void)digests;
#endif
    for (; done < count; done++)
        holds[done] = packets[done].kind == CRUMB_DATA && crumb_data_digest_holds(&packets[done]);
}

void crumb_digests_clear(struct crumb_digests *digests)
{
#ifdef LANES
    if (digests->engine != NULL)
        free_mb_mgr(digests->engine);
#endif
    digests->engine = NULL;
}
