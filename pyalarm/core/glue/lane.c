#include "front/lane.h"
#include "pyalarm.h"

#include "lane.h"

enum {
    HISTORY = 512,
    CYCLE = PA_SLOPE_FRAMES * PYALARM_RATE, /* frames after which the gain's counters repeat */
    SETTLED = 2 * CYCLE                     /* missing frames after which nothing else changes */
};

struct glue_lane {
    pa_lane lane;
    pa_sinc sinc;
    pa_gain gain;
    int32_t history[HISTORY];
    int32_t rows[];
};

size_t glue_lane_bytes(uint32_t samples, uint32_t frames) {
    pa_sinc sinc;
    pa_sinc_init(&sinc, samples, frames, false);
    return sizeof(glue_lane) + sizeof(int32_t) * sinc.phases * sinc.taps;
}

glue_lane *glue_lane_init(void *state, uint8_t channel, uint32_t samples, uint32_t frames,
                          bool late) {
    glue_lane *lane = state;
    pa_sinc_init(&lane->sinc, samples, frames, late);
    pa_sinc_keep(&lane->sinc, lane->rows, true);
    lane->lane =
        (pa_lane){.resampler = {.sinc = &lane->sinc, .history = lane->history, .room = HISTORY},
                  .gain = &lane->gain,
                  .channel = channel};
    return lane;
}

size_t glue_lane_push(glue_lane *lane, const int32_t *samples, size_t count, uint8_t *codes) {
    return pa_lane_push(&lane->lane, samples, count, 1, codes, 1);
}

void glue_lane_skip(glue_lane *lane, uint32_t count) {
    const int32_t nothing = PYALARM_NO_SAMPLE;
    for (size_t made = 0; count && made < SETTLED; count--) {
        uint8_t codes[3];
        made += glue_lane_push(lane, &nothing, 1, codes);
    }
    if (!count) {
        return;
    }

    /* The history now holds nothing but missing samples, so only the clocks move on. `ahead` is
     * the time from the next frame to the end of the samples, in 1/frames of a sample. */
    pa_resampler *resampler = &lane->lane.resampler;
    const pa_sinc *sinc = &lane->sinc;
    uint64_t beyond = (uint64_t)(resampler->filled - resampler->window - (sinc->taps - 1)) + count;
    uint64_t ahead = beyond * sinc->frames - resampler->rest;
    for (uint64_t frames = ahead / sinc->samples % CYCLE; frames > 0; frames--) {
        int32_t zero = 0;
        pa_gain_apply(&lane->gain, &zero, 1);
    }
    ahead %= sinc->samples;
    beyond = (ahead + sinc->frames - 1) / sinc->frames;
    resampler->rest = (uint32_t)(beyond * sinc->frames - ahead);
    resampler->window = 0;
    resampler->filled = resampler->clean = (uint16_t)(beyond + sinc->taps - 1);
    for (uint32_t i = 0; i < resampler->filled; i++) {
        lane->history[i] = nothing;
    }
}

bool glue_lane_has_gain(const glue_lane *lane) {
    return lane->gain.sizes > 0;
}
