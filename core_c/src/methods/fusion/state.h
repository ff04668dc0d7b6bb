/* One bed's state, which is all zero at the start. */
#ifndef PA_FUSION_STATE_H
#define PA_FUSION_STATE_H

#include "methods/fusion/survey.h"

enum { PA_MOST_WAITING = 8 }; /* frames; a verdict must first judge any beat in fewer than these */

typedef struct {
    uint8_t phase;   /* frames taken since the newest cell */
    uint8_t waiting; /* the last of those, which the detectors have yet to see */
    pyalarm_frame pending[PA_MOST_WAITING];
    pa_signals signals;
    pa_glances glances;
} pa_fusion_state;

#endif
