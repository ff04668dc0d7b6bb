#include "methods/fusion/pulse.h"

#include "integer.h"
#include "methods/fusion/replay.h"
#include "pyalarm.h"

/* Times, in frames. */
enum {
    HOLD = 22,        /* a peak stands if no higher one follows within this */
    AGO = HOLD + 6,   /* from the middle of the upstroke until then */
    SHAPE_FROM = -36, /* a curve has every fourth frame from here */
    DICROTIC = 56,    /* a small peak this soon after a pulse is part of it */
    OVERDUE = 190     /* after this, smaller pulses are taken */
};

enum {
    FLOOR = 7,      /* no pulse has a rise this low: 2 counts */
    MOST_BLIND = 4, /* saturated points that make a pulse void */
    UNLIKE = 96     /* a likeness that earns no belief */
};

/* The PA_RISE_SPAN samples before it lie just below it. */
static uint8_t *sample_at(pa_pulse *pulse, uint32_t clock) {
    return &pulse->samples[PA_RISE_SPAN + clock % PA_PULSE_RING];
}

PA_NOT_INLINED static void add_pulse(pa_pulse *pulse) {
    int32_t slopes[2 * PA_POINTS];
    int32_t blind = 0;
    pa_note_samples(&pulse->history, sample_at(pulse, 0), PA_PULSE_RING, pulse->clock - 1u - AGO);
    uint32_t at = pulse->clock - 1u - (AGO - SHAPE_FROM);
    for (unsigned i = 0; i < PA_POINTS; i++, at += 4) {
        const uint8_t *x = sample_at(pulse, at + 3) - 3;
        slopes[2 * i] = x[3] + x[2] - x[-2] - x[-3];
        if (pa_is_blind(x[0])) {
            blind += x[0] == PYALARM_MISSING ? MOST_BLIND : 1;
        }
    }
    if (blind >= MOST_BLIND) {
        (void)pa_history_add(&pulse->history, AGO, false);
        return;
    }

    pa_shape shape;
    pa_shape_take(&shape, slopes, NULL);
    const pa_curve *own = &pa_own_shape(&pulse->templates)->slope;
    const int32_t like_own = pa_likeness(own, &shape.slope);
    const int32_t like_last = pa_likeness(&pulse->last, &shape.slope);
    const int32_t size = PA_USUAL_SIZE + pa_level(shape.slope.norm) - pa_level(own->norm);
    const bool is_own = pa_vote(&pulse->templates, like_own, &shape, &shape);
    pulse->last = shape.slope;

    pa_beat *beat = pa_history_add(&pulse->history, AGO, is_own);
    beat->like = (unsigned)(pa_clamp(like_last - UNLIKE + 2, 0, 4 * PA_LIKE) >> 2) & 15u;
    beat->real = (uint8_t)pa_clamp(5 * (pa_max(like_own, like_last) - UNLIKE), 0, PA_SURE);
    beat->detail = (uint8_t)pa_clamp(size, 0, 2 * PA_USUAL_SIZE);
    beat->odd = !is_own;
}

/* Decides whether the open peak, which no higher one has followed, is a pulse. */
static bool judge(pa_pulse *pulse) {
    const int32_t peak = pulse->peak, level = pulse->level;
    const int32_t since = pa_history_interval(&pulse->history, AGO);
    const bool overdue = since >= OVERDUE;
    const bool dicrotic = since < DICROTIC && 2 * peak < pa_min(pulse->previous, 5 * level >> 2);
    pulse->peak = 0;
    if (dicrotic || (overdue ? 8 : 4) * peak <= level) {
        pulse->level = (int16_t)(overdue ? level - (level >> 3) : level);
        return false;
    }
    pulse->level = (int16_t)((3 * level + pa_min(peak, 2 * level + 16)) >> 2);
    pulse->previous = (int16_t)peak;
    add_pulse(pulse);
    return true;
}

/* Takes `count` samples, at least one, that stay within the ring. Returns how many came after the
 * last that raised the open peak: all of them if none did. */
static uint32_t follow(pa_pulse *pulse, const uint8_t *samples, size_t stride, uint32_t count) {
    uint8_t *oldest = sample_at(pulse, pulse->clock) - PA_RISE_SPAN;
    const uint8_t *const stop = oldest + count, *top = oldest;
    int32_t bar = pa_max(pulse->peak, FLOOR), excess = pulse->rise - bar;
    size_t offset = 0;
    do {
        const uint8_t code = samples[offset];
        offset += stride;
        oldest[PA_RISE_SPAN] = code;
        const int32_t change = code - oldest[10] - oldest[4] + oldest[0];
        oldest++;
        excess += change;
        if (excess > 0 && change > 0) {
            bar += excess;
            excess = 0;
            top = oldest;
        }
    } while (oldest != stop);
    pulse->rise = (int16_t)(bar + excess);
    pulse->peak = (int16_t)bar;
    return (uint32_t)(stop - top);
}

int32_t pa_pulse_level(const pa_pulse *pulse) {
    int32_t sum = 0;
    for (uint32_t back = 1; back <= PA_PULSE_RING; back += PA_PULSE_RING / 16) {
        sum += pulse->samples[PA_RISE_SPAN + (pulse->clock - back) % PA_PULSE_RING];
    }
    return sum;
}

size_t pa_pulse_scan(pa_pulse *pulse, const uint8_t *samples, size_t stride, size_t count,
                     bool *found) {
    size_t taken = 0;
    bool stands = false;
    while (taken < count && !stands) {
        /* No peak can stand before the last frame of this run. */
        uint32_t run = (uint32_t)pa_min(pulse->due ? pulse->due : HOLD + 1,
                                        (int32_t)PA_PULSE_RING - pulse->clock);
        run = count - taken < run ? (uint32_t)(count - taken) : run;
        const uint32_t since = follow(pulse, samples + taken * stride, stride, run);
        if (since < run || pulse->due != 0) {
            pulse->due = (uint8_t)((since < run ? HOLD : pulse->due) - since);
            stands = pulse->due == 0;
        }
        taken += run;
        pulse->clock = (uint8_t)((pulse->clock + run) % PA_PULSE_RING);
        if (pulse->clock == 0) {
            PA_UNROLLED
            for (unsigned i = 0; i < PA_RISE_SPAN; i++) {
                pulse->samples[i] = pulse->samples[PA_PULSE_RING + i];
            }
        }
    }
    pa_history_wait(&pulse->history, taken, samples[(taken - 1) * stride]);
    *found = stands && judge(pulse);
    return taken;
}
