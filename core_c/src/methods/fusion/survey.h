/* What the signals show, whatever the alarm. It is worked out once for each instant, and serves the
 * guard, every alarm that is open, and both parts of a combined one. */
#ifndef PA_FUSION_SURVEY_H
#define PA_FUSION_SURVEY_H

#include "methods/fusion/coverage.h"
#include "methods/fusion/quality.h"
#include "methods/fusion/runs.h"

typedef struct {
    const pa_history *histories[PA_SOURCES];
    pa_quality qualities[PA_SOURCES];
    pa_beat_run beat_runs[PA_LEADS]; /* of PA_USUAL_RUN beats at PA_USUAL_VT_RATE */
    bool sustained;                  /* a lead shows a regular wide-complex tachycardia */
    pa_wave_run wave;
    pa_gaps gaps;
} pa_survey;

/* Fills in all but the histories. `waveform` is NULL if the model has no such network, and `phase`
 * frames have come since its newest cell. */
void pa_take_survey(pa_survey *survey, const pa_waveform *waveform, int32_t phase, bool safe);

#endif
