#include "methods/fusion/explain.h"

#include "methods/fusion/guard.h"

enum { CELL_MS = PA_CELL_FRAMES * PA_FRAME_MS };

void pa_explain_suppression(const pa_evidence *evidence, unsigned witness,
                            pyalarm_verdict *verdict) {
    const pa_channel_evidence *of = &evidence->of[witness];
    const uint8_t type = evidence->alarm->type;
    if (of->terms[PA_TERM_AGAINST] < PA_WORTH_TELLING &&
        of->terms[PA_TERM_NOISE] >= PA_PLAIN_NOISE) {
        (void)pa_because(verdict, PYALARM_NOISE_ONLY, witness, 0);
        return;
    }
    const pa_view view = pa_view_of(evidence, witness);
    const pa_reading all = pa_read_all(&view, PA_AGAINST);
    if (all.cells == PA_CELLS && evidence->survey->qualities[witness].regular >= PA_REGULAR) {
        (void)pa_because(verdict, PYALARM_REGULAR_RHYTHM, witness, all.rate);
    } else if (all.cells == PA_CELLS && type == PYALARM_ASYSTOLE) {
        (void)pa_because(verdict, PYALARM_NO_PAUSE, witness, all.longest * PA_FRAME_MS);
    } else if (witness < PA_LEADS && (type == PYALARM_VTACH || type == PYALARM_VFIB)) {
        (void)pa_because(verdict, PYALARM_OWN_BEATS, witness, of->against_rate);
    } else {
        (void)pa_because(verdict,
                         type == PYALARM_VTACH ? PYALARM_STEADY_PULSE : PYALARM_BEATS_GO_ON,
                         witness, of->against_rate);
    }
}

/* What a channel shows, at any time, of an arrhythmia that need not be the alarm's. */
static pa_reading shown(const pa_history *history, uint8_t type, uint16_t limit) {
    const pyalarm_alarm supposed = {.type = type, .limit = limit};
    const pa_view view = {history, &supposed};
    return pa_read_all(&view, PA_SHOWN);
}

/* Beats alone are too easily fooled by noise to name a run at even odds. */
static bool is_likely(const pa_survey *survey) {
    return pa_run_odds(survey) >= (survey->wave.seen ? PA_NAMED_DANGER : PA_BALANCED_DANGER);
}

/* Each of these three returns whether it has named its danger. */
static bool name_fibrillation(const pa_survey *survey, pyalarm_verdict *verdict) {
    if (!is_likely(survey)) {
        return false;
    }
    unsigned lead = survey->wave.fibrillation_lead;
    int32_t cells = survey->wave.fibrillation_cells + PA_FIBRILLATION_LAG_CELLS;
    bool enough = survey->wave.fibrillation_cells >= PA_NAMED_FIBRILLATION_CELLS;
    if (!survey->wave.seen) {
        const int32_t first = shown(survey->histories[PYALARM_ECG1], PYALARM_VFIB, 0).cells;
        const int32_t second = shown(survey->histories[PYALARM_ECG2], PYALARM_VFIB, 0).cells;
        lead = second > first;
        cells = pa_max(first, second);
        enough = cells >= PA_FIBRILLATION_CELLS;
    }
    if (enough) {
        (void)pa_because(verdict, PYALARM_FIBRILLATION, lead, cells * CELL_MS);
        verdict->finding = PYALARM_FOUND_VFIB;
    }
    return enough;
}

static bool name_run(const pa_survey *survey, pyalarm_verdict *verdict) {
    const pa_beat_run *runs = survey->beat_runs;
    const unsigned lead = runs[PYALARM_ECG2].belief > runs[PYALARM_ECG1].belief;
    if (!is_likely(survey) || runs[lead].belief < PA_NAMED_RUN) {
        return false;
    }
    (void)pa_because(verdict, PYALARM_VENTRICULAR_RUN, lead, runs[lead].rate);
    verdict->finding = PYALARM_FOUND_VTACH;
    return true;
}

static bool name_pause(const pa_survey *survey, const pyalarm_alarm *alarm,
                       pyalarm_verdict *verdict) {
    const int32_t enough = pa_pause_cells(alarm);
    const uint16_t limit = alarm->type == PYALARM_ASYSTOLE ? alarm->limit : PA_USUAL_PAUSE_MS;
    for (unsigned i = 0; i < PA_SOURCES && survey->gaps.unbeating >= enough; i++) {
        const pa_reading pause = shown(survey->histories[i], PYALARM_ASYSTOLE, limit);
        if (pause.cells >= enough) {
            (void)pa_because(verdict, PYALARM_PAUSE, i, pause.longest * PA_FRAME_MS);
            verdict->finding = PYALARM_FOUND_ASYSTOLE;
            return true;
        }
    }
    return false;
}

/* Fibrillation comes first, since it has no beats and so passes for a pause too. */
static bool name_danger(const pa_survey *survey, const pyalarm_alarm *alarm,
                        pyalarm_verdict *verdict) {
    if (name_fibrillation(survey, verdict)) {
        return true;
    }
    if (alarm->type == PYALARM_ASYSTOLE) {
        return name_pause(survey, alarm, verdict) || name_run(survey, verdict);
    }
    return name_run(survey, verdict) || name_pause(survey, alarm, verdict);
}

/* Tells what a channel shows of the arrhythmia that the monitor named. */
static void cite_sign(const pa_evidence *evidence, unsigned channel, pyalarm_verdict *verdict) {
    const pa_channel_evidence *of = &evidence->of[channel];
    const uint8_t type = evidence->alarm->type;
    if (type == PYALARM_BRADYCARDIA) {
        (void)pa_because(verdict, PYALARM_SLOW_RATE, channel, of->shown_rate);
    } else if (type == PYALARM_TACHYCARDIA) {
        (void)pa_because(verdict, PYALARM_FAST_RATE, channel, of->shown_rate);
    } else if (type == PYALARM_VTACH && channel < PA_LEADS) {
        (void)pa_because(verdict, PYALARM_VENTRICULAR_RUN, channel,
                         of->terms[PA_TERM_RUN] >= PA_WORTH_TELLING ? of->run_rate
                                                                    : of->shown_rate);
    } else if (type == PYALARM_VTACH) {
        (void)pa_because(verdict, PYALARM_PULSE_FALTERS, channel, 0);
    } else if (type == PYALARM_VFIB && channel < PA_LEADS) {
        const int32_t cells = shown(evidence->survey->histories[channel], type, 0).cells;
        (void)pa_because(verdict, PYALARM_FIBRILLATION, channel, cells * CELL_MS);
    } else {
        (void)pa_because(verdict, PYALARM_PAUSE, channel, of->shown_longest * PA_FRAME_MS);
    }
}

/* The channel that adds most to the score, or PYALARM_NO_CHANNEL if none is worth citing. A run of
 * ventricular beats says more than the weak pulse that it causes. */
static unsigned most_telling(const pa_evidence *evidence, const pa_shares *shares) {
    const enum pa_term sign =
        pa_either_lead(evidence, PA_TERM_RUN) >= PA_WORTH_TELLING ? PA_TERM_RUN : PA_TERM_SHOWN;
    unsigned best = PYALARM_NO_CHANNEL;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        if (evidence->of[i].terms[sign] >= PA_WORTH_TELLING &&
            (best == PYALARM_NO_CHANNEL || shares->added[i] > shares->added[best])) {
            best = i;
        }
    }
    return best;
}

void pa_explain_sounding(const pa_evidence *evidence, const pa_shares *shares, bool has_witness,
                         pyalarm_verdict *verdict) {
    if (name_danger(evidence->survey, evidence->alarm, verdict)) {
        return;
    }
    const unsigned channel = most_telling(evidence, shares);
    if (channel != PYALARM_NO_CHANNEL) {
        cite_sign(evidence, channel, verdict);
        return;
    }
    enum pyalarm_reason unrefuted = PYALARM_NO_SIGNAL;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = evidence->survey->histories[i];
        if (history->count > 0 && history->since < PA_CELLS * PA_CELL_FRAMES) {
            unrefuted = PYALARM_POOR_SIGNAL;
        }
    }
    (void)pa_because(verdict, has_witness ? PYALARM_IN_DOUBT : unrefuted, PYALARM_NO_CHANNEL, 0);
}
