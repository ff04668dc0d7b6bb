/* Small integer helpers. */
#ifndef PA_INTEGER_H
#define PA_INTEGER_H

#include <stdint.h>

#define PA_FRAME_MS 8
#define PA_FRAMES_A_MINUTE 7500

/* Hints for inner loops, which change no result. On a Cortex-M0, counting and indexing can cost as
 * much as the work, so PA_UNROLLED unrolls the short loop that follows. It has eight handy
 * registers, and a function that is PA_NOT_INLINED has them to itself. One that is
 * PA_INLINED is fitted to the constants of each call. */
#if (__GNUC__ >= 8 || __clang_major__ >= 14) && !defined(__OPTIMIZE_SIZE__)
#define PA_PRAGMA(words) _Pragma(#words)
#define PA_UNROLLED_BY(times) PA_PRAGMA(GCC unroll times)
#define PA_NOT_INLINED __attribute__((noinline))
#define PA_INLINED inline __attribute__((always_inline))
#else
#define PA_UNROLLED_BY(times)
#define PA_NOT_INLINED
#define PA_INLINED inline
#endif
#define PA_UNROLLED PA_UNROLLED_BY(64)

static inline int32_t pa_min(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t pa_max(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline int32_t pa_clamp(int32_t value, int32_t low, int32_t high) {
    return pa_min(pa_max(value, low), high);
}

static inline int8_t pa_cut(int32_t value) {
    return (int8_t)pa_clamp(value, INT8_MIN, INT8_MAX);
}

/* The square root, rounded down; `value` is below 2^30. */
static inline int32_t pa_root(uint32_t value) {
    uint32_t found = 0;
    PA_UNROLLED
    for (uint32_t bit = 1u << 14; bit != 0; bit >>= 1) {
        const uint32_t tried = found + bit;
        if (tried * tried <= value) {
            found = tried;
        }
    }
    return (int32_t)found;
}

/* `value` must not be INT32_MIN. */
static inline int32_t pa_abs(int32_t value) {
    return value < 0 ? -value : value;
}

#endif
