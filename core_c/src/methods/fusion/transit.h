/* How a pulse has been following the QRS. A heart's pulse comes a steady time after each. That of a
 * pump, of compressions or of another patient does not. */
#ifndef PA_FUSION_TRANSIT_H
#define PA_FUSION_TRANSIT_H

#include "methods/fusion/history.h"

/* All zero at the start. It learns only while there are both beats and pulses, so that it still
 * knows what held before the leads fell silent or were drowned. */
typedef struct {
    uint8_t next, count;                /* of the ring */
    uint8_t votes[PA_TRANSIT_BINS + 1]; /* how many in the ring have each bit */
    uint16_t delays[PA_TRANSITS];       /* a ring: bit i is set for a delay in bin i or i - 1 */
} pa_transit;

typedef struct {
    uint8_t frames;  /* the commonest delay, or 0 if none is known */
    uint8_t follows; /* belief that the pulse keeps it, */
    uint8_t apart;   /* and that it does not; both are 0 if nothing is known */
} pa_coupling;

static inline bool pa_is_apart(pa_coupling coupling) {
    return coupling.apart > coupling.follows;
}

/* Learns from the beats that have come of age in the last PA_GLANCE_FRAMES. */
void pa_learn_transit(pa_transit *transit, const pa_history *const leads[PA_LEADS],
                      const pa_history *pulse);

pa_coupling pa_coupling_of(const pa_transit *transit, const pa_history *pulse);

#endif
