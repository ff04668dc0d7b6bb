/* For any 32-bit processor: one multiply serves both leads, and the many inputs that are zero in
 * both are left out of a list that all groups of outputs share. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_WORDS

typedef struct {
    uint32_t offset; /* of its weights in a group's */
    pa_pair value;
} listed_input;

/* Takes a group's weighted sums from sums[0]. */
static inline void weigh(const uint8_t *weights, const listed_input *next, const listed_input *stop,
                         pa_pair sums[PA_GROUP]) {
    pa_pair a = sums[0], b = a, c = a, d = a;
    for (; next != stop; next++) {
        const uint8_t *four = weights + next->offset;
        a -= four[0] * next->value;
        b -= four[1] * next->value;
        c -= four[2] * next->value;
        d -= four[3] * next->value;
    }
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
}

static inline pa_pair activation(int32_t value) {
    if ((uint32_t)value > PA_HIGHEST) {
        return value < 0 ? 0 : PA_HIGHEST;
    }
    return (pa_pair)value;
}

/* Scales a group's sums, and adds them to its outputs. */
static inline void activate(const uint8_t *scales, const pa_pair *sums, pa_pair *outputs) {
    PA_UNROLLED
    for (unsigned i = 0; i < PA_GROUP; i++, scales += PA_SCALE_BYTES) {
        const int32_t bias = pa_i16(scales) + PA_HALF_ZERO, gain = scales[2];
        const int32_t first = (bias - (int32_t)(sums[i] & 0xFFFFu)) * gain >> PA_GAIN_SHIFT;
        const int32_t second = (bias - (int32_t)(sums[i] >> 16)) * gain >> PA_GAIN_SHIFT;
        outputs[i] = activation(first + (int32_t)(outputs[i] & 0xFFFFu)) |
                     activation(second + (int32_t)(outputs[i] >> 16)) << 16;
    }
}

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    /* An unsigned weight is quicker to load, and its offset can be taken from all sums at once. */
    listed_input list[PA_MOST_INPUTS], *stop = list;
    pa_pair total = 0;
    for (unsigned i = 0; i < count; i++) {
        if (inputs[i] != 0) {
            *stop++ = (listed_input){PA_GROUP * i, inputs[i]};
            total += inputs[i];
        }
    }
    for (const pa_pair *const end = outputs + width; outputs != end; outputs += PA_GROUP) {
        pa_pair sums[PA_GROUP];
        sums[0] = PA_BOTH(PA_HALF_ZERO) + PA_WEIGHT_ZERO * total;
        weigh(weights, list, stop, sums);
        weights += PA_GROUP * count;
        activate(weights, sums, outputs);
        weights += PA_GROUP * PA_SCALE_BYTES;
    }
    return weights;
}

#endif
