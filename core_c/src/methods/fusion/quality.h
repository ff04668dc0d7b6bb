/* How far a channel can be believed, from its beats of the last 14 s. */
#ifndef PA_FUSION_QUALITY_H
#define PA_FUSION_QUALITY_H

#include "methods/fusion/history.h"

/* Beliefs. */
typedef struct {
    uint8_t real; /* the mean belief in a beat */
    uint8_t
        regular;    /* the mean of how nearly one repeats the interval before, times its likeness */
    uint8_t unrest; /* the share of the time that is filled with detections not believed */
} pa_quality;

pa_quality pa_quality_of(const pa_history *history);

#endif
