#include "front/lane.h"

#include "integer.h"

enum {
    BATCH = 8,        /* levels worked on at a time */
    LONGEST_GAP = 25, /* frames; after a longer one the old baseline says nothing of the new */
    FOLLOW_BITS = 15,
    ECG_FOLLOWS = 813, /* the baseline's share of each change: 1 - exp(-2 pi 0.5 Hz / 125 Hz) */
    PPG_FOLLOWS = 409  /* and for 0.25 Hz */
};

/* Counts for a fine value, Q32, where a count is so many whole units. */
#define COUNTS_OF(units) (int32_t)(((int64_t)1 << (32 - PA_FINE_BITS)) / (units))

typedef struct {
    int32_t scale;   /* 0: the automatic gain */
    int16_t follows; /* 0: the baseline stays */
    uint8_t zero;
} channel_coding;

static const channel_coding codings[PYALARM_CHANNELS] = {
    [PYALARM_ECG1] = {COUNTS_OF(20), ECG_FOLLOWS, PYALARM_ECG_ZERO},
    [PYALARM_ECG2] = {COUNTS_OF(20), ECG_FOLLOWS, PYALARM_ECG_ZERO},
    [PYALARM_ABP] = {COUNTS_OF(125), 0, PYALARM_ABP_ZERO},
    [PYALARM_PPG] = {0, PPG_FOLLOWS, PYALARM_PPG_ZERO},
    [PYALARM_PAP] = {COUNTS_OF(50), 0, PYALARM_PAP_ZERO}};

/* The baseline is a one-pole low-pass. It starts as the mean so far, so that it need not settle. */
static pa_level above_baseline(pa_lane *lane, pa_level level, int32_t follows) {
    if ((lane->seen + 1) * follows < 1 << FOLLOW_BITS) {
        follows = (1 << FOLLOW_BITS) / ++lane->seen;
    }
    lane->baseline += (level - lane->baseline) * follows >> FOLLOW_BITS;
    return level - lane->baseline;
}

static int32_t fine_value(pa_level level) {
    level >>= PA_WEIGHT_BITS - PA_FINE_BITS;
    return level > PA_FINE_MOST    ? PA_FINE_MOST
           : level < -PA_FINE_MOST ? -PA_FINE_MOST
                                   : (int32_t)level;
}

static uint8_t code_of(pa_lane *lane, pa_level level) {
    const channel_coding *coding = &codings[lane->channel];
    if (level == PA_NO_LEVEL) {
        if (lane->missed < LONGEST_GAP && ++lane->missed == LONGEST_GAP) {
            lane->seen = 0;
        }
        if (!coding->scale) {
            pa_gain_apply(lane->gain, 0);
        }
        return PYALARM_MISSING;
    }
    lane->missed = 0;
    const int32_t value =
        fine_value(coding->follows ? above_baseline(lane, level, coding->follows) : level);
    const int32_t counts =
        coding->scale ? (int32_t)(((int64_t)value * coding->scale + ((int64_t)1 << 31)) >> 32)
                      : pa_gain_apply(lane->gain, value);
    return (uint8_t)pa_clamp(coding->zero + counts, 1, 255);
}

size_t pa_lane_push(pa_lane *lane, const int32_t *samples, size_t count, size_t stride,
                    uint8_t *codes, size_t spacing) {
    size_t made = 0;
    for (size_t done = 0; done < count;) {
        done += pa_resampler_take(&lane->resampler, samples + done * stride, count - done, stride);
        for (size_t given = BATCH; given == BATCH;) {
            pa_level levels[BATCH];
            given = pa_resampler_give(&lane->resampler, levels, BATCH);
            for (size_t i = 0; i < given; i++) {
                codes[made++ * spacing] = code_of(lane, levels[i]);
            }
        }
    }
    return made;
}
