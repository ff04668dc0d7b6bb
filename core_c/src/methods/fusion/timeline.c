#include "methods/fusion/timeline.h"

/* Where the drawing has got to. */
typedef struct {
    pa_rule rule;
    uint8_t *line;
    int32_t age, weight; /* of the last beat that counted */
    int32_t cell;        /* the first that is at least so old */
} pen;

static PA_INLINED int32_t cell_of(int32_t age) {
    const int32_t within = age - PA_NEWEST_AGE + PA_CELL_FRAMES - 1;
    return within < 0 ? 0 : pa_min(within / PA_CELL_FRAMES, PA_CELLS);
}

/* Draws on to an older beat. The cells in between get the belief of an interval so long. */
PA_NOT_INLINED static void draw_to(pen *at, int32_t age, int32_t weight, int32_t interval) {
    const int32_t belief = pa_belief_of(&at->rule, interval, weight, at->weight);
    uint8_t *const line = at->line;
    int32_t cell = at->cell;
    at->age = age;
    at->weight = weight;
    for (const int32_t end = at->cell = cell_of(age); belief != 0 && cell != end; cell++) {
        line[(size_t)cell * sizeof(pa_moment)] = (uint8_t)belief;
    }
}

void pa_draw_timeline(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim,
                      pa_window window, uint8_t *line) {
    pen drawn = {pa_rule_for(history, alarm, claim), line, 0, 0, 0};
    const pa_condition condition = drawn.rule.condition;
    /* An interval that speaks against an alarm runs on across detections that are not believed. */
    const int32_t least = claim == PA_AGAINST ? PA_LEAST : 0;
    int32_t newest_age = 0, newest = -1, before = 0;
    pa_walk at = pa_walk_from(history);
    at.age += pa_usual_transit(history);
    at.left = history->distrusted && claim != PA_SHOWN ? 0 : at.left;
    while (least == 0 && at.left > 1 && at.age + at.beat->interval <= pa_span_of(window).to) {
        pa_step_back(&at);
    }
    for (; at.left != 0; pa_step_back(&at)) {
        const int32_t weight = pa_weight_of(condition, history, at.beat);
        if (weight < least) {
            continue;
        }
        if (before == 0) {
            if (newest < 0) {
                drawn.age = newest_age = at.age;
                drawn.weight = newest = weight;
                drawn.cell = cell_of(at.age);
                continue;
            }
            before = at.age - newest_age;
        }
        draw_to(&drawn, at.age, weight, pa_min(at.age - drawn.age, PA_LONG_AGO));
        if (drawn.cell >= window.end) {
            break;
        }
    }
    /* The interval since the newest beat is still open. It is taken to last at least as long as the
     * one before, and to end in a like beat. A dead channel shows nothing by its silence, and one
     * beat alone rules nothing out. */
    if (newest >= 0 && (claim == PA_SHOWN ? history->live : before != 0)) {
        const int32_t open = newest_age - pa_usual_transit(history) - PA_DETECTOR_LATENCY;
        drawn.cell = 0;
        drawn.weight = newest;
        draw_to(&drawn, newest_age, newest, pa_clamp(open, pa_max(before, 1), PA_LONG_AGO));
    }
}

int32_t pa_read_timeline(const uint8_t *line, pa_window window) {
    int32_t sum = 0;
    for (int32_t cell = window.first; cell < window.end; cell++) {
        sum += line[sizeof(pa_moment) * (size_t)cell];
    }
    return sum / (window.end - window.first);
}
