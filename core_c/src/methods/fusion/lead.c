#include "methods/fusion/lead.h"

#include "kernels/bytewise.h"
#include "methods/fusion/replay.h"
#include "pyalarm.h"

/* Frames about a beat's fiducial point. A curve has every second one, and may shift by 5. */
enum {
    REACH = 20,    /* of the samples that must be there, and of the slopes */
    WAVE_END = 24, /* past the last pair of samples that a waveform can use */
    SLOPE_FROM = -15,
    WAVE_FROM = -12,
    UNREST_FROM = -58,
    UNREST_TO = -14
};

enum {
    SHRUNK = -20,           /* a gain: 0.42 times */
    SMALL = -4,             /* a size: a rounded wave of about 0.35 mV */
    MOST_GAIN = 48,         /* a level: 8 times */
    LONGEST_INTERVAL = 160, /* frames */
    UNLIKE = 88             /* a likeness at which pa_beat.like is 0; it is highest from 120 */
};

/* The surroundings of a beat, in counts. */
typedef struct {
    int32_t pairs[REACH + 2 + WAVE_END]; /* sums of two samples */
    int32_t slopes[2 * REACH + 1];       /* differences of pairs three frames apart */
    int32_t steps, bends;                /* sums of first and second differences */
    int32_t sharpness, steepest, unrest;
    bool is_void;
} surroundings;

/* Here and below, x[0] is the sample at the fiducial point. */
static bool is_void(const uint8_t *x) {
    int32_t blind = 0;
    for (const uint8_t *sample = x - REACH; sample != x + REACH + 1; sample++) {
        if (pa_is_blind(*sample)) {
            blind += *sample == PYALARM_MISSING ? REACH : 1;
        }
    }
    return blind >= REACH;
}

PA_NOT_INLINED static void take_slopes(const uint8_t *x, surroundings *near) {
    x -= REACH + 2;
    for (size_t i = 0; i < REACH + 2 + WAVE_END; i++) {
        near->pairs[i] = x[i] + x[i + 1];
    }
    for (size_t i = 0; i <= 2 * REACH; i++) {
        near->slopes[i] = near->pairs[i + 3] - near->pairs[i];
    }
}

/* Returns the largest bend. */
PA_NOT_INLINED static int32_t add_steps(const uint8_t *x, surroundings *near) {
    int32_t steps = 0, bends = 0, sharpest = 0, before = x[SLOPE_FROM] - x[SLOPE_FROM - 1];
    for (const uint8_t *sample = x + SLOPE_FROM; sample != x - SLOPE_FROM + 1; sample++) {
        const int32_t step = sample[1] - sample[0], bend = pa_abs(step - before);
        before = step;
        steps += pa_abs(step);
        bends += bend;
        sharpest = pa_max(sharpest, bend);
    }
    near->steps = steps;
    near->bends = bends;
    return sharpest;
}

/* Returns the range of the samples. */
PA_NOT_INLINED static int32_t find_extremes(const uint8_t *x, surroundings *near) {
    int32_t lowest = x[0], highest = x[0], steepest = 0;
    const int32_t *slope = near->slopes + REACH + SLOPE_FROM;
    for (const uint8_t *sample = x + SLOPE_FROM; sample != x - SLOPE_FROM + 1; sample++) {
        lowest = pa_min(lowest, *sample);
        highest = pa_max(highest, *sample);
        steepest = pa_max(steepest, pa_abs(*slope++));
    }
    near->steepest = steepest;
    return highest - lowest;
}

PA_NOT_INLINED static void look_around(const pa_lead *lead, uint32_t at, surroundings *near) {
    uint8_t unwrapped[-UNREST_FROM + 2 + WAVE_END + 1];
    const size_t first = (uint8_t)(at - (2 - UNREST_FROM)), room = sizeof lead->samples - first;
    const uint8_t *line = lead->samples + first;
    if (room < sizeof unwrapped) {
        pa_copy_spaced(unwrapped, line, 1, room);
        pa_copy_spaced(unwrapped + room, lead->samples, 1, sizeof unwrapped - room);
        line = unwrapped;
    }
    const uint8_t *x = line + (2 - UNREST_FROM);
    take_slopes(x, near);
    near->is_void = is_void(x);
    near->sharpness = 64 * add_steps(x, near) / pa_max(find_extremes(x, near), 1);
    int32_t unrest = 0;
    for (; line != x + UNREST_TO - 2; line += 2) {
        unrest += pa_abs(line[4] + line[3] - line[1] - line[0]);
    }
    near->unrest = unrest;
}

static int8_t gain(int32_t level, const pa_curve *usual) {
    return (int8_t)pa_clamp(level - pa_level(usual->norm), -MOST_GAIN, MOST_GAIN);
}

/* Fills in the inputs that do not compare shapes. They still hold the beat before's. */
static void measure(int8_t *inputs, const surroundings *near, const pa_shape *shape,
                    const pa_shape *own, int32_t interval) {
    const int32_t slope = pa_level(shape->slope.norm), wave = pa_level(shape->wave.norm);
    const int32_t pace = pa_level(pa_min(interval, LONGEST_INTERVAL)) - 96,
                  size = pa_cut(wave - 160);
    inputs[PA_BEFORE_INTERVAL] = inputs[PA_INTERVAL];
    inputs[PA_BEFORE_OWN] = inputs[PA_OWN_SLOPE];
    inputs[PA_BEFORE_LAST] = inputs[PA_LAST_WAVE];
    inputs[PA_BEFORE_GAIN] = inputs[PA_WAVE_GAIN];
    inputs[PA_SIZE_CHANGE] = (int8_t)pa_min(pa_abs(size - inputs[PA_SIZE]), MOST_GAIN);
    inputs[PA_INTERVAL_CHANGE] = pa_cut(pa_abs(pace - inputs[PA_INTERVAL]));
    inputs[PA_SLOPE_GAIN] = gain(slope, &own->slope);
    inputs[PA_WAVE_GAIN] = gain(wave, &own->wave);
    inputs[PA_WIDTH] = pa_cut(wave - slope);
    inputs[PA_ROUGHNESS] = pa_cut(pa_level(near->bends + 4) - pa_level(near->steps + 4));
    inputs[PA_SIZE] = (int8_t)size;
    inputs[PA_UNREST] = pa_cut(pa_level(near->unrest + 8) - slope);
    inputs[PA_STEEPEST] = pa_cut(pa_level(16 * near->steepest) - slope);
    inputs[PA_SHARPNESS] = pa_cut(near->sharpness);
    inputs[PA_INTERVAL] = (int8_t)pace;
}

static void add_beat(pa_lead *lead, int32_t ago, const uint8_t *network, int32_t sharpest) {
    surroundings near;
    const uint32_t at = lead->clock - 1u - (uint32_t)ago;
    pa_note_samples(&lead->history, lead->samples, PA_LEAD_RING, at);
    look_around(lead, at, &near);
    const int32_t *slopes = near.slopes + REACH + SLOPE_FROM;
    const int32_t *pairs = near.pairs + REACH + 2 + WAVE_FROM;

    /* The beat is aligned twice: with the patient's own, and with the one before. */
    const pa_shape *own = pa_own_shape(&lead->templates);
    const int32_t to_own = pa_curve_align(&own->slope, slopes);
    const int32_t to_last = pa_curve_align(&lead->last.wave, pairs);
    pa_shape as_own, shape;
    pa_shape_take(&shape, slopes + to_last, pairs + to_last);
    if (to_own == to_last) {
        as_own = shape;
    } else {
        pa_shape_take(&as_own, slopes + to_own, pairs + to_own);
    }

    int8_t *inputs = lead->inputs;
    measure(inputs, &near, &shape, own, pa_history_interval(&lead->history, ago));
    inputs[PA_OWN_SLOPE] = pa_cut(pa_likeness(&own->slope, &as_own.slope));
    inputs[PA_OWN_WAVE] = pa_cut(pa_likeness(&own->wave, &as_own.wave));
    inputs[PA_LAST_SLOPE] = pa_cut(pa_likeness(&lead->last.slope, &shape.slope));
    inputs[PA_LAST_WAVE] = pa_cut(pa_likeness(&lead->last.wave, &shape.wave));
    lead->last = shape;
    /* A pacing spike says nothing of the heart, and is no artefact either if it repeats. */
    const bool spike = near.sharpness >= sharpest;
    if (near.is_void || (spike && inputs[PA_LAST_SLOPE] >= UNLIKE)) {
        (void)pa_history_add(&lead->history, ago, false);
        return;
    }

    const bool sized = pa_same_size(own, &as_own);
    const bool is_own = pa_vote(&lead->templates, inputs[PA_OWN_SLOPE], &as_own, &shape);
    uint8_t beliefs[PA_OUTPUTS];
    pa_network_run(network, inputs, beliefs);
    pa_beat *beat = pa_history_add(&lead->history, ago, is_own);
    const int32_t like = pa_clamp(inputs[PA_OWN_SLOPE] - UNLIKE, 0, 4 * PA_LIKE) >> 2;
    beat->like = sized ? (unsigned)like & 15u : 0;
    beat->real = spike ? 0 : beliefs[PA_REAL];
    beat->detail = beliefs[PA_VENTRICULAR];
    beat->odd =
        inputs[PA_SLOPE_GAIN] <= SHRUNK || (inputs[PA_SIZE] <= SMALL && inputs[PA_WIDTH] > 0);
}

size_t pa_lead_scan(pa_lead *lead, const uint8_t *samples, size_t stride, size_t count,
                    const uint8_t *network, int32_t sharpest, bool *found) {
    pa_qrs_beat beat;
    const size_t taken = pa_qrs_scan(&lead->detector, samples, stride, count, &beat);
    for (size_t done = 0; done < taken;) {
        const size_t room = sizeof lead->samples - lead->clock;
        const size_t run = taken - done < room ? taken - done : room;
        pa_copy_spaced(lead->samples + lead->clock, samples + done * stride, stride, run);
        lead->clock = (uint8_t)(lead->clock + run);
        done += run;
    }
    pa_history_wait(&lead->history, taken, samples[(taken - 1) * stride]);
    *found = beat.strength != 0;
    if (*found) {
        add_beat(lead, beat.ago, network, sharpest);
    }
    return taken;
}
