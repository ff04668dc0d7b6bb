#include "methods/fusion/survey.h"

#include "methods/fusion/payload.h"

enum { TO_SCORE = PA_SCORE_UNIT / PA_DANGER_NAT };

/* The belief that is twice the higher of two channels' measures. */
static uint8_t higher(const pa_measures *measures, unsigned first, enum pa_measure which) {
    return (uint8_t)pa_min(2 * pa_max(measures->of[first][which], measures->of[first + 1][which]),
                           PA_SURE);
}

/* Any pulse may turn out to keep no time. Weighing the glance without it now spares a verdict from
 * weighing all of them again. */
static void weigh_glance(const uint8_t *network, const pa_measures *measures, pa_glance *glance) {
    const unsigned present = measures->present[PYALARM_ABP] + 2u * measures->present[PYALARM_PPG];
    pa_shares shares;
    pa_find_traits(network, measures, &glance->traits);
    pa_find_shares(network, &glance->traits, 0, &shares);
    for (unsigned set = sizeof glance->pause; set-- > 0;) { /* ending with none left out */
        if ((set & ~present) == 0) {
            pa_weigh_shares(network, &shares, set << PA_LEADS, glance->odds);
            glance->pause[set] = glance->odds[PA_PAUSE];
        }
    }
    for (unsigned set = 0; set < sizeof glance->pause; set++) {
        glance->pause[set] = glance->pause[set & present];
    }
}

static void take_glance(const pa_measures *measures, const uint8_t *payload, pa_glance *glance) {
    if (pa_weighs_dangers(payload)) {
        weigh_glance(payload + PA_DANGER_NETWORK_AT, measures, glance);
    }
    for (unsigned lead = 0; lead < PA_LEADS; lead++) {
        const int8_t *of = measures->of[lead];
        const bool speaks = of[PA_GAPS] <= 2 * (PA_WHOLE_CELLS - PA_GLANCE_CELLS) &&
                            of[PA_SWING] >= pa_level(PA_FLAT_COUNTS);
        glance->run[lead] = speaks ? of[PA_OWN_MEASURES + PA_WAVE_RUN] : PA_NO_WAVE;
    }
    glance->swing = (int8_t)pa_max(measures->of[0][PA_SWING], measures->of[1][PA_SWING]);
    glance->recorded = measures->of[0][PA_GAPS] == 0 || measures->of[1][PA_GAPS] == 0;
    glance->confirmed = higher(measures, PYALARM_ECG1, PA_CONFIRMED);
    glance->lost = higher(measures, PYALARM_ABP, PA_LOST);
    glance->marching = higher(measures, PYALARM_ABP, PA_MARCHING);
}

void pa_keep_glance(pa_signals *signals, pa_glances *glances, const uint8_t *payload) {
    const pa_history *const leads[] = {&signals->leads[0].history, &signals->leads[1].history};
    for (unsigned i = 0; i < PA_PULSES; i++) {
        pa_learn_transit(&signals->transits[i], leads, &signals->pulses[i].history);
    }
    const int32_t level = pa_pulse_level(&signals->pulses[0]), usual = signals->usual_pressure;
    signals->usual_pressure = usual != 0 ? usual - (usual >> 5) + level : 32 * level;

    pa_measures measures;
    pa_take_measures(signals, &measures);
    take_glance(&measures, payload, &glances->ring[glances->next]);
    glances->next = (uint8_t)(glances->next + 1 < PA_GLANCES ? glances->next + 1 : 0);
    glances->since = 0;
}

/* `back` is 0 for the alarm's own. */
static const pa_glance *glance_at(const pa_glances *glances, int32_t back) {
    return &glances->ring[glances->next - back + (back > glances->next ? PA_GLANCES : 0)];
}

static int32_t age_of(const pa_glances *glances, int32_t back) {
    return back == 0 ? 0 : glances->since + (back - 1) * PA_GLANCE_FRAMES;
}

PA_NOT_INLINED static void find_likeliest_run(const pa_glances *glances, pa_survey *survey) {
    survey->together = survey->either = PA_NO_WAVE;
    for (int32_t back = 0; back < PA_GLANCES; back++) {
        const pa_glance *glance = glance_at(glances, back);
        const int32_t first = glance->run[0], second = glance->run[1];
        const int32_t one = pa_max(first, second), other = pa_min(first, second);
        /* A lead without a signal must not water down the other, which then speaks for both. */
        const int32_t together = other == PA_NO_WAVE ? one : (one + other) / 2;
        if (together > survey->together) {
            survey->together = together;
            survey->likeliest = glance;
        }
        if (one > survey->either) {
            survey->either = one;
            survey->run_lead = second > first;
        }
    }
}

/* The highest odds, and the newest stretch of glances in which they are even or better, or failing
 * that the highest. Each glance speaks of the `reach` frames before PA_RUN_LAG. */
static pa_danger worst_of(const pa_glances *glances, const int8_t *odds, int32_t reach,
                          int32_t *newest) {
    int32_t peak = INT8_MIN, first = 0;
    for (int32_t back = 0; back < PA_GLANCES; back++) {
        peak = pa_max(peak, odds[back]);
    }
    while (odds[first] < pa_min(peak, 0)) {
        first++;
    }
    int32_t last = first;
    while (last + 1 < PA_GLANCES && odds[last + 1] >= 0) {
        last++;
    }
    *newest = first;
    const int32_t to = first == 0 ? 0 : age_of(glances, first) + PA_RUN_LAG;
    return (pa_danger){peak * TO_SCORE, {age_of(glances, last) + PA_RUN_LAG + reach, to}};
}

/* A suspect channel may show a danger, but must not hide one. A pulse that merely keeps no time may
 * still speak against a run, since artefact that passes for one also spoils the timing. */
static void find_dangers(const pa_glances *glances, const uint8_t *network, unsigned distrusted,
                         pa_survey *survey) {
    int8_t pause[PA_GLANCES], run[PA_GLANCES];
    for (int32_t back = 0; back < PA_GLANCES; back++) {
        const pa_glance *glance = glance_at(glances, back);
        int8_t odds[PA_DANGER_OUTPUTS];
        odds[PA_PAUSE] = glance->pause[survey->suspects >> PA_LEADS], odds[PA_RUN] = INT8_MIN;
        pa_shares shares;
        if (distrusted != 0) {
            pa_find_shares(network, &glance->traits, distrusted, &shares);
            pa_weigh_shares(network, &shares, distrusted, odds);
        }
        run[back] = (int8_t)pa_max(glance->odds[PA_RUN], odds[PA_RUN]);
        if (distrusted != 0 && survey->suspects != distrusted) {
            pa_weigh_shares(network, &shares, survey->suspects, odds);
        }
        pause[back] = (int8_t)pa_max(glance->odds[PA_PAUSE], odds[PA_PAUSE]);
    }
    int32_t newest, sum = 0, count = 0;
    survey->pause = worst_of(glances, pause, PA_TRAINED_PAUSE, &newest);
    survey->in_gap = !glance_at(glances, newest)->recorded;
    survey->run = worst_of(glances, run, PA_RUN_FRAMES, &newest);
    do {
        sum += glance_at(glances, newest + count++)->odds[PA_DISORGANISED];
    } while (count < PA_NAMING_GLANCES && newest + count < PA_GLANCES && run[newest + count] >= 0);
    survey->disorganised = sum * TO_SCORE / count;
    for (int32_t back = 0; back < pa_min(newest + PA_NAMING_GLANCES, PA_GLANCES); back++) {
        survey->is_fine |= glance_at(glances, back)->swing < pa_level(PA_COARSE_COUNTS);
    }
}

void pa_take_survey(const pa_signals *signals, pa_glances *glances, const uint8_t *payload,
                    pa_survey *survey) {
    pa_measures measures;
    pa_take_measures(signals, &measures);
    *survey = (pa_survey){.signals = signals};
    survey->run_lead = signals->leads[1].history.since < signals->leads[0].history.since;
    unsigned distrusted = 0;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        survey->qualities[i] = measures.qualities[i];
        distrusted |= (unsigned)pa_history_of(signals, i)->distrusted << i;
    }
    survey->suspects = distrusted;
    for (unsigned i = 0; i < PA_PULSES; i++) {
        survey->couplings[i] = measures.couplings[i];
        survey->suspects |= (unsigned)pa_is_apart(measures.couplings[i]) << (PA_LEADS + i);
    }
    if (pa_reads_waveform(payload)) {
        take_glance(&measures, payload, &glances->ring[glances->next]);
        find_likeliest_run(glances, survey);
    }
    if (pa_weighs_dangers(payload)) {
        find_dangers(glances, payload + PA_DANGER_NETWORK_AT, distrusted, survey);
    }
}
