#include "methods/fusion/danger_network.h"

#include "kernels/bytewise.h"

enum { UNIT_BYTES = PA_HIDDEN + 2, HIDDEN_AT = 2 * PA_TRAIT_BYTES };

typedef char one_width_serves_both_layers[PA_HIDDEN == 2 * PA_TRAITS ? 1 : -1];

PA_NOT_INLINED static int32_t trait_of(const uint8_t *unit, const int32_t *inputs) {
    return pa_clamp((pa_dot_bytes(unit, inputs, PA_MEASURES) + pa_i16(unit + PA_MEASURES)) >> 6, 0,
                    255);
}

PA_NOT_INLINED static int32_t weigh_half(const uint8_t *weights, const int32_t *inputs) {
    return pa_dot_bytes(weights, inputs, PA_TRAITS);
}

void pa_find_traits(const uint8_t *network, const pa_measures *measures, pa_traits *traits) {
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        const uint8_t *unit = network + (channel < PA_LEADS ? 0 : PA_TRAIT_BYTES);
        int32_t inputs[PA_MEASURES];
        for (unsigned i = 0; i < PA_MEASURES; i++) {
            inputs[i] = measures->of[channel][i];
        }
        for (unsigned i = 0; i < PA_TRAITS; i++, unit += PA_MEASURES + 2) {
            traits->of[channel][i] =
                measures->present[channel] ? (uint8_t)trait_of(unit, inputs) : 0;
        }
    }
}

void pa_find_shares(const uint8_t *network, const pa_traits *traits, unsigned left_out,
                    pa_shares *shares) {
    for (unsigned share = 0, channel = 0; channel < PA_SOURCES; share++) {
        int32_t inputs[PA_TRAITS] = {0}, any = 0;
        for (; channel < PA_LEADS + share; channel++) {
            for (unsigned i = 0; i < PA_TRAITS && (left_out >> channel & 1) == 0; i++) {
                any |= inputs[i] += traits->of[channel][i];
            }
        }
        const uint8_t *weights = network + HIDDEN_AT + (share == 0 ? 0 : PA_TRAITS);
        for (unsigned i = 0; i < PA_HIDDEN; i++, weights += UNIT_BYTES) {
            shares->of[share][i] = (any != 0 ? weigh_half(weights, inputs) : 0) +
                                   (share == 0 ? pa_i16(weights + PA_HIDDEN) : 0);
        }
    }
}

void pa_weigh_shares(const uint8_t *network, const pa_shares *shares, unsigned left_out,
                     int8_t odds[PA_DANGER_OUTPUTS]) {
    const int32_t abp = ~left_out >> PYALARM_ABP & 1, ppg = ~left_out >> PYALARM_PPG & 1;
    int32_t hidden[PA_HIDDEN];
    for (unsigned i = 0; i < PA_HIDDEN; i++) {
        const int32_t sum = shares->of[0][i] + abp * shares->of[1][i] + ppg * shares->of[2][i];
        hidden[i] = pa_clamp(sum >> 6, 0, 255);
    }
    const uint8_t *unit = network + HIDDEN_AT + PA_HIDDEN * UNIT_BYTES;
    for (unsigned i = 0; i < PA_DANGER_OUTPUTS; i++, unit += UNIT_BYTES) {
        const int32_t sum =
            weigh_half(unit, hidden) + weigh_half(unit + PA_TRAITS, hidden + PA_TRAITS);
        odds[i] = pa_cut((sum + pa_i16(unit + PA_HIDDEN)) >> 6);
    }
}
