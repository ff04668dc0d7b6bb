#include "front/resampler.h"

#include "integer.h"
#include "kernels/dot.h"
#include "pyalarm.h"

static void start_at(pa_resampler *resampler, int32_t first) {
    resampler->filled = (uint16_t)(resampler->sinc->taps - 1);
    for (uint32_t i = 0; i < resampler->filled; i++) {
        resampler->history[i] = first;
    }
}

typedef struct {
    int32_t sample[4];
} four_samples;

/* Moves the next window to the front, four samples at a time where those do not overlap. */
static void drop_the_past(pa_resampler *resampler) {
    int32_t *to = resampler->history;
    const int32_t *from = to + resampler->window, *end = to + resampler->filled;
    if (resampler->window >= 4) {
        for (const int32_t *last = end - 4; from <= last; from += 4, to += 4) {
            *(four_samples *)to = *(const four_samples *)from;
        }
    }
    while (from < end) {
        *to++ = *from++;
    }
    resampler->filled = (uint16_t)(resampler->filled - resampler->window);
    resampler->clean = (uint16_t)pa_max(resampler->clean - resampler->window, 0);
    resampler->window = 0;
}

/* Copies four samples at a time while none is missing, and returns how many. */
static inline size_t copy_whole_fours(int32_t *to, const int32_t *from, size_t count,
                                      size_t stride) {
    size_t done = 0;
    for (size_t at = 0; done + 4 <= count; done += 4, at += 4 * stride) {
        const int32_t *first = from + at;
        const int32_t a = first[0], b = first[stride], c = first[2 * stride], d = first[3 * stride];
        if (a == PYALARM_NO_SAMPLE || b == PYALARM_NO_SAMPLE || c == PYALARM_NO_SAMPLE ||
            d == PYALARM_NO_SAMPLE) {
            break;
        }
        to[done] = a, to[done + 1] = b, to[done + 2] = c, to[done + 3] = d;
    }
    return done;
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
    for (size_t done = copy_whole_fours(to, samples, count, stride); done < count; done++) {
        to[done] = samples[done * stride];
        if (to[done] == PYALARM_NO_SAMPLE) {
            resampler->clean = (uint16_t)(resampler->filled + done + 1);
        }
    }
    resampler->filled = (uint16_t)(resampler->filled + count);
    return count;
}

/* The level of a window that may lack samples. Each takes the nearest value on the centre's side.
 */
static pa_front_level bridged(pa_sinc *sinc, const int32_t *window, uint32_t phase) {
    const pa_sinc_spot place = pa_sinc_spot_of(sinc, phase);
    for (int32_t tap = place.first; tap <= place.last; tap++) {
        if (window[tap] == PYALARM_NO_SAMPLE) {
            return PA_NO_LEVEL;
        }
    }

    const int32_t *weights = pa_sinc_row(sinc, phase);
    pa_front_level sum = (pa_front_level)window[place.centre] * weights[place.centre];
    for (int32_t way = -1; way <= 1; way += 2) {
        int32_t value = window[place.centre];
        for (int32_t tap = place.centre + way; tap >= 0 && tap < sinc->taps; tap += way) {
            if (window[tap] != PYALARM_NO_SAMPLE) {
                value = window[tap];
            }
            sum += (pa_front_level)value * weights[tap];
        }
    }
    return sum;
}

/* The usual case: a whole number of samples in a frame, and none missing. */
static PA_NOT_INLINED size_t give_evenly(pa_resampler *resampler, pa_front_level *levels,
                                         size_t room) {
    const pa_sinc *sinc = resampler->sinc;
    const uint32_t step = sinc->samples, taps = sinc->taps;
    const size_t ready = (resampler->filled + 1u - resampler->window - taps) / step;
    const size_t count = ready < room ? ready : room;
    pa_dot_each(resampler->history + resampler->window, step, sinc->rows, taps, levels, count);
    resampler->window = (uint16_t)(resampler->window + count * step);
    return count;
}

static PA_NOT_INLINED size_t give_by_phase(pa_resampler *resampler, pa_front_level *levels,
                                           size_t room) {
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
        if (resampler->window < resampler->clean) {
            levels[given] = bridged(sinc, window, phase);
        } else {
            pa_dot_each(window, 0, pa_sinc_row(sinc, phase), sinc->taps, levels + given, 1);
        }
        resampler->window = (uint16_t)next;
        resampler->rest = rest;
    }
    return given;
}

size_t pa_resampler_give(pa_resampler *resampler, pa_front_level *levels, size_t room) {
    if (resampler->window < resampler->clean) {
        return give_by_phase(resampler, levels, 1);
    }
    return resampler->sinc->frames == 1 ? give_evenly(resampler, levels, room)
                                        : give_by_phase(resampler, levels, room);
}
