/* All that fusion follows in the four channels. It is all zero at the start. */
#ifndef PA_FUSION_SIGNALS_H
#define PA_FUSION_SIGNALS_H

#include "methods/fusion/pulse.h"
#include "methods/fusion/transit.h"
#include "methods/fusion/waveform.h"

enum { PA_PULSES = PA_SOURCES - PA_LEADS };

typedef struct {
    int32_t usual_pressure; /* the mean of ABP's pa_pulse_level over some 20 s, in 1/32 */
    pa_transit transits[PA_PULSES];
    pa_lead leads[PA_LEADS];
    pa_pulse pulses[PA_PULSES];
    pa_waveform waveform;
} pa_signals;

static inline const pa_history *pa_history_of(const pa_signals *signals, unsigned channel) {
    return channel < PA_LEADS ? &signals->leads[channel].history
                              : &signals->pulses[channel - PA_LEADS].history;
}

#endif
