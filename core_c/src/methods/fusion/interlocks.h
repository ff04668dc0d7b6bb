/* What sounds whatever the odds say, and which channels may not speak against an alarm at all. */
#ifndef PA_FUSION_INTERLOCKS_H
#define PA_FUSION_INTERLOCKS_H

#include "methods/fusion/survey.h"

/* Sets `distrusted` in each history: it repeats itself, or a declared machine may have made it. */
void pa_distrust(pa_history *const histories[PA_SOURCES], pyalarm_patient patient);

/* The most frames of the last 14 s in which no trusted channel showed a heartbeat. */
int32_t pa_longest_silence(const pa_survey *survey);

/* The lead that shows a regular tachycardia of wide complexes, or PYALARM_NO_CHANNEL. */
unsigned pa_wide_tachycardia(const pa_survey *survey);

/* Whether an interlock sounds the alarm. */
bool pa_is_interlocked(const pa_survey *survey, const pyalarm_alarm *alarm);

#endif
