/* What every kernel must compute. */
#include "kernels/convolve.h"

#if PA_KERNELS == PA_KERNELS_PLAIN

static int32_t half_of(pa_pair pair, unsigned lead) {
    return (int32_t)((pair + PA_BOTH(PA_HALF_ZERO)) >> 16 * lead & 0xFFFFu) - PA_HALF_ZERO;
}

const uint8_t *pa_convolve(const uint8_t *weights, const pa_pair *inputs, unsigned count,
                           pa_pair *outputs, unsigned width) {
    const unsigned group_bytes = PA_GROUP * (count + PA_SCALE_BYTES);
    pa_pair before[PA_MOST_INPUTS];
    for (unsigned input = 0; input < count; input++) {
        before[input] = inputs[input];
    }
    for (unsigned output = 0; output < width; output++) {
        const uint8_t *group = weights + output / PA_GROUP * group_bytes;
        const uint8_t *scale = group + PA_GROUP * count + output % PA_GROUP * PA_SCALE_BYTES;
        pa_pair both = 0;
        for (unsigned lead = 0; lead < 2; lead++) {
            int32_t sum = pa_i16(scale);
            for (unsigned input = 0; input < count; input++) {
                const int32_t weight = group[PA_GROUP * input + output % PA_GROUP] - PA_WEIGHT_ZERO;
                sum += weight * half_of(before[input], lead);
            }
            const int32_t value =
                half_of(outputs[output], lead) + (sum * scale[2] >> PA_GAIN_SHIFT);
            both |= (pa_pair)pa_clamp(value, 0, PA_HIGHEST) << 16 * lead;
        }
        outputs[output] = both;
    }
    return weights + width / PA_GROUP * group_bytes;
}

#endif
