#include "content.h"

#include <crumb/cli/clock.h>
#include <crumb/wire/name.h>

#include <sys/random.h>

bool crumb_name_pop(struct crumb_bytes *name, uint32_t type, struct crumb_bytes *value)
{
    struct crumb_tlv last = {0};
    size_t before = 0;
    for (struct crumb_bytes rest = *name; rest.size > 0;) {
        before = name->size - rest.size;
        if (!crumb_tlv_next(&rest, &last))
            return false;
    }
    if (last.type != type)
        return false;
    name->size = before;
    *value = last.value;
    return true;
}

bool crumb_name_pop_number(struct crumb_bytes *name, uint32_t type, uint64_t *number)
{
    struct crumb_bytes rest = *name;
    struct crumb_bytes value;
    if (!crumb_name_pop(&rest, type, &value) || !crumb_tlv_integer(value, number))
        return false;
    *name = rest;
    return true;
}

bool crumb_name_pop_keyword(struct crumb_bytes *name, const char *keyword)
{
    struct crumb_bytes rest = *name;
    struct crumb_bytes value;
    if (!crumb_name_pop(&rest, CRUMB_TLV_KEYWORD, &value) ||
        !crumb_bytes_equal(value, crumb_text_bytes(keyword)))
        return false;
    *name = rest;
    return true;
}

bool crumb_is_file_name(struct crumb_bytes component)
{
    /* The start of ".." is "", "." or "..". */
    return !crumb_bytes_start_with(crumb_text_bytes(".."), component) &&
           memchr(component.at, '/', component.size) == NULL &&
           memchr(component.at, '\0', component.size) == NULL;
}

struct crumb_string crumb_name_string(struct crumb_bytes name)
{
    struct crumb_string string;
    crumb_name_format(name, string.text, sizeof(string.text));
    return string;
}

struct crumb_random crumb_random_fresh(void)
{
    struct crumb_random random;
    if (getrandom(&random.state, sizeof(random.state), 0) != sizeof(random.state))
        random.state = crumb_now_ns();
    return random;
}
