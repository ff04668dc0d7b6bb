#include "methods/fusion/guard.h"

int32_t pa_run_odds(const pa_survey *survey) {
    /* A lead that has stopped must not water down the other. */
    int32_t sum = 0, leads = 0;
    for (unsigned i = 0; i < PA_LEADS; i++) {
        sum += survey->beat_runs[i].belief;
        const bool works =
            survey->histories[i]->since < PA_BEATING_FULL && survey->qualities[i].real != 0;
        leads += works || survey->beat_runs[i].belief != 0;
    }
    const int32_t from_beats = sum * PA_RUN_WEIGHT * PA_NAT / (PA_SURE * pa_max(leads, 1));
    const int32_t from_pulses = survey->gaps.undisturbed ? PA_UNDISTURBED_ODDS : 0;
    const int32_t from_waveform = survey->wave.seen ? survey->wave.together : PA_NO_NETWORK_ODDS;
    const int32_t odds =
        from_beats + from_pulses + from_waveform + (leads == 1 ? PA_LONE_LEAD_ODDS : 0);
    return survey->sustained ? pa_max(odds, PA_BALANCED_DANGER) : odds;
}

int32_t pa_pause_cells(const pyalarm_alarm *alarm) {
    const int32_t ms =
        pa_max(alarm->type == PYALARM_ASYSTOLE ? alarm->limit : 0, PA_USUAL_PAUSE_MS);
    return ms * PA_PAUSE_QUARTERS / (4 * PA_FRAME_MS * PA_CELL_FRAMES);
}

pa_danger pa_guard(const pa_survey *survey, const pyalarm_alarm *alarm, bool safe) {
    if (pa_run_odds(survey) >= (safe ? PA_SAFE_DANGER : PA_BALANCED_DANGER)) {
        return PA_DANGER_SEEN;
    }
    if (survey->gaps.unbeating >= pa_pause_cells(alarm)) {
        return PA_DANGER_UNKNOWN;
    }
    if (safe && survey->gaps.unwatched >= PA_UNWATCHED_RUN_CELLS) {
        return PA_DANGER_UNKNOWN;
    }
    return PA_DANGER_RULED_OUT;
}
