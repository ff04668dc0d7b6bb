#include "methods/fusion/transit.h"

enum {
    RANGE = PA_TRANSIT_BINS * PA_TRANSIT_BIN_FRAMES,
    OF_AGE = PA_PPG_SHORTEST_TRANSIT + RANGE + PA_PULSE_LATENCY /* any pulse of it has been found */
};

static int32_t shortest_transit(const pa_history *pulse) {
    return pulse->channel == PYALARM_ABP ? PA_ABP_SHORTEST_TRANSIT : PA_PPG_SHORTEST_TRANSIT;
}

/* The bits of the likely pulses after a beat of this age. */
static unsigned delays_after(int32_t age, const pa_history *pulse) {
    const int32_t earliest = age - shortest_transit(pulse);
    unsigned bits = 0;
    for (pa_walk at = pa_walk_from(pulse); pa_younger(&at, earliest + 1); pa_step_back(&at)) {
        if (at.beat->real >= PA_LIKELY && earliest - at.age < RANGE) {
            bits |= 3u << (unsigned)(earliest - at.age) / PA_TRANSIT_BIN_FRAMES;
        }
    }
    return bits;
}

void pa_learn_transit(pa_transit *transit, const pa_history *const leads[PA_LEADS],
                      const pa_history *pulse) {
    unsigned bits = 0;
    for (unsigned lead = 0; lead < PA_LEADS; lead++) {
        pa_walk at = pa_walk_from(leads[lead]);
        for (; pa_younger(&at, OF_AGE + PA_GLANCE_FRAMES); pa_step_back(&at)) {
            if (at.age >= OF_AGE && pa_own(at.beat) >= PA_LIKELY) {
                bits |= delays_after(at.age, pulse);
            }
        }
    }
    if (bits == 0) {
        return;
    }
    const unsigned forgotten = transit->delays[transit->next];
    for (unsigned i = 0; i <= PA_TRANSIT_BINS; i++) {
        transit->votes[i] = (uint8_t)(transit->votes[i] + (bits >> i & 1) - (forgotten >> i & 1));
    }
    transit->delays[transit->next] = (uint16_t)bits;
    transit->next = (uint8_t)(transit->next + 1 < PA_TRANSITS ? transit->next + 1 : 0);
    transit->count = (uint8_t)pa_min(transit->count + 1, PA_TRANSITS);
}

pa_coupling pa_coupling_of(const pa_transit *transit, const pa_history *pulse) {
    const uint8_t *votes = transit->votes;
    int32_t best = 0;
    for (int32_t i = 1; i <= PA_TRANSIT_BINS; i++) {
        best = votes[i] > votes[best] ? i : best;
    }
    const bool tied = best < PA_TRANSIT_BINS && votes[best + 1] == votes[best];
    const int32_t frames = shortest_transit(pulse) + (2 * best + tied) * PA_TRANSIT_BIN_FRAMES / 2;
    return (pa_coupling){(uint8_t)(transit->count != 0 ? frames : 0),
                         (uint8_t)(votes[best] * PA_SURE / PA_TRANSITS),
                         (uint8_t)((transit->count - votes[best]) * PA_SURE / PA_TRANSITS)};
}
