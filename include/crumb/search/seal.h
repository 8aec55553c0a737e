/* The MAC on search messages: HMAC-SHA256 of the walker field and the packet, cut to
 * CRUMB_WALKER_MAC_BYTES, at the end of the field. One thread uses each seal. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/wire/walker.h>

struct crumb_seal;

/* NULL if OpenSSL cannot make one. */
struct crumb_seal *crumb_seal_create(const struct crumb_domain_key *key);
void crumb_seal_free(struct crumb_seal *seal);

/* `seal` is NULL in a router with no key. */

/* Ends the walker field that `field` holds with its MAC. */
void crumb_seal_write(struct crumb_seal *seal, struct crumb_writer *field, struct crumb_bytes wire);
/* Takes the MAC off `field`. False if it is wrong, or missing, or there is no key for it. */
bool crumb_seal_check(struct crumb_seal *seal, struct crumb_bytes *field, struct crumb_bytes wire);
