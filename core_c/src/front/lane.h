/* One channel of the front end: whole units in, codes out. */
#ifndef PA_LANE_H
#define PA_LANE_H

#include "front/gain.h"
#include "front/resampler.h"

/* All zeros but `channel`, `gain` and the resampler's sinc, history and room is the initial state.
 */
typedef struct {
    pa_front_level baseline;
    pa_resampler resampler;
    pa_gain *gain;   /* the PPG's */
    uint8_t channel; /* pyalarm_channel */
    uint8_t seen;    /* frames in the baseline, while it is still their mean */
    uint8_t missed;  /* frames in a row, until the baseline is forgotten */
} pa_lane;

/* Takes all the samples, which lie `stride` apart. Writes the code of each frame that they
 * complete, `spacing` apart, and returns how many: no more than the frames that they last, rounded
 * up. */
size_t pa_lane_push(pa_lane *lane, const int32_t *samples, size_t count, size_t stride,
                    uint8_t *codes, size_t spacing);

#endif
