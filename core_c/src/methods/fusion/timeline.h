/* A timeline is a channel's belief in one claim, for each cell of the last 14 s, newest first. Each
 * cell has the belief of the interval between beats that covers it. */
#ifndef PA_FUSION_TIMELINE_H
#define PA_FUSION_TIMELINE_H

#include "methods/fusion/claim.h"

enum { PA_OLDEST_AGE = PA_NEWEST_AGE + PA_CELL_FRAMES * PA_CELLS }; /* frames */

/* Cells from `first` up to, and not including, `end`. */
typedef struct {
    int32_t first, end;
} pa_window;

/* Frames from a heartbeat to what a channel shows of it, so that all timelines keep one time. */
static inline int32_t pa_usual_transit(const pa_history *history) {
    if (pa_is_lead(history)) {
        return 0;
    }
    return history->channel == PYALARM_ABP ? PA_ABP_TRANSIT : PA_PPG_TRANSIT;
}

/* Draws the newest `cells`. */
void pa_draw_timeline(const pa_history *history, const pyalarm_alarm *alarm, pa_claim claim,
                      int32_t cells, uint8_t line[PA_CELLS]);

/* The mean belief in a window. */
int32_t pa_read_timeline(const uint8_t line[PA_CELLS], pa_window window);

#endif
