#include "methods/fusion/score.h"

#include "methods/fusion/guard.h"
#include "methods/fusion/payload.h"

/* A bit for each term that counts for the alarm. */
enum {
    FOR = 1 << PA_TERM_SHOWN | 1 << PA_TERM_RUN,
    JOINT_FOR = 1 << PA_TERM_WAVEFORM_RUN | 1 << PA_TERM_LEADS_CONFIRM | 1 << PA_TERM_PULSES_LOST
};

static unsigned terms_in(unsigned channel) {
    return channel < PA_LEADS ? PA_LEAD_TERMS : PA_PULSE_TERMS;
}

/* The leads share their weights. */
static unsigned weights_at(unsigned channel) {
    return channel < PA_LEADS ? PA_LEAD_WEIGHTS_AT
                              : PA_PULSE_WEIGHTS_AT + (channel - PA_LEADS) * PA_PULSE_TERMS;
}

int32_t pa_weigh(const uint8_t *payload, const pa_evidence *evidence, pa_shares *shares) {
    const uint8_t *row = payload + PA_TYPES_AT + evidence->alarm->type * PA_TYPE_BYTES;
    int32_t sum = 0;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        shares->added[i] = shares->taken[i] = 0;
        for (unsigned term = 0; term < terms_in(i); term++) {
            int32_t *side = FOR >> term & 1 ? shares->added : shares->taken;
            side[i] += row[weights_at(i) + term] * evidence->of[i].terms[term];
        }
        sum += shares->added[i] - shares->taken[i];
    }
    if (pa_reads_waveform(payload)) {
        const uint8_t *weights =
            payload + PA_JOINT_WEIGHTS_AT + evidence->alarm->type * PA_JOINT_TERMS;
        for (unsigned term = 0; term < PA_JOINT_TERMS; term++) {
            sum += (JOINT_FOR >> term & 1 ? 1 : -1) * weights[term] * evidence->joint[term];
        }
    }
    return pa_i16(row) + sum / (PA_SURE * PA_WEIGHT_UNIT / PA_SCORE_UNIT);
}

void pa_list_features(const uint8_t *payload, const pa_evidence *evidence,
                      pyalarm_verdict *verdict) {
    const pa_survey *survey = evidence->survey;
    int32_t *next = verdict->features;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        for (unsigned term = 0; term < terms_in(i); term++) {
            *next++ = evidence->of[i].terms[term];
        }
    }
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        *next++ = survey->qualities[i].real;
        *next++ = survey->qualities[i].regular;
    }
    *next++ = evidence->suspect.end * PA_CELL_FRAMES * PA_FRAME_MS;
    if (pa_reads_waveform(payload)) {
        for (unsigned term = 0; term < PA_JOINT_TERMS; term++) {
            *next++ = evidence->joint[term];
        }
        for (unsigned i = 0; i < PA_SOURCES - PA_LEADS; i++) {
            *next++ = evidence->cross.transits[i] * PA_FRAME_MS;
        }
        *next++ = pa_run_odds(survey);
        *next++ = survey->gaps.unbeating * PA_CELL_FRAMES * PA_FRAME_MS;
    }
    verdict->feature_count = (uint8_t)(next - verdict->features);
}
