/* The fusion method; docs/methods/fusion.md explains it. This file takes the frames, a cell at a
 * time, to the detectors and the waveform network. verdict.c decides. */
#include "methods/fusion/payload.h"
#include "methods/fusion/pulse.h"
#include "methods/fusion/verdict.h"

enum { STAGE_BEAT, STAGE_BELIEFS, STAGE_DOUBT, STAGE_WAVEFORM, STAGE_RUN };

enum { MOST_WAITING = 3 }; /* frames between calls; a verdict must first judge any beat in them */

typedef struct {
    uint8_t phase;   /* frames taken since the newest cell */
    uint8_t waiting; /* the last of those, which the detectors have yet to see */
    bool surveyed;   /* the survey is of this instant */
    pyalarm_frame pending[PA_CELL_FRAMES];
    pa_survey survey;
    pa_lead leads[PA_LEADS];
    pa_pulse pulses[PA_SOURCES - PA_LEADS];
    pa_waveform waveform;
    pa_scratch scratch;
} fusion_state;

PA_ASSERT_FITS(fusion_state, PYALARM_FUSION_BYTES);

static bool check(const uint8_t *payload, size_t size) {
    const bool beats_only = size == PA_JOINT_WEIGHTS_AT && payload[0] == PA_BEATS_LAYOUT;
    const bool whole = size == PA_WAVEFORM_AT + PA_WAVE_BYTES && pa_reads_waveform(payload) &&
                       pa_waveform_check(payload + PA_WAVEFORM_AT);
    return (beats_only || whole) && pa_network_check(payload + PA_BEAT_NETWORK_AT);
}

static pa_history *history_of(fusion_state *bed, unsigned channel) {
    return channel < PA_LEADS ? &bed->leads[channel].history
                              : &bed->pulses[channel - PA_LEADS].history;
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
        const pa_wave_cell *ring = waveform->cells[lead];
        const pa_wave_cell *cell = pa_cell_before(ring, ring + waveform->next);
        if (cell->run == PA_NO_WAVE) {
            continue;
        }
        pa_trace(context, index, STAGE_WAVEFORM, lead,
                 cell->run | cell->fibrillation << 8 | cell->artefact << 16);
        if (cell->run >= PA_EVEN_ODDS) {
            pa_trace(context, index, STAGE_RUN, lead, PA_RUN_LAG + PA_RUN_FRAMES);
        }
    }
}

/* `first` is the index of frames[0] for the trace. */
PA_NOT_INLINED static void find_beats(fusion_state *bed, const pyalarm_frame *frames, size_t count,
                                      size_t first, const pa_context *context) {
    for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
        for (size_t done = 0; done < count;) {
            const uint8_t *samples = pa_column(frames + done, channel);
            bool found;
            if (channel < PA_LEADS) {
                done += pa_lead_scan(&bed->leads[channel], samples, PYALARM_CHANNELS, count - done,
                                     context->payload + PA_BEAT_NETWORK_AT, &found);
            } else {
                done += pa_pulse_scan(&bed->pulses[channel - PA_LEADS], samples, PYALARM_CHANNELS,
                                      count - done, &found);
            }
            if (found && context->trace != NULL) {
                trace_beat(context, first + done - 1, channel, history_of(bed, channel));
            }
        }
    }
}

static void catch_up(fusion_state *bed, const pa_context *context) {
    find_beats(bed, bed->pending, bed->waiting, 0, context);
    bed->waiting = 0;
}

static void put_by(fusion_state *bed, const pyalarm_frame *frames, size_t count) {
    pyalarm_frame *to = &bed->pending[bed->waiting];
    bed->waiting = (uint8_t)(bed->waiting + count);
    for (const pyalarm_frame *const stop = frames + count; frames != stop; frames++, to++) {
        PA_UNROLLED
        for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
            to->sample[channel] = frames->sample[channel];
        }
    }
}

/* A call of a detector costs more than a frame does, so frames that come singly wait for a few
 * more, for the end of their cell, or for a question. They cannot if the trace wants each beat at
 * once. */
static void push(void *state, const pyalarm_frame *frames, size_t count,
                 const pa_context *context) {
    fusion_state *bed = state;
    bed->surveyed = false;
    for (size_t done = 0; done < count;) {
        const size_t room = (size_t)(PA_CELL_FRAMES - bed->phase);
        const size_t taken = count - done < room ? count - done : room;
        if (taken == PA_CELL_FRAMES || context->trace != NULL) {
            find_beats(bed, frames + done, taken, done, context);
        } else {
            put_by(bed, frames + done, taken);
        }
        done += taken;
        bed->phase = (uint8_t)((bed->phase + taken) % PA_CELL_FRAMES);
        if (bed->phase == 0) {
            catch_up(bed, context);
            if (pa_reads_waveform(context->payload)) {
                pa_waveform_step(&bed->waveform, bed->leads, context->payload + PA_WAVEFORM_AT);
                trace_cell(context, done - 1, &bed->waveform);
            }
        }
    }
    if (bed->waiting > MOST_WAITING) {
        catch_up(bed, context);
    }
}

static pa_answer assess(void *state, const pa_question *question, const pa_context *context,
                        pyalarm_verdict *verdict) {
    fusion_state *bed = state;
    if (!bed->surveyed) {
        catch_up(bed, context);
        for (unsigned channel = 0; channel < PA_SOURCES; channel++) {
            pa_history *history = history_of(bed, channel);
            history->channel = (uint8_t)channel;
            bed->survey.histories[channel] = history;
        }
        pa_take_survey(&bed->survey, pa_reads_waveform(context->payload) ? &bed->waveform : NULL,
                       bed->phase, question->profile == PYALARM_SAFE);
        bed->surveyed = true;
    }
    return pa_decide(context->payload, &bed->survey, question, &bed->scratch, verdict);
}

const pyalarm_method pyalarm_fusion = {
    .id = 0,
    .history = 16 * PYALARM_RATE,
    .max_wait = 30 * PYALARM_RATE,
    .recheck = PYALARM_RATE,
    .watch = 30 * PYALARM_RATE,
    .state_size = sizeof(fusion_state),
    .check = check,
    .push = push,
    .assess = assess,
};
