/* The front end's kernel: the sum of samples times weights. Every version gives the same bits. */
#ifndef PA_WEIGH_H
#define PA_WEIGH_H

#include <stdint.h>

#include "integer.h"

/* The magnitudes of the weights sum to less than 2^15. */
static inline int64_t pa_weigh_plain(const int32_t *samples, const int32_t *weights,
                                     uint32_t taps) {
    int64_t sum = 0;
    for (uint32_t tap = 0; tap < taps; tap++) {
        sum += (int64_t)samples[tap] * weights[tap];
    }
    return sum;
}

#define pa_weigh pa_weigh_plain

#endif
