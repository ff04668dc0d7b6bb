/* For any 32-bit processor: one multiply serves both leads. */
#include "methods/fusion/convolve.h"

#if PA_KERNELS == PA_KERNELS_WORDS

/* Takes a group's weighted sums from sums[0]: a load, a multiply and a subtraction for each weight,
 * but for the many activations that are zero in both leads. */
PA_NOT_INLINED static void weigh(const uint8_t *weights, const pa_pair *inputs, const pa_pair *stop,
                                 pa_pair sums[PA_GROUP]) {
    pa_pair a = sums[0], b = a, c = a, d = a;
    do {
        PA_UNROLLED
        for (unsigned i = 0; i < PA_GROUP; i++) {
            const pa_pair input = inputs[i];
            if (input != 0) {
                a -= weights[PA_GROUP * i] * input;
                b -= weights[PA_GROUP * i + 1] * input;
                c -= weights[PA_GROUP * i + 2] * input;
                d -= weights[PA_GROUP * i + 3] * input;
            }
        }
        weights += PA_GROUP * PA_GROUP;
        inputs += PA_GROUP;
    } while (inputs != stop);
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
}

static inline pa_pair activation(int32_t value) {
    if ((uint32_t)value > PA_HIGHEST) {
        return value < 0 ? 0 : PA_HIGHEST;
    }
    return (pa_pair)value;
}

/* Scales a group's sums, and adds them to its outputs. */
PA_NOT_INLINED static void activate(const uint8_t *scales, const pa_pair *sums, pa_pair *outputs) {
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
    const pa_pair *const stop = inputs + count;
    pa_pair total = 0;
    for (const pa_pair *next = inputs; next != stop; next += PA_GROUP) {
        total += next[0] + next[1] + next[2] + next[3];
    }
    for (const pa_pair *const end = outputs + width; outputs != end; outputs += PA_GROUP) {
        pa_pair sums[PA_GROUP];
        sums[0] = PA_BOTH(PA_HALF_ZERO) + PA_WEIGHT_ZERO * total;
        weigh(weights, inputs, stop, sums);
        weights += PA_GROUP * count;
        activate(weights, sums, outputs);
        weights += PA_GROUP * PA_SCALE_BYTES;
    }
    return weights;
}

#endif
