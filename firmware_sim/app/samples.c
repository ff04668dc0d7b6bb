#include "samples.h"

#define HAS(channel) (1u << PYALARM_##channel)
#define LEADS (HAS(ECG1) | HAS(ECG2))

static inline uint8_t sample(const uint8_t *from, unsigned mask, unsigned channel) {
    const unsigned bit = 1u << channel;
    return (mask & bit) != 0 ? from[samples_width(mask & (bit - 1u))] : (uint8_t)PYALARM_MISSING;
}

/* It works from the end, so that it overwrites nothing that it has yet to read. */
static inline void spread(uint8_t *samples, size_t count, unsigned mask) {
    const uint8_t *from = samples + count * samples_width(mask);
    for (uint8_t *to = samples + count * PYALARM_CHANNELS; to != samples;) {
        from -= samples_width(mask);
        to -= PYALARM_CHANNELS;
        to[PYALARM_PAP] = sample(from, mask, PYALARM_PAP);
        to[PYALARM_PPG] = sample(from, mask, PYALARM_PPG);
        to[PYALARM_ABP] = sample(from, mask, PYALARM_ABP);
        to[PYALARM_ECG2] = sample(from, mask, PYALARM_ECG2);
        to[PYALARM_ECG1] = sample(from, mask, PYALARM_ECG1);
    }
}

static void spread_any(uint8_t *samples, size_t count, unsigned mask) {
    const uint8_t *from = samples + count * samples_width(mask);
    for (uint8_t *to = samples + count * PYALARM_CHANNELS; to != samples;) {
        for (unsigned bit = HAS(PAP); bit != 0; bit >>= 1) {
            *--to = (mask & bit) != 0 ? *--from : (uint8_t)PYALARM_MISSING;
        }
    }
}

/* The usual sets of channels each get their own copy of the loop, in which the mask is known. */
const pyalarm_frame *samples_unpack(uint8_t *samples, size_t count, unsigned mask) {
    if (mask == (LEADS | HAS(ABP) | HAS(PPG))) {
        spread(samples, count, LEADS | HAS(ABP) | HAS(PPG));
    } else if (mask == (LEADS | HAS(PPG))) {
        spread(samples, count, LEADS | HAS(PPG));
    } else if (mask == (LEADS | HAS(ABP))) {
        spread(samples, count, LEADS | HAS(ABP));
    } else if (mask != SAMPLES_ALL) {
        spread_any(samples, count, mask);
    }
    return (const pyalarm_frame *)samples;
}
