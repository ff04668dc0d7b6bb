/* One channel's recent beats, and the timing of runs of them. */
#ifndef PA_BEATS_H
#define PA_BEATS_H

#include <stdint.h>

#define PA_BEATS_HORIZON 2048 /* frames for which a beat is kept */
#define PA_BEATS_MOST 84u     /* enough for the horizon at one beat in 25 frames */

/* All zero at the start. A beat's age is the frames taken since it, its own included. */
typedef struct {
    uint16_t at[PA_BEATS_MOST]; /* by the clock */
    uint8_t tag[PA_BEATS_MOST]; /* the caller's own */
    uint16_t clock;             /* frames taken, wrapping */
    uint8_t newest, count;
} pa_beats;

/* The ages of the beats in a window, youngest first. */
typedef struct {
    uint16_t age[PA_BEATS_MOST];
    uint16_t count;
} pa_ages;

/* Call once for each frame, before adding what it establishes. */
void pa_beats_tick(pa_beats *beats);

/* Adds a beat, later than all others, that lay `back` frames before the current one. */
void pa_beats_add(pa_beats *beats, int32_t back, uint8_t tag);

/* Index 0 is the newest, and it must be below `count`. */
int32_t pa_beats_age(const pa_beats *beats, unsigned index);
uint8_t pa_beats_tag(const pa_beats *beats, unsigned index);

/* Appends the beats of the last `window` frames to `ages`. */
void pa_beats_recent(const pa_beats *beats, int32_t window, pa_ages *ages);

/* The most frames that `intervals` successive intervals take. The window's edges count as beats,
 * since an interval that they cut is at least that long. With too few beats it is the window. */
int32_t pa_longest_run(const pa_ages *ages, int32_t window, int32_t intervals);

/* How many intervals a slow rate may be taken over: `most`, or as many as are whole, and at least
 * one. An interval that the window cuts then lengthens the longest run or leaves it alone. */
int32_t pa_slow_intervals(const pa_ages *ages, int32_t most);

/* The fewest frames that `intervals` (1 or more) successive intervals take; 0 with too few. */
int32_t pa_shortest_run(const pa_ages *ages, int32_t intervals);

#endif
