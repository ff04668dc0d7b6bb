#include "methods/fusion/history.h"

enum { LONGEST_USUAL = 300 }; /* frames; a longer interval is a pause */

void pa_history_wait(pa_history *history, size_t frames, uint8_t code) {
    const size_t left = (size_t)(PA_LONG_AGO - history->since);
    history->since = (uint16_t)(history->since + (frames < left ? frames : left));
    history->replay_left =
        (uint16_t)(frames < history->replay_left ? history->replay_left - frames : 0);
    history->live = !pa_is_blind(code);
}

int32_t pa_history_interval(const pa_history *history, int32_t ago) {
    return pa_max(history->since - ago, 1);
}

pa_beat *pa_history_add(pa_history *history, int32_t ago, bool own) {
    const int32_t interval = pa_history_interval(history, ago), usual = history->usual;
    if (own && history->was_own && interval < LONGEST_USUAL) {
        history->usual = (uint16_t)(usual ? usual + interval - (usual >> 4) : 16 * interval);
    }
    pa_beat *beat = &history->beats[history->next];
    *beat = (pa_beat){.interval = (unsigned)interval & 0x7FFu, .like = PA_VOID};
    history->was_own = own;
    history->since = (uint16_t)ago;
    history->next = (uint8_t)((history->next + 1u) % PA_BEATS);
    history->count = (uint8_t)(history->count + (history->count < PA_BEATS));
    return beat;
}
