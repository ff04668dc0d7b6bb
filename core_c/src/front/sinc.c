#include "front/sinc.h"

#include "integer.h"
#include "pyalarm.h"

enum {
    REACH = PYALARM_FRONT_DELAY,
    CUTOFF = 43516 /* 2 * 41.5 Hz / 125 Hz, Q16 */
};

/* sin(pi x) / (pi x) at x = i / 32, times 32767. */
static const int16_t sinc_curve[] = {
    32767, 32714, 32557, 32295, 31931, 31467, 30905, 30248, 29501, 28667, 27751, 26759, 25696,
    24568, 23382, 22144, 20860, 19539, 18186, 16810, 15418, 14017, 12614, 11217, 9834,  8469,
    7132,  5827,  4562,  3341,  2170,  1055,  0,     -991,  -1915, -2768, -3548, -4252, -4880,
    -5429, -5900, -6293, -6607, -6845, -7008, -7098, -7116, -7067, -6953, -6779, -6547, -6263,
    -5930, -5554, -5139, -4691, -4214, -3715, -3197, -2667, -2129, -1588, -1050, -519,  0,
    503,   987,   1446,  1878,  2280,  2649,  2982,  3278,  3534,  3750,  3925,  4057,  4148,
    4197,  4204,  4172,  4101,  3992,  3848,  3671,  3463,  3227,  2966,  2682,  2379,  2060,
    1729,  1388,  1042,  693,   344,   0,     -337,  -664,  -979,  -1277, -1558, -1818, -2056,
    -2269, -2457, -2618, -2751, -2855, -2930, -2976, -2992, -2980, -2939, -2871, -2777, -2658,
    -2516, -2352, -2168, -1967, -1750, -1520, -1279, -1030, -775,  -517,  -258,  0};

/* The window at i / 8 frames from its centre, times 32767. The last is there to be weighed by 0. */
static const int16_t kaiser_curve[] = {
    32767, 32750, 32698, 32612, 32491, 32337, 32149, 31928, 31674, 31388, 31071, 30722, 30344,
    29937, 29501, 29038, 28548, 28033, 27494, 26932, 26348, 25743, 25119, 24478, 23819, 23145,
    22458, 21758, 21047, 20326, 19598, 18862, 18122, 17378, 16631, 15884, 15138, 14393, 13652,
    12916, 12186, 11463, 10749, 10045, 9352,  8671,  8004,  7351,  6713,  6713};

static uint32_t common_divisor(uint32_t a, uint32_t b) {
    while (b) {
        const uint32_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* The ticks in so many half frames, rounded down or up. */
static uint16_t ticks_in(const pa_sinc *sinc, uint32_t halves, bool up) {
    const uint32_t divisor = 2 * sinc->frames;
    const uint64_t ticks = (uint64_t)sinc->samples * (sinc->phases * halves);
    return (uint16_t)((ticks + (up ? divisor - 1 : 0)) / divisor);
}

void pa_sinc_init(pa_sinc *sinc, uint32_t samples, uint32_t frames, bool late) {
    const uint32_t common = common_divisor(samples, frames);
    sinc->samples = samples /= common;
    sinc->frames = frames /= common;
    sinc->phases = (uint8_t)pa_min((int32_t)frames, PA_MOST_PHASES);
    sinc->late = late ? sinc->phases : 0;
    sinc->tick = (uint32_t)(((uint64_t)frames << 27) / ((uint64_t)samples * sinc->phases));
    sinc->cutoff = (uint16_t)pa_min((int32_t)(((uint64_t)samples << 16) / frames), CUTOFF);
    sinc->span = ticks_in(sinc, 4 * REACH, false);
    sinc->own_from = ticks_in(sinc, 2 * REACH - 1, true);
    sinc->own_before = ticks_in(sinc, 2 * REACH + 1, true);
    sinc->taps = (uint8_t)(sinc->span / sinc->phases + 1);
}

/* A curve between its points; `at` is Q12. */
static int32_t between(const int16_t *curve, uint32_t at) {
    const int16_t *point = curve + (at >> 12);
    return point[0] + ((point[1] - point[0]) * (int32_t)(at & 4095u) >> 12);
}

static void fill_row(const pa_sinc *sinc, uint32_t phase, int32_t *row) {
    const uint32_t taps = sinc->taps;
    int32_t sum = 0;
    for (uint32_t tap = taps, age = phase + sinc->late; tap-- > 0; age += sinc->phases) {
        row[tap] = 0;
        if (age <= sinc->span) {
            /* Frames from the centre, Q13. */
            const uint32_t away =
                (uint32_t)pa_abs((REACH << 27) - (int32_t)(age * sinc->tick)) >> 14;
            row[tap] =
                between(sinc_curve, away * sinc->cutoff >> 12) * between(kaiser_curve, away << 2) >>
                15;
            sum += row[tap];
        }
    }

    /* The centre takes up the rounding, so that a steady level comes through exactly. */
    const int32_t scale = ((1 << (PA_WEIGHT_BITS + 16)) + sum / 2) / pa_max(sum, 1);
    int32_t left = 1 << PA_WEIGHT_BITS;
    for (uint32_t tap = 0; tap < taps; tap++) {
        row[tap] = (row[tap] * scale + (1 << 15)) >> 16;
        left -= row[tap];
    }
    row[pa_sinc_spot_of(sinc, phase).centre] += left;
}

void pa_sinc_keep(pa_sinc *sinc, int32_t *rows, bool all) {
    sinc->rows = rows;
    sinc->held = all ? PA_MOST_PHASES : 0;
    for (uint32_t phase = 0; phase < (all ? sinc->phases : 1u); phase++) {
        fill_row(sinc, phase, rows + phase * sinc->taps);
    }
}

const int32_t *pa_sinc_row(pa_sinc *sinc, uint32_t phase) {
    if (sinc->held == PA_MOST_PHASES) {
        return sinc->rows + phase * sinc->taps;
    }
    if (sinc->held != phase) {
        fill_row(sinc, phase, sinc->rows);
        sinc->held = (uint8_t)phase;
    }
    return sinc->rows;
}

pa_sinc_spot pa_sinc_spot_of(const pa_sinc *sinc, uint32_t phase) {
    const int32_t phases = sinc->phases, newest = sinc->taps - 1;
    const int32_t age = (int32_t)phase + sinc->late; /* of the newest sample */
    const int32_t centre = newest - (sinc->span - 2 * age + phases) / (2 * phases);
    const int32_t first = newest - (sinc->own_before - 1 - age) / phases;
    const int32_t last = newest - (sinc->own_from - age + phases - 1) / phases;
    return first > last ? (pa_sinc_spot){centre, centre, centre}
                        : (pa_sinc_spot){centre, pa_min(first, centre), pa_max(last, centre)};
}
