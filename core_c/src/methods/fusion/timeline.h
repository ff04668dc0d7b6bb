/* What one channel says of an alarm at each moment of the last 14 s.
 *
 * Time runs backwards in cells of 128 ms. Each interval between two beats gives the cells that it
 * covers a degree of belief, from the beats at its ends and from how its length suits the alarm.
 * Where there are no beats to believe, a channel says nothing against the alarm.
 */
#ifndef PA_FUSION_TIMELINE_H
#define PA_FUSION_TIMELINE_H

#include "methods/fusion/claim.h"

/* The cells from `first` up to `end`. */
typedef struct {
    int32_t first, end;
} pa_window;

typedef struct {
    int32_t belief;  /* the mean over the window */
    int32_t cells;   /* those with a belief of PA_LEAST or more */
    int32_t rate;    /* bpm, weighed by belief; 0 without any */
    int32_t longest; /* frames, of the intervals with any belief */
} pa_reading;

enum { PA_OLDEST_AGE = PA_NEWEST_AGE + PA_CELLS * PA_CELL_FRAMES }; /* frames */

/* The frames from a heartbeat to its sign in this channel. */
static inline int32_t pa_transit_of(const pa_history *history) {
    if (pa_is_lead(history)) {
        return 0;
    }
    return history->channel == PYALARM_PPG ? PA_PPG_TRANSIT : PA_ABP_TRANSIT;
}

/* The frames since the heartbeat that made the newest beat or pulse. */
static inline int32_t pa_newest_age(const pa_history *history) {
    return history->since + pa_transit_of(history);
}

/* The first cell of this age or older: 0..PA_CELLS. */
static inline int32_t pa_cell_at(int32_t age) {
    const int32_t frames = age - PA_NEWEST_AGE + PA_CELL_FRAMES - 1;
    return (int32_t)((uint32_t)pa_clamp(frames, 0, PA_CELLS * PA_CELL_FRAMES) / PA_CELL_FRAMES);
}

/* A window, and the beat of one channel whose interval reaches into it from the newer side. */
typedef struct {
    pa_window window;
    unsigned back;
    int32_t age; /* of that beat */
} pa_place;

pa_place pa_place_of(const pa_history *history, pa_window window);

/* `place` must be of the view's own history. */
pa_reading pa_read(const pa_view *view, pa_claim claim, const pa_place *place);

/* The same, of all the cells. */
pa_reading pa_read_all(const pa_view *view, pa_claim claim);

/* Adds `weight` times each cell's belief to a timeline kept as steps: steps[i] is cell i less cell
 * i - 1, and there are PA_CELLS + 1 of them. */
void pa_add_timeline(const pa_view *view, pa_claim claim, int32_t weight, int32_t *steps);

#endif
