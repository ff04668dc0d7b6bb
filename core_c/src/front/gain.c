#include "front/gain.h"

#include "integer.h"

enum {
    PULSE_COUNTS = 90, /* a typical pulse, peak to peak, as the methods expect it */
    SMALLEST_PULSE = 1 << PA_FINE_BITS, /* one step of the converter */
    FAINT = 4,      /* a pulse this many times smaller than usual must show both signs */
    CONVINCING = 12 /* points for a first pulse, in a row: 1 for one sign, 4 for both */
};

/* The middle one of the peak-to-peak sizes of the window's thirds. */
static int32_t size_of_window(const pa_gain *gain) {
    int32_t third[3];
    for (uint32_t i = 0; i < 3; i++) {
        const pa_gain_second *two = gain->second + 2 * i;
        third[i] = pa_max(two[0].high, two[1].high) - pa_min(two[0].low, two[1].low);
    }
    return pa_clamp(third[0], pa_min(third[1], third[2]), pa_max(third[1], third[2]));
}

static int32_t usual_size(const pa_gain *gain) {
    return gain->sorted[gain->sizes / 2];
}

static bool shows_a_pulse(pa_gain *gain, int32_t size) {
    uint64_t jitter = 0;
    for (uint32_t i = 0; i < PA_GAIN_SECONDS; i++) {
        jitter += gain->second[i].jitter >> 3;
    }
    pa_slopes slopes;
    const bool smooth = pa_slopes_smooth(&slopes, gain->slope, gain->oldest_slope, jitter);
    if (!gain->sizes) {
        const int32_t signs = smooth ? pa_slopes_lean(&slopes) + pa_slopes_repeat(&slopes) : 0;
        gain->points = (uint8_t)(signs ? pa_min(gain->points + signs * signs, CONVINCING) : 0);
        return gain->points == CONVINCING;
    }
    if (size * FAINT > usual_size(gain)) {
        return smooth && (pa_slopes_lean(&slopes) || pa_slopes_repeat(&slopes));
    }
    return smooth && pa_slopes_lean(&slopes) && pa_slopes_repeat(&slopes);
}

/* Puts a size in place of the oldest, and keeps `sorted` so. */
static void remember(pa_gain *gain, int32_t size) {
    int32_t *sorted = gain->sorted;
    uint32_t at = 0;
    if (gain->sizes < PA_GAIN_MEMORY) {
        at = gain->sizes++;
    } else {
        while (sorted[at] != gain->size[gain->oldest_size]) {
            at++;
        }
    }
    for (; at > 0 && sorted[at - 1] > size; at--) {
        sorted[at] = sorted[at - 1];
    }
    for (; at + 1 < gain->sizes && sorted[at + 1] < size; at++) {
        sorted[at] = sorted[at + 1];
    }
    sorted[at] = gain->size[gain->oldest_size] = size;
    if (++gain->oldest_size == PA_GAIN_MEMORY) {
        gain->oldest_size = 0;
    }
}

static PA_NOT_INLINED void end_second(pa_gain *gain) {
    const int32_t size = size_of_window(gain);
    gain->now = gain->aim;
    if (shows_a_pulse(gain, size) && size >= SMALLEST_PULSE) {
        remember(gain, size);
        gain->aim = ((int64_t)PULSE_COUNTS << 32) / usual_size(gain);
    }
    gain->step = (gain->aim - gain->now) / PYALARM_RATE;
    for (uint32_t i = PA_GAIN_SECONDS - 1; i > 0; i--) {
        gain->second[i] = gain->second[i - 1];
    }
    gain->frame = 0;
}

/* Notes the extremes and the jitter of some of this second's values. */
static PA_NOT_INLINED void watch(pa_gain *gain, const int32_t *values, const int32_t *end) {
    pa_gain_second second = gain->frame ? gain->second[0] : (pa_gain_second){0, *values, *values};
    int32_t last = gain->last;
    do {
        const int32_t change = *values - last;
        last = *values;
        second.jitter += (uint64_t)((int64_t)change * change);
        second.high = pa_max(second.high, last), second.low = pa_min(second.low, last);
    } while (++values != end);
    gain->second[0] = second;
    gain->last = last;
}

static inline void add_slope(pa_gain *gain, int32_t sum) {
    gain->slope[gain->oldest_slope] = sum - gain->sum_before;
    gain->sum_before = sum;
    if (++gain->oldest_slope == PA_SLOPES) {
        gain->oldest_slope = 0;
    }
}

/* Takes the slopes of some of this second's values, and then scales them. */
static PA_NOT_INLINED void scale(pa_gain *gain, int32_t *values, const int32_t *end) {
    const int64_t step = gain->step;
    int64_t now = gain->now;
    int32_t sum = gain->sum;
    uint32_t summed = gain->summed;
    do {
        sum += *values;
        if (++summed == PA_SLOPE_FRAMES) {
            add_slope(gain, sum);
            sum = 0, summed = 0;
        }
        *values = (int32_t)((*values * now + ((int64_t)1 << 31)) >> 32);
        now += step;
    } while (++values != end);
    gain->now = now, gain->sum = sum, gain->summed = (uint8_t)summed;
}

void pa_gain_apply(pa_gain *gain, int32_t *values, size_t count) {
    while (count > 0) {
        const size_t left = (size_t)(PYALARM_RATE - gain->frame),
                     some = count < left ? count : left;
        watch(gain, values, values + some);
        scale(gain, values, values + some);
        gain->frame = (uint8_t)(gain->frame + some);
        if (some == left) {
            end_second(gain);
        }
        values += some, count -= some;
    }
}
