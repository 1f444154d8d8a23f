/* The Taylor stepper for AVX2 with FMA. */
#include "bundle.h"

#ifdef TSC_WIDE_VECTORS
#include <immintrin.h>
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define NAME tsc_taylor_avx2
#define VSQRT(v) _mm256_sqrt_pd(v)
#define FLAGS(mask) ((unsigned)_mm256_movemask_pd((__m256d)(mask)))
#define ANY_BELOW(v, bound) _mm256_movemask_ps((__m256)((v) < (bound)))
#include "taylor.h"
#endif
