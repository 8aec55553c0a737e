#include <crumb/tlv.h>

static size_t number_size(size_t number)
{
    if (number < 253)
        return 1;
    return number <= UINT16_MAX ? 3 : 5;
}

size_t crumb_tlv_size(uint32_t type, size_t length)
{
    return number_size(type) + number_size(length) + length;
}

size_t crumb_integer_size(uint64_t integer)
{
    if (integer <= UINT16_MAX)
        return integer <= UINT8_MAX ? 1 : 2;
    return integer <= UINT32_MAX ? 4 : 8;
}

static uint8_t *reserve(struct crumb_writer *writer, size_t size)
{
    if (writer->overflowed || size > writer->capacity - writer->size) {
        writer->overflowed = true;
        return NULL;
    }
    writer->size += size;
    return writer->at + writer->size - size;
}

void crumb_write_bytes(struct crumb_writer *writer, struct crumb_bytes bytes)
{
    uint8_t *at = reserve(writer, bytes.size);
    if (at != NULL && bytes.size > 0)
        memcpy(at, bytes.at, bytes.size);
}

void crumb_write_fixed(struct crumb_writer *writer, uint64_t integer, size_t width)
{
    uint8_t *at = reserve(writer, width);
    for (size_t i = width; at != NULL && i > 0; i--) {
        at[i - 1] = (uint8_t)integer;
        integer >>= 8;
    }
}

static void write_number(struct crumb_writer *writer, size_t number)
{
    size_t size = number_size(number);
    if (size > 1)
        crumb_write_fixed(writer, size == 3 ? 253 : 254, 1);
    crumb_write_fixed(writer, number, size > 1 ? size - 1 : 1);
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
    if (reserve(writer, header_size) == NULL)
        return;
    memmove(writer->at + start + header_size, writer->at + start, length);
    struct crumb_writer header = crumb_writer_on(writer->at + start, header_size);
    crumb_write_header(&header, type, length);
}
