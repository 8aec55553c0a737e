/* Every fixed bound. docs/reference/limits.md says what happens past each. */
#pragma once

/* Packets */
#define CRUMB_MAX_PACKET_BYTES 8800
#define CRUMB_MAX_TOKEN_BYTES 32
#define CRUMB_MAX_ENVELOPE_BYTES 1200 /* the longest walker, and every other field */
#define CRUMB_MAX_FRAGMENTS 400       /* as many as NFD sends */
#define CRUMB_MIN_MTU_BYTES 256
#define CRUMB_MAX_MTU_BYTES 9600
#define CRUMB_DEFAULT_LIFETIME_MS 4000
#define CRUMB_MAX_INTEREST_LIFETIME_MS 86400000
#define CRUMB_MAX_WAIT_MS 60000 /* of a search, and of a request in a study */

/* Threads and queues */
#define CRUMB_BURST 32
#define CRUMB_MAX_WORKERS 32
#define CRUMB_POOL_CACHE                                                                           \
    128 /* buffers that a thread keeps to itself, and up to half as many more */
#define CRUMB_INBOX_PACKETS 1024

/* Links */
#define CRUMB_MAX_LISTENERS 16
#define CRUMB_MAX_PORTS 8
#define CRUMB_MAX_LINKS 32
#define CRUMB_MAX_LOCAL_ADDRESSES 255 /* that a wildcard listener answers from */
#define CRUMB_REASSEMBLIES 64         /* per worker */
#define CRUMB_MOST_REASSEMBLIES 512
#define CRUMB_REASSEMBLY_MS 4000  /* from one fragment of a packet to the next */
#define CRUMB_UDP_PATHS 1024      /* whose MTU a socket remembers; a new one displaces another */
#define CRUMB_UDP_PATH_SECONDS 30 /* after which a path's MTU is found again */

/* Ports */
#define CRUMB_MIN_PORT_MTU_BYTES 576
#define CRUMB_MAX_NEIGHBOURS 1024    /* next hops of a port */
#define CRUMB_WAITING_PACKETS 128    /* for a next hop's MAC address, per worker and port */
#define CRUMB_NEIGHBOUR_WAIT_MS 1000 /* of each of those */
#define CRUMB_IP_REASSEMBLIES 64     /* per worker and port */
#define CRUMB_IP_REASSEMBLY_MS 500
#define CRUMB_SPREAD_FRAMES 512      /* passed between the workers that share a queue, each way */
#define CRUMB_MEMIF_CONNECTIONS 16   /* on one memif socket */
#define CRUMB_DPDK_LINES_A_MINUTE 20 /* of DPDK's log that are shown */
#define CRUMB_MAX_XDP_QUEUES 256
#define CRUMB_MAX_XDP_MTU_BYTES 3498 /* what fits a page beside the kernel's own needs */
#define CRUMB_XDP_DATAGRAMS 1024     /* whose later IP fragments the XDP program knows */

/* Stream connections */
#define CRUMB_MAX_STREAMS 4096
#define CRUMB_MAX_DIALED_STREAMS 64              /* of those, to upstreams */
#define CRUMB_STREAM_QUEUE_BYTES (1 << 20)       /* waiting for one, past which requests drop */
#define CRUMB_STREAM_MOST_QUEUE_BYTES (64 << 20) /* and past which answers do */
#define CRUMB_STREAM_SHARED_BYTES (512 << 20)    /* that all their queues take together */
#define CRUMB_WEBSOCKET_ORIGINS 32
#define CRUMB_WEBSOCKET_ORIGIN_BYTES 272    /* the longest host name, with a scheme and a port */
#define CRUMB_WEBSOCKET_REQUEST_BYTES 32768 /* of a handshake */
#define CRUMB_WEBSOCKET_HANDSHAKE_SECONDS 10

/* Management */
#define CRUMB_MAX_REGISTRATIONS 16384
#define CRUMB_MAX_FACE_REGISTRATIONS 1024 /* that a face makes for itself */
#define CRUMB_MAX_REGISTERED_FACES 1024   /* datagram faces that have given commands */
#define CRUMB_MAX_CREATED_FACES 1024
#define CRUMB_MAX_STRATEGY_CHOICES 4096
#define CRUMB_RECENT_SENDERS 4096          /* whose IncomingFaceId leads back to them */
#define CRUMB_KEPT_DATASETS 32             /* whose later segments can still be fetched */
#define CRUMB_MAX_DATASET_BYTES (64 << 20) /* of those together */
#define CRUMB_KEPT_FACE_EVENTS 1024
#define CRUMB_MAX_SUBSCRIBERS 256 /* Interests that wait for a face event */
#define CRUMB_MAX_NETWORKS 64     /* in an allow list */

/* Store and counters */
#define CRUMB_MIN_STORE_BYTES (1ULL << 16)
#define CRUMB_MAX_STORE_BYTES (1ULL << 37)
#define CRUMB_MAX_STORE_OBJECTS 500000000
#define CRUMB_MAX_CAP 1024
#define CRUMB_LEAST_DECAY 1e-6 /* ticks a second */
#define CRUMB_MOST_DECAY 1e4
#define CRUMB_LEAST_DEFAULT_COUNTERS 65536
#define CRUMB_EVICTION_SAMPLE 8
#define CRUMB_RECENCY_EVICTION_SAMPLE 32 /* while `rate: auto` goes by recency alone */
#define CRUMB_STEERING_OBJECTS 256       /* in each of the small stores that steer `rate: auto` */
#define CRUMB_MAX_PINS 1000000           /* names of one static policy */

/* The disk, and purges */
#define CRUMB_MIN_DISK_BYTES (1ULL << 20)
#define CRUMB_MAX_DISK_BYTES (1ULL << 44)
#define CRUMB_MAX_DISK_OBJECTS 16000000000
#define CRUMB_MAX_DISK_UPPER 15
#define CRUMB_MAX_PATH_BYTES 4096
#define CRUMB_DISK_SEGMENTS 4096          /* past that, the oldest goes */
#define CRUMB_DISK_WAITING_READS 8192     /* for each worker; further requests skip the disk */
#define CRUMB_DISK_DEPTH 128              /* reads under way, for each worker */
#define CRUMB_DISK_QUEUE_BYTES (32 << 20) /* waiting to be written; more is not */
#define CRUMB_DISK_STOP_SECONDS 10        /* to save the store; the rest is left out */
#define CRUMB_WAITING_PURGES 16           /* a further one is refused */
#define CRUMB_PURGE_COUNT 256             /* that a purge with a Count removes at once */
#define CRUMB_HELD_PREFIXES 16            /* purged of late; further ones share a shorter prefix */
#define CRUMB_PURGE_HOLD_SECONDS 30       /* for which peers are not asked for those */

/* Breadcrumbs and routes */
#define CRUMB_MAX_BREADCRUMBS (1 << 24)
#define CRUMB_MAX_ASKERS 1024   /* faces that wait on one breadcrumb */
#define CRUMB_SUPPRESSION_MS 10 /* a retransmission sooner than this is not forwarded */
#define CRUMB_MAX_ROUTES 4096
#define CRUMB_MAX_VIA 32     /* upstreams of one prefix */
#define CRUMB_MAX_GROUP 1024 /* the same, under `select: all` */
#define CRUMB_MAX_PREFIX_BYTES 1024

/* Guard */
#define CRUMB_GUARD_SOURCES 65536 /* rate limits; past that, sources share them */
#define CRUMB_GUARD_PROOFS                                                                         \
    4096                       /* sources whose limit is lifted; a new one displaces the oldest    \
                                */
#define CRUMB_MAX_VARIANTS 256 /* a face's breadcrumbs for one name, by digest or hint */

/* Selection */
#define CRUMB_MAX_SPREAD 16
#define CRUMB_MAX_WINDOW 10000
#define CRUMB_MAX_SELECTION_USERS 1000000 /* in a scenario; also servers, names and capacity */
#define CRUMB_MAX_SELECTION_STEPS 10000
#define CRUMB_MAX_SELECTION_VALUES 32 /* in a list of spreads or windows */

/* publish and get; docs/reference/content.md says what happens past each */
#define CRUMB_MAX_FILE_NAME_BYTES 4096  /* encoded, with the prefix and without the version */
#define CRUMB_PUBLISHED_FILES 512       /* whose version is remembered */
#define CRUMB_PUBLISHED_VERSIONS 1024   /* with former ones that are still being fetched */
#define CRUMB_FORMER_VERSION_SECONDS 60 /* that such a one is kept without a request */
#define CRUMB_MAX_LISTING_BYTES (16 << 20)
#define CRUMB_SECRET_SEARCH_ENTRIES 20000 /* of a folder, that are looked at for the warning */
#define CRUMB_PUBLISH_LOOKS 96            /* files whose version is being found */
#define CRUMB_PUBLISH_WAITING 4096        /* requests that wait for the source */
#define CRUMB_PUBLISH_CHANNELS 16         /* --listen and --announce together */
#define CRUMB_ORIGIN_BLOCKS 128           /* ranges of an HTTP origin in memory */
#define CRUMB_ORIGIN_BLOCK_BYTES (1 << 19)
#define CRUMB_ORIGIN_FILE_TRANSFERS 8 /* range requests under way for one file */
#define CRUMB_ORIGIN_DOWNLOADS 96     /* whole bodies that are served as they arrive */
#define CRUMB_ORIGIN_REDIRECTS 5
#define CRUMB_ORIGIN_ALIASES 32             /* validators known to stand for one version */
#define CRUMB_ORIGIN_MOST_PAUSE_SECONDS 600 /* a longer Retry-After counts as this */
#define CRUMB_GET_SPAN 2048         /* segments from the first missing to the last asked for */
#define CRUMB_GET_RESTARTS 3        /* with a new version of the file */
#define CRUMB_GET_BUSY_SECONDS 3600 /* that Congestion Nacks can put off --timeout */
#define CRUMB_GET_DEPTH 64          /* of folders within the one that is fetched */
#define CRUMB_LISTING_BYTES (64 << 20)

/* The gateway; docs/reference/fetching.md says what happens past each */
#define CRUMB_GATEWAY_CONNECTIONS 1024
#define CRUMB_GATEWAY_IDLE_SECONDS 60
#define CRUMB_GATEWAY_REQUEST_BYTES 65536 /* a request's head and the reply's, together */
#define CRUMB_GATEWAY_SPAN 512            /* as CRUMB_GET_SPAN, for each request */
#define CRUMB_GATEWAY_BUSY_SECONDS 300    /* as CRUMB_GET_BUSY_SECONDS */

/* Domain search */
#define CRUMB_MAX_PEERS 256
#define CRUMB_MAX_HOPS 255
#define CRUMB_SEARCH_BACKLOG 256 /* with more in its queue, the control thread is behind */
#define CRUMB_HELD_WALKERS 256   /* waiting for their next jump, under search.jump_rate */
#define CRUMB_MAX_WALKERS 16     /* that one search sends at once */
/* Searches that a router remembers. A new one displaces the oldest of a few, which then times out.
 */
#define CRUMB_SEARCH_RECORDS 4096
#define CRUMB_SEARCH_WAYS 4
#define CRUMB_MAX_TRAIL_BYTES (1 << 30)      /* a trail is 8 bytes, and displaces an older one */
#define CRUMB_DEFAULT_TRAIL_BYTES (16 << 20) /* at most */
#define CRUMB_MAX_SUMMARY_BYTES (1 << 20)    /* a fuller summary has more false positives */
#define CRUMB_SUMMARY_PIECE_BYTES 1024
#define CRUMB_SCAN_NAMES 256 /* that one control step adds to a summary */
#define CRUMB_MIN_KEY_BYTES 16
#define CRUMB_MAX_KEY_BYTES 256

/* Host names among upstreams and peers */
#define CRUMB_MAX_HOSTS 1024         /* different ones; a file with more is refused */
#define CRUMB_MAX_HOST_ADDRESSES 512 /* of one name; the highest are left out */
#define CRUMB_LOOKUP_WAIT_MS 2000    /* a later answer is taken at the next round */

/* HTTP */
#define CRUMB_HTTP_CONNECTIONS 128
#define CRUMB_HTTP_IDLE_SECONDS 10
#define CRUMB_HTTP_REQUEST_BYTES 32768

/* What a router shows of itself */
#define CRUMB_SKETCH_NAMES 512 /* followed to find the most requested; the lowest gives way */
#define CRUMB_TOP_NAMES 20     /* of those, shown */
#define CRUMB_SHOWN_NAME_CHARACTERS 127 /* a longer name is cut, and ends in "..." */
#define CRUMB_SHOWN_ROUTES 256          /* later ones are counted, but not listed */
#define CRUMB_HISTORY_SECONDS 300       /* older ones are forgotten */
#define CRUMB_PEER_SILENCE_SECONDS                                                                 \
    5                         /* with no keep-alive for this long, a peer is shown as down         \
                               */
#define CRUMB_STALL_SECONDS 5 /* a thread that has not turned for this long fails /healthz */

/* Router and scenario files */
#define CRUMB_MAX_FILE_BYTES (4 << 20)
#define CRUMB_MAX_FILE_DEPTH 16
#define CRUMB_MAX_FILE_VALUES 100000 /* with every alias written out */
#define CRUMB_MAX_FILE_ANCHORS 256

/* Scenarios */
#define CRUMB_MAX_TIERS 32
#define CRUMB_MAX_DOMAIN_ROUTERS 100000
#define CRUMB_MAX_TIER_ROUTERS 10000000
#define CRUMB_MAX_NAMES 1000000000
#define CRUMB_LEAST_RATE 1e-6 /* requests a second, of users or of the origin */
#define CRUMB_MOST_RATE 1e9
#define CRUMB_MAX_MEAN_JUMPS 100000 /* search.jump_rate times search.time */
#define CRUMB_SIM_ROUTERS 200000
#define CRUMB_COUNTED_LINKS 1048576 /* the busiest link is that of the first so many in use */
#define CRUMB_MAX_SWEEP_POINTS 500  /* values of one --sweep */
#define CRUMB_MAX_CURVE_POINTS 64   /* sizes that `crumb curve` simulates */
#define CRUMB_MAX_PLAN_TIERS 8      /* the work grows with their square */
#define CRUMB_LAB_ROUTERS 20000
#define CRUMB_LAB_REQUESTS 1048576 /* under way at once */
#define CRUMB_ORIGIN_QUEUE 4096    /* mean service times of waiting, in sim and lab */
/* A link is overloaded once Data waits for longer than both of these. */
#define CRUMB_LINK_QUEUE_SECONDS 5
#define CRUMB_LINK_QUEUE_OBJECTS 4096
#define CRUMB_CENTRALITY_STEPS 2e8 /* past which paths are counted from a sample of the nodes */
#define CRUMB_MAX_CENTRALITY 250   /* it travels in one byte, above the other marks */

/* Topology files and graphs. Past any of these, the scenario is rejected. */
#define CRUMB_MAX_GRAPH_FILE_BYTES (64 << 20)
#define CRUMB_MAX_GRAPH_LINKS 8000000
#define CRUMB_MAX_ORIGINS 64
#define CRUMB_MAX_MOVES 256         /* of one origin */
#define CRUMB_MAX_ORIGIN_PLACES 256 /* routers that an origin is ever attached to */
#define CRUMB_MAX_GRAPH_STEPS                                                                      \
    4000000000 /* of the model of independent caches: some tens of seconds */
#define CRUMB_MAX_NODE_NAME_BYTES 120
#define CRUMB_MAX_TITLE_LINES 8 /* above an edge list's header */

/* Traces */
#define CRUMB_TRACE_LINE_BYTES 65536    /* a line this long counts as broken */
#define CRUMB_TRACE_COLUMNS 256         /* and so does a row with more fields */
#define CRUMB_TRACE_TITLE_ROWS 32       /* that are searched for a header */
#define CRUMB_TRACE_SAMPLE_BYTES 262144 /* from which the format is told */
#define CRUMB_TRACE_ZSTD_WINDOW_BITS 30 /* a file that needs a larger window is refused */
#define CRUMB_TRACE_ROW_BLOCKS 1048576  /* a row of a block trace with more is broken */
#define CRUMB_MAX_TRACE_OBJECT_BYTES (UINT64_C(1) << 40) /* a larger size is not one */
#define CRUMB_MAX_TRACE_SECONDS 900000000 /* from the first time to the last; more is refused */

/* Live check */
#define CRUMB_CHECK_NAMES 16384   /* the sample of names that it follows */
#define CRUMB_REPLAY_OBJECTS 2048 /* in each of the replay's stores; more narrow its sample */
