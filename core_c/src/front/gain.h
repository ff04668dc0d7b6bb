/* The PPG's slow automatic gain.
 *
 * It learns from stretches that are shaped like a pulse and from nothing else. So it stands still
 * through asystole and artefact, and it is zero until a first pulse has been seen. Once a second it
 * looks at the last six, and moves to what it has learnt in the course of the next. */
#ifndef PA_GAIN_H
#define PA_GAIN_H

#include "front/pulsatile.h"
#include "pyalarm.h"

enum {
    PA_FINE_BITS = 4,             /* a fine value is in the samples' unit, Q4, */
    PA_FINE_MOST = (1 << 27) - 1, /* and saturates here */
    PA_GAIN_SECONDS = 6,
    PA_GAIN_MEMORY = 31 /* windows with a pulse, of whose sizes the median sets the gain */
};

typedef struct {
    uint64_t jitter; /* the sum of squared changes from frame to frame */
    int32_t high, low;
} pa_gain_second;

/* All zeros is the initial state. */
typedef struct {
    int64_t now, step, aim; /* counts for a fine value, Q32; its change in a frame; where it goes */
    pa_gain_second second[PA_GAIN_SECONDS]; /* the current one first */
    int32_t last;                           /* value */
    int32_t sum, sum_before; /* of the values in this slope's frames, and the last's */
    uint8_t frame;           /* in this second */
    uint8_t summed;          /* frames in `sum` */
    uint8_t oldest_slope, oldest_size, sizes;
    uint8_t points; /* towards a first pulse */
    int32_t slope[PA_SLOPES];
    int32_t size[PA_GAIN_MEMORY], sorted[PA_GAIN_MEMORY]; /* peak to peak, fine */
} pa_gain;

/* Turns frames' fine values, without their baseline and 0 if missing, into counts. */
void pa_gain_apply(pa_gain *gain, int32_t *values, size_t count);

#endif
