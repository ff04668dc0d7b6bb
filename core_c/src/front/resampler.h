/* One channel's samples in, a level for each frame out.
 *
 * Frame k weighs the samples up to k / 125 s, and is complete at (k + 1) / 125 s. It is missing if
 * a sample that it stands for is. Other missing samples in its window are bridged, so that a gap
 * neither spreads nor rings. Before its first sample, a signal is taken to have had that value. */
#ifndef PA_RESAMPLER_H
#define PA_RESAMPLER_H

#include "front/sinc.h"

typedef int64_t pa_front_level; /* in the samples' unit, Q14; less than 2^46 either way */
#define PA_NO_LEVEL INT64_MIN

/* The least room for samples beyond one window: a frame's worth, and some to spare moving them. */
enum { PA_HISTORY_SLACK = 32 };

typedef struct {
    pa_sinc *sinc;
    int32_t *history;
    uint32_t rest;   /* how long after its newest sample the next frame falls, in 1/sinc->frames */
    uint16_t room;   /* of the history; the three below are places in it */
    uint16_t filled; /* the end of the samples; 0 before the first */
    uint16_t window; /* the start of the next frame's window */
    uint16_t clean;  /* no sample is missing from here on */
} pa_resampler;

/* Whether all frames that are complete have surely been given, after a call that gave so many. */
static inline bool pa_resampler_spent(size_t given, size_t room) {
    return given == 0 || (given > 1 && given < room);
}

/* Takes as many samples as there is room for, and returns how many. Once pa_resampler_give has no
 * more to give, there is room for one at least. */
size_t pa_resampler_take(pa_resampler *resampler, const int32_t *samples, size_t count,
                         size_t stride);

/* Gives up to `room` of the frames that are complete, and returns how many. Near a gap they come
 * one at a time, so PA_NO_LEVEL always comes alone. */
size_t pa_resampler_give(pa_resampler *resampler, pa_front_level *levels, size_t room);

#endif
