/* ABP or PPG: finds each upstroke, and believes it as far as it repeats a known shape. */
#ifndef PA_FUSION_PULSE_H
#define PA_FUSION_PULSE_H

#include "methods/fusion/history.h"
#include "methods/fusion/shape.h"

#define PA_PULSE_RING 128u /* frames */
#define PA_RISE_SPAN 14u   /* frames */

/* A rise is the sum of four samples less that of the four 80 ms earlier: -1020..1020. All zero at
 * the start. */
typedef struct {
    uint8_t clock;    /* where the next sample goes */
    uint8_t due;      /* frames until the open peak stands; 0 if there is none */
    int16_t rise;     /* at the last sample */
    int16_t peak;     /* the open peak's rise */
    int16_t level;    /* the mean peak of the last few pulses */
    int16_t previous; /* the last pulse's peak */
    pa_history history;
    pa_templates templates;
    pa_curve last; /* the newest pulse's slope */
    /* A copy of the ring's end, then the ring, by clock. */
    uint8_t samples[PA_RISE_SPAN + PA_PULSE_RING];
} pa_pulse;

/* The mean code of the last second, in 1/16. */
int32_t pa_pulse_level(const pa_pulse *pulse);

/* As pa_lead_scan. */
size_t pa_pulse_scan(pa_pulse *pulse, const uint8_t *samples, size_t stride, size_t count,
                     bool *found);

#endif
