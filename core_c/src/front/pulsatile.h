/* Whether 6 s of a PPG are shaped like a pulse. The trace has no unit, so its size cannot tell. */
#ifndef PA_PULSATILE_H
#define PA_PULSATILE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    PA_SLOPE_FRAMES = 4, /* a slope is the sum of so many frames, less the sum of those before */
    PA_SLOPES = 186      /* in a window */
};

/* A window's slopes, oldest first, without their mean and scaled down to less than 2^11. */
typedef struct {
    int16_t slope[PA_SLOPES];
    int32_t energy; /* the sum of their squares */
} pa_slopes;

/* Reads a ring of slopes, each within 2^30, that starts at `oldest`. Returns whether the trace is
 * smooth, as noise, hum and steps are not. `jitter` is an eighth of the window's summed squared
 * changes from frame to frame. */
bool pa_slopes_smooth(pa_slopes *slopes, const int32_t *ring, uint32_t oldest, uint64_t jitter);

/* The two signs of a pulse in a smooth trace: it repeats, and it rises faster than it falls (or the
 * reverse, since some oximeters show it upside down). */
bool pa_slopes_repeat(const pa_slopes *slopes);
bool pa_slopes_lean(const pa_slopes *slopes);

#endif
