#include <crumb/manage/command.h>

void crumb_command_write(struct crumb_writer *writer, const struct crumb_command *command,
                         bool is_local, uint64_t nonce, uint64_t time_ms)
{
    bool expires = !command->unregister && command->expiration_ms != CRUMB_NEVER;
    const struct crumb_parameters parameters = {
        .present = CRUMB_HAS_NAME | (expires ? CRUMB_HAS_EXPIRATION : 0),
        .name = command->prefix,
        .expiration_ms = command->expiration_ms,
    };
    crumb_request_write(writer, "rib", command->unregister ? "unregister" : "register", &parameters,
                        is_local, nonce, time_ms);
}

enum crumb_status crumb_command_parse(struct crumb_bytes name, struct crumb_command *command)
{
    struct crumb_request_name parts = crumb_request_name_split(name);
    struct crumb_parameters parameters;
    bool unregister = crumb_bytes_equal(parts.verb, crumb_text_bytes("unregister"));
    if (!crumb_bytes_equal(parts.module, crumb_text_bytes("rib")) ||
        (!unregister && !crumb_bytes_equal(parts.verb, crumb_text_bytes("register"))))
        return CRUMB_STATUS_UNSUPPORTED;
    if (!crumb_parameters_parse(parts.argument, &parameters) ||
        (parameters.present & CRUMB_HAS_NAME) == 0)
        return CRUMB_STATUS_MALFORMED;
    bool expires = (parameters.present & CRUMB_HAS_EXPIRATION) != 0;
    *command = (struct crumb_command){unregister, parameters.name,
                                      expires ? parameters.expiration_ms : CRUMB_NEVER};
    return CRUMB_STATUS_OK;
}

uint64_t crumb_command_status(struct crumb_bytes content, struct crumb_bytes *text)
{
    uint64_t status;
    struct crumb_parameters body;
    return crumb_response_parse(content, &status, text, &body) ? status : 0;
}
