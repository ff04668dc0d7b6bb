#include "front/pulsatile.h"

#include "integer.h"
#include "kernels/dot.h"

/* Chosen so that the noise, drift, hum and ventilation of the tests never pass for a pulse. */
enum {
    SLOPE_BITS = 11,
    SHORTEST_BEAT = 7, /* slopes: 270 bpm */
    LONGEST_BEAT = 79, /* 24 bpm */
    SMOOTH = 6,        /* correlation of neighbours, in 20ths; noise and steps have none */
    REPEATS = 11,      /* correlation a beat apart, in 20ths */
    LEANS = 205        /* skewness, Q8 */
};

static int32_t products(const int16_t *slope, uint32_t lag) {
    return pa_dot_short(slope, slope + lag, PA_SLOPES - lag);
}

/* What the square of `products` must exceed, for each pair in them, to show this correlation. A
 * long lag has fewer pairs and so proves less. */
static int64_t bar_for(const pa_slopes *slopes, int32_t twentieths) {
    return (int64_t)slopes->energy *
           (slopes->energy * (int64_t)(twentieths * twentieths) / (20 * 20)) / PA_SLOPES;
}

static bool clears(int32_t sum, uint32_t lag, int64_t bar) {
    return sum > 0 && (int64_t)sum * sum > bar * (int32_t)(PA_SLOPES - lag);
}

static void scale_down(int16_t *to, const int32_t *from, uint32_t count, int32_t mean,
                       uint32_t shift) {
    PA_UNROLLED_BY(4)
    for (uint32_t i = 0; i < count; i++) {
        to[i] = (int16_t)((from[i] - mean) >> shift);
    }
}

bool pa_slopes_smooth(pa_slopes *slopes, const int32_t *ring, uint32_t oldest, uint64_t jitter) {
    int32_t high = ring[0], low = ring[0];
    uint32_t wrapped = 0; /* the sum is the change over the window, so it fits in the end */
    PA_UNROLLED_BY(3)
    for (uint32_t i = 0; i < PA_SLOPES; i++) {
        wrapped += (uint32_t)ring[i];
        high = pa_max(high, ring[i]), low = pa_min(low, ring[i]);
    }
    const int32_t sum = wrapped >> 31 ? -(int32_t)(0u - wrapped) : (int32_t)wrapped;
    const int32_t mean = sum / PA_SLOPES, largest = pa_max(high - mean, mean - low);
    uint32_t shift = 0;
    while (largest >> shift >= 1 << SLOPE_BITS) {
        shift++;
    }

    scale_down(slopes->slope, ring + oldest, PA_SLOPES - oldest, mean, shift);
    scale_down(slopes->slope + PA_SLOPES - oldest, ring, oldest, mean, shift);
    slopes->energy = products(slopes->slope, 0);
    return (uint64_t)(slopes->energy >> 3) > jitter >> 2 * shift &&
           clears(products(slopes->slope, 1), 1, bar_for(slopes, SMOOTH));
}

bool pa_slopes_repeat(const pa_slopes *slopes) {
    const int64_t bar = bar_for(slopes, REPEATS);
    bool turned = false; /* drift is correlated too, but never negatively */
    for (uint32_t lag = 2; lag <= LONGEST_BEAT; lag++) {
        const int32_t sum = products(slopes->slope, lag);
        turned = turned || sum < 0;
        if (turned && lag >= SHORTEST_BEAT && clears(sum, lag, bar)) {
            return true;
        }
    }
    return false;
}

static int64_t cubes(const int16_t *slope) {
    int64_t sum = 0;
    PA_UNROLLED_BY(3)
    for (uint32_t i = 0; i < PA_SLOPES / 2; i++) {
        sum += (int64_t)(slope[i] * slope[i]) * slope[i];
    }
    return sum;
}

bool pa_slopes_lean(const pa_slopes *slopes) {
    const int32_t variance = slopes->energy / PA_SLOPES;
    int32_t deviation = 0; /* Q4 */
    for (int32_t bit = 1 << (SLOPE_BITS + 3); bit; bit >>= 1) {
        if ((deviation + bit) * (deviation + bit) <= variance << 8) {
            deviation += bit;
        }
    }
    const int64_t unit = (int64_t)variance * (deviation * (PA_SLOPES / 2));
    if (!unit) {
        return false;
    }

    /* One jolt skews one half only. */
    const int32_t early = (int32_t)(cubes(slopes->slope) * (1 << 12) / unit);
    const int32_t late = (int32_t)(cubes(slopes->slope + PA_SLOPES / 2) * (1 << 12) / unit);
    return pa_abs(early + late) > 2 * LEANS && early * late > LEANS * LEANS / 4;
}
