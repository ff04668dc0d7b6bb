#include "methods/fusion/coverage.h"

#include "methods/fusion/timeline.h"

/* What is known of a cell. */
enum { BEATING = 1, WATCHED = 2, NOISY = 4 };

/* A beat that counts, or the weaker of the two at the ends of an interval. Beliefs. */
typedef struct {
    int32_t firm;  /* a lead's is not ventricular, and a pulse pumps */
    int32_t usual; /* a pulse has its usual size */
} standing;

/* What the guard asks of beats. */
typedef struct {
    int32_t least;  /* belief */
    int32_t widest; /* frames between complexes that may be ventricular */
} demands;

/* Whether a channel that had a pulse, and is still connected, has none now. Movement spoils a PPG
 * so often that only a flat one counts. */
static bool is_lost(const pa_history *pulse) {
    const int32_t least = pulse->channel == PYALARM_ABP ? PA_SURE / 2 : 0;
    int32_t age = pulse->since;
    for (unsigned back = 0; back < pulse->count && age < PA_LOST_PULSE; back++) {
        if (pa_history_at(pulse, back)->real >= least) {
            return false;
        }
        age += pa_history_at(pulse, back)->interval;
    }
    return pulse->usual != 0 && pulse->live;
}

/* Returns whether a beat counts. P waves do not. */
static PA_INLINED bool weigh_beat(bool lead, const pa_beat *beat, int32_t least, standing *found) {
    if (lead) {
        *found = (standing){pa_normal(beat), 0};
        return !beat->faint && pa_own(beat) >= least;
    }
    found->firm = pa_both(beat->real, pa_keeps_size(pa_size(beat), PA_PUMPING_SIZE));
    found->usual = pa_has_usual_size(pa_size(beat));
    return found->firm >= least + PA_PULSE_MARGIN;
}

/* What an interval is not too long to show. */
static PA_INLINED unsigned short_enough(bool lead, const pa_history *history, int32_t frames,
                                        standing ends, const demands *asked) {
    if (lead) {
        /* Wide complexes may be agonal. Only a pulse can show that they are not. */
        const bool narrow = ends.firm >= PA_NARROW_BEAT;
        return frames <= (narrow ? PA_BEATING_FULL : asked->widest) ? BEATING | WATCHED : 0;
    }
    const bool firm = ends.firm >= PA_FIRM_BEAT;
    /* A run could hide behind a late pulse or a weak one. */
    const bool on_time = frames < pa_share_of(pa_usual_interval(history), PA_LATE_FULL);
    return (frames <= (firm ? PA_SLOWEST_INTERVAL : PA_BEATING_FULL) ? BEATING : 0u) |
           (on_time && ends.usual >= asked->least ? WATCHED : 0u);
}

/* And what it is not too short to show: VT can have a pulse, and fibrillation has waves. */
static PA_INLINED unsigned long_enough(bool lead, int32_t frames) {
    if (frames <= PA_ORGANISED_NONE) {
        return 0;
    }
    return frames <= PA_NO_RUN_INTERVAL && !lead ? BEATING : BEATING | WATCHED;
}

PA_NOT_INLINED static void add_to(uint8_t *cell, const uint8_t *stop, unsigned known) {
    for (; cell < stop; cell++) {
        *cell = (uint8_t)(*cell | known);
    }
}

/* Returns whether the cells, if there are any, are watched. */
static inline bool mark(uint8_t *cells, int32_t first, int32_t end, unsigned known) {
    if (cells != NULL && known != 0) {
        add_to(cells + first, cells + end, known);
    }
    return first == end || (known & WATCHED) != 0;
}

/* Returns whether this channel alone watches every cell. Without `cells` to mark, it stops as soon
 * as it knows. The interval since the newest beat is still open, and shows no more than the one
 * before it. */
static PA_INLINED bool mark_beats(bool lead, uint8_t *cells, const pa_history *history,
                                  const demands *asked) {
    const unsigned count = pa_beat_count(history);
    int32_t age = pa_newest_age(history), newer_age = PA_NEWEST_AGE, marked = 0;
    unsigned counted = 0, open = 0;
    bool throughout = true;
    standing newer = {PA_SURE, PA_SURE}, older;
    for (unsigned back = 0; back < count && marked < PA_CELLS; back++) {
        const pa_beat *beat = pa_history_at(history, back);
        if (weigh_beat(lead, beat, asked->least, &older)) {
            const standing ends = {pa_min(older.firm, newer.firm),
                                   pa_min(older.usual, newer.usual)};
            unsigned known = short_enough(lead, history, age - newer_age, ends, asked);
            if (++counted == 1) {
                open = known;
            } else {
                known &= long_enough(lead, age - newer_age);
                if (counted == 2) {
                    marked = pa_cell_at(newer_age);
                    throughout = mark(cells, 0, marked, open & known);
                }
                const int32_t end = pa_cell_at(age);
                throughout = mark(cells, marked, end, known) && throughout;
                marked = end;
                if (cells == NULL && !throughout) {
                    break;
                }
            }
            newer = older;
            newer_age = age;
        }
        age += beat->interval;
    }
    return throughout && marked == PA_CELLS;
}

/* Each kind of channel gets its own copy of that loop, which then need not ask at every beat. */
PA_NOT_INLINED static bool mark_lead(uint8_t *cells, const pa_history *lead, const demands *asked) {
    return mark_beats(true, cells, lead, asked);
}

PA_NOT_INLINED static bool mark_pulse(uint8_t *cells, const pa_history *pulse,
                                      const demands *asked) {
    return mark_beats(false, cells, pulse, asked);
}

/* The network watches for runs wherever a lead has a signal. Cells older than those that are kept
 * are taken to be like the oldest. */
PA_NOT_INLINED static void mark_waveform(uint8_t *cells, const pa_waveform *waveform,
                                         unsigned lead) {
    const pa_wave_cell *const ring = waveform->cells[lead], *cell = ring + waveform->next;
    unsigned known = 0;
    for (uint8_t *next = cells; next != cells + PA_WAVE_CELLS; next++) {
        cell = pa_cell_before(ring, cell);
        known = cell->run == PA_NO_WAVE         ? 0
                : cell->artefact < PA_EVEN_ODDS ? WATCHED
                                                : NOISY | WATCHED;
        *next = (uint8_t)(*next | known);
    }
    (void)mark(cells, PA_WAVE_CELLS, PA_CELLS, known);
}

/* The longest stretch without something, in which a cell of artefact counts as `noisy` parts in
 * PA_SILENT_CELL. */
PA_NOT_INLINED static uint8_t longest_without(const uint8_t *cells, unsigned known, int32_t noisy) {
    int32_t longest = 0, length = 0;
    for (const uint8_t *cell = cells; cell != cells + PA_CELLS; cell++) {
        if (*cell & known) {
            length = 0;
        } else {
            length += *cell & NOISY ? noisy : PA_SILENT_CELL;
            longest = pa_max(longest, length);
        }
    }
    return (uint8_t)(longest / PA_SILENT_CELL);
}

pa_gaps pa_find_gaps(const pa_history *const histories[PA_SOURCES], const pa_waveform *waveform,
                     bool safe) {
    const bool pulseless = is_lost(histories[PYALARM_ABP]) || is_lost(histories[PYALARM_PPG]);
    const demands asked = {safe ? PA_SAFE_BEAT : PA_BALANCED_BEAT,
                           pulseless ? 0 : PA_WIDE_RHYTHM_INTERVAL};
    uint8_t cells[PA_CELLS] = {0};
    pa_gaps gaps = {0};
    bool covered =
        false; /* a lead is beating wherever it watches, so one may leave no gap at all */
    for (unsigned i = 0; i < PA_SOURCES && !(covered && gaps.undisturbed); i++) {
        if (pa_is_replayed(histories[i])) {
            continue;
        }
        if (i < PA_LEADS) {
            covered = covered || mark_lead(cells, histories[i], &asked);
        } else if (mark_pulse(covered ? NULL : cells, histories[i], &asked)) {
            gaps.undisturbed = true;
        }
    }
    if (covered) {
        return gaps;
    }
    for (unsigned i = 0; i < PA_LEADS && waveform != NULL; i++) {
        if (!pa_is_replayed(histories[i])) {
            mark_waveform(cells, waveform, i);
        }
    }
    gaps.unbeating =
        longest_without(cells, BEATING, safe ? PA_SAFE_NOISY_CELL : PA_BALANCED_NOISY_CELL);
    gaps.unwatched = longest_without(cells, WATCHED, PA_SILENT_CELL);
    return gaps;
}
