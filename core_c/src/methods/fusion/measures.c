#include "methods/fusion/measures.h"

#include "methods/fusion/claim.h"
#include "methods/fusion/runs.h"

/* The sum over the glance's beats of how far each meets a condition. */
static int32_t sum_of(const pa_history *history, pa_condition condition) {
    int32_t sum = 0;
    for (pa_walk at = pa_walk_from(history); pa_younger(&at, PA_GLANCE_SPAN); pa_step_back(&at)) {
        sum += pa_weight_of(condition, history, at.beat);
    }
    return sum;
}

/* The newest beat of a channel within so many frames of an age, or NULL. */
static const pa_beat *beat_near(const pa_history *history, int32_t age, int32_t within) {
    for (pa_walk at = pa_walk_from(history); pa_younger(&at, age + within + 1); pa_step_back(&at)) {
        if (at.age >= age - within) {
            return at.beat;
        }
    }
    return NULL;
}

static void measure_beats(const pa_history *history, pa_quality quality, int8_t *of) {
    const int32_t open = history->since - PA_DETECTOR_LATENCY;
    int32_t count = 0, like = 0, shortest = PA_LONG_AGO, longest = pa_max(open, 1);
    for (pa_walk at = pa_walk_from(history); pa_younger(&at, PA_GLANCE_SPAN); pa_step_back(&at)) {
        count++;
        like += at.beat->like == PA_VOID ? 0 : at.beat->like;
        shortest = pa_min(shortest, at.beat->interval);
        longest = pa_max(longest, at.beat->interval);
    }
    const pa_span pause = pa_longest_pause(history, PA_GLANCE_SPAN);
    const int32_t usual = pa_level(pa_usual_interval(history));
    of[PA_BELIEVED] = pa_cut(sum_of(history, PA_IF_NO_P_WAVE) >> 3);
    of[PA_UNBELIEVED] = pa_cut(sum_of(history, PA_IF_UNREAL) >> 3);
    of[PA_LIKENESS] = pa_cut(8 * like / pa_max(count, 1));
    of[PA_SILENCE] = pa_cut((pause.from - pause.to) >> 2);
    of[PA_SHORTEST] = pa_cut(count != 0 ? 2 * (pa_level(shortest) - usual) : 0);
    of[PA_LONGEST] = pa_cut(2 * (pa_level(longest) - usual));
    of[PA_PACE] = pa_cut(2 * (usual - pa_level(PA_DEFAULT_USUAL)));
    of[PA_QUALITY_REAL] = pa_cut(quality.real >> 1);
    of[PA_QUALITY_REGULAR] = pa_cut(quality.regular >> 1);
    of[PA_QUALITY_UNREST] = pa_cut(quality.unrest);
}

/* The highest mean of PA_POOLED_CELLS in a row, against even odds. */
static int32_t peak_of(const pa_wave_cell *const cells[PA_GLANCE_CELLS], unsigned output) {
    int32_t sum = 0, peak = 0;
    PA_UNROLLED
    for (unsigned back = 0; back < PA_GLANCE_CELLS; back++) {
        sum += cells[back]->odds[output];
        if (back >= PA_POOLED_CELLS - 1) {
            peak = pa_max(peak, sum);
            sum -= cells[back - (PA_POOLED_CELLS - 1)]->odds[output];
        }
    }
    return peak / PA_POOLED_CELLS - PA_EVEN_ODDS;
}

static bool measure_lead(const pa_signals *signals, unsigned lead, int8_t *of) {
    const pa_wave_cell *cells[PA_GLANCE_CELLS];
    int32_t lowest = UINT8_MAX, highest = 0, confirmed = 0;
    for (unsigned back = 0; back < PA_GLANCE_CELLS; back++) {
        const pa_wave_cell *cell = cells[back] = pa_cell_at(&signals->waveform, lead, back);
        lowest = cell->lowest == PYALARM_MISSING ? lowest : pa_min(lowest, cell->lowest);
        highest = pa_max(highest, cell->highest);
    }
    const pa_history *own = pa_history_of(signals, lead), *other = pa_history_of(signals, !lead);
    for (pa_walk at = pa_walk_from(own); pa_younger(&at, PA_GLANCE_SPAN); pa_step_back(&at)) {
        const pa_beat *same = beat_near(other, at.age, PA_SAME_BEAT);
        confirmed += same != NULL ? pa_min(pa_ventricular(at.beat), pa_ventricular(same)) : 0;
    }
    for (unsigned output = 0; output < PA_WAVE_OUTPUTS; output++) {
        of[PA_OWN_MEASURES + output] = pa_cut(peak_of(cells, output));
    }
    of[PA_SWING] = pa_cut(pa_level(pa_max(highest - lowest, 0)));
    of[PA_GAPS] = pa_cut(2 * (PA_WHOLE_CELLS - signals->waveform.whole[lead]));
    of[PA_RESTLESS] = pa_cut(pa_restless(&signals->waveform, lead) >> 1);
    of[PA_WIDE] = pa_cut(sum_of(own, PA_IF_VENTRICULAR) >> 3);
    of[PA_CONFIRMED] = pa_cut(confirmed / (2 * PA_CONFIRMED_BEATS));
    return highest != PYALARM_MISSING;
}

/* Holds each lead's beats against the pulse, at the patient's own transit time. Of the two leads,
 * the one that speaks less for a run counts. */
static void follow_pulse(const pa_signals *signals, const pa_history *pulse, pa_coupling coupling,
                         int8_t *of) {
    int32_t lost = INT32_MAX, marching = 0;
    for (unsigned lead = 0; lead < PA_LEADS && coupling.frames != 0; lead++) {
        pa_walk at = pa_walk_from(pa_history_of(signals, lead));
        const bool has_beats = pa_younger(&at, PA_GLANCE_SPAN);
        int32_t wide = 0, normal = 0;
        for (; pa_younger(&at, PA_GLANCE_SPAN); pa_step_back(&at)) {
            if (at.age > coupling.frames + PA_PULSE_LATENCY) {
                const pa_beat *its = beat_near(pulse, at.age - coupling.frames, PA_SAME_PULSE);
                const int32_t pumped =
                    its != NULL ? pa_both(its->real, pa_keeps_size(pa_size(its), PA_WEAK_SIZE)) : 0;
                wide += pa_both(pa_ventricular(at.beat), PA_SURE - pumped);
                normal += pa_both(pa_normal(at.beat), pumped);
            }
        }
        lost = has_beats ? pa_min(lost, wide) : lost;
        marching = pa_max(marching, normal);
    }
    lost = lost != INT32_MAX ? pa_both(lost, coupling.follows) : 0;
    of[PA_LOST] = pa_cut(lost / (2 * PA_PULSED_BEATS));
    of[PA_MARCHING] = pa_cut(marching / (2 * PA_PULSED_BEATS));
}

static bool measure_pulse(const pa_signals *signals, const pa_pulse *pulse, pa_coupling coupling,
                          int8_t *of) {
    const pa_history *history = &pulse->history;
    int32_t smallest = PA_USUAL_SIZE, odd = 0;
    for (pa_walk at = pa_walk_from(history); pa_younger(&at, PA_GLANCE_SPAN); pa_step_back(&at)) {
        smallest = pa_min(smallest, pa_size(at.beat));
        odd += at.beat->odd;
    }
    follow_pulse(signals, history, coupling, of);
    of[PA_FOLLOWS] = pa_cut(coupling.follows >> 1);
    of[PA_APART] = pa_cut(coupling.apart >> 1);
    of[PA_SMALLEST] = pa_cut(PA_USUAL_SIZE - smallest);
    of[PA_ODD] = pa_cut(16 * odd);
    if (history->channel == PYALARM_ABP) {
        const int32_t level = pa_pulse_level(pulse);
        of[PA_IS_ABP] = 32;
        of[PA_PRESSURE] = pa_cut(level >> 5);
        of[PA_FALL] = pa_cut(4 * (pa_level(signals->usual_pressure >> 5) - pa_level(level)));
    }
    return history->usual != 0 && history->live;
}

void pa_take_measures(const pa_signals *signals, pa_measures *measures) {
    *measures = (pa_measures){0};
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        const pa_history *history = pa_history_of(signals, channel);
        int8_t *of = measures->of[channel];
        measures->qualities[channel] = pa_quality_of(history);
        measure_beats(history, measures->qualities[channel], of);
        if (channel < PA_LEADS) {
            measures->present[channel] = measure_lead(signals, channel, of);
        } else {
            const unsigned pulse = channel - PA_LEADS;
            measures->couplings[pulse] = pa_coupling_of(&signals->transits[pulse], history);
            measures->present[channel] =
                measure_pulse(signals, &signals->pulses[pulse], measures->couplings[pulse], of);
        }
    }
}
