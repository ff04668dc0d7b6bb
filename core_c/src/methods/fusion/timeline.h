/* A timeline is a channel's belief in one claim, for each cell of the last 14 s, newest first. Each
 * cell has the belief of the interval between beats that covers it. */
#ifndef PA_FUSION_TIMELINE_H
#define PA_FUSION_TIMELINE_H

#include "methods/fusion/claim.h"
#include "methods/fusion/runs.h"

enum { PA_OLDEST_AGE = PA_NEWEST_AGE + PA_CELL_FRAMES * PA_CELLS }; /* frames */

/* Cells from `first` up to, and not including, `end`. */
typedef struct {
    int32_t first, end;
} pa_window;

static inline pa_span pa_span_of(pa_window window) {
    return (pa_span){PA_NEWEST_AGE + window.end * PA_CELL_FRAMES,
                     PA_NEWEST_AGE + window.first * PA_CELL_FRAMES};
}

/* Frames from a heartbeat to what a channel shows of it, so that all timelines keep one time. */
static inline int32_t pa_usual_transit(const pa_history *history) {
    if (pa_is_lead(history)) {
        return 0;
    }
    return history->channel == PYALARM_ABP ? PA_ABP_TRANSIT : PA_PPG_TRANSIT;
}

/* Timelines lie side by side, so that all that is believed of one moment is in one place. */
typedef struct {
    uint8_t against[PA_SOURCES], shown[PA_SOURCES];
} pa_moment;

/* Draws at least a window, over zeros. `line` is a byte of the first of PA_CELLS moments. */
void pa_draw_timeline(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim,
                      pa_window window, uint8_t *line);

/* The mean belief in a window. */
int32_t pa_read_timeline(const uint8_t *line, pa_window window);

#endif
