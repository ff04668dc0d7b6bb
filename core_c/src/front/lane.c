#include "front/lane.h"

#include "integer.h"

enum {
    BATCH = 24,       /* levels worked on at a time */
    LONGEST_GAP = 25, /* frames; after a longer one the old baseline says nothing of the new */
    FOLLOW_BITS = 15,
    ECG_FOLLOWS = 813, /* the baseline's share of each change: 1 - exp(-2 pi 0.5 Hz / 125 Hz) */
    PPG_FOLLOWS = 409  /* and for 0.25 Hz */
};

/* Counts for a fine value, Q32, where a count is so many whole units. */
#define COUNTS_OF(units) (int32_t)(((int64_t)1 << (32 - PA_FINE_BITS)) / (units))

typedef struct {
    int32_t scale;    /* 0: the automatic gain */
    uint16_t follows; /* 0: the baseline stays */
    uint8_t zero;
} channel_coding;

static const channel_coding codings[PYALARM_CHANNELS] = {
    [PYALARM_ECG1] = {COUNTS_OF(20), ECG_FOLLOWS, PYALARM_ECG_ZERO},
    [PYALARM_ECG2] = {COUNTS_OF(20), ECG_FOLLOWS, PYALARM_ECG_ZERO},
    [PYALARM_ABP] = {COUNTS_OF(125), 0, PYALARM_ABP_ZERO},
    [PYALARM_PPG] = {0, PPG_FOLLOWS, PYALARM_PPG_ZERO},
    [PYALARM_PAP] = {COUNTS_OF(50), 0, PYALARM_PAP_ZERO}};

static inline int32_t fine_value(pa_front_level level) {
    enum { SHIFT = PA_WEIGHT_BITS - PA_FINE_BITS, SURELY_FITS = PA_FINE_MOST >> (32 - SHIFT) };
    const int32_t top = (int32_t)(level >> 32);
    if (top >= -SURELY_FITS && top < SURELY_FITS) {
        return (int32_t)(level >> SHIFT);
    }
    level >>= SHIFT;
    return level > PA_FINE_MOST    ? PA_FINE_MOST
           : level < -PA_FINE_MOST ? -PA_FINE_MOST
                                   : (int32_t)level;
}

static inline int32_t above(pa_front_level *baseline, pa_front_level level, uint32_t follows) {
    const pa_front_level gap = level - *baseline, move = gap * follows >> FOLLOW_BITS;
    *baseline += move;
    return fine_value(gap - move);
}

/* The baseline is a one-pole low-pass. It starts as the mean so far, so that it need not settle. */
static PA_NOT_INLINED void remove_baseline(pa_lane *lane, const pa_front_level *levels,
                                           int32_t *values, size_t count) {
    const uint32_t follows = codings[lane->channel].follows;
    const int32_t *const end = values + count;
    pa_front_level baseline = lane->baseline;
    while ((lane->seen + 1u) * follows < 1u << FOLLOW_BITS && values != end) {
        *values++ = above(&baseline, *levels++, (1u << FOLLOW_BITS) / ++lane->seen);
    }
    while (values != end) {
        *values++ = above(&baseline, *levels++, follows);
    }
    lane->baseline = baseline;
}

static inline uint8_t code_of(int32_t code) {
    return (uint8_t)((uint32_t)code - 1u < 255u ? code : code < 1 ? 1 : 255);
}

static PA_NOT_INLINED void code_levels(pa_lane *lane, const pa_front_level *levels, size_t count,
                                       uint8_t *codes, size_t spacing) {
    const channel_coding coding = codings[lane->channel];
    int32_t values[BATCH];
    lane->missed = 0;
    if (coding.follows) {
        remove_baseline(lane, levels, values, count);
    } else {
        for (size_t i = 0; i < count; i++) {
            values[i] = fine_value(levels[i]);
        }
    }
    if (coding.scale) {
        const int64_t zero = ((int64_t)coding.zero << 32) + ((int64_t)1 << 31); /* and a half */
        for (size_t i = 0; i < count; i++) {
            codes[i * spacing] =
                code_of((int32_t)((zero + (int64_t)values[i] * coding.scale) >> 32));
        }
    } else {
        pa_gain_apply(lane->gain, values, count);
        for (size_t i = 0; i < count; i++) {
            codes[i * spacing] = code_of(coding.zero + values[i]);
        }
    }
}

static void miss_frame(pa_lane *lane) {
    if (lane->missed < LONGEST_GAP && ++lane->missed == LONGEST_GAP) {
        lane->seen = 0;
    }
    if (lane->channel == PYALARM_PPG) {
        int32_t nothing = 0;
        pa_gain_apply(lane->gain, &nothing, 1);
    }
}

size_t pa_lane_push(pa_lane *lane, const int32_t *samples, size_t count, size_t stride,
                    uint8_t *codes, size_t spacing) {
    size_t made = 0;
    for (size_t done = 0; done < count;) {
        done += pa_resampler_take(&lane->resampler, samples + done * stride, count - done, stride);
        pa_front_level levels[BATCH];
        size_t given;
        do {
            given = pa_resampler_give(&lane->resampler, levels, BATCH);
            if (given > 0 && levels[0] == PA_NO_LEVEL) {
                miss_frame(lane);
                codes[made * spacing] = PYALARM_MISSING;
            } else if (given > 0) {
                code_levels(lane, levels, given, codes + made * spacing, spacing);
            }
            made += given;
        } while (!pa_resampler_spent(given, BATCH));
    }
    return made;
}
