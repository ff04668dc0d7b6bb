/* The danger guard: no alarm, of any type, is suppressed unless the signals also speak against
 * asystole, VF and VT. None of a model's weights, biases or thresholds bears on it. */
#ifndef PA_FUSION_GUARD_H
#define PA_FUSION_GUARD_H

#include "methods/fusion/survey.h"

typedef enum {
    PA_DANGER_RULED_OUT,
    PA_DANGER_UNKNOWN, /* one could be there unseen, or the heart is still */
    PA_DANGER_SEEN     /* VT or VF is likely enough */
} pa_danger;

/* The logarithm of the odds of VT or VF, in 1/PA_NAT. */
int32_t pa_run_odds(const pa_survey *survey);

/* The cells without a heartbeat that may be asystole. */
int32_t pa_pause_cells(const pyalarm_alarm *alarm);

pa_danger pa_guard(const pa_survey *survey, const pyalarm_alarm *alarm, bool safe);

#endif
