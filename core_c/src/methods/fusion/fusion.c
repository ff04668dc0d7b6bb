/* The fusion method; docs/methods/fusion.md explains it. This file takes the frames, a cell at a
 * time, to the detectors and the waveform network. verdict.c decides. */
#include "methods/fusion/interlocks.h"
#include "methods/fusion/payload.h"
#include "methods/fusion/state.h"
#include "methods/fusion/verdict.h"

enum { STAGE_BEAT, STAGE_BELIEFS, STAGE_DOUBT, STAGE_WAVEFORM, STAGE_RUN };

PA_ASSERT_FITS(pa_fusion_state, PYALARM_FUSION_BYTES);

static bool check(const uint8_t *payload, size_t size) {
    static const uint16_t sizes[] = {PA_JOINT_WEIGHTS_AT, PA_FURTHER_WEIGHTS_AT, PA_PAYLOAD_BYTES};
    if (size == 0 || payload[0] < PA_BEATS_LAYOUT || payload[0] > PA_DANGER_LAYOUT ||
        size != sizes[payload[0] - PA_BEATS_LAYOUT]) {
        return false;
    }
    return pa_network_check(payload + PA_BEAT_NETWORK_AT) &&
           (!pa_reads_waveform(payload) || pa_waveform_check(payload + PA_WAVEFORM_AT));
}

static pa_history *history_of(pa_fusion_state *bed, unsigned channel) {
    return channel < PA_LEADS ? &bed->signals.leads[channel].history
                              : &bed->signals.pulses[channel - PA_LEADS].history;
}

static void trace_beat(const pa_context *context, size_t index, unsigned channel,
                       const pa_history *history) {
    const pa_beat *beat = pa_history_at(history, 0);
    pa_trace(context, index, STAGE_BEAT, channel, history->since);
    pa_trace(context, index, STAGE_BELIEFS, channel,
             beat->real | beat->detail << 8 | beat->like << 16);
    pa_trace(context, index, STAGE_DOUBT, channel, beat->real < PA_SURE / 2);
}

/* The value of a STAGE_RUN is the frames back to where the run began. */
static void trace_cell(const pa_context *context, size_t index, const pa_waveform *waveform) {
    for (unsigned lead = 0; lead < PA_LEADS && waveform->clock % PA_TRACED_CELLS == 0; lead++) {
        const pa_wave_cell *cell = pa_cell_at(waveform, lead, 0);
        if (cell->lowest == PYALARM_MISSING) {
            continue;
        }
        pa_trace(context, index, STAGE_WAVEFORM, lead, pa_i32(cell->odds));
        if (cell->odds[PA_WAVE_RUN] >= PA_EVEN_ODDS) {
            pa_trace(context, index, STAGE_RUN, lead, PA_RUN_LAG + PA_RUN_FRAMES);
        }
    }
}

/* `first` is the index of frames[0] for the trace. */
PA_NOT_INLINED static void find_beats(pa_fusion_state *bed, const pyalarm_frame *frames,
                                      size_t count, size_t first, const pa_context *context) {
    const int32_t spike = pa_weighs_dangers(context->payload) ? PA_SPIKE : PA_POSSIBLE_SPIKE;
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        history_of(bed, channel)->channel = (uint8_t)channel;
        for (size_t done = 0; done < count;) {
            const uint8_t *samples = pa_column(frames + done, channel);
            bool found;
            if (channel < PA_LEADS) {
                done += pa_lead_scan(&bed->signals.leads[channel], samples, PYALARM_CHANNELS,
                                     count - done, context->payload + PA_BEAT_NETWORK_AT, spike,
                                     &found);
            } else {
                done += pa_pulse_scan(&bed->signals.pulses[channel - PA_LEADS], samples,
                                      PYALARM_CHANNELS, count - done, &found);
            }
            if (found && context->trace != NULL) {
                trace_beat(context, first + done - 1, channel, history_of(bed, channel));
            }
        }
    }
}

PA_NOT_INLINED static void catch_up(pa_fusion_state *bed, const pa_context *context) {
    if (bed->waiting != 0) {
        find_beats(bed, bed->pending, bed->waiting, 0, context);
        bed->waiting = 0;
    }
}

/* `index` is that of the cell's last frame, for the trace. */
PA_NOT_INLINED static void end_cell(pa_fusion_state *bed, size_t index, const pa_context *context) {
    pa_signals *signals = &bed->signals;
    catch_up(bed, context);
    bed->phase = 0;
    if (!pa_reads_waveform(context->payload)) {
        return;
    }
    pa_waveform_step(&signals->waveform, signals->leads, context->payload + PA_WAVEFORM_AT);
    trace_cell(context, index, &signals->waveform);
    bed->glances.since = (uint8_t)(bed->glances.since + PA_CELL_FRAMES);
    if (bed->glances.since == PA_GLANCE_FRAMES) {
        pa_keep_glance(signals, &bed->glances, context->payload);
    }
}

PA_NOT_INLINED static void push_at_once(pa_fusion_state *bed, const pyalarm_frame *frames,
                                        size_t count, const pa_context *context) {
    catch_up(bed, context);
    for (size_t done = 0; done < count;) {
        const size_t room = (size_t)(PA_CELL_FRAMES - bed->phase);
        const size_t taken = count - done < room ? count - done : room;
        find_beats(bed, frames + done, taken, done, context);
        done += taken;
        bed->phase = (uint8_t)(bed->phase + taken);
        if (taken == room) {
            end_cell(bed, done - 1, context);
        }
    }
}

/* A call of a detector costs more than a frame does, so a few frames wait for more, or for a
 * question. They cannot if the trace wants each beat at once. */
static void push(void *state, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    pa_fusion_state *bed = state;
    if (count >= PA_MOST_WAITING || context->trace != NULL) {
        push_at_once(bed, frames, count, context);
        return;
    }
    do {
        uint8_t *const kept = bed->pending[bed->waiting++].sample;
        PA_UNROLLED
        for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
            kept[channel] = frames->sample[channel];
        }
        if (++bed->phase == PA_CELL_FRAMES) {
            end_cell(bed, 0, context);
        } else if (bed->waiting == PA_MOST_WAITING) {
            catch_up(bed, context);
        }
    } while (frames++, --count != 0);
}

static pa_answer assess(void *state, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    pa_fusion_state *bed = state;
    pa_history *histories[PA_SOURCES];
    pa_survey survey;
    catch_up(bed, context);
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        histories[channel] = history_of(bed, channel);
    }
    pa_distrust(histories, question->alarm->patient);
    pa_take_survey(&bed->signals, &bed->glances, context->payload, &survey);
    return pa_decide(context->payload, &survey, question, verdict);
}

const pyalarm_method pyalarm_fusion = {
    .id = 0,
    .history = 16 * PYALARM_RATE,
    .max_wait = 30 * PYALARM_RATE,
    .recheck = PYALARM_RATE,
    .watch = 30 * PYALARM_RATE,
    .state_size = sizeof(pa_fusion_state),
    .check = check,
    .push = push,
    .assess = assess,
};
