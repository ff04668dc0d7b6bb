/* Short loops over bytes, which are unrolled where the build is for speed. */
#ifndef PA_KERNELS_BYTEWISE_H
#define PA_KERNELS_BYTEWISE_H

#include <stddef.h>

#include "bytes.h"
#include "integer.h"

/* The sum of inputs times i8 weights. `count` is a constant at each call. */
static PA_INLINED int32_t pa_dot_bytes(const uint8_t *weights, const int32_t *inputs,
                                       unsigned count) {
    int32_t sum = 0;
    PA_UNROLLED
    for (unsigned i = 0; i < count; i++) {
        sum += pa_i8(weights + i) * inputs[i];
    }
    return sum;
}

/* Copies `count` bytes that lie `stride` apart. */
static inline void pa_copy_spaced(uint8_t *to, const uint8_t *from, size_t stride, size_t count) {
    for (size_t offset = count * stride; count-- > 0;) {
        offset -= stride;
        to[count] = from[offset];
    }
}

#endif
