#include <crumb/checksum.h>

typedef uint32_t lanes __attribute__((vector_size(16)));

uint16_t crumb_checksum(struct crumb_bytes bytes)
{
    /* The halves of each lane are summed apart, so no carry is lost. */
    lanes low = {0}, high = {0};
    size_t done = 0;
    for (; done + sizeof(lanes) <= bytes.size; done += sizeof(lanes)) {
        lanes words;
        memcpy(&words, bytes.at + done, sizeof(words));
        low += words & 0xffff;
        high += words >> 16;
    }
    low += high;
    uint64_t sum = (uint64_t)low[0] + low[1] + low[2] + low[3];
    for (; done + 2 <= bytes.size; done += 2)
        sum += crumb_load16(bytes.at + done);
    if (done < bytes.size)
        sum += crumb_load16((const uint8_t[]){bytes.at[done], 0});
    return crumb_fold(sum);
}
