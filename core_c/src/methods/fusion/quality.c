#include "methods/fusion/quality.h"

#include "methods/fusion/timeline.h"

/* How nearly an interval repeats the one before, in halves. */
static int32_t evenness(int32_t interval, int32_t before) {
    const int32_t change = pa_abs(interval - before), longer = pa_max(interval, before);
    if (PA_NEARLY_EVEN_PARTS * change > longer) {
        return 0;
    }
    return PA_EVEN_PARTS * change > longer ? 1 : 2;
}

pa_quality pa_quality_of(const pa_history *history) {
    /* The oldest beat has none before it. */
    const unsigned most = (unsigned)pa_max((int32_t)pa_beat_count(history) - 1, 0);
    unsigned place = history->next - 1u;
    const unsigned oldest = place - most;
    int32_t left = PA_OLDEST_AGE - pa_newest_age(history), real = 0, regular = 0, unrest = 0;
    const pa_beat *beat = pa_history_at(history, 0);
    for (int32_t interval = beat->interval; place != oldest && left > 0;) {
        const int32_t like = beat->like, belief = beat->real;
        beat = &history->beats[--place % PA_BEATS];
        const int32_t before = beat->interval;
        left -= interval;
        if (like != PA_VOID) {
            real += belief;
            regular += like * evenness(interval, before);
            unrest += interval < PA_ARTEFACT_INTERVAL ? (PA_SURE - belief) * interval : 0;
        }
        interval = before;
    }
    const int32_t count = pa_max((int32_t)(history->next - 1u - place), 1);
    return (pa_quality){(uint8_t)(real / count),
                        (uint8_t)(regular * (PA_SURE / PA_LIKE / 2) / count),
                        (uint8_t)(pa_is_replayed(history) ? 0 : unrest / PA_UNREST_FRAMES)};
}
