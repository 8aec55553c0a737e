#include <crumb/wire/tlv.h>

size_t crumb_integer_size(uint64_t integer)
{
    if (integer <= UINT16_MAX)
        return integer <= UINT8_MAX ? 1 : 2;
    return integer <= UINT32_MAX ? 4 : 8;
}

void crumb_write_bytes(struct crumb_writer *writer, struct crumb_bytes bytes)
{
    uint8_t *at = crumb_write_room(writer, bytes.size);
    if (at != NULL && bytes.size > 0)
        memcpy(at, bytes.at, bytes.size);
}

static CRUMB_INLINE void write_number(struct crumb_writer *writer, size_t number)
{
    if (number < 253)
        crumb_write_fixed(writer, number, 1);
    else if (number <= UINT16_MAX)
        crumb_write_fixed(writer, (uint64_t)253 << 16 | number, 3);
    else
        crumb_write_fixed(writer, (uint64_t)254 << 32 | (uint32_t)number, 5);
}

void crumb_write_header(struct crumb_writer *writer, uint32_t type, size_t length)
{
    write_number(writer, type);
    write_number(writer, length);
}

void crumb_write_tlv(struct crumb_writer *writer, uint32_t type, struct crumb_bytes value)
{
    crumb_write_header(writer, type, value.size);
    crumb_write_bytes(writer, value);
}

void crumb_write_integer(struct crumb_writer *writer, uint32_t type, uint64_t integer)
{
    size_t width = crumb_integer_size(integer);
    crumb_write_header(writer, type, width);
    crumb_write_fixed(writer, integer, width);
}

void crumb_write_wrap(struct crumb_writer *writer, uint32_t type, size_t start)
{
    size_t length = writer->size - start;
    size_t header_size = crumb_tlv_size(type, length) - length;
    if (crumb_write_room(writer, header_size) == NULL)
        return;
    memmove(writer->at + start + header_size, writer->at + start, length);
    struct crumb_writer header = crumb_writer_on(writer->at + start, header_size);
    crumb_write_header(&header, type, length);
}
