/* Stretches of one channel's beats: the likeliest ventricular run, the longest pause, and the rate.
 */
#ifndef PA_FUSION_RUNS_H
#define PA_FUSION_RUNS_H

#include "methods/fusion/history.h"

/* Ages in frames, so `from` is the greater. Both are 0 for no time at all. */
typedef struct {
    int32_t from, to;
} pa_span;

typedef struct {
    int32_t belief; /* the square of the mean belief that its beats are ventricular */
    pa_span span;   /* from its first beat to its last */
} pa_beat_run;

/* Looks for so many beats at about this rate or faster. */
pa_beat_run pa_best_beat_run(const pa_history *lead, int32_t beats, int32_t rate);

/* The longest time without a likely heartbeat, of those that last until under `within` frames ago.
 */
pa_span pa_longest_pause(const pa_history *history, int32_t within);

/* The mean rate of the intervals that cover a span, in bpm. It is 0 unless it can be trusted: every
 * beat is likely, and no interval is long enough beside another to hide one. */
int32_t pa_rate_in(const pa_history *history, pa_span span);

#endif
