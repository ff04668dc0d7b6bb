#include "methods/fusion/beat_network.h"

#include "kernels/bytewise.h"
#include "methods/fusion/constants.h"

enum { BIAS_AT = PA_INPUTS, WEIGHTS_AT = BIAS_AT + 2 };

/* A unit is at most 55,296, so 16 of them at this weight stay below 2^31. */
enum { HEAVIEST = 2047 };

bool pa_network_check(const uint8_t *network) {
    for (unsigned unit = 0; unit < PA_UNITS; unit++, network += PA_UNIT_BYTES) {
        for (unsigned output = 0; output < PA_OUTPUTS; output++) {
            if (pa_abs(pa_i16(network + WEIGHTS_AT + 2 * output)) > HEAVIEST) {
                return false;
            }
        }
    }
    return true;
}

PA_NOT_INLINED static int32_t weigh(const uint8_t *weights, const int32_t *inputs) {
    return pa_dot_bytes(weights, inputs, PA_INPUTS);
}

void pa_network_run(const uint8_t *network, const int8_t inputs[PA_INPUTS],
                    uint8_t beliefs[PA_OUTPUTS]) {
    int32_t sums[PA_OUTPUTS] = {0}, words[PA_INPUTS];
    PA_UNROLLED
    for (unsigned i = 0; i < PA_INPUTS; i++) {
        words[i] = inputs[i];
    }
    for (unsigned unit = 0; unit < PA_UNITS; unit++, network += PA_UNIT_BYTES) {
        const int32_t sum = 4 * pa_i16(network + BIAS_AT) + weigh(network, words);
        if (sum > 0) {
            PA_UNROLLED
            for (unsigned output = 0; output < PA_OUTPUTS; output++) {
                sums[output] += (sum >> 3) * pa_i16(network + WEIGHTS_AT + 2 * output);
            }
        }
    }
    for (unsigned output = 0; output < PA_OUTPUTS; output++) {
        const int32_t sum = sums[output] + 64 * pa_i16(network + 2 * output);
        beliefs[output] = (uint8_t)(pa_clamp(sum, 0, PA_SURE << 10) >> 10);
    }
}
