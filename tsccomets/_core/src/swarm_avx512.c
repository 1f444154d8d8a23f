/* The swarm's step for AVX-512. */
#include "bundle.h"

#ifdef TSC_WIDE_VECTORS
#include <immintrin.h>
#define LANES 8
#define TARGET __attribute__((target("avx512f,avx512dq")))
#define NAME tsc_swarm_avx512
#define VSQRT(v) _mm512_sqrt_pd(v)
#define FLAGS(mask) ((unsigned)_mm512_movepi64_mask((__m512i)(mask)))
#define FLOAT_RSQRT(v) _mm512_cvtps_pd(1.0f / _mm256_sqrt_ps(_mm512_cvtpd_ps(v)))
#include "swarm_step.h"
#endif
