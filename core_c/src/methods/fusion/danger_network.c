#include "methods/fusion/danger_network.h"

#include "bytes.h"

/* One output of a layer. `count` is a constant at each call, so that the loop unrolls. */
static PA_INLINED int32_t output_of(const uint8_t *unit, const int32_t *inputs, unsigned count) {
    int32_t sum = pa_i16(unit + count);
    PA_UNROLLED
    for (unsigned i = 0; i < count; i++) {
        sum += pa_i8(unit + i) * inputs[i];
    }
    return sum >> 6;
}

void pa_find_traits(const uint8_t *network, const pa_measures *measures, pa_traits *traits) {
    *traits = (pa_traits){{{0}}};
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        const uint8_t *unit = network + (channel < PA_LEADS ? 0 : PA_TRAIT_BYTES);
        int32_t inputs[PA_MEASURES];
        for (unsigned i = 0; i < PA_MEASURES; i++) {
            inputs[i] = measures->of[channel][i];
        }
        for (unsigned i = 0; i < PA_TRAITS && measures->present[channel]; i++) {
            traits->of[channel][i] =
                (uint8_t)pa_clamp(output_of(unit, inputs, PA_MEASURES), 0, 255);
            unit += PA_MEASURES + 2;
        }
    }
}

typedef char one_width_serves_both_layers[PA_HIDDEN == 2 * PA_TRAITS ? 1 : -1];

PA_NOT_INLINED static int32_t joint_output(const uint8_t *unit, const int32_t *inputs) {
    return output_of(unit, inputs, PA_HIDDEN);
}

void pa_weigh_traits(const uint8_t *network, const pa_traits *traits, unsigned left_out,
                     int8_t odds[PA_DANGER_OUTPUTS]) {
    int32_t sums[2 * PA_TRAITS] = {0}, hidden[PA_HIDDEN];
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        for (unsigned i = 0; i < PA_TRAITS && (left_out >> channel & 1) == 0; i++) {
            sums[channel < PA_LEADS ? i : PA_TRAITS + i] += traits->of[channel][i];
        }
    }
    const uint8_t *unit = network + 2 * PA_TRAIT_BYTES;
    for (unsigned i = 0; i < PA_HIDDEN; i++, unit += PA_HIDDEN + 2) {
        hidden[i] = pa_clamp(joint_output(unit, sums), 0, 255);
    }
    for (unsigned i = 0; i < PA_DANGER_OUTPUTS; i++, unit += PA_HIDDEN + 2) {
        odds[i] = pa_cut(joint_output(unit, hidden));
    }
}
