#include "kernels/dot.h"

#include "integer.h"
#include "kernels/choice.h"

#if PA_KERNELS == PA_KERNELS_DSP

/* One instruction loads four samples, and one their weights. */
static PA_INLINED int64_t dot(const int32_t *samples, const int32_t *weights, size_t taps) {
    int64_t sum = (int64_t)*samples++ * *weights++;
    PA_UNROLLED_BY(6)
    for (size_t fours = (taps - 1) / 4; fours > 0; fours--) {
        __asm__("ldmia %[x]!, {r0-r3}\n ldmia %[w]!, {r4, r5, r12, lr}\n"
                "smlal %Q[sum], %R[sum], r0, r4\n smlal %Q[sum], %R[sum], r1, r5\n"
                "smlal %Q[sum], %R[sum], r2, r12\n smlal %Q[sum], %R[sum], r3, lr"
                : [sum] "+r"(sum), [x] "+r"(samples), [w] "+r"(weights)
                :
                : "r0", "r1", "r2", "r3", "r4", "r5", "r12", "lr", "memory");
    }
    for (size_t rest = (taps - 1) % 4; rest > 0; rest--) {
        sum += (int64_t)*samples++ * *weights++;
    }
    return sum;
}

#elif PA_KERNELS == PA_KERNELS_THUMB1

/* There is no long multiply, but the sums of the samples' halves each fit in a word. */
static inline int64_t dot(const int32_t *samples, const int32_t *weights, size_t taps) {
    int32_t high = 0, low = 0;
    for (const int32_t *const end = samples + taps; samples != end; samples++, weights++) {
        high += (*samples >> 16) * *weights;
        low += (int32_t)(uint16_t)*samples * *weights;
    }
    return (int64_t)high * 65536 + low;
}

#else

static inline int64_t dot(const int32_t *samples, const int32_t *weights, size_t taps) {
    int64_t sum = 0;
    for (size_t tap = 0; tap < taps; tap++) {
        sum += (int64_t)samples[tap] * weights[tap];
    }
    return sum;
}

#endif

void pa_dot_each(const int32_t *samples, size_t step, const int32_t *weights, size_t taps,
                 int64_t *sums, size_t count) {
    const int64_t *const end = sums + count;
#if PA_KERNELS == PA_KERNELS_DSP
    /* With the usual rate's numbers known, all that the loop needs stays in registers. */
    enum { STEP_AT_250_HZ = 2, TAPS_AT_250_HZ = 25 };
    if (step == STEP_AT_250_HZ && taps == TAPS_AT_250_HZ) {
        for (; sums != end; samples += STEP_AT_250_HZ) {
            *sums++ = dot(samples, weights, TAPS_AT_250_HZ);
        }
    }
#endif
    for (; sums != end; samples += step) {
        *sums++ = dot(samples, weights, taps);
    }
}

#if PA_KERNELS == PA_KERNELS_DSP

typedef struct __attribute__((packed, may_alias)) {
    uint32_t word;
} two_shorts;

/* Adds products in runs of `length`, two to an instruction, while there are so many left. */
static PA_INLINED int32_t add_runs(int32_t sum, const int16_t **one, const int16_t **other,
                                   size_t *count, size_t length) {
    for (; *count >= length; *count -= length, *one += length, *other += length) {
        PA_UNROLLED
        for (size_t i = 0; i < length / 2; i++) {
            __asm__("smlad %0, %1, %2, %0"
                    : "+r"(sum)
                    : "r"(((const two_shorts *)*one)[i].word),
                      "r"(((const two_shorts *)*other)[i].word)
                    : "cc");
        }
    }
    return sum;
}

#endif

int32_t pa_dot_short(const int16_t *one, const int16_t *other, size_t count) {
    int32_t sum = 0;
#if PA_KERNELS == PA_KERNELS_DSP
    sum = add_runs(sum, &one, &other, &count, 32);
    sum = add_runs(sum, &one, &other, &count, 8);
#endif
    for (size_t i = 0; i < count; i++) {
        sum += one[i] * other[i];
    }
    return sum;
}
