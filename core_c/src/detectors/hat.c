#include "detectors/hat.h"

#include "integer.h"

#define FILTER_DELAY 7 /* frames */
#define SHORTEST 36    /* frames between beats: 210 bpm */
#define LONGEST 234    /* 32 bpm */
#define VICINITY 12    /* frames either side of a peak that belong to its QRS */
#define SECOND 125
#define TRIES 3
#define FLOOR 300 /* of the threshold: an R wave of about 60 uV */

/* The wavelet has a sigma of 16 ms, so it passes 14 Hz best. */
static uint16_t wavelet(const pa_hat *detector) {
    static const int8_t taps[FILTER_DELAY] = {42, 0, -26, -26, -15, -6, -2};
    const unsigned centre = detector->clock + 16u - FILTER_DELAY;
    int32_t sum = 66 * detector->ecg[centre & 15u];
    PA_UNROLLED
    for (unsigned i = 1; i <= FILTER_DELAY; i++) {
        sum +=
            taps[i - 1] * (detector->ecg[(centre + i) & 15u] + detector->ecg[(centre - i) & 15u]);
    }
    return (uint16_t)pa_abs(sum);
}

/* Below, positions are frames from the segment's start: -VICINITY up to `taken`. */
static uint8_t slot(const pa_hat *detector, int32_t position) {
    return (uint8_t)(detector->clock + 1 - detector->taken + position);
}

/* The largest S from `from` up to `to`; 0 if there is nothing between them. */
static int32_t largest(const pa_hat *detector, int32_t from, int32_t to) {
    int32_t most = 0;
    for (uint8_t at = slot(detector, from); from < to; from++) {
        most = pa_max(most, detector->s[at++]);
    }
    return most;
}

/* The first position from `from` at which S exceeds `level`, or else `to`. */
static int32_t first_above(const pa_hat *detector, int32_t from, int32_t to, int32_t level) {
    for (uint8_t at = slot(detector, from); from < to && detector->s[at] <= level; at++) {
        from++;
    }
    return from;
}

/* The highest point in the vicinity of the first crossing, or PA_HAT_NONE. */
static int32_t find_peak(const pa_hat *detector, int32_t from, int32_t to, int32_t threshold) {
    const int32_t crossing = first_above(detector, from, to, pa_max(threshold, FLOOR));
    if (crossing >= to) {
        return PA_HAT_NONE;
    }
    const int32_t end = pa_min(crossing + VICINITY + 1, detector->taken);
    return first_above(detector, crossing, end, largest(detector, crossing, end) - 1);
}

/* The binary logarithm in 32nds, linear between powers of two; 0 for 0. */
static int32_t log2_32(int32_t value) {
    int32_t whole = 0;
    while (value >> whole > 1) {
        whole++;
    }
    return 32 * whole + (((value << 5) >> whole) & 31);
}

/* Equations 3 and 4. */
static uint8_t noise_level(const pa_hat *detector, int32_t peak) {
    const int32_t noise = pa_max(largest(detector, -VICINITY, peak - VICINITY),
                                 largest(detector, peak + VICINITY + 1, peak + 2 * VICINITY + 1));
    const int32_t snr = log2_32(detector->s[slot(detector, peak)]) - log2_32(noise);
    return (uint8_t)pa_clamp(6 * 32 - snr, 0, PA_HAT_NOISIEST);
}

/* A segment ends 1.5 intervals after the last peak, then 2.5, then at the slowest rate. */
static int32_t segment_length(const pa_hat *detector) {
    const int32_t reach = detector->interval * (3 + 2 * detector->tries) / 2;
    return (detector->tries == TRIES - 1 ? LONGEST : pa_min(reach, LONGEST)) - SHORTEST;
}

static void next_segment(pa_hat *detector, int32_t start, int32_t threshold) {
    detector->taken = (int16_t)(detector->taken - start);
    detector->threshold = (uint16_t)threshold;
    detector->tries = 0;
}

static int32_t search(pa_hat *detector, int32_t length) {
    const int32_t highest = largest(detector, 0, length);
    const int32_t threshold = (highest * detector->noise / 256 + 2 * detector->threshold) / 3;
    const int32_t peak = find_peak(detector, 0, length, threshold * (8 - detector->tries) / 8);
    if (peak == PA_HAT_NONE) {
        if (++detector->tries == TRIES) {
            detector->since =
                detector->since == 0 ? 0 : (uint8_t)pa_min(detector->since + SECOND, LONGEST);
            next_segment(detector, SECOND, threshold);
        }
        return PA_HAT_NONE;
    }
    const int32_t back = detector->taken - 1 - peak + FILTER_DELAY;
    detector->noise = noise_level(detector, peak);
    if (detector->since != 0) {
        const int32_t interval = pa_min(detector->since + peak, LONGEST);
        detector->interval = (uint8_t)((3 * detector->interval + interval) / 4);
    }
    detector->since = SHORTEST;
    next_segment(detector, peak + SHORTEST, threshold);
    return back;
}

int32_t pa_hat_step(pa_hat *detector, int32_t sample) {
    if (!detector->started) {
        detector->started = true;
        detector->interval = SECOND;
        detector->noise = 128;
    }
    detector->clock++;
    detector->taken++;
    detector->ecg[detector->clock & 15u] = (int8_t)sample;
    detector->s[detector->clock] = wavelet(detector);

    /* A peak may lie VICINITY past the segment, and its noise is measured for twice that again. */
    const int32_t length = segment_length(detector);
    return detector->taken < length + 3 * VICINITY ? PA_HAT_NONE : search(detector, length);
}

bool pa_hat_is_faint(const pa_hat *detector, int32_t back) {
    return detector->s[(uint8_t)(detector->clock - back + FILTER_DELAY)] <= PA_HAT_FAINT;
}

void pa_hat_pending(const pa_hat *detector, bool with_faint, pa_ages *ages) {
    const int32_t threshold = pa_max(detector->threshold, with_faint ? 0 : PA_HAT_FAINT);
    ages->count = 0;
    int32_t peak = -SHORTEST;
    while ((peak = find_peak(detector, peak + SHORTEST, detector->taken, threshold)) !=
           PA_HAT_NONE) {
        for (unsigned i = ages->count++; i > 0; i--) {
            ages->age[i] = ages->age[i - 1];
        }
        ages->age[0] = (uint16_t)(detector->taken - peak + FILTER_DELAY);
    }
}
