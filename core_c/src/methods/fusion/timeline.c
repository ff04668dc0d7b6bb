#include "methods/fusion/timeline.h"

/* Gives the cells from `first` that are younger than `age` a belief. Returns the next cell. */
static PA_INLINED int32_t paint(uint8_t *line, int32_t first, int32_t age, int32_t belief) {
    const int32_t end =
        pa_min((age - PA_NEWEST_AGE + PA_CELL_FRAMES - 1) / PA_CELL_FRAMES, PA_CELLS);
    for (; first < end; first++) {
        line[first] = (uint8_t)belief;
    }
    return first;
}

/* The interval since the newest beat is still open. It is taken to last at least as long as the one
 * before, which is 0 if there is none, and to end in a like beat. */
PA_NOT_INLINED static int32_t paint_open(uint8_t *line, const pa_history *history,
                                         const pa_rule *rule, int32_t age, int32_t before,
                                         int32_t weight) {
    const int32_t unseen = pa_usual_transit(history) + PA_DETECTOR_LATENCY;
    const int32_t interval = pa_clamp(age - unseen, pa_max(before, 1), PA_LONG_AGO);
    /* A dead channel shows nothing by its silence, and one beat alone rules nothing out. */
    const bool speaks = rule->claim == PA_SHOWN ? history->live : before != 0;
    return paint(line, 0, age, speaks ? pa_belief_of(rule, interval, weight, weight) : 0);
}

void pa_draw_timeline(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim,
                      int32_t cells, uint8_t line[PA_CELLS]) {
    const pa_rule rule = pa_rule_for(history, alarm, claim);
    /* An interval that speaks against an alarm runs on across detections that are not believed. */
    const int32_t least = claim == PA_AGAINST ? PA_LEAST : 0;
    int32_t counted = 0, newer = 0, newer_age = 0, cell = 0;
    pa_walk at = pa_walk_from(history);
    at.age += pa_usual_transit(history);
    at.left = history->distrusted && claim != PA_SHOWN ? 0 : at.left;
    for (; at.left != 0 && cell < cells; pa_step_back(&at)) {
        const int32_t weight = pa_weight_of(rule.condition, history, at.beat);
        if (weight < least) {
            continue;
        }
        const int32_t interval = pa_min(at.age - newer_age, PA_LONG_AGO);
        if (++counted == 2) {
            cell = paint_open(line, history, &rule, newer_age, interval, newer);
        }
        if (counted >= 2) {
            cell = paint(line, cell, at.age, pa_belief_of(&rule, interval, weight, newer));
        }
        newer = weight;
        newer_age = at.age;
    }
    cell = counted == 1 ? paint_open(line, history, &rule, newer_age, 0, newer) : cell;
    (void)paint(line, cell, PA_NEWEST_AGE + cells * PA_CELL_FRAMES, 0);
}

int32_t pa_read_timeline(const uint8_t line[PA_CELLS], pa_window window) {
    int32_t sum = 0;
    for (int32_t cell = window.first; cell < window.end; cell++) {
        sum += line[cell];
    }
    return sum / (window.end - window.first);
}
