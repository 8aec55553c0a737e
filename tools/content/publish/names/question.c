#include "question.h"
#include "tools/content/client/content.h"

static void find_path(struct crumb_bytes components, char *path)
{
    bool is_listing = crumb_name_pop_keyword(&components, CRUMB_LISTING_KEYWORD);
    char *end = path;
    for (struct crumb_tlv step; components.size > 0;) {
        if (!crumb_tlv_next(&components, &step) || step.type != CRUMB_TLV_GENERIC ||
            !crumb_is_file_name(step.value)) {
            *path = '\0';
            return;
        }
        if (end != path)
            *end++ = '/';
        end = mempcpy(end, step.value.at, step.value.size);
    }
    if (is_listing)
        *end++ = '/';
    *end = '\0';
}

/* Takes what follows the file's name off `question->file`. */
static enum crumb_wish take_wish(struct crumb_question *question)
{
    struct crumb_bytes *name = &question->file;
    if (crumb_name_pop_keyword(name, CRUMB_PROBLEM_KEYWORD))
        return CRUMB_WISH_PROBLEM;
    bool wants_metadata = crumb_name_pop_keyword(name, CRUMB_METADATA_KEYWORD);
    if (crumb_name_pop_number(name, CRUMB_TLV_VERSION, &question->version))
        return wants_metadata ? CRUMB_WISH_SUCCESSOR : CRUMB_WISH_SEGMENT;
    return wants_metadata ? CRUMB_WISH_METADATA : CRUMB_WISH_FIRST_SEGMENT;
}

bool crumb_question_read(struct crumb_bytes prefix, const struct crumb_packet *interest,
                         struct crumb_question *question)
{
    struct crumb_bytes *name = &question->file;
    *name = interest->name;
    question->segment = question->version = 0;
    bool is_exact = crumb_name_pop_number(name, CRUMB_TLV_SEGMENT, &question->segment);
    question->wish = take_wish(question);
    if ((is_exact ? question->wish != CRUMB_WISH_SEGMENT : !interest->interest.can_be_prefix) ||
        name->size > CRUMB_MAX_FILE_NAME_BYTES || !crumb_bytes_start_with(*name, prefix))
        return false;
    find_path((struct crumb_bytes){name->at + prefix.size, name->size - prefix.size},
              question->path);
    return true;
}
