#include "front/resampler.h"

#include "integer.h"
#include "kernels/weigh.h"
#include "pyalarm_front.h"

static void start_at(pa_resampler *resampler, int32_t first) {
    resampler->filled = (uint16_t)(resampler->sinc->taps - 1);
    for (uint32_t i = 0; i < resampler->filled; i++) {
        resampler->history[i] = first;
    }
}

static void drop_the_past(pa_resampler *resampler) {
    const int32_t *from = resampler->history + resampler->window;
    const int32_t *end = resampler->history + resampler->filled;
    for (int32_t *to = resampler->history; from < end;) {
        *to++ = *from++;
    }
    resampler->filled = (uint16_t)(resampler->filled - resampler->window);
    resampler->clean = (uint16_t)pa_max(resampler->clean - resampler->window, 0);
    resampler->window = 0;
}

size_t pa_resampler_take(pa_resampler *resampler, const int32_t *samples, size_t count,
                         size_t stride) {
    if (!count) {
        return 0;
    }
    if (!resampler->filled) {
        start_at(resampler, samples[0]);
    }
    if (count > (size_t)(resampler->room - resampler->filled)) {
        drop_the_past(resampler);
        if (count > (size_t)(resampler->room - resampler->filled)) {
            count = (size_t)(resampler->room - resampler->filled);
        }
    }
    int32_t *to = resampler->history + resampler->filled;
    for (size_t i = 0; i < count; i++) {
        to[i] = samples[i * stride];
        if (to[i] == PYALARM_NO_SAMPLE) {
            resampler->clean = (uint16_t)(resampler->filled + i + 1);
        }
    }
    resampler->filled = (uint16_t)(resampler->filled + count);
    return count;
}

/* The level of a window that may lack samples. Each takes the nearest value on the centre's side.
 */
static PA_NOT_INLINED pa_level bridged(pa_sinc *sinc, const int32_t *window, uint32_t phase) {
    const pa_place place = pa_sinc_place(sinc, phase);
    for (int32_t tap = place.first; tap <= place.last; tap++) {
        if (window[tap] == PYALARM_NO_SAMPLE) {
            return PA_NO_LEVEL;
        }
    }

    const int32_t *weights = pa_sinc_row(sinc, phase);
    pa_level sum = (pa_level)window[place.centre] * weights[place.centre];
    for (int32_t way = -1; way <= 1; way += 2) {
        int32_t value = window[place.centre];
        for (int32_t tap = place.centre + way; tap >= 0 && tap < sinc->taps; tap += way) {
            if (window[tap] != PYALARM_NO_SAMPLE) {
                value = window[tap];
            }
            sum += (pa_level)value * weights[tap];
        }
    }
    return sum;
}

size_t pa_resampler_give(pa_resampler *resampler, pa_level *levels, size_t room) {
    pa_sinc *sinc = resampler->sinc;
    const uint32_t whole = sinc->samples / sinc->frames, part = sinc->samples % sinc->frames;
    size_t given = 0;
    for (; given < room; given++) {
        uint32_t next = resampler->window + whole, rest = resampler->rest + part;
        if (rest >= sinc->frames) {
            next++, rest -= sinc->frames;
        }
        if (next + sinc->taps - (rest == 0) > resampler->filled) {
            break;
        }
        const int32_t *window = resampler->history + resampler->window;
        const uint32_t phase = resampler->rest * sinc->phases / sinc->frames;
        levels[given] = resampler->window < resampler->clean
                            ? bridged(sinc, window, phase)
                            : pa_weigh(window, pa_sinc_row(sinc, phase), sinc->taps);
        resampler->window = (uint16_t)next;
        resampler->rest = rest;
    }
    return given;
}
