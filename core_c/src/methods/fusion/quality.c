#include "methods/fusion/quality.h"

#include "methods/fusion/timeline.h"

/* How nearly an interval repeats the one before, in halves. */
static int32_t evenness(int32_t interval, int32_t before) {
    const int32_t longer = pa_max(interval, before), change = 2 * longer - interval - before;
    return PA_EVEN_PARTS * change <= longer ? 2 : PA_NEARLY_EVEN_PARTS * change <= longer;
}

pa_quality pa_quality_of(const pa_history *history) {
    const int32_t oldest = PA_OLDEST_AGE - pa_usual_transit(history);
    int32_t count = 0, real = 0, regular = 0, unrest = 0;
    /* The last beat of the walk has none before it. */
    for (pa_walk at = pa_walk_from(history); at.left > 1 && at.age < oldest; count++) {
        const pa_beat *beat = at.beat;
        pa_step_back(&at);
        if (beat->like != PA_VOID) {
            regular += beat->like * evenness(beat->interval, at.beat->interval);
            real += beat->real;
            unrest +=
                beat->interval < PA_ARTEFACT_INTERVAL ? (PA_SURE - beat->real) * beat->interval : 0;
        }
    }
    count = pa_max(count, 1);
    return (pa_quality){(uint8_t)(real / count),
                        (uint8_t)(regular * (PA_SURE / PA_LIKE / 2) / count),
                        (uint8_t)(unrest / PA_UNREST_FRAMES)};
}
