/* The payload of a fusion model, which is read in place at any alignment.
 *
 *   u8 layout, 1 to 3
 *   the beat network of beat_network.h
 *   i16 the threshold of each pyalarm_profile; u16 how far from it an alarm is in doubt
 *   for each pyalarm_type: i16 bias; a u8 weight for each term of a lead, of ABP, and of PPG
 *
 * Layout 1 ends there, and is scored on the beats alone. Layout 2 goes on:
 *
 *   for each pyalarm_type: a u8 weight for each of the PA_WAVEFORM_TERMS
 *   the waveform network of waveform.h
 *
 * Layout 2 ends there. Layout 3 goes on:
 *
 *   for each pyalarm_type: a u8 weight for each further pa_joint_term
 *   i16 the odds from which a pause is named as a finding, and those for a run
 *   the danger network of danger_network.h
 *
 * Odds, thresholds and biases are in 1/PA_SCORE_UNIT, and weights in 1/PA_WEIGHT_UNIT.
 */
#ifndef PA_FUSION_PAYLOAD_H
#define PA_FUSION_PAYLOAD_H

#include "bytes.h"
#include "methods/fusion/evidence.h"

enum { PA_BEATS_LAYOUT = 1, PA_WAVEFORM_LAYOUT = 2, PA_DANGER_LAYOUT = 3 };

/* In a type's row. */
enum {
    PA_LEAD_WEIGHTS_AT = 2,
    PA_PULSE_WEIGHTS_AT = PA_LEAD_WEIGHTS_AT + PA_LEAD_TERMS,
    PA_TYPE_BYTES = PA_PULSE_WEIGHTS_AT + 2 * PA_PULSE_TERMS
};

enum {
    PA_BEAT_NETWORK_AT = 1,
    PA_THRESHOLDS_AT = PA_BEAT_NETWORK_AT + PA_NETWORK_BYTES,
    PA_BAND_AT = PA_THRESHOLDS_AT + 4,
    PA_TYPES_AT = PA_BAND_AT + 2,
    PA_JOINT_WEIGHTS_AT = PA_TYPES_AT + PYALARM_TYPES * PA_TYPE_BYTES,
    PA_WAVEFORM_AT = PA_JOINT_WEIGHTS_AT + PYALARM_TYPES * PA_WAVEFORM_TERMS,
    PA_FURTHER_WEIGHTS_AT = PA_WAVEFORM_AT + PA_WAVE_BYTES,
    PA_BARS_AT = PA_FURTHER_WEIGHTS_AT + PYALARM_TYPES * (PA_JOINT_TERMS - PA_WAVEFORM_TERMS),
    PA_DANGER_NETWORK_AT = PA_BARS_AT + 4,
    PA_PAYLOAD_BYTES = PA_DANGER_NETWORK_AT + PA_DANGER_BYTES
};

static inline bool pa_reads_waveform(const uint8_t *payload) {
    return payload[0] >= PA_WAVEFORM_LAYOUT;
}

static inline bool pa_weighs_dangers(const uint8_t *payload) {
    return payload[0] >= PA_DANGER_LAYOUT;
}

static inline int32_t pa_threshold(const uint8_t *payload, unsigned profile) {
    return pa_i16(payload + PA_THRESHOLDS_AT + 2 * profile);
}

static inline int32_t pa_band(const uint8_t *payload) {
    return (int32_t)pa_u16(payload + PA_BAND_AT);
}

/* `danger` is PA_PAUSE or PA_RUN. An earlier model has no bars, and gets odds of 7 to 1. */
static inline int32_t pa_finding_bar(const uint8_t *payload, unsigned danger) {
    return pa_weighs_dangers(payload) ? pa_i16(payload + PA_BARS_AT + 2 * danger)
                                      : PA_TERM_NATS * PA_SCORE_UNIT / 2;
}

#endif
