#include "methods/fusion/evidence.h"

/* The cells that the shortest true event would fill. */
static int32_t event_cells(const pyalarm_alarm *alarm) {
    switch (alarm->type) {
    case PYALARM_ASYSTOLE:
        return alarm->limit * PA_PAUSE_QUARTERS / (4 * PA_FRAME_MS * PA_CELL_FRAMES);
    case PYALARM_BRADYCARDIA:
        return PA_SLOW_EVENT / alarm->limit;
    case PYALARM_TACHYCARDIA:
        return PA_FAST_EVENT / alarm->limit;
    case PYALARM_VTACH:
        return pa_min((alarm->run - 1) * PA_RUN_BEAT_HALF_CELLS / 2, PA_LONGEST_RUN_CELLS);
    default:
        return PA_FIBRILLATION_CELLS;
    }
}

/* How far the channels together speak for the alarm at one moment. */
static PA_INLINED int32_t balance(const pa_moment *moment, const int32_t trust[PA_SOURCES]) {
    int32_t sure = 0, doubted = 0;
    PA_UNROLLED
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        sure += (i < PA_LEADS ? moment->shown[i] : 0) - moment->against[i];
        doubted += i < PA_LEADS ? 0 : trust[i] * moment->shown[i];
    }
    return PA_SURE * sure + doubted;
}

/* The newest of the windows in which they speak most for it. */
PA_NOT_INLINED static pa_window most_suspect(const pa_moment *moments, const int32_t *trust,
                                             int32_t width) {
    const pa_moment *first = moments, *found = moments;
    int32_t sum = 0, best = INT32_MIN;
    for (const pa_moment *last = moments; last != moments + PA_CELLS; last++) {
        sum += balance(last, trust);
        if (last >= moments + width - 1) {
            if (sum > best) {
                best = sum, found = first;
            }
            sum -= balance(first++, trust);
        }
    }
    return (pa_window){(int32_t)(found - moments), (int32_t)(found - moments) + width};
}

/* Finds the suspect window, and the three terms that every channel has. */
PA_NOT_INLINED static void read_channels(const pa_survey *survey, pa_evidence *evidence) {
    pa_moment moments[PA_CELLS] = {0};
    uint8_t *const against = (uint8_t *)moments, *const shown = against + PA_SOURCES;
    int32_t trust[PA_SOURCES];
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        /* A pulse that cannot be believed when it is there shows nothing by its absence. */
        const int32_t real = survey->qualities[i].real;
        trust[i] = i < PA_LEADS ? PA_SURE : pa_both(real, real);
        pa_draw_timeline(history, evidence->alarm, PA_AGAINST, (pa_window){0, PA_CELLS},
                         against + i);
        pa_draw_timeline(history, evidence->alarm, PA_SHOWN, (pa_window){0, PA_CELLS}, shown + i);
    }
    const pa_window suspect = most_suspect(moments, trust, event_cells(evidence->alarm));
    evidence->suspect = suspect;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        uint8_t *terms = evidence->of[i];
        terms[PA_TERM_SHOWN] = (uint8_t)pa_both(pa_read_timeline(shown + i, suspect), trust[i]);
        terms[PA_TERM_AGAINST] = (uint8_t)pa_read_timeline(against + i, suspect);
        terms[PA_TERM_STEADY] =
            (uint8_t)pa_both(terms[PA_TERM_AGAINST], survey->qualities[i].regular);
    }
}

static int32_t read_claim(const pa_history *lead, const pa_evidence *evidence, pa_claim claim) {
    uint8_t line[PA_CELLS * sizeof(pa_moment)];
    for (int32_t cell = evidence->suspect.first; cell < evidence->suspect.end; cell++) {
        line[(size_t)cell * sizeof(pa_moment)] = 0;
    }
    pa_draw_timeline(lead, evidence->alarm, claim, evidence->suspect, line);
    return pa_read_timeline(line, evidence->suspect);
}

PA_NOT_INLINED static void read_lead(const pa_survey *survey, pa_evidence *evidence, unsigned i) {
    const pa_history *lead = pa_history_of(survey->signals, i);
    const pyalarm_alarm *alarm = evidence->alarm;
    uint8_t *terms = evidence->of[i];
    /* Fibrillation can pass for noise. */
    if (alarm->type != PYALARM_VFIB) {
        terms[PA_TERM_NOISE] = (uint8_t)read_claim(lead, evidence, PA_NOISE);
    }
    if (alarm->type == PYALARM_VTACH) {
        const int32_t run = pa_best_beat_run(lead, alarm->run, alarm->limit).belief;
        terms[PA_TERM_RUN] = (uint8_t)run;
        terms[PA_TERM_CALM] = (uint8_t)pa_both(read_claim(lead, evidence, PA_ALIVE), PA_SURE - run);
        terms[PA_TERM_UNREST] = lead->distrusted ? 0 : survey->qualities[i].unrest;
    }
}

static void discount(uint8_t *belief, int32_t contrary) {
    *belief = (uint8_t)pa_despite(*belief, contrary);
}

/* Takes from each lead's terms what another channel explains. */
static void discount_leads(pa_evidence *evidence) {
    uint8_t(*of)[PA_LEAD_TERMS] = evidence->of;
    /* A lead that falls silent while a regular pulse goes on has come loose. */
    const int32_t pulse = pa_max(of[PYALARM_ABP][PA_TERM_STEADY], of[PYALARM_PPG][PA_TERM_STEADY]);
    for (unsigned i = 0; i < PA_LEADS && evidence->alarm->type == PYALARM_ASYSTOLE; i++) {
        discount(&of[i][PA_TERM_SHOWN], pulse);
    }
    /* Artefact does not explain away what a lead shows. */
    for (unsigned i = 0; i < PA_LEADS; i++) {
        discount(&of[i][PA_TERM_NOISE], of[!i][PA_TERM_SHOWN]);
        discount(&of[i][PA_TERM_UNREST], pa_max(of[0][PA_TERM_RUN], of[1][PA_TERM_RUN]));
    }
}

/* The waveform network speaks against a run only if it knows that kind, and the leads are trusted.
 */
static void read_waveform(const pa_survey *survey, pa_evidence *evidence) {
    const pa_signals *signals = survey->signals;
    const bool vtach = evidence->alarm->type == PYALARM_VTACH;
    const bool may_refute = (!vtach || pa_is_usual_vtach(evidence->alarm)) &&
                            !signals->leads[0].history.distrusted &&
                            !signals->leads[1].history.distrusted;
    const int32_t odds =
        (survey->together + survey->either) * PA_SURE / (2 * PA_TERM_NATS * PA_NAT);
    const int32_t run = pa_clamp(odds, 0, PA_SURE);
    int16_t *joint = evidence->joint;
    joint[PA_TERM_WAVEFORM_RUN] = (int16_t)run;
    joint[PA_TERM_WAVEFORM_CALM] = (int16_t)(may_refute ? pa_clamp(-odds, 0, PA_SURE) : 0);
    if (vtach) {
        joint[PA_TERM_LEADS_CONFIRM] = survey->likeliest->confirmed;
        joint[PA_TERM_PULSES_LOST] = survey->likeliest->lost;
    }
    if (vtach && may_refute) {
        const int32_t both =
            pa_restless(&signals->waveform, 0) + pa_restless(&signals->waveform, 1);
        const bool pulses_trusted =
            !signals->pulses[0].history.distrusted && !signals->pulses[1].history.distrusted;
        joint[PA_TERM_WAVEFORM_ARTEFACT] = (int16_t)pa_despite(both / 2, run);
        joint[PA_TERM_RHYTHM_MARCHES] = pulses_trusted ? survey->likeliest->marching : 0;
    }
}

/* The danger network's odds of an alarm. They do not count against a lesser event than it knows. */
static int32_t danger_odds(const pa_survey *survey, const pyalarm_alarm *alarm) {
    switch (alarm->type) {
    case PYALARM_ASYSTOLE:
        return alarm->limit >= PA_USUAL_PAUSE_MS ? survey->pause.odds
                                                 : pa_max(survey->pause.odds, 0);
    case PYALARM_VTACH:
        return pa_is_usual_vtach(alarm) ? survey->run.odds : pa_max(survey->run.odds, 0);
    case PYALARM_VFIB:
        return pa_vfib_odds(survey);
    default:
        return 0;
    }
}

/* One clean channel is enough, and a second adds little. A pulse that has not been following the
 * QRS is a poor witness, however clean. */
static void find_best_witness(const pa_survey *survey, pa_evidence *evidence) {
    int32_t apart = 0, against = 0, steady = 0;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const int32_t doubt = i < PA_LEADS ? 0 : survey->couplings[i - PA_LEADS].apart;
        const int32_t trust = pa_despite(survey->qualities[i].real, doubt);
        apart += pa_both(evidence->of[i][PA_TERM_AGAINST], doubt);
        against = pa_max(against, pa_both(evidence->of[i][PA_TERM_AGAINST], trust));
        steady = pa_max(steady, pa_both(evidence->of[i][PA_TERM_STEADY], trust));
    }
    evidence->joint[PA_TERM_PULSE_APART] = (int16_t)apart;
    evidence->joint[PA_TERM_BEST_AGAINST] = (int16_t)against;
    evidence->joint[PA_TERM_BEST_STEADY] = (int16_t)steady;
}

void pa_gather(const pa_survey *survey, const pyalarm_alarm *alarm, pa_evidence *evidence) {
    *evidence = (pa_evidence){.alarm = alarm};
    read_channels(survey, evidence);
    for (unsigned i = 0; i < PA_LEADS; i++) {
        read_lead(survey, evidence, i);
    }
    discount_leads(evidence);
    if (survey->likeliest != NULL &&
        (alarm->type == PYALARM_VTACH || alarm->type == PYALARM_VFIB)) {
        read_waveform(survey, evidence);
    }
    find_best_witness(survey, evidence);
    evidence->joint[PA_TERM_DANGER] =
        (int16_t)(danger_odds(survey, alarm) / (PA_SCORE_UNIT / PA_DANGER_NAT));
}
