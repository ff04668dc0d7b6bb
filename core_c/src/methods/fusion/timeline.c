#include "methods/fusion/timeline.h"

/* The time from a beat that counts to the next newer one. */
typedef struct {
    uint16_t age;   /* of the beat */
    uint8_t weight; /* of the beat */
    uint8_t belief; /* of the interval */
} stretch;

/* Where a walk back through the beats starts, and where it may end. */
typedef struct {
    const pa_history *history;
    unsigned back;
    int32_t age, last_age; /* of the beat at `back`, and of the window's oldest cell */
} walk;

/* Lists the beats that count, and returns how many there are. `condition` is the rule's. */
static PA_INLINED unsigned collect(const walk *from, const pa_rule *by, pa_condition condition,
                                   stretch *restrict stretches) {
    const pa_beat *const beats = from->history->beats;
    const pa_beat *beat = pa_history_at(from->history, from->back);
    const int32_t least = by->least, last_age = from->last_age;
    const bool skips_p_waves = by->skips_p_waves;
    int32_t age = from->age;
    stretch *next = stretches;
    for (unsigned left = from->history->count - from->back; left != 0; left--) {
        const int32_t weight = pa_weight_of(condition, skips_p_waves, beat);
        if (weight >= least) {
            next->weight = (uint8_t)weight;
            (next++)->age = (uint16_t)age;
            if (age > last_age) {
                next[-1].age = (uint16_t)pa_min(age, UINT16_MAX);
                if (next - stretches > 1) {
                    break;
                }
            }
        }
        age += beat->interval;
        beat = (beat == beats ? beats + PA_BEATS : beat) - 1;
    }
    return (unsigned)(next - stretches);
}

PA_NOT_INLINED pa_place pa_place_of(const pa_history *history, pa_window window) {
    const unsigned beats = pa_beat_count(history);
    const int32_t too_new = PA_NEWEST_AGE + PA_CELL_FRAMES * window.first;
    int32_t age = pa_newest_age(history);
    unsigned back = 0;
    for (; back + 1 < beats && age + pa_history_at(history, back)->interval <= too_new; back++) {
        age += pa_history_at(history, back)->interval;
    }
    return (pa_place){window, back, age};
}

/* Lists the beats that count for a window, newest first, and returns how many there are. */
PA_NOT_INLINED static unsigned choose(const pa_history *history, const pa_rule *by,
                                      const pa_place *place, stretch *restrict stretches) {
    const int32_t last_age = PA_NEWEST_AGE + PA_CELL_FRAMES * (place->window.end - 1);
    int32_t age = place->age;
    unsigned back = place->back;
    while (back > 0 && pa_weight_of(by->condition, by->skips_p_waves,
                                    pa_history_at(history, back)) < by->least) {
        age -= pa_history_at(history, --back)->interval;
    }
    const walk from = {history, back, age, last_age};
    /* The dearest loop of a verdict, so the commonest conditions each get their own. */
    switch (by->condition) {
    case PA_IF_REAL:
        return collect(&from, by, PA_IF_REAL, stretches);
    case PA_IF_VENTRICULAR:
        return collect(&from, by, PA_IF_VENTRICULAR, stretches);
    case PA_IF_NORMAL:
        return collect(&from, by, PA_IF_NORMAL, stretches);
    case PA_IF_OWN:
        return collect(&from, by, PA_IF_OWN, stretches);
    case PA_IF_WEAK:
        return collect(&from, by, PA_IF_WEAK, stretches);
    case PA_IF_USUAL_SIZE:
        return collect(&from, by, PA_IF_USUAL_SIZE, stretches);
    default:
        return collect(&from, by, by->condition, stretches);
    }
}

static int32_t length_of(const stretch *closed) {
    return pa_min(closed->age - closed[-1].age, PA_LONG_AGO);
}

static PA_INLINED void join(const pa_interval_range *range, pa_joining joining,
                            stretch *restrict next, const stretch *stop) {
    while (++next != stop) {
        next->belief =
            (uint8_t)pa_belief_of(range, joining, length_of(next), next->weight, next[-1].weight);
    }
}

/* Gives each closed interval its belief. As in `choose`, the commonest cases get their own loop. */
PA_NOT_INLINED static void believe(const pa_rule *by, stretch *restrict next, const stretch *stop) {
    if (by->joining == PA_JOIN_MEAN) {
        join(&by->intervals, PA_JOIN_MEAN, next, stop);
    } else if (by->joining == PA_JOIN_WEAKER) {
        join(&by->intervals, PA_JOIN_WEAKER, next, stop);
    } else {
        join(&by->intervals, by->joining, next, stop);
    }
}

/* Lists the intervals that cover a window, newest first, and returns how many there are. The first
 * is taken to be still open: it ends in a beat like the last, and no sooner than that one did. Its
 * length goes to `open`. */
static unsigned list(const pa_view *view, pa_claim claim, const pa_place *place, stretch *stretches,
                     int32_t *open) {
    if (pa_beat_count(view->history) == 0 || (claim != PA_SHOWN && pa_is_replayed(view->history))) {
        return 0;
    }
    const pa_rule by = pa_rule_for(view, claim);
    const unsigned count = choose(view->history, &by, place, stretches);
    if (count > 0) {
        believe(&by, stretches, stretches + count);
        const int32_t newest = stretches->weight;
        const int32_t unseen = pa_transit_of(view->history) + PA_DETECTOR_LATENCY;
        *open = pa_max(pa_min(stretches->age - unseen, PA_LONG_AGO),
                       count > 1 ? length_of(stretches + 1) : 1);
        /* A sensor that is off shows no pause, and a lone beat rules nothing out. */
        const bool mute = claim == PA_SHOWN ? !view->history->live : count == 1;
        stretches->belief =
            mute ? 0 : (uint8_t)pa_belief_of(&by.intervals, by.joining, *open, newest, newest);
    }
    return count;
}

pa_reading pa_read(const pa_view *view, pa_claim claim, const pa_place *place) {
    const pa_window window = place->window;
    stretch stretches[PA_BEATS];
    int32_t open = 0, first = window.first, sum = 0, frames = 0;
    const unsigned count = list(view, claim, place, stretches, &open);
    pa_reading reading = {0};
    for (unsigned i = 0; i < count; i++) {
        const stretch *next = &stretches[i];
        const int32_t cells = pa_min(pa_cell_at(next->age), window.end) - first;
        if (cells > 0) {
            first += cells;
            if (next->belief != 0) {
                const int32_t interval = i == 0 ? open : length_of(next);
                sum += cells * next->belief;
                frames += cells * next->belief * interval;
                reading.cells += next->belief >= PA_LEAST ? cells : 0;
                reading.longest = pa_max(reading.longest, interval);
            }
        }
    }
    if (sum != 0) {
        reading.belief = sum / (window.end - window.first);
        reading.rate = (PA_FRAMES_A_MINUTE * sum + frames / 2) / frames;
    }
    return reading;
}

pa_reading pa_read_all(const pa_view *view, pa_claim claim) {
    const pa_place all = pa_place_of(view->history, (pa_window){0, PA_CELLS});
    return pa_read(view, claim, &all);
}

void pa_add_timeline(const pa_view *view, pa_claim claim, int32_t weight, int32_t *steps) {
    stretch stretches[PA_BEATS];
    int32_t open = 0, before = 0;
    const pa_place all = pa_place_of(view->history, (pa_window){0, PA_CELLS});
    const unsigned count = list(view, claim, &all, stretches, &open);
    for (unsigned i = 0; i <= count; i++) {
        const int32_t belief = i < count ? stretches[i].belief : 0;
        if (belief != before) {
            steps[i == 0 ? 0 : pa_cell_at(stretches[i - 1].age)] += weight * (belief - before);
            before = belief;
        }
    }
}
