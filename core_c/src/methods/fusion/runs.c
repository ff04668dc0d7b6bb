#include "methods/fusion/runs.h"

#include "methods/fusion/belief.h"

enum { NO_SUM = INT16_MIN }; /* lower than any sum of odds */

pa_beat_run pa_best_beat_run(const pa_history *lead, int32_t beats, int32_t rate) {
    const unsigned count = pa_beat_count(lead), length = (unsigned)pa_min(beats, PA_LONGEST_RUN);
    const int32_t intervals = (int32_t)length - 1;
    const int32_t slowest = pa_share_of(intervals * (PA_FRAMES_A_MINUTE / rate), PA_RUN_FULL);
    int32_t age = lead->since, sum = 0, span = 0, best = 0, best_span = 0;
    for (unsigned back = 0; back < count && age < PA_OLDEST_RUN; back++) {
        const pa_beat *oldest = pa_history_at(lead, back);
        sum += pa_ventricular(oldest);
        if (back + 1 >= length) {
            if (span <= slowest && sum > best) {
                best = sum;
                best_span = span;
            }
            const pa_beat *newest = pa_history_at(lead, back + 1 - length);
            sum -= pa_ventricular(newest);
            span -= newest->interval;
        }
        span += oldest->interval;
        age += oldest->interval;
    }
    if (best == 0) {
        return (pa_beat_run){0, 0};
    }
    const int32_t mean = best / (int32_t)length;
    return (pa_beat_run){(int16_t)pa_both(mean, mean),
                         (int16_t)((intervals * PA_FRAMES_A_MINUTE + best_span / 2) / best_span)};
}

typedef char a_word_holds_the_pooled_cells[PA_POOLED_CELLS == sizeof(uint32_t) ? 1 : -1];

/* Shifts a cell's odds of a run into a word that holds the last few, and returns their sum. That
 * is NO_SUM if one is under `least` or is PA_NO_WAVE, the only value with its top bit set. */
static inline int32_t pool(uint32_t *last, uint32_t run, uint32_t least) {
    *last = *last << 8 | (run < least ? PA_NO_WAVE : run);
    if (*last & 0x80808080u) {
        return NO_SUM;
    }
    const uint32_t halves = *last + (*last >> 16);
    return (uint8_t)halves + (uint8_t)(halves >> 8) - PA_POOLED_CELLS * PA_EVEN_ODDS;
}

pa_wave_run pa_best_wave_run(const pa_waveform *waveform, const pa_history *const leads[PA_LEADS],
                             int32_t phase) {
    /* A lead that is replayed may show a run, but not rule one out. */
    const bool replayed[PA_LEADS] = {pa_is_replayed(leads[0]), pa_is_replayed(leads[1])};
    const uint32_t least[PA_LEADS] = {replayed[0] ? PA_EVEN_ODDS : 0,
                                      replayed[1] ? PA_EVEN_ODDS : 0};
    uint32_t first = UINT32_MAX, second = UINT32_MAX;
    int32_t together = 2 * NO_SUM, either = NO_SUM, peak = 0;
    for (int32_t back = 0, at = waveform->next; back < PA_WAVE_CELLS; back++) {
        at = (at == 0 ? PA_WAVE_CELLS : at) - 1;
        const int32_t one = pool(&first, waveform->cells[0][at].run, least[0]);
        const int32_t other = pool(&second, waveform->cells[1][at].run, least[1]);
        const int32_t higher = pa_max(one, other), lower = pa_min(one, other);
        either = pa_max(either, higher);
        /* A lead without a signal must not water down the other, which then speaks for both. */
        const int32_t both = higher + (lower == NO_SUM ? higher : lower);
        if (both > together) {
            together = both;
            peak = back - (PA_POOLED_CELLS - 1);
        }
    }
    if (either == NO_SUM) {
        return (pa_wave_run){0};
    }
    const uint8_t *fibrillating = waveform->fibrillating;
    const int32_t noise =
        (replayed[0] ? 0 : waveform->noise[0]) + (replayed[1] ? 0 : waveform->noise[1]);
    return (pa_wave_run){
        .seen = true,
        .fibrillation_lead = fibrillating[1] > fibrillating[0],
        .fibrillation_cells = (uint8_t)pa_max(fibrillating[0], fibrillating[1]),
        .artefact = (uint8_t)(noise * (PA_SURE / PA_ARTEFACT_RAMP) / (PA_LEADS * PA_WAVE_CELLS)),
        .together = (int16_t)(together / (PA_LEADS * PA_POOLED_CELLS)),
        .either = (int16_t)(either / PA_POOLED_CELLS),
        .age = (int16_t)(phase + peak * PA_CELL_FRAMES + PA_RUN_LAG)};
}
