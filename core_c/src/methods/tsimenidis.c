/* Tsimenidis and Murray 2015: timing rules on one ECG lead, behind a gate for flat, missing and
 * noisy signal. When the gate closes, the alarm is false, or else ABP and PPG decide. */
#include "detectors/beats.h"
#include "detectors/energy.h"
#include "detectors/onset.h"
#include "dsp/hold.h"
#include "integer.h"
#include "method.h"
#include "model.h"
#include "quality/gate.h"

#define WINDOW (16 * PYALARM_RATE)
#define VTACH_WINDOW (10 * PYALARM_RATE)
#define VFIB_SPAN (4 * PYALARM_RATE)
#define ENERGY_UNIT 64      /* a 1024th of the usual beat squared, on the detector's scale */
#define MOST_MISSING_MS 200 /* less than this is bridged */
#define MOST_ROUGHNESS 500  /* of a pulse, in counts a second */
#define LOST_BEATS_MS 2000  /* a pause that sounds an alarm for a fast rhythm too */

/* Pauses and slow rates are timed on clear beats, so that no P or T wave hides them. Fast rates
 * count faint beats too, because a ventricular beat has gentle slopes. */
enum { CLEAR, FAINT, KINDS };

enum { STAGE_BEAT, STAGE_ONSET = STAGE_BEAT + KINDS, STAGE_ENERGY, STAGE_NOISY };

/* The thresholds and NOISE are in ENERGY_UNITs, PAUSE_MARGIN is in ms, and the rest are in bpm. */
enum {
    LEAD,
    PULSES,
    THRESHOLDS,
    NOISE = THRESHOLDS + KINDS,
    PAUSE_MARGIN,
    BRADY_MARGIN,
    TACHY_MARGIN,
    VTACH_MARGIN,
    VFIB_RATE,
    PARAMETERS
};

static const pa_range ranges[PARAMETERS] = {{1, 2},    {0, 1},  {1, 100}, {1, 100}, {20, 1000},
                                            {0, 1000}, {0, 30}, {0, 40},  {0, 40},  {100, 250}};

enum { ECG, ABP, PPG, SIGNALS };

/* Each signal has these features. Those of a pulse that is not in use are 0. */
enum {
    CONNECTED,
    MISSING_MS,
    FLAT_MS,
    ACTIVITY, /* of the busiest second: the ECG's mean energy, or a pulse's roughness */
    PAUSE_MS,
    RATE_BPM, /* as the alarm's type defines it; 0 for asystole, and with too few beats */
    EACH_SIGNAL
};

typedef struct {
    pa_onset onset;
    pa_beats beats;
    int8_t held[2]; /* the last two samples, newest first */
} pulse_state;

typedef struct {
    pa_energy energy;
    pa_trigger triggers[KINDS];
    pa_beats beats[KINDS];
    pulse_state pulses[SIGNALS - ABP];
    pa_gate gates[SIGNALS];
    pa_ages ages; /* scratch */
    int8_t held;
} tsimenidis_state;

PA_ASSERT_FITS(tsimenidis_state, PYALARM_TSIMENIDIS_BYTES);

static bool check(const uint8_t *payload, size_t size) {
    return pa_check_parameters(payload, size, ranges, PARAMETERS);
}

static unsigned channel_of(const uint8_t *rules, unsigned signal) {
    return signal == ECG ? (unsigned)pa_parameter(rules, LEAD) - 1u : PYALARM_ABP + signal - ABP;
}

static unsigned signals_in_use(const uint8_t *rules) {
    return pa_parameter(rules, PULSES) != 0 ? SIGNALS : ABP;
}

static int32_t mean_energy(int32_t sum) {
    return sum / (PYALARM_RATE * ENERGY_UNIT);
}

static void push_lead(tsimenidis_state *state, const pyalarm_frame *frames, size_t count,
                      const pa_context *context) {
    const unsigned channel = channel_of(context->payload, ECG);
    pa_gate *gate = &state->gates[ECG];
    for (size_t i = 0; i < count; i++) {
        const uint8_t code = frames[i].sample[channel];
        const int32_t energy = pa_energy_step(&state->energy, pa_hold(&state->held, code));
        for (unsigned kind = 0; kind < KINDS; kind++) {
            const int32_t threshold = pa_parameter(context->payload, THRESHOLDS + kind);
            pa_beats_tick(&state->beats[kind]);
            if (pa_trigger_step(&state->triggers[kind], energy, ENERGY_UNIT * threshold)) {
                pa_beats_add(&state->beats[kind], PA_ENERGY_DELAY, 0);
                pa_trace(context, i, STAGE_BEAT + kind, channel, PA_ENERGY_DELAY);
            }
        }
        if (pa_gate_step(gate, code, energy)) {
            const int32_t sum = gate->activity[gate->second];
            pa_trace(context, i, STAGE_ENERGY, channel, sum);
            pa_trace(context, i, STAGE_NOISY, channel,
                     mean_energy(sum) > pa_parameter(context->payload, NOISE));
        }
    }
}

static void push_pulse(tsimenidis_state *state, unsigned signal, const pyalarm_frame *frames,
                       size_t count, const pa_context *context) {
    const unsigned channel = channel_of(context->payload, signal);
    pulse_state *pulse = &state->pulses[signal - ABP];
    pa_gate *gate = &state->gates[signal];
    for (size_t i = 0; i < count; i++) {
        const uint8_t code = frames[i].sample[channel];
        const int32_t back = pa_onset_step(&pulse->onset, code);
        pa_beats_tick(&pulse->beats);
        if (back != PA_ONSET_NONE) {
            pa_beats_add(&pulse->beats, back, 0);
            pa_trace(context, i, STAGE_ONSET, channel, back);
        }
        const int32_t predicted = 2 * pulse->held[0] - pulse->held[1];
        pulse->held[1] = pulse->held[0];
        if (pa_gate_step(gate, code, pa_abs(pa_hold(&pulse->held[0], code) - predicted))) {
            pa_trace(context, i, STAGE_NOISY, channel,
                     gate->activity[gate->second] > MOST_ROUGHNESS);
        }
    }
}

static void push(void *memory, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    push_lead(memory, frames, count, context);
    for (unsigned signal = ABP; signal < signals_in_use(context->payload); signal++) {
        push_pulse(memory, signal, frames, count, context);
    }
}

/* The lowest rate of `beats` in a row, or of all there are. */
static int32_t slowest_rate(const pa_ages *ages, int32_t beats) {
    const int32_t intervals = pa_slow_intervals(ages, beats - 1);
    return PA_FRAMES_A_MINUTE * intervals / pa_longest_run(ages, WINDOW, intervals);
}

/* The highest rate of `beats` in a row, or of all there are. */
static int32_t fastest_rate(const pa_ages *ages, int32_t beats) {
    const int32_t intervals = pa_min(beats, ages->count) - 1;
    return intervals < 1 ? 0 : PA_FRAMES_A_MINUTE * intervals / pa_shortest_run(ages, intervals);
}

/* The highest rate that lasts for VFIB_SPAN. */
static int32_t sustained_rate(const pa_ages *ages) {
    int32_t most = 0;
    for (int32_t first = 0, last = 0; last < ages->count; last++) {
        while (ages->age[last] - ages->age[first] >= VFIB_SPAN) {
            first++;
        }
        most = pa_max(most, last - first + 1);
    }
    return most * (PA_FRAMES_A_MINUTE / VFIB_SPAN);
}

static int32_t rate_for(const pyalarm_alarm *alarm, const pa_ages *ages) {
    switch (alarm->type) {
    case PYALARM_BRADYCARDIA:
        return slowest_rate(ages, 5);
    case PYALARM_TACHYCARDIA:
        return fastest_rate(ages, 17);
    case PYALARM_VTACH:
        return fastest_rate(ages, pa_min(alarm->run, 5));
    case PYALARM_VFIB:
        return sustained_rate(ages);
    default:
        return 0;
    }
}

static const pa_ages *recent(tsimenidis_state *state, unsigned signal, unsigned kind,
                             int32_t window) {
    state->ages.count = 0;
    pa_beats_recent(signal == ECG ? &state->beats[kind] : &state->pulses[signal - ABP].beats,
                    window, &state->ages);
    return &state->ages;
}

static void measure(tsimenidis_state *state, unsigned signal, const pyalarm_alarm *alarm,
                    int32_t *features) {
    const pa_gate *gate = &state->gates[signal];
    const int32_t window = alarm->type == PYALARM_VTACH ? VTACH_WINDOW : WINDOW;
    const int32_t busiest = pa_gate_busiest(gate);
    features[CONNECTED] = gate->connected;
    features[MISSING_MS] = PA_FRAME_MS * pa_gate_missing(gate);
    features[FLAT_MS] = PA_FRAME_MS * gate->flat;
    features[ACTIVITY] = signal == ECG ? mean_energy(busiest) : busiest;
    features[PAUSE_MS] =
        PA_FRAME_MS * pa_longest_run(recent(state, signal, CLEAR, window), window, 1);
    const unsigned kind = alarm->type == PYALARM_BRADYCARDIA ? CLEAR : FAINT;
    features[RATE_BPM] = rate_for(alarm, recent(state, signal, kind, window));
}

static bool passes_gate(const int32_t *features, int32_t most_activity) {
    return features[MISSING_MS] < MOST_MISSING_MS &&
           features[FLAT_MS] < PA_FRAME_MS * PA_GATE_FLAT && features[ACTIVITY] <= most_activity;
}

static pa_answer apply_timing(const pyalarm_alarm *alarm, const uint8_t *rules, unsigned signal,
                              pyalarm_verdict *verdict) {
    const unsigned channel = channel_of(rules, signal);
    const int32_t *features = verdict->features + signal * EACH_SIGNAL;
    const int32_t pause = features[PAUSE_MS], rate = features[RATE_BPM];
    if (alarm->type == PYALARM_ASYSTOLE) {
        const bool met = pause >= alarm->limit - pa_parameter(rules, PAUSE_MARGIN);
        return pa_because(verdict, met ? PYALARM_PAUSE : PYALARM_NO_PAUSE, channel, pause);
    }
    if (alarm->type == PYALARM_BRADYCARDIA) {
        const bool met = rate <= alarm->limit + pa_parameter(rules, BRADY_MARGIN);
        return pa_because(verdict, met ? PYALARM_SLOW_RATE : PYALARM_NOT_SLOW, channel, rate);
    }
    const unsigned margin = alarm->type == PYALARM_VTACH ? VTACH_MARGIN : TACHY_MARGIN;
    if (rate >= (alarm->type == PYALARM_VFIB ? pa_parameter(rules, VFIB_RATE)
                                             : alarm->limit - pa_parameter(rules, margin))) {
        return pa_because(verdict, PYALARM_FAST_RATE, channel, rate);
    }
    /* A fast rhythm may have no slopes that count as beats, and may pump nothing. */
    if (pause >= LOST_BEATS_MS) {
        return pa_because(verdict, PYALARM_POOR_SIGNAL, channel, 0);
    }
    return pa_because(verdict, PYALARM_NOT_FAST, channel, rate);
}

/* Any pulse that passes the gate can confirm the alarm. */
static pa_answer ask_pulses(const pyalarm_alarm *alarm, const uint8_t *rules,
                            pyalarm_verdict *verdict) {
    pa_answer answer = pa_because(verdict, PYALARM_NO_SIGNAL, PYALARM_NO_CHANNEL, 0);
    for (unsigned signal = ABP; signal < SIGNALS; signal++) {
        if (passes_gate(verdict->features + signal * EACH_SIGNAL, MOST_ROUGHNESS)) {
            answer = apply_timing(alarm, rules, signal, verdict);
            if (answer == PA_SOUND) {
                break;
            }
        }
    }
    return answer;
}

static pa_answer assess(void *memory, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    const uint8_t *rules = context->payload;
    verdict->feature_count = SIGNALS * EACH_SIGNAL;
    for (unsigned signal = 0; signal < signals_in_use(rules); signal++) {
        measure(memory, signal, question->alarm, verdict->features + signal * EACH_SIGNAL);
    }
    if (passes_gate(verdict->features, pa_parameter(rules, NOISE))) {
        return apply_timing(question->alarm, rules, ECG, verdict);
    }
    if (pa_parameter(rules, PULSES) != 0) {
        return ask_pulses(question->alarm, rules, verdict);
    }
    return pa_because(verdict, verdict->features[CONNECTED] ? PYALARM_ARTEFACT : PYALARM_NO_SIGNAL,
                      channel_of(rules, ECG), 0);
}

const pyalarm_method pyalarm_tsimenidis = {
    .id = 4,
    .history = PA_ONSET_LEARNING + WINDOW,
    .state_size = sizeof(tsimenidis_state),
    .check = check,
    .push = push,
    .assess = assess,
};
