/* Eerikainen et al. 2016: features of the two channels whose beats agree best, and a random forest
 * for each type of alarm. The payload is five ensembles of 0/1 votes, by pyalarm_type. */
#include "classifiers/trees.h"
#include "detectors/hat.h"
#include "detectors/onset.h"
#include "dsp/hold.h"
#include "integer.h"
#include "method.h"
#include "quality/agreement.h"
#include "quality/purity.h"

#define LEADS 2u
#define SIGNALS 4u /* the leads, ABP and PPG */
#define LONGEST_WINDOW (16 * PYALARM_RATE)
/* The age by which every channel has reported a beat: over PA_HAT_MAX_AGE + 1. */
#define SETTLED 256

enum { STAGE_R_PEAK, STAGE_NOISE, STAGE_ONSET, STAGE_DELAY, STAGE_PURITY_2S, STAGE_PURITY_4S };

/* Each signal of the pair has these features. One that the alarm's type does not use is 0. */
enum {
    CHANNEL,
    PAUSE_MS,
    RATE_BPM,
    OF_LIMIT,  /* the pause or rate in thousandths of the monitor's limit */
    MOST_SPI,  /* thousandths */
    LEAST_SPI, /* thousandths */
    NOISE,     /* 256ths; for a pulse, that of the lead beside it, or else of the quieter lead */
    EACH_SIGNAL
};
enum { F1, DELAY_MS, FIRST, SECOND = FIRST + EACH_SIGNAL, FEATURES = SECOND + EACH_SIGNAL };

/* The earlier channel, then the later. The last pair has no delay. */
enum { ECG_PAIR = 5, PAIRS };
static const uint8_t pairs[PAIRS][2] = {{PYALARM_ECG1, PYALARM_ABP}, {PYALARM_ECG2, PYALARM_ABP},
                                        {PYALARM_ECG1, PYALARM_PPG}, {PYALARM_ECG2, PYALARM_PPG},
                                        {PYALARM_ABP, PYALARM_PPG},  {PYALARM_ECG1, PYALARM_ECG2}};

typedef struct {
    pa_purity purity[LEADS];
    pa_onset onset[SIGNALS - LEADS];
    uint32_t faint[LEADS][2]; /* bit n % 32 of word n / 32: the nth newest R peak is faint */
    pa_hat hat[LEADS];
    pa_beats beats[SIGNALS];  /* an R peak's tag is its noise level */
    pa_ages ages[SIGNALS];    /* scratch */
    uint16_t absent[SIGNALS]; /* frames since the last sample, up to LONGEST_WINDOW */
    pa_delay delays[PAIRS];
    uint8_t unsettled[SIGNALS - LEADS]; /* onsets younger than SETTLED */
    int8_t held[LEADS];
} eerikainen_state;

PA_ASSERT_FITS(eerikainen_state, PYALARM_EERIKAINEN_BYTES);

static bool check(const uint8_t *payload, size_t size) {
    for (unsigned type = 0; type < PYALARM_TYPES; type++) {
        const size_t used = pa_trees_check(payload, size, FEATURES);
        if (used == 0) {
            return false;
        }
        payload += used;
        size -= used;
    }
    return size == 0;
}

static void push_lead(eerikainen_state *state, unsigned lead, uint8_t code, size_t index,
                      const pa_context *context) {
    const int32_t sample = pa_hold(&state->held[lead], code);
    const int32_t back = pa_hat_step(&state->hat[lead], sample);
    if (back != PA_HAT_NONE) {
        uint32_t *faint = state->faint[lead];
        faint[1] = faint[1] << 1 | faint[0] >> 31;
        faint[0] = faint[0] << 1 | (pa_hat_is_faint(&state->hat[lead], back) ? 1u : 0u);
        pa_beats_add(&state->beats[lead], back, state->hat[lead].noise);
        pa_trace(context, index, STAGE_R_PEAK, lead, back);
        pa_trace(context, index, STAGE_NOISE, lead, state->hat[lead].noise);
    }
    if (pa_purity_step(&state->purity[lead], sample)) {
        pa_trace(context, index, STAGE_PURITY_2S, lead, state->purity[lead].over_2s.sum);
        pa_trace(context, index, STAGE_PURITY_4S, lead, state->purity[lead].over_4s.sum);
    }
}

static void push_pulse(eerikainen_state *state, unsigned channel, uint8_t code, size_t index,
                       const pa_context *context) {
    uint8_t *unsettled = &state->unsettled[channel - LEADS];
    const int32_t back = pa_onset_step(&state->onset[channel - LEADS], code);
    if (back != PA_ONSET_NONE) {
        pa_beats_add(&state->beats[channel], back, 0);
        pa_trace(context, index, STAGE_ONSET, channel, back);
        ++*unsettled;
    }
    if (*unsettled == 0 || pa_beats_age(&state->beats[channel], *unsettled - 1u) < SETTLED) {
        return;
    }
    --*unsettled;
    for (unsigned pair = 0; pair < ECG_PAIR; pair++) {
        const uint8_t earlier = pairs[pair][0];
        if (pairs[pair][1] == channel &&
            pa_delay_learn(&state->delays[pair], &state->beats[earlier], SETTLED)) {
            pa_trace(context, index, STAGE_DELAY, channel,
                     1000 * earlier + state->delays[pair].frames);
        }
    }
}

static void push(void *memory, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    eerikainen_state *state = memory;
    for (size_t i = 0; i < count; i++) {
        /* A pair's earlier channel goes first, so its clock is current when the later reads it. */
        for (unsigned channel = 0; channel < SIGNALS; channel++) {
            const uint8_t code = frames[i].sample[channel];
            uint16_t *absent = &state->absent[channel];
            *absent = (uint16_t)(code == PYALARM_MISSING ? pa_min(*absent + 1, LONGEST_WINDOW) : 0);
            pa_beats_tick(&state->beats[channel]);
            if (channel < LEADS) {
                push_lead(state, channel, code, i, context);
            } else {
                push_pulse(state, channel, code, i, context);
            }
        }
    }
}

static bool ventricular(const pyalarm_alarm *alarm) {
    return alarm->type == PYALARM_VTACH || alarm->type == PYALARM_VFIB;
}

/* Returns the pair, and sets its F1. Of equals, the first wins. */
static unsigned select_pair(const eerikainen_state *state, const pyalarm_alarm *alarm,
                            int32_t window, int32_t *f1) {
    const int32_t enough = alarm->type == PYALARM_ASYSTOLE ? 0 : 500;
    unsigned best = 0;
    *f1 = -1;
    for (unsigned pair = ventricular(alarm) ? ECG_PAIR : 0; pair < PAIRS; pair++) {
        if (pair == ECG_PAIR && *f1 > enough) {
            break;
        }
        const int32_t score = pa_f1(&state->ages[pairs[pair][0]], &state->ages[pairs[pair][1]],
                                    state->delays[pair].frames, window);
        if (score > *f1) {
            *f1 = score;
            best = pair;
        }
    }
    return best;
}

/* The median level of the window's R peaks; of two middle ones, the higher. */
static int32_t median_noise(const pa_beats *beats, int32_t window) {
    unsigned count = 0;
    while (count < beats->count && pa_beats_age(beats, count) <= window) {
        count++;
    }
    int32_t median = 0;
    for (int32_t step = 128; step > 0; step /= 2) {
        unsigned below = 0;
        for (unsigned i = 0; i < count; i++) {
            below += pa_beats_tag(beats, i) < median + step;
        }
        median += below <= count / 2 ? step : 0;
    }
    return median; /* PA_HAT_NOISIEST if there are none */
}

/* Table 1's pause or rate. */
static void measure_timing(const pa_ages *ages, const pyalarm_alarm *alarm, int32_t window,
                           int32_t *features) {
    int32_t intervals = 4, frames = 0;
    if (alarm->type == PYALARM_ASYSTOLE) {
        features[PAUSE_MS] = PA_FRAME_MS * pa_longest_run(ages, window, 1);
        features[OF_LIMIT] = 1000 * features[PAUSE_MS] / alarm->limit;
    } else if (alarm->type == PYALARM_BRADYCARDIA) {
        intervals = pa_slow_intervals(ages, intervals);
        frames = pa_longest_run(ages, window, intervals);
    } else if (alarm->type != PYALARM_VFIB && ages->count > 1) {
        intervals =
            pa_min(alarm->type == PYALARM_VTACH ? pa_min(alarm->run, 5) : 17, ages->count) - 1;
        frames = pa_shortest_run(ages, intervals);
    }
    if (frames > 0) {
        features[RATE_BPM] = PA_FRAMES_A_MINUTE * intervals / frames;
        features[OF_LIMIT] = 1000 * PA_FRAMES_A_MINUTE * intervals / (frames * alarm->limit);
    }
}

/* In asystole the threshold sinks into the noise, so faint peaks do not speak against that alarm.
 * A lead has at most 57 peaks within PA_BEATS_HORIZON, so `faint` covers them all. */
static void gather_peaks(eerikainen_state *state, unsigned lead, const pyalarm_alarm *alarm,
                         int32_t window) {
    const bool with_faint = alarm->type != PYALARM_ASYSTOLE;
    pa_ages *ages = &state->ages[lead];
    pa_hat_pending(&state->hat[lead], with_faint, ages);
    const unsigned pending = ages->count;
    pa_beats_recent(&state->beats[lead], window, ages);
    const unsigned reported = ages->count - pending;
    ages->count = (uint16_t)pending;
    for (unsigned n = 0; n < reported; n++) {
        if (with_faint || (state->faint[lead][n / 32u % 2u] >> n % 32u & 1u) == 0) {
            ages->age[ages->count++] = ages->age[pending + n];
        }
    }
}

static void measure(eerikainen_state *state, const pyalarm_alarm *alarm, int32_t window,
                    int32_t *features) {
    int32_t noise[LEADS];
    for (unsigned channel = 0; channel < SIGNALS; channel++) {
        if (channel < LEADS) {
            gather_peaks(state, channel, alarm, window);
            noise[channel] = median_noise(&state->beats[channel], window);
        } else {
            state->ages[channel].count = 0;
            pa_beats_recent(&state->beats[channel], window, &state->ages[channel]);
        }
    }
    const unsigned pair = select_pair(state, alarm, window, &features[F1]);
    features[DELAY_MS] = PA_FRAME_MS * state->delays[pair].frames;
    int32_t level = pa_min(noise[0], noise[1]);
    for (unsigned side = 0; side < 2; side++) {
        const uint8_t channel = pairs[pair][side];
        int32_t *own = features + (side == 0 ? FIRST : SECOND);
        level = channel < LEADS ? noise[channel] : level;
        own[CHANNEL] = channel;
        own[NOISE] = level;
        measure_timing(&state->ages[channel], alarm, window, own);
        if (ventricular(alarm)) {
            const pa_purity_extremes spi = pa_purity_over(&state->purity[side], window);
            own[MOST_SPI] = alarm->type == PYALARM_VTACH ? spi.most_2s : spi.most_4s;
            own[LEAST_SPI] = alarm->type == PYALARM_VTACH ? spi.least_2s : 0;
        }
    }
}

static pa_answer vote(const uint8_t *forest, pyalarm_verdict *verdict) {
    const int32_t trees = pa_trees_count(forest);
    const int32_t votes = pa_clamp(pa_trees_sum(forest, verdict->features), 0, trees);
    verdict->score = 1000 * votes / trees;
    return pa_because(verdict, 2 * votes >= trees ? PYALARM_CLASSED_TRUE : PYALARM_CLASSED_FALSE,
                      PYALARM_NO_CHANNEL, 0);
}

static pa_answer assess(void *memory, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    static const uint8_t seconds[PYALARM_TYPES] = {14, 15, 16, 16, 14};
    eerikainen_state *state = memory;
    const pyalarm_alarm *alarm = question->alarm;
    const int32_t window = seconds[alarm->type] * PYALARM_RATE;
    verdict->feature_count = FEATURES;
    measure(state, alarm, window, verdict->features);

    unsigned present = 0, beating = 0;
    int32_t pause_ms = PA_FRAME_MS * window; /* the longest of the channel that pauses least */
    for (unsigned channel = 0; channel < (ventricular(alarm) ? LEADS : SIGNALS); channel++) {
        present += state->absent[channel] < window;
        beating += state->ages[channel].count > 0;
        pause_ms = pa_min(pause_ms, PA_FRAME_MS * pa_longest_run(&state->ages[channel], window, 1));
    }
    const uint8_t *forest = context->payload;
    for (unsigned type = 0; type < alarm->type; type++) {
        forest += pa_trees_size(forest);
    }
    /* F1 says nothing without two channels, nor without a beat, where it is 0 / 0. */
    verdict->score = 1000;
    if (present == 0) {
        return pa_because(verdict, PYALARM_NO_SIGNAL, PYALARM_NO_CHANNEL, 0);
    }
    /* Nor may the stray peaks of one channel refute an asystole just because our floors leave the
     * others without any. */
    if (beating == 0 ||
        (beating == 1 && alarm->type == PYALARM_ASYSTOLE && pause_ms >= alarm->limit)) {
        return pa_because(verdict, PYALARM_PAUSE, PYALARM_NO_CHANNEL, pause_ms);
    }
    if (present == 1 || pa_trees_count(forest) == 0) {
        return pa_because(verdict, PYALARM_IN_DOUBT, PYALARM_NO_CHANNEL, 0);
    }
    if (verdict->features[F1] == 0) {
        verdict->score = 0;
        return pa_because(verdict, PYALARM_NO_AGREEMENT, PYALARM_NO_CHANNEL, 0);
    }
    return vote(forest, verdict);
}

const pyalarm_method pyalarm_eerikainen = {
    .id = 2,
    .history = PA_ONSET_LEARNING + LONGEST_WINDOW,
    .state_size = sizeof(eerikainen_state),
    .check = check,
    .push = push,
    .assess = assess,
};
