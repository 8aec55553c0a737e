#include "module.h"
#include "control/manage/lifecycle.h"

struct crumb_known_face *crumb_request_face(struct crumb_manager *manager,
                                            const struct crumb_request *request,
                                            enum crumb_status unknown,
                                            struct crumb_response *response)
{
    uint64_t id = request->parameters.face_id;
    struct crumb_known_face *known = crumb_faces_find(&manager->faces, request->face);
    if (id == 0 || (known != NULL && known->entry.id == id)) {
        known = crumb_lifecycle_adopt(manager, request->face);
        if (known == NULL)
            crumb_refuse(response, CRUMB_STATUS_FULL, "No room for another face");
        return known;
    }
    if (!request->may_manage) {
        crumb_refuse(response, CRUMB_STATUS_DENIED, CRUMB_NOT_A_MANAGER);
        return NULL;
    }
    known = crumb_lifecycle_find(manager, id);
    if (known == NULL)
        crumb_refuse(response, unknown, "No face has that id");
    return known;
}
