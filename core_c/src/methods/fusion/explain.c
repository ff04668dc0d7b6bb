#include "methods/fusion/explain.h"

#include "methods/fusion/interlocks.h"
#include "methods/fusion/payload.h"

/* What a reason says. Its code is 0 if there is nothing of that kind to say. */
typedef struct {
    uint8_t code, channel, finding;
    int32_t value;
    pa_span span;
} saying;

static const pa_span THROUGHOUT = {PA_OLDEST_AGE, 0}, NO_TIME = {0, 0};
static const saying NOTHING = {0};

static saying say(enum pyalarm_reason code, unsigned channel, int32_t value, pa_span span) {
    return (saying){(uint8_t)code, (uint8_t)channel, PYALARM_FOUND_NOTHING, value, span};
}

static int32_t ms_in(pa_span span) {
    return (span.from - span.to) * PA_FRAME_MS;
}

/* The channel with most of a term, and of those the steadiest. */
static unsigned foremost(const pa_evidence *evidence, enum pa_term term) {
    unsigned best = 0;
    int32_t most = -1;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const int32_t belief = 2 * evidence->of[i][term] + evidence->of[i][PA_TERM_STEADY];
        best = belief > most ? i : best;
        most = pa_max(most, belief);
    }
    return best;
}

static bool is_noisy(const pa_survey *survey, unsigned channel) {
    const int32_t seen = channel < PA_LEADS ? pa_restless(&survey->signals->waveform, channel) : 0;
    return pa_max(seen, survey->qualities[channel].unrest) >= PA_LEAST;
}

/* ---- A suppressed alarm: its best witness ---- */

static saying witness(const pa_survey *survey, const pa_evidence *evidence) {
    const unsigned channel = foremost(evidence, PA_TERM_AGAINST), type = evidence->alarm->type;
    const pa_history *history = pa_history_of(survey->signals, channel);
    const pa_span suspect = pa_suspect_span(evidence);
    if (evidence->of[channel][PA_TERM_AGAINST] < PA_LEAST) {
        const unsigned lead = !is_noisy(survey, PYALARM_ECG1);
        return is_noisy(survey, lead) ? say(PYALARM_NOISE_ONLY, lead, 0, suspect)
                                      : say(PYALARM_CLASSED_FALSE, PYALARM_NO_CHANNEL, 0, NO_TIME);
    }
    const int32_t overall = pa_rate_in(history, THROUGHOUT);
    if (overall != 0 && survey->qualities[channel].regular >= PA_REGULAR) {
        return say(PYALARM_REGULAR_RHYTHM, channel, overall, THROUGHOUT);
    }
    const int32_t pause = ms_in(pa_longest_pause(history, PA_OLDEST_AGE));
    if (type == PYALARM_ASYSTOLE && pause < evidence->alarm->limit) {
        return say(PYALARM_NO_PAUSE, channel, pause, THROUGHOUT);
    }
    /* A few beats give the patient's rate only if they keep the usual pace. */
    const int32_t rate = pa_rate_in(history, suspect);
    const int32_t usual = overall != 0 ? overall : PA_FRAMES_A_MINUTE / pa_usual_interval(history);
    if (PA_EVEN_PARTS * pa_abs(rate - usual) > usual) {
        return say(PYALARM_GOES_ON, channel, 0, suspect);
    }
    if (channel < PA_LEADS && (type == PYALARM_VTACH || type == PYALARM_VFIB)) {
        return say(PYALARM_OWN_BEATS, channel, rate, suspect);
    }
    return say(type == PYALARM_VTACH ? PYALARM_STEADY_PULSE : PYALARM_BEATS_GO_ON, channel, rate,
               suspect);
}

/* ---- A finding ---- */

/* The shortest pause of at least so many frames that a lead shows, or failing that a pulse. A
 * longer one may be a fault of its channel. */
static saying pause_of(const pa_survey *survey, int32_t frames) {
    saying found = NOTHING;
    for (unsigned i = 0; i < PA_SOURCES && (i != PA_LEADS || found.code == 0); i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        const pa_span pause = pa_longest_pause(history, PA_OLDEST_AGE);
        const int32_t ms = ms_in(pause);
        if (history->live && ms >= frames * PA_FRAME_MS && (found.code == 0 || ms < found.value)) {
            found = say(PYALARM_PAUSE, i, ms, pause);
        }
    }
    return found;
}

static saying asystole(const pa_survey *survey) {
    saying found = pause_of(survey, PA_TRAINED_PAUSE);
    if (found.code == 0) {
        const unsigned lead = !survey->signals->leads[0].history.live;
        found = say(PYALARM_STANDSTILL, lead, 0, survey->pause.span);
    }
    found.finding = PYALARM_FOUND_ASYSTOLE;
    return found;
}

/* The rate of the likeliest run of so many beats, if no other lead gives another. */
static saying run_of(const pa_survey *survey, int32_t beats, int32_t limit) {
    saying found = NOTHING;
    for (unsigned i = 0; i < PA_LEADS; i++) {
        const pa_history *lead = pa_history_of(survey->signals, i);
        const pa_beat_run run = pa_best_beat_run(lead, beats, limit);
        const int32_t rate = run.belief >= PA_LEAST ? pa_rate_in(lead, run.span) : 0;
        if (found.code != 0 && rate != 0 && PA_EVEN_PARTS * pa_abs(rate - found.value) > rate) {
            return NOTHING;
        }
        if (found.code == 0 && rate != 0) {
            found = say(PYALARM_VENTRICULAR_RUN, i, rate, run.span);
        }
    }
    return found;
}

static saying ventricular(const pa_survey *survey) {
    const pa_span span = survey->run.span;
    const bool vfib = survey->disorganised >= 0;
    saying found = run_of(survey, PA_USUAL_RUN, PA_USUAL_VT_RATE);
    const pa_history *lead = pa_history_of(survey->signals, survey->run_lead);
    if ((survey->likeliest == NULL && lead->since >= PA_OLDEST_AGE) || (vfib && survey->is_fine)) {
        return NOTHING;
    }
    if (pa_abs(survey->disorganised) < PA_SCORE_UNIT && (vfib || found.code == 0)) {
        found = say(PYALARM_VTACH_OR_VFIB, survey->run_lead, 0, span);
    } else if (vfib) {
        found = say(PYALARM_FIBRILLATION, survey->run_lead, ms_in(span), span);
    } else if (found.code == 0) {
        found = say(PYALARM_VENTRICULAR_BEATS, survey->run_lead, 0, span);
    } else if (found.value < PA_USUAL_VT_RATE) {
        return NOTHING;
    }
    found.span = span;
    found.finding = vfib ? PYALARM_FOUND_VFIB : PYALARM_FOUND_VTACH;
    return found;
}

/* Of two likely dangers the later is the patient's state, and it must pass its bar to be named.
 * With no pulse, the odds cannot tell a flat line from loose electrodes, but it shows asystole even
 * so. */
static saying finding(const uint8_t *payload, const pa_survey *survey) {
    const pa_danger *pause = &survey->pause, *run = &survey->run;
    const bool same_time = pause->span.to == run->span.to;
    const bool pause_is_later = same_time ? pause->odds > run->odds : pause->span.to < run->span.to;
    const bool flat = survey->silence * PA_FRAME_MS >= PA_USUAL_PAUSE_MS && run->odds < 0 &&
                      pause->odds >= pa_threshold(payload, PYALARM_SAFE) &&
                      pause_of(survey, PA_TRAINED_PAUSE).code != 0;
    if (flat || (pause->odds >= 0 && (run->odds < 0 || pause_is_later))) {
        const bool sure = flat || pause->odds >= pa_finding_bar(payload, PA_PAUSE);
        return sure && !survey->in_gap ? asystole(survey) : NOTHING;
    }
    return run->odds >= pa_finding_bar(payload, PA_RUN) ? ventricular(survey) : NOTHING;
}

/* ---- An alarm that sounds with no finding ---- */

/* What a channel shows of the event that the monitor named. */
static saying sign(const pa_survey *survey, const pa_evidence *evidence) {
    const pyalarm_alarm *alarm = evidence->alarm;
    const unsigned channel = foremost(evidence, PA_TERM_SHOWN);
    const pa_span suspect = pa_suspect_span(evidence);
    if (alarm->type == PYALARM_VTACH && !pa_is_usual_vtach(alarm)) {
        const saying run = run_of(survey, alarm->run, alarm->limit);
        return run.value >= alarm->limit ? run : NOTHING;
    }
    if (evidence->of[channel][PA_TERM_SHOWN] < PA_LEAST) {
        return NOTHING;
    }
    if (alarm->type == PYALARM_ASYSTOLE) {
        return pause_of(survey, pa_share_of(alarm->limit / PA_FRAME_MS, PA_PAUSE_NONE));
    }
    if (alarm->type == PYALARM_VTACH || alarm->type == PYALARM_VFIB) {
        return channel < PA_LEADS ? NOTHING : say(PYALARM_PULSE_FALTERS, channel, 0, suspect);
    }
    const int32_t rate = pa_rate_in(pa_history_of(survey->signals, channel), suspect);
    if (rate == 0) {
        return say(PYALARM_UNEVEN_BEATS, channel, 0, suspect);
    }
    return say(alarm->type == PYALARM_BRADYCARDIA ? PYALARM_SLOW_RATE : PYALARM_FAST_RATE, channel,
               rate, suspect);
}

/* A channel that was not allowed to speak against the alarm. */
static saying distrust(const pa_survey *survey) {
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        const pa_history *history = pa_history_of(survey->signals, i);
        if (history->distrusted && history->since < PA_OLDEST_AGE) {
            return say(history->replay_left != 0 ? PYALARM_REPEATS : PYALARM_MACHINE, i, 0,
                       THROUGHOUT);
        }
    }
    return NOTHING;
}

/* What is disturbed or missing, the gravest first. */
static saying what_is_amiss(const pa_survey *survey) {
    const unsigned wide = pa_wide_tachycardia(survey);
    if (wide != PYALARM_NO_CHANNEL) {
        return say(PYALARM_POSSIBLE_RUN, wide, 0, THROUGHOUT);
    }
    if (survey->likeliest != NULL && survey->either >= 0 && !is_noisy(survey, survey->run_lead)) {
        return say(PYALARM_POSSIBLE_RUN, survey->run_lead, 0, survey->run.span);
    }
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        if (is_noisy(survey, i)) {
            return say(PYALARM_DISTURBED, i, 0, THROUGHOUT);
        }
    }
    for (unsigned i = 0; i < PA_PULSES; i++) {
        if (pa_is_apart(survey->couplings[i])) {
            return say(PYALARM_PULSE_APART, PA_LEADS + i, 0, THROUGHOUT);
        }
    }
    const saying silent = pause_of(survey, PA_TRAINED_PAUSE);
    unsigned absent = PYALARM_NO_CHANNEL, count = 0;
    for (unsigned i = PA_SOURCES; i-- > 0;) {
        if (!pa_history_of(survey->signals, i)->live) {
            absent = i;
            count++;
        }
    }
    if (silent.code != 0) {
        return silent;
    }
    return say(count != 0 ? PYALARM_NO_SIGNAL : PYALARM_IN_DOUBT,
               count < PA_SOURCES ? absent : PYALARM_NO_CHANNEL, 0, NO_TIME);
}

/* An earlier model may be in use with a program of its own release, which knows no later code. */
static uint8_t earlier_code(uint8_t code) {
    if (code < PYALARM_NO_PAUSE) {
        return code > PYALARM_IN_DOUBT ? (uint8_t)PYALARM_CLASSED_TRUE : code;
    }
    return code > PYALARM_CLASSED_FALSE ? (uint8_t)PYALARM_CLASSED_FALSE : code;
}

pa_span pa_explain(const uint8_t *payload, const pa_survey *survey, const pa_evidence *evidence,
                   bool sounds, pyalarm_verdict *verdict) {
    saying said = sounds ? finding(payload, survey) : witness(survey, evidence);
    said = said.code != 0 ? said : sign(survey, evidence);
    said = said.code != 0 ? said : distrust(survey);
    said = said.code != 0 ? said : what_is_amiss(survey);
    verdict->reason = pa_weighs_dangers(payload) ? said.code : earlier_code(said.code);
    verdict->channel = said.channel;
    verdict->value = said.value;
    verdict->finding = said.finding;
    return said.span;
}
