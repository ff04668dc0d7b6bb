#include "methods/fusion/witness.h"

static bool any_is_usable(const pa_survey *survey) {
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        if (survey->qualities[i].real + 2 * survey->qualities[i].regular >= PA_USABLE) {
            return true;
        }
    }
    return false;
}

/* A channel that is a little against the alarm will do, and against VT a noisy lead. But a lead
 * that shows the arrhythmia will not: coarse VT is half taken for noise. */
static bool is_balanced_witness(const pa_evidence *evidence, unsigned channel) {
    const uint8_t *terms = evidence->of[channel].terms;
    if (!any_is_usable(evidence->survey) ||
        (channel < PA_LEADS && terms[PA_TERM_SHOWN] >= PA_SURE / 2)) {
        return false;
    }
    return terms[PA_TERM_AGAINST] >= PA_BALANCED_WITNESS ||
           pa_min(terms[PA_TERM_NOISE], terms[PA_TERM_CALM]) >= PA_PLAIN_NOISE;
}

/* A channel must be clearly against the alarm, unless the waveform network is. */
static bool is_safe_witness(const pa_evidence *evidence, unsigned channel) {
    const pa_channel_evidence *of = &evidence->of[channel];
    const pyalarm_alarm *alarm = evidence->alarm;
    if (evidence->joint[PA_TERM_WAVEFORM_CALM] >= PA_CALM_WAVE &&
        is_balanced_witness(evidence, channel)) {
        return true;
    }
    if (pa_either_lead(evidence, PA_TERM_RUN) >= PA_PLAIN_RUN) {
        return pa_min(of->terms[PA_TERM_AGAINST], of->terms[PA_TERM_CALM]) >= PA_FIRM;
    }
    /* VT can have a steady pulse, so a fast one needs a lead beside it that shows no run. */
    const bool near_limit = 9 * of->against_rate >= PA_NEAR_LIMIT_NINTHS * alarm->limit;
    if (alarm->type == PYALARM_VTACH && near_limit &&
        pa_either_lead(evidence, PA_TERM_CALM) < PA_CALM_LEAD) {
        return false;
    }
    return of->terms[PA_TERM_AGAINST] - of->terms[PA_TERM_NOISE] / 2 >= PA_SAFE_WITNESS;
}

unsigned pa_find_witness(const pa_evidence *evidence, const pa_shares *shares, bool safe) {
    unsigned best = PYALARM_NO_CHANNEL;
    int32_t most = INT32_MIN;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const int32_t net = shares->taken[i] - shares->added[i];
        if (net > most &&
            (safe ? is_safe_witness(evidence, i) : is_balanced_witness(evidence, i))) {
            best = i;
            most = net;
        }
    }
    return best;
}
