/* An Interest for management: who may send it, which verb it names, and the reply. */
#include "control/manage/lifecycle.h"
#include "control/manage/neighbours.h"
#include "module.h"

#include <crumb/manage/manager.h>

static bool names(const struct crumb_request_name *name, const char *module, const char *verb)
{
    return crumb_bytes_equal(name->module, crumb_text_bytes(module)) &&
           crumb_bytes_equal(name->verb, crumb_text_bytes(verb));
}

static const struct crumb_verb *find_verb(const struct crumb_request_name *name)
{
    const struct crumb_verb *const tables[] = {crumb_route_verbs, crumb_face_verbs,
                                               crumb_strategy_verbs, crumb_status_verbs};
    for (size_t i = 0; i < CRUMB_LENGTH(tables); i++) {
        for (const struct crumb_verb *verb = tables[i]; verb->module != NULL; verb++) {
            if (names(name, verb->module, verb->name))
                return verb;
        }
    }
    return NULL;
}

/* What is wrong with the command's ControlParameters, or NULL. */
static const char *read_parameters(const struct crumb_verb *verb, struct crumb_request *request)
{
    if ((verb->required | verb->optional) == 0)
        return NULL;
    if (!crumb_parameters_parse(request->argument, &request->parameters))
        return "The command needs well-formed ControlParameters";
    unsigned present = request->parameters.present;
    if ((verb->required & ~present) != 0)
        return "The ControlParameters lack a field that the command needs";
    if ((present & ~(verb->required | verb->optional)) != 0)
        return "The ControlParameters have a field that the command does not take";
    if ((verb->optional & CRUMB_HAS_MASK) != 0 &&
        ((present & CRUMB_HAS_FLAGS) != 0) != ((present & CRUMB_HAS_MASK) != 0))
        return "Flags and Mask go together";
    return NULL;
}

static void run_command(struct crumb_manager *manager, const struct crumb_verb *verb,
                        struct crumb_request *request, struct crumb_response *response)
{
    const char *problem = read_parameters(verb, request);
    if (verb->manages && !request->may_manage)
        crumb_refuse(response, CRUMB_STATUS_DENIED, CRUMB_NOT_A_MANAGER);
    else if (problem != NULL)
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, problem);
    else
        verb->command(manager, request, response);
}

/* False if it has refused the request instead. */
static bool send_dataset(struct crumb_manager *manager, const struct crumb_verb *verb,
                         const struct crumb_request *request, const struct crumb_asker *asker,
                         struct crumb_response *response)
{
    const struct crumb_packet *interest = request->interest;
    struct crumb_writer content = {0};
    if (crumb_datasets_serve(&manager->datasets, &manager->outbox, asker, interest))
        return true;
    if (!interest->interest.can_be_prefix)
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "A dataset is asked for with CanBePrefix");
    else if (!verb->dataset(manager, request, &content))
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "The filter is malformed");
    else if (!crumb_datasets_publish(&manager->datasets, &manager->outbox, asker, interest->name,
                                     &content, crumb_manager_unix_ms(manager), manager->now_ns))
        crumb_refuse(response, CRUMB_STATUS_FULL, "The dataset, or its name, is too long");
    return response->status == CRUMB_STATUS_OK;
}

static void respond(struct crumb_manager *manager, const struct crumb_request *request,
                    const struct crumb_asker *asker, const struct crumb_response *response)
{
    /* A bound that was reached has been counted by its name, and a face that exists is no fault. */
    if (response->status == CRUMB_STATUS_DENIED)
        crumb_count(manager->stats, CRUMB_DROP_COMMAND_DENIED);
    else if (response->status != CRUMB_STATUS_OK && response->status != CRUMB_STATUS_FULL &&
             (response->body.present & CRUMB_HAS_URI) == 0)
        crumb_count(manager->stats, CRUMB_DROP_BAD_COMMAND);
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    crumb_response_write(&wire, request->interest->name, response->status, response->text,
                         response->body.present != 0 ? &response->body : NULL);
    crumb_outbox_send(&manager->outbox, asker, &wire);
}

/* Fills in `may_manage`, and refuses a sender that may do nothing. */
static bool admit(struct crumb_manager *manager, struct crumb_request *request,
                  struct crumb_response *response)
{
    const struct crumb_registration_config *config = &manager->file.registration;
    struct crumb_ip ip = crumb_face_ip(request->face);
    request->may_manage = (request->face->flags & CRUMB_FACE_THIS_MACHINE) != 0 ||
                          crumb_networks_hold(&config->manage, &ip);
    /* The face of a group does not say who sent the command. */
    if ((request->face->flags & CRUMB_FACE_GROUP) != 0 ||
        (!request->may_manage && !crumb_networks_hold(&config->allow, &ip)))
        crumb_refuse(response, CRUMB_STATUS_DENIED,
                     "Not from this machine or from a network in registration.allow");
    else if (!manager->is_active && !crumb_lifecycle_start(manager))
        crumb_refuse(response, CRUMB_STATUS_FULL, "The router has no memory for management");
    return response->status == CRUMB_STATUS_OK;
}

bool crumb_manager_serve(struct crumb_manager *manager, const struct crumb_face *face,
                         const struct crumb_packet *interest, uint64_t now_ns,
                         struct crumb_parameters *erase)
{
    manager->now_ns = now_ns;
    if (crumb_is_greeting(interest->name)) {
        crumb_neighbours_hear(manager, face);
        return false;
    }
    crumb_count(manager->stats, CRUMB_STAT_COMMANDS);
    const struct crumb_request_name name = crumb_request_name_split(interest->name);
    const struct crumb_asker asker = crumb_asker_of(face, interest);
    const struct crumb_verb *verb = find_verb(&name);
    struct crumb_request request = {face, interest, .argument = name.argument};
    struct crumb_response response = {.status = CRUMB_STATUS_OK, .text = "OK"};
    bool is_admitted = admit(manager, &request, &response);
    bool is_subscription = names(&name, "faces", "events");

    if (!is_admitted && (is_subscription || (verb != NULL && verb->dataset != NULL))) {
        /* Clients of these expect no ControlResponse, and would take one for broken Data. */
        crumb_count(manager->stats, CRUMB_DROP_COMMAND_DENIED);
        crumb_outbox_nack(&manager->outbox, &asker, interest, CRUMB_NACK_NO_ROUTE);
        return false;
    }
    if (is_subscription) {
        crumb_events_serve(manager->events, &manager->outbox, &asker, interest, name.rest, now_ns);
        return false;
    }
    if (is_admitted && verb == NULL)
        crumb_refuse(&response, CRUMB_STATUS_UNSUPPORTED, "Crumb has no such command or dataset");
    else if (is_admitted && verb->command != NULL)
        run_command(manager, verb, &request, &response);
    else if (is_admitted && send_dataset(manager, verb, &request, &asker, &response))
        return false;
    *erase = request.parameters;
    if (!response.is_erase)
        respond(manager, &request, &asker, &response);
    return response.is_erase;
}
