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

/* A pulse that cannot be believed when it is there shows nothing by being absent. */
static int32_t trust(const pa_evidence *evidence, unsigned channel) {
    const int32_t real = evidence->survey->qualities[channel].real;
    return channel < PA_LEADS ? PA_SURE : pa_both(real, real);
}

/* The newest of the windows in which the channels together speak most for the alarm. */
PA_NOT_INLINED static pa_window most_suspect(const pa_evidence *evidence, pa_scratch *scratch) {
    *scratch = (pa_scratch){{0}};
    int32_t *cells = scratch->cells;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_view view = pa_view_of(evidence, i);
        pa_add_timeline(&view, PA_SHOWN, trust(evidence, i), cells);
        pa_add_timeline(&view, PA_AGAINST, -PA_SURE, cells);
    }
    const int32_t width = event_cells(evidence->alarm);
    int32_t level = 0, sum = 0, best = INT32_MIN, end = width;
    for (int32_t cell = 0; cell < PA_CELLS; cell++) {
        level += cells[cell];
        cells[cell] = level;
        sum += level - (cell >= width ? cells[cell - width] : 0);
        if (cell + 1 >= width && sum > best) {
            best = sum;
            end = cell + 1;
        }
    }
    return (pa_window){end - width, end};
}

PA_NOT_INLINED static void read_channel(pa_evidence *evidence, unsigned channel) {
    const pa_view view = pa_view_of(evidence, channel);
    const pa_survey *survey = evidence->survey;
    const pyalarm_alarm *alarm = evidence->alarm;
    const pa_place suspect = pa_place_of(view.history, evidence->suspect);
    pa_channel_evidence *of = &evidence->of[channel];

    const pa_reading against = pa_read(&view, PA_AGAINST, &suspect);
    of->terms[PA_TERM_AGAINST] = (uint8_t)against.belief;
    of->terms[PA_TERM_STEADY] =
        (uint8_t)pa_both(against.belief, survey->qualities[channel].regular);
    of->against_rate = (uint16_t)against.rate;

    const pa_reading shown = pa_read(&view, PA_SHOWN, &suspect);
    of->terms[PA_TERM_SHOWN] = (uint8_t)pa_both(shown.belief, trust(evidence, channel));
    of->shown_rate = (uint16_t)shown.rate;
    of->shown_longest = (uint16_t)shown.longest;

    /* Fibrillation can pass for noise. */
    if (channel < PA_LEADS && alarm->type != PYALARM_VFIB) {
        of->terms[PA_TERM_NOISE] = (uint8_t)pa_read(&view, PA_NOISE, &suspect).belief;
    }
    if (channel < PA_LEADS && alarm->type == PYALARM_VTACH) {
        const bool usual = alarm->run == PA_USUAL_RUN && alarm->limit == PA_USUAL_VT_RATE;
        const pa_beat_run run = usual ? survey->beat_runs[channel]
                                      : pa_best_beat_run(view.history, alarm->run, alarm->limit);
        const int32_t alive = pa_read(&view, PA_ALIVE, &suspect).belief;
        of->terms[PA_TERM_RUN] = (uint8_t)run.belief;
        of->terms[PA_TERM_CALM] = (uint8_t)pa_both(alive, PA_SURE - run.belief);
        of->terms[PA_TERM_UNREST] = survey->qualities[channel].unrest;
        of->run_rate = (uint16_t)run.rate;
    }
}

static void discount(uint8_t *belief, int32_t contrary) {
    *belief = (uint8_t)pa_despite(*belief, contrary);
}

/* Takes from each lead's terms what another channel explains. */
static void discount_leads(pa_evidence *evidence) {
    pa_channel_evidence *of = evidence->of;
    /* A lead that falls silent while a regular pulse goes on has come loose. */
    const int32_t pulse =
        pa_max(of[PYALARM_ABP].terms[PA_TERM_STEADY], of[PYALARM_PPG].terms[PA_TERM_STEADY]);
    for (unsigned i = 0; i < PA_LEADS && evidence->alarm->type == PYALARM_ASYSTOLE; i++) {
        discount(&of[i].terms[PA_TERM_SHOWN], pulse);
    }
    /* Artefact on one lead does not explain away what the other shows. */
    for (unsigned i = 0; i < PA_LEADS; i++) {
        discount(&of[i].terms[PA_TERM_NOISE], of[PYALARM_ECG2 - i].terms[PA_TERM_SHOWN]);
        discount(&of[i].terms[PA_TERM_UNREST], pa_either_lead(evidence, PA_TERM_RUN));
    }
}

static void join_channels(pa_evidence *evidence) {
    const pyalarm_alarm *alarm = evidence->alarm;
    const pa_wave_run *wave = &evidence->survey->wave;
    const pa_crosscheck *cross = &evidence->cross;
    uint8_t *joint = evidence->joint;
    if (alarm->type != PYALARM_VTACH && alarm->type != PYALARM_VFIB) {
        return;
    }
    const int32_t odds = (wave->together + wave->either) * (PA_SURE / (2 * PA_TERM_NATS * PA_NAT));
    joint[PA_TERM_WAVEFORM_RUN] = (uint8_t)pa_clamp(odds, 0, PA_SURE);
    if (alarm->type == PYALARM_VFIB) {
        joint[PA_TERM_WAVEFORM_CALM] = (uint8_t)pa_clamp(-odds, 0, PA_SURE);
        return;
    }
    if (wave->seen) {
        const pa_quality *qualities = evidence->survey->qualities;
        const unsigned clearer = qualities[PYALARM_ECG2].real > qualities[PYALARM_ECG1].real;
        evidence->cross = pa_cross_check(evidence->survey->histories, clearer, wave->age);
    }
    joint[PA_TERM_LEADS_CONFIRM] = cross->confirmed;
    joint[PA_TERM_PULSES_LOST] = cross->lost;
    /* The network knows the usual VT, and cannot rule out a slower or a shorter one. */
    if (alarm->limit >= PA_USUAL_VT_RATE && alarm->run >= PA_USUAL_RUN) {
        joint[PA_TERM_WAVEFORM_CALM] = (uint8_t)pa_clamp(-odds, 0, PA_SURE);
        joint[PA_TERM_WAVEFORM_ARTEFACT] =
            (uint8_t)pa_despite(wave->artefact, joint[PA_TERM_WAVEFORM_RUN]);
        joint[PA_TERM_RHYTHM_MARCHES] = cross->marching;
    }
}

void pa_gather(const pa_survey *survey, const pyalarm_alarm *alarm, pa_scratch *scratch,
               pa_evidence *evidence) {
    *evidence = (pa_evidence){.survey = survey, .alarm = alarm};
    evidence->suspect = most_suspect(evidence, scratch);
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        read_channel(evidence, i);
    }
    discount_leads(evidence);
    join_channels(evidence);
}
