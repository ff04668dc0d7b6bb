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

typedef struct {
    uint8_t against[PA_CELLS], shown[PA_CELLS];
    int32_t
        trust; /* a pulse that cannot be believed when it is there shows nothing by its absence */
} timelines;

/* How far the channels together speak for the alarm in one cell. */
static PA_INLINED int32_t balance(const timelines *lines, int32_t cell) {
    int32_t shown = 0, against = 0;
    PA_UNROLLED
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        shown += lines[i].trust * lines[i].shown[cell];
        against += lines[i].against[cell];
    }
    return shown - PA_SURE * against;
}

/* The newest of the windows in which they speak most for it. */
static pa_window most_suspect(const timelines *lines, int32_t width) {
    int32_t sum = 0, best = INT32_MIN, first = 0;
    for (int32_t cell = 0; cell < PA_CELLS; cell++) {
        sum += balance(lines, cell);
        if (cell + 1 >= width) {
            first = sum > best ? cell + 1 - width : first;
            best = pa_max(best, sum);
            sum -= balance(lines, cell + 1 - width);
        }
    }
    return (pa_window){first, first + width};
}

/* Finds the suspect window, and the three terms that every channel has. */
PA_NOT_INLINED static void read_channels(const pa_survey *survey, pa_evidence *evidence) {
    timelines lines[PA_SOURCES];
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        const int32_t real = survey->qualities[i].real;
        lines[i].trust = i < PA_LEADS ? PA_SURE : pa_both(real, real);
        pa_draw_timeline(history, evidence->alarm, PA_AGAINST, PA_CELLS, lines[i].against);
        pa_draw_timeline(history, evidence->alarm, PA_SHOWN, PA_CELLS, lines[i].shown);
    }
    evidence->suspect = most_suspect(lines, event_cells(evidence->alarm));
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const int32_t shown = pa_read_timeline(lines[i].shown, evidence->suspect);
        const int32_t against = pa_read_timeline(lines[i].against, evidence->suspect);
        evidence->of[i][PA_TERM_SHOWN] = (uint8_t)pa_both(shown, lines[i].trust);
        evidence->of[i][PA_TERM_AGAINST] = (uint8_t)against;
        evidence->of[i][PA_TERM_STEADY] = (uint8_t)pa_both(against, survey->qualities[i].regular);
    }
}

static int32_t read_claim(const pa_history *lead, const pa_evidence *evidence, pa_claim claim) {
    uint8_t line[PA_CELLS];
    pa_draw_timeline(lead, evidence->alarm, claim, evidence->suspect.end, line);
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
