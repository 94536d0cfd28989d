#include "routines.h"

#if BP_X86
#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#include "table.h"

const Routines *bp_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &table : NULL;
}
#else
const Routines *bp_avx2(void) { return NULL; }
#endif
