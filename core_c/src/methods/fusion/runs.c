#include "methods/fusion/runs.h"

#include "methods/fusion/claim.h"

pa_beat_run pa_best_beat_run(const pa_history *lead, int32_t beats, int32_t rate) {
    const int32_t length = pa_min(beats, PA_LONGEST_RUN);
    const int32_t slowest = pa_share_of((length - 1) * (PA_FRAMES_A_MINUTE / rate), PA_RUN_FULL);
    pa_walk last = pa_walk_from(lead);
    pa_span span = {0, 0};
    int32_t sum = 0, best = 0;
    for (pa_walk first = last; pa_younger(&first, PA_OLDEST_RUN); pa_step_back(&first)) {
        sum += pa_ventricular(first.beat);
        if ((int32_t)(last.left - first.left) == length - 1) {
            if (sum > best && first.age - last.age <= slowest) {
                best = sum;
                span = (pa_span){first.age, last.age};
            }
            sum -= pa_ventricular(last.beat);
            pa_step_back(&last);
        }
    }
    return (pa_beat_run){pa_both(best / length, best / length), span};
}

pa_span pa_longest_pause(const pa_history *history, int32_t within) {
    pa_span longest = {0, 0};
    pa_walk at = pa_walk_from(history);
    for (int32_t to = 0; to < within; pa_step_back(&at)) {
        if (at.left == 0 || pa_weight_of(PA_IF_NO_P_WAVE, history, at.beat) >= PA_LIKELY) {
            const int32_t from = at.left == 0 ? PA_LONG_AGO : pa_min(at.age, PA_LONG_AGO);
            longest = from - to > longest.from - longest.to ? (pa_span){from, to} : longest;
            to = from;
        }
    }
    return longest;
}

int32_t pa_rate_in(const pa_history *history, pa_span span) {
    int32_t count = 0, frames = 0, shortest = PA_LONG_AGO, longest = 0;
    pa_walk at = pa_walk_from(history);
    const int32_t open = at.age > span.to ? at.age - PA_DETECTOR_LATENCY : 0;
    while (pa_younger(&at, span.from)) {
        const pa_beat *newer = at.beat;
        pa_step_back(&at);
        if (at.age > span.to) {
            if (at.left == 0 || pa_min(newer->real, at.beat->real) < PA_LIKELY) {
                return 0;
            }
            count++;
            frames += newer->interval;
            shortest = pa_min(shortest, newer->interval);
            longest = pa_max(longest, newer->interval);
        }
    }
    if (count < 2 || pa_max(longest, open) >= pa_share_of(shortest, PA_LATE_FULL)) {
        return 0;
    }
    return (count * PA_FRAMES_A_MINUTE + frames / 2) / frames;
}
