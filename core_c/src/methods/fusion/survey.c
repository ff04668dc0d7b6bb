#include "methods/fusion/survey.h"

static bool is_sustained(const pa_history *lead, pa_quality quality) {
    return quality.real >= PA_FIRM_BEAT && quality.regular >= PA_SUSTAINED_REGULAR &&
           pa_best_beat_run(lead, PA_LONGEST_RUN, PA_SUSTAINED_RATE).belief >= PA_SUSTAINED_BELIEF;
}

void pa_take_survey(pa_survey *survey, const pa_waveform *waveform, int32_t phase, bool safe) {
    const pa_history *const *histories = survey->histories;
    for (unsigned i = 0; i < PA_SOURCES; i++) {
        survey->qualities[i] = pa_quality_of(histories[i]);
    }
    survey->sustained = false;
    for (unsigned i = 0; i < PA_LEADS; i++) {
        survey->sustained = survey->sustained || is_sustained(histories[i], survey->qualities[i]);
        survey->beat_runs[i] = pa_best_beat_run(histories[i], PA_USUAL_RUN, PA_USUAL_VT_RATE);
    }
    survey->wave =
        waveform != NULL ? pa_best_wave_run(waveform, histories, phase) : (pa_wave_run){0};
    survey->gaps = pa_find_gaps(histories, waveform, safe);
}
