/* What each of NFD's management modules offers: a table of verbs. */
#pragma once

#include "control/manage/state.h"

struct crumb_request {
    const struct crumb_face *face;
    const struct crumb_packet *interest;
    struct crumb_bytes argument;        /* the value of the component after the verb */
    struct crumb_parameters parameters; /* of a command that takes them */
    bool may_manage;                    /* it may act on other faces, strategies and the store */
};

struct crumb_response {
    enum crumb_status status;
    const char *text;
    struct crumb_parameters body; /* left out if no field is present */
    bool is_erase;                /* an allowed cs/erase, which the router answers */
    /* For `text` and `body` to point into. */
    struct crumb_error error;
    struct crumb_uri uri, local_uri;
    uint8_t strategy[64];
};

static inline void crumb_refuse(struct crumb_response *response, enum crumb_status status,
                                const char *text)
{
    response->status = status;
    response->text = text;
}

#define CRUMB_NOT_A_MANAGER "Not from this machine or from a network in registration.manage"

/* A verb has either a command or a dataset. */
struct crumb_verb {
    const char *module, *name;   /* NULL at the end of a table */
    unsigned required, optional; /* its ControlParameters; both 0 if it takes none */
    bool manages;                /* only a request with `may_manage` gets this far */
    /* `response` comes as 200, with no body. */
    void (*command)(struct crumb_manager *manager, const struct crumb_request *request,
                    struct crumb_response *response);
    /* False if the argument is malformed. */
    bool (*dataset)(struct crumb_manager *manager, const struct crumb_request *request,
                    struct crumb_writer *content);
};

extern const struct crumb_verb crumb_face_verbs[];
extern const struct crumb_verb crumb_route_verbs[];
extern const struct crumb_verb crumb_strategy_verbs[];
extern const struct crumb_verb crumb_status_verbs[];

/* The face that a command is about: that of its FaceId, or else its sender. After a refusal it is
 * NULL, and `unknown` is the status for an id that no face has. */
struct crumb_known_face *crumb_request_face(struct crumb_manager *manager,
                                            const struct crumb_request *request,
                                            enum crumb_status unknown,
                                            struct crumb_response *response);
