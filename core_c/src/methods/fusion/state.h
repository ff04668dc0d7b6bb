/* One bed's state, which is all zero at the start. */
#ifndef PA_FUSION_STATE_H
#define PA_FUSION_STATE_H

#include "methods/fusion/survey.h"

typedef struct {
    uint8_t phase;   /* frames taken since the newest cell */
    uint8_t waiting; /* the last of those, which the detectors have yet to see */
    pyalarm_frame pending[PA_CELL_FRAMES];
    pa_signals signals;
    pa_glances glances;
} pa_fusion_state;

#endif
