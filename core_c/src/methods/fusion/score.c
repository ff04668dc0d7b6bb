#include "methods/fusion/score.h"

#include "methods/fusion/payload.h"

/* A weight is never negative, so no training can make a term count the other way. */
static const int8_t SIGNS[PA_LEAD_TERMS] = {1, -1, -1, 1, -1, -1, -1};
static const int8_t JOINT_SIGNS[PA_JOINT_TERMS] = {1, -1, -1, 1, 1, -1, 1, 1, -1, -1};

static unsigned terms_in(unsigned channel) {
    return channel < PA_LEADS ? PA_LEAD_TERMS : PA_PULSE_TERMS;
}

/* The leads share their weights. */
static unsigned weights_at(unsigned channel) {
    return channel < PA_LEADS ? PA_LEAD_WEIGHTS_AT
                              : PA_PULSE_WEIGHTS_AT + (channel - PA_LEADS) * PA_PULSE_TERMS;
}

static int32_t joint_weight(const uint8_t *payload, unsigned type, unsigned term) {
    if (term < PA_WAVEFORM_TERMS) {
        const unsigned at = PA_JOINT_WEIGHTS_AT + type * PA_WAVEFORM_TERMS + term;
        return pa_reads_waveform(payload) ? payload[at] : 0;
    }
    const unsigned at = PA_FURTHER_WEIGHTS_AT + type * (PA_JOINT_TERMS - PA_WAVEFORM_TERMS);
    return pa_weighs_dangers(payload) ? payload[at + term - PA_WAVEFORM_TERMS] : 0;
}

int32_t pa_weigh(const uint8_t *payload, const pa_evidence *evidence) {
    const unsigned type = evidence->alarm->type;
    const uint8_t *row = payload + PA_TYPES_AT + type * PA_TYPE_BYTES;
    int32_t sum = 0;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        for (unsigned term = 0; term < terms_in(i); term++) {
            sum += SIGNS[term] * row[weights_at(i) + term] * evidence->of[i][term];
        }
    }
    for (unsigned term = 0; term < PA_JOINT_TERMS; term++) {
        sum += JOINT_SIGNS[term] * joint_weight(payload, type, term) * evidence->joint[term];
    }
    return pa_i16(row) + sum / (PA_SURE * PA_WEIGHT_UNIT / PA_SCORE_UNIT);
}

void pa_list_features(const uint8_t *payload, const pa_survey *survey, const pa_evidence *evidence,
                      pa_span cited, pyalarm_verdict *verdict) {
    int32_t *next = verdict->features;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        for (unsigned term = 0; term < terms_in(i); term++) {
            *next++ = evidence->of[i][term];
        }
    }
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        *next++ = survey->qualities[i].real;
        *next++ = survey->qualities[i].regular;
    }
    *next++ = evidence->suspect.end * PA_CELL_FRAMES * PA_FRAME_MS;
    if (pa_reads_waveform(payload)) {
        for (unsigned term = 0; term < PA_WAVEFORM_TERMS; term++) {
            *next++ = evidence->joint[term];
        }
        *next++ = survey->couplings[0].frames * PA_FRAME_MS;
        *next++ = survey->couplings[1].frames * PA_FRAME_MS;
        *next++ = survey->run.odds / (PA_SCORE_UNIT / PA_NAT);
        *next++ = survey->silence * PA_FRAME_MS;
    }
    if (pa_weighs_dangers(payload)) {
        for (unsigned term = PA_WAVEFORM_TERMS; term < PA_JOINT_TERMS; term++) {
            *next++ = evidence->joint[term];
        }
        *next++ = survey->pause.odds;
        *next++ = survey->run.odds;
        *next++ = pa_vfib_odds(survey);
        *next++ = cited.from * PA_FRAME_MS;
        *next++ = cited.to * PA_FRAME_MS;
    }
    verdict->feature_count = (uint8_t)(next - verdict->features);
}
