/* One heart, several views: holds the beats of a suspected run against the other channels.
 *
 * A real ventricular beat shows in both leads at once, and pumps little. Artefact does neither, and
 * the patient's own beats go on through it, each with its pulse a fixed time later.
 */
#ifndef PA_FUSION_CROSSCHECK_H
#define PA_FUSION_CROSSCHECK_H

#include "methods/fusion/history.h"

typedef struct {
    uint8_t confirmed; /* belief: both leads take the same beats for ventricular */
    uint8_t lost;      /* belief: the wide beats have no pulse, where normal ones do */
    uint8_t marching;  /* belief: normal beats go on, each with its pulse */
    uint8_t transits[PA_SOURCES - PA_LEADS]; /* frames from this patient's QRS; 0 if unknown */
} pa_crosscheck;

/* The run ended `run_age` frames ago. The pulses are held against the `clearer` lead. */
pa_crosscheck pa_cross_check(const pa_history *const histories[PA_SOURCES], unsigned clearer,
                             int32_t run_age);

#endif
