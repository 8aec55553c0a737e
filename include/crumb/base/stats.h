/* The one table of statistics. Each list yields an enum and the keys and help of every exporter. */
#pragma once

#include <crumb/base/base.h>

/* X(ID, key, help). A dot in a key nests it in JSON. */
#define CRUMB_EVENTS(X)                                                                            \
    X(REQUESTS, "requests", "Interests received, not counting walkers and commands")               \
    X(HITS, "hits", "Requests answered from the store")                                            \
    X(SEARCH_HITS, "search_hits", "Requests answered by a domain peer")                            \
    X(AGGREGATED, "aggregated", "Requests that joined a breadcrumb")                               \
    X(FORWARDED, "forwarded", "Requests sent upward")                                              \
    X(REFUSED, "refused", "Requests dropped or Nacked here; each also has a drop reason")          \
    X(DATA_RECEIVED, "data_received", "Data packets that met a breadcrumb")                        \
    X(NACKS_RECEIVED, "nacks_received", "Nacks that met a breadcrumb")                             \
    X(EXPIRED, "expired", "Breadcrumbs that expired unanswered")                                   \
    X(HIT_BYTES, "traffic.hit_bytes", "Bytes of the Data that answered hits")                      \
    X(FETCHED_BYTES, "traffic.fetched_bytes", "Bytes of the Data that met a breadcrumb")           \
    X(FAILOVERS, "upstreams.failovers", "Times that a request moved on to another upstream")       \
    X(PROBES, "upstreams.probes", "Copies of requests sent to upstreams that are down")            \
    X(UPSTREAMS_FAILED, "upstreams.failed", "Times that an upstream was found to be down")         \
    X(UPSTREAMS_RETURNED, "upstreams.returned", "Times that one that was down answered again")     \
    X(STORED, "store.stored", "Objects written to the store")                                      \
    X(EVICTED, "store.evicted", "Objects evicted to make room")                                    \
    X(EVICTED_SURPLUS, "store.evicted_surplus", "Counts above policy.upper of those evicted")      \
    X(DECAYED, "store.decayed", "Objects evicted because their counter fell")                      \
    X(NOT_STORED, "store.no_room", "Admitted objects that found no room")                          \
    X(NOT_PLACED, "store.not_placed", "Data that the placement left to other routers")             \
    X(COUNTERS_DROPPED, "store.counters_dropped", "Counters dropped from a full table")            \
    X(PURGED, "store.purged", "Objects removed by a purge")                                        \
    X(DISK_HITS, "store.disk.hits", "Hits that were read from the disk")                           \
    X(DISK_SKIPPED, "store.disk.skipped", "Requests that went on because the disk was too slow")   \
    X(DISK_RESTORED, "store.disk.restored", "Objects read back into memory after a start")         \
    X(DISK_WRITTEN, "store.disk.written", "Objects written to the disk")                           \
    X(DISK_WRITTEN_BYTES, "store.disk.written_bytes", "Bytes written to the disk")                 \
    X(DISK_NOT_WRITTEN, "store.disk.not_written", "Objects that the disk did not take")            \
    X(DISK_ERRORS, "store.disk.errors", "Reads and writes that failed, as on a full disk")         \
    X(DISK_DAMAGED, "store.disk.damaged", "Records that were torn or damaged")                     \
    X(SEARCHES, "search.started", "Domain searches started")                                       \
    X(SEARCHES_SKIPPED, "search.skipped", "Searches skipped because the control thread is behind") \
    X(SEARCHES_ENDED, "search.ended", "Searches that found nothing, and said so in time")          \
    X(SEARCHES_TIMED_OUT, "search.timed_out", "Searches that ran out of time")                     \
    X(WALKERS_RECEIVED, "search.walkers_received", "Walkers received from peers")                  \
    X(WALKERS_ANSWERED, "search.walkers_answered", "Walkers answered from the store")              \
    X(WALKERS_SENT, "search.walkers_sent", "Walkers sent to peers")                                \
    X(SEARCH_DUPLICATES, "search.duplicates", "Search messages that asked or said nothing new")    \
    X(PIECES_SENT, "search.pieces_sent", "Pieces of this router's summary sent to peers")          \
    X(PIECES_RECEIVED, "search.pieces_received", "Pieces of peers' summaries received")            \
    X(COMMANDS, "registration.commands", "Commands received")                                      \
    X(STREAMS_CLOSED, "faces.streams_closed", "Stream connections that ended")                     \
    X(CHALLENGES, "guard.challenges", "Challenges sent to sources that neared guard.rate")         \
    X(PROOFS, "guard.proofs", "Challenges that came back, which lifted a source's limit")          \
    X(FACES_IDLED, "faces.idle_closed", "Registered datagram faces closed for silence")            \
    X(PORT_ANSWERS, "ports.answers", "ARP requests, neighbour solicitations and pings answered")   \
    X(PORT_SOLICITATIONS, "ports.solicitations", "ARP requests and neighbour solicitations sent")  \
    X(PORT_REASSEMBLED, "ports.reassembled", "Datagrams put together from IP fragments")           \
    X(XDP_REDIRECTED, "xdp.redirected", "Frames that the XDP program gave to the workers")         \
    X(XDP_PASSED, "xdp.passed", "Other frames, which it left to the kernel")                       \
    X(XDP_NO_SOCKET, "xdp.no_socket", "NDN frames left to the kernel on a queue with no socket")   \
    X(RELOADS, "reload.done", "Times that the file was read again and put in force")               \
    X(RELOADS_FAILED, "reload.failed", "Reloads that kept the old settings")                       \
    X(HOST_CHANGES, "hosts.changes", "Times that new addresses of host names were put in force")   \
    X(SAMPLES_LOST, "model.samples_lost", "Reports for the live check that found no room")         \
    X(PACKETS_RECEIVED, "packets.received", "NDN packets and fragments received")                  \
    X(PACKETS_SENT, "packets.sent", "NDN packets and fragments handed to a link")

#define CRUMB_DROPS(X)                                                                             \
    X(MALFORMED, "malformed", "Not a valid Interest, Data or LpPacket")                            \
    X(OVERSIZED, "oversized", "Longer than a packet may be")                                       \
    X(EMPTY_NAME, "empty_name", "An Interest with no name component")                              \
    X(UNKNOWN_FIELD, "unknown_field", "An NDNLPv2 field that may not be ignored")                  \
    X(BAD_FRAGMENT, "bad_fragment", "A fragment that is out of bounds or fits no other")           \
    X(REASSEMBLY_FULL, "reassembly_full", "No room to reassemble another packet")                  \
    X(REASSEMBLY_TIMEOUT, "reassembly_timeout", "The other fragments did not come")                \
    X(BAD_FRAME, "bad_frame", "Ethernet, IP, UDP, ARP or ICMP headers that are not valid")         \
    X(BAD_CHECKSUM, "bad_checksum", "A wrong IP, UDP or ICMP checksum")                            \
    X(OTHER_TRAFFIC, "other_traffic", "A frame for another address, VLAN, protocol or UDP port")   \
    X(IP_FRAGMENT, "ip_fragment",                                                                  \
      "An IP fragment that fits no other, or found no room or came late")                          \
    X(NO_NEIGHBOUR, "no_neighbour", "The next hop did not answer ARP or neighbour discovery")      \
    X(HOP_LIMIT, "hop_limit", "HopLimit ran out")                                                  \
    X(SCOPE, "scope", "A /localhost or /localhop name outside its scope")                          \
    X(LOOP, "loop", "The same name and nonce came from another face")                              \
    X(NO_ROUTE, "no_route", "No route leads to the name")                                          \
    X(BREADCRUMBS_FULL, "breadcrumbs_full", "No room for another breadcrumb or asker")             \
    X(FACE_SHARE, "face_share", "The face holds its share of the breadcrumbs already")             \
    X(NOT_ALLOWED, "not_allowed", "A packet from an address outside guard.allow")                  \
    X(RATE_LIMITED, "rate_limited", "A packet from an address that is over guard.rate")            \
    X(UNSOLICITED_DATA, "unsolicited_data", "Data from a face that was not asked for it")          \
    X(UNSOLICITED_NACK, "unsolicited_nack", "A Nack for no Interest that was sent there")          \
    X(NOT_LISTENING, "not_listening", "An Interest on a socket that only reaches upstreams")       \
    X(BAD_WALKER, "bad_walker", "A walker field that does not parse")                              \
    X(BAD_MAC, "bad_mac", "A search message whose MAC is wrong, missing or unexpected")            \
    X(FOREIGN_WALKER, "foreign_walker", "A walker from, or for, a router that is no peer")         \
    X(LATE_WALKER, "late_walker", "A walker, or the end of a walk, after its time")                \
    X(STREAM_GARBAGE, "stream_garbage", "A connection ended for bytes that are no packet")         \
    X(WEBSOCKET_REFUSED, "websocket_refused", "A WebSocket handshake that is wrong or too slow")   \
    X(WEBSOCKET_ORIGIN, "websocket_origin", "A WebSocket from a page outside websocket.origins")   \
    X(STREAM_FULL, "stream_full", "The other end of a connection does not read")                   \
    X(STREAM_CLOSED, "stream_closed", "The connection has ended, or cannot be made")               \
    X(FACES_FULL, "faces_full", "No room for another connection or registered face")               \
    X(REGISTRATIONS_FULL, "registrations_full", "No room for another registration")                \
    X(COMMAND_DENIED, "command_denied", "A command from a network that may not register")          \
    X(SUBSCRIBERS_FULL, "subscribers_full", "No room for another Interest for face events")        \
    X(BAD_COMMAND, "bad_command", "A command that is unknown or does not parse")                   \
    X(CONTROL_BUSY, "control_busy", "The control thread's queue was full")                         \
    X(WORKER_BUSY, "worker_busy", "Another worker's queue was full")                               \
    X(RECEIVE_FULL, "receive_full", "A socket or device had no room for what arrived")             \
    X(NO_BUFFER, "no_buffer", "The packet buffers ran out")                                        \
    X(SEND_FAILED, "send_failed", "A transmit queue or socket did not take the packet")

#define CRUMB_GAUGES(X)                                                                            \
    X(STORE_OBJECTS, "store.objects", "Objects in the store")                                      \
    X(STORE_BYTES, "store.bytes", "Store memory that objects take")                                \
    X(STORE_CAPACITY_BYTES, "store.capacity_bytes", "Store memory that objects may take")          \
    X(DISK_OBJECTS, "store.disk.objects", "Objects on the disk")                                   \
    X(DISK_BYTES, "store.disk.bytes", "Disk space in use")                                         \
    X(DISK_CAPACITY_BYTES, "store.disk.capacity_bytes", "Disk space that may be used")             \
    X(DISK_INDEX_BYTES, "store.disk.index_bytes", "Memory for the disk's index and counters")      \
    X(DISK_LOADING, "store.disk.loading", "1 while the disk's index is being loaded")              \
    X(STREAMS, "faces.streams", "Open stream connections")                                         \
    X(REGISTERED_FACES, "faces.registered", "Faces that have registered a prefix")                 \
    X(REGISTRATIONS, "registration.routes", "Registered routes")                                   \
    X(NEIGHBOURS, "search.neighbours", "Peers that were found among the neighbours")               \
    X(UPSTREAMS_LEFT_OUT, "upstreams.left_out", "Next hops that a full route has no room for")     \
    X(PREFIXES, "prefixes", "Prefixes that have a route")                                          \
    X(UPSTREAMS_DOWN, "upstreams.down", "Upstreams that are down, counted once for each route")    \
    X(HOSTS_UNRESOLVED, "hosts.unresolved", "Host names whose last look-up gave no address")       \
    X(COUNTERS, "counters", "Names that have a counter")                                           \
    X(BREADCRUMBS, "breadcrumbs", "Breadcrumbs waiting for Data")

#define CRUMB_EVENT_ID(id, key, help) CRUMB_STAT_##id,
#define CRUMB_DROP_ID(id, key, help) CRUMB_DROP_##id,
#define CRUMB_GAUGE_ID(id, key, help) CRUMB_GAUGE_##id,

enum crumb_stat {
    CRUMB_OK, /* no drop: what a check returns for a good packet */
    CRUMB_EVENTS(CRUMB_EVENT_ID) CRUMB_DROPS(CRUMB_DROP_ID) CRUMB_GAUGES(CRUMB_GAUGE_ID) CRUMB_STATS
};

/* One thread writes each set, and any thread may read it. A router's figure is the sum of its
 * sets, for gauges too. */
struct crumb_stats {
    uint64_t values[CRUMB_STATS];
};

/* A gauge goes down by a negative amount. */
static inline void crumb_add(struct crumb_stats *stats, enum crumb_stat stat, int64_t amount)
{
    CRUMB_POKE(stats->values[stat], stats->values[stat] + (uint64_t)amount);
}

static inline void crumb_count(struct crumb_stats *stats, enum crumb_stat stat)
{
    crumb_add(stats, stat, 1);
}
