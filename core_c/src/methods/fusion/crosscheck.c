#include "methods/fusion/crosscheck.h"

#include "methods/fusion/belief.h"

/* A place in a channel's history, which moves from newer beats to older ones. */
typedef struct {
    const pa_history *history;
    unsigned back;
    int32_t age; /* frames; PAST once there are no more beats */
} cursor;

enum { PAST = 1 << 20 };

static cursor newest_of(const pa_history *history) {
    return (cursor){history, 0, pa_beat_count(history) > 0 ? history->since : PAST};
}

static inline const pa_beat *beat_at(const cursor *place) {
    return pa_history_at(place->history, place->back);
}

static inline void step_back(cursor *place) {
    const int32_t interval = beat_at(place)->interval;
    place->age = ++place->back < place->history->count ? place->age + interval : PAST;
}

static void skip_to(cursor *place, int32_t age) {
    while (place->age < age) {
        step_back(place);
    }
}

/* Moves to the newest beat within `tolerance` of an age, and returns whether there is one. */
static bool find(cursor *place, int32_t age, int32_t tolerance) {
    skip_to(place, age - tolerance);
    return place->age <= age + tolerance;
}

static int32_t confirmed(const pa_history *first, const pa_history *second, int32_t run_age) {
    cursor one = newest_of(first), other = newest_of(second);
    int32_t agreed = 0;
    for (skip_to(&one, run_age); one.age < run_age + PA_RUN_FRAMES; step_back(&one)) {
        if (find(&other, one.age, PA_SAME_BEAT)) {
            agreed += pa_min(pa_ventricular(beat_at(&one)), pa_ventricular(beat_at(&other)));
        }
    }
    return pa_min(agreed / PA_CONFIRMED_BEATS, PA_SURE);
}

/* Lists the ages of the believed pulses, newest first, and ends with PA_COUPLING_FRAMES. */
static void list_upstrokes(const pa_history *pulse, uint16_t *ages) {
    for (cursor each = newest_of(pulse); each.age < PA_COUPLING_FRAMES; step_back(&each)) {
        if (beat_at(&each)->real >= PA_SURE / 2) {
            *ages++ = (uint16_t)each.age;
        }
    }
    *ages = PA_COUPLING_FRAMES;
}

/* The commonest time from a normal beat to a pulse, or 0 if there is none. */
PA_NOT_INLINED static int32_t transit_of(const pa_history *lead, const pa_history *pulse) {
    const int32_t shortest =
        pulse->channel == PYALARM_ABP ? PA_ABP_SHORTEST_TRANSIT : PA_PPG_SHORTEST_TRANSIT;
    const int32_t longest = shortest + PA_TRANSIT_BINS * PA_TRANSIT_BIN_FRAMES - 1;
    uint8_t counts[1 + PA_TRANSIT_BINS + 1] = {0};
    uint16_t upstrokes[PA_BEATS + 1];
    list_upstrokes(pulse, upstrokes);
    const uint16_t *latest = upstrokes;
    for (cursor beat = newest_of(lead); beat.age < PA_COUPLING_FRAMES; step_back(&beat)) {
        if (pa_normal(beat_at(&beat)) < PA_SURE / 2) {
            continue;
        }
        while (*latest < beat.age - longest) {
            latest++;
        }
        for (const uint16_t *each = latest; *each <= beat.age - shortest; each++) {
            counts[1 + (uint32_t)(beat.age - *each - shortest) / PA_TRANSIT_BIN_FRAMES]++;
        }
    }
    int32_t most = 0, transit = 0;
    for (int32_t bin = 0; bin < PA_TRANSIT_BINS; bin++) {
        const int32_t smoothed = counts[bin] + 2 * counts[bin + 1] + counts[bin + 2];
        if (smoothed > most) {
            most = smoothed;
            transit = shortest + bin * PA_TRANSIT_BIN_FRAMES + PA_TRANSIT_BIN_FRAMES / 2;
        }
    }
    return transit;
}

/* Raises `lost` and `marching` to what this pulse shows. */
PA_NOT_INLINED static void follow_pulse(const pa_history *lead, const pa_history *pulse,
                                        int32_t transit, int32_t run_age, pa_crosscheck *found) {
    cursor beat = newest_of(lead), upstroke = newest_of(pulse);
    int32_t normal = PA_COUPLING_PRIOR * PA_SURE, coupled = 0, lost = 0, marching = 0;
    skip_to(&beat, transit + PA_PULSE_LATENCY + 1);
    for (; beat.age < PA_COUPLING_FRAMES; step_back(&beat)) {
        int32_t pumped = 0;
        if (find(&upstroke, beat.age - transit, PA_SAME_PULSE)) {
            const pa_beat *own = beat_at(&upstroke);
            pumped = pa_both(own->real, pa_keeps_size(pa_size(own), PA_WEAK_SIZE));
        }
        const pa_beat *qrs = beat_at(&beat);
        if (beat.age >= run_age && beat.age < run_age + PA_RUN_FRAMES) {
            lost += pa_ventricular(qrs) * (PA_SURE - pumped);
            marching += pa_normal(qrs) * pumped;
        } else {
            normal += pa_normal(qrs);
            coupled += pa_normal(qrs) * pumped;
        }
    }
    /* A pulse that misses normal beats too shows nothing by missing wide ones. */
    lost = pa_both(pa_min(lost / (PA_PULSED_BEATS * PA_SURE), PA_SURE), coupled / normal);
    marching = pa_is_replayed(lead) ? 0 : pa_min(marching / (PA_PULSED_BEATS * PA_SURE), PA_SURE);
    found->lost = (uint8_t)pa_max(found->lost, lost);
    found->marching = (uint8_t)pa_max(found->marching, marching);
}

pa_crosscheck pa_cross_check(const pa_history *const histories[PA_SOURCES], unsigned clearer,
                             int32_t run_age) {
    pa_crosscheck found = {0};
    found.confirmed = (uint8_t)confirmed(histories[PYALARM_ECG1], histories[PYALARM_ECG2], run_age);
    for (unsigned i = 0; i < PA_SOURCES - PA_LEADS; i++) {
        const pa_history *lead = histories[clearer], *pulse = histories[PA_LEADS + i];
        if (pa_beat_count(pulse) > 0 && !pa_is_replayed(pulse)) {
            found.transits[i] = (uint8_t)transit_of(lead, pulse);
        }
        if (found.transits[i] != 0) {
            follow_pulse(lead, pulse, found.transits[i], run_age, &found);
        }
    }
    return found;
}
