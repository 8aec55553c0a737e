/* The pipeline to one server: which segment to ask for next, and when. It does no input or output.
 *
 * Losses are found as in RACK-TLP (RFC 8985). The window grows as TCP's does. A loss takes off the
 * share of it that the round trip shows to be standing in a queue, as in H-TCP, so random loss on
 * an idle path costs little. That matters because one lost fragment loses a whole segment.
 * Interests are paced, since a short queue cannot take their replies in a burst. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>

#include <sys/queue.h>

struct crumb_ask {
    TAILQ_ENTRY(crumb_ask) link;
    uint64_t segment;
    uint64_t first_sent_ns, sent_ns;
    uint64_t order; /* of its last sending, among all; 0 if no reply is awaited */
    uint32_t sends;
    uint32_t damaged; /* replies that failed their digest */
    bool is_lost;     /* it has left the window, and is soon sent again */
    bool is_untimed;  /* its reply may have waited for the reader */
};

TAILQ_HEAD(crumb_asks, crumb_ask);

struct crumb_flow {
    struct crumb_asks awaited, lost; /* each in the order of sending */
    unsigned awaited_count;
    uint64_t next; /* the first segment that has not been asked for */
    uint64_t sent_order, answered_order, cut_order;
    double window, threshold, most_window;
    double uncut_window; /* before the last cut */
    double loss_share;   /* of the last 64 or so Interests */
    uint64_t least_round_trip_ns;
    uint64_t paced_ns;                    /* no Interest goes before this */
    bool is_held_back;                    /* by that alone */
    uint64_t round_trip_ns, deviation_ns; /* smoothed as in RFC 6298; 0 until measured */
    uint64_t straggle_ns;  /* how late some replies have been, as misses among hits are */
    uint64_t straggled_ns; /* when the last was */
    uint64_t probed_ns;    /* or when the last reply came */
    unsigned probes;       /* since the last reply */
    struct crumb_ask asks[CRUMB_GET_SPAN]; /* by segment */
};

/* The segments that are still wanted: from `first` up to but not including `end`, which are at most
 * CRUMB_GET_SPAN apart. */
struct crumb_wanted {
    uint64_t first, end;
};

void crumb_flow_start(struct crumb_flow *flow, unsigned most_window);

/* Whether an Interest is to be sent now, and for which segment. Call it until it says no. */
bool crumb_flow_next(struct crumb_flow *flow, struct crumb_wanted wanted, uint64_t now_ns,
                     uint64_t *segment);
/* When crumb_flow_next will have more, if no reply comes first. */
uint64_t crumb_flow_due_ns(const struct crumb_flow *flow);

/* Nobody has read replies for so long, which is no fault of the path. */
void crumb_flow_note_pause(struct crumb_flow *flow, uint64_t pause_ns);

/* NULL if no reply for `segment` is awaited. */
struct crumb_ask *crumb_flow_find(struct crumb_flow *flow, uint64_t segment);
void crumb_flow_note_data(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns);
/* It stays awaited. Returns how many of its replies have been damaged. */
unsigned crumb_flow_note_damage(struct crumb_flow *flow, struct crumb_ask *ask);
/* The reply to `ask` had a congestion mark, or was a Congestion Nack. Comes before note_data. */
void crumb_flow_note_congestion(struct crumb_flow *flow, const struct crumb_ask *ask);
