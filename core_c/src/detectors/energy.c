#include "detectors/energy.h"

#include "integer.h"

#define BLOCK 250     /* frames: a beat in each, down to 30 bpm */
#define FAINTEST 32   /* a block's peak below 40 uV is no signal, and leaves the scale alone */
#define SMALLEST 240  /* of the usual beat, 0.3 mV, so that noise is not scaled up into beats */
#define CEILING 1024  /* four usual beats */
#define REFRACTORY 25 /* frames: 200 ms */

/* A Hamming-windowed sinc of 33 taps, in 4096ths. The outer two on each side round to 0. */
static int32_t band_pass(const pa_energy *detector) {
    static const int16_t taps[PA_ENERGY_DELAY] = {967,  -224, -667, -308, 0,   -98, -221,
                                                  -122, 5,    0,    -38,  -19, 13,  12};
    const unsigned centre = detector->clock + 32u - PA_ENERGY_DELAY;
    int32_t sum = 128 + 1635 * detector->ecg[centre & 31u];
    PA_UNROLLED
    for (unsigned i = 1; i <= PA_ENERGY_DELAY; i++) {
        sum +=
            taps[i - 1] * (detector->ecg[(centre + i) & 31u] + detector->ecg[(centre - i) & 31u]);
    }
    return sum >> 8;
}

/* A block under SMALLEST and under half of the usual beat leaves the scale alone too.
 * Otherwise a long asystole would become the usual beat. */
static bool has_signal(const pa_energy *detector) {
    const int32_t peak = detector->peak;
    const bool shrunk = detector->gain > 0 && peak * detector->gain < (int32_t)1 << 19;
    return peak >= (shrunk ? SMALLEST : FAINTEST);
}

static void follow_amplitude(pa_energy *detector, int32_t filtered) {
    detector->peak = (uint16_t)pa_max(detector->peak, pa_abs(filtered));
    if (++detector->in_block < BLOCK) {
        return;
    }
    if (has_signal(detector)) {
        detector->peaks[detector->next] = detector->peak;
        detector->next = (uint8_t)(detector->next == PA_ENERGY_BLOCKS - 1 ? 0 : detector->next + 1);
        detector->blocks = (uint8_t)pa_min(detector->blocks + 1, PA_ENERGY_BLOCKS);
        int32_t median = 0; /* of two middle ones, the higher */
        for (int32_t step = 2048; step > 0; step /= 2) {
            unsigned below = 0;
            for (unsigned i = 0; i < detector->blocks; i++) {
                below += detector->peaks[i] < median + step;
            }
            median += below <= detector->blocks / 2u ? step : 0;
        }
        detector->gain = (uint16_t)(((int32_t)1 << 20) / pa_max(median, SMALLEST));
    }
    detector->peak = 0;
    detector->in_block = 0;
}

int32_t pa_energy_step(pa_energy *detector, int32_t sample) {
    detector->ecg[++detector->clock & 31u] = (int8_t)sample;
    const int32_t filtered = band_pass(detector);
    const int32_t scaled = pa_clamp((filtered * detector->gain + 2048) >> 12, -CEILING, CEILING);
    follow_amplitude(detector, filtered);

    int16_t *oldest = &detector->slopes[detector->clock & 7u];
    const int32_t slope = scaled - detector->scaled;
    detector->squares += slope * slope - *oldest * *oldest;
    *oldest = (int16_t)slope;
    detector->scaled = (int16_t)scaled;
    return detector->squares / 8;
}

bool pa_trigger_step(pa_trigger *trigger, int32_t energy, int32_t threshold) {
    const bool was_above = trigger->above;
    trigger->above = energy > threshold;
    if (trigger->refractory > 0) {
        trigger->refractory--;
        return false;
    }
    if (was_above || !trigger->above) {
        return false;
    }
    trigger->refractory = REFRACTORY - 1;
    return true;
}
