#include <crumb/address.h>

bool crumb_subnet_holds(const struct crumb_subnet *subnet, const struct crumb_ip *ip)
{
    unsigned whole = subnet->prefix_bits / 8U, rest = subnet->prefix_bits % 8U;
    if (subnet->ip.version != ip->version || memcmp(subnet->ip.bytes, ip->bytes, whole) != 0)
        return false;
    return rest == 0 || (subnet->ip.bytes[whole] ^ ip->bytes[whole]) >> (8 - rest) == 0;
}
