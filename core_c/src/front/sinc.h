/* The weights that change a rate: a sinc that is 6 dB down at 41.5 Hz, or at half the rate if that
 * is lower, under a Kaiser window (beta 3) that reaches PYALARM_FRONT_DELAY frames either way.
 *
 * A frame seldom falls on a sample. Its phase says how long after one it falls, in ticks, of which
 * there are `phases` to a sample. Each phase has its own row of weights. */
#ifndef PA_SINC_H
#define PA_SINC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PA_WEIGHT_BITS =
        14, /* a row sums to exactly 1 << 14, and its magnitudes to less than 2 << 14 */
    PA_MOST_PHASES = 128
};

typedef struct {
    int32_t *rows;            /* `taps` weights each, the oldest sample's first */
    uint32_t samples, frames; /* so many of each last equally long; in lowest terms */
    uint32_t tick;            /* frames in a tick, Q27 */
    uint16_t cutoff;          /* twice the cut-off over the frame rate, Q16 */
    uint16_t span;            /* ticks in the window, rounded down */
    uint16_t own_from;        /* the ages in ticks, from and before, of the samples that a frame */
    uint16_t own_before;      /* stands for */
    uint8_t phases, taps;
    uint8_t late; /* ticks by which samples are older than their place in the stream says */
    uint8_t held; /* the phase of the only row, or PA_MOST_PHASES if there is one for each */
} pa_sinc;

/* Where a frame lies in its window, in taps from the oldest. */
typedef struct {
    int32_t centre;      /* the nearest sample */
    int32_t first, last; /* those that it stands for, which include the nearest */
} pa_sinc_spot;

/* Sets the rate: `samples` in as long as `frames`, 0.4 to 8 samples a frame, with `frames` below
 * 2^25. If `late`, each sample arrives one sample after its time. */
void pa_sinc_init(pa_sinc *sinc, uint32_t samples, uint32_t frames, bool late);

/* Gives it room for the weights: a row for each phase if `all`, or else one row. */
void pa_sinc_keep(pa_sinc *sinc, int32_t *rows, bool all);

const int32_t *pa_sinc_row(pa_sinc *sinc, uint32_t phase);

pa_sinc_spot pa_sinc_spot_of(const pa_sinc *sinc, uint32_t phase);

#endif
