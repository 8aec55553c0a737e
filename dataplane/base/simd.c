/* DPDK 22.11 calls rte_vect_get_max_simd_bitwidth experimental. Later releases keep it as it is. */
#define ALLOW_EXPERIMENTAL_API

#include <crumb/base/simd.h>

#include <rte_cpuflags.h>
#include <rte_vect.h>

bool crumb_has_avx2(void)
{
#ifdef __x86_64__
    /* The width is 0 in a process that has not started DPDK. */
    uint16_t most_bits = rte_vect_get_max_simd_bitwidth();
    return (most_bits == 0 || most_bits >= RTE_VECT_SIMD_256) && __builtin_cpu_supports("avx2") &&
           __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
           rte_cpu_get_flag_enabled(RTE_CPUFLAG_MOVBE) == 1;
#else
    return false;
#endif
}
