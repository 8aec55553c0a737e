#include "next_hops.h"

/* Why the Interest may not go to `via`, or CRUMB_OK. */
static CRUMB_INLINE enum crumb_stat check_via(const struct crumb_packet *interest,
                                              const struct crumb_face *from,
                                              const struct crumb_face *via)
{
    if (CRUMB_UNLIKELY(crumb_face_equal(via, from)))
        return CRUMB_DROP_NO_ROUTE;
    if ((via->flags & CRUMB_FACE_LOCAL) != 0)
        return CRUMB_OK;
    enum crumb_scope scope = crumb_scope_of(interest->name);
    if (scope == CRUMB_SCOPE_HOST ||
        (scope == CRUMB_SCOPE_HOP && (from->flags & CRUMB_FACE_LOCAL) == 0))
        return CRUMB_DROP_SCOPE;
    const uint8_t *hop_limit = interest->interest.hop_limit;
    return hop_limit != NULL && *hop_limit <= 1 ? CRUMB_DROP_HOP_LIMIT : CRUMB_OK;
}

bool crumb_may_go(const struct crumb_packet *interest, const struct crumb_face *from,
                  const struct crumb_face *to)
{
    return check_via(interest, from, to) == CRUMB_OK;
}

/* From the route of `name` on to its fallbacks, until one has an upstream for the Interest. */
static CRUMB_INLINE enum crumb_stat follow(const struct crumb_routes *routes,
                                           struct crumb_bytes name,
                                           const struct crumb_packet *interest,
                                           const struct crumb_face *from,
                                           struct crumb_next_hops *hops)
{
    enum crumb_stat why_not = CRUMB_DROP_NO_ROUTE;
    const struct crumb_route *longest = crumb_routes_match(routes, name, SIZE_MAX);
    for (const struct crumb_route *route = longest; route != NULL; route = route->fallback) {
        unsigned allowed = 0;
        for (unsigned i = 0; i < route->via_count; i++) {
            enum crumb_stat verdict = check_via(interest, from, &route->via[i]);
            if (CRUMB_LIKELY(verdict == CRUMB_OK))
                allowed |= 1U << i;
            else if (verdict != CRUMB_DROP_NO_ROUTE)
                why_not = verdict;
        }
        if (CRUMB_LIKELY(allowed != 0)) {
            *hops = (struct crumb_next_hops){route, allowed, false};
            return CRUMB_OK;
        }
    }
    *hops = (struct crumb_next_hops){.route = longest};
    return why_not;
}

static CRUMB_INLINE enum crumb_stat follow_name(const struct crumb_routes *routes,
                                                const struct crumb_packet *interest,
                                                const struct crumb_face *from,
                                                struct crumb_next_hops *hops)
{
    /* A route may name the digest too. */
    const size_t digest_size = interest->interest.digest != NULL ? 2 + CRUMB_DIGEST_BYTES : 0;
    return follow(routes,
                  (struct crumb_bytes){interest->name.at, interest->name.size + digest_size},
                  interest, from, hops);
}

/* The first name of the hint that has a route decides, and the default route serves if none has its
 * own. A hint whose route leads only back to the sender names this very network, so the Interest
 * goes on by its name and without the hint, as NFD does in a producer's region. */
CRUMB_COLD static enum crumb_stat follow_hint(const struct crumb_routes *routes,
                                              const struct crumb_packet *interest,
                                              const struct crumb_face *from, bool by_name,
                                              struct crumb_next_hops *hops)
{
    struct crumb_bytes rest = interest->interest.hint;
    struct crumb_tlv element;
    struct crumb_next_hops by_default = {0};
    bool has_arrived = by_name;
    while (!has_arrived && crumb_tlv_next(&rest, &element)) {
        if (element.type != CRUMB_TLV_NAME)
            continue;
        const struct crumb_route *longest = crumb_routes_match(routes, element.value, SIZE_MAX);
        enum crumb_stat verdict = follow(routes, element.value, interest, from, hops);
        if (verdict != CRUMB_OK && verdict != CRUMB_DROP_NO_ROUTE)
            continue;
        if (longest != NULL && longest->prefix.size > 0 && hops->route == longest &&
            verdict == CRUMB_OK)
            return CRUMB_OK;
        if (verdict == CRUMB_OK)
            by_default = *hops;
        else if (longest != NULL && longest->via_count > 0)
            has_arrived = true;
    }
    if (!has_arrived && by_default.route != NULL) {
        *hops = by_default;
        return CRUMB_OK;
    }
    enum crumb_stat verdict = follow_name(routes, interest, from, hops);
    hops->without_hint = has_arrived;
    return verdict;
}

enum crumb_stat crumb_find_next_hops(const struct crumb_routes *routes,
                                     const struct crumb_packet *interest,
                                     const struct crumb_face *from, bool by_name,
                                     struct crumb_next_hops *hops)
{
    if (CRUMB_UNLIKELY(interest->interest.hint.size > 0))
        return follow_hint(routes, interest, from, by_name, hops);
    return follow_name(routes, interest, from, hops);
}

unsigned crumb_unasked(const struct crumb_next_hops *hops, struct crumb_breadcrumb *breadcrumb)
{
    unsigned unasked = hops->allowed;
    for (unsigned i = 0; i < hops->route->via_count; i++) {
        if (crumb_record_find(crumb_out_records(breadcrumb), &hops->route->via[i]) != NULL)
            unasked &= ~(1U << i);
    }
    return unasked;
}
