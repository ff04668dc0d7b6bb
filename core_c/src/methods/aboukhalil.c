/* Aboukhalil et al. 2008: five rules on the timing and abnormality of ABP beats. */
#include "detectors/onset.h"
#include "integer.h"
#include "method.h"
#include "model.h"
#include "quality/sai.h"

#define BEFORE (13 * PYALARM_RATE)
#define AFTER (4 * PYALARM_RATE)
#define LOGGED 72 /* beats: more than the refractory period lets into the window */
#define MOST_INTERVALS 10

enum { STAGE_ONSET, STAGE_SAI };

/* The paper's 13 parameters. T is in seconds, E and R in bpm, N and M in beats. */
enum { T_A, E_B, N_B, E_T, N_T, T_T, M_T, N_VT, M_VT, R_VT, N_VF, T_VF, R_VF, PARAMETERS };

static const pa_range ranges[PARAMETERS] = {{1, 6},  {0, 20}, {1, 10},  {0, 20}, {1, 10},
                                            {0, 6},  {0, 5},  {1, 10},  {0, 5},  {80, 150},
                                            {1, 10}, {0, 6},  {90, 175}};

enum {
    BEATS,          /* whole beats inside the window */
    LONGEST_GAP_MS, /* without an onset */
    ABNORMAL_BEATS,
    ABNORMAL_MS,
    /* Tenths of a bpm from the 1..10 longest (bradycardia) or shortest intervals; 0: too few. */
    RATES,
    FEATURES = RATES + MOST_INTERVALS
};

typedef struct {
    pa_onset onset;
    pa_sai sai;
    uint16_t periods[LOGGED]; /* frames; 0 where there has been no beat */
    bool abnormal[LOGGED];
    uint16_t absent; /* frames since the last ABP sample, up to the longest window */
    uint8_t newest;  /* index into the log */
} aboukhalil_state;

PA_ASSERT_FITS(aboukhalil_state, PYALARM_ABOUKHALIL_BYTES);

static bool check(const uint8_t *payload, size_t size) {
    return pa_check_parameters(payload, size, ranges, PARAMETERS);
}

static void push(void *memory, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    aboukhalil_state *state = memory;
    for (size_t i = 0; i < count; i++) {
        const uint8_t code = frames[i].sample[PYALARM_ABP];
        const int32_t age = pa_onset_step(&state->onset, code);
        state->absent =
            (uint16_t)(code == PYALARM_MISSING ? pa_min(state->absent + 1, BEFORE + AFTER) : 0);
        if (age != PA_ONSET_NONE) {
            pa_trace(context, i, STAGE_ONSET, PYALARM_ABP, age);
        }
        if (pa_sai_step(&state->sai, code, age)) {
            state->newest = (uint8_t)(state->newest == LOGGED - 1 ? 0 : state->newest + 1);
            state->periods[state->newest] = state->sai.last.period;
            state->abnormal[state->newest] = state->sai.last.flags != 0;
            pa_trace(context, i, STAGE_SAI, PYALARM_ABP, state->sai.last.flags);
        }
    }
}

/* The most extreme intervals so far, in frames, most extreme first. */
typedef struct {
    int32_t frames[MOST_INTERVALS + 1];
    int32_t count;
    bool longest;
} extremes;

static void offer(extremes *kept, int32_t frames) {
    int32_t at = kept->count;
    for (; at > 0 && (frames > kept->frames[at - 1]) == kept->longest; at--) {
        kept->frames[at] = kept->frames[at - 1];
    }
    kept->frames[at] = frames;
    kept->count = pa_min(kept->count + 1, MOST_INTERVALS);
}

/* Accounts for a stretch between onsets, or between an onset and an edge of the window. */
static void note(int32_t *features, extremes *kept, int32_t frames, bool abnormal, bool whole) {
    features[BEATS] += whole;
    features[LONGEST_GAP_MS] = pa_max(features[LONGEST_GAP_MS], frames * PA_FRAME_MS);
    if (abnormal) {
        features[ABNORMAL_BEATS]++;
        features[ABNORMAL_MS] += frames * PA_FRAME_MS;
    }
    /* A stretch that the window cuts is at least this long: evidence of slowness only. See
     * `measure`. */
    if (whole || kept->longest) {
        offer(kept, frames);
    }
}

static void measure(const aboukhalil_state *state, int32_t window, bool slow, int32_t *features) {
    extremes kept = {.longest = slow};
    int32_t covered = pa_min(pa_sai_open_frames(&state->sai), window);
    note(features, &kept, covered, pa_sai_overdue(&state->sai), false);
    for (unsigned at = state->newest; covered < window; at = at == 0 ? LOGGED - 1 : at - 1) {
        const bool known = state->periods[at] > 0;
        const int32_t period = known ? state->periods[at] : PA_SAI_LONGEST;
        const int32_t inside = pa_min(period, window - covered);
        note(features, &kept, inside, !known || state->abnormal[at], inside == period);
        covered += inside;
    }
    /* No more intervals are averaged than there are whole ones. A cut stretch therefore counts only
     * in place of a shorter whole interval, and cannot raise a rate. */
    int32_t sum = 0, rate = 0;
    for (int32_t n = 1; n <= kept.count; n++) {
        if (n <= features[BEATS]) {
            sum += kept.frames[n - 1];
            rate = 10 * PA_FRAMES_A_MINUTE * n / sum;
        }
        features[RATES + n - 1] = rate;
    }
}

static pa_answer because(pyalarm_verdict *verdict, enum pyalarm_reason reason, int32_t value) {
    return pa_because(verdict, reason, PYALARM_ABP, value);
}

/* The form of the three rules for fast rhythms: a clean pulse, below `bpm`, refutes the alarm. */
static pa_answer fast_rule(pyalarm_verdict *verdict, bool clean, int32_t intervals, int32_t bpm) {
    const int32_t rate = verdict->features[RATES + intervals - 1];
    if (!clean || rate == 0) {
        return because(verdict, PYALARM_POOR_SIGNAL, 0);
    }
    return because(verdict, rate < 10 * bpm ? PYALARM_NOT_FAST : PYALARM_FAST_RATE, rate / 10);
}

static pa_answer decide(const pyalarm_alarm *alarm, const uint8_t *model,
                        pyalarm_verdict *verdict) {
    const int32_t *features = verdict->features;
    const int32_t abnormal = features[ABNORMAL_BEATS], abnormal_ms = features[ABNORMAL_MS];
    switch (alarm->type) {
    case PYALARM_ASYSTOLE: {
        const int32_t gap = features[LONGEST_GAP_MS];
        const int32_t most = pa_min(1000 * pa_parameter(model, T_A), alarm->limit);
        return because(verdict, gap > most ? PYALARM_PAUSE : PYALARM_NO_PAUSE, gap);
    }
    case PYALARM_BRADYCARDIA: {
        const int32_t rate = features[RATES + pa_parameter(model, N_B) - 1];
        const int32_t least = 10 * (alarm->limit + pa_parameter(model, E_B));
        if (rate == 0) {
            return because(verdict, PYALARM_PAUSE, features[LONGEST_GAP_MS]);
        }
        return because(verdict, rate >= least ? PYALARM_NOT_SLOW : PYALARM_SLOW_RATE, rate / 10);
    }
    case PYALARM_TACHYCARDIA:
        return fast_rule(verdict,
                         abnormal <= pa_parameter(model, M_T) &&
                             (abnormal == 0 || abnormal_ms < 1000 * pa_parameter(model, T_T)),
                         pa_parameter(model, N_T), alarm->limit - pa_parameter(model, E_T));
    case PYALARM_VTACH:
        return fast_rule(verdict, abnormal <= pa_parameter(model, M_VT), pa_parameter(model, N_VT),
                         pa_min(pa_parameter(model, R_VT), alarm->limit));
    default:
        return fast_rule(verdict, abnormal_ms < 1000 * pa_parameter(model, T_VF),
                         pa_parameter(model, N_VF), pa_parameter(model, R_VF));
    }
}

static pa_answer assess(void *memory, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    const aboukhalil_state *state = memory;
    const int32_t window = BEFORE + question->elapsed;
    verdict->feature_count = FEATURES;
    measure(state, window, question->alarm->type == PYALARM_BRADYCARDIA, verdict->features);
    if (state->absent >= window) {
        return because(verdict, PYALARM_NO_SIGNAL, 0);
    }
    return decide(question->alarm, context->payload, verdict);
}

const pyalarm_method pyalarm_aboukhalil = {
    .id = 1,
    .history = PA_ONSET_LEARNING + BEFORE,
    .max_wait = AFTER,
    .state_size = sizeof(aboukhalil_state),
    .check = check,
    .push = push,
    .assess = assess,
};
